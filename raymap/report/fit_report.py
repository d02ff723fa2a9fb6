"""Pictures and tables of fitted models."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from raymap.arrays import FloatArray
from raymap.fitting import Estimate, LosFit, PathLossFit
from raymap.fitting.residuals import residuals_by_distance
from raymap.models.forms import free_space
from raymap.report.charts import add_legend, colour, curves_figure, draw_curves, style_axes

_MOST_POINTS = 5000


def describe(name: str, estimate: Estimate) -> str:
    """Such as "n 4.440 (4.342 to 4.538)"."""
    if not estimate.identified:
        return f"{name} not identified"
    decimals = 2 if name.endswith(("_db", "_m", "_ghz", "beta")) else 3
    value, low, high = (f"{number:.{decimals}f}" for number in estimate)
    if name in ("f0_ghz", "h0_m"):
        return f"{name} {value}"
    return f"{name} {value} ({'unbounded' if math.isinf(estimate.high) else f'{low} to {high}'})"


def path_loss_table(fits: Mapping[str, PathLossFit]) -> pd.DataFrame:
    least_aic, least_bic = min(fit.aic for fit in fits.values()), min(fit.bic for fit in fits.values())
    return pd.DataFrame(
        {
            "Form": form,
            "Parameters": _parameters(fit),
            "Deviation (dB)": round(fit["sigma_db"], 2),
            "AIC over best": round(fit.aic - least_aic, 1),
            "BIC over best": round(fit.bic - least_bic, 1),
        }
        for form, fit in fits.items()
    )


def los_table(fits: Mapping[str, LosFit]) -> pd.DataFrame:
    least_bic = min(fit.bic for fit in fits.values())
    return pd.DataFrame(
        {
            "Form": form,
            "Parameters": _parameters(fit),
            "MSE": round(fit.mse, 4),
            "BIC over best": round(fit.bic - least_bic, 1),
        }
        for form, fit in fits.items()
    )


def _parameters(fit: PathLossFit | LosFit) -> str:
    return "; ".join(
        describe(name, estimate) for name, estimate in fit.parameters.items() if name != "sigma_db"
    )


def path_loss_figure(
    links: pd.DataFrame, fits: Mapping[str, PathLossFit], max_loss_db: float | None
) -> Figure:
    """The links with the fitted curves, and below them each fit's mean residual against distance."""
    figure = Figure(figsize=(9, 6), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(2.4, 1))
    commonest_ghz = links.frequency_ghz.mode()[0]
    _draw_links(top, links, commonest_ghz, max_loss_db)
    distance_m: FloatArray = np.geomspace(links.distance_m.min(), links.distance_m.max(), 200)
    height_m = links.tx_height_m.mean() if "cih" in fits else None
    draw_curves(
        top,
        distance_m,
        {form: fit.predict(distance_m, commonest_ghz * 1e9, height_m) for form, fit in fits.items()},
    )
    top.plot(
        distance_m,
        free_space(distance_m, commonest_ghz * 1e9),
        color="#9aa5b1",
        linewidth=1,
        label="free space",
    )
    bottom.axhline(0, color="#56626f", linewidth=0.8)
    for index, fit in enumerate(fits.values()):
        binned = residuals_by_distance(links.distance_m.to_numpy(), fit.residuals_db)
        bottom.errorbar(
            binned["distance_m"],
            binned["residual_db"],
            1.96 * binned["standard_error_db"],
            color=colour(index),
            fmt=".-",
            linewidth=1,
            elinewidth=0.6,
        )
    style_axes(top, "", "Path loss (dB)")
    style_axes(bottom, "Distance (m)", "Mean residual (dB)")
    add_legend(top)
    return figure


def _draw_links(axes: Axes, links: pd.DataFrame, band_ghz: float, max_loss_db: float | None) -> None:
    shown = links.sample(_MOST_POINTS, random_state=0) if len(links) > _MOST_POINTS else links
    weak, at_band = shown.path_loss_db.isna(), shown.frequency_ghz == band_ghz
    for chosen, marker, shade, label in (
        (~weak & ~at_band, "o", "#cdbba5", "links, other bands"),
        (~weak & at_band, "o", "#56626f", f"links, {band_ghz:g} GHz"),
        (weak, "^", "#8b1a1a", "weaker than this"),
    ):
        if chosen.any():
            loss_db = shown.path_loss_db[chosen].fillna(max_loss_db or 0)
            axes.scatter(
                shown.distance_m[chosen], loss_db, 10, shade, marker=marker, alpha=0.5, lw=0, label=label
            )


def los_figure(fits: Mapping[str, LosFit]) -> Figure:
    observed = next(iter(fits.values())).observed
    distance_m = np.linspace(0, observed.distance_m.max(), 400)
    curves = {form: fit.predict(distance_m) for form, fit in fits.items()}
    figure = curves_figure(distance_m, curves, "Distance (m)", "LOS probability", log_x=False)
    figure.axes[0].scatter(
        observed.distance_m, observed.share, s=12, color="#56626f", label="observed", zorder=3
    )
    add_legend(figure.axes[0])
    return figure
