"""What runs on a worker of a Dask cluster."""

import hashlib
import os
import pickle
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from raymap.compiled.threads import thread_count
from raymap.engine.tracer import Tracer
from raymap.errors import InputError, RaymapWarning
from raymap.jobs.job import Recipe
from raymap.jobs.part_tracer import PartTracer

_MOST_SITES = 2


class _SiteTracer:
    """For recipes that differ only in their antennas and receivers, and so share a tracer."""

    def __init__(self, recipes: dict[int, Recipe]) -> None:
        self._recipes = recipes
        self._tracer = next(iter(recipes.values())).tracer()
        self._latest: dict[int, PartTracer] = {}

    def of_job(self, job: int) -> PartTracer:
        if job not in self._latest:
            self._latest = {job: PartTracer(self._recipes[job], self._tracer)}
        return self._latest[job]


_turn = threading.Lock()
"""A process traces one part at a time with all its threads, so that it never grows two beam trees at once."""
_tracers: dict[str, _SiteTracer] = {}


def answer(key: str, recipes: bytes, job: int, call: bytes) -> tuple[Any, list[str]]:
    """What a call gives with a job's `PartTracer`, or else what is wrong with the input; and the warnings.

    `key` names the pickled recipes.
    """
    from distributed import get_worker

    with _turn, warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always", RaymapWarning)
        try:
            with _threads(get_worker().state.nthreads):
                if key not in _tracers:
                    for stale in list(_tracers)[: 1 - _MOST_SITES]:
                        del _tracers[stale]
                    _tracers[key] = _SiteTracer(pickle.loads(recipes))
                    heard.clear()  # The user's own process has given these already.
                outcome = pickle.loads(call)(_tracers[key].of_job(job))
        except InputError as error:
            outcome = str(error)
    return outcome, [str(each.message) for each in heard if issubclass(each.category, RaymapWarning)]


def numbering_of(tracer: Tracer) -> bytes:
    """A digest of how the facets and edges are numbered, by which paths name them."""
    finishes = tracer.scene.geometry.facets["finish"].tobytes()
    return hashlib.sha256(finishes + str(len(tracer.edges)).encode()).digest()


def pickled_outcome(
    work: Callable[[Tracer, Any], Any], task: Any, numbering: bytes, part_tracer: PartTracer
) -> bytes:
    """Dask's own way could leave arrays read-only or unaligned, and the kernels would be compiled anew for those."""
    if numbering_of(part_tracer.tracer) != numbering:
        raise InputError(
            "a worker cuts the map into other facets than this machine does. "
            "Install the same versions of Shapely and NumPy on all."
        )
    return pickle.dumps(work(part_tracer.tracer, task), protocol=4)


def forget(keys: list[str]) -> None:
    for key in keys:
        _tracers.pop(key, None)


@contextmanager
def _threads(most: int) -> Iterator[None]:
    """Several workers can share a machine, so each keeps to the threads that Dask has given it."""
    setting = os.environ.get("RAYMAP_THREADS")
    os.environ["RAYMAP_THREADS"] = str(min(most, thread_count()))
    try:
        yield
    finally:
        if setting is None:
            del os.environ["RAYMAP_THREADS"]
        else:
            os.environ["RAYMAP_THREADS"] = setting
