"""From the pixels of a plan to a sketch of its walls, doors and windows."""

from itertools import compress
from typing import NamedTuple

import cv2
import numpy as np
import shapely

from raymap.arrays import FloatArray
from raymap.drafting.centre_lines import plain_outline
from raymap.drafting.pictures.bodies import THICKEST_M, bodies_in
from raymap.drafting.pictures.choice import SOLID, Choice, choose
from raymap.drafting.pictures.columns import columns_in
from raymap.drafting.pictures.doors import arc_of, find_doors
from raymap.drafting.pictures.doorways import Outside, drawn_leaves, shut_gaps
from raymap.drafting.pictures.ink import edges_of, ink_of
from raymap.drafting.pictures.network import Candidates
from raymap.drafting.pictures.strays import are_indoors
from raymap.drafting.pictures.strips import Strip, strips_in
from raymap.drafting.sketch import UNKNOWN, Sketch, Stroke
from raymap.drafting.symbols import unnamed_doors
from raymap.site.elements import Wall

MOST_PIXELS = 8_000_000
"""That are worked on. A larger picture is scaled down."""

_PIXEL_M = (0.008, 0.025)
"""Finer shows no more of a wall. At coarser, a wall's two lines run together."""
_DOOR_M = (0.55, 1.58)


class Finding(NamedTuple):
    sketch: Sketch
    choice: Choice
    spare_lines: FloatArray
    """Those that may be walls too."""
    bearing_deg: float
    """Of the plan's main axes, anticlockwise from the picture's."""


def resized(grey: np.ndarray, factor: float) -> np.ndarray:
    if abs(factor - 1) < 0.02:
        return grey
    size = np.maximum(np.rint(np.multiply(grey.shape[::-1], factor)), 1).astype(int).tolist()
    return np.asarray(cv2.resize(grey, size, interpolation=cv2.INTER_AREA if factor < 1 else cv2.INTER_CUBIC))


def find_walls(grey: np.ndarray, scale_m: float, height_m: float) -> Finding | None:
    """With x from the picture's left edge and y up from its bottom. `scale_m` is the size of a pixel."""
    size_m = np.multiply(grey.shape[::-1], scale_m)
    factor = min(scale_m / np.clip(scale_m, *_PIXEL_M), np.sqrt(MOST_PIXELS / grey.size), 3.0)
    grey = resized(grey, factor)
    pixel_m = float(size_m[0] / grey.shape[1])

    def in_metres(points: FloatArray) -> FloatArray:
        return np.asarray(((points + 0.5) / grey.shape[::-1] * [1, -1] + [0, 1]) * size_m)

    ink = ink_of(grey, max(1.2 * THICKEST_M / pixel_m, 15))
    found = strips_in(bodies_in(ink.mask, pixel_m), ink, pixel_m, max(factor, 1.0))
    if not found.strips:
        return None
    edges = edges_of(ink.mask, 0.3 / pixel_m)
    doors = in_metres(find_doors(ink.mask, edges, (_DOOR_M[0] / pixel_m, _DOOR_M[1] / pixel_m)))
    strips = Candidates(
        in_metres(np.array([each.ends for each in found.strips])),
        np.array([each.width for each in found.strips]) * pixel_m,
        np.array([each.is_band for each in found.strips]),
        np.array([each.fill for each in found.strips]),
        np.array([each.tone for each in found.strips]),
        np.array([each.clear for each in found.strips]),
    )
    choice = choose(strips, doors, size_m, pixel_m)
    if not choice.is_wall.any():
        return None
    taken = [found.strips[index] for index in np.flatnonzero(choice.is_wall)]
    walls = [
        Wall(start, end, UNKNOWN, thickness_m=_thickness_m(each, found.pen_px, pixel_m), height_m=height_m)
        for each, (start, end) in zip(taken, strips.ends[choice.is_wall].tolist(), strict=True)
    ]
    outside = Outside(walls)
    fillers, leaves = shut_gaps(walls, doors, outside)
    is_filled = choice.style == "filled"
    # Among bands a line is glass, and among filled walls so is one that is blank.
    is_glass = (~strips.is_band & (choice.style != "single") & (strips.width_m < 0.04)) | (
        is_filled & (strips.fill < 0.5)
    )
    stretches = [
        each.ends[None] if glass else each.openings
        for each, glass in zip(taken, is_glass[choice.is_wall], strict=True)
    ]
    leaves += drawn_leaves(in_metres(np.concatenate(stretches)), outside, inner_too=is_filled)
    arcs = np.array([shapely.linestrings(arc_of(each)) for each in doors], object)
    sketch = Sketch(height_m=height_m, walls=walls + fillers, leaves=leaves, symbols=unnamed_doors(arcs))
    if is_filled:
        lumps = [in_metres(each) for each in columns_in(ink, taken, pixel_m)]
        middles = np.reshape([each.mean(axis=0) for each in lumps], (-1, 1, 2))
        for lump in compress(lumps, are_indoors(middles, strips.ends[choice.is_wall])):
            sketch.strokes.append(Stroke(plain_outline(shapely.Polygon(lump))))
    return Finding(sketch, choice, strips.ends[choice.is_spare], -float(np.degrees(found.bearing)))


def _thickness_m(strip: Strip, pen_px: float, pixel_m: float) -> float | None:
    """The lines of a wall straddle its faces. A filled wall may have none."""
    width_px = strip.width - pen_px * (1.0 if strip.fill < SOLID else 0.5)
    return round(max(width_px * pixel_m, 0.03), 2) if strip.is_band else None
