"""The wall faces in one storey of a scan, with their doorways and windows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import KDTree

from raymap.arrays import BoolArray, FloatArray
from raymap.drafting.openings import Leaf
from raymap.drafting.segments import groups_of
from raymap.drafting.sketch import Sketch, Stroke
from raymap.formats.maps.scans.levels import Cloud, Level

_MARGIN_M = 0.08
"""Points this near to the floor or ceiling are left out."""
_ABOVE_FURNITURE_M = 2.15
_ALIGNED = 0.87
_TRIALS, _JUDGES = 48, 4000
_SEARCH_M, _BINS = 0.25, 125
_BIN_M = 2 * _SEARCH_M / _BINS
_LEAST_FACE_M2 = 0.6
_BLOCK_M = 0.25
_APART_M = 4.0
_SPARSEST_M2 = 0.04
"""The most wall that one point can stand for."""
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
        reach_m = np.ones(len(points))
        if len(points) > 21:
            # The density changes slowly, so one point in each block of space is asked.
            blocks = ((points - points.min(axis=0)) / _BLOCK_M).astype(np.int64) @ [1 << 40, 1 << 20, 1]
            _, first, block = np.unique(blocks, return_index=True, return_inverse=True)
            reach_m = KDTree(points).query(points[first], [21])[0][block, 0]
        self._per_m2 = 20 / (np.pi * float(np.median(reach_m if len(points) else [1.0])) ** 2)
        self._cell_m = max(0.1, float(np.sqrt(3.5 / self._per_m2)))
        # A scan from one tripod thins out with distance, so each point stands for its own area.
        self._area_m2 = np.clip(
            np.pi * reach_m**2 / 20, 1 / self._per_m2, max(_SPARSEST_M2, 1 / self._per_m2)
        )

    def dots(self) -> FloatArray:
        """The points above the furniture, as short segments (n, 2, 2) along their faces."""
        high = np.flatnonzero(self._z_m > min(_ABOVE_FURNITURE_M, self._height_m - 0.35))
        high = high[np.unique((self._plan[high] / 0.05).round(), axis=0, return_index=True)[1]]
        along = self._normals[high, ::-1] * [0.03, -0.03]
        return np.stack([self._plan[high] - along, self._plan[high] + along], axis=1)

    def sketch(self) -> Sketch:
        sketch = Sketch(self._floor_m, self._height_m)
        is_dense = []
        for line, members in self._planes():
            along_m = (self._plan[members] - line.origin) @ line.along
            # Once for each plane, so that its walls and holes need not go through the whole storey.
            near = np.flatnonzero(self._are_on(line, slice(None), _FURNITURE_DEPTH_M / self._band_m))
            for from_m, to_m in self._runs(along_m, members):
                own = members[(along_m >= from_m) & (along_m <= to_m)]
                z_m = self._z_m[own]
                # A beam or a light has nothing below it.
                if self._area_m2[own][z_m < _LOWEST_DOOR_M].sum() < _LEAST_FACE_M2 / 2:
                    continue
                face = self._refitted(line, near, from_m, to_m) if to_m - from_m > 1.0 else line
                ends = face.between(*np.percentile((self._plan[own] - face.origin) @ face.along, [0, 100]))
                top_m = round(float(np.percentile(z_m, 99)), 1)
                sketch.strokes.append(
                    Stroke(shapely.LineString(ends), height_m=top_m if top_m < self._height_m - 0.7 else None)
                )
                sketch.leaves += self._holes(face, own, near)
                is_dense.append(np.median(self._area_m2[own]) * self._per_m2 < 4)
        # Sparse faces that stand apart were glimpsed through a door or window.
        shapes = np.array([stroke.shape for stroke in sketch.strokes], object)
        groups = groups_of(shapely.STRtree(shapes).query(shapes, "dwithin", _APART_M), len(shapes))
        kept = sorted(index for group in groups if any(is_dense[each] for each in group) for index in group)
        sketch.strokes = [sketch.strokes[index] for index in kept]
        return sketch

    def _planes(self) -> Iterator[tuple[_Line, np.ndarray]]:
        """Upright planes and their points, the largest first, by random sampling with a fixed seed."""
        random, left = np.random.default_rng(0), np.arange(len(self._plan))
        misses = 0
        while len(left) >= 20 and misses < 5:
            some = random.choice(left, 4 * _JUDGES)
            judges = random.choice(some, _JUDGES, p=self._area_m2[some] / self._area_m2[some].sum())
            seeds = judges[:_TRIALS]
            lines = [_Line(self._plan[seed], self._normals[seed]) for seed in seeds]
            line = max(lines, key=lambda each: self._are_on(each, judges).sum())
            for _ in range(3):
                line = self._sharpened(line, left[self._are_on(line, left, _SEARCH_M / self._band_m)])
            members = left[self._are_on(line, left)]
            misses = 0 if self._is_face(members) else misses + 1
            if not misses and not self._is_fringe(line):
                yield line, members
            left = np.setdiff1d(left[~self._are_on(line, left, 1.5)], members, assume_unique=True)

    def _is_face(self, members: np.ndarray) -> bool:
        return bool(len(members) >= 20 and self._area_m2[members].sum() >= _LEAST_FACE_M2)

    def _sharpened(self, line: _Line, chosen: np.ndarray) -> _Line:
        """The nearby line across which the points bunch most. Least squares would cut across a wall's two faces."""
        if len(chosen) < 3:
            return line
        plan = self._plan[chosen[:: len(chosen) // _JUDGES + 1]]
        middle, angle = plan.mean(axis=0), float(np.arctan2(line.normal[1], line.normal[0]))
        reach = min(2 * _SEARCH_M / max(float(np.ptp((plan - middle) @ line.along)), 1e-3), 0.2)

        def density(angle: float) -> FloatArray:
            across_m = (plan - middle) @ (np.cos(angle), np.sin(angle))
            counts = np.histogram(across_m, 2 * _BINS, (-2 * _SEARCH_M, 2 * _SEARCH_M))[0]
            return np.asarray(ndimage.gaussian_filter1d(counts.astype(float), self._band_m / 4 / _BIN_M))

        for span in (reach, reach / 8):
            angle = max(angle + np.linspace(-span, span, 17), key=lambda each: (density(each) ** 2).sum())
        offsets_m = (np.arange(2 * _BINS) + 0.5 - _BINS) * _BIN_M
        is_near = np.abs(offsets_m - (line.origin - middle) @ line.normal) < 1.5 * self._band_m
        normal = np.array([np.cos(angle), np.sin(angle)])
        return _Line(middle + offsets_m[(density(angle) * is_near).argmax()] * normal, normal)

    def _refitted(self, line: _Line, near: np.ndarray, from_m: float, to_m: float) -> _Line:
        """Separate walls along one line need not be quite in line."""
        near = near[self._are_on(line, near, _SEARCH_M / self._band_m)]
        along_m = (self._plan[near] - line.origin) @ line.along
        return self._sharpened(line, near[(along_m >= from_m) & (along_m <= to_m)])

    def _is_fringe(self, line: _Line) -> bool:
        """Whether the points are only the noise beside a plane that was found before."""
        across_m = (self._plan[self._are_on(line, slice(None), 2.0)] - line.origin) @ line.normal
        before, own, behind = np.histogram(across_m, self._band_m * np.array([-1.0, -0.33, 0.33, 1.0]))[0]
        return bool(max(before, behind) > 1.5 * own)

    def _are_on(self, line: _Line, chosen: np.ndarray | slice, widening: float = 1.0) -> BoolArray:
        is_near = np.abs((self._plan[chosen] - line.origin) @ line.normal) < widening * self._band_m
        return np.asarray(is_near & (np.abs(self._normals[chosen] @ line.normal) > _ALIGNED))

    def _runs(self, along_m: FloatArray, members: np.ndarray) -> list[tuple[float, float]]:
        """The stretches that rise above the furniture. A lintel carries a wall across its doorway."""
        is_high = self._z_m[members] > min(_ABOVE_FURNITURE_M, self._height_m - 0.35)
        order = np.flatnonzero(is_high)[np.argsort(along_m[is_high])]
        high_m = along_m[order]
        area_m2 = self._area_m2[members[order]]
        cell_m = np.maximum(np.sqrt(3.5 * area_m2), self._cell_m)
        # A stray point in line with a wall must not lengthen it.
        has_company = np.searchsorted(high_m, high_m + cell_m) - np.searchsorted(high_m, high_m - cell_m) >= 3
        kept = np.flatnonzero(has_company)
        is_break = np.diff(high_m[kept]) > np.maximum(
            _WIDEST_SHADOW_M, 2 * np.minimum(cell_m[kept][1:], cell_m[kept][:-1])
        )
        return [
            (high_m[run[0]] - self._cell_m, high_m[run[-1]] + self._cell_m)
            for run in np.split(kept, np.flatnonzero(is_break) + 1)
            if len(run) > 3 and _SHORTEST_M < np.ptp(high_m[run]) < area_m2[run].sum() / 0.04
        ]

    def _holes(self, face: _Line, own: np.ndarray, near: np.ndarray) -> Iterator[Leaf]:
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
            # Where the points are sparse, they are as far apart as a hole is wide.
            is_beside = np.abs(along_m - (from_m + to_m) / 2) < (to_m - from_m) / 2 + cell_m
            if is_beside.any() and np.median(self._area_m2[own[is_beside]]) > max(cell_m**2, 0.01):
                continue
            from_m, to_m = _widened(
                along_m[np.abs(z_m - (low_m + high_m) / 2) < 0.35 * (high_m - low_m)], from_m, to_m
            )
            low_m, high_m = _widened(
                z_m[np.abs(along_m - (from_m + to_m) / 2) < 0.35 * (to_m - from_m)], low_m, high_m
            )
            if min(to_m - from_m, high_m - low_m) < _SMALLEST_HOLE_M or self._is_shadow(
                face, near, from_m, to_m, low_m, high_m
            ):
                continue
            if low_m > 0.3:
                yield Leaf(
                    "window", face.between(from_m, to_m), self._floor_m + low_m, high_m - low_m, "glass"
                )
            elif high_m >= _LOWEST_DOOR_M:
                yield Leaf("door", face.between(from_m, to_m), self._floor_m, high_m, None)

    def _is_shadow(
        self, face: _Line, near: np.ndarray, from_m: float, to_m: float, low_m: float, high_m: float
    ) -> bool:
        """Whether a cupboard, or the wall's other face, covers the hole."""
        along_m, z_m = (self._plan[near] - face.origin) @ face.along, self._z_m[near]
        covers = (along_m > from_m) & (along_m < to_m) & (z_m > low_m) & (z_m < high_m)
        return bool(covers.sum() > 0.4 * self._per_m2 * (to_m - from_m) * (high_m - low_m))


def _widened(values_m: FloatArray, low_m: float, high_m: float) -> tuple[float, float]:
    """A gap's edges, moved from those of the cells to the nearest points. The very nearest may be strays."""
    middle_m = (low_m + high_m) / 2
    below, above = np.sort(values_m[values_m < middle_m])[-3:], np.sort(values_m[values_m > middle_m])[:3]
    return float(below[0] if len(below) == 3 else low_m), float(above[-1] if len(above) == 3 else high_m)
