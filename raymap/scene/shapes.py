"""What a face is beyond its plane: a piece of a curve, or a mirror of limited size."""

import math
from typing import Any, NamedTuple

import numpy as np

from raymap.arrays import FloatArray, IntArray, Records, row_dots
from raymap.compiled import record
from raymap.compiled.vectors import VEC
from raymap.scene.borders import NO_BORDER, WEDGE, Borders
from raymap.scene.facets import facet_areas_m2, following_side
from raymap.scene.geometry import Geometry
from raymap.scene.tolerances import CONTACT_M

PANEL = record(axes=("f8", (2, 3)), low_m=("f8", 2), high_m=("f8", 2), fill="f8", outward=VEC, radius_m="f8")
"""Along each of two axes it ends at `low_m` and `high_m`. They are infinite unless free edges end it both ways.

`fill` squared is its share of that rectangle. With a radius it is part of a curve that bulges `outward`, and whose
axis is the first.
"""
Panel = Any  # One PANEL record.

GENTLE_RAD = math.radians(31)
"""A curve turns by no more than this at each corner, so it has twelve sides or more to a circle."""
_WIDEST_FACE_M = 6.0
"""A wider face is really flat, unless the faces beside it are just like it."""
_ALIKE = 0.05
_PARALLEL_COSINE = 0.9999
_FREE_SHARE = 0.75


class Shapes(NamedTuple):
    panels: Records
    panel_of_facet: IntArray
    radius_m: FloatArray
    """By edge: that of the curve which it is a corner of, or 0."""


def no_shapes() -> Shapes:
    """For ray optics, in which every face is an endless plane."""
    return Shapes(np.zeros(0, PANEL), np.zeros(0, np.int64), np.zeros(0))


def find_shapes(geometry: Geometry, edges: Records, found: Borders) -> Shapes:
    panels = np.zeros(found.panel_of_facet.max(initial=-1) + 1, PANEL)
    _measure(geometry, edges, found, panels)
    return Shapes(panels, found.panel_of_facet, _round_off(edges, found, panels))


def _measure(geometry: Geometry, edges: Records, found: Borders, panels: Records) -> None:
    """A face that goes on round a gentle bend or into a corner is no small mirror, so only free edges count."""
    own = edges[found.borders["edge"]]
    is_free = own["opening_rad"] > math.pi + GENTLE_RAD
    is_free &= found.borders["panel"] == found.panel_of_facet[own["first_facet"]]
    is_free |= (found.borders["kind"] == WEDGE) & (own["opening_rad"] > math.pi + GENTLE_RAD)
    borders = found.borders[is_free]
    direction = own["direction"][is_free]
    length_m = borders["high_m"] - borders["low_m"]
    longest_last = np.argsort(length_m.round(6), kind="stable")
    axes = np.stack([direction, borders["inward"]], axis=1)
    panels["axes"][borders["panel"][longest_last]] = axes[longest_last]

    facets = geometry.facets
    owner = np.repeat(found.panel_of_facet, facets["end_side"] - facets["first_side"])
    at_m = np.einsum("nij,nj->ni", panels["axes"][owner], geometry.sides["corner"])
    low_m = np.full((len(panels), 2), np.inf)
    high_m = -low_m
    ends_m = np.zeros((len(panels), 2))
    across_m = (
        np.abs(np.einsum("nij,nj->ni", panels["axes"][borders["panel"]], direction)) * length_m[:, None]
    )
    for axis in range(2):
        np.minimum.at(low_m[:, axis], owner, at_m[:, axis])
        np.maximum.at(high_m[:, axis], owner, at_m[:, axis])
        ends_m[:, axis] = np.bincount(borders["panel"], across_m[:, 1 - axis], len(panels))
    size_m = high_m - low_m
    ends = (ends_m > 2 * _FREE_SHARE * size_m[:, ::-1]) & (size_m > 0)
    panels["low_m"] = np.where(ends, low_m, -np.inf)
    panels["high_m"] = np.where(ends, high_m, np.inf)
    area_m2 = np.bincount(found.panel_of_facet, facet_areas_m2(geometry)) if len(panels) else 0.0
    panels["fill"] = np.where(
        ends.all(axis=1), np.sqrt(area_m2 / np.maximum(size_m.prod(axis=1), 1e-30)), 1.0
    )
    # The rim of a plate that is too thin to have edges of its own.
    sides_m = np.linalg.norm(
        geometry.sides["corner"][following_side(facets)] - geometry.sides["corner"], axis=1
    )
    is_sliver = 2 * area_m2 < CONTACT_M * np.bincount(owner, sides_m, len(panels))
    panels["low_m"][is_sliver] = panels["high_m"][is_sliver] = 0.0


def _round_off(edges: Records, found: Borders, panels: Records) -> FloatArray:
    """Give a radius to each face between two gentle corners, if the next face is such a one too."""
    borders = found.borders
    turn_rad = edges["opening_rad"][borders["edge"]] - math.pi
    is_gentle = (borders["kind"] == WEDGE) & (turn_rad < GENTLE_RAD)
    gentle = np.flatnonzero(is_gentle)
    place, far, width_m = found.opposite(gentle)
    near = gentle[place]
    is_face = is_gentle[far] & (row_dots(borders["inward"][near], borders["inward"][far]) < -_PARALLEL_COSINE)
    near, far, width_m = near[is_face], far[is_face], width_m[is_face]

    # By border. The last place is for NO_BORDER.
    radius_m = np.zeros(len(borders) + 1)
    widths_m = radius_m.copy()
    radius_m[near] = 2 * width_m / (turn_rad[near] + turn_rad[far])
    widths_m[near] = width_m
    beside = beyond(found, near)
    is_alike = np.abs(radius_m[beside] / radius_m[near] - 1) + np.abs(widths_m[beside] / width_m - 1) < _ALIKE
    is_narrow = np.maximum(width_m, widths_m[beside]) <= _WIDEST_FACE_M
    curved = near[(radius_m[beside] > 0) & (is_alike | is_narrow)]
    panel = borders["panel"][curved]
    panels["radius_m"][panel] = radius_m[curved]
    panels["outward"][panel] = borders["outward"][curved]
    panels["axes"][panel, 0] = edges["direction"][borders["edge"][curved]]

    is_round = np.append(is_gentle & (radius_m[:-1] > 0) & (panels["radius_m"][borders["panel"]] > 0), False)
    total_m = (radius_m * is_round)[found.of_edge].sum(axis=1)
    return np.asarray(total_m / np.maximum(is_round[found.of_edge].sum(axis=1), 1))


def beyond(found: Borders, chosen: IntArray) -> IntArray:
    """For each of these borders, the one on its edge's other face."""
    both = found.of_edge[found.borders["edge"][chosen]]
    return np.where(both[:, 0] == chosen, both[:, 1], np.where(both[:, 1] == chosen, both[:, 0], NO_BORDER))
