"""Writing a prediction's folder, from tables that come a few rows at a time."""

import shutil
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import raymap
from raymap import progress
from raymap.compiled.threads import thread_count
from raymap.engine.columns import labels
from raymap.errors import InputError, did_you_mean, warn
from raymap.formats.files.atomic import staged_directory
from raymap.formats.results.gis import geojson_writer, write_geotiff
from raymap.formats.results.versioned_json import write_document
from raymap.formats.tables.csv_writer import csv_writer
from raymap.formats.tables.stored_table import StoredTable
from raymap.inputs.lonlat import crs_of
from raymap.inputs.values import path_limit
from raymap.jobs.job import Job
from raymap.positions.grid import Grid
from raymap.report.best_links import BestLinks
from raymap.site import Site
from raymap.studies.channels.exports import as_exports, export_links
from raymap.studies.predict.limit_check import limit_warnings
from raymap.studies.predict.pictures import coverage_of, empty_best_links, method_of, point_of, rays_to_point

FORMATS = ("csv", "parquet")

_SCRATCH_PREFIX = ".raymap-prediction-"
_OPTIONAL_FILES = (
    *("beams.png", "coverage.png", "coverage.tif", "links.geojson", "rays.png"),
    *(f"{table}.{format}" for table in ("links", "paths") for format in FORMATS),
)


class Outputs(NamedTuple):
    """See `Prediction.save`."""

    format: str = "csv"
    rays_to: Any = None
    exports: tuple[str, ...] = ()
    max_paths: int | None = None
    geojson: bool = False

    def check(self, job: Job) -> None:
        """Fail now, and not after the long work."""
        if self.geojson:
            crs_of(job.recipe.site)
        if self.rays_to is not None:
            point_of(job, self.rays_to)


class Written(NamedTuple):
    files: list[Path]
    tables: dict[str, StoredTable]
    best: BestLinks
    remarks: list[str]


def as_outputs(
    format: str, rays_to: Any, export: str | Sequence[str] | None, max_paths: int | None, geojson: bool
) -> Outputs:
    if (name := str(format).lower()) not in FORMATS:
        raise InputError(
            f'unknown format "{format}".{did_you_mean(name, FORMATS)} Use {" or ".join(FORMATS)}.'
        )
    return Outputs(name, rays_to, tuple(as_exports(export)), path_limit(max_paths), bool(geojson))


def write_results(
    job: Job,
    links: Iterable[pd.DataFrame],
    paths: Iterable[pd.DataFrame] | None,
    folder: Path,
    outputs: Outputs,
) -> Written:
    """The folder must be locked. Its files are replaced together, once all the new ones are whole."""
    for abandoned in folder.glob(f"{_SCRATCH_PREFIX}*"):  # By a process that was killed.
        shutil.rmtree(abandoned, ignore_errors=True)
    site = job.recipe.site
    grid = job.grid
    best = empty_best_links(job)
    names = {name: f"{name}.{outputs.format}" for name in ("links", "paths")[: 1 + (paths is not None)]}
    layouts, row_count = {}, best.server.size * job.shape[0]

    def gather(chunk: pd.DataFrame) -> None:
        best.add(chunk)
        progress.report("Writing links", best.rows, row_count)

    with staged_directory(folder, _SCRATCH_PREFIX) as scratch:
        write_document("raymap prediction", _description(job, names), scratch / "run.json")
        with ExitStack() as opened:
            consumers: list[Callable[[pd.DataFrame], None]] = [gather]
            if outputs.geojson:
                features = geojson_writer(
                    scratch / "links.geojson", grid.step_m if grid else None, crs_of(site)
                )
                consumers.append(opened.enter_context(features))
            layouts["links"] = _write_table(scratch / names["links"], links, consumers)
        if paths is not None:
            layouts["paths"] = _write_table(scratch / names["paths"], paths, [_paths_watcher(best)])
        if grid is not None and site.crs is not None:
            write_raster(scratch / "coverage.tif", site, best, grid)
        remarks = [*job.remarks, *limit_warnings(job, best)]
        _write_pictures(job, best, remarks, outputs.rays_to, scratch)
        if outputs.exports:
            ends, folders = (job.transmitters, job.receivers), (scratch, folder)
            export_links(
                job.tracer, job.interiors, ends, job.antennas, outputs.exports, outputs.max_paths, folders
            )
        written = sorted(file.name for file in scratch.iterdir())
    for name in _OPTIONAL_FILES:
        if name not in written and (folder / name).exists():
            warn(f"{folder / name} is from an earlier run.")
    tables = {name: StoredTable(folder / names[name], *layout) for name, layout in layouts.items()}
    return Written([folder / name for name in written], tables, best, remarks)


def _write_table(
    path: Path, chunks: Iterable[pd.DataFrame], consumers: Sequence[Callable[[pd.DataFrame], None]]
) -> tuple[dict[Any, Any], int]:
    """Gives the types of its columns, and the number of its rows. The `consumers` see each chunk too."""
    if path.suffix == ".parquet":
        from raymap.formats.tables.parquet_writer import parquet_writer

        writer = parquet_writer(path, {"raymap": path.with_name("run.json").read_text(encoding="utf-8")})
    else:
        writer = csv_writer(path, thread_count())
    types: dict[Any, Any] = {}
    rows = 0
    with writer as write:
        for chunk in chunks:
            for take in (write, *consumers):
                take(chunk)
            types, rows = types if rows else chunk.dtypes.to_dict(), rows + len(chunk)
    return types, rows


def _paths_watcher(best: BestLinks) -> Callable[[pd.DataFrame], None]:
    done = 0

    def watch(chunk: pd.DataFrame) -> None:
        nonlocal done
        done += len(chunk)
        progress.report("Writing paths", done, max(best.path_count, done))

    return watch


def _write_pictures(job: Job, best: BestLinks, remarks: list[str], rays_to: Any, folder: Path) -> None:
    from raymap.report.coverage import coverage_figure
    from raymap.report.page import start_png
    from raymap.report.plan import plain_axes
    from raymap.report.prediction import prediction_page
    from raymap.report.rays import DrawnRay, draw_rays
    from raymap.report.view.model import coverage_view

    progress.report("Drawing", 0, 1)
    coverage = coverage_of(job, best)
    pictures = {"coverage.png": start_png(coverage_figure(coverage), dpi=160)}
    if job.grid is not None and "tx_beam_azimuth_deg" in best.columns:
        pictures["beams.png"] = start_png(coverage_figure(coverage, ("best_beam",)), dpi=160)
    rays: list[DrawnRay] = []
    if rays_to is not None or job.shape[1] == 1:
        axes: Any = plain_axes(coverage.plan)
        point = job.receivers.positions[0] if rays_to is None else point_of(job, rays_to)
        sender, rays = rays_to_point(job, point, None, 0)
        draw_rays(axes, coverage, sender, point, rays, 0)
        pictures["rays.png"] = start_png(axes.get_figure(root=True), dpi=160)
    view = coverage_view(coverage, job.tracer.scene, job.floor_m, "path_loss", 0, rays)
    page = prediction_page(
        coverage, pictures["coverage.png"], pictures.get("rays.png"), view, method_of(job), remarks
    )
    page.write(folder / "report.html")
    if job.grid is None:  # Its dots are only for the report.
        del pictures["coverage.png"]
    for name, picture in pictures.items():
        (folder / name).write_bytes(picture.result())


def _description(job: Job, tables: dict[str, str]) -> dict[str, Any]:
    """What run.json holds. docs/large-jobs.md describes it."""
    transmitters = job.transmitters
    return {
        "raymap_version": raymap.__version__,
        "map": job.recipe.site.name,
        "crs": job.recipe.site.crs,
        "tables": tables,
        "frequencies_hz": job.recipe.frequencies_hz,
        "transmitters": [
            {"name": name, "position": position, "power_dbm": power_dbm}
            for name, position, power_dbm in zip(
                labels(transmitters), transmitters.positions, np.asarray(transmitters.powers_dbm), strict=True
            )
        ],
        "receiver_count": job.shape[1],
        "grid": job.grid and job.grid._asdict(),
        "noise_dbm": job.noise_dbm,
        "calibrated": job.calibration is not None,
        "settings": asdict(job.recipe.settings)
        | ({"reflections": job.recipe.settings.order} if job.recipe.settings.is_chosen else {}),
    }


_BANDS = ("path_loss_db", "rx_power_dbm", "sinr_db", "los")


def write_raster(path: Path, site: Site, best: BestLinks, grid: Grid) -> None:
    """For each frequency, bands of what the best server gives in each cell."""
    bands = {
        f"{name} at {frequency_hz / 1e9:g} GHz": best.columns[name][:, band].reshape(grid.rows, grid.columns)
        for band, frequency_hz in enumerate(best.frequencies_hz)
        for name in _BANDS
    }
    write_geotiff(path, bands, grid.west_m, grid.south_m, grid.step_m, crs_of(site))
