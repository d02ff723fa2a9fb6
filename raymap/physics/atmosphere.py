"""The air's gases and rain, from the ground up."""

import math
from functools import cached_property

import numpy as np

from raymap.arrays import FloatArray
from raymap.physics.gases import Weather, gases_db_per_km

LOWEST_LAYER_M = 100.0
"""Up to here the air is that at the ground."""
RAIN_HEIGHT_M = 2700.0
"""0.36 km above the freezing level of the standard atmosphere, by the rule of ITU-R P.839."""

# The standard atmosphere of ITU-R P.835-6, section 1.
_BENDS_KM = (0, 11, 20, 32, 47, 51, 71, 84.852)
_BENDS_KELVIN = (288.15, 216.65, 216.65, 228.65, 270.65, 270.65, 214.65, 186.946)
_GROUND_HPA = 1013.25
_HYDROSTATIC_KELVIN_PER_KM = 34.1632
_GROUND_VAPOUR_G_M3 = 7.5
_VAPOUR_SCALE_KM = 2.0
_EARTH_RADIUS_KM = 6356.766
_LEVELS_M = np.arange(0.0, 100_001.0, LOWEST_LAYER_M)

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


class Air:
    """In one band. Heights count from the ground, which is at sea level."""

    def __init__(self, frequency_hz: float, *, has_gases: bool, rain_mm_h: float) -> None:
        self._frequency_hz = frequency_hz
        self._has_gases = has_gases
        self._rain_mm_h = rain_mm_h
        self.ground_db_per_m = float(self._db_per_m(_LEVELS_M[:1])[0])

    def mean_db_per_m(self, one_m: FloatArray, other_m: FloatArray) -> FloatArray:
        """Along straight lines between two heights."""
        low_m = np.maximum(np.minimum(one_m, other_m), 0.0)
        high_m = np.maximum(np.maximum(one_m, other_m), low_m + 1.0)
        low_db, high_db = (np.interp(each, _LEVELS_M, self._zenith_db) for each in (low_m, high_m))
        return np.asarray((high_db - low_db) / (high_m - low_m))

    @cached_property
    def _zenith_db(self) -> FloatArray:
        """Straight up to each level."""
        layers_db = LOWEST_LAYER_M * self._db_per_m(_LEVELS_M[:-1] + LOWEST_LAYER_M / 2)
        layers_db[0] = LOWEST_LAYER_M * self.ground_db_per_m
        return np.append(0.0, np.cumsum(layers_db))

    def _db_per_m(self, heights_m: FloatArray) -> FloatArray:
        db_per_km = rain_db_per_km(self._frequency_hz, self._rain_mm_h) * (heights_m < RAIN_HEIGHT_M)
        if self._has_gases:
            db_per_km += gases_db_per_km(self._frequency_hz, _standard_weather(heights_m / 1000))
        return db_per_km / 1000


def _standard_weather(heights_km: FloatArray) -> Weather:
    """At heights that rise from the ground in small steps."""
    geopotential_km = _EARTH_RADIUS_KM * heights_km / (_EARTH_RADIUS_KM + heights_km)
    kelvin = np.interp(geopotential_km, _BENDS_KM, _BENDS_KELVIN)
    steps_km = np.diff(geopotential_km, prepend=0.0)
    midway_kelvin = np.interp(geopotential_km - steps_km / 2, _BENDS_KM, _BENDS_KELVIN)
    total_hpa = _GROUND_HPA * np.exp(-_HYDROSTATIC_KELVIN_PER_KM * np.cumsum(steps_km / midway_kelvin))
    vapour_hpa = _GROUND_VAPOUR_G_M3 * np.exp(-heights_km / _VAPOUR_SCALE_KM) * kelvin / 216.7
    return Weather(total_hpa - vapour_hpa, vapour_hpa, kelvin)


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
