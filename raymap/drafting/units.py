"""Which unit a drawing is in: the one that makes its doors, walls and rooms the size that they are."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import shapely

from raymap.arrays import FloatArray
from raymap.drafting.raster import Raster
from raymap.drafting.segments import cross, directions_of, lengths_of, normals_to

USUAL_DOOR_M = 0.85
_NARROWEST_ROOM_M = 1.5
_PROBES = 300


class _Kind(NamedTuple):
    share: float
    overall_m: float
    thickness_m: float
    room_m: float


_KINDS = (_Kind(0.85, 18.0, 0.17, 3.7), _Kind(0.15, 80.0, 0.35, 11.0))
"""Homes and offices; and halls, in which all is larger."""


class Sizes(NamedTuple):
    """In the drawing's own unit."""

    overall: float
    thickness: float | None
    """Of walls that are drawn with two lines."""
    room: float | None
    """From a wall to the next."""
    door: float | None
    door_count: int = 0


def measure(segments: FloatArray, door_widths: FloatArray) -> Sizes:
    segments = _largest_view(segments)
    overall = _size_of(segments)
    thickness, room = _spacings(segments, overall)
    if len(door_widths) == 0:
        return Sizes(overall, thickness, room, None)
    # Handles and hinges are drawn with arcs too.
    door = weighted_median(door_widths)
    return Sizes(overall, thickness, room, door, int((np.abs(door_widths / door - 1) < 0.35).sum()))


def with_leaves(sizes: Sizes, lengths: FloatArray) -> Sizes:
    """Where doors have no swing, from the lines of their layer: a leaf is longer than a jamb, and fits in a room."""
    leaves = lengths[(lengths > 1.5 * (sizes.thickness or 0.0)) & (lengths < 0.6 * (sizes.room or np.inf))]
    if len(leaves) == 0:
        return sizes
    return sizes._replace(
        door=float(np.median(leaves[leaves > 0.3 * weighted_median(leaves)])),
        door_count=1 + (len(leaves) > 8),
    )


def weighted_median(sizes: FloatArray) -> float:
    """The size of the item that the middle of their sum falls in."""
    ordered = np.sort(sizes)
    return float(ordered[np.searchsorted(ordered.cumsum(), ordered.sum() / 2)])


def _size_of(segments: FloatArray) -> float:
    low, high = np.percentile(segments.reshape(-1, 2), [2, 98], axis=0)
    return float((high - low).max() or lengths_of(segments).max())


def _largest_view(segments: FloatArray) -> FloatArray:
    """The gaps between the views of a sheet are no rooms."""
    scaled = segments * (40.0 / _size_of(segments))
    raster = Raster(scaled, 1.0)
    number = raster.at(raster.parts(raster.inked(scaled), 2.4), scaled)
    lengths = np.bincount(number, lengths_of(segments))
    largest = segments[number == lengths.argmax()]
    # The walls of one plan may stand apart too, but then each is only a line.
    is_view = lengths.max() > 0.1 * lengths.sum() and lengths.max() > 6 * _size_of(largest)
    return largest if is_view else segments


def log_likelihood(sizes: Sizes, unit_m: float) -> float:
    def near(size: float, usual_m: float, spread: float) -> float:
        return math.exp(-0.5 * (math.log(size * unit_m / usual_m) / spread) ** 2) / spread

    def density(kind: _Kind) -> float:
        value = kind.share * near(sizes.overall, kind.overall_m, 1.0)
        if sizes.thickness:
            value *= near(sizes.thickness, kind.thickness_m, 0.6) + 2e-3
        if sizes.room:
            value *= near(sizes.room, kind.room_m, 0.6) + 2e-3
        return value

    total = math.log(sum(map(density, _KINDS)) + 1e-300)
    if sizes.room and sizes.room * unit_m < _NARROWEST_ROOM_M:
        total -= 2.0
    if sizes.door:
        # One arc may be a chair's, but many alike are doors.
        total += math.log(near(sizes.door, USUAL_DOOR_M, 0.22) + 0.1 / min(sizes.door_count, 30) ** 3)
    return total


def ranked_units(sizes: Sizes, odds: Mapping[float, float]) -> list[tuple[float, float]]:
    """Each unit's length in metres and its probability, from the likeliest down. `odds` are those before measuring."""
    scores = np.array([math.log(odds[unit_m]) + log_likelihood(sizes, unit_m) for unit_m in odds])
    weights = np.exp(scores - scores.max())
    return sorted(zip(odds, (weights / weights.sum()).tolist(), strict=True), key=lambda each: -each[1])


def _spacings(segments: FloatArray, overall: float) -> tuple[float | None, float | None]:
    """The walls' thickness and the rooms' width, from the gaps between parallel lines on cuts across the plan."""
    length = lengths_of(segments)
    direction = directions_of(segments)
    places = (np.arange(_PROBES) + 0.5) / _PROBES * length.sum()
    chosen = np.searchsorted(length.cumsum(), places)
    spot = segments[chosen, 1] - direction[chosen] * (length.cumsum()[chosen] - places)[:, None]
    probes = shapely.linestrings(
        spot[:, None] + normals_to(segments[chosen])[:, None] * [[-overall], [overall]]
    )
    probe, met = shapely.STRtree(shapely.linestrings(segments)).query(probes, predicate="intersects")
    is_parallel = np.abs(cross(direction[met], direction[chosen[probe]])) < 0.1
    left = cross(direction[chosen[probe]], segments[met].mean(axis=1) - spot[probe])
    thicknesses = []
    rooms = []
    for index in range(_PROBES):
        offsets = np.unique(left[is_parallel & (probe == index)])
        gaps = np.diff(offsets)
        gaps = gaps[gaps > 2e-4 * overall]
        if len(gaps) == 0:
            continue
        if gaps.max() < 0.04 * overall:  # The cut meets one wall, and no room.
            thicknesses.append(np.ptp(offsets))
            continue
        # The width of the room that a point on the cut is most likely in.
        room = weighted_median(gaps)
        # A wall is a run of lines that are far closer together than that.
        runs = np.split(offsets, np.flatnonzero(np.diff(offsets) > room / 4.5) + 1)
        own = min(runs, key=lambda run: np.abs(run).min())
        rooms.append(room)
        thicknesses.append(np.ptp(own) if 2e-4 * overall < np.ptp(own) < room / 3 else 0.0)
    paired = [each for each in thicknesses if each > 0]
    thickness = float(np.median(paired)) if len(paired) > 0.4 * len(thicknesses) else None
    if not rooms:
        return thickness, None
    room = float(np.median(rooms))
    return thickness if thickness and thickness < room / 3 else None, room
