"""Cutting facets into the small pieces that scatter."""

import numpy as np
import shapely

from raymap.arrays import BoolArray, FloatArray, IntArray, Records
from raymap.errors import InputError
from raymap.scene.geometry import Geometry

SCATTERER = np.dtype(
    [("point", "f8", 3), ("area_m2", "f8"), ("phase_rad", "f8"), ("twist", "f8"), ("facet", "i8")], align=True
)
"""`phase_rad` and `twist` (1 or -1) are fixed draws. Without them the even pieces would act as a grating."""

_MOST_SCATTERERS = 2_000_000
_GRID_SHIFT = 0.0137035
"""In steps. It keeps the middles off round numbers, where a wall could stand on one and both its sides see it."""


def cut_scatterers(geometry: Geometry, is_rough: BoolArray, step_m: float, box: FloatArray) -> Records:
    """Square pieces of the facets whose finish `is_rough`, as far as they are in a local box (2, 3)."""
    chosen = np.flatnonzero(is_rough[geometry.facets["finish"]])
    if len(chosen) == 0:
        return np.zeros(0, SCATTERER)
    facets = geometry.facets[chosen]
    axes = _plane_axes(facets["normal"])
    owner, rank = _members((facets["end_side"] - facets["first_side"]).astype(np.int64))
    corners = geometry.sides["corner"][facets["first_side"][owner] + rank]
    outlines = shapely.polygons(
        shapely.linearrings(np.einsum("nij,nj->ni", axes[owner], corners), indices=owner)
    )

    middle, reach = axes @ box.mean(axis=0), np.abs(axes) @ np.ptp(box, axis=0) / 2
    bounds = shapely.bounds(outlines)
    first = np.floor(np.maximum(bounds[:, :2], middle - reach) / step_m - _GRID_SHIFT)
    counts = np.ceil(np.minimum(bounds[:, 2:], middle + reach) / step_m - _GRID_SHIFT) - first
    counts = np.maximum(counts, 0)
    if (total := counts.prod(axis=1).sum()) > _MOST_SCATTERERS:
        raise InputError(
            f"scattering tiles of {step_m:g} m would number {total:,.0f} on this map, and the limit is "
            f"{_MOST_SCATTERERS:,}. Choose larger tiles."
        )
    owner, rank = _members(counts.prod(axis=1).astype(np.int64))
    low = (first[owner] + np.column_stack(np.divmod(rank, counts[owner, 1])) + _GRID_SHIFT) * step_m
    pieces = shapely.intersection(shapely.box(*low.T, *(low + step_m).T), outlines[owner])
    kept = shapely.area(pieces) > 1e-6 * step_m**2
    owner, pieces = owner[kept], pieces[kept]

    scatterers = np.zeros(len(pieces), SCATTERER)
    scatterers["point"] = (
        np.einsum("ni,nij->nj", shapely.get_coordinates(shapely.centroid(pieces)), axes[owner])
        + facets["normal"][owner] * facets["offset"][owner, None]
    )
    scatterers["area_m2"], scatterers["facet"] = shapely.area(pieces), chosen[owner]
    draws = np.random.default_rng(0).random((len(pieces), 2))
    scatterers["phase_rad"], scatterers["twist"] = 2 * np.pi * draws[:, 0], np.where(draws[:, 1] < 0.5, 1, -1)
    return scatterers


def _plane_axes(normals: FloatArray) -> FloatArray:
    """(n, 2, 3). On a wall, the first runs level."""
    first = np.cross(np.where(np.abs(normals[:, 2:]) < 0.9, (0.0, 0.0, 1.0), (0.0, 1.0, 0.0)), normals)
    first /= np.linalg.norm(first, axis=1, keepdims=True)
    return np.stack([first, np.cross(normals, first)], axis=1)


def _members(counts: IntArray) -> tuple[IntArray, IntArray]:
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
