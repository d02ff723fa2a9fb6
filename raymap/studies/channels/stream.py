"""Tracing channels a few at a time, in order, so that any number of them fit in memory."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from raymap import progress
from raymap.arrays import FloatArray, Records
from raymap.channel.beams import Codebook
from raymap.channel.channel import Channel, Device
from raymap.channel.courses import courses_of, line_numbers
from raymap.compiled.threads import thread_count
from raymap.engine.columns import labels
from raymap.engine.mechanisms import TransmitterBeams
from raymap.engine.receiver_set import ReceiverSet
from raymap.engine.tiles import Tile
from raymap.engine.tracer import Tracer
from raymap.inputs.routes import Pose, Route, pose_at
from raymap.physics.antennas import Antenna, carried
from raymap.physics.fields import best_power, scale_rays
from raymap.physics.obstacles import obstacle_loss_db, pack_obstacles
from raymap.scene.interiors import Interiors
from raymap.scene.paths import Paths, take_paths
from raymap.site import Blocker
from raymap.site.points import Points

_LINKS_PER_THREAD = 32
_MOST_CODEBOOKS = 16
_AT_REST = np.zeros(3)


class Devices(NamedTuple):
    """The transmitters, or the receivers."""

    points: Points
    """Where they are at first."""
    antennas: Sequence[Antenna]
    routes: dict[int, Route]

    def pose(self, index: int, time_s: float) -> Pose:
        if index in self.routes:
            return pose_at(self.routes[index], time_s)
        return Pose(self.points.positions[index], _AT_REST, None)


class ChannelRequest(NamedTuple):
    """All that is to be traced."""

    tracer: Tracer
    interiors: Interiors
    transmitters: Devices
    receivers: Devices
    times_s: FloatArray
    movers: Sequence[tuple[Blocker, Route]] = ()
    is_spherical: bool = True
    max_paths: int | None = None

    def size(self) -> int:
        counts = self.transmitters.antennas, self.times_s, self.receivers.antennas, self.tracer.bands
        return int(np.prod([len(each) for each in counts]))


class Stream:
    """One pass over a request: by transmitter, then time, then receiver, then frequency."""

    def __init__(self, request: ChannelRequest) -> None:
        self._request, self._tracer = request, request.tracer
        self._lines = line_numbers(self._tracer.media[0].edges)
        self._labels = [
            labels(devices.points).tolist() for devices in (request.transmitters, request.receivers)
        ]
        self._codebooks: dict[tuple[Antenna, float], Codebook] = {}
        self._has_begun = False

    def __iter__(self) -> Iterator[Channel]:
        request = self._request
        channels = (channel for tx in range(len(request.transmitters.antennas)) for channel in self._from(tx))
        for done, channel in enumerate(channels):
            progress.report("Making channels", done, request.size())
            self._has_begun = True
            yield channel

    def _hushed(self) -> AbstractContextManager[None]:
        """The first trace may compile, and shows its progress. Later ones would only make the bar flicker."""
        return progress.watching(lambda *_: None) if self._has_begun else nullcontext()

    def _from(self, tx: int) -> Iterator[Channel]:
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

    def _block(self, tx: int, launch: TransmitterBeams, links: list[tuple[float, int]]) -> Iterator[Channel]:
        request, tracer = self._request, self._tracer
        poses = [request.receivers.pose(rx, time_s) for time_s, rx in links]
        spots, spot_of = np.unique([pose.position for pose in poses], axis=0, return_inverse=True)
        traced = {}
        with self._hushed():
            for tile in ReceiverSet(tracer, request.interiors, spots).tiles_from(launch, _kept):
                traced.update({spot: (tile.batches[0], local) for local, spot in enumerate(tile.receivers)})
        los = tracer.scene.line_of_sight(launch.position, spots)
        for (time_s, rx), pose, spot in zip(links, poses, spot_of.ravel(), strict=True):
            (batch, local), sending = traced[spot], request.transmitters.pose(tx, time_s)
            for band, (frequency_hz, medium) in enumerate(
                zip(tracer.frequencies_hz, tracer.media, strict=True)
            ):
                rays = batch.rays[band][batch.rays[band]["receiver"] == local]
                if request.movers:
                    self._shadow(rays, batch.found, (launch.position, pose.position), time_s, band)
                rays = rays[np.argsort(-best_power(rays), kind="stable")[: request.max_paths]]
                rays = rays[np.argsort(rays["length_m"], kind="stable")]
                rays["receiver"] = 0
                courses = courses_of(
                    take_paths(batch.found, rays["path"]), medium, self._lines, tracer.scene.origin
                )
                ends = self._device(0, tx, sending, frequency_hz), self._device(1, rx, pose, frequency_hz)
                yield Channel(
                    frequency_hz,
                    time_s,
                    bool(los[spot]),
                    *ends,
                    rays,
                    courses,
                    request.is_spherical,
                    tracer.least_power,
                )

    def _shadow(
        self, rays: Records, found: Paths, ends: tuple[FloatArray, FloatArray], time_s: float, band: int
    ) -> None:
        """Weaken a link's rays by the moving blockers, which change no path and so need no new trace."""
        scene, own = self._tracer.scene, take_paths(found, rays["path"])
        screens = [
            replace(blocker, position=tuple(pose_at(route, time_s).position + blocker.position))
            for blocker, route in self._request.movers
        ]
        own.paths["receiver"] = 0
        start, end = scene.link_ends(ends[0]), scene.link_ends(ends[1][None])
        wavelength_m = self._tracer.bands[band].wavelength_m
        loss_db = obstacle_loss_db(pack_obstacles((), screens, scene.origin), own, start, end, wavelength_m)
        scale_rays(rays, 10 ** (-loss_db / 20))

    def _device(self, end: int, index: int, pose: Pose, frequency_hz: float) -> Device:
        antenna = (self._request.transmitters, self._request.receivers)[end].antennas[index]
        key = antenna if pose.turn is None else carried(antenna, pose.turn), frequency_hz
        codebook = self._codebooks.pop(key, None) or Codebook(*key)
        self._codebooks[key] = codebook
        if len(self._codebooks) > _MOST_CODEBOOKS:
            del self._codebooks[next(iter(self._codebooks))]
        return Device(index, self._labels[end][index], pose.position, pose.velocity_m_s, codebook)


def _kept(tile: Tile) -> Tile:
    return Tile(tile.receivers, [tile.merged()])
