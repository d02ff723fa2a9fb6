"""Feeling out a scene with a few rays: what is overhead, underfoot and around."""

from typing import NamedTuple

import numpy as np

from raymap.arrays import BoolArray, FloatArray, IntArray
from raymap.scene.facets import following_side
from raymap.scene.occlusion import NO_FACET, cast
from raymap.scene.scene import Scene

UP = np.array([0.0, 0.0, 1.0])

_FAR_M = 1e4
_PAST_WALL_M = 1e-4


class Crossings(NamedTuple):
    """Where straight lines meet facets. Each line's come in order."""

    line: IntArray
    facet: IntArray
    point: FloatArray


def probe(
    scene: Scene, points: FloatArray, direction: FloatArray, reach_m: float = _FAR_M
) -> tuple[IntArray, FloatArray]:
    """From each map point along a unit direction: the finish that is met first (or -1), and the distance to it."""
    starts = scene.link_ends(points)
    facet, t = cast(scene.geometry, starts, starts + reach_m * direction, nearest=True)
    finishes = np.append(scene.geometry.facets["finish"], -1)
    return finishes[np.where(facet == NO_FACET, -1, facet)], t * reach_m


def straight_crossings(scene: Scene, starts: FloatArray, ends: FloatArray) -> Crossings:
    """Every facet on the straight lines between map points (n, 3)."""
    here = scene.link_ends(starts)
    goal = scene.link_ends(ends)
    direction = (goal - here) / np.maximum(np.linalg.norm(goal - here, axis=1, keepdims=True), 1e-300)
    going = np.arange(len(here))
    steps = [(going[:0], going[:0], here[:0])]
    while len(going):
        facet, t = cast(scene.geometry, here[going], goal[going], nearest=True)
        hit = facet != NO_FACET
        going = going[hit]
        here[going] += t[hit, None] * (goal[going] - here[going])
        steps.append((going, facet[hit], here[going] + scene.origin))
        here[going] += _PAST_WALL_M * direction[going]
        going = going[((goal[going] - here[going]) * direction[going]).sum(axis=1) > 0]
    return Crossings(*map(np.concatenate, zip(*steps, strict=True)))


def has_role(scene: Scene, finish: IntArray, *roles: str) -> BoolArray:
    return np.array([*(each.role in roles for each in scene.finishes), False])[finish]


def section(scene: Scene, z_m: float) -> tuple[FloatArray, IntArray]:
    """The plan cut at a height: line segments (n, 2, 2) on the map, and the finish of each."""
    facets, corners = scene.geometry.facets, scene.geometry.sides["corner"]
    ends, level_m = corners[following_side(facets)], z_m - scene.origin[2]
    cut = np.flatnonzero((corners[:, 2] > level_m) != (ends[:, 2] > level_m))
    t = (level_m - corners[cut, 2]) / (ends[cut, 2] - corners[cut, 2])
    points = corners[cut, :2] + t[:, None] * (ends[cut, :2] - corners[cut, :2]) + scene.origin[:2]
    # A convex facet is cut on exactly two sides, but for rounding in one that is level.
    owner = np.searchsorted(facets["end_side"], cut, side="right")
    twice = np.bincount(owner)[owner] == 2
    return points[twice].reshape(-1, 2, 2), facets["finish"][owner[twice][::2]]
