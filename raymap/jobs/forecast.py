"""Saying beforehand that a job will take hours, or will not fit."""

import math
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from raymap.engine.settings import USUAL_ORDER
from raymap.errors import InputError, warn
from raymap.jobs.job import Job, Recipe
from raymap.jobs.pilot import Costs
from raymap.jobs.stores import Store
from raymap.memory import free_memory_bytes
from raymap.positions.grid import round_step_up_m

_LONG_S = 3600.0
_BEARABLE_S = 900.0
_LARGE_LINKS, _LARGE_LINKS_WITH_PATHS, _LARGE_LAUNCHES = 50_000, 5_000, 100
_LARGE_LINKS_IF_DEAR = 1_000

# Bytes, for a row of each table and for each receiver in each band.
_PART_BYTES = {"links": 82, "paths": 80}
_FILE_BYTES = {"csv": {"links": 200, "paths": 105}, "parquet": {"links": 95, "paths": 45}}
_LOST_LINK_SHARE = 0.25
"""How much of a link's row is left when it has no path."""
_FRAME_BYTES = {"links": 176, "paths": 100}
_PICTURE_BYTES = 130


class Work(NamedTuple):
    """Links count once for all their bands."""

    links: int
    launches: int

    @classmethod
    def left_of(cls, stores: Sequence[Store]) -> "Work":
        return cls(
            sum(part.size for store in stores for part in store.missing),
            sum(len({part.tx for part in store.missing}) for store in stores),
        )

    def is_large(self, recipe: Recipe) -> bool:
        """Whether it may be long or not fit, and so is worth a pilot."""
        least, settings = _LARGE_LINKS_WITH_PATHS if recipe.with_paths else _LARGE_LINKS, recipe.settings
        if (
            settings.order > USUAL_ORDER
            or settings.diffraction_reflections > 1
            or settings.lists_scattered_paths
        ):
            least = _LARGE_LINKS_IF_DEAR
        return self.links >= least or self.launches >= _LARGE_LAUNCHES


def free_disk_bytes(folder: Path) -> int:
    return shutil.disk_usage(folder).free


def check_room(jobs: Sequence[Job], left: Work, costs: Costs, out: Path | None, format: str) -> None:
    """Refuse what cannot fit in memory, or on the disk."""
    job, links = jobs[0], sum(each.shape[0] * each.shape[1] for each in jobs)
    rows = {"links": links * job.shape[2], "paths": links * costs.paths_per_link * job.recipe.with_paths}
    held: float = _PICTURE_BYTES * sum(each.shape[1] * each.shape[2] for each in jobs)
    parts = sum(rows[table] * _PART_BYTES[table] for table in rows)
    what = f"{rows['links']:,} links" + f" and about {_rough(rows['paths'])} paths" * job.recipe.with_paths
    without_paths = ["leave out --paths"] * job.recipe.with_paths
    if out is None:
        held = parts + 1.1 * sum(rows[table] * _FRAME_BYTES[table] for table in rows)
    if held > (free := free_memory_bytes()):
        mends = ['give out="folder" to stream them to files', *without_paths] if out is None else []
        raise InputError(
            f"{'' if out is None else 'the pictures of '}{what} would take about {_size(held)} of memory, and "
            f"{_size(free)} is free. {_either([*mends, _fewer(jobs, 0.8 * free / held)])}"
        )
    if out is None:
        return
    rows["links"] *= _LOST_LINK_SHARE + (1 - _LOST_LINK_SHARE) * costs.share_with_path
    needs = {
        name: parts * left.links / links + sum(rows[table] * sizes[table] for table in rows)
        for name, sizes in _FILE_BYTES.items()
    }
    if needs[format] > (free := free_disk_bytes(out)):
        mends = [f"use --format parquet, which takes about {_size(needs['parquet'])}"] * (
            needs["parquet"] < free
        )
        mends += [
            *without_paths,
            "choose an --out on a larger disk",
            _fewer(jobs, 0.8 * free / needs[format]),
        ]
        raise InputError(
            f"{out}: {what} would take about {_size(needs[format])} of disk while they are written, and "
            f"{_size(free)} is free. {_either(mends)}"
        )


def check_frame_fits(path: Path, rows: int, column_count: int) -> None:
    # The chunks and the whole are held together for a moment.
    if (needed := 2 * 8 * rows * column_count) > (free := free_memory_bytes()):
        raise InputError(
            f"{path}: reading its {rows:,} rows would take about {_size(needed)} of memory, and {_size(free)} is "
            "free. Read some of its columns or rows with pandas or pyarrow."
        )


def warn_if_long(
    jobs: Sequence[Job], left: Work, costs: Costs, speed_up: float | None, is_saved: bool
) -> None:
    """`speed_up` is the cluster's threads over this machine's, if there is one."""
    launching_s, linking_s = (
        count * each_s / (speed_up or 1.0)
        for count, each_s in ((left.launches, costs.launch_s), (left.links, costs.link_s))
    )
    if launching_s + linking_s < _LONG_S:
        return
    job, mends = jobs[0], []
    if linking_s > launching_s and job.grid is not None and len(jobs) == 1:
        step_m = round_step_up_m(job.grid.step_m * math.sqrt(linking_s / _BEARABLE_S))
        coarse_s = launching_s + linking_s * (job.grid.step_m / step_m) ** 2
        mends.append(f"use --grid {step_m:g}, which would take about {_duration(coarse_s)}")
    elif linking_s > launching_s:
        mends.append(_fewer(jobs, _BEARABLE_S / linking_s))
    settings = job.recipe.settings
    mends.append(f"lower --max-loss (now {settings.max_loss_db:g}) or --reflections (now {settings.order})")
    mends.append("add workers" if speed_up else "share the work among machines with --scheduler")
    resuming = (
        "If it is stopped, the same command resumes it." if is_saved else 'With out="folder" it could resume.'
    )
    warn(
        f"tracing {left.links:,} links will take about {_duration(launching_s + linking_s)}. "
        f"{_either(mends)} {resuming}"
    )


def _fewer(jobs: Sequence[Job], share: float) -> str:
    """How to cut the receivers to a share of what they are."""
    if (grid := jobs[0].grid) is None or len(jobs) > 1 or share * jobs[0].shape[1] < 1:
        return "take fewer maps, transmitters or receivers" if len(jobs) > 1 else "take fewer links at a time"
    return f"use --grid {round_step_up_m(grid.step_m / math.sqrt(share)):g} or a smaller --area"


def _either(mends: list[str]) -> str:
    text = "; ".join([*mends[:-1], f"or {mends[-1]}"]) if len(mends) > 1 else mends[0]
    return f"{text[0].upper()}{text[1:]}."


def _size(count: float) -> str:
    unit, scale = ("TB", 1e12) if count >= 1e12 else ("GB", 1e9) if count >= 1e9 else ("MB", 1e6)
    return f"{_rough(count / scale)} {unit}"


def _duration(time_s: float) -> str:
    unit, scale = (
        ("days", 86_400) if time_s >= 172_800 else ("hours", 3600) if time_s >= 5400 else ("minutes", 60)
    )
    return f"{_rough(time_s / scale)} {unit}"


def _rough(number: float) -> str:
    """To two digits."""
    return f"{float(f'{number:.2g}'):,.15g}"
