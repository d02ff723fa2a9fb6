"""The share of links in sight against distance, with intervals."""

import numpy as np
import scipy  # Its modules load when first used, and a plain prediction uses none of these.

from raymap.arrays import BoolArray, FloatArray, IntArray
from raymap.fitting.cross_validation import equal_blocks

_CONFIDENCE = 0.95
_NEIGHBOURHOODS = 32
_LEAST_LINKS = 20


def neighbourhoods(transmitters: FloatArray) -> IntArray:
    """A cluster for each transmitter. Neighbours see the same walls, so many are no better evidence than one."""
    cluster = np.zeros(len(transmitters), np.int64)
    for index, block in enumerate(equal_blocks(transmitters[:, :2], _NEIGHBOURHOODS)):
        cluster[block] = index
    return cluster


def los_curve(
    distance_m: FloatArray, los: BoolArray, edges_m: FloatArray, cluster: IntArray | None = None
) -> dict[str, FloatArray]:
    """The columns of los_probability.csv, for the bins that hold enough links.

    The interval is Wilson's. With clusters, it takes the number of independent links that would give the
    variance that is seen between them (Korn and Graubard, 1998).
    """
    count = len(edges_m) - 1
    bins = np.clip(np.searchsorted(edges_m, distance_m, side="right") - 1, 0, count - 1)
    links = np.bincount(bins, minlength=count)
    share, mean_m = (np.bincount(bins, values, count) / np.maximum(links, 1) for values in (los, distance_m))
    effective, reach = links.astype(float), np.full(count, scipy.special.ndtri((1 + _CONFIDENCE) / 2))
    if cluster is not None:
        cells, cell_of = np.unique(cluster * count + bins, return_inverse=True)
        surplus, size = np.bincount(cell_of, los - share[bins]), np.bincount(cell_of)
        clusters, squares, sizes = (
            np.bincount(cells % count, values, count) for values in (None, surplus**2, size**2.0)
        )
        freedom = np.maximum(clusters - 1, 1)
        # Where all links agree, nothing tells how alike a cluster's links are, so each counts as one.
        effective = np.where(
            (squares > 1e-9) & (clusters > 1),
            share * (1 - share) * links**2.0 * freedom / np.maximum(squares * clusters, 1e-9),
            links**2.0 / np.maximum(sizes, 1),
        )
        effective, reach = np.minimum(effective, links), scipy.special.stdtrit(freedom, (1 + _CONFIDENCE) / 2)
    kept = links >= min(_LEAST_LINKS, links.max())
    share, pull = share[kept], reach[kept] ** 2 / effective[kept]
    middle = (share + pull / 2) / (1 + pull)
    half = np.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    return {
        "distance_m": mean_m[kept],
        "p_los": share,
        "ci_low": np.clip(middle - half, 0, share),
        "ci_high": np.clip(middle + half, share, 1),
        "n": links[kept],
    }
