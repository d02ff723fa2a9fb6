"""How high devices stand: above a storey's floor, or above the terrain."""

import numpy as np

from raymap.arrays import FloatArray
from raymap.errors import InputError
from raymap.scene.probes import UP, probe, terrain_height_m
from raymap.scene.scene import scene_of
from raymap.site import Site

STANDING_M = 1.0
"""The height above the floor at which a plan is read."""
BELOW_CEILING_M = 0.3
CEILING_MOUNT_M = 2.7
POLE_M = 10.0


def floor_level_m(site: Site, storey: str | int | None) -> float:
    """The elevation of a storey, by name or by number from 0. By default it is the one nearest to the ground."""
    if storey is None:
        if site.storeys:
            return min((each.elevation_m for each in site.storeys), key=abs)
        bounds = site.bounds()
        return site.ground.z_m if site.ground else 0.0 if bounds is None else round(float(bounds[0, 2]), 4)
    by_height = sorted(site.storeys, key=lambda each: each.elevation_m)
    known = {str(number): each for number, each in enumerate(by_height)} | {
        each.name.lower(): each for each in by_height
    }
    if str(storey).lower() not in known:
        names = ", ".join(f'"{each.name}"' for each in by_height) or "none"
        raise InputError(f'{site.name} has no storey "{storey}". Its storeys are: {names}.')
    return known[str(storey).lower()].elevation_m


def at_height(site: Site, plan: FloatArray, floor_m: float, height_m: float) -> FloatArray:
    """Points (n, 3) at a height above the floor or, where the site has one, above the terrain."""
    has_terrain = any(mesh.role == "terrain" for mesh in site.meshes)
    ground_m = terrain_height_m(scene_of(site), plan, floor_m) if has_terrain else np.full(len(plan), floor_m)
    return np.column_stack([plan, (ground_m + height_m).round(6)])


def hung(
    site: Site, points: FloatArray, rise_m: float, gap_m: float = BELOW_CEILING_M, *, may_sink: bool = True
) -> FloatArray:
    """Points (n, 3) raised by `rise_m`, or else to `gap_m` under whatever is over them."""
    room_m = probe(scene_of(site), points, UP)[1] - gap_m
    raised = points.copy()
    raised[:, 2] += np.clip(room_m, -np.inf if may_sink else 0.0, rise_m)
    return raised


def mounted(site: Site, plan: FloatArray, floor_m: float) -> FloatArray:
    """Where a transmitter usually goes at map points (n, 2): under the ceiling of a plan, or on a pole in a city."""
    usual_m = POLE_M if site.is_outdoor else CEILING_MOUNT_M
    spots = hung(site, at_height(site, plan, floor_m, STANDING_M), usual_m - STANDING_M)
    spots[:, 2] = spots[:, 2].round(2)
    return spots
