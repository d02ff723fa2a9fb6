"""Which room each point of a plan is in, so that a weak room's particles are not judged by a strong one's next door."""

import math
from typing import Any, NamedTuple

import numpy as np

from raymap.arrays import FloatArray
from raymap.compiled import inlined, kernel
from raymap.compiled.vectors import Vec

_PIXEL_M = 0.15
_MOST_PIXELS = 600
_OFF_GRID = 0.3183


class Rooms(NamedTuple):
    """A picture of each storey, along the map's own axes."""

    numbers: Any
    """(storey, y, x). A wall has 0."""
    corner: tuple[float, float]
    per_m: float
    floors_m: FloatArray
    """Of all storeys but the lowest."""


def no_rooms() -> Rooms:
    return Rooms(np.zeros((1, 1, 1), np.int32), (0.0, 0.0), 0.0, np.zeros(0))


def rooms_of(walls_by_storey: list[FloatArray], floors_m: FloatArray) -> Rooms:
    """The walls are segments (n, 2, 2)."""
    ends = np.concatenate([np.zeros((0, 2, 2)), *walls_by_storey]).reshape(-1, 2)
    if len(ends) == 0:
        return no_rooms()
    pixel_m = max(_PIXEL_M, float(np.ptp(ends, axis=0).max()) / _MOST_PIXELS)
    corner = ends.min(axis=0) - (1 + _OFF_GRID) * pixel_m
    width, height = ((ends.max(axis=0) - corner) / pixel_m).astype(int) + 2
    numbers = np.full((len(walls_by_storey), height, width), -1, np.int32)
    for picture, walls in zip(numbers, walls_by_storey, strict=True):
        _number_rooms(
            (walls - corner) / pixel_m, picture.ravel(), int(width), np.empty(picture.size, np.int64)
        )
    return Rooms(numbers, (float(corner[0]), float(corner[1])), 1 / pixel_m, floors_m[1:].copy())


@kernel
def _number_rooms(walls: FloatArray, pixels: Any, width: int, waiting: Any) -> None:
    for wall in range(len(walls)):
        x, y = walls[wall, 0, 0], walls[wall, 0, 1]
        east, north = walls[wall, 1, 0] - x, walls[wall, 1, 1] - y
        steps = int(2.0 * max(abs(east), abs(north)) + _OFF_GRID) + 1
        for step in range(steps + 1):
            pixels[int(y + north * step / steps) * width + int(x + east * step / steps)] = 0
    for seed in range(len(pixels)):
        if pixels[seed] >= 0:
            continue
        pixels[seed] = seed + 1
        waiting[0] = seed
        count = 1
        while count:
            count -= 1
            here = waiting[count]
            # The rim is all outside, so it does no harm that a row runs on into the next.
            for beside in (here - 1, here + 1, here - width, here + width):
                if 0 <= beside < len(pixels) and pixels[beside] < 0:
                    pixels[beside] = seed + 1
                    waiting[count] = beside
                    count += 1


@inlined
def room_at(rooms: Rooms, point: Vec) -> int:
    storey = 0
    for floor_m in rooms.floors_m:
        storey += point[2] > floor_m
    _, height, width = rooms.numbers.shape
    x = min(max(math.floor((point[0] - rooms.corner[0]) * rooms.per_m), 0), width - 1)
    y = min(max(math.floor((point[1] - rooms.corner[1]) * rooms.per_m), 0), height - 1)
    return int(rooms.numbers[storey, y, x]) * len(rooms.numbers) + storey
