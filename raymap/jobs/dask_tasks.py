"""Handing parts to the workers of a Dask cluster. All goes through Dask, so they need no files of the user's."""

import threading
import uuid
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

import raymap
from raymap import progress
from raymap.errors import InputError, warn
from raymap.jobs.dask_client import workers_of
from raymap.jobs.job import Job, Part
from raymap.jobs.stores import Store

Sender = tuple[int, int]
"""The numbers of a job and of one of its transmitters."""

_TASKS_PER_WORKER = 2
"""One waits while the other runs. More would only pile up results."""
_POLL_S = 1.0


class Backlog:
    """The parts that no worker has yet. A worker stays with a transmitter, whose beams it has grown."""

    def __init__(self, missing: Sequence[Sequence[Part]]) -> None:
        self._parts: dict[Sender, deque[Part]] = {}
        for job, parts in enumerate(missing):
            for part in parts:
                self._parts.setdefault((job, part.tx), deque()).append(part)
        self._untouched = deque(self._parts)
        self._latest: dict[str, Sender] = {}

    def __bool__(self) -> bool:
        return bool(self._parts)

    def take(self, worker: str) -> tuple[int, Part]:
        sender = self._latest.get(worker)
        if sender is None or sender not in self._parts:
            parts = self._parts
            sender = (
                self._untouched.popleft() if self._untouched else max(parts, key=lambda key: len(parts[key]))
            )
        self._latest[worker], part = sender, self._parts[sender].popleft()
        if not self._parts[sender]:
            del self._parts[sender]
        return sender[0], part


@contextmanager
def lost_cluster_explained(client: Any) -> Iterator[None]:
    from distributed import KilledWorker

    try:
        yield
    except KilledWorker:
        raise InputError(
            "several workers in turn died on one part of the job, most likely for want of memory. "
            "Give them more, or lower --max-loss or --reflections."
        ) from None
    except (Exception, CancelledError) as error:
        is_lost = isinstance(error, CancelledError | OSError) or client.status != "running"
        if isinstance(error, InputError) or not is_lost:
            raise
        raise InputError(
            "the connection to the Dask scheduler was lost. Check that it is running."
        ) from error


def trace_on_cluster(client: Any, jobs: Sequence[Job], stores: Sequence[Store]) -> None:
    """Dask gives the tasks of a worker that dies to another."""
    import cloudpickle

    backlog, name = Backlog([list(store.missing) for store in stores]), f"raymap-{uuid.uuid4().hex}"
    total = sum(part.size for job in jobs for part in job.parts)
    done = total - sum(part.size for store in stores for part in store.missing)
    recipes: dict[int, Any] = {}
    running: dict[Any, tuple[str, int, Part]] = {}
    heard: set[str] = set()
    news = threading.Event()

    def submit(worker: str) -> None:
        job, part = backlog.take(worker)
        place = {"workers": [worker], "allow_other_workers": True, "pure": False}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            if job not in recipes:  # A task, since scattered data would be lost with its worker.
                recipes[job] = client.submit(bytes, cloudpickle.dumps(jobs[job].recipe), **place)
            task = _task(raymap.__version__, f"{name}-{job}", tuple(part))
            future = client.submit(task, recipes[job], *jobs[job].points_of(part), **place)
        running[future] = worker, job, part
        future.add_done_callback(lambda _: news.set())

    try:
        while backlog or running:
            progress.report("Tracing on the cluster", done, total)
            workers, load = workers_of(client), Counter(worker for worker, *_ in running.values())
            for depth in range(_TASKS_PER_WORKER):
                for worker in workers:
                    if backlog and load[worker] <= depth:
                        submit(worker)
            news.wait(_POLL_S)
            news.clear()
            for future in [future for future in running if future.done()]:
                (outcome, messages), (_, job, part) = future.result(), running.pop(future)
                for message in messages:
                    if message not in heard:
                        heard.add(message)
                        warn(message)
                if isinstance(outcome, str):
                    raise InputError(outcome)
                stores[job].put(part, outcome)
                done += part.size
                if not stores[job].missing:
                    del recipes[job]
    finally:
        with suppress(Exception):  # The cluster may be what has failed.
            client.cancel([*running, *recipes.values()])
            client.run(_forgetting([f"{name}-{job}" for job in range(len(jobs))]), on_error="ignore")


# These two give inner functions, which travel by value. They run where raymap is missing or of another version.


def _task(version: str, key: str, numbers: tuple[int, ...]) -> Callable[..., tuple[Any, list[str]]]:
    def trace_part(recipe: bytes, transmitter: Any, receivers: Any) -> tuple[Any, list[str]]:
        from distributed import get_worker

        try:
            from raymap import __version__ as own
        except ImportError:
            own = ""
        if own != version:
            return (
                f"the worker at {get_worker().address} has {f'raymap {own}' if own else 'no raymap'}, and this is "
                f'{version}. On every worker, run: pip install "raymap[cluster]=={version}"'
            ), []
        from raymap.jobs import job, worker

        return worker.trace_part(key, recipe, job.Part(*numbers), transmitter, receivers)

    return trace_part


def _forgetting(keys: list[str]) -> Callable[[], None]:
    def forget() -> None:
        import sys

        if worker := sys.modules.get("raymap.jobs.worker"):
            worker.forget(keys)

    return forget
