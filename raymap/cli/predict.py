"""raymap predict"""

from typing import Annotated, Any

from typer import Option

import raymap
from raymap.cli.channel import Export, MaxPaths, antenna_options
from raymap.cli.options import (
    DEFAULT_OUT,
    OutDirectory,
    SavedFrequencies,
    Scheduler,
    parse_numbers,
    parse_point,
    parse_points,
    several_maps,
    trace_options,
    with_shared,
)
from raymap.cli.reading import MapLoader, sites_for
from raymap.cli.terminal import print_notes, shown_progress, stop_explained
from raymap.formats.files.atomic import check_writable
from raymap.units import parse_bandwidth, parse_frequencies

_maps = several_maps("A map file, or an example such as office. Several get a sub-folder each.")


@with_shared(loaders=_maps, tracing=trace_options, antennas=antenna_options)
def predict(
    *,
    freq: SavedFrequencies = None,
    tx: Annotated[
        list[str] | None,
        Option(
            metavar="POINT",
            help="X,Y,Z or a file of points; a Z of 30agl is 30 m above the ground. Repeatable.  "
            "[default: the map's, or a central spot]",
        ),
    ] = None,
    rx: Annotated[
        list[str] | None,
        Option(metavar="POINT", help="X,Y,Z or a file of points. Repeatable.  [default: a grid]"),
    ] = None,
    lonlat: Annotated[bool, Option("--lonlat", help="--tx and --rx are LONGITUDE,LATITUDE,Z.")] = False,
    grid: Annotated[
        float | None, Option(metavar="STEP", help="The grid's step in metres.  [default: suits the map]")
    ] = None,
    area: Annotated[
        str | None, Option(metavar="X1,Y1,X2,Y2", help="The part of the map that the grid covers.")
    ] = None,
    rx_height: Annotated[float, Option(metavar="H", help="The grid's height above the floor.")] = 1.5,
    storey: Annotated[
        str | None, Option(metavar="NAME", help="The grid's storey, by name or number.")
    ] = None,
    out: OutDirectory = DEFAULT_OUT,
    format: Annotated[
        str, Option("--format", metavar="FORMAT", help="Of the tables: csv or parquet.")
    ] = "csv",
    scheduler: Scheduler = None,
    paths: Annotated[bool, Option("--paths", help="Also write paths.csv.")] = False,
    geojson: Annotated[bool, Option("--geojson", help="Also write links.geojson, for QGIS.")] = False,
    clusters: Annotated[
        bool, Option("--clusters", help="Add clusters and the moment K-factor to links.csv.")
    ] = False,
    export: Export = None,
    max_paths: MaxPaths = None,
    rays: Annotated[str | None, Option(metavar="X,Y,Z", help="Also draw the rays to this point.")] = None,
    tx_power: Annotated[float, Option(metavar="DBM", help="For transmitters without their own.")] = 20.0,
    bandwidth: Annotated[
        str, Option(metavar="B", help="For the noise in the SINR: 400MHz, or a number of MHz.")
    ] = "100MHz",
    noise_figure: Annotated[float, Option(metavar="DB", help="For the noise in the SINR.")] = 7.0,
    antennas: dict[str, Any],
    tracing: dict[str, Any],
    calibration: Annotated[str | None, Option(metavar="FILE", help="From raymap calibrate.")] = None,
    people: Annotated[float, Option(metavar="PER_M2", help="Strew people over the free floor.")] = 0.0,
    vehicles: Annotated[float, Option(metavar="PER_M2", help="Strew vehicles over the free ground.")] = 0.0,
    seed: Annotated[int, Option(metavar="N", help="For where they stand.")] = 0,
    loaders: list[MapLoader],
) -> None:
    """Predict coverage over a map, or given links."""
    frequencies_hz = None if freq is None else parse_frequencies(freq)
    transmitters, receivers = parse_points(tx, "tx"), parse_points(rx, "rx")
    edges = None if area is None else parse_numbers(area, "--area", "X1,Y1,X2,Y2")
    rays_to = None if rays is None else parse_point(rays, "--rays")
    check_writable(out)
    with stop_explained(), shown_progress():
        sites = sites_for("predict", loaders)
        results = raymap.predict(
            sites if len(sites) > 1 else sites[0],
            transmitters,
            frequencies_hz,
            rx=receivers,
            lonlat=lonlat,
            grid=grid,
            area=edges,
            rx_height=rx_height,
            storey=storey,
            tx_power_dbm=tx_power,
            bandwidth_hz=parse_bandwidth(bandwidth),
            noise_figure_db=noise_figure,
            people_per_m2=people,
            vehicles_per_m2=vehicles,
            seed=seed,
            paths=paths,
            clusters=clusters,
            **antennas,
            calibration=calibration,
            **tracing,
            out=out,
            format=format,
            rays_to=rays_to,
            export=export,
            max_paths=max_paths,
            geojson=geojson,
            scheduler=scheduler,
        )
    for site, result in zip(sites, results if len(sites) > 1 else [results], strict=True):
        print_notes(site.notes)
        print(result.summary())
        print(
            f"Wrote {', '.join(path.name for path in result.files)} to {result.files[0].parent}", flush=True
        )
