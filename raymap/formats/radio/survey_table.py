"""A survey: measured links with the places of both ends."""

import os
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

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
_MOST_SECTORS, _MOST_DEVICES = 12, 50
_LEAST_PILE, _LEAST_PILE_SHARE, _PILE_RATIO = 5, 0.02, 3.0
_ANGLE_UNITS = {"deg": 1.0, "degrees": 1.0}
_ANTENNA_WORDS = ("tx", "antenna", "sector", "cell", "bs")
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
    return Column(f"{end}_{names[0]}", aliases, required=False, units=_ANGLE_UNITS)


_COLUMNS = (
    *(_coordinate(end, axis) for end in _ENDS for axis in "xyz"),
    *(_degrees(end, axis) for end in _ENDS for axis in _DEGREES),
    *(_SHARED[name] for name in ("path_loss_db", "path_gain_db", "frequency_ghz")),
    replace(_SHARED["rssi_dbm"], aliases=(*_SHARED["rssi_dbm"].aliases, "signal strength", "signal")),
    Column("tx_power_dbm", ("transmit power", "ptx"), required=False),
    # A bare "bearing" in a drive test is the car's.
    Column(
        "tx_bearing_deg",
        [f"{word} {name}" for word in _ANTENNA_WORDS for name in ("bearing", "azimuth")],
        required=False,
        units=_ANGLE_UNITS,
    ),
    Column(
        "tx_downtilt_deg",
        ["downtilt", *(f"{word} {name}" for word in _ANTENNA_WORDS for name in ("tilt", "downtilt"))],
        required=False,
        units=_ANGLE_UNITS,
    ),
    Column("sector", ("tx sector", "sector id", "cell id", "pci", "physical cell id"), required=False),
    Column("device", ("rx device", "device id", "phone", "phone id", "handset"), required=False),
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
    is_censored: BoolArray
    """The link was too weak to be heard, so it lost at least `loss_db`."""
    sector: IntArray
    """Tells apart the transmitters that share a place."""
    is_sector: BoolArray
    bearing_deg: FloatArray
    downtilt_deg: FloatArray
    """Those two are NaN where they are not known."""
    device: np.ndarray
    fading_db2: FloatArray
    """The variance that a link has beyond the others', as a mean of fewer readings."""
    in_degrees: tuple[bool, ...] = (False, False)
    """Whether `tx` and `rx` are longitude, latitude and height."""

    def only(self, kept: BoolArray | IntArray) -> "Measurements":
        by_link: dict[str, Any] = {
            name: values[kept] for name, values in self._asdict().items() if isinstance(values, np.ndarray)
        }
        return self._replace(**by_link)

    def senders(self) -> IntArray:
        """By link, the number of its transmitter."""
        return np.unique(np.column_stack([self.tx, self.sector]), axis=0, return_inverse=True)[1]

    def transmitter_moves(self) -> bool:
        return len(np.unique(self.tx, axis=0)) > len(np.unique(self.rx, axis=0))


def read_survey(
    source: "str | os.PathLike[str] | pd.DataFrame",
    frequency_hz: float,
    tx_power_dbm: float | None,
    sensitivity_dbm: float | None = None,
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
    is_censored = np.zeros(len(table), bool)
    if is_power and sensitivity_dbm is not None:
        is_censored = impossible | np.isnan(values) | (values <= sensitivity_dbm)
        loss_db = np.where(is_censored, power_dbm - sensitivity_dbm, loss_db)
    for faulty, shown, fault in (
        (
            np.abs(band_ghz * 1e9 / frequency_hz - 1) > _SAME_BAND,
            band_ghz,
            "{:g} GHz is not the band of --freq",
        ),
        (np.isnan(furthest_m), values, "a coordinate is missing"),
        (furthest_m > LARGEST_COORDINATE_M, furthest_m, "a coordinate of {:g} m is impossible"),
        (np.isnan(values) & ~is_censored, values, "the measured value is missing"),
        (np.isnan(power_dbm), values, "the transmit power is missing"),
        (impossible & ~is_censored, values, "a measured value of {:g} is impossible"),
        ((tx == rx).all(axis=1), values, "the receiver is at the transmitter"),
    ):
        notes += left_out(table, faulty & kept, shown, fault, "")
        kept &= ~faulty
    if not kept.any():
        raise InputError(f"{table.label}: no row can be used. {notes[0]}")
    if sensitivity_dbm is None:
        is_censored[kept] = _is_on_floor(-values[kept] if name != "path_loss_db" else values[kept])
        if is_power and np.count_nonzero(impossible | np.isnan(values)) >= _LEAST_PILE:
            notes.append(
                f"{table.label}: if the rows without a value were too weak to hear, give --sensitivity. "
                "Leaving them out makes the weakest places look better than they are."
            )
    if unheard := np.count_nonzero(is_censored & kept):
        limit = values[is_censored][0] if sensitivity_dbm is None else sensitivity_dbm
        notes.append(
            f'{table.label}: {unheard:,} readings are at the limit of {limit:g}, and count as "weaker than that".'
        )
    whole = Measurements(
        label=table.label,
        rows=table.row_numbers,
        tx=tx,
        rx=rx,
        loss_db=loss_db,
        power_dbm=power_dbm,
        quantity="rssi_dbm" if is_power else "path_loss_db",
        assumed_power_dbm=assumed_dbm,
        notes=notes,
        is_censored=is_censored,
        **_sectors(table, tx, kept, notes),
        device=_devices(table, tx, notes),
        fading_db2=np.zeros(len(table)),
        in_degrees=in_degrees,
    )
    return whole.only(kept)


def _is_on_floor(weakness_db: FloatArray) -> BoolArray:
    """A receiver that reports its limit for all that is weaker leaves a pile of readings there."""
    counts = np.unique(weakness_db, return_counts=True)[1]
    least = max(_LEAST_PILE, _LEAST_PILE_SHARE * len(weakness_db), _PILE_RATIO * counts[-6:-1].max(initial=0))
    is_pile = len(counts) > _LEAST_PILE and counts[-1] >= least
    return np.asarray((weakness_db == weakness_db.max()) & is_pile)


def _sectors(table: Table, tx: FloatArray, kept: BoolArray, notes: list[str]) -> dict[str, Any]:
    """A transmitter is a sector if it has a bearing, or if it shares its place with one of another name."""
    bearing_deg = optional_numbers(table, "tx_bearing_deg")
    downtilt_deg = optional_numbers(table, "tx_downtilt_deg")
    for name, angles_deg, most_deg in (
        ("tx_bearing_deg", bearing_deg, 360),
        ("tx_downtilt_deg", downtilt_deg, 90),
    ):
        if (wrong := np.abs(angles_deg) > most_deg).any():
            raise InputError(
                f'{table.place(int(wrong.argmax()))}, column "{table.header(name)}": {angles_deg[wrong][0]:g} is not '
                f"from -{most_deg} to {most_deg} degrees. Correct it, or leave it empty to have it fitted."
            )
    mast = np.unique(np.nan_to_num(tx), axis=0, return_inverse=True)[1]

    def on_its_mast(labels: IntArray) -> IntArray:
        pairs = np.unique(np.column_stack([mast, labels])[kept], axis=0)
        return np.bincount(pairs[:, 0], minlength=mast.max() + 1)[mast]

    named = np.unique(np.char.lower(table.texts("sector")), return_inverse=True)[1]
    if on_its_mast(named).max() > _MOST_SECTORS:
        notes.append(
            f'{table.label}: the column "{table.header("sector")}" has too many names to be sectors.'
        )
        named[:] = 0
    aims = np.column_stack([named, np.nan_to_num([bearing_deg % 360, downtilt_deg], nan=-999.0).T])
    return {
        "sector": np.unique(aims, axis=0, return_inverse=True)[1],
        "is_sector": ~np.isnan(bearing_deg) | ~np.isnan(downtilt_deg) | (on_its_mast(named) > 1),
        "bearing_deg": bearing_deg % 360,
        "downtilt_deg": downtilt_deg,
    }


def _devices(table: Table, tx: FloatArray, notes: list[str]) -> np.ndarray:
    names = np.char.lower(table.texts("device"))
    count = len(np.unique(names))
    pairs = np.column_stack([np.nan_to_num(tx), np.unique(names, return_inverse=True)[1]])
    # In a log of beacons, each "device" is one transmitter.
    if count == 1 or (count <= _MOST_DEVICES and len(np.unique(pairs, axis=0)) > count):
        return names
    notes.append(
        f'{table.label}: the column "{table.header("device")}" does not seem to name receivers, and is not used.'
    )
    return np.full(len(names), "")


def _positions(table: Table, end: str, in_degrees: bool) -> FloatArray:
    names = [f"{end}_{axis}" for axis in (("lon", "lat", "z") if in_degrees else "xyz")]
    if not all(map(table.has, names)):
        raise InputError(f"{table.label}: give either {end}_x and {end}_y, or {end}_lon and {end}_lat.")
    return np.column_stack([optional_numbers(table, name) for name in names])


def _powers_dbm(table: Table, given_dbm: float | None) -> FloatArray:
    stated_dbm = optional_numbers(table, "tx_power_dbm")
    return stated_dbm if given_dbm is None else np.where(np.isnan(stated_dbm), given_dbm, stated_dbm)
