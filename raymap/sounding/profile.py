"""The steps before SAGE: the noise, its threshold, and the omnidirectional delay profile."""

from typing import NamedTuple

import numpy as np

from raymap.arrays import FloatArray
from raymap.sounding.recording import Spectra

_QUIET_SHARE = 0.25
"""Of all the taps, at least so many are taken to hold noise alone."""
_FALSE_ALARMS = 0.01
_TRIALS_PER_TAP = 8
"""A search between the taps and the beams gives the noise this many chances for each."""


class Profile(NamedTuple):
    delays_ns: FloatArray
    power: FloatArray
    """As an isotropic antenna would have it. It adds up to the link's gain, and is 0 below the threshold."""
    floor: float
    """The least `power` that passes the threshold."""


def noise_power(spectra: Spectra) -> float:
    """On one tone at one port. The power of noise is exponential, so a low quantile gives its mean."""
    power = _tap_powers(spectra)
    return float(max(np.quantile(power, _QUIET_SHARE) / -np.log(1 - _QUIET_SHARE), 1e-14 * power.max()))


def usual_threshold(spectra: Spectra) -> float:
    """Over the noise, as a ratio. Noise alone passes it in one recording of a hundred."""
    return float(np.log(spectra.values.size * _TRIALS_PER_TAP / _FALSE_ALARMS))


def omnidirectional_profile(spectra: Spectra, least_power: float, gain: float) -> Profile:
    """Each port's taps above `least_power`, added up, over the `gain` that the ports have together."""
    power = _tap_powers(spectra)
    scale = 1 / (gain * (np.abs(spectra.pulse * _window(spectra)) ** 2).sum() * len(spectra.pulse))
    delays_ns = spectra.origin_ns + np.arange(power.shape[1]) * spectra.resolution_ns
    return Profile(
        delays_ns, scale * np.where(power > least_power, power, 0.0).sum(axis=0), scale * least_power
    )


def _window(spectra: Spectra) -> FloatArray:
    """Hann's, which keeps a strong path's side lobes from passing for paths or for noise. It keeps the noise power."""
    window = np.hanning(len(spectra.tones_ghz) + 2)[1:-1]
    return np.asarray(window / np.linalg.norm(window))


def _tap_powers(spectra: Spectra) -> FloatArray:
    aligned = spectra.values * (np.exp(-1j * np.angle(spectra.pulse)) * _window(spectra))
    return np.asarray(np.abs(np.fft.ifft(aligned, norm="forward")) ** 2)
