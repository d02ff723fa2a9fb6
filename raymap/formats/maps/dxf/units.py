"""Which unit a drawing is in. Headers often lie, so the sizes of its walls and doors get a vote."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from raymap.arrays import FloatArray
from raymap.drafting.segments import cross, directions_of, lengths_of
from raymap.errors import warn
from raymap.formats.maps.options import UNIT_NAMES, UNITS_M
from raymap.site import Note

_HEADER_UNITS = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m", 14: "dm", 21: "US survey ft"}
_ALL_UNITS_M = {**UNITS_M, "dm": 0.1, "US survey ft": 1200 / 3937}
_SHARES = {"mm": 0.35, "m": 0.3, "cm": 0.15, "in": 0.15, "ft": 0.05}
"""A rough prior: how common each unit is."""
_HEADER_ODDS = 20.0
_PROBES = 400


class Sizes(NamedTuple):
    """In the drawing's own unit."""

    overall: float
    spacing: float | None
    """From a wall line to the next parallel one: a thickness, or in a single-line plan a room's width."""
    door: float | None


def measure(segments: FloatArray, door_widths: list[float]) -> Sizes:
    low, high = np.percentile(segments.reshape(-1, 2), [2, 98], axis=0)
    overall = float((high - low).max() or lengths_of(segments).max())
    return Sizes(overall, _spacing(segments, overall), float(np.median(door_widths)) if door_widths else None)


def choose_unit(header_code: int, sizes: Sizes, name: str) -> tuple[float, list[Note]]:
    """The length of one drawing unit in metres."""
    stated = _HEADER_UNITS.get(header_code)
    odds = _SHARES | ({stated: _HEADER_ODDS * 0.3} if stated else {})
    unit = max(odds, key=lambda each: math.log(odds[each]) + _log_likelihood(sizes, _ALL_UNITS_M[each]))
    unit_m = _ALL_UNITS_M[unit]
    if unit == stated:
        return unit_m, []
    labels = ("the plan is about {:.3g} m across", "wall lines are {:.2g} m apart", "doors are {:.2g} m wide")
    evidence = ", ".join(
        label.format(size * unit_m) for label, size in zip(labels, sizes, strict=True) if size
    )
    header = f"The header says {stated}, but" if stated else "The header names no usual unit, so"
    text = f"{header} the drawing was read in {UNIT_NAMES.get(unit, unit)}: then {evidence} (--units)."
    if stated:
        warn(f"{name}: {text}")
    return unit_m, [Note("mended" if stated else "assumed", text)]


def _log_likelihood(sizes: Sizes, unit_m: float) -> float:
    def near(size: float, usual_m: float, spread: float) -> float:
        return math.exp(-0.5 * (math.log(size * unit_m / usual_m) / spread) ** 2) / spread

    total = math.log(near(sizes.overall, 25.0, 1.1) + 1e-30)
    if sizes.spacing:
        total += math.log(0.7 * near(sizes.spacing, 0.17, 0.65) + 0.3 * near(sizes.spacing, 4.0, 0.8) + 1e-3)
    if sizes.door:
        total += math.log(near(sizes.door, 0.88, 0.25) + 1e-2)
    return total


def _spacing(segments: FloatArray, overall: float) -> float | None:
    """The median over the lines' length of the distance straight across to the next parallel line."""
    length, direction = lengths_of(segments), directions_of(segments)
    chosen = np.searchsorted(length.cumsum(), (np.arange(_PROBES) + 0.5) / _PROBES * length.sum())
    middle, normal = segments[chosen].mean(axis=1), direction[chosen] @ [[0.0, 1.0], [-1.0, 0.0]]
    probes = shapely.linestrings(np.stack([middle - overall * normal, middle + overall * normal], axis=1))
    probe, met = shapely.STRtree(shapely.linestrings(segments)).query(probes, predicate="intersects")
    distance = np.abs(cross(direction[met], middle[probe] - segments[met, 0]))
    counts = (np.abs(cross(direction[met], direction[chosen[probe]])) < 0.1) & (
        distance > 2e-3 * length[chosen[probe]]
    )
    nearest = np.full(_PROBES, np.inf)
    np.minimum.at(nearest, probe[counts], distance[counts])
    median = float(np.median(nearest))
    return median if median < np.inf else None
