"""Running kernels on all cores."""

import contextvars
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from raymap import progress
from raymap.errors import InputError

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

_JOBS_AHEAD_PER_THREAD = 4


def thread_count() -> int:
    """RAYMAP_THREADS, or else every core that this process may use."""
    setting = os.environ.get("RAYMAP_THREADS", "").strip()
    if not setting:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not setting.isdecimal() or int(setting) < 1:
        raise InputError(f'RAYMAP_THREADS is "{setting}", but must be a whole number from 1 up.')
    return int(setting)


def in_order(work: Callable[[Job], Outcome], jobs: Sequence[Job], stage: str | None) -> Iterator[Outcome]:
    """The outcome of each job, in order. With no stage to report, the caller is a worker and does them itself."""
    if stage is None:
        yield from map(work, jobs)
        return
    threads = thread_count()
    pool = ThreadPoolExecutor(threads)
    pending: deque[Future[Outcome]] = deque()
    try:
        for done in range(len(jobs)):
            ahead = jobs[done + len(pending) : done + threads * _JOBS_AHEAD_PER_THREAD]
            pending.extend(pool.submit(contextvars.copy_context().run, work, job) for job in ahead)
            outcome = pending.popleft().result()
            progress.report(stage, done + 1, len(jobs))
            yield outcome
    finally:
        pool.shutdown(cancel_futures=True)
