"""Tracing the parts of jobs on this machine's threads."""

from collections.abc import Sequence
from contextlib import closing, nullcontext
from itertools import groupby

from raymap import progress
from raymap.engine.side_by_side import most_at_once, side_by_side
from raymap.jobs.job import Job, Part
from raymap.jobs.part_tracer import PartTracer
from raymap.jobs.stores import Store


def trace_here(
    jobs: Sequence[Job], stores: Sequence[Store], tracers: dict[int, PartTracer], stage: str = "Tracing"
) -> None:
    """The parts go in order, while the next transmitters are launched.

    `tracers` are those that are warm already, by the number of their job. Each is dropped once it is done.
    """
    total = sum(job.shape[0] * job.shape[1] for job in jobs)
    done = total - sum(part.size for store in stores for part in store.missing)
    turns = [
        (index, list(parts))
        for index, store in enumerate(stores)
        for _, parts in groupby(store.missing, lambda part: part.tx)
    ]
    for index, job in enumerate(jobs):
        if index not in tracers:
            tracers[index] = PartTracer(job.recipe, job.tracer)

    def launch(turn: tuple[int, list[Part]]) -> None:
        index, (part, *_) = turn
        tracers[index].launch_ahead(part.tx, jobs[index].transmitters.positions[part.tx])

    with closing(side_by_side(launch, turns, min(most_at_once(job.tracer) for job in jobs))) as launches:
        for index, parts in turns:
            for part in parts:
                with progress.part(stage, done, total, part.size) if part.size < total else nullcontext():
                    if part is parts[0]:
                        next(launches)
                    stores[index].put(part, tracers[index].trace(part, *jobs[index].points_of(part)))
                done += part.size
            tracers[index].forget(parts[0].tx)
            if not stores[index].missing:
                del tracers[index]
