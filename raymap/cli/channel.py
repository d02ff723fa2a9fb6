"""raymap channel and stochastic, and the options that they share with predict."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import raymap
from raymap.cli.options import (
    DEFAULT_OUT,
    Frequencies,
    OutDirectory,
    map_options,
    parse_numbers,
    parse_points,
    trace_options,
    with_shared,
)
from raymap.cli.terminal import print_notes, shown_progress
from raymap.errors import InputError, with_count
from raymap.formats.files.atomic import check_writable
from raymap.units import parse_bandwidth, parse_frequencies

if TYPE_CHECKING:
    from raymap.inputs.routes import Route

Export = Annotated[
    list[str] | None, Option(metavar="TOOL", help="Also write files for ns3, deepmimo or sionna. Repeatable.")
]
MaxPaths = Annotated[int | None, Option(metavar="N", help="The most paths in each channel or export.")]


def antenna_options(
    tx_antenna: Annotated[
        list[str] | None,
        Option(
            metavar="SPEC",
            help="isotropic, dipole, 38.901, horn or a pattern file, then options: "
            "38.901,array=4x8,polarisation=cross,azimuth=90,downtilt=10. Once, or once for each transmitter.",
        ),
    ] = None,
    rx_antenna: Annotated[list[str] | None, Option(metavar="SPEC", help="The same, for receivers.")] = None,
) -> dict[str, Any]:
    """Gives keywords for the Python call."""
    return {"tx_antenna": tx_antenna or None, "rx_antenna": rx_antenna or None}


def _repeated(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=f"{text} Repeatable.")


def _end_options(
    tx: Annotated[
        list[str] | None, _repeated("POINT", "X,Y,Z or a file of points. By default the map's or scenario's.")
    ] = None,
    rx: Annotated[list[str] | None, _repeated("POINT", "X,Y,Z or a file of points.")] = None,
    tx_route: Annotated[
        list[str] | None, _repeated("ROUTE", "X,Y,Z:X,Y,Z:... or a file of waypoints.")
    ] = None,
    rx_route: Annotated[list[str] | None, _repeated("ROUTE", "The same, for a receiver.")] = None,
    speed: Annotated[float, Option(metavar="M_PER_S", help="For routes without times.")] = 1.0,
    interval: Annotated[
        float | None, Option(metavar="SECONDS", help="The time step.  [default: 100 steps]")
    ] = None,
    tx_power: Annotated[float, Option(metavar="DBM", help="For transmitters without their own.")] = 20.0,
    max_paths: MaxPaths = None,
) -> tuple[dict[str, Any], float]:
    """Gives keywords for the Python call, and the speed."""
    return {
        "tx": _devices(tx, tx_route, "tx", speed),
        "rx": _devices(rx, rx_route, "rx", speed),
        "interval_s": interval,
        "tx_power_dbm": tx_power,
        "max_paths": max_paths,
    }, speed


def _saving_options(
    bandwidth: Annotated[str, Option(metavar="B", help="400MHz or 2GHz. A bare number is MHz.")] = "100MHz",
    subcarriers: Annotated[int, Option(metavar="N", help="For the capacity and the responses.")] = 64,
    noise_figure: Annotated[float, Option(metavar="DB", help="For the capacity.")] = 7.0,
    out: OutDirectory = DEFAULT_OUT,
    paths: Annotated[bool, Option("--paths", help="Also write paths.csv, with Doppler.")] = False,
    responses: Annotated[
        bool, Option("--responses", help="Also write the MIMO frequency responses.")
    ] = False,
    export: Export = None,
) -> dict[str, Any]:
    """Gives keywords for `Channels.save`."""
    check_writable(out)
    return {
        "directory": out,
        "bandwidth_hz": parse_bandwidth(bandwidth),
        "subcarriers": subcarriers,
        "noise_figure_db": noise_figure,
        "paths": paths,
        "responses": responses,
        "export": export,
    }


@with_shared(
    load=map_options,
    ends=_end_options,
    antennas=antenna_options,
    saving=_saving_options,
    tracing=trace_options,
)
def channel(
    *,
    freq: Frequencies,
    ends: tuple[dict[str, Any], float],
    person: Annotated[list[str] | None, _repeated("ROUTE", "The route of a person's feet.")] = None,
    vehicle: Annotated[list[str] | None, _repeated("ROUTE", "The route of a vehicle's wheels.")] = None,
    antennas: dict[str, Any],
    wavefront: Annotated[str, Option(metavar="SHAPE", help="spherical or plane.")] = "spherical",
    seed: Annotated[int, Option(metavar="N", help="For the random rays that carry the remainder.")] = 0,
    saving: dict[str, Any],
    tracing: dict[str, Any],
    load: Callable[[], Any],
) -> None:
    """Wideband MIMO channels, for devices that may move."""
    frequencies_hz = parse_frequencies(freq)
    devices, speed = ends
    if devices["rx"] is None:
        raise InputError("there is no receiver. Give --rx X,Y,Z or --rx-route.")
    movers = [(raymap.Blocker.person(0, 0), _route(text, "--person", speed)) for text in person or []]
    movers += [(raymap.Blocker.vehicle(0, 0), _route(text, "--vehicle", speed)) for text in vehicle or []]
    with shown_progress():
        site = load()
        links = raymap.channels(
            site,
            frequency_hz=frequencies_hz,
            wavefront=wavefront,
            moving_blockers=movers,
            seed=seed,
            **devices,
            **antennas,
            **tracing,
        ).save(**saving)
    print_notes(site.notes)
    _print_summary(links, saving["directory"])


@with_shared(ends=_end_options, antennas=antenna_options, saving=_saving_options)
def stochastic(
    *,
    scenario: Annotated[
        str, Argument(metavar="SCENARIO", help="Such as 3gpp-umi, or a fit-channel.json from raymap compare.")
    ],
    freq: Frequencies,
    ends: tuple[dict[str, Any], float],
    samples: Annotated[int, Option(metavar="N", help="How many random receivers, if none is given.")] = 100,
    max_distance: Annotated[
        float | None, Option(metavar="D", help="How far they spread.  [default: suits the scenario]")
    ] = None,
    los: Annotated[
        bool | None,
        Option("--los/--nlos", help="One state for all links.  [default: drawn]", show_default=False),
    ] = None,
    changes: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="NAME=VALUE",
            help="In place of the table's: nlos.clusters=6, or k_factor_db=9/3 for mean and deviation. Repeatable.",
        ),
    ] = None,
    indoor_share: Annotated[float, Option(metavar="SHARE", help="Of the receivers, in UMi and UMa.")] = 0.0,
    facade: Annotated[str, Option(metavar="MODEL", help="Their walls: low, high or high-r19.")] = "low",
    seed: Annotated[int, Option(metavar="N", help="For all that is drawn.")] = 0,
    antennas: dict[str, Any],
    saving: dict[str, Any],
) -> None:
    """Channels without a map, from the stochastic model of TR 38.901.

    Try: raymap stochastic 3gpp-umi --freq 28GHz
    """
    from raymap.checks import split_options

    unnamed, parameters = split_options(",".join(changes or []), "--set")
    if unnamed:
        raise InputError(f'--set "{unnamed}" must be NAME=VALUE, such as nlos.clusters=6.')
    with shown_progress():
        links = raymap.stochastic_channels(
            scenario,
            frequency_hz=parse_frequencies(freq),
            samples=samples,
            max_distance=max_distance,
            los=los,
            parameters=parameters,
            indoor_share=indoor_share,
            facade=facade,
            seed=seed,
            **ends[0],
            **antennas,
        ).save(**saving)
    _print_summary(links, saving["directory"])


def _print_summary(links: Any, out: object) -> None:
    for frequency_ghz, own in links.groupby("frequency_ghz"):
        line, reached = f"{frequency_ghz:g} GHz: ", own[own["n_paths"] > 0]
        line += f"{len(reached):,} of " + with_count(len(own), "{} [channel has|channels have] a path")
        if len(reached):
            middle = reached[["path_loss_db", "delay_spread_ns", "capacity_bps_hz"]].median()
            line += "; median loss {:.1f} dB, delay spread {:.1f} ns, capacity {:.1f} bit/s/Hz".format(
                *middle
            )
        print(line)
    print(f"Wrote the results to {out}")


def _devices(points: list[str] | None, routes: list[str] | None, role: str, speed_m_s: float) -> Any:
    fixed = parse_points(points, role)
    moving = [_route(text, f"--{role}-route", speed_m_s) for text in routes or []]
    return [*([] if fixed is None else [fixed]), *moving] if moving else fixed


def _route(text: str, option: str, speed_m_s: float) -> "Route":
    if os.path.isfile(text) or "," not in text:  # noqa: PTH113
        return raymap.Route(text, speed_m_s)
    return raymap.Route([parse_numbers(part, option, "X,Y,Z") for part in text.split(":")], speed_m_s)
