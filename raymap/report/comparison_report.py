"""A site beside the published models, in pictures and tables."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from raymap.arrays import FloatArray
from raymap.fitting import PathLossFit
from raymap.models.scenarios import Scenario
from raymap.report import fit_report, los_report
from raymap.report.charts import colour, style_axes
from raymap.report.distributions import WholeChannels, add_whole_channels
from raymap.report.errors import draw_dots, error_maps
from raymap.report.los_report import Candidate
from raymap.report.page import Page
from raymap.report.plan import INK, Plan

_MOST_MAPPED_BANDS = 4


class Findings(NamedTuple):
    scenario: Scenario
    facts: Mapping[str, str]
    max_loss_db: float
    links: pd.DataFrame
    fits: Mapping[str, Mapping[str, PathLossFit]]
    saved: Mapping[str, PathLossFit]
    bands: pd.DataFrame
    models: pd.DataFrame
    statistics: pd.DataFrame
    los_curve: pd.DataFrame
    los_ranking: Sequence[Candidate]
    example_tx: FloatArray
    example_links: pd.DataFrame
    whole_channels: WholeChannels | None


def path_loss_figure(findings: Findings) -> Figure:
    bands = list(findings.links.groupby("frequency_ghz"))
    columns = min(len(bands), 2)
    rows = -(-len(bands) // columns)
    height_in = 0.9 + 3.3 * rows
    figure = Figure(figsize=(9, height_in))
    # Fixed margins spare the second pass of a layout engine, over thousands of dots.
    figure.subplots_adjust(0.075, 0.55 / height_in, 0.98, 1 - 0.3 / height_in, wspace=0.18, hspace=0.26)
    panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for axes, (ghz, links) in zip(panels, bands, strict=False):
        for index, state in enumerate(("los", "nlos")):
            own = links[links["los"] == (state == "los")].sort_values("distance_m")
            draw_dots(
                axes, own["distance_m"], own["path_loss_db"].fillna(findings.max_loss_db), colour(index)
            )
            name = getattr(findings.scenario, state).name
            axes.plot(
                own["distance_m"], own["model_db"], color=("#003d61", "#7a2e00")[index], lw=2, label=name
            )
            if state in findings.saved and len(own):
                fitted_db = findings.saved[state].predict(own["distance_m"], ghz * 1e9)
                axes.plot(
                    own["distance_m"], fitted_db, "--", color=INK, lw=1.2, label="the site's fits" * index
                )
        axes.set_title(f"{ghz:g} GHz", fontsize=10)
        axes.tick_params(labelbottom=True, labelleft=True)
        style_axes(axes, "Distance (m)", "Path loss (dB)")
    for axes in panels[len(bands) :]:
        axes.remove()
    panels[0].legend(frameon=False, fontsize="small", loc="upper left")
    return figure


def _pair(table: pd.DataFrame, name: str, decimals: int) -> list[str]:
    """The map's value, and the model's in brackets."""
    own, model = (
        [f"{value:.{decimals}f}" if np.isfinite(value) else "-" for value in table[column]]
        for column in (name, f"model_{name}")
    )
    return [f"{one}\N{NO-BREAK SPACE}({other})" for one, other in zip(own, model, strict=True)]


def _band_table(bands: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "State": bands["state"].str.upper(),
            "GHz": bands["frequency_ghz"],
            "Links": bands["links"],
            "Lost (%)": (100 * bands["lost_share"]).round(1),
            "CI exponent": _pair(bands, "n", 2),
            "Slope": _pair(bands, "slope", 2),
            "Shadowing (dB)": _pair(bands, "sigma_db", 1),
            "Its correlation distance (m)": _pair(bands, "correlation_m", 1),
            "Bias (dB)": bands["bias_db"].round(1),
            "RMSE (dB)": bands["rmse_db"].round(1),
        }
    )


def _model_table(models: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Model": models["model"],
            "GHz": [
                "all" if row.in_all_bands else "/".join(f"{ghz:g}" for ghz in row.frequencies_ghz)
                for row in models.itertuples()
            ],
            **{
                name: models[name].round(1 if name == "beta" else 2)
                for name in ("n", "alpha", "beta", "gamma")
            },
            "Its deviation (dB)": models["model_sigma_db"].round(1),
            "Bias (dB)": models["bias_db"].round(1),
            "RMSE (dB)": models["rmse_db"].round(1),
        }
    ).dropna(axis=1, how="all")


def _maps_figure(findings: Findings, plan: Plan) -> Figure:
    def errors(links: pd.DataFrame) -> tuple[FloatArray, FloatArray]:
        loss_db = links["path_loss_db"].fillna(findings.max_loss_db)
        return links[["x", "y"]].to_numpy(), (loss_db - links["model_db"]).to_numpy()

    panels: dict[str, tuple[FloatArray, FloatArray, FloatArray | None]] = {
        f"One transmitter, {ghz:g} GHz": (*errors(links), findings.example_tx)
        for ghz, links in list(findings.example_links.groupby("frequency_ghz"))[:_MOST_MAPPED_BANDS]
    }
    panels["Mean over all transmitters and bands"] = (*errors(findings.links), None)
    return error_maps(plan, panels, "Map minus model (dB)")


def page(findings: Findings, verdict: Sequence[str], plan: Plan) -> Page:
    report = Page("Published models against the map", f"{plan.site.name} and {findings.scenario.name}")
    report.facts(findings.facts).heading(verdict[0]).bullets(verdict[1:])
    lost = f" Lost ones are drawn at {findings.max_loss_db:g} dB."
    report.heading("Path loss").figure(
        path_loss_figure(findings), "Traced links." + lost * bool(findings.links["path_loss_db"].isna().any())
    )
    report.table(_band_table(findings.bands)).paragraph(
        "Brackets hold the scenario's values. Bias is the map's loss minus the model's. The slope and shadowing are "
        'those of a line with a free intercept. A lost link counts as "weaker than the limit" in every fit.'
    )
    for state, fits in findings.fits.items():
        report.heading("Line of sight" if state == "los" else "No line of sight")
        report.paragraph(
            f"The site's own fits; {findings.saved[state].form} is saved as fit-{state}.json. The 95% intervals take "
            "links as independent, so the true ones are wider."
        ).table(fit_report.path_loss_table(fits)[["Form", "Parameters", "Deviation (dB)"]])
        report.paragraph("Each body's model, with the CI and ABG parameters that it comes to on these links.")
        report.table(_model_table(findings.models[findings.models["state"] == state]))
    report.heading("LOS probability").figure(
        los_report.curve_figure(findings.los_curve, findings.los_ranking), "With its 95% interval."
    ).table(los_report.ranking_table(findings.los_ranking))
    if len(statistics := findings.statistics):
        columns = {
            "Statistic": statistics["label"],
            "State": statistics["state"].str.upper(),
            "GHz": statistics["frequency_ghz"],
            "Median": _pair(statistics, "median", 1),
            "Deviation (log10 or dB)": _pair(statistics, "sigma", 2),
        }
        report.heading("Large-scale statistics").table(
            pd.DataFrame(columns).sort_values("Statistic", kind="stable")
        )
        report.paragraph(
            f"Brackets hold the values of {statistics['model'].iloc[0]}. All of a link's paths count."
        )
    if findings.whole_channels is not None:
        add_whole_channels(report, findings.whole_channels)
    return report.heading("Where the model is wrong").figure(
        _maps_figure(findings, plan),
        "Red is where the model promises too much. It is given each link's true LOS state.",
    )
