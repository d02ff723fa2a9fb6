"""Warnings and progress, on standard error."""

import sys
import time
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from raymap import progress
from raymap.errors import RaymapWarning

_QUIET_START_S = 1.0
_LOG_INTERVAL_S = 5.0


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Show each warning once, as one line without a place in the source."""
    shown: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", RaymapWarning)
        warnings.showwarning = show
        yield


@contextmanager
def shown_progress() -> Iterator[None]:
    """Progress bars on a terminal; a line every few seconds in a log."""
    if not sys.stderr.isatty():
        with progress.watching(_log_lines()):
            yield
        return

    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    columns = (*Progress.get_default_columns()[:-1], TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bars:
        task = bars.add_task("Starting")

        def draw(stage: str, done: int, total: int) -> None:
            bars.update(task, description=stage, completed=done, total=total + 1e-9)

        with progress.watching(draw):
            yield


@contextmanager
def stop_explained() -> Iterator[None]:
    """After Ctrl-C or termination, show what the work has noted on how to go on."""
    try:
        yield
    except (KeyboardInterrupt, SystemExit) as stop:
        for note in getattr(stop, "__notes__", ()):
            print(f"Stopped. {note}", file=sys.stderr)
        raise


def print_notes(notes: Iterable[tuple[str, str]]) -> None:
    for kind, text in notes:
        print(f"{kind}: {text}", file=sys.stderr)


def _log_lines() -> progress.Watcher:
    due_s = time.monotonic() + _QUIET_START_S

    def log(stage: str, done: int, total: int) -> None:
        nonlocal due_s
        if time.monotonic() >= due_s and done < total:
            due_s = time.monotonic() + _LOG_INTERVAL_S
            print(f"{stage}: {done / total:.0%}", file=sys.stderr, flush=True)

    return log
