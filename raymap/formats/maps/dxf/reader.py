"""From a DXF drawing to a floor plan."""

from pathlib import Path

from raymap.errors import InputError, with_count
from raymap.formats.maps import limits
from raymap.formats.maps.drawings.layers import WALLS, layer_list, layer_roles
from raymap.formats.maps.drawings.plan import add_drawing
from raymap.formats.maps.dxf.blocks import Blocks
from raymap.formats.maps.dxf.document import open_drawing
from raymap.formats.maps.layer_names import listed
from raymap.formats.maps.options import ReadOptions
from raymap.site import Note, Site

_HEADER_UNITS = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m", 14: "dm", 21: "US survey ft"}
_MOST_SHOWN = 100_000
"""Entities that are no part of the building, and are read only to be shown under it."""


def read_dxf(path: Path, site: Site, options: ReadOptions) -> None:
    document, is_mended = open_drawing(path)
    blocks = Blocks(document)
    if not blocks.layers:
        raise InputError(" ".join(["the drawing has no lines.", *(note.text for note in _unread(blocks))]))
    roles, notes = layer_roles(blocks.layers, blocks.hidden, options)

    def count(*wanted: str) -> int:
        return sum(number for layer, number in blocks.layers.items() if roles[layer] in wanted)

    limits.check_count(count(*WALLS), limits.MOST_WALL_LINES, "wall lines")
    skipped = {"hidden", "other"} if count("other") > _MOST_SHOWN else {"hidden"}
    if count("unknown", "unlikely") > limits.MOST_WALL_LINES:
        if not count("wall"):
            raise InputError(
                f"it has too many lines to find the walls among. Give --wall-layers. {layer_list(blocks.layers)}"
            )
        skipped |= {"unknown", "unlikely"}
        notes.append(
            Note("doubtful", "The drawing is so large that only its names were heeded (--wall-layers).")
        )
    drawing, broken = blocks.collect(roles, {layer for layer, role in roles.items() if role not in skipped})
    if drawing is None:
        raise InputError(
            f"no layer that is shown holds any lines. Name others with --wall-layers. {layer_list(blocks.layers)}"
        )
    add_drawing(drawing, roles, _HEADER_UNITS.get(document.header.get("$INSUNITS", 0)), site, options)
    site.notes += notes
    if broken:
        site.notes.append(
            Note("skipped", with_count(broken, "{} [entity has|entities have] broken geometry."))
        )
    if is_mended:
        site.notes.append(Note("mended", "The file's structure is faulty, and was repaired."))
    site.notes += _unread(blocks)


def _unread(blocks: Blocks) -> list[Note]:
    notes = []
    if blocks.missing:
        text = (
            f"Empty blocks or attached drawings: {listed(sorted(blocks.missing))}. Bind any that hold walls."
        )
        notes.append(Note("skipped", text))
    if blocks.unread:
        text = (
            f"Entities of the types {listed(blocks.unread)}. If they are walls, explode them, or export IFC."
        )
        notes.append(Note("doubtful" if blocks.has_unread_walls else "skipped", text))
    return notes
