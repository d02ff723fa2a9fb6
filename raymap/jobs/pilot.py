"""Tracing a few of a large job's links, to learn what all of them will cost."""

from time import perf_counter
from typing import NamedTuple

import numpy as np

from raymap import progress
from raymap.arrays import IntArray
from raymap.engine.indoor_to_outdoor import launch_from
from raymap.engine.receiver_set import ReceiverSet
from raymap.jobs.job import Job
from raymap.jobs.part_tracer import PartTracer
from raymap.scene.interiors import OUTSIDE

_RUNS = 16
_SHORT_RUN, _LONG_RUN = 32, 256
_QUICK_S = 0.3
"""A sample that takes less is mostly overhead, so a larger one follows."""
_LARGEST_SHARE = 0.02
_MANY_TRANSMITTERS = 32


class Costs(NamedTuple):
    """On this machine. Those of a link are for all its bands together."""

    launch_s: float = 0.0
    link_s: float = 0.0
    paths_per_link: float = 0.0
    share_with_path: float = 0.0


def measure(job: Job, tracer: PartTracer, tx: int, link_count: int, launch_count: int) -> Costs:
    """`tx` is the transmitter that `tracer` will need first. The counts are those of all the work."""
    positions, affordable = job.transmitters.positions, max(int(_LARGEST_SHARE * link_count) // _RUNS, 1)

    def trial(run_length: int) -> tuple[float, Costs]:
        sample = _sample(job, min(run_length, affordable))
        # Receivers in closed buildings are served from the facades, which a few of them would make look dear.
        is_open = job.interiors.solid_at(job.receivers.positions[sample]) == OUTSIDE
        sample = sample[is_open] if is_open.any() else sample[:1]
        start_s = perf_counter()
        receiver_set = ReceiverSet(job.tracer, job.interiors, job.receivers.positions[sample])
        links = tracer.run(receiver_set, tx, positions[tx], sample).links
        taken_s = perf_counter() - start_s
        paths_per_link, share = (
            float(links["n_paths"].sum() / len(sample)),
            float(np.mean(np.isfinite(links["path_loss_db"]))),
        )
        return taken_s, Costs(0.0, taken_s / len(is_open), paths_per_link, share)

    tracer.launch(tx, positions[tx])
    with progress.part("Sizing up the job", 0, 1):
        trial(1)  # The kernels load, or compile.
        taken_s, costs = trial(_SHORT_RUN)
        if taken_s < _QUICK_S and affordable >= 4 * _SHORT_RUN:
            _, costs = trial(_LONG_RUN)
        if launch_count < _MANY_TRANSMITTERS:
            return costs
        start_s = perf_counter()
        launch_from(job.tracer, job.interiors, positions[len(positions) // 2], job.recipe.receiver_count)
        return costs._replace(launch_s=perf_counter() - start_s)


def _sample(job: Job, run_length: int) -> IntArray:
    """Runs of neighbours, as they are traced in earnest, all over the map."""
    count = job.shape[1]
    # The golden ratio keeps the runs from lining up with a grid's columns.
    shares = (np.arange(_RUNS) + np.arange(1, _RUNS + 1) * 0.618034 % 1) / _RUNS
    return np.unique(((shares * count).astype(int)[:, None] + np.arange(run_length)) % count)
