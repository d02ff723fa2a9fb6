"""Clusters of paths, by power-weighted K-means on the multipath component distance (MCD)."""

import numpy as np

from raymap.arrays import FloatArray, IntArray, Records
from raymap.compiled import inlined, kernel

UNCLUSTERED = -1
USUAL_RANGE_DB = 30.0

_MOST_CLUSTERS = 20
_MOST_ROUNDS = 100
_DELAY_WEIGHT = 5.0
"""Delay counts in units of its span squared over its spread. At this weight, an even run spans about 1.5."""
_OVERLAP_SLACK = 2.0
_SAME_M = 1e-5


def cluster_rays(rays: Records, range_db: float = USUAL_RANGE_DB, *, delay_only: bool = False) -> IntArray:
    """Each ray's cluster, the strongest being 0. Rays more than `range_db` below the strongest are left out."""
    labels, power = np.full(len(rays), UNCLUSTERED), np.abs(rays["amplitude"]) ** 2
    kept = np.flatnonzero(power > power.max(initial=0.0) * 10 ** (-range_db / 10))
    if len(kept):
        weights = power[kept] / power[kept].sum()
        found = _best_partition(_coordinates(rays[kept], weights, delay_only), weights)
        labels[kept] = np.argsort(np.argsort(-np.bincount(found, weights), kind="stable"))[found]
    return labels


def _coordinates(rays: Records, weights: FloatArray, delay_only: bool) -> FloatArray:
    """Points between which the straight distance is the MCD."""
    off_m = rays["length_m"] - weights @ rays["length_m"]
    span_m = np.ptp(off_m)
    delay = off_m * (_DELAY_WEIGHT * np.sqrt(weights @ off_m**2) / span_m**2 if span_m > _SAME_M else 0.0)
    return np.column_stack([delay] if delay_only else [delay, rays["departure"] / 2, rays["arrival"] / 2])


def _best_partition(points: FloatArray, weights: FloatArray) -> IntArray:
    """Add centres one by one where they help most.

    Of the counts whose clusters stand well apart (Davies-Bouldin), keep the most compact (Calinski-Harabasz).
    """
    count = len(points)
    centres = np.zeros((_MOST_CLUSTERS, points.shape[1]))
    labels, misses, masses = np.zeros(count, np.int64), np.zeros(count), np.zeros(_MOST_CLUSTERS)
    _settle(points, weights, centres[:1], masses, labels, misses)
    tried, total = [], misses.sum()
    for size in range(2, min(_MOST_CLUSTERS, max(count // 2, 2)) + 1):
        if misses.sum() < 1e-12:
            break
        centres[size - 1] = points[misses.argmax()]
        _settle(points, weights, centres[:size], masses, labels, misses)
        compactness = (total - misses.sum()) / (size - 1) * (count - size) / max(misses.sum(), 1e-12)
        tried.append(
            (_overlap(centres[:size], labels, np.sqrt(misses / weights)), compactness, labels.copy())
        )
    if not tried:
        return labels
    allowed = _OVERLAP_SLACK * min(overlap for overlap, _, _ in tried)
    best = max((each for each in tried if each[0] <= allowed), key=lambda each: each[1])[2]
    return np.unique(best, return_inverse=True)[1]


def _overlap(centres: FloatArray, labels: IntArray, distances: FloatArray) -> float:
    radii = np.bincount(labels, distances, len(centres)) / np.maximum(
        np.bincount(labels, None, len(centres)), 1
    )
    apart = np.sqrt(((centres[:, None] - centres) ** 2).sum(axis=-1)) + 1e-30
    np.fill_diagonal(apart, np.inf)
    return float(((radii[:, None] + radii) / apart).max(axis=1).mean())


@inlined
def _nearest(point: FloatArray, centres: FloatArray) -> tuple[int, float]:
    nearest, least = 0, np.inf
    for index in range(len(centres)):
        square = 0.0
        for axis in range(len(point)):
            square += (point[axis] - centres[index, axis]) ** 2
        if square < least:
            nearest, least = index, square
    return nearest, least


@kernel
def _settle(
    points: FloatArray,
    weights: FloatArray,
    centres: FloatArray,
    masses: FloatArray,
    labels: IntArray,
    misses: FloatArray,
) -> None:
    """Lloyd's rounds. `misses` gets each point's weighted square distance from its centre."""
    for done in range(_MOST_ROUNDS):
        moved = done == 0
        for index in range(len(points)):
            label, square = _nearest(points[index], centres)
            moved |= label != labels[index]
            labels[index], misses[index] = label, weights[index] * square
        if not moved:
            return
        for label in range(len(centres)):
            masses[label] = 0.0
        for index in range(len(points)):
            label = labels[index]
            masses[label] += weights[index]
            for axis in range(points.shape[1]):
                centres[label, axis] += (
                    (points[index, axis] - centres[label, axis]) * weights[index] / masses[label]
                )
