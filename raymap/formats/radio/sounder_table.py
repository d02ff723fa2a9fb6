"""A sounder's responses as a table, with a row for each tap of each pointing."""

import os
from typing import Any

import numpy as np

from raymap.errors import InputError
from raymap.formats.tables.reader import Column, read_table

_ANGLE_UNITS = {"degrees": 1.0, "degree": 1.0, "rad": 180 / np.pi, "radians": 180 / np.pi}
_COLUMNS = (
    Column(
        "delay_ns",
        ("tau", "time"),
        units={"s": 1e9, "us": 1e3, "μs": 1e3, "ps": 1e-3},
        unless=("frequency_hz",),
    ),
    Column("frequency_hz", ("freq",), required=False, units={"kHz": 1e3, "MHz": 1e6, "GHz": 1e9}),
    Column("real", ("re", "i"), unless=("gain_db",)),
    Column("imag", ("imaginary", "im", "q"), unless=("phase_deg",)),
    Column("gain_db", ("magnitude_db", "amplitude_db", "power_db"), required=False),
    Column("phase_deg", required=False, units=_ANGLE_UNITS),
    Column("azimuth_deg", ("az",), required=False, units=_ANGLE_UNITS),
    Column("elevation_deg", ("el",), required=False, units=_ANGLE_UNITS),
    Column("zenith_deg", required=False, units=_ANGLE_UNITS),
    Column("element", ("port", "antenna"), required=False),
    Column("snapshot", required=False),
)


def read_sounder_table(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The same arrays as a NumPy file would hold."""
    table = read_table(path, _COLUMNS)
    if table.has("real") and table.has("imag"):
        values = table.numbers("real") + 1j * table.numbers("imag")
    else:
        values = 10 ** (table.numbers("gain_db") / 20) * np.exp(1j * np.radians(table.numbers("phase_deg")))
    elevations_deg = (
        table.numbers("elevation_deg") if table.has("elevation_deg") else 90 - table.numbers("zenith_deg", 90)
    )
    axis = "delay_ns" if table.has("delay_ns") else "frequency_hz"
    keys = (
        table.numbers("snapshot", 0),
        table.numbers("azimuth_deg", 0) + 1j * elevations_deg,
        table.numbers("element", 0),
        table.numbers(axis),
    )
    levels, indices = zip(*(np.unique(key, return_inverse=True) for key in keys), strict=True)
    shape = tuple(map(len, levels))
    if np.prod(shape, dtype=float) > len(table):
        raise InputError(
            f"{table.label}: there are {len(table):,} rows for {shape[3]:,} values of {table.header(axis)} in each "
            f"of {np.prod(shape[:3], dtype=float):,.0f} responses. Every response needs the same ones, and all."
        )
    slots = np.ravel_multi_index(indices, shape)
    order = np.argsort(slots, kind="stable")
    if (is_repeated := np.diff(slots[order]) == 0).any():
        raise InputError(
            f"{table.place(order[1:][is_repeated].min())}: an earlier row has the same {table.header(axis)} and "
            "pointing. Delete one, or tell them apart in a column azimuth, elevation, element or snapshot."
        )
    arrays = {"response": values[order].reshape(shape), axis: levels[3]}
    return arrays | {"azimuth_deg": levels[1].real, "elevation_deg": levels[1].imag}
