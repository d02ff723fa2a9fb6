"""Predicting coverage, or given links."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np

from raymap import checks, progress
from raymap.checks import whole_number
from raymap.engine.columns import noise_dbm
from raymap.engine.envelopes import enters_buildings
from raymap.engine.precompile import give_head_start
from raymap.engine.settings import settings_from
from raymap.errors import InputError
from raymap.formats.files.atomic import check_writable
from raymap.inputs.antennas import as_antennas
from raymap.inputs.lonlat import on_map
from raymap.inputs.maps import FilePath, as_site
from raymap.inputs.points import as_points, as_transmitters
from raymap.inputs.saved_radios import bands_on, saved_antennas
from raymap.jobs.dask_client import check_scheduler
from raymap.jobs.job import Job, Recipe
from raymap.positions.blockers import scatter_blockers
from raymap.positions.grid import lay_grid
from raymap.positions.heights import at_height, floor_level_m, terrain_remarks
from raymap.positions.transmitters import central_spot, check_transmitters, shown_point, surface_remarks
from raymap.scene.contacts import OFF_SURFACE_M, ON_SURFACE_M
from raymap.scene.interiors import Interiors
from raymap.scene.scene import scene_of
from raymap.site import Site
from raymap.site.points import Points
from raymap.studies.calibrate.apply import (
    as_calibration,
    calibrated_site,
    settings_with,
    warn_of_other_radios,
)
from raymap.studies.predict.files import Outputs, as_outputs
from raymap.studies.predict.run import run_in_memory, run_to_folder
from raymap.tracing_options import with_tracing_keywords

_MOST_POWER_DBM = 300.0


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
    rx_height: float = 1.5,
    storey: str | int | None = None,
    tx_power_dbm: float = 20.0,
    tx_antenna: Any = None,
    rx_antenna: Any = None,
    bandwidth_hz: float = 100e6,
    noise_figure_db: float = 7.0,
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
    power_dbm = checks.number(tx_power_dbm, "the transmit power")
    noise = noise_dbm(
        1e6 * checks.positive(bandwidth_hz / 1e6, "the bandwidth in MHz"),
        checks.not_negative(noise_figure_db, "the noise figure"),
    )
    settings = settings_from(tracing, "predict")
    tuned = None if calibration is None else as_calibration(calibration)
    if tuned is not None:
        settings = settings_with(tuned, tracing)
    outputs = as_outputs(format, rays_to, export, max_paths, geojson)
    _check_destination(out, outputs)
    if scheduler is not None:
        check_scheduler(scheduler)
    height_m = checks.number(rx_height, "the receivers' height")
    if abs(height_m) <= ON_SURFACE_M:  # On this storey's floor, and not on the ceiling of the one below.
        height_m = OFF_SURFACE_M
    given_rx, given_tx = (
        None if rx is None else as_points(rx, "rx"),
        None if tx is None else as_transmitters(tx),
    )

    def job_on(site: Site) -> Job:
        frequencies_hz = bands_on(site, frequency_hz)
        give_head_start()
        site = site if tuned is None else calibrated_site(tuned, site)
        floor_m, interiors = floor_level_m(site, storey), Interiors(site, scene_of(site))
        receivers = None if given_rx is None else on_map(site, given_rx, lonlat)
        transmitters = None if given_tx is None else on_map(site, given_tx, lonlat)
        transmitters, remarks = _transmitters(site, interiors, transmitters, floor_m, power_dbm)
        listed = None if receivers is None else receivers.positions
        check_transmitters(site, interiors, transmitters, listed, may_be_indoors=enters_buildings(settings))
        if tuned is not None:
            warn_of_other_radios(tuned, frequencies_hz, np.asarray(transmitters.powers_dbm))
        cells = None
        if receivers is None:
            cells = lay_grid(site, grid, area, transmitters.positions)
            receivers = Points(at_height(site, cells.centres(), floor_m, height_m))
        remarks += terrain_remarks(site, transmitters.positions, receivers.positions)
        remarks += surface_remarks(interiors, transmitters, receivers)
        strewn = scatter_blockers(
            site, interiors, floor_m, people_per_m2, vehicles_per_m2, whole_number(seed, "the seed")
        )
        antennas = None
        sending = saved_antennas(site, site.transmitters) if tx is None and tx_antenna is None else tx_antenna
        if sending is not None or rx_antenna is not None:
            antennas = (
                as_antennas(sending, len(transmitters.positions), "tx"),
                as_antennas(rx_antenna, len(receivers.positions), "rx"),
            )
        blockers, clusters_hz = [*site.blockers, *strewn], bandwidth_hz if clusters else None
        recipe = Recipe(
            site,
            frequencies_hz,
            settings,
            blockers,
            antennas,
            bool(paths),
            clusters_hz,
            len(receivers.positions),
        )
        job = Job(
            recipe, recipe.tracer(), interiors, transmitters, receivers, cells, floor_m, noise, tuned, remarks
        )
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


def _transmitters(
    site: Site, interiors: Interiors, given: Points | None, floor_m: float, power_dbm: float
) -> tuple[Points, list[str]]:
    """Each with a power; and a remark, if a spot had to be chosen."""
    remarks = []
    if given is None and site.transmitters:
        given = as_transmitters(site.transmitters)
    if given is None:
        given = Points(central_spot(site, interiors, floor_m)[None])
        remarks.append(
            f"No transmitter was given, so one stands at the free central spot {shown_point(given.positions[0])}."
        )
    own_dbm = np.full(len(given.positions), np.nan) if given.powers_dbm is None else given.powers_dbm
    powers_dbm = np.nan_to_num(own_dbm, nan=power_dbm)
    worst_dbm = max(powers_dbm, key=abs)
    if abs(worst_dbm) > _MOST_POWER_DBM:
        raise InputError(
            f"a transmit power of {worst_dbm:g} dBm is beyond any radio. Give dBm: 1 W is 30 dBm."
        )
    return given._replace(powers_dbm=powers_dbm), remarks
