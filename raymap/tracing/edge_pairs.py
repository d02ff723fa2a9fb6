"""Paths round any two edges: one that the transmitter lights, and one that the receiver sees."""

import math
from typing import NamedTuple

from raymap.arrays import FloatArray, Records
from raymap.compiled import as_index, helper, inlined, kernel
from raymap.compiled.vectors import Vec, along, dot, norm, scale, store, sub, unit, vec
from raymap.scene.borders import MOST_SKEW_RAD
from raymap.scene.edges import NO_SURFACE, Edge, angle_about, is_thin, shared_surface
from raymap.scene.geometry import Geometry
from raymap.scene.tolerances import CONTACT_M
from raymap.tracing.budget import Allowance, Budget, crossings_allowed
from raymap.tracing.legs import PathWriter, is_affordable, set_edge, set_end, write_path
from raymap.units import NEPERS_PER_DB

_MOST_STEPS = 40
_SETTLED_M = 1e-7
_OPPOSITE_COSINE = math.cos(MOST_SKEW_RAD)

Lines = tuple[Vec, Vec, Vec, Vec]
"""A point and a direction for each of two lines."""


class Sightings(NamedTuple):
    """Stretches of edges, with the beam from which each is in view."""

    beams: Records
    stretches: Records


@inlined
def _legs(source: Vec, target: Vec, lines: Lines, first_m: float, last_m: float) -> tuple[Vec, Vec, Vec]:
    first = along(lines[0], lines[1], first_m)
    last = along(lines[2], lines[3], last_m)
    return sub(first, source), sub(last, first), sub(target, last)


@helper
def shortest_way(source: Vec, target: Vec, lines: Lines, guess_m: tuple[float, float]) -> tuple[float, float]:
    """Where the shortest way by two lines meets each, by Newton's method. NaN if that does not settle."""
    first_m, last_m = guess_m
    step = 0.0, 0.0
    shortest_m = math.inf
    for _ in range(_MOST_STEPS):
        legs = _legs(source, target, lines, first_m, last_m)
        a, b, c = norm(legs[0]), norm(legs[1]), norm(legs[2])
        if a + b + c > shortest_m * (1.0 + 1e-13):  # Too far: go half of the way back.
            step = 0.5 * step[0], 0.5 * step[1]
            first_m -= step[0]
            last_m -= step[1]
            continue
        shortest_m = a + b + c
        coming, leaving = dot(legs[0], lines[1]) / a, dot(legs[1], lines[1]) / b
        nearing, going = dot(legs[1], lines[3]) / b, dot(legs[2], lines[3]) / c
        at_first = (1.0 - coming**2) / a + (1.0 - leaving**2) / b
        at_last = (1.0 - nearing**2) / b + (1.0 - going**2) / c
        shared = (dot(lines[1], lines[3]) - leaving * nearing) / b
        inverse = 1.0 / (at_first * at_last - shared**2)
        step = (
            (at_last * (leaving - coming) + shared * (going - nearing)) * inverse,
            (shared * (leaving - coming) + at_first * (going - nearing)) * inverse,
        )
        first_m += step[0]
        last_m += step[1]
        if abs(step[0]) + abs(step[1]) < _SETTLED_M:
            return first_m, last_m
    return math.nan, math.nan


@inlined
def _is_open(edge: Edge, towards: Vec) -> bool:
    """Along a face counts as open."""
    angle_rad = angle_about(edge, towards)
    return bool(angle_rad < edge.opening_rad + 1e-6 or angle_rad > 2.0 * math.pi - 1e-6)


@inlined
def _is_own(geometry: Geometry, one: Edge, other: Edge) -> bool:
    """Whether a pair is neither one line, nor the detours' to find."""
    if one.run == other.run or one.is_seam or other.is_seam:
        return False
    if shared_surface(geometry, one, other) == NO_SURFACE:
        return True
    is_opposite = abs(dot(vec(one.direction), vec(other.direction))) > _OPPOSITE_COSINE
    return not (is_opposite or is_thin(one) or is_thin(other))


@kernel
def write_pairs(
    geometry: Geometry,
    edges: Records,
    budget: Budget,
    sightings: tuple[Sightings, Sightings],
    budget_amplitude: FloatArray,
    writer: PathWriter,
) -> None:
    """From the transmitter's sightings to the receivers', with no reflection."""
    turns = writer.turns
    crossings = crossings_allowed(budget, 2)
    source = vec(sightings[0].beams[0].source)
    set_end(turns[0], source)
    for seen in sightings[1].stretches:
        beam = sightings[1].beams[seen.beam]
        target, other = vec(beam.source), edges[seen.edge]
        set_end(turns[3], target)
        set_edge(geometry, edges, seen.edge, turns[2])
        for lit in sightings[0].stretches:
            one = edges[lit.edge]
            if not _is_own(geometry, one, other):
                continue
            lines = vec(one.start), vec(one.direction), vec(other.start), vec(other.direction)
            middles_m = 0.5 * (lit.low_m + lit.high_m), 0.5 * (seen.low_m + seen.high_m)
            first_m, last_m = shortest_way(source, target, lines, middles_m)
            if not (lit.low_m <= first_m <= lit.high_m and seen.low_m <= last_m <= seen.high_m):
                continue
            legs = _legs(source, target, lines, first_m, last_m)
            across = unit(legs[1])
            if norm(legs[1]) < 2 * CONTACT_M or not (
                _is_open(one, across) and _is_open(other, scale(across, -1.0))
            ):
                continue
            store(turns[1].point, along(lines[0], lines[1], first_m))
            store(turns[2].point, along(lines[2], lines[3], last_m))
            set_edge(geometry, edges, lit.edge, turns[1])
            length_m = norm(legs[0]) + norm(legs[1]) + norm(legs[2])
            left_db = math.log(budget_amplitude[beam.root] / length_m) / NEPERS_PER_DB
            if crossings >= 0 and is_affordable(geometry, budget, turns[1], turns[2], left_db, crossings):
                write_path(
                    geometry, budget, writer, 3, as_index(beam.root), Allowance(left_db, crossings), False
                )
