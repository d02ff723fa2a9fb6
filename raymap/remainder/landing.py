"""What becomes of a particle's power where it is stopped."""

import math
from typing import NamedTuple

from raymap.arrays import Records
from raymap.compiled import as_index, inlined
from raymap.compiled.vectors import Vec, dot, mirrored, scale, vec
from raymap.physics.coefficients import power
from raymap.remainder.directions import (
    Horizon,
    horizon_at,
    mean_worth,
    worth,
)
from raymap.remainder.particles import (
    IN_ZONE,
    NONE,
    PASSED,
    REFLECTED,
    SCATTERED_BACK,
    SCATTERED_ON,
    SPREAD,
    Particle,
    sharpness_of,
)
from raymap.remainder.polarisation import (
    jones_of,
    tm_share,
)
from raymap.remainder.population import cells_at, note
from raymap.remainder.resolution import Resolution, lateness, scale_m
from raymap.remainder.responses import COSINE_STEPS
from raymap.remainder.world import World

_UP = (0.0, 0.0, 1.0)


class Landing(NamedTuple):
    """A particle at a facet, or in a zone."""

    horizon: Horizon
    facing: Vec
    finish: int
    step: int
    """Of the cosine of incidence, in the table of responses."""


@inlined
def step_of(cosine: float) -> int:
    return min(int(abs(cosine) * COSINE_STEPS), COSINE_STEPS - 1)


@inlined
def landing_of(world: World, resolution: Resolution, particle: Particle) -> Landing:
    horizon = horizon_at(resolution, particle.point[2])
    if particle.part == IN_ZONE:
        return Landing(horizon, _UP, NONE, 0)
    facet = world.geometry.facets[particle.part]
    cosine = dot(vec(particle.direction), vec(facet.normal))
    return Landing(
        horizon,
        scale(vec(facet.normal), -math.copysign(1.0, cosine)),
        as_index(facet.finish),
        step_of(cosine),
    )


@inlined
def land(world: World, resolution: Resolution, cells: Records, particle: Particle) -> None:
    """Share out the particle's power, and add that to the cells on the two sides of the place."""
    landing = landing_of(world, resolution, particle)
    point = vec(particle.point)
    direction = vec(particle.direction)
    leaving = particle.leaving
    if particle.part == IN_ZONE:
        leaving[REFLECTED] = leaving[PASSED] = leaving[SCATTERED_ON] = 0.0
        leaving[SCATTERED_BACK] = 1.0
    else:
        response = world.responses[landing.finish, landing.step]
        tm = tm_share(jones_of(particle.jones), direction, landing.facing)
        te = 1.0 - tm
        may_cross = particle.crossings < world.most_crossings
        leaving[REFLECTED] = tm * power(response.reflected[0]) + te * power(response.reflected[1])
        leaving[PASSED] = may_cross * (tm * power(response.passed[0]) + te * power(response.passed[1]))
        leaving[SCATTERED_BACK] = tm * response.scattered_back[0] + te * response.scattered_back[1]
        leaving[SCATTERED_ON] = may_cross * response.scattered_through
    detail_m = particle.detail_m = scale_m(resolution, point)
    goes_through = leaving[PASSED] + leaving[SCATTERED_ON] > 0.0
    particle.front_cell, particle.back_cell = cells_at(
        cells, resolution, (point, detail_m), (landing.facing, direction), goes_through
    )
    particle.lateness = lateness(resolution, point, particle.travelled_m + particle.flight_m)
    # With all of the lateness, the early particles would be too few, and all later ones descend from them.
    arrived = particle.power * particle.kept * math.sqrt(particle.lateness)
    front = cells[particle.front_cell]
    back = cells[particle.back_cell]
    reflected_worth = worth(landing.horizon, mirrored(direction, landing.facing)[2])
    note(front, sharpness_of(particle), arrived * leaving[REFLECTED] * reflected_worth)
    note(
        back,
        sharpness_of(particle),
        arrived * leaving[PASSED] * worth(landing.horizon, direction[2]),
    )
    note(front, SPREAD, arrived * leaving[SCATTERED_BACK] * mean_worth(landing.horizon))
    note(back, SPREAD, arrived * leaving[SCATTERED_ON] * mean_worth(landing.horizon))
