"""A seeded Gaussian field over the plane, with the exponential correlation of TR 38.901, eq. 7.4-5."""

import numpy as np

from raymap.arrays import FloatArray

_WAVES = 384
_CHUNK_POINTS = 128  # Keeps the table of phases in the processor's cache.
_GOLDEN_TURN = (np.sqrt(5) - 1) / 2


def gaussian_field(points_m: FloatArray, correlation_m: float, seed: np.random.SeedSequence) -> FloatArray:
    """Standard normal values at points (n, 2), correlated as exp(-distance / correlation_m).

    The field is a sum of plane waves, so a point's value depends on no other point, and needs no grid.
    """
    random = np.random.default_rng(seed)
    # One wave from each equal share of the spectrum, whose radial distribution is 1 - (1 + (kL)^2)^(-1/2).
    remaining = (np.arange(_WAVES) + 1 - random.random(_WAVES)) / _WAVES
    cycles_per_m = np.sqrt(remaining**-2 - 1) / (2 * np.pi * correlation_m)
    heading = np.pi * (random.random() + _GOLDEN_TURN * np.arange(_WAVES))
    along_x, along_y = cycles_per_m * np.cos(heading), cycles_per_m * np.sin(heading)
    start = random.random(_WAVES)

    values = np.empty(len(points_m))
    for first in range(0, len(points_m), _CHUNK_POINTS):
        chunk = slice(first, first + _CHUNK_POINTS)
        cycles = points_m[chunk, :1] * along_x + points_m[chunk, 1:] * along_y + start
        cycles -= np.rint(cycles)  # What is left fits single precision, whose cosine is far quicker.
        values[chunk] = np.cos(np.float32(2 * np.pi) * cycles.astype(np.float32)).sum(axis=1)
    return values * np.sqrt(2 / _WAVES)
