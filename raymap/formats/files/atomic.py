"""Writing files so that a failed or interrupted run leaves the earlier ones whole."""

import errno
import os
import signal
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from raymap.errors import InputError


@contextmanager
def staged_directory(directory: str | os.PathLike[str], prefix: str = ".raymap-") -> Iterator[Path]:
    """A scratch folder whose files move into `directory` together, once the block has ended well."""
    target = Path(directory)
    with writing_to(target):
        target.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=prefix, dir=target) as scratch:
            yield Path(scratch)
            _move_files(Path(scratch), target)


@contextmanager
def writing_to(target: Path) -> Iterator[None]:
    """Turn the system's errors into a message that names the folder."""
    try:
        yield
    except (FileExistsError, NotADirectoryError) as error:
        raise InputError(f"{target}: a file is in the way of this folder. Choose another place.") from error
    except OSError as error:
        mend = " Free some space." if error.errno in (errno.ENOSPC, errno.EDQUOT) else ""
        raise InputError(f"{target}: cannot write there ({error.strerror or error}).{mend}") from error


@contextmanager
def staged_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A scratch path that replaces `path` once the block has ended well."""
    target = Path(path)
    with staged_directory(target.parent) as scratch:
        yield scratch / target.name


def check_writable(directory: str | os.PathLike[str]) -> None:
    """Fail now, and not after the long work, if results could not go there."""
    nearest = next(
        place for place in (Path(directory), *Path(directory).absolute().parents) if os.path.lexists(place)
    )
    if not nearest.is_dir():
        raise InputError(f"{nearest}: a file is in the way of this folder. Choose another place.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{directory}: cannot write there. Choose another place.")


def _move_files(scratch: Path, target: Path) -> None:
    moves = [(file, target / file.relative_to(scratch)) for file in scratch.rglob("*") if file.is_file()]
    for file, destination in moves:
        if destination.is_dir():
            raise InputError(
                f"{destination}: a folder is in the way of this file. Move it, or write elsewhere."
            )
        destination.parent.mkdir(parents=True, exist_ok=True)
        with file.open("rb+") as written:
            os.fsync(written.fileno())
    with _uninterrupted():
        if len(moves) > 1:
            _check_replaceable([destination for _, destination in moves if destination.exists()])
        for file, destination in moves:
            file.replace(destination)


def _check_replaceable(files: list[Path]) -> None:
    """On Windows, a file that a program has open cannot be moved, not even onto itself."""
    for file in files:
        try:
            file.replace(file)
        except PermissionError as error:
            raise InputError(
                f"{file}: cannot replace it, so no file was changed. Close the program that has it open."
            ) from error


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and termination, so that old and new files never end up mixed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    handlers = {
        number: signal.signal(number, lambda received, _: held.append(received))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if held:
        signal.raise_signal(held[0])
