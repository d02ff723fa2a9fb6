"""Reaching a Dask cluster, or starting one on this machine."""

import logging
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from typing import Any

from raymap import progress
from raymap.compiled.threads import thread_count
from raymap.errors import InputError

_MOST_LOCAL_WORKERS = 8
_POLL_S = 0.1
_DEAF_TO_CTRL_C = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)\n"
"""A terminal sends it to the local workers too, which would each print a traceback. The cluster stops them."""
_FORMS = 'an address such as tcp://10.0.0.5:8786, or "local"'


def check_scheduler(scheduler: Any) -> None:
    if scheduler is None:
        return
    if find_spec("distributed") is None:
        raise InputError('--scheduler needs Dask. Install that with: pip install "raymap[cluster]"')
    from distributed import Client
    from distributed.comm import get_address_host_port

    if isinstance(scheduler, Client):
        if scheduler.asynchronous or scheduler.status != "running":
            raise InputError("the Dask client is closed or asynchronous. Give an open, ordinary one.")
    elif not isinstance(scheduler, str):
        raise InputError(f"the scheduler must be a Dask Client, {_FORMS}; not a {type(scheduler).__name__}.")
    elif scheduler != "local":
        try:
            host, port = get_address_host_port(scheduler, strict=False)
        except (ValueError, NotImplementedError):
            host, port = "", 0
        if not host or not 0 < port < 1 << 16:
            raise InputError(f'cannot read the scheduler "{scheduler}". Give {_FORMS}.')


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A client, or None for no scheduler. One that was given stays open."""
    if not isinstance(scheduler, str):
        yield scheduler
        return
    from distributed import Client, LocalCluster

    progress.report("Reaching the cluster", 0, 1)
    with ExitStack() as opened:
        # Dask logs with a traceback what is reported here in one line.
        for log in map(logging.getLogger, ("distributed", "distributed.client")):
            opened.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL)
        if scheduler == "local":
            workers = min(thread_count(), _MOST_LOCAL_WORKERS)
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=thread_count() // workers,
                processes=True,
                host="127.0.0.1",
                memory_limit=0,
                preload=[_DEAF_TO_CTRL_C],
                silence_logs=logging.CRITICAL,
                dashboard_address=None,
                # Its status pages are served even without a dashboard, and by default to all comers.
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            )
            scheduler = opened.enter_context(cluster)
        try:
            client = Client(scheduler, set_as_default=False)
        except (OSError, TypeError) as error:
            raise InputError(
                f"no Dask scheduler answers at {scheduler} ({error}). Check the address, "
                "and that `dask scheduler` is running there."
            ) from None
        opened.callback(client.close)
        yield client


def workers_of(client: Any) -> dict[str, int]:
    """Each worker's threads, by its address. If there is none, it waits as long as Dask waits for a connection."""
    import dask

    patience_s = dask.utils.parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
    due_s, bait = time.monotonic() + patience_s, None
    while not (workers := client.nthreads()):
        if time.monotonic() > due_s:
            raise InputError(
                f"the Dask scheduler has had no workers for {patience_s:g} s. "
                f"Start some with: dask worker {client.scheduler.address}"
            )
        bait = bait or client.submit(int, pure=False)  # A cluster that adapts starts workers only for a task.
        progress.report("Waiting for workers", 0, 1)
        time.sleep(_POLL_S)
    return dict(workers)
