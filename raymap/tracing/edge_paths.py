"""Making the proposed pairs of a lit edge and a receiver's beam into exact paths."""

import math
from typing import NamedTuple

from raymap.arrays import FloatArray, Records
from raymap.compiled import as_index, inlined, kernel
from raymap.compiled.vectors import along, store, vec
from raymap.scene.geometry import Geometry
from raymap.tracing.budget import Allowance, Budget, crossings_allowed
from raymap.tracing.edge_bounds import (
    is_in_the_open,
    keller_bounds,
    stretch_of,
    utd_amplitude_bound,
    wedge_of,
)
from raymap.tracing.edge_candidates import Pair
from raymap.tracing.legs import PathWriter, is_affordable, reflections_bound, set_edge, unfold, write_path
from raymap.tracing.packet_occlusion import KnownLegs, write_packet
from raymap.tracing.packets import (
    FEWEST_LANES,
    LANES,
    Corner,
    Lanes,
    compact,
    point_in,
    put_point,
    unfold_lanes,
)
from raymap.tracing.windows import NONE
from raymap.units import NEPERS_PER_DB


class EdgeCandidates(NamedTuple):
    transmitter_beams: Records
    stretches: Records
    receiver_beams: Records
    pairs: Records


@inlined
def _are_alike(beams: Records, one: int, other: int) -> bool:
    """Whether two beams reflect off the same surfaces."""
    first, second = beams[one], beams[other]
    while first.surface == second.surface and first.surface != NONE:
        first, second = beams[first.parent], beams[second.parent]
    return bool(first.surface == second.surface)


@inlined
def _end_of_run(candidates: EdgeCandidates, first: int) -> int:
    pairs, end = candidates.pairs, first + 1
    while (
        end < min(first + LANES, len(pairs))
        and pairs[end].lit == pairs[first].lit
        and _are_alike(candidates.receiver_beams, pairs[first].beam, pairs[end].beam)
    ):
        end += 1
    return end


@inlined
def _confirm_one(
    geometry: Geometry,
    edges: Records,
    budget: Budget,
    candidates: EdgeCandidates,
    pair: Pair,
    budget_amplitude: FloatArray,
    writer: PathWriter,
) -> None:
    turns = writer.turns
    lit = candidates.stretches[pair.lit]
    beam = candidates.receiver_beams[pair.beam]
    edge, image = edges[lit.edge], vec(beam.source)
    keller = keller_bounds(edge, lit, image, 0.0)
    if keller.low_m > keller.high_m:
        return
    # How many times stronger than the weakest wanted path this one can be.
    margin = budget_amplitude[beam.root] * utd_amplitude_bound(budget, edge, lit, keller)
    if margin * lit.wall_gain < 1.0:
        return

    slot = candidates.transmitter_beams[lit.beam].order + 1
    legs, turn = slot + beam.order + 1, turns[slot]
    store(turn.point, along(vec(edge.start), vec(edge.direction), keller.low_m))
    set_edge(geometry, edges, lit.edge, turn)
    if not unfold(geometry, candidates.receiver_beams, pair.beam, turns, slot, 1):
        return
    if not unfold(geometry, candidates.transmitter_beams, lit.beam, turns, slot, -1):
        return
    margin *= reflections_bound(geometry, budget, turns, legs)
    if margin * lit.wall_gain < 1.0:
        return
    # The leg after the edge is the one that no beam has looked along.
    left_db, crossings = math.log(margin * lit.wall_gain) / NEPERS_PER_DB, crossings_allowed(budget, legs - 1)
    if is_affordable(geometry, budget, turn, turns[slot + 1], left_db, crossings) and is_in_the_open(
        wedge_of(edge), keller
    ):
        write_path(
            geometry,
            budget,
            writer,
            legs,
            as_index(beam.root),
            Allowance(math.log(margin) / NEPERS_PER_DB, crossings),
            False,
        )


@inlined
def _fill_lanes(
    edges: Records,
    budget: Budget,
    candidates: EdgeCandidates,
    pairs: Records,
    budget_amplitude: FloatArray,
    corner: Corner,
    lanes: Lanes,
) -> None:
    """Give a lane to each pair of one stretch, with its corner on the edge and its margin."""
    lit = candidates.stretches[pairs[0].lit]
    lanes.count = len(pairs)
    for lane in range(len(pairs)):
        beam = candidates.receiver_beams[pairs[lane].beam]
        put_point(lanes, lane, vec(beam.source))
        lanes.beam[lane], lanes.receiver[lane] = pairs[lane].beam, beam.root
        lanes.margin[lane] = budget_amplitude[beam.root]
    wedge, stretch, edge = wedge_of(edges[lit.edge]), stretch_of(lit), lit.edge
    for lane in range(len(pairs)):
        keller = keller_bounds(wedge, stretch, point_in(lanes, lane), 0.0)
        margin = lanes.margin[lane] * utd_amplitude_bound(budget, wedge, stretch, keller)
        lanes.margin[lane] = (
            margin if (keller.low_m <= keller.high_m) & is_in_the_open(wedge, keller) else 0.0
        )
        put_point(corner, lane, along(wedge.start, wedge.direction, keller.low_m))
        corner.part[lane] = edge


@kernel
def confirm(
    geometry: Geometry,
    edges: Records,
    budget: Budget,
    candidates: EdgeCandidates,
    budget_amplitude: FloatArray,
    writer: PathWriter,
) -> None:
    """Write the pairs' paths. A run of one stretch with beams that are alike goes as a packet."""
    packet, lanes, end = writer.packet, writer.packet.lanes[0], 0
    while end < len(candidates.pairs) and not writer.tally[0].is_full:
        pairs = candidates.pairs[end : _end_of_run(candidates, end)]
        end += len(pairs)
        if len(pairs) < FEWEST_LANES:
            for pair in pairs:
                _confirm_one(geometry, edges, budget, candidates, pair, budget_amplitude, writer)
            continue
        lit = candidates.stretches[pairs[0].lit]
        slot, least_margin = candidates.transmitter_beams[lit.beam].order + 1, 1.0 / lit.wall_gain
        legs = slot + candidates.receiver_beams[pairs[0].beam].order + 1
        _fill_lanes(edges, budget, candidates, pairs, budget_amplitude, packet.corners[slot], lanes)
        set_edge(geometry, edges, lit.edge, writer.turns[slot])
        compact(packet, legs + 1, least_margin)
        for step in range(1, -2, -2):  # Out to the receivers, and then back to the transmitter.
            beams = candidates.receiver_beams if step > 0 else candidates.transmitter_beams
            unfold_lanes(geometry, budget, beams, writer.turns[: legs + 1], packet, slot, step, least_margin)
            for lane in range(lanes.count):
                lanes.beam[lane] = lit.beam
        if lanes.count:
            known = KnownLegs(slot, math.log(least_margin) / NEPERS_PER_DB)
            write_packet(geometry, budget, writer, legs, crossings_allowed(budget, legs - 1), known)
