"""Which layers of a drawing hold walls, doors and windows."""

from collections import Counter
from typing import Any

from raymap.errors import InputError, did_you_mean
from raymap.formats.maps.layer_names import listed, role_of
from raymap.formats.maps.options import ReadOptions, matches
from raymap.site import Note

_MOST_LISTED = 60


def layer_roles(
    drawing: Any, counts: Counter[str], options: ReadOptions
) -> tuple[dict[str, str], list[Note]]:
    """By layer, its role. Layers whose names say nothing are left out."""
    roles = {layer: role for layer in counts if (role := role_of(layer))}
    hidden = [each.dxf.name for each in drawing.layers if each.is_off() or each.is_frozen()]
    hidden = [layer for layer in hidden if roles.get(layer, "other") != "other"]
    notes = []
    if hidden and any(role == "wall" and layer not in hidden for layer, role in roles.items()):
        roles |= dict.fromkeys(hidden, "other")
        if not options.wall_layers:
            notes.append(Note("skipped", f"Layers that are off or frozen: {listed(hidden)} (--wall-layers)."))
    if options.wall_layers:
        roles = {layer: role for layer, role in roles.items() if role not in ("wall", "column")}
        for pattern in options.wall_layers:
            named = [
                layer for layer in counts if matches(layer, pattern) or matches(layer.split("$")[-1], pattern)
            ]
            if not named:
                hint = did_you_mean(pattern, counts)
                raise InputError(f'nothing is drawn on a layer "{pattern}".{hint} {_layer_list(counts)}')
            roles |= dict.fromkeys(named, "wall")
        return roles, notes

    # A layer that the user gives a material by its full name is meant as walls.
    given = {name.strip().casefold() for name in options.material_map}
    roles |= {layer: "wall" for layer in counts if layer.casefold() in given and layer not in roles}
    if "wall" not in roles.values():
        plain = [layer for layer in counts if layer not in roles]
        if len(plain) != 1:
            raise InputError(
                f"no layer is named as walls. Name them with --wall-layers NAME,NAME. {_layer_list(counts)}"
            )
        roles[plain[0]] = "wall"
    walls = [layer for layer, role in roles.items() if role in ("wall", "column")]
    return roles, [Note("assumed", f"The walls are on the layers {listed(walls)} (--wall-layers)."), *notes]


def _layer_list(counts: Counter[str]) -> str:
    shown = ", ".join(f"{listed([layer])} ({count:,})" for layer, count in counts.most_common(_MOST_LISTED))
    more = f" and {len(counts) - _MOST_LISTED} more" if len(counts) > _MOST_LISTED else ""
    return f"The layers, with their numbers of entities, are {shown}{more}."
