"""Judging a fit on links that it has not seen."""

import numpy as np
import scipy  # Its modules load when first used, and a plain prediction uses none of these.

from raymap.arrays import FloatArray, IntArray

MOST_FOLDS = 10

_BLOCKS_PER_FOLD = 2
_BLOCK_FOLDS = 5
_LEAST_CONSTANT_SHARE = 0.4


def group_folds(group: IntArray) -> IntArray:
    """A fold for each group, or for several if there are many."""
    return group % MOST_FOLDS


def equal_blocks(points: FloatArray, count: int) -> list[IntArray]:
    """The members of compact blocks of about equal size, made by cutting across the longest side again and again."""

    def cut(members: IntArray, count: int) -> list[IntArray]:
        if count == 1 or len(members) == 1:
            return [members]
        members = members[
            np.argsort(points[members, np.ptp(points[members], axis=0).argmax()], kind="stable")
        ]
        middle = max(len(members) * (count // 2) // count, 1)
        return cut(members[:middle], count // 2) + cut(members[middle:], count - count // 2)

    return cut(np.arange(len(points)), count)


def block_folds(points: FloatArray) -> IntArray:
    """Folds of spatial blocks. Links that share a point share a fold."""
    spots, spot_of = np.unique(points, axis=0, return_inverse=True)
    fold = np.zeros(len(spots), np.int64)
    for index, block in enumerate(equal_blocks(spots, _BLOCK_FOLDS * _BLOCKS_PER_FOLD)):
        fold[block] = index % _BLOCK_FOLDS
    return fold[spot_of]


def spot_folds(points: FloatArray) -> IntArray:
    """Folds of random spots. Links that share a point share a fold."""
    spots, spot_of = np.unique(points, axis=0, return_inverse=True)
    return (np.random.default_rng(0).permutation(len(spots)) % _BLOCK_FOLDS)[spot_of]


def held_out_linear(
    terms: FloatArray, response: FloatArray, folds: IntArray, ridge: FloatArray
) -> FloatArray:
    """Each fold's predictions by least squares on the others, but for those whose response is NaN.

    `ridge` draws each term's factor towards 0.
    """
    predicted = np.empty(len(response))
    for fold in np.unique(folds):
        seen = (folds != fold) & ~np.isnan(response)
        design = np.vstack([terms[seen], np.diag(ridge)])
        factors = np.linalg.lstsq(design, np.r_[response[seen], np.zeros(len(ridge))], rcond=None)[0]
        predicted[folds == fold] = terms[folds == fold] @ factors
    return predicted


def error_variance(errors_db: FloatArray, excess_db: FloatArray) -> tuple[float, float]:
    """The squared error as a + b * (loss beyond free space). Its mean over the links is theirs."""
    squares, excess_db = errors_db**2, np.maximum(excess_db, 0.0)
    slope = scipy.optimize.nnls(np.column_stack([np.ones(len(squares)), excess_db]), squares)[0][1]
    slope = min(slope, (1 - _LEAST_CONSTANT_SHARE) * squares.mean() / max(excess_db.mean(), 1.0))
    return float(squares.mean() - slope * excess_db.mean()), float(slope)
