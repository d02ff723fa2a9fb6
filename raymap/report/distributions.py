"""Whole channels on a map beside those of stochastic models, as distributions."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator

from raymap.report.charts import colour, style_axes
from raymap.report.page import Page
from raymap.report.plan import INK

_SOURCES: dict[str, tuple[str, Any, float]] = {
    "map": ("The map", "-", 2.0),
    "model": ("The model", "--", 1.3),
    "site": ("The site's table", ":", 1.5),
}
_COLUMNS = 4


class WholeChannels(NamedTuple):
    links: pd.DataFrame
    """A row for each link, band and `source`."""
    quantiles: pd.DataFrame
    labels: Mapping[str, str]
    caption: str


def distributions_figure(links: pd.DataFrame, labels: Mapping[str, str]) -> Figure:
    """For one band."""
    rows = -(-len(labels) // _COLUMNS)
    figure = Figure(figsize=(10, 0.5 + 2.6 * rows), layout="constrained")
    panels = figure.subplots(rows, _COLUMNS, sharey=True).ravel()
    for place, (axes, (column, label)) in enumerate(zip(panels, labels.items(), strict=False)):
        shown = links[links["los"] == 1] if column == "k_factor_db" else links
        is_spread = "spread" in column
        shown = shown[shown[column] > 0] if is_spread else shown.dropna(subset=column)
        for (source, los), own in shown.groupby(["source", "los"]):
            _, dash, width = _SOURCES[source]
            axes.ecdf(own[column], color=colour(1 - los), linestyle=dash, linewidth=width)
        if len(shown) and np.ptp(span := shown[column].quantile([0.005, 0.995]).to_numpy()):
            axes.set_xlim(*span)
        style_axes(axes, label, "" if place % _COLUMNS else "Share of links", log_x=False)
        if is_spread and len(shown):
            axes.set_xscale("log")
            is_wide = np.ptp(np.log10(axes.get_xlim())) > 2.5
            axes.xaxis.set_major_locator(LogLocator(subs=(1,) if is_wide else (1, 3)))
            axes.xaxis.set_major_formatter("{x:g}")
            axes.tick_params(axis="x", which="minor", labelbottom=False)
        axes.xaxis.label.set_fontsize(9)
    keys = [Line2D([], [], color=colour(index), label=name) for index, name in enumerate(("LOS", "NLOS"))]
    keys += [
        Line2D([], [], color=INK, linestyle=dash, linewidth=width, label=name)
        for source, (name, dash, width) in _SOURCES.items()
        if (links["source"] == source).any()
    ]
    figure.legend(handles=keys, loc="outside upper center", ncols=len(keys), frameon=False)
    return figure


def add_whole_channels(report: Page, whole: WholeChannels) -> None:
    report.heading("Whole channels").paragraph(whole.caption)
    for ghz, links in whole.links.groupby("frequency_ghz"):
        report.figure(distributions_figure(links, whole.labels), f"At {ghz:g} GHz.")
        rows: dict[tuple[str, str], dict[str, object]] = {}
        for each in whole.quantiles[whole.quantiles["frequency_ghz"] == ghz].itertuples():
            start = {
                "Statistic": whole.labels[each.statistic],
                "State": each.state.upper(),
                "Links": each.links,
            }
            row = rows.setdefault((each.statistic, each.state), start)
            row[_SOURCES[each.source][0]] = f"{each.median:.1f} ({each.p10:.1f} to {each.p90:.1f})"
            if each.source != "map":
                row[f"Gap of {_SOURCES[each.source][0].lower()}"] = round(each.gap, 2)
        report.table(pd.DataFrame(rows.values()))
    report.paragraph(
        "Medians, with the 10th and 90th percentiles. A gap is the largest difference in share between a curve and "
        "the map's."
    )
