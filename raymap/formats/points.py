"""Lists of transmitters or receivers: one point to a row."""

import math
import os
from collections import Counter
from typing import NamedTuple

import numpy as np

from raymap.arrays import BoolArray, FloatArray
from raymap.errors import InputError
from raymap.formats.table import LENGTH_UNITS, Column, read_table

_DEGREES = ("longitude_deg", "latitude_deg")


class Points(NamedTuple):
    positions: FloatArray
    """(n, 3)"""
    names: list[str] | None = None
    powers_dbm: FloatArray | None = None
    """NaN where none is given."""
    in_degrees: BoolArray | bool = False
    """Whether x and y are still longitude and latitude: for all points, or for each."""


def read_points(path: str | os.PathLike[str], role: str) -> Points:
    """`role` is "tx" or "rx", which the headers may carry: "rx_x" for "x"."""
    columns = [
        Column(axis, (f"{role}_{axis}", other), units=LENGTH_UNITS, unless=unless)
        for axis, other, *unless in (
            ("x", "easting", _DEGREES[0]),
            ("y", "northing", _DEGREES[1]),
            ("z", "height"),
        )
    ]
    columns.append(Column(_DEGREES[0], ("lon", "lng", "long", f"{role}_lon"), required=False))
    columns.append(Column(_DEGREES[1], ("lat", f"{role}_lat"), required=False))
    columns.append(Column("name", (role, "id", "label"), required=False))
    columns.append(
        Column("power_dbm", ("power", "tx_power", "tx_power_dbm"), required=False, units={"dBm": 1.0})
    )
    table = read_table(path, columns)
    in_degrees = not (table.has("x") and table.has("y"))
    positions = np.column_stack([table.numbers(axis) for axis in ((*_DEGREES, "z") if in_degrees else "xyz")])
    names = (
        [name or str(index) for index, name in enumerate(table.texts("name"))] if table.has("name") else None
    )
    seen: set[str] = set()
    for index, name in enumerate(names or []):
        if name in seen:
            raise InputError(f'{table.place(index)}: the name "{name}" is used twice. Rename one.')
        seen.add(name)
    return Points(
        positions, names, table.numbers("power_dbm", math.nan) if role == "tx" else None, in_degrees
    )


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
    )
