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
def part(stage: str, done: int, total: int, steps: int = 0) -> Iterator[None]:
    """One step of a longer stage. Whatever is reported inside it shows as that step.

    Reports of the same stage move on through the next `steps`.
    """
    watcher, furthest = _watcher.get(), 0

    def relay(inner: str, inner_done: int, inner_total: int) -> None:
        nonlocal furthest
        if watcher is not None and inner.startswith("Compiling"):
            watcher(inner, inner_done, inner_total)
        elif watcher is not None:
            if inner == stage:
                furthest = steps * inner_done // max(inner_total, 1)
            watcher(stage, done + furthest, total)

    with watching(relay):
        yield
