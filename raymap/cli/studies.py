"""raymap los, compare and calibrate"""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import raymap
from raymap.cli.options import (
    DEFAULT_OUT,
    CalibrationFile,
    Frequencies,
    OutDirectory,
    Scheduler,
    map_options,
    parse_points,
    several_maps,
    trace_options,
    with_shared,
)
from raymap.cli.reading import MapLoader, sites_for
from raymap.cli.terminal import print_notes, shown_progress
from raymap.formats.files.atomic import check_writable
from raymap.units import parse_frequencies

_several_maps = several_maps("Map files or examples. Several are pooled.")


def _place_options(
    tx: Annotated[
        list[str] | None,
        Option(metavar="POINT", help="X,Y,Z or a file of points. Repeatable.  [default: random]"),
    ] = None,
    tx_height: Annotated[
        float | None, Option(metavar="H", help="Of random transmitters.  [default: suits the place]")
    ] = None,
    storey: Annotated[str | None, Option(metavar="NAME", help="By name or number.")] = None,
    max_distance: Annotated[
        float | None, Option(metavar="D", help="The longest link, in 2D.  [default: suits the place]")
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="For the random places.")] = 0,
) -> dict[str, Any]:
    return {**locals(), "tx": parse_points(tx, "tx")}


def _scenario_options(
    rx_height: Annotated[float | None, Option(metavar="H", help="[default: the scenario's]")] = None,
    transmitters: Annotated[
        int | None, Option(metavar="N", help="How many random ones.  [default: suits the place]")
    ] = None,
    samples: Annotated[int, Option(metavar="N", help="How many random links.")] = 6000,
    los_probability: Annotated[
        str | None, Option(metavar="NAME", help="Another curve, such as 3gpp-inh-office-plos-open.")
    ] = None,
) -> dict[str, Any]:
    return locals()


_SCENARIO_HELP = "Such as 3gpp-inh-office or 3gpp-umi, or one of its models: 3gpp-umi-nlos-ci."


def _run(name: str, study: Callable[[list[Any]], Any], loaders: list[MapLoader], out: Path) -> None:
    check_writable(out)
    with shown_progress():
        sites = sites_for(name, loaders)
        result = study(sites)
        result.save(out)
    print_notes(note for site in sites for note in site.notes)
    print(f"{result.summary()}\nReport: {out / 'report.html'}")


@with_shared(loaders=_several_maps, places=_place_options)
def los(
    *,
    rx_height: Annotated[str, Option(metavar="H[,H...]", help="Each height gets a curve.")] = "1.5",
    samples: Annotated[int, Option(metavar="N", help="How many random links.")] = 200_000,
    indoor_share: Annotated[
        float, Option(metavar="SHARE", help="Of a city's receivers. Their links end at the facade.")
    ] = 0.0,
    places: dict[str, Any],
    out: OutDirectory = DEFAULT_OUT,
    loaders: list[MapLoader],
) -> None:
    """Find a place's LOS probability from its map, and fit it.

    Try: raymap los office
    """
    options = {"rx_height": rx_height.split(","), "samples": samples, "indoor_share": indoor_share, **places}
    _run("los", lambda sites: raymap.los(sites, **options), loaders, out)


def _channel_options(
    channels: Annotated[
        int, Option(metavar="N", help="Also compare the whole channels of this many links, such as 300.")
    ] = 0,
    mimo_tx: Annotated[
        str, Option(metavar="SPEC", help="The antenna for their capacity.")
    ] = "array=4x4,polarisation=cross",
    mimo_rx: Annotated[str, Option(metavar="SPEC", help="The receivers' one.")] = "array=2,polarisation=VH",
    snr: Annotated[float, Option(metavar="DB", help="At one port, for the capacity.")] = 20.0,
) -> dict[str, Any]:
    return {"channels": channels, "mimo_tx": mimo_tx, "mimo_rx": mimo_rx, "snr_db": snr}


@with_shared(
    load=map_options,
    whole=_channel_options,
    places=_place_options,
    drawing=_scenario_options,
    tracing=trace_options,
)
def compare(
    *,
    freq: Frequencies,
    scenario: Annotated[str, Option(metavar="NAME", help=_SCENARIO_HELP)],
    calibration: CalibrationFile = None,
    whole: dict[str, Any],
    drawing: dict[str, Any],
    places: dict[str, Any],
    out: OutDirectory = DEFAULT_OUT,
    scheduler: Scheduler = None,
    tracing: dict[str, Any],
    load: MapLoader,
) -> None:
    """Set the published models against a map.

    Try: raymap compare office --freq 3.5,28,60 --scenario 3gpp-inh-office
    """
    bands_hz = parse_frequencies(freq)
    _run(
        "compare",
        lambda sites: raymap.compare(
            sites[0],
            bands_hz,
            scenario,
            calibration=calibration,
            scheduler=scheduler,
            **whole,
            **drawing,
            **places,
            **tracing,
        ),
        [load],
        out,
    )


@with_shared(load=map_options, places=_place_options, drawing=_scenario_options, tracing=trace_options)
def calibrate(
    *,
    freq: Annotated[str, Option(metavar="F", help="Such as 2.44GHz.")],
    measurements: Annotated[
        Path | None,
        Option(metavar="FILE", help="A table of both ends' x, y, z, and path_loss_db or rssi_dbm."),
    ] = None,
    tx_power: Annotated[
        float | None, Option(metavar="DBM", help="What the surveyed transmitters sent, if known.")
    ] = None,
    sensitivity: Annotated[
        float | None,
        Option(metavar="DBM", help="The receiver's. Rows at or below it, or empty, were not heard."),
    ] = None,
    scenario: Annotated[str | None, Option(metavar="NAME", help=_SCENARIO_HELP)] = None,
    drawing: dict[str, Any],
    places: dict[str, Any],
    out: OutDirectory = DEFAULT_OUT,
    scheduler: Scheduler = None,
    tracing: dict[str, Any],
    load: MapLoader,
) -> None:
    """Tune a map's losses to a survey or to a published model.

    Try: raymap calibrate office --freq 28GHz --scenario 3gpp-inh-office
    """
    bands_hz = parse_frequencies(freq)
    target = {
        "measurements": measurements,
        "scenario": scenario,
        "tx_power_dbm": tx_power,
        "sensitivity_dbm": sensitivity,
    }
    _run(
        "calibrate",
        lambda sites: raymap.calibrate(
            sites[0], bands_hz, scheduler=scheduler, **target, **drawing, **places, **tracing
        ),
        [load],
        out,
    )
