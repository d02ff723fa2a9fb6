"""Finding the edges that diffract.

All faces that touch a stretch of a facet's side are wings about that line. The stretch is an edge if the
wings leave a gap of more than half a turn, or exactly half a turn between two materials. So inside corners,
a wall's foot on the floor and seams within one material are not edges. Nor are the terrain's creases, since
hills have a method of their own. A floor or a wall that ends behind glass has an edge there.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from raymap.arrays import BoolArray, FloatArray, IntArray, Records, groups_of
from raymap.compiled import as_index, helper, inlined, kernel, record
from raymap.compiled.threads import in_order
from raymap.compiled.vectors import VEC, Vec, along, cross, dot, norm, scale, store, sub, unit, vec
from raymap.scene import rtree
from raymap.scene.geometry import Facet, Finish, Geometry
from raymap.scene.tolerances import CONTACT_M, PARALLEL_SINE

EDGE = record(
    start=VEC,
    direction=VEC,
    along_face=VEC,
    off_face=VEC,
    length_m="f8",
    run_m="f8",
    opening_rad="f8",
    first_facet="i4",
    last_facet="i4",
    cover_facet="i4",
    run="i4",
    is_seam="?",
)
"""Angles about `direction` run from `along_face` (0, the first facet) by `off_face` to `opening_rad` (the last).

`run` numbers the whole straight line of edges that this one is part of, and `run_m` is its length.
A seam joins two materials in one plane, and is open on both sides. `cover_facet` is the glass that a sheet ends behind.
"""
Edge = Any  # One EDGE record.
NOT_COVERED = NO_SURFACE = -1

_WING = record(low_m="f8", high_m="f8", angle_rad="f8", facet="i8")
_FLAT_RAD = math.radians(0.5)
"""Faces that meet at less than this are in one plane."""
_PLACE_M = 4e-3
_MOST_WINGS = 4096
_FACETS_PER_JOB = 2048
_TURN_RAD = 2.0 * math.pi


class Edges(NamedTuple):
    edges: Records
    first_of_surface: IntArray
    of_surface: IntArray
    """The edges of surface s are `of_surface[first_of_surface[s] : first_of_surface[s + 1]]`."""


class _Kinds(NamedTuple):
    """By finish."""

    material: IntArray
    has_rim: BoolArray
    is_terrain: BoolArray
    is_glass: BoolArray


def find_edges(geometry: Geometry, finishes: tuple[Finish, ...]) -> Edges:
    materials = sorted({finish.material for finish in finishes})
    kinds = _Kinds(
        np.array([materials.index(finish.material) for finish in finishes], np.int64),
        np.array([finish.role not in ("terrain", "span") for finish in finishes], bool),
        np.array([finish.role == "terrain" for finish in finishes], bool),
        np.array(["glass" in finish.material and finish.role == "sheet" for finish in finishes], bool),
    )

    def search(first: int) -> Records:
        end, count = min(first + _FACETS_PER_JOB, len(geometry.facets)), 8 * _FACETS_PER_JOB
        while True:
            found = np.zeros(count, EDGE)
            count = _search(geometry, kinds, first, end, np.empty(_MOST_WINGS, _WING), found)
            if count < len(found):
                return found[:count]
            count *= 2

    jobs = range(0, len(geometry.facets), _FACETS_PER_JOB)
    edges = np.concatenate([np.zeros(0, EDGE), *in_order(search, jobs, "Finding edges")], dtype=EDGE)
    edges["run"] = _runs(edges)
    edges["run_m"] = np.bincount(edges["run"], edges["length_m"])[edges["run"]]
    surface_of = geometry.facets["surface"]
    first = surface_of[edges["first_facet"]]
    last = surface_of[edges["last_facet"]]
    index = np.arange(len(edges))
    surfaces = np.concatenate([first, last[last != first]])
    listed = np.concatenate([index, index[last != first]])
    order = np.argsort(surfaces, kind="stable")
    return Edges(
        edges, np.searchsorted(surfaces[order], np.arange(len(geometry.surfaces) + 1)), listed[order]
    )


def place_numbers(points: FloatArray) -> FloatArray:
    """(n, 3), which are alike for points that touch."""
    # The offset keeps round coordinates, and those half way between, clear of the rounding's steps.
    return np.floor(points / _PLACE_M + 0.318)


def _runs(edges: Records) -> IntArray:
    ends = np.concatenate([edges["start"], edges["start"] + edges["direction"] * edges["length_m"][:, None]])
    owner = np.tile(np.arange(len(edges)), 2)
    place = place_numbers(ends)
    order = np.lexsort((np.abs(edges["direction"] @ (0.27, 0.53, 0.8))[owner], *place.T))
    one, other = owner[order[:-1]], owner[order[1:]]
    in_line = np.abs((edges["direction"][one] * edges["direction"][other]).sum(axis=1)) > math.cos(_FLAT_RAD)
    joined = in_line & ~np.diff(place[order], axis=0).any(axis=1)
    return groups_of(len(edges), one[joined], other[joined])


@inlined
def angle_about(edge: Edge, offset: Vec) -> float:
    """The angle, from 0 to a full turn, of a point given relative to the edge."""
    angle_rad = math.atan2(dot(offset, vec(edge.off_face)), dot(offset, vec(edge.along_face)))
    return angle_rad if angle_rad >= 0.0 else angle_rad + _TURN_RAD


@inlined
def is_thin(edge: Edge) -> bool:
    """Whether it is a seam or a sheet's end, and not a wedge."""
    return bool(edge.is_seam or edge.first_facet == edge.last_facet)


@inlined
def surfaces_of(geometry: Geometry, edge: Edge) -> tuple[int, int]:
    """The two that an edge lies on, which may be the same."""
    other = edge.last_facet if edge.cover_facet == NOT_COVERED else edge.cover_facet
    return geometry.facets[edge.first_facet].surface, geometry.facets[other].surface


@inlined
def shared_surface(geometry: Geometry, one: Edge, other: Edge) -> int:
    """One that two edges both lie on, or NO_SURFACE."""
    first, last = surfaces_of(geometry, one)
    theirs = surfaces_of(geometry, other)
    if last == theirs[0] or last == theirs[1]:
        return as_index(last)
    return first if first == theirs[0] or first == theirs[1] else NO_SURFACE


@inlined
def _contact(
    geometry: Geometry, facet: Facet, start: Vec, direction: Vec, length_m: float
) -> tuple[float, float]:
    """The stretch of a line that lies on a facet. It is empty if the second value is not above the first."""
    low_m, high_m = 0.0, length_m
    for index in range(facet.first_side, facet.end_side):
        side = geometry.sides[index]
        rate, inside_m = dot(vec(side.inward), direction), dot(vec(side.inward), start) - side.offset
        if abs(rate) < PARALLEL_SINE:
            inside_m += CONTACT_M
        if rate > 0.0:
            low_m = max(low_m, -inside_m / rate)
        elif rate < 0.0:
            high_m = min(high_m, -inside_m / rate)
        elif inside_m < 0.0:
            return 0.0, 0.0
    normal = vec(facet.normal)
    height_m, rate = dot(normal, start) - facet.offset, dot(normal, direction)
    in_plane = max(abs(height_m + rate * low_m), abs(height_m + rate * high_m)) <= CONTACT_M
    return (low_m, high_m) if in_plane and abs(rate) < PARALLEL_SINE else (0.0, 0.0)


@helper
def _list_wings(geometry: Geometry, line: Any, wings: Records) -> int:
    start, direction = vec(line.start), vec(line.direction)
    end = along(start, direction, line.length_m)
    low = (
        min(start[0], end[0]) - CONTACT_M,
        min(start[1], end[1]) - CONTACT_M,
        min(start[2], end[2]) - CONTACT_M,
    )
    high = (
        max(start[0], end[0]) + CONTACT_M,
        max(start[1], end[1]) + CONTACT_M,
        max(start[2], end[2]) + CONTACT_M,
    )
    count = 0
    leaf = rtree.next_in_box(geometry.nodes, 0, low, high)
    while leaf >= 0 and count + 2 <= len(wings):
        facet = geometry.facets[geometry.nodes[leaf].item]
        low_m, high_m = _contact(geometry, facet, start, direction, line.length_m)
        if high_m - low_m > CONTACT_M:
            middle = along(start, direction, 0.5 * (low_m + high_m))
            for sign in (1.0, -1.0):
                outward, span_m = scale(cross(vec(facet.normal), direction), sign), 0.0
                for index in range(facet.first_side, facet.end_side):
                    span_m = max(span_m, dot(sub(vec(geometry.sides[index].corner), middle), outward))
                if span_m > CONTACT_M:
                    wing = wings[count]
                    wing.low_m = low_m
                    wing.high_m = high_m
                    wing.facet = geometry.nodes[leaf].item
                    wing.angle_rad = angle_about(line, outward)
                    count += 1
        leaf = rtree.next_in_box(geometry.nodes, leaf + 1, low, high)
    return count


@helper
def _neighbour(geometry: Geometry, wings: Records, at_m: float, own: int, sense: float) -> tuple[float, int]:
    """Turning one way from the own facet (angle 0), the angle to the next wing and its facet.

    The angle is 0 if the own facet is too narrow to be a wing, or if an earlier one of its surface lies on top of it,
    and so answers for the edge.
    """
    gap_rad, facet = _TURN_RAD, own
    is_wing = False
    for wing in wings:
        if wing.low_m < at_m < wing.high_m:
            is_wing |= wing.facet == own
            angle_rad = wing.angle_rad if sense > 0 else _TURN_RAD - wing.angle_rad
            if min(angle_rad, _TURN_RAD - angle_rad) < _FLAT_RAD:
                if wing.facet < own and geometry.facets[wing.facet].surface == geometry.facets[own].surface:
                    return 0.0, own
            elif angle_rad < gap_rad - _FLAT_RAD or (angle_rad < gap_rad + _FLAT_RAD and wing.facet < facet):
                gap_rad, facet = angle_rad, wing.facet
    return gap_rad * is_wing, facet


@inlined
def _next_change(wings: Records, after_m: float, length_m: float) -> float:
    change_m = length_m
    for wing in wings:
        for end_m in (wing.low_m, wing.high_m):
            if after_m + 2 * CONTACT_M < end_m < min(change_m, length_m - 2 * CONTACT_M):
                change_m = end_m
    return change_m


@inlined
def _is_behind_glass(geometry: Geometry, kinds: _Kinds, wings: Records, at_m: float, own: int) -> bool:
    """Whether all the other wings are glass, and the own one is not."""
    for wing in wings:
        is_own = min(wing.angle_rad, _TURN_RAD - wing.angle_rad) < _FLAT_RAD
        finish = geometry.facets[wing.facet].finish
        if wing.low_m < at_m < wing.high_m and kinds.is_glass[finish] == is_own:
            return False
    return not kinds.is_terrain[geometry.facets[own].finish]


@helper
def _describe(geometry: Geometry, kinds: _Kinds, wings: Records, at_m: float, edge: Edge) -> bool:
    """Complete an edge whose line and first facet are set. False if it is none, or another facet answers for it."""
    own = as_index(edge.first_facet)
    gap_rad, other = _neighbour(geometry, wings, at_m, own, 1.0)
    back_gap_rad, back_other = _neighbour(geometry, wings, at_m, own, -1.0)
    edge.is_seam = abs(gap_rad - math.pi) < _FLAT_RAD and abs(back_gap_rad - math.pi) < _FLAT_RAD
    edge.cover_facet = NOT_COVERED
    if abs(gap_rad + back_gap_rad - math.pi) < _FLAT_RAD and min(gap_rad, back_gap_rad) > 0.0:
        edge.opening_rad, edge.last_facet, edge.cover_facet = _TURN_RAD, own, other
        return _is_behind_glass(geometry, kinds, wings, at_m, own)
    if back_gap_rad > gap_rad:
        gap_rad, other = back_gap_rad, back_other
        store(edge.start, along(vec(edge.start), vec(edge.direction), edge.length_m))
        store(edge.direction, scale(vec(edge.direction), -1.0))
        store(edge.off_face, scale(vec(edge.off_face), -1.0))
    is_flat = gap_rad < math.pi + _FLAT_RAD
    edge.opening_rad, edge.last_facet = math.pi if is_flat else gap_rad, other
    finish, other_finish = geometry.facets[own].finish, geometry.facets[other].finish
    if gap_rad < math.pi - _FLAT_RAD or other < own:
        return False
    if kinds.is_terrain[finish] and kinds.is_terrain[other_finish]:
        return False
    if is_flat:
        return bool(kinds.material[finish] != kinds.material[other_finish])
    return bool(other != own or kinds.has_rim[finish])


@kernel
def _search(geometry: Geometry, kinds: _Kinds, first: int, end: int, wings: Records, found: Records) -> int:
    """Write the edges of a range of facets. Gives their count, or the length of `found` if it is too short."""
    count = 0
    for own in range(first, end):
        facet = geometry.facets[own]
        for index in range(facet.first_side, facet.end_side):
            side = geometry.sides[index]
            start = vec(side.corner)
            following = index + 1 if index + 1 < facet.end_side else as_index(facet.first_side)
            step = sub(vec(geometry.sides[following].corner), start)
            length_m = norm(step)
            direction = unit(step)
            wing_count = -1
            done_m = 0.0
            while done_m < length_m and length_m > 2 * CONTACT_M:
                edge = found[count]
                store(edge.start, along(start, direction, done_m))
                store(edge.direction, direction)
                store(edge.along_face, vec(side.inward))
                store(edge.off_face, cross(direction, vec(side.inward)))
                edge.length_m, edge.first_facet = length_m, own
                if wing_count < 0:
                    wing_count = _list_wings(geometry, edge, wings)
                until_m = _next_change(wings[:wing_count], done_m, length_m)
                edge.length_m = until_m - done_m
                count += _describe(geometry, kinds, wings[:wing_count], 0.5 * (done_m + until_m), edge)
                if count == len(found):
                    return count
                done_m = until_m
    return count
