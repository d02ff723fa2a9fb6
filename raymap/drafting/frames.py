"""Finding the frames of a sheet, with their title blocks: rectangles that hold a plan, but are no part of it."""

import numpy as np
from scipy import ndimage

from raymap.arrays import BoolArray, FloatArray
from raymap.drafting.raster import Raster

_SMALLEST_M = 8.0
_GAPS_M = (1.0, 0.3)
"""Between a frame and its plan. The wider one keeps the two lines of a double frame together."""
_WALL_M = 0.8


def are_in_frames(raster: Raster, pieces: FloatArray, walls: FloatArray, hinges: FloatArray) -> BoolArray:
    """For pieces of lines in metres. `walls` are those known already, and `hinges` (n, 2) those of the doors."""
    ink = raster.inked(np.concatenate([walls, pieces]))
    is_framing = np.zeros(len(pieces), bool)
    for gap_m in _GAPS_M:
        parts = raster.parts(ink, gap_m)
        with_doors = parts[raster.cells_of(hinges)]
        frames = [
            number
            for number, window in enumerate(ndimage.find_objects(parts), 1)
            if min(parts[window].shape) * raster.cell_m >= _SMALLEST_M
            and number not in with_doors
            and _is_frame(raster, ink, parts == number, window)
        ]
        is_framing |= np.isin(raster.at(parts, pieces), frames)
        ink &= ~np.isin(parts, frames)
    return is_framing


def _is_frame(raster: Raster, ink: BoolArray, is_own: BoolArray, window: tuple[slice, ...]) -> bool:
    """The outer face of a building may be a rectangle too, but has the inner face all along it."""
    own = is_own[window]
    if _rim_of(own).mean() <= 0.95:
        return False
    within = np.zeros_like(ink)
    within[window] = ink[window] & ~own
    return bool(
        within.sum() > 0.5 * (ink & is_own).sum()
        and _rim_of(raster.near(within, _WALL_M)[window]).mean() < 0.6
        and raster.enclosure(within).area_m2 > 0.05 * own.size * raster.cell_m**2
    )


def _rim_of(image: BoolArray) -> BoolArray:
    return np.concatenate([*image[[1, -2]], *image.T[[1, -2]]])
