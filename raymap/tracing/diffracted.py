"""Paths with one diffraction: a transmitter's lit edges, met by the beams of the receivers."""

import math
from typing import Any, NamedTuple

import numpy as np

from raymap.arrays import FloatArray, IntArray, Records
from raymap.compiled import inlined, kernel
from raymap.compiled.vectors import along, dot, norm, store, sub, vec
from raymap.scene.edges import angle_about
from raymap.scene.geometry import Geometry
from raymap.scene.paths import DIFFRACTION, REFLECTION, Paths
from raymap.tracing.beams import BeamTree
from raymap.tracing.budget import Budget, crossings_allowed
from raymap.tracing.legs import PathBuffer, PathWriter, unfold, write_path
from raymap.tracing.lit_edges import LitEdges
from raymap.tracing.windows import collect_inside

_NEPERS_PER_DB = math.log(10.0) / 20.0


class Meeting(NamedTuple):
    """The two halves of a search. Any of the lit edges may pair with any beam in the receivers' range."""

    transmitter_beams: Records
    lit: LitEdges
    receivers: BeamTree
    first_beam: int
    end_beam: int


def diffracted_paths(
    geometry: Geometry,
    edges: Records,
    budget: Budget,
    meetings: list[Meeting],
    spare_db: FloatArray,
    buffer: PathBuffer,
) -> Paths:
    """All such paths. `spare_db` stands in for the budget's, for each receiver."""

    def search(writer: PathWriter) -> None:
        for meeting in meetings:
            stamps = np.full(len(meeting.lit.stretches), -1)
            _search(
                geometry,
                edges,
                budget,
                meeting,
                np.exp(spare_db * _NEPERS_PER_DB),
                stamps,
                np.empty_like(stamps),
                writer,
            )

    return buffer.fill(search)


@inlined
def _cotangent_bound(angle_rad: float) -> float:
    nearest = max(abs(angle_rad - math.pi * np.rint(angle_rad / math.pi)), 1e-12)
    return 1.0 / nearest - nearest / 3.0


@inlined
def _spread_bound(budget: Budget, edge: Any, source_rad: float, receiver_rad: float) -> float:
    """A bound on the edge's diffraction coefficient, times the sine of the cone's angle."""
    opening_rad = edge.opening_rad
    if edge.is_seam:
        source_rad, receiver_rad = (
            min(source_rad, 2 * math.pi - source_rad),
            min(receiver_rad, 2 * math.pi - receiver_rad),
        )
    rate, total, difference = (
        0.5 * math.pi / opening_rad,
        receiver_rad + source_rad,
        receiver_rad - source_rad,
    )
    bound = _cotangent_bound((math.pi - total) * rate) + _cotangent_bound((math.pi + total) * rate)
    if opening_rad > math.pi:
        passing = _cotangent_bound((math.pi - difference) * rate) + _cotangent_bound(
            (math.pi + difference) * rate
        )
        bound += budget.through_contrast * passing
    # The transition function never exceeds 1, and 1 / sqrt(2 pi k) is sqrt(wavelength) / (2 pi).
    return bound * rate * math.sqrt(budget.wavelength_m) / (2.0 * math.pi)


@inlined
def _reflections_bound(geometry: Geometry, budget: Budget, turns: Records, legs: int) -> float:
    gain, steps = 1.0, budget.reflection_gain.shape[1]
    for slot in range(1, legs):
        if turns[slot].kind == REFLECTION:
            facet, step = (
                geometry.facets[turns[slot].part],
                sub(vec(turns[slot].point), vec(turns[slot - 1].point)),
            )
            cosine = abs(dot(vec(facet.normal), step)) / max(norm(step), 1e-100)
            gain *= budget.reflection_gain[facet.finish, min(int(cosine * steps), steps - 1)]
    return gain


@kernel
def _search(
    geometry: Geometry,
    edges: Records,
    budget: Budget,
    meeting: Meeting,
    spare_amplitude: FloatArray,
    stamps: IntArray,
    inside: IntArray,
    writer: PathWriter,
) -> None:
    tree, turns = meeting.receivers, writer.turns
    for index in range(meeting.first_beam, meeting.end_beam):
        beam = tree.beams[index]
        image = vec(beam.source)
        windows = tree.windows[beam.first_window : beam.end_window]
        count = collect_inside(
            meeting.lit.nodes, image, windows, 2 * geometry.detail_m, stamps, index, inside
        )
        for found in inside[:count]:
            lit = meeting.lit.stretches[found]
            edge = edges[lit.edge]
            offset = sub(image, vec(edge.start))
            off_m = math.sqrt(dot(offset, vec(edge.along_face)) ** 2 + dot(offset, vec(edge.off_face)) ** 2)
            # Unrolled about the edge, the path is a straight line.
            run_m, rise_m = lit.source_off_m + off_m, dot(offset, vec(edge.direction)) - lit.source_along_m
            at_m = lit.source_along_m + rise_m * lit.source_off_m / run_m
            if not (lit.low_m <= at_m < lit.high_m and off_m > 0.0):
                continue

            slot = meeting.transmitter_beams[lit.beam].order + 1
            legs, turn = slot + beam.order + 1, turns[slot]
            store(turn.point, along(vec(edge.start), vec(edge.direction), at_m))
            turn.part, turn.kind = lit.edge, DIFFRACTION
            turn.surface, turn.other_surface = (
                geometry.facets[edge.first_facet].surface,
                geometry.facets[edge.last_facet].surface,
            )
            if not unfold(geometry, tree.beams, index, turns, slot, 1):
                continue
            angle_rad = angle_about(edge, offset)
            if not (edge.is_seam or angle_rad < edge.opening_rad):
                continue
            length_m = math.sqrt(run_m**2 + rise_m**2)
            spread = _spread_bound(budget, edge, lit.source_angle_rad, angle_rad)
            headroom = spare_amplitude[beam.root] * spread / math.sqrt(lit.source_off_m * off_m * length_m)
            if headroom < 1.0 or not unfold(geometry, meeting.transmitter_beams, lit.beam, turns, slot, -1):
                continue
            spare_db = math.log(headroom * _reflections_bound(geometry, budget, turns, legs)) / _NEPERS_PER_DB
            if spare_db >= lit.loss_db:
                write_path(
                    geometry,
                    budget,
                    writer,
                    legs,
                    beam.root + 0,
                    spare_db,
                    crossings_allowed(budget, legs - 1),
                )
        if writer.tally[0].is_full:
            return
