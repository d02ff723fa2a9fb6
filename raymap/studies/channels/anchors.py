"""The fixed points at which the remainder's rays are taken, and how much each counts for a device between them."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from raymap.arrays import FloatArray
from raymap.scene.scene import Scene

_INDOOR_LATTICE_M = 0.5
_OUTDOOR_LATTICE_M = 1.5
_LEAST_LATTICE_WAVELENGTHS = 2.0
"""A quicker cross-fade would widen the Doppler spectrum."""
_INDOOR_STRETCH_M = 1.5
_OUTDOOR_STRETCH_M = 6.0
"""About the width over which the remainder is averaged anyway."""
_LEAST_LAST_STRETCH = 1 / 3
"""Of a whole one. Over less, a cross-fade would change the channel faster than the motion does."""


class Corners(NamedTuple):
    """Of the lattice's tetrahedron round each of n points."""

    positions: FloatArray
    """(n, 4, 3)"""
    weights: FloatArray
    """(n, 4): barycentric, so a corner's falls to 0 just where the next tetrahedron does without it."""


class Step(NamedTuple):
    """A transmitter at one time."""

    time_s: float
    position: FloatArray


class Stretch(NamedTuple):
    """The steps from one anchor of a transmitter's route up to the next."""

    anchors: list[FloatArray]
    """One or two."""
    steps: list[Step]
    weights: FloatArray
    """(step, anchor)"""


def lattice_step_m(is_outdoor: bool, wavelength_m: float) -> float:
    least_m = _OUTDOOR_LATTICE_M if is_outdoor else _INDOOR_LATTICE_M
    return least_m * math.ceil(_LEAST_LATTICE_WAVELENGTHS * wavelength_m / least_m)


def corners_round(points: FloatArray, step_m: float) -> Corners:
    """Each cube is cut into six along its diagonal (Kuhn's triangulation), so a point has four corners, not eight."""
    lowest, within = np.divmod(points / step_m, 1.0)
    axes = np.argsort(-within, axis=1, kind="stable")
    moves = np.concatenate([np.zeros((len(points), 1, 3)), np.eye(3)[axes]], axis=1)
    weights = -np.diff(np.take_along_axis(within, axes, axis=1), prepend=1.0, append=0.0)
    return Corners(step_m * (lowest[:, None] + moves.cumsum(axis=1)), weights)


def stretches_of(steps: Iterable[Step], scene: Scene, is_outdoor: bool) -> Iterator[Stretch]:
    """Each anchor is the furthest step that is near the one before, with all steps up to it in sight."""
    longest_m = _OUTDOOR_STRETCH_M if is_outdoor else _INDOOR_STRETCH_M
    held: list[Step] = []
    ways_m: list[float] = []
    for step in steps:
        move_m = math.dist(step.position, held[-1].position) if held else 0.0
        while move_m > 0 and not (
            ways_m[-1] + move_m <= longest_m
            and scene.line_of_sight(held[0].position, step.position[None]).all()
        ):
            if ways_m[-1] == 0:  # The very next step is too far, or behind a wall.
                yield _held_still(held)
                held = []
                ways_m = []
                move_m = 0.0
            else:
                shares = np.array(ways_m[:-1]) / ways_m[-1]
                yield _faded(held[:-1], held[-1].position, shares)
                held = held[-1:]
                ways_m = [0.0]
        held.append(step)
        ways_m.append(ways_m[-1] + move_m if ways_m else 0.0)
    if ways_m[-1] < _LEAST_LAST_STRETCH * longest_m:
        yield _held_still(held)
    else:
        yield _faded(held, held[-1].position, np.array(ways_m) / ways_m[-1])


def _held_still(steps: list[Step]) -> Stretch:
    return Stretch([steps[0].position], steps, np.ones((len(steps), 1)))


def _faded(steps: list[Step], end: FloatArray, shares: FloatArray) -> Stretch:
    return Stretch([steps[0].position, end], steps, np.column_stack([1 - shares, shares]))
