"""An R-tree packed into one array, so that kernels can walk it without a stack.

Nodes stand in depth-first order. A walk goes on to the next node to enter a box, and to `skip` to pass it by.
Splits are chosen by surface-area cost. A box nearly as large as its parent's would seldom turn a query
away, so it is left out and its children join the parent: that sets each node's fan-out.
"""

import math
from typing import Any

import numpy as np

from raymap.arrays import FloatArray, IntArray, Records
from raymap.compiled import helper, inlined, kernel, record
from raymap.compiled.vectors import VEC, Vec, store, sub, vec

NODE = record(low=VEC, high=VEC, skip="u4", item="i4")
"""`item` is the index of a leaf's box, or INNER."""
Node = Any  # One NODE record.
INNER = -1

_TASK = record(first="i8", end="i8", parent="i8")
_BIN = record(low=VEC, high=VEC, count="i8", cost_above="f8")
_BINS = 12
_LARGEST_AREA_SHARE = 0.6
_EMPTY = ((math.inf, math.inf, math.inf), (-math.inf, -math.inf, -math.inf))

Box = tuple[Vec, Vec]


def pack(low: FloatArray, high: FloatArray) -> Records:
    """The tree over boxes given by their corners, each (n, 3)."""
    count = len(low)
    boxes = np.zeros(count, NODE)
    boxes["low"], boxes["high"], boxes["item"] = low, high, np.arange(count)
    nodes = np.zeros(2 * count, NODE)
    if count == 0:
        return nodes
    parents = np.empty(2 * count, np.int64)
    return nodes[: _pack(boxes, nodes, parents, np.empty(count + 1, _TASK), np.empty(_BINS, _BIN))]


@inlined
def box_of(node: Node) -> Box:
    return vec(node.low), vec(node.high)


@inlined
def joined(a: Box, b: Box) -> Box:
    low = min(a[0][0], b[0][0]), min(a[0][1], b[0][1]), min(a[0][2], b[0][2])
    high = max(a[1][0], b[1][0]), max(a[1][1], b[1][1]), max(a[1][2], b[1][2])
    return low, high


@inlined
def _set_box(node: Node, box: Box) -> None:
    store(node.low, box[0])
    store(node.high, box[1])


@inlined
def area_of(box: Box) -> float:
    x, y, z = sub(box[1], box[0])
    return x * y + y * z + z * x + 1e-6 * (x + y + z)  # The last term ranks boxes of points in a row.


@inlined
def _bin_of(box: Any, axis: int, bounds: Box) -> int:
    share = (0.5 * (box.low[axis] + box.high[axis]) - bounds[0][axis]) / (bounds[1][axis] - bounds[0][axis])
    return min(int(share * _BINS), _BINS - 1)


@helper
def _cheapest_cut(boxes: Records, first: int, end: int, bounds: Box, bins: Records) -> tuple[int, int]:
    """The axis, and the first bin above the cut. The axis is -1 if all centres share a bin."""
    best_cost, best_axis, best_bin = math.inf, -1, 0
    for axis in range(3):
        if bounds[1][axis] <= bounds[0][axis]:
            continue
        for index in range(_BINS):
            _set_box(bins[index], _EMPTY)
            bins[index].count = 0
        for index in range(first, end):
            slot = bins[_bin_of(boxes[index], axis, bounds)]
            _set_box(slot, joined(box_of(slot), box_of(boxes[index])))
            slot.count += 1
        box, count = _EMPTY, 0
        for index in range(_BINS - 1, 0, -1):
            box, count = joined(box, box_of(bins[index])), count + bins[index].count
            bins[index].cost_above = area_of(box) * count if count else math.inf
        box, count = _EMPTY, 0
        for index in range(_BINS - 1):
            box, count = joined(box, box_of(bins[index])), count + bins[index].count
            if count and area_of(box) * count + bins[index + 1].cost_above < best_cost:
                best_cost = area_of(box) * count + bins[index + 1].cost_above
                best_axis = axis
                best_bin = index + 1
    return best_axis, best_bin


@helper
def _split(boxes: Records, first: int, end: int, bounds: Box, bins: Records) -> int:
    """Reorder the boxes into two groups, and give where the second starts."""
    if end - first == 2:
        return first + 1
    axis, cut = _cheapest_cut(boxes, first, end, bounds, bins)
    if axis < 0:
        return (first + end) // 2
    middle = first
    for index in range(first, end):
        if _bin_of(boxes[index], axis, bounds) < cut:
            box, item = box_of(boxes[index]), boxes[index].item
            boxes[index] = boxes[middle]
            _set_box(boxes[middle], box)
            boxes[middle].item = item
            middle += 1
    return middle


@inlined
def _push(task: Any, first: int, end: int, parent: int) -> None:
    task.first, task.end, task.parent = first, end, parent


@kernel
def _pack(boxes: Records, nodes: Records, parents: IntArray, tasks: Records, bins: Records) -> int:
    _push(tasks[0], 0, len(boxes), -1)
    waiting, count = 1, 0
    while waiting:
        waiting -= 1
        first = tasks[waiting].first
        end = tasks[waiting].end
        parent = tasks[waiting].parent
        bounds = _EMPTY
        for index in range(first, end):
            bounds = joined(bounds, box_of(boxes[index]))
        is_leaf = end - first == 1
        if is_leaf or parent < 0 or area_of(bounds) < _LARGEST_AREA_SHARE * area_of(box_of(nodes[parent])):
            _set_box(nodes[count], bounds)
            nodes[count].item = boxes[first].item if is_leaf else INNER
            nodes[count].skip = count + 1
            parents[count], parent = parent, count
            count += 1
        if not is_leaf:
            middle = _split(boxes, first, end, bounds, bins)
            _push(tasks[waiting], middle, end, parent)
            _push(tasks[waiting + 1], first, middle, parent)
            waiting += 2
    for index in range(count - 1, 0, -1):
        nodes[parents[index]].skip = max(nodes[parents[index]].skip, nodes[index].skip)
    return count


@inlined
def next_in_box(nodes: Records, start: int, low: Vec, high: Vec) -> int:
    """The first leaf from `start` on whose box meets the given one, or -1."""
    index = start
    while index < len(nodes):
        node = nodes[index]
        apart = False
        for axis in range(3):
            apart |= (node.low[axis] > high[axis]) | (node.high[axis] < low[axis])
        if apart:
            index = node.skip
        elif node.item == INNER:
            index += 1
        else:
            return index
    return -1


@inlined
def inverse_of(step: Vec) -> Vec:
    """1 / step, kept finite so that a segment in the plane of a box's side gives no NaN."""
    x, y, z = step
    return 1.0 / (x if x else 1e-200), 1.0 / (y if y else 1e-200), 1.0 / (z if z else 1e-200)


@inlined
def next_on_segment(nodes: Records, start: int, origin: Vec, inverse_step: Vec) -> int:
    """The first leaf from `start` on whose box the segment touches, or -1. See `inverse_of`."""
    index: Any = np.uint64(start)
    while index < np.uint64(len(nodes)):
        node = nodes[index]
        enter, leave = 0.0, 1.0
        for axis in range(3):
            at_low = (node.low[axis] - origin[axis]) * inverse_step[axis]
            at_high = (node.high[axis] - origin[axis]) * inverse_step[axis]
            near = at_low if at_low < at_high else at_high
            far = at_low if at_low > at_high else at_high
            enter = near if near > enter else enter
            leave = far if far < leave else leave
        if enter > leave:
            index = np.uint64(node.skip)
        elif node.item == INNER:
            index += np.uint64(1)
        else:
            return np.int64(index)  # type: ignore[return-value]
    return -1
