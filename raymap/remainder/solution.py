"""One transmitter's remainder in one band, for any receivers."""

import math
import queue
from typing import Any, NamedTuple

import numpy as np

from raymap.arrays import FloatArray, Records, concatenate_records
from raymap.compiled.threads import in_order
from raymap.remainder.effort import Effort
from raymap.remainder.gather import Tracks, gather
from raymap.remainder.grid import Planes, index_tracks, planes_along
from raymap.remainder.particles import NONE, SHARP, SPREAD, Swarm, new_swarm
from raymap.remainder.population import expect, new_cells
from raymap.remainder.resolution import Resolution
from raymap.remainder.thinning import USUAL_RAYS
from raymap.remainder.transport import Launch, follow
from raymap.remainder.world import World

_STAGE = "Following the remainder"
_PILOTS, _PILOT_SHARE = 2, 1 / 32
_BATCHES = 4
"""At a quality of 1. They are independent, so the threads cannot change the result."""
_LATE_SHARE = 0.5
"""Of the mean way that the power travels. In a room that rings for long, only later particles count as late."""


class Remainder(NamedTuple):
    world: World
    resolution: Resolution
    tracks: list[Tracks]
    """By sharpness."""
    trail: Records
    flights: int
    hits: float
    """How often the transmitter's power lands before it is gone."""

    def rays_at(self, points: FloatArray, most: int = USUAL_RAYS) -> list[Records]:
        """By sharpness, the rays at local points (n, 3)."""
        return [gather(self.world, self.resolution, tracks, points, most) for tracks in self.tracks]


class _Batch(NamedTuple):
    tracks: tuple[Records, Records]
    trail: Records
    cells: Records
    tally: Any


def solve(
    world: World, resolution: Resolution, bounds: FloatArray, effort: Effort, quality: float, with_trail: bool
) -> Remainder:
    """Two small pilot batches find how strong each place is, and what it costs to fill them all.

    `bounds` (2, 3) are those of the places that matter most.
    """
    cells = new_cells()
    room = effort.most_flights // 8
    pilots = _run(
        world, resolution._replace(late_m=math.inf), effort.times(_PILOT_SHARE), _PILOTS, cells, room, False
    )
    expect(pilots[0].cells, pilots[1].cells, cells)
    found = {
        name: float(np.mean([pilot.tally[name] for pilot in pilots])) for name in ("flights", "hits", "way_m")
    }
    flights = found["flights"] / _PILOT_SHARE
    if not resolution.is_outdoor:
        effort, factor = effort.for_size(flights).for_depth(_depth_db(cells))
        flights *= factor
    effort, flights = effort.fitted(flights, found["hits"], quality)
    late_m = max(resolution.late_m, 2.0 ** round(math.log2(_LATE_SHARE * found["way_m"] + 1.0)))
    resolution = resolution._replace(late_m=late_m)

    count = _BATCHES * math.ceil(quality / 2)
    room = int(4 * flights / count) + 20_000
    batches = _run(world, resolution, effort.times(1 / count), count, cells, room, with_trail)
    trail = _joined_trail(batches)

    def indexed(sharpness: int) -> Tracks:
        own = concatenate_records([batch.tracks[sharpness] for batch in batches])
        radius = effort.radii[sharpness]
        stretch = resolution.stretch if sharpness == SHARP else 1.0
        upright = min(stretch * radius, 2 * resolution.tallest_m / effort.box_m)
        planes = (
            planes_along(source_m, low_m, high_m, size * effort.box_m, size * effort.box_growth)
            for source_m, low_m, high_m, size in zip(
                resolution.source, *bounds.tolist(), (radius, radius, upright), strict=True
            )
        )
        return Tracks(index_tracks(own, Planes(*planes)), radius, stretch, 1 / count)

    tracks = list(in_order(indexed, (SHARP, SPREAD), _STAGE))
    flights = sum(int(batch.tally["flights"]) for batch in batches)
    hits = float(np.mean([batch.tally["hits"] for batch in batches]))
    return Remainder(world, resolution, tracks, trail, flights, hits)


def _depth_db(cells: Records) -> float:
    """From the level that a tenth of the places exceed, to the median."""
    levels = cells["expected"].sum(axis=1)
    levels = levels[levels > 0]
    return float(10 * np.diff(np.log10(np.quantile(levels, [0.5, 0.9])))[0]) if len(levels) else 0.0


def _run(
    world: World,
    resolution: Resolution,
    effort: Effort,
    count: int,
    cells: Records,
    room: int,
    with_trail: bool,
) -> list[_Batch]:
    """So many batches, each with that effort and with room for so many flights."""
    particles = min(math.ceil(effort.particles), room)
    spare: queue.SimpleQueue[Swarm] = queue.SimpleQueue()

    def work(batch: int) -> _Batch:
        try:
            swarm = spare.get_nowait()
        except queue.Empty:
            swarm = new_swarm(room, with_trail)
        swarm.tally.fill(0)
        own = _copy(cells)
        follow(world, resolution, Launch(batch, count, particles, effort.quota), own, swarm)
        tally = swarm.tally[0]
        sharp, spread = tally["tracks"]
        tracks = _copy(swarm.tracks[:sharp]), _copy(swarm.tracks[room - spread :])
        done = _Batch(tracks, _copy(swarm.trail[: tally["turns"]]), own, tally.copy())
        spare.put(swarm)
        return done

    return list(in_order(work, range(count), _STAGE))


def _copy(records: Records) -> Records:
    """NumPy would copy them field by field."""
    return concatenate_records([records])


def _joined_trail(batches: list[_Batch]) -> Records:
    """Also renumbers the tracks' turns to match."""
    first = 0
    for batch in batches:
        if first:
            for turns in (batch.trail["before"], *(tracks["trail"] for tracks in batch.tracks)):
                turns[turns != NONE] += first
        first += len(batch.trail)
    return concatenate_records([batch.trail for batch in batches])
