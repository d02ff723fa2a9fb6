"""Coverage drawn on the plan."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from raymap.arrays import FloatArray, IntArray
from raymap.report.best_links import BestLinks
from raymap.report.page import literal
from raymap.report.plan import INK, Area, Plan, add_colour_bar, add_panels, draw_plan, set_title
from raymap.site.points import Points

_NO_PATH = "#d9dde2"
_WIDEST_RANGE_DB = 90.0
_MOST_PANELS = 6
_MOST_DOTS, _MOST_PIXELS = 100_000, 3000
"""More dots, or more cells along a side, than a picture can show."""


class Layer(NamedTuple):
    title: str
    column: str
    unit: str = ""
    colours: str = ""


LAYERS = {
    "path_loss": Layer("Path loss", "path_loss_db", "dB", "viridis_r"),
    "power": Layer("Received power", "rx_power_dbm", "dBm", "viridis"),
    "los": Layer("Line of sight", "los"),
    "delay_spread": Layer("Delay spread", "delay_spread_ns", "ns", "magma_r"),
    "best_server": Layer("Best server", "is_best_server"),
    "sinr": Layer("SINR", "sinr_db", "dB", "cividis"),
    "remainder_share": Layer("Remainder's share of the power", "remainder_share", "", "magma_r"),
    "best_beam": Layer("Best beam", "tx_beam_azimuth_deg", "deg", "hsv"),
}


@dataclass(frozen=True)
class Coverage:
    plan: Plan
    transmitters: Points
    receivers: FloatArray
    best: BestLinks
    grid: tuple[Area, tuple[int, int]] | None
    """The area, and the rows and columns of its cells."""

    @property
    def frequencies_hz(self) -> list[float]:
        return self.best.frequencies_hz

    def of_best_server(self, column: str, band: int) -> FloatArray:
        return self.best.columns[column][:, band]

    def transmitter_names(self) -> list[str]:
        return self.transmitters.names or [str(index) for index in range(len(self.transmitters.positions))]


def coverage_figure(
    coverage: Coverage, layers: tuple[str, ...] = ("path_loss",), bands: list[int] | None = None
) -> Figure:
    """A panel for each layer and band, one below the other."""
    bands = list(range(len(coverage.frequencies_hz)))[:_MOST_PANELS] if bands is None else bands
    panels = [(layer, band) for layer in layers for band in bands]
    figure = Figure()
    for axes, (layer, band) in zip(add_panels(figure, coverage.plan, len(panels)), panels, strict=True):
        draw_layer(axes, coverage, layer, band)
    return figure


def draw_layer(axes: Axes, coverage: Coverage, name: str, band: int) -> None:
    layer, keys = LAYERS[name], []
    title = f"{coverage.plan.site.name[:40]}: {layer.title if layer.title.isupper() else layer.title.lower()}"
    if name == "los":
        values = coverage.best.sees_any.astype(float)
        _draw_classes(axes, coverage, values, ["NLOS", "LOS"], ["#7f8fa6", "#ffe680"])
    elif name == "best_server":
        server, names = coverage.best.server[:, band], coverage.transmitter_names()
        values = np.where(server >= 0, server, np.nan)
        palette = colormaps["tab10" if len(names) <= 10 else "tab20"]
        _draw_classes(
            axes, coverage, values, names, [palette(index % palette.N) for index in range(len(names))]
        )
    elif name == "best_beam":
        values = coverage.of_best_server(layer.column, band)
        painted = _paint(axes, coverage, values, colormaps[layer.colours], Normalize(-180, 180))
        add_colour_bar(axes, painted, "Azimuth of the beam (deg)").set_ticks(range(-180, 181, 90))
    elif name == "remainder_share":
        values = coverage.of_best_server(layer.column, band)
        add_colour_bar(
            axes, _paint(axes, coverage, values, colormaps[layer.colours], Normalize(0, 1)), "Share"
        )
    else:
        values = coverage.of_best_server(layer.column, band)
        _draw_scalar(axes, coverage, values, layer)
    if np.isnan(values).any():
        keys.append(Patch(facecolor=_NO_PATH, label="no path"))
    draw_plan(axes, coverage.plan, coverage.transmitters, keys)
    set_title(axes, title if name == "los" else f"{title} at {coverage.frequencies_hz[band] / 1e9:g} GHz")


def few_of(count: int, most: int) -> IntArray:
    """The indices of a sample, in order, which is the same on every run."""
    return np.sort(np.random.default_rng(0).choice(count, min(count, most), replace=False))


def thinned(cells: np.ndarray, most: int) -> np.ndarray:
    """Evenly fewer of a grid's cells, with at most so many along a side."""
    counts = np.minimum(cells.shape, most)
    middles = [
        ((np.arange(few) + 0.5) * all_ / few).astype(int)
        for few, all_ in zip(counts, cells.shape, strict=True)
    ]
    return cells[np.ix_(*middles)]


def _paint(axes: Axes, coverage: Coverage, values: FloatArray, colours: Any, scale: Normalize) -> Any:
    colours = colours.with_extremes(bad=_NO_PATH)
    if coverage.grid is None:
        size = float(np.clip(20_000 / len(values), 4, 60))
        shown = few_of(len(values), _MOST_DOTS)
        x, y, _ = coverage.receivers[shown].T
        return axes.scatter(
            x,
            y,
            size,
            values[shown],
            cmap=colours,
            norm=scale,
            edgecolors=INK,
            linewidths=size / 120,
            plotnonfinite=True,
            zorder=5,
        )
    (west, south, east, north), shape = coverage.grid
    return axes.imshow(
        thinned(values.reshape(shape), _MOST_PIXELS),
        colours,
        scale,
        origin="lower",
        extent=(west, east, south, north),
        interpolation="nearest",
    )


def _draw_classes(
    axes: Axes, coverage: Coverage, values: FloatArray, names: list[str], colours: list[Any]
) -> None:
    painted = _paint(axes, coverage, values, ListedColormap(colours), Normalize(-0.5, len(names) - 0.5))
    shown = range(0, len(names), len(names) // 25 + 1)
    add_colour_bar(axes, painted, "").set_ticks(
        list(shown), labels=[literal(names[index][:12]) for index in shown]
    )


def scale_of(values: FloatArray, layer: Layer) -> Normalize:
    known = values[np.isfinite(values)]
    low, high = np.percentile(known, (0.2, 98)) if len(known) else (0.0, 1.0)
    # A few very weak spots must not use up the colours.
    if layer.column == "path_loss_db":
        high = min(high, low + _WIDEST_RANGE_DB)
    elif layer.unit.startswith("dB"):
        low, high = np.percentile(known, (2, 99.8)) if len(known) else (low, high)
        low = max(low, high - _WIDEST_RANGE_DB)
    return Normalize(5 * np.floor(low / 5), 5 * np.floor(high / 5) + 5)


def _draw_scalar(axes: Axes, coverage: Coverage, values: FloatArray, layer: Layer) -> None:
    scale = scale_of(values, layer)
    shares = scale(values[np.isfinite(values)])
    painted = _paint(axes, coverage, values, colormaps[layer.colours], scale)
    extend = ("neither", "min", "max", "both")[int((shares < 0).any()) + 2 * int((shares > 1).any())]
    add_colour_bar(axes, painted, f"{layer.title} ({layer.unit})", extend=extend)
