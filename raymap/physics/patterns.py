"""The gain of one antenna element, in its own frame: x is the boresight and z is up."""

import math
from collections.abc import Callable

import numpy as np

from raymap.arrays import FloatArray

Pattern = Callable[[FloatArray, FloatArray], FloatArray]
"""From the azimuth (-180 to 180) and the elevation (-90 to 90), in degrees, to the gain as a ratio."""

_DIPOLE_DIRECTIVITY = 1.640922
_HORN_FLOOR = 0.01
"""The gain away from the beam, -20 dBi."""
_GAUSSIAN_BEAM_DEG2 = 4 * math.degrees(2) ** 2 * math.log(2)
"""A narrow Gaussian beam's directivity times its two beamwidths."""


def isotropic(azimuth_deg: FloatArray, elevation_deg: FloatArray) -> FloatArray:
    return np.ones_like(azimuth_deg)


def dipole(azimuth_deg: FloatArray, elevation_deg: FloatArray) -> FloatArray:
    """Half a wavelength long, along z."""
    zenith = np.maximum(np.radians(90 - np.abs(elevation_deg)), 1e-30)
    return _DIPOLE_DIRECTIVITY * (np.sin(np.pi * np.sin(zenith / 2) ** 2) / np.sin(zenith)) ** 2


def tr38901(azimuth_deg: FloatArray, elevation_deg: FloatArray) -> FloatArray:
    """TR 38.901, Table 7.3-1: 8 dBi, 65 degrees wide, and at most 30 dB down."""
    return 10 ** (0.8 - np.minimum(12 * (azimuth_deg**2 + elevation_deg**2) / 65**2, 30) / 10)


def horn(gain_dbi: float | None, beamwidths_deg: tuple[float, float] | None) -> Pattern:
    """A Gaussian beam, from either value or both. One that is 360 degrees wide is even all round."""
    if beamwidths_deg is None:
        width_deg = min(math.sqrt(_GAUSSIAN_BEAM_DEG2 / 10 ** ((gain_dbi or 0.0) / 10)), 180.0)
        beamwidths_deg = width_deg, width_deg
    across_deg, upright_deg = math.inf if beamwidths_deg[0] == 360 else beamwidths_deg[0], beamwidths_deg[1]

    def shape(azimuth_deg: FloatArray, elevation_deg: FloatArray) -> FloatArray:
        return np.exp2(-4 * ((azimuth_deg / across_deg) ** 2 + (elevation_deg / upright_deg) ** 2))

    peak = (1 - _HORN_FLOOR) / efficiency(shape) if gain_dbi is None else 10 ** (gain_dbi / 10) - _HORN_FLOOR
    return lambda azimuth_deg, elevation_deg: _HORN_FLOOR + peak * shape(azimuth_deg, elevation_deg)


def from_grid(azimuths_deg: FloatArray, elevations_deg: FloatArray, gain_dbi: FloatArray) -> Pattern:
    """Linear in dB between the values (azimuth, elevation). Azimuths rise from 0 to below 360."""
    from scipy.interpolate import RegularGridInterpolator

    closed = RegularGridInterpolator(
        (np.append(azimuths_deg, azimuths_deg[0] + 360), elevations_deg), np.vstack([gain_dbi, gain_dbi[:1]])
    )

    def gain(azimuth_deg: FloatArray, elevation_deg: FloatArray) -> FloatArray:
        around_deg = (azimuth_deg - azimuths_deg[0]) % 360 + azimuths_deg[0]
        return 10 ** (closed((around_deg, np.clip(elevation_deg, *elevations_deg[[0, -1]]))) / 10)

    return gain


def from_cuts(gain_dbi: float, horizontal: FloatArray, vertical: FloatArray) -> Pattern:
    """From two cuts, each with rows of angle and loss in dB: clockwise from above, and downwards from ahead.

    In front the two losses add. Behind, the back of the vertical cut takes over.
    """

    def cut(rows: FloatArray, angle_deg: FloatArray | float) -> FloatArray:
        return np.asarray(np.interp(angle_deg, rows[:, 0], rows[:, 1], period=360))

    # A cut that misses the peak carries a loss that the other one shows too.
    twice_db = max(horizontal[:, 1].min(), vertical[:, 1].min())
    deepest_db = max(horizontal[:, 1].max(), vertical[:, 1].max())

    def gain(azimuth_deg: FloatArray, elevation_deg: FloatArray) -> FloatArray:
        behind = np.where(np.abs(azimuth_deg) > 90, np.cos(np.radians(azimuth_deg)) ** 2, 0.0)
        upright_db = (1 - behind) * cut(vertical, -elevation_deg) + behind * cut(
            vertical, 180 + elevation_deg
        )
        aside_db = cut(horizontal, -azimuth_deg) - (1 - behind) * twice_db - behind * cut(horizontal, 180.0)
        aside_db *= 1 - np.sin(np.radians(elevation_deg)) ** 8  # At a pole, the azimuth means nothing.
        return 10 ** ((gain_dbi - np.clip(upright_db + aside_db, 0.0, deepest_db)) / 10)

    return gain


def efficiency(pattern: Pattern) -> float:
    """The mean gain over the sphere, which is the share of the fed power that is radiated."""
    azimuth_deg, elevation_deg = np.meshgrid(np.arange(-179.75, 180, 0.5), np.arange(-89.75, 90, 0.5))
    return float(np.average(pattern(azimuth_deg, elevation_deg), weights=np.cos(np.radians(elevation_deg))))
