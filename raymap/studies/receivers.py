"""Where the receivers stand: given points, or a grid over the map."""

import math
import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from raymap.arrays import FloatArray
from raymap.errors import InputError
from raymap.formats.points import Points, read_points
from raymap.scene.probes import terrain_height_m
from raymap.scene.scene import scene_of
from raymap.site import Site, checks

MOST_CELLS = 50_000_000

_STEPS_M = (0.1, 0.25, 0.5, 1.0, 2.0, 2.5, 5.0, 10.0, 20.0, 25.0, 50.0, 100.0)
_USUAL_CELLS = 30_000
_NARROWEST_AREA_M = 1.0
_MARGIN_M = 5.0


class Grid(NamedTuple):
    """Square cells, numbered along x first, from the corner (`west_m`, `south_m`)."""

    west_m: float
    south_m: float
    step_m: float
    columns: int
    rows: int

    @property
    def area(self) -> tuple[float, float, float, float]:
        return (
            self.west_m,
            self.south_m,
            self.west_m + self.columns * self.step_m,
            self.south_m + self.rows * self.step_m,
        )

    def centres(self) -> FloatArray:
        x = self.west_m + (np.arange(self.columns) + 0.5) * self.step_m
        y = self.south_m + (np.arange(self.rows) + 0.5) * self.step_m
        # Rounded, so that the coordinates that are written out are the very ones that were traced.
        return np.column_stack([axis.ravel() for axis in np.meshgrid(x.round(4), y.round(4))])


def as_points(given: Any, role: str) -> Points:
    """From a file of points, one point or a list of them. `role` is "tx" or "rx"."""
    if isinstance(given, Points):
        return given
    if isinstance(given, str | os.PathLike):
        given = read_points(given, role)
        return given._replace(positions=as_points(given.positions, role).positions)
    if hasattr(given, "columns") and {"x", "y", "z"} <= set(given.columns):
        given = given[["x", "y", "z"]]
    try:
        positions = np.array(given, dtype=np.float64, ndmin=2, order="C")
    except (TypeError, ValueError):
        positions = np.empty(0)
    if positions.shape[1:] != (3,) or len(positions) == 0:
        raise InputError(
            f"{role} must be a point (x, y, z), a list of them, or a file with the columns x, y and z."
        )
    for index in np.flatnonzero(~(np.abs(positions) <= checks.LARGEST_COORDINATE_M).all(axis=1))[:1]:
        checks.space_point(positions[index], f"{role} {index}")
    return Points(positions)


def floor_level_m(site: Site, storey: str | int | None) -> float:
    """The elevation of a storey, by name or by number from 0. By default it is the one nearest to the ground."""
    if storey is None:
        if site.storeys:
            return min((each.elevation_m for each in site.storeys), key=abs)
        bounds = site.bounds()
        return site.ground.z_m if site.ground else 0.0 if bounds is None else round(float(bounds[0, 2]), 4)
    by_height = sorted(site.storeys, key=lambda each: each.elevation_m)
    known = {str(number): each for number, each in enumerate(by_height)} | {
        each.name.lower(): each for each in by_height
    }
    if str(storey).lower() not in known:
        names = ", ".join(f'"{each.name}"' for each in by_height) or "none"
        raise InputError(f'{site.name} has no storey "{storey}". Its storeys are: {names}.')
    return known[str(storey).lower()].elevation_m


def at_height(site: Site, plan: FloatArray, floor_m: float, height_m: float) -> FloatArray:
    """Points (n, 3) at a height above the floor or, where the site has one, above the terrain."""
    has_terrain = any(mesh.role == "terrain" for mesh in site.meshes)
    ground_m = terrain_height_m(scene_of(site), plan, floor_m) if has_terrain else np.full(len(plan), floor_m)
    return np.column_stack([plan, (ground_m + height_m).round(6)])


def lay_grid(
    site: Site, step_m: float | None, area: Sequence[float] | None, transmitters: FloatArray
) -> Grid:
    west, south, east, north = _site_area(site, transmitters) if area is None else _checked_area(area)
    width_m, depth_m = east - west, north - south
    if step_m is None:
        fitting = (step for step in _STEPS_M if width_m * depth_m / step**2 <= _USUAL_CELLS)
        step_m = next(fitting, float(math.ceil(math.sqrt(width_m * depth_m / _USUAL_CELLS))))
    step_m = checks.positive(step_m, "the grid's step")
    columns, rows = (max(np.ceil(size_m / step_m - 1e-3), 1.0) for size_m in (width_m, depth_m))
    if columns * rows > MOST_CELLS or step_m < 1e-3:
        finest_m = round_step_up_m(max(1.01 * math.sqrt(width_m * depth_m / MOST_CELLS), 1e-3))
        raise InputError(
            f"a {step_m:g} m grid over {width_m:.4g} x {depth_m:.4g} m has {columns * rows:.3g} cells; the limits are "
            f"{MOST_CELLS:,} cells and 1 mm. Choose --grid {finest_m:g} or more, or a smaller --area."
        )
    return Grid(west, south, step_m, int(columns), int(rows))


def round_step_up_m(step_m: float) -> float:
    decade = 10.0 ** math.floor(math.log10(step_m))
    return next(digit * decade for digit in (1, 2, 2.5, 5, 10) if digit * decade >= step_m * (1 - 1e-9))


def _checked_area(area: Sequence[float]) -> list[float]:
    edges = [checks.number(edge, "an edge of the area") for edge in area]
    if len(edges) != 4 or edges[0] >= edges[2] or edges[1] >= edges[3]:
        raise InputError("the area must be X1,Y1,X2,Y2, from its lower left corner to its upper right.")
    return edges


def _site_area(site: Site, transmitters: FloatArray) -> list[float]:
    plan = site.corners()[:, :2]
    if len(plan) and np.ptp(plan, axis=0).min() >= _NARROWEST_AREA_M:
        return [*plan.min(axis=0).tolist(), *plan.max(axis=0).tolist()]
    plan = np.concatenate([plan, transmitters[:, :2]])
    return [*(plan.min(axis=0) - _MARGIN_M).tolist(), *(plan.max(axis=0) + _MARGIN_M).tolist()]
