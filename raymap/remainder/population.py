"""Weight windows: how much power a particle should carry, so that weak places get as many as strong ones.

Each small cell of each side of the walls sums the power that leaves it. A particle far below that is dropped, or now
and then kept with the power of those that were. One far above it is split. On average neither changes anything.
"""

import math
from typing import Any

import numpy as np

from raymap.arrays import Records
from raymap.compiled import as_index, inlined, kernel, record
from raymap.compiled.vectors import Vec, add, along, scale, sub
from raymap.remainder.draws import derived
from raymap.remainder.particles import SHARP, SPREAD
from raymap.remainder.resolution import Resolution, to_map_axes
from raymap.remainder.rooms import room_at

CELL = record(name="u4", fill="f4", seen=("f4", 2), expected=("f4", 2))
"""The levels are by sharpness, and are the power that leaves an area of `scale_m` squared: `fill` times the cell's.

`seen` is this batch's so far, and `expected` what the pilot batches saw.
"""
Cell = Any

_CELL_BITS = 16
_MOST_PROBES = 8
_OFF_GRID = (0.3183, 0.4142, 0.2718)
"""Keeps walls at round distances, and square to the map's axes, clear of the borders between cells."""
_SHARP_IN_SPREAD = 3e-4
"""Spread power that is far below the sharp may still be all that a side street gets."""
_INTO_ROOM_M = 0.25
_LONE_SHARE = 0.3
"""For a cell that only one pilot reached."""


def new_cells() -> Records:
    return np.zeros(1 << _CELL_BITS, CELL)


@inlined
def _slot_of(cells: Records, name: int) -> int:
    """In a crowded table, cells share a slot. That costs efficiency, but brings no bias."""
    slot = name & (len(cells) - 1)
    for _ in range(_MOST_PROBES):
        if cells[slot].name == name or cells[slot].name == 0:
            break
        slot = (slot + 1) & (len(cells) - 1)
    cells[slot].name = name
    return slot


@inlined
def cells_at(
    cells: Records, resolution: Resolution, place: tuple[Vec, float], sides: tuple[Vec, Vec], both: bool
) -> tuple[int, int]:
    """The slots for the side of a surface that faces that way and, if `both`, for its other side.

    `place` is a point, and the `scale_m` there. `sides` holds that way, and the direction that the particle came in.
    """
    point, detail_m = place
    facing, incoming = sides
    level = math.frexp(resolution.cell_scales * detail_m)[1]
    per_m = math.ldexp(1.0, -level)
    offset = to_map_axes(resolution, sub(point, resolution.source))
    code = level
    for axis in range(3):
        code = code * 65_521 + math.floor(offset[axis] * per_m + _OFF_GRID[axis])
    x, y, z = to_map_axes(resolution, facing)
    if abs(z) > 0.8:
        side = int(z > 0.0)
    else:
        east = x + _OFF_GRID[0] * y
        north = y - _OFF_GRID[0] * x
        side = 2 + int(east > 0.0) if abs(east) > abs(north) else 4 + int(north > 0.0)
    # A floor's point may be in the pixel of a wall, so the room is looked up along the particle's own line.
    inward = along(scale(incoming, -_INTO_ROOM_M * abs(z)), facing, _INTO_ROOM_M)
    room = room_at(resolution.rooms, to_map_axes(resolution, add(point, inward)))
    front = back = _slot_of(cells, _name(code * 65_521 + room, side))
    if both:
        room = room_at(resolution.rooms, to_map_axes(resolution, along(point, facing, -_INTO_ROOM_M)))
        back = _slot_of(cells, _name(code * 65_521 + room, side ^ 1))
    cells[front].fill = cells[back].fill = (detail_m * per_m) ** 2
    return front, back


@inlined
def _name(code: int, side: int) -> Any:
    return max(np.int64(derived(np.uint64(code), side) >> np.uint64(32)), 1)


@inlined
def note(cell: Cell, sharpness: int, worth_power: float) -> None:
    cell.seen[sharpness] += worth_power * cell.fill


@inlined
def level_of(cell: Cell, sharpness: int) -> float:
    sharp = max(cell.expected[SHARP], cell.seen[SHARP])
    spread = max(cell.expected[SPREAD], cell.seen[SPREAD])
    return float(spread + sharp * (1.0 if sharpness == SHARP else _SHARP_IN_SPREAD))


@kernel
def expect(one: Records, other: Records, cells: Records) -> None:
    """Fill new cells with what two pilot batches saw."""
    for pilot in (one, other):
        for seen in pilot:
            if seen.name != 0:
                cell = cells[_slot_of(cells, as_index(seen.name))]
                for sharpness in range(2):
                    # The geometric mean keeps one lucky particle from starving a place.
                    before = float(cell.expected[sharpness])
                    now = _LONE_SHARE * float(seen.seen[sharpness])
                    cell.expected[sharpness] = (
                        math.sqrt(before * now) / _LONE_SHARE if before and now else before + now
                    )
