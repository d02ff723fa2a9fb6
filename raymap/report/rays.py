"""One link's rays, drawn on the plan."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize

from raymap.arrays import FloatArray
from raymap.report.coverage import Coverage
from raymap.report.plan import add_colour_bar, draw_plan, set_title

_MOST_RAYS = 25
_RANGE_DB = 40.0


class DrawnRay(NamedTuple):
    points: FloatArray
    """(n, 3), from the transmitter through every hit to the receiver."""
    interactions: str
    gain_db: float


def strongest(rays: list[DrawnRay]) -> list[DrawnRay]:
    """Those that are worth drawing, the weakest first."""
    shown = sorted(rays, key=lambda ray: ray.gain_db)[-_MOST_RAYS:]
    return [ray for ray in shown if ray.gain_db > shown[-1].gain_db - _RANGE_DB]


def gain_scale(shown: list[DrawnRay]) -> Normalize:
    return Normalize(5 * np.floor(shown[0].gain_db / 5), 5 * np.floor(shown[-1].gain_db / 5) + 5)


def draw_rays(
    axes: Axes, coverage: Coverage, sender: int, receiver: FloatArray, rays: list[DrawnRay], band: int
) -> None:
    shown = strongest(rays)
    if shown:
        scale = gain_scale(shown)
        gains_db = np.array([ray.gain_db for ray in shown])
        lines = LineCollection(
            [ray.points[:, :2] for ray in shown],
            array=gains_db,
            cmap="plasma_r",
            norm=scale,
            linewidths=0.6 + 1.8 * scale(gains_db),
            zorder=4,
        )
        add_colour_bar(axes, axes.add_collection(lines, autolim=False), "Path gain (dB)")
    marker = axes.scatter(
        receiver[0],
        receiver[1],
        s=55,
        c="#0a7d3b",
        edgecolors="white",
        zorder=6,
        label="receiver",
        clip_on=False,
    )
    axes.set_facecolor("#f3f5f7")
    draw_plan(axes, coverage.plan, coverage.transmitters, [marker])
    count = (
        f"the {len(shown)} strongest of {len(rays)} paths"
        if len(shown) < len(rays)
        else f"{len(rays) or 'no'} path{'s' * (len(rays) != 1)}"
    )
    set_title(
        axes,
        f"From {coverage.transmitter_names()[sender][:24]}: {count} at {coverage.frequencies_hz[band] / 1e9:g} GHz",
    )
