"""Looking things up in three dimensions from Python, with the `rtree` package. Kernels have `scene/rtree.py`."""

import threading
from typing import Any

import numpy as np
import shapely

from raymap.arrays import FloatArray, IntArray

_NODE_CAPACITY = 16
_CELL_M = 8.0
_FAR_M = 1e9


class BoxIndex:
    """Upright prisms, each known by its number, and found by its bounding box."""

    def __init__(self, low: FloatArray, high: FloatArray) -> None:
        self._low = np.clip(low, -_FAR_M, _FAR_M)
        self._high = np.clip(high, -_FAR_M, _FAR_M)
        self._lock = threading.Lock()  # libspatialindex is not safe on threads, even to read.
        self._tree: Any = None
        if len(low):
            from rtree import index

            layout = index.Property(
                dimension=3,
                leaf_capacity=_NODE_CAPACITY,
                index_capacity=_NODE_CAPACITY,
                near_minimum_overlap_factor=_NODE_CAPACITY // 2,
            )
            self._tree = index.Index((np.arange(len(low)), self._low, self._high), properties=layout)

    @classmethod
    def of_prisms(cls, footprints: Any, base_m: Any, top_m: Any) -> "BoxIndex":
        plan = shapely.bounds(np.asarray(footprints, object)).reshape(-1, 4)
        return cls(np.column_stack([plan[:, :2], base_m]), np.column_stack([plan[:, 2:], top_m]))

    def __reduce__(self) -> tuple[Any, ...]:
        return BoxIndex, (self._low, self._high)  # The package's own tree comes out of a pickle empty.

    def meeting(self, low: FloatArray, high: FloatArray) -> tuple[IntArray, IntArray]:
        """All pairs of one of these boxes (n, 3) and a prism whose box it touches, in the order of the former."""
        if self._tree is None or len(low) == 0:
            return np.empty(0, np.int64), np.empty(0, np.int64)
        with self._lock:
            prism, counts = self._tree.intersection_v(np.ascontiguousarray(low), np.ascontiguousarray(high))
        return np.repeat(np.arange(len(low)), counts.astype(np.int64)), prism

    def holding(self, points: FloatArray) -> tuple[IntArray, IntArray]:
        """All pairs of a point (n, 3) and a prism whose box holds it.

        A query costs microseconds, so the points of one small cube share one.
        """
        if self._tree is None or len(points) == 0:
            return self.meeting(points, points)
        cubes = np.floor(points / _CELL_M)
        order = np.lexsort(cubes.T)
        firsts = np.flatnonzero(np.append(True, np.diff(cubes[order], axis=0).any(axis=1)))
        ordered = points[order]
        cube, prism = self.meeting(np.minimum.reduceat(ordered, firsts), np.maximum.reduceat(ordered, firsts))
        sizes = np.diff(firsts, append=len(points))[cube]
        point = order[np.arange(sizes.sum()) + np.repeat(firsts[cube] - (np.cumsum(sizes) - sizes), sizes)]
        prism = np.repeat(prism, sizes)
        for axis in range(3):
            at_m = points[point, axis]
            is_held = (self._low[prism, axis] <= at_m) & (at_m <= self._high[prism, axis])
            point = point[is_held]
            prism = prism[is_held]
        return point, prism
