"""Paths with one diffraction: a transmitter's lit edges, met by the beams of the receivers."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from raymap.arrays import FloatArray, Records
from raymap.compiled import kernel
from raymap.compiled.vectors import along, store, sub, vec
from raymap.scene.edges import Edges, angle_about
from raymap.scene.geometry import Geometry
from raymap.scene.paths import DIFFRACTION, Paths
from raymap.tracing import pairings
from raymap.tracing.beams import BeamGrower
from raymap.tracing.budget import Budget, crossings_allowed
from raymap.tracing.edge_bounds import amplitude_bound, sighting_of
from raymap.tracing.legs import PathBuffer, PathWriter, is_affordable, reflections_bound, unfold, write_path
from raymap.tracing.lit_edges import LitEdges, seen_stretches
from raymap.tracing.storey_bounces import storey_bounces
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


@kernel
def _confirm(
    geometry: Geometry,
    edges: Records,
    budget: Budget,
    meeting: _Meeting,
    spare_amplitude: FloatArray,
    writer: PathWriter,
) -> None:
    turns = writer.turns
    for pair in meeting.pairs:
        lit, beam = meeting.stretches[pair.lit], meeting.receiver_beams[pair.beam]
        edge, image = edges[lit.edge], vec(beam.source)
        sighting = sighting_of(edge, lit, image, 0.0)
        if sighting.low_m > sighting.high_m:
            continue
        headroom = spare_amplitude[beam.root] * amplitude_bound(budget, edge, lit, sighting)
        if headroom * lit.kept < 1.0:
            continue

        slot = meeting.transmitter_beams[lit.beam].order + 1
        legs, turn = slot + beam.order + 1, turns[slot]
        store(turn.point, along(vec(edge.start), vec(edge.direction), sighting.low_m))
        store(turn.edge_direction, vec(edge.direction))
        turn.part, turn.kind = lit.edge, DIFFRACTION
        turn.surface, turn.other_surface = (
            geometry.facets[edge.first_facet].surface,
            geometry.facets[edge.last_facet].surface,
        )
        if not unfold(geometry, meeting.receiver_beams, pair.beam, turns, slot, 1):
            continue
        if not unfold(geometry, meeting.transmitter_beams, lit.beam, turns, slot, -1):
            continue
        headroom *= reflections_bound(geometry, budget, turns, legs)
        if headroom * lit.kept < 1.0:
            continue
        # The leg after the edge is the one that no beam has looked along.
        spare_db, crossings = math.log(headroom) / NEPERS_PER_DB, crossings_allowed(budget, legs - 1)
        if not is_affordable(geometry, budget, turn, turns[slot + 1], spare_db, crossings):
            continue
        if edge.is_seam or angle_about(edge, sub(image, vec(edge.start))) < edge.opening_rad:
            write_path(geometry, budget, writer, legs, beam.root + 0, spare_db, crossings)
            if writer.tally[0].is_full:
                return
