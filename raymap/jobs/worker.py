"""What runs on a worker of a Dask cluster."""

import os
import pickle
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from raymap.arrays import FloatArray
from raymap.compiled.threads import thread_count
from raymap.engine.columns import Traced
from raymap.errors import InputError, RaymapWarning
from raymap.jobs.job import Part
from raymap.jobs.part_tracer import PartTracer

_MOST_JOBS = 2

_turn = threading.Lock()
"""A process traces one part at a time with all its threads, so that it never grows two beam trees at once."""
_tracers: dict[str, PartTracer] = {}


def trace_part(
    key: str, recipe: bytes, part: Part, transmitter: FloatArray, receivers: FloatArray
) -> tuple[Traced | str, list[str]]:
    """The part, or else what is wrong with the input; and the warnings. `key` names the pickled recipe."""
    from distributed import get_worker

    with _turn, warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always", RaymapWarning)
        outcome: Traced | str
        try:
            with _threads(get_worker().state.nthreads):
                if key not in _tracers:
                    for stale in list(_tracers)[: 1 - _MOST_JOBS]:
                        del _tracers[stale]
                    unpacked = pickle.loads(recipe)
                    _tracers[key] = PartTracer(unpacked, unpacked.tracer())
                    heard.clear()  # The user's own process has given these already.
                outcome = _tracers[key].trace(part, transmitter, receivers)
        except InputError as error:
            outcome = str(error)
    return outcome, [str(each.message) for each in heard if issubclass(each.category, RaymapWarning)]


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
