"""A survey's losses as the traced ones, a trend and the radios; and the field of what those leave.

A point holds the site's parameters, then the trend's, and last the radios'. The trend is fitted as if the errors
were independent: a fit that heeds their correlation learns from neighbours alone, and carries badly to a new mast.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from raymap.arrays import BoolArray, FloatArray, IntArray
from raymap.fitting.kriging import Covariance, ResidualField, fit_covariance
from raymap.fitting.shadowing import bias_and_sigma_db
from raymap.fitting.trend import Reach, Trend
from raymap.fitting.tuning import PathSums, Prior, Tuned, noise_db, robust_errors, tune
from raymap.formats.radio.survey_table import Measurements
from raymap.scene.interiors import Interiors
from raymap.studies.calibrate.parameters import LossParameters
from raymap.studies.calibrate.radios import Radios
from raymap.studies.calibrate.straight_lines import straight_lines

MOST_READINGS = 3000
"""That the field keeps."""

_USUAL_TRUST, _TRUST_SIGMA, _TRUST_BOUNDS = 0.8, 0.2, (0.0, 1.3)
_SLOPE_SIGMA_DB, _OUT_OF_SIGHT_SIGMA_DB, _INDOOR_SIGMA_DB, _WALL_SIGMA_DB = 7.0, 3.0, 8.0, 2.0
_TIE_NEPERS, _TIE_LINKS, _TIE_NOISE_DB = 2.0, 100, 3.0
"""A near tie in evidence goes to the map alone from so many links of this noise on. Fewer need the trend's priors."""
_MOST_INDEPENDENT_LINKS = 1000
_CAUTION, _FEW_LINKS = 5.0, 20
_ROUNDS, _SETTLED_DB = 4, 0.1
_WILD_SIGMAS, _LEAST_WILD_DB = 3.0, 12.0
"""A smaller residual may well be a cupboard that the map lacks."""
_NEAR_SHARE = 0.2


class Fit(NamedTuple):
    tuned: Tuned
    sums: PathSums
    reach: Reach
    has_trend: bool


class Residuals(NamedTuple):
    """Of the links that the field is given."""

    links: IntArray
    values_db: FloatArray
    extra_db2: FloatArray
    """A link's own noise: it has few readings, is wild, or was not heard."""


class SurveyModel:
    def __init__(self, parameters: LossParameters, survey: Measurements, link: IntArray) -> None:
        """`link` gives each of the survey's links its number among the traced ones."""
        self.parameters = parameters
        self.survey = survey
        self.link = link
        scene = parameters.paths.scene
        interiors = Interiors(parameters.site, scene)
        self.lines = straight_lines(scene, interiors, survey.tx, survey.rx, parameters.frequency_hz)
        self.untuned_db = parameters.loss_db(parameters.untuned)[link]
        self.radios = Radios(survey, survey.loss_db - self.untuned_db)
        walls_db = np.full(len(self.lines.materials), _WALL_SIGMA_DB)
        trend = Prior.free(
            np.r_[_TRUST_SIGMA, _SLOPE_SIGMA_DB, _OUT_OF_SIGHT_SIGMA_DB, _INDOOR_SIGMA_DB, walls_db]
        )
        trend.low[0], trend.high[0] = np.subtract(_TRUST_BOUNDS, _USUAL_TRUST)
        trend.low[2] = 0.0  # Losing sight never helps.
        self._prior = parameters.prior.then(trend).then(self.radios.prior)
        self._cuts = np.cumsum([len(parameters.prior.low), len(trend.low)])
        self._starts = [parameters.untuned, *map(parameters.sums, parameters.starts()[1:])]

    def parts(self, fit: Fit) -> list[FloatArray]:
        """The site's point, the trend's and the radios'."""
        return np.split(fit.tuned.point, self._cuts)

    def traced_db(self, fit: Fit) -> FloatArray:
        return fit.sums.losses_db(self.parts(fit)[0])[0][self.link]

    def mean_db(self, fit: Fit) -> FloatArray:
        """Every link's loss, without the field."""
        return self._losses_db(fit, fit.tuned.point)[0]

    def fit(self, seen: BoolArray) -> Fit:
        """From the priors. The trend is left out where the map alone explains the links as well."""
        tries = [self._start(seen, sums) for sums in self._starts]
        scale_db = min(self._scale_db(each, seen) for each in tries)
        weight = min(self._weight(each, seen, scale_db) for each in tries)
        searched = [self._search(each, seen, scale_db, weight) for each in tries]
        fit = self.settled(min(searched, key=lambda each: each.tuned.cost), seen)
        scale_db = self._scale_db(fit, seen)
        weight = self._weight(fit, seen, scale_db)
        full, bare = (
            self._search(fit._replace(has_trend=has), seen, scale_db, weight) for has in (True, False)
        )
        needed_links = _TIE_LINKS * min(scale_db / _TIE_NOISE_DB, 1.0) ** 2
        is_bare = bare.tuned.evidence - full.tuned.evidence > _TIE_NEPERS * (
            needed_links / np.count_nonzero(seen) - 1
        )
        return self.settled(bare if is_bare else full, seen)

    def refit(self, fit: Fit, seen: BoolArray) -> Fit:
        """The best point for these links near another fit's, on the same fields."""
        fit = fit._replace(reach=Reach.of(self.lines, self.traced_db(fit), seen))
        scale_db = self._scale_db(fit, seen)
        return self._search(fit, seen, scale_db, self._weight(fit, seen, scale_db))

    def settled(self, fit: Fit, seen: BoolArray) -> Fit:
        """Work the fields out anew, and search on, until the fit foresees them."""
        for done in range(_ROUNDS):
            if done:
                fit = self.refit(fit, seen)
            foreseen_db = self.traced_db(fit)
            fit = fit._replace(sums=self.parameters.sums(self.parts(fit)[0]))
            if np.sqrt(np.mean((self.traced_db(fit) - foreseen_db)[seen] ** 2)) < _SETTLED_DB:
                break
        return fit

    def trend(self, fit: Fit) -> Trend | None:
        """Its level is such that it adds nothing to the shortest links, on average."""
        if not fit.has_trend:
            return None
        doubt, slope_db, out_of_sight_db, indoor_db, *walls_db = self.parts(fit)[1].tolist()
        wall_db = dict(zip(self.lines.materials, walls_db, strict=True))

        def at_level(level_db: float) -> Trend:
            return Trend(
                _USUAL_TRUST + doubt, level_db, slope_db, out_of_sight_db, indoor_db, wall_db, fit.reach
            )

        is_near = self.lines.distance_m <= np.quantile(self.lines.distance_m, _NEAR_SHARE)
        return at_level(-float(at_level(0.0).added_db(self.lines, self.traced_db(fit))[is_near].mean()))

    def residuals(self, fit: Fit, seen: BoolArray) -> Residuals:
        """A link that was not heard has the residual that is expected beyond its limit."""
        scale_db = self._scale_db(fit, seen)
        values_db = self.survey.loss_db - self.mean_db(fit)
        is_censored = self.survey.is_censored
        limit = values_db[is_censored] / scale_db
        values_db[is_censored] = scale_db * np.exp(-(limit**2) / 2 - log_ndtr(-limit)) / np.sqrt(2 * np.pi)
        wild_db2 = np.maximum(values_db**2 - max(_WILD_SIGMAS * scale_db, _LEAST_WILD_DB) ** 2, 0.0)
        extra_db2 = wild_db2 + self.survey.fading_db2 + scale_db**2 * is_censored
        links = np.sort(np.random.default_rng(0).permutation(np.flatnonzero(seen))[:MOST_READINGS])
        return Residuals(links, values_db[links], extra_db2[links])

    def covariance(self, fit: Fit, seen: BoolArray) -> Covariance:
        links, values_db, extra_db2 = self.residuals(fit, seen)
        values_db += self.radios.own_db(self.parts(fit)[2])[links]
        return fit_covariance(self.radios.ends.only(links), values_db, extra_db2, noise_db(values_db))

    def field(self, fit: Fit, covariance: Covariance, seen: BoolArray) -> ResidualField:
        links, values_db, extra_db2 = self.residuals(fit, seen)
        return ResidualField(covariance, self.radios.ends.only(links), values_db, extra_db2)

    def _start(self, seen: BoolArray, sums: PathSums) -> Fit:
        point = np.zeros(len(self._prior.low))
        point[: self._cuts[0]] = sums.at
        reach = Reach.of(self.lines, self.parameters.loss_db(sums)[self.link], seen)
        fit = Fit(Tuned(point, point, np.inf, -np.inf), sums, reach, has_trend=True)
        point[self._cuts[1]] = np.median(self._gaps_db(fit, seen))
        return fit

    def _gaps_db(self, fit: Fit, seen: BoolArray) -> FloatArray:
        return (self.survey.loss_db - self.mean_db(fit))[seen & ~self.survey.is_censored]

    def _scale_db(self, fit: Fit, seen: BoolArray) -> float:
        scale_db = noise_db(self._gaps_db(fit, seen))
        if not (is_censored := self.survey.is_censored[seen]).any():
            return scale_db
        # The links that were heard lack one tail of the errors.
        loss_db = self.survey.loss_db[seen]
        whole_db = bias_and_sigma_db(
            loss_db, self.mean_db(fit)[seen], np.where(is_censored, loss_db, np.inf)
        )[1]
        return float(np.clip(whole_db, scale_db, 2 * scale_db))

    def _weight(self, fit: Fit, seen: BoolArray, scale_db: float) -> float:
        """Of each link's error. Many links repeat each other, and a few must not move what the priors leave loose."""
        count = np.count_nonzero(seen)
        shared = slice(self._cuts[1] + 2)
        slopes = self._losses_db(fit, fit.tuned.point)[1][seen, shared]
        loose_db2 = np.sum(np.cov(slopes.T) * self._prior.covariance[shared, shared])
        caution = _CAUTION * loose_db2 / scale_db**2 * _FEW_LINKS / (_FEW_LINKS + count)
        return float((1 + count / _MOST_INDEPENDENT_LINKS + caution) ** -0.5)

    def _search(self, fit: Fit, seen: BoolArray, scale_db: float, weight: float) -> Fit:
        def residuals(point: FloatArray) -> tuple[FloatArray, FloatArray]:
            loss_db, slopes = self._losses_db(fit, point)
            errors = (loss_db - self.survey.loss_db)[seen] / scale_db
            values, gain = robust_errors(errors, self.survey.is_censored[seen])
            return weight * values, (weight * gain / scale_db)[:, None] * slopes[seen]

        return fit._replace(tuned=tune(residuals, self._prior, fit.tuned.point))

    def _losses_db(self, fit: Fit, point: FloatArray) -> tuple[FloatArray, FloatArray]:
        """And their slopes."""
        site_point, trend_point, radios_point = np.split(point, self._cuts)
        loss_db, site_slopes = (each[self.link] for each in fit.sums.losses_db(site_point))
        trend_slopes = np.zeros((len(loss_db), len(trend_point)))
        if fit.has_trend:
            shadows_db = fit.reach.shadows_db(self.lines, loss_db)
            trend_slopes = np.column_stack([shadows_db, fit.reach.terms(self.lines)])
            site_slopes[shadows_db < fit.reach.shadow_db] *= _USUAL_TRUST + trend_point[0]
            loss_db += trend_slopes @ trend_point + (_USUAL_TRUST - 1) * shadows_db
        radios_db, radios_slopes = self.radios.losses_db(radios_point)
        return loss_db + radios_db, np.hstack([site_slopes, trend_slopes, radios_slopes])
