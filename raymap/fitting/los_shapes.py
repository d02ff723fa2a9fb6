"""The LOS-probability forms in terms of free parameters.

The published curves are continuous to within their rounding, so the fitted ones are made so: the level at
which a second piece starts follows from the first piece.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from raymap.arrays import FloatArray
from raymap.models import los_forms


class Shape(NamedTuple):
    function: Callable[..., FloatArray]
    free: tuple[str, ...]
    """The parameters that are searched for. All are positive; those that end in `_m` are lengths."""
    complete: Callable[..., dict[str, float]] = dict
    """From the free parameters to all the function's arguments."""


def _floor(d1_m: float, decay_m: float, span_m: float) -> dict[str, float]:
    return {"d1_m": d1_m, "decay_m": decay_m, "d2_m": d1_m + span_m, "floor": np.exp(-span_m / decay_m)}


def _second_piece(d1_m: float, decay1_m: float, span_m: float, decay2_m: float) -> dict[str, float]:
    level = np.exp(-span_m / decay1_m)
    return {"d1_m": d1_m, "decay1_m": decay1_m, "d2_m": d1_m + span_m, "decay2_m": decay2_m, "level": level}


def _a1(d1_m: float, b: float) -> dict[str, float]:
    return {"d1_m": d1_m, "a": 1 + b * np.log10(d1_m), "b": b}


SHAPES = {
    "d1_d2": Shape(los_forms.d1_d2, ("d1_m", "d2_m")),
    "nyu_squared": Shape(los_forms.nyu_squared, ("d1_m", "d2_m")),
    "exponential": Shape(los_forms.exponential, ("d1_m", "decay_m")),
    "exponential_floor": Shape(los_forms.exponential_floor, ("d1_m", "decay_m", "span_m"), _floor),
    "two_exponentials": Shape(
        los_forms.two_exponentials, ("d1_m", "decay1_m", "span_m", "decay2_m"), _second_piece
    ),
    "winner_a1": Shape(los_forms.winner_a1, ("d1_m", "b"), _a1),
}
