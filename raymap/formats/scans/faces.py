"""The wall faces in one storey of a scan, with their doorways and windows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import KDTree

from raymap.arrays import BoolArray, FloatArray
from raymap.formats.scans.levels import Cloud, Level
from raymap.site.drafting.openings import Leaf
from raymap.site.drafting.sketch import Sketch, Stroke

_MARGIN_M = 0.08
"""Points this near to the floor or ceiling are left out."""
_ABOVE_FURNITURE_M = 2.15
_ALIGNED = 0.87
_TRIALS, _JUDGES = 48, 4000
_LEAST_FACE_M2 = 0.6
_WIDEST_SHADOW_M = 0.45
_SHORTEST_M = 0.35
_SMALLEST_HOLE_M = 0.5
_LOWEST_DOOR_M = 1.75
_FURNITURE_DEPTH_M = 0.8


class _Line(NamedTuple):
    origin: FloatArray
    normal: FloatArray

    @property
    def along(self) -> FloatArray:
        return np.array([self.normal[1], -self.normal[0]])

    def between(self, from_m: float, to_m: float) -> FloatArray:
        return np.asarray(self.origin + np.outer([from_m, to_m], self.along))


class Faces:
    def __init__(self, cloud: Cloud, level: Level) -> None:
        self._floor_m, self._height_m = level.floor_m, level.ceiling_m - level.floor_m
        z_m = cloud.points[:, 2] - level.floor_m
        chosen = (np.abs(cloud.normals[:, 2]) < 0.45) & (z_m > _MARGIN_M) & (z_m < self._height_m - _MARGIN_M)
        self._plan, self._z_m = cloud.points[chosen, :2], z_m[chosen]
        self._normals = cloud.normals[chosen, :2] / np.linalg.norm(
            cloud.normals[chosen, :2], axis=1, keepdims=True
        )
        self._band_m = float(np.clip(2.5 * level.noise_m, 0.03, 0.1))
        # A cell is large enough to hold a few points wherever there is wall.
        points = cloud.points[chosen]
        reach_m = (
            KDTree(points).query(points[:: len(points) // 500 + 1], 21)[0][:, -1]
            if len(points) > 21
            else [1.0]
        )
        self._per_m2 = 20 / (np.pi * float(np.median(reach_m)) ** 2)
        self._cell_m = max(0.1, float(np.sqrt(3.5 / self._per_m2)))

    def sketch(self) -> Sketch:
        sketch = Sketch(self._floor_m, self._height_m)
        for line, members in self._planes():
            along_m = (self._plan[members] - line.origin) @ line.along
            for from_m, to_m in self._runs(along_m, self._z_m[members]):
                own = members[(along_m >= from_m) & (along_m <= to_m)]
                z_m = self._z_m[own]
                # A beam or a light has nothing below it.
                if (z_m < _LOWEST_DOOR_M).sum() < _LEAST_FACE_M2 / 2 * self._per_m2:
                    continue
                face = _fitted(self._plan[own]) if to_m - from_m > 1.0 else line
                ends = face.between(*np.percentile((self._plan[own] - face.origin) @ face.along, [0, 100]))
                top_m = round(float(np.percentile(z_m, 99)), 1)
                sketch.strokes.append(
                    Stroke(shapely.LineString(ends), height_m=top_m if top_m < self._height_m - 0.7 else None)
                )
                sketch.leaves += self._holes(face, own)
        return sketch

    def _planes(self) -> Iterator[tuple[_Line, np.ndarray]]:
        """Upright planes and their points, the largest first, by random sampling with a fixed seed."""
        random, left = np.random.default_rng(0), np.arange(len(self._plan))
        least, misses = max(_LEAST_FACE_M2 * self._per_m2, 20), 0
        while len(left) >= least and misses < 5:
            seeds, judges = random.choice(left, _TRIALS), random.choice(left, _JUDGES)
            lines = [_Line(self._plan[seed], self._normals[seed]) for seed in seeds]
            line = max(lines, key=lambda each: self._are_on(each, judges).sum())
            for _ in range(5):
                members = left[self._are_on(line, left)]
                line = _fitted(self._plan[members]) if len(members) > 2 else line
            misses = 0 if len(members) >= least else misses + 1
            if not misses:
                yield line, members
            left = np.setdiff1d(left[~self._are_on(line, left, 1.5)], members, assume_unique=True)

    def _are_on(self, line: _Line, chosen: np.ndarray, widening: float = 1.0) -> BoolArray:
        is_near = np.abs((self._plan[chosen] - line.origin) @ line.normal) < widening * self._band_m
        return np.asarray(is_near & (np.abs(self._normals[chosen] @ line.normal) > _ALIGNED))

    def _runs(self, along_m: FloatArray, z_m: FloatArray) -> list[tuple[float, float]]:
        """The stretches that rise above the furniture. A lintel carries a wall across its doorway."""
        level_m = min(_ABOVE_FURNITURE_M, self._height_m - 0.35)
        high_m = np.sort(along_m[z_m > level_m])
        runs = np.split(high_m, np.flatnonzero(np.diff(high_m) > max(_WIDEST_SHADOW_M, 2 * self._cell_m)) + 1)
        return [
            (run[0] - self._cell_m, run[-1] + self._cell_m)
            for run in runs
            if len(run) > 3 and np.ptp(run) > _SHORTEST_M and len(run) > 0.04 * np.ptp(run) * self._per_m2
        ]

    def _holes(self, face: _Line, own: np.ndarray) -> Iterator[Leaf]:
        along_m, z_m, cell_m = (self._plan[own] - face.origin) @ face.along, self._z_m[own], self._cell_m
        edges_m = (
            np.arange(along_m.min(), along_m.max() + cell_m, cell_m),
            np.arange(_MARGIN_M, z_m.max() + cell_m, cell_m),
        )
        is_empty = np.histogram2d(along_m, z_m, edges_m)[0] == 0
        side = max(round(0.3 / cell_m), 2)
        labels, _ = ndimage.label(ndimage.binary_opening(is_empty, np.ones((side, side))))
        for columns, rows in ndimage.find_objects(labels):
            from_m, to_m = edges_m[0][[columns.start, columns.stop]]
            low_m, high_m = edges_m[1][[rows.start, rows.stop]]
            if is_empty[columns, rows].mean() < 0.6:
                continue
            from_m, to_m = _widened(
                along_m[np.abs(z_m - (low_m + high_m) / 2) < 0.35 * (high_m - low_m)], from_m, to_m
            )
            low_m, high_m = _widened(
                z_m[np.abs(along_m - (from_m + to_m) / 2) < 0.35 * (to_m - from_m)], low_m, high_m
            )
            if min(to_m - from_m, high_m - low_m) < _SMALLEST_HOLE_M or self._is_shadow(
                face, from_m, to_m, low_m, high_m
            ):
                continue
            if low_m > 0.3:
                yield Leaf(
                    "window", face.between(from_m, to_m), self._floor_m + low_m, high_m - low_m, "glass"
                )
            elif high_m >= _LOWEST_DOOR_M:
                yield Leaf("door", face.between(from_m, to_m), self._floor_m, high_m, None)

    def _is_shadow(self, face: _Line, from_m: float, to_m: float, low_m: float, high_m: float) -> bool:
        """Whether a cupboard, or the wall's other face, covers the hole."""
        offset = self._plan - face.origin
        along_m = offset @ face.along
        covers = (np.abs(offset @ face.normal) < _FURNITURE_DEPTH_M) & (
            np.abs(self._normals @ face.normal) > _ALIGNED
        )
        covers &= (along_m > from_m) & (along_m < to_m) & (self._z_m > low_m) & (self._z_m < high_m)
        return bool(covers.sum() > 0.4 * self._per_m2 * (to_m - from_m) * (high_m - low_m))


def _fitted(plan: FloatArray) -> _Line:
    return _Line(plan.mean(axis=0), np.linalg.eigh(np.cov(plan.T))[1][:, 0])


def _widened(values_m: FloatArray, low_m: float, high_m: float) -> tuple[float, float]:
    """A gap's edges, moved from those of the cells to the nearest points. The very nearest may be strays."""
    middle_m = (low_m + high_m) / 2
    below, above = np.sort(values_m[values_m < middle_m])[-3:], np.sort(values_m[values_m > middle_m])[:3]
    return float(below[0] if len(below) == 3 else low_m), float(above[-1] if len(above) == 3 else high_m)
