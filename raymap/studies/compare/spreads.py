"""Log-normal fits of a table of links, beside a published table of large-scale parameters."""

import numpy as np
import pandas as pd

from raymap.channel.links import WIDEST_RATIO_DB
from raymap.errors import InputError
from raymap.models.large_scale import Normal, large_scale_parameters
from raymap.studies.compare.statistics import STATISTICS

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
        for column, statistic in STATISTICS.items():
            if column not in own:
                continue
            name = statistic.published
            values = own[column].dropna().to_numpy(float)
            is_known = np.abs(values) < WIDEST_RATIO_DB if column.endswith("_db") else values > 0
            values = statistic.to_normal(values[is_known])
            published = getattr(model, name, None)
            rows.append(
                (
                    frequency_ghz,
                    "los" if los else "nlos",
                    column if statistic.scale is None else name,
                    len(values),
                    values.mean() if len(values) else np.nan,
                    values.std(ddof=1) if len(values) > 1 else np.nan,
                    *(published if isinstance(published, Normal) else (published or np.nan, np.nan)),
                )
            )
    return pd.DataFrame(rows, columns=_COLUMNS)
