"""How much memory is left to this process."""

from contextlib import suppress
from pathlib import Path

_GROUP_FILES = ("memory.max", "memory/memory.limit_in_bytes")


def free_memory_bytes() -> int:
    import psutil

    free = int(psutil.virtual_memory().available)
    for name in _GROUP_FILES:  # A container sees its host's memory, but may not use it.
        with suppress(OSError, ValueError):
            limit = int(Path("/sys/fs/cgroup", name).read_text())
            free = min(free, limit - psutil.Process().memory_info().rss)
    return max(free, 0)
