"""Cutting a solid shape into straight strips: each edge is measured across, and followed as far as its strip goes."""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from raymap.arrays import BoolArray, FloatArray
from raymap.drafting.pairing import pieces_of
from raymap.drafting.pictures.bodies import THICKEST_M, Bodies
from raymap.drafting.pictures.ink import Ink, edges_of, main_bearing, runs_of, sampled, spots_along
from raymap.drafting.segments import directions_of, lengths_of, normals_to

_SHORTEST_M = 0.2
_THINNEST_BAND_M = 0.055
_WIDEST_PEN_M = 0.04
_LONGEST_FURNITURE_M = 2.8
_THINNEST_SLIM_M = 0.1
_WIDEST_WINDOW_M = 4.0
_PIECE_M = 0.7
_ROOM_M = 0.65
_MOST_SEEDS = 15_000
_MOST_TURN_PX = 1.5
"""How far the end of an edge may move, to make it square with the plan."""


class Strip(NamedTuple):
    ends: FloatArray
    width: float
    """From the outside of one face's line to the outside of the other's."""
    is_band: bool
    """Whether it is more than one stroke of a thin pen."""
    fill: float
    """The share of its inside that is inked."""
    tone: float
    """The darkness of its inside, from 0 to 1."""
    clear: float
    """The share of its length that has room on both sides."""
    openings: FloatArray
    """(n, 2, 2): the stretches that are drawn unlike the rest of it, as windows are."""


@dataclass(frozen=True)
class Strips:
    strips: list[Strip]
    pen_px: float
    bearing: float
    """Of the plan's main axes."""


def strips_in(bodies: Bodies, ink: Ink, pixel_m: float, source_px: float) -> Strips:
    """`source_px` is the size of a pixel of the picture as it was given."""
    edges = edges_of(bodies.full, max(_SHORTEST_M / pixel_m, 5))
    if len(edges) == 0:
        return Strips([], 1.0, 0.0)
    bearing = main_bearing(edges)
    edges = _squared(edges, bearing)
    stroke = np.median(_depths(ink.mask, edges, 0.2 / pixel_m)[1], axis=1)
    thin = np.quantile(stroke, 0.2, weights=np.sqrt(lengths_of(edges)), method="inverted_cdf")
    pen = float(np.clip(thin, 1.0, max(_WIDEST_PEN_M / pixel_m, 1.5 * source_px)))
    thinnest = max(_THINNEST_BAND_M / pixel_m, 1.6 * pen, pen + 1.2 * source_px)
    follower = _Follower(bodies, ink, pixel_m, pen)
    strips = []
    axes, width = _seeds_in(
        bodies.slim, _squared(edges_of(bodies.slim, _PIECE_M / pixel_m), bearing), pixel_m
    )
    for index in np.flatnonzero(width >= max(thinnest, _THINNEST_SLIM_M / pixel_m)):
        strips += follower.follow(axes[index], float(width[index]), is_band=True, is_slim=True)
    axes, width = _seeds_in(bodies.full, edges, pixel_m)
    for index in np.argsort(width < thinnest, kind="stable"):
        strips += follower.follow(axes[index], float(width[index]), is_band=bool(width[index] >= thinnest))
    return Strips(strips, pen, bearing)


def _seeds_in(mask: np.ndarray, edges: FloatArray, pixel_m: float) -> tuple[FloatArray, FloatArray]:
    """The axes and widths of the strips behind the edges."""
    if len(edges) == 0:
        return edges, np.zeros(0)
    whole = _seeds(mask, edges, pixel_m)
    # One edge may run along a pier and the sill beside it, or along walls of two thicknesses.
    pieces, edge = pieces_of(edges, _PIECE_M / pixel_m)
    parts = _seeds(mask, pieces, pixel_m)
    is_new = ~whole.is_even[edge] | (np.abs(parts.width - whole.width[edge]) > 2 + 0.2 * parts.width)
    is_new &= parts.is_even
    axes = np.concatenate([whole.axes[whole.is_even], parts.axes[is_new]])
    return axes, np.concatenate([whole.width[whole.is_even], parts.width[is_new]])


class _Seeds(NamedTuple):
    """For each edge, the strip behind it."""

    axes: FloatArray
    width: FloatArray
    is_even: BoolArray
    """Whether it is of one width, and no wider than a wall."""


def _seeds(bodies: np.ndarray, edges: FloatArray, pixel_m: float) -> _Seeds:
    start, depth = _depths(bodies, edges, (THICKEST_M + 0.1) / pixel_m)
    width = np.quantile(depth, 0.35, axis=1, method="lower")
    is_alike = np.abs(depth - width[:, None]) <= 1.0 + 0.12 * width[:, None]
    width = (depth * is_alike).sum(axis=1) / is_alike.sum(axis=1)
    axes = edges + (normals_to(edges) * (np.median(start, axis=1) + width / 2)[:, None])[:, None]
    is_even = (is_alike.mean(axis=1) > 0.4) & (width > 0) & (width * pixel_m < THICKEST_M + 0.05)
    return _Seeds(axes, width, is_even & (lengths_of(edges) > np.minimum(0.9 * width, 0.45 / pixel_m)))


def _squared(edges: FloatArray, bearing: float) -> FloatArray:
    """The longest first, and turned onto the plan's axes if they nearly are."""
    edges = edges[np.argsort(-lengths_of(edges))[:_MOST_SEEDS]]
    direction = directions_of(edges)
    angle = np.arctan2(direction[:, 1], direction[:, 0])
    turn = (bearing - angle + np.pi / 4) % (np.pi / 2) - np.pi / 4
    half = lengths_of(edges) / 2
    angle += turn * ((np.abs(turn) * half <= _MOST_TURN_PX) & (np.abs(turn) < 0.08))
    reach = half[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    return np.asarray(edges.mean(axis=1, keepdims=True) + np.stack([-reach, reach], axis=1))


def _depths(mask: np.ndarray, edges: FloatArray, deepest_px: float) -> tuple[FloatArray, FloatArray]:
    """At spots along each edge: how far in the ink starts, and how deep it is."""
    steps = np.arange(-1.5, deepest_px + 4)
    starts = []
    depths = []
    for first in range(0, len(edges), 1000):
        some = edges[first : first + 1000]
        cuts = spots_along(some, 11)[:, :, None] + normals_to(some)[:, None, None] * steps[:, None]
        is_inked = sampled(mask, cuts) > 0
        start = is_inked[..., :5].argmax(axis=2)
        is_beyond = ~is_inked & (np.arange(len(steps)) >= start[..., None])
        is_beyond[..., -1] = True
        starts.append(steps[start] - 0.5)
        depths.append(is_beyond.argmax(axis=2) - start)
    return np.concatenate(starts), np.concatenate(depths).astype(float)


class _Track(NamedTuple):
    middle: FloatArray
    along: FloatArray

    @property
    def across(self) -> FloatArray:
        return np.array([-self.along[1], self.along[0]])

    def points(self, at: FloatArray) -> FloatArray:
        return np.asarray(self.middle + at[..., None] * self.along)

    def look(self, image: np.ndarray, at: FloatArray, aside: FloatArray) -> np.ndarray:
        """(len(aside), len(at))"""
        return sampled(image, self.points(at) + aside[:, None, None] * self.across)


class _Follower:
    """Each strip claims its pixels, so the later and shorter edges only add what is new."""

    def __init__(self, bodies: Bodies, ink: Ink, pixel_m: float, pen_px: float) -> None:
        self._bodies = bodies
        self._ink = ink
        self._metre = 1 / pixel_m
        self._pen = pen_px
        self._claimed = np.zeros_like(bodies.full)

    def follow(self, axis: FloatArray, width: float, *, is_band: bool, is_slim: bool = False) -> list[Strip]:
        mask = self._bodies.slim if is_slim else self._bodies.full
        track = _Track(axis.mean(axis=0), directions_of(axis[None])[0])
        half = float(np.hypot(*(axis[1] - axis[0]))) / 2
        rails = np.array([-1.0, 0.0, 1.0]) * (max(0.5 * width - 1.6, 0.15 * width) if is_band else 0.8)
        if track.look(self._claimed, np.linspace(-0.85, 0.85, 7) * half, rails).any(axis=0).mean() > 0.7:
            return []
        sides = np.array([-1, 1]) * (0.7 * width + 2)
        at = self._reach(mask, track, half, rails, is_band)
        # It passes junctions and whatever stands against it, but does not run on inside a thicker wall.
        flanks = track.look(mask, at, sides).sum(axis=0)
        is_claimed = track.look(self._claimed, at, rails[1:2])[0] > 0
        is_own = ~_in_long_runs(flanks > 0, _LONGEST_FURNITURE_M * self._metre) | (np.abs(at) < half)
        is_own &= ~_in_long_runs(is_claimed, THICKEST_M * self._metre)
        is_bare = ~is_claimed & (flanks < 2)
        strips = []
        for first, last in runs_of(is_own):
            bare = first + np.flatnonzero(is_bare[first:last])
            if len(bare) < _SHORTEST_M * self._metre / 2:
                continue
            own = at[bare[0] : bare[-1] + 1]
            # With something solid all along it, it is only a layer of a thicker wall.
            if is_slim and (
                len(own) < _LONGEST_FURNITURE_M * self._metre
                or track.look(self._bodies.full, own, sides).mean(axis=1).max() > 0.85
            ):
                continue
            if len(own) >= max(_SHORTEST_M * self._metre, 0.8 * width) and np.abs(own).min() <= half:
                strips.append(self._claim(track, own, width, is_band))
        return strips

    def _reach(
        self, mask: np.ndarray, track: _Track, half: float, rails: FloatArray, is_band: bool
    ) -> FloatArray:
        """The steps along the track, both ways, for which it stays on something solid."""
        reach = int(half + 3 * self._metre)
        while True:
            at = np.arange(-reach, reach + 1.0)
            on_rails = track.look(mask, at, rails).sum(axis=0)
            first, last = _run_about((on_rails >= (3 if is_band else 1)) | (np.abs(at) < half), reach)
            if first > 0 and last < len(at):
                return at[first:last]
            reach *= 3

    def _claim(self, track: _Track, at: FloatArray, width: float, is_band: bool) -> Strip:
        half_core = max(width / 2 - self._pen - 1.5, 0.0)
        core = np.linspace(-half_core, half_core, int(1.5 * half_core) + 1)
        inked = track.look(self._ink.mask, at, core).mean(axis=0)
        tone = track.look(self._ink.tone, at, core).mean(axis=0) / 255
        openings = self._openings(inked) if is_band else np.zeros((0, 2), int)
        is_wall = np.ones(len(at), bool)
        for start, end in openings:
            is_wall[start:end] = False
        beside = np.arange(0.6 * width + 3, width / 2 + _ROOM_M * self._metre)
        is_clear = track.look(self._bodies.full, at[::4], np.concatenate([-beside, beside])).sum(axis=0) == 0
        ends = track.points(at[[0, -1]] + [-0.5, 0.5])
        side = (width / 2 + 0.5) * track.across
        corners = np.concatenate([ends - side, ends[::-1] + side])
        cv2.fillConvexPoly(self._claimed, np.rint(16 * corners).astype(np.int32), 1, shift=4)
        return Strip(
            ends,
            width,
            is_band,
            float(inked[is_wall].mean()),
            float(tone[is_wall].mean()),
            float(is_clear.mean()),
            track.points(at[0] + openings - 0.5),
        )

    def _openings(self, inked: FloatArray) -> np.ndarray:
        """Blank stretches in a filled wall, and those with lines along them in a blank one."""
        is_solid = _in_long_runs(inked > 0.9, 0.25 * self._metre)
        if is_solid.mean() > 0.2:
            runs = runs_of(~is_solid)
            runs = runs[np.array([inked[start:end].mean() < 0.75 for start, end in runs], bool)]
        elif _in_long_runs(inked == 0, 0.25 * self._metre).mean() > 0.25:
            runs = runs_of(inked > 0)
            runs = runs[runs[:, 1] - runs[:, 0] < _WIDEST_WINDOW_M * self._metre]
        else:
            return np.zeros((0, 2), int)
        return np.asarray(runs[runs[:, 1] - runs[:, 0] > 0.4 * self._metre])


def _run_about(flags: BoolArray, index: int) -> tuple[int, int]:
    """The run of true values that holds the index. One false value does not end it."""
    breaks = np.flatnonzero(~(flags[:-1] | flags[1:]))
    return int(breaks[breaks < index].max(initial=-2) + 2), int(
        breaks[breaks > index].min(initial=len(flags))
    )


def _in_long_runs(flags: BoolArray, least: float) -> BoolArray:
    kept = np.zeros(len(flags), bool)
    runs = runs_of(flags)
    for start, end in runs[runs[:, 1] - runs[:, 0] >= least]:
        kept[start:end] = True
    return kept
