"""Physical constants, and frequencies as people type them."""

import math
import re

from raymap.errors import InputError, warn

SPEED_OF_LIGHT_M_S = 299_792_458.0
NEPERS_PER_DB = math.log(10.0) / 20.0
"""For amplitudes."""
LOWEST_FREQUENCY_HZ = 0.1e9
HIGHEST_FREQUENCY_HZ = 330e9
LOWEST_VALIDATED_HZ = 0.5e9
HIGHEST_VALIDATED_HZ = 100e9

_HZ_PER_UNIT = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12, "m": 1e6, "g": 1e9}
_NUMBER_AND_UNIT = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-z]*)")


def check_frequency(frequency_hz: float) -> float:
    """The frequency itself, if raymap covers it."""
    if LOWEST_FREQUENCY_HZ <= frequency_hz <= HIGHEST_FREQUENCY_HZ:
        return float(frequency_hz)
    shown = f"{frequency_hz:g} Hz" if frequency_hz < 1e6 else f"{frequency_hz / 1e9:g} GHz"
    hint = ""
    if LOWEST_FREQUENCY_HZ <= 1e9 * frequency_hz <= HIGHEST_FREQUENCY_HZ:
        hint = f" For {frequency_hz:g} GHz, give {frequency_hz:g}e9."
    elif LOWEST_FREQUENCY_HZ <= 1e6 * frequency_hz <= HIGHEST_FREQUENCY_HZ:
        hint = f" Did you mean {frequency_hz:g}MHz?"
    elif HIGHEST_FREQUENCY_HZ < frequency_hz < 1000e9:
        hint = f" Did you mean {frequency_hz / 1e9:g}MHz?"
    raise InputError(f"frequency {shown} is out of range: raymap covers 0.1 to 330 GHz.{hint}")


def is_validated(frequency_hz: float) -> bool:
    return LOWEST_VALIDATED_HZ <= frequency_hz <= HIGHEST_VALIDATED_HZ


def warn_if_not_validated(frequencies_hz: list[float]) -> None:
    """Once for all the bands."""
    outside_ghz = [each / 1e9 for each in frequencies_hz if not is_validated(each)]
    if not outside_ghz:
        return
    # A bare 169 is read as GHz, but may well have been meant as MHz.
    hint = f" If you meant MHz, write {max(outside_ghz):g}MHz." if max(outside_ghz) > 1 else ""
    warn(
        f"raymap is validated from 0.5 to 100 GHz. At {', '.join(f'{each:g}' for each in outside_ghz)} GHz "
        f"its materials, facades and scattering are extrapolated.{hint}"
    )


def parse_frequencies(text: str) -> list[float]:
    """Frequencies in Hz from "28GHz", "2400 MHz", "3.5e9" or a comma list. A bare number below 1000 is GHz."""
    frequencies_hz = []
    for item in text.split(","):
        match = _NUMBER_AND_UNIT.fullmatch(item.strip().lower())
        if not match or (match[2] and match[2] not in _HZ_PER_UNIT):
            raise InputError(
                f'cannot read the frequency "{item.strip()}". Write it as 28GHz, 2400MHz or 3.5e9.'
            )
        number = float(match[1])
        scale = _HZ_PER_UNIT.get(match[2], 1e9 if number < 1000 else 1.0)
        frequencies_hz.append(check_frequency(round(number * scale, 3)))
    return frequencies_hz


def parse_bandwidth(text: str) -> float:
    """In Hz, from "400MHz" or "2 GHz". A bare number below 100,000 is MHz."""
    match = _NUMBER_AND_UNIT.fullmatch(text.strip().lower())
    if not match or (match[2] and match[2] not in _HZ_PER_UNIT):
        raise InputError(f'cannot read the bandwidth "{text.strip()}". Write it as 400MHz or 2GHz.')
    return float(match[1]) * _HZ_PER_UNIT.get(match[2], 1e6 if float(match[1]) < 1e5 else 1.0)
