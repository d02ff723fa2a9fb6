"""Hills, seen from above: contours, and a shaded picture of the ground."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LightSource
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from raymap.arrays import FloatArray
from raymap.site import Site
from raymap.site.site import LEAST_RELIEF_M
from raymap.site.terrain import terrain_of

_PIXELS = 300
_MOST_CONTOURS = 10
_CONTOUR = "#4a3520"


def draw_contours(axes: Axes, site: Site, area: tuple[float, float, float, float]) -> list[Any]:
    """It gives the entry for the key, if there are hills."""
    if (relief := _relief(site, area)) is None:
        return []
    height_m = relief[2]
    levels_m = MaxNLocator(_MOST_CONTOURS, steps=[1, 2, 5, 10]).tick_values(height_m.min(), height_m.max())
    lines = axes.contour(*relief, levels_m, colors=_CONTOUR, linewidths=0.45, linestyles="-", alpha=0.65)
    lines.set_zorder(0.9)
    for label in axes.clabel(lines, fmt="%g", fontsize=6):
        label.set_zorder(0.9)
    label_text = f"contours, {levels_m[1] - levels_m[0]:g} m apart"
    return [Line2D([], [], color=_CONTOUR, linewidth=0.6, label=label_text)]


def shade_relief(axes: Axes, site: Site, area: tuple[float, float, float, float]) -> None:
    """As lit from the north-west."""
    if (relief := _relief(site, area)) is None:
        return
    x, y, height_m = relief
    light = LightSource(315, 45).hillshade(height_m[::-1], dx=x[1] - x[0], dy=y[1] - y[0])
    extent = (x[0], x[-1], y[0], y[-1])
    axes.imshow(np.ma.array(light, mask=height_m.mask[::-1]), "gray", vmin=-1.0, vmax=1.1, extent=extent)


def _relief(site: Site, area: tuple[float, float, float, float]) -> tuple[FloatArray, FloatArray, Any] | None:
    """x, y and the heights (y, x), masked where there is no ground. None if it is level."""
    terrain = terrain_of(site)
    if terrain is None or np.ptp(terrain.corners[..., 2]) <= LEAST_RELIEF_M:
        return None
    west, south, east, north = area
    x = np.linspace(west, east, _PIXELS)
    y = np.linspace(south, north, _PIXELS)
    plan = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    height_m = np.ma.masked_invalid(terrain.top_m(plan).reshape(_PIXELS, _PIXELS))
    return (x, y, height_m) if height_m.count() and np.ma.ptp(height_m) > LEAST_RELIEF_M else None
