"""All that particles can meet in one band."""

from typing import NamedTuple

from raymap.arrays import BoolArray, Records
from raymap.compiled import inlined
from raymap.remainder.particles import Particle
from raymap.remainder.rims import Rims
from raymap.remainder.volumes import Volumes
from raymap.scene.geometry import Geometry


class ExactPaths(NamedTuple):
    """Where the exact paths end. Their power must not be counted again."""

    reflections: int
    diffraction_reflections: int
    interactions: int
    mirrors: BoolArray
    """By surface, whether a diffracted exact path may be reflected from it."""
    most_bend_rad: float
    """Of a diffracted exact path that is also reflected."""


class World(NamedTuple):
    geometry: Geometry
    tree: Records
    """From `wide_tree.widened`."""
    responses: Records
    rims: Rims
    volumes: Volumes
    exact: ExactPaths
    most_crossings: int
    wavelength_m: float
    air_per_m: float
    """The rate at which the air takes power."""
    lobe: float
    cross_share: float
    least_flux_per_m2: float
    """A weaker flux, as a share of the transmitter's power, is not worth resolving."""


@inlined
def is_remainder(exact: ExactPaths, particle: Particle) -> bool:
    """Whether no exact path stands for the particle's way so far."""
    if particle.is_scattered:
        return True
    if particle.diffractions > 1:  # With no reflection, that is the path over the rooftops.
        return bool(particle.reflections > 0)
    if particle.reflections + particle.crossings + particle.diffractions > exact.interactions:
        return True
    if particle.diffractions == 0:
        return bool(particle.reflections > exact.reflections)
    if particle.is_bent_far and particle.reflections > 0:
        return True
    if particle.reflections <= exact.diffraction_reflections:
        return bool(particle.has_left_mirrors)
    # Round an upright edge, bounces between the floor and the ceiling go on to the full order.
    stays_in_storey = exact.diffraction_reflections > 0 and not particle.has_left_storey
    return bool(particle.reflections > exact.reflections or not stays_in_storey)
