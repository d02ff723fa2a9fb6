"""What a sounder recorded at one position, and the same over frequency. Delays are in ns, and tones in GHz."""

from typing import NamedTuple

import numpy as np

from raymap.arrays import ComplexArray, FloatArray
from raymap.errors import InputError, warn

_WEAKEST_TONE = 0.01
"""Of a pulse's power at its strongest. The band ends there."""
_LEAST_TONES = 8
_STEADY_SHARE = 0.8
_BAND_EDGE_SHARE = 0.2


class Recording(NamedTuple):
    label: str
    responses: ComplexArray
    """(snapshot, pointing, element, tap). A path's peak is its amplitude through the antenna."""
    first_delay_ns: float
    step_ns: float
    azimuths_deg: FloatArray
    elevations_deg: FloatArray
    pulse: ComplexArray | None
    """The sounder's own response, back to back."""
    frequency_hz: float | None
    bandwidth_hz: float | None


class Spectra(NamedTuple):
    values: ComplexArray
    """(port, tone), where the ports run through the elements of one pointing, then the next."""
    tones_ghz: FloatArray
    """From the carrier, evenly spaced."""
    pulse: ComplexArray
    """What a path of amplitude 1 gives at the delay `origin_ns`."""
    origin_ns: float

    @property
    def period_ns(self) -> float:
        return float(1 / (self.tones_ghz[1] - self.tones_ghz[0]))

    @property
    def resolution_ns(self) -> float:
        return self.period_ns / len(self.tones_ghz)

    def delayed(self, delays_ns: FloatArray) -> ComplexArray:
        """(delay, tone), for delays after the origin."""
        return np.asarray(self.pulse * np.exp(-2j * np.pi * np.outer(delays_ns, self.tones_ghz)))


def spectra_of(recording: Recording, bandwidth_hz: float | None) -> Spectra:
    """The tones within the band. Without a pulse, the band is flat."""
    taps = recording.responses.shape[-1]
    tones_ghz = np.fft.fftshift(np.fft.fftfreq(taps, recording.step_ns))
    values = np.fft.fftshift(np.fft.fft(_averaged(recording).reshape(-1, taps)), axes=1)
    inside = np.ones(taps, bool)
    if bandwidth_hz is not None:
        if bandwidth_hz * recording.step_ns > 1.01e9:
            raise InputError(
                f"{recording.label}: taps {recording.step_ns:g} ns apart cannot hold a band of "
                f"{bandwidth_hz / 1e6:g} MHz. Check the bandwidth, and the unit of the delays."
            )
        inside = np.abs(tones_ghz + 1e-9) <= bandwidth_hz / 2e9
    if recording.pulse is None:
        pulse = np.full(taps, taps / max(inside.sum(), 1), complex)
    else:
        pulse = np.fft.fftshift(np.fft.fft(recording.pulse, taps))
        strong = np.flatnonzero(np.abs(pulse) ** 2 >= _WEAKEST_TONE * np.abs(pulse).max() ** 2)
        inside &= (tones_ghz >= tones_ghz[strong[0]]) & (tones_ghz <= tones_ghz[strong[-1]])
    if inside.sum() < _LEAST_TONES:
        raise InputError(
            f"{recording.label}: the band holds fewer than {_LEAST_TONES} taps. Check its width."
        )
    if recording.pulse is None:
        _warn_unless_flat(recording.label, values[:, inside])
    origin_ns = recording.first_delay_ns if recording.pulse is None else 0.0
    return Spectra(values[:, inside], tones_ghz[inside], pulse[inside], origin_ns)


def _averaged(recording: Recording) -> ComplexArray:
    """The mean of the snapshots, if their phase holds still."""
    snapshots = recording.responses.reshape(len(recording.responses), -1)
    mean = snapshots.mean(axis=0, dtype=complex)
    first = snapshots[0].astype(complex)
    peaks = np.abs(first) >= 0.7 * np.abs(first).max()
    if (np.abs(mean[peaks]) ** 2).sum() >= _STEADY_SHARE * (np.abs(snapshots[:, peaks]) ** 2).mean(
        axis=0
    ).sum():
        return np.asarray(mean)
    warn(f"{recording.label}: the phase drifts from one snapshot to the next, so only the first is used.")
    return first


def _warn_unless_flat(label: str, values: ComplexArray) -> None:
    power = (np.abs(values) ** 2).mean(axis=0)
    edge = max(len(power) // 10, 1)
    if max(power[:edge].mean(), power[-edge:].mean()) < _BAND_EDGE_SHARE * power.mean():
        warn(
            f"{label}: the spectrum falls off at both ends, though it is taken as flat. That makes false paths "
            "beside the true ones. Give --bandwidth, or add the sounder's own response to the file as `pulse`."
        )
