"""The remainder at a point: the length of track for each volume round it is the flux there.

The tracks become a few dozen rays, each with a power, a delay, directions and a polarisation. So antennas and
statistics treat the remainder as they do the exact paths. The phase of such a ray means nothing.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from raymap.arrays import FloatArray, IntArray, Records
from raymap.compiled import inlined, kernel, record
from raymap.compiled.vectors import VEC, Vec, along, dot, norm, scale, store, sub, unit, vec
from raymap.physics.coefficients import power
from raymap.physics.fields import RAY, REMAINDER
from raymap.remainder.grid import TrackGrid
from raymap.remainder.nearby import Nearby, collect, measure_passages, middle_of, new_nearby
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
from raymap.remainder.resolution import STEEPEST_GROWTH, Resolution, scale_m
from raymap.remainder.volumes import unabsorbed
from raymap.remainder.wide_tree import Walk, new_walk
from raymap.remainder.world import World

_RAYS = 40
"""At most, for one receiver and one sharpness."""
_USUAL_TRACKS = 1 << 13
_TOO_MANY = -1
_CUBE_RADII = 0.7
_OFF_GRID = 0.2887

_CUBE = record(name="i8", centre=VEC, size_m="f8")
_SEEN = record(track="i8", gain="f8", length_m="f8")


class Scratch(NamedTuple):
    nearby: Nearby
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


def gather(world: World, resolution: Resolution, tracks: Tracks, points: FloatArray) -> Records:
    """The rays at local points (n, 3). A ray's `path` is its track's last turn of the trail."""
    rays = np.empty((_RAYS + 1) * len(points), RAY)
    if len(tracks.grid.tracks) == 0:
        return rays[:0]
    cubes = np.empty(len(points), _CUBE)
    _find_cubes(resolution, tracks.radius, points, cubes)
    order = np.argsort(cubes["name"], kind="stable")
    room = _USUAL_TRACKS
    while True:
        scratch = Scratch(new_nearby(room), np.empty(room, _SEEN), new_steps(room), new_walk())
        count = _gather(world, resolution, tracks, (points, cubes, order), scratch, rays)
        if count != _TOO_MANY:
            return rays[:count]
        room *= 8


@kernel
def _find_cubes(resolution: Resolution, radius: float, points: FloatArray, cubes: Records) -> None:
    """Receivers in one cube share a list of tracks. The cube follows from the point alone, and so does the result."""
    for index in range(len(points)):
        point = vec(points[index])
        cube = cubes[index]
        cube.name = math.frexp(_CUBE_RADII * radius * scale_m(resolution, point))[1]
        cube.size_m = math.ldexp(1.0, cube.name)
        for axis in range(3):
            # Cubes are flat, since receivers are mostly at one height.
            size_m = cube.size_m * (0.25 if axis == 2 else 1.0)
            place = math.floor(point[axis] / size_m + _OFF_GRID)
            cube.name = cube.name * 1_000_003 + place
            cube.centre[axis] = (place + 0.5 - _OFF_GRID) * size_m


@inlined
def _write_ray(resolution: Resolution, track: Track, centre: Vec, gain: float, ray: Any) -> None:
    """The track is moved sideways to pass through the receiver."""
    direction = unit(vec(track.direction))
    size = math.sqrt(gain)
    # A ray's second row looks back along it, which turns the azimuth vector round.
    ray.amplitude = ray.matrix[0, 0] = size * complex(track.jones[0])
    ray.matrix[0, 1] = size * complex(track.jones[1])
    ray.matrix[1, 0] = -size * complex(track.jones[2])
    ray.matrix[1, 1] = -size * complex(track.jones[3])
    length_m = track.travelled_m + dot(sub(centre, vec(track.start)), direction)
    ray.length_m = max(length_m, norm(sub(centre, resolution.source)))
    store(ray.departure, unit(vec(track.departure)))
    store(ray.arrival, direction)
    ray.family[0] = ray.family[1] = ray.family[2] = REMAINDER
    store(ray.share, (0.0, 0.0, 0.0))
    ray.path = track.trail


@inlined
def _list_seen(
    world: World, tracks: Records, around: Neighbourhood, offset: Vec, scratch: Scratch, count: int
) -> tuple[int, float]:
    """List the nearby tracks that pass in sight of the receiver, each with its power times its length.

    Gives their count, and the sum of that between vertical antennas.
    """
    nearby = scratch.nearby
    steps = scratch.steps
    seen_count = 0
    for index in range(count):
        scratch.seen[seen_count].track = index
        seen_count += nearby.weighted_m[index] > 0.0
    passing = seen_count
    for place in range(passing):
        step = sub(middle_of(nearby, scratch.seen[place].track), offset)
        steps.x[DIRECTIONS + place], steps.y[DIRECTIONS + place], steps.z[DIRECTIONS + place] = step
    if passing:
        shade(world, scratch.walk, around, steps, DIRECTIONS + passing)
    vertical = 0.0
    seen_count = 0
    for place in range(passing):
        index = scratch.seen[place].track
        if steps.clear[DIRECTIONS + place] < 1.0:
            continue
        gain = float(nearby.weighted_m[index]) * float(nearby.power[index])
        if world.air_per_m > 0.0 or len(world.volumes.nodes):
            track = tracks[nearby.track[index]]
            direction = vec(track.direction)
            along_m = max(dot(sub(around.centre, vec(track.start)), direction), 1e-6)
            gain *= math.exp(-world.air_per_m * along_m)
            gain *= unabsorbed(
                world.volumes, along(around.centre, direction, -along_m), scale(direction, along_m)
            )
        scratch.seen[seen_count].track = nearby.track[index]
        scratch.seen[seen_count].gain = gain
        scratch.seen[seen_count].length_m = nearby.travelled_m[index] + nearby.middle_m[index]
        seen_count += 1
        vertical += gain * nearby.vertical[index]
    return seen_count, vertical


@inlined
def _thin_out(tracks: Records, seen: Records, vertical: float) -> int:
    """Let a few tracks stand for all, by a comb over their gains. Half of its teeth go by the delay's variance.

    That keeps the delay spread closely, and the power between vertical antennas exactly.
    """
    total = first_m = second_m2 = 0.0
    for each in seen:
        total += each.gain
        first_m += each.gain * each.length_m
        second_m2 += each.gain * each.length_m**2
    if not total > 1e-200:
        return 0
    mean_m = first_m / total
    per_variance = 1.0 / (max(second_m2 / total - mean_m**2, 0.0) + 1e-4)
    pitch = 2.0 * total / _RAYS
    to_tooth = 0.5 * pitch
    count = 0
    kept = 0.0
    for each in seen:
        gain = each.gain
        width = gain * (1.0 + (each.length_m - mean_m) ** 2 * per_variance)
        if width < pitch and len(seen) > _RAYS:
            to_tooth -= width
            if to_tooth >= 0.0:
                continue
            to_tooth += pitch
            gain *= pitch / width
        seen[count].track = each.track
        seen[count].gain = gain
        kept += gain * power(complex(tracks[each.track].jones[0]))
        count += 1
    for each in seen[:count]:
        each.gain *= vertical / kept if kept > 0.0 else 1.0
    return count


@kernel
def _gather(
    world: World,
    resolution: Resolution,
    tracks: Tracks,
    receivers: tuple[FloatArray, IntArray, Records, IntArray],
    scratch: Scratch,
    rays: Records,
) -> int:
    points, cubes, order = receivers
    count = nearby_count = 0
    for place in range(len(order)):
        cube = cubes[order[place]]
        middle = vec(cube.centre)
        if place == 0 or cube.name != cubes[order[place - 1]].name:
            corner_m = 0.72 * cube.size_m
            reach_m = tracks.radius * (scale_m(resolution, middle) + STEEPEST_GROWTH * corner_m) + corner_m
            nearby_count = collect(tracks.grid, middle, reach_m, tracks.stretch * reach_m, scratch.nearby)
            if nearby_count == len(scratch.seen):
                return _TOO_MANY
        centre = vec(points[order[place]])
        offset = sub(centre, middle)
        radius_m = tracks.radius * scale_m(resolution, centre)
        measure_passages(scratch.nearby, nearby_count, offset, radius_m, tracks.stretch * radius_m)
        around = Neighbourhood(centre, radius_m, tracks.stretch * radius_m)
        step_to_surface(resolution, around, scratch.steps)
        seen_count, vertical = _list_seen(world, tracks.grid.tracks, around, offset, scratch, nearby_count)
        seen = scratch.seen[:seen_count]
        if len(seen) == 0:
            continue
        seen_m3 = volume_m3(around, scratch.steps)
        gain_per_m = tracks.power_scale * world.wavelength_m**2 / (4.0 * math.pi * seen_m3)
        for each in seen[: _thin_out(tracks.grid.tracks, seen, vertical)]:
            _write_ray(
                resolution, tracks.grid.tracks[each.track], centre, gain_per_m * each.gain, rays[count]
            )
            rays[count].receiver = order[place]
            count += 1
    return count
