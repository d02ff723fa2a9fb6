"""A grid that lists the tracks through each of its boxes. The boxes grow away from the transmitter."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raymap.arrays import FloatArray, Records
from raymap.compiled import inlined, kernel
from raymap.compiled.vectors import vec

_MOST_PLANES = 160
_GROWTH_OFF_MAP = 0.5


class Planes(NamedTuple):
    """Between the boxes. The first and last of each axis are at infinity."""

    x: FloatArray
    y: FloatArray
    z: FloatArray


class TrackGrid(NamedTuple):
    tracks: Records
    planes: Planes
    ends: NDArray[np.int32]
    """Box i has the `members` from `ends[i]` to `ends[i + 1]`."""
    members: NDArray[np.int32]


def planes_along(source_m: float, low_m: float, high_m: float, step_m: float, growth: float) -> FloatArray:
    """`step_m` apart at the source, wider by `growth` for each metre from there, and far wider beyond the map."""
    step_m = max(step_m, (high_m - low_m) / _MOST_PLANES)
    planes = [-math.inf, source_m, math.inf]
    for sense in (-1.0, 1.0):
        at_m = source_m
        while (off_m := max(low_m - at_m, at_m - high_m, 0.0)) < 4 * (high_m - low_m) or (
            at_m - low_m
        ) * sense < 0:
            at_m += sense * (step_m + growth * abs(at_m - source_m) + _GROWTH_OFF_MAP * off_m)
            planes.append(at_m)
    return np.sort(planes)


def index_tracks(tracks: Records, planes: Planes) -> TrackGrid:
    ends = np.zeros(math.prod(len(each) - 1 for each in planes) + 2, np.int32)
    _enter(TrackGrid(tracks, planes, ends[2:], np.empty(0, np.int32)))
    np.cumsum(ends, out=ends)
    members = np.empty(ends[-1], np.int32)
    _enter(TrackGrid(tracks, planes, ends[1:], members))
    return TrackGrid(tracks, planes, ends, members)


@inlined
def slab_of(planes: FloatArray, at_m: float) -> int:
    """The number of the last plane that is not beyond a coordinate."""
    low = 0
    count = len(planes) - 1
    while count > 1:
        half = count >> 1
        low += half if planes[low + half] <= at_m else 0
        count -= half
    return low


@inlined
def box_number(planes: Planes, x: int, y: int, z: int) -> int:
    return (z * (len(planes.y) - 1) + y) * (len(planes.x) - 1) + x


@inlined
def _exit_m(planes: FloatArray, slab: int, start_m: float, rate: float, inverse: float) -> float:
    return (planes[slab + (rate > 0.0)] - start_m) * inverse if rate else math.inf


@kernel
def _enter(grid: TrackGrid) -> None:
    """Move each box's end on by one for each track through it. If there are members, list the track there."""
    planes = grid.planes
    for index in range(len(grid.tracks)):
        track = grid.tracks[index]
        start = vec(track.start)
        rate = vec(track.direction)
        inverse = 1.0 / rate[0], 1.0 / rate[1], 1.0 / rate[2]
        x, y, z = slab_of(planes.x, start[0]), slab_of(planes.y, start[1]), slab_of(planes.z, start[2])
        while True:
            box = box_number(planes, x, y, z)
            if len(grid.members):
                grid.members[grid.ends[box]] = index
            grid.ends[box] += 1
            by_x = _exit_m(planes.x, x, start[0], rate[0], inverse[0])
            by_y = _exit_m(planes.y, y, start[1], rate[1], inverse[1])
            by_z = _exit_m(planes.z, z, start[2], rate[2], inverse[2])
            nearest_m = min(by_x, by_y, by_z)
            if not nearest_m < track.length_m:
                break
            x += (by_x == nearest_m) * (1 if rate[0] > 0.0 else -1)
            y += (by_y == nearest_m) * (1 if rate[1] > 0.0 else -1)
            z += (by_z == nearest_m) * (1 if rate[2] > 0.0 else -1)
