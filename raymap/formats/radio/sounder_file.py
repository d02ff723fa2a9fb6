"""A sounder's responses at one position, from a NumPy, MATLAB or CSV file. docs/sounding.md lists the names."""

import os
from collections.abc import Mapping
from itertools import permutations
from typing import Any

import numpy as np

from raymap.arrays import ComplexArray, FloatArray
from raymap.errors import InputError, warn
from raymap.formats.files.named_arrays import named_arrays
from raymap.formats.files.text import read_bytes
from raymap.formats.radio.sounder_table import read_sounder_table
from raymap.formats.tables.columns import key_of
from raymap.sounding.recording import Recording

_RESPONSE = dict.fromkeys(("response", "responses", "cir", "h"), 1.0)
_DELAY_NS = {"delay_ns": 1.0, "delays_ns": 1.0, "tau_ns": 1.0, "delay_s": 1e9, "delays_s": 1e9, "tau_s": 1e9}
_SAMPLE_RATE_HZ = {"sample_rate_hz": 1.0, "sample_rate": 1.0, "fs": 1.0}
_FREQUENCY_HZ = {"frequency_hz": 1.0, "frequencies_hz": 1.0, "frequency_ghz": 1e9, "fc": 1.0}
_BANDWIDTH_HZ = {"bandwidth_hz": 1.0, "bandwidth_mhz": 1e6}
_AZIMUTH_DEG = {"azimuth_deg": 1.0, "azimuth": 1.0, "az": 1.0, "azimuth_rad": 180 / np.pi}
_ELEVATION_DEG = {"elevation_deg": 1.0, "elevation": 1.0, "el": 1.0, "elevation_rad": 180 / np.pi}
"""Each quantity's names, with the factor into its unit."""
_UNEVEN_STEPS = 0.1


class _Arrays:
    def __init__(self, arrays: Mapping[str, Any], label: str) -> None:
        self.label = label
        self._names = ", ".join(map(str, arrays)) or "nothing"
        self._arrays = {key_of(str(name)): value for name, value in arrays.items()}

    def fault(self, text: str) -> InputError:
        return InputError(f"{self.label}: {text}")

    def missing(self, what: str) -> InputError:
        return self.fault(f"there is no {what}. It holds {self._names}.")

    def numbers(self, names: Mapping[str, float]) -> Any:
        """None if there is none of the names."""
        for name, factor in names.items():
            if key_of(name) not in self._arrays:
                continue
            try:
                values = np.asarray(self._arrays[key_of(name)])
            except ValueError:
                values = np.empty(0)
            if values.dtype.kind not in "iufc" or values.size == 0 or not np.isfinite(values).all():
                raise self.fault(f"{name} must be an array of finite numbers. Mend or remove what is not.")
            return values if factor == 1 else values * factor
        return None

    def axis(self, names: Mapping[str, float]) -> FloatArray | None:
        values = self.numbers(names)
        return None if values is None else np.ravel(values.real).astype(float)


def read_recording(source: str | os.PathLike[str] | Mapping[str, Any], elements: int) -> Recording:
    """`elements` is how many the antenna has."""
    if isinstance(source, Mapping):
        arrays = _Arrays(source, "the responses")
    elif isinstance(source, str | os.PathLike):
        named = named_arrays(read_bytes(source), str(source))
        arrays = _Arrays(read_sounder_table(source) if named is None else named, str(source))
    else:
        raise InputError(
            'the responses must be a file, or arrays by name: {"response": h, "delay_ns": delays}.'
        )
    if (responses := arrays.numbers(_RESPONSE)) is None:
        raise arrays.missing("array called response, cir or h")
    if not np.iscomplexobj(responses) or not responses.imag.any():
        raise arrays.fault("the responses have no phase. SAGE needs complex ones, and not their magnitudes.")

    delays_ns = arrays.axis(_DELAY_NS)
    frequencies_hz = arrays.axis(_FREQUENCY_HZ)
    rate_hz = arrays.axis(_SAMPLE_RATE_HZ)
    is_spectrum = delays_ns is None and frequencies_hz is not None and len(frequencies_hz) > 1
    along = frequencies_hz if is_spectrum else delays_ns
    if along is None and (rate_hz is None or rate_hz[0] < 1e3):
        raise arrays.missing("delay_ns, delay_s, sample_rate_hz or list of frequencies_hz")
    responses, azimuths_deg, elevations_deg = _arranged(arrays, responses, elements, along)
    if len(responses) > 1 and responses.shape[1:3] == (1, 1) and arrays.axis(_AZIMUTH_DEG) is None:
        raise arrays.missing(f"azimuth_deg for its {len(responses)} responses, and the antenna is no array")

    pulse = arrays.numbers({"pulse": 1.0})
    if pulse is not None and (pulse.size > responses.shape[-1] or not pulse.any()):
        raise arrays.fault("the pulse must be one response, no longer than the others, and not all 0.")
    if along is None:
        assert rate_hz is not None
        step_ns = 1e9 / rate_hz[0]
    elif is_spectrum:
        step_ns = 1e9 / (_step(arrays, along, "frequencies") * len(along))
        responses, pulse = (each if each is None else _over_delay(each) for each in (responses, pulse))
    else:
        step_ns = _step(arrays, along, "delays")
    if not 1e-3 <= step_ns <= 1e4:
        raise arrays.fault(f"its taps are {step_ns:.3g} ns apart, which no sounder's are. Check the unit.")
    bandwidth_hz = arrays.axis(_BANDWIDTH_HZ)
    return Recording(
        label=arrays.label,
        responses=responses,
        first_delay_ns=0.0 if delays_ns is None else float(delays_ns[0]),
        step_ns=step_ns,
        azimuths_deg=azimuths_deg,
        elevations_deg=elevations_deg,
        pulse=None if pulse is None else pulse.ravel(),
        frequency_hz=None if frequencies_hz is None else float(frequencies_hz[len(frequencies_hz) // 2]),
        bandwidth_hz=None if bandwidth_hz is None else float(bandwidth_hz[0]),
    )


def _over_delay(spectra: ComplexArray) -> ComplexArray:
    spectra = spectra.ravel() if spectra.ndim < 4 else spectra
    return np.fft.ifft(np.fft.ifftshift(spectra, axes=-1))


def _step(arrays: _Arrays, values: FloatArray, what: str) -> float:
    step = float(values[-1] - values[0]) / max(len(values) - 1, 1)
    if step <= 0 or np.abs(values - values[0] - step * np.arange(len(values))).max() > _UNEVEN_STEPS * step:
        raise arrays.fault(f"the {what} must rise in even steps. Give them with more digits, or resample.")
    return step


def _arranged(
    arrays: _Arrays, responses: ComplexArray, elements: int, along: FloatArray | None
) -> tuple[ComplexArray, FloatArray, FloatArray]:
    """The responses as (snapshot, pointing, element, tap), with each pointing's azimuth and elevation.

    The axes are known by their lengths. Of two that are equally long, the earlier has the earlier part here.
    """
    azimuths_deg, elevations_deg = _angles(arrays)
    grid = [each.ravel() for each in np.meshgrid(azimuths_deg, elevations_deg, indexing="ij")]
    readings: list[tuple[tuple[int, ...], list[FloatArray]]] = [
        ((len(azimuths_deg), len(elevations_deg)), grid)
    ]
    if len(azimuths_deg) == len(elevations_deg) > 1:
        readings.append(((len(azimuths_deg),), [azimuths_deg, elevations_deg]))
    responses = np.squeeze(responses)
    taps = max(responses.shape, default=1) if along is None else len(along)
    for counts, angles_deg in readings:
        wanted = tuple(count for count in (*counts, elements, taps) if count > 1)
        if responses.ndim - len(wanted) not in (0, 1):
            continue
        for order in permutations(range(responses.ndim)):
            if tuple(responses.shape[axis] for axis in order)[responses.ndim - len(wanted) :] == wanted:
                shape = -1, len(angles_deg[0]), elements, taps
                return responses.transpose(order).reshape(shape), angles_deg[0], angles_deg[1]
    raise arrays.fault(
        f"the responses have the shape {responses.shape}, which does not fit {len(azimuths_deg)} azimuths, "
        f"{len(elevations_deg)} elevations, an antenna of {elements} elements and {taps} taps. Check the angles, "
        "and --antenna."
    )


def _angles(arrays: _Arrays) -> tuple[FloatArray, FloatArray]:
    azimuths_deg = arrays.axis(_AZIMUTH_DEG)
    elevations_deg = arrays.axis(_ELEVATION_DEG)
    if elevations_deg is None:
        zeniths_deg = arrays.axis({"zenith_deg": 1.0})
        elevations_deg = np.zeros(1) if zeniths_deg is None else 90 - zeniths_deg
    if np.abs(elevations_deg).max() > 90:
        raise arrays.fault(
            "an elevation is beyond 90 degrees. If they count from above, call them zenith_deg."
        )
    if azimuths_deg is not None and len(np.unique(azimuths_deg)) > 8 and np.abs(azimuths_deg).max() < 6.3:
        warn(f"{arrays.label}: the azimuths are read as degrees. If they are radians, call them azimuth_rad.")
    return np.zeros(1) if azimuths_deg is None else azimuths_deg, elevations_deg
