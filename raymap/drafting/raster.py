"""Lines on a coarse raster, which tells quickly what they shut in and which of them hang together."""

from typing import NamedTuple

import numpy as np
import scipy  # Its modules load when they are first used, which spares a native map half a second.

from raymap.arrays import BoolArray, FloatArray, IntArray
from raymap.drafting.segments import lengths_of

_FINEST_CELL_M = 0.1
_MOST_CELLS = 300_000
_MOST_DOTS = 3_000_000
_DOORWAY_M = 1.2
_WIDEST_GAP_M = 3.0
_LEAST_ROOM_CORE_M2 = 0.3


class Enclosure(NamedTuple):
    inside: BoolArray
    area_m2: float
    """Of the floor: what is inside, and clear of the lines."""
    rooms_m2: FloatArray
    """Roughly, the area of each space that only doorways lead out of."""


class Raster:
    def __init__(self, segments: FloatArray, margin_m: float = 2 * _WIDEST_GAP_M) -> None:
        """Over the bulk of the segments: a stray line far off must not make it coarse."""
        points = segments.reshape(-1, 2)
        low, high = np.percentile(points, [2, 98], axis=0)
        spare_m = (high - low).max() + 10.0
        low = np.maximum(points.min(axis=0), low - spare_m)
        high = np.minimum(points.max(axis=0), high + spare_m)
        size_m = high - low + 2 * margin_m
        self.cell_m = max(_FINEST_CELL_M, float(np.sqrt(size_m.prod() / _MOST_CELLS)), size_m.max() / 5000)
        self.origin = low - margin_m - 2 * self.cell_m
        self.shape = tuple(np.ceil(size_m / self.cell_m).astype(int) + 5)

    def cells_of(self, points: FloatArray) -> tuple[IntArray, IntArray]:
        """Points off the raster fall on its rim."""
        index = np.clip((points - self.origin) / self.cell_m, 0, np.subtract(self.shape, 1)).astype(int)
        return index[..., 0], index[..., 1]

    def at(self, image: np.ndarray, segments: FloatArray) -> np.ndarray:
        """The image's value at the middle of each segment."""
        return np.asarray(image[self.cells_of(segments.mean(axis=1))])

    def inked(self, segments: FloatArray) -> BoolArray:
        length_m = np.minimum(lengths_of(segments), self.cell_m * sum(self.shape))
        counts = (length_m / max(0.7 * self.cell_m, length_m.sum() / _MOST_DOTS)).astype(int) + 2
        owner = np.repeat(np.arange(len(segments)), counts)
        share = (np.arange(len(owner)) - np.repeat(counts.cumsum() - counts, counts)) / (counts[owner] - 1)
        image = np.zeros(self.shape, bool)
        start = segments[owner, 0]
        image[self.cells_of(start + share[:, None] * (segments[owner, 1] - start))] = True
        image[[0, -1]] = False
        image[:, [0, -1]] = False
        return image

    def near(self, image: BoolArray, reach_m: float) -> BoolArray:
        return np.asarray(scipy.ndimage.maximum_filter(image, 2 * round(reach_m / self.cell_m) + 1))

    def parts(self, image: BoolArray, gap_m: float) -> IntArray:
        """A number above 0 for the cells of each cluster, which gaps up to this width do not part."""
        return np.asarray(scipy.ndimage.label(self.near(image, gap_m / 2), np.ones((3, 3)))[0])

    def inside(self, ink: BoolArray, gap_m: float = _WIDEST_GAP_M) -> BoolArray:
        """What cannot be reached from outside through gaps of up to this width."""
        free = scipy.ndimage.label(~self.near(ink, gap_m / 2))[0]
        return ~self.near((free == free[0, 0]) & (free > 0), gap_m / 2)

    def enclosure(self, ink: BoolArray, gap_m: float = _WIDEST_GAP_M) -> Enclosure:
        inside = self.inside(ink, gap_m)
        cores = scipy.ndimage.label(inside & ~self.near(ink, _DOORWAY_M / 2))[0]
        cores_m2 = np.bincount(cores.ravel())[1:] * self.cell_m**2
        rooms_m2 = (np.sqrt(cores_m2[cores_m2 >= _LEAST_ROOM_CORE_M2]) + _DOORWAY_M) ** 2
        floor = inside & ~self.near(ink, 0.3)
        return Enclosure(inside, float(floor.sum()) * self.cell_m**2, rooms_m2)

    def share_beside_floor(self, pieces: FloatArray, ink: BoolArray, inside: BoolArray) -> float:
        """How much of the lines bounds an enclosed space."""
        is_beside = self.at(self.near(inside & ~self.near(ink, 0.3), 1.0 + self.cell_m), pieces)
        length_m = lengths_of(pieces)
        return float(length_m[is_beside].sum() / max(length_m.sum(), 1e-9))
