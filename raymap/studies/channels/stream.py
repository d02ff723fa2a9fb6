"""Tracing channels a few at a time, in order, so that any number of them fit in memory."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from raymap import progress
from raymap.arrays import FloatArray, Records
from raymap.channel.courses import courses_of, line_numbers
from raymap.channel.link_rays import LinkRays
from raymap.compiled.threads import thread_count
from raymap.engine.indoor_to_outdoor import Launch, launch_from, without_remainder
from raymap.engine.receiver_set import ReceiverSet
from raymap.engine.tiles import Tile, by_receiver
from raymap.engine.tracer import Tracer
from raymap.errors import warn
from raymap.inputs.routes import Pose
from raymap.physics.fields import best_power
from raymap.scene.contacts import on_open_side
from raymap.scene.interiors import Interiors
from raymap.scene.paths import take_paths
from raymap.studies.channels.anchors import Step, Stretch, stretches_of
from raymap.studies.channels.fewer_rays import fewer_rays, has_remainder
from raymap.studies.channels.moments import moments_of
from raymap.studies.channels.random_rays import Sample, random_rays, samples_at
from raymap.studies.channels.request import ChannelRequest, ChannelSource
from raymap.studies.channels.shadows import Movers, Shadows

_LINKS_PER_THREAD = 32
_LEAST_KEPT_SHARE = 0.5


def traced_source(
    request: ChannelRequest, tracer: Tracer, interiors: Interiors, movers: Movers = (), seed: int = 0
) -> ChannelSource:
    settings = tracer.settings
    limits = {
        "reflections": settings.order,
        "diffractions": int(settings.diffraction),
        "scatterings": int(settings.scattering is not None or tracer.has_remainder),
    }
    if settings.transmissions is not None:
        limits["transmissions"] = settings.transmissions
    facts = {"Model": "exact paths, and random rays for the remainder", "Seed": str(seed)}
    return ChannelSource(
        request,
        lambda: iter(_Stream(request, tracer, interiors, movers, seed)),
        limits,
        facts if tracer.has_remainder else {},
    )


@dataclass
class _Source:
    """A place of the transmitter for which the remainder was solved."""

    launch: Launch
    spots: FloatArray | None = None
    samples: list[list[Sample]] = field(default_factory=list)
    """By band and spot. They are kept, since receivers that stand still ask for the same at each step."""


class _Sender(NamedTuple):
    """A transmitter at one place."""

    number: int
    launch: Launch
    sources: list[_Source]
    """Empty without the remainder."""
    weights: FloatArray


class _Stream:
    """One pass over a request."""

    def __init__(
        self, request: ChannelRequest, tracer: Tracer, interiors: Interiors, movers: Movers, seed: int
    ) -> None:
        self._request = request
        self._tracer = tracer
        self._interiors = interiors
        self._movers = movers
        self._seed = seed
        self._lines = line_numbers(tracer.media[0].edges)
        self._has_begun = False
        self._has_warned = False

    def __iter__(self) -> Iterator[LinkRays]:
        request = self._request
        links = (link for tx in range(len(request.transmitters.antennas)) for link in self._from(tx))
        for done, link in enumerate(links):
            progress.report("Making channels", done, request.size())
            self._has_begun = True
            yield self._cut(link)

    def _hushed(self) -> AbstractContextManager[None]:
        """The first trace may compile, and shows its progress. Later ones would only make the bar flicker."""
        return progress.watching(lambda *_: None) if self._has_begun else nullcontext()

    def _from(self, tx: int) -> Iterator[LinkRays]:
        request = self._request
        moves = tx in request.transmitters.routes and len(request.times_s) > 1
        for sender, span_s in self._moving(tx) if moves else [self._standing(tx)]:
            links = product(span_s, range(len(request.receivers.antennas)))
            while block := list(islice(links, _LINKS_PER_THREAD * thread_count())):
                yield from self._block(sender, block)

    def _standing(self, tx: int) -> tuple[_Sender, list[float]]:
        """It shares its beams and its remainder among all the times."""
        times_s = self._request.times_s.tolist()
        launch = self._launch(self._request.transmitters.pose(tx, times_s[0]).position, len(times_s), True)
        return _Sender(tx, launch, [_Source(launch)] if launch.remainders else [], np.ones(1)), times_s

    def _moving(self, tx: int) -> Iterator[tuple[_Sender, list[float]]]:
        launch = None
        sources: list[_Source] = []
        for stretch in self._stretches(tx):
            # The anchor that ended the last stretch begins this one.
            sources = [each for each in sources[-1:] if _is_at(each.launch, stretch.anchors[0])]
            sources += [_Source(self._launch(each, 1, True)) for each in stretch.anchors[len(sources) :]]
            for step, weights in zip(stretch.steps, stretch.weights, strict=True):
                if launch is None or not _is_at(launch, step.position):
                    known = [each.launch for each in sources if _is_at(each.launch, step.position)]
                    launch = known[0] if known else self._launch(step.position, 1, False)
                    launch = without_remainder(launch)
                yield _Sender(tx, launch, sources, weights), [step.time_s]

    def _stretches(self, tx: int) -> Iterator[Stretch]:
        tracer = self._tracer
        transmitters = self._request.transmitters
        times_s = self._request.times_s.tolist()
        positions = np.array([transmitters.pose(tx, each).position for each in times_s])
        steps = map(Step, times_s, on_open_side(self._interiors, positions))
        if tracer.has_remainder:
            return stretches_of(steps, tracer.scene, tracer.site.is_outdoor)
        return (Stretch([], [step], np.zeros((1, 0))) for step in steps)

    def _launch(self, position: FloatArray, time_count: int, with_remainder: bool) -> Launch:
        count = time_count * len(self._request.receivers.antennas)
        with self._hushed():
            return launch_from(self._tracer, self._interiors, position, count, with_remainder=with_remainder)

    def _block(self, sender: _Sender, links: list[tuple[float, int]]) -> Iterator[LinkRays]:
        tracer = self._tracer
        poses = [self._request.receivers.pose(rx, time_s) for time_s, rx in links]
        spots, spot_of = np.unique([pose.position for pose in poses], axis=0, return_inverse=True)
        with self._hushed():
            receivers = ReceiverSet(tracer, self._interiors, spots)
            tiles = list(receivers.tiles_from(sender.launch, _kept))
            for source in sender.sources:
                self._sample(source, receivers, tiles if source.launch is sender.launch else None)
        traced = {spot: (tile, local) for tile in tiles for local, spot in enumerate(tile.receivers)}
        los = tracer.scene.line_of_sight(sender.launch.position, receivers.receivers)
        for (time_s, rx), pose, spot in zip(links, poses, spot_of.ravel(), strict=True):
            for band in range(len(tracer.bands)):
                samples = [source.samples[band][spot] for source in sender.sources]
                yield self._link(sender, (rx, pose), time_s, band, traced[spot], samples, bool(los[spot]))

    def _sample(self, source: _Source, receivers: ReceiverSet, tiles: list[Tile] | None) -> None:
        """The `tiles` are from that very source, if they were traced anyway."""
        spots = receivers.receivers
        if source.spots is not None and np.array_equal(source.spots, spots):
            return
        tiles = tiles or list(receivers.remainder_tiles(source.launch))
        source.spots = spots
        source.samples = []
        is_through_facade = receivers.are_through_facade(source.launch)
        for band in range(len(self._tracer.bands)):
            own: dict[int, Records] = {}
            for tile in tiles:
                own.update(
                    zip(tile.receivers, by_receiver(tile.remainder[band], len(tile.receivers)), strict=True)
                )
            in_order = [own[spot] for spot in range(len(spots))]
            source.samples.append(
                samples_at(self._tracer, source.launch, band, spots, in_order, is_through_facade, self._seed)
            )

    def _link(
        self,
        sender: _Sender,
        taker: tuple[int, Pose],
        time_s: float,
        band: int,
        traced: tuple[Tile, int],
        samples: list[Sample],
        los: bool,
    ) -> LinkRays:
        request = self._request
        tracer = self._tracer
        tile, local = traced
        found, rays_by_band = tile.batches[0]
        frequency_hz = tracer.frequencies_hz[band]
        wavelength_m = tracer.bands[band].wavelength_m
        ends = sender.launch.position, taker[1].position
        shadows = Shadows(tracer.scene, self._movers, ends, time_s, wavelength_m) if self._movers else None
        rays = rays_by_band[band][rays_by_band[band]["receiver"] == local]
        if shadows:
            shadows.fall_on_exact(rays, found)
        rays = rays[np.lexsort((-best_power(rays), rays["length_m"]))]
        rays["receiver"] = 0
        sending = request.transmitters.pose(sender.number, time_s)
        link = LinkRays(
            frequency_hz=frequency_hz,
            time_s=time_s,
            los=los,
            sender=request.transmitters.device(sender.number, sending, frequency_hz),
            taker=request.receivers.device(*taker, frequency_hz),
            rays=rays,
            courses=courses_of(
                take_paths(found, rays["path"]), tracer.media[band], self._lines, tracer.scene.origin
            ),
            is_spherical=request.is_spherical,
            least_power=tracer.least_power,
        )
        if not samples:
            return link
        drawn = random_rays(samples, sender.weights, ends, wavelength_m)
        if len(rays) == 0 and moments_of(drawn.rays).power < tracer.least_power:
            return link
        if shadows:
            shadows.fall_on_random(drawn.rays)
        return link.with_random_rays(*drawn)

    def _cut(self, link: LinkRays) -> LinkRays:
        fewer = fewer_rays(link, self._request.max_paths)
        if fewer is not link and not self._has_warned and has_remainder(link):
            share = moments_of(fewer.rays).power / moments_of(link.rays).power
            if share < _LEAST_KEPT_SHARE:
                self._has_warned = True
                warn(
                    f"one path holds only {share:.0%} of the power to receiver {link.taker.label}. "
                    "With --max-paths 2 or more, random rays carry the rest."
                )
        return fewer


def _is_at(launch: Launch, position: FloatArray) -> bool:
    return np.array_equal(launch.position, position)


def _kept(tile: Tile) -> Tile:
    return tile._replace(batches=[tile.merged()])
