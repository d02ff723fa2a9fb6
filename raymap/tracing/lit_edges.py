"""The stretches of edges that a transmitter's beams shine on.

An edge is lit by a beam only where one of its faces is, so the windows of the beam's children show where.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from raymap.arrays import BoolArray, Records
from raymap.compiled import inlined, kernel, record
from raymap.compiled.vectors import Vec, cross, dot, sub, vec
from raymap.scene import rtree
from raymap.scene.edges import Edge, Edges, angle_about
from raymap.scene.geometry import Geometry
from raymap.scene.tolerances import CONTACT_M
from raymap.tracing.beams import BeamTree
from raymap.tracing.budget import Budget
from raymap.tracing.edge_wall_loss import dim_behind_walls
from raymap.tracing.windows import Window
from raymap.units import NEPERS_PER_DB

LIT_EDGE = record(
    low_m="f8",
    high_m="f8",
    source_along_m="f8",
    source_off_m="f8",
    source_angle_rad="f8",
    wall_gain="f8",
    beam="i4",
    edge="i4",
)
"""The stretch, the beam's source in cylinder coordinates, and the most amplitude that walls leave of it."""
LitEdge = Any  # One LIT_EDGE record.

_PADDING_M = 2 * CONTACT_M


class LitEdges(NamedTuple):
    stretches: Records
    nodes: Records
    """An R-tree over the stretches."""


def lit_stretches(
    geometry: Geometry, budget: Budget, edges: Edges, tree: BeamTree, order: int, mirrors: BoolArray
) -> Records:
    """By beams of that order whose last surface is among the `mirrors`."""
    stretches = seen_stretches(edges, tree, order)
    if order:
        stretches = stretches.compress(mirrors[tree.beams["surface"][stretches["beam"]]])
    dim_behind_walls(geometry, budget, edges.edges, tree.beams, stretches)
    return stretches.compress(stretches["wall_gain"] > 0)


def indexed(edges: Edges, stretches: Records) -> LitEdges:
    lines = edges.edges[stretches["edge"]]
    ends = [lines["start"] + lines["direction"] * stretches[field][:, None] for field in ("low_m", "high_m")]
    return LitEdges(stretches, rtree.pack(np.minimum(*ends), np.maximum(*ends)))


def seen_stretches(edges: Edges, tree: BeamTree, order: int) -> Records:
    """By edge, one stretch for each beam of that order that sees it. The tree must go one order further."""
    first, end = np.searchsorted(tree.beams["order"], [order + 1, order + 2]).tolist()
    sightings = np.empty(np.diff(edges.first_of_surface)[tree.beams["surface"][first:end]].sum(), LIT_EDGE)
    sightings = sightings[: _sight(edges, tree, first, end, sightings)]

    # An edge whose two faces are both in view was seen twice.
    key = sightings["edge"].astype(np.int64) * len(tree.beams) + sightings["beam"]
    _, one_of_each, group = np.unique(key, return_index=True, return_inverse=True)
    stretches = sightings.take(one_of_each)
    for field, extreme in (("low_m", np.minimum), ("high_m", np.maximum), ("wall_gain", np.maximum)):
        extreme.at(stretches[field], group, sightings[field])
    return stretches


@inlined
def _within(
    stretch: tuple[float, float], start: float, rate: float, low: float, high: float
) -> tuple[float, float]:
    """The part of a stretch where `start + rate * t` is between low and high."""
    inverse_step = 1.0 / (rate if rate else 1e-200)
    at_low, at_high = (low - _PADDING_M - start) * inverse_step, (high + _PADDING_M - start) * inverse_step
    return max(stretch[0], min(at_low, at_high)), min(stretch[1], max(at_low, at_high))


@inlined
def _in_window(edge: Edge, from_source: Vec, window: Window) -> tuple[float, float]:
    direction, u = vec(edge.direction), vec(window.axis)
    v = cross(vec(window.normal), u)
    stretch = _within(
        (0.0, edge.length_m), dot(from_source, u), dot(direction, u), window.u_low, window.u_high
    )
    return _within(stretch, dot(from_source, v), dot(direction, v), window.v_low, window.v_high)


@kernel
def _sight(edges: Edges, tree: BeamTree, first: int, end: int, found: Records) -> int:
    count = 0
    for child in tree.beams[first:end]:
        for slot in range(edges.first_of_surface[child.surface], edges.first_of_surface[child.surface + 1]):
            edge, lit = edges.edges[edges.of_surface[slot]], found[count]
            lit.low_m, lit.high_m, loss_db = math.inf, -math.inf, math.inf
            for index in range(child.first_window, child.end_window):
                window = tree.windows[index]
                low_m, high_m = _in_window(edge, sub(vec(edge.start), vec(child.source)), window)
                if low_m < high_m:
                    lit.low_m, lit.high_m = min(lit.low_m, low_m), max(lit.high_m, high_m)
                    loss_db = min(loss_db, window.loss_db)
            if lit.low_m > lit.high_m:
                continue
            lit.wall_gain = math.exp(-NEPERS_PER_DB * loss_db)
            offset = sub(vec(tree.beams[child.parent].source), vec(edge.start))
            lit.source_along_m = dot(offset, vec(edge.direction))
            lit.source_off_m = math.hypot(dot(offset, vec(edge.along_face)), dot(offset, vec(edge.off_face)))
            lit.source_angle_rad = angle_about(edge, offset)
            lit.beam, lit.edge = child.parent, edges.of_surface[slot]
            is_open = edge.is_seam or lit.source_angle_rad < edge.opening_rad
            count += lit.source_off_m > 0.0 and is_open
    return count
