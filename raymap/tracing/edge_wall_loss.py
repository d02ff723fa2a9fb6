"""The loss that every ray from a beam's source to a stretch of an edge must pay.

Those rays form a flat fan. A convex facet that cuts both its outer rays cuts them all.
"""

import math
from typing import Any

from raymap.arrays import Records
from raymap.compiled import as_index, helper, kernel
from raymap.compiled.vectors import Vec, add, along, dot, scale, sub, vec
from raymap.scene import rtree
from raymap.scene.edges import Edge
from raymap.scene.geometry import Geometry
from raymap.scene.occlusion import MISSED, crossing, plane_crossing
from raymap.scene.tolerances import CONTACT_M
from raymap.tracing.budget import Budget
from raymap.tracing.windows import NONE
from raymap.units import NEPERS_PER_DB

_FANS = 4
"""A wall is several facets at a door or window, so narrower fans are cut by more."""


@helper
def _paid_by_both(
    geometry: Geometry,
    budget: Budget,
    one: tuple[Vec, Vec],
    other: tuple[Vec, Vec],
    mirror: int,
) -> float:
    """For two legs by their start and step. They end on the surface `mirror`."""
    inverse_step, loss_db, paid = rtree.inverse_of(one[1]), 0.0, 0
    leaf = rtree.next_on_segment(geometry.nodes, 0, one[0], inverse_step)
    while leaf >= 0:
        facet = geometry.facets[geometry.nodes[leaf].item]
        mark = 1 << (facet.surface & 31)  # No surface is paid twice, though two may share a mark.
        at_start = abs(dot(vec(facet.normal), one[0]) - facet.offset) <= CONTACT_M
        is_free = at_start | (facet.surface == mirror) | (paid & mark != 0)
        if (
            not is_free
            and min(crossing(geometry, facet, one[0], one[1]), crossing(geometry, facet, other[0], other[1]))
            != MISSED
        ):
            loss_db, paid = loss_db + budget.crossing_loss_db[facet.finish], paid | mark
        leaf = rtree.next_on_segment(geometry.nodes, leaf + 1, one[0], inverse_step)
    return loss_db


@helper
def _fan_db(
    geometry: Geometry, budget: Budget, beams: Records, lit: Any, edge: Edge, ends_m: tuple[float, float]
) -> float:
    one = along(vec(edge.start), vec(edge.direction), ends_m[0])
    other = along(vec(edge.start), vec(edge.direction), ends_m[1])
    beam, loss_db = beams[lit.beam], 0.0
    while True:
        step, other_step = sub(vec(beam.source), one), sub(vec(beam.source), other)
        if beam.parent != NONE:
            mirror = geometry.surfaces[beam.surface]
            t, other_t = plane_crossing(mirror, one, step), plane_crossing(mirror, other, other_step)
            if min(t, other_t) == MISSED:
                return loss_db
            step, other_step = scale(step, t), scale(other_step, other_t)
        loss_db += _paid_by_both(geometry, budget, (one, step), (other, other_step), as_index(beam.surface))
        if beam.parent == NONE:
            return loss_db
        one, other = add(one, step), add(other, other_step)
        beam = beams[beam.parent]


@kernel
def dim_behind_walls(
    geometry: Geometry, budget: Budget, edges: Records, beams: Records, stretches: Records
) -> None:
    """Lower each stretch's `wall_gain` to what the walls before it leave."""
    for lit in stretches:
        least_db, width_m = math.inf, (lit.high_m - lit.low_m) / _FANS
        for fan in range(_FANS):
            ends_m = lit.low_m + fan * width_m, lit.low_m + (fan + 1) * width_m
            least_db = min(least_db, _fan_db(geometry, budget, beams, lit, edges[lit.edge], ends_m))
        lit.wall_gain = min(lit.wall_gain, math.exp(-NEPERS_PER_DB * least_db))
