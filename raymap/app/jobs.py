"""Long work on a thread of its own. It reports line by line, and stops when the page stops listening."""

import asyncio
import contextlib
import json
import logging
import threading
import time
import warnings
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import Any

from raymap import progress
from raymap.errors import InputError, RaymapWarning

_PROGRESS_INTERVAL_S = 0.15

_heard: ContextVar[list[str] | None] = ContextVar("heard", default=None)
_show_elsewhere = warnings.showwarning


class _CancelledError(Exception):
    pass


@contextlib.contextmanager
def heard_warnings() -> Iterator[list[str]]:
    """This thread's warnings. `warnings.catch_warnings` would mix up those of all threads."""
    if warnings.showwarning is not _hear:
        warnings.simplefilter("always", RaymapWarning)
        warnings.showwarning = _hear
    heard: list[str] = []
    token = _heard.set(heard)
    try:
        yield heard
    finally:
        _heard.reset(token)


def _hear(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
    heard = _heard.get()
    if heard is None or not issubclass(category, RaymapWarning):
        _show_elsewhere(message, category, *place, **more)
    elif str(message) not in heard:
        heard.append(str(message))


async def json_lines(work: Callable[[], Iterable[dict[str, Any]]]) -> AsyncIterator[str]:
    """Each line holds "progress", a "result" with its "warnings", or an "error"."""
    loop, stop = asyncio.get_running_loop(), threading.Event()
    lines: asyncio.Queue[str | None] = asyncio.Queue()
    due_s = time.monotonic() + _PROGRESS_INTERVAL_S

    def send(event: dict[str, Any] | None) -> None:
        line = None if event is None else json.dumps(event, allow_nan=False, separators=(",", ":")) + "\n"
        with contextlib.suppress(RuntimeError):  # The server has stopped.
            loop.call_soon_threadsafe(lines.put_nowait, line)

    def watch(stage: str, done: int, total: int) -> None:
        nonlocal due_s
        if stop.is_set():
            raise _CancelledError
        if time.monotonic() >= due_s or done == 0:
            due_s = time.monotonic() + _PROGRESS_INTERVAL_S
            send({"progress": {"stage": stage, "share": done / max(total, 1)}})

    def run() -> None:
        try:
            with progress.watching(watch), heard_warnings() as heard:
                for result in work():
                    send({"result": result, "warnings": heard})
        except _CancelledError:
            pass
        except InputError as error:
            send({"error": str(error)})
        except Exception as error:
            logging.getLogger(__name__).exception("A job failed")
            send(
                {"error": f"raymap failed ({error!r}). Your plan is unharmed; the terminal has the details."}
            )
        finally:
            send(None)

    threading.Thread(target=run, daemon=True, name="raymap job").start()
    try:
        while (line := await lines.get()) is not None:
            yield line
    finally:
        stop.set()
