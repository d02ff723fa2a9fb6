"""Absorption by oxygen and rain."""

import math

import numpy as np

_OXYGEN_GHZ = range(52, 69)
_OXYGEN_DB_PER_KM = (0, 1, 2.2, 4, 6.6, 9.7, 12.6, 14.6, 15, 14.6, 14.3, 10.5, 6.8, 3.9, 1.9, 1, 0)

# Gaussians (height, centre, width) in log f, then a line's slope and intercept.
_RAIN_LOG_K = (
    (
        (-3.80595, 0.56934, 0.81061),
        (-3.44965, -0.22911, 0.51059),
        (-0.39902, 0.73042, 0.11899),
        (0.50167, 1.07319, 0.27195),
    ),
    -0.16398,
    0.63297,
)
_RAIN_EXPONENT = (
    (
        (-0.07771, 2.33840, -0.76284),
        (0.56727, 0.95545, 0.54039),
        (-0.20238, 1.14520, 0.26809),
        (-48.2991, 0.791669, 0.116226),
        (48.5833, 0.791459, 0.116479),
    ),
    -0.053739,
    0.83433,
)


def oxygen_db_per_km(frequency_hz: float) -> float:
    """TR 38.901, Table 7.6.1-1."""
    return float(np.interp(frequency_hz / 1e9, _OXYGEN_GHZ, _OXYGEN_DB_PER_KM))


def rain_db_per_km(frequency_hz: float, rate_mm_h: float) -> float:
    """For vertical polarisation on a level path. ITU-R P.838-3, which starts at 1 GHz."""
    log_f = math.log10(max(frequency_hz / 1e9, 1.0))
    log_k, exponent = (
        sum(height * math.exp(-(((log_f - centre) / width) ** 2)) for height, centre, width in gaussians)
        + slope * log_f
        + intercept
        for gaussians, slope, intercept in (_RAIN_LOG_K, _RAIN_EXPONENT)
    )
    return float(10**log_k * rate_mm_h**exponent)
