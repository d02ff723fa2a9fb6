"""Working on several transmitters at once, since the steps of a small one leave cores idle between them."""

import contextvars
import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import closing
from typing import Any, TypeVar

from raymap import progress
from raymap.compiled.threads import thread_count
from raymap.engine.settings import USUAL_ORDER
from raymap.engine.tracer import Tracer

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

Runner = Callable[[Tracer, Callable[[Tracer, Any], Any], Sequence[Any], str], Iterator[Any]]
"""`run_here`, or its like for a cluster. The work and the tasks must then pickle."""

_MOST_FACETS = 5000
"""On a larger map one transmitter keeps the cores busy, and several would take much memory."""
_LEAST_AT_ONCE, _MOST_AT_ONCE, _THREADS_EACH = 2, 4, 4
_POLL_S = 0.1


def most_at_once(tracer: Tracer) -> int:
    """Each transmitter has threads of its own, so several would overstep a limit that the user has set."""
    is_small = len(tracer.scene.geometry.facets) <= _MOST_FACETS and tracer.settings.order <= USUAL_ORDER
    if not is_small or thread_count() == 1 or os.environ.get("RAYMAP_THREADS"):
        return 1
    return min(max(thread_count() // _THREADS_EACH, _LEAST_AT_ONCE), _MOST_AT_ONCE)


def side_by_side(
    work: Callable[[Task], Outcome], tasks: Sequence[Task], at_once: int
) -> Generator[Outcome, None, None]:
    """The outcomes in order. So many tasks go on while the caller is busy with the last one, until it closes this."""
    if at_once == 1 or len(tasks) == 1:
        yield from map(work, tasks)
        return
    is_closed = threading.Event()
    reports: deque[tuple[str, int, int]] = deque(maxlen=1)

    def watch(stage: str, done: int, total: int) -> None:
        if is_closed.is_set():
            raise CancelledError
        reports.append((stage, done, total))

    def watched(task: Task) -> Outcome:
        with progress.watching(watch):
            return work(task)

    def start(task: Task) -> Future[Outcome]:
        return pool.submit(contextvars.copy_context().run, watched, task)

    pool = ThreadPoolExecutor(at_once)
    try:
        pending = deque(map(start, tasks[:at_once]))
        for following in range(at_once, len(tasks) + at_once):
            while wait([pending[0]], _POLL_S).not_done:
                if reports:
                    progress.report(*reports[0])
            pending.extend(map(start, tasks[following : following + 1]))
            yield pending.popleft().result()
    finally:
        is_closed.set()
        pool.shutdown(cancel_futures=True)


def run_here(
    tracer: Tracer, work: Callable[[Tracer, Task], Outcome], tasks: Sequence[Task], stage: str
) -> Iterator[Outcome]:
    """The outcomes in order, for tasks that each trace one transmitter."""
    with closing(side_by_side(lambda task: work(tracer, task), tasks, most_at_once(tracer))) as outcomes:
        for done in range(len(tasks)):
            with progress.part(stage, done, len(tasks)):
                progress.report(stage, 0, 1)
                outcome = next(outcomes)
            yield outcome
