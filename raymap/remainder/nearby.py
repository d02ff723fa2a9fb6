"""The tracks near a small cube of space, copied side by side so that its receivers can test them in vector code."""

import math
from typing import Any, NamedTuple

import numpy as np

from raymap.compiled import inlined
from raymap.compiled.vectors import Vec, along, dot, sub, vec
from raymap.physics.coefficients import power
from raymap.remainder.grid import TrackGrid, box_number, slab_of

Column = Any
"""One number for each track, in single precision."""


class Nearby(NamedTuple):
    """Points count from the cube's centre, and each track from where it comes nearest to that."""

    track: Any
    power: Column
    vertical: Column
    """The share of it between vertical antennas."""
    travelled_m: Column
    x: Column
    y: Column
    z: Column
    rate_x: Column
    rate_y: Column
    rate_z: Column
    start_m: Column
    end_m: Column
    weighted_m: Column
    middle_m: Column
    """These two are for one receiver, from `measure_passages`."""


def new_nearby(room: int) -> Nearby:
    return Nearby(np.empty(room, np.int32), *np.empty((len(Nearby._fields) - 1, room), np.float32))


@inlined
def collect(grid: TrackGrid, centre: Vec, reach_m: float, height_m: float, nearby: Nearby) -> int:
    """List the tracks through an upright ellipsoid. Gives their count, or the room if that is too little."""
    planes = grid.planes
    squash = (reach_m / height_m) ** 2
    count = 0
    columns = range(slab_of(planes.x, centre[0] - reach_m), slab_of(planes.x, centre[0] + reach_m) + 1)
    rows = range(slab_of(planes.y, centre[1] - reach_m), slab_of(planes.y, centre[1] + reach_m) + 1)
    for z in range(slab_of(planes.z, centre[2] - height_m), slab_of(planes.z, centre[2] + height_m) + 1):
        for y in rows:
            for x in columns:
                low = sub((planes.x[x], planes.y[y], planes.z[z]), centre)
                high = sub((planes.x[x + 1], planes.y[y + 1], planes.z[z + 1]), centre)
                gap = max(low[0], -high[0], 0.0), max(low[1], -high[1], 0.0), max(low[2], -high[2], 0.0)
                if gap[0] ** 2 + gap[1] ** 2 + squash * gap[2] ** 2 >= reach_m**2:
                    continue
                box = box_number(planes, x, y, z)
                if count + grid.ends[box + 1] - grid.ends[box] >= len(nearby.track):
                    return len(nearby.track)
                for index in grid.members[grid.ends[box] : grid.ends[box + 1]]:
                    track = grid.tracks[np.uint32(index)]
                    start = sub(vec(track.start), centre)
                    rate = vec(track.direction)
                    squashed = rate[0], rate[1], rate[2] * squash
                    nearest_m = min(max(-dot(start, squashed) / dot(rate, squashed), 0.0), track.length_m)
                    point = along(start, rate, nearest_m)
                    # A track is in several boxes, and counts in the one that holds that point.
                    counts = point[0] ** 2 + point[1] ** 2 + squash * point[2] ** 2 < reach_m**2
                    for axis in range(3):
                        counts &= (low[axis] <= point[axis]) & (point[axis] < high[axis])
                    if counts:
                        nearby.track[count] = index
                        nearby.power[count] = track.power
                        nearby.vertical[count] = power(track.jones[0])
                        nearby.travelled_m[count] = track.travelled_m + nearest_m
                        nearby.x[count], nearby.y[count], nearby.z[count] = point
                        nearby.rate_x[count], nearby.rate_y[count], nearby.rate_z[count] = rate
                        nearby.start_m[count] = -nearest_m
                        nearby.end_m[count] = track.length_m - nearest_m
                        count += 1
    return count


@inlined
def measure_passages(nearby: Nearby, count: int, offset: Vec, radius_m: float, height_m: float) -> None:
    """Each track's weighted length in a neighbourhood at `offset`, and how far along it the middle of that is."""
    single = np.float32
    per_radius = single(1.0 / radius_m)
    per_height = single(1.0 / height_m)
    east, north, up = single(offset[0]), single(offset[1]), single(offset[2])
    for index in range(count):
        x = (nearby.x[index] - east) * per_radius
        y = (nearby.y[index] - north) * per_radius
        z = (nearby.z[index] - up) * per_height
        rate_x = nearby.rate_x[index] * per_radius
        rate_y = nearby.rate_y[index] * per_radius
        rate_z = nearby.rate_z[index] * per_height
        speed = rate_x * rate_x + rate_y * rate_y + rate_z * rate_z
        approach = x * rate_x + y * rate_y + z * rate_z
        per_speed = single(1.0) / speed
        nearest_m = -approach * per_speed
        peak = single(1.0) - (x * x + y * y + z * z) - approach * nearest_m
        half_m = single(math.sqrt(max(peak, single(0.0)) * per_speed))
        enter_m = max(-half_m, nearby.start_m[index] - nearest_m)
        leave_m = min(half_m, nearby.end_m[index] - nearest_m)
        mean = peak - speed * (leave_m * leave_m + leave_m * enter_m + enter_m * enter_m) * single(1 / 3)
        nearby.weighted_m[index] = max(leave_m - enter_m, single(0.0)) * max(mean, single(0.0))
        nearby.middle_m[index] = nearest_m + single(0.5) * (enter_m + leave_m)


@inlined
def step_to_middle(nearby: Nearby, index: int, offset: Vec) -> tuple[Any, Any, Any]:
    """From the receiver to the middle of a track's passage, in single precision."""
    middle_m = nearby.middle_m[index]
    return (
        nearby.x[index] + middle_m * nearby.rate_x[index] - np.float32(offset[0]),
        nearby.y[index] + middle_m * nearby.rate_y[index] - np.float32(offset[1]),
        nearby.z[index] + middle_m * nearby.rate_z[index] - np.float32(offset[2]),
    )
