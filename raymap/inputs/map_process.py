"""Reading a map in a second process. Reading is mostly Python, so a thread would take turns with the caller's work."""

import os
import pickle
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import raymap
from raymap import progress
from raymap.errors import InputError, RaymapWarning

if TYPE_CHECKING:
    from raymap.site import Site

_REPORT_INTERVAL_S = 0.2
"""Reports wait in a pipe while the caller is busy, and must not fill it."""


def load_while(meanwhile: Callable[[], None], source: str, options: dict[str, Any]) -> "Site":
    """As `raymap.load`, with its progress, warnings and errors. If that process fails, the map is read here."""
    code = f"import gc, sys; gc.set_threshold(200_000); sys.path[:] = sys.argv[1:]; import {__name__} as m; m.serve()"
    folders = [str(Path(raymap.__file__).parent.parent), *sys.path]
    try:
        process = subprocess.Popen(
            [sys.executable, "-c", code, *folders],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
    except OSError:
        return raymap.load(source, **options)
    with process:
        try:
            site = _outcome_of(process, meanwhile, (source, options))
        finally:
            process.kill()
    return raymap.load(source, **options) if site is None else site


def _outcome_of(process: Any, meanwhile: Callable[[], None], asked: tuple[Any, ...]) -> "Site | None":
    try:
        with process.stdin:
            pickle.dump(asked, process.stdin)
    except OSError:
        return None
    meanwhile()
    while True:
        try:
            kind, content = pickle.load(process.stdout)
        except (EOFError, pickle.UnpicklingError):
            return None
        if kind == "progress":
            progress.report(*content)
        elif kind == "warning":
            warnings.warn(content[0], content[1], stacklevel=1)
        elif kind == "error":
            raise InputError(content)
        else:
            return content


def serve() -> None:
    """What the second process does."""
    pipe = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # A library may print.
    due_s = 0.0

    def send(kind: str, content: Any) -> None:
        pipe.write(pickle.dumps((kind, content)))
        pipe.flush()

    def report(stage: str, done: int, total: int) -> None:
        nonlocal due_s
        if time.monotonic() >= due_s:
            due_s = time.monotonic() + _REPORT_INTERVAL_S
            send("progress", (stage, done, total))

    def show(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
        send("warning", (str(message), category))

    warnings.simplefilter("always", RaymapWarning)
    warnings.showwarning = show
    source, options = pickle.load(sys.stdin.buffer)
    try:
        with progress.watching(report):
            send("site", raymap.load(source, **options))
    except InputError as error:
        send("error", str(error))
