"""Making detours into exact paths to a tile of receivers."""

import math
from typing import NamedTuple

import numpy as np

from raymap.arrays import IntArray, Records
from raymap.compiled import as_index, helper, inlined, kernel
from raymap.compiled.vectors import Vec, add, along, dot, store, sub, vec
from raymap.scene.geometry import Geometry
from raymap.scene.occlusion import MISSED, NO_FACET, crossing
from raymap.scene.tolerances import CONTACT_M
from raymap.tracing.budget import Allowance, Budget, crossings_allowed
from raymap.tracing.detours import STAND_OFF_M, Detour
from raymap.tracing.edge_bounds import KellerBounds, Stretch, keller_bounds
from raymap.tracing.edge_candidates import BALL, CLUSTER, Images, Scenery, enclose, may_reflect
from raymap.tracing.edge_pairs import shortest_way
from raymap.tracing.legs import PathWriter, first_too_dear, reflections_bound, set_edge, unfold, write_path
from raymap.tracing.windows import NONE
from raymap.units import NEPERS_PER_DB

_PARALLEL_SLACK_M = 1e-9


class Ways(NamedTuple):
    transmitter_beams: Records
    detours: Records


def write_detours(
    geometry: Geometry, scenery: Scenery, ways: Ways, images: Images, writer: PathWriter
) -> None:
    blockers = np.full(images.beams.shape[1], NO_FACET)
    balls = np.empty(-(-images.beams.shape[1] // CLUSTER) + 1, BALL)
    _search(geometry, scenery, ways, images, images.beams.ravel(), (balls, blockers), writer)


@inlined
def _edge_bound(lag: float) -> float:
    return 1.0 / max(1.6, 3.5 * lag)


@inlined
def _amplitude_bound(detour: Detour, keller: KellerBounds, budget: Budget, is_mirrored: bool) -> float:
    """The most that the path can have against free space at 1 m, and 0 if the detour does not serve the ball."""
    centre_m = math.sqrt(keller.along_face_m**2 + keller.off_face_m**2)
    x = keller.along_face_m / centre_m
    y = keller.off_face_m / centre_m
    if x * detour.middle[0] + y * detour.middle[1] + keller.spread_rad < detour.least_cosine:
        return 0.0
    bound = detour.gain / keller.length_m
    if detour.width_m == 0.0:
        return bound
    sine = min(
        (detour.source_off_m + keller.off_m) / (keller.length_m + 2.0 * (centre_m - keller.off_m)), 1.0
    )
    chord = max(math.sqrt((x - detour.onward[0]) ** 2 + (y - detour.onward[1]) ** 2) - keller.spread_rad, 0.0)
    if is_mirrored and chord > budget.most_bend_rad:
        return 0.0
    reach_m = keller.off_m * detour.width_m / (keller.off_m + detour.width_m)
    first = detour.first_lag * math.sqrt(sine)
    last = chord * math.sqrt(math.pi / budget.wavelength_m * reach_m * sine)
    slopes = min(2.0 / ((0.5 + first) * (0.5 + last)), 1.0)
    return bound * 2.0 * _edge_bound(first) * _edge_bound(last) * (4.0 * detour.hardness + slopes)


@helper
def _margin(
    scenery: Scenery, detour: Detour, centre: Vec, radius_m: float, surface: int
) -> tuple[float, float]:
    """As `_amplitude_bound`, for images in a ball whose last mirror is `surface`; and where the last corner may be."""
    edge = scenery.edges[detour.edge]
    stretch = Stretch(
        detour.low_m - detour.slack_m,
        detour.high_m + detour.slack_m,
        detour.source_along_m,
        detour.source_off_m,
        0.0,
    )
    keller = keller_bounds(edge, stretch, centre, radius_m)
    if keller.low_m > keller.high_m:
        return 0.0, 0.0
    bound = _amplitude_bound(detour, keller, scenery.budget, surface != NONE or detour.beam != 0)
    if bound > 0.0 and surface != NONE and radius_m > 0.0:
        middle = along(vec(edge.start), vec(edge.direction), 0.5 * (keller.low_m + keller.high_m))
        reach_m = 0.5 * (keller.high_m - keller.low_m) + detour.slack_m
        bound *= may_reflect(
            scenery.surfaces[surface], scenery.boxes[surface], middle, reach_m, centre, radius_m
        )
    return bound, keller.low_m


@inlined
def _place_corners(
    geometry: Geometry, edges: Records, ways: Ways, last: Detour, at_m: float, image: Vec, turns: Records
) -> bool:
    """Set a turn on each edge, given the place on the last if they are parallel. False if one is off its edge."""
    direction = vec(edges[last.edge].direction)
    slope = (at_m - last.source_along_m) / last.source_off_m
    stand_off = vec(last.stand_off)
    is_askew = last.slack_m > _PARALLEL_SLACK_M
    places_m = 0.0, 0.0
    if is_askew:
        first = ways.detours[last.before]
        one, other = edges[first.edge], edges[last.edge]
        guess_m = first.source_along_m + slope * first.source_off_m * dot(vec(one.direction), direction)
        lines = (
            add(vec(one.start), stand_off),
            vec(one.direction),
            add(vec(other.start), stand_off),
            direction,
        )
        places_m = shortest_way(vec(ways.transmitter_beams[last.beam].source), image, lines, (guess_m, at_m))
    detour = last
    for slot in range(last.edge_count - 1, -1, -1):
        edge = edges[detour.edge]
        at_m = detour.source_along_m + slope * detour.source_off_m * dot(vec(edge.direction), direction)
        if is_askew:
            at_m = places_m[0] if slot == 0 else places_m[1]
        if not detour.low_m <= at_m <= detour.high_m:
            return False
        store(turns[slot].point, along(add(vec(edge.start), stand_off), vec(edge.direction), at_m))
        set_edge(geometry, edges, detour.edge, turns[slot])
        detour = ways.detours[max(detour.before, 0)]
    return True


@inlined
def _is_hidden(
    geometry: Geometry, scenery: Scenery, detour: Detour, at_m: float, end: Vec, suspects: tuple[int, int]
) -> bool:
    """Whether one of two opaque facets cuts the last leg, wherever within its slack the corner is."""
    edge = scenery.edges[detour.edge]
    direction = vec(edge.direction)
    start = add(vec(edge.start), vec(detour.stand_off))
    for index in suspects:
        is_cut = index != NO_FACET
        for place_m in (
            max(at_m - detour.slack_m, detour.low_m),
            min(at_m + 2.0 * detour.slack_m, detour.high_m),
        ):
            if is_cut:
                facet = geometry.facets[index]
                corner = along(start, direction, place_m)
                is_apart = abs(dot(vec(facet.normal), corner) - facet.offset) > 2.0 * CONTACT_M + STAND_OFF_M
                is_cut = is_apart and crossing(geometry, facet, corner, sub(end, corner)) != MISSED
        if is_cut:
            return True
    return False


@kernel
def _search(
    geometry: Geometry,
    scenery: Scenery,
    ways: Ways,
    images: Images,
    receiver_beams: Records,
    scratch: tuple[Records, IntArray],
    writer: PathWriter,
) -> None:
    budget = scenery.budget
    turns = writer.turns
    balls, blockers = scratch
    blocker = as_index(NO_FACET)
    receivers = images.beams.shape[1]
    whole = balls[len(balls) - 1]
    for row in range(images.first_row, images.end_row):
        beams = images.beams[row]
        surface = as_index(beams[0].surface)
        enclose(beams, images.budget_amplitude, whole)
        for cluster in range(len(balls) - 1):
            enclose(
                beams[cluster * CLUSTER : (cluster + 1) * CLUSTER], images.budget_amplitude, balls[cluster]
            )
        for detour in ways.detours:
            if detour.gain == 0.0 or not (detour.takes_mirror or surface == NONE):
                continue
            if (
                whole.budget_amplitude
                * _margin(scenery, detour, vec(whole.centre), whole.radius_m, surface)[0]
                < 1.0
            ):
                continue
            first = ways.transmitter_beams[detour.beam].order + 1
            last = first + detour.edge_count - 1
            legs = last + beams[0].order + 1
            crossings = crossings_allowed(budget, legs - 1)
            for cluster in range((len(balls) - 1) * (crossings >= 0)):
                ball = balls[cluster]
                if (
                    ball.budget_amplitude
                    * _margin(scenery, detour, vec(ball.centre), ball.radius_m, surface)[0]
                    < 1.0
                ):
                    continue
                for receiver in range(cluster * CLUSTER, min((cluster + 1) * CLUSTER, receivers)):
                    image = vec(beams[receiver].source)
                    margin, at_m = _margin(scenery, detour, image, 0.0, surface)
                    margin *= images.budget_amplitude[receiver]
                    if not (
                        margin >= 1.0
                        and not (
                            surface == NONE
                            and _is_hidden(
                                geometry, scenery, detour, at_m, image, (blocker, blockers[receiver])
                            )
                        )
                        and _place_corners(geometry, scenery.edges, ways, detour, at_m, image, turns[first:])
                        and unfold(geometry, receiver_beams, row * receivers + receiver, turns, last, 1)
                        and unfold(geometry, ways.transmitter_beams, detour.beam, turns, first, -1)
                    ):
                        continue
                    margin *= reflections_bound(geometry, budget, turns, legs)
                    left_db = math.log(margin) / NEPERS_PER_DB
                    if not left_db >= 0.0:
                        continue
                    stop = first_too_dear(geometry, budget, turns[last + 1], turns[last], left_db, crossings)
                    if stop == NO_FACET:
                        allowance = Allowance(left_db + detour.walls_db, crossings)
                        write_path(geometry, budget, writer, legs, receiver, allowance, False)
                    elif budget.crossing_loss_db[geometry.facets[stop].finish] == math.inf:
                        # It may hide this corner from the next receiver too, or the next corner from this one.
                        blocker = blockers[receiver] = stop
