"""Where the receivers stand: given points, or a grid over the map."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raymap import checks
from raymap.arrays import FloatArray
from raymap.errors import InputError
from raymap.site import Site

MOST_CELLS = 50_000_000

_ROUND_STEPS = (1, 2, 2.5, 5, 10)
"""Times any power of ten."""
_FINEST_USUAL_STEP_M = 0.1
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


def lay_grid(
    site: Site, step_m: float | None, area: Sequence[float] | None, transmitters: FloatArray
) -> Grid:
    west, south, east, north = _site_area(site, transmitters) if area is None else _checked_area(area)
    width_m, depth_m = east - west, north - south
    if step_m is None:
        step_m = round_step_m(width_m * depth_m, _USUAL_CELLS)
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
    return round(next(digit * decade for digit in _ROUND_STEPS if digit * decade >= step_m * (1 - 1e-9)), 9)


def round_step_m(area_m2: float, most_cells: int) -> float:
    """The finest round step that cuts an area into no more than about that many cells."""
    return round_step_up_m(max(math.sqrt(area_m2 / most_cells), _FINEST_USUAL_STEP_M))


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
