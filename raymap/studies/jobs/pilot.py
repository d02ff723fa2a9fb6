"""Tracing a few of a large job's links, to learn what all of them will cost."""

from time import perf_counter
from typing import NamedTuple

import numpy as np

from raymap import progress
from raymap.arrays import IntArray
from raymap.scene.interiors import OUTSIDE
from raymap.studies.jobs.job import Job
from raymap.studies.jobs.part_tracer import PartTracer
from raymap.studies.survey import Survey

_RUNS, _RUN_LENGTH = 16, 32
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
    positions, wanted = job.transmitters.positions, int(_LARGEST_SHARE * link_count)
    sample = _sample(job, int(np.clip(wanted // _RUNS, 1, _RUN_LENGTH)))
    # Receivers in closed buildings are served from the facades, which a few of them would make look dear.
    is_open = job.interiors.solid_at(job.receivers.positions[sample]) == OUTSIDE
    sample = sample[is_open] if is_open.any() else sample[:1]

    def survey_of(numbers: IntArray) -> Survey:
        return Survey(job.tracer, job.interiors, job.receivers.positions[numbers])

    tracer.launch(tx, positions[tx])
    with progress.part("Sizing up the job", 0, 1):
        few = sample[:: max(len(sample) // 4, 1)]
        tracer.run(survey_of(few), tx, positions[tx], few)  # The kernels load, or compile.
        start_s = perf_counter()
        counts = tracer.run(survey_of(sample), tx, positions[tx], sample).links["n_paths"]
        link_s, launch_s = (perf_counter() - start_s) / len(is_open), 0.0
        if launch_count >= _MANY_TRANSMITTERS:
            start_s = perf_counter()
            job.tracer.launch(positions[len(positions) // 2])
            launch_s = perf_counter() - start_s
    return Costs(launch_s, link_s, float(counts.sum(axis=1).mean()), float((counts > 0).mean()))


def _sample(job: Job, run_length: int) -> IntArray:
    """Runs of neighbours, as they are traced in earnest, all over the map."""
    count = job.shape[1]
    # The golden ratio keeps the runs from lining up with a grid's columns.
    shares = (np.arange(_RUNS) + np.arange(1, _RUNS + 1) * 0.618034 % 1) / _RUNS
    return np.unique(((shares * count).astype(int)[:, None] + np.arange(run_length)) % count)
