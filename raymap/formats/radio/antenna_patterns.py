"""Antenna patterns: MSI/Planet files with two cuts, and tables of gain over the sphere."""

import math
import os
import re
from typing import NamedTuple

import numpy as np

from raymap.arrays import FloatArray
from raymap.errors import InputError
from raymap.formats.files.text import read_text
from raymap.formats.tables.reader import Column, read_table

ANGLE_UNITS = {"deg": 1.0, "degree": 1.0, "degrees": 1.0, "rad": math.degrees(1), "radians": math.degrees(1)}
TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")

_DIPOLE_DBI = 2.15
_CUTS = ("HORIZONTAL", "VERTICAL")
_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:E[-+]?\d+)?"
_GAIN = re.compile(rf"GAIN[\s:=]*({_NUMBER})\s*\(?(DBI|DBD|DB)?\)?")
_HEADING = re.compile(rf"({'|'.join(_CUTS)})[\s:=]*(\d*)")
_ROW = re.compile(rf"({_NUMBER})[\s;]+({_NUMBER})")
_NULL_DBI = -40.0
_SAME_GAIN_DB = 0.5
_WIDEST_GAP_DEG = 90.0


class Cuts(NamedTuple):
    gain_dbi: float
    horizontal: FloatArray
    """Rows of an angle in degrees and a loss in dB."""
    vertical: FloatArray


class GainGrid(NamedTuple):
    azimuths_deg: FloatArray
    elevations_deg: FloatArray
    gain_dbi: FloatArray


def read_msi(path: str | os.PathLike[str]) -> Cuts:
    """A gain without a unit is in dBd, as the format has it."""
    gain_dbi, name = None, None
    rows: dict[str, list[list[float]]] = {}
    promised: dict[str, tuple[str, str]] = {}
    for number, typed in enumerate(read_text(path).split("\n"), 1):
        line, place = typed.replace("\N{MINUS SIGN}", "-").strip().upper(), f"{path}, line {number}"
        if heading := _HEADING.fullmatch(line):
            if (name := heading[1]) in rows:
                raise InputError(f"{place}: a second {name} cut. Keep one pattern in a file.")
            rows[name], promised[name] = [], (place, heading[2])
        elif re.match(r"GAIN(?![A-Z_])", line):
            if not (gain := _GAIN.fullmatch(line)):
                raise InputError(f'{place}: cannot read "{typed.strip()[:40]}". Write it as GAIN 15.5 dBi.')
            gain_dbi = _value(gain[1], place) + (0.0 if gain[2] == "DBI" else _DIPOLE_DBI)
        elif name and line and not line.startswith(("#", "COMMENT", "\x1a")):
            if not (row := _ROW.fullmatch(line)):
                raise InputError(
                    f'{place}: cannot read "{typed.strip()[:40]}". Give an angle and a loss in dB.'
                )
            rows[name].append([_value(row[1], place), _value(row[2], place)])
    for name in _CUTS:
        if not rows.get(name):
            raise InputError(
                f"{path}: there is no {name} cut. An MSI/Planet file needs a line such as {name} 360 with rows "
                "of angle and loss below it. A table of gains must be named .csv or .xlsx."
            )
        place, count = promised[name]
        if count and int(count) != len(rows[name]):
            raise InputError(
                f"{place}: {count} rows are promised, but {len(rows[name])} follow. Mend the cut."
            )
    if gain_dbi is None:
        raise InputError(f"{path}: there is no gain. Add a line such as GAIN 15.5 dBi.")
    horizontal, vertical = (np.array(rows[name]) for name in _CUTS)
    for cut in (horizontal, vertical):
        if cut[:, 1].max() <= 0:  # Some makers write gains below the peak in place of losses.
            cut[:, 1] *= -1
    return Cuts(gain_dbi, horizontal, vertical)


def _value(text: str, place: str) -> float:
    if abs(value := float(text.replace(",", "."))) > 1000:
        raise InputError(f"{place}: {text} is too large for degrees or dB. Check it.")
    return value


def read_gain_grid(path: str | os.PathLike[str]) -> GainGrid:
    """A row for each pair of an azimuth and an elevation or zenith."""
    table = read_table(
        path,
        [
            Column("azimuth_deg", ("az", "phi"), units=ANGLE_UNITS),
            Column("elevation_deg", ("el",), units=ANGLE_UNITS, unless=("zenith_deg",)),
            Column("zenith_deg", ("theta",), required=False, units=ANGLE_UNITS),
            Column("gain_dbi", ("total_gain", "realized_gain"), units={"dB": 1.0}),
        ],
    )
    upright = "elevation_deg" if table.has("elevation_deg") else "zenith_deg"
    elevation_deg = table.numbers(upright) if upright == "elevation_deg" else 90 - table.numbers(upright)
    gain_dbi = table.numbers("gain_dbi")
    if (out_of_range := np.abs(elevation_deg) > 90.01).any():
        index = int(out_of_range.argmax())
        raise InputError(
            f'{table.place(index)}, column "{table.header(upright)}": the angle is out of range. '
            "An elevation runs from -90 to 90, and a zenith from 0 to 180."
        )
    if (too_high := gain_dbi > 100).any():
        index = int(too_high.argmax())
        raise InputError(f"{table.place(index)}: a gain of {gain_dbi[index]:g} cannot be in dBi. Convert it.")
    azimuths_deg, column = np.unique(table.numbers("azimuth_deg").round(3) % 360, return_inverse=True)
    elevations_deg, row = np.unique(elevation_deg.round(3), return_inverse=True)
    if len(elevations_deg) < 2 or np.diff(azimuths_deg, append=azimuths_deg[0] + 360).max() > _WIDEST_GAP_DEG:
        raise InputError(
            f"{table.label}: the gains do not go round the sphere. Give two or more elevations, and azimuths in "
            f"degrees at most {_WIDEST_GAP_DEG:g} apart."
        )
    if len(azimuths_deg) * len(elevations_deg) > 10 * len(table):
        raise InputError(f"{table.label}: the angles are not on a grid. Give each azimuth at each elevation.")
    grid = np.full((len(azimuths_deg), len(elevations_deg)), np.nan)
    grid[column, row] = gain_dbi
    kept_dbi = np.maximum(grid[column, row], _NULL_DBI)
    conflicts = np.abs(kept_dbi - np.maximum(gain_dbi, _NULL_DBI)) > _SAME_GAIN_DB
    if conflicts.any():
        place = table.place(int(conflicts.argmax()))
        raise InputError(f"{place}: a later row gives this direction another gain. Keep one.")
    if np.isnan(grid).any():
        across, up = np.argwhere(np.isnan(grid))[0]
        raise InputError(
            f"{table.label}: there is no gain at azimuth {azimuths_deg[across]:g}, elevation "
            f"{elevations_deg[up]:g}. Give each azimuth at each elevation."
        )
    return GainGrid(azimuths_deg, elevations_deg, grid)
