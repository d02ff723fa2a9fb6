"""raymap place"""

from typing import Annotated, Any

from typer import Option

import raymap
from raymap.cli import options
from raymap.cli.reading import MapLoader, sites_for
from raymap.cli.terminal import print_notes, shown_progress
from raymap.formats.files.atomic import check_writable
from raymap.units import parse_frequencies


@options.with_shared(load=options.map_options, tracing=options.trace_options)
def place(
    *,
    freq: options.SavedFrequencies = None,
    threshold: Annotated[float, Option(metavar="DBM", help="The power that counts as covered.")] = -67.0,
    target: Annotated[float, Option(metavar="PERCENT", help="How much of the floor to cover.")] = 95.0,
    tx_power: Annotated[float, Option(metavar="DBM", help="Of each new access point.")] = 20.0,
    tx_antenna: Annotated[
        str | None, Option(metavar="SPEC", help="Of every access point, as for predict.")
    ] = None,
    keep: Annotated[bool, Option("--keep", help="Keep the map's transmitters, and add to them.")] = False,
    candidates: Annotated[
        list[str] | None, Option(metavar="POINT", help="X,Y,Z or a file of the spots allowed. Repeatable.")
    ] = None,
    spacing: Annotated[
        float | None, Option(metavar="M", help="Between candidate spots.  [default: about 50 spots]")
    ] = None,
    grid: Annotated[
        float | None, Option(metavar="STEP", help="Of the cells counted.  [default: about 1,200 cells]")
    ] = None,
    area: Annotated[str | None, Option(metavar="X1,Y1,X2,Y2", help="The part of the map to cover.")] = None,
    rx_height: Annotated[float, Option(metavar="H", help="The cells' height above the floor.")] = 1.5,
    storey: Annotated[str | None, Option(metavar="NAME", help="The storey, by name or number.")] = None,
    calibration: options.CalibrationFile = None,
    out: options.OutDirectory = options.DEFAULT_OUT,
    scheduler: options.Scheduler = None,
    tracing: dict[str, Any],
    load: MapLoader,
) -> None:
    """Place the fewest access points that reach a coverage target."""
    frequencies_hz = None if freq is None else parse_frequencies(freq)
    spots = options.parse_points(candidates, "candidates")
    edges = None if area is None else options.parse_numbers(area, "--area", "X1,Y1,X2,Y2")
    check_writable(out)
    with shown_progress():
        (site,) = sites_for("place", [load])
        from raymap.inputs.saved_radios import bands_on  # Here, so that the command line starts quickly.

        placement = raymap.place(
            site,
            bands_on(site, frequencies_hz),
            threshold_dbm=threshold,
            target_share=target / 100,
            keep=keep,
            candidates=spots,
            spacing=spacing,
            grid=grid,
            area=edges,
            rx_height=rx_height,
            storey=storey,
            tx_power_dbm=tx_power,
            tx_antenna=tx_antenna,
            calibration=calibration,
            scheduler=scheduler,
            **tracing,
        )
        written = placement.save(out)
    print_notes(site.notes)
    print(placement.summary())
    for each in placement.transmitters:
        print(f"  {each.name}  {','.join(f'{value:.10g}' for value in each.position)}")
    print(f"Wrote {', '.join(path.name for path in written)} to {out}")
