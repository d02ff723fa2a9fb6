"""Carrying a survey's residuals to nearby links, as a Gaussian process.

Rasmussen and Williams (2006), eqs. 2.25, 2.26 and 5.9. Each part falls off exponentially, as in Gudmundson (1991).
"""

from dataclasses import astuple, dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy  # Its modules load when first used, and a plain prediction uses none of these.

from raymap.arrays import FloatArray, IntArray
from raymap.fitting.cross_validation import equal_blocks

NEW = -1
"""In place of the number of a transmitter that was not surveyed."""
SAME_MAST_M = 0.25

_PRIOR_SPREAD = 0.7
"""Of the logarithm of each value of a covariance."""
_MOST_LINKS_FITTED, _BLOCKS_FITTED = 750, 8
_NEIGHBOURS = 16
_PAIRS_AT_ONCE = 500_000


class LinkEnds(NamedTuple):
    sender: IntArray
    tx: FloatArray
    rx: FloatArray

    def only(self, kept: Any) -> "LinkEnds":
        return LinkEnds(*(each[kept] for each in self))

    @property
    def directions(self) -> FloatArray:
        step = self.rx - self.tx
        return np.asarray(step / np.maximum(np.linalg.norm(step, axis=1, keepdims=True), 1e-9))


@dataclass(frozen=True)
class Covariance:
    """The deviation of each part of the residuals, and the separation at which its correlation is 1/e."""

    shadow_db: float
    shadow_m: float
    """Shared by one transmitter's links to nearby receivers."""
    direction_db: float
    direction_rad: float
    """By its links in like directions: its antenna, and what stands near it."""
    place_db: float
    place_m: float
    """By all links to nearby receivers."""
    route_db: float
    route_m: float
    """By links whose two ends are both near each other's."""
    transmitter_db: float
    noise_db: float

    @property
    def total_db2(self) -> float:
        parts_db = self.shadow_db, self.direction_db, self.place_db, self.route_db, self.transmitter_db
        return sum(each**2 for each in (*parts_db, self.noise_db))

    def between(self, one: LinkEnds, other: LinkEnds, carried: float) -> FloatArray:
        """(one, other), in dB², without the noise. Only the `carried` share of the place part joins two masts."""
        apart_m = scipy.spatial.distance.cdist(one.rx, other.rx)
        masts_apart_m = scipy.spatial.distance.cdist(one.tx, other.tx)
        shared = self.place_db**2 * np.exp(apart_m / -self.place_m)
        shared[masts_apart_m > SAME_MAST_M] *= carried
        shared += self.route_db**2 * np.exp((apart_m + masts_apart_m) / -self.route_m)
        for sender in np.intersect1d(one.sender, other.sender):
            rows = one.sender == sender
            columns = other.sender == sender
            turn_rad = scipy.spatial.distance.cdist(one.only(rows).directions, other.only(columns).directions)
            own = np.ix_(rows, columns)
            shared[own] += (
                self.transmitter_db**2
                + self.shadow_db**2 * np.exp(apart_m[own] / -self.shadow_m)
                + self.direction_db**2 * np.exp(turn_rad / -self.direction_rad)
            )
        return np.asarray(shared)


def usual_covariance(spread_db: float, length_m: float) -> Covariance:
    """For residuals of this deviation, on links of about this length."""
    return Covariance(
        shadow_db=0.42 * spread_db,
        shadow_m=0.25 * length_m,
        direction_db=0.42 * spread_db,
        direction_rad=0.4,
        place_db=0.32 * spread_db,
        place_m=0.25 * length_m,
        route_db=0.32 * spread_db,
        route_m=length_m,
        transmitter_db=0.32 * spread_db,
        noise_db=0.57 * spread_db,
    )


def fit_covariance(
    links: LinkEnds, residuals_db: FloatArray, extra_db2: FloatArray, spread_db: float
) -> Covariance:
    """The most probable one. `extra_db2` is each link's own noise, beyond that of all."""
    length_m = float(np.median(np.linalg.norm(links.rx - links.tx, axis=1)))
    usual = np.log(astuple(usual_covariance(spread_db, length_m)))
    kept = _some_blocks(links.rx)
    links = links.only(kept)
    residuals_db = residuals_db[kept]
    is_own = links.sender[:, None] == links.sender
    apart_m = scipy.spatial.distance.cdist(links.rx, links.rx)
    separations = (
        (apart_m, is_own),
        (scipy.spatial.distance.cdist(links.directions, links.directions), is_own),
        (apart_m, True),
        (apart_m + scipy.spatial.distance.cdist(links.tx, links.tx), True),
    )

    def cost(logarithms: FloatArray) -> tuple[float, FloatArray]:
        *pairs, (transmitter_db, noise_db) = np.exp(logarithms).reshape(-1, 2)
        parts = [
            sigma_db**2 * is_shared * np.exp(separation / -reach)
            for (sigma_db, reach), (separation, is_shared) in zip(pairs, separations, strict=True)
        ]
        matrix = sum(parts) + transmitter_db**2 * is_own + np.diag(noise_db**2 + extra_db2[kept])
        factor = np.linalg.cholesky(matrix)
        half = scipy.linalg.lapack.dpotri(factor, lower=True)[0]
        inverse = half + np.tril(half, -1).T
        weights = inverse @ residuals_db
        pull = inverse - np.outer(weights, weights)
        slopes = []
        for part, (_, reach), (separation, _) in zip(parts, pairs, separations, strict=True):
            part *= pull
            slopes += [part.sum(), np.vdot(part, separation) / (2 * reach)]
        slopes += [transmitter_db**2 * pull[is_own].sum(), noise_db**2 * np.trace(pull)]
        off = (logarithms - usual) / _PRIOR_SPREAD
        misfit = (residuals_db @ weights + off @ off) / 2 + np.log(np.diag(factor)).sum()
        return float(misfit), slopes + off / _PRIOR_SPREAD

    bounds = np.column_stack([usual - 4, usual + 4])
    found = scipy.optimize.minimize(
        cost, usual, jac=True, bounds=bounds, options={"maxfun": 15, "ftol": 2e-4}
    )
    return Covariance(*np.exp(found.x).tolist())


def _some_blocks(points: FloatArray) -> IntArray:
    """Whole blocks, since thinning would lose the near pairs that tell shadows from noise."""
    step = len(points) / _MOST_LINKS_FITTED
    if step <= 1:
        return np.arange(len(points))
    blocks = equal_blocks(points, int(np.ceil(step * _BLOCKS_FITTED)))
    return np.concatenate([blocks[int(index * step)] for index in range(_BLOCKS_FITTED)])


class ResidualField:
    """What the residuals of the surveyed links say of any other's."""

    def __init__(
        self, covariance: Covariance, links: LinkEnds, residuals_db: FloatArray, extra_db2: FloatArray
    ) -> None:
        self.covariance = covariance
        self._links = links
        masts = len(np.unique(links.tx, axis=0))
        self._carried = (masts - 1) / (masts + 1)
        """It takes several masts to tell what belongs to a place from the shadows of one of them."""
        self._matrix = covariance.between(links, links, self._carried)
        self._matrix[np.diag_indices(len(residuals_db))] += covariance.noise_db**2 + extra_db2
        self._weights = scipy.linalg.cho_solve(scipy.linalg.cho_factor(self._matrix), residuals_db)

    def at(self, links: LinkEnds) -> tuple[FloatArray, FloatArray]:
        """The expected residual in dB, and the share of its variance that is left.

        The share heeds only the most telling links, so that a large grid stays cheap.
        """
        count = len(links.rx)
        mean_db = np.empty(count)
        told_db2 = np.empty(count)
        neighbours = min(_NEIGHBOURS, len(self._weights))
        step = max(_PAIRS_AT_ONCE // len(self._weights), 1)
        for first in range(0, count, step):
            lot = slice(first, first + step)
            shared = self.covariance.between(links.only(lot), self._links, self._carried)
            mean_db[lot] = shared @ self._weights
            near = np.argpartition(shared, -neighbours, axis=1)[:, -neighbours:]
            shared = np.take_along_axis(shared, near, axis=1)[..., None]
            weights = np.linalg.solve(self._matrix[near[:, :, None], near[:, None, :]], shared)
            told_db2[lot] = (weights * shared).sum(axis=(1, 2))
        return mean_db, 1 - told_db2 / self.covariance.total_db2

    def most_telling(self, candidates: LinkEnds, count: int) -> list[int]:
        """The candidates whose readings would, one after another, tell most about all the others."""
        total_db2 = self.covariance.total_db2
        unknown = self.at(candidates)[1] - self.covariance.noise_db**2 / total_db2
        overlap = self.covariance.between(candidates, candidates, self._carried) ** 2
        overlap /= overlap.max()
        chosen: list[int] = []
        for _ in range(min(count, len(unknown))):
            chosen.append(int(np.argmax(unknown * (overlap @ unknown))))
            unknown *= 1 - overlap[chosen[-1]]
        return chosen
