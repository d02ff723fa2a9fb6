"""How the strips of a picture lie to each other: which touch, which carry on in line, and which look alike."""

from typing import NamedTuple

import numpy as np
import shapely

from raymap.arrays import BoolArray, FloatArray, IntArray
from raymap.drafting.pairing import parallels, pieces_of
from raymap.drafting.segments import cross, directions_of, groups_of, lengths_of

LONG_M = 3.0
"""Longer than furniture."""
DOORWAY_M = 1.4
WIDEST_OPENING_M = 2.6

_TOUCH_M = 0.15
_JAMB_M = 0.25


class Candidates(NamedTuple):
    """The fields of `Strip` as arrays, in metres."""

    ends: FloatArray
    width_m: FloatArray
    is_band: BoolArray
    fill: FloatArray
    tone: FloatArray
    clear: FloatArray


class Ties(NamedTuple):
    """For each end of each strip (n, 2): what it has of some chosen strips."""

    touches: BoolArray
    carries_on: BoolArray
    """One goes on in line with it, perhaps beyond an opening."""
    continues: BoolArray
    """One that looks like it does, at most a doorway further."""


class Network:
    """An end is numbered 2 * strip or 2 * strip + 1."""

    def __init__(self, strips: Candidates, doors: FloatArray, pixel_m: float) -> None:
        self.strips = strips
        self.count = len(strips.ends)
        self.length_m = lengths_of(strips.ends)
        self.direction = directions_of(strips.ends)
        self.lines = shapely.linestrings(strips.ends)
        self._pixel_m = pixel_m
        self._bodies = shapely.STRtree(shapely.buffer(self.lines, strips.width_m / 2, cap_style="flat"))
        self._tips = shapely.points(strips.ends.reshape(-1, 2))
        met = self._bodies.query(self._tips, "dwithin", _TOUCH_M + pixel_m)
        self._met = met[:, met[0] // 2 != met[1]]
        self._ahead, self._gap_m = self._in_line()
        self._is_alike_ahead = self.are_alike(self._ahead[0] // 2, self._ahead[1]) & (self._gap_m < DOORWAY_M)

        # Which of a swing's two spokes is the doorway is not known yet.
        spokes = doors[:, [[0, 1], [0, 2]]].reshape(-1, 2, 2)
        reach_m = _JAMB_M + np.repeat(strips.width_m, 2) / 2
        end, jamb = shapely.STRtree(shapely.points(spokes.reshape(-1, 2))).query(
            self._tips, "dwithin", reach_m
        )
        self._at_doors = np.array([end // 2, jamb // 4])
        self.is_at_door = self._ends_among(end)
        outward = self.direction[end // 2] * (2 * (end % 2) - 1)[:, None]
        into_spoke = directions_of(spokes)[jamb // 2] * (1 - 2 * (jamb % 2))[:, None]
        self.leads_to_door = self._ends_among(end[(outward * into_spoke).sum(axis=1) > 0.95])
        spoke, strip = self._bodies.query(shapely.points(spokes.mean(axis=1)), "dwithin", 0.1)
        is_along = np.abs(cross(directions_of(spokes)[spoke], self.direction[strip])) < 0.1
        is_along &= self.length_m[strip] > 2.5 * lengths_of(spokes)[spoke]
        self.holds_door = np.bincount(strip[is_along], minlength=self.count) > 0
        """Whether it is drawn on through a doorway."""

    def _ends_among(self, ends: IntArray) -> BoolArray:
        return (np.bincount(ends, minlength=2 * self.count) > 0).reshape(-1, 2)

    def _in_line(self) -> tuple[IntArray, FloatArray]:
        """Pairs of an end and a strip that carries on from it, straight or round a curve; and the gap between."""
        ends = self.strips.ends
        width_m = self.strips.width_m
        tips = ends.reshape(-1, 2)
        outward = (self.direction[:, None] * [[-1.0], [1.0]]).reshape(-1, 2)
        rays = shapely.linestrings(np.stack([tips, tips + WIDEST_OPENING_M * outward], axis=1))
        end, other = self._bodies.query(rays, "dwithin", 0.05 + np.repeat(width_m, 2) / 2)
        offsets = ends[other] - tips[end, None]
        ahead_m = (offsets * outward[end, None]).sum(axis=2)
        gap_m = np.linalg.norm(offsets, axis=2).min(axis=1)
        sine = np.abs(cross(outward[end], self.direction[other]))
        aside_m = np.abs(cross(outward[end, None], offsets)).min(axis=1)
        is_straight = (sine < 0.06) & (aside_m < np.maximum(width_m[end // 2], width_m[other]) / 2 + 0.03)
        is_bend = (sine < 0.6) & (gap_m < 0.3)
        fits = (is_straight | is_bend) & (other != end // 2) & (ahead_m.min(axis=1) > -0.3)
        return np.array([end, other])[:, fits], gap_m[fits]

    def hull(self, chosen: np.ndarray) -> shapely.Geometry:
        return shapely.multilinestrings(self.lines[chosen]).convex_hull

    def are_alike(self, one: IntArray, other: IntArray) -> BoolArray:
        width_m = self.strips.width_m
        slack_m = 0.15 * np.maximum(width_m[one], width_m[other]) + self._pixel_m
        is_as_dark = np.abs(self.strips.tone[one] - self.strips.tone[other]) < 0.22
        return np.asarray((np.abs(width_m[one] - width_m[other]) < slack_m) & is_as_dark)

    def support(self, is_model: BoolArray) -> FloatArray:
        """For each strip, the share of the model strips' length that looks like it."""
        models = np.flatnonzero(is_model)
        models = models[np.argsort(-self.length_m[models])[:500]]
        is_alike = self.are_alike(np.arange(self.count)[:, None], models[None])
        return np.asarray(is_alike @ self.length_m[models] / max(self.length_m[models].sum(), 1e-9))

    def run_lengths_m(self, is_chosen: BoolArray) -> FloatArray:
        """Of each strip together with its like in line with it, as a wall goes on beyond a door."""
        pairs = np.array([self._ahead[0] // 2, self._ahead[1]])
        run_m = np.zeros(self.count)
        for run in groups_of(pairs[:, is_chosen[pairs].all(axis=0) & self._is_alike_ahead], self.count):
            run_m[run] = self.length_m[run].sum()
        return run_m

    def ties(self, is_chosen: BoolArray) -> Ties:
        is_ahead = is_chosen[self._ahead[1]]
        return Ties(
            self._ends_among(self._met[0, is_chosen[self._met[1]]]),
            self._ends_among(self._ahead[0, is_ahead]),
            self._ends_among(self._ahead[0, is_ahead & self._is_alike_ahead]),
        )

    def are_met_by(self, is_chosen: BoolArray) -> BoolArray:
        return np.bincount(self._met[1, is_chosen[self._met[0] // 2]], minlength=self.count) > 0

    def ends_near(self, shapes: np.ndarray, within_m: float) -> BoolArray:
        return self._ends_among(shapely.STRtree(shapes).query(self._tips, "dwithin", within_m)[0])

    def groups(self, is_chosen: BoolArray, *, across_openings: bool = True) -> list[IntArray]:
        """The chosen strips that hang together."""
        links = [np.array([self._met[0] // 2, self._met[1]])]
        if across_openings:
            is_clear = (
                np.minimum(self.strips.clear[self._ahead[0] // 2], self.strips.clear[self._ahead[1]]) > 0.2
            )
            is_near = self._is_alike_ahead | (self._gap_m < 0.6) | is_clear
            links.append(np.array([self._ahead[0] // 2, self._ahead[1]])[:, is_near])
            strip, door = self._at_doors
            one, other = np.nonzero(door[:, None] == door) if len(door) < 5000 else np.zeros((2, 0), int)
            links.append(np.array([strip[one], strip[other]]))
        pairs = np.hstack(links)
        groups = groups_of(pairs[:, is_chosen[pairs].all(axis=0)], self.count)
        return [group for group in groups if is_chosen[group[0]]]

    def not_beside(self, is_chosen: BoolArray, is_wall: BoolArray, reach_m: float = 0.5) -> BoolArray:
        """The chosen, without those that run along a wall too closely to leave a room between."""
        is_kept = is_chosen.copy()
        if is_chosen.any() and is_wall.any():
            pieces, owner = pieces_of(self.strips.ends[is_chosen], 0.5)
            near = parallels(pieces, self.strips.ends[is_wall], reach_m)[0]
            is_kept[is_chosen] = np.bincount(
                owner, np.isin(np.arange(len(pieces)), near)
            ) <= 0.6 * np.bincount(owner)
        return is_kept

    def crossings(self, is_wall: BoolArray) -> IntArray:
        """How many walls each strip passes right through."""
        margin = (
            np.minimum(0.5, 0.45 * self.length_m)[:, None, None] * self.direction[:, None] * [[1.0], [-1.0]]
        )
        cores = shapely.linestrings(self.strips.ends + margin)
        return np.bincount(shapely.STRtree(cores[is_wall]).query(cores, "crosses")[0], minlength=self.count)
