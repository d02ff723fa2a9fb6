"""Finding the swings of doors at any scale: a straight leaf, and a quarter circle from its tip."""

import cv2
import numpy as np
import shapely

from raymap.arrays import FloatArray
from raymap.drafting.pictures.ink import sampled, spots_along, square
from raymap.drafting.segments import directions_of, lengths_of, normals_to

SMALLEST_PX = 9.0

_ANGLES = np.radians(np.linspace(8, 80, 13))
_BEYOND = -np.radians(np.linspace(15, 50, 6))
_RADII = np.geomspace(0.72, 1.3, 20)
"""In lengths of the leaf's edge, which may run on into a jamb or be cut short."""
_ASPECTS = (1.0, 0.88, 0.78, 1.12)
"""Of the doorway to the leaf. Drawing programs stretch the symbol to fit."""
_MOST_LEAVES = 6000
_MOST_MISS = 0.022
"""Of the radius."""


def find_doors(
    mask: np.ndarray, edges: FloatArray, radii_px: tuple[float, float], *, strictly: bool = False
) -> FloatArray:
    """(n, 3, 2): the hinge, the tip of the open leaf, and the other end of the arc.

    If `strictly`, only those with nothing drawn in or near their swing, which little else resembles.
    """
    length = lengths_of(edges)
    edges = edges[(length > max(0.7 * radii_px[0], 0.8 * SMALLEST_PX)) & (length < 1.4 * radii_px[1])]
    # A letter or a chair stands alone, but a door hangs on something larger, if not always quite touching it.
    joined = mask if strictly else cv2.dilate(mask, square(0.4 * radii_px[0]))
    _, labels, stats, _ = cv2.connectedComponentsWithStats(joined)
    owner = sampled(labels, spots_along(edges, 5) + 0.7 * normals_to(edges)[:, None]).max(axis=1, initial=0)
    edges = edges[stats[owner, 2:4].max(axis=1, initial=0) > (4.0 if strictly else 2.2) * lengths_of(edges)]
    clear_px = cv2.distanceTransform(1 - mask, cv2.DIST_L2, 3)
    leaves = np.concatenate([edges, edges[:, ::-1]])
    shut = np.tile(-normals_to(edges), (2, 1))
    length = lengths_of(leaves)
    on_arc = leaves[:, 1] + length[:, None] * (0.3 * shut - 0.04 * directions_of(leaves))
    likely = np.flatnonzero(sampled(clear_px, on_arc) < 1.5 + 0.08 * length)
    likely = likely[np.argsort(-length[likely])[:_MOST_LEAVES]]
    if len(likely) == 0:
        return np.zeros((0, 3, 2))
    found = [
        _swings(clear_px, leaves[some], shut[some], aspect, 0.12 if strictly else 0.4)
        for some in np.array_split(likely, len(likely) // 2000 + 1)
        for aspect in _ASPECTS
    ]
    doors, miss = (np.concatenate(each) for each in zip(*found, strict=True))
    radius = radii_of(doors)
    is_sized = (radius >= max(radii_px[0], SMALLEST_PX)) & (radius <= radii_px[1])
    return _distinct(doors[is_sized][np.argsort(miss[is_sized])])


def radii_of(doors: FloatArray) -> FloatArray:
    return lengths_of(doors[:, ::2])


def _swings(
    clear_px: np.ndarray, leaves: FloatArray, shut: FloatArray, aspect: float, most_inked: float
) -> tuple[FloatArray, FloatArray]:
    """Those of the leaves, from hinge to tip, that have an arc towards `shut`; and how far each is off the ink."""
    along = directions_of(leaves)
    spokes = np.cos(_ANGLES)[:, None] * along[:, None] + aspect * np.sin(_ANGLES)[:, None] * shut[:, None]
    radii = lengths_of(leaves)[:, None] * _RADII
    # The edge stops short of the arc's middle by half a pen, and the leaf's middle is behind its edge.
    tips = leaves[:, 1] + 1.5 * along - shut
    hinges = tips[:, None] - radii[..., None] * along[:, None]
    off_px = sampled(clear_px, hinges[:, :, None] + radii[..., None, None] * spokes[:, None])
    best = (off_px.mean(axis=2) / radii).argmin(axis=1)
    each = np.arange(len(leaves))
    hinge = hinges[each, best]
    radius = radii[each, best]
    off_px = off_px[each, best]
    is_door = np.quantile(off_px, 0.85, axis=1) <= np.maximum(1.0, 1.5 * _MOST_MISS * radius)
    is_door &= off_px.mean(axis=1) <= np.maximum(0.4, _MOST_MISS * radius)
    # Among hatching or text any curve finds ink.
    for share in (0.5, 0.75, 1.25):
        ring = hinge[:, None] + share * radius[:, None, None] * spokes[:, 2:-1]
        is_inked = sampled(clear_px, ring) < np.maximum(0.5, 0.04 * radius[:, None])
        is_door &= is_inked.mean(axis=1) < most_inked
    # The back of a chair and the rim of a basin curve on past the leaf.
    beyond = np.cos(_BEYOND)[:, None] * along[:, None] + aspect * np.sin(_BEYOND)[:, None] * shut[:, None]
    is_inked = sampled(clear_px, hinge[:, None] + radius[:, None, None] * beyond) < 1 + 0.04 * radius[:, None]
    is_door &= is_inked.mean(axis=1) < 0.35 + 2 * most_inked
    doors = np.stack([hinge, tips, hinge + aspect * radius[:, None] * shut], axis=1)
    return doors[is_door], (off_px.mean(axis=1) / radius + 0.05 * abs(1 - aspect))[is_door]


def _distinct(doors: FloatArray) -> FloatArray:
    """The first of those that share an arc. A door with a threshold is found from that too."""
    middles = shapely.points(doors[:, 0] + np.sqrt(0.5) * (doors[:, 1:] - doors[:, :1]).sum(axis=1))
    one, other = shapely.STRtree(middles).query(middles, "dwithin", 0.2 * radii_of(doors))
    return doors[~np.isin(np.arange(len(doors)), one[one > other])]


def arc_of(door: FloatArray) -> FloatArray:
    """A true quarter circle, as wide as the doorway."""
    spokes = door[1:] - door[0]
    spokes *= np.hypot(*spokes[1]) / np.linalg.norm(spokes, axis=1, keepdims=True)
    angles = np.linspace(0, np.pi / 2, 9)[:, None]
    return np.asarray(door[0] + np.cos(angles) * spokes[0] + np.sin(angles) * spokes[1])
