"""Putting doors and windows into walls, whether the wall was drawn through them or stops at their jambs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from raymap.arrays import FloatArray
from raymap.drafting.junctions import GAP_M
from raymap.drafting.segments import bodies_of, cross, directions_of, ends_of, listed_by_first, thicknesses_of
from raymap.site.elements import Column, Opening, Wall

_BESIDE_M = 0.16
"""How far outside a wall's face a leaf may be drawn."""
_JAMB_M = 0.35
_MOST_SINE = 0.26
_NARROWEST_M = 0.15
_DOOR, _WINDOW = Opening.door(0.0), Opening.window(0.0)


class Leaf(NamedTuple):
    """A door or window as it stands when shut."""

    kind: str
    ends: FloatArray
    """(2, 2)"""
    base_m: float
    height_m: float
    material: str | None

    @classmethod
    def usual(cls, kind: str, ends: FloatArray, floor_m: float = 0.0) -> "Leaf":
        like = _WINDOW if kind == "window" else _DOOR
        return cls(kind, ends, floor_m + like.sill_m, like.height_m, like.material)


def walls_across_gaps(walls: list[Wall], columns: list[Column], leaves: list[Leaf], bare: Wall) -> list[Wall]:
    """A stretch of wall for each leaf that stands in a gap: like the wall beside it, or else like `bare`.

    A window with no wall in line with it is a glass wall.
    """
    fillers, lone = [], []
    for leaf, hosts in zip(leaves, _hosts(walls, leaves, _JAMB_M), strict=True):
        if not hosts:
            lone.append(leaf)
            continue
        host = walls[hosts[0]]
        from_m, to_m = _span_on(host, leaf.ends)
        spans_m = np.clip(
            [_span_on(host, ends) for ends in ends_of([walls[each] for each in hosts])], from_m, to_m
        )
        if np.diff(spans_m).sum() < to_m - from_m - GAP_M:
            fillers.append(replace(host, start=host.point_at(from_m), end=host.point_at(to_m)))
    for leaf in cut_openings(fillers, lone)[1]:
        material = leaf.material if leaf.kind == "window" and leaf.material else bare.material
        fillers.append(replace(bare, start=leaf.ends[0], end=leaf.ends[1], material=material))
    jambs = shapely.STRtree([*bodies_of(walls, 0.02), *(column.footprint for column in columns)])
    return [_up_to_jambs(filler, jambs) for filler in fillers]


def _up_to_jambs(filler: Wall, jambs: shapely.STRtree) -> Wall:
    """A leaf is narrower than its gap, by its frame."""
    ends = []
    for at_m, outward in ((0.0, -1), (filler.length_m, 1)):
        probe = shapely.LineString([filler.point_at(at_m), filler.point_at(at_m + outward * _JAMB_M)])
        reach = probe.buffer((filler.thickness_m or 0.0) / 2 + 0.05, cap_style="flat")
        met = shapely.get_coordinates(shapely.intersection(reach, jambs.geometries[jambs.query(reach)]))
        beyond_m = min((outward * (each - at_m) for each in _span_on(filler, met)), default=0.0)
        ends.append(filler.point_at(at_m + outward * beyond_m))
    return replace(filler, start=ends[0], end=ends[1])


def cut_openings(walls: list[Wall], leaves: list[Leaf]) -> tuple[list[Wall], list[Leaf]]:
    """The walls with the leaves as openings, and the leaves that lie in no wall."""
    openings = [list(wall.openings) for wall in walls]
    homeless = []
    for leaf, hosts in zip(leaves, _hosts(walls, leaves, 0.0), strict=True):
        is_placed = False
        for index in hosts:
            wall = walls[index]
            from_m, to_m = np.clip(_span_on(wall, leaf.ends), 0.0, wall.length_m).tolist()
            if to_m - from_m < _NARROWEST_M:
                continue
            is_placed = True
            cut = Opening(
                leaf.kind, from_m, to_m - from_m, leaf.base_m - wall.base_m, leaf.height_m, leaf.material
            )
            if wall.material != leaf.material or leaf.kind == "door":
                openings[index] = [*(each for each in openings[index] if not _is_same_hole(each, cut)), cut]
        if not is_placed:
            homeless.append(leaf)
    cut_walls = [replace(wall, openings=tuple(own)) for wall, own in zip(walls, openings, strict=True)]
    return cut_walls, homeless


def _is_same_hole(old: Opening, new: Opening) -> bool:
    """Whether most of the old opening lies in the new one."""
    width_m = min(old.offset_m + old.width_m, new.offset_m + new.width_m) - max(old.offset_m, new.offset_m)
    height_m = min(old.sill_m + old.height_m, new.sill_m + new.height_m) - max(old.sill_m, new.sill_m)
    return width_m > 0.8 * old.width_m and height_m > 0.8 * old.height_m


def _span_on(wall: Wall, ends: FloatArray) -> list[float]:
    along_m = (ends - wall.start) @ np.subtract(wall.end, wall.start) / wall.length_m
    return sorted(along_m.tolist())


def _hosts(walls: list[Wall], leaves: list[Leaf], beyond_m: float) -> list[list[int]]:
    """For each leaf the walls in line with it, longest first. It may lie up to `beyond_m` past their ends."""
    if not walls or not leaves:
        return [[] for _ in leaves]
    ends, leaf_ends = ends_of(walls), np.array([leaf.ends for leaf in leaves])
    slack_m = thicknesses_of(walls) / 2 + _BESIDE_M
    wall, leaf = shapely.STRtree(shapely.linestrings(leaf_ends)).query(
        shapely.linestrings(ends), predicate="dwithin", distance=slack_m + beyond_m
    )
    direction = directions_of(ends)[wall]
    aside_m = np.abs(cross(direction, leaf_ends[leaf].mean(axis=1) - ends[wall, 0]))
    base_m, top_m, length_m = np.array([(each.base_m, each.top_m, each.length_m) for each in walls])[wall].T
    low_m, high_m = np.array([(each.base_m, each.base_m + each.height_m) for each in leaves])[leaf].T
    fits = (
        (aside_m <= slack_m[wall])
        & (np.abs(cross(direction, directions_of(leaf_ends)[leaf])) < _MOST_SINE)
        & (np.minimum(top_m, high_m) - np.maximum(base_m, low_m) > _NARROWEST_M)
    )
    order = np.flatnonzero(fits)[np.argsort(-length_m[fits], kind="stable")]
    return listed_by_first(np.array([leaf[order], wall[order]]), len(leaves))
