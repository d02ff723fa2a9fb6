"""raymap info, and raymap materials"""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import raymap
from raymap.cli.options import DEFAULT_OUT, Frequencies, OwnMaterials, map_options, with_shared
from raymap.cli.terminal import shown_progress

AsJson = Annotated[bool, Option("--json", help="Print JSON.")]

_COUNTS = (
    "walls",
    "doors",
    "windows",
    "slabs",
    "columns",
    "buildings",
    "meshes",
    "triangles",
    "zones",
    "blockers",
)
_OPAQUE_DB = 999


@with_shared(load=map_options)
def info(
    *,
    load: Callable[[], Any],
    as_json: AsJson = False,
    out: Annotated[
        Path | None,
        Option(
            metavar="DIR", help="Where map.png and map.html go.  [default: raymap-out; with --json, nowhere]"
        ),
    ] = None,
) -> None:
    """Draw what was read from a map, and list what was assumed, mended and skipped."""
    with shown_progress():
        site = load()
    facts = raymap.info(site)
    print(json.dumps(facts, indent=2) if as_json else _description(facts), flush=True)
    if out is not None or not as_json:
        picture = (out or DEFAULT_OUT) / "map.png"
        with shown_progress():
            raymap.draw(site, picture)
            raymap.view(site, picture.with_suffix(".html"))
        print(
            f"Drew it in {picture} and map.html",
            file=sys.stderr if as_json else sys.stdout,
        )


def _description(facts: dict[str, Any]) -> str:
    spans = (
        f"{axis} {round(low, 2):z.10g} to {round(high, 2):z.10g}"
        for axis, low, high in zip("xyz", *facts["bounds_m"], strict=True)
    )
    rows = {
        "size": f"{' x '.join(f'{size:.1f}' for size in facts['extent_m'])} m ({', '.join(spans)})",
        "crs": facts["crs"],
        "storeys": ", ".join(facts["storey_names"]),
        **{name: facts[name] and f"{facts[name]:,}" for name in _COUNTS},
        "materials": ", ".join(f"{name} ({count})" for name, count in facts["materials"].items()),
        "transmitters": ", ".join(
            f"{each['name']} {tuple(each['position'])}" for each in facts["transmitters"]
        ),
    }
    lines = (f"  {label:<13}{value}" for label, value in rows.items() if value)
    # Names from a file must not steer the terminal, or be more than it can show.
    shown = ("".join(filter(str.isprintable, line)) for line in (facts["name"], *lines, *facts["warnings"]))
    encoding = sys.stdout.encoding or "utf-8"
    return "\n".join(shown).encode(encoding, "backslashreplace").decode(encoding)


def materials(freq: Frequencies = "2.4,3.5,28,60", own: OwnMaterials = None, as_json: AsJson = False) -> None:
    """List the materials, with the loss in dB of one wall met head on."""
    table = raymap.list_materials(freq, materials=own or ())
    if as_json:
        print(table.to_json(orient="records", indent=2))
        return
    width = table["material"].str.len().max()
    bands = "".join(f"{f'{ghz:g} GHz':>10}" for ghz in table["frequency_ghz"].unique())
    print(f"{'material':<{width}}{'thickness':>11}{bands}  source")
    for name, rows in table.groupby("material", sort=False):
        losses = "".join(
            f"{loss_db:>7.1f} dB" if loss_db < _OPAQUE_DB else f"{'opaque':>10}"
            for loss_db in rows["loss_db"]
        )
        print(f"{name:<{width}}{100 * rows['thickness_m'].iloc[0]:>8g} cm{losses}  {rows['source'].iloc[0]}")
