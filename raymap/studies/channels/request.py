"""What a set of channels is made for, whether it is traced or drawn: the devices, the times and the bands."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from raymap import checks
from raymap.arrays import FloatArray
from raymap.channel.beams import Codebook
from raymap.channel.link_rays import Device, LinkRays
from raymap.errors import InputError
from raymap.inputs.antennas import as_antennas
from raymap.inputs.routes import Pose, Route, pose_at
from raymap.physics.antennas import Antenna, carried
from raymap.site.points import Points, join_points

_USUAL_STEPS = 100
_MOST_STEPS = 10_000_000
_AT_REST = np.zeros(3)

_codebook = lru_cache(maxsize=16)(Codebook)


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

    def device(self, index: int, pose: Pose, frequency_hz: float) -> Device:
        antenna = self.antennas[index] if pose.turn is None else carried(self.antennas[index], pose.turn)
        label = index if self.points.names is None else self.points.names[index]
        return Device(index, label, pose.position, pose.velocity_m_s, _codebook(antenna, frequency_hz))


class ChannelRequest(NamedTuple):
    name: str
    """Of the map or the model."""
    transmitters: Devices
    receivers: Devices
    times_s: FloatArray
    frequencies_hz: Sequence[float]
    is_spherical: bool = True
    max_paths: int | None = None

    def size(self) -> int:
        counts = self.transmitters.antennas, self.times_s, self.receivers.antennas, self.frequencies_hz
        return int(np.prod([len(each) for each in counts]))


class ChannelSource(NamedTuple):
    request: ChannelRequest
    links: Callable[[], Iterator[LinkRays]]
    """Makes them afresh: by transmitter, then time, then receiver, then frequency."""
    limits: dict[str, int]
    """The most `reflections`, `diffractions`, `scatterings` and perhaps `transmissions` on a path."""
    facts: dict[str, str]
    """For the report."""


def as_devices(given: Any, antennas: Any, role: str, fixed: Callable[[Any], Points]) -> Devices:
    """From points, a route, or a list of both. `fixed` reads whatever is not a route."""
    has_routes = isinstance(given, list | tuple) and any(isinstance(each, Route) for each in given)
    lots: list[Points] = []
    routes = {}
    for part in given if has_routes else [given]:
        if isinstance(part, Route):
            routes[sum(len(lot.positions) for lot in lots)] = part
        lots.append(Points(np.zeros((1, 3))) if isinstance(part, Route) else fixed(part))
    points = join_points(lots)
    return Devices(points, as_antennas(antennas, len(points.positions), role), routes)


def with_powers(transmitters: Devices, usual_dbm: float) -> Devices:
    """Those without a power of their own get the usual one."""
    assert transmitters.points.powers_dbm is not None
    usual_dbm = checks.number(usual_dbm, "the transmit power")
    powers_dbm = np.nan_to_num(transmitters.points.powers_dbm, nan=usual_dbm)
    return transmitters._replace(points=transmitters.points._replace(powers_dbm=powers_dbm))


def start_routes(
    ends: Sequence[Devices], others: Sequence[Route], interval_s: float | None, times_s: Any
) -> FloatArray:
    """Gives the times, and puts each moving device's point where it is at the first."""
    routes = [route for devices in ends for route in devices.routes.values()]
    times = _times([*routes, *others], interval_s, times_s)
    for devices in ends:
        for index, route in devices.routes.items():
            devices.points.positions[index] = pose_at(route, times[0]).position
    return times


def _times(routes: list[Route], interval_s: float | None, times_s: Any) -> FloatArray:
    if times_s is not None:
        times = np.array([checks.number(value, "a time") for value in np.ravel(times_s).tolist()])
        if interval_s is not None or len(times) == 0 or (np.diff(times) <= 0).any():
            raise InputError("times_s must be one or more rising times, and takes the place of interval_s.")
        return times
    end_s = max((route.end_s for route in routes), default=0.0)
    if end_s <= 0:
        if interval_s is not None:
            raise InputError(
                "an interval was given, but nothing moves after time 0. Give a route, or leave it out."
            )
        return np.zeros(1)
    step_s = end_s / _USUAL_STEPS if interval_s is None else checks.positive(interval_s, "the interval")
    if end_s / step_s > _MOST_STEPS:
        raise InputError(
            f"steps of {step_s:g} s over {end_s:g} s are more than {_MOST_STEPS:,}. Lengthen the interval."
        )
    return np.arange(int(end_s / step_s + 1e-9) + 1.0) * step_s
