"""The result of `predict`: its tables, pictures and files."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from raymap.arrays import FloatArray
from raymap.errors import InputError, did_you_mean, warn
from raymap.formats.atomic import staged_directory
from raymap.formats.gis.coverage import write_geojson
from raymap.formats.points import Points
from raymap.formats.table import write_csv
from raymap.scene.interiors import Interiors
from raymap.studies.beamforming import Antennas
from raymap.studies.exports import as_exports, export_links
from raymap.studies.geography import crs_of, write_raster
from raymap.studies.link_tables import interaction_letters, labels
from raymap.studies.receivers import Grid, as_points
from raymap.studies.survey import Survey
from raymap.studies.tracer import Tracer

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from raymap.report.coverage import Coverage
    from raymap.report.rays import DrawnRay

_OPTIONAL_FILES = ("beams.png", "coverage.png", "coverage.tif", "links.geojson", "paths.csv", "rays.png")


class Setup(NamedTuple):
    """What was traced."""

    tracer: Tracer
    interiors: Interiors
    transmitters: Points
    receivers: Points
    grid: Grid | None
    floor_m: float
    noise_dbm: float
    remarks: list[str]
    antennas: Antennas | None = None


class Prediction:
    """Path loss and line of sight for every link.

    Attributes:
        links: A row for each transmitter, receiver and frequency, in that order.
        paths: A row for each path, if `predict` was asked for them.
    """

    def __init__(self, links: pd.DataFrame, paths: pd.DataFrame | None, setup: Setup) -> None:
        self.links, self.paths, self._setup = links, paths, setup

    def plot(
        self, layer: str = "path_loss", *, frequency_hz: float | None = None, ax: Any = None
    ) -> "Figure":
        """Draw a layer on the plan: "path_loss", "power", "los", "delay_spread", "best_server" or "sinr".

        With an array at the transmitter there is also "best_beam".
        With several transmitters each spot shows its best server. The figure is pyplot's, unless `ax` is given.
        """
        from raymap.report.coverage import LAYERS, draw_layer
        from raymap.report.plan import pyplot_axes

        known = [name for name, each in LAYERS.items() if each.column in self.links]
        if layer not in known:
            raise InputError(
                f'unknown layer "{layer}".{did_you_mean(layer, known)} The layers are {", ".join(known)}.'
            )
        coverage, band = self._coverage(), self._band(frequency_hz)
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

        coverage = self._coverage()
        axes: Any = ax or pyplot_axes(coverage.plan)
        self._draw_rays(axes, coverage, rx, tx, self._band(frequency_hz))
        return axes.get_figure(root=True)

    def summary(self) -> str:
        from raymap.report.summary import summary_lines

        return "\n".join(summary_lines(self.links, self._setup.tracer.site.name, self._setup.remarks))

    def save(
        self,
        directory: str | os.PathLike[str],
        *,
        rays_to: Any = None,
        export: str | Sequence[str] | None = None,
        max_paths: int | None = None,
        geojson: bool = False,
    ) -> list[Path]:
        """Write links.csv and report.html; coverage.png for a grid; paths.csv if kept; rays.png for `rays_to`.

        A map with a place on Earth also gets coverage.tif for a grid, and links.geojson if asked.
        An array at the transmitter adds beams.png. `export` names other simulators to write files for: "ns3",
        "deepmimo" or "sionna". They get each link's `max_paths` strongest paths, by default all.
        """
        from raymap.report.coverage import coverage_figure
        from raymap.report.page import png_bytes
        from raymap.report.plan import plain_axes
        from raymap.report.prediction import prediction_page

        coverage, exports, setup = self._coverage(), as_exports(export), self._setup
        picture, rays_picture = png_bytes(coverage_figure(coverage), dpi=160), None
        if rays_to is None and len(self._setup.receivers.positions) == 1:
            rays_to = self._setup.receivers.positions[0]
        if rays_to is not None:
            axes: Any = plain_axes(coverage.plan)
            self._draw_rays(axes, coverage, rays_to, None, 0)
            rays_picture = png_bytes(axes.get_figure(root=True), dpi=160)
        with staged_directory(directory) as scratch:
            write_csv(self.links, scratch / "links.csv")
            if self.paths is not None:
                write_csv(self.paths, scratch / "paths.csv")
            if self._setup.grid is not None:
                (scratch / "coverage.png").write_bytes(picture)
            site, grid = self._setup.tracer.site, self._setup.grid
            if grid is not None and site.crs is not None:
                write_raster(scratch / "coverage.tif", site, self.links, grid)
            if geojson:
                write_geojson(
                    scratch / "links.geojson", self.links, grid.step_m if grid else None, crs_of(site)
                )
            if setup.grid is not None and "tx_beam" in self.links:
                (scratch / "beams.png").write_bytes(
                    png_bytes(coverage_figure(coverage, ("best_beam",)), dpi=160)
                )
            if exports:
                ends = setup.transmitters, setup.receivers
                export_links(
                    setup.tracer,
                    setup.interiors,
                    ends,
                    setup.antennas,
                    exports,
                    max_paths,
                    (scratch, Path(directory)),
                )
            if rays_picture is not None:
                (scratch / "rays.png").write_bytes(rays_picture)
            prediction_page(
                coverage, self.links, picture, rays_picture, self._method(), self._setup.remarks
            ).write(scratch / "report.html")
            written = sorted(file.name for file in scratch.iterdir())
        for name in _OPTIONAL_FILES:
            if name not in written and (Path(directory) / name).exists():
                warn(f"{Path(directory) / name} is from an earlier run.")
        return [Path(directory) / name for name in written]

    def __repr__(self) -> str:
        return self.summary()

    def _band(self, frequency_hz: float | None) -> int:
        known = self._setup.tracer.frequencies_hz
        if frequency_hz is not None and frequency_hz not in known:
            raise InputError(
                f"{frequency_hz:g} Hz was not traced. The bands are {', '.join(f'{f:g}' for f in known)} Hz."
            )
        return 0 if frequency_hz is None else known.index(frequency_hz)

    def _coverage(self) -> "Coverage":
        from raymap.report.coverage import Coverage
        from raymap.report.plan import plan_of

        tracer, _, transmitters, receivers, grid, floor_m, *_ = self._setup
        points = (
            transmitters.positions if grid else np.concatenate([transmitters.positions, receivers.positions])
        )
        cut_m = floor_m + 1.2 if tracer.site.is_outdoor else float(np.median(receivers.positions[:, 2]))
        plan = plan_of(tracer.site, tracer.scene, cut_m, points, grid and grid.area, tracer.blockers)
        shape = len(transmitters.positions), len(receivers.positions), len(tracer.bands)
        columns = {
            name: self.links[name].to_numpy().reshape(shape)
            for name in Coverage.COLUMNS
            if name in self.links
        }
        return Coverage(
            plan,
            transmitters,
            receivers.positions,
            tracer.frequencies_hz,
            columns,
            grid and (grid.area, (grid.rows, grid.columns)),
        )

    def _draw_rays(self, axes: Any, coverage: "Coverage", rx: Any, tx: int | str | None, band: int) -> None:
        from raymap.report.rays import draw_rays

        setup = self._setup
        point = (
            setup.receivers.positions[_index_of(rx, setup.receivers, "receiver")]
            if np.ndim(rx) == 0
            else as_points(rx, "rx").positions[0]
        )
        survey = Survey(setup.tracer, setup.interiors, point[None])
        senders = (
            range(len(setup.transmitters.positions))
            if tx is None
            else [_index_of(tx, setup.transmitters, "transmitter")]
        )
        own = int(np.linalg.norm(setup.receivers.positions - point, axis=1).argmin())
        antennas = setup.antennas and Antennas(setup.antennas.sending, [setup.antennas.taking[own]])
        rays = {
            sender: _drawn_rays(survey, antennas, sender, setup.transmitters.positions[sender], band)
            for sender in senders
        }
        powers_dbm = np.asarray(setup.transmitters.powers_dbm)
        sender = max(
            rays, key=lambda index: sum(10 ** ((ray.gain_db + powers_dbm[index]) / 10) for ray in rays[index])
        )
        draw_rays(axes, coverage, sender, point, rays[sender], band)

    def _method(self) -> dict[str, str]:
        tracer = self._setup.tracer
        settings = tracer.settings
        method = {
            "Reflections": f"up to order {settings.reflections}",
            "Walls passed": "any number"
            if settings.transmissions is None
            else f"up to {settings.transmissions}",
            "Diffraction": "one edge" if settings.diffraction else "off",
            "Penetration": settings.penetration,
            "Weakest path": f"{settings.max_loss_db:g} dB",
            "Oxygen": "on" if settings.atmosphere else "off",
            "Antennas": self._setup.antennas.description() if self._setup.antennas else "isotropic, vertical",
            "Noise": f"{self._setup.noise_dbm:.1f} dBm",
        }
        extras = {
            "Interactions": settings.interactions is not None and f"up to {settings.interactions}",
            "Facades": tracer.site.is_outdoor and str(settings.facade or "opaque"),
            "Rain": settings.rain_mm_h and f"{settings.rain_mm_h:g} mm/h",
            "Scattering": settings.scattering and "single bounce",
            "Blockers": tracer.blockers and str(len(tracer.blockers)),
            "Grid": self._setup.grid and f"{self._setup.grid.step_m:g} m",
        }
        return method | {name: str(value) for name, value in extras.items() if value}


def _index_of(label: Any, points: Points, what: str) -> int:
    known = [str(each) for each in labels(points)]
    if str(label) in known:
        return known.index(str(label))
    if isinstance(label, int | np.integer) and 0 <= label < len(known):
        return int(label)
    raise InputError(f'there is no {what} "{label}". They run from "{known[0]}" to "{known[-1]}".')


def _drawn_rays(
    survey: Survey, antennas: Antennas | None, tx: int, transmitter: FloatArray, band: int
) -> list["DrawnRay"]:
    from raymap.report.rays import DrawnRay

    tile = next(survey.tiles(transmitter, lambda each: each._replace(batches=[each.merged()])))
    found, rays = (antennas.applied(survey.tracer, tx, tile)[0] if antennas else tile).batches[0]
    letters, drawn = interaction_letters(found), []
    for ray in rays[band]:
        path = found.paths[ray["path"]]
        turns = found.hits["point"][path["first_hit"] : path["end_hit"]] + survey.tracer.scene.origin
        points = np.concatenate([[transmitter], turns, survey.receivers])
        drawn.append(DrawnRay(points, letters[ray["path"]], 20 * float(np.log10(abs(ray["amplitude"])))))
    return drawn
