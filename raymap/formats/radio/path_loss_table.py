"""Tables of distance and path loss, and what is done with rows that cannot be right."""

import os
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from raymap.arrays import BoolArray, FloatArray, IntArray
from raymap.errors import InputError
from raymap.formats.tables.columns import key_of
from raymap.formats.tables.reader import LENGTH_UNITS, Column, Table, read_table
from raymap.units import HIGHEST_FREQUENCY_HZ, LOWEST_FREQUENCY_HZ, check_frequency

if TYPE_CHECKING:
    import pandas as pd

_ROWS_NAMED = 5
PLACEHOLDER_LOSS_DB = 500.0  # No receiver hears this; loggers write 999 for "nothing".
_BLANKS = frozenset({"nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "\u2013", "\u2014", "inf"})
_GHZ_PER_UNIT = {"GHz": 1.0, "MHz": 1e-3, "kHz": 1e-6, "Hz": 1e-9}
_STATES = {
    **dict.fromkeys(("true", "t", "yes", "y", "los", "l", "lineofsight"), 1.0),
    **dict.fromkeys(("false", "f", "no", "n", "nlos", "olos", "nonlineofsight"), 0.0),
    **dict.fromkeys(("", "na", "nan", "unknown"), np.nan),
}


def _optional_length(name: str, *aliases: str) -> Column:
    return Column(name, aliases, required=False, units=LENGTH_UNITS)


_DISTANCE_NAMES = (
    *("distance 3d", "3d distance", "d3d", "link distance", "tx rx distance", "t r separation"),
    *("t r separation distance", "separation", "separation distance", "dist", "range", "d"),
)
_LOSS_NAMES = (
    *("pl", "measured path loss", "path loss measured", "measured pl", "mean path loss", "omni path loss"),
    *("propagation loss", "measured loss", "loss", "attenuation"),
)
_LOS_NAMES = ("is los", "line of sight", "los nlos", "los flag", "los state", "los condition", "visibility")
LINK_COLUMNS = (
    Column("distance_m", _DISTANCE_NAMES, units=LENGTH_UNITS, unless=("distance_2d_m", "rx_x")),
    Column("path_loss_db", _LOSS_NAMES, unless=("path_gain_db", "rssi_dbm")),
    Column("path_gain_db", ("channel gain",), required=False),
    Column("rssi_dbm", ("rx power", "received power", "rsrp", "rss", "prx"), required=False),
    Column("frequency_ghz", ("freq", "carrier frequency", "carrier", "fc", "f"), False, _GHZ_PER_UNIT),
    Column("los", _LOS_NAMES, required=False),
    Column("nlos", ("is nlos",), required=False),
    Column("condition", ("link type", "state", "environment", "scenario", "type"), required=False),
    _optional_length("distance_2d_m", "2d distance", "d2d", "horizontal distance", "ground distance"),
    _optional_length("tx_height_m", "h bs", "bs height", "h tx", "transmitter height"),
    _optional_length("rx_height_m", "h ut", "h ue", "ue height", "h rx", "receiver height"),
    *(_optional_length(f"{end}_{axis}") for end in ("tx", "rx") for axis in "xyz"),
)


@dataclass(frozen=True)
class MeasuredLinks:
    """The usable rows of a table. NaN stands for a censored loss, an unknown state or an unknown height."""

    label: str
    rows: IntArray
    distance_m: FloatArray
    ground_distance_m: FloatArray
    path_loss_db: FloatArray
    frequency_hz: FloatArray
    los: FloatArray
    tx_height_m: FloatArray
    notes: tuple[str, ...]


def read_path_loss_table(
    source: "str | os.PathLike[str] | pd.DataFrame",
    frequency_hz: float | None,
    max_loss_db: float | None,
    tx_power_dbm: float | None,
) -> MeasuredLinks:
    """The links in a table. Every row that is left out or reinterpreted is accounted for in `notes`."""
    table = read_table(source, LINK_COLUMNS)
    notes: list[str] = []
    distance_m, ground_m, tx_height_m = _geometry(table)
    loss_db = _losses(table, tx_power_dbm)
    frequencies_hz = row_frequencies(table, frequency_hz, notes)

    too_high = (loss_db >= PLACEHOLDER_LOSS_DB) & (max_loss_db is None)
    kept = np.ones(len(table), dtype=bool)
    bias = (
        "If such links were too weak to measure, give --max-loss: leaving them out biases the exponent low."
    )
    for faulty, values, fault, advice in (
        (np.isnan(distance_m), distance_m, "the distance is missing", ""),
        (distance_m <= 0, distance_m, "a distance of {:g} m is impossible", ""),
        ((loss_db <= 0) | too_high, loss_db, "a path loss of {:g} dB is impossible", ""),
        (np.isnan(loss_db) & (max_loss_db is None), loss_db, "the path loss is missing", bias),
    ):
        notes += left_out(table, faulty & kept, values, fault, advice)
        kept &= ~faulty
    if not kept.any():
        raise InputError(f"{table.label}: no row has both a distance and a path loss above 0. {notes[-1]}")
    if max_loss_db is not None:
        if not (loss_db[kept] < max_loss_db).any():
            raise InputError(f"{table.label}: no loss is below --max-loss {max_loss_db:g}. Raise that limit.")
        if beyond := np.count_nonzero(loss_db[kept] >= max_loss_db):
            notes.append(
                f'{table.label}: {beyond} losses reach {max_loss_db:g} dB, and count as "weaker than that".'
            )
        loss_db = np.where(loss_db < max_loss_db, loss_db, np.nan)
    return MeasuredLinks(
        label=table.label,
        rows=table.row_numbers[kept],
        distance_m=distance_m[kept],
        ground_distance_m=ground_m[kept],
        path_loss_db=loss_db[kept],
        frequency_hz=frequencies_hz[kept],
        los=_states(table)[kept],
        tx_height_m=tx_height_m[kept],
        notes=tuple(notes),
    )


def optional_numbers(table: Table, name: str) -> FloatArray:
    return table.numbers(name, np.nan, _BLANKS)


def _geometry(table: Table) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The straight distance, the distance along the ground, and the transmitter's height."""
    tx_m, rx_m = (
        optional_numbers(table, f"{end}_height_m" if table.has(f"{end}_height_m") else f"{end}_z")
        for end in ("tx", "rx")
    )
    rise_m = np.nan_to_num(tx_m - rx_m)
    if table.has("distance_m"):
        distance_m = optional_numbers(table, "distance_m")
        return distance_m, np.sqrt(np.maximum(distance_m**2 - rise_m**2, 0)), tx_m
    if table.has("distance_2d_m"):
        ground_m = optional_numbers(table, "distance_2d_m")
    elif absent := [name for name in ("tx_x", "tx_y", "rx_y") if not table.has(name)]:
        raise InputError(f"{table.label}: no column for distance_m, nor for {', '.join(absent)}. Add either.")
    else:
        ground_m = np.hypot(
            *(optional_numbers(table, f"rx_{axis}") - optional_numbers(table, f"tx_{axis}") for axis in "xy")
        )
    return np.copysign(np.hypot(ground_m, rise_m), ground_m), ground_m, tx_m


def _losses(table: Table, tx_power_dbm: float | None) -> FloatArray:
    name = next(name for name in ("path_loss_db", "path_gain_db", "rssi_dbm") if table.has(name))
    values, place = optional_numbers(table, name), f'{table.label}, column "{table.header(name)}"'
    if name == "rssi_dbm" and tx_power_dbm is None:
        raise InputError(
            f"{place}: received power gives no path loss by itself. Give --tx-power, in dBm with both "
            "antennas' gains added."
        )
    if name != "rssi_dbm" and tx_power_dbm is not None:
        raise InputError(f"{place}: this is used as it is, so --tx-power has no part to play. Leave it out.")
    loss_db = values if name == "path_loss_db" else (tx_power_dbm or 0.0) - values
    if np.count_nonzero(loss_db < 0) > np.count_nonzero(loss_db > 0):
        raise InputError(
            f"{place}: most values give a negative loss. Name the column for what it holds: path_loss_db "
            "(positive), path_gain_db (negative) or rssi_dbm."
        )
    return loss_db


def row_frequencies(table: Table, given_hz: float | None, notes: list[str]) -> FloatArray:
    stated_hz = optional_numbers(table, "frequency_ghz") * 1e9
    if table.has("frequency_ghz") and not table.states_unit("frequency_ghz"):
        # A bare number has only one reading, except from 100 to 330, where the other rows decide.
        in_mhz = (stated_hz > HIGHEST_FREQUENCY_HZ) & (stated_hz <= 1e3 * HIGHEST_FREQUENCY_HZ)
        in_hz = stated_hz >= 1e9 * LOWEST_FREQUENCY_HZ
        is_either = (stated_hz > 1e3 * LOWEST_FREQUENCY_HZ) & (stated_hz <= HIGHEST_FREQUENCY_HZ)
        if in_mhz.any():
            in_mhz |= is_either
        elif is_either.any():
            notes.append(f'{table.label}: the column "{table.header("frequency_ghz")}" was read as GHz.')
        stated_hz = np.where(in_mhz, stated_hz / 1e3, np.where(in_hz, stated_hz / 1e9, stated_hz))
        if in_mhz.any():
            notes.append(f'{table.label}: the column "{table.header("frequency_ghz")}" was read as MHz.')
    stated_hz, empty = stated_hz.round(), np.isnan(stated_hz)
    if (outside := (stated_hz < LOWEST_FREQUENCY_HZ) | (stated_hz > HIGHEST_FREQUENCY_HZ)).any():
        index = int(outside.argmax())
        raise InputError(
            f'{table.place(index)}, column "{table.header("frequency_ghz")}": {stated_hz[index] / 1e9:g} '
            "GHz is outside 0.1 to 330 GHz. Correct it, or the unit in the header."
        )
    if given_hz is None:
        if empty.any():
            place = table.label if empty.all() else table.place(int(empty.argmax()))
            raise InputError(
                f"{place}: no frequency. Give --freq, such as --freq 28GHz, or a column frequency_ghz."
            )
        return stated_hz
    if (np.abs(stated_hz - check_frequency(given_hz)) > 1).any():
        notes.append(f"{table.label}: the table's own frequencies were used. --freq only fills empty cells.")
    return np.where(empty, given_hz, stated_hz)


def _states(table: Table) -> FloatArray:
    name = next((name for name in ("los", "nlos") if table.has(name)), "condition")
    texts = table.texts(name)
    keys = {text: key_of(text) for text in set(texts)}
    if name == "condition":  # A header this vague counts only if its cells speak of LOS.
        keys = {
            text: key if key in _STATES and key.endswith(("los", "sight")) else ""
            for text, key in keys.items()
        }
    states = {text: _state(text, key) for text, key in keys.items()}
    if unknown := {text for text, state in states.items() if state is None}:
        index = next(index for index, text in enumerate(texts) if text in unknown)
        raise InputError(
            f'{table.place(index)}, column "{table.header(name)}": "{texts[index]}" is not a LOS state. '
            "Write 1 or 0, yes or no, LOS or NLOS."
        )
    if name == "nlos":
        states = {
            text: state if "los" in keys[text] or state is None else 1 - state
            for text, state in states.items()
        }
    return np.array([states[text] for text in texts], dtype=float)


def _state(text: str, key: str) -> float | None:
    if not key.isdigit():
        return _STATES.get(key)
    return {"1": 1.0, "0": 0.0}.get(re.sub(r"[.,]0*$", "", text))


def left_out(table: Table, faulty: BoolArray, values: FloatArray, fault: str, advice: str) -> list[str]:
    """A note for each of a few rows, or one note for many."""
    indices = np.flatnonzero(faulty).tolist()
    if len(indices) > (1 if advice else _ROWS_NAMED):
        others = ", ".join(str(table.row_numbers[index]) for index in indices[1:_ROWS_NAMED])
        more = f" and {len(indices) - _ROWS_NAMED} more" if len(indices) > _ROWS_NAMED else ""
        outcome, indices = f"The row was left out, like row(s) {others}{more}.", indices[:1]
    else:
        outcome = "The row was left out."
    return [
        f"{table.place(index)}: {fault.format(values[index])}. {outcome} {advice}".strip()
        for index in indices
    ]
