"""Pictures of where, and by how much, one set of losses differs from another."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from raymap.arrays import FloatArray
from raymap.report.plan import Plan, add_colour_bar, add_panels, draw_plan, set_title
from raymap.site.points import Points

_MOST_DOTS = 3000
_FEW_SPOTS = 400
_POINTS_PER_CELL, _MOST_CELLS = 10, 4000


def error_maps(
    plan: Plan, panels: Mapping[str, tuple[FloatArray, FloatArray, FloatArray | None]], label: str
) -> Figure:
    """By title: points, the errors there in dB, and transmitters to show. All share one scale."""
    figure = Figure()
    sizes_db = np.abs(np.concatenate([errors_db for _, errors_db, _ in panels.values()]))
    limit_db = float(
        np.clip(5 * np.ceil(np.quantile(np.r_[0.0, sizes_db[np.isfinite(sizes_db)]], 0.9) / 5), 5, 40)
    )
    for axes, (title, (points, errors_db, tx)) in zip(
        add_panels(figure, plan, len(panels)), panels.items(), strict=True
    ):
        axes.set_facecolor("#d9dde1")
        known = np.isfinite(errors_db)
        drawn = _draw_means(axes, plan, points[known, :2], errors_db[known], limit_db)
        draw_plan(axes, plan, None if tx is None else Points(tx, [""] * len(tx)))
        add_colour_bar(axes, drawn, label, extend="both")
        set_title(axes, title)
    return figure


def _draw_means(axes: Axes, plan: Plan, spots: FloatArray, errors_db: FloatArray, limit_db: float) -> object:
    """A dot for each of a few spots, and cells for many."""
    distinct, spot_of = np.unique(spots, axis=0, return_inverse=True)
    if len(distinct) <= _FEW_SPOTS:
        means_db = np.bincount(spot_of, errors_db) / np.bincount(spot_of)
        return axes.scatter(
            distinct[:, 0],
            distinct[:, 1],
            c=means_db,
            s=70,
            cmap="RdBu_r",
            vmin=-limit_db,
            vmax=limit_db,
            edgecolors="#56626f",
            lw=0.4,
        )
    steps_m = [np.diff(np.unique(axis)) for axis in distinct.T]
    if sum(map(len, steps_m)) < len(distinct) / 2:  # They are a grid.
        step_m = float(np.median(np.concatenate(steps_m)))
    else:
        step_m = np.sqrt(np.ptp(distinct, axis=0).prod() / min(len(distinct) / _POINTS_PER_CELL, _MOST_CELLS))
    step_m = max(step_m, (plan.area[2] - plan.area[0]) / 400)
    edges = [np.arange(axis.min() - step_m / 2, axis.max() + step_m, step_m) for axis in distinct.T]
    totals, counts = (np.histogramdd(spots, edges, weights=weights)[0].T for weights in (errors_db, None))
    means_db = np.where(counts > 0, totals / np.maximum(counts, 1), np.nan)
    return axes.pcolormesh(*edges, means_db, cmap="RdBu_r", vmin=-limit_db, vmax=limit_db)


def draw_dots(axes: Axes, x: FloatArray, y: FloatArray, ink: str, label: str | None = None) -> None:
    """Thinned out evenly if there are many."""
    shown = slice(None, None, max(len(x) // _MOST_DOTS, 1))
    size, alpha = (5, 0.35) if len(x) > 300 else (14, 0.7)
    axes.scatter(
        np.asarray(x)[shown], np.asarray(y)[shown], size, ink, alpha=alpha, linewidths=0, label=label
    )
