"""Curves against distance or frequency, drawn alike in every report."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from raymap.arrays import FloatArray
from raymap.report.page import literal

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")  # Okabe and Ito.
_DASHES = ("-", "--", "-.", ":")


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def style_axes(axes: Axes, x_label: str, y_label: str, log_x: bool = True) -> None:
    """Label and tidy axes that already hold their data."""
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e3e7eb")
    axes.set_axisbelow(True)
    if log_x:
        axes.set_xscale("log")
        decades = np.ptp(np.log10(axes.get_xlim()))
        if decades > 0.7:
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 4 else (1,)))
        plain = FuncFormatter(lambda value, _: f"{value:g}")
        axes.xaxis.set_major_formatter(plain)
        axes.xaxis.set_minor_formatter(NullFormatter() if decades > 0.7 else plain)


def draw_curves(axes: Axes, x: FloatArray, curves: Mapping[str, FloatArray]) -> None:
    """Neighbours differ in dash as well as colour, since models often coincide."""
    for index, (label, y) in enumerate(curves.items()):
        axes.plot(x, y, color=colour(index), linestyle=_DASHES[index % len(_DASHES)], label=literal(label))


def add_legend(axes: Axes) -> None:
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small")


def curves_figure(
    x: FloatArray, curves: Mapping[str, FloatArray], x_label: str, y_label: str, log_x: bool
) -> Figure:
    figure = Figure(figsize=(9, max(4.8, 0.2 * len(curves) + 0.6)), layout="constrained")
    axes = figure.subplots()
    draw_curves(axes, x, curves)
    style_axes(axes, x_label, y_label, log_x)
    add_legend(axes)
    return figure
