"""Drawing stochastic channels a few at a time, in order, so that any number of them fit in memory."""

from collections.abc import Iterator

import numpy as np

from raymap import progress
from raymap.arrays import BoolArray
from raymap.channel.courses import STEP, Courses
from raymap.channel.link_rays import LinkRays
from raymap.physics.fields import scale_rays
from raymap.positions.scenario_links import beyond_range
from raymap.stochastic.model import Drop, StochasticModel
from raymap.studies.channels.request import ChannelRequest
from raymap.units import SPEED_OF_LIGHT_M_S

_BLOCK = 128


def drawn_links(request: ChannelRequest, model: StochasticModel, los: BoolArray | None) -> Iterator[LinkRays]:
    """`los` is (tx, rx). A link is drawn where its ends are at first, and motion then turns its rays' phases."""
    receivers = request.receivers.points.positions
    done = 0
    for tx, start in enumerate(request.transmitters.points.positions):
        for time_s in request.times_s.tolist():
            for first in range(0, len(receivers), _BLOCK):
                progress.report("Drawing channels", done, request.size())
                block = slice(first, first + _BLOCK)
                states = None if los is None else los[tx, block]
                with beyond_range():  # The ranges were checked once, for all.
                    bands = [
                        list(model.drops(start, receivers[block], hz, states))
                        for hz in request.frequencies_hz
                    ]
                for rx, drops in enumerate(zip(*bands, strict=True), first):
                    for drop in drops:
                        yield _link(request, model, drop, (tx, rx), time_s)
                        done += 1


def _link(
    request: ChannelRequest, model: StochasticModel, drop: Drop, ends: tuple[int, int], time_s: float
) -> LinkRays:
    sending = request.transmitters.pose(ends[0], time_s)
    taking = request.receivers.pose(ends[1], time_s)
    rays = model.rays(drop)
    link = LinkRays(
        frequency_hz=drop.frequency_hz,
        time_s=time_s,
        los=drop.state == "los",
        sender=request.transmitters.device(ends[0], sending, drop.frequency_hz),
        taker=request.receivers.device(ends[1], taking, drop.frequency_hz),
        rays=rays.direct,
        courses=Courses(np.zeros(0, STEP), np.zeros(len(rays.direct) + 1, np.int64)),
        is_spherical=False,
        least_power=1e-300,
    ).with_random_rays(rays.scattered, rays.keys)
    if time_s != request.times_s[0]:
        nearer_m = link.rays["departure"] @ (sending.position - drop.tx)
        nearer_m -= link.rays["arrival"] @ (taking.position - drop.rx)
        scale_rays(link.rays, np.exp(2j * np.pi * drop.frequency_hz / SPEED_OF_LIGHT_M_S * nearer_m))
    return link.strongest(request.max_paths)
