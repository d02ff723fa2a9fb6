"""Calibrating a site against measured links, and judging that on links left out."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from raymap.arrays import BoolArray, FloatArray
from raymap.engine.settings import Settings
from raymap.engine.side_by_side import Runner, run_here
from raymap.errors import InputError
from raymap.fitting.kriging import Covariance
from raymap.fitting.residuals import outliers
from raymap.formats.radio.survey_table import Measurements
from raymap.formats.results.calibration_file import Calibration, SurveyCalibration
from raymap.models.forms import free_space
from raymap.positions.transmitters import surface_remarks
from raymap.scene.interiors import Interiors
from raymap.scene.scene import scene_of
from raymap.site import Site
from raymap.site.points import Points
from raymap.studies.calibrate.held_out import held_out, schemes_of, scores_of, variances_of
from raymap.studies.calibrate.local_means import local_means
from raymap.studies.calibrate.next_spots import next_spots
from raymap.studies.calibrate.parameters import LossParameters
from raymap.studies.calibrate.survey_model import MOST_READINGS, Fit, SurveyModel

_LEAST_LINKS = 5
_ROWS_NAMED = 5


class SurveyOutcome(NamedTuple):
    calibration: Calibration
    findings: dict[str, Any]
    links: pd.DataFrame


def traced_model(
    site: Site,
    survey: Measurements,
    frequency_hz: float,
    settings: Settings,
    floor_m: float,
    run: Runner = run_here,
) -> SurveyModel:
    """Of the survey's local means, as far as the map has a path for them."""
    _check_place(site, survey)
    on_surfaces = surface_remarks(
        Interiors(site, scene_of(site)), *(Points(np.unique(end, axis=0)) for end in (survey.tx, survey.rx))
    )
    survey = local_means(survey, site.is_outdoor)
    # Sectors and devices share their links' paths.
    ends, link = np.unique(np.hstack([survey.tx, survey.rx]), axis=0, return_inverse=True)
    parameters = LossParameters(site, ends[:, :3], ends[:, 3:], frequency_hz, settings, floor_m, run)
    has_path = np.isfinite(parameters.loss_db(parameters.untuned))[link]
    lost = _row_note(
        survey, ~has_path & ~survey.is_censored, "the map has no path for this link, so it was left out"
    )
    if (count := len(np.unique(link[has_path & ~survey.is_censored]))) < _LEAST_LINKS:
        raise InputError(
            f"{survey.label}: {count} link(s) have both a value and a path on {site.name}, "
            f"and calibration needs {_LEAST_LINKS}. Add links, or check their coordinates."
        )
    return SurveyModel(
        parameters, survey._replace(notes=survey.notes + on_surfaces + lost).only(has_path), link[has_path]
    )


def calibrate_to_survey(model: SurveyModel) -> SurveyOutcome:
    parameters = model.parameters
    survey = model.survey
    everything = np.ones(len(survey.rows), bool)
    fit = model.fit(everything)
    point = model.parts(fit)[0]
    if parameters.follow_remainder(point):
        fit = model.settled(model.refit(fit._replace(sums=parameters.sums(point)), everything), everything)
    covariance = model.covariance(fit, everything)
    field = model.field(fit, covariance, everything)
    fitted_db = model.mean_db(fit) + field.at(model.radios.ends)[0]

    trials = {
        name: held_out(model, fit, covariance, name, folds) for name, folds in schemes_of(model).items()
    }
    excess_db = model.traced_db(fit) - free_space(model.lines.distance_m, parameters.frequency_hz)
    variance = variances_of(model, trials, excess_db, covariance)
    sigmas_db = {
        name: variance["new" if name == "transmitters" else "surveyed"].sigma_db(excess_db, trial.unknown)
        for name, trial in trials.items()
    }
    point, _, radios_point = model.parts(fit)
    file_name = Path(survey.label).name  # Results are passed on, and need not show the folders.
    findings = {
        "materials": parameters.describe(point, fit.tuned.sigmas[: len(point)]),
        "against": {
            "measurements": file_name,
            "links": len(survey.rows),
            "censored_links": np.count_nonzero(survey.is_censored),
            "transmitters": len(model.radios.positions),
        },
        "device_offsets_db": model.radios.device_offsets_db(radios_point),
        "fitted_rmse_db": float(np.sqrt(np.mean((fitted_db - survey.loss_db)[~survey.is_censored] ** 2))),
        "cross_validation": {
            name: scores_of(model, trial, sigmas_db[name]) for name, trial in trials.items()
        },
        "measure_next": next_spots(parameters.site, model.radios.ends, field),
        "at_bounds": parameters.at_bounds(point),
        "notes": [note.replace(survey.label, file_name) for note in _notes(model, fit)],
    }
    hardest = next(iter(trials))
    losses_db = {"measured": survey.loss_db, "fitted": fitted_db, **trials[hardest].losses_db}
    links = _links_table(survey, model.lines.distance_m, losses_db).assign(
        uncertainty_db=sigmas_db[hardest], censored=survey.is_censored.astype(np.int64)
    )
    return SurveyOutcome(replace(_calibration(model, fit, covariance), variance=variance), findings, links)


def _calibration(model: SurveyModel, fit: Fit, covariance: Covariance) -> SurveyCalibration:
    point, _, radios_point = model.parts(fit)
    offset_db, elevation_db = radios_point[:2].tolist()
    trend = model.trend(fit)
    links, residuals_db, extra_db2 = model.residuals(fit, np.ones(len(model.link), bool))
    ends = model.radios.ends.only(links)
    readings = np.column_stack([ends.sender, ends.rx, residuals_db, np.sqrt(extra_db2)]).round(3)
    calibration = model.parameters.calibration(
        point,
        quantity=model.survey.quantity,
        offset_db=round(offset_db - (trend.level_db if trend else 0.0), 3),
        assumed_power_dbm=model.survey.assumed_power_dbm,
        elevation_loss_db=round(elevation_db, 3),
        transmitters=model.radios.anchors(radios_point),
    )
    return SurveyCalibration(
        **vars(calibration),
        trend=trend,
        sectors=model.radios.sectors(radios_point),
        sector_depths=tuple(model.radios.depths(radios_point).round(4).tolist()),
        covariance=covariance,
        readings=tuple(map(tuple, readings.tolist())),
    )


def _notes(model: SurveyModel, fit: Fit) -> list[str]:
    survey = model.survey
    heard = np.flatnonzero(~survey.is_censored)
    odd = np.zeros(len(survey.rows), bool)
    odd[heard[outliers((model.mean_db(fit) - survey.loss_db)[heard])]] = True
    notes = survey.notes + _row_note(
        survey, odd, "far from the fit, so it counts for little. Check for a slip"
    )
    if len(survey.rows) > MOST_READINGS:
        notes.append(
            f"{survey.label}: all {len(survey.rows):,} links tune the map, and a random {MOST_READINGS:,} of them "
            "correct the places near them."
        )
    return notes


def _check_place(site: Site, survey: Measurements) -> None:
    """Coordinates in another unit or system would otherwise calibrate free space."""
    if (bounds := site.bounds()) is None:
        return
    size_m = max(float(np.linalg.norm(bounds[1] - bounds[0])), 20.0)
    off_m = np.minimum(*(np.linalg.norm(end - end.clip(*bounds), axis=1) for end in (survey.tx, survey.rx)))
    if np.median(off_m) > size_m:
        worst = int(off_m.argmax())
        raise InputError(
            f"{survey.label}, row {survey.rows[worst]}: this link is {off_m[worst]:,.0f} m off {site.name}, and most "
            "others are off it too. Give the map's coordinates, in metres."
        )


def _row_note(survey: Measurements, chosen: BoolArray, words: str) -> list[str]:
    rows = survey.rows[chosen]
    more = f" and {len(rows) - _ROWS_NAMED} more" if len(rows) > _ROWS_NAMED else ""
    return (
        [f"{survey.label}, row {', '.join(map(str, rows[:_ROWS_NAMED]))}{more}: {words}."]
        if len(rows)
        else []
    )


def _links_table(
    survey: Measurements, distance_m: FloatArray, losses_db: dict[str, FloatArray]
) -> pd.DataFrame:
    is_power = survey.quantity == "rssi_dbm"
    return pd.DataFrame(
        {
            "row": survey.rows,
            **{
                f"{end}_{axis}": getattr(survey, end)[:, at]
                for end in ("tx", "rx")
                for at, axis in enumerate("xyz")
            },
            "distance_m": distance_m,
            **{
                f"{name}_dbm" if is_power else f"{name}_db": survey.power_dbm - values if is_power else values
                for name, values in losses_db.items()
            },
        }
    )


def _rms(values: FloatArray) -> float:
    return float(np.sqrt(np.mean(values**2)))
