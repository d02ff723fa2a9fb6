"""The floors and ceilings of a scan."""

from typing import NamedTuple

import numpy as np

from raymap.arrays import FloatArray
from raymap.errors import InputError

_BIN_M = 0.02
_HEADROOM_M = 1.9
_THICKEST_FLOOR_M = 1.0
_LEAST_SHARE = 0.2
_LEVEL_COSINE = 0.95
_ROUGHEST_FLOOR_M = 0.055


class Cloud(NamedTuple):
    points: FloatArray
    normals: FloatArray


class Level(NamedTuple):
    floor_m: float
    ceiling_m: float
    noise_m: float
    """The scatter of the floor's points."""


def levelled(cloud: Cloud) -> tuple[Cloud, float]:
    """The cloud turned about its middle until its floor is level, and the angle of that in degrees."""
    from scipy.spatial.transform import Rotation

    flat = np.abs(cloud.normals[:, 2]) > _LEVEL_COSINE
    if flat.sum() < 50:
        raise InputError("no floor can be found in the scan. Check which axis points up (--up).")
    up = np.median(cloud.normals[flat] * np.sign(cloud.normals[flat, 2:]), axis=0)
    middle = cloud.points.mean(axis=0)
    points = cloud.points[flat] - middle
    for _ in range(3):
        heights_m = points @ up / np.linalg.norm(up)
        centres_m, counts = _histogram(heights_m)
        plane = points[np.abs(heights_m - centres_m[counts.argmax()]) < 0.08]
        up = np.linalg.eigh(np.cov(plane.T))[1][:, 0]
        up *= np.sign(up[2])
    turn = Rotation.align_vectors([0, 0, 1], up)[0]
    return Cloud(turn.apply(cloud.points - middle) + middle, turn.apply(cloud.normals)), float(
        np.degrees(turn.magnitude())
    )


def find_levels(cloud: Cloud) -> list[Level]:
    """From the lowest up. Where no ceiling was scanned, it is at the top of the walls."""
    from scipy.signal import find_peaks

    heights_m = cloud.points[np.abs(cloud.normals[:, 2]) > _LEVEL_COSINE, 2]
    centres_m, counts = _histogram(heights_m)
    peaks_m = centres_m[find_peaks(counts, height=_LEAST_SHARE * counts.max(), distance=0.1 / _BIN_M)[0]]
    top_m = float(np.percentile(cloud.points[:, 2], 99.5))
    levels = []
    while len(peaks_m) and top_m > peaks_m[0] + _HEADROOM_M:
        floor = heights_m[np.abs(heights_m - peaks_m[0]) < 0.1]
        floor_m = float(np.median(floor))
        peaks_m = peaks_m[peaks_m > floor_m + _HEADROOM_M]
        ceiling_m = (
            float(np.median(heights_m[np.abs(heights_m - peaks_m[0]) < 0.05])) if len(peaks_m) else top_m
        )
        levels.append(
            Level(round(floor_m, 2), round(ceiling_m, 2), 1.48 * float(np.median(np.abs(floor - floor_m))))
        )
        peaks_m = (
            peaks_m[1:] if len(peaks_m) > 1 and peaks_m[1] < ceiling_m + _THICKEST_FLOOR_M else peaks_m[:0]
        )
    if not levels or levels[0].noise_m > _ROUGHEST_FLOOR_M:
        raise InputError(
            "the scan has no flat floor with headroom above it. Check its unit and up axis (--units, --up)."
        )
    return levels


def _histogram(heights_m: FloatArray) -> tuple[FloatArray, FloatArray]:
    low_m, high_m = np.percentile(heights_m, [0.1, 99.9])
    counts, edges_m = np.histogram(heights_m, np.arange(low_m - 0.2, high_m + 0.2, _BIN_M))
    return edges_m[:-1] + _BIN_M / 2, np.convolve(counts, [1.0, 2.0, 3.0, 2.0, 1.0], "same")
