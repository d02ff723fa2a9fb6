"""The path over the rooftops: a string pulled taut in the upright plane through both ends."""

import numpy as np

from raymap.arrays import FloatArray, Records
from raymap.compiled import helper, inlined, kernel, record
from raymap.compiled.vectors import Vec, along, dot, norm, store, sub, vec
from raymap.scene import rtree
from raymap.scene.geometry import Geometry
from raymap.scene.paths import KNIFE_EDGE, Paths
from raymap.scene.rtree import Node
from raymap.scene.tolerances import CONTACT_M
from raymap.tracing.budget import Allowance, Budget, crossings_allowed
from raymap.tracing.legs import PathBuffer, PathWriter, set_end, write_path

MOST_EDGES = 256

_PEAK = record(t="f8", above_m="f8", facet="i8")
"""A point of the profile, by its t along the link and its height above the direct line."""


def rooftop_paths(
    geometry: Geometry,
    budget: Budget,
    transmitter: FloatArray,
    receivers: FloatArray,
    shadowed: np.ndarray,
    buffer: PathBuffer,
) -> Paths:
    """At most one path to each of the `shadowed` receivers (indices)."""
    peaks = np.empty(len(geometry.sides) + 1, _PEAK)
    return buffer.fill(
        lambda writer: _search(geometry, budget, transmitter, receivers, shadowed, peaks, writer)
    )


@inlined
def _reaches_above(node: Node, start: Vec, step: Vec, inverse_step: Vec) -> bool:
    """Whether a box has a part in the upright plane that is above the direct line."""
    enter, leave = 0.0, 1.0
    for axis in range(2):
        at_low = (node.low[axis] - start[axis]) * inverse_step[axis]
        at_high = (node.high[axis] - start[axis]) * inverse_step[axis]
        enter, leave = max(enter, min(at_low, at_high)), min(leave, max(at_low, at_high))
    return bool(enter <= leave and node.high[2] > start[2] + min(step[2] * enter, step[2] * leave))


@helper
def _profile(geometry: Geometry, start: Vec, step: Vec, peaks: Records) -> int:
    """List where facets' sides cross the upright plane above the direct line."""
    inverse_step = rtree.inverse_of(step)
    sideways = (-step[1], step[0], 0.0)
    level = (step[0], step[1], 0.0)
    count = index = 0
    while index < len(geometry.nodes):
        node = geometry.nodes[index]
        if not _reaches_above(node, start, step, inverse_step):
            index = node.skip
            continue
        index += 1
        if node.item == rtree.INNER:
            continue
        facet = geometry.facets[node.item]
        previous = sub(vec(geometry.sides[facet.end_side - 1].corner), start)
        for side in range(facet.first_side, facet.end_side):
            corner = sub(vec(geometry.sides[side].corner), start)
            before, after = dot(previous, sideways), dot(corner, sideways)
            if before * after < 0.0:
                point, peak = along(previous, sub(corner, previous), before / (before - after)), peaks[count]
                peak.t, peak.facet = dot(point, level) / dot(level, level), node.item
                peak.above_m = point[2] - peak.t * step[2]
                count += 0.0 < peak.t < 1.0 and peak.above_m > 0.0
            previous = corner
    return count


@helper
def _pull_taut(peaks: Records, start: Vec, step: Vec, turns: Records) -> int:
    """Write the turns of the string over the peaks. Gives the number of legs, or 0 if there are too many."""
    t, above_m, legs = 0.0, 0.0, 1
    least_advance = 2 * CONTACT_M / norm(step)
    set_end(turns[0], start)
    while legs < len(turns):
        steepest, slope = -1, -above_m / (1.0 - t)
        for index in range(len(peaks)):
            advance = peaks[index].t - t
            # The lift keeps a point of a level roof from passing for an edge.
            rise_m = peaks[index].above_m - above_m - (0.5 * CONTACT_M if legs > 1 else 0.0)
            if advance > least_advance and rise_m / advance > slope:
                steepest, slope = index, rise_m / advance
        if steepest < 0:
            set_end(turns[legs], along(start, step, 1.0))
            return legs
        t, above_m = peaks[steepest].t, peaks[steepest].above_m
        set_end(turns[legs], along(along(start, step, t), (0.0, 0.0, 1.0), above_m + 10 * CONTACT_M))
        turns[legs].part, turns[legs].kind = peaks[steepest].facet, KNIFE_EDGE
        legs += 1
    return 0


@kernel
def _search(
    geometry: Geometry,
    budget: Budget,
    transmitter: FloatArray,
    receivers: FloatArray,
    shadowed: np.ndarray,
    peaks: Records,
    writer: PathWriter,
) -> None:
    start, turns = vec(transmitter), writer.turns
    for receiver in shadowed:
        step = sub(vec(receivers[receiver]), start)
        legs = _pull_taut(
            peaks[: _profile(geometry, start, step, peaks)], start, step, turns[: MOST_EDGES + 2]
        )
        crossings = crossings_allowed(budget, legs - 1)
        if legs > 1 and crossings >= 0:
            store(turns[legs].point, vec(receivers[receiver]))
            write_path(geometry, budget, writer, legs, receiver, Allowance(budget.loss_db, crossings), False)
