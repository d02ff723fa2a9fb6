"""raymap convert"""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import raymap
from raymap.cli.options import map_options, with_shared
from raymap.cli.terminal import print_notes, shown_progress
from raymap.formats.files.atomic import check_writable


@with_shared(load=map_options)
def convert(
    *,
    load: Callable[[], Any],
    out: Annotated[
        Path,
        Argument(
            metavar="OUT", help=".geojson (native), .glb, .gltf, .obj, .ply, .stl, or .xml (Sionna RT)."
        ),
    ],
    freq: Annotated[
        str, Option(metavar="F", help="For the materials that a Sionna scene has no law for.")
    ] = "28GHz",
) -> None:
    """Write a map as a native file to edit, as a mesh, or as a Sionna RT scene."""
    from raymap.studies.convert import checked_target

    check_writable(checked_target(out).parent)
    with shown_progress():
        site = load()
        raymap.convert(site, out, frequency_hz=freq)
    print_notes(site.notes)
    print(f"Wrote {out}")
