"""Draws the pictures in docs/images: python tools/draw_figures.py"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import raymap

IMAGES = Path(__file__).parent.parent / "docs" / "images"


def blocker_fade():
    def loss_db(*blockers):
        site = raymap.Site().add(*blockers)
        return raymap.predict(site, (0, 0, 1.2), 60e9, rx=(8, 0, 1.2)).links.path_loss_db[0]

    aside_m = np.linspace(-0.8, 0.8, 161)
    figure = Figure(figsize=(6.4, 3), layout="constrained")
    axes = figure.add_subplot(xlabel="The person's distance from the line (m)", ylabel="Change in power (dB)")
    axes.plot(aside_m, loss_db() - np.array([loss_db(raymap.Blocker.person(3, y)) for y in aside_m]))
    axes.axvspan(-0.15, 0.15, color="0.92", zorder=0)
    axes.set_title("A person crosses an 8 m link at 60 GHz, 3 m from one end", loc="left", fontsize=10)
    axes.spines[["top", "right"]].set_visible(False)
    return figure


if __name__ == "__main__":
    IMAGES.mkdir(exist_ok=True)
    blocker_fade().savefig(IMAGES / "blocker.png", dpi=110)
    raymap.predict("office", frequency_hz=28e9, grid=0.1).plot().savefig(IMAGES / "office.png", dpi=130)
