"""One transmitter's remainder in one band, for any receivers."""

import math
import queue
from typing import NamedTuple

import numpy as np

from raymap.arrays import FloatArray, Records, concatenate_records
from raymap.compiled.threads import in_order
from raymap.remainder.branches import Quota
from raymap.remainder.gather import Tracks, gather
from raymap.remainder.grid import Planes, index_tracks, planes_along
from raymap.remainder.particles import NONE, SHARP, SPREAD, Swarm, new_swarm
from raymap.remainder.population import expect, new_cells
from raymap.remainder.resolution import Resolution
from raymap.remainder.transport import Launch, follow
from raymap.remainder.world import World

_STAGE = "Following the remainder"
_BATCHES = 4
_SHARP_ALONE = 4
_LEAST_FLIGHTS, _FLIGHTS_PER_HIT, _MOST_BOOST = 100_000, 25_000, 32.0
_PILOT_DENSITY = 1 / 32


class Effort(NamedTuple):
    """At a density of 1."""

    particles: int
    quota: Quota
    most_flights: int
    radii: tuple[float, float]
    box_m: float
    box_growth: float

    def without_scattering(self) -> "Effort":
        """Sharp particles must then reach the deep shadows alone."""
        quota = self.quota._replace(
            sharp=_SHARP_ALONE**2 * self.quota.sharp, sharp_tracks=_SHARP_ALONE * self.quota.sharp_tracks
        )
        return self._replace(
            particles=_SHARP_ALONE * self.particles,
            quota=quota,
            most_flights=2 * self.most_flights,
            radii=(self.radii[SHARP] / 2, self.radii[SPREAD]),
        )


INDOORS = Effort(24_000, Quota(16.0, 2.4, 3.6, 4.0, 0.4), 600_000, (1.3, 2.2), 1.4, 0.03)
OUTDOORS = Effort(100_000, Quota(300.0, 1.5, 6.0, 20.0, 0.3), 1_600_000, (1.0, 3.0), 3.5, 0.015)


class Remainder(NamedTuple):
    world: World
    resolution: Resolution
    tracks: list[Tracks]
    """By sharpness."""
    trail: Records
    flights: int

    def rays_at(self, points: FloatArray) -> list[Records]:
        """By sharpness, the rays at local points (n, 3)."""
        return [gather(self.world, self.resolution, tracks, points) for tracks in self.tracks]


class _Batch(NamedTuple):
    tracks: tuple[Records, Records]
    trail: Records
    cells: Records
    flights: int
    hits: float


def solve(
    world: World, resolution: Resolution, bounds: FloatArray, effort: Effort, quality: float, with_trail: bool
) -> Remainder:
    """Two small pilot batches find how strong each place is, and what it costs to fill them all.

    `bounds` (2, 3) are those of the places that matter most.
    """
    cells = new_cells()
    pilots = _run(world, resolution, effort, _PILOT_DENSITY, 2, cells, effort.most_flights // 8, False)
    expect(pilots[0].cells, pilots[1].cells, cells)
    flights = (pilots[0].flights + pilots[1].flights) / 2 / _PILOT_DENSITY
    density = quality * min(_in_steps(effort.most_flights / flights), 1.0)
    # A small map is cheap to fill, and with few particles its whole energy would be in doubt. That
    # doubt grows with each hit that the power survives.
    wanted = min(
        max(_LEAST_FLIGHTS, _FLIGHTS_PER_HIT * (pilots[0].hits + pilots[1].hits) / 2), effort.most_flights
    )
    boost = min(max(_in_steps(wanted / max(flights - effort.particles, 1.0)), 1.0), _MOST_BOOST)
    factors = (boost, boost, boost, math.sqrt(boost), math.sqrt(boost))
    effort = effort._replace(quota=Quota(*np.multiply(effort.quota, factors).tolist()))
    flights *= boost
    room = int(3 * density * flights / _BATCHES) + 20_000
    batches = _run(world, resolution, effort, density / _BATCHES, _BATCHES, cells, room, with_trail)
    trail = _joined_trail(batches)

    def indexed(sharpness: int) -> Tracks:
        # Both the noise and the blur then fall as the density rises.
        radius = effort.radii[sharpness] * density**-0.2
        stretch = resolution.stretch if sharpness == SHARP else 1.0
        planes = (
            planes_along(
                source_m, low_m, high_m, size * radius * effort.box_m, size * radius * effort.box_growth
            )
            for source_m, low_m, high_m, size in zip(
                resolution.source, *bounds.tolist(), (1, 1, stretch), strict=True
            )
        )
        own = concatenate_records([batch.tracks[sharpness] for batch in batches])
        return Tracks(index_tracks(own, Planes(*planes)), radius, stretch, 1 / _BATCHES)

    tracks = list(in_order(indexed, (SHARP, SPREAD), _STAGE))
    return Remainder(world, resolution, tracks, trail, sum(batch.flights for batch in (*pilots, *batches)))


def _in_steps(factor: float) -> float:
    """Rounded down, so that a small change to the map does not change every particle."""
    return float(2.0 ** (math.floor(2 * math.log2(factor)) / 2))


def _run(
    world: World,
    resolution: Resolution,
    effort: Effort,
    density: float,
    count: int,
    cells: Records,
    room: int,
    with_trail: bool,
) -> list[_Batch]:
    particles = min(math.ceil(effort.particles * density), room)
    quota = Quota(*(density * each for each in effort.quota))
    spare: queue.SimpleQueue[Swarm] = queue.SimpleQueue()

    def work(batch: int) -> _Batch:
        try:
            swarm = spare.get_nowait()
        except queue.Empty:
            swarm = new_swarm(room, with_trail)
        swarm.tally.fill(0)
        own = _copy(cells)
        follow(world, resolution, Launch(batch, count, particles, quota), own, swarm)
        tally = swarm.tally[0]
        sharp, spread = tally["tracks"]
        tracks = _copy(swarm.tracks[:sharp]), _copy(swarm.tracks[room - spread :])
        done = _Batch(
            tracks, _copy(swarm.trail[: tally["turns"]]), own, int(tally["flights"]), float(tally["hits"])
        )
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
