"""Tuning the losses along fixed paths, to a survey or to a model's statistics."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import OptimizeResult, least_squares
from scipy.sparse import csr_array
from scipy.special import log_ndtr

from raymap.arrays import BoolArray, FloatArray, IntArray

_NEPERS_PER_POWER_DB = np.log(10) / 10
_FREEDOM = 5.0
"""Of the Student's t that errors follow: one of five deviations pulls no harder than one of one."""
_USUAL_NOISE_DB, _NOISE_PRIOR_LINKS = 4.0, 4.0
_YIELDS_AT = 2.0
_SIGMA_PER_MEDIAN_DEVIATION = 1.4826

Residuals = Callable[[FloatArray], tuple[FloatArray, FloatArray]]
"""From a point to residuals in units of their deviation, and their slopes (residual, parameter)."""


class Prior(NamedTuple):
    """Normal about 0, and cut off at the bounds."""

    covariance: FloatArray
    low: FloatArray
    high: FloatArray

    @classmethod
    def free(cls, sigmas: FloatArray) -> "Prior":
        """Independent, and with no bounds."""
        return cls(np.diag(sigmas**2), np.full(len(sigmas), -np.inf), np.full(len(sigmas), np.inf))

    def then(self, other: "Prior") -> "Prior":
        """Followed by more parameters, which are independent of these."""
        covariance = block_diag(self.covariance, other.covariance)
        return Prior(covariance, np.r_[self.low, other.low], np.r_[self.high, other.high])


class PathSums(NamedTuple):
    """Each link's loss near the point `at`, where a path loses `exposure @ change` dB more."""

    at: FloatArray
    powers: csr_array
    """(link, path)"""
    exposure: FloatArray
    """(path, parameter)"""

    def losses_db(self, point: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The losses and their slopes."""
        factor = np.exp(np.clip(self.exposure @ (self.at - point) * _NEPERS_PER_POWER_DB, -300, 300))
        powers, paths = self.powers, self.powers.indices
        powers = csr_array((powers.data * factor[paths], paths, powers.indptr), shape=powers.shape)
        total = np.maximum(powers.sum(axis=1), 1e-300)
        return -10 * np.log10(total), (powers @ self.exposure) / total[:, None]


class Tuned(NamedTuple):
    point: FloatArray
    sigmas: FloatArray
    cost: float
    evidence: float
    """The logarithm of the data's probability by Laplace's method, but for a constant of the prior."""


def tune(residuals: Residuals, prior: Prior, start: FloatArray) -> Tuned:
    """The most probable point near the start."""
    if not len(start):
        return Tuned(start, start, 0.0, 0.0)
    whitening = np.linalg.inv(np.linalg.cholesky(prior.covariance))
    last: dict[bytes, tuple[FloatArray, FloatArray]] = {}

    def evaluate(point: FloatArray) -> tuple[FloatArray, FloatArray]:
        if point.tobytes() not in last:
            values, slopes = residuals(point)
            last.clear()
            last[point.tobytes()] = np.r_[values, whitening @ point], np.vstack([slopes, whitening])
        return last[point.tobytes()]

    sigmas = np.sqrt(np.diag(prior.covariance))
    # The search counts in prior deviations from 1, since its first step is as long as its start.
    found: OptimizeResult = least_squares(
        lambda steps: evaluate(start + (steps - 1) * sigmas)[0],
        np.ones(len(start)),
        lambda steps: evaluate(start + (steps - 1) * sigmas)[1] * sigmas,
        (1 + (prior.low - start) / sigmas, 1 + (prior.high - start) / sigmas),
        ftol=1e-5,
        max_nfev=40,
    )
    point = np.clip(start + (found.x - 1) * sigmas, prior.low, prior.high)
    curvature = found.jac.T @ found.jac
    evidence = -found.cost - np.linalg.slogdet(curvature)[1] / 2
    return Tuned(
        point, sigmas * np.sqrt(np.diag(np.linalg.inv(curvature))), float(found.cost), float(evidence)
    )


def noise_db(errors_db: FloatArray) -> float:
    """A scale of the errors that wild values do not move, and that a handful of links cannot make tiny."""
    spread_db = _SIGMA_PER_MEDIAN_DEVIATION * np.median(np.abs(errors_db - np.median(errors_db)))
    squares = len(errors_db) * spread_db**2 + _NOISE_PRIOR_LINKS * _USUAL_NOISE_DB**2
    return float(np.sqrt(squares / (len(errors_db) + _NOISE_PRIOR_LINKS)))


def robust_errors(errors: FloatArray, is_censored: BoolArray) -> tuple[FloatArray, FloatArray]:
    """Values whose half squares are the misfits of these errors (predicted less measured), and their slopes.

    A censored link lost at least what was measured, so only a prediction short of that misfits.
    """
    errors = errors.copy()
    slopes = np.ones(len(errors))
    beyond = np.minimum(errors[is_censored], 8.0)
    chance = log_ndtr(beyond)
    errors[is_censored] = -np.sqrt(-2 * chance)
    slopes[is_censored] = np.exp(-(beyond**2) / 2 - chance) / np.sqrt(-4 * np.pi * chance)
    size = np.maximum(np.abs(errors), 1e-6)
    softened = np.sqrt((_FREEDOM + 1) * np.log1p(size**2 / _FREEDOM))
    return np.sign(errors) * softened, slopes * (_FREEDOM + 1) * size / (_FREEDOM + size**2) / softened


class Target(NamedTuple):
    """What a group of links is to match, and the misses that each count as one deviation."""

    links: IntArray
    distance_m: FloatArray
    mean_db: FloatArray
    sigma_db: float
    bias_tolerance_db: float
    exponent_tolerance: float
    sigma_tolerance_db: float


def statistics_residuals(sums: PathSums, targets: list[Target]) -> Residuals:
    """Misses in each group's level, slope and spread. No link is drawn towards the mean on its own."""

    def residuals(point: FloatArray) -> tuple[FloatArray, FloatArray]:
        loss_db, slopes = sums.losses_db(point)
        values, rows = [], []
        for target in targets:
            errors_db, own = loss_db[target.links] - target.mean_db, slopes[target.links]
            centred = 10 * np.log10(target.distance_m)
            centred -= centred.mean()
            level = np.full(len(centred), 1 / len(centred) / target.bias_tolerance_db)
            tilt = centred / max(centred @ centred, 1.0) / target.exponent_tolerance
            misses = [(level @ errors_db, level @ own), _yielding(tilt @ errors_db, tilt @ own)]
            if target.sigma_db:
                spread_db, tolerance_db = max(errors_db.std(), 1e-9), target.sigma_tolerance_db
                widening = (errors_db - errors_db.mean()) @ own / (len(own) * spread_db)
                misses.append(
                    _yielding((spread_db - target.sigma_db) / tolerance_db, widening / tolerance_db)
                )
            values += [value for value, _ in misses]
            rows += [row for _, row in misses]
        return np.array(values), np.array(rows)

    return residuals


def _yielding(miss: Any, slopes: FloatArray) -> tuple[Any, FloatArray]:
    """A large miss pulls no harder than a middling one, so the level is never given up for what is out of reach."""
    root = np.sqrt(1 + (miss / _YIELDS_AT) ** 2)
    share = np.sqrt(2 / (1 + root))
    return miss * share, slopes / (root * share)
