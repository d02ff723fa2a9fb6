"""How high devices stand: above a storey's floor, or above the terrain."""

import numpy as np
import shapely

from raymap.arrays import FloatArray
from raymap.errors import InputError, warn, with_count
from raymap.scene.probes import UP, probe
from raymap.scene.scene import scene_of
from raymap.site import Site
from raymap.site.envelope import floor_outline
from raymap.site.points import Points
from raymap.site.site import LEAST_RELIEF_M
from raymap.site.terrain import are_buried, ground_height_m, terrain_of

STANDING_M = 1.0
"""The height above the floor at which a plan is read."""
BELOW_CEILING_M = 0.3
CEILING_MOUNT_M = 2.7
POLE_M = 10.0

_MOST_CHECKED = 20_000
_RIM_SHARE = 0.02
"""Of the terrain's size: a grid's last cells overhang a little."""

_LEAST_STOREY_M = 2.0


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
    """Points (n, 3) at a height above the floor or, outside a plan on a terrain, above that."""
    ground_m = np.full(len(plan), floor_m)
    if (terrain := terrain_of(site)) is not None:
        floor = floor_outline(site, floor_m) if site.storeys else None
        is_outside = ~shapely.intersects_xy(floor, *plan.T)
        ground_m[is_outside] = terrain.height_m(plan[is_outside]).round(4)
    return np.column_stack([plan, (ground_m + height_m).round(6)])


def check_on_terrain(site: Site, transmitters: Points, receivers: FloatArray | None) -> None:
    """Refuse a transmitter that is under the terrain, and warn of such receivers."""
    for index in np.flatnonzero(are_buried(site, transmitters.positions)):
        x, y, z = transmitters.positions[index]
        name = f'"{transmitters.names[index]}"' if transmitters.names else index
        raise InputError(
            f"transmitter {name} at z = {z:g} is under the terrain, which is at "
            f"{ground_height_m(site, np.array([(x, y)]))[0]:.1f} m there. For a height above the ground write "
            f"{x:.10g},{y:.10g},{abs(z):g}agl, name the table's column agl, or use raymap.above_ground."
        )
    if receivers is not None and (buried := int(are_buried(site, receivers).sum())):
        text = with_count(buried, "{} [receiver is|receivers are] under the terrain.")
        warn(f"{text} For a height above the ground write X,Y,1.5agl, or name the table's column agl.")


def terrain_remarks(site: Site, transmitters: FloatArray, receivers: FloatArray) -> list[str]:
    """How high the masts are, since a z that was meant above the ground may also be valid above the datum."""
    terrain = terrain_of(site)
    if terrain is None or np.abs(terrain.corners[..., 2]).max() <= LEAST_RELIEF_M:
        return []
    masts_m = (transmitters[:, 2] - terrain.height_m(transmitters[:, :2])).round(1)
    span = " to ".join(f"{each:g}" for each in np.unique([masts_m.min(), masts_m.max()]))
    remarks = [with_count(len(masts_m), f"The [transmitter is|transmitters are] {span} m above the ground.")]
    points = np.concatenate([transmitters, receivers[:: len(receivers) // _MOST_CHECKED + 1]])[:, :2]
    beyond = points[~terrain.covers(points)]
    size_m = np.ptp(terrain.corners[..., :2], axis=(0, 1)).max()
    if len(beyond) and terrain.distance_m(beyond).max() > _RIM_SHARE * size_m:
        warn(
            f"some devices are beyond the terrain of {site.name}, where there is no ground. Give a larger one."
        )
    return remarks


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


def floor_remarks(site: Site, transmitters: FloatArray, receivers: FloatArray) -> list[str]:
    """A remark if some receivers are two floors or more from every transmitter."""
    levels_m = np.unique(np.round([slab.z_m for slab in site.slabs], 1))
    levels_m = levels_m[np.diff(levels_m, prepend=-np.inf) > _LEAST_STOREY_M][1:-1]
    own, theirs = (np.searchsorted(levels_m, points[:, 2]) for points in (receivers, transmitters))
    count = int((np.abs(own[:, None] - np.unique(theirs)).min(axis=1) >= 2).sum())
    if count == 0:
        return []
    return [
        f"For {count:,} of the receivers, every transmitter is two floors or more away. The loss there is likely "
        "too high, by 10 dB or more, unless the map has the building's stairs, shafts and neighbours."
    ]
