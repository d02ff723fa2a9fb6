"""The general forms of LOS probability, against distance along the ground.

Equations are those of Haneda et al. (2016), indoor and outdoor.
"""

import numpy as np
from numpy.typing import ArrayLike

from raymap.arrays import FloatArray

__all__ = ["d1_d2", "exponential", "exponential_floor", "nyu_squared", "two_exponentials", "winner_a1"]


def d1_d2(distance_m: ArrayLike, d1_m: float, d2_m: float) -> FloatArray:
    """The 3GPP and ITU form: certain up to d1, and d1/d far away. Outdoor, eq. 2."""
    far = -np.expm1(-np.divide(distance_m, d2_m))
    return 1 - far * (1 - d1_m / np.maximum(distance_m, d1_m))


def nyu_squared(distance_m: ArrayLike, d1_m: float, d2_m: float) -> FloatArray:
    """The square of the d1/d2 form. Outdoor, eq. 3."""
    return d1_d2(distance_m, d1_m, d2_m) ** 2


def uma_height_factor(distance_m: ArrayLike, rx_height_m: ArrayLike) -> FloatArray:
    """The factor 1 + C for receivers on upper floors. Outdoor, eqs. 5 and 6, with the cube of TR 38.901."""
    ground_m = np.asarray(distance_m, dtype=float)
    by_distance = np.where(ground_m > 18, 1.25e-6 * ground_m**3 * np.exp(-ground_m / 150), 0.0)
    return 1 + (np.maximum(np.subtract(rx_height_m, 13), 0) / 10) ** 1.5 * by_distance


def exponential(distance_m: ArrayLike, d1_m: float, decay_m: float) -> FloatArray:
    """Certain up to d1, then decaying: WINNER II B3 and TR 38.901 RMa. Indoor, Table I."""
    return np.exp(-np.maximum(np.subtract(distance_m, d1_m), 0) / decay_m)


def exponential_floor(
    distance_m: ArrayLike, d1_m: float, decay_m: float, d2_m: float, floor: float
) -> FloatArray:
    """The ITU indoor form: exponential, and constant from d2 on. Indoor, Table I."""
    return np.where(np.less(distance_m, d2_m), exponential(distance_m, d1_m, decay_m), floor)


def two_exponentials(
    distance_m: ArrayLike, d1_m: float, decay1_m: float, d2_m: float, decay2_m: float, level: float
) -> FloatArray:
    """The 5GCM and 3GPP office form: a second exponential starts at d2, from `level`. Indoor, eq. 1."""
    near, far = exponential(distance_m, d1_m, decay1_m), level * exponential(distance_m, d2_m, decay2_m)
    return np.where(np.less(distance_m, d2_m), near, far)


def winner_a1(distance_m: ArrayLike, d1_m: float, a: float, b: float) -> FloatArray:
    """The WINNER II A1 form, held at 0 where it would turn negative. Indoor, Table I."""
    inner = a - b * np.log10(np.maximum(distance_m, d1_m))
    return np.where(np.greater(distance_m, d1_m), np.clip(1 - 0.9 * np.cbrt(1 - inner**3), 0, 1), 1.0)
