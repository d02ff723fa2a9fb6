"""Linear regression with normal errors, where some responses are only known to exceed a limit (Tobit)."""

from typing import NamedTuple

import numpy as np
import scipy  # Its modules load when first used, and a plain prediction uses none of these.

from raymap.arrays import BoolArray, FloatArray

_LEAST_SIGMA = 1e-9
_RANK_TOLERANCE = 1e-11
_NEWTON_STEPS = 100
_NEWTON_GAIN = 1e-9
_HALF_LOG_TWO_PI = 0.5 * np.log(2 * np.pi)


class Rows(NamedTuple):
    """Regressors (columns, rows), the response or its limit, and how many links each row stands for."""

    design: FloatArray
    response: FloatArray
    weights: FloatArray


class Solution(NamedTuple):
    coefficients: FloatArray
    sigma: float
    log_likelihood: float
    covariance: FloatArray
    """Of the coefficients, from the curvature of the likelihood."""
    log_sigma_variance: float
    identified: BoolArray
    rank: int


def regress(measured: Rows, censored: Rows, scatter: float = 0.0) -> Solution:
    """The maximum-likelihood fit: least squares in closed form, then Newton's method if any row is censored.

    `scatter` is the sum of squares that was lost by merging measured rows.
    """
    count = measured.weights.sum()
    weighted = measured.design * measured.weights
    gram = weighted @ measured.design.T
    inverse, identified, rank = _generalised_inverse(gram)
    coefficients = inverse @ (weighted @ measured.response)
    residuals = measured.response - coefficients @ measured.design
    squares = measured.weights @ residuals**2 + scatter
    sigma = max(np.sqrt(squares / count), _LEAST_SIGMA)
    shortfalls = censored.response - coefficients @ censored.design
    if not len(shortfalls) or (sigma < 1e-6 and shortfalls.max() < 1e-6):
        log_likelihood = -count * (np.log(sigma) + _HALF_LOG_TWO_PI + 0.5)
        return Solution(
            coefficients, sigma, log_likelihood, sigma**2 * inverse, 0.5 / count, identified, rank
        )

    # The rest is solved for the change from least squares, which keeps the equations well conditioned.
    problem = _Tobit(count, np.pad(gram, (0, 1)), np.vstack([censored.design, -shortfalls]), censored.weights)
    problem.moments[-1, -1] = squares
    overshoot = censored.weights @ np.maximum(shortfalls, 0) ** 2
    point, log_likelihood, curvature = problem.maximise(np.sqrt((squares + overshoot) / count))
    change, sigma = point[:-1] / point[-1], 1 / point[-1]
    jacobian = sigma * np.c_[np.eye(len(change)), -change]
    spread = _generalised_inverse(curvature)[0]
    covariance, log_sigma_variance = jacobian @ spread @ jacobian.T, spread[-1, -1] * sigma**2
    return Solution(
        coefficients + change, sigma, log_likelihood, covariance, log_sigma_variance, identified, rank
    )


def mean_beyond(limits: FloatArray) -> FloatArray:
    """The mean of a standard normal value that is known to exceed each limit."""
    return np.sqrt(2 / np.pi) / scipy.special.erfcx(limits / np.sqrt(2))


class _Tobit(NamedTuple):
    """The likelihood in the variables (coefficients / sigma, 1 / sigma), in which it is concave."""

    links: float
    moments: FloatArray
    censored: FloatArray
    weights: FloatArray

    def maximise(self, sigma: float) -> tuple[FloatArray, float, FloatArray]:
        point = np.r_[np.zeros(len(self.moments) - 1), 1 / sigma]
        value, gradient, curvature = self._evaluate(point)
        for _ in range(_NEWTON_STEPS):
            step = _generalised_inverse(curvature)[0] @ gradient
            while step @ gradient > _NEWTON_GAIN * self.links**0.5:
                if point[-1] + step[-1] > 0 and (trial := self._evaluate(point + step))[0] >= value:
                    break
                step /= 2
            else:
                break
            point, (value, gradient, curvature) = point + step, trial
        return point, value, curvature

    def _evaluate(self, point: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        """The log-likelihood, its gradient and its negated Hessian."""
        margins = point @ self.censored
        log_tails = scipy.special.log_ndtr(margins)
        hazards = mean_beyond(-margins)
        bends = np.clip(
            hazards * (hazards + margins), 0, 1
        )  # Rounding leaves this range far out in the tail.
        pull = self.moments @ point
        value = (
            self.links * (np.log(point[-1]) - _HALF_LOG_TWO_PI)
            - 0.5 * point @ pull
            + self.weights @ log_tails
        )
        gradient = self.censored @ (self.weights * hazards) - pull
        gradient[-1] += self.links / point[-1]
        curvature = self.moments + (self.censored * (self.weights * bends)) @ self.censored.T
        curvature[-1, -1] += self.links / point[-1] ** 2
        return float(value), gradient, curvature


def _generalised_inverse(gram: FloatArray) -> tuple[FloatArray, BoolArray, int]:
    """An inverse, which coefficients it determines (those with no part in the null space), and the rank."""
    scale = np.sqrt(np.diag(gram))
    scale = np.where(scale > 0, scale, 1.0)
    values, vectors = np.linalg.eigh(gram / np.outer(scale, scale))
    kept = values > _RANK_TOLERANCE
    basis = vectors[:, kept] / scale[:, None]
    return basis / values[kept] @ basis.T, (vectors[:, ~kept] ** 2).sum(axis=1) < 1e-8, int(kept.sum())
