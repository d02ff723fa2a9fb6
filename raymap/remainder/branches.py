"""The particles that go on from where one was stopped: reflected, passed, scattered and diffracted."""

import math
from typing import NamedTuple

from raymap.arrays import Records
from raymap.compiled import as_index, inlined
from raymap.compiled.vectors import Vec, along, dot, mirrored, norm, scale, store, sub, unit, vec
from raymap.remainder.directions import (
    crowding,
    direction_at,
    drawn_direction,
    mean_worth,
    worth,
)
from raymap.remainder.draws import GOLDEN, derived, uniform
from raymap.remainder.landing import Landing, landing_of, step_of
from raymap.remainder.particles import (
    IN_ZONE,
    NONE,
    REFLECTED,
    SCATTERED_BACK,
    SHARP,
    SPREAD,
    Particle,
    Swarm,
    has_room,
    new_child,
    sharpness_of,
)
from raymap.remainder.polarisation import (
    depolarised,
    from_surface,
    jones_of,
    to_surface,
    with_rows_scaled,
)
from raymap.remainder.population import level_of
from raymap.remainder.resolution import Resolution
from raymap.remainder.responses import BACK, THROUGH
from raymap.remainder.rims import bent, catchment_m, typical_width_m
from raymap.remainder.wide_tree import Walk, first_hit
from raymap.remainder.world import World
from raymap.scene.paths import DIFFRACTION, REFLECTION, SCATTERED_THROUGH, SCATTERING, TRANSMISSION
from raymap.scene.tolerances import CONTACT_M, LEAST_ALIGNMENT

_MOST_RISE_AT_WALLS, _MOST_RISE_AT_FLOORS = 8.0, 2.0
"""A cell can reach into a stronger room next door, so a particle gains only so much power at one hit."""
_FIRST_DOUBLES_M, _SPREAD_DOUBLES_M = 18.0, 30.0
"""At these heights above the streets, the quotas have doubled."""
_LEAST_DUE = 0.5
_MOST_COPIES = 8
_MOST_DRAWS = 2048
_FAN_RAD = 0.3
"""The copies of a spread particle fan out this far in azimuth, or they would all fly together."""
_DRAWS_PER_CHILD = 2.5
_DIFFRACTED_WORTH = 50.0
"""A diffracted particle is weak where it starts, but heads into a shadow."""
_VOLUME_CROSS_SHARE = 0.3
_STRAIGHT_KEY, _SCATTERED_KEY, _BENT_KEY = 10, 12, 14
"""Each branch has draws of its own, for each side."""


class Quota(NamedTuple):
    """How many particles should leave an area of `scale_m` squared."""

    sharp: float
    spread: float
    first_scattered: float
    sharp_tracks: float
    spread_tracks: float
    """And how many of their tracks should be kept."""


@inlined
def branch(
    world: World, resolution: Resolution, quota: Quota, cells: Records, particle: Particle, swarm: Swarm
) -> None:
    """Each branch has a target: the power, times its worth, that a child should have."""
    landing = landing_of(world, resolution, particle)
    floor = world.least_flux_per_m2 * particle.detail_m**2 * mean_worth(landing.horizon)
    ceiling = particle.power * worth(landing.horizon, particle.direction[2])
    ceiling *= (
        _MOST_RISE_AT_WALLS
        if abs(landing.facing[2]) < 0.8 or particle.part == IN_ZONE
        else _MOST_RISE_AT_FLOORS
    )
    sharpness = sharpness_of(particle)
    # A facade high up is seen from far and wide, and may be all that lights a distant street.
    above_m = max(particle.point[2] - resolution.streets[1][2], 0.0)
    spread_quota = quota.spread * (1.0 + above_m / _SPREAD_DOUBLES_M)
    straight_quota = quota.sharp if sharpness == SHARP else spread_quota
    scattered_quota = spread_quota
    if sharpness == SHARP:
        scattered_quota = quota.first_scattered * (1.0 + (above_m / _FIRST_DOUBLES_M) ** 2)
    if particle.part != IN_ZONE:
        level = max(level_of(cells[particle.front_cell], sharpness) / particle.lateness, floor)
        particle.level = level / _DIFFRACTED_WORTH
        target = level / _DIFFRACTED_WORTH / quota.spread
        # What an edge sends comes out of the other branches, so that no energy is created.
        particle.power = _diffract(world, resolution, particle, landing, target, swarm)
    for side in range(2):
        cell = cells[particle.front_cell if side == BACK else particle.back_cell]
        level = particle.level = max(level_of(cell, sharpness) / particle.lateness, floor)
        target = min(level / straight_quota, ceiling)
        if particle.leaving[REFLECTED + side] > 0.0:
            _go_straight(world, resolution, particle, landing, side, target, swarm)
        if particle.leaving[SCATTERED_BACK + side] > 0.0:
            level = particle.level = max(level_of(cell, SPREAD) / particle.lateness, floor)
            target = min(level / scattered_quota, ceiling)
            _scatter(world, resolution, particle, landing, side, target, swarm)


@inlined
def _survival(due: float) -> float:
    """A child near its target is left alone. Every roulette adds noise, and in a room that rings it adds up."""
    return due if due < _LEAST_DUE else 1.0


@inlined
def _go_straight(
    world: World,
    resolution: Resolution,
    particle: Particle,
    landing: Landing,
    side: int,
    target: float,
    swarm: Swarm,
) -> None:
    """As a reflection, or through the wall."""
    direction = vec(particle.direction)
    if side == BACK:
        direction = mirrored(direction, landing.facing)
    carried = particle.power * particle.leaving[REFLECTED + side]
    due = carried * worth(landing.horizon, direction[2]) / target
    key = derived(particle.key, _STRAIGHT_KEY + side)
    draw = uniform(key, -1)
    chance = _survival(due)
    if draw >= chance:
        return
    # Copies of a sharp particle would have to fly together, and show nothing new.
    copies = 1 if sharpness_of(particle) == SHARP else min(max(int(due), 1), _MOST_COPIES)
    response = world.responses[landing.finish, landing.step]
    factors = response.reflected if side == BACK else response.passed
    jones = to_surface(jones_of(particle.jones), vec(particle.direction), landing.facing)
    jones = with_rows_scaled(jones, complex(factors[0]), complex(factors[1]))
    jones = from_surface(jones, direction, landing.facing)
    for copy in range(copies):
        if not has_room(swarm):
            return
        own = direction
        if copies > 1:
            own = _fanned(direction, landing.facing, _FAN_RAD * ((copy + draw) / copies - 0.5))
        kind = REFLECTION if side == BACK else TRANSMISSION
        child = new_child(swarm, particle, kind, own, carried / (copies * chance), jones, derived(key, copy))
        child.reflections += side == BACK
        child.has_left_storey |= side == BACK and abs(landing.facing[2]) < LEAST_ALIGNMENT
        child.has_left_mirrors |= side == BACK and not world.exact.mirrors[particle.surface]
        child.crossings += side == THROUGH


@inlined
def _fanned(direction: Vec, normal: Vec, angle_rad: float) -> Vec:
    """Turned by a small angle about the vertical, unless that would take it through the surface."""
    cosine = math.sqrt(1.0 - angle_rad**2)
    x, y, z = direction
    turned = x * cosine - y * angle_rad, y * cosine + x * angle_rad, z
    return turned if dot(turned, normal) * dot(direction, normal) > 0.0 else direction


@inlined
def _scatter(
    world: World,
    resolution: Resolution,
    particle: Particle,
    landing: Landing,
    side: int,
    target: float,
    swarm: Swarm,
) -> None:
    """In a room each child takes a direction by Lambert's law, and so keeps its share of the power.

    Outdoors, or for a lobe, more directions are drawn than are due, and a comb keeps those that are worth it.
    """
    carried = particle.power * particle.leaving[SCATTERED_BACK + side]
    in_zone = particle.part == IN_ZONE
    has_lobe = world.lobe > 0.0 and side == BACK and not in_zone
    is_combed = resolution.is_outdoor or has_lobe
    due = carried * mean_worth(landing.horizon) / target
    if is_combed:
        due *= _DRAWS_PER_CHILD * (1.0 + 0.25 * world.lobe * has_lobe)
    key = derived(particle.key, _SCATTERED_KEY + side)
    chance = _survival(due)
    if uniform(key, -1) >= chance:
        return
    draws = min(max(int(due + 0.5), 1), _MOST_DRAWS)
    carried /= draws * chance

    incoming = vec(particle.direction)
    normal = landing.facing if side == BACK else scale(landing.facing, -1.0)
    jones = jones_of(particle.jones)
    lobe_scale = 1.0
    if side == BACK and not in_zone:
        response = world.responses[landing.finish, landing.step]
        tm, te = math.sqrt(response.scattered_back[0]), math.sqrt(response.scattered_back[1])
        jones = from_surface(
            with_rows_scaled(to_surface(jones, incoming, landing.facing), complex(tm), complex(te)),
            incoming,
            landing.facing,
        )
        lobe_scale = response.lobe_scale
    first_height = uniform(key, -2)
    first_turn = uniform(key, -3)
    to_tooth = target * uniform(key, -4)
    for draw in range(draws):
        height = (draw + first_height) / draws
        turn = first_turn + GOLDEN * draw
        if is_combed:
            direction = drawn_direction(resolution, landing.horizon, height, turn)
            sent = carried / crowding(landing.horizon, direction[2])
            if not in_zone:
                cosine = dot(direction, normal)
                direction = scale(direction, math.copysign(1.0, cosine))
                sent *= 2.0 * abs(cosine)
        else:
            direction = direction_at(resolution, 2.0 * height - 1.0, turn)
            direction = direction if in_zone else unit(along(direction, normal, 1.0 + 1e-6))
            sent = carried
        if not in_zone:
            sent *= world.responses[landing.finish, step_of(dot(direction, normal))].leaving[side]
        if has_lobe:
            sent *= (
                lobe_scale * max(0.5 + 0.5 * dot(mirrored(incoming, normal), direction), 0.0) ** world.lobe
            )
        width = sent * worth(landing.horizon, direction[2])
        if is_combed and width < target:
            to_tooth -= width
            if to_tooth >= 0.0:
                continue
            to_tooth += target
            sent *= target / width
        if has_room(swarm):
            own_key = derived(key, draw)
            own = depolarised(
                jones, _VOLUME_CROSS_SHARE if in_zone else world.cross_share, uniform(own_key, -5)
            )
            kind = SCATTERING if side == BACK else SCATTERED_THROUGH
            child = new_child(swarm, particle, kind, direction, sent, own, own_key)
            child.is_scattered = True
            child.crossings += side == THROUGH


@inlined
def _diffract(
    world: World, resolution: Resolution, particle: Particle, landing: Landing, target: float, swarm: Swarm
) -> float:
    """Gives what is left of the particle's power."""
    left = particle.power
    facing = landing.facing
    point = vec(particle.point)
    incoming = vec(particle.direction)
    rims = world.rims
    for index in range(rims.first_of_facet[particle.part], rims.first_of_facet[particle.part + 1]):
        rim = rims.rims[index]
        edge = rims.edges[rim.edge]
        width_m = catchment_m(rim, edge, point, -dot(incoming, facing), particle.detail_m)
        if width_m == 0.0 or dot(incoming, vec(rim.outward)) > 0.0:
            continue
        carried = particle.power * rim.contrast
        due = (
            carried
            * min(typical_width_m(world.wavelength_m) / width_m, 0.5)
            * mean_worth(landing.horizon)
            / target
        )
        # The draws go by the edge's direction and not its number, which changes when a map is redrawn.
        key = derived(particle.key, _BENT_KEY + int(7.3 * abs(dot(incoming, vec(edge.direction)))))
        if uniform(key, -1) >= due:
            continue
        draws = min(math.ceil(due), _MOST_COPIES)
        for draw in range(draws):
            bend = bent(edge, point, incoming, width_m, world.wavelength_m, (draw + uniform(key, -2)) / draws)
            if bend.share == 0.0 or not has_room(swarm):
                break
            if draw == 0 and not _is_clear(
                world, swarm.walk, along(point, facing, CONTACT_M), bend.start, particle.surface
            ):
                break
            sent = min(carried * bend.share / (draws * min(due, 1.0)), left)
            left -= sent
            child = new_child(
                swarm,
                particle,
                DIFFRACTION,
                bend.direction,
                sent,
                jones_of(particle.jones),
                derived(key, draw),
            )
            store(child.point, bend.start)
            child.travelled_m += dot(sub(bend.start, point), incoming)
            child.surface = NONE
            child.diffractions += 1
            child.is_bent_far = bend.angle_rad > world.exact.most_bend_rad
            child.has_left_storey |= abs(edge.direction[2]) < LEAST_ALIGNMENT
    return left


@inlined
def _is_clear(world: World, walk: Walk, start: Vec, end: Vec, surface: int) -> bool:
    """A wall may stand on the facet, between a particle and the rim."""
    step = sub(end, start)
    return (
        first_hit(world.geometry, world.tree, walk, (start, unit(step)), norm(step), as_index(surface))[0]
        == NONE
    )
