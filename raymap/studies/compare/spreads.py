"""Log-normal fits of a table of links, beside a published table of large-scale parameters."""

import numpy as np
import pandas as pd

from raymap.channel.links import WIDEST_RATIO_DB
from raymap.errors import InputError
from raymap.models.large_scale import Normal, large_scale_parameters

_PARAMETERS = {
    "delay_spread_ns": "log_delay_spread_s",
    "aod_azimuth_spread_deg": "log_aod_azimuth_spread_deg",
    "aoa_azimuth_spread_deg": "log_aoa_azimuth_spread_deg",
    "aod_zenith_spread_deg": "log_aod_zenith_spread_deg",
    "aoa_zenith_spread_deg": "log_aoa_zenith_spread_deg",
    "k_factor_db": "k_factor_db",
    "k_factor_moment_db": "k_factor_db",
    "xpr_db": "xpr_db",
    "n_clusters": "clusters",
    "cluster_delay_spread_ns": "cluster_delay_spread_ns",
}
"""Each column's name in the published tables."""
_COLUMNS = ["frequency_ghz", "group", "parameter", "n", "mean", "sigma", "model_mean", "model_sigma"]


def fit_spreads(links: pd.DataFrame, scenario: str | None = None) -> pd.DataFrame:
    """The mean and deviation of each statistic, by frequency and for `los` and `nlos`.

    Spreads are fitted as log10 of seconds or degrees. A link with one path has no spread or K-factor, and is left
    out. With a scenario such as "3gpp-umi", its values at the links' median distance stand beside them.
    """
    if missing := {"frequency_ghz", "los", "distance_m"} - set(links.columns):
        raise InputError(f"the links have no column {min(missing)}. Give a table from predict or channels.")
    rows = []
    for (frequency_ghz, los), own in links.groupby(["frequency_ghz", "los"]):
        distance_m = max(float(own["distance_m"].median()), 1.0)
        model = scenario and large_scale_parameters(scenario, bool(los), 1e9 * frequency_ghz, distance_m)
        for column in [name for name in _PARAMETERS if name in own]:
            values, name = own[column].dropna().to_numpy(float), _PARAMETERS[column]
            if name.startswith("log_"):
                values = np.log10(values[values > 0]) - (9 if column.endswith("_ns") else 0)
            else:
                values = values[np.abs(values) < WIDEST_RATIO_DB if column.endswith("_db") else values > 0]
            published = getattr(model, name, None)
            rows.append(
                (
                    frequency_ghz,
                    "los" if los else "nlos",
                    name if name.startswith("log_") else column,
                    len(values),
                    values.mean() if len(values) else np.nan,
                    values.std(ddof=1) if len(values) > 1 else np.nan,
                    *(published if isinstance(published, Normal) else (published or np.nan, np.nan)),
                )
            )
    return pd.DataFrame(rows, columns=_COLUMNS)
