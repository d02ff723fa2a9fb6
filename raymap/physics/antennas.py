"""A device's antenna: elements with a pattern and polarisations, laid out and turned on the map."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from raymap.arrays import ComplexArray, FloatArray
from raymap.physics import patterns
from raymap.physics.layouts import Layout, angles_of, direction_of, planar
from raymap.units import SPEED_OF_LIGHT_M_S, check_frequency

_BEAMS_PER_WIDTH = 2
"""Neighbouring beams then cross less than 1 dB down."""
_MOST_BEAMS_ACROSS = 64


@dataclass(frozen=True, eq=False, repr=False)
class Antenna:
    """Made by `raymap.antenna`. Its ports run through all the elements of one polarisation, then the next.

    Directions are on the map: the azimuth runs from x towards y, and the zenith down from z.
    """

    name: str
    _pattern: patterns.Pattern
    _polarisations: ComplexArray
    _layout: Layout
    _spacing: float
    _spacing_is_in_metres: bool
    _turn: FloatArray
    _beam: FloatArray | None = None

    def __repr__(self) -> str:
        return f"Antenna({self.name})"

    @property
    def ports(self) -> int:
        return len(self._polarisations) * len(self._layout.points)

    @property
    def efficiency(self) -> float:
        """The share of its fed power that one element radiates."""
        return patterns.efficiency(self._pattern)

    def positions_m(self, frequency_hz: float) -> FloatArray:
        """(element, 3): from the device to each element, along the map's axes."""
        wavelength_m = SPEED_OF_LIGHT_M_S / check_frequency(frequency_hz)
        spacing_m = self._spacing * (1.0 if self._spacing_is_in_metres else wavelength_m)
        return spacing_m * self._layout.points @ self._turn.T

    def steering(
        self, azimuth_deg: float, zenith_deg: float, frequency_hz: float, *, distance_m: float | None = None
    ) -> ComplexArray:
        """Port weights of unit power for a beam on the first polarisation, or for a focus at a distance."""
        direction = direction_of(azimuth_deg, zenith_deg)
        weights = np.zeros(self.ports, complex)
        own = beam_weights(self, direction[None], frequency_hz)[0, :, 0]
        if distance_m is not None:
            positions_m = self.positions_m(frequency_hz)
            curve_m = np.linalg.norm(distance_m * direction - positions_m, axis=1) - distance_m
            own *= np.exp(
                2j * np.pi * frequency_hz / SPEED_OF_LIGHT_M_S * (curve_m + positions_m @ direction)
            )
        weights[: len(own)] = own
        return weights

    def gain_dbi(
        self,
        azimuth_deg: ArrayLike,
        zenith_deg: ArrayLike,
        frequency_hz: float,
        weights: ArrayLike | None = None,
        *,
        offset_hz: float = 0.0,
    ) -> FloatArray:
        """The far-field gain with port weights, by default those of the antenna's own beam or its boresight.

        With `offset_hz`, the array stays as it was built and steered for the carrier, so the beam squints.
        """
        if weights is None:
            azimuth, zenith = angles_of(self._turn[:, 0] if self._beam is None else self._beam)
            weights = self.steering(float(azimuth), float(zenith), frequency_hz)
        directions = direction_of(azimuth_deg, zenith_deg)
        flat = directions.reshape(-1, 3)
        cycles = self.positions_m(frequency_hz) @ flat.T * ((frequency_hz + offset_hz) / SPEED_OF_LIGHT_M_S)
        fed = np.reshape(weights, (len(self._polarisations), -1, 1)) * np.exp(2j * np.pi * cycles)
        field = (fed[..., None] * element_fields(self, flat)).sum(axis=(0, 1))
        power = (np.abs(field) ** 2).sum(axis=-1) / np.sum(np.abs(np.asarray(weights)) ** 2)
        return 10 * np.log10(np.maximum(power, 1e-30)).reshape(directions.shape[:-1])


PLAIN = Antenna(
    "isotropic, vertical", patterns.isotropic, np.array([[1, 0j]]), planar(1, 1), 0.5, False, np.eye(3)
)


def carried(antenna: Antenna, turn: FloatArray) -> Antenna:
    """The antenna on a device that is itself turned."""
    beam = None if antenna._beam is None else turn @ antenna._beam
    return replace(antenna, _turn=turn @ antenna._turn, _beam=beam)


def element_fields(antenna: Antenna, directions: FloatArray, seen: FloatArray | None = None) -> ComplexArray:
    """(polarisation, element or 1, n, 2): the field on the zenith and azimuth vectors of `directions` (n, 3).

    Near the array each element sees a direction of its own, `seen` (..., element or 1, n, 3).
    """
    frames, own = antenna._turn @ antenna._layout.frames, directions[None] if seen is None else seen
    local = own @ frames
    azimuth_deg, zenith_deg = angles_of(local)
    size = np.sqrt(antenna._pattern(azimuth_deg, 90 - zenith_deg))
    sideways, across = _azimuth_vectors(local) @ frames.transpose(0, 2, 1), _azimuth_vectors(directions)
    if seen is not None:  # Carry it over to the ray from the array's middle, without a twist.
        share = _dots(sideways, directions) / np.maximum(1 + _dots(own, directions), 1e-12)
        sideways = sideways - share[..., None] * (own + directions)
    cosine, sine = size * _dots(sideways, across), -size * _dots(sideways, np.cross(across, directions))
    first, second = antenna._polarisations.T.reshape(2, -1, *[1] * cosine.ndim)
    return np.stack([first * cosine - second * sine, first * sine + second * cosine], axis=-1)


def beam_weights(antenna: Antenna, directions: FloatArray, frequency_hz: float) -> ComplexArray:
    """(polarisation, element, n): weights of unit power that are matched to each direction."""
    cycles = antenna.positions_m(frequency_hz) @ directions.T * (frequency_hz / SPEED_OF_LIGHT_M_S)
    weights = np.tile(np.exp(-2j * np.pi * cycles), (len(antenna._polarisations), 1, 1))
    if len(antenna._layout.frames) > 1:
        wanted = element_fields(replace(antenna, _pattern=PLAIN._pattern, _layout=PLAIN._layout), directions)
        weights *= (element_fields(antenna, directions).conj() * wanted).sum(axis=-1) + 1e-30
    return weights / np.linalg.norm(weights, axis=1, keepdims=True)


def beam_directions(antenna: Antenna, frequency_hz: float) -> FloatArray:
    """(beam, 3): the antenna's own beam, or else a fan of them, row by row from the bottom."""
    if antenna._beam is not None:
        return antenna._beam[None]
    local = antenna.positions_m(frequency_hz) @ antenna._turn * (frequency_hz / SPEED_OF_LIGHT_M_S)
    depth, width, height = np.ptp(local, axis=0)
    fan = []
    for up in _sines(height):
        level = np.sqrt(1 - up**2)
        if depth < 1e-6:  # A flat array has the same beams behind as in front.
            aside = _sines(width)
            azimuth = np.arcsin(aside[np.abs(aside) < level] / level)
        else:
            count = min(2 * np.pi * (max(depth, width) + 0.5) * _BEAMS_PER_WIDTH, 2 * _MOST_BEAMS_ACROSS)
            azimuth = np.linspace(0, 2 * np.pi, int(np.ceil(count * level)), endpoint=False)
        fan.append(direction_of(np.degrees(azimuth), np.degrees(np.arccos(up))))
    return np.concatenate(fan) @ antenna._turn.T


def _sines(span_wavelengths: float) -> FloatArray:
    if span_wavelengths < 1e-6:
        return np.zeros(1)
    steps = min(round((span_wavelengths + 0.5) * _BEAMS_PER_WIDTH), _MOST_BEAMS_ACROSS // 2)
    return np.arange(1.0 - steps, steps) / steps


def _azimuth_vectors(directions: FloatArray) -> FloatArray:
    """At a pole, the one that makes the zenith vector x, as it is for the traced field."""
    x, y, z = np.moveaxis(directions, -1, 0)
    level = np.sqrt(x * x + y * y)
    per_level = 1 / np.maximum(level, 1e-300)
    return np.stack([-y * per_level, np.where(level > 0, x * per_level, z), np.zeros_like(z)], axis=-1)


def _dots(one: FloatArray, other: FloatArray) -> FloatArray:
    return np.asarray(np.einsum("...i,...i->...", one, other))
