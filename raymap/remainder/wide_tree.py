"""The nearest facet along a ray, from the R-tree regrouped so that each node has eight boxes to test at once."""

from typing import Any, NamedTuple

import numpy as np

from raymap.arrays import IntArray, Records
from raymap.compiled import helper, inlined, kernel, record
from raymap.compiled.lanes import WIDTH, enter_boxes, lowest_bit
from raymap.compiled.vectors import Vec, along, dot, vec
from raymap.scene import rtree
from raymap.scene.geometry import Geometry
from raymap.scene.occlusion import NO_FACET
from raymap.scene.tolerances import CRACK_M

WIDE_NODE = record(boxes=("f4", (6, WIDTH)), child=("i4", WIDTH), used="i8")
"""A child is a node's number, or ~ a facet's. `used` has a bit for each."""

_WAITING = record(child="i4", entry_m="f4")
_DEEPEST = 512
_SINGLE_ROUNDING = 5e-7
"""Of a box's distance from the origin, or of a city's size. Boxes are tested in single precision, and so grow."""
_CITY_M = 2000.0
_STEEPEST = 1e20


class Walk(NamedTuple):
    """One thread's scratch space."""

    stack: Records
    entries_m: Any


def new_walk() -> Walk:
    return Walk(np.empty(_DEEPEST, _WAITING), np.empty(WIDTH, np.float32))


def widened(nodes: Records) -> Records:
    if len(nodes) == 0:
        return np.zeros(1, WIDE_NODE)
    wide = np.zeros(len(nodes), WIDE_NODE)
    spans = np.empty((len(nodes) + WIDTH, 2), np.int64)
    return wide[: _widen(nodes, spans, wide)].copy()


@inlined
def _box_of_span(nodes: Records, first: int, end: int) -> rtree.Box:
    """A span is a run of siblings, with all that is below them."""
    box = rtree.box_of(nodes[first])
    while first < end:
        box = rtree.joined(box, rtree.box_of(nodes[first]))
        first = nodes[first].skip
    return box


@inlined
def _middle_of_span(nodes: Records, first: int, end: int) -> int:
    middle = nodes[first].skip
    while nodes[middle].skip < end and 2 * nodes[middle].skip <= first + end:
        middle = nodes[middle].skip
    return middle


@kernel
def _widen(nodes: Records, spans: IntArray, wide: Records) -> int:
    """Each wide node takes a span, and cuts its largest part in two until it has eight."""
    parts = spans[len(nodes) :]
    spans[0, 0], spans[0, 1] = 0, len(nodes)
    count = 1
    done = 0
    while done < count:
        parts[0, 0], parts[0, 1] = spans[done, 0], spans[done, 1]
        used = 1
        while used < WIDTH:
            largest = -1
            most_area = -1.0
            for lane in range(used):
                area = rtree.area_of(_box_of_span(nodes, parts[lane, 0], parts[lane, 1]))
                if parts[lane, 1] - parts[lane, 0] > 1 and area > most_area:
                    largest = lane
                    most_area = area
            if largest < 0:
                break
            first, end = parts[largest, 0], parts[largest, 1]
            first += nodes[first].skip == end
            middle = _middle_of_span(nodes, first, end)
            parts[largest, 0], parts[largest, 1] = first, middle
            parts[used, 0], parts[used, 1] = middle, end
            used += 1
        node = wide[done]
        node.used = (1 << used) - 1
        for lane in range(used):
            first, end = parts[lane, 0], parts[lane, 1]
            low, high = _box_of_span(nodes, first, end)
            for axis in range(3):
                padding_m = CRACK_M + _SINGLE_ROUNDING * max(-low[axis], high[axis], _CITY_M)
                node.boxes[axis, lane] = low[axis] - padding_m
                node.boxes[3 + axis, lane] = high[axis] + padding_m
            node.child[lane] = ~nodes[first].item
            if end - first > 1:
                node.child[lane] = count
                spans[count, 0], spans[count, 1] = first, end
                count += 1
        done += 1
    return count


@inlined
def covers(geometry: Geometry, facet: Any, point: Vec) -> bool:
    """Whether a point of a facet's plane is on it, or in a crack beside it that no wave would pass."""
    own = geometry.facets[facet]
    is_inside = True
    for index in range(own.first_side, own.end_side):
        side = geometry.sides[index]
        is_inside &= dot(vec(side.inward), point) >= side.offset - CRACK_M
    return is_inside


@inlined
def _inverse(rate: float) -> float:
    return min(max(1.0 / rate, -_STEEPEST), _STEEPEST)


@helper
def first_hit(
    geometry: Geometry, tree: Records, walk: Walk, ray: tuple[Vec, Vec], reach_m: float, left: int
) -> tuple[int, float]:
    """The nearest facet that is not of the surface just `left`, or NO_FACET; and the distance to it."""
    start, direction = ray
    inverse = _inverse(direction[0]), _inverse(direction[1]), _inverse(direction[2])
    stack = walk.stack
    stack[0].child = 0
    stack[0].entry_m = 0.0
    waiting = np.uint64(1)
    one = np.uint64(1)
    found = NO_FACET
    while waiting:
        waiting -= one
        if stack[waiting].entry_m > reach_m:
            continue
        node = tree[np.uint64(stack[waiting].child)]
        entered = enter_boxes(node.boxes, start, inverse, reach_m, walk.entries_m) & node.used
        before = waiting
        while entered:
            lane = np.uint64(lowest_bit(entered))
            entered &= entered - 1
            child = node.child[lane]
            if child < 0:
                facet = geometry.facets[np.uint64(~child)]
                distance_m = (facet.offset - dot(vec(facet.normal), start)) / dot(
                    vec(facet.normal), direction
                )
                is_nearer = (distance_m > 0.0) & (distance_m < reach_m) & (facet.surface != left)
                if is_nearer and covers(geometry, np.uint64(~child), along(start, direction, distance_m)):
                    found = ~child
                    reach_m = distance_m
            elif waiting < np.uint64(len(stack)):
                # The nearest box goes on top.
                slot = waiting
                while slot > before and stack[slot - one].entry_m < walk.entries_m[lane]:
                    stack[slot] = stack[slot - one]
                    slot -= one
                stack[slot].child = child
                stack[slot].entry_m = walk.entries_m[lane]
                waiting += one
    return found, reach_m
