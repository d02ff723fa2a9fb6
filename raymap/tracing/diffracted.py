"""Paths with one diffraction: a transmitter's lit edges, met by the beams of the receivers."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from raymap.arrays import FloatArray, Records
from raymap.compiled import inlined, kernel
from raymap.compiled.vectors import along, store, vec
from raymap.scene.edges import Edges
from raymap.scene.geometry import Geometry
from raymap.scene.paths import DIFFRACTION, Paths
from raymap.tracing import pairings
from raymap.tracing.beams import BeamGrower
from raymap.tracing.budget import Budget, crossings_allowed
from raymap.tracing.bundles import write_packet
from raymap.tracing.edge_bounds import amplitude_bound, is_in_the_open, sighting_of, stretch_of, wedge_of
from raymap.tracing.legs import PathBuffer, PathWriter, is_affordable, reflections_bound, unfold, write_path
from raymap.tracing.lit_edges import LitEdges, seen_stretches
from raymap.tracing.packets import FEWEST_LANES, LANES, close_up, point_in, put_point, unfold_lanes
from raymap.tracing.storey_bounces import storey_bounces
from raymap.tracing.windows import NONE
from raymap.units import NEPERS_PER_DB

_MOST_MIRRORS = 400
"""With up to this many surfaces, mirroring a receiver in them all is quicker than finding which it sees."""


class _Meeting(NamedTuple):
    transmitter_beams: Records
    stretches: Records
    receiver_beams: Records
    pairs: Records


class EdgeSearch:
    """The search between one transmitter and one tile of receivers (local points)."""

    def __init__(
        self, grower: BeamGrower, edges: Edges, beams: Records, lit: list[LitEdges], receivers: FloatArray
    ) -> None:
        """`lit` goes by the number of reflections before the edge, up to the most that a path may have."""
        self._geometry, self._budget = grower.geometry, grower.budget
        self._edges, self._beams, self._lit = edges, beams, lit
        self._receivers, self._most_reflections = receivers, len(lit) - 1
        self._by_strength = partial(pairings.by_strength, self._geometry, edges.edges, self._budget)
        self._forest = None
        if self._most_reflections <= 1 and len(self._geometry.surfaces) <= _MOST_MIRRORS:
            self._images = pairings.mirror_images(self._geometry, receivers)
        else:
            self._forest = grower.grow(receivers, self._most_reflections)
            self._seen = [
                seen_stretches(edges, self._forest, after) for after in range(self._most_reflections)
            ]

    def paths(self, reflections: range, spare_db: FloatArray, buffer: PathBuffer) -> Paths:
        """Those with any of these numbers of reflections. `spare_db` stands in for the budget's, by receiver."""
        spare_amplitude = np.exp(spare_db * NEPERS_PER_DB)
        meetings = [
            self._meeting(count - after, after, spare_amplitude)
            for count in reflections
            for after in range(count + 1)
        ]
        if reflections.start > 0:
            meetings += self._storey_meetings(spare_amplitude)

        def search(writer: PathWriter) -> None:
            for meeting in meetings:
                _confirm(self._geometry, self._edges.edges, self._budget, meeting, spare_amplitude, writer)

        return buffer.fill(search)

    def _storey_meetings(self, spare_amplitude: FloatArray) -> Iterator[_Meeting]:
        """Bounces between floor and ceiling alone may go on to the full order of reflection."""
        counts = range(
            self._most_reflections + 1, min(self._beams["order"][-1] + 1, self._budget.interactions)
        )
        for bounces in storey_bounces(
            self._geometry, self._edges.edges, self._beams["source"][0], self._receivers, counts
        ):
            pairs = self._by_strength(bounces.stretches, bounces.images, spare_amplitude, mirrored=False)
            pairs = pairs.compress(bounces.on_storey[pairs["beam"] % len(self._receivers)])
            yield _Meeting(bounces.transmitter_beams, bounces.stretches, bounces.images.ravel(), pairs)

    def _meeting(self, before: int, after: int, spare_amplitude: FloatArray) -> _Meeting:
        lit = self._lit[before]
        if self._forest is None:
            pairs = self._by_strength(
                lit.stretches,
                self._images if after else self._images[:1],
                spare_amplitude,
                mirrored=after > 0,
            )
            return _Meeting(self._beams, lit.stretches, self._images.ravel(), pairs)
        if after < self._most_reflections:
            pairs = pairings.by_shared_edge(lit, self._seen[after])
        else:
            pairs = pairings.by_window(self._geometry, lit, self._forest, after)
        return _Meeting(self._beams, lit.stretches, self._forest.beams, pairs)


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
def _confirm_one(
    geometry: Geometry,
    edges: Records,
    budget: Budget,
    meeting: _Meeting,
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
    spare_db, crossings = math.log(headroom) / NEPERS_PER_DB, crossings_allowed(budget, legs - 1)
    if is_affordable(geometry, budget, turn, turns[slot + 1], spare_db, crossings) and is_in_the_open(
        wedge_of(edge), sighting
    ):
        write_path(geometry, budget, writer, legs, beam.root + 0, (spare_db, crossings), False)


@inlined
def _confirm_together(
    geometry: Geometry,
    edges: Records,
    budget: Budget,
    meeting: _Meeting,
    pairs: Records,
    spare_amplitude: FloatArray,
    writer: PathWriter,
) -> None:
    """As `_confirm_one`, for pairs of one stretch with beams that are alike."""
    lit, packet = meeting.stretches[pairs[0].lit], writer.packet
    slot = meeting.transmitter_beams[lit.beam].order + 1
    legs = slot + meeting.receiver_beams[pairs[0].beam].order + 1
    lanes, corner, turns = packet.lanes[0], packet.corners[slot], writer.turns[: legs + 1]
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

    least_headroom, forwards = 1.0 / lit.kept, legs - legs + 1
    close_up(packet, legs + 1, least_headroom)
    _set_edge(geometry, edges, edge, turns[slot])
    if not unfold_lanes(
        geometry, budget, meeting.receiver_beams, turns, packet, (slot, forwards), least_headroom
    ):
        return
    for lane in range(lanes.count):
        lanes.beam[lane] = lit.beam
    if unfold_lanes(
        geometry, budget, meeting.transmitter_beams, turns, packet, (slot, -forwards), least_headroom
    ):
        write_packet(geometry, budget, writer, legs, crossings_allowed(budget, legs - 1))


@kernel
def _confirm(
    geometry: Geometry,
    edges: Records,
    budget: Budget,
    meeting: _Meeting,
    spare_amplitude: FloatArray,
    writer: PathWriter,
) -> None:
    pairs, first = meeting.pairs, 0
    while first < len(pairs) and not writer.tally[0].is_full:
        end, furthest = first + 1, min(first + LANES, len(pairs))
        while (
            end < furthest
            and pairs[end].lit == pairs[first].lit
            and _are_alike(meeting.receiver_beams, pairs[first].beam, pairs[end].beam)
        ):
            end += 1
        if end - first >= FEWEST_LANES:
            _confirm_together(geometry, edges, budget, meeting, pairs[first:end], spare_amplitude, writer)
        else:
            for pair in pairs[first:end]:
                _confirm_one(geometry, edges, budget, meeting, pair, spare_amplitude, writer)
        first = end
