"""Where traced parts wait until the tables are made: in memory, or in the results folder."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Protocol

from raymap import progress
from raymap.engine.columns import Arrays, Traced
from raymap.errors import InputError, warn
from raymap.formats.files.atomic import writing_to
from raymap.formats.results.part_file import UnsoundPart, read_part, write_part
from raymap.jobs.job import Job, Part

FOLDER = ".raymap-parts"


class Store(Protocol):
    missing: dict[Part, None]
    """The parts that are still to be traced, in order."""

    def put(self, part: Part, traced: Traced) -> None: ...

    def get(self, part: Part, table: str) -> Arrays:
        """The columns of "links" or of "paths"."""


class MemoryStore:
    def __init__(self, job: Job) -> None:
        self.missing = dict.fromkeys(job.parts)
        self._parts: dict[Part, Traced] = {}

    def put(self, part: Part, traced: Traced) -> None:
        self._parts[part] = traced
        del self.missing[part]

    def get(self, part: Part, table: str) -> Arrays:
        return dict(getattr(self._parts[part], table))


class FolderStore:
    """It takes over the sound parts that an earlier run of the same job has left."""

    def __init__(self, job: Job, root: Path) -> None:
        self._fingerprint, self._folder = job.fingerprint, root / job.fingerprint
        self.missing = dict.fromkeys(job.parts)
        self.unsound_count = 0
        found = [part for part in job.parts if self._path(part).exists()]
        for done, part in enumerate(found):
            progress.report("Checking the saved parts", done, len(found))
            try:
                for table in Traced._fields:
                    read_part(self._path(part), self._identity(part), table)
                del self.missing[part]
            except UnsoundPart:
                self.unsound_count += 1

    def put(self, part: Part, traced: Traced) -> None:
        write_part(self._path(part), self._identity(part), traced._asdict())
        del self.missing[part]

    def get(self, part: Part, table: str) -> Arrays:
        try:
            return read_part(self._path(part), self._identity(part), table)
        except UnsoundPart:
            raise InputError(f"{self._path(part)} was damaged or removed during the run.") from None

    def _path(self, part: Part) -> Path:
        return self._folder / f"{part.tx}-{part.start}.npz"

    def _identity(self, part: Part) -> str:
        return f"{self._fingerprint} {part.tx} {part.start} {part.stop}"


@contextmanager
def resumable(jobs: Sequence[Job], out: Path) -> Iterator[list[Store]]:
    """A store for each job, in a folder that the caller has locked. They are removed once the block ends well.

    Whatever stops it gets a note on how to resume.
    """
    root, total = out / FOLDER, sum(len(job.parts) for job in jobs)
    with writing_to(out):
        if root.is_dir() and {each.name for each in root.iterdir()} - {job.fingerprint for job in jobs}:
            warn(
                f"{out} holds the parts of an unfinished job with another map, other points or other settings. "
                "They are not used, and are removed when this job ends."
            )
        on_disk = [FolderStore(job, root) for job in jobs] if total > 1 else []

    def saved() -> int:
        return total - sum(len(store.missing) for store in on_disk) if on_disk else 0

    if unsound := sum(store.unsound_count for store in on_disk):
        warn(f"{unsound:,} of the saved parts in {out} cannot be read, and will be traced again.")
    if saved():
        warn(f"resuming the job in {out}: {saved():,} of its {total:,} parts are already traced.")
    try:
        yield [*on_disk] or [MemoryStore(job) for job in jobs]
    except BaseException as error:
        if saved():
            note = f"{saved():,} of {total:,} parts are saved in {out}. Run the same command again to resume."
            if isinstance(error, InputError):
                raise InputError(f"{error} {note}") from error
            error.add_note(note)
        for folder in (*(root / job.fingerprint for job in jobs), root):
            with suppress(OSError):
                folder.rmdir()  # Only if it is empty.
        raise
    shutil.rmtree(root, ignore_errors=True)
