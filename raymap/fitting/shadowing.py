"""How links scatter about a model: by how much, and over what distance alike."""

import math

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.spatial.distance import pdist

from raymap.arrays import FloatArray, IntArray
from raymap.fitting.regression import Rows, regress

_BINS = 24
_LEAST_PAIRS = 30
_MOST_PER_GROUP = 1000


def bias_and_sigma_db(
    loss_db: FloatArray, model_db: FloatArray, max_loss_db: FloatArray | float
) -> tuple[float, float]:
    """The mean and deviation of loss minus model. A loss that is NaN or reaches the limit is "weaker than that"."""
    heard = loss_db < max_loss_db
    if not heard.any():
        return math.nan, math.nan
    parts = (loss_db - model_db)[heard], (max_loss_db - model_db)[~heard]
    measured, censored = (Rows(np.ones((1, len(part))), part, np.ones(len(part))) for part in parts)
    solution = regress(measured, censored)
    return float(solution.coefficients[0]), float(solution.sigma)


def correlation_distance_m(plan: FloatArray, residuals_db: FloatArray, group: IntArray) -> float:
    """The d in exp(-separation / d) that best fits the correlation of links in one group (Gudmundson, 1991).

    NaN if too few pairs are near enough to each other to show it.
    """
    members = [np.flatnonzero(group == each)[:_MOST_PER_GROUP] for each in np.unique(group)]
    if not members or residuals_db.std() < 1e-6:
        return math.nan
    scaled = (residuals_db - residuals_db.mean()) / residuals_db.std()
    apart_m = np.concatenate([pdist(plan[own]) for own in members])
    if len(apart_m) < _LEAST_PAIRS or not (furthest_m := float(np.median(apart_m))):
        return math.nan
    # Each bin is scaled by its own variance, or a few deep shadows would decide.
    products, squares = np.concatenate([_pair_moments(scaled[own]) for own in members], axis=1)
    near = apart_m < furthest_m
    bins = (np.sqrt(apart_m[near] / furthest_m) * _BINS).astype(int)
    pairs, total_m, products, squares = (
        np.bincount(bins, values, _BINS) for values in (None, apart_m[near], products[near], squares[near])
    )
    kept = (pairs >= _LEAST_PAIRS) & (squares > 0)
    if kept.sum() < 3:
        return math.nan
    mean_m, correlation = total_m[kept] / pairs[kept], products[kept] / squares[kept]
    found = minimize_scalar(
        lambda log_m: np.sqrt(pairs[kept]) @ (np.exp(-mean_m / np.exp(log_m)) - correlation) ** 2,
        bounds=np.log([mean_m[0] / 4, 4 * furthest_m]),
        method="bounded",
    )
    distance_m = math.exp(found.x)
    return distance_m if mean_m[0] / 3 < distance_m < 3 * furthest_m else math.nan


def _pair_moments(values: FloatArray) -> FloatArray:
    one, other = (values[index] for index in np.triu_indices(len(values), 1))
    return np.array([one * other, (one**2 + other**2) / 2])
