"""The remainder at a point: the length of track for each volume round it is the flux there.

The tracks become a few dozen rays, each with a power, a delay, directions and a polarisation. So antennas and
statistics treat the remainder as they do the exact paths. The phase of such a ray means nothing.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from raymap.arrays import FloatArray, IntArray, Records
from raymap.compiled import inlined, kernel
from raymap.compiled.vectors import Vec, along, dot, norm, scale, store, sub, unit, vec
from raymap.physics.fields import RAY, REMAINDER
from raymap.remainder.cubes import THICKNESS_M, cubes_of
from raymap.remainder.grid import TrackGrid
from raymap.remainder.nearby import Nearby, collect, measure_passages, new_nearby, step_to_middle
from raymap.remainder.neighbourhood import (
    DIRECTIONS,
    Neighbourhood,
    Steps,
    new_steps,
    shade,
    step_to_surface,
    volume_m3,
)
from raymap.remainder.particles import Track
from raymap.remainder.resolution import STEEPEST_GROWTH, Resolution, scale_m, tallest_at_m
from raymap.remainder.thinning import SEEN, USUAL_RAYS, thin_out
from raymap.remainder.volumes import unabsorbed
from raymap.remainder.wide_tree import Walk, new_walk
from raymap.remainder.world import World

_USUAL_TRACKS = 1 << 13
_TOO_MANY = -1
_LEAST_GAIN = 1e-150


class Scratch(NamedTuple):
    nearby: Nearby
    order: Any
    """Places in `nearby`."""
    seen: Records
    steps: Steps
    walk: Walk


class Tracks(NamedTuple):
    """Those of one sharpness."""

    grid: TrackGrid
    radius: float
    """Of a receiver's neighbourhood, in units of `scale_m`."""
    stretch: float
    power_scale: float
    """Each batch carries the transmitter's whole power."""


def gather(
    world: World, resolution: Resolution, tracks: Tracks, points: FloatArray, most: int = USUAL_RAYS
) -> Records:
    """The rays at local points (n, 3). A ray's `path` is its track's last turn of the trail."""
    rays = np.empty((most + 1) * len(points), RAY)
    if len(tracks.grid.tracks) == 0 and len(points):
        return rays[:0]
    cubes = cubes_of(resolution, tracks.radius, points)
    order = np.argsort(cubes["name"], kind="stable")
    room = _USUAL_TRACKS
    while True:
        scratch = Scratch(
            new_nearby(room), np.empty(room, np.uint32), np.empty(room, SEEN), new_steps(room), new_walk()
        )
        count = _gather(world, resolution, tracks, (points, cubes, order), scratch, rays)
        if count != _TOO_MANY:
            return rays[:count]
        room *= 8


@inlined
def _write_ray(track: Track, gain: float, length_m: float, ray: Any) -> None:
    direction = unit(vec(track.direction))
    size = math.sqrt(gain)
    # A ray's second row looks back along it, which turns the azimuth vector round.
    ray.amplitude = ray.matrix[0, 0] = size * complex(track.jones[0])
    ray.matrix[0, 1] = size * complex(track.jones[1])
    ray.matrix[1, 0] = -size * complex(track.jones[2])
    ray.matrix[1, 1] = -size * complex(track.jones[3])
    ray.length_m = length_m
    store(ray.departure, unit(vec(track.departure)))
    store(ray.arrival, direction)
    ray.kind = REMAINDER
    ray.is_straight = False
    ray.mounting = 0.0
    ray.path = track.trail


@inlined
def _list_seen(
    world: World, tracks: Records, around: Neighbourhood, offset: Vec, scratch: Scratch, count: int
) -> int:
    """List the nearby tracks that pass in sight of the receiver, each with its power times its length."""
    nearby = scratch.nearby
    steps = scratch.steps
    passing = np.uint64(0)
    for index in range(count):
        scratch.order[passing] = index
        passing += np.uint64(nearby.weighted_m[index] > 0.0)
    order = scratch.order[:passing]
    x, y, z = steps.x[DIRECTIONS:], steps.y[DIRECTIONS:], steps.z[DIRECTIONS:]
    for place in range(len(order)):
        x[place], y[place], z[place] = step_to_middle(nearby, order[place], offset)
    if passing:
        shade(world, scratch.walk, around, steps, DIRECTIONS + len(order))
    clear = steps.clear[DIRECTIONS:]
    visible = np.uint64(0)
    for place in range(len(order)):
        order[visible] = order[place]
        visible += np.uint64(clear[place] >= 1.0)
    seen_count = 0
    for index in order[:visible]:
        gain = float(nearby.weighted_m[index]) * float(nearby.power[index])
        if world.air_per_m > 0.0 or len(world.volumes.nodes):
            track = tracks[nearby.track[index]]
            direction = vec(track.direction)
            along_m = max(dot(sub(around.centre, vec(track.start)), direction), 1e-6)
            gain *= math.exp(-world.air_per_m * along_m)
            gain *= unabsorbed(
                world.volumes, along(around.centre, direction, -along_m), scale(direction, along_m)
            )
        beyond_m = (nearby.x[index] - offset[0]) * nearby.rate_x[index]
        beyond_m += (nearby.y[index] - offset[1]) * nearby.rate_y[index]
        beyond_m += (nearby.z[index] - offset[2]) * nearby.rate_z[index]
        seen = scratch.seen[np.uint64(seen_count)]
        seen.track = nearby.track[index]
        seen.gain = gain
        seen.vertical = nearby.vertical[index]
        seen.length_m = nearby.travelled_m[index] - beyond_m
        seen_count += gain > _LEAST_GAIN
    return seen_count


@inlined
def _round_cube(resolution: Resolution, tracks: Tracks, middle: Vec, size_m: float) -> tuple[float, float]:
    """The radius and the height of an ellipsoid that holds the neighbourhood of every point in a cube."""
    aside_m = size_m * math.sqrt(0.5)
    above_m = 0.5 * THICKNESS_M
    radius_m = tracks.radius * (scale_m(resolution, middle) + STEEPEST_GROWTH * (aside_m + above_m))
    height_m = min(tracks.stretch * radius_m, tallest_at_m(resolution, middle[2] + above_m))
    growth = 1.0 + math.hypot(aside_m / radius_m, above_m / height_m)
    return growth * radius_m, growth * height_m


@kernel
def _gather(
    world: World,
    resolution: Resolution,
    tracks: Tracks,
    receivers: tuple[FloatArray, Records, IntArray],
    scratch: Scratch,
    rays: Records,
) -> int:
    points, cubes, order = receivers
    count = nearby_count = 0
    for place in range(len(order)):
        cube = cubes[order[place]]
        middle = vec(cube.centre)
        if place == 0 or cube.name != cubes[order[place - 1]].name:
            reach_m, height_m = _round_cube(resolution, tracks, middle, cube.size_m)
            nearby_count = collect(tracks.grid, middle, reach_m, height_m, scratch.nearby)
            if nearby_count == len(scratch.seen):
                return _TOO_MANY
        centre = vec(points[order[place]])
        offset = sub(centre, middle)
        radius_m = tracks.radius * scale_m(resolution, centre)
        height_m = min(tracks.stretch * radius_m, tallest_at_m(resolution, centre[2]))
        measure_passages(scratch.nearby, nearby_count, offset, radius_m, height_m)
        around = Neighbourhood(centre, radius_m, height_m)
        step_to_surface(resolution, around, scratch.steps)
        seen = scratch.seen[: _list_seen(world, tracks.grid.tracks, around, offset, scratch, nearby_count)]
        if len(seen) == 0:
            continue
        seen_m3 = volume_m3(around, scratch.steps)
        gain_per_m = tracks.power_scale * world.wavelength_m**2 / (4.0 * math.pi * seen_m3)
        straight_m = norm(sub(centre, resolution.source))
        for each in seen[: thin_out(seen, len(rays) // len(points) - 1, straight_m)]:
            _write_ray(
                tracks.grid.tracks[each.track],
                gain_per_m * each.gain,
                each.length_m,
                rays[count],
            )
            rays[count].receiver = order[place]
            count += 1
    return count
