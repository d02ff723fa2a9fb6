"""What the shapes of lines say of them: whether they cross walls, end loose, or close a wall's outline."""

import numpy as np
import shapely

from raymap.arrays import BoolArray, FloatArray
from raymap.drafting.segments import directions_of, groups_of, lengths_of

LARGEST_FURNITURE_M = 3.5

_LARGEST_COLUMN_M = 1.2
_THICKEST_PIER_M = 0.65
_MOST_PIER_LINES = 12


def crossings(pieces: FloatArray, wall_pieces: FloatArray) -> int:
    """How often the lines run on through a wall, as routes, axes and beams do."""
    walls = shapely.STRtree(shapely.linestrings(wall_pieces))
    longer = pieces + directions_of(pieces)[:, None] * [[-0.15], [0.15]]
    piece, wall = walls.query(shapely.linestrings(longer), "crosses")
    spots = shapely.centroid(shapely.intersection(shapely.linestrings(longer[piece]), walls.geometries[wall]))
    beyond = shapely.get_coordinates(spots)[:, None] + directions_of(pieces)[piece, None] * [
        [-0.6],
        [0.6],
    ]
    own = shapely.STRtree(shapely.linestrings(pieces))
    is_inked = np.zeros(2 * len(beyond), bool)
    is_inked[own.query(shapely.points(beyond.reshape(-1, 2)), "dwithin", 0.02)[0]] = True
    return len(np.unique(piece[is_inked.reshape(-1, 2).all(axis=1)]))


def loose_share(pieces: FloatArray, others: FloatArray | None = None) -> float:
    """How many of the lines' ends touch nothing, for each 10 m of line, up to 1. Axes and leaders end so."""
    lines = shapely.linestrings(pieces if others is None else np.concatenate([pieces, others]))
    end = shapely.STRtree(lines).query(shapely.points(pieces.reshape(-1, 2)), "dwithin", 0.05)[0]
    loose = np.count_nonzero(np.bincount(end, minlength=2 * len(pieces)) < 2)
    return float(min(loose / max(lengths_of(pieces).sum() / 2.5, 1e-9), 1.0))


def hull_m2(pieces: FloatArray) -> float:
    return float(shapely.convex_hull(shapely.linestrings(pieces.reshape(-1, 2))).area) if len(pieces) else 0.0


def are_masonry(shapes: np.ndarray, is_own: BoolArray) -> BoolArray:
    """Long closed outlines that are far from compact, however thick in places."""
    closed = np.flatnonzero(is_own & shapely.is_closed(shapes) & (shapely.get_num_coordinates(shapes) > 5))
    areas_m2 = np.array([shapely.Polygon(shapes[each].coords).area for each in closed])
    length_m = shapely.length(shapes[closed])
    is_narrow = areas_m2 < 0.04 * length_m**2
    return np.isin(np.arange(len(shapes)), closed[is_narrow & (length_m > 2 * LARGEST_FURNITURE_M)])


def with_caps(shapes: np.ndarray, is_face: BoolArray, is_own: BoolArray, with_columns: bool) -> BoolArray:
    """The faces, and the chains of short lines that close their ends or go round a pier."""
    size_m = np.ptp(shapely.bounds(shapes).reshape(-1, 2, 2), axis=1).max(axis=1)
    short = np.flatnonzero(is_own & ~is_face & (size_m <= _LARGEST_COLUMN_M))
    faces = shapely.STRtree(shapes[is_face])
    ends = np.column_stack(
        [shapely.get_point(shapes[short], 0), shapely.get_point(shapes[short], -1)]
    ).ravel()
    is_on_face = np.isin(np.arange(len(ends)), faces.query(ends, "dwithin", 0.02)[0])
    end, met = shapely.STRtree(shapes[short]).query(ends, "dwithin", 0.02)
    is_kept = np.ones(len(short), bool)
    for _ in range(_MOST_PIER_LINES):  # Loose ends fall away one by one.
        is_held = is_on_face | np.repeat(shapely.is_closed(shapes[short]), 2)
        is_held[end[is_kept[met] & (met != end // 2)]] = True
        is_kept &= is_held.reshape(-1, 2).all(axis=1)
    is_taken = is_face.copy()
    links = np.array([end // 2, met])
    for chain in groups_of(links[:, is_kept[links].all(axis=0)], len(short)):
        lines = short[chain[is_kept[chain]]]
        if len(lines) == 0 or len(lines) > _MOST_PIER_LINES:
            continue
        is_small = np.ptp(shapely.get_coordinates(shapes[lines]), axis=0).max() <= _LARGEST_COLUMN_M
        is_column = with_columns and is_small and len(lines) <= 4 and size_m[lines].max() < _THICKEST_PIER_M
        is_taken[lines] = is_column or len(faces.query(shapes[lines], "dwithin", 0.02)[0]) > 0
    return is_taken
