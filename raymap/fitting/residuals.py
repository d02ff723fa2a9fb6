"""What a path-loss fit leaves unexplained."""

import numpy as np
from scipy.special import ndtri

from raymap.arrays import FloatArray, IntArray

_MOST_BINS = 16
_FALSE_ALARM = 0.001
_SIGMA_PER_MEDIAN_DEVIATION = 1.4826


def residuals_by_distance(distance_m: FloatArray, residuals_db: FloatArray) -> dict[str, FloatArray]:
    """The mean residual, and its standard error, in bins that are equally wide on a log scale."""
    decades = np.log10(distance_m)
    count = min(_MOST_BINS, max(1, int(np.sqrt(len(decades)) / 1.5)))
    bins = np.digitize(decades, np.linspace(decades.min(), decades.max(), count + 1)[1:-1])
    _, bins, links = np.unique(bins, return_inverse=True, return_counts=True)
    return {
        "distance_m": 10 ** (np.bincount(bins, decades) / links),
        "residual_db": np.bincount(bins, residuals_db) / links,
        "standard_error_db": residuals_db.std() / np.sqrt(links),
        "links": links.astype(float),
    }


def outliers(residuals_db: FloatArray) -> IntArray:
    """The residuals, worst first, that normal shadowing would give in fewer than one table in a thousand."""
    offsets_db = np.abs(residuals_db - np.median(residuals_db))
    sigma_db = max(_SIGMA_PER_MEDIAN_DEVIATION * float(np.median(offsets_db)), 1.0)
    found = np.flatnonzero(offsets_db > sigma_db * max(5.0, -ndtri(_FALSE_ALARM / 2 / len(offsets_db))))
    return found[np.argsort(-offsets_db[found], kind="stable")]
