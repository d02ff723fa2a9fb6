"""The ways that the remainder's rays have come, as paths with hits."""

import numpy as np

from raymap.arrays import Records
from raymap.remainder.particles import NONE
from raymap.scene.paths import HIT, PATH, Paths


def paths_along(trail: Records, rays: Records) -> Paths:
    """One path for each ray. A hit's `part` is its facet, and is negative in a zone."""
    steps = []
    ray = np.flatnonzero(rays["path"] != NONE)
    turn = rays["path"][ray]
    counts = np.zeros(len(rays), np.int64)
    while len(ray):
        steps.append((ray, turn))
        counts[ray] += 1
        before = trail["before"][turn]
        ray = ray[before != NONE]
        turn = before[before != NONE]
    paths = np.zeros(len(rays), PATH)
    for field in ("departure", "arrival", "length_m", "receiver"):
        paths[field] = rays[field]
    paths["end_hit"] = np.cumsum(counts)
    paths["first_hit"] = paths["end_hit"] - counts
    order = np.empty(counts.sum(), np.int64)
    for back, (ray, turn) in enumerate(steps, start=1):
        order[paths["end_hit"][ray] - back] = turn
    hits = np.zeros(len(order), HIT)
    for field in ("point", "part", "kind"):
        hits[field] = trail[field][order]
    return Paths(paths, hits)
