"""A survey: measured links with the places of both ends."""

import os
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from raymap.arrays import BoolArray, FloatArray, IntArray
from raymap.checks import LARGEST_COORDINATE_M
from raymap.errors import InputError
from raymap.formats.radio.path_loss_table import (
    LINK_COLUMNS,
    PLACEHOLDER_LOSS_DB,
    left_out,
    optional_numbers,
    row_frequencies,
)
from raymap.formats.tables.reader import LENGTH_UNITS, Column, Table, read_table

if TYPE_CHECKING:
    import pandas as pd

_USUAL_POWER_DBM = 20.0
_SAME_BAND = 0.1
_WEAKEST_DBM = -200.0
_ENDS = {"tx": ("tx", "transmitter", "ap", "bs"), "rx": ("rx", "receiver", "ue")}
_DEGREES = {"x": ("lon", "longitude", "lng", "long"), "y": ("lat", "latitude")}
_SHARED = {column.name: column for column in LINK_COLUMNS}


def _coordinate(end: str, axis: str) -> Column:
    aliases = [name for word in _ENDS[end] for name in (f"{word} {axis}", f"{axis} {word}")]
    aliases += [f"{end} height"] * (axis == "z") + [axis] * (end == "rx")
    in_degrees = [f"{end}_{_DEGREES[axis][0]}"] if axis in _DEGREES else []
    return Column(f"{end}_{axis}", aliases, units=LENGTH_UNITS, unless=in_degrees)


def _degrees(end: str, axis: str) -> Column:
    names = _DEGREES[axis]
    aliases = [text for word in _ENDS[end] for name in names for text in (f"{word} {name}", f"{name} {word}")]
    aliases += list(names) * (end == "rx")
    return Column(f"{end}_{names[0]}", aliases, required=False, units={"deg": 1.0, "degrees": 1.0})


_COLUMNS = (
    *(_coordinate(end, axis) for end in _ENDS for axis in "xyz"),
    *(_degrees(end, axis) for end in _ENDS for axis in _DEGREES),
    *(_SHARED[name] for name in ("path_loss_db", "path_gain_db", "frequency_ghz")),
    replace(_SHARED["rssi_dbm"], aliases=(*_SHARED["rssi_dbm"].aliases, "signal strength", "signal")),
    Column("tx_power_dbm", ("transmit power", "ptx"), required=False),
)


class Measurements(NamedTuple):
    label: str
    rows: IntArray
    tx: FloatArray
    rx: FloatArray
    loss_db: FloatArray
    """For received power, the transmit power less that."""
    power_dbm: FloatArray
    quantity: str
    assumed_power_dbm: float | None
    notes: list[str]
    in_degrees: tuple[bool, ...] = (False, False)
    """Whether `tx` and `rx` are longitude, latitude and height."""

    def only(self, kept: BoolArray) -> "Measurements":
        return self._replace(
            **{name: getattr(self, name)[kept] for name in ("rows", "tx", "rx", "loss_db", "power_dbm")}
        )


def read_survey(
    source: "str | os.PathLike[str] | pd.DataFrame", frequency_hz: float, tx_power_dbm: float | None
) -> Measurements:
    """The usable rows in one band. Every other row is accounted for in `notes`."""
    table = read_table(source, _COLUMNS)
    in_degrees = tuple(not (table.has(f"{end}_x") and table.has(f"{end}_y")) for end in _ENDS)
    tx, rx = (_positions(table, end, degrees) for end, degrees in zip(_ENDS, in_degrees, strict=True))
    name = next(name for name in ("path_loss_db", "path_gain_db", "rssi_dbm") if table.has(name))
    values, is_power = optional_numbers(table, name), name == "rssi_dbm"
    power_dbm = _powers_dbm(table, tx_power_dbm) if is_power else np.zeros(len(table))
    assumed_dbm = _USUAL_POWER_DBM if np.isnan(power_dbm).all() else None
    power_dbm = power_dbm if assumed_dbm is None else np.full(len(table), assumed_dbm)
    loss_db = values if name == "path_loss_db" else power_dbm - values
    if np.count_nonzero(loss_db < 0) > np.count_nonzero(loss_db > 0):
        raise InputError(
            f'{table.label}, column "{table.header(name)}": most values give a negative loss. Name the column '
            "for what it holds: path_loss_db (positive), path_gain_db (negative) or rssi_dbm."
        )

    band_ghz, notes, kept = row_frequencies(table, frequency_hz, []) / 1e9, [], np.ones(len(table), bool)
    furthest_m = np.abs(np.hstack([tx, rx])).max(axis=1)
    impossible = (loss_db <= 0) | (loss_db >= PLACEHOLDER_LOSS_DB)
    if is_power:  # Loggers write 0, 100 or -200 for "nothing heard".
        impossible |= (values <= _WEAKEST_DBM) | (
            (values >= 0) & (np.count_nonzero(values < -20) > len(table) / 2)
        )
    for faulty, shown, fault in (
        (
            np.abs(band_ghz * 1e9 / frequency_hz - 1) > _SAME_BAND,
            band_ghz,
            "{:g} GHz is not the band of --freq",
        ),
        (np.isnan(furthest_m), values, "a coordinate is missing"),
        (furthest_m > LARGEST_COORDINATE_M, furthest_m, "a coordinate of {:g} m is impossible"),
        (np.isnan(values), values, "the measured value is missing"),
        (np.isnan(power_dbm), values, "the transmit power is missing"),
        (impossible, values, "a measured value of {:g} is impossible"),
        ((tx == rx).all(axis=1), values, "the receiver is at the transmitter"),
    ):
        notes += left_out(table, faulty & kept, shown, fault, "")
        kept &= ~faulty
    if not kept.any():
        raise InputError(f"{table.label}: no row can be used. {notes[0]}")
    quantity = "rssi_dbm" if is_power else "path_loss_db"
    whole = Measurements(
        table.label, table.row_numbers, tx, rx, loss_db, power_dbm, quantity, assumed_dbm, notes, in_degrees
    )
    return whole.only(kept)


def _positions(table: Table, end: str, in_degrees: bool) -> FloatArray:
    names = [f"{end}_{axis}" for axis in (("lon", "lat", "z") if in_degrees else "xyz")]
    if not all(map(table.has, names)):
        raise InputError(f"{table.label}: give either {end}_x and {end}_y, or {end}_lon and {end}_lat.")
    return np.column_stack([optional_numbers(table, name) for name in names])


def _powers_dbm(table: Table, given_dbm: float | None) -> FloatArray:
    stated_dbm = optional_numbers(table, "tx_power_dbm")
    return stated_dbm if given_dbm is None else np.where(np.isnan(stated_dbm), given_dbm, stated_dbm)
