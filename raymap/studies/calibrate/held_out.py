"""A calibration and its baselines, on links that were left out."""

from typing import Any, NamedTuple

import numpy as np

from raymap import progress
from raymap.arrays import FloatArray, IntArray
from raymap.fitting.cross_validation import (
    block_folds,
    error_variance,
    group_folds,
    held_out_linear,
    spot_folds,
)
from raymap.fitting.kriging import Covariance
from raymap.formats.results.calibration_file import Variance
from raymap.studies.calibrate.radios import TRANSMITTER_SIGMA_DB
from raymap.studies.calibrate.survey_model import Fit, SurveyModel

_USUAL_NOISE_DB = 4.0
_NINETY_PERCENT_SIGMAS = 1.645
_DOUBT_LINKS = 4.0
"""Errors on a handful of links say little of the next, so the variance grows by this many over their number."""


class HeldOut(NamedTuple):
    folds: int
    losses_db: dict[str, FloatArray]
    """By method, each link's loss as predicted without its fold."""
    unknown: FloatArray
    """The share of the residual's variance that the other folds left."""


def schemes_of(model: SurveyModel) -> dict[str, IntArray]:
    """The ways to leave links out, the hardest first. Blocks and spots are of the end that moved."""
    survey = model.survey
    radios = model.radios
    moving = survey.tx if survey.transmitter_moves() and not radios.has_masts else survey.rx
    if (moving == moving[0]).all():
        moving = np.hstack([survey.tx, survey.rx])
    schemes = {"transmitters": group_folds(radios.mast)} if radios.has_masts else {}
    schemes |= {"blocks": block_folds(moving), "spots": spot_folds(moving)}
    # A link that was not heard has no error, and a fold of all the heard ones would leave nothing to fit.
    return {name: folds for name, folds in schemes.items() if np.ptp(folds[~survey.is_censored])}


def held_out(model: SurveyModel, whole: Fit, covariance: Covariance, scheme: str, folds: IntArray) -> HeldOut:
    calibrated_db = np.empty(len(folds))
    unknown = np.empty(len(folds))
    labels = np.unique(folds)
    for done, fold in enumerate(labels):
        progress.report(f"Leaving out {scheme}", done, len(labels))
        seen = folds != fold
        fit = model.refit(whole, seen)
        local_db, unknown[~seen] = model.field(fit, covariance, seen).at(model.radios.ends.only(~seen))
        calibrated_db[~seen] = model.mean_db(fit)[~seen] + local_db
    baselines_db = _baselines_db(model, folds, knows_transmitters=scheme != "transmitters")
    return HeldOut(len(labels), {"calibrated": calibrated_db, **baselines_db}, unknown)


def _baselines_db(model: SurveyModel, folds: IntArray, *, knows_transmitters: bool) -> dict[str, FloatArray]:
    """They get the sectors' usual pattern, the devices' offsets and, if they are known, the transmitters' too."""
    radios = model.radios
    own = np.hstack([radios.own if knows_transmitters else radios.own[:, :0], radios.devices])

    def baseline_db(known_db: FloatArray, *terms: FloatArray) -> FloatArray:
        design = np.column_stack([own, np.ones(len(folds)), *terms])
        ridge = (np.arange(design.shape[1]) < own.shape[1]) * _USUAL_NOISE_DB / TRANSMITTER_SIGMA_DB
        rest_db = np.where(model.survey.is_censored, np.nan, model.survey.loss_db - known_db)
        return known_db + held_out_linear(design, rest_db, folds, ridge)

    decades = np.log10(model.lines.distance_m)
    return {
        "uncalibrated": baseline_db(radios.usual_pattern_db + model.untuned_db),
        "multi_wall": baseline_db(radios.usual_pattern_db, decades, model.lines.walls),
        "log_distance": baseline_db(radios.usual_pattern_db, decades),
    }


def variances_of(
    model: SurveyModel, trials: dict[str, HeldOut], excess_db: FloatArray, covariance: Covariance
) -> dict[str, Variance]:
    """For a "surveyed" transmitter and a "new" one, where no reading is near."""
    heard = ~model.survey.is_censored

    def variance(*schemes: str) -> Variance:
        chosen = [trials[name] for name in schemes if name in trials]
        if not chosen:
            return Variance(covariance.total_db2, 0.0)
        errors_db = [
            ((each.losses_db["calibrated"] - model.survey.loss_db) / np.sqrt(each.unknown))[heard]
            for each in chosen
        ]
        parts = error_variance(np.concatenate(errors_db), np.tile(excess_db[heard], len(chosen)))
        return Variance(*(each * (1 + _DOUBT_LINKS / np.count_nonzero(heard)) for each in parts))

    surveyed = variance("blocks", "spots")
    if "transmitters" in trials:
        return {"surveyed": surveyed, "new": variance("transmitters")}
    # With no transmitter to leave out, what a new one adds is the prior's guess.
    return {
        "surveyed": surveyed,
        "new": Variance(surveyed.constant_db2 + TRANSMITTER_SIGMA_DB**2, surveyed.db2_per_db),
    }


def scores_of(model: SurveyModel, trial: HeldOut, sigmas_db: FloatArray) -> dict[str, Any]:
    heard = ~model.survey.is_censored
    errors_db = {method: (values - model.survey.loss_db)[heard] for method, values in trial.losses_db.items()}
    is_within = np.abs(errors_db["calibrated"]) <= _NINETY_PERCENT_SIGMAS * sigmas_db[heard]
    return {
        "folds": trial.folds,
        **{f"{method}_rmse_db": float(np.sqrt(np.mean(errors**2))) for method, errors in errors_db.items()},
        "calibrated_bias_db": float(errors_db["calibrated"].mean()),
        "within_90_percent_interval": float(is_within.mean()),
    }
