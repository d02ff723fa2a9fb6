"""What the writers for other simulators are given."""

from typing import NamedTuple

import numpy as np

from raymap.arrays import BoolArray, ComplexArray, FloatArray


class Network(NamedTuple):
    frequency_hz: float
    times_s: FloatArray
    transmitters: FloatArray
    """Their first positions (n, 3)."""
    receivers: FloatArray
    limits: dict[str, int]
    """The most `reflections`, `diffractions` and `scatterings` on a path."""


class Multipath(NamedTuple):
    """One link at one time between isotropic, vertical antennas, earliest path first.

    Links come by transmitter, then step, then receiver.
    """

    tx: int
    rx: int
    step: int
    positions: FloatArray
    """Of the transmitter and the receiver."""
    amplitudes: ComplexArray
    """With the phase of the delay."""
    delays_s: FloatArray
    angles_deg: FloatArray
    """(4, path): the azimuth and zenith of departure, then those of arrival."""
    letters: np.ndarray
    """(path, interaction), padded with empty texts."""
    points: FloatArray
    """(path, interaction, 3), padded with NaN."""
    is_random: BoolArray
