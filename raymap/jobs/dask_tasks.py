"""Handing parts to the workers of a Dask cluster. All goes through Dask, so they need no files of the user's."""

import pickle
import threading
import uuid
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from operator import methodcaller
from typing import Any, NamedTuple

import raymap
from raymap import progress
from raymap.engine.side_by_side import Runner, run_here
from raymap.engine.tracer import Tracer
from raymap.errors import InputError, warn
from raymap.jobs.dask_client import workers_of
from raymap.jobs.job import Job, Part, Recipe
from raymap.jobs.stores import Store
from raymap.jobs.worker import numbering_of, pickled_outcome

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


def trace_on_cluster(client: Any, jobs: Sequence[Job], stores: Sequence[Store], stage: str) -> None:
    def call_of(job: int, part: Part) -> Any:
        return methodcaller("trace", part, *jobs[job].points_of(part))

    by_tracer: dict[int, dict[int, Recipe]] = {}
    for number, job in enumerate(jobs):
        by_tracer.setdefault(id(job.tracer), {})[number] = job.recipe
    total = sum(part.size for job in jobs for part in job.parts)
    work = _Work([*by_tracer.values()], [list(store.missing) for store in stores], call_of, total)
    with lost_cluster_explained(client):
        _hand_out(client, work, stage, lambda job, part, traced: stores[job].put(part, traced))


def runner_on(client: Any) -> Runner:
    """Without a client, it is `run_here`."""

    def run(
        tracer: Tracer, work: Callable[[Tracer, Any], Any], tasks: Sequence[Any], stage: str
    ) -> Iterator[Any]:
        recipe = Recipe(
            tracer.site, tracer.frequencies_hz, tracer.settings, tracer.blockers, None, False, None, 0
        )
        parts = [Part(number, 0, 1) for number in range(len(tasks))]
        numbering = numbering_of(tracer)
        outcomes: dict[Part, bytes] = {}

        def call_of(_: int, part: Part) -> Any:
            return partial(pickled_outcome, work, tasks[part.tx], numbering)

        def put(_: int, part: Part, outcome: bytes) -> None:
            outcomes[part] = outcome

        with lost_cluster_explained(client):
            _hand_out(client, _Work([{0: recipe}], [parts], call_of, len(parts)), stage, put)
        return (pickle.loads(outcomes.pop(part)) for part in parts)

    return run_here if client is None else run


class _Work(NamedTuple):
    sites: list[dict[int, Recipe]]
    """The recipes that share a tracer, by the numbers of their jobs."""
    missing: list[list[Part]]
    """By job."""
    call_of: Callable[[int, Part], Any]
    """Gives what a worker is to call with that job's `PartTracer`."""
    total: int
    """The size of all parts, with those that are done."""


def _hand_out(client: Any, work: _Work, stage: str, put: Callable[[int, Part, Any], None]) -> None:
    """Dask gives the tasks of a worker that dies to another."""
    import cloudpickle

    backlog = Backlog(work.missing)
    keys = [f"raymap-{uuid.uuid4().hex}" for _ in work.sites]
    site_of = {job: site for site, own in enumerate(work.sites) for job in own}
    parts_left = Counter(site_of[job] for job, parts in enumerate(work.missing) for _ in parts)
    done = work.total - sum(part.size for parts in work.missing for part in parts)
    recipes: dict[int, Any] = {}
    running: dict[Any, tuple[str, int, Part]] = {}
    heard: set[str] = set()
    news = threading.Event()

    def submit(worker: str) -> None:
        job, part = backlog.take(worker)
        site = site_of[job]
        place = {"workers": [worker], "allow_other_workers": True, "pure": False}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            if site not in recipes:  # A task, since scattered data would be lost with its worker.
                recipes[site] = client.submit(bytes, cloudpickle.dumps(work.sites[site]), **place)
            task = _task(raymap.__version__, keys[site], job)
            future = client.submit(task, recipes[site], cloudpickle.dumps(work.call_of(job, part)), **place)
        running[future] = worker, job, part
        future.add_done_callback(lambda _: news.set())

    try:
        while backlog or running:
            progress.report(stage, done, work.total)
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
                put(job, part, outcome)
                done += part.size
                parts_left[site_of[job]] -= 1
                if not parts_left[site_of[job]]:
                    del recipes[site_of[job]]
    finally:
        with suppress(Exception):  # The cluster may be what has failed.
            client.cancel([*running, *recipes.values()])
            client.run(_forgetting(keys), on_error="ignore")


# These two give inner functions, which travel by value. They run where raymap is missing or of another version.


def _task(version: str, key: str, job: int) -> Callable[..., tuple[Any, list[str]]]:
    def trace_part(recipes: bytes, call: bytes) -> tuple[Any, list[str]]:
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
        from raymap.jobs import worker

        return worker.answer(key, recipes, job, call)

    return trace_part


def _forgetting(keys: list[str]) -> Callable[[], None]:
    def forget() -> None:
        import sys

        if worker := sys.modules.get("raymap.jobs.worker"):
            worker.forget(keys)

    return forget
