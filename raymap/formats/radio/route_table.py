"""A route as a table: one waypoint to a row."""

import os

import numpy as np

from raymap.arrays import FloatArray
from raymap.errors import InputError
from raymap.formats.radio.antenna_patterns import ANGLE_UNITS
from raymap.formats.tables.reader import LENGTH_UNITS, Column, read_table

_TIME_UNITS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "min": 60.0}
_COLUMNS = (
    *(Column(axis, units=LENGTH_UNITS) for axis in "xyz"),
    Column("time", ("t",), required=False, units=_TIME_UNITS),
    *(Column(f"{name}_deg", required=False, units=ANGLE_UNITS) for name in ("azimuth", "downtilt", "roll")),
)


def read_route(path: str | os.PathLike[str]) -> tuple[FloatArray, dict[str, FloatArray]]:
    """The points (n, 3), and those of `time`, `azimuth_deg`, `downtilt_deg` and `roll_deg` that the file has."""
    table = read_table(path, _COLUMNS)
    others = {column.name: table.numbers(column.name) for column in _COLUMNS[3:] if table.has(column.name)}
    if (is_not_later := np.diff(others.get("time", [])) <= 0).any():
        index = int(is_not_later.argmax())
        raise InputError(
            f"{table.place(index + 1)}: the time is not later than in the row above. Sort the rows."
        )
    return np.column_stack([table.numbers(axis) for axis in "xyz"]), others
