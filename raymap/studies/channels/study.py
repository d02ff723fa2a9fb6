"""Wideband MIMO channels between devices that may move."""

from collections.abc import Sequence
from typing import Any

from raymap import checks
from raymap.engine.envelopes import enters_buildings
from raymap.engine.settings import settings_from
from raymap.engine.tracer import Tracer
from raymap.errors import InputError, warn
from raymap.inputs.lonlat import on_map
from raymap.inputs.maps import FilePath, as_site
from raymap.inputs.points import as_points, as_transmitters
from raymap.inputs.routes import Route
from raymap.inputs.values import as_frequencies, path_limit
from raymap.positions.transmitters import check_transmitters, surface_remarks
from raymap.scene.interiors import Interiors
from raymap.scene.scene import scene_of
from raymap.site import Blocker, Site
from raymap.site.points import Points
from raymap.studies.channels.request import ChannelRequest, Devices, as_devices, start_routes, with_powers
from raymap.studies.channels.result import Channels
from raymap.studies.channels.stream import traced_source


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
    seed: int = 0,
    **tracing: Any,
) -> Channels:
    """The channel of every link, at every time and frequency. They are traced as they are asked for.

    With the remainder, a channel is a hybrid: the exact paths, and random rays that carry all other power.

    Args:
        site, frequency_hz, tx_power_dbm: As in `predict`.
        tx, rx: As in `predict`, or a `Route`, or a list of routes and points.
        tx_antenna, rx_antenna: A `raymap.antenna()` or a text such as "38.901,array=4x8"; or one for each device.
        wavefront: "spherical" gives each element its own distance and angles. "plane" is the far field.
        interval_s, times_s: The step from time 0 to the end of the longest route, or the times themselves.
            By default a route takes 100 steps.
        moving_blockers: Pairs such as `(Blocker.person(0, 0), route)`. The route is added to the blocker's position.
        max_paths: Keep only each link's strongest. In a hybrid, half are random rays that carry all the rest.
        seed: For the phases of the random rays.
        tracing: The tracing keywords of `predict`.
    """
    frequencies_hz = as_frequencies(frequency_hz)
    settings = settings_from(tracing, "channels")
    seed = checks.counted(seed, "the seed", 0, 10**9)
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
    times = start_routes(
        (transmitters, receivers), [route for _, route in moving_blockers], interval_s, times_s
    )
    interiors = Interiors(site, scene_of(site))
    check_transmitters(
        site,
        interiors,
        transmitters.points,
        receivers.points.positions,
        may_be_indoors=enters_buildings(settings),
    )
    for remark in surface_remarks(interiors, transmitters.points, receivers.points):
        warn(remark)
    request = ChannelRequest(
        site.name,
        with_powers(transmitters, tx_power_dbm),
        receivers,
        times,
        frequencies_hz,
        is_spherical=wavefront == "spherical",
        max_paths=path_limit(max_paths),
    )
    has_antennas = tx_antenna is not None or rx_antenna is not None
    tracer = Tracer(
        site, frequencies_hz, settings, site.blockers, polarimetric=True, has_antennas=has_antennas
    )
    return Channels(traced_source(request, tracer, interiors, list(moving_blockers), seed))


def _devices(site: Site, given: Any, antennas: Any, role: str) -> Devices:
    def fixed(part: Any) -> Points:
        points = as_transmitters(part) if role == "tx" else as_points(part, role)
        return points if part is site.transmitters else on_map(site, points, lonlat=False)

    return as_devices(given, antennas, role, fixed)
