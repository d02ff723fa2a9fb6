"""Which lines of a drawing are walls: those that pair up and close rooms. Names are evidence, not proof.

The lines are judged in groups of one layer and pen. The reading starts from the groups that are named as walls, or
else from the most wall-like one, and takes in each further group that meets those walls and closes more with them.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage

from raymap.arrays import BoolArray, FloatArray, IntArray
from raymap.drafting.clutter import are_clutter
from raymap.drafting.drawing import Drawing
from raymap.drafting.frames import are_in_frames
from raymap.drafting.furnishings import are_furnishings, are_lone_columns, are_tables_and_chairs
from raymap.drafting.line_shapes import (
    LARGEST_FURNITURE_M,
    are_masonry,
    crossings,
    hull_m2,
    loose_share,
    with_caps,
)
from raymap.drafting.pairing import bridges, faces_among, parallels, pieces_of
from raymap.drafting.raster import Raster
from raymap.drafting.segments import lengths_of, segments_of
from raymap.drafting.wall_areas import THICKEST_OUTLINE_M

_LEAST_WALL_M = 2.0
_LEAST_ROOM_M2 = 8.0
_TOUCH_M = 0.3
_WIDEST_ENTRANCE_M = 2.4
_WIDEST_WINDOW_M = 6.0
_DOUBLE_LINED_SHARE = 0.4
_CLOSED_SHARE = 0.7
_CLEAN_SHARE = 0.95
_CLEAN_PAIRED_SHARE = 0.65
_MOST_GROUPS = 150
_MOST_ROUNDS = 8


class Hints(NamedTuple):
    """For each line, what its name or shape says."""

    is_wall: BoolArray
    is_column: BoolArray
    """Among the walls."""
    is_opening: BoolArray
    is_unknown: BoolArray
    is_unlikely: BoolArray
    """Among the unknown: named as floors, roofs, stairs and the like. "Ground floor" may yet hold the walls."""
    hinges: FloatArray
    """(n, 2), of the doors."""


class Choice(NamedTuple):
    is_wall: BoolArray
    """For each line."""
    left_out_m: dict[str, float]
    """By layer, the length of wall-like drawing that was not taken."""
    is_guess: bool = False
    """Whether unnamed lines were taken that do not pair up, or that lie among many others."""
    is_furnished: bool = False
    """Whether furniture was found among the named walls, and left out."""


@dataclass
class _Group:
    layer: str
    pieces: FloatArray
    line: IntArray
    """Of each piece."""
    wall_m: FloatArray
    is_crowded: BoolArray
    is_unlikely: bool

    @property
    def paired_share(self) -> float:
        length_m = lengths_of(self.pieces)
        return float(length_m[self.wall_m > 0].sum() / length_m.sum())


def choose_walls(drawing: Drawing, hints: Hints) -> Choice:
    """For a drawing in metres."""
    is_wall = hints.is_wall.copy()
    is_wall[is_wall] = ~are_clutter(drawing.shapes[is_wall]) | (drawing.fill[is_wall] > 0)
    is_furniture = is_wall & ~hints.is_column & (drawing.fill == 0)
    is_furniture[is_furniture] = are_tables_and_chairs(drawing.shapes[is_furniture], hints.hinges)
    is_furnished = bool(is_furniture.any())
    hints = hints._replace(is_wall=is_wall & ~is_furniture)
    is_candidate = hints.is_unknown & ~drawing.is_dashed & (drawing.block_size > LARGEST_FURNITURE_M)
    if not is_candidate.any():
        return Choice(hints.is_wall, {}, is_furnished=is_furnished)
    search = _Search(drawing, hints, is_candidate)
    if not (hints.is_wall & ~hints.is_column).any():
        search.seed()
    search.grow()
    return Choice(search.is_wall, search.left_out_m(), search.is_guess, is_furnished)


def holds_walls(lines: np.ndarray, least_m: float) -> bool:
    """Whether lines in metres make walls of this length, which part rooms. A glass front parts none."""
    if shapely.length(lines).sum() < 2 * max(least_m, _LEAST_WALL_M):
        return False
    pieces = pieces_of(segments_of(lines)[0])[0]
    if faces_among(pieces).wall_m.sum() < least_m:
        return False
    raster = Raster(pieces)
    return bool(np.count_nonzero(raster.enclosure(raster.inked(pieces)).rooms_m2 > _LEAST_ROOM_M2) > 1)


def _pieces_where(drawing: Drawing, chosen: BoolArray) -> tuple[FloatArray, IntArray]:
    """And the line that each is from. A line with a width gives its two faces."""
    shapes = drawing.shapes[chosen]
    width_m = drawing.width[chosen]
    is_wide = width_m > 0.04
    bodies = shapely.buffer(shapes[is_wide], width_m[is_wide] / 2, cap_style="flat", join_style="mitre")
    shapes[is_wide] = shapely.boundary(bodies)
    parts, line = shapely.get_parts(shapes, return_index=True)
    segments, part = segments_of(parts)
    pieces, segment = pieces_of(segments)
    return pieces, np.flatnonzero(chosen)[line[part[segment]]]


def _groups_of(drawing: Drawing, pieces: FloatArray, line: IntArray, is_unlikely: BoolArray) -> list[_Group]:
    """One for each layer, or for each of its pens if it holds much besides double lines."""

    def grouped(pieces: FloatArray, line: IntArray, keys: np.ndarray) -> list[_Group]:
        number = np.unique(keys[line].astype(str), return_inverse=True)[1]
        longest = np.argsort(-np.bincount(number, lengths_of(pieces)))[:_MOST_GROUPS]
        return [
            _Group(
                drawing.layer[line[own[0]]],
                pieces[own],
                line[own],
                *faces_among(pieces[own]),
                is_unlikely[line[own[0]]],
            )
            for own in (np.flatnonzero(number == each) for each in longest)
        ]

    groups = []
    for layer in grouped(pieces, line, drawing.layer):
        is_whole = layer.paired_share >= _CLEAN_PAIRED_SHARE or len(set(drawing.pen[layer.line])) == 1
        groups += [layer] if is_whole else grouped(layer.pieces, layer.line, drawing.pen)
    return sorted(groups, key=lambda group: -lengths_of(group.pieces).sum())[:_MOST_GROUPS]


class _Search:
    def __init__(self, drawing: Drawing, hints: Hints, is_candidate: BoolArray) -> None:
        self._drawing = drawing
        self._hinges = hints.hinges
        self.is_wall = hints.is_wall.copy()
        self.is_guess = False
        self._walls = _pieces_where(drawing, hints.is_wall)[0]
        pieces, line = _pieces_where(drawing, is_candidate)
        self._raster = Raster(np.concatenate([self._walls, pieces]))
        openings = [each for block in drawing.blocks for each in block.lines]
        opening_lines = np.array(
            [*drawing.shapes[hints.is_opening], *map(shapely.linestrings, openings)], object
        )
        self._openings = self._raster.inked(segments_of(opening_lines)[0])

        self._by_any_line = self._raster.near(
            self._raster.inked(np.concatenate([self._walls, pieces])) | self._openings, 0.2
        )
        is_kept = ~are_in_frames(self._raster, pieces, self._walls, hints.hinges)
        self._groups = _groups_of(drawing, pieces[is_kept], line[is_kept], hints.is_unlikely)
        self._measure()

    def _measure(self) -> None:
        """What the walls so far amount to."""
        raster = self._raster
        self._wall_ink = raster.inked(self._walls)
        self._ink = self._wall_ink | self._openings
        self._on_walls = raster.near(self._wall_ink, 0.1)
        self._by_walls = raster.near(self._ink, _TOUCH_M)
        self._enclosure = raster.enclosure(self._ink, _WIDEST_ENTRANCE_M)
        self._spanned_m2 = raster.enclosure(self._ink, _WIDEST_WINDOW_M).area_m2
        self._closed_share = raster.share_beside_floor(self._walls, self._ink, self._enclosure.inside)
        inside = self._enclosure.inside
        rim = inside & raster.near(~inside, raster.cell_m) & raster.near(inside & ~self._by_walls, 1.0)
        self._has_bare_sides = bool(rim.any()) and self._by_any_line[rim].mean() < 0.88
        self._singles = self._walls[faces_among(self._walls).wall_m == 0]
        is_masonry = np.isin(
            np.arange(len(self._singles)), parallels(self._singles, self._singles, THICKEST_OUTLINE_M)[0]
        )
        single_share = lengths_of(self._singles[~is_masonry]).sum() / max(lengths_of(self._walls).sum(), 1e-9)
        self._is_double_lined = single_share < 1 - _DOUBLE_LINED_SHARE

    def seed(self) -> None:
        if not self._groups:
            return
        scores = np.array([self._scores(group) for group in self._groups])
        as_double, as_single = scores.max(axis=0)
        is_double = as_double > max(0.05 * as_single, _LEAST_WALL_M / 2)
        self._take(self._groups[scores[:, 0 if is_double else 1].argmax()], is_double=is_double)

    def _scores(self, group: _Group) -> tuple[float, float]:
        """In metres of wall that bounds rooms: if the walls are drawn with two lines, and if with one."""
        raster = self._raster
        pieces = group.pieces[~group.is_crowded & ~self._are_islands(group.pieces)]
        ink = raster.inked(pieces) | self._openings
        # Its doors and windows are not known yet.
        enclosure = raster.enclosure(ink, _WIDEST_WINDOW_M)
        closed_share = raster.share_beside_floor(pieces, ink, enclosure.inside)
        weight = 0.2 if group.is_unlikely else 1.0
        wall_m = group.wall_m[~self._are_islands(group.pieces)].sum()
        as_double = wall_m * (0.2 + closed_share) * group.paired_share**2
        length_m = lengths_of(pieces).sum()
        # Rows of seats and shelves are longer than the rooms that they leave could need.
        bounding_m = min(closed_share * length_m, enclosure.rooms_m2.sum())
        as_single = (0.02 * length_m + bounding_m) * (1 - 0.9 * loose_share(pieces))
        return weight * as_double, weight * as_single

    def _are_islands(self, pieces: FloatArray, gap_m: float = 0.2) -> BoolArray:
        """Which pieces belong to something as small as furniture, which touches no wall."""
        raster = self._raster
        parts = raster.parts(raster.inked(pieces) | self._ink, gap_m)
        sizes = [[each.stop - each.start for each in window] for window in ndimage.find_objects(parts)]
        size_m = np.hypot(*np.reshape([[0, 0], *sizes], (-1, 2)).T) * raster.cell_m
        is_small = size_m < LARGEST_FURNITURE_M
        is_small[parts[self._ink]] = False
        return np.asarray(is_small[raster.at(parts, pieces)])

    def grow(self) -> None:
        for _ in range(_MOST_ROUNDS if len(self._walls) else 0):
            count = len(self._groups)
            for group in sorted(self._groups, key=lambda each: -each.wall_m.sum()):
                if group.is_unlikely:
                    continue
                if self._adds_double_lines(group):
                    self._take(group, is_double=True)
                elif self._adds_single_lines(group):
                    self._take(group, is_double=False)
            if len(self._groups) == count:
                break

    def _new_faces(self, group: _Group) -> tuple[FloatArray, float]:
        """The group's paired pieces that are no wall yet and fill no opening, and the length of wall that they make."""
        is_new = (group.wall_m > 0) & ~self._raster.at(self._on_walls, group.pieces)
        if group.wall_m[is_new].sum() < _LEAST_WALL_M:
            return group.pieces[:0], 0.0
        is_new[is_new] = ~self._are_islands(group.pieces[is_new])
        if (
            is_new.any()
            and np.average(bridges(group.pieces[is_new], self._walls), weights=group.wall_m[is_new]) > 0.7
        ):
            return group.pieces[:0], 0.0
        return group.pieces[is_new], float(group.wall_m[is_new].sum())

    def _adds_double_lines(self, group: _Group) -> bool:
        raster = self._raster
        if not self._is_double_lined and len(self._singles):
            # The other face of the walls so far.
            is_mate = faces_among(group.pieces, self._singles).wall_m > 0
            if lengths_of(group.pieces[is_mate & (group.wall_m == 0)]).sum() > 0.6 * max(
                lengths_of(group.pieces).sum(), lengths_of(self._singles).sum() / 2
            ):
                group.wall_m = faces_among(group.pieces, self._singles).wall_m
                return True
        faces, wall_m = self._new_faces(group)
        if wall_m < _LEAST_WALL_M or group.paired_share < 0.25:
            return False
        ink = raster.inked(faces)
        if not (ink & self._by_walls).any() and self._closed_share >= _CLOSED_SHARE:
            return False
        gain_m2 = raster.enclosure(self._ink | ink, _WIDEST_WINDOW_M).area_m2 - self._spanned_m2
        if gain_m2 > max(0.2 * self._spanned_m2, 0.05 * hull_m2(self._walls), 2.0):
            return True
        after = raster.enclosure(self._ink | ink, _WIDEST_ENTRANCE_M)
        more_rooms = len(after.rooms_m2) - len(self._enclosure.rooms_m2)
        is_clean = group.paired_share >= 0.6 and crossings(faces, self._walls) <= 0.1 * wall_m
        return bool(is_clean and more_rooms > 0 and after.area_m2 > 0.75 * self._enclosure.area_m2)

    def _adds_single_lines(self, group: _Group) -> bool:
        raster = self._raster
        is_open = self._closed_share < _CLOSED_SHARE or self._has_bare_sides
        if self._is_double_lined and not is_open:
            return False
        new = group.pieces[~raster.at(self._on_walls, group.pieces) & ~group.is_crowded]
        length_m = lengths_of(new).sum()
        if length_m < _LEAST_WALL_M or crossings(new, self._walls) > 0.03 * length_m:
            return False
        if self._is_double_lined and (
            bridges(new, self._walls).mean() > 0.7 or loose_share(new, self._walls) > 0.3
        ):
            return False
        ink = raster.inked(new)
        does_touch = (raster.inked(group.pieces) & self._by_walls).any()
        if not does_touch and not (is_open and hull_m2(new) < 2.5 * hull_m2(self._walls)):
            return False
        after = raster.enclosure(self._ink | ink, _WIDEST_ENTRANCE_M)
        closed_share = raster.share_beside_floor(self._walls, self._ink | ink, after.inside)
        if is_open and closed_share > self._closed_share + 0.15 and after.area_m2 > 0.9 * self._spanned_m2:
            return True
        if self._has_bare_sides and after.area_m2 > 1.1 * self._spanned_m2:
            return True
        is_tidy = does_touch and not self._is_double_lined and loose_share(group.pieces, self._walls) < 0.3
        has_more_rooms = len(after.rooms_m2) > len(self._enclosure.rooms_m2)
        return bool(is_tidy and (has_more_rooms or after.area_m2 > 1.1 * self._spanned_m2))

    def _take(self, group: _Group, *, is_double: bool) -> None:
        """Only its wall-like lines: a layer that has no name for its walls holds other things too."""
        count = len(self.is_wall)
        length_m = lengths_of(group.pieces)

        def lines_mostly(chosen: BoolArray, share: float = 0.5) -> BoolArray:
            total_m = np.bincount(group.line, length_m, count)
            return np.asarray(np.bincount(group.line, length_m * chosen, count) > share * total_m)

        is_face = group.wall_m > 0
        is_taken = lines_mostly(~group.is_crowded)
        if is_double:
            is_face |= self._are_thick_faces(group) | self._are_outer(group)
            is_clean = group.paired_share >= _CLEAN_PAIRED_SHARE
            is_face &= ~self._are_islands(group.pieces, THICKEST_OUTLINE_M) | is_clean
            shapes = self._drawing.shapes
            is_side = lines_mostly(is_face, 0.3) | are_masonry(shapes, lines_mostly(is_face, 0.08))
            is_taken = with_caps(shapes, is_side | self.is_wall, is_taken, is_clean) & ~self.is_wall
        else:
            is_taken &= lines_mostly(~self._are_islands(group.pieces) | is_face)
        is_wall = is_taken | self.is_wall
        if is_taken.any():
            shapes = self._drawing.shapes[is_wall]
            is_taken[is_wall] &= ~are_furnishings(shapes, self._hinges, is_double_lined=is_double)
        rest = np.setdiff1d(group.line, np.flatnonzero(is_taken))
        if is_double and len(rest):
            is_taken[rest] = are_lone_columns(self._drawing.shapes[rest])
        taken_m = length_m[is_taken[group.line]].sum()
        is_clear = is_double and taken_m >= _CLEAN_SHARE * length_m.sum()
        self.is_guess |= not is_clear and taken_m > 0.1 * lengths_of(self._walls).sum()
        is_taken[is_taken] = ~are_clutter(self._drawing.shapes[is_taken]) | (self._drawing.fill[is_taken] > 0)
        self.is_wall |= is_taken
        self._walls = np.concatenate([self._walls, group.pieces[is_taken[group.line]]])
        self._groups = [each for each in self._groups if each is not group]
        self._measure()

    def _are_thick_faces(self, group: _Group) -> BoolArray:
        """Old masonry: long lines that face no other than each other."""
        is_long = shapely.length(self._drawing.shapes[group.line]) > LARGEST_FURNITURE_M
        is_thick = (group.wall_m == 0) & ~group.is_crowded & is_long
        rest = group.pieces[is_thick]
        is_thick[is_thick] = (
            np.bincount(parallels(rest, rest, THICKEST_OUTLINE_M)[0], minlength=len(rest)) == 1
        )
        return is_thick

    def _are_outer(self, group: _Group) -> BoolArray:
        """Single lines that shut in what the double ones leave open."""
        raster = self._raster
        faces = np.concatenate([self._walls, group.pieces[group.wall_m > 0]])
        paired_ink = raster.inked(faces) | self._openings
        if raster.share_beside_floor(faces, paired_ink, raster.inside(paired_ink)) >= 0.85:
            return np.zeros(len(group.pieces), bool)
        inside = raster.inside(paired_ink | raster.inked(group.pieces), 1.0)
        floor = ~raster.near(~inside, 0.3)
        return np.asarray(raster.at(raster.near(~inside, 0.2) & raster.near(floor, 0.6), group.pieces))

    def left_out_m(self) -> dict[str, float]:
        lengths_m: dict[str, float] = defaultdict(float)
        for group in self._groups if len(self._walls) else ():
            if not group.is_unlikely and group.paired_share >= 0.25:
                lengths_m[group.layer] += self._new_faces(group)[1]
        return {layer: length_m for layer, length_m in lengths_m.items() if length_m > 0}
