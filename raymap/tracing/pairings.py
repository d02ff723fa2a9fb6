"""Proposing which lit edges to try with which of the receivers' beams.

There are three ways, each the quickest somewhere. They differ only in how many pairs they propose in vain.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from raymap.arrays import FloatArray, IntArray, Records
from raymap.compiled import helper, inlined, kernel, record
from raymap.compiled.vectors import VEC, Vec, along, dot, norm, store, sub, vec
from raymap.scene.geometry import Geometry
from raymap.tracing.beams import BEAM, BeamTree
from raymap.tracing.budget import Budget
from raymap.tracing.edge_bounds import amplitude_bound, sighting_of
from raymap.tracing.lit_edges import LitEdges
from raymap.tracing.windows import NONE, collect_inside

PAIR = record(lit="i4", beam="i4")

_BALL = record(centre=VEC, radius_m="f8", spare_amplitude="f8")
_CLUSTER = 16


class _Mirrors(NamedTuple):
    surfaces: Records
    boxes: FloatArray
    """(surface, low or high, axis). Empty if the receivers are not mirrored."""


def by_shared_edge(lit: LitEdges, seen: Records) -> Records:
    """Pair each stretch that the receivers' beams see with the lit stretches of the same edge."""
    first, end = (np.searchsorted(lit.stretches["edge"], seen["edge"], side) for side in ("left", "right"))
    counts = end - first
    pairs = np.empty(counts.sum(), PAIR)
    pairs["lit"] = np.arange(len(pairs)) + np.repeat(first - (np.cumsum(counts) - counts), counts)
    pairs["beam"] = np.repeat(seen["beam"], counts)
    return pairs


def by_window(geometry: Geometry, lit: LitEdges, forest: BeamTree, order: int) -> Records:
    """Pair each of the receivers' beams of one order with the lit stretches that lie in its windows."""
    first, end = np.searchsorted(forest.beams["order"], [order, order + 1]).tolist()

    def search(pairs: Records) -> int:
        stamps = np.full(len(lit.stretches), -1)
        return _in_windows(lit.nodes, forest, first, end, 2 * geometry.detail_m, stamps, stamps.copy(), pairs)

    return _collected(search)


def mirror_images(geometry: Geometry, receivers: FloatArray) -> Records:
    """Beams without windows: the receivers, and then all of them mirrored in each surface in turn."""
    normal, offset = geometry.surfaces["normal"][:, None], geometry.surfaces["offset"][:, None]
    beams = np.zeros((len(normal) + 1, len(receivers)), BEAM)
    beams["source"][0], beams["surface"][0], beams["parent"][0] = receivers, NONE, NONE
    beams["source"][1:] = receivers + 2 * (offset - (normal * receivers).sum(axis=2))[..., None] * normal
    beams["root"] = beams["parent"][1:] = np.arange(len(receivers))
    beams["surface"][1:], beams["order"][1:] = np.arange(len(normal))[:, None], 1
    return beams


def by_strength(
    geometry: Geometry,
    edges: Records,
    budget: Budget,
    stretches: Records,
    images: Records,
    spare_amplitude: FloatArray,
    *,
    mirrored: bool,
) -> Records:
    """Pair lit stretches with beams (row, receiver), but for clusters of receivers that they are too weak for.

    If `mirrored`, the beams are `mirror_images` and all rows but the first are paired. If not, only the last is.
    """
    boxes = np.empty((0, 2, 3))
    if mirrored:
        corners, starts = (
            geometry.sides["corner"],
            geometry.facets["first_side"][geometry.surfaces["first_facet"]],
        )
        boxes = np.stack([extreme.reduceat(corners, starts) for extreme in (np.minimum, np.maximum)], axis=1)
    mirrors, balls = _Mirrors(geometry.surfaces, boxes), np.empty(-(-images.shape[1] // _CLUSTER) + 1, _BALL)
    return _collected(
        lambda pairs: _strong_enough(mirrors, edges, budget, stretches, images, spare_amplitude, balls, pairs)
    )


def _collected(search: Callable[[Records], int]) -> Records:
    """The pairs of a search that gives their count, or -1 if it runs out of room. Untouched room costs nothing."""
    pairs = np.empty(1 << 21, PAIR)
    while (count := search(pairs)) < 0:
        pairs = np.empty(4 * len(pairs), PAIR)
    return pairs[:count]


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
def _may_reflect(
    surface: Any, box: FloatArray, start: Vec, reach_m: float, image: Vec, radius_m: float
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
def _enclose(beams: Records, spare_amplitude: FloatArray, ball: Any) -> None:
    centre, radius_m, spare = (0.0, 0.0, 0.0), 0.0, 0.0
    for beam in beams:
        centre = along(centre, vec(beam.source), 1.0 / len(beams))
    for beam in beams:
        radius_m, spare = (
            max(radius_m, norm(sub(vec(beam.source), centre))),
            max(spare, spare_amplitude[beam.root]),
        )
    store(ball.centre, centre)
    ball.radius_m, ball.spare_amplitude = radius_m, spare


@helper
def _may_serve(budget: Budget, edge: Any, lit: Any, ball: Any, mirrors: _Mirrors, row: int) -> bool:
    """Whether the stretch may send a wanted path to some image in the ball."""
    centre = vec(ball.centre)
    sighting = sighting_of(edge, lit, centre, ball.radius_m)
    if sighting.low_m > sighting.high_m:
        return False
    middle = along(vec(edge.start), vec(edge.direction), 0.5 * (sighting.low_m + sighting.high_m))
    reach_m = 0.5 * (sighting.high_m - sighting.low_m)
    if len(mirrors.boxes) and not _may_reflect(
        mirrors.surfaces[row - 1], mirrors.boxes[row - 1], middle, reach_m, centre, ball.radius_m
    ):
        return False
    return bool(ball.spare_amplitude * amplitude_bound(budget, edge, lit, sighting) * lit.kept >= 1.0)


@kernel
def _strong_enough(
    mirrors: _Mirrors,
    edges: Records,
    budget: Budget,
    stretches: Records,
    images: Records,
    spare_amplitude: FloatArray,
    balls: Records,
    pairs: Records,
) -> int:
    count, receivers, whole = 0, images.shape[1], balls[len(balls) - 1]
    for row in range(1 if len(mirrors.boxes) else len(images) - 1, len(images)):
        _enclose(images[row], spare_amplitude, whole)
        for cluster in range(len(balls) - 1):
            _enclose(
                images[row, cluster * _CLUSTER : (cluster + 1) * _CLUSTER], spare_amplitude, balls[cluster]
            )
        for index in range(len(stretches)):
            lit = stretches[index]
            if count + receivers > len(pairs):
                return -1
            if len(balls) > 2 and not _may_serve(budget, edges[lit.edge], lit, whole, mirrors, row):
                continue
            for cluster in range(len(balls) - 1):
                if _may_serve(budget, edges[lit.edge], lit, balls[cluster], mirrors, row):
                    for receiver in range(cluster * _CLUSTER, min((cluster + 1) * _CLUSTER, receivers)):
                        pairs[count].lit, pairs[count].beam = index, row * receivers + receiver
                        count += 1
    return count
