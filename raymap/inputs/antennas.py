"""Antennas, from what a user types."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from raymap import checks
from raymap.arrays import ComplexArray
from raymap.checks import split_options
from raymap.errors import InputError, did_you_mean, warn
from raymap.formats.radio.antenna_patterns import TABLE_SUFFIXES, read_gain_grid, read_msi
from raymap.inputs.points import as_points
from raymap.physics import layouts, patterns
from raymap.physics.antennas import PLAIN, Antenna

_FIXED_PATTERNS = {"isotropic": patterns.isotropic, "dipole": patterns.dipole, "38.901": patterns.tr38901}
_SPELLINGS = {"iso": "isotropic", "tr38901": "38.901", "38901": "38.901", "3gpp": "38.901"}
_SLANTS_DEG = {"v": [0], "h": [90], "vh": [0, 90], "cross": [45, -45]}
_CIRCULAR = {"rhcp": [1, -1j], "lhcp": [1, 1j]}
_SHAPE = re.compile(r"(?:(cylinder|sphere)\s*:)?\s*(?:(\d{1,6})\s*[x\N{MULTIPLICATION SIGN}]\s*)?(\d{1,6})")
_KEYWORDS = {
    "gain": "gain_dbi",
    "beamwidth": "beamwidth_deg",
    "polarisation": "polarisation",
    "polarization": "polarisation",
    "array": "array",
    "spacing": "spacing_wavelengths",
    "spacing_m": "spacing_m",
    "azimuth": "azimuth_deg",
    "downtilt": "downtilt_deg",
    "roll": "roll_deg",
    "beam": "beam_deg",
}
_MOST_ELEMENTS = 4096
_MOST_EFFICIENCY = 1.26
"""Rounded data-sheet values, and patterns that are rebuilt from two cuts, can be 1 dB off."""


def antenna(
    pattern: str | os.PathLike[str] = "isotropic",
    *,
    gain_dbi: float | None = None,
    beamwidth_deg: float | Sequence[float] | None = None,
    polarisation: str | float | Sequence[float] = "V",
    array: Any = None,
    spacing_wavelengths: float = 0.5,
    spacing_m: float | None = None,
    azimuth_deg: float = 0.0,
    downtilt_deg: float = 0.0,
    roll_deg: float = 0.0,
    beam_deg: Sequence[float] | None = None,
) -> Antenna:
    """An antenna or an array of them. Unturned, it faces along x.

    Args:
        pattern: "isotropic", "dipole", "38.901", "horn", an MSI/Planet file, or a table of gains.
        gain_dbi, beamwidth_deg: A horn's; either or both. The width is one angle, or across and upright.
        polarisation: "V", "H", "VH", "cross" (+45 and -45), "RHCP", "LHCP", or slants in degrees.
        array: 8 (a line), "4x8" (rows by columns), "cylinder:4x8", "sphere:32", or points (n, 3) or a file of
            them, in metres.
        spacing_wavelengths, spacing_m: Between elements. Wavelengths are those of each carrier.
        azimuth_deg, downtilt_deg, roll_deg: It turns from x towards y, then down, then about its boresight.
        beam_deg: The azimuth and zenith on the map of a fixed beam. By default each link takes the best one.
    """
    element = _pattern(pattern, gain_dbi, beamwidth_deg)
    layout, is_loose = _layout(array)
    spacing = spacing_wavelengths if spacing_m is None else spacing_m
    angles_deg = {"azimuth": azimuth_deg, "downtilt": downtilt_deg, "roll": roll_deg}
    turn = [checks.number(angle, f"the antenna's {name}") for name, angle in angles_deg.items()]
    parts = [Path(pattern).name, f"polarisation {polarisation}"]
    parts += [f"{len(layout.points)} elements"] * (len(layout.points) > 1)
    parts += [f"{name} {angle:g}" for name, angle in zip(angles_deg, turn, strict=True) if angle]
    return Antenna(
        ", ".join(parts),
        element,
        _polarisations(polarisation),
        layout,
        1.0 if is_loose else checks.positive(spacing, "the array's spacing"),
        is_loose or spacing_m is not None,
        layouts.rotation(*turn),
        None if beam_deg is None else layouts.direction_of(*_numbers(beam_deg, "beam", (2,), "30/100")),
    )


def as_antennas(given: Any, count: int, role: str) -> list[Antenna]:
    """One for each device, from one for all or a list. Each is an `Antenna` or a text: "38.901,array=4x8"."""
    own = [_as_antenna(each) for each in (given if isinstance(given, list | tuple) else [given])]
    if len(own) not in (1, count):
        raise InputError(
            f"there are {len(own)} {role} antennas for {count} devices. Give one, or one for each."
        )
    return own * (count // len(own))


def _as_antenna(given: Any) -> Antenna:
    if given is None or isinstance(given, Antenna):
        return given or PLAIN
    if not isinstance(given, str | os.PathLike):
        raise InputError(
            f'the antenna is {given!r}, but must be a text such as "dipole", or a raymap.antenna().'
        )
    if not isinstance(given, str) or os.path.isfile(given):  # noqa: PTH113
        return antenna(given)
    first, named = split_options(given, "the antenna")
    if unknown := named.keys() - _KEYWORDS.keys():
        key = min(unknown)
        raise InputError(
            f'the antenna "{given}" has the unknown option "{key}".{did_you_mean(key, _KEYWORDS)} '
            f"The options are {', '.join(_KEYWORDS)}."
        )
    keywords: dict[str, Any] = {_KEYWORDS[key]: value for key, value in named.items()}
    return antenna(first or "isotropic", **keywords)


def _numbers(given: Any, what: str, counts: tuple[int, ...], example: str) -> list[float]:
    parts = re.split("[/x]", given) if isinstance(given, str) else np.ravel(given).tolist()
    if len(parts) not in counts:
        raise InputError(f"the antenna's {what} is {given!r}. Write it as {example}.")
    return [checks.number(part, f"the antenna's {what}") for part in parts]


def _pattern(given: str | os.PathLike[str], gain_dbi: Any, beamwidth_deg: Any) -> patterns.Pattern:
    if not isinstance(given, str | os.PathLike):
        raise InputError(
            f'the antenna\'s pattern is {given!r}, but must be a name such as "dipole", or a file.'
        )
    name = str(given).strip().lower()
    name = _SPELLINGS.get(name, name)
    if (name == "horn") == (gain_dbi is None and beamwidth_deg is None):
        raise InputError(
            'a horn, and only a horn, takes a gain or beamwidth: "horn,gain=25,beamwidth=10x11".'
        )
    if name in _FIXED_PATTERNS:
        return _FIXED_PATTERNS[name]
    if name == "horn":
        pattern = _horn(gain_dbi, beamwidth_deg)
    elif name.endswith(TABLE_SUFFIXES):
        pattern = patterns.from_grid(*read_gain_grid(given))
    elif os.path.exists(given) or re.search(r"\.[a-z]+$", name):  # noqa: PTH110
        pattern = patterns.from_cuts(*read_msi(given))
    else:
        known = [*_FIXED_PATTERNS, "horn"]
        raise InputError(
            f'unknown antenna "{given}".{did_you_mean(name, known)} Use {", ".join(known)} or a pattern file.'
        )
    if (radiated := patterns.efficiency(pattern)) > _MOST_EFFICIENCY:
        warn(
            f"{given}: the pattern radiates {radiated:.1f} times what it is fed. Check its gain and its width."
        )
    return pattern


def _horn(gain_dbi: Any, beamwidth_deg: Any) -> patterns.Pattern:
    if gain_dbi is not None and not 0 <= (gain_dbi := checks.number(gain_dbi, "the horn's gain")) <= 48:
        raise InputError(f"the horn's gain is {gain_dbi:g} dBi, but must be from 0 to 48.")
    if beamwidth_deg is None:
        return patterns.horn(gain_dbi, None)
    widths_deg = _numbers(beamwidth_deg, "beamwidth", (1, 2), "10, or 10x11 for across and upright")
    if not all(0.7 <= width_deg <= 360 for width_deg in widths_deg):
        raise InputError(f"the horn's beamwidth is {beamwidth_deg}, but must be from 0.7 to 360 degrees.")
    return patterns.horn(gain_dbi, (widths_deg[0], widths_deg[-1]))


def _polarisations(given: Any) -> ComplexArray:
    """(polarisation, 2). A slant is the same in every direction, as in TR 38.901's polarisation model 2."""
    name = given.strip().lower() if isinstance(given, str) else ""
    if name in _CIRCULAR:
        return np.array([_CIRCULAR[name]]) / np.sqrt(2)
    if name.isalpha() and name not in _SLANTS_DEG:
        raise InputError(
            f'unknown polarisation "{given}". Use V, H, VH, cross, RHCP, LHCP or a slant in degrees.'
        )
    slants = np.radians(_SLANTS_DEG.get(name) or _numbers(given, "polarisation", (1, 2), "30, or 30/120"))
    return np.column_stack([np.cos(slants), np.sin(slants)]).round(15).astype(complex)


def _layout(given: Any) -> tuple[layouts.Layout, bool]:
    """And whether its points are metres."""
    if given is None:
        return layouts.planar(1, 1), False
    if isinstance(given, str | int | np.integer) and (shape := _SHAPE.fullmatch(str(given).strip().lower())):
        rows, columns = int(shape[2] or 1), int(shape[3])
        if not 0 < rows * columns <= _MOST_ELEMENTS:
            raise InputError(f'the array "{given}" must have from 1 to {_MOST_ELEMENTS:,} elements.')
        if shape[1] == "sphere":
            return layouts.spherical(rows * columns), False
        return (layouts.cylindrical if shape[1] else layouts.planar)(rows, columns), False
    if np.isscalar(given) and not str(given).lower().endswith((*TABLE_SUFFIXES, ".txt")):
        raise InputError(
            f'cannot read the array "{given!s}". Write 8, 4x8, cylinder:4x8 or sphere:32, or name a table of points.'
        )
    return layouts.loose(as_points(given, "element").positions), True
