"""Losses from what is not in the scene's geometry: zones of clutter or foliage, and people and vehicles."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from raymap.arrays import FloatArray, Records
from raymap.compiled import helper, inlined, kernel, record
from raymap.compiled.vectors import VEC, Vec, norm, sub, vec
from raymap.scene.paths import TRANSMISSION, Paths
from raymap.site import Blocker, Zone
from raymap.units import SPEED_OF_LIGHT_M_S

_ZONE = record(
    low=VEC, high=VEC, loss_db_per_m="f8", frequency_exponent="f8", first_border="i8", end_border="i8"
)
_BORDER = record(x1="f8", y1="f8", x2="f8", y2="f8")
_SCREEN = record(foot=VEC, width_m="f8", height_m="f8")

_CLEARANCE_WAVELENGTHS = 120.0
"""A screen whose nearest side lengthens the way by more than this costs under 0.1 dB, and is passed over."""


class Obstacles(NamedTuple):
    zones: Records
    borders: Records
    """The sides of the zones, each with its zone on the left."""
    screens: Records


def pack_obstacles(zones: Sequence[Zone], blockers: Sequence[Blocker], origin: FloatArray) -> Obstacles:
    packed = np.zeros(len(zones), _ZONE)
    borders: list[tuple[float, ...]] = []
    for index, zone in enumerate(zones):
        first = len(borders)
        for ring in shapely.get_rings(shapely.orient_polygons(zone.outline)):
            corners = shapely.get_coordinates(ring) - origin[:2]
            borders += map(tuple, np.hstack([corners[:-1], corners[1:]]))
        west, south, east, north = zone.outline.bounds
        low, high = (west, south, zone.base_m) - origin, (east, north, zone.base_m + zone.height_m) - origin
        packed[index] = low, high, zone.loss_db_per_m, zone.frequency_exponent or 0.0, first, len(borders)
    screens = [(blocker.position - origin, blocker.width_m, blocker.height_m) for blocker in blockers]
    return Obstacles(packed, np.array(borders, _BORDER), np.array(screens, _SCREEN))


def in_band(obstacles: Obstacles, wavelength_m: float) -> Obstacles:
    """With each zone's loss at this wavelength."""
    zones = obstacles.zones.copy()
    zones["loss_db_per_m"] *= (SPEED_OF_LIGHT_M_S / wavelength_m / 1e9) ** zones["frequency_exponent"]
    zones["frequency_exponent"] = 0.0
    return obstacles._replace(zones=zones)


def obstacle_loss_db(
    obstacles: Obstacles, found: Paths, start: FloatArray, ends: FloatArray, wavelength_m: float
) -> FloatArray:
    """The loss of each path from a local point to its receiver among `ends`."""
    loss_db = np.zeros(len(found.paths))
    if len(obstacles.zones) or len(obstacles.screens):
        _add_losses(in_band(obstacles, wavelength_m), found, start, ends, wavelength_m, loss_db)
    return loss_db


@helper
def share_inside(zone: Any, borders: Records, start: Vec, step: Vec) -> float:
    enter, leave = 0.0, 1.0
    for axis in range(3):
        inverse_step = 1.0 / (step[axis] if step[axis] else 1e-200)
        at_low = (zone.low[axis] - start[axis]) * inverse_step
        at_high = (zone.high[axis] - start[axis]) * inverse_step
        enter, leave = max(enter, min(at_low, at_high)), min(leave, max(at_low, at_high))
    if enter >= leave:
        return 0.0
    # Along the whole line, the shares where it leaves the outline less those where it enters add up to the inside.
    east, north, share = step[0] if step[0] or step[1] else 1e-100, step[1], 0.0
    for border in borders[zone.first_border : zone.end_border]:
        x1 = border.x1 - start[0]
        y1 = border.y1 - start[1]
        x2 = border.x2 - start[0]
        y2 = border.y2 - start[1]
        left_before, left_after = east * y1 - north * x1, east * y2 - north * x2
        if (left_before > 0.0) != (left_after > 0.0):
            crossing = min(max((x1 * y2 - x2 * y1) / (left_after - left_before), enter), leave)
            share += crossing if left_after > 0.0 else -crossing
    return share


@inlined
def _edge_shadow(excess_m: float, covering_m: float, wavelength_m: float) -> float:
    """F for one edge. `covering_m` is how far the edge reaches past the path, and negative if it stops short."""
    return (
        math.copysign(
            math.atan(0.5 * math.pi * math.sqrt(math.pi * max(excess_m, 0.0) / wavelength_m)), covering_m
        )
        / math.pi
    )


@helper
def screen_db(screen: Any, start: Vec, step: Vec, wavelength_m: float) -> float:
    """TR 38.901, section 7.6.4.2."""
    east, north, up = sub(vec(screen.foot), start)
    level_m = math.sqrt(step[0] ** 2 + step[1] ** 2)
    along_m = (east * step[0] + north * step[1]) / level_m
    aside_m = (north * step[0] - east * step[1]) / level_m
    if not 0.0 < along_m < level_m:
        return 0.0
    clear_m2 = max(abs(aside_m) - 0.5 * screen.width_m, 0.0) ** 2
    excess_m = math.sqrt(along_m**2 + clear_m2) + math.sqrt((level_m - along_m) ** 2 + clear_m2) - level_m
    if excess_m > _CLEARANCE_WAVELENGTHS * wavelength_m:
        return 0.0
    from_above = from_side = 0.0
    for reach_m in (0.5 * screen.width_m - aside_m, 0.5 * screen.width_m + aside_m):
        excess_m = math.hypot(along_m, reach_m) + math.hypot(level_m - along_m, reach_m) - level_m
        from_above += _edge_shadow(excess_m, reach_m, wavelength_m)
    for z_m, sign in ((up, -1.0), (up + screen.height_m, 1.0)):
        excess_m = math.hypot(along_m, z_m) + math.hypot(level_m - along_m, z_m - step[2]) - norm(step)
        from_side += _edge_shadow(excess_m, sign * (z_m - step[2] * along_m / level_m), wavelength_m)
    return -20.0 * math.log10(1.0 - from_above * from_side)


@kernel
def _add_losses(
    obstacles: Obstacles,
    found: Paths,
    start: FloatArray,
    ends: FloatArray,
    wavelength_m: float,
    loss_db: FloatArray,
) -> None:
    for index in range(len(found.paths)):
        path, origin = found.paths[index], vec(start)
        for slot in range(path.first_hit, path.end_hit + 1):
            if slot < path.end_hit and found.hits[slot].kind == TRANSMISSION:
                continue
            corner = vec(found.hits[slot].point) if slot < path.end_hit else vec(ends[path.receiver])
            step = sub(corner, origin)
            for zone in obstacles.zones:
                loss_db[index] += (
                    zone.loss_db_per_m * norm(step) * share_inside(zone, obstacles.borders, origin, step)
                )
            for screen in obstacles.screens:
                loss_db[index] += screen_db(screen, origin, step, wavelength_m)
            origin = corner
