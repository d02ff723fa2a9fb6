"""Which strips are walls.

The long ones show how this plan draws a wall. A short one must look like them and meet them, or close a room.
"""

from typing import NamedTuple

import numpy as np
import shapely

from raymap.arrays import BoolArray, FloatArray
from raymap.drafting.pairing import parallels
from raymap.drafting.pictures.network import WIDEST_OPENING_M, Candidates, Network
from raymap.drafting.raster import Raster

SOLID = 0.85
"""The share of a filled wall that is inked."""

_LONG_M = 3.0
"""Longer than furniture."""
_USUAL_SHARE = 0.07
_CLEAR_SHARE = 0.35
_DEEPEST_FURNITURE_M = 1.05
_WIDEST_GLAZING_M = 24.0
_LARGEST_TILE_M = 1.3
_MOST_ROUNDS = 25


class Choice(NamedTuple):
    is_wall: BoolArray
    is_spare: BoolArray
    """Left out, but the likeliest to be walls after all."""
    style: str
    """"filled", "double" or "single"."""
    unsure_m: float
    """The length of what was taken on weak signs, or left out in spite of strong ones."""
    plans: list[FloatArray]
    """The bounds of the large groups of walls, which stand apart."""


def choose(strips: Candidates, doors: FloatArray, size_m: FloatArray, pixel_m: float) -> Choice:
    """`doors` are as `find_doors` gives them, and `size_m` is the picture's."""
    net = Network(strips, doors, pixel_m)
    length_m = net.length_m
    is_usable = ~_are_leaves(net, doors, pixel_m) & ~_are_frame(net, size_m)
    is_band = strips.is_band & is_usable
    is_line = ~strips.is_band & is_usable & ~_are_crowded(net)
    run_m = net.run_lengths_m(is_band)
    is_long = is_band & (
        (length_m >= _LONG_M) | (run_m >= np.where(strips.clear > _CLEAR_SHARE, 1, 4) * _LONG_M)
    )
    tied_lines = _without_loose(net, is_line & (length_m > 0.8), is_band)
    if length_m[is_long].sum() < 0.2 * length_m[tied_lines & (length_m > _LONG_M)].sum():
        style = "single"
        is_wall = _single_lines(net, tied_lines | is_long, is_line | is_band)
        is_usual = np.ones(net.count, bool)
    else:
        style, is_wall, is_usual = _sure_bands(net, is_band, is_long)
        is_wall = _grown(net, is_wall, is_band, is_line, is_usual, style == "filled")
        is_wall &= ~_are_furniture(net, is_wall, style == "filled")
    is_wall, plans = _without_islands(net, is_wall, is_usual, style)
    if is_wall.any():
        is_wall |= _glazing(net, is_wall, is_band | is_line)
    is_spare = net.not_beside(is_usable & ~is_wall & (length_m > 0.6), is_wall, 0.3)
    is_held = net.ties(is_wall).touches
    is_weak = is_wall & (~is_usual | ((strips.clear < 0.2) & (style != "filled")))
    is_strong = is_spare & (length_m > 2.0) & (is_held.all(axis=1) | (is_band & is_held.any(axis=1)))
    return Choice(is_wall, is_spare, style, float(length_m[is_weak | is_strong].sum()), plans)


def _sure_bands(net: Network, is_band: BoolArray, is_long: BoolArray) -> tuple[str, BoolArray, BoolArray]:
    """The plan's style, the strips that are walls at first sight, and those that look like them."""
    strips = net.strips
    length_m = net.length_m
    is_solid = is_band & (strips.fill > SOLID)
    is_plain = is_long & ((length_m >= _LONG_M) | (strips.clear > _CLEAR_SHARE))
    solid_share = length_m[is_plain & is_solid].sum() / max(length_m[is_plain].sum(), 1e-9)
    is_heavy = is_plain & is_solid & (strips.width_m > 0.1)
    is_mostly_filled = solid_share > 0.6
    is_filled = is_mostly_filled or (
        length_m[is_heavy].sum() > 0.2 * length_m[is_plain].sum()
        and _hull(net, is_heavy).area > 0.7 * _hull(net, is_plain).area
    )
    is_model = is_long & (is_solid | (not is_filled))
    # Rows of seats and desks are long too, but each stands alone.
    groups = net.groups(is_model)
    longest_m = max((length_m[group].sum() for group in groups), default=0.0)
    is_joined = np.zeros(net.count, bool)
    for group in groups:
        is_joined[group] = length_m[group].sum() > 0.2 * longest_m
    support = net.support(is_joined)
    is_usual = support > _USUAL_SHARE
    if not is_filled:
        return "double", is_model & ((support > 0.03) | (length_m > 1.5 * _LONG_M)), is_usual
    width_m, tone = (
        np.quantile(each[is_joined], share, weights=length_m[is_joined], method="inverted_cdf")
        for each, share in ((strips.width_m, 0.15), (strips.tone, 0.5))
    )
    is_usual |= is_solid & (strips.width_m > width_m) & (np.abs(strips.tone - tone) < 0.12)
    is_sure = is_solid & is_usual & (is_model | (strips.width_m > 0.1) | (strips.clear > _CLEAR_SHARE))
    if not is_mostly_filled:  # Only the bearing walls are.
        is_sure |= is_plain & (strips.clear > 0.5) & (strips.width_m > 0.075)
    return "filled", is_sure | (is_model & (length_m > 1.5 * _LONG_M)), is_usual


def _hull(net: Network, chosen: np.ndarray) -> shapely.Geometry:
    return shapely.multilinestrings(net.lines[chosen]).convex_hull


def _grown(
    net: Network,
    is_wall: BoolArray,
    is_band: BoolArray,
    is_line: BoolArray,
    is_usual: BoolArray,
    is_filled: bool,
) -> BoolArray:
    length_m = net.length_m
    is_clear = net.strips.clear > _CLEAR_SHARE
    is_wall_like = (net.strips.width_m > 0.075) & (net.strips.fill > (SOLID if is_filled else -1.0))
    may_part = net.crossings(is_wall) <= length_m / 15
    for _ in range(_MOST_ROUNDS):
        touches, carries_on, continues = net.ties(is_wall)
        is_held = touches | net.is_at_door
        is_joined = (touches | carries_on).any(axis=1) | net.are_met_by(is_wall)
        spans = (is_held | carries_on).all(axis=1)
        has_door = net.leads_to_door.any(axis=1)
        is_new = is_usual & is_joined & (is_clear | has_door | spans | (length_m > 0.7 * _LONG_M))
        is_new |= is_wall_like & is_joined & (has_door | ((net.strips.clear > 0.55) & (length_m > 0.6)))
        is_new |= continues.any(axis=1) & (is_clear | is_usual | (length_m > 1.2))
        is_new |= (
            may_part & spans & (is_clear | (length_m > _LONG_M)) & (carries_on.any(axis=1) | (length_m > 1.2))
        )
        is_new |= may_part & is_held.any(axis=1) & is_clear & (length_m > 1.5 * _LONG_M)
        # Glass and light partitions are single lines. They have a door in them, or take over where a wall stops.
        loose_ends = shapely.points(net.strips.ends[is_wall][~touches[is_wall]])
        takes_over = net.ends_near(loose_ends, 0.35) & carries_on
        is_glass = (
            (net.leads_to_door & ~touches).any(axis=1) & (spans | (length_m > _LONG_M)) & (length_m > 1.0)
        )
        is_glass |= takes_over.any(axis=1) & spans & (length_m > WIDEST_OPENING_M)
        is_new = (is_new & is_band) | (is_glass & is_line & may_part & (net.strips.clear > 0.2))
        is_new = net.not_beside(is_new & ~is_wall, is_wall)
        if not is_new.any():
            break
        is_first = is_new & (length_m > 0.7 * _LONG_M)
        is_wall = is_wall | (is_first if is_first.any() else is_new)
    return is_wall


def _are_furniture(net: Network, is_wall: BoolArray, is_filled: bool) -> BoolArray:
    """The far side of a bed or a desk is short, runs along a wall, and has no door in it."""
    is_short = net.length_m < 1.1 * _LONG_M
    is_odd = (net.strips.clear < _CLEAR_SHARE) | (net.support(is_wall & ~is_short) < 2 * _USUAL_SHARE)
    is_suspect = is_wall & is_short & is_odd & ~net.leads_to_door.any(axis=1)
    is_suspect &= ~net.ties(is_wall & ~is_suspect).continues.any(axis=1)
    if is_filled:
        is_suspect &= net.strips.fill < SOLID
    return np.asarray(is_suspect & ~net.not_beside(is_suspect, is_wall & ~is_suspect, _DEEPEST_FURNITURE_M))


def _glazing(net: Network, is_wall: BoolArray, is_usable: BoolArray) -> BoolArray:
    """Whatever runs from wall to wall along the outside of the building, where it would else be open."""
    ends = net.strips.ends
    is_spanning = (
        is_usable & ~is_wall & (net.length_m > 1.5) & net.ends_near(net.lines[is_wall], 0.5).all(axis=1)
    )
    is_spanning = net.not_beside(is_spanning, is_wall, 1.0)
    raster = Raster(ends[is_wall], _WIDEST_GLAZING_M)
    ink = raster.inked(ends[is_wall])
    spanned = raster.inside(ink, _WIDEST_GLAZING_M)
    is_open = spanned & ~raster.inside(ink, 1.5)
    is_spanning &= raster.at(raster.near(~spanned, 0.5) & raster.near(is_open, 0.3), ends)
    taken = np.zeros(net.count, bool)
    for index in sorted(np.flatnonzero(is_spanning), key=lambda each: -net.length_m[each])[:100]:
        taken |= net.not_beside(np.arange(net.count) == index, taken, 1.0)
    return taken


def _without_loose(net: Network, is_chosen: BoolArray, is_fixed: BoolArray) -> BoolArray:
    for _ in range(_MOST_ROUNDS):
        touches, carries_on, _ = net.ties(is_chosen | is_fixed)
        held_ends = (touches | carries_on | net.is_at_door).sum(axis=1)
        is_chosen = is_chosen & (held_ends >= np.where(net.length_m > _LONG_M, 1, 2))
    return is_chosen


def _single_lines(net: Network, is_tied: BoolArray, is_candidate: BoolArray) -> BoolArray:
    is_wall = is_tied & (net.run_lengths_m(is_candidate) > 0.8 * _LONG_M)
    for _ in range(4):
        touches, carries_on, continues = net.ties(is_wall)
        is_new = (touches | carries_on | net.is_at_door).all(axis=1) | continues.any(axis=1)
        is_new |= touches.any(axis=1) & (net.strips.clear > 0.6) & (net.length_m > 1.0)
        is_wall = is_wall | (is_candidate & is_new)
    return is_wall


def are_in_grid(lines: FloatArray) -> BoolArray:
    """Whether each has a parallel line as near on its left as on its right, as treads and tiles have."""
    line, left_m = parallels(lines, lines, _LARGEST_TILE_M)
    is_apart = np.abs(left_m) > 0.2
    nearest_m = np.full((2, len(lines)), np.inf)
    np.minimum.at(nearest_m, ((left_m[is_apart] > 0).astype(int), line[is_apart]), np.abs(left_m[is_apart]))
    return np.asarray(np.isclose(nearest_m[0], nearest_m[1], rtol=0.08) & np.isfinite(nearest_m[0]))


def _are_crowded(net: Network) -> BoolArray:
    strip, left_m = parallels(net.strips.ends, net.strips.ends[net.length_m > 0.6], 0.7)
    is_between = (np.bincount(strip, left_m > 0, net.count) > 0) & (
        np.bincount(strip, left_m < 0, net.count) > 0
    )
    return np.asarray(is_between | are_in_grid(net.strips.ends))


def _are_leaves(net: Network, doors: FloatArray, pixel_m: float) -> BoolArray:
    """What lies within a door's swing, and is no wall that the door opens against."""
    corners = np.concatenate([doors, doors[:, 1:2] + doors[:, 2:] - doors[:, :1]], axis=1)
    swings = shapely.buffer(shapely.polygons(corners[:, [0, 1, 3, 2]]), 0.18)
    is_within = np.isin(np.arange(net.count), shapely.STRtree(net.lines).query(swings, "covers")[1])
    return np.asarray(is_within & (net.strips.width_m < 0.08 + pixel_m))


def _are_frame(net: Network, size_m: FloatArray) -> BoolArray:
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
    is_sheet = _hull(net, rest).area > 0.1 * size_m.prod()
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


def _without_islands(
    net: Network, is_wall: BoolArray, is_usual: BoolArray, style: str
) -> tuple[BoolArray, list[FloatArray]]:
    """Without titles, legends and scale bars outside the building, and furniture that stands free in it."""
    groups = net.groups(is_wall)
    if not groups:
        return is_wall, []
    hulls = np.array([_hull(net, group) for group in groups], object)
    sizes = np.sqrt(shapely.area(hulls)) + [net.length_m[group].sum() for group in groups]
    largest = sizes.argmax()
    is_plan = (sizes > 0.2 * sizes.max()) & (shapely.area(hulls) > 0.08 * hulls[largest].area)
    clear = np.array([np.average(net.strips.clear[group], weights=net.length_m[group]) for group in groups])
    is_plan &= clear > 0.5 * clear[largest]
    is_plan[largest] = True
    outline = shapely.union_all(hulls[is_plan]).buffer(WIDEST_OPENING_M / 2)
    core = outline.buffer(-WIDEST_OPENING_M)
    is_kept = np.zeros(net.count, bool)
    for group, hull, is_whole, own_clear in zip(groups, hulls, is_plan, clear, strict=True):
        length_m = net.length_m[group]
        is_wall_like = np.average(is_usual[group], weights=length_m) > 0.5 and length_m.max() > 0.8
        if style != "filled":
            has_door = net.leads_to_door[group].any() and length_m.sum() > 2 * _LONG_M
            is_wall_like = has_door or (
                is_wall_like and length_m.max() > (1.5 if own_clear > 0.45 else 1.6 * _LONG_M)
            )
        # No furniture is that long, but for rows of seats, which have no room beside them.
        if hull.length > 4 * _LONG_M and hull.area < 0.6 * hull.length and net.strips.is_band[group].any():
            is_wall_like |= own_clear > 0.25 or not core.intersects(hull)
        is_kept[group] = is_whole or (is_wall_like and outline.intersects(hull))
    plans = shapely.get_parts(shapely.union_all(shapely.buffer(hulls[is_plan], 1.0)))
    return is_kept, list(shapely.bounds(plans))
