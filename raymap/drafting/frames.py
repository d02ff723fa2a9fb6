"""Finding the frames of a sheet, with their title blocks: rectangles that hold a plan, but are no part of it."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from raymap.arrays import BoolArray, FloatArray
from raymap.drafting.pairing import faces_among
from raymap.drafting.raster import Raster

_SMALLEST_M = 8.0
_CLEAR_M = 1.0
_BORDER_M = 0.35
"""The lines of a double frame lie within this."""
_LEAST_WALL_M = 15.0


def are_in_frames(raster: Raster, pieces: FloatArray, walls: FloatArray, hinges: FloatArray) -> BoolArray:
    """For pieces of lines in metres. `walls` are those known already, and `hinges` (n, 2) those of the doors."""
    lines = np.concatenate([pieces, walls])
    ink = raster.inked(lines)
    is_framing = np.zeros(len(lines), bool)
    for area, cluster in _rectangles(raster, ink):
        rim = area & raster.near(~area, _CLEAR_M / 2 + _BORDER_M)
        if not cluster[raster.cells_of(hinges)].any() and _holds_plan(raster, ink & area, cluster):
            is_framing |= raster.at(cluster, lines)
        elif not rim[raster.cells_of(hinges)].any() and _stands_free(raster, lines, area & ~rim, rim):
            is_framing |= raster.at(rim, lines)
    return is_framing[: len(pieces)]


def _rectangles(raster: Raster, ink: BoolArray) -> Iterator[tuple[BoolArray, BoolArray]]:
    """The area and the cells of each cluster of lines whose outline is a rectangle, square to the sheet."""
    parts = raster.parts(ink, _CLEAR_M)
    for number, window in enumerate(ndimage.find_objects(parts), 1):
        own = parts[window] == number
        if min(own.shape) * raster.cell_m < _SMALLEST_M:
            continue
        if np.concatenate([*own[[1, -2]], *own.T[[1, -2]]]).mean() > 0.95:
            area = np.zeros_like(ink)
            area[window] = True
            yield area, parts == number


def _holds_plan(raster: Raster, ink: BoolArray, cluster: BoolArray) -> bool:
    """Whether a plan lies well clear of the cluster."""
    within = ink & ~cluster
    if within.sum() <= 0.5 * (ink & cluster).sum():
        return False
    box_m2 = np.ptp(np.nonzero(cluster), axis=1).prod() * raster.cell_m**2
    return bool(raster.enclosure(within).area_m2 > 0.05 * box_m2)


def _stands_free(raster: Raster, lines: FloatArray, core: BoolArray, rim: BoolArray) -> bool:
    """Whether double lines close a building in the core and keep off the rim, as dimensions need not."""
    inner = lines[raster.at(core, lines)]
    wall_m = faces_among(inner).wall_m
    if wall_m.sum() < _LEAST_WALL_M:
        return False
    faces = raster.inked(inner[wall_m > 0])
    if (faces & rim).any():
        return False
    return bool(raster.enclosure(faces).area_m2 > 0.2 * core.sum() * raster.cell_m**2)
