"""Making a proposed path exact: finding its turning points, and checking each leg against the R-tree.

This check decides whether a path exists. Beams only propose.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from raymap.arrays import IntArray, Records
from raymap.compiled import as_index, helper, inlined, record
from raymap.compiled.vectors import VEC, Vec, along, dot, norm, scale, store, sub, unit, vec
from raymap.scene import rtree
from raymap.scene.edges import surfaces_of
from raymap.scene.geometry import Facet, Geometry
from raymap.scene.occlusion import MISSED, NO_FACET, crossing, facet_at, plane_crossing
from raymap.scene.paths import DIFFRACTION, HIT, PATH, REFLECTION, TRANSMISSION, Paths
from raymap.scene.tolerances import CONTACT_M, PARALLEL_SINE
from raymap.tracing.budget import Allowance, Budget, least_crossing_db
from raymap.tracing.packets import Packet, new_packet
from raymap.tracing.windows import NONE

TURN = record(
    point=VEC,
    edge_direction=VEC,
    part="i4",
    kind="i4",
    surface="i4",
    other_surface="i4",
    first_listed="i4",
    end_listed="i4",
)
"""A corner of a path, or one of its ends. Its legs do not count the surfaces that it lies on.

In a packet, the leg that starts here crosses only those facets of the writer's shortlist, unless they end at -1.
"""
Turn = Any  # One TURN record.

_SHORTLIST = 4096
_TALLY = record(paths="i8", hits="i8", is_full="?")


class PathWriter(NamedTuple):
    paths: Records
    hits: Records
    turns: Records
    tally: Records
    packet: Packet
    shortlist: IntArray


class PathBuffer:
    """Room for the paths of one tile of receivers. It grows as needed, and each search overwrites the last."""

    def __init__(self, most_turns: int) -> None:
        self._writer = PathWriter(
            np.empty(1 << 14, PATH),
            np.empty(1 << 17, HIT),
            np.empty(most_turns + 2, TURN),
            np.zeros(1, _TALLY),
            new_packet(most_turns + 2),
            np.empty(_SHORTLIST, np.int64),
        )

    def fill(self, search: Callable[[PathWriter], None]) -> Paths:
        while True:
            writer = self._writer
            writer.tally.fill(0)
            search(writer)
            path_count, hit_count, is_full = writer.tally[0].item()
            if not is_full:
                return Paths(writer.paths[:path_count], writer.hits[:hit_count])
            self._writer = writer._replace(
                paths=np.empty(4 * len(writer.paths), PATH), hits=np.empty(4 * len(writer.hits), HIT)
            )


@inlined
def set_end(turn: Turn, point: Vec) -> None:
    store(turn.point, point)
    turn.kind = turn.surface = turn.other_surface = NONE


@inlined
def set_edge(geometry: Geometry, edges: Records, index: int, turn: Turn) -> None:
    edge = edges[index]
    store(turn.edge_direction, vec(edge.direction))
    turn.part = index
    turn.kind = DIFFRACTION
    turn.surface, turn.other_surface = surfaces_of(geometry, edge)


@inlined
def unfold(
    geometry: Geometry, beams: Records, beam_index: int, turns: Records, start: int, step: int
) -> bool:
    """Follow a beam back from `turns[start]` to its root, writing a turn every `step`. False if it misses a surface."""
    beam, slot = beams[beam_index], start
    point = vec(turns[slot].point)
    while beam.parent != NONE:
        to_source = sub(vec(beam.source), point)
        t = plane_crossing(geometry.surfaces[beam.surface], point, to_source)
        if t == MISSED or beam.surface == turns[slot].surface or beam.surface == turns[slot].other_surface:
            return False
        point = along(point, to_source, t)
        facet = facet_at(geometry, beam.surface, point)
        if facet == NO_FACET:
            return False
        slot += step
        turn = turns[slot]
        store(turn.point, point)
        turn.part = facet
        turn.kind = REFLECTION
        turn.surface = beam.surface
        turn.other_surface = NONE
        beam = beams[beam.parent]
    set_end(turns[slot + step], vec(beam.source))
    return True


@inlined
def reflections_bound(geometry: Geometry, budget: Budget, turns: Records, legs: int) -> float:
    """The most amplitude that the reflections among the turns can leave."""
    gain, steps = 1.0, budget.reflection_gain.shape[1]
    for slot in range(1, legs):
        if turns[slot].kind == REFLECTION:
            facet = geometry.facets[turns[slot].part]
            step = sub(vec(turns[slot].point), vec(turns[slot - 1].point))
            cosine = abs(dot(vec(facet.normal), step)) / max(norm(step), 1e-100)
            gain *= budget.reflection_gain[facet.finish, min(int(cosine * steps), steps - 1)]
    return gain


@inlined
def lies_on(turn: Turn, surface: int) -> bool:
    return bool((surface == turn.surface) | (surface == turn.other_surface))


@inlined
def _ends_at_edge(turn: Turn, facet: Facet) -> bool:
    """Whether the facet is a further wing of the turn's edge, such as a party wall, which only rounding crosses."""
    if turn.kind != DIFFRACTION:
        return False
    normal = vec(facet.normal)
    on_plane = abs(dot(normal, vec(turn.point)) - facet.offset) <= CONTACT_M
    return on_plane and abs(dot(normal, vec(turn.edge_direction))) < PARALLEL_SINE


@inlined
def _crossing_between(geometry: Geometry, facet: Facet, start: Turn, end: Turn, step: Vec) -> float:
    """As `crossing`, for the leg between two turns."""
    if lies_on(start, facet.surface) | lies_on(end, facet.surface):
        return MISSED
    t = crossing(geometry, facet, vec(start.point), step)
    return MISSED if t == MISSED or _ends_at_edge(start, facet) or _ends_at_edge(end, facet) else t


@inlined
def _insert_crossing(geometry: Geometry, hits: Records, first: int, end: int, facet: int, t: float) -> bool:
    """Keep a leg's crossings in order, with t standing in for x. False if the surface is there already."""
    for index in range(first, end):
        if geometry.facets[hits[index].part].surface == geometry.facets[facet].surface:
            return False
    slot = end
    while slot > first and hits[slot - 1].point[0] > t:
        hits[slot] = hits[slot - 1]
        slot -= 1
    hits[slot].point[0], hits[slot].part, hits[slot].kind = t, facet, TRANSMISSION
    return True


@inlined
def is_affordable(
    geometry: Geometry, budget: Budget, start: Turn, end: Turn, budget_db: float, crossings: int
) -> bool:
    return first_too_dear(geometry, budget, start, end, budget_db, crossings) == NO_FACET


@helper
def first_too_dear(
    geometry: Geometry, budget: Budget, start: Turn, end: Turn, budget_db: float, crossings: int
) -> int:
    """A quick look along one leg, in no order. Gives the facet with which it surely costs too much, or NO_FACET."""
    origin = vec(start.point)
    step = sub(vec(end.point), origin)
    direction = unit(step)
    inverse_step = rtree.inverse_of(step)
    left_db = budget_db
    crossings_left = crossings
    paid = 0
    leaf = rtree.next_on_segment(geometry.nodes, 0, origin, inverse_step)
    while leaf >= 0:
        facet = geometry.facets[geometry.nodes[leaf].item]
        mark = 1 << (facet.surface & 31)  # No surface is paid twice, though two may share a mark.
        if not paid & mark and _crossing_between(geometry, facet, start, end, step) != MISSED:
            left_db = left_db - least_crossing_db(budget, facet, direction)
            crossings_left = crossings_left - 1
            paid = paid | mark
            if crossings_left < 0 or not left_db >= 0.0:
                return as_index(geometry.nodes[leaf].item)
        leaf = rtree.next_on_segment(geometry.nodes, leaf + 1, origin, inverse_step)
    return NO_FACET


@inlined
def _next_facet(
    geometry: Geometry, writer: PathWriter, place: int, end_listed: int, leg: tuple[Vec, Vec]
) -> tuple[int, int]:
    """The next facet that a leg may cross, or NO_FACET, and the place to go on from: in the shortlist or the tree."""
    if end_listed >= 0:
        return (writer.shortlist[place] if place < end_listed else NO_FACET), place + 1
    leaf = rtree.next_on_segment(geometry.nodes, place, leg[0], leg[1])
    return (geometry.nodes[leaf].item if leaf >= 0 else NO_FACET), leaf + 1


@helper
def write_path(
    geometry: Geometry,
    budget: Budget,
    writer: PathWriter,
    legs: int,
    receiver: int,
    allowance: Allowance,
    in_packet: bool,
) -> None:
    """Add the path through the writer's turns, unless its legs lose more dB, or cross more, than is allowed."""
    tally, hits, turns = writer.tally[0], writer.hits, writer.turns
    written = tally.hits
    length_m = 0.0
    left_db = allowance.loss_db
    crossings_left = allowance.crossings
    last_slot = len(hits) - legs
    if tally.paths == len(writer.paths) or written >= last_slot:
        tally.is_full = True
        return
    for leg in range(legs):
        start, end = turns[leg], turns[leg + 1]
        origin = vec(start.point)
        step = sub(vec(end.point), origin)
        end_listed, first = start.end_listed if in_packet else -1, written
        place = start.first_listed if end_listed >= 0 else 0
        ray = origin, rtree.inverse_of(step) if end_listed < 0 else step
        while True:
            index, place = _next_facet(geometry, writer, place, end_listed, ray)
            if index == NO_FACET:
                break
            facet = geometry.facets[index]
            t = _crossing_between(geometry, facet, start, end, step)
            if t != MISSED and _insert_crossing(geometry, hits, first, written, index, t):
                written, crossings_left = written + 1, crossings_left - 1
                left_db -= least_crossing_db(budget, facet, unit(step))
                if crossings_left < 0 or not left_db >= 0.0:
                    return
                if written >= last_slot:
                    tally.is_full = True
                    return
        for index in range(first, written):
            store(hits[index].point, along(origin, step, hits[index].point[0]))
        length_m += norm(step)
        if leg + 1 < legs:
            store(hits[written].point, vec(end.point))
            hits[written].part, hits[written].kind = end.part, end.kind
            written += 1

    path = writer.paths[tally.paths]
    store(path.departure, unit(sub(vec(turns[1].point), vec(turns[0].point))))
    store(
        path.arrival,
        scale(unit(sub(vec(turns[legs - 1].point), vec(turns[legs].point))), -1.0)
        if length_m
        else vec(path.departure),
    )
    path.length_m = length_m
    path.receiver = receiver
    path.first_hit = tally.hits
    path.end_hit = written
    tally.paths, tally.hits = tally.paths + 1, written
