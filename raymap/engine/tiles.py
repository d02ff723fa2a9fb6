"""What the engine gives back: the rays to a few neighbouring receivers."""

from typing import NamedTuple

import numpy as np

from raymap.arrays import FloatArray, IntArray, Records, concatenate_records
from raymap.scene.paths import Paths


class Batch(NamedTuple):
    """The paths that one mechanism found."""

    found: Paths
    rays: list[Records]
    """By band. A ray's `path` is an index into `found`."""


class Tile(NamedTuple):
    """The rays to a few neighbouring receivers. Its paths are overwritten by the thread's next tile."""

    receivers: IntArray
    batches: list[Batch]
    remainder: list[Records]
    """By band, the remainder's rays. The list is empty if that is off."""

    def all_rays(self, band: int) -> Records:
        """Those of the exact paths, and then the remainder's."""
        return concatenate_records(
            [*(batch.rays[band] for batch in self.batches), *self.remainder[band : band + 1]]
        )

    def rays(self, band: int) -> Records:
        return concatenate_records([batch.rays[band] for batch in self.batches])

    def merged(self) -> Batch:
        """All the batches as one, in arrays of its own."""
        paths = concatenate_records([batch.found.paths for batch in self.batches])
        hits = concatenate_records([batch.found.hits for batch in self.batches])
        path_counts = np.array([len(batch.found.paths) for batch in self.batches])
        hit_counts = np.array([len(batch.found.hits) for batch in self.batches])
        for field in ("first_hit", "end_hit"):
            paths[field] += np.repeat(np.cumsum(hit_counts) - hit_counts, path_counts)
        rays = [self.rays(band) for band in range(len(self.batches[0].rays))]
        for band, own in enumerate(rays):
            ray_counts = [len(batch.rays[band]) for batch in self.batches]
            own["path"] += np.repeat(np.cumsum(path_counts) - path_counts, ray_counts)
        return Batch(Paths(paths, hits), rays)


def by_receiver(rays: Records, count: int) -> list[Records]:
    ends = np.cumsum(np.bincount(rays["receiver"], minlength=count))
    return np.split(rays.take(np.argsort(rays["receiver"], kind="stable")), ends)[:-1]


def neighbours_together(points: FloatArray) -> IntArray:
    """An order along a Z-shaped curve over the plan."""
    plan = points[:, :2] - points[:, :2].min(axis=0, initial=np.inf)
    cell = (plan / max(plan.max(initial=0.0), 1e-9) * 0xFFFF).astype(np.uint64)
    for shift, mask in ((8, 0x00FF00FF), (4, 0x0F0F0F0F), (2, 0x33333333), (1, 0x55555555)):
        cell = (cell | cell << np.uint64(shift)) & np.uint64(mask)
    return np.argsort(cell[:, 0] | cell[:, 1] << np.uint64(1), kind="stable")
