"""The ground of a city model: without gaps, in few triangles, and under all of its buildings."""

from contextlib import suppress

import numpy as np
from scipy import ndimage
from scipy.interpolate import griddata
from scipy.spatial import QhullError

from raymap.arrays import FloatArray
from raymap.formats.maps.rasters.simplify import Samples, rounded_up_m, simplify, without_voids
from raymap.site import Ground, Mesh, Note, Site
from raymap.site.draping import footed, painted
from raymap.site.site import LEAST_RELIEF_M
from raymap.site.terrain import Terrain

_ERROR_M = 0.3
_MOST_TRIANGLES = 5000
_MOST_SAMPLES = 100_000
_FINEST_STEP_M = 1.0
_MARGIN_M = 50.0
_WIDEST_SPIKE_M = 8.0
_LOWEST_SPIKE_M = 2.0
"""Where a laser scan met a tree or a car, the ground has spikes."""


def add_ground(site: Site, drawn: list[Mesh], feet: FloatArray) -> None:
    """From the surfaces that the file has of it, and between those from the feet (n, 3) of the buildings."""
    known = np.concatenate([feet, *(mesh.vertices for mesh in drawn)])
    if len(known) == 0 or np.ptp(known[:, 2]) <= LEAST_RELIEF_M:
        level_m = round(float(np.median(known[:, 2]) if len(known) else site.corners()[:, 2].min()), 3)
        site.meshes = footed(site.meshes, lambda plan: np.full(len(plan), level_m))
        site.add(Ground(z_m=level_m))
        site.notes.append(Note("assumed", f"The ground is level and medium dry, at {level_m:g} m."))
        return
    spanned = np.concatenate([known, site.built_corners()])[:, :2]
    corner = spanned.min(axis=0).round() - _MARGIN_M
    size_m = spanned.max(axis=0) + _MARGIN_M - corner
    step_m = max(round(float(np.sqrt(size_m.prod() / _MOST_SAMPLES)), 1), _FINEST_STEP_M)
    columns, rows = (np.arange(int(each / step_m) + 2) for each in size_m)
    plan = corner + step_m * np.stack(np.meshgrid(columns, rows), axis=-1)
    height_m = _heights_m(plan, drawn, feet)
    blunted_m = ndimage.grey_opening(height_m, int(_WIDEST_SPIKE_M / step_m) | 1)
    if (is_spike := height_m > blunted_m + _LOWEST_SPIKE_M).any():
        height_m = np.where(ndimage.binary_dilation(is_spike), blunted_m, height_m)
        text = f"Spikes of the ground over {is_spike.sum() * step_m**2:,.0f} square metres were cut off."
        site.notes.append(Note("mended", text))
    found = simplify(Samples(columns, rows, height_m), _ERROR_M, _MOST_TRIANGLES)
    vertices, triangles = np.unique(found.corners.reshape(-1, 3), axis=0, return_inverse=True)
    vertices[:, :2] = corner + step_m * vertices[:, :2]
    ground = Mesh(
        vertices.round(4), triangles.reshape(-1, 3), Ground().material, role="terrain", name="ground"
    )
    site.meshes = [*footed(site.meshes, Terrain([ground]).height_m), *painted(ground, drawn)]
    source = "the file's own surfaces" if drawn else "the feet of the buildings"
    text = (
        f"The ground follows {source} in {len(found.corners):,} triangles, within "
        f"{rounded_up_m(found.error_m):g} m at every {step_m:g} m (--terrain)."
    )
    site.notes.append(Note("assumed", text))


def _heights_m(plan: FloatArray, drawn: list[Mesh], feet: FloatArray) -> FloatArray:
    """At a lattice (rows, columns, 2)."""
    points = plan.reshape(-1, 2)
    height_m = Terrain(drawn).top_m(points) if drawn else np.full(len(points), np.nan)
    is_open = np.isnan(height_m)
    is_rim = ~is_open & ndimage.binary_dilation(is_open.reshape(plan.shape[:2])).ravel()
    known = np.concatenate([np.column_stack([points, height_m])[is_rim], np.unique(feet, axis=0)])
    if len(known) == 0:
        known = np.concatenate([mesh.vertices for mesh in drawn])
    # About a near origin, since Qhull loses digits at a projection's millions of metres.
    spots = known[:, :2] - points[0]
    with suppress(QhullError):  # They are all in one line.
        height_m[is_open] = griddata(spots, known[:, 2], points[is_open] - points[0])
    height_m = height_m.reshape(plan.shape[:2])
    if np.isnan(height_m).all():
        return np.asarray(griddata(spots, known[:, 2], plan - points[0], "nearest"))
    return without_voids(height_m)
