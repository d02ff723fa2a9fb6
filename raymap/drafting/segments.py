"""Arrays of line segments (n, 2, 2), and the plan geometry that the other steps share."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from raymap.arrays import FloatArray, IntArray
from raymap.errors import InputError
from raymap.site.elements import Wall

MOST_NEAR_PAIRS = 20_000_000


def cross(a: FloatArray, b: FloatArray) -> FloatArray:
    return np.asarray(a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0])


def lengths_of(segments: FloatArray) -> FloatArray:
    return np.asarray(np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1))


def directions_of(segments: FloatArray) -> FloatArray:
    return np.asarray((segments[:, 1] - segments[:, 0]) / lengths_of(segments)[:, None])


def normals_to(segments: FloatArray) -> FloatArray:
    """To the left of each."""
    return np.asarray(directions_of(segments) @ [[0.0, 1.0], [-1.0, 0.0]])


def ends_of(walls: Sequence[Wall]) -> FloatArray:
    return np.array([(wall.start, wall.end) for wall in walls], float).reshape(-1, 2, 2)


def thicknesses_of(walls: Sequence[Wall]) -> FloatArray:
    """Zero for a wall that is one line."""
    return np.array([wall.thickness_m or 0.0 for wall in walls], float)


def bodies_of(walls: Sequence[Wall], margin_m: float = 1e-6, cap_style: str = "flat") -> np.ndarray:
    lines = shapely.linestrings(ends_of(walls))
    return np.asarray(shapely.buffer(lines, thicknesses_of(walls) / 2 + margin_m, cap_style=cap_style))


def segments_of(lines: Any) -> tuple[FloatArray, IntArray]:
    """The segments of an array of lines or rings, and the index of the line that each is from."""
    corners, owner = shapely.get_coordinates(lines, return_index=True)
    segments = np.stack([corners[:-1], corners[1:]], axis=1)
    real = (owner[:-1] == owner[1:]) & (segments[:, 0] != segments[:, 1]).any(axis=1)
    return segments[real], owner[:-1][real]


def segments_in(shapes: Any) -> FloatArray:
    """The segments of lines and of the outlines of areas."""
    parts = shapely.get_parts(shapely.get_parts(np.array(shapes, object)))
    is_area = shapely.get_dimensions(parts) == 2
    return segments_of(np.concatenate([parts[~is_area], shapely.get_rings(parts[is_area])]))[0]


def polygons_of(shape: Any) -> np.ndarray:
    """The polygons in a geometry or an array of them, without any lines and points."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return np.asarray(parts[(shapely.get_type_id(parts) == 3) & ~shapely.is_empty(parts)])


def grown(shape: Any, by_m: float) -> Any:
    """With its corners kept sharp."""
    with np.errstate(
        divide="ignore", invalid="ignore"
    ):  # GEOS divides by zero at a straight corner, and copes.
        return shapely.buffer(shape, by_m, join_style="mitre")


def box_of(shape: Any) -> tuple[FloatArray, float]:
    """The long axis (2, 2) of the smallest rectangle round a shape, and that rectangle's width."""
    points = shapely.get_coordinates(shapely.convex_hull(shape))
    origin = points[0]
    sides = np.diff(points, axis=0)
    sides = sides[sides.any(axis=1)]
    if len(sides) == 0:
        return np.array([origin, origin]), 0.0
    along = sides / np.linalg.norm(sides, axis=1, keepdims=True)
    frames = np.stack([along, along @ [[0.0, 1.0], [-1.0, 0.0]]], axis=1)
    local = frames @ (points - origin).T
    sizes = np.ptp(local, axis=2)
    # By perimeter, not area: a door's quarter circle has the same area in its square and along its chord.
    best = sizes.sum(axis=1).argmin()
    middle = origin + (local[best].min(axis=1) + sizes[best] / 2) @ frames[best]
    half = frames[best, sizes[best].argmax()] * sizes[best].max() / 2
    return np.array([middle - half, middle + half]), float(sizes[best].min())


def groups_of(pairs: IntArray, count: int) -> list[IntArray]:
    """The items that the pairs (2, n) link together, in order of their first member."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    if count == 0:
        return []
    links = coo_array((np.ones(pairs.shape[1], bool), tuple(pairs)), shape=(count, count))
    label = connected_components(links, directed=False)[1]
    return np.split(np.argsort(label, kind="stable"), np.cumsum(np.bincount(label))[:-1])


def listed_by_first(pairs: IntArray, count: int) -> list[list[int]]:
    lists: list[list[int]] = [[] for _ in range(count)]
    for one, other in pairs.T.tolist():
        lists[one].append(other)
    return lists


def without(areas: np.ndarray, cutters: np.ndarray) -> np.ndarray:
    """Each area, less all the cutters."""
    nearby = listed_by_first(shapely.STRtree(cutters).query(areas, predicate="intersects"), len(areas))
    rests = [
        area.difference(shapely.union_all(cutters[near])) for area, near in zip(areas, nearby, strict=True)
    ]
    return np.array(rests, object)


def near_pairs(shapes: np.ndarray, within_m: float) -> IntArray:
    """(2, n), in both orders, and each shape with itself."""
    tree, stride = shapely.STRtree(shapes), len(shapes) // 100 + 1
    check_density(stride * tree.query(shapes[::stride], "dwithin", within_m).shape[1], within_m)
    return np.asarray(tree.query(shapes, "dwithin", within_m))


def check_density(pairs: int, within_m: float) -> None:
    if pairs > MOST_NEAR_PAIRS:
        raise InputError(
            f"its lines lie too densely to be walls: over {MOST_NEAR_PAIRS:,} pairs are within {within_m:.2g} m. "
            "Check their unit (--units) and layers (--wall-layers)."
        )


class Facing(NamedTuple):
    """Stretches over which two segments run side by side. `one` is the longer of each pair."""

    one: IntArray
    other: IntArray
    near: FloatArray
    """(n, 2, 2), on `one`."""
    far: FloatArray
    """(n, 2, 2), straight across on `other`."""
    gaps: FloatArray
    """(n, 2), at both ends. Positive where `other` is on the left."""


def facing_stretches(segments: FloatArray, within: float, most_sine: float) -> Facing:
    lines, length, direction = shapely.linestrings(segments), lengths_of(segments), directions_of(segments)
    one, other = near_pairs(lines, within)
    rank = length.argsort(kind="stable").argsort()
    alike = (rank[one] > rank[other]) & (np.abs(cross(direction[one], direction[other])) <= most_sine)
    one, other = one[alike], other[alike]
    start, along = segments[one, :1], direction[one, None]
    offset = segments[other] - start
    ahead, aside = (offset * along).sum(axis=-1), cross(along, offset)
    span = np.sort(ahead, axis=1).clip(0.0, length[one, None])
    gaps = aside[:, :1] + (span - ahead[:, :1]) * np.diff(aside) / np.diff(ahead)
    near = start + span[..., None] * along
    far = near + gaps[..., None] * (along @ [[0.0, 1.0], [-1.0, 0.0]])
    real = (
        (np.diff(span)[:, 0] > 1e-4 * within) & (gaps.prod(axis=1) > 0) & (np.abs(gaps).max(axis=1) <= within)
    )
    return Facing(one[real], other[real], near[real], far[real], gaps[real])


def areas_between(near: FloatArray, far: FloatArray) -> np.ndarray:
    return np.asarray(shapely.polygons(np.concatenate([near, far[:, ::-1]], axis=1)))
