"""From jobs to predictions."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, nullcontext
from pathlib import Path
from typing import Any

import pandas as pd

from raymap import progress
from raymap.compiled.threads import thread_count
from raymap.formats.files.folder_lock import locked
from raymap.jobs import forecast, pilot
from raymap.jobs.dask_client import connected, workers_of
from raymap.jobs.dask_tasks import lost_cluster_explained, trace_on_cluster
from raymap.jobs.job import Job
from raymap.jobs.local import trace_here
from raymap.jobs.part_tracer import PartTracer
from raymap.jobs.stores import MemoryStore, Store, resumable
from raymap.studies.predict.files import Outputs, write_results
from raymap.studies.predict.result import Prediction
from raymap.studies.predict.tables import frames, link_rows, path_rows, whole_table

_LONGEST_NAME = 60
_LINKS_PER_LOT = 500_000


def run_in_memory(jobs: Sequence[Job], scheduler: Any) -> list[Prediction]:
    stores: list[Store] = [MemoryStore(job) for job in jobs]
    _trace(jobs, stores, scheduler, None, "")
    predictions = []
    for job in jobs:
        store = stores.pop(0)
        tables = {"paths": whole_table(path_rows(job, store))} if job.recipe.with_paths else {}
        predictions.append(Prediction(job, tables | {"links": whole_table(link_rows(job, store))}))
    return predictions


def links_of_each(jobs: Sequence[Job], client: Any, stage: str) -> Iterator[pd.DataFrame]:
    """For a study's many small jobs. They are traced in lots, which bound the memory."""
    size = max(_LINKS_PER_LOT // max(math.prod(job.shape) for job in jobs), 1)
    for first in range(0, len(jobs), size):
        lot = jobs[first : first + size]
        stores = [MemoryStore(job) for job in lot]
        with progress.part(stage, first, len(jobs), len(lot)):
            if client is None:
                trace_here(lot, stores, {}, stage)
            else:
                trace_on_cluster(client, lot, stores, stage)
        for job, store in zip(lot, stores, strict=True):
            yield whole_table(link_rows(job, store))


def run_to_folder(
    jobs: Sequence[Job], scheduler: Any, out: Path, outputs: Outputs, *, in_subfolders: bool
) -> list[Prediction]:
    """The parts of all the maps stay until the last one's files are written, so that none is traced twice."""
    folders = [out / name for name in _folder_names(jobs)] if in_subfolders else [out]
    predictions = []
    with locked(out), resumable(jobs, out) as stores:
        _trace(jobs, stores, scheduler, out, outputs.format)
        for job, store, folder in zip(jobs, stores, folders, strict=True):
            paths = frames(path_rows(job, store)) if job.recipe.with_paths else None
            with locked(folder) if in_subfolders else nullcontext():
                written = write_results(job, frames(link_rows(job, store)), paths, folder, outputs)
            predictions.append(Prediction(job, written))
    return predictions


def _folder_names(jobs: Sequence[Job]) -> list[str]:
    """The maps' names, as any file system takes them and tells them apart."""
    names: dict[str, str] = {}
    for job in jobs:
        name = stem = re.sub(r"[^\w.-]+", "_", job.recipe.site.name)[:_LONGEST_NAME].strip("._") or "site"
        number = 1
        while name.casefold() in names:
            number += 1
            name = f"{stem}-{number}"
        names[name.casefold()] = name
    return list(names.values())


def _trace(
    jobs: Sequence[Job], stores: Sequence[Store], scheduler: Any, out: Path | None, format: str
) -> None:
    left, tracers = forecast.Work.left_of(stores), {}
    if not left.links:
        return
    with ExitStack() as opened:
        client = speed_up = None
        if scheduler is not None:
            client = opened.enter_context(connected(scheduler))
            with lost_cluster_explained(client):
                speed_up = sum(workers_of(client).values()) / thread_count()
        if left.is_large(jobs[0].recipe):
            index = next(index for index, store in enumerate(stores) if store.missing)
            tracers[index] = PartTracer(jobs[index].recipe, jobs[index].tracer)
            costs = pilot.measure(jobs[index], tracers[index], next(iter(stores[index].missing)).tx, *left)
            forecast.check_room(jobs, left, costs, out, format)
            forecast.warn_if_long(jobs, left, costs, speed_up, is_saved=out is not None)
        if client is None:
            trace_here(jobs, stores, tracers)
        else:
            tracers.clear()
            trace_on_cluster(client, jobs, stores, "Tracing on the cluster")
