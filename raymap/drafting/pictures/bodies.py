"""Filling in walls that are drawn hollow or hatched, so that every style of wall becomes a solid band."""

from typing import NamedTuple

import cv2
import numpy as np

from raymap.arrays import BoolArray, IntArray
from raymap.drafting.pictures.ink import square

THICKEST_M = 0.9

_THIN_M = 0.17
_USUAL_M = 0.42
_LONG_M = 3.0
_LETTER_M = 0.6


class Bodies(NamedTuple):
    """The ink without its lettering, and with narrow cells of the paper that it shuts in."""

    slim: np.ndarray
    """With only the narrowest, so that furniture stays apart from a thin wall."""
    full: np.ndarray


def bodies_in(mask: np.ndarray, pixel_m: float) -> Bodies:
    _, parts, stats, _ = cv2.connectedComponentsWithStats(mask)
    is_letter = stats[:, 2:4].max(axis=1) * pixel_m < _LETTER_M
    is_letter[0] = False
    is_line = ~is_letter
    is_line[0] = False
    # A pier or a column may stand alone too.
    is_line[parts[cv2.erode(mask, square(max(0.1 / pixel_m, 5))) > 0]] = True
    lines = is_line[parts].view(np.uint8)
    cells = _Cells(lines, pixel_m)
    is_filled = cells.width_m <= _USUAL_M
    # The piers between the windows of a thick outer wall are short.
    is_outer = cells.count(_beside_outside(lines, pixel_m)) > 0.1 * cells.area_px
    is_thick = ~is_filled & (cells.width_m <= THICKEST_M) & (is_outer | (cells.length_m > 4 * cells.width_m))
    # Words are written in cupboards and between dimension lines, and not in walls.
    is_thick &= cells.count(mask > lines) < 0.004 * cells.area_px
    # A cupboard, or the gap behind a sofa, is as narrow as a wall, but has a wall along it.
    rim = cv2.dilate(lines, square(3)) > lines
    walls = _wide_parts(lines | cells.painted(is_filled), max(0.07 / pixel_m, 5))
    by_wall = rim & (cv2.dilate(walls.view(np.uint8), square(3)) > 0)
    is_thick &= cells.count(by_wall) < np.where(
        is_outer & (cells.length_m < _LONG_M), 0.7, 0.33
    ) * cells.count(rim)
    is_filled |= is_thick & ~is_outer

    # Treads, tiles and hatched floors fill more than any wall does. The walls beside them have finer or longer cells.
    is_short = cells.length_m < _LONG_M
    for is_suspect in (
        (cells.width_m > _USUAL_M) | ((cells.width_m > _THIN_M) & is_short),
        (cells.width_m > _THIN_M) | (is_short & (cells.width_m > _THIN_M / 2)),
        is_short,
    ):
        field = _wide_parts(lines | cells.painted(is_filled), 0.8 * THICKEST_M / pixel_m)
        is_in_field = is_filled & (cells.count(field) > 0.6 * cells.area_px)
        if not is_in_field.any():
            break
        is_filled &= ~(is_in_field & is_suspect) | (is_outer & (cells.width_m > _THIN_M))
    is_filled |= is_thick & is_outer
    return Bodies(
        lines | cells.painted(is_filled & (cells.width_m <= _THIN_M)),
        lines | cells.painted(is_filled) | _open_channels(cells, rim, by_wall, pixel_m),
    )


def _beside_outside(lines: np.ndarray, pixel_m: float) -> BoolArray:
    """What only a line parts from the paper round the building."""
    step = max(int(0.05 / pixel_m), 1)
    coarse = cv2.dilate(lines, square(step))[::step, ::step]
    reach = square(_LONG_M / pixel_m / step)
    margin = len(reach)
    free = 1 - cv2.dilate(np.pad(coarse, margin), reach)
    labels = cv2.connectedComponents(free, connectivity=4)[1]
    outside = cv2.dilate((labels == labels[0, 0]).view(np.uint8), square(margin + 0.2 / pixel_m / step + 4))
    inner = outside[margin:, margin:].repeat(step, axis=0).repeat(step, axis=1)
    return np.asarray(inner[: lines.shape[0], : lines.shape[1]] > 0)


class _Cells:
    """The patches of paper between the lines."""

    def __init__(self, lines: np.ndarray, pixel_m: float) -> None:
        paper = 1 - lines
        self._count, self.labels, stats, _ = cv2.connectedComponentsWithStats(paper, connectivity=4)
        self.clear_px = np.minimum(cv2.distanceTransform(paper, cv2.DIST_L2, 3), max(lines.shape))
        is_ridge = (self.clear_px >= cv2.dilate(self.clear_px, square(3))) & (paper > 0)
        owner = self.labels[is_ridge]
        widest_px = np.zeros(self._count, np.float32)
        np.maximum.at(widest_px, owner, self.clear_px[is_ridge])
        self.area_px = stats[:, cv2.CC_STAT_AREA]
        self.length_m = np.hypot(stats[:, cv2.CC_STAT_WIDTH], stats[:, cv2.CC_STAT_HEIGHT]) * pixel_m
        # The hollow of a long wall is wider at its junctions and columns.
        wide = np.bincount(owner, self.clear_px[is_ridge] > _USUAL_M / 2 / pixel_m, self._count)
        wide_share = wide / np.maximum(np.bincount(owner, minlength=self._count), 1)
        self.width_m = (2 * widest_px - 1) * pixel_m
        is_channel = (wide_share < 0.15) & (self.length_m > _LONG_M) & (self.width_m < THICKEST_M)
        self.width_m[is_channel] = np.minimum(self.width_m[is_channel], _USUAL_M - 1e-3)
        self.width_m[0] = np.inf

    def count(self, chosen: BoolArray) -> IntArray:
        """How many of the chosen pixels each cell has."""
        return np.bincount(self.labels[chosen], minlength=self._count)

    def painted(self, is_chosen: BoolArray) -> np.ndarray:
        return np.asarray(is_chosen.view(np.uint8).take(self.labels))


def _wide_parts(mask: np.ndarray, width_px: float) -> BoolArray:
    return np.asarray(cv2.morphologyEx(mask, cv2.MORPH_OPEN, square(width_px)) > 0)


def _open_channels(cells: _Cells, rim: BoolArray, by_wall: BoolArray, pixel_m: float) -> np.ndarray:
    """The hollows of walls that leak into a room, through an end with no cap or a break in a line."""
    reach_px = 0.8 * _USUAL_M / 2 / pixel_m
    from_room_px = cv2.distanceTransform((cells.clear_px <= reach_px).view(np.uint8), cv2.DIST_L2, 3)
    narrow = cells.painted(np.isfinite(cells.width_m) & (cells.width_m > THICKEST_M)) & (
        from_room_px > reach_px + 1
    )
    count, labels, stats, _ = cv2.connectedComponentsWithStats(narrow, connectivity=4)
    is_long = np.hypot(stats[:, cv2.CC_STAT_WIDTH], stats[:, cv2.CC_STAT_HEIGHT]) * pixel_m > 0.8 * _LONG_M
    is_long &= np.bincount(labels[by_wall], minlength=count) < 0.25 * np.bincount(
        labels[rim], minlength=count
    )
    is_long[0] = False
    return np.asarray(is_long.view(np.uint8).take(labels))
