"""Proposing which lit edges to try with which of the receivers' beams.

There are three ways, each the quickest somewhere. They differ only in how many pairs they propose in vain.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from raymap.arrays import FloatArray, IntArray, Records, joined_on
from raymap.compiled import helper, inlined, kernel, record
from raymap.compiled.vectors import VEC, Vec, along, dot, norm, store, sub, vec
from raymap.scene.geometry import Geometry, Surface
from raymap.tracing.beams import BeamTree
from raymap.tracing.budget import Budget
from raymap.tracing.edge_bounds import keller_bounds, utd_amplitude_bound
from raymap.tracing.lit_edges import LitEdge, LitEdges
from raymap.tracing.windows import NONE, collect_inside

PAIR = record(lit="i4", beam="i4")
Pair = Any  # One PAIR record.

BALL = record(centre=VEC, radius_m="f8", budget_amplitude="f8")
Ball = Any  # One BALL record.
CLUSTER = 16


class Scenery(NamedTuple):
    surfaces: Records
    boxes: FloatArray
    """From `surface_boxes`."""
    edges: Records
    budget: Budget


class Images(NamedTuple):
    beams: Records
    """(row, receiver), of which only the rows from `first_row` up to `end_row` are paired."""
    first_row: int
    end_row: int
    budget_amplitude: FloatArray
    """By receiver."""


def by_shared_edge(lit: LitEdges, seen: Records) -> Records:
    """Pair each stretch that the receivers' beams see with the lit stretches of the same edge."""
    place, stretch = joined_on(seen["edge"], lit.stretches["edge"])
    pairs = np.empty(len(place), PAIR)
    pairs["lit"] = stretch
    pairs["beam"] = seen["beam"][place]
    return pairs


class PairBuffer:
    """Room for one thread's pairs. It grows as needed, and each search overwrites the last."""

    def __init__(self) -> None:
        self._pairs = np.empty(1 << 18, PAIR)

    def fill(self, search: Callable[[Records], int]) -> Records:
        """The pairs of a search that gives their count, or -1 if it runs out of room."""
        while (count := search(self._pairs)) < 0:
            self._pairs = np.empty(4 * len(self._pairs), PAIR)
        return self._pairs[:count]


def by_window(geometry: Geometry, lit: LitEdges, forest: BeamTree, order: int, buffer: PairBuffer) -> Records:
    """Pair each of the receivers' beams of one order with the lit stretches that lie in its windows."""
    first, end = np.searchsorted(forest.beams["order"], [order, order + 1]).tolist()

    def search(pairs: Records) -> int:
        stamps = np.full(len(lit.stretches), -1)
        return _in_windows(lit.nodes, forest, first, end, 2 * geometry.detail_m, stamps, stamps.copy(), pairs)

    return buffer.fill(search)


def surface_boxes(geometry: Geometry) -> FloatArray:
    """(surface, low or high, axis)"""
    corners = geometry.sides["corner"]
    starts = geometry.facets["first_side"][geometry.surfaces["first_facet"]]
    return np.stack([extreme.reduceat(corners, starts) for extreme in (np.minimum, np.maximum)], axis=1)


def by_strength(scenery: Scenery, stretches: Records, images: Images, buffer: PairBuffer) -> Records:
    """Pair lit stretches with the receivers' images, but for clusters of receivers that they are too weak for."""
    balls = np.empty(-(-images.beams.shape[1] // CLUSTER) + 1, BALL)
    return buffer.fill(lambda pairs: _strong_enough(scenery, stretches, images, balls, pairs))


@kernel
def _in_windows(
    nodes: Records,
    forest: BeamTree,
    first: int,
    end: int,
    padding_m: float,
    stamps: IntArray,
    inside: IntArray,
    pairs: Records,
) -> int:
    count = 0
    for index in range(first, end):
        beam = forest.beams[index]
        windows = forest.windows[beam.first_window : beam.end_window]
        found = collect_inside(nodes, vec(beam.source), windows, padding_m, stamps, index, inside)
        if count + found > len(pairs):
            return -1
        for slot in range(found):
            pairs[count].lit, pairs[count].beam = inside[slot], index
            count += 1
    return count


@inlined
def may_reflect(
    surface: Surface, box: FloatArray, start: Vec, reach_m: float, image: Vec, radius_m: float
) -> bool:
    """Whether a line between two balls may cross a surface's plane within its box."""
    normal = vec(surface.normal)
    before_m, after_m = dot(normal, start) - surface.offset, surface.offset - dot(normal, image)
    if min(abs(before_m), abs(after_m)) > max(reach_m, radius_m) and before_m * after_m < 0.0:
        return False
    step, gap_m = sub(image, start), abs(before_m + after_m)
    if gap_m <= 2.0 * (reach_m + radius_m):
        return True
    share = before_m / (before_m + after_m)
    # How far a line can stray sideways, and how far along the plane that carries its crossing.
    slack_m = max(reach_m, radius_m) * (1.0 + norm(step) / gap_m) + 1e-6
    point, within = along(start, step, share), True
    for axis in range(3):
        within &= box[0, axis] - slack_m <= point[axis] <= box[1, axis] + slack_m
    return within


@inlined
def enclose(beams: Records, budget_amplitude: FloatArray, ball: Ball) -> None:
    centre, radius_m, spare = (0.0, 0.0, 0.0), 0.0, 0.0
    for beam in beams:
        centre = along(centre, vec(beam.source), 1.0 / len(beams))
    for beam in beams:
        radius_m = max(radius_m, norm(sub(vec(beam.source), centre)))
        spare = max(spare, budget_amplitude[beam.root])
    store(ball.centre, centre)
    ball.radius_m, ball.budget_amplitude = radius_m, spare


@helper
def _may_serve(scenery: Scenery, lit: LitEdge, ball: Ball, surface: int) -> bool:
    """Whether the stretch may send a wanted path to some image in the ball, whose last mirror is `surface`."""
    edge, centre = scenery.edges[lit.edge], vec(ball.centre)
    keller = keller_bounds(edge, lit, centre, ball.radius_m)
    if keller.low_m > keller.high_m:
        return False
    middle = along(vec(edge.start), vec(edge.direction), 0.5 * (keller.low_m + keller.high_m))
    reach_m = 0.5 * (keller.high_m - keller.low_m)
    if surface != NONE and not may_reflect(
        scenery.surfaces[surface], scenery.boxes[surface], middle, reach_m, centre, ball.radius_m
    ):
        return False
    return bool(
        ball.budget_amplitude * utd_amplitude_bound(scenery.budget, edge, lit, keller) * lit.wall_gain >= 1.0
    )


@kernel
def _strong_enough(
    scenery: Scenery, stretches: Records, images: Images, balls: Records, pairs: Records
) -> int:
    count, receivers, whole = 0, images.beams.shape[1], balls[len(balls) - 1]
    for row in range(images.first_row, images.end_row):
        beams, surface = images.beams[row], images.beams[row, 0].surface
        enclose(beams, images.budget_amplitude, whole)
        for cluster in range(len(balls) - 1):
            enclose(
                beams[cluster * CLUSTER : (cluster + 1) * CLUSTER], images.budget_amplitude, balls[cluster]
            )
        for index in range(len(stretches)):
            if count + receivers > len(pairs):
                return -1
            if len(balls) > 2 and not _may_serve(scenery, stretches[index], whole, surface):
                continue
            for cluster in range(len(balls) - 1):
                if _may_serve(scenery, stretches[index], balls[cluster], surface):
                    for receiver in range(cluster * CLUSTER, min((cluster + 1) * CLUSTER, receivers)):
                        pairs[count].lit, pairs[count].beam = index, row * receivers + receiver
                        count += 1
    return count
