"""Numbers that look random but follow from a particle's ancestry alone, so that no result needs a seed."""

from typing import Any

import numpy as np

from raymap.compiled import inlined

Key = Any
"""A 64-bit unsigned integer."""

GOLDEN = 0.6180339887498949
"""Steps of this size spread any number of points evenly round a circle."""

_STEP = np.uint64(0x9E3779B97F4A7C15)
_MIXER = np.uint64(0xD6E8FEB86659FD93)
_HALF = np.uint64(32)
_SPARE_BITS = np.uint64(11)


@inlined
def derived(key: Key, number: int) -> Key:
    mixed = key + np.uint64(number + 1) * _STEP
    mixed = (mixed ^ mixed >> _HALF) * _MIXER
    mixed = (mixed ^ mixed >> _HALF) * _MIXER
    return mixed ^ mixed >> _HALF


@inlined
def uniform(key: Key, number: int) -> float:
    """From 0 up to 1."""
    return float(np.int64(derived(key, number) >> _SPARE_BITS)) * 2.0**-53
