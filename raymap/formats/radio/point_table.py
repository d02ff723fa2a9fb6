"""Lists of transmitters or receivers: one point to a row."""

import math
import os

import numpy as np

from raymap.errors import InputError
from raymap.formats.tables.reader import LENGTH_UNITS, Column, read_table
from raymap.site.points import Points

_DEGREES = ("longitude_deg", "latitude_deg")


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
