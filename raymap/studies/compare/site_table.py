"""A site's own table of TR 38.901, fitted to its links."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import ndtri

from raymap.fitting import PathLossFit
from raymap.fitting.shadowing import bias_and_sigma_db, correlation_distance_m
from raymap.models.channel_tables import VARIABLES, ChannelParameters
from raymap.positions.scenario_links import beyond_range
from raymap.stochastic.changes import RANGES, SPREADS, Changes
from raymap.stochastic.model import StochasticModel
from raymap.studies.compare.statistics import STATISTICS
from raymap.studies.compare.tables import LEAST_LINKS, by_state

_SHRINKING = 0.999
"""Of the correlations, so that rounding them cannot make them contradict each other."""
_MOST_PAIRS = 40_000
"""Of links with one transmitter, for a correlation distance."""


def fit_site_table(
    links: pd.DataFrame, fits: Mapping[str, PathLossFit], published: StochasticModel, max_loss_db: float
) -> dict[float, Changes]:
    """By band in Hz, what the links show. Clusters are fitted if some links have their columns."""
    bands: dict[float, Changes] = {}
    for state, members in by_state(links):
        for ghz, own in members.groupby("frequency_ghz"):
            if own["path_loss_db"].count() < LEAST_LINKS:
                continue
            frequency_hz = round(1e9 * ghz, 3)
            with beyond_range():
                usual = published.parameters(state, frequency_hz)
            fitted_db = fits[state].predict(own["distance_m"], frequency_hz)
            heard = own.assign(shadow_db=fitted_db - own["path_loss_db"]).dropna(subset="shadow_db")
            values = _distributions(heard, state)
            values["shadow_sigma_db"] = bias_and_sigma_db(
                own["path_loss_db"].to_numpy(), fitted_db, max_loss_db
            )[1]
            values |= _clusters(heard, values, usual) | _correlations(heard, state)
            bands.setdefault(frequency_hz, {}).update(
                (f"{state}.{name}", round(float(np.clip(value, *RANGES[name])), 4))
                for name, value in values.items()
                if np.isfinite(value)
            )
    return dict(sorted(bands.items()))


def _distributions(links: pd.DataFrame, state: str) -> Changes:
    values = {}
    for column, statistic in STATISTICS.items():
        if column == "xpr_db" or statistic.published in SPREADS or (column, state) == ("k_factor_db", "los"):
            normal = statistic.robust_fit(links[column].dropna())
            values[f"{statistic.published}.mean"] = normal.mean
            values[f"{statistic.published}.sigma"] = normal.sigma
    return values


def _clusters(links: pd.DataFrame, fitted: Changes, usual: ChannelParameters) -> Changes:
    """A cluster takes the same share of each of the site's spreads as it does of the standard's."""
    values: Changes = {"exact_spreads": 1}
    for column, statistic in STATISTICS.items():
        within = getattr(usual, f"cluster_{column}", None)
        if statistic.published in SPREADS and within is not None:
            wider = fitted[f"{statistic.published}.mean"] - getattr(usual, statistic.published).mean
            values[f"cluster_{column}"] = within * 10**wider
    if "n_clusters" in links and links["n_clusters"].count() >= LEAST_LINKS:
        values["clusters"] = round(links["n_clusters"].median())
        values["cluster_delay_spread_ns"] = links["cluster_delay_spread_ns"].median()
    return values


def _correlations(links: pd.DataFrame, state: str) -> Changes:
    """Between normal scores, which links with one path cannot throw off."""
    columns = {each.variable: column for column, each in STATISTICS.items()} | {"SF": "shadow_db"}
    names = [name for name in VARIABLES if name != "K" or state == "los"]
    ranks = links[[columns[name] for name in names]].round(6).rank().to_numpy()
    scores = np.nan_to_num(ndtri(ranks / (len(links) + 1)))
    scores -= scores.mean(axis=0)
    scores /= np.maximum(scores.std(axis=0), 1e-9)
    matrix = _SHRINKING * scores.T @ scores / len(links)
    values = {
        f"correlations.{names[one]}_{names[other]}": matrix[one, other]
        for one, other in combinations(range(len(names)), 2)
    }
    senders = links["tx"].to_numpy()
    pairs = np.bincount(senders) ** 2 / 2
    some = np.flatnonzero((np.cumsum(pairs) - pairs)[senders] < _MOST_PAIRS)
    plan_m = links[["x", "y"]].to_numpy()[some]
    for name, own in zip(names, scores[some].T, strict=True):
        values[f"correlation_distances_m.{name}"] = correlation_distance_m(plan_m, own, senders[some])
    return values
