"""Windows: the rectangles on a surface through which a beam shines, and gathering them from visible pieces.

A window may be larger than the pieces in it but never smaller, so a beam can only propose too much.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from raymap.arrays import IntArray, Records
from raymap.compiled import helper, inlined, record
from raymap.compiled.vectors import (
    VEC,
    Vec,
    add,
    along,
    cross,
    dot,
    norm,
    scale,
    store,
    sub,
    unit,
    vec,
)
from raymap.scene import rtree
from raymap.scene.rtree import Node

WINDOW = record(
    normal=VEC,
    axis=VEC,
    depth="f8",
    u_low="f8",
    u_high="f8",
    v_low="f8",
    v_high="f8",
    loss_db="f8",
    crossings="i8",
)
"""A rectangle `depth` ahead of the beam's source along `normal`; u runs along `axis` and v along `normal` x `axis`.

`loss_db` and `crossings` are the least that any ray has spent on transmissions to get there.
"""
Window = Any  # One WINDOW record.

NONE = -1

_LINK = record(following="i8", filled_m2="f8")
_TALLY = record(windows="i8", surfaces="i8")
_SPARE_WINDOWS = 50_000
_MOST_PER_SURFACE = 48
_LARGEST_WASTE = 3.0
"""A piece joins a window if the window is then at most this many times the area of its pieces."""

Frustum = tuple[Vec, Vec, Vec, Vec, Vec]
"""The inward normals of four planes through the source, and the window's own normal."""


class Gathering(NamedTuple):
    """Scratch space for the windows that one beam opens on the surfaces that it sees."""

    windows: Records
    links: Records
    first_window: IntArray
    """By surface: the head of its list of windows, or NONE."""
    seen_surfaces: IntArray
    tally: Records


def new_gathering(surface_count: int) -> Gathering:
    size = surface_count + _SPARE_WINDOWS
    heads = np.full(surface_count, NONE)
    return Gathering(np.empty(size, WINDOW), np.empty(size, _LINK), heads, heads.copy(), np.zeros(1, _TALLY))


@inlined
def _extent(piece: Any, count: int, axis: Vec, normal: Vec) -> tuple[float, float, float, float]:
    other_axis = cross(normal, axis)
    u_low, u_high, v_low, v_high = math.inf, -math.inf, math.inf, -math.inf
    for index in range(count):
        u, v = dot(vec(piece[index]), axis), dot(vec(piece[index]), other_axis)
        u_low = min(u_low, u)
        u_high = max(u_high, u)
        v_low = min(v_low, v)
        v_high = max(v_high, v)
    return u_low, u_high, v_low, v_high


@inlined
def _area_and_longest_side(piece: Any, count: int) -> tuple[float, Vec]:
    double_area, longest = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
    first, previous = vec(piece[0]), vec(piece[count - 1])
    for index in range(count):
        side = sub(vec(piece[index]), previous)
        double_area = add(double_area, cross(sub(previous, first), side))
        longest = side if dot(side, side) > dot(longest, longest) else longest
        previous = vec(piece[index])
    return 0.5 * norm(double_area), longest


@helper
def gather(
    gathering: Gathering,
    surface: int,
    normal: Vec,
    piece: Any,
    count: int,
    spent: tuple[float, int],
    detail_m: float,
) -> None:
    """Add a convex piece of a surface, given by its corners relative to the source. `normal` faces the source."""
    area_m2, longest = _area_and_longest_side(piece, count)
    if not area_m2 > detail_m * norm(longest):
        return
    windows, links, tally = gathering.windows, gathering.links, gathering.tally[0]
    best, best_waste, listed = NONE, math.inf, 0
    index = gathering.first_window[surface]
    while index != NONE:
        window = windows[index]
        u_low, u_high, v_low, v_high = _extent(piece, count, vec(window.axis), normal)
        width = max(u_high, window.u_high) - min(u_low, window.u_low)
        height = max(v_high, window.v_high) - min(v_low, window.v_low)
        waste = width * height / (links[index].filled_m2 + area_m2)
        if waste < best_waste:
            best, best_waste = index, waste
        index, listed = links[index].following, listed + 1

    has_room = listed < _MOST_PER_SURFACE and tally.windows - tally.surfaces < _SPARE_WINDOWS
    if best == NONE or (best_waste > _LARGEST_WASTE and has_room):
        if best == NONE:
            gathering.seen_surfaces[tally.surfaces] = surface
            tally.surfaces += 1
        best = tally.windows
        tally.windows += 1
        links[best].following, links[best].filled_m2 = gathering.first_window[surface], 0.0
        gathering.first_window[surface] = best
        window = windows[best]
        is_upright = abs(normal[2]) < 0.1
        store(window.normal, normal)
        store(window.axis, unit(cross((0.0, 0.0, 1.0), normal) if is_upright else cross(longest, normal)))
        window.depth = -dot(vec(piece[0]), normal)
        window.u_low = math.inf
        window.u_high = -math.inf
        window.v_low = math.inf
        window.v_high = -math.inf
        window.loss_db, window.crossings = spent

    window = windows[best]
    u_low, u_high, v_low, v_high = _extent(piece, count, vec(window.axis), normal)
    window.u_low, window.u_high = min(window.u_low, u_low), max(window.u_high, u_high)
    window.v_low, window.v_high = min(window.v_low, v_low), max(window.v_high, v_high)
    window.loss_db, window.crossings = min(window.loss_db, spent[0]), min(window.crossings, spent[1])
    links[best].filled_m2 += area_m2


@inlined
def frustum_of(window: Window, padding_m: float) -> Frustum:
    normal, u = vec(window.normal), vec(window.axis)
    v, depth = cross(normal, u), window.depth
    return (
        along(scale(u, depth), normal, padding_m - window.u_low),
        along(scale(u, -depth), normal, padding_m + window.u_high),
        along(scale(v, depth), normal, padding_m - window.v_low),
        along(scale(v, -depth), normal, padding_m + window.v_high),
        normal,
    )


@inlined
def centre_and_half(node: Node, source: Vec) -> tuple[Vec, Vec]:
    """A box by its centre, relative to the source, and its half sizes."""
    low, high = rtree.box_of(node)
    return sub(scale(add(low, high), 0.5), source), scale(sub(high, low), 0.5)


@inlined
def reach(half: Vec, direction: Vec) -> float:
    """How far a box extends from its centre along a direction."""
    return dot(half, (abs(direction[0]), abs(direction[1]), abs(direction[2])))


@inlined
def meets_frustum(centre: Vec, half: Vec, frustum: Frustum, depth: float) -> bool:
    left, right, bottom, top, ahead = frustum
    # One branch at the end costs less than the five that would be guessed wrong.
    sideways = min(dot(centre, left) + reach(half, left), dot(centre, right) + reach(half, right))
    upright = min(dot(centre, bottom) + reach(half, bottom), dot(centre, top) + reach(half, top))
    return min(sideways, upright, dot(centre, ahead) + reach(half, ahead) - depth) >= 0.0


@inlined
def in_frustum(point: Vec, frustum: Frustum, depth: float) -> bool:
    """For a point relative to the source. It does not branch."""
    left, right, bottom, top, ahead = frustum
    sideways, upright = min(dot(point, left), dot(point, right)), min(dot(point, bottom), dot(point, top))
    return (min(sideways, upright) >= 0.0) & (dot(point, ahead) >= depth)


@helper
def collect_inside(
    nodes: Records,
    source: Vec,
    windows: Records,
    padding_m: float,
    stamps: IntArray,
    stamp: int,
    found: IntArray,
) -> int:
    """List the items of a tree that a beam's windows may shine on, each once. `stamp` must be new to `stamps`."""
    count = 0
    for window_index in range(len(windows)):
        frustum = frustum_of(windows[window_index], padding_m)
        depth = windows[window_index].depth - padding_m
        index = 0
        while index < len(nodes):
            node = nodes[index]
            centre, half = centre_and_half(node, source)
            if not meets_frustum(centre, half, frustum, depth):
                index = node.skip
                continue
            if node.item != rtree.INNER and stamps[node.item] != stamp:
                stamps[node.item], found[count] = stamp, node.item
                count += 1
            index += 1
    return count
