"""What a path may spend before the search gives it up."""

import math
from typing import NamedTuple

from raymap.arrays import FloatArray
from raymap.compiled import inlined
from raymap.compiled.vectors import Vec, dot, vec
from raymap.scene.geometry import Facet

UNLIMITED = 1_000_000


class Budget(NamedTuple):
    transmissions: int
    interactions: int
    loss_db: float
    """The most that a path may lose beyond free space at 1 m."""
    crossing_loss_db: FloatArray
    """For each finish, the least that passing through it can cost. Infinite if it is opaque."""
    grazing_loss_db: float
    """What a crossing surely costs on top, times (1 - cosine of incidence) squared."""
    reflection_gain: FloatArray
    """By finish and by equal steps of the cosine of incidence, the most amplitude that a reflection can keep."""
    through_contrast: float
    """The most that a ray's amplitude can change by passing a wall instead of missing it, as a share of itself."""
    wavelength_m: float
    """The longest, which diffracts the most."""
    most_bend_rad: float = math.inf
    """A path that turns further at an edge, to either side, is left out."""


class Allowance(NamedTuple):
    """What the walls on one path may still cost."""

    loss_db: float
    crossings: int


@inlined
def crossings_allowed(budget: Budget, turns: int) -> int:
    """The most transmissions on a path with this many reflections and diffractions."""
    return min(budget.transmissions, budget.interactions - turns)


@inlined
def spreading_db(length_m: float) -> float:
    return 20.0 * math.log10(max(length_m, 1e-3))


@inlined
def least_crossing_db(budget: Budget, facet: Facet, direction: Vec) -> float:
    slant = 1.0 - abs(dot(vec(facet.normal), direction))
    return budget.crossing_loss_db[facet.finish] + budget.grazing_loss_db * slant**2
