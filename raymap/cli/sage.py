"""raymap sage"""

from collections.abc import Callable
from typing import Annotated, Any

from typer import Argument, Option

import raymap
from raymap.cli.options import (
    DEFAULT_OUT,
    CalibrationFile,
    OutDirectory,
    map_options,
    map_options_for,
    parse_points,
    trace_options,
    with_shared,
)
from raymap.cli.terminal import print_notes, shown_progress
from raymap.formats.files.atomic import check_writable
from raymap.units import parse_bandwidth

_Map = Annotated[str | None, Argument(metavar="MAP", help="A map or an example, to match the paths with.")]


@map_options_for(_Map, default=None)
def _map_to_match(source: str | None, **options: Any) -> Callable[[], Any]:
    return (lambda: None) if source is None else map_options(source, **options)


def _sounder_options(
    antenna: Annotated[
        str, Option(metavar="SPEC", help="The horn or array: horn,gain=25,beamwidth=10x11, or array=8x8.")
    ],
    freq: Annotated[str | None, Option(metavar="F", help="The carrier.  [default: the file's]")] = None,
    bandwidth: Annotated[
        str | None,
        Option(metavar="B", help="Such as 600MHz.  [default: the file's, or all that its taps hold]"),
    ] = None,
    heading: Annotated[
        float, Option(metavar="DEG", help="The azimuth on the map where the file's is 0.")
    ] = 0.0,
    clockwise: Annotated[
        bool, Option("--clockwise", help="The file's azimuth runs from y towards x.")
    ] = False,
    radius: Annotated[float, Option(metavar="M", help="From the turning axis to the phase centre.")] = 0.0,
    coherent: Annotated[
        bool | None,
        Option(help="Whether the phase holds between pointings.  [default: found]", show_default=False),
    ] = None,
    threshold: Annotated[
        float | None, Option(metavar="DB", help="Over the noise.  [default: what noise seldom passes]")
    ] = None,
    range_db: Annotated[float, Option("--range", metavar="DB", help="Below the strongest path.")] = 30.0,
    max_paths: Annotated[int, Option(metavar="N", help="Stop at this many.")] = 100,
) -> dict[str, Any]:
    return {
        "antenna": antenna,
        "frequency_hz": freq,
        "bandwidth_hz": None if bandwidth is None else parse_bandwidth(bandwidth),
        "heading_deg": heading,
        "clockwise": clockwise,
        "radius_m": radius,
        "coherent": coherent,
        "threshold_db": threshold,
        "range_db": range_db,
        "max_paths": max_paths,
    }


@with_shared(sounder=_sounder_options, tracing=trace_options, load=_map_to_match)
def sage(
    *,
    responses: Annotated[str, Argument(metavar="FILE", help="The responses: npz, MATLAB or CSV.")],
    sounder: dict[str, Any],
    tx: Annotated[str | None, Option(metavar="X,Y,Z", help="The far end.  [default: the map's]")] = None,
    rx: Annotated[str | None, Option(metavar="X,Y,Z", help="Where the antenna stood on the map.")] = None,
    tx_antenna: Annotated[str | None, Option(metavar="SPEC", help="The far end's.")] = None,
    delay_offset: Annotated[
        float | None, Option(metavar="NS", help="The file's delays less the true ones.  [default: found]")
    ] = None,
    calibration: CalibrationFile = None,
    out: OutDirectory = DEFAULT_OUT,
    tracing: dict[str, Any],
    load: Callable[[], Any],
) -> None:
    """Find the paths in a sounder's responses, and the walls that made them."""
    check_writable(out)
    ends = {role: parse_points([text] if text else [], role) for role, text in (("tx", tx), ("rx", rx))}
    matching = {"tx_antenna": tx_antenna, "delay_offset_ns": delay_offset, "calibration": calibration}
    with shown_progress():
        site = load()
        result = raymap.sage(responses, site=site, **sounder, **ends, **matching, **tracing)
        result.save(out)
    print_notes(site.notes if site else ())
    print(f"{result.summary()}\nReport: {out / 'report.html'}")
