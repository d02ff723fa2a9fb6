"""Which strips are walls.

The long ones show how this plan draws a wall. A short one must look like them and meet them, or close a room.
"""

from typing import NamedTuple

import numpy as np
import shapely

from raymap.arrays import BoolArray, FloatArray
from raymap.drafting.pictures.network import LONG_M, WIDEST_OPENING_M, Candidates, Network
from raymap.drafting.pictures.single_lines import partitions, single_lines
from raymap.drafting.pictures.strays import (
    are_crowded,
    are_fences,
    are_frame,
    are_in_grid,
    are_leaves,
    without_islands,
)
from raymap.drafting.raster import Raster

SOLID = 0.85
"""The share of a filled wall that is inked."""

_USUAL_SHARE = 0.07
_CLEAR_SHARE = 0.35
_DEEPEST_FURNITURE_M = 1.05
_WIDEST_GLAZING_M = 24.0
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
    is_usable = ~are_leaves(net, doors, pixel_m) & ~are_frame(net, size_m)
    is_band = strips.is_band & is_usable
    is_line = ~strips.is_band & is_usable & ~are_crowded(net)
    is_row = is_band & (length_m > 1.5) & (strips.clear < 0.2)
    is_band[is_row] = ~are_in_grid(strips.ends[is_row])  # Seats, shelves and rafters.
    run_m = net.run_lengths_m(is_band)
    is_long = is_band & (
        (length_m >= LONG_M) | (run_m >= np.where(strips.clear > _CLEAR_SHARE, 1, 4) * LONG_M)
    )
    is_wall = single_lines(net, is_line, is_band, is_long)
    if is_wall is not None:
        style = "single"
        is_usual = np.ones(net.count, bool)
    else:
        # A heavy line may be just over the width of a band in one place, and just under it in the next.
        is_like_band = (
            is_line & (net.support(is_long & (strips.fill > SOLID)) > 0.5) & (strips.width_m > 0.04)
        )
        is_like_band &= length_m[is_long] @ (strips.fill[is_long] > SOLID) > 0.5 * length_m[is_long].sum()
        is_band |= is_like_band
        style, is_wall, is_usual = _sure_bands(net, is_band, is_long | (is_like_band & (length_m >= LONG_M)))
        is_wall = _grown(net, is_wall, is_band, is_line, is_usual, style == "filled")
        is_wall &= ~_are_furniture(net, is_wall, style == "filled")
    is_wall, plans = without_islands(net, is_wall, is_usual, style)
    if is_wall.any():
        is_wall |= _glazing(net, is_wall, is_band | is_line)
        # In a coarse picture a thin filled wall is no wider than a line, but it is as dark as the other walls.
        is_dark = (
            (strips.tone > np.median(strips.tone[is_wall]) - 0.17)
            & (strips.width_m > 0.06)
            & (style == "filled")
        )
        is_hollow = length_m[is_wall].sum() < 1.2 * net.hull(is_wall).length
        is_added = partitions(net, is_wall, is_line & (is_dark | is_hollow))
        is_wall |= is_added
        is_usual &= ~is_added
    is_spare = net.not_beside(is_usable & ~is_wall & (length_m > 0.6), is_wall, 0.3)
    is_held = net.ties(is_wall).touches
    is_weak = is_wall & (~is_usual | ((strips.clear < 0.2) & (style != "filled")))
    is_strong = is_spare & (length_m > 2.0) & (is_held.all(axis=1) | (is_band & is_held.any(axis=1)))
    return Choice(
        is_wall, is_spare, style, float(length_m[is_weak | is_strong | are_fences(net, is_wall)].sum()), plans
    )


def _sure_bands(net: Network, is_band: BoolArray, is_long: BoolArray) -> tuple[str, BoolArray, BoolArray]:
    """The plan's style, the strips that are walls at first sight, and those that look like them."""
    strips = net.strips
    length_m = net.length_m
    is_solid = is_band & (strips.fill > SOLID)
    is_plain = is_long & ((length_m >= LONG_M) | (strips.clear > _CLEAR_SHARE))
    solid_share = length_m[is_plain & is_solid].sum() / max(length_m[is_plain].sum(), 1e-9)
    is_heavy = is_plain & is_solid & (strips.width_m > 0.1)
    is_mostly_filled = solid_share > 0.6
    is_filled = is_mostly_filled or (
        length_m[is_heavy].sum() > 0.2 * length_m[is_plain].sum()
        and net.hull(is_heavy).area > 0.7 * net.hull(is_plain).area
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
        return "double", is_model & ((support > 0.03) | (length_m > 1.5 * LONG_M)), is_usual
    width_m, tone = (
        np.quantile(each[is_joined], share, weights=length_m[is_joined], method="inverted_cdf")
        for each, share in ((strips.width_m, 0.15), (strips.tone, 0.5))
    )
    is_usual |= is_solid & (strips.width_m > width_m) & (np.abs(strips.tone - tone) < 0.12)
    is_sure = is_solid & is_usual & (is_model | (strips.width_m > 0.1) | (strips.clear > _CLEAR_SHARE))
    if not is_mostly_filled:  # Only the bearing walls are.
        is_sure |= is_plain & (strips.clear > 0.5) & (strips.width_m > 0.075)
    return "filled", is_sure | (is_model & (length_m > 1.5 * LONG_M)), is_usual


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
        is_new = is_usual & is_joined & (is_clear | has_door | spans | (length_m > 0.7 * LONG_M))
        is_new |= is_wall_like & is_joined & (has_door | ((net.strips.clear > 0.55) & (length_m > 0.6)))
        is_new |= continues.any(axis=1) & (is_clear | is_usual | (length_m > 1.2))
        is_new |= (
            may_part & spans & (is_clear | (length_m > LONG_M)) & (carries_on.any(axis=1) | (length_m > 1.2))
        )
        is_new |= may_part & is_held.any(axis=1) & is_clear & (length_m > 1.5 * LONG_M)
        # Glass and light partitions are single lines. They have a door in them, or take over where a wall stops.
        loose_ends = shapely.points(net.strips.ends[is_wall][~touches[is_wall]])
        takes_over = net.ends_near(loose_ends, 0.35) & carries_on
        is_glass = (
            (net.leads_to_door & ~touches).any(axis=1) & (spans | (length_m > LONG_M)) & (length_m > 1.0)
        )
        is_glass |= net.holds_door & is_joined
        is_glass |= takes_over.any(axis=1) & spans & (length_m > WIDEST_OPENING_M)
        is_new = (is_new & is_band) | (is_glass & is_line & may_part & (net.strips.clear > 0.1))
        is_new = net.not_beside(is_new & ~is_wall, is_wall)
        if not is_new.any():
            break
        is_first = is_new & (length_m > 0.7 * LONG_M)
        is_wall = is_wall | (is_first if is_first.any() else is_new)
    return is_wall


def _are_furniture(net: Network, is_wall: BoolArray, is_filled: bool) -> BoolArray:
    """The far side of a bed or a desk is short, runs along a wall, and has no door in it."""
    is_short = net.length_m < 1.1 * LONG_M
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
