"""Transmitters in buildings without a plan: the way in, taken backwards.

Waves are launched from a few patches of the facade, and each point outside takes the one that serves it best.
"""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from raymap import progress
from raymap.arrays import FloatArray, IntArray, Records, concatenate_records
from raymap.engine.envelopes import Envelopes, Floor, indoor_factors, lengthen
from raymap.engine.mechanisms import TransmitterBeams
from raymap.engine.remainder import RemainderSolver
from raymap.engine.settings import LEAST_QUALITY
from raymap.engine.straight_rays import StraightRays
from raymap.engine.tiles import Batch, Tile, neighbours_together
from raymap.engine.tracer import Tracer
from raymap.models.penetration import INDOOR_DB_PER_M
from raymap.remainder.particles import NONE
from raymap.remainder.solution import Remainder
from raymap.scene.contacts import on_open_side
from raymap.scene.interiors import OUTSIDE, Interiors, Patches
from raymap.scene.probes import probe

Outcome = TypeVar("Outcome")

USUAL_EXITS = 12
"""Each costs nearly as much as a transmitter in the street. A map of few facets can afford twice as many."""
_FEW_FACETS = 200
_EXIT_QUALITY = 0.25
"""Of the remainder, as a share of the usual. All the exits' are held at once."""
_SAME_WAY_COSINE = 0.7
_OTHER_VIEW_M = 100.0
"""A patch that faces another way is as new as one so far along."""
_NOVELTY_DB = 30.0
"""What a patch is worth more, for ten times the distance from any that is chosen."""
_STREET_WIDTH_M = 12.0
_YARD_DB = 15.0
_POINTS_PER_LOT = 1024


class Exit(NamedTuple):
    """One patch of the facade, and the waves from just outside it."""

    beams: TransmitterBeams
    outward: FloatArray
    depth_m: float


class IndoorLaunch(NamedTuple):
    position: FloatArray
    solid: int
    exits: list[Exit]

    @property
    def remainders(self) -> list[Remainder]:
        """Those of the first exit. The others have theirs if it does."""
        return self.exits[0].beams.remainders


Launch = TransmitterBeams | IndoorLaunch


def launch_from(
    tracer: Tracer,
    interiors: Interiors,
    position: FloatArray,
    receiver_count: int,
    *,
    with_remainder: bool = True,
    with_trail: bool = False,
) -> Launch:
    """As `Tracer.launch`, for a transmitter that may be on a surface or in a building."""
    points = on_open_side(interiors, position[None])
    envelopes = Envelopes(tracer, interiors)
    solid = envelopes.modelled(interiors.solid_at(points))
    floor = next(envelopes.floors(points, solid), None)
    if floor is None:
        return tracer.launch(points[0], receiver_count, with_remainder=with_remainder, with_trail=with_trail)
    depth_m = floor.patches.distance_m(points[:, :2])[0]
    is_small = len(tracer.scene.geometry.facets) <= _FEW_FACETS
    cost_db = INDOOR_DB_PER_M * depth_m + _cramped_db(interiors, floor)
    chosen = _chosen_patches(floor.patches, cost_db, USUAL_EXITS * (2 if is_small else 1))
    rough = copy(tracer)
    rough.settings = replace(
        tracer.settings, quality=max(_EXIT_QUALITY * tracer.settings.quality, LEAST_QUALITY)
    )
    solver = RemainderSolver(rough)
    exits = []
    for done, patch in enumerate(chosen):
        with progress.part("Leaving the building", done, len(chosen)):
            beams = tracer.launch(floor.anchors[patch], receiver_count, with_remainder=False)
            if with_remainder and tracer.has_remainder:
                beams = beams._replace(remainders=solver.solve(beams.position, with_trail=with_trail))
        exits.append(Exit(beams, floor.patches.outward[patch], float(depth_m[patch])))
    return IndoorLaunch(points[0], int(solid[0]), exits)


def without_remainder(launch: Launch) -> Launch:
    if isinstance(launch, IndoorLaunch):
        exits = [each._replace(beams=each.beams._replace(remainders=[])) for each in launch.exits]
        return launch._replace(exits=exits)
    return launch._replace(remainders=[])


def trail_of(launch: Launch) -> Records:
    """In the first band, the turns that the `path` of a remainder's ray counts in."""
    if not isinstance(launch, IndoorLaunch):
        return launch.remainders[0].trail
    trails = [each.beams.remainders[0].trail.copy() for each in launch.exits]
    for number, trail in enumerate(trails):
        trail["before"][trail["before"] != NONE] += _first_turn(launch, number)
    return concatenate_records(trails)


def trace_outdoors(
    envelopes: Envelopes, launch: Launch, points: FloatArray, digest: Callable[[Tile], Outcome], stage: str
) -> Iterator[Outcome]:
    """As `Tracer.trace`, for either kind of launch."""
    if not isinstance(launch, IndoorLaunch):
        yield from envelopes.tracer.trace(launch, points, digest, stage)
        return
    straight = StraightRays(envelopes, launch.position, launch.solid, points, np.full(len(points), OUTSIDE))
    sequence = neighbours_together(points)
    for first in range(0, len(points), _POINTS_PER_LOT):
        lot = sequence[first : first + _POINTS_PER_LOT]
        with progress.part(stage, first, len(points)):
            tile = _by_best_exits(envelopes, launch, points[lot], stage)
        yield digest(straight.added_to(tile._replace(receivers=lot)))


def _cramped_db(interiors: Interiors, floor: Floor) -> FloatArray:
    """How much less a patch is worth for facing a light well, a yard or a slit. Few receivers are there."""
    patches = floor.patches
    outward = np.column_stack([patches.outward, np.zeros(len(patches.ring))])
    free_m = probe(interiors.scene, floor.anchors, outward, _STREET_WIDTH_M)[1]
    east, north = (patches.middle - patches.middle[0]).T
    swept_m2 = patches.half_width_m * (east * patches.along[:, 1] - north * patches.along[:, 0])
    is_yard = np.bincount(patches.ring, swept_m2)[patches.ring] < 0  # Its outline runs clockwise.
    return np.asarray(_NOVELTY_DB * np.log10(_STREET_WIDTH_M / np.maximum(free_m, 0.1)) + _YARD_DB * is_yard)


def _chosen_patches(patches: Patches, cost_db: FloatArray, most: int) -> list[int]:
    """The cheapest, and then each time the one that sees the most that is new, for what it costs."""
    novelty_m = np.full(len(cost_db), _OTHER_VIEW_M)
    chosen: list[int] = []
    while len(chosen) < min(most, len(cost_db)):
        with np.errstate(divide="ignore"):
            merit_db = _NOVELTY_DB * np.log10(novelty_m) - cost_db
        patch = int(merit_db.round(6).argmax())
        chosen.append(patch)
        is_alike = patches.outward @ patches.outward[patch] > _SAME_WAY_COSINE
        is_alike &= patches.ring == patches.ring[patch]
        apart_m = np.linalg.norm(patches.middle - patches.middle[patch], axis=1)
        novelty_m[is_alike] = np.minimum(novelty_m, apart_m)[is_alike]
    return chosen


def _by_best_exits(envelopes: Envelopes, launch: IndoorLaunch, points: FloatArray, stage: str) -> Tile:
    tracer = envelopes.tracer
    power = np.zeros((len(launch.exits), len(tracer.bands), len(points)))
    tiles = []
    for number, way_out in enumerate(launch.exits):
        for tile in tracer.trace(way_out.beams, points, partial(_led_out, envelopes, launch, number), stage):
            power[number][:, tile.receivers] = [links["mean_power"] for links in tracer.sum_links(tile)]
            tiles.append((number, tile))
    best = np.nan_to_num(power).argmax(axis=0)

    def kept(by_band: list[Records], number: int, receivers: IntArray) -> list[Records]:
        for rays in by_band:
            rays["receiver"] = receivers[rays["receiver"]]
        return [rays[best[band, rays["receiver"]] == number] for band, rays in enumerate(by_band)]

    batches = []
    remainders = []
    for number, (receivers, ((found, exact),), remainder) in tiles:
        found.paths["receiver"] = receivers[found.paths["receiver"]]
        batches.append(Batch(found, kept(exact, number, receivers)))
        remainders.append(kept(remainder, number, receivers))
    by_band = [concatenate_records(each) for each in zip(*remainders, strict=True)]
    return Tile(np.arange(len(points)), batches, by_band)


def _led_out(envelopes: Envelopes, launch: IndoorLaunch, number: int, tile: Tile) -> Tile:
    tracer = envelopes.tracer
    beams, outward, depth_m = launch.exits[number]
    anchors, outwards = (np.tile(each, (len(tile.receivers), 1)) for each in (beams.position, outward))
    tile = envelopes.crossed(tile, anchors, outwards, is_leaving=True)
    exact = tile.batches[0].rays
    for band, facade_db in enumerate(envelopes.facade_db(np.array([launch.solid]))):
        way = indoor_factors(np.array([depth_m]), facade_db, tracer.bands[band].wavelength_m)
        for rays in (exact[band], *tile.remainder[band : band + 1]):
            lengthen(rays, *way)
        exact[band] = exact[band][tracer.are_strong_enough(exact[band])]
    for rays in tile.remainder[:1]:
        rays["path"][rays["path"] != NONE] += _first_turn(launch, number)
    return tile


def _first_turn(launch: IndoorLaunch, number: int) -> int:
    """Where an exit's trail begins among those of all."""
    return sum(len(each.beams.remainders[0].trail) for each in launch.exits[:number])
