"""The search for a dual-slope form's breakpoint, by its profile likelihood."""

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy  # Its modules load when first used, and a plain prediction uses none of these.

from raymap.arrays import FloatArray
from raymap.errors import InputError
from raymap.fitting.path_loss_forms import Form
from raymap.fitting.regression import Solution
from raymap.fitting.sample import Sample

_LEAST_LINKS_A_SIDE = 5
_AMPLE_LINKS_A_SIDE = 20
_GRID_POINTS = 20
_PROMISING_DEVIANCE = 1.0
_DIPS_REFINED = 3
_PLAUSIBLE_POINTS = 11
_TOLERANCE_DB = 1e-4


class Profile(NamedTuple):
    """Breakpoints are 10 log10 of metres."""

    best_db: float
    low_db: float
    high_db: float
    open_ended: bool
    """Whether the interval reaches an end of the range that was searched."""
    plausible: list[tuple[Solution, float]]
    """Fits across the interval, each with the share of the allowed deviance that it leaves unused."""


def search_breakpoint(sample: Sample, form: Form, allowed_deviance: float) -> Profile:
    """The likeliest breakpoint, and all whose deviance from it is within the allowance."""
    grid = _candidates(sample.measured.terms.distance_db)
    merged = sample.merged()

    @cache
    def solve(breakpoint_db: float) -> Solution:
        return merged.solve(form, breakpoint_db)

    def deviance(breakpoint_db: float) -> float:
        return -2 * solve(float(breakpoint_db)).log_likelihood

    # The profile has a kink at every link, so where it is low the links themselves are tried as well.
    coarse = np.array([deviance(point) for point in grid])
    promising = np.minimum(coarse[:-1], coarse[1:]) < coarse.min() + _PROMISING_DEVIANCE
    kinks = np.unique(merged.measured.terms.distance_db)
    kinks = kinks[np.r_[False, promising, False][np.searchsorted(grid, kinks)]]
    grid = np.union1d(grid, kinks[:: len(kinks) // _GRID_POINTS + 1])

    padded = np.r_[np.inf, [deviance(point) for point in grid], np.inf]
    dips = np.flatnonzero((padded[1:-1] <= padded[:-2]) & (padded[1:-1] <= padded[2:]))
    points = list(grid)
    for dip in dips[np.argsort(padded[dips + 1])[:_DIPS_REFINED]]:
        for bounds in {(grid[max(dip - 1, 0)], grid[dip]), (grid[dip], grid[min(dip + 1, len(grid) - 1)])}:
            points.append(
                scipy.optimize.minimize_scalar(deviance, bounds=bounds, options={"xatol": _TOLERANCE_DB}).x
            )
    points.sort()
    best_db = min(points, key=deviance)

    def excess(breakpoint_db: float) -> float:
        return deviance(breakpoint_db) - deviance(best_db) - allowed_deviance

    inside = [index for index, point in enumerate(points) if excess(point) <= 0]
    first, last = inside[0], inside[-1]
    low_db = (
        scipy.optimize.brentq(excess, points[first - 1], points[first], xtol=_TOLERANCE_DB)
        if first
        else points[0]
    )
    at_end = last == len(points) - 1
    high_db = (
        points[-1]
        if at_end
        else scipy.optimize.brentq(excess, points[last], points[last + 1], xtol=_TOLERANCE_DB)
    )
    across = [*np.linspace(low_db, high_db, _PLAUSIBLE_POINTS), *points[first : last + 1]]
    plausible = [
        (solve(float(point)), -excess(point) / allowed_deviance) for point in across if excess(point) <= 0
    ]
    return Profile(best_db, low_db, high_db, first == 0 or at_end, plausible)


def _candidates(distance_db: FloatArray) -> FloatArray:
    """Breakpoints that leave enough measured links, at two distances or more, on either side."""
    ordered = np.sort(distance_db)
    distinct = np.unique(ordered)
    side = int(np.clip(len(ordered) // 100, _LEAST_LINKS_A_SIDE, _AMPLE_LINKS_A_SIDE))
    if len(ordered) > 2 * side and len(distinct) >= 4:
        low, high = max(ordered[side - 1], distinct[1]), min(ordered[-side], distinct[-2])
        if low < high:
            between = ordered[(ordered >= low) & (ordered <= high)]
            by_count = between[np.linspace(0, len(between) - 1, _GRID_POINTS).astype(int)]
            return np.unique(np.r_[np.linspace(low, high, _GRID_POINTS), by_count])
    raise InputError(
        f"a dual slope needs {_LEAST_LINKS_A_SIDE} measured links, at two distances or more, on each side of "
        "its breakpoint. Add links, or fit a single slope."
    )
