"""Lists of devices: their positions, and any names and powers."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from raymap.arrays import BoolArray, FloatArray
from raymap.errors import InputError


class Points(NamedTuple):
    positions: FloatArray
    """(n, 3)"""
    names: list[str] | None = None
    powers_dbm: FloatArray | None = None
    """NaN where none is given."""
    in_degrees: BoolArray | bool = False
    """Whether x and y are still longitude and latitude: for all points, or for each."""
    above_ground: BoolArray | bool = False
    """Likewise, whether z is still a height above the ground."""


def join_points(parts: list[Points]) -> Points:
    """One list from several. Points without a name are known by their number in it."""
    given = [name for part in parts for name in part.names or [None] * len(part.positions)]  # type: ignore[list-item]
    names = [name or str(index) for index, name in enumerate(given)]
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f'the name "{twice[0]}" is used for two points. Rename one.')
    powers_dbm = [
        np.full(len(part.positions), np.nan) if part.powers_dbm is None else part.powers_dbm for part in parts
    ]
    return Points(
        np.concatenate([part.positions for part in parts]),
        names if any(given) else None,
        np.concatenate(powers_dbm),
        np.concatenate([np.broadcast_to(part.in_degrees, len(part.positions)) for part in parts]),
        np.concatenate([np.broadcast_to(part.above_ground, len(part.positions)) for part in parts]),
    )
