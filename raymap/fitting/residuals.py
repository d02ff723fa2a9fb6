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
    bins = np.minimum(((decades - decades.min()) * (count / (np.ptp(decades) or 1.0))).astype(int), count - 1)
    filled = np.bincount(bins) > 0
    links, decade_sums, residual_sums = (
        np.bincount(bins, values)[filled] for values in (None, decades, residuals_db)
    )
    return {
        "distance_m": 10 ** (decade_sums / links),
        "residual_db": residual_sums / links,
        "standard_error_db": residuals_db.std() / np.sqrt(links),
        "links": links.astype(float),
    }


def serial_correlation(residuals_db: FloatArray) -> float:
    """The correlation of each residual with the next, or 0 if chance would explain it."""
    centred_db = residuals_db - residuals_db.mean()
    if centred_db.std() < 1e-6:
        return 0.0
    correlation = float(centred_db[1:] @ centred_db[:-1] / (centred_db @ centred_db))
    return correlation if correlation > max(0.1, 3 / np.sqrt(len(centred_db))) else 0.0


def outliers(residuals_db: FloatArray) -> IntArray:
    """The residuals, worst first, that normal shadowing would give in fewer than one table in a thousand."""
    offsets_db = np.abs(residuals_db - np.median(residuals_db))
    sigma_db = max(_SIGMA_PER_MEDIAN_DEVIATION * float(np.median(offsets_db)), 1.0)
    found = np.flatnonzero(offsets_db > sigma_db * max(5.0, -ndtri(_FALSE_ALARM / 2 / len(offsets_db))))
    return found[np.argsort(-offsets_db[found], kind="stable")]
