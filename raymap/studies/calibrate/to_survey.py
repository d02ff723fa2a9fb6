"""Calibrating a site against measured links, and judging that on links left out."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from raymap import progress
from raymap.arrays import BoolArray, FloatArray, IntArray
from raymap.engine.settings import Settings
from raymap.errors import InputError
from raymap.fitting.cross_validation import block_folds, error_variance, group_folds, held_out_linear
from raymap.fitting.residuals import outliers
from raymap.fitting.tuning import PathSums, Tuned, noise_db, survey_residuals, tune
from raymap.formats.radio.survey_table import Measurements
from raymap.formats.results.calibration_file import Anchor, Calibration, Variance
from raymap.models.forms import free_space
from raymap.scene.probes import straight_crossings
from raymap.scene.scene import Scene
from raymap.site import Site
from raymap.studies.calibrate.apply import squared_elevation_sine
from raymap.studies.calibrate.parameters import LossParameters

_LEAST_LINKS = 5
_OFFSET_SIGMA_DB = 100.0
_ELEVATION_SIGMA_DB = 5.0
_TRANSMITTER_SIGMA_DB, _USUAL_NOISE_DB = 2.5, 4.0
_MOST_OWN_OFFSETS, _LEAST_LINKS_EACH = 200, 3
_ROUNDS, _SETTLED_DB = 5, 0.1
_MOST_REMAINDERS, _SETTLED_REMAINDER_DB = 3, 0.25
_LARGE_SURVEY = 700
_ROWS_NAMED = 5


class SurveyOutcome(NamedTuple):
    calibration: Calibration
    findings: dict[str, Any]
    links: pd.DataFrame


class _Fit(NamedTuple):
    tuned: Tuned
    sums: PathSums
    predicted_db: FloatArray


def calibrate_to_survey(
    site: Site, survey: Measurements, frequency_hz: float, settings: Settings, floor_m: float
) -> SurveyOutcome:
    _check_place(site, survey)
    # Repeated readings of a link are traced once.
    ends, link = np.unique(np.hstack([survey.tx, survey.rx]), axis=0, return_inverse=True)
    parameters = LossParameters(site, ends[:, :3], ends[:, 3:], frequency_hz, settings, floor_m)
    heard = np.isfinite(parameters.loss_db(parameters.untuned))[link]
    notes = survey.notes + _row_note(survey, ~heard, "the map has no path for this link, so it was left out")
    if len(np.unique(link[heard])) < _LEAST_LINKS:
        raise InputError(
            f"{survey.label}: {len(np.unique(link[heard]))} link(s) have both a value and a path on {site.name}, "
            f"and calibration needs {_LEAST_LINKS}. Add links, or check their coordinates."
        )
    survey = survey.only(heard)
    rows, measured_db = survey.rows, survey.loss_db
    problem = _Problem(parameters, survey, link[heard])

    everything = np.ones(len(rows), bool)
    fit = problem.fit(everything)
    for _ in range(_MOST_REMAINDERS):
        if not parameters.follow_remainder(fit.sums.at):
            break
        sums = parameters.sums(fit.sums.at)
        moved_db = (sums.losses_db(sums.at)[0] - fit.sums.losses_db(sums.at)[0])[problem.link]
        fit = problem.fit(everything, fit._replace(sums=sums))
        if (
            abs(np.median(moved_db)) < _SETTLED_REMAINDER_DB
            and np.median(np.abs(moved_db)) < 2 * _SETTLED_REMAINDER_DB
        ):
            break
    held_out = {scheme: problem.held_out(scheme, folds, fit) for scheme, folds in problem.schemes().items()}
    errors_db = {
        scheme: {method: values - measured_db for method, values in by_method.items()}
        for scheme, by_method in held_out.items()
    }
    validation = {
        scheme: {
            "folds": len(np.unique(problem.schemes()[scheme])),
            **{f"{method}_rmse_db": _rms(errors) for method, errors in by_method.items()},
            "calibrated_bias_db": float(by_method["calibrated"].mean()),
        }
        for scheme, by_method in errors_db.items()
    }
    odd = np.isin(np.arange(len(rows)), outliers(fit.predicted_db - measured_db))
    notes += _row_note(survey, odd, "far from the fit, so it counts for little. Check for a slip")

    count = len(parameters.prior.low)
    point, (offset_db, elevation_db, *own_db) = (
        fit.tuned.point[:count],
        fit.tuned.point[count:].round(3).tolist(),
    )
    excess_db = parameters.loss_db(fit.sums)[problem.link] - free_space(problem.distance_m, frequency_hz)
    variance = {scheme: error_variance(each["calibrated"], excess_db) for scheme, each in errors_db.items()}
    # With no transmitter to leave out, what a new one adds is the prior's guess.
    new = variance.get("transmitters") or np.add(variance["blocks"], (_TRANSMITTER_SIGMA_DB**2, 0.0)).tolist()
    surveyed = problem.transmitters[: _MOST_OWN_OFFSETS * (len(problem.transmitters) <= _MOST_OWN_OFFSETS)]
    calibration = parameters.calibration(
        point,
        quantity=survey.quantity,
        offset_db=offset_db,
        assumed_power_dbm=survey.assumed_power_dbm,
        elevation_loss_db=elevation_db,
        transmitters=tuple(
            Anchor(tuple(map(float, at)), own)
            for at, own in zip(surveyed, own_db or [0.0] * len(surveyed), strict=True)
        ),
        variance={"surveyed": Variance(*variance["blocks"]), "new": Variance(*new)},
    )
    findings = {
        "materials": parameters.describe(point, fit.tuned.sigmas[:count]),
        "against": {
            "measurements": Path(survey.label).name,  # Results are passed on, and need not show the folders.
            "links": len(rows),
            "transmitters": len(problem.transmitters),
        },
        "fitted_rmse_db": _rms(fit.predicted_db - measured_db),
        "cross_validation": validation,
        "notes": notes,
    }
    losses_db = {"measured": measured_db, "fitted": fit.predicted_db, **next(iter(held_out.values()))}
    return SurveyOutcome(calibration, findings, _links_table(survey, problem.distance_m, losses_db))


class _Problem:
    """After the site's parameters come the offset, the antennas' pattern and each transmitter's own offset."""

    def __init__(self, parameters: LossParameters, survey: Measurements, link: IntArray) -> None:
        self._parameters, self._survey, self.link = parameters, survey, link
        self.distance_m = np.linalg.norm(survey.rx - survey.tx, axis=1)
        self.transmitters, self._sender = np.unique(survey.tx, axis=0, return_inverse=True)
        count = len(self.transmitters)
        self._has_sites = 1 < count <= len(link) / _LEAST_LINKS_EACH
        own = count if self._has_sites and count <= _MOST_OWN_OFFSETS else 0
        self._own = (self._sender[:, None] == np.arange(own)).astype(float)
        elevation = squared_elevation_sine(survey.tx, survey.rx)
        self._terms = np.column_stack([np.ones(len(link)), elevation, self._own])
        sigmas_db = np.r_[_OFFSET_SIGMA_DB, _ELEVATION_SIGMA_DB, np.full(own, _TRANSMITTER_SIGMA_DB)]
        self._prior = parameters.prior.with_free(sigmas_db)
        self._starts = [parameters.untuned, *map(parameters.sums, parameters.starts()[1:])]
        self._walls = _walls_between(parameters.paths.scene, survey.tx, survey.rx)

    def schemes(self) -> dict[str, IntArray]:
        """The ways to leave links out, the hardest first. Blocks are of the end that moved."""
        tx, rx = self._survey.tx, self._survey.rx
        moving = tx if len(self.transmitters) > len(np.unique(rx, axis=0)) and not self._has_sites else rx
        blocks = block_folds(moving)
        schemes = {"transmitters": group_folds(self._sender)} if self._has_sites else {}
        return schemes | {"blocks": blocks if blocks.any() else block_folds(np.hstack([tx, rx]))}

    def fit(self, seen: BoolArray, near: _Fit | None = None) -> _Fit:
        """Fit on some links, and predict all. Fields are worked out anew until the fit foresees them."""
        parameters, measured_db = self._parameters, self._survey.loss_db[seen]
        count, link, terms = len(parameters.prior.low), self.link[seen], self._terms[seen]

        def step(sums: PathSums, start: FloatArray, scale_db: float) -> Tuned:
            return tune(survey_residuals(sums.of(link), terms, measured_db, scale_db), self._prior, start)

        if near is not None:
            sums = near.sums
            tuned = step(sums, near.tuned.point, noise_db(near.predicted_db[seen] - measured_db))
        else:
            gaps_db = [measured_db - parameters.loss_db(sums)[link] for sums in self._starts]
            scale_db = min(map(noise_db, gaps_db))
            tries = [
                (step(sums, np.r_[sums.at, np.median(gap_db), np.zeros(terms.shape[1] - 1)], scale_db), sums)
                for sums, gap_db in zip(self._starts, gaps_db, strict=True)
            ]
            tuned, sums = min(tries, key=lambda each: each[0].cost)
        for done in range(_ROUNDS):
            foreseen_db = sums.of(link).losses_db(tuned.point[:count])[0]
            sums = parameters.sums(tuned.point[:count])
            loss_db = sums.losses_db(sums.at)[0][self.link]
            predicted_db = loss_db + self._terms @ tuned.point[count:]
            is_settled = (done or near is not None) and _rms(loss_db[seen] - foreseen_db) < _SETTLED_DB
            if is_settled or done == _ROUNDS - 1:
                break
            tuned = step(sums, tuned.point, noise_db(predicted_db[seen] - measured_db))
        return _Fit(tuned, sums, predicted_db)

    def held_out(self, scheme: str, folds: IntArray, whole: _Fit) -> dict[str, FloatArray]:
        """By method, each link's loss as predicted without its fold."""
        measured_db, calibrated_db = self._survey.loss_db, np.empty(len(folds))
        # Each fold searches on to its own optimum. Only a large survey's, which is close by, starts from the whole's.
        near = whole if len(folds) >= _LARGE_SURVEY else None
        for done, fold in enumerate(labels := np.unique(folds)):
            progress.report(f"Leaving out {scheme}", done, len(labels))
            calibrated_db[folds == fold] = self.fit(folds != fold, near).predicted_db[folds == fold]

        # Where the transmitters are known, the baselines get their own offsets too.
        own = self._own if scheme == "blocks" else self._own[:, :0]

        def baseline(response_db: FloatArray, *terms: FloatArray) -> FloatArray:
            design = np.column_stack([own, np.ones(len(folds)), *terms])
            ridge = (np.arange(design.shape[1]) < own.shape[1]) * _USUAL_NOISE_DB / _TRANSMITTER_SIGMA_DB
            return held_out_linear(design, response_db, folds, ridge)

        traced_db, decades = (
            self._parameters.loss_db(self._parameters.untuned)[self.link],
            np.log10(self.distance_m),
        )
        return {
            "calibrated": calibrated_db,
            "uncalibrated": traced_db + baseline(measured_db - traced_db),
            "multi_wall": baseline(measured_db, decades, self._walls),
            "log_distance": baseline(measured_db, decades),
        }


def _walls_between(scene: Scene, tx: FloatArray, rx: FloatArray) -> FloatArray:
    """(link, material): how many sheets the straight line passes."""
    names, material_of = np.unique([finish.material for finish in scene.finishes], return_inverse=True)
    crossings = straight_crossings(scene, tx, rx)
    counts = np.zeros((len(tx), len(names)))
    np.add.at(counts, (crossings.line, material_of[scene.geometry.facets["finish"][crossings.facet]]), 1)
    return counts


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
