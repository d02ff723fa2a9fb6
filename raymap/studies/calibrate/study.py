"""Tuning a site's losses to a survey or to a published scenario."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from raymap import checks
from raymap.checks import counted
from raymap.engine.settings import settings_from
from raymap.engine.side_by_side import Runner
from raymap.errors import InputError, warn
from raymap.formats.files.atomic import staged_directory
from raymap.formats.radio.survey_table import read_survey
from raymap.formats.results.calibration_file import Calibration, write_calibration
from raymap.formats.tables.csv_writer import write_csv
from raymap.inputs.lonlat import survey_on_map
from raymap.inputs.maps import FilePath, as_site
from raymap.inputs.values import as_frequencies
from raymap.jobs.dask_client import check_scheduler, connected
from raymap.jobs.dask_tasks import runner_on
from raymap.positions.heights import floor_level_m
from raymap.positions.random_positions import FreeFloor
from raymap.positions.scenario_links import SamplingOptions, ScenarioLinks, as_scenario
from raymap.report import calibration_report
from raymap.report.plan import plan_of
from raymap.scene.scene import scene_of
from raymap.site import Site
from raymap.studies.calibrate.to_scenario import calibrate_to_scenario
from raymap.studies.calibrate.to_survey import calibrate_to_survey, traced_model


@dataclass(frozen=True, repr=False)
class CalibrationResult:
    """Pass it to `predict` as `calibration`, or save it."""

    calibration: Calibration
    findings: dict[str, Any]
    """The figures of the report, under the keys that calibration.json has."""
    links: pd.DataFrame
    _site: Site
    los_probability: pd.DataFrame | None = None
    """For a scenario: the geometric curve, `p_model` and `p_with_blockers`."""

    def summary(self) -> str:
        return "\n".join(calibration_report.summary_lines(self.calibration, self.findings))

    def save(self, directory: str | os.PathLike[str]) -> None:
        """Write calibration.json, calibration_links.csv and report.html."""
        ends = (
            self.links[[f"{end}_{axis}" for end in ("tx", "rx") for axis in "xyz"]].to_numpy().reshape(-1, 3)
        )
        plan = plan_of(self._site, scene_of(self._site), float(np.median(self.links["rx_z"])), ends)
        page = calibration_report.page(
            self.calibration, self.findings, self.links, self.los_probability, plan
        )
        with staged_directory(directory) as folder:
            write_calibration(self.calibration, self.findings, Path(folder) / "calibration.json")
            write_csv(self.links, folder / "calibration_links.csv")
            page.write(folder / "report.html")

    def __repr__(self) -> str:
        return self.summary()


def calibrate(
    site: Site | FilePath,
    frequency_hz: float | Sequence[float] | str,
    *,
    measurements: FilePath | pd.DataFrame | None = None,
    scenario: str | None = None,
    tx_power_dbm: float | None = None,
    los_probability: str | None = None,
    tx: Any = None,
    tx_height: float | None = None,
    rx_height: float | None = None,
    storey: str | int | None = None,
    transmitters: int | None = None,
    samples: int = 6000,
    max_distance: float | None = None,
    seed: int = 0,
    sensitivity_dbm: float | None = None,
    scheduler: Any = None,
    **tracing: Any,
) -> CalibrationResult:
    """Tune wall losses, reflections and clutter in one band, against measurements or a scenario.

    Args:
        measurements: A table with tx_x, tx_y, tx_z, rx_x, rx_y, rx_z, and path_loss_db or rssi_dbm.
        tx_power_dbm: What the surveyed transmitters sent, if that is known.
        sensitivity_dbm: The weakest power that the receiver hears. A row at or below it, or with no value, then
            counts as "weaker than that".
        scenario: Such as "3gpp-inh-office", or one of its path-loss models by name.
        los_probability, tx, tx_height, rx_height, storey, transmitters, samples, max_distance, seed: How links
            are drawn for a scenario, as in `compare`.
        scheduler: A Dask cluster to trace on, as for `predict`. The tuning is done on this machine.
        tracing: The tracing keywords of `predict`. Predictions should use the same.
    """
    if (measurements is None) == (scenario is None):
        raise InputError(
            "give either a survey (--measurements FILE) or a model (--scenario NAME) to calibrate to."
        )
    band_hz, *others = as_frequencies(frequency_hz)
    if others:
        raise InputError(
            "a calibration is for one band. Give one frequency, and run it again for each other."
        )
    settings = settings_from(tracing, "calibrate")
    check_scheduler(scheduler)
    if measurements is not None:
        drawing = {
            "--tx": tx,
            "--tx-height": tx_height,
            "--rx-height": rx_height,
            "--max-distance": max_distance,
        }
        _refuse(
            "--measurements", drawing | {"--los-probability": los_probability, "--transmitters": transmitters}
        )
        power_dbm = None if tx_power_dbm is None else checks.number(tx_power_dbm, "the transmit power")
        limit_dbm = None if sensitivity_dbm is None else checks.number(sensitivity_dbm, "the sensitivity")
        survey = read_survey(measurements, band_hz, power_dbm, limit_dbm)
        site = as_site(site)
        survey = survey_on_map(site, survey)
        if survey.quantity != "rssi_dbm":
            _refuse("a table of path loss", {"--tx-power": power_dbm, "--sensitivity": limit_dbm})
        floor_m = floor_level_m(site, storey)
        with _tuning_with(scheduler) as run:
            outcome = calibrate_to_survey(traced_model(site, survey, band_hz, settings, floor_m, run))
        for note in outcome.findings["notes"]:
            warn(note)
        return CalibrationResult(*outcome, site)

    _refuse("--scenario", {"--tx-power": tx_power_dbm, "--sensitivity": sensitivity_dbm})
    chosen, site = as_scenario(str(scenario), los_probability), as_site(site)
    count = (32 if site.is_outdoor else 96) if transmitters is None else transmitters
    layout = SamplingOptions(tx, tx_height, rx_height, count, samples, max_distance)
    seed = counted(seed, "the seed", 0, 10**8)
    draws = ScenarioLinks(FreeFloor(site, storey), chosen, layout, seed)
    with _tuning_with(scheduler) as run:
        calibration, findings, links, curve = calibrate_to_scenario(
            draws, chosen, band_hz, settings, seed, run
        )
    return CalibrationResult(calibration, findings, links, site, curve)


@contextmanager
def _tuning_with(scheduler: Any) -> Iterator[Runner]:
    """The matrices are small, and between them the threads of BLAS would spin on the cores that the tracing needs."""
    with connected(scheduler) as client, threadpool_limits(1, "blas"):
        yield runner_on(client)


def _refuse(mode: str, options: dict[str, Any]) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{name} plays no part with {mode}. Leave it out.")
