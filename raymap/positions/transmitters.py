"""Where the transmitters stand: those given, the map's own, or a free central spot."""

import math
from typing import Any

import numpy as np
import shapely

from raymap.arrays import BoolArray, FloatArray
from raymap.errors import InputError, warn, with_count
from raymap.positions.heights import CEILING_MOUNT_M, STANDING_M, at_height, check_on_terrain, mounted
from raymap.scene.contacts import OFF_SURFACE_M, are_on_surface, on_open_side
from raymap.scene.interiors import OUTSIDE, Interiors
from raymap.scene.probes import UP, probe
from raymap.scene.scene import scene_of
from raymap.scene.tolerances import CONTACT_M
from raymap.site import Column, Site, Wall
from raymap.site.boxes import BoxIndex
from raymap.site.enclosure import wall_lines
from raymap.site.envelope import floor_outline
from raymap.site.points import Points
from raymap.site.terrain import is_over_terrain

_LEAST_CLEARANCE_M = 0.3
_CANDIDATES_PER_SIDE = 31
_BEARINGS = 16
_LOWEST_MOUNT_M = 1.9
_ABOVE_DOORS_M = 2.35
_FAR_OFF_M = 1000.0
_FAR_OFF_SIZES = 10.0
_OFF_M = 20.0
_BRACKET_M = 2.0
_LOWEST_FLIGHT_M = 100.0
_LEAST_CLIMB = 0.02
"""An aircraft is seen about a degree or more above the horizon."""


def central_spot(site: Site, interiors: Interiors, floor_m: float) -> FloatArray:
    """An open place near the middle: under the ceiling of a plan, or 10 m above a street."""
    scene = scene_of(site)
    bounds = site.bounds()
    if bounds is None:
        return np.array([0.0, 0.0, floor_m + CEILING_MOUNT_M])
    size_m = np.maximum(bounds[1, :2] - bounds[0, :2], 4.0)
    shares = np.linspace(-0.45, 0.45, _CANDIDATES_PER_SIDE)
    offsets = np.column_stack([axis.ravel() for axis in np.meshgrid(shares, shares)])
    plan = (bounds[:, :2].mean(axis=0) + offsets * size_m).round(1)
    spots = mounted(site, plan, floor_m)
    is_roofed = probe(scene, at_height(site, plan, floor_m, STANDING_M), UP)[0] >= 0
    # With no ceiling, a spot may be level with the tops of the walls.
    eyes = spots if site.is_outdoor else np.minimum(spots, [np.inf, np.inf, floor_m + _ABOVE_DOORS_M])

    reach_m = float(np.hypot(*size_m))
    bearings = 2 * np.pi * (np.arange(_BEARINGS) + 0.1) / _BEARINGS
    free_m = np.array(
        [probe(scene, eyes, np.array([math.cos(b), math.sin(b), 0.0]), reach_m)[1] for b in bearings]
    )
    walled_in = free_m < reach_m
    score = (
        np.sqrt(np.where(walled_in, free_m, 0.1 * reach_m if site.is_outdoor else 0.0)).mean(axis=0) + 0.01
    )
    score *= np.minimum(free_m.min(axis=0) / (0.02 * reach_m), 1.0) ** 0.25 / (
        1.0 + 16.0 * (offsets**2).sum(axis=1)
    )
    score *= np.where(is_roofed != site.is_outdoor, 1.0, 1e-3)
    if not site.is_outdoor:
        # A ceiling may also span a yard, and a desk or a stair is no ceiling.
        score *= np.maximum(walled_in.mean(axis=0), 0.1) ** 8
        score *= np.where(spots[:, 2] >= floor_m + _LOWEST_MOUNT_M, 1.0, 1e-12)
        if (outline := floor_outline(site, floor_m)) is not None:
            score *= np.where(shapely.intersects_xy(outline, *plan.T), 1.0, 1e-3)
    free = (free_m.min(axis=0) > _LEAST_CLEARANCE_M) & (interiors.solid_at(spots) == OUTSIDE)
    free &= ~are_on_surface(interiors, spots)
    obstructions = _Obstructions(site)
    for index in np.argsort(-score * free, kind="stable")[: np.count_nonzero(free)]:
        if obstructions.at(spots[index]) is None:
            return np.asarray(spots[index])
    if site.is_outdoor:
        return np.array([*bounds[:, :2].mean(axis=0), bounds[1, 2] + 3.0]).round(1)
    raise InputError(f"{site.name} has no free spot for a transmitter. Give one with --tx X,Y,Z.")


def check_transmitters(
    site: Site,
    interiors: Interiors,
    transmitters: Points,
    receivers: FloatArray | None,
    *,
    may_be_indoors: bool = False,
) -> None:
    """Refuse a transmitter that is inside something, or so far off that its coordinates must be wrong.

    `may_be_indoors` says whether waves can leave a building without a plan.
    """
    check_on_terrain(site, transmitters, receivers)
    bounds = site.bounds()
    obstructions = _Obstructions(site)
    spots = on_open_side(interiors, transmitters.positions)
    for index, (position, spot) in enumerate(zip(transmitters.positions, spots, strict=True)):
        name = f'"{transmitters.names[index]}"' if transmitters.names else index
        who = f"transmitter {name} at {shown_point(position)}"
        if (fault := obstructions.at(spot)) is not None:
            raise InputError(f"{who} is {fault}")
        _check_building(interiors, spot, who, may_be_indoors)
        if bounds is not None and not is_over_terrain(site, position):
            _check_distance(site, bounds, position, who, receivers)


def are_at_buildings(interiors: Interiors, positions: FloatArray) -> BoolArray:
    """Whether each map point is in a building without a plan, beside its facade, or anywhere over its roof."""
    below = positions - UP * (probe(interiors.scene, positions, -UP)[1][:, None] + OFF_SURFACE_M)
    steps = _BRACKET_M * np.array([(0, 0, 0), (1, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 0)])
    near = np.concatenate([below, *(positions + step for step in steps)])
    return np.asarray((interiors.solid_at(near) != OUTSIDE).reshape(1 + len(steps), -1).any(axis=0))


def surface_remarks(interiors: Interiors, transmitters: Points, receivers: Points | None) -> list[str]:
    """Which devices lie on a surface, and where they were taken to be."""
    remarks = []
    for noun, devices in (("transmitter", transmitters), ("receiver", receivers)):
        if devices is None or not (touching := are_on_surface(interiors, devices.positions)).any():
            continue
        given = devices.positions[touching.argmax()]
        taken = on_open_side(interiors, given[None])[0]
        text = f"{{}} [{noun} lies|{noun}s lie] on a surface, and [was|were] taken to be on its open side"
        remarks.append(
            f"{with_count(int(touching.sum()), text)}: the one at {shown_point(given)} "
            f"is traced at {shown_point(taken)}."
        )
    return remarks


def _check_building(interiors: Interiors, position: FloatArray, who: str, may_be_indoors: bool) -> None:
    solid = interiors.solid_at(position[None])[0]
    if solid == OUTSIDE:
        return
    if solid >= len(interiors.buildings):
        warn(f"{who} is under a roof of {interiors.site.name}, so it is taken to be inside a building.")
        return
    fact = f"{who} is inside a building that has no inner plan"
    mend = f"outside, or above the roof at {interiors.buildings[solid].top_m:g} m."
    if not may_be_indoors:
        raise InputError(f"{fact}, which this job keeps shut. Move it {mend}")
    warn(f"{fact}, so a model stands for its rooms and facade. If that is a slip, move it {mend}")


def _check_distance(
    site: Site, bounds: FloatArray, position: FloatArray, who: str, receivers: FloatArray | None
) -> None:
    beyond = position - position.clip(*bounds)
    off_m = math.hypot(*beyond)
    size_m = math.dist(*bounds)
    near_m = max(_OFF_M, size_m)
    has_company = receivers is not None and np.linalg.norm(receivers - position, axis=1).min() < off_m / 2
    is_plan = not site.is_outdoor
    if off_m <= near_m or has_company:
        if site.storeys and is_plan and not bounds[0, 2] - 2 < position[2] < bounds[1, 2] + 2:
            warn(f"{who} is outside the plan's heights, {bounds[0, 2]:g} to {bounds[1, 2]:g} m.")
        return
    aside_m = math.hypot(*beyond[:2])
    is_aloft = beyond[2] > max(_LOWEST_FLIGHT_M, _LEAST_CLIMB * aside_m)
    if beyond[2] > 0 and aside_m <= near_m and not is_plan:
        return
    if is_aloft and not (is_plan and _is_in_smaller_unit(position, bounds)):
        warn(
            f"{who} is {beyond[2]:,.0f} m above the map and {aside_m:,.0f} m to the side of it, so it is taken to be "
            "an aircraft or a satellite. If it is not, check its coordinates and their unit."
        )
        return
    spans = ", ".join(
        f"{axis} {low:.10g} to {high:.10g}" for axis, low, high in zip("xyz", *bounds.round(1), strict=True)
    )
    message = (
        f"{who} is {off_m:,.0f} m off the map, which spans {spans}. Check its coordinates and their unit."
    )
    if off_m > max(_FAR_OFF_M, _FAR_OFF_SIZES * size_m):
        raise InputError(message)
    warn(message)


def _is_in_smaller_unit(position: FloatArray, bounds: FloatArray) -> bool:
    """Whether a point that is beside the map would be on it, were it in centimetres or millimetres."""
    shrunk = position / np.array([[100.0], [1000.0]])
    is_beside = (position[:2] != position.clip(*bounds)[:2]).any()
    return bool(is_beside and (shrunk == shrunk.clip(*bounds)).all(axis=1).any())


def shown_point(point: Any) -> str:
    return f"({', '.join(f'{round(float(value), 3):.10g}' for value in point)})"


class _Obstructions:
    """What a transmitter can be inside of."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._parts: list[Wall | Column] = [*site.walls, *site.columns]
        half_m = [max((wall.thickness_m or 0.0) / 2 - CONTACT_M, CONTACT_M) for wall in site.walls]
        bodies = shapely.buffer(wall_lines(site.walls), half_m, cap_style="square")
        self._footprints = [*bodies, *(column.footprint for column in site.columns)]
        self._boxes = BoxIndex.of_prisms(
            self._footprints, [part.base_m for part in self._parts], [part.top_m for part in self._parts]
        )

    def at(self, position: FloatArray) -> str | None:
        """What a point is inside of, and how to mend that."""
        for index in sorted(self._boxes.holding(position[None])[1]):
            part = self._parts[index]
            if not shapely.contains_xy(self._footprints[index], *position[:2]):
                continue
            if isinstance(part, Column):
                return "inside a column. Move it clear of the column."
            if _is_filled(part, position):
                return (
                    f"inside the {part.material} wall from {shown_point(part.start)} to "
                    f"{shown_point(part.end)}. Move it clear of the wall."
                )
        ground = self._site.ground
        if ground is not None and position[2] < ground.z_m and not self._site.storeys:
            return f"below the ground at {ground.z_m:g} m. Raise it."
        return None


def _is_filled(wall: Wall, position: FloatArray) -> bool:
    """Whether the wall is there beside the point, and not an opening or the air beyond its ends.

    A point that was just moved off its centre line is on the wall, and not in it.
    """
    if shapely.LineString([wall.start, wall.end]).distance(shapely.Point(position[:2])) < 2 * OFF_SURFACE_M:
        return False
    along_m = np.subtract(wall.end, wall.start) @ (position[:2] - wall.start) / wall.length_m
    up_m = position[2] - wall.base_m
    in_opening = any(
        0 < along_m - each.offset_m < each.width_m and 0 < up_m - each.sill_m < each.height_m
        for each in wall.openings
    )
    return bool(0 <= along_m <= wall.length_m and 0 <= up_m <= wall.height_m and not in_opening)
