"""Fits of the LOS-probability forms, by likelihood or by the papers' mean squared error."""

import math
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import scipy  # Its modules load when first used, and a plain prediction uses none of these.
from numpy.typing import ArrayLike, NDArray

from raymap.arrays import FloatArray, IntArray
from raymap.errors import InputError, did_you_mean
from raymap.fitting.estimate import UNIDENTIFIED, Estimate, Fit, check_confidence
from raymap.fitting.los_shapes import SHAPES, Shape
from raymap.models.link import positive

LOS_FORMS = tuple(SHAPES)

_CELLS = 1500
_MOST_BINS = 100
_STARTS = 4
_SEARCH_RANGE = (1e-5, 1e3)
"""Lengths are sought between these multiples of the longest link."""
_HOPELESS_WIDTH = 100.0
"""An interval wider than this multiple of the longest link says nothing."""
_LEAST_PROBABILITY = 1e-9
"""The forms are certain near the transmitter. This keeps the cost of one blocked link there finite."""


class Curve(NamedTuple):
    """The observed share of links with a line of sight, by distance."""

    distance_m: FloatArray
    share: FloatArray
    counts: FloatArray


@dataclass(frozen=True)
class LosFit(Fit):
    """Parameters are named as in `raymap.models.los_forms`."""

    method: str
    mse: float
    """The mean over the points of `observed` of the squared error in probability."""
    observed: Curve = field(repr=False)
    _arguments: dict[str, float] = field(repr=False)

    @property
    def arguments(self) -> dict[str, float]:
        """Values that give the fitted curve, also for the parameters that others would serve as well."""
        return dict(self._arguments)

    def predict(self, distance_m: ArrayLike) -> FloatArray:
        return SHAPES[self.form].function(distance_m, **self._arguments)

    def as_dict(self) -> dict[str, Any]:
        return super().as_dict() | {"mse": self.mse}


def fit_los_probability(
    distance_m: ArrayLike,
    los: ArrayLike,
    form: str = "d1_d2",
    method: str = "likelihood",
    *,
    counts: ArrayLike | None = None,
    confidence: float = 0.95,
) -> LosFit:
    """Fit one of `LOS_FORMS` by "likelihood" or "mse", against distance along the ground.

    `los` is 0 or 1 for each link; or, with `counts`, the share of that many links at each distance.
    """
    if form not in SHAPES:
        raise InputError(f'unknown form "{form}".{did_you_mean(form, SHAPES)} There are {", ".join(SHAPES)}.')
    if method not in ("likelihood", "mse"):
        raise InputError(f'unknown method "{method}". Use likelihood or mse.')
    check_confidence(confidence)
    problem = _problem(SHAPES[form], distance_m, los, counts)
    point = problem.search(by_likelihood=method == "likelihood")
    parameters = problem.estimates(
        point, method == "likelihood", float(scipy.special.ndtri((1 + confidence) / 2))
    )
    unknown = [name for name, estimate in parameters.items() if not estimate.identified]
    return LosFit(
        form=form,
        parameters=parameters,
        links=round(problem.cells.counts.sum()),
        log_likelihood=-problem.surprise(point),
        free_parameters=len(point),
        notes=(f"{' and '.join(unknown)} cannot be identified from these links.",) if unknown else (),
        method=method,
        mse=problem.mse(point),
        observed=problem.observed,
        _arguments=problem.arguments(point),
    )


def _problem(shape: Shape, distance_m: ArrayLike, los: ArrayLike, counts: ArrayLike | None) -> "_Problem":
    ground_m, share = positive(distance_m, "a distance", or_zero=True), np.asarray(los, dtype=float)
    weights = np.ones(share.shape) if counts is None else positive(counts, "a count", or_zero=True)
    if ground_m.ndim != 1 or not ground_m.shape == share.shape == weights.shape:
        raise InputError("distances, LOS states and counts differ in shape. Give flat arrays of one length.")
    links = Curve(*(values[weights > 0] for values in (ground_m, share, weights)))
    if not ((links.share >= 0) & (links.share <= 1)).all():
        raise InputError("a LOS state or share is not between 0 and 1. Correct it, or leave it out.")
    if counts is None and not ((share == 0) | (share == 1)).all():
        raise InputError(
            "these are shares of links, not states. Give counts: the number of links behind each."
        )
    distinct = np.unique(links.distance_m)
    if len(distinct) <= len(shape.free):
        raise InputError(f"this form needs links at more than {len(shape.free)} distances. Add links.")
    if len(distinct) > _CELLS:  # Cells that are finest nearby, where the forms bend most.
        groups = _compact((np.sqrt(links.distance_m / distinct[-1]) * _CELLS).astype(int))
    else:
        groups = np.searchsorted(distinct, links.distance_m)
    cells = _pooled(links, groups)
    bins = np.arange(len(cells.counts))
    if counts is None and len(bins) > (most := min(_MOST_BINS, int(np.sqrt(len(share))) + 2)):
        bins = _compact(np.minimum((cells.distance_m / distinct[-1] * most).astype(int), most - 1))
    return _Problem(shape, cells, bins, _pooled(cells, bins))


def _compact(labels: IntArray) -> NDArray[np.intp]:
    """The labels renumbered from 0, without gaps."""
    return (np.cumsum(np.bincount(labels) > 0) - 1)[labels]


def _pooled(curve: Curve, groups: IntArray) -> Curve:
    counts = np.bincount(groups, curve.counts).astype(float)
    distance_m, share = (np.bincount(groups, values * curve.counts) / counts for values in curve[:2])
    return Curve(distance_m, share, counts)


class _Problem(NamedTuple):
    """A point is the logs of the free parameters. The likelihood works on cells, the MSE on wider bins."""

    shape: Shape
    cells: Curve
    bins: IntArray
    observed: Curve

    def arguments(self, point: FloatArray) -> dict[str, float]:
        free = dict(zip(self.shape.free, np.exp(point).tolist(), strict=True))
        return {name: float(value) for name, value in self.shape.complete(**free).items()}

    def probability(self, point: FloatArray) -> FloatArray:
        return self.shape.function(self.cells.distance_m, **self.arguments(point))

    def binned(self, values: FloatArray) -> FloatArray:
        return np.bincount(self.bins, values * self.cells.counts) / self.observed.counts

    def surprise(self, point: FloatArray) -> float:
        """The negated log-likelihood."""
        p = np.clip(self.probability(point), _LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY)
        return float(
            -self.cells.counts @ (self.cells.share * np.log(p) + (1 - self.cells.share) * np.log(1 - p))
        )

    def mse(self, point: FloatArray) -> float:
        return float(np.mean((self.binned(self.probability(point)) - self.observed.share) ** 2))

    def scales(self) -> FloatArray:
        return np.array(
            [self.cells.distance_m[-1] if name.endswith("_m") else 1.0 for name in self.shape.free]
        )

    def search(self, by_likelihood: bool) -> FloatArray:
        """The forms have kinks and plateaus, so a simplex starts from the best points of a coarse grid."""
        cost = self.surprise if by_likelihood else lambda point: 1e3 * self.mse(point)
        centre = np.log(self.scales())
        bounds = centre[:, None] + np.log(_SEARCH_RANGE)
        steps = np.linspace(np.log(0.01), np.log(1.5), 7 if len(bounds) < 4 else 5)
        grid = centre + np.array(list(product(steps, repeat=len(bounds))))

        def descend(start: FloatArray, tolerance: float) -> FloatArray:
            simplex = start - 0.4 * np.eye(len(start) + 1, len(start))
            options = {"initial_simplex": simplex.clip(*bounds.T), "xatol": tolerance, "fatol": tolerance}
            return scipy.optimize.minimize(
                cost, start, method="Nelder-Mead", bounds=bounds, options=options
            ).x

        return descend(
            min((descend(start, 0.03) for start in sorted(grid, key=cost)[:_STARTS]), key=cost), 1e-5
        )

    def estimates(self, point: FloatArray, by_likelihood: bool, reach: float) -> dict[str, Estimate]:
        arguments, longest_m = self.arguments(point), self.cells.distance_m[-1]
        if not np.ptp(self.cells.share) and self.cells.share[0] in (0, 1):
            return dict.fromkeys(arguments, UNIDENTIFIED)
        free, scales = np.exp(point), self.scales()
        steps = 0.05 * np.maximum(free, 0.01 * scales)
        for _ in range(
            10
        ):  # Slopes are taken across the interval itself, since a tangent misleads at a kink.
            covariance = self._covariance(free, steps, by_likelihood)
            steps = np.sqrt(steps * np.clip(reach * np.sqrt(np.diag(covariance)), 1e-6 * scales, scales))
        estimates = {}
        for name, value in arguments.items():
            changes = [self.arguments(point + move)[name] - value for move in 1e-5 * np.eye(len(point))]
            slope = np.array(changes) / (1e-5 * free)
            half = float(reach * np.sqrt(abs(slope @ covariance @ slope)))
            known = half < _HOPELESS_WIDTH * (longest_m if name.endswith("_m") else 1.0)
            estimates[name] = _interval(name, value, half) if known else UNIDENTIFIED
        return estimates

    def _covariance(self, free: FloatArray, steps: FloatArray, by_likelihood: bool) -> FloatArray:
        """The sandwich estimate for independent links; for the likelihood, the inverse information."""
        rises, falls = np.diag(steps), np.diag(np.minimum(steps, 0.9 * free))
        above, below = (
            np.array([self.probability(np.log(end)) for end in free + moves]) for moves in (rises, -falls)
        )
        slopes = (above - below) / np.diag(rises + falls)[:, None]
        p = np.clip((above + below).mean(axis=0) / 2, _LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY)
        if by_likelihood:
            noise = p * (1 - p) / self.cells.counts
            weights = 1 / noise
        else:
            slopes = np.array([self.binned(slope) for slope in slopes])
            noise = self.binned(p * (1 - p)) / self.observed.counts
            weights = np.ones(len(noise))
        # A very wide prior gives a parameter with no effect a huge variance, not a singular matrix.
        scales = self.scales()[:, None]
        design = np.vstack([(slopes * scales * np.sqrt(weights)).T, 1e-5 * np.eye(len(free))])
        root = scales * np.linalg.pinv(design, rcond=0) * np.r_[np.sqrt(weights * noise), np.ones(len(free))]
        return root @ root.T


def _interval(name: str, value: float, half: float) -> Estimate:
    """Skewed as on a log scale while it is narrow, since all but `a` are positive."""
    if name == "a" or value == 0:
        return Estimate(value, value - half if value else 0.0, value + half)
    high = value * math.exp(half / value) if half < value else value + (math.e - 1) * half
    return Estimate(
        value, value * math.exp(-half / value), min(high, 1.0) if name in ("floor", "level") else high
    )
