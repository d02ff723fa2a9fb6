"""A link's costlier statistics, and the capacity of MIMO matrices."""

import numpy as np

from raymap.arrays import ComplexArray, FloatArray, IntArray, Records
from raymap.channel.clusters import UNCLUSTERED, cluster_rays
from raymap.channel.links import WIDEST_RATIO_DB
from raymap.channel.wideband import frequency_response
from raymap.physics.fields import REMAINDER
from raymap.units import SPEED_OF_LIGHT_M_S

DETAILS = ("k_factor_moment_db", "n_clusters", "cluster_delay_spread_ns")

_MOMENT_TONES = 512
_SCRAMBLING_RAD_PER_M = 1e3


def link_details(
    rays: Records, bandwidth_hz: float, *, has_phases: bool = False
) -> tuple[float, float, float]:
    """The `DETAILS` of one link's rays. The clusters are those of its exact paths."""
    if len(rays) == 0:
        return np.nan, 0, np.nan
    is_exact = rays["kind"] != REMAINDER
    amplitudes = rays["amplitude"]
    if not has_phases:  # Outside a channel the remainder has none, and any that are unrelated will do.
        amplitudes = amplitudes * np.exp(1j * _SCRAMBLING_RAD_PER_M * rays["length_m"] * ~is_exact)
    lot = amplitudes[None], rays["length_m"][None] / SPEED_OF_LIGHT_M_S
    k_factor_db = moment_k_factor_db(
        np.abs(frequency_response([lot], 1, bandwidth_hz, _MOMENT_TONES)[0]) ** 2
    )
    if not is_exact.any():
        return k_factor_db, 0, np.nan
    labels = cluster_rays(rays[is_exact])
    return k_factor_db, labels.max() + 1, cluster_delay_spread_ns(rays[is_exact], labels)


def moment_k_factor_db(power: FloatArray) -> float:
    """The Rice distribution's K that has the mean and variance of these samples of |H|^2."""
    steady = np.sqrt(max(1 - np.var(power / power.mean()), 0.0))
    return float(
        np.clip(10 * np.log10(max(steady, 1e-30) / max(1 - steady, 1e-30)), -WIDEST_RATIO_DB, WIDEST_RATIO_DB)
    )


def cluster_delay_spread_ns(rays: Records, labels: IntArray) -> float:
    """The mean of the clusters' own RMS delay spreads."""
    rays, labels = rays[labels != UNCLUSTERED], labels[labels != UNCLUSTERED]
    power = np.abs(rays["amplitude"]) ** 2
    share = power / np.bincount(labels, power)[labels]
    off_m = rays["length_m"] - np.bincount(labels, share * rays["length_m"])[labels]
    return float(np.sqrt(np.bincount(labels, share * off_m**2)).mean() * 1e9 / SPEED_OF_LIGHT_M_S)


def capacity_bps_hz(matrices: ComplexArray, snr: float, water_filling: bool) -> float:
    """The mean over matrices (n, rx, tx). `snr` is the total sent power over the noise at one port."""
    wide = matrices if matrices.shape[1] <= matrices.shape[2] else matrices.mT
    gains = snr * np.maximum(np.linalg.eigvalsh(wide @ wide.conj().mT)[:, ::-1], 1e-300)
    if not water_filling:
        return float(np.log2(1 + gains / matrices.shape[2]).sum(axis=1).mean())
    # With the k best modes in use the water stands at this level, and the right k is that of the lowest.
    floors = 1 / np.maximum(gains, 1e-200)
    level = ((1 + np.cumsum(floors, axis=1)) / np.arange(1, gains.shape[1] + 1)).min(axis=1, keepdims=True)
    return float(np.log2(np.maximum(level / floors, 1.0)).sum(axis=1).mean())
