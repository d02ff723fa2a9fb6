"""Making the proposed pairs of a lit edge and a receiver's beam into exact paths."""

import math
from typing import Any, NamedTuple

from raymap.arrays import FloatArray, Records
from raymap.compiled import inlined, kernel
from raymap.compiled.vectors import along, store, vec
from raymap.scene.geometry import Geometry
from raymap.scene.paths import DIFFRACTION
from raymap.tracing.budget import Budget, crossings_allowed
from raymap.tracing.edge_bounds import amplitude_bound, is_in_the_open, sighting_of, stretch_of, wedge_of
from raymap.tracing.legs import PathWriter, is_affordable, reflections_bound, unfold, write_path
from raymap.tracing.packet_occlusion import write_packet
from raymap.tracing.packets import (
    FEWEST_LANES,
    LANES,
    close_up,
    point_in,
    put_point,
    unfold_lanes,
)
from raymap.tracing.windows import NONE
from raymap.units import NEPERS_PER_DB


class Meeting(NamedTuple):
    transmitter_beams: Records
    stretches: Records
    receiver_beams: Records
    pairs: Records


@inlined
def _set_edge(geometry: Geometry, edges: Records, index: int, turn: Any) -> None:
    edge = edges[index]
    store(turn.edge_direction, vec(edge.direction))
    turn.part, turn.kind = index, DIFFRACTION
    turn.surface = geometry.facets[edge.first_facet].surface
    turn.other_surface = geometry.facets[edge.last_facet].surface


@inlined
def _are_alike(beams: Records, one: int, other: int) -> bool:
    """Whether two beams reflect off the same surfaces."""
    first, second = beams[one], beams[other]
    while first.surface == second.surface and first.surface != NONE:
        first, second = beams[first.parent], beams[second.parent]
    return bool(first.surface == second.surface)


@inlined
def _end_of_run(meeting: Meeting, first: int) -> int:
    pairs, end = meeting.pairs, first + 1
    while (
        end < min(first + LANES, len(pairs))
        and pairs[end].lit == pairs[first].lit
        and _are_alike(meeting.receiver_beams, pairs[first].beam, pairs[end].beam)
    ):
        end += 1
    return end


@inlined
def _confirm_one(
    geometry: Geometry,
    edges: Records,
    budget: Budget,
    meeting: Meeting,
    pair: Any,
    spare_amplitude: FloatArray,
    writer: PathWriter,
) -> None:
    turns, lit, beam = writer.turns, meeting.stretches[pair.lit], meeting.receiver_beams[pair.beam]
    edge, image = edges[lit.edge], vec(beam.source)
    sighting = sighting_of(edge, lit, image, 0.0)
    if sighting.low_m > sighting.high_m:
        return
    headroom = spare_amplitude[beam.root] * amplitude_bound(budget, edge, lit, sighting)
    if headroom * lit.kept < 1.0:
        return

    slot = meeting.transmitter_beams[lit.beam].order + 1
    legs, turn = slot + beam.order + 1, turns[slot]
    store(turn.point, along(vec(edge.start), vec(edge.direction), sighting.low_m))
    _set_edge(geometry, edges, lit.edge, turn)
    if not unfold(geometry, meeting.receiver_beams, pair.beam, turns, slot, 1):
        return
    if not unfold(geometry, meeting.transmitter_beams, lit.beam, turns, slot, -1):
        return
    headroom *= reflections_bound(geometry, budget, turns, legs)
    if headroom * lit.kept < 1.0:
        return
    # The leg after the edge is the one that no beam has looked along.
    left_db, crossings = math.log(headroom * lit.kept) / NEPERS_PER_DB, crossings_allowed(budget, legs - 1)
    if is_affordable(geometry, budget, turn, turns[slot + 1], left_db, crossings) and is_in_the_open(
        wedge_of(edge), sighting
    ):
        write_path(
            geometry,
            budget,
            writer,
            legs,
            beam.root + 0,
            (math.log(headroom) / NEPERS_PER_DB, crossings),
            False,
        )


@inlined
def _board(
    edges: Records,
    budget: Budget,
    meeting: Meeting,
    pairs: Records,
    spare_amplitude: FloatArray,
    corner: Any,
    lanes: Any,
) -> None:
    """Give a lane to each pair of one stretch, with its corner on the edge and its headroom."""
    lit = meeting.stretches[pairs[0].lit]
    lanes.count = len(pairs)
    for lane in range(len(pairs)):
        beam = meeting.receiver_beams[pairs[lane].beam]
        put_point(lanes, lane, vec(beam.source))
        lanes.beam[lane], lanes.receiver[lane] = pairs[lane].beam, beam.root
        lanes.headroom[lane] = spare_amplitude[beam.root]
    wedge, stretch, edge = wedge_of(edges[lit.edge]), stretch_of(lit), lit.edge
    for lane in range(len(pairs)):
        sighting = sighting_of(wedge, stretch, point_in(lanes, lane), 0.0)
        headroom = lanes.headroom[lane] * amplitude_bound(budget, wedge, stretch, sighting)
        lanes.headroom[lane] = (
            headroom if (sighting.low_m <= sighting.high_m) & is_in_the_open(wedge, sighting) else 0.0
        )
        put_point(corner, lane, along(wedge.start, wedge.direction, sighting.low_m))
        corner.part[lane] = edge


@kernel
def confirm(
    geometry: Geometry,
    edges: Records,
    budget: Budget,
    meeting: Meeting,
    spare_amplitude: FloatArray,
    writer: PathWriter,
) -> None:
    """Write the pairs' paths. A run of one stretch with beams that are alike goes as a packet."""
    packet, lanes, end = writer.packet, writer.packet.lanes[0], 0
    while end < len(meeting.pairs) and not writer.tally[0].is_full:
        pairs = meeting.pairs[end : _end_of_run(meeting, end)]
        end += len(pairs)
        if len(pairs) < FEWEST_LANES:
            for pair in pairs:
                _confirm_one(geometry, edges, budget, meeting, pair, spare_amplitude, writer)
            continue
        lit = meeting.stretches[pairs[0].lit]
        slot, least_headroom = meeting.transmitter_beams[lit.beam].order + 1, 1.0 / lit.kept
        legs = slot + meeting.receiver_beams[pairs[0].beam].order + 1
        _board(edges, budget, meeting, pairs, spare_amplitude, packet.corners[slot], lanes)
        _set_edge(geometry, edges, lit.edge, writer.turns[slot])
        close_up(packet, legs + 1, least_headroom)
        for step in range(1, -2, -2):  # Out to the receivers, and then back to the transmitter.
            beams = meeting.receiver_beams if step > 0 else meeting.transmitter_beams
            unfold_lanes(
                geometry, budget, beams, writer.turns[: legs + 1], packet, slot, step, least_headroom
            )
            for lane in range(lanes.count):
                lanes.beam[lane] = lit.beam
        if lanes.count:
            known = slot, math.log(least_headroom) / NEPERS_PER_DB
            write_packet(geometry, budget, writer, legs, crossings_allowed(budget, legs - 1), known)
