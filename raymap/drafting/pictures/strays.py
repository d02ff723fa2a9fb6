"""What looks like a wall and is none: tiles, the leaves of doors, a sheet's frame, and whatever stands apart."""

import numpy as np
import shapely

from raymap.arrays import BoolArray, FloatArray
from raymap.drafting.pairing import parallels, pieces_of
from raymap.drafting.pictures.network import LONG_M, WIDEST_OPENING_M, Network
from raymap.drafting.raster import Raster

_BESIDE_M = 0.8
"""Dimensions stand further off a building than this."""
_LARGEST_TILE_M = 1.3


def are_indoors(segments: FloatArray, walls: FloatArray) -> BoolArray:
    raster = Raster(walls)
    return raster.at(raster.near(raster.inside(raster.inked(walls), 5.0), 0.5), segments)


def are_fences(net: Network, is_wall: BoolArray) -> BoolArray:
    """Walls that stand clear all round more walls than they are. They may be a facade, or the edge of the plot."""
    is_fence = np.zeros(net.count, bool)
    groups = sorted(net.groups(is_wall), key=lambda group: -net.length_m[group].sum())
    for group in groups[1:]:
        is_fence[group] = net.hull(group).contains(net.hull(groups[0]))
    return is_fence


def are_in_grid(lines: FloatArray) -> BoolArray:
    """Whether each has a parallel line as near on its left as on its right, as treads and tiles have."""
    line, left_m = parallels(lines, lines, _LARGEST_TILE_M)
    is_apart = np.abs(left_m) > 0.2
    nearest_m = np.full((2, len(lines)), np.inf)
    np.minimum.at(nearest_m, ((left_m[is_apart] > 0).astype(int), line[is_apart]), np.abs(left_m[is_apart]))
    return np.asarray(np.isclose(nearest_m[0], nearest_m[1], rtol=0.08) & np.isfinite(nearest_m[0]))


def are_crowded(net: Network) -> BoolArray:
    """Whether each has parallel lines close by on both sides, for most of its length."""
    pieces, owner = pieces_of(net.strips.ends, 1.0)
    piece, left_m = parallels(pieces, net.strips.ends[net.length_m > 0.6], 0.7)
    left, right = (np.bincount(piece, side, len(pieces)) for side in (left_m > 0, left_m < 0))
    is_between = np.bincount(owner, np.minimum(left, right) > 0) > 0.6 * np.bincount(owner)
    return np.asarray(is_between | are_in_grid(net.strips.ends))


def are_leaves(net: Network, doors: FloatArray, pixel_m: float) -> BoolArray:
    """What lies within a door's swing, and is no wall that the door opens against."""
    corners = np.concatenate([doors, doors[:, 1:2] + doors[:, 2:] - doors[:, :1]], axis=1)
    swings = shapely.buffer(shapely.polygons(corners[:, [0, 1, 3, 2]]), 0.18)
    is_within = np.isin(np.arange(net.count), shapely.STRtree(net.lines).query(swings, "covers")[1])
    return np.asarray(is_within & (net.strips.width_m < 0.08 + pixel_m))


def are_frame(net: Network, size_m: FloatArray) -> BoolArray:
    """The border of a sheet runs along the picture's edges, and little but its title block meets it."""
    ends = net.strips.ends
    axis = np.abs(net.direction).argmax(axis=1)
    across = ends.mean(axis=1)[np.arange(net.count), 1 - axis] / size_m[1 - axis]
    is_side = (net.length_m > 0.75 * size_m[axis]) & (np.abs(across - 0.5) > 0.4)
    is_frame = np.zeros(net.count, bool)
    if is_side.sum() < 2:
        return is_frame
    is_long = net.length_m > 1.0
    for group in net.groups(is_long, across_openings=False):
        is_frame[group] = is_side[group].any()
    rest = is_long & ~is_frame
    inner_m = net.length_m[is_frame & ~is_side].sum()
    is_sheet = net.hull(rest).area > 0.1 * size_m.prod()
    is_sheet &= net.length_m[rest].sum() > max(inner_m, 0.4 * net.length_m[is_side].sum())
    # The outer wall of a tightly cropped hall is drawn as its other walls are, or more heavily.
    is_sheet &= (
        net.strips.is_band[is_side].mean() < 0.5
        or inner_m < 0.05 * net.length_m[rest].sum()
        or (
            net.strips.is_band[rest] @ net.length_m[rest]
            > 2 * (net.strips.is_band & is_frame & ~is_side) @ net.length_m
        )
    )
    return is_frame & bool(is_sheet)


def without_islands(
    net: Network, is_wall: BoolArray, is_usual: BoolArray, style: str
) -> tuple[BoolArray, list[FloatArray]]:
    """Without titles, legends and scale bars outside the building, and furniture that stands free in it."""
    groups = net.groups(is_wall)
    if not groups:
        return is_wall, []
    hulls = np.array([net.hull(group) for group in groups], object)
    sizes = np.sqrt(shapely.area(hulls)) + [net.length_m[group].sum() for group in groups]
    largest = sizes.argmax()
    is_plan = (sizes > 0.2 * sizes.max()) & (shapely.area(hulls) > 0.08 * hulls[largest].area)
    clear = np.array([np.average(net.strips.clear[group], weights=net.length_m[group]) for group in groups])
    is_plan &= clear > 0.5 * clear[largest]
    is_plan[largest] = True
    outline = shapely.union_all(hulls[is_plan]).buffer(_BESIDE_M)
    main = net.strips.ends[
        np.concatenate([group for group, is_whole in zip(groups, is_plan, strict=True) if is_whole])
    ]
    is_indoors = are_indoors(net.strips.ends, main)
    core = outline.buffer(-WIDEST_OPENING_M)
    is_kept = np.zeros(net.count, bool)
    for group, hull, is_whole, own_clear in zip(groups, hulls, is_plan, clear, strict=True):
        length_m = net.length_m[group]
        is_wall_like = np.average(is_usual[group], weights=length_m) > 0.5 and length_m.sum() > 1.8
        if style != "filled":
            has_door = net.leads_to_door[group].any() and length_m.sum() > 2 * LONG_M
            is_wall_like = has_door or (
                is_wall_like and length_m.max() > (1.5 if own_clear > 0.45 else 1.6 * LONG_M)
            )
        # No furniture is that long, but for rows of seats, which have no room beside them.
        if hull.length > 4 * LONG_M and hull.area < 0.6 * hull.length and net.strips.is_band[group].any():
            is_wall_like |= own_clear > 0.25 or not core.intersects(hull)
        is_in = outline.intersects(hull) if hull.length > 2 * LONG_M else is_indoors[group].any()
        is_kept[group] = is_whole or (is_wall_like and is_in)
    plans = shapely.get_parts(shapely.union_all(shapely.buffer(hulls[is_plan], 1.0)))
    return is_kept, list(shapely.bounds(plans))
