"""The LOS probability of a place, in pictures and words."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from raymap.arrays import BoolArray, FloatArray
from raymap.report.charts import add_legend, colour, draw_curves, style_axes
from raymap.report.page import Page
from raymap.report.plan import INK, Plan, add_panels, draw_plan, set_title

_CURVES_OF_EACH_KIND = 3
_MOST_PLANS = 4


class Candidate(NamedTuple):
    """A fitted form or a published curve."""

    name: str
    is_fitted: bool
    mse: float
    parameters: Mapping[str, float]
    function: Callable[[FloatArray], FloatArray]


def draw_observed(axes: Axes, curve: pd.DataFrame, label: str = "map", ink: str = INK) -> None:
    axes.fill_between(
        curve["distance_m"], curve["ci_low"], curve["ci_high"], color=ink, alpha=0.2, linewidth=0
    )
    axes.plot(curve["distance_m"], curve["p_los"], ".", color=ink, label=label, zorder=3)


def probability_axes() -> tuple[Figure, Axes]:
    figure = Figure(figsize=(9, 4.4), layout="constrained")
    return figure, figure.subplots()


def finish(axes: Axes) -> None:
    style_axes(axes, "2D distance (m)", "LOS probability", log_x=False)
    axes.set(xlim=(0, None), ylim=(-0.02, 1.02))
    add_legend(axes)


def curve_figure(curve: pd.DataFrame, candidates: Sequence[Candidate]) -> Figure:
    """The best few of each kind, without those that repeat another."""
    figure, axes = probability_axes()
    draw_observed(axes, curve)
    distance_m, curves = np.linspace(0, curve["distance_m"].max(), 400), {}
    for is_fitted in (True, False):
        distinct = {round(each.mse, 9): each for each in reversed(candidates) if each.is_fitted == is_fitted}
        for each in list(distinct.values())[::-1][:_CURVES_OF_EACH_KIND]:
            curves[each.name + ", fitted" * is_fitted] = each.function(distance_m)
    draw_curves(axes, distance_m, curves)
    finish(axes)
    return figure


def heights_figure(probability: pd.DataFrame) -> Figure:
    figure, axes = probability_axes()
    for index, (height_m, curve) in enumerate(probability.groupby("rx_height_m")):
        draw_observed(axes, curve, f"receivers at {height_m:g} m", colour(index))
    finish(axes)
    return figure


def parameters_text(parameters: Mapping[str, float]) -> str:
    return ", ".join(f"{name} {float(f'{round(value, 3):.4g}'):.10g}" for name, value in parameters.items())


def ranking_table(candidates: Sequence[Candidate]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Curve": each.name,
            "Parameters": parameters_text(each.parameters) if each.is_fitted else "as published",
            "MSE": float(f"{each.mse:.3g}"),
            "RMS error": round(each.mse**0.5, 3),
        }
        for each in candidates
    )


def _verdicts(candidates: Sequence[Candidate]) -> list[str]:
    best = {each.is_fitted: each for each in reversed(candidates)}
    lines = [f"Best published curve: {best[False].name}, MSE {best[False].mse:.2g}."]
    if fit := best.get(True):
        lines.insert(0, f"Best fit: {fit.name} ({parameters_text(fit.parameters)}), MSE {fit.mse:.2g}.")
    return lines


def summary_lines(facts: Mapping[str, str], candidates: Mapping[float, Sequence[Candidate]]) -> list[str]:
    lines = [f"{facts['Maps']}: {facts['Links']}; transmitters: {facts['Transmitters']}"]
    for height_m, ordered in candidates.items():
        lines += [f"Receivers at {height_m:g} m", *(f"  {line}" for line in _verdicts(ordered))]
    return lines


def page(
    facts: Mapping[str, str],
    probability: pd.DataFrame,
    candidates: Mapping[float, Sequence[Candidate]],
    examples: Sequence[tuple[Plan, FloatArray, FloatArray, BoolArray]],
) -> Page:
    report = Page("LOS probability", facts["Maps"]).facts({key: facts[key] for key in list(facts)[1:]})
    if len(candidates) > 1:
        report.figure(heights_figure(probability), "By the receivers' height, with 95% intervals.")
    for height_m, ordered in candidates.items():
        report.heading(f"Receivers at {height_m:g} m").bullets(_verdicts(ordered))
        report.figure(
            curve_figure(probability[probability["rx_height_m"] == height_m], ordered),
            "The share of links in sight with its 95% interval, the best fits and the best published curves.",
        )
        report.table(ranking_table(ordered))
    report.heading("Method").paragraph(
        "A link is in sight if no wall, slab or building cuts its straight line. Glass and closed doors cut it; "
        "people and furniture do not. For a receiver in a building without a plan, the link ends at the facade. "
        "The intervals allow for links that share a random transmitter, or a part of the map, so more links do not "
        "narrow them without end. MSE is the mean over the points of the squared error in probability."
    )
    for plan, tx, rx, los in examples[:_MOST_PLANS]:
        report.figure(_links_figure(plan, tx, rx, los), "A few of the links. The dots are their receivers.")
    return report


def _links_figure(plan: Plan, tx: FloatArray, rx: FloatArray, los: BoolArray) -> Figure:
    figure = Figure()
    axes, keys = add_panels(figure, plan, 1)[0], []
    for chosen, ink, alpha, label in ((~los, colour(1), 0.3, "blocked"), (los, colour(0), 1.0, "in sight")):
        lines = list(np.stack([tx[chosen, :2], rx[chosen, :2]], axis=1))
        keys.append(axes.add_collection(LineCollection(lines, colors=ink, alpha=alpha, lw=0.8, label=label)))
        axes.scatter(rx[chosen, 0], rx[chosen, 1], s=6, color=ink, zorder=4)
    draw_plan(axes, plan, None, keys)
    set_title(axes, plan.site.name)
    return figure
