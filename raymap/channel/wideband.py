"""The frequency response of many sets of paths, each with delays of its own.

Summing every path on every subcarrier would take seconds for a large array. Instead each path is smeared onto
a grid of delays with a Gaussian, and one FFT and a division undo the smear: a non-uniform FFT, good to 1e-8.
"""

import math
from collections.abc import Iterable

import numpy as np

from raymap.arrays import ComplexArray, FloatArray
from raymap.compiled import kernel

_REACH = 9
"""In grid steps, to each side."""
_SHARPNESS = 0.75 * math.pi / _REACH
"""Of the Gaussian exp(-sharpness steps^2). On a grid that is twice as fine as needed, it balances the errors."""


def subcarrier_offsets_hz(bandwidth_hz: float, count: int) -> FloatArray:
    """From the carrier, which is subcarrier `count // 2`."""
    return (np.arange(count, dtype=float) - count // 2) * (bandwidth_hz / count)


def frequency_response(
    lots: Iterable[tuple[ComplexArray, FloatArray]], rows: int, bandwidth_hz: float, count: int
) -> ComplexArray:
    """(rows, count), from lots of amplitudes and delays in seconds, both (rows, paths)."""
    from scipy.fft import fft, next_fast_len

    size = next_fast_len(max(2 * count, 2 * _REACH))
    grid = np.zeros((rows, size), np.complex128)
    bell = np.exp(-_SHARPNESS * np.arange(1 - _REACH, _REACH + 1) ** 2)
    for amplitudes, delays_s in lots:
        places = np.ascontiguousarray(delays_s * (bandwidth_hz / count * size))
        _smear(np.ascontiguousarray(amplitudes), places, bell, grid)
    tones = np.arange(count) - count // 2
    smear = math.sqrt(math.pi / _SHARPNESS) * np.exp(-((np.pi * tones / size) ** 2) / _SHARPNESS)
    return np.asarray(fft(grid, overwrite_x=True)[:, tones] / smear)


@kernel
def _smear(amplitudes: ComplexArray, places: FloatArray, bell: FloatArray, grid: ComplexArray) -> None:
    size = grid.shape[1]
    for row in range(len(grid)):
        for path in range(amplitudes.shape[1]):
            whole = math.floor(places[row, path])
            part, amplitude = places[row, path] - whole, amplitudes[row, path]
            # The Gaussian splits into the bell and a geometric series, which saves an exponential for each step.
            ratio = math.exp(2.0 * _SHARPNESS * part)
            series = math.exp(-_SHARPNESS * part * (part + 2.0 * (_REACH - 1)))
            slot = (whole + 1 - _REACH) % size
            for height in bell:
                weight = height * series
                grid[row, slot] += complex(amplitude.real * weight, amplitude.imag * weight)
                series, slot = series * ratio, slot + 1 if slot + 1 < size else 0
