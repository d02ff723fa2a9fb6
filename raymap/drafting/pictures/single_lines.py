"""Plans that draw each wall as one line, as sketches and the maps of robots do."""

import numpy as np

from raymap.arrays import BoolArray
from raymap.drafting.pictures.network import LONG_M, Network
from raymap.drafting.pictures.strays import are_indoors
from raymap.drafting.raster import Raster

_HEAVIER = 1.8
_MOST_ROUNDS = 10


def single_lines(
    net: Network, is_line: BoolArray, is_band: BoolArray, is_long_band: BoolArray
) -> BoolArray | None:
    """The walls, or None if the plan draws them as bands."""
    length_m = net.length_m
    is_tied = _without_loose(net, is_line & (length_m > 0.8), is_band)
    is_long = is_tied & (length_m > LONG_M)
    if not is_long.any():
        return None
    bands_m = length_m[is_long_band].sum()
    weight = net.strips.width_m * net.strips.tone
    is_heavy = weight > _HEAVIER * np.quantile(weight[is_line], 0.2)
    has_door = net.leads_to_door.any(axis=1) & (length_m > 1.2)
    have_the_doors = (has_door & is_line).sum() >= max(3, 2 * (has_door & is_band).sum())
    has_wall_pen = length_m[is_long & is_heavy].sum() > max(0.6 * bands_m, 0.3 * length_m[is_long].sum())
    if has_wall_pen:
        is_line = is_line & is_heavy
    elif bands_m > length_m[is_long].sum() * (
        1.5 if have_the_doors or _shut_in_little(net, is_long_band) else 0.2
    ):
        return None
    is_candidate = is_line | is_band
    is_wall = ((is_tied & is_line) | is_long_band) & (net.run_lengths_m(is_candidate) > 0.8 * LONG_M)
    for _ in range(_MOST_ROUNDS):
        touches, carries_on, continues = net.ties(is_wall)
        is_new = (touches | carries_on | net.is_at_door).all(axis=1) | continues.any(axis=1)
        is_new |= touches.any(axis=1) & (((net.strips.clear > 0.6) & (length_m > 1.0)) | has_door)
        is_new |= (touches & (carries_on | (has_wall_pen & is_line)[:, None])).any(axis=1)
        is_wall = is_wall | net.not_beside(is_candidate & is_new & ~is_wall, is_wall, 0.3)
    return is_wall


def _shut_in_little(net: Network, is_chosen: BoolArray) -> bool:
    if not is_chosen.any():
        return True
    ends = net.strips.ends[is_chosen]
    raster = Raster(ends)
    return bool(
        raster.enclosure(raster.inked(ends), 2 * LONG_M).area_m2 < 0.15 * net.length_m[is_chosen].sum()
    )


def partitions(net: Network, is_wall: BoolArray, is_line: BoolArray) -> BoolArray:
    """The lines that divide the inside of these walls."""
    is_inner = (
        is_line & ~is_wall & (net.length_m > 0.8) & (net.crossings(is_wall) == 0) & (net.strips.clear > 0.3)
    )
    is_inner &= are_indoors(net.strips.ends, net.strips.ends[is_wall])
    # The cross over a void runs square to nothing.
    cosine = np.abs(net.direction @ net.direction[(net.length_m * is_wall).argmax()])
    is_inner &= (net.crossings(is_inner) == 0) | (cosine < 0.05) | (cosine > 0.998)
    is_inner = _without_loose(net, net.not_beside(is_inner, is_wall, 0.8), is_wall)
    is_kept = np.zeros(net.count, bool)
    for group in net.groups(is_inner | is_wall):
        is_kept[group] = is_wall[group].any()
    return is_inner & is_kept


def _without_loose(net: Network, is_chosen: BoolArray, is_fixed: BoolArray) -> BoolArray:
    for _ in range(_MOST_ROUNDS):
        touches, carries_on, _ = net.ties(is_chosen | is_fixed)
        held_ends = (touches | carries_on | net.is_at_door).sum(axis=1)
        is_chosen = is_chosen & (held_ends >= np.where(net.length_m > LONG_M, 1, 2))
    return is_chosen
