"""Packets: the paths to neighbouring receivers that meet the same surfaces, worked on side by side.

Each path has a lane, and each quantity is a row of lanes, so that the loops over them compile to vector
instructions. Such a loop must not branch or read from other arrays: what all lanes share is read before it.
"""

from typing import Any, NamedTuple

import numpy as np

from raymap.arrays import Records
from raymap.compiled import as_index, helper, inlined, record
from raymap.compiled.vectors import Vec, along, dot, norm, sub, vec
from raymap.scene import rtree
from raymap.scene.geometry import Facet, Geometry, Surface
from raymap.scene.occlusion import FEW_FACETS, MISSED, NO_FACET, t_at_plane
from raymap.scene.paths import REFLECTION
from raymap.scene.tolerances import ROUNDING_M
from raymap.tracing.budget import Budget
from raymap.tracing.windows import NONE

LANES = 128
FEWEST_LANES = 5
"""Fewer paths than this are quicker one by one."""

_NUMBERS, _INTEGERS, _VECTORS = ("f8", LANES), ("i8", LANES), ("f8", (3, LANES))
_CORNER = record(point=_VECTORS, part=_INTEGERS)
Corner = Any  # One _CORNER record.
_LANES = record(
    receiver=_INTEGERS,
    beam=_INTEGERS,
    margin=_NUMBERS,
    budget_db=_NUMBERS,
    left_db=_NUMBERS,
    crossings_left=_INTEGERS,
    paid=_INTEGERS,
    point=_VECTORS,
    t=_NUMBERS,
    cosine=_NUMBERS,
    count="i8",
)
"""`margin` is how many times stronger than the weakest wanted one the path can be, and 0 once it is given up.

The rows from `point` on are scratch, and do not follow their lanes when these close up.
"""
Lanes = Any  # One _LANES record.


class Packet(NamedTuple):
    corners: Records
    """For each of the writer's turns, where it is in each lane."""
    lanes: Records


def new_packet(most_corners: int) -> Packet:
    return Packet(np.zeros(most_corners, _CORNER), np.zeros(1, _LANES))


@inlined
def point_in(row: Any, lane: int) -> Vec:
    return row.point[0, lane], row.point[1, lane], row.point[2, lane]


@inlined
def put_point(row: Any, lane: int, point: Vec) -> None:
    row.point[0, lane], row.point[1, lane], row.point[2, lane] = point


@inlined
def box_around(row: Any, count: int) -> rtree.Box:
    box = point_in(row, 0), point_in(row, 0)
    for lane in range(1, count):
        box = rtree.joined(box, (point_in(row, lane), point_in(row, lane)))
    return box


@helper
def compact(packet: Packet, corners: int, least_margin: float) -> int:
    """Fill the lanes that have less margin from the far end, and give how many are left."""
    lanes = packet.lanes[0]
    count, lane = lanes.count, 0
    while True:
        while count > lane and not lanes.margin[count - 1] >= least_margin:
            count -= 1
        while lane < count and lanes.margin[lane] >= least_margin:
            lane += 1
        if lane == count:
            lanes.count = count
            return count
        count -= 1
        for corner in packet.corners[:corners]:
            put_point(corner, lane, point_in(corner, count))
            corner.part[lane] = corner.part[count]
        lanes.receiver[lane], lanes.beam[lane] = lanes.receiver[count], lanes.beam[count]
        lanes.margin[lane], lanes.budget_db[lane] = lanes.margin[count], lanes.budget_db[count]
        lanes.left_db[lane], lanes.crossings_left[lane] = lanes.left_db[count], lanes.crossings_left[count]
        lanes.paid[lane] = lanes.paid[count]


@inlined
def _side(geometry: Geometry, facet: Facet, index: int) -> tuple[Vec, float]:
    side = geometry.sides[min(index, facet.end_side - 1)]
    return vec(side.inward), side.offset - ROUNDING_M


@helper
def miss_outside(geometry: Geometry, facet: Facet, lanes: Lanes) -> int:
    """Set `t` to MISSED where `point` is not on the facet, and give how many lanes are left."""
    held = 0
    for first in range(np.int64(facet.first_side), np.int64(facet.end_side), 4):
        a, b = _side(geometry, facet, first), _side(geometry, facet, first + 1)
        c, d = _side(geometry, facet, first + 2), _side(geometry, facet, first + 3)
        held = 0
        for lane in range(lanes.count):
            point, t = point_in(lanes, lane), lanes.t[lane]
            is_outside = (dot(a[0], point) < a[1]) | (dot(b[0], point) < b[1]) | (t == MISSED)
            is_outside |= (dot(c[0], point) < c[1]) | (dot(d[0], point) < d[1])
            lanes.t[lane] = MISSED if is_outside else t
            held += not is_outside
        if held == 0:
            break
    return held


@helper
def _claim(geometry: Geometry, facet: int, corner: Corner, lanes: Lanes) -> None:
    """Give the facet the lanes that it holds, unless another has them."""
    for lane in range(lanes.count):
        lanes.t[lane] = 0.0 if corner.part[lane] == NO_FACET else MISSED
    if miss_outside(geometry, geometry.facets[facet], lanes):
        for lane in range(lanes.count):
            before = corner.part[lane]
            corner.part[lane] = before if lanes.t[lane] == MISSED else facet


@inlined
def _find_facets(geometry: Geometry, surface: Surface, corner: Corner, lanes: Lanes) -> None:
    """As `facet_at`, for the points of the lanes."""
    if surface.end_facet - surface.first_facet <= FEW_FACETS:
        for facet in range(surface.first_facet, surface.end_facet):
            _claim(geometry, as_index(facet), corner, lanes)
        return
    low, high = box_around(lanes, lanes.count)
    leaf = rtree.next_in_box(geometry.nodes, 0, low, high)
    while leaf >= 0:
        if surface.first_facet <= geometry.nodes[leaf].item < surface.end_facet:
            _claim(geometry, as_index(geometry.nodes[leaf].item), corner, lanes)
        leaf = rtree.next_in_box(geometry.nodes, leaf + 1, low, high)


@inlined
def _reflect(
    geometry: Geometry, budget: Budget, surface: Surface, start: Corner, corner: Corner, lanes: Lanes
) -> None:
    """Move the corner from the image that it holds to where the line from `start` meets the surface."""
    normal, offset, count = vec(surface.normal), surface.offset, lanes.count
    for lane in range(count):
        origin, margin = point_in(start, lane), lanes.margin[lane]
        step = sub(point_in(corner, lane), origin)
        t = t_at_plane(normal, offset, origin, step)
        put_point(lanes, lane, along(origin, step, max(t, 0.0)))
        lanes.cosine[lane] = abs(dot(normal, step)) / max(norm(step), 1e-100)
        lanes.margin[lane] = 0.0 if t == MISSED else margin
    for lane in range(count):
        put_point(corner, lane, point_in(lanes, lane))
        corner.part[lane] = NO_FACET
    _find_facets(geometry, surface, corner, lanes)
    steps = budget.reflection_gain.shape[1]
    for lane in range(count):
        finish = geometry.facets[max(corner.part[lane], 0)].finish
        kept = budget.reflection_gain[finish, min(int(lanes.cosine[lane] * steps), steps - 1)]
        lanes.margin[lane] *= 0.0 if corner.part[lane] == NO_FACET else kept


@helper
def unfold_lanes(
    geometry: Geometry,
    budget: Budget,
    beams: Records,
    turns: Records,
    packet: Packet,
    start: int,
    step: int,
    least_margin: float,
) -> int:
    """As `unfold`, from each lane's beam. Gives how many lanes are left.

    `turns` holds the path's own and no more. The lanes pay for each reflection from their margin.
    """
    lanes, slot = packet.lanes[0], start
    while lanes.count:
        surface = beams[lanes.beam[0]].surface
        corner = packet.corners[slot + step]
        turn = turns[slot + step]
        for lane in range(lanes.count):
            beam = beams[lanes.beam[lane]]
            put_point(corner, lane, vec(beam.source))
            lanes.beam[lane] = beam.parent
        turn.surface, turn.other_surface = surface, NONE
        turn.kind = NONE if surface == NONE else REFLECTION
        if surface == NONE:
            break
        if surface == turns[slot].surface or surface == turns[slot].other_surface:
            lanes.count = 0
            break
        _reflect(geometry, budget, geometry.surfaces[surface], packet.corners[slot], corner, lanes)
        compact(packet, len(turns), least_margin)
        slot += step
    return lanes.count
