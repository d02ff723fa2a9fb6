"""Which lines run side by side as the faces of a wall do, and not as stairs, tiles or rafters."""

from typing import NamedTuple

import numpy as np
import shapely

from raymap.arrays import BoolArray, FloatArray, IntArray
from raymap.drafting.segments import check_density, cross, directions_of, lengths_of, normals_to

_PIECE_M = 0.8
_MOST_PIECES = 150_000
_SHORTEST_M = 0.15
_MOST_SINE = 0.1
_SAME_LINE_M = 0.015
_THINNEST_M = 0.045
_USUAL_THIN_M = 0.09
_THICKEST_M = 0.55
_REACH_M = 0.72
_TREAD_M = 0.2
_WIDEST_OPENING_M = 7.0
_IN_LINE_M = 0.3


class Faces(NamedTuple):
    """For each piece of line."""

    wall_m: FloatArray
    """The length of wall that it stands for: its own, shared with the other lines of that wall. Or else 0."""
    is_crowded: BoolArray
    """Whether it is one of many parallel lines."""


def pieces_of(segments: FloatArray, longest_m: float = _PIECE_M) -> tuple[FloatArray, IntArray]:
    """Short pieces of the segments, and the segment that each is from."""
    length_m = lengths_of(segments)
    counts = np.ceil(length_m / max(longest_m, length_m.sum() / _MOST_PIECES)).astype(int)
    owner = np.repeat(np.arange(len(segments)), counts)
    step = np.arange(len(owner)) - np.repeat(counts.cumsum() - counts, counts)
    shares = (step[:, None] + [0, 1]) / counts[owner, None]
    start = segments[owner, :1]
    return start + shares[..., None] * (segments[owner, 1:] - start), owner


def parallels(pieces: FloatArray, others: FloatArray, reach_m: float) -> tuple[IntArray, FloatArray]:
    """The distinct parallel lines abreast of the middle of each piece: that piece, and how far left of it they are."""
    middle = pieces.mean(axis=1)
    probes = middle[:, None] + normals_to(pieces)[:, None] * [[-reach_m], [reach_m]]
    is_long = lengths_of(pieces) >= _SHORTEST_M
    others = others[lengths_of(others) >= _SHORTEST_M]
    tree = shapely.STRtree(shapely.linestrings(others))
    cuts = shapely.linestrings(probes[is_long])
    stride = len(cuts) // 100 + 1
    check_density(stride * tree.query(cuts[::stride]).shape[1], reach_m)
    piece, other = tree.query(cuts)
    piece = np.flatnonzero(is_long)[piece]
    along = directions_of(pieces)[piece]
    offset = others[other] - middle[piece, None]
    ahead_m = (offset * along[:, None]).sum(axis=-1)
    left_m = cross(along, offset.mean(axis=1))
    is_abreast = (ahead_m.prod(axis=1) <= 1e-9) & (np.abs(left_m) <= reach_m)
    is_abreast &= np.abs(cross(along, directions_of(others)[other])) < _MOST_SINE
    is_abreast &= np.abs(left_m) > _SAME_LINE_M
    order = np.flatnonzero(is_abreast)[np.lexsort((left_m[is_abreast], piece[is_abreast]))]
    piece = piece[order]
    left_m = left_m[order]
    is_new = (np.diff(piece, prepend=-1) != 0) | (np.diff(left_m, prepend=0.0) > _SAME_LINE_M)
    return piece[is_new], left_m[is_new]


def faces_among(pieces: FloatArray, others: FloatArray | None = None) -> Faces:
    """Pieces pair up with each other, and with any `others`."""
    count = len(pieces)
    piece, left_m = parallels(
        pieces, pieces if others is None else np.concatenate([pieces, others]), _REACH_M
    )
    mates = np.bincount(piece, minlength=count)
    leftmost_m = np.zeros(count)
    rightmost_m = np.zeros(count)
    nearest_m = np.full(count, np.inf)
    np.maximum.at(leftmost_m, piece, left_m)
    np.minimum.at(rightmost_m, piece, left_m)
    np.minimum.at(nearest_m, piece, np.abs(left_m))
    width_m = leftmost_m - rightmost_m
    is_crowded = (width_m > _REACH_M) & (mates >= 3)
    # The lines of a wall are at uneven steps, and so are those of two walls with a narrow gap between.
    is_crowded &= (nearest_m * (mates + 1) > 0.7 * width_m) | (mates > 5)
    is_crowded &= np.minimum(leftmost_m, -rightmost_m) > _TREAD_M
    is_face = (width_m >= _THINNEST_M) & (width_m <= _THICKEST_M)
    # A wall's face may also have a counter or a cupboard before it.
    is_face |= (mates == 2) & (nearest_m >= _THINNEST_M) & (nearest_m < 0.4 * width_m)
    # The first and last treads of a stair have neighbours on one side only, at even steps.
    is_end_tread = (mates == 2) & (nearest_m > _TREAD_M) & (np.abs(width_m - 2 * nearest_m) < 0.02)
    is_face &= ~is_end_tread
    # Rails, frames and panes are thinner than most walls.
    weight = is_face * np.clip(width_m / _USUAL_THIN_M, 0.0, 1.0) ** 2
    return Faces(weight * lengths_of(pieces) / (mates + 1), is_crowded | is_end_tread)


def bridges(pieces: FloatArray, walls: FloatArray) -> BoolArray:
    """Which pieces have wall in line with them both ways, as a window in its gap has."""
    along = directions_of(pieces)
    middle = pieces.mean(axis=1)
    probes = middle[:, None] + along[:, None] * [[-_WIDEST_OPENING_M], [_WIDEST_OPENING_M]]
    tree = shapely.STRtree(shapely.linestrings(walls))
    piece, wall = tree.query(shapely.linestrings(probes), "dwithin", _IN_LINE_M)
    is_parallel = np.abs(cross(along[piece], directions_of(walls)[wall])) < _MOST_SINE
    ahead_m = ((walls[wall].mean(axis=1) - middle[piece]) * along[piece]).sum(axis=1)
    gap_m = np.zeros(len(pieces))
    for way in (-1, 1):
        nearest_m = np.full(len(pieces), np.inf)
        is_that_way = is_parallel & (way * ahead_m >= 0)
        np.minimum.at(nearest_m, piece[is_that_way], way * ahead_m[is_that_way])
        gap_m += nearest_m
    return gap_m <= _WIDEST_OPENING_M
