"""Following one batch of particles from the transmitter until none is left."""

import math
from typing import NamedTuple

import numpy as np

from raymap.arrays import Records
from raymap.compiled import as_index, inlined, kernel
from raymap.compiled.vectors import along, scale, store, vec
from raymap.remainder.branches import Quota, branch
from raymap.remainder.directions import (
    crowding,
    drawn_direction,
    horizon_at,
    worth,
)
from raymap.remainder.draws import GOLDEN, derived, uniform
from raymap.remainder.landing import land
from raymap.remainder.particles import IN_ZONE, NONE, SHARP, Particle, Swarm, sharpness_of
from raymap.remainder.polarisation import Jones, jones_of, store_jones
from raymap.remainder.population import level_of
from raymap.remainder.resolution import Resolution
from raymap.remainder.volumes import free_flight, unabsorbed
from raymap.remainder.wide_tree import first_hit
from raymap.remainder.world import World, is_remainder

_HORIZON_M = 1e5
_MOST_GENERATIONS = 20_000
_OFF_MAP_LEVEL = 0.25
_STORED, _IN_FLIGHT = 8, 9
"""The numbers of the draws that say whether a track is kept, and where a zone stops a particle."""


class Launch(NamedTuple):
    """The batches of one transmitter take turns along a spiral of directions."""

    batch: int
    batches: int
    particles: int
    """In each batch."""
    quota: Quota


@inlined
def _launch(resolution: Resolution, launch: Launch, swarm: Swarm) -> None:
    horizon = horizon_at(resolution, resolution.source[2])
    total = launch.batches * launch.particles
    for index in range(launch.particles):
        number = index * launch.batches + launch.batch
        direction = drawn_direction(resolution, horizon, (number + 0.5) / total, (GOLDEN * number) % 1.0)
        particle = swarm.waiting[index]
        store(particle.point, resolution.source)
        store(particle.direction, direction)
        store(particle.departure, direction)
        store_jones(particle.jones, Jones(1.0 + 0j, 0j, 0j, 1.0 + 0j))
        particle.power = 1.0 / (launch.particles * crowding(horizon, direction[2]))
        particle.travelled_m = particle.level = 0.0
        particle.lateness = 1.0
        particle.key = derived(np.uint64(total), number)
        particle.surface = particle.trail = NONE
        particle.reflections = particle.crossings = particle.diffractions = 0
        particle.is_scattered = particle.has_left_mirrors = particle.has_left_storey = (
            particle.is_bent_far
        ) = False
    swarm.tally[0].waiting = swarm.tally[0].flights = launch.particles


@inlined
def _leave_track(
    resolution: Resolution, quota: Quota, cells: Records, particle: Particle, swarm: Swarm
) -> None:
    """Many particles fly only to reach further places. Where they are too many for a receiver's needs, few are kept."""
    sharpness = sharpness_of(particle)
    start = along(vec(particle.point), vec(particle.direction), -particle.flight_m)
    level = _OFF_MAP_LEVEL * particle.level
    if particle.part != NONE:
        level = min(particle.level, level_of(cells[particle.front_cell], sharpness) / particle.lateness)
    wanted = quota.sharp_tracks if sharpness == SHARP else quota.spread_tracks
    wanted /= math.sqrt(particle.lateness)  # Late ones fly in greater numbers than a receiver needs.
    chance = min(
        particle.power * worth(horizon_at(resolution, start[2]), particle.direction[2]) * wanted / level, 1.0
    )
    if not uniform(particle.key, _STORED) < chance:
        return
    counts = swarm.tally[0].tracks
    track = swarm.tracks[
        counts[sharpness] if sharpness == SHARP else len(swarm.tracks) - 1 - counts[sharpness]
    ]
    counts[sharpness] += 1
    store(track.start, start)
    store(track.direction, vec(particle.direction))
    store(track.departure, vec(particle.departure))
    store_jones(track.jones, jones_of(particle.jones))
    track.length_m = particle.flight_m
    track.power = particle.power / chance
    track.travelled_m = particle.travelled_m
    track.trail = particle.trail


@inlined
def _fly(world: World, particle: Particle, swarm: Swarm) -> None:
    """Move a particle to what stops it, which is NONE if it leaves the map."""
    start = vec(particle.point)
    direction = vec(particle.direction)
    part, length_m = first_hit(
        world.geometry, world.tree, swarm.walk, (start, direction), _HORIZON_M, as_index(particle.surface)
    )
    kept = 1.0
    if len(world.volumes.nodes):
        t = free_flight(world.volumes, start, scale(direction, length_m), derived(particle.key, _IN_FLIGHT))
        if t < 1.0:
            part = IN_ZONE
            length_m *= t
        kept = unabsorbed(world.volumes, start, scale(direction, length_m))
    if world.air_per_m > 0.0:
        kept *= math.exp(-world.air_per_m * length_m)
    store(particle.point, along(start, direction, length_m))
    particle.kept = kept
    particle.flight_m = length_m
    particle.part = part if particle.power * kept > 1e-30 else NONE
    particle.surface = world.geometry.facets[part].surface if part >= 0 else NONE


@kernel
def follow(world: World, resolution: Resolution, launch: Launch, cells: Records, swarm: Swarm) -> None:
    """A whole generation lands before any of it goes on, so that each cell's level is known by then."""
    tally = swarm.tally[0]
    _launch(resolution, launch, swarm)
    for _ in range(_MOST_GENERATIONS):
        if tally.waiting == 0:
            break
        swarm = Swarm(swarm.waiting, swarm.flying, swarm.tracks, swarm.trail, swarm.tally, swarm.walk)
        flying = swarm.flying[: tally.waiting]
        tally.waiting = 0
        for particle in flying:
            _fly(world, particle, swarm)
            if particle.part != NONE:
                land(world, resolution, cells, particle)
        for particle in flying:
            if is_remainder(world.exact, particle):
                _leave_track(resolution, launch.quota, cells, particle, swarm)
            if particle.part != NONE:
                particle.power *= particle.kept
                particle.travelled_m += particle.flight_m
                tally.hits += particle.power
                tally.way_m += particle.power * particle.flight_m
                # As the room runs out, fewer and heavier particles go on.
                left = min(2.0 * (1.0 - tally.flights / len(swarm.tracks)), 1.0) ** 2
                sharp, spread, first_scattered, _, _ = launch.quota
                quota = Quota(left * sharp, left * spread, left * first_scattered, 0.0, 0.0)
                branch(world, resolution, quota, cells, particle, swarm)
