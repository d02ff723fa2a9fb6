"""Wideband MIMO channels between devices that may move."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from raymap import checks
from raymap.arrays import FloatArray
from raymap.engine.settings import settings_from
from raymap.engine.tracer import Tracer
from raymap.errors import InputError
from raymap.inputs.antennas import as_antennas
from raymap.inputs.lonlat import on_map
from raymap.inputs.maps import FilePath, as_site
from raymap.inputs.points import as_points, as_transmitters
from raymap.inputs.routes import Route, pose_at
from raymap.inputs.values import as_frequencies, path_limit
from raymap.positions.transmitters import check_transmitters
from raymap.scene.interiors import Interiors
from raymap.scene.scene import scene_of
from raymap.site import Blocker, Site
from raymap.site.points import Points, join_points
from raymap.studies.channels.result import Channels
from raymap.studies.channels.stream import ChannelRequest, Devices

_USUAL_STEPS = 100
_MOST_STEPS = 10_000_000


def channels(
    site: Site | FilePath,
    tx: Any = None,
    frequency_hz: float | Sequence[float] | str | None = None,
    *,
    rx: Any,
    tx_antenna: Any = None,
    rx_antenna: Any = None,
    wavefront: str = "spherical",
    interval_s: float | None = None,
    times_s: Any = None,
    moving_blockers: Sequence[tuple[Blocker, Route]] = (),
    max_paths: int | None = None,
    tx_power_dbm: float = 20.0,
    **tracing: Any,
) -> Channels:
    """The channel of every link, at every time and frequency. They are traced as they are asked for.

    Args:
        site, frequency_hz, tx_power_dbm: As in `predict`.
        tx, rx: As in `predict`, or a `Route`, or a list of routes and points.
        tx_antenna, rx_antenna: A `raymap.antenna()` or a text such as "38.901,array=4x8"; or one for each device.
        wavefront: "spherical" gives each element its own distance and angles. "plane" is the far field.
        interval_s, times_s: The step from time 0 to the end of the longest route, or the times themselves.
            By default a route takes 100 steps.
        moving_blockers: Pairs such as `(Blocker.person(0, 0), route)`. The route is added to the blocker's position.
        max_paths: Keep only each link's strongest.
        tracing: The tracing keywords of `predict`.
    """
    frequencies_hz, settings = as_frequencies(frequency_hz), settings_from(tracing, "channels")
    if wavefront not in ("spherical", "plane"):
        raise InputError(f'unknown wavefront "{wavefront}". Use spherical or plane.')
    for pair in moving_blockers:
        if not (isinstance(pair, tuple | list) and [type(part) for part in pair] == [Blocker, Route]):
            raise InputError("each moving blocker must be a pair, such as (Blocker.person(0, 0), route).")
    site = as_site(site)
    if tx is None and not site.transmitters:
        raise InputError(f"{site.name} has no transmitter of its own. Give one with --tx X,Y,Z.")
    transmitters = _devices(site, site.transmitters if tx is None else tx, tx_antenna, "tx")
    receivers = _devices(site, rx, rx_antenna, "rx")
    routes = [
        *transmitters.routes.values(),
        *receivers.routes.values(),
        *(route for _, route in moving_blockers),
    ]
    times = _times(routes, interval_s, times_s)
    for devices in (transmitters, receivers):
        for index, route in devices.routes.items():
            devices.points.positions[index] = pose_at(route, times[0]).position

    interiors, given_dbm = Interiors(site, scene_of(site)), transmitters.points.powers_dbm
    check_transmitters(site, interiors, transmitters.points, receivers.points.positions)
    own_dbm = np.full(len(transmitters.antennas), np.nan) if given_dbm is None else given_dbm
    powers_dbm = np.nan_to_num(own_dbm, nan=checks.number(tx_power_dbm, "the transmit power"))
    transmitters = transmitters._replace(points=transmitters.points._replace(powers_dbm=powers_dbm))
    tracer = Tracer(site, frequencies_hz, settings, site.blockers, polarimetric=True)
    return Channels(
        ChannelRequest(
            tracer,
            interiors,
            transmitters,
            receivers,
            times,
            list(moving_blockers),
            wavefront == "spherical",
            path_limit(max_paths),
        )
    )


def _devices(site: Site, given: Any, antennas: Any, role: str) -> Devices:
    def fixed(part: Any) -> Points:
        points = as_transmitters(part) if role == "tx" else as_points(part, role)
        return points if part is site.transmitters else on_map(site, points, lonlat=False)

    parts = (
        given
        if isinstance(given, list | tuple) and any(isinstance(each, Route) for each in given)
        else [given]
    )
    lots: list[Points] = []
    routes = {}
    for part in parts:
        if isinstance(part, Route):
            routes[sum(len(lot.positions) for lot in lots)] = part
        lots.append(Points(np.zeros((1, 3))) if isinstance(part, Route) else fixed(part))
    points = join_points(lots)
    return Devices(points, as_antennas(antennas, len(points.positions), role), routes)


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
