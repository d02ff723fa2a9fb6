"""Channels without a map, from the stochastic model of TR 38.901."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from raymap import checks
from raymap.arrays import BoolArray, FloatArray
from raymap.errors import InputError, warn
from raymap.formats.results.site_table import read_site_table
from raymap.inputs.maps import FilePath
from raymap.inputs.points import as_points, as_transmitters
from raymap.inputs.values import as_frequencies, path_limit
from raymap.models.catalogue import penetration_model
from raymap.models.channel_tables import STATES
from raymap.models.large_scale import TABLE_NAMES
from raymap.models.scenarios import Scenario
from raymap.positions.scenario_links import as_scenario, distance_span_m, peers_of, seeded
from raymap.site.points import Points
from raymap.stochastic.changes import SPREADS, as_changes
from raymap.stochastic.large_scale import mixing_matrix
from raymap.stochastic.model import StochasticModel
from raymap.studies.channels.drawn import drawn_links
from raymap.studies.channels.request import (
    ChannelRequest,
    ChannelSource,
    Devices,
    as_devices,
    start_routes,
    with_powers,
)
from raymap.studies.channels.result import Channels

_FACADES = ("low", "high", "high-r19")


def stochastic_channels(
    scenario: FilePath,
    tx: Any = None,
    frequency_hz: float | Sequence[float] | str | None = None,
    *,
    rx: Any = None,
    samples: int = 100,
    max_distance: float | None = None,
    los: Any = None,
    parameters: Mapping[str, Any] | None = None,
    indoor_share: float = 0.0,
    facade: str = "low",
    seed: int = 0,
    tx_antenna: Any = None,
    rx_antenna: Any = None,
    interval_s: float | None = None,
    times_s: Any = None,
    max_paths: int | None = None,
    tx_power_dbm: float = 20.0,
) -> Channels:
    """The channels of TR 38.901, section 7.5. They are drawn as they are asked for. z is the height above the ground.

    Args:
        scenario: Such as "3gpp-umi" or "measured28-inh-office", or a site's fit-channel.json from `compare`.
        tx: The base stations, as in `channels`. By default one stands over (0, 0) at the scenario's height.
        rx: The terminals, as in `channels`. By default `samples` of them are spread evenly round the first
            transmitter, up to `max_distance` away.
        los: True or False for all links, one for each receiver, or an array (tx, rx). By default it is drawn.
        parameters: Values in place of the table's, such as {"clusters": 6, "los.k_factor_db": (9, 3)}. The names
            are those of `raymap.models.channel_parameters`.
        indoor_share, facade: The share of receivers that are indoors, in UMi and UMa, and their walls' loss.
        seed: With the places of a link's two ends, it decides that link.
        frequency_hz, tx_antenna, rx_antenna, interval_s, times_s, max_paths, tx_power_dbm: As in `channels`.
    """
    frequencies_hz = as_frequencies(frequency_hz)
    if not 0 <= checks.number(indoor_share, "the indoor share") <= 1:
        raise InputError(f"the indoor share is {indoor_share}, but must be from 0 to 1.")
    if facade not in _FACADES:
        raise InputError(f'unknown facade "{facade}". Use {", ".join(_FACADES)}.')
    model = replace(
        as_model(scenario),
        changes=as_changes(parameters or {}),
        seed=checks.counted(seed, "the seed", 0, 10**9),
        indoor_share=float(indoor_share),
        facade=penetration_model(f"3gpp-o2i-{facade}"),
    )
    usual_tx = (0.0, 0.0, model.scenario.los.tx_height_m)
    transmitters = as_devices(usual_tx if tx is None else tx, tx_antenna, "tx", partial(_fixed, "tx"))
    if rx is None:
        rx = _strewn(model, transmitters.pose(0, 0.0).position, samples, max_distance)
    elif max_distance is not None:
        raise InputError("give either receivers (--rx) or how far to spread them (--max-distance), not both.")
    receivers = as_devices(rx, rx_antenna, "rx", partial(_fixed, "rx"))
    request = ChannelRequest(
        model.scenario.name,
        with_powers(transmitters, tx_power_dbm),
        receivers,
        start_routes((transmitters, receivers), [], interval_s, times_s),
        frequencies_hz,
        is_spherical=False,
        max_paths=path_limit(max_paths),
    )
    states = _as_states(los, len(transmitters.antennas), len(receivers.antennas))
    _check(model, request, states)
    facts = {"Model": f"TR 38.901, section 7.5, with the table of {model.table}", "Seed": str(model.seed)}
    if model.own or model.changes:
        facts["Model"] += " and values of its own"
    limits = {"reflections": 0, "diffractions": 0, "scatterings": 1}
    return Channels(ChannelSource(request, partial(drawn_links, request, model, states), limits, facts))


def table_for(scenario: str) -> str:
    """The scenario's own table, or else the standard's for that kind of place. A mall has none but the office's."""
    return next(name for name in (*peers_of(scenario), "3gpp-inh-office") if name in TABLE_NAMES)


def as_model(given: FilePath | StochasticModel) -> StochasticModel:
    if isinstance(given, StochasticModel):
        return given
    if isinstance(given, os.PathLike) or str(given).lower().endswith(".json"):
        return read_site_table(given)
    return published_model(as_scenario(given))


def published_model(chosen: Scenario) -> StochasticModel:
    return StochasticModel(chosen, table_for(chosen.name))


def _fixed(role: str, given: Any) -> Points:
    points = as_transmitters(given) if role == "tx" else as_points(given, role)
    if np.any(points.in_degrees):
        raise InputError(f"{role} is in longitude and latitude, but there is no map. Give x and y in metres.")
    return points


def _strewn(model: StochasticModel, tx: FloatArray, samples: int, max_distance_m: float | None) -> FloatArray:
    count = checks.counted(samples, "the number of links (--samples)", 1, 10_000_000)
    nearest_m, reach_m = distance_span_m(model.table)
    # A model that was measured or fitted over a shorter range is not stretched unless that is asked for.
    for each in (model.scenario.los, model.scenario.nlos):
        if each.validity.distance_3d_m:
            ground_m2 = np.square(each.validity.distance_3d_m) - (tx[2] - each.rx_height_m) ** 2
            nearest_m, reach_m = np.clip((nearest_m, reach_m), *np.sqrt(np.maximum(ground_m2, 1.0)))
    if max_distance_m is not None:
        reach_m = checks.positive(max_distance_m, "the greatest distance")
    if nearest_m >= reach_m:
        nearest_m = reach_m / 4
    area, turn = seeded(model.seed).random((count, 2)).T
    plan = np.sqrt(nearest_m**2 + area * (reach_m**2 - nearest_m**2)) * np.exp(2j * np.pi * turn)
    heights_m = np.full(count, model.scenario.los.rx_height_m)
    return np.column_stack([tx[0] + plan.real, tx[1] + plan.imag, heights_m])


def _as_states(given: Any, tx_count: int, rx_count: int) -> BoolArray | None:
    if given is None:
        return None
    try:
        if np.isin(values := np.asarray(given, float), (0, 1)).all():
            return np.broadcast_to(values.astype(bool), (tx_count, rx_count))
    except (TypeError, ValueError):
        pass
    raise InputError(f"los must be True or False: once, or for each of the {rx_count:,} receivers.")


def _check(model: StochasticModel, request: ChannelRequest, los: BoolArray | None) -> None:
    """Refuse or warn now, and once, of all that could go wrong with any link."""
    outdoors = [name for name, seen in (("los", True), ("nlos", False)) if los is None or (los == seen).any()]
    if model.indoor_share and model.table not in ("3gpp-umi", "3gpp-uma"):
        raise InputError(f"{model.table} has no table for receivers indoors. Leave out the indoor share.")
    tables = [
        model.parameters(state, frequency_hz)
        for state in (STATES if model.indoor_share else outdoors)
        for frequency_hz in request.frequencies_hz
    ]
    for parameters in tables:
        mixing_matrix(parameters)

    links = _extreme_links(request.transmitters.points.positions, request.receivers.points.positions)
    for state in outdoors:
        getattr(model.scenario, state)(links[0], np.array(request.frequencies_hz)[:, None], *links[1:])
        known = model.changes_at(request.frequencies_hz[0])
        if model.own and (missing := [name for name in SPREADS if f"{state}.{name}.mean" not in known]):
            warn(f"{model.scenario.name} has no {state}.{missing[0]}, so that of {model.table} stands in.")

    steady_m = min(min(parameters.correlation_distances_m.values()) for parameters in tables)
    if (
        moved_m := max(_moved_m(each, request.times_s) for each in (request.transmitters, request.receivers))
    ) > steady_m:
        warn(
            f"a route goes {moved_m:.3g} m, but this model's spreads change within {steady_m:.3g} m. Its delays, "
            "angles and loss stay those of the start, and only the phases move. Split the route, or trace a map."
        )


def _extreme_links(tx: FloatArray, rx: FloatArray) -> FloatArray:
    """(3, link): the ground distance and two heights of the nearest, furthest, lowest and highest links."""
    rows = []
    for start in tx:
        ground_m = np.hypot(*(rx[:, :2] - start[:2]).T)
        for index in (ground_m.argmin(), ground_m.argmax(), rx[:, 2].argmin(), rx[:, 2].argmax()):
            rows.append((ground_m[index], start[2], rx[index, 2]))
    return np.transpose(rows)


def _moved_m(devices: Devices, times_s: FloatArray) -> float:
    some_s = times_s[np.linspace(0, len(times_s) - 1, 50).astype(int)].tolist()
    moves_m = (
        float(np.linalg.norm(devices.pose(index, time_s).position - devices.points.positions[index]))
        for index in devices.routes
        for time_s in some_s
    )
    return max(moves_m, default=0.0)
