"""All that the stochastic channel of TR 38.901, section 7.5, takes from tables.

TR 38.901 V16.1.0, Tables 7.5-6 to 7.5-10. ITU-R M.2412 has the same values in its model B.
"""

from dataclasses import dataclass, field
from itertools import combinations
from math import atan2, degrees, log10
from typing import Any, NamedTuple

from raymap.errors import InputError
from raymap.models.catalogue import path_loss_model, tidy_name
from raymap.models.large_scale import LargeScaleParameters, Normal, large_scale_parameters

STATES = ("los", "nlos", "o2i-los", "o2i-nlos")
"""The last two are for a receiver indoors, by the state of the link's outdoor part."""
VARIABLES = ("SF", "K", "DS", "ASD", "ASA", "ZSD", "ZSA")
"""The standard's names for what is correlated. Its shadow fading, SF, is positive where the power is higher."""
PAIRS = tuple("_".join(pair) for pair in combinations(VARIABLES, 2))

_USUAL_CLUSTER_DELAY_SPREAD_NS = 3.91
"""Step 11 takes this where the table has none."""


@dataclass(frozen=True, kw_only=True)
class ChannelParameters(LargeScaleParameters):
    """The large-scale parameters, how they go together, and what shapes the clusters."""

    delay_scaling: float
    cluster_shadow_db: float
    cluster_aod_azimuth_spread_deg: float
    cluster_aoa_azimuth_spread_deg: float
    cluster_aoa_zenith_spread_deg: float
    correlations: dict[str, float] = field(hash=False)
    """By pairs such as "DS_ASA"."""
    correlation_distances_m: dict[str, float] = field(hash=False)
    cluster_aod_zenith_spread_deg: float | None = None
    """By default 3/8 of the median zenith spread of departure."""
    aod_zenith_offset_deg: float = 0.0
    shadow_sigma_db: float | None = None
    """By default the path-loss model's."""
    exact_spreads: bool = False
    """Whether each link's delays and angles are scaled until its rays have the spreads that were drawn."""


class _Column(NamedTuple):
    delay_scaling: float
    cluster_shadow_db: float
    cluster_spreads_deg: tuple[float, float, float]
    """The azimuths of departure and of arrival, and the zenith of arrival."""
    distances_m: tuple[float | None, ...]
    """In the order of `VARIABLES`."""
    correlations: dict[str, float]
    """Those that are not 0."""


# fmt: off
_URBAN_O2I = _Column(2.2, 4, (5, 8, 3), (7, None, 10, 11, 17, 25, 25), {
    "SF_DS": -0.5, "SF_ASD": 0.2, "DS_ASD": 0.4, "DS_ASA": 0.4, "DS_ZSD": -0.6, "DS_ZSA": -0.2,
    "ASD_ZSD": -0.2, "ASA_ZSA": 0.5, "ZSD_ZSA": 0.5,
})
_COLUMNS = {
    ("3gpp-inh-office", "los"): _Column(3.6, 6, (5, 8, 9), (10, 4, 8, 7, 5, 4, 4), {
        "SF_K": 0.5, "SF_DS": -0.8, "SF_ASD": -0.4, "SF_ASA": -0.5, "SF_ZSD": 0.2, "SF_ZSA": 0.3,
        "K_DS": -0.5, "K_ZSA": 0.1, "DS_ASD": 0.6, "DS_ASA": 0.8, "DS_ZSD": 0.1, "DS_ZSA": 0.2,
        "ASD_ASA": 0.4, "ASD_ZSD": 0.5, "ASA_ZSA": 0.5,
    }),
    ("3gpp-inh-office", "nlos"): _Column(3, 3, (5, 11, 9), (6, None, 5, 3, 3, 4, 4), {
        "SF_DS": -0.5, "SF_ASA": -0.4, "DS_ASD": 0.4, "DS_ZSD": -0.27, "DS_ZSA": -0.06,
        "ASD_ZSD": 0.35, "ASD_ZSA": 0.23, "ASA_ZSD": -0.08, "ASA_ZSA": 0.43, "ZSD_ZSA": 0.42,
    }),
    ("3gpp-umi", "los"): _Column(3, 3, (3, 17, 7), (10, 15, 7, 8, 8, 12, 12), {
        "SF_K": 0.5, "SF_DS": -0.4, "SF_ASD": -0.5, "SF_ASA": -0.4, "K_DS": -0.7, "K_ASD": -0.2,
        "K_ASA": -0.3, "DS_ASD": 0.5, "DS_ASA": 0.8, "DS_ZSA": 0.2, "ASD_ASA": 0.4, "ASD_ZSD": 0.5,
        "ASD_ZSA": 0.3,
    }),
    ("3gpp-umi", "nlos"): _Column(2.1, 3, (10, 22, 7), (13, None, 10, 10, 9, 10, 10), {
        "SF_DS": -0.7, "SF_ASA": -0.4, "DS_ASA": 0.4, "DS_ZSD": -0.5, "ASD_ZSD": 0.5, "ASD_ZSA": 0.5,
        "ASA_ZSA": 0.2,
    }),
    ("3gpp-umi", "o2i"): _URBAN_O2I,
    ("3gpp-uma", "los"): _Column(2.5, 3, (5, 11, 7), (37, 12, 30, 18, 15, 15, 15), {
        "SF_DS": -0.4, "SF_ASD": -0.5, "SF_ASA": -0.5, "SF_ZSA": -0.8, "K_DS": -0.4, "K_ASA": -0.2,
        "DS_ASD": 0.4, "DS_ASA": 0.8, "DS_ZSD": -0.2, "ASD_ZSD": 0.5, "ASA_ZSD": -0.3, "ASA_ZSA": 0.4,
    }),
    ("3gpp-uma", "nlos"): _Column(2.3, 3, (2, 15, 7), (50, None, 40, 50, 50, 50, 50), {
        "SF_DS": -0.4, "SF_ASD": -0.6, "SF_ZSA": -0.4, "DS_ASD": 0.4, "DS_ASA": 0.6, "DS_ZSD": -0.5,
        "ASD_ASA": 0.4, "ASD_ZSD": 0.5, "ASD_ZSA": -0.1,
    }),
    ("3gpp-uma", "o2i"): _URBAN_O2I,
    ("3gpp-rma", "los"): _Column(3.8, 3, (2, 3, 3), (37, 40, 50, 25, 35, 15, 15), {
        "SF_DS": -0.5, "SF_ZSD": 0.01, "SF_ZSA": -0.17, "K_ZSA": -0.02, "DS_ZSD": -0.05, "DS_ZSA": 0.27,
        "ASD_ZSD": 0.73, "ASD_ZSA": -0.14, "ASA_ZSD": -0.2, "ASA_ZSA": 0.24, "ZSD_ZSA": -0.07,
    }),
    ("3gpp-rma", "nlos"): _Column(1.7, 3, (2, 3, 3), (120, None, 36, 30, 40, 50, 50), {
        "SF_DS": -0.5, "SF_ASD": 0.6, "SF_ZSD": -0.04, "SF_ZSA": -0.25, "DS_ASD": -0.4, "DS_ZSD": -0.1,
        "DS_ZSA": -0.4, "ASD_ZSD": 0.42, "ASD_ZSA": -0.27, "ASA_ZSD": -0.18, "ASA_ZSA": 0.26,
        "ZSD_ZSA": -0.27,
    }),
}
# fmt: on
_O2I_VALUES: dict[str, Any] = {
    "log_delay_spread_s": Normal(-6.62, 0.32),
    "log_aod_azimuth_spread_deg": Normal(1.25, 0.42),
    "log_aoa_azimuth_spread_deg": Normal(1.76, 0.16),
    "log_aoa_zenith_spread_deg": Normal(1.01, 0.43),
    "k_factor_db": None,
    "xpr_db": Normal(9.0, 5.0),
    "clusters": 12,
    "cluster_delay_spread_ns": 11.0,
    "shadow_sigma_db": 7.0,
}
_STANDS_ON = {"measured28-inh-office": "3gpp-inh-office"}
"""As in that paper, what was not measured is the standard's."""


def channel_parameters(
    scenario: str,
    state: str,
    frequency_hz: float,
    distance_m: float = 100.0,
    *,
    tx_height_m: float | None = None,
    rx_height_m: float | None = None,
) -> ChannelParameters:
    """As `large_scale_parameters`, with the rest of the table.

    `state` is "los" or "nlos", or for a receiver indoors in UMi and UMa "o2i-los" or "o2i-nlos".
    """
    name = tidy_name(scenario)
    is_los = state in ("los", "o2i-los")
    heights = {"tx_height_m": tx_height_m, "rx_height_m": rx_height_m}
    own = large_scale_parameters(name, is_los, frequency_hz, distance_m, **heights)
    standard = _STANDS_ON.get(name, name)
    column = _COLUMNS.get((standard, state[:3] if state in STATES[2:] else state))
    if column is None or state not in STATES:
        raise InputError(
            f'{name} has no table for the state "{state}". Use los or nlos, or in UMi and UMa o2i-los or o2i-nlos.'
        )
    values = dict(vars(own))
    if own.xpr_db is None:
        values["xpr_db"] = large_scale_parameters(standard, is_los, frequency_hz).xpr_db
    if own.cluster_delay_spread_ns is None:
        values["cluster_delay_spread_ns"] = _cluster_delay_spread_ns(standard, is_los, frequency_hz)
    if not is_los:
        rx_m = path_loss_model(f"{name}-los").rx_height_m if rx_height_m is None else rx_height_m
        values["aod_zenith_offset_deg"] = _zenith_offset_deg(standard, frequency_hz, distance_m, rx_m)
    if state.startswith("o2i"):
        values |= _O2I_VALUES
    distances_m = {
        variable: float(each) for variable, each in zip(VARIABLES, column.distances_m, strict=True) if each
    }
    return ChannelParameters(
        **values,
        delay_scaling=column.delay_scaling,
        cluster_shadow_db=column.cluster_shadow_db,
        cluster_aod_azimuth_spread_deg=column.cluster_spreads_deg[0],
        cluster_aoa_azimuth_spread_deg=column.cluster_spreads_deg[1],
        cluster_aoa_zenith_spread_deg=column.cluster_spreads_deg[2],
        correlations=dict.fromkeys(PAIRS, 0.0) | column.correlations,
        correlation_distances_m=distances_m,
    )


def _cluster_delay_spread_ns(name: str, is_los: bool, frequency_hz: float) -> float:
    if name == "3gpp-umi":
        return 5.0 if is_los else 11.0
    if name == "3gpp-uma":
        return max(0.25, 6.5622 - 3.4084 * _uma_band(frequency_hz))
    return _USUAL_CLUSTER_DELAY_SPREAD_NS


def _zenith_offset_deg(name: str, frequency_hz: float, distance_m: float, rx_height_m: float) -> float:
    """Out of sight, rays leave above the straight line, towards the roofs."""
    if name == "3gpp-umi":
        return -(10 ** (3.3 - 1.5 * log10(max(10, distance_m))))
    if name == "3gpp-uma":
        band = _uma_band(frequency_hz)
        exponent = (0.208 * band - 0.782) * log10(max(25, distance_m)) + 2.03 - 0.13 * band
        return 7.66 * band - 5.96 - 10 ** (exponent - 0.07 * (rx_height_m - 1.5))
    if name == "3gpp-rma":
        return degrees(atan2(35 - 3.5, distance_m) - atan2(35 - 1.5, distance_m))
    return 0.0


def _uma_band(frequency_hz: float) -> float:
    return log10(max(frequency_hz / 1e9, 6))
