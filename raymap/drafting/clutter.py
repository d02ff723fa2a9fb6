"""What is drawn among the walls but is none: exploded hatching, stairs, ticks, and the cross over a void."""

import numpy as np
import shapely

from raymap.arrays import BoolArray, FloatArray, IntArray
from raymap.drafting.pairing import bridges, faces_among, pieces_of
from raymap.drafting.segments import cross, directions_of, lengths_of, segments_of

_LONGEST_HATCH_M = 1.5
_LEAST_HATCH_LINES = 30
_LONGEST_TREAD_M = 6.0
_SHORTEST_DIAGONAL_M = 1.0


def are_clutter(lines: np.ndarray) -> BoolArray:
    """For lines in metres."""
    is_clutter = np.zeros(len(lines), bool)
    segments, owner = segments_of(lines)
    if len(segments) == 0:
        return is_clutter
    is_alone = np.bincount(owner)[owner] == 1
    is_oblique = is_alone & _are_oblique(segments)
    hatching = owner[is_oblique & (lengths_of(segments) < _LONGEST_HATCH_M)]
    is_clutter[hatching] = len(hatching) >= _LEAST_HATCH_LINES
    diagonals = is_alone & (lengths_of(segments) > _SHORTEST_DIAGONAL_M)
    is_clutter[owner[diagonals][_are_crosses(segments[diagonals], is_oblique[diagonals])]] = True
    is_clutter[owner[_ticks(segments, is_alone & (lengths_of(segments) < _LONGEST_HATCH_M))]] = True

    rest = ~is_clutter[owner]
    pieces, segment = pieces_of(segments[rest])
    line = owner[rest][segment]
    crowded_m = np.bincount(line, lengths_of(pieces) * faces_among(pieces).is_crowded, len(lines))
    length_m = shapely.length(lines)
    return np.asarray(is_clutter | ((crowded_m > 0.8 * length_m) & (length_m < _LONGEST_TREAD_M)))


def _ticks(segments: FloatArray, is_short: BoolArray) -> IntArray:
    """Short strokes across a long line that end in the open both ways, as mark a door or a dimension."""
    short = np.flatnonzero(is_short)
    lines = shapely.linestrings(segments)
    tree = shapely.STRtree(lines)
    end = tree.query(shapely.points(segments[short].reshape(-1, 2)), "dwithin", 0.02)[0]
    short = short[np.bincount(end // 2, minlength=len(short)) == 2]
    own, other = tree.query(lines[short], "crosses")
    is_long = lengths_of(segments) > _LONGEST_HATCH_M
    short = short[own[is_long[other]]]
    # A stub between two doors has its wall in line with it.
    return np.asarray(short[~bridges(segments[short], pieces_of(segments[is_long])[0])])


def _are_oblique(segments: FloatArray) -> BoolArray:
    """Whether each runs neither along nor square to any long wall, other than the likes of itself."""
    length_m = lengths_of(segments)
    degrees = np.degrees(np.arctan2(*directions_of(segments).T[::-1])).round().astype(int) % 90
    long_m = np.bincount(degrees, length_m * (length_m > _LONGEST_HATCH_M), 90)
    long_m = np.sum([np.roll(long_m, step) for step in range(-2, 3)], axis=0)
    return np.asarray(long_m[degrees] < 0.15 * length_m[length_m > _LONGEST_HATCH_M].sum())


def _are_crosses(segments: FloatArray, is_oblique: BoolArray) -> BoolArray:
    middles = shapely.points(segments.mean(axis=1))
    length_m = lengths_of(segments)
    one, other = shapely.STRtree(middles).query(middles, "dwithin", 0.03 * length_m)
    direction = directions_of(segments)
    sine = np.abs(cross(direction[one], direction[other]))
    # Walls cross at right angles.
    is_cross = (sine > 0.2) & ((sine < 0.995) | is_oblique[one])
    is_cross &= np.abs(length_m[one] - length_m[other]) < 0.05 * length_m[one]
    return np.isin(np.arange(len(segments)), one[is_cross])
