"""The result of `predict`: its tables, pictures and files."""

import math
import os
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from raymap.errors import InputError, did_you_mean
from raymap.formats.files.folder_lock import locked
from raymap.formats.tables.stored_table import StoredTable
from raymap.jobs.forecast import check_frame_fits
from raymap.jobs.job import Job
from raymap.report.best_links import BestLinks
from raymap.report.summary import summary_lines
from raymap.studies.predict.files import Written, as_outputs, write_results
from raymap.studies.predict.limit_check import limit_warnings
from raymap.studies.predict.pictures import coverage_of, empty_best_links, point_of, rays_to_point

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from raymap.report.view.document import View

_CHUNK_ROWS = 1 << 17


def _check_layer(layer: str, known: Sequence[str]) -> None:
    if layer not in known:
        raise InputError(
            f'unknown layer "{layer}".{did_you_mean(layer, known)} The layers are {", ".join(known)}.'
        )


class Prediction:
    """Path loss and line of sight for every link. It is made by `raymap.predict`.

    Attributes:
        links: A row for each transmitter, receiver and frequency, in that order.
        paths: A row for each path, if `predict` was asked for them.
        files: What `predict` wrote, if it was given `out`. The tables are then read from there on first use.
    """

    def __init__(self, job: Job, tables: dict[str, pd.DataFrame] | Written) -> None:
        self._setup = job
        self._stored: dict[str, StoredTable] = {}
        self.files: list[Path] = []
        if isinstance(tables, Written):
            self.files, self._stored, self._best, self._remarks = tables
        else:
            vars(self).update(tables)

    @cached_property
    def links(self) -> pd.DataFrame:
        return self._read("links")

    @cached_property
    def paths(self) -> pd.DataFrame | None:
        return self._read("paths") if "paths" in self._stored else None

    def plot(
        self, layer: str = "path_loss", *, frequency_hz: float | None = None, ax: Any = None
    ) -> "Figure":
        """Draw a layer on the plan: "path_loss", "power", "los", "delay_spread", "best_server" or "sinr".

        "remainder_share" shows how much of the power is not in the exact paths.
        With an array at the transmitter there is also "best_beam".
        With several transmitters each spot shows its best server. The figure is pyplot's, unless `ax` is given.
        """
        from raymap.report.coverage import LAYERS, draw_layer
        from raymap.report.plan import pyplot_axes

        known = [
            name for name, each in LAYERS.items() if each.column in {*self._best.columns, "is_best_server"}
        ]
        _check_layer(layer, known)
        coverage, band = coverage_of(self._setup, self._best), self._band(frequency_hz)
        axes: Any = ax or pyplot_axes(coverage.plan)
        draw_layer(axes, coverage, layer, band)
        return axes.get_figure(root=True)

    def plot_rays(
        self, rx: Any, *, tx: int | str | None = None, frequency_hz: float | None = None, ax: Any = None
    ) -> "Figure":
        """Draw the strongest rays to a point (x, y, z), or to a receiver by its number or name.

        They come from its best server, unless `tx` names another.
        """
        from raymap.report.plan import pyplot_axes
        from raymap.report.rays import draw_rays

        coverage, point = coverage_of(self._setup, self._best), point_of(self._setup, rx)
        axes: Any = ax or pyplot_axes(coverage.plan)
        band = self._band(frequency_hz)
        sender, rays = rays_to_point(self._setup, point, tx, band)
        draw_rays(axes, coverage, sender, point, rays, band)
        return axes.get_figure(root=True)

    def view(
        self,
        layer: str = "path_loss",
        *,
        rays_to: Any = None,
        tx: int | str | None = None,
        frequency_hz: float | None = None,
    ) -> "View":
        """The site in three dimensions, with "path_loss", "power", "sinr" or "delay_spread" on its floor or ground.

        `rays_to` and `tx` add the rays of one link, as in `plot_rays`.
        """
        from raymap.report.view.model import VIEW_LAYERS, coverage_view

        _check_layer(layer, VIEW_LAYERS)
        job = self._setup
        band = self._band(frequency_hz)
        rays = [] if rays_to is None else rays_to_point(job, point_of(job, rays_to), tx, band)[1]
        return coverage_view(coverage_of(job, self._best), job.tracer.scene, job.floor_m, layer, band, rays)

    def summary(self) -> str:
        return "\n".join(summary_lines(self._best, self._setup.tracer.site.name, self._remarks))

    def save(
        self,
        directory: str | os.PathLike[str],
        *,
        format: str = "csv",
        rays_to: Any = None,
        export: str | Sequence[str] | None = None,
        max_paths: int | None = None,
        geojson: bool = False,
    ) -> list[Path]:
        """Write links.csv, run.json and report.html; coverage.png for a grid; paths.csv if kept.

        The tables are .parquet if that is the `format`. `rays_to` adds rays.png, to that point or receiver.
        A map with a place on Earth also gets coverage.tif for a grid, and links.geojson if asked.
        An array at the transmitter adds beams.png. `export` names other simulators to write files for: "ns3",
        "deepmimo" or "sionna". They get each link's `max_paths` strongest paths, by default all.
        """
        outputs = as_outputs(format, rays_to, export, max_paths, geojson)
        outputs.check(self._setup)
        has_paths = "paths" in self._stored or self.paths is not None
        with locked(Path(directory)):
            tables = self._chunks("links"), self._chunks("paths") if has_paths else None
            written = write_results(self._setup, *tables, Path(directory), outputs)
        for name, stored in self._stored.items():
            if written.tables[name].path == stored.path:
                self._stored[name] = written.tables[name]
        return written.files

    def __repr__(self) -> str:
        return self.summary()

    def _band(self, frequency_hz: float | None) -> int:
        known = self._setup.tracer.frequencies_hz
        if frequency_hz is not None and frequency_hz not in known:
            raise InputError(
                f"{frequency_hz:g} Hz was not traced. The bands are {', '.join(f'{f:g}' for f in known)} Hz."
            )
        return 0 if frequency_hz is None else known.index(frequency_hz)

    @cached_property
    def _best(self) -> BestLinks:
        best = empty_best_links(self._setup)
        for chunk in self._chunks("links"):
            best.add(chunk)
        return best

    @cached_property
    def _remarks(self) -> list[str]:
        return [*self._setup.remarks, *limit_warnings(self._setup, self._best)]

    def _read(self, name: str) -> pd.DataFrame:
        stored = self._stored[name]
        check_frame_fits(stored.path, stored.rows, len(stored.types))
        return stored.read()

    def _chunks(self, name: str) -> Iterable[pd.DataFrame]:
        if (table := vars(self).get(name)) is None:
            return self._stored[name].chunks()
        if name == "links" and len(table) != math.prod(self._setup.shape):
            raise InputError(
                "rows were added to `links` or taken from it. To draw or save it, change only a copy."
            )
        return (table.iloc[start : start + _CHUNK_ROWS] for start in range(0, len(table) or 1, _CHUNK_ROWS))
