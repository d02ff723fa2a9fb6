"""The general forms of mean path loss in dB. Distance is the straight line between the antennas.

Equations are those of Rappaport et al. (2017). The close-in forms hold from 1 m on. With `rounded`, they take
free space at 1 m and 1 GHz as 32.4 dB, as most published models do, in place of the exact 32.448 dB.
"""

import numpy as np
from numpy.typing import ArrayLike

from raymap.arrays import FloatArray
from raymap.units import SPEED_OF_LIGHT_M_S

__all__ = [
    "alpha_beta_gamma",
    "close_in",
    "close_in_frequency",
    "close_in_height",
    "dual_alpha_beta_gamma",
    "dual_close_in_frequency",
    "floating_intercept",
    "free_space",
]


def free_space(distance_m: ArrayLike, frequency_hz: ArrayLike) -> FloatArray:
    """Friis' loss between isotropic antennas."""
    return 20 * np.log10(4 * np.pi / SPEED_OF_LIGHT_M_S * np.multiply(distance_m, frequency_hz, dtype=float))


def close_in(
    distance_m: ArrayLike, frequency_hz: ArrayLike, n: ArrayLike, *, rounded: bool = False
) -> FloatArray:
    """The close-in (CI) form: free space to 1 m, then the exponent n. Eq. 2."""
    anchor_db = (
        32.4 + 20 * np.log10(np.divide(frequency_hz, 1e9)) if rounded else free_space(1.0, frequency_hz)
    )
    return anchor_db + 10 * np.asarray(n) * np.log10(distance_m)


def close_in_frequency(
    distance_m: ArrayLike,
    frequency_hz: ArrayLike,
    n: float,
    b: float,
    f0_ghz: float,
    *,
    rounded: bool = False,
) -> FloatArray:
    """The CIF form: the exponent is n at f0, and changes linearly with frequency. Eq. 4."""
    return close_in(distance_m, frequency_hz, _tilted(n, b, frequency_hz, f0_ghz * 1e9), rounded=rounded)


def close_in_height(
    distance_m: ArrayLike,
    frequency_hz: ArrayLike,
    tx_height_m: ArrayLike,
    n: float,
    b: float,
    h0_m: float,
    *,
    rounded: bool = False,
) -> FloatArray:
    """The CIH form: the exponent is n at h0, and changes linearly with the mast's height. Eqs. 20 and 21."""
    return close_in(distance_m, frequency_hz, _tilted(n, b, tx_height_m, h0_m), rounded=rounded)


def floating_intercept(distance_m: ArrayLike, slope: float, intercept_db: float) -> FloatArray:
    """The floating-intercept (FI) form, for one frequency: 10 `slope` dB a decade."""
    return intercept_db + 10 * slope * np.log10(distance_m)


def alpha_beta_gamma(
    distance_m: ArrayLike, frequency_hz: ArrayLike, alpha: float, beta: float, gamma: float
) -> FloatArray:
    """The ABG form: exponents alpha of distance and gamma of frequency; beta dB at 1 m and 1 GHz. Eq. 5."""
    return floating_intercept(distance_m, alpha, beta) + 10 * gamma * np.log10(np.divide(frequency_hz, 1e9))


def dual_close_in_frequency(
    distance_m: ArrayLike,
    frequency_hz: ArrayLike,
    n1: float,
    b1: float,
    n2: float,
    b2: float,
    f0_ghz: float,
    breakpoint_m: float,
) -> FloatArray:
    """The CIF form with a second exponent beyond a breakpoint. Eq. 6."""
    near_db = close_in_frequency(np.minimum(distance_m, breakpoint_m), frequency_hz, n1, b1, f0_ghz)
    return near_db + 10 * _tilted(n2, b2, frequency_hz, f0_ghz * 1e9) * _decades_beyond(
        distance_m, breakpoint_m
    )


def dual_alpha_beta_gamma(
    distance_m: ArrayLike,
    frequency_hz: ArrayLike,
    alpha1: float,
    beta: float,
    gamma: float,
    alpha2: float,
    breakpoint_m: float,
) -> FloatArray:
    """The ABG form with a second exponent beyond a breakpoint. Eq. 7."""
    near_db = alpha_beta_gamma(np.minimum(distance_m, breakpoint_m), frequency_hz, alpha1, beta, gamma)
    return near_db + 10 * alpha2 * _decades_beyond(distance_m, breakpoint_m)


def _tilted(n: float, b: float, value: ArrayLike, reference: float) -> FloatArray:
    return n * (1 + b * (np.divide(value, reference) - 1))


def _decades_beyond(distance_m: ArrayLike, breakpoint_m: float) -> FloatArray:
    return np.log10(np.maximum(distance_m, breakpoint_m) / breakpoint_m)
