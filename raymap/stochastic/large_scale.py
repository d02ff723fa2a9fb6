"""Step 4: each link's shadowing, K-factor and spreads, correlated with each other and from place to place."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raymap.arrays import FloatArray
from raymap.errors import InputError
from raymap.models.channel_tables import VARIABLES, ChannelParameters
from raymap.models.large_scale import Normal
from raymap.models.random_field import gaussian_field

_WIDEST_SPREADS_DEG = np.array([104.0, 104.0, 52.0, 52.0])
_ROUNDING = 1e-9


class LinkSpreads(NamedTuple):
    """What was drawn for one link."""

    k_factor_db: float | None
    delay_s: float
    angles_deg: FloatArray
    """The azimuths of departure and of arrival, then their zeniths."""


def mixing_matrix(parameters: ChannelParameters) -> FloatArray:
    """The lower triangular root of the correlations, in the order of `VARIABLES`."""
    matrix = np.eye(len(VARIABLES)) * (1 + _ROUNDING)
    for pair, value in parameters.correlations.items():
        names = pair.split("_")
        if parameters.k_factor_db is not None or "K" not in names:
            row, column = map(VARIABLES.index, names)
            matrix[row, column] = matrix[column, row] = value
    try:
        return np.asarray(np.linalg.cholesky(matrix), float)
    except np.linalg.LinAlgError:
        raise InputError(
            "the correlations contradict each other, so that no links could have them all. Bring those that were "
            "changed nearer to the table's, or change their neighbours too."
        ) from None


def normal_scores(parameters: ChannelParameters, plan_m: FloatArray, entropy: Sequence[int]) -> FloatArray:
    """(point, variable): standard normal values, of which a point's depend on no other point."""
    seeds = np.random.SeedSequence(entropy).spawn(len(VARIABLES))
    fields = [
        gaussian_field(plan_m, parameters.correlation_distances_m.get(name, 1.0), seed)
        for name, seed in zip(VARIABLES, seeds, strict=True)
    ]
    return np.einsum("ij,jn->ni", mixing_matrix(parameters), fields)


def link_spreads(parameters: ChannelParameters, scores: FloatArray) -> LinkSpreads:
    def drawn(normal: Normal, name: str) -> float:
        return float(normal.mean + normal.sigma * scores[VARIABLES.index(name)])

    logarithms = [
        drawn(parameters.log_aod_azimuth_spread_deg, "ASD"),
        drawn(parameters.log_aoa_azimuth_spread_deg, "ASA"),
        drawn(parameters.log_aod_zenith_spread_deg, "ZSD"),
        drawn(parameters.log_aoa_zenith_spread_deg, "ZSA"),
    ]
    return LinkSpreads(
        k_factor_db=None if parameters.k_factor_db is None else drawn(parameters.k_factor_db, "K"),
        delay_s=10 ** drawn(parameters.log_delay_spread_s, "DS"),
        angles_deg=np.minimum(10 ** np.array(logarithms), _WIDEST_SPREADS_DEG),
    )
