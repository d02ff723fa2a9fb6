"""The geometry and frequency of links, and the ranges of them that a model was published for."""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from raymap.arrays import FloatArray
from raymap.errors import InputError, warn
from raymap.units import check_frequency

Range = tuple[float, float]

# Keeps a logarithm finite with the receiver at, or right below, the transmitter.
_LEAST_DISTANCE_M = 0.01


class Link(NamedTuple):
    """Arrays that broadcast against each other."""

    distance_2d_m: FloatArray
    distance_3d_m: FloatArray
    frequency_hz: FloatArray
    tx_height_m: FloatArray
    rx_height_m: FloatArray

    @property
    def frequency_ghz(self) -> FloatArray:
        return self.frequency_hz / 1e9


def make_link(
    distance_m: ArrayLike, frequency_hz: ArrayLike, tx_height_m: ArrayLike, rx_height_m: ArrayLike
) -> Link:
    """Checked links from their distance along the ground."""
    tx_m, rx_m = positive(tx_height_m, "a transmitter's height"), positive(rx_height_m, "a receiver's height")
    ground_m = positive(distance_m, "a distance", or_zero=True)
    direct_m = np.hypot(ground_m, tx_m - rx_m)
    ground_m, direct_m = np.maximum(ground_m, _LEAST_DISTANCE_M), np.maximum(direct_m, _LEAST_DISTANCE_M)
    return Link(ground_m, direct_m, frequencies(frequency_hz), tx_m, rx_m)


def positive(values: ArrayLike, what: str, or_zero: bool = False) -> FloatArray:
    """The values as an array, if all are finite and above zero."""
    array = np.asarray(values, dtype=float)
    good = np.isfinite(array) & (array >= 0 if or_zero else array > 0)
    if not good.all():
        bound = "0 or more" if or_zero else "above 0"
        raise InputError(
            f"{what} of {array[~good].flat[0]:g} is not possible. Give a finite number, {bound}."
        )
    return array


def frequencies(frequency_hz: ArrayLike) -> FloatArray:
    """Frequencies as an array, unless they were plainly not given in Hz."""
    array = positive(frequency_hz, "a frequency")
    if array.size and array.min() < 1e6:
        check_frequency(float(array.min()))
    return array


@dataclass(frozen=True)
class Validity:
    """The ranges that a model's source states. None where it states none."""

    frequency_ghz: Range | None = None
    distance_2d_m: Range | None = None
    distance_3d_m: Range | None = None
    tx_height_m: Range | None = None
    rx_height_m: Range | None = None

    def __str__(self) -> str:
        return "; ".join(_describe(quantity, bounds) for quantity, bounds in self._ranges().items())

    def _check(self, name: str, **quantities: FloatArray) -> None:
        """Warn, once, if any of the quantities leaves its range."""
        breaches = []
        for quantity, (low, high) in self._ranges().items():
            values = quantities.get(quantity, np.empty(0))
            if values.size and (values.min() < low * (1 - 1e-9) or values.max() > high * (1 + 1e-9)):
                worst = values.min() if values.min() < low else values.max()
                breaches.append(f"{_describe(quantity, (low, high))}, not {worst:.4g} {_WORDS[quantity][1]}")
        if breaches:
            warn(f"{name} is published for {'; and for '.join(breaches)}. The result is an extrapolation.")

    def _ranges(self) -> dict[str, Range]:
        return {field.name: bounds for field in fields(self) if (bounds := getattr(self, field.name))}


_WORDS = {
    "frequency_ghz": ("", "GHz"),
    "distance_2d_m": ("2D distance ", "m"),
    "distance_3d_m": ("3D distance ", "m"),
    "tx_height_m": ("transmitter height ", "m"),
    "rx_height_m": ("receiver height ", "m"),
}


def _describe(quantity: str, bounds: Range) -> str:
    (label, unit), (low, high) = _WORDS[quantity], bounds
    span = f"{low:g}" if low == high else f"from {low:g}" if np.isinf(high) else f"{low:g} to {high:g}"
    return f"{label}{span} {unit}"
