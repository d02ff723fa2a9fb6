"""What a sounder's antenna, in all its pointings, makes of a plane wave from each direction."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from raymap.arrays import BoolArray, ComplexArray, FloatArray
from raymap.errors import InputError
from raymap.physics.antennas import Antenna, beam_directions, element_fields
from raymap.physics.layouts import direction_of, rotation
from raymap.units import SPEED_OF_LIGHT_M_S

_FIELD_RANGE_DB = 15.0
"""Paths are sought where all the ports together have a gain within this of their best."""
_GRID_STEPS_PER_BEAM = 2.5
_WIDEST_BEAM_DEG = 25.0
_MOST_GRID_VALUES = 1 << 28
_VALUES_PER_LOT = 1 << 18


class Sounder:
    """`radius_m` is how far the antenna's phase centre stands in front of the axes that it turns about."""

    def __init__(
        self,
        antenna: Antenna,
        frequency_hz: float,
        azimuths_deg: FloatArray,
        elevations_deg: FloatArray,
        radius_m: float = 0.0,
    ) -> None:
        self._antenna = antenna
        self._frames = rotation(azimuths_deg, -elevations_deg)
        own_m = antenna.positions_m(frequency_hz) + np.array([radius_m, 0.0, 0.0])
        self.pointings = len(self._frames)
        self.places_m = (own_m @ self._frames.mT).reshape(-1, 3)
        self._wavenumber = 2 * np.pi * frequency_hz / SPEED_OF_LIGHT_M_S
        spans_rad = np.ptp(self.places_m, axis=0) * self._wavenumber
        self.finds_azimuth = bool(np.ptp(azimuths_deg) > 0 or spans_rad[:2].max() > 0.1)
        self.finds_zenith = bool(np.ptp(elevations_deg) > 0 or spans_rad[2] > 0.1)
        self._usual_deg = float(azimuths_deg[0]), 90 - float(elevations_deg[0])
        # A flat array has beams in front only, so that their mean is its boresight.
        ahead = self._frames[0] @ beam_directions(antenna, frequency_hz).mean(axis=0)
        is_flat = self.pointings == 1 and antenna.ports > 1 and np.linalg.norm(ahead) > 0.3
        self.front = ahead if is_flat else np.zeros(3)

    def signatures(self, azimuths_deg: ArrayLike, zeniths_deg: ArrayLike) -> ComplexArray:
        """(direction, port): each port's amplitude, for a wave of 1 in its own polarisation."""
        looks = direction_of(azimuths_deg, zeniths_deg).reshape(-1, 3)
        fields = element_fields(self._antenna, (looks @ self._frames).reshape(-1, 3))[0]
        sizes = np.sqrt((fields.real**2 + fields.imag**2).sum(axis=-1))
        sizes = sizes.reshape(len(sizes), self.pointings, len(looks)).T
        if not self.places_m.any():
            return sizes.reshape(len(looks), self.pointings).astype(complex)
        phases = np.exp(1j * (self._wavenumber * looks @ self.places_m.T))
        shape = len(looks), self.pointings, self._antenna.ports
        return np.asarray((sizes * phases.reshape(shape)).reshape(phases.shape))

    def covers(
        self, directions_deg: FloatArray, signatures: ComplexArray, margin_db: float | FloatArray = 0.0
    ) -> BoolArray:
        """Which directions (n, 2), with these signatures, are in the field where paths are sought."""
        least = self._sphere[2].max() * 10 ** ((margin_db - _FIELD_RANGE_DB) / 10)
        is_ahead = direction_of(*directions_deg.T) @ self.front >= -1e-9
        return np.asarray((summed_gain(signatures) >= least) & is_ahead)

    @property
    def step_deg(self) -> float:
        return self.beamwidth_deg / _GRID_STEPS_PER_BEAM

    @cached_property
    def beamwidth_deg(self) -> float:
        """Of the narrowest beam: the antenna's own, or that of all its places together."""
        around_deg = np.arange(0, 360, 0.25)
        widths_deg = [np.degrees(2 * np.pi / max(self._wavenumber * np.ptp(self.places_m, axis=0).max(), 1))]
        for cut in (direction_of(around_deg, 90), direction_of(0, around_deg)):
            gain = (np.abs(element_fields(self._antenna, cut)[0, 0]) ** 2).sum(axis=-1)
            widths_deg.append(360 * np.mean(gain >= gain.max() / 2))
        return float(min(*widths_deg, _WIDEST_BEAM_DEG))

    @cached_property
    def grid(self) -> tuple[FloatArray, ComplexArray]:
        """Directions (n, 2) all over the field, and their signatures scaled to a length of 1."""
        directions_deg, signatures, gains = self._sphere
        inside = self.covers(directions_deg, signatures)
        return directions_deg[inside], signatures[inside] / np.sqrt(gains[inside, None])

    @cached_property
    def usual_gain(self) -> float:
        """Of all the ports together, as the mean over the directions that they cover well."""
        gains = self._sphere[2]
        return float(gains[gains >= gains.max() / 2].mean())

    @cached_property
    def _sphere(self) -> tuple[FloatArray, ComplexArray, FloatArray]:
        steps = int(np.ceil(90 / self.step_deg))
        azimuths_deg = np.arange(4 * steps) * 90 / steps if self.finds_azimuth else [self._usual_deg[0]]
        zeniths_deg = np.arange(1, 2 * steps) * 90 / steps if self.finds_zenith else [self._usual_deg[1]]
        directions_deg = np.stack(np.meshgrid(azimuths_deg, zeniths_deg), axis=-1).reshape(-1, 2)
        if (size := len(directions_deg) * len(self.places_m)) > _MOST_GRID_VALUES:
            raise InputError(
                f"{len(self.places_m):,} ports with beams {self.beamwidth_deg:.2g} degrees wide "
                "would fill the memory. Take a part of the array or of the scan."
            )
        lots = np.array_split(directions_deg, 1 + size // _VALUES_PER_LOT)
        signatures = np.concatenate([self.signatures(*lot.T).astype(np.complex64) for lot in lots])
        return directions_deg, signatures, summed_gain(signatures)


def summed_gain(signatures: ComplexArray) -> FloatArray:
    return np.asarray((signatures.real**2 + signatures.imag**2).sum(axis=-1))


def likeness(one: ComplexArray, other: ComplexArray) -> FloatArray:
    """(row of one, row of other), from 0 to 1: how hard it is to tell the two apart."""
    lengths = np.sqrt(np.outer(summed_gain(one), summed_gain(other)))
    return np.asarray(np.abs(one.conj() @ other.T) / lengths)
