"""How long work tells whoever is watching. Nobody is, unless `watching` says so."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Watcher = Callable[[str, int, int], None]
"""Takes the stage's name, the steps done and the steps in all. It may raise to cancel the work."""

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def report(stage: str, done: int, total: int) -> None:
    watcher = _watcher.get()
    if watcher is not None:
        watcher(stage, done, total)


@contextmanager
def part(stage: str, done: int, total: int) -> Iterator[None]:
    """One step of a longer stage. Whatever is reported inside it shows as that step."""
    watcher = _watcher.get()

    def relay(inner: str, *counts: int) -> None:
        if watcher is not None:
            watcher(inner, *counts) if inner.startswith("Compiling") else watcher(stage, done, total)

    with watching(relay):
        yield
