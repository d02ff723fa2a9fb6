"""Steps 5 to 11: one link's clusters, and their rays. The equations are those of TR 38.901 V16.1.0."""

from typing import NamedTuple

import numpy as np

from raymap.arrays import ComplexArray, FloatArray, IntArray
from raymap.models.channel_tables import ChannelParameters
from raymap.stochastic.large_scale import LinkSpreads

RAYS_PER_CLUSTER = 20

_OFFSETS = np.outer(
    [0.0447, 0.1413, 0.2492, 0.3715, 0.5129, 0.6797, 0.8844, 1.1481, 1.5195, 2.1551], [1, -1]
).ravel()
"""Table 7.5-3: the rays' angles in a cluster whose spread is 1."""
_SUBCLUSTERS = np.array([0] * 8 + [1] * 4 + [2] * 4 + [1] * 2 + [0] * 2)
_SUBCLUSTER_DELAY = 1.28
"""Table 7.5-5: from one sub-cluster to the next, in cluster delay spreads."""
_WEAKEST_CLUSTER = 10 ** (-25 / 10)

# Tables 7.5-2 and 7.5-4, by the number of clusters. Those for fewer are from TR 38.811, Tables 6.7.2-1aa and 1ab.
# fmt: off
_AZIMUTH_SCALING = {
    2: 0.501, 3: 0.680, 4: 0.779, 5: 0.860, 8: 1.018, 10: 1.090, 11: 1.123, 12: 1.146, 14: 1.190, 15: 1.211,
    16: 1.226, 19: 1.273, 20: 1.289, 25: 1.358,
}
_ZENITH_SCALING = {
    2: 0.430, 3: 0.594, 4: 0.697, 8: 0.889, 10: 0.957, 11: 1.031, 12: 1.104, 15: 1.1088, 19: 1.184, 20: 1.178,
    25: 1.282,
}
# fmt: on
_FITTED_K_DB = (-8.0, 30.0)
"""The standard's cubics in K are held beyond this. One of them falls to 0 at -10 dB."""
_TRIED_SCALES = np.geomspace(1e-4, 1e3, 85)


class DrawnRays(NamedTuple):
    """The scattered rays. With the direct one, their co-polar powers add up to 1, less the clusters left out."""

    delays_s: FloatArray
    """After the straight line's."""
    angles_deg: FloatArray
    """(4, ray): the azimuths of departure and of arrival, then their zeniths."""
    matrices: ComplexArray
    """(ray, 2, 2)"""
    numbers: IntArray
    """Counting through the clusters."""
    direct_share: float


def draw_rays(
    parameters: ChannelParameters, spreads: LinkSpreads, centres_deg: FloatArray, random: np.random.Generator
) -> DrawnRays:
    """`centres_deg` are the four angles that the rays gather round: in sight, those of the straight line."""
    direct_share = 0.0 if spreads.k_factor_db is None else 1 / (1 + 10 ** (-spreads.k_factor_db / 10))
    cluster_delays_s, shares = _delays_and_shares(parameters, spreads, random)
    powers = shares * (1 - direct_share)
    cluster_angles_deg = _cluster_angles_deg(spreads, powers, direct_share, random)
    kept = shares >= _WEAKEST_CLUSTER * shares.max()
    powers = powers[kept]

    # The two strongest clusters are split in three. Rays are coupled at random within each part.
    parts = np.zeros((len(powers), RAYS_PER_CLUSTER))
    parts[np.argsort(shares[kept])[-2:]] = _SUBCLUSTERS
    offsets = _OFFSETS[np.argsort(parts + random.random((4, *parts.shape)))]
    step_s = _SUBCLUSTER_DELAY * 1e-9 * (parameters.cluster_delay_spread_ns or 0.0)
    delays_s = (cluster_delays_s[kept, None] + np.sort(parts) * step_s).ravel()
    within_deg = _cluster_spreads_deg(parameters)
    angles_deg = (cluster_angles_deg[:, kept, None] + within_deg[:, None, None] * offsets).reshape(4, -1)
    ray_powers = np.repeat(powers / RAYS_PER_CLUSTER, RAYS_PER_CLUSTER)

    if parameters.exact_spreads:
        delays_s *= _delay_scale(delays_s, ray_powers, direct_share, spreads.delay_s)
        scales = _angle_scales(cluster_angles_deg[:, kept], within_deg, powers, direct_share, spreads)
        angles_deg *= scales[:, None]
    angles_deg += centres_deg[:, None]
    angles_deg[2:] = np.abs((angles_deg[2:] + 180) % 360 - 180)
    numbers = np.flatnonzero(np.repeat(kept, RAYS_PER_CLUSTER))
    return DrawnRays(delays_s, angles_deg, _matrices(parameters, ray_powers, random), numbers, direct_share)


def _delays_and_shares(
    parameters: ChannelParameters, spreads: LinkSpreads, random: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """Eqs. 7.5-1 to 7.5-6."""
    scaling = parameters.delay_scaling
    lateness = np.sort(random.standard_exponential(parameters.clusters))
    lateness -= lateness[0]
    shadow_db = parameters.cluster_shadow_db * random.standard_normal(parameters.clusters)
    powers = np.exp(-lateness * (scaling - 1)) * 10 ** (-shadow_db / 10)
    stretch = 1 / _in_sight(spreads, 0.7705, -0.0433, 0.0002, 0.000017)
    return lateness * (scaling * spreads.delay_s * stretch), powers / powers.sum()


def _cluster_angles_deg(
    spreads: LinkSpreads, powers: FloatArray, direct_share: float, random: np.random.Generator
) -> FloatArray:
    """(4, cluster), from the centres. Eqs. 7.5-8 to 7.5-17."""
    count = len(powers)
    with_direct = powers.copy()
    with_direct[0] += direct_share
    weakness = -np.log(np.maximum(with_direct / with_direct.max(), 1e-30))
    azimuth_scaling = _scaling(_AZIMUTH_SCALING, count) * _in_sight(spreads, 1.1035, -0.028, -0.002, 0.0001)
    zenith_scaling = _scaling(_ZENITH_SCALING, count) * _in_sight(spreads, 1.3086, 0.0339, -0.0077, 0.0002)
    gaussian = 2 / 1.4 * np.sqrt(weakness) / azimuth_scaling
    laplacian = weakness / zenith_scaling
    sides = np.where(random.random((4, count)) < 0.5, -1.0, 1.0)
    angles = sides * [gaussian, gaussian, laplacian, laplacian] + random.standard_normal((4, count)) / 7
    if spreads.k_factor_db is not None:  # The first cluster lies along the straight line.
        angles = angles - angles[:, :1]
    return np.asarray(angles * spreads.angles_deg[:, None])


def _scaling(table: dict[int, float], count: int) -> float:
    return table.get(count) or float(np.interp(count, list(table), list(table.values())))


def _in_sight(spreads: LinkSpreads, *coefficients: float) -> float:
    """A cubic in K, which makes up for what the direct ray does to a spread."""
    if spreads.k_factor_db is None:
        return 1.0
    k_db = min(max(spreads.k_factor_db, _FITTED_K_DB[0]), _FITTED_K_DB[1])
    return sum(coefficient * k_db**order for order, coefficient in enumerate(coefficients))


def _cluster_spreads_deg(parameters: ChannelParameters) -> FloatArray:
    departure_deg = parameters.cluster_aod_zenith_spread_deg
    if departure_deg is None:  # Eq. 7.5-20.
        departure_deg = 3 / 8 * 10**parameters.log_aod_zenith_spread_deg.mean
    azimuths_deg = parameters.cluster_aod_azimuth_spread_deg, parameters.cluster_aoa_azimuth_spread_deg
    return np.array([*azimuths_deg, departure_deg, parameters.cluster_aoa_zenith_spread_deg], float)


def _matrices(parameters: ChannelParameters, powers: FloatArray, random: np.random.Generator) -> ComplexArray:
    """Eqs. 7.5-21 and 7.5-22."""
    assert parameters.xpr_db is not None
    matrices = np.exp(2j * np.pi * random.random((len(powers), 2, 2))) * np.sqrt(powers)[:, None, None]
    crossing = 10 ** (-random.normal(*parameters.xpr_db, len(powers)) / 20)
    matrices[:, 0, 1] *= crossing
    matrices[:, 1, 0] *= crossing
    return np.asarray(matrices)


def _delay_scale(delays_s: FloatArray, powers: FloatArray, direct_share: float, wanted_s: float) -> float:
    weights = powers / (powers.sum() + direct_share)
    variance_s2 = weights @ delays_s**2 - (weights @ delays_s) ** 2
    return float(wanted_s / np.sqrt(variance_s2)) if variance_s2 > 0 else 1.0


def _angle_scales(
    cluster_angles_deg: FloatArray,
    within_deg: FloatArray,
    powers: FloatArray,
    direct_share: float,
    spreads: LinkSpreads,
) -> FloatArray:
    """The least factors that give the circular spreads that were drawn, or else the widest that can be had."""
    per_deg = np.radians(_TRIED_SCALES)[:, None]
    scales = np.ones(4)
    for index, wanted_deg in enumerate(spreads.angles_deg):
        one_cluster = np.cos(per_deg * (within_deg[index] * _OFFSETS[::2])).mean(axis=1)
        phasors = np.exp(1j * per_deg * cluster_angles_deg[index]) @ powers * one_cluster + direct_share
        length = np.clip(np.abs(phasors) / (powers.sum() + direct_share), 1e-30, 1.0)
        reached_deg = np.maximum.accumulate(np.degrees(np.sqrt(-2 * np.log(length))))
        end = np.searchsorted(reached_deg, min(wanted_deg, reached_deg[-1])) + 1
        around = slice(max(end - 2, 0), end)
        scales[index] = np.interp(wanted_deg, reached_deg[around], _TRIED_SCALES[around])
    return scales
