"""From the plain values that a user gives to checked ones."""

from typing import Any

import numpy as np

from raymap.checks import whole_number
from raymap.errors import InputError
from raymap.units import check_frequency, parse_frequencies


def path_limit(value: Any) -> int | None:
    if value is not None and whole_number(value, "max_paths") == 0:
        raise InputError("max_paths is 0, but must be 1 or more. Leave it out to keep all.")
    return value and int(value)


def as_frequencies(given: Any) -> list[float]:
    if isinstance(given, str):
        return list(dict.fromkeys(parse_frequencies(given)))
    try:
        values = [] if given is None else np.ravel(np.asarray(given, dtype=float)).tolist()
    except (TypeError, ValueError):
        values = []
    if not values:
        raise InputError("give the frequency in Hz, such as frequency_hz=28e9, or a list of them.")
    return list(dict.fromkeys(map(check_frequency, values)))
