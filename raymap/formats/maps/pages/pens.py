"""What the pens of a page say of its lines, where it has no layers to say it."""

import re
from dataclasses import replace

import numpy as np
import shapely

from raymap.arrays import FloatArray
from raymap.drafting.drawing import Drawing
from raymap.drafting.pairing import faces_among, parallels, pieces_of
from raymap.drafting.pictures.strays import are_in_grid
from raymap.drafting.segments import lengths_of, segments_of
from raymap.drafting.wall_areas import THICKEST_WALL_M

_FRAME_SHARE = 0.47
_THICKEST_PANE_M = 0.04
_WEIGHT = re.compile(r"^(?:black|#\w{6}) ([\d.]+) (?:mm|px)$")


def is_in_one_pen(drawing: Drawing) -> bool:
    """Whether one pen draws nearly everything, and much of that is no wall."""
    names, number = np.unique(drawing.layer.astype(str), return_inverse=True)
    length_m = np.bincount(number, shapely.length(drawing.shapes))
    if length_m.max() < 0.85 * length_m.sum() or not _WEIGHT.search(names[length_m.argmax()]):
        return False
    is_own = number == length_m.argmax()
    if drawing.width[is_own].any():
        return False
    pieces = pieces_of(segments_of(drawing.shapes[is_own])[0])[0]
    return bool(np.average(faces_among(pieces).wall_m > 0, weights=lengths_of(pieces)) < 0.85)


def with_panes_apart(drawing: Drawing, roles: dict[str, str]) -> tuple[Drawing, dict[str, str]]:
    """In a pen that draws walls, two lines that all but coincide are glass. Gives the roles of the new layers too."""
    layers = drawing.layer.copy()
    panes = {}
    for layer in (each for each, role in roles.items() if role == "wall" and _WEIGHT.search(each)):
        own = np.flatnonzero((drawing.layer == layer) & (drawing.width == 0))
        segments, line = segments_of(drawing.shapes[own])
        if len(segments) == 0:
            continue
        pieces, segment = pieces_of(segments)
        piece, left_m = parallels(pieces, pieces, THICKEST_WALL_M)
        is_face = np.isin(np.arange(len(pieces)), piece[np.abs(left_m) > _THICKEST_PANE_M])
        length_m = lengths_of(pieces)
        is_long = length_m > 0.3
        if length_m[is_face].sum() < 0.5 * length_m.sum():
            continue  # Its walls are single lines.
        lone_m = np.bincount(line[segment], length_m * (is_long & ~is_face), len(own))
        is_pane = lone_m > 0.7 * shapely.length(drawing.shapes[own])
        layers[own[is_pane]] = f"{layer} glass"
        panes[f"{layer} glass"] = "window"
    return replace(drawing, layer=layers), panes


def pen_roles(drawing: Drawing, size_m: FloatArray) -> dict[str, str]:
    """What the pens say where no layer is named for walls: the heaviest draws what is cut, and a grid is a floor."""
    roles = {}
    widths = {}
    lengths_m = {}
    double_lined = []
    for layer in dict.fromkeys(drawing.layer):
        is_own = (drawing.layer == layer) & (drawing.fill == 0) & ~drawing.is_dashed
        segments = segments_of(drawing.shapes[is_own])[0]
        weight = _WEIGHT.search(layer)
        if weight is None or len(segments) == 0:
            continue
        pieces = pieces_of(segments)[0]
        length_m = lengths_of(pieces)
        lengths_m[layer] = length_m.sum()
        if np.average(are_in_grid(pieces), weights=length_m) > 0.5:
            roles[layer] = "unlikely"
        is_clear_of_frame = (np.abs(pieces.mean(axis=1) / size_m - 0.5) < _FRAME_SHARE).all()
        widths[layer] = float(weight[1])
        if is_clear_of_frame and np.average(faces_among(pieces).wall_m > 0, weights=length_m) > 0.5:
            double_lined.append(layer)
    heaviest = max(double_lined, key=widths.__getitem__, default=None)
    if heaviest is not None and lengths_m[heaviest] > 0.1 * sum(lengths_m.values()):
        lighter_m = sum(lengths_m[each] for each in widths if 1.8 * widths[each] <= widths[heaviest])
        if lighter_m > 0.9 * (sum(lengths_m.values()) - lengths_m[heaviest]) > 0:
            roles[heaviest] = "wall"
    return roles
