"""Tracing channels a few at a time, in order, so that any number of them fit in memory."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from itertools import islice, product

import numpy as np

from raymap import progress
from raymap.arrays import FloatArray, Records
from raymap.channel.courses import courses_of, line_numbers
from raymap.channel.link_rays import LinkRays
from raymap.compiled.threads import thread_count
from raymap.engine.mechanisms import TransmitterBeams
from raymap.engine.receiver_set import ReceiverSet
from raymap.engine.tiles import Tile
from raymap.engine.tracer import Tracer
from raymap.inputs.routes import Route, pose_at
from raymap.physics.fields import best_power, scale_rays
from raymap.physics.obstacles import obstacle_loss_db, pack_obstacles
from raymap.scene.interiors import Interiors
from raymap.scene.paths import Paths, take_paths
from raymap.site import Blocker
from raymap.studies.channels.request import ChannelRequest, ChannelSource

Movers = Sequence[tuple[Blocker, Route]]

_LINKS_PER_THREAD = 32


def traced_source(
    request: ChannelRequest, tracer: Tracer, interiors: Interiors, movers: Movers = ()
) -> ChannelSource:
    settings = tracer.settings
    limits = {
        "reflections": settings.order,
        "diffractions": int(settings.diffraction),
        "scatterings": int(settings.scattering is not None),
    }
    if settings.transmissions is not None:
        limits["transmissions"] = settings.transmissions
    return ChannelSource(request, lambda: iter(_Stream(request, tracer, interiors, movers)), limits, {})


class _Stream:
    """One pass over a request."""

    def __init__(self, request: ChannelRequest, tracer: Tracer, interiors: Interiors, movers: Movers) -> None:
        self._request = request
        self._tracer = tracer
        self._interiors = interiors
        self._movers = movers
        self._lines = line_numbers(tracer.media[0].edges)
        self._has_begun = False

    def __iter__(self) -> Iterator[LinkRays]:
        request = self._request
        links = (link for tx in range(len(request.transmitters.antennas)) for link in self._from(tx))
        for done, link in enumerate(links):
            progress.report("Making channels", done, request.size())
            self._has_begun = True
            yield link

    def _hushed(self) -> AbstractContextManager[None]:
        """The first trace may compile, and shows its progress. Later ones would only make the bar flicker."""
        return progress.watching(lambda *_: None) if self._has_begun else nullcontext()

    def _from(self, tx: int) -> Iterator[LinkRays]:
        request, launch = self._request, None
        times_s = request.times_s.tolist()
        # A transmitter that stands still shares its beams among all the times.
        for span_s in [[time_s] for time_s in times_s] if tx in request.transmitters.routes else [times_s]:
            position = request.transmitters.pose(tx, span_s[0]).position
            if launch is None or not np.array_equal(launch.position, position):
                with self._hushed():
                    launch = self._tracer.launch(position, len(span_s) * len(request.receivers.antennas))
            links = product(span_s, range(len(request.receivers.antennas)))
            while block := list(islice(links, _LINKS_PER_THREAD * thread_count())):
                yield from self._block(tx, launch, block)

    def _block(self, tx: int, launch: TransmitterBeams, links: list[tuple[float, int]]) -> Iterator[LinkRays]:
        request, tracer = self._request, self._tracer
        poses = [request.receivers.pose(rx, time_s) for time_s, rx in links]
        spots, spot_of = np.unique([pose.position for pose in poses], axis=0, return_inverse=True)
        traced = {}
        with self._hushed():
            for tile in ReceiverSet(tracer, self._interiors, spots).tiles_from(launch, _kept):
                traced.update({spot: (tile.batches[0], local) for local, spot in enumerate(tile.receivers)})
        los = tracer.scene.line_of_sight(launch.position, spots)
        for (time_s, rx), pose, spot in zip(links, poses, spot_of.ravel(), strict=True):
            (batch, local), sending = traced[spot], request.transmitters.pose(tx, time_s)
            for band, (frequency_hz, medium) in enumerate(
                zip(tracer.frequencies_hz, tracer.media, strict=True)
            ):
                rays = batch.rays[band][batch.rays[band]["receiver"] == local]
                if self._movers:
                    self._shadow(rays, batch.found, (launch.position, pose.position), time_s, band)
                rays = rays[np.lexsort((-best_power(rays), rays["length_m"]))]
                rays["receiver"] = 0
                courses = courses_of(
                    take_paths(batch.found, rays["path"]), medium, self._lines, tracer.scene.origin
                )
                link = LinkRays(
                    frequency_hz=frequency_hz,
                    time_s=time_s,
                    los=bool(los[spot]),
                    sender=request.transmitters.device(tx, sending, frequency_hz),
                    taker=request.receivers.device(rx, pose, frequency_hz),
                    rays=rays,
                    courses=courses,
                    is_spherical=request.is_spherical,
                    least_power=tracer.least_power,
                )
                yield link.strongest(request.max_paths)

    def _shadow(
        self, rays: Records, found: Paths, ends: tuple[FloatArray, FloatArray], time_s: float, band: int
    ) -> None:
        """Weaken a link's rays by the moving blockers, which change no path and so need no new trace."""
        scene, own = self._tracer.scene, take_paths(found, rays["path"])
        screens = [
            replace(blocker, position=tuple(pose_at(route, time_s).position + blocker.position))
            for blocker, route in self._movers
        ]
        own.paths["receiver"] = 0
        start, end = scene.link_ends(ends[0]), scene.link_ends(ends[1][None])
        wavelength_m = self._tracer.bands[band].wavelength_m
        loss_db = obstacle_loss_db(pack_obstacles((), screens, scene.origin), own, start, end, wavelength_m)
        scale_rays(rays, 10 ** (-loss_db / 20))


def _kept(tile: Tile) -> Tile:
    return tile._replace(batches=[tile.merged()])
