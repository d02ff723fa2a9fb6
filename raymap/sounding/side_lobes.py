"""Telling apart the false paths that a wrongly stated pattern makes."""

import numpy as np

from raymap.arrays import BoolArray
from raymap.physics.layouts import direction_of
from raymap.sounding.likelihood import Likelihood, PathSet

_LEAST_DROP_DB = 10.0
"""An evenly lit aperture has side lobes 13 dB down."""
_SAME_DELAY_TAPS = 0.05
_MOST_SAME_DELAY_TAPS = 0.25
_REACH_BEAMWIDTHS = 4.0
_SAME_BEAM_OVERLAP = 0.8


def are_side_lobes(paths: PathSet, likelihood: Likelihood) -> BoolArray:
    """Those at the very delay of a stronger path: far weaker and beside it, or so near that they only reshape it."""
    resolution_ns = likelihood.spectra.resolution_ns
    delays_ns = paths.geometry[:, 0]
    errors_ns = likelihood.standard_errors(paths)[:, :1]
    within_ns = np.clip(
        3 * errors_ns, _SAME_DELAY_TAPS * resolution_ns, _MOST_SAME_DELAY_TAPS * resolution_ns
    )
    levels_db = likelihood.snrs_db(paths)
    looks = direction_of(*paths.geometry[:, 1:].T)
    reach_rad = np.radians(_REACH_BEAMWIDTHS * likelihood.sounder.beamwidth_deg)
    is_beside = (levels_db[:, None] < levels_db - _LEAST_DROP_DB) & (looks @ looks.T > np.cos(reach_rad))
    is_within = (levels_db[:, None] < levels_db) & (likelihood.overlaps(paths, paths) > _SAME_BEAM_OVERLAP)
    is_as_late = np.abs(delays_ns[:, None] - delays_ns) < within_ns
    return np.asarray((is_as_late & (is_beside | is_within)).any(axis=1))
