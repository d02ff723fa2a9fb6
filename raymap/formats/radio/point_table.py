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
            ("z", "height", "agl"),
        )
    ]
    above_ground = ("height_agl", "z_agl", f"{role}_agl", "height_above_ground")
    columns.append(Column("agl", above_ground, required=False, units=LENGTH_UNITS))
    columns.append(Column(_DEGREES[0], ("lon", "lng", "long", f"{role}_lon"), required=False))
    columns.append(Column(_DEGREES[1], ("lat", f"{role}_lat"), required=False))
    columns.append(Column("name", (role, "id", "label"), required=False))
    columns.append(
        Column("power_dbm", ("power", "tx_power", "tx_power_dbm"), required=False, units={"dBm": 1.0})
    )
    table = read_table(path, columns)
    in_degrees = not (table.has("x") and table.has("y"))
    axes = (*(_DEGREES if in_degrees else "xy"), "z" if table.has("z") else "agl")
    positions = np.column_stack([table.numbers(axis) for axis in axes])
    names = (
        [name or str(index) for index, name in enumerate(table.texts("name"))] if table.has("name") else None
    )
    seen: set[str] = set()
    for index, name in enumerate(names or []):
        if name in seen:
            raise InputError(f'{table.place(index)}: the name "{name}" is used twice. Rename one.')
        seen.add(name)
    powers_dbm = table.numbers("power_dbm", math.nan) if role == "tx" else None
    return Points(positions, names, powers_dbm, in_degrees, above_ground=not table.has("z"))
