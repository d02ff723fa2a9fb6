"""Traced links set against published models, as tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from raymap.arrays import FloatArray
from raymap.fitting import PathLossFit, fit_path_loss
from raymap.fitting.shadowing import bias_and_sigma_db, correlation_distance_m
from raymap.formats.results.saved_fit import parameter_names
from raymap.models import large_scale_parameters
from raymap.models.catalogue import scenario_models
from raymap.models.entries import PathLossModel
from raymap.models.forms import free_space
from raymap.models.large_scale import Normal
from raymap.models.scenarios import Scenario
from raymap.positions.scenario_links import beyond_range, peers_of
from raymap.studies.channels.stochastic import table_for
from raymap.studies.compare.heard_links import heard_figures
from raymap.studies.compare.statistics import STATISTICS

LEAST_LINKS = 20

_FORMS = ("ci", "cif", "fi", "abg", "cif_dual", "abg_dual")
_WORTHWHILE_DB = 0.25
_MOST_GAIN_DB = 6.0


def by_state(links: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """The LOS and the NLOS links, where enough have a path."""
    for state in ("los", "nlos"):
        own = links[links["los"] == (state == "los")]
        if own.groupby("frequency_ghz")["path_loss_db"].count().max() >= LEAST_LINKS:
            yield state, own


def model_loss_db(model: PathLossModel, links: pd.DataFrame) -> FloatArray:
    with beyond_range():
        return model(
            links["distance_2d_m"], links["frequency_ghz"] * 1e9, links["tx_height_m"], links["rx_height_m"]
        )


def scenario_loss_db(chosen: Scenario, links: pd.DataFrame) -> FloatArray:
    return np.where(links["los"], model_loss_db(chosen.los, links), model_loss_db(chosen.nlos, links))


def _fit(links: pd.DataFrame, loss_db: Any, form: str, max_loss_db: float | None = None) -> PathLossFit:
    return fit_path_loss(
        links["distance_m"], loss_db, links["frequency_ghz"] * 1e9, form, max_loss_db=max_loss_db
    )


def site_fits(links: pd.DataFrame, max_loss_db: float) -> dict[str, dict[str, PathLossFit]]:
    """By state and form. A line without frequency would mix the bands, so only a single band gets one."""
    forms = [form for form in _FORMS if form != "fi" or links["frequency_ghz"].nunique() == 1]
    return {
        state: {form: _fit(own, own["path_loss_db"], form, max_loss_db) for form in forms}
        for state, own in by_state(links)
    }


def simplest_good_fit(
    fits: dict[str, PathLossFit], links: pd.DataFrame
) -> tuple[PathLossFit, dict[str, float]]:
    """The form to save, and its parameters. Neighbouring links are too alike for an information criterion."""
    complete, nearest = [], (links["distance_m"].min(), links["frequency_ghz"].min() * 1e9)
    for form, fit in fits.items():
        values = {name: fit[name] for name in parameter_names(form)}
        if form == "cif_dual":  # In one band the slopes do not change with frequency.
            values |= {name: float(np.nan_to_num(values[name])) for name in ("b1", "b2")}
        # Far links rule a fit, which may then promise the few near ones more than any wave can give.
        is_sound = form == "ci" or fit.predict(*nearest) > free_space(*nearest) - _MOST_GAIN_DB
        if is_sound and np.isfinite(list(values.values())).all():
            complete.append((fit, values))
    least_db = min(fit["sigma_db"] for fit, _ in complete)
    good = [each for each in complete if each[0]["sigma_db"] <= least_db + _WORTHWHILE_DB]
    return min(good, key=lambda each: each[0].free_parameters)


def band_table(links: pd.DataFrame, chosen: Scenario, max_loss_db: float, is_outdoor: bool) -> pd.DataFrame:
    """For each state and band: the map's exponent and shadowing beside the scenario's."""
    rows = []
    for state, members in by_state(links):
        model = getattr(chosen, state)
        for ghz, own in members.groupby("frequency_ghz"):
            heard = (own["path_loss_db"] < max_loss_db).to_numpy()
            if heard.sum() < LEAST_LINKS:
                continue
            model_db = model_loss_db(model, own)
            ci, line = (_fit(own, own["path_loss_db"], form, max_loss_db) for form in ("ci", "fi"))
            bias_db, sigma_db = bias_and_sigma_db(own["path_loss_db"].to_numpy(), model_db, max_loss_db)
            plan, senders = own[["x", "y"]].to_numpy()[heard], own["tx"].to_numpy()[heard]
            rows.append(
                {
                    "state": state,
                    "frequency_ghz": ghz,
                    "links": len(own),
                    "lost_share": 1 - heard.mean(),
                    "n": ci["n"],
                    "model_n": _fit(own, model_db, "ci")["n"],
                    "slope": line["slope"],
                    "model_slope": _fit(own, model_db, "fi")["slope"],
                    "bias_db": bias_db,
                    "rmse_db": np.hypot(bias_db, sigma_db),
                    "sigma_db": line["sigma_db"],
                    "model_sigma_db": model.sigma_db or np.nan,
                    "correlation_m": correlation_distance_m(plan, line.residuals_db[heard], senders),
                    "model_correlation_m": getattr(chosen.correlation, f"{state}_shadow_m"),
                    **heard_figures(own, model_db, max_loss_db, is_outdoor),
                }
            )
    return pd.DataFrame(rows)


def model_table(links: pd.DataFrame, chosen: Scenario, max_loss_db: float) -> pd.DataFrame:
    """Every body's model for this kind of place, in each band that it was published for. The best come first."""
    rows = []
    for state, members in by_state(links):
        models = [
            model
            for peer in peers_of(chosen.name)
            for model in scenario_models(peer)
            if f"-{state}" in model.name
        ]
        for model in models:
            low_ghz, high_ghz = model.validity.frequency_ghz or (0.0, np.inf)
            own = members[
                members["frequency_ghz"].between(low_ghz, high_ghz) | (model == getattr(chosen, state))
            ]
            if (own["path_loss_db"] < max_loss_db).sum() < LEAST_LINKS:
                continue
            model_db = model_loss_db(model, own)
            bias_db, sigma_db = bias_and_sigma_db(own["path_loss_db"].to_numpy(), model_db, max_loss_db)
            bands_ghz = own["frequency_ghz"].unique().tolist()
            line = _fit(own, model_db, "abg")
            rows.append(
                {
                    "model": model.name,
                    "state": state,
                    "frequencies_ghz": bands_ghz,
                    "in_all_bands": len(bands_ghz) == links["frequency_ghz"].nunique(),
                    "n": _fit(own, model_db, "ci")["n"],
                    **{name: line[name] for name in ("alpha", "beta", "gamma")},
                    "model_sigma_db": model.sigma_db or np.nan,
                    "bias_db": bias_db,
                    "sigma_db": sigma_db,
                    "rmse_db": np.hypot(bias_db, sigma_db),
                }
            )
    order = ["state", "in_all_bands", "rmse_db"]
    return pd.DataFrame(rows).sort_values(order, ascending=[True, False, True], ignore_index=True)


def statistics_table(links: pd.DataFrame, chosen: Scenario) -> pd.DataFrame:
    """Medians in the column's unit, and deviations in log10 or dB. Both bear the zeros of links with one path."""
    source = table_for(chosen.name)
    rows = []
    for state, members in by_state(links):
        for ghz, own in members.groupby("frequency_ghz"):
            distance_m = own["distance_2d_m"].median()
            heights = own[["tx_height_m", "rx_height_m"]].median()
            with beyond_range():
                published = large_scale_parameters(source, state == "los", ghz * 1e9, distance_m, **heights)
            for column, statistic in STATISTICS.items():
                if column not in own or len(values := own[column].dropna()) < LEAST_LINKS:
                    continue
                if not isinstance(normal := getattr(published, statistic.published), Normal):
                    continue
                rows.append(
                    {
                        "statistic": column,
                        "label": statistic.label,
                        "state": state,
                        "frequency_ghz": ghz,
                        "median": values.median(),
                        "model_median": statistic.from_normal(normal.mean),
                        "sigma": statistic.robust_fit(values).sigma,
                        "model_sigma": normal.sigma,
                        "model": source,
                    }
                )
    return pd.DataFrame(rows)
