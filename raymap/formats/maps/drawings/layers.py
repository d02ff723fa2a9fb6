"""What the names of a drawing's layers, and the user, say that they hold."""

import re
from collections import Counter
from collections.abc import Collection, Iterable

import numpy as np

from raymap.arrays import BoolArray
from raymap.drafting.drawing import Drawing
from raymap.errors import InputError, did_you_mean
from raymap.formats.maps.layer_names import is_unlikely_wall, listed, role_of, words_of
from raymap.formats.maps.options import ReadOptions, matches
from raymap.site import Note

WALLS = ("wall", "column")
OPENINGS = ("door", "window", "opening")
_FLOOR = re.compile(
    r"\b(basement|ground|first|second|third|upper|lower|[ekdu]g|\d? ?og|"
    r"rdc|\d (st|nd|rd|th|f)|(floor|level|etage|piso) \d+)\b"
)
_MOST_LISTED = 60


def layer_roles(
    counts: Counter[str], hidden: Collection[str], options: ReadOptions
) -> tuple[dict[str, str], list[Note]]:
    """By layer: a role of `role_of`, "hidden", "unlikely" for floors, roofs and the like, or "unknown"."""
    roles = {
        layer: role_of(layer) or ("unlikely" if is_unlikely_wall(layer) else "unknown") for layer in counts
    }
    hidden = [layer for layer in counts if layer in hidden]
    built = [layer for layer in hidden if roles[layer] in (*WALLS, *OPENINGS)]
    notes = []
    if any(roles[layer] in ("wall", "unknown") for layer in counts if layer not in hidden):
        is_only_walls = not any(roles[layer] == "wall" for layer in counts if layer not in hidden)
        roles |= {layer: "hidden" for layer in hidden if not (is_only_walls and roles[layer] == "wall")}
        built = [layer for layer in built if roles[layer] == "hidden"]
        if built and not options.wall_layers:
            notes.append(Note("skipped", f"Layers that are off or frozen: {listed(built)} (--wall-layers)."))
    if options.wall_layers:
        roles |= {layer: "unknown" for layer, role in roles.items() if role in WALLS}
    for pattern in options.wall_layers:
        named = [layer for layer in counts if matches(layer, pattern) or matches(short_name(layer), pattern)]
        if not named:
            hint = did_you_mean(pattern, counts)
            raise InputError(f'nothing is drawn on a layer "{pattern}".{hint} {layer_list(counts)}')
        roles |= dict.fromkeys(named, "wall")
    if not options.wall_layers:
        # A layer that the user gives a material by its full name is meant as walls.
        given = {name.strip().casefold() for name in options.material_map}
        roles |= {
            layer: "wall"
            for layer in counts
            if layer.casefold() in given and roles[layer] in ("unknown", "unlikely")
        }
    return roles, notes


def floors_named(layers: Iterable[str]) -> int:
    """How many different floors the names speak of."""
    return len({found[0] for layer in layers if (found := _FLOOR.search(words_of(short_name(layer))))})


def lines_with(drawing: Drawing, roles: dict[str, str], *wanted: str) -> BoolArray:
    layers = {layer for layer, role in roles.items() if role in wanted}
    return np.array([layer in layers for layer in drawing.layer], bool)


def short_name(layer: str) -> str:
    """Without the name of the attached drawing that it came from."""
    return layer.split("$")[-1]


def layer_list(counts: Counter[str]) -> str:
    shown = ", ".join(f"{listed([layer])} ({count:,})" for layer, count in counts.most_common(_MOST_LISTED))
    more = f" and {len(counts) - _MOST_LISTED} more" if len(counts) > _MOST_LISTED else ""
    return f"The layers, with their numbers of entities, are {shown}{more}."
