"""Predicting coverage, or given links."""

import os
from collections.abc import Callable, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, cast

from raymap import progress
from raymap.errors import InputError
from raymap.formats.files.atomic import check_writable
from raymap.inputs.maps import FilePath, as_site
from raymap.inputs.points import as_points, as_transmitters
from raymap.jobs.dask_client import check_scheduler
from raymap.jobs.job import Job
from raymap.site import Site
from raymap.studies.predict.files import Outputs, as_outputs
from raymap.studies.predict.jobs import Options, Request, SiteJobs
from raymap.studies.predict.run import run_in_memory, run_to_folder
from raymap.tracing_options import with_tracing_keywords


@with_tracing_keywords
def predict(
    site: Site | FilePath | Sequence[Site | FilePath],
    tx: Any = None,
    frequency_hz: float | Sequence[float] | str | None = None,
    *,
    rx: Any = None,
    lonlat: bool = False,
    grid: float | None = None,
    area: Sequence[float] | None = None,
    rx_height: float = Options.rx_height,
    storey: str | int | None = None,
    tx_power_dbm: float = Options.tx_power_dbm,
    tx_antenna: Any = None,
    rx_antenna: Any = None,
    bandwidth_hz: float = Options.bandwidth_hz,
    noise_figure_db: float = Options.noise_figure_db,
    people_per_m2: float = 0.0,
    vehicles_per_m2: float = 0.0,
    seed: int = 0,
    paths: bool = False,
    calibration: Any = None,
    clusters: bool = False,
    out: FilePath | None = None,
    format: str = "csv",
    rays_to: Any = None,
    export: str | Sequence[str] | None = None,
    max_paths: int | None = None,
    geojson: bool = False,
    scheduler: Any = None,
    **tracing: Any,
) -> Any:
    """Trace every link from the transmitters to the receivers. Lengths are metres.

    It gives a `Prediction`, or a list of them for a list of maps.

    Args:
        site: A `Site`, a map file or an example's name; or a list of them.
        tx: A point (x, y, z), a list of points or `Transmitter`s, a mapping of names to points, or a file.
            By default the map's own, or else a free central spot.
        frequency_hz: One frequency or several, from 0.1e9 to 330e9. One trace serves them all.
            By default the band that the app saved in the map.
        rx: Points (n, 3) or a file. By default the receivers are a grid.
        lonlat: Whether `tx` and `rx` are longitude, latitude and height, on a map with a place on Earth.
        grid: The grid's step. By default it suits the map's size.
        area: The part (x1, y1, x2, y2) of the map that the grid covers.
        rx_height: The grid's height above the floor or terrain.
        storey: The storey that the grid is on, by name or number.
        tx_power_dbm: For transmitters without a power of their own.
        tx_antenna, rx_antenna: A `raymap.antenna()` or a text such as "38.901,array=4x8"; or one for each device.
            The losses then include their gains, through each link's best beams. The map's own transmitters
            have the antennas that the app saved.
        bandwidth_hz, noise_figure_db: They set the noise in the SINR.
        people_per_m2, vehicles_per_m2, seed: Blockers that are strewn over the free floor, and their draw.
        calibration: A calibration.json, its folder, or the result of `calibrate`.
        paths: Whether to keep the table of paths.
        clusters: Whether links also get their clusters, and the K-factor by moments over `bandwidth_hz`.
        out: A folder to stream the results into, with a sub-folder for each map of a list. The tables are then
            not held in memory, and the same call resumes a job that was stopped.
        format, rays_to, export, max_paths, geojson: What goes into `out`, as for `Prediction.save`.
        scheduler: A Dask cluster to trace on: its address, a `Client`, or "local" to start one on this machine.
    """
    if rx is not None and (grid is not None or area is not None):
        raise InputError("give either receivers (--rx) or a grid (--grid, --area), not both.")
    arguments = locals()
    request = Request({field.name: arguments[field.name] for field in fields(Options)} | tracing)
    outputs = as_outputs(format, rays_to, export, max_paths, geojson)
    _check_destination(out, outputs)
    check_scheduler(scheduler)
    given_rx = None if rx is None else as_points(rx, "rx")
    given_tx = None if tx is None else as_transmitters(tx)

    def job_on(site: Site) -> Job:
        job = SiteJobs(request, site, frequency_hz).job(given_tx, given_rx)
        outputs.check(job)
        return job

    is_list = isinstance(site, list | tuple)
    jobs = _jobs_on(site, job_on) if isinstance(site, list | tuple) else [job_on(as_site(cast(Any, site)))]
    if out is None:
        predictions = run_in_memory(jobs, scheduler)
    else:
        predictions = run_to_folder(jobs, scheduler, Path(out), outputs, in_subfolders=is_list)
    return predictions if is_list else predictions[0]


def _check_destination(out: Any, outputs: Outputs) -> None:
    if isinstance(out, str | os.PathLike):
        check_writable(out)
    elif out is not None:
        raise InputError(f"out must be a folder's name, not a {type(out).__name__}.")
    elif outputs.rays_to is not None or outputs != Outputs():
        raise InputError(
            'format, rays_to, export, max_paths and geojson say which files to write. Give out="folder" too.'
        )


def _jobs_on(maps: Sequence[Site | FilePath], job_on: Callable[[Site], Job]) -> list[Job]:
    """All are set up before any is traced, so that a fault in the last one shows at once."""
    if not maps:
        raise InputError("give at least one map.")
    jobs = []
    for index, site in enumerate(map(as_site, maps)):
        try:
            with progress.part("Building the scenes", index, len(maps)):
                jobs.append(job_on(site))
        except InputError as error:
            raise InputError(f"map {index + 1} ({site.name}): {error}") from None
    return jobs
