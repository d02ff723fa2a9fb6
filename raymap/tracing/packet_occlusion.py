"""Checking a packet's legs against the R-tree, with one walk through it for each bundle of legs.

The walk gives up the lanes that surely cost too much, and lists the facets that the others cross. `write_path`
then decides each path from that list, just as it would from the whole tree.
"""

import math
from typing import NamedTuple

from raymap.arrays import Records
from raymap.compiled import as_index, helper, inlined
from raymap.compiled.vectors import Vec, add, along, dot, norm, store, sub, vec
from raymap.scene import rtree
from raymap.scene.geometry import Facet, Geometry
from raymap.scene.occlusion import MISSED, t_at_plane
from raymap.scene.paths import DIFFRACTION
from raymap.scene.tolerances import CONTACT_M, PARALLEL_SINE
from raymap.tracing.budget import Allowance, Budget
from raymap.tracing.legs import PathWriter, Turn, lies_on, write_path
from raymap.tracing.packets import (
    FEWEST_LANES,
    Corner,
    Lanes,
    box_around,
    compact,
    miss_outside,
    point_in,
    put_point,
)
from raymap.units import NEPERS_PER_DB

_PADDING = (1e-6, 1e-6, 1e-6)
_MOST_FACETS_PER_LANE = 8
"""A bundle that touches more is too wide to be worth keeping together."""

_Slope = tuple[Vec, Vec]
"""Where a corner of the bundle's box starts, and 1 / how far it moves."""


class KnownLegs(NamedTuple):
    """The first legs of a packet's paths, along which a beam has looked already."""

    leg_count: int
    loss_db: float
    """What they surely lose."""


@inlined
def _next_in_bundle(nodes: Records, start: int, low: _Slope, high: _Slope) -> int:
    """As `next_on_segment`, for a box that slides and stretches from the legs' starts to their ends."""
    index = start
    while index < len(nodes):
        node = nodes[index]
        enter, leave = 0.0, 1.0
        for axis in range(3):
            low_passes = (node.high[axis] - low[0][axis]) * low[1][axis]
            high_passes = (node.low[axis] - high[0][axis]) * high[1][axis]
            low_rises, high_rises = low[1][axis] > 0.0, high[1][axis] > 0.0
            enter = max(enter, 0.0 if low_rises else low_passes, high_passes if high_rises else 0.0)
            leave = min(leave, low_passes if low_rises else 1.0, 1.0 if high_rises else high_passes)
        if enter > leave:
            index = node.skip
        elif node.item == rtree.INNER:
            index += 1
        else:
            return index
    return -1


@inlined
def _meet(geometry: Geometry, facet: Facet, start: Corner, end: Corner, lanes: Lanes) -> bool:
    """Set each lane's `t` as `crossing` gives it. False if no lane that is still wanted crosses."""
    normal, offset, crossers = vec(facet.normal), facet.offset, 0
    for lane in range(lanes.count):
        origin, is_wanted = point_in(start, lane), lanes.margin[lane] > 0.0
        step = sub(point_in(end, lane), origin)
        t = t_at_plane(normal, offset, origin, step)
        put_point(lanes, lane, along(origin, step, t))
        lanes.t[lane] = t if is_wanted else MISSED
        crossers += is_wanted & (t != MISSED)
    return crossers > 0 and miss_outside(geometry, facet, lanes) > 0


@inlined
def _pay(budget: Budget, facet: Facet, start: Corner, end: Corner, lanes: Lanes) -> int:
    """Charge the lanes that cross the facet. Gives how many lanes are still wanted."""
    normal = vec(facet.normal)
    head_on_db = budget.crossing_loss_db[facet.finish]
    wanted = 0
    mark = 1 << (facet.surface & 63)  # No surface is paid twice, though two may share a mark.
    for lane in range(lanes.count):
        step = sub(point_in(end, lane), point_in(start, lane))
        paid = lanes.paid[lane]
        margin = lanes.margin[lane]
        pays = (lanes.t[lane] != MISSED) & (paid & mark == 0)
        slant = 1.0 - abs(dot(normal, step)) / max(norm(step), 1e-100)
        cost_db = head_on_db + budget.grazing_loss_db * slant * slant
        left_db = lanes.left_db[lane] - (cost_db if pays else 0.0)
        crossings_left = lanes.crossings_left[lane] - pays
        lanes.left_db[lane] = left_db
        lanes.crossings_left[lane] = crossings_left
        lanes.paid[lane] = paid | mark * pays
        is_wanted = (left_db >= 0.0) & (crossings_left >= 0)
        lanes.margin[lane] = margin if is_wanted else 0.0
        wanted += is_wanted
    return wanted


@inlined
def _may_be_a_wing(turn: Turn, corner: Corner, facet: Facet, reach_m: float) -> bool:
    """Whether the facet may end at the turn's edge in some lane, and so be free. Lanes are within `reach_m`."""
    if turn.kind != DIFFRACTION:
        return False
    normal = vec(facet.normal)
    tilt = abs(dot(normal, vec(turn.edge_direction)))
    return tilt < PARALLEL_SINE and abs(dot(normal, point_in(corner, 0)) - facet.offset) <= (
        2.0 * CONTACT_M + tilt * reach_m
    )


@inlined
def _sift_leg(
    geometry: Geometry, budget: Budget, writer: PathWriter, legs: int, leg: int, listed: int
) -> int:
    """List the leg's facets from `listed` on. Gives where they end, or -1 if the bundle is too wide."""
    lanes = writer.packet.lanes[0]
    start = writer.packet.corners[leg]
    end = writer.packet.corners[leg + 1]
    first_turn, last_turn = writer.turns[leg], writer.turns[leg + 1]
    starts, ends = box_around(start, lanes.count), box_around(end, lanes.count)
    low = sub(starts[0], _PADDING), rtree.inverse_of(sub(ends[0], starts[0]))
    high = add(starts[1], _PADDING), rtree.inverse_of(sub(ends[1], starts[1]))
    reach_m = norm(sub(starts[1], starts[0])) + norm(sub(ends[1], ends[0]))
    for lane in range(lanes.count):
        lanes.paid[lane] = 0
    written, tries_left = as_index(listed), _MOST_FACETS_PER_LANE * lanes.count
    leaf = _next_in_bundle(geometry.nodes, 0, low, high)
    while leaf >= 0:
        facet, tries_left = geometry.facets[geometry.nodes[leaf].item], tries_left - 1
        if tries_left < 0 or written == len(writer.shortlist):
            return -1
        is_own = lies_on(first_turn, facet.surface) | lies_on(last_turn, facet.surface)
        if not is_own and _meet(geometry, facet, start, end, lanes):
            writer.shortlist[written] = geometry.nodes[leaf].item
            written += 1
            is_free = _may_be_a_wing(first_turn, start, facet, reach_m) or _may_be_a_wing(
                last_turn, end, facet, reach_m
            )
            if not is_free and 3 * _pay(budget, facet, start, end, lanes) <= 2 * lanes.count:
                compact(writer.packet, legs + 1, 1.0)
            if lanes.count == 0:
                break
        leaf = _next_in_bundle(geometry.nodes, leaf + 1, low, high)
    return written


@helper
def write_packet(
    geometry: Geometry,
    budget: Budget,
    writer: PathWriter,
    legs: int,
    crossings: int,
    known: KnownLegs,
) -> None:
    """As `write_path` for each lane of the writer's packet, whose margin says what it may lose.

    The legs that are not `known` are likelier to fail, so they go first.
    """
    packet = writer.packet
    turns = writer.turns
    unknown_legs = legs - known.leg_count
    lanes, listed = packet.lanes[0], 0
    for lane in range(lanes.count):
        lanes.budget_db[lane] = math.log(lanes.margin[lane]) * (1.0 / NEPERS_PER_DB)
        lanes.left_db[lane], lanes.crossings_left[lane] = lanes.budget_db[lane] - known.loss_db, crossings
    for done in range(legs):
        leg = known.leg_count + done if done < unknown_legs else legs - 1 - done
        if done == unknown_legs:
            for lane in range(lanes.count):
                lanes.left_db[lane] += known.loss_db
        end = _sift_leg(geometry, budget, writer, legs, leg, listed) if lanes.count >= FEWEST_LANES else -1
        turns[leg].first_listed, turns[leg].end_listed = listed, end
        listed = max(listed, end)
        if compact(packet, legs + 1, 1.0) == 0:
            return
    for lane in range(lanes.count):
        for slot in range(legs + 1):
            store(turns[slot].point, point_in(packet.corners[slot], lane))
            turns[slot].part = packet.corners[slot].part[lane]
        write_path(
            geometry,
            budget,
            writer,
            legs,
            lanes.receiver[lane],
            Allowance(lanes.budget_db[lane], crossings),
            True,
        )
