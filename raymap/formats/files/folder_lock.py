"""Keeping two runs from writing into one folder at once."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from raymap.errors import InputError
from raymap.formats.files.atomic import writing_to

_NAME = ".raymap-lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder, and hold it. The system lets go when the process ends, however it ends."""
    path = folder / _NAME
    with writing_to(folder):
        is_new = not folder.exists()
        while (descriptor := _held(path)) is None:
            pass
    try:
        yield
    finally:
        # POSIX must remove the file while it is held, and Windows can only once it is closed.
        with suppress(OSError):
            path.unlink()
        os.close(descriptor)
        with suppress(OSError):
            if sys.platform == "win32":
                path.unlink()
            if is_new:
                folder.rmdir()  # Only if nothing was written.


def _held(path: Path) -> int | None:
    """None if the last holder removed the file just now."""
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        _lock(descriptor)
    except OSError as error:
        # Any other error is from a network drive that has no locks, where the run goes on without.
        if error.errno in (errno.EACCES, errno.EAGAIN):
            os.close(descriptor)
            raise InputError(
                f"{path.parent}: another run is writing to this folder. Wait for it, or choose another --out."
            ) from None
    with suppress(FileNotFoundError):
        if os.path.samestat(os.fstat(descriptor), path.stat()):
            return descriptor
    os.close(descriptor)
    return None


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
