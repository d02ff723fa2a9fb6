"""Draws the pictures in docs/images: python tools/draw_figures.py"""

import sys
from pathlib import Path

import numpy as np
import shapely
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


def search():
    """A screen, a wall that reflects, and two receivers. The wall is the line y = 0."""
    source = np.array([2.0, 3.0])
    image = source * (1, -1)
    screen = np.array([(3.6, 1.8), (4.4, 1.8)])
    wall_ends = np.array([(0.0, 0.0), (10.0, 0.0)])
    shadow = source + (screen - source) * source[1] / (source[1] - screen[0, 1])
    windows = [(wall_ends[0], shadow[0]), (shadow[1], wall_ends[1])]
    room = shapely.box(-0.5, 0, 13, 4.5)

    figure = Figure(figsize=(12, 3.1), layout="constrained")
    titles = "1. See what is lit", "2. Reflect: a beam from the image", "3. Trace back, and test each leg"
    lit, reflected, traced = panels = figure.subplots(1, 3)
    for axes, title in zip(panels, titles, strict=True):
        axes.plot(*wall_ends.T, color="0.2", linewidth=2)
        axes.plot(*screen.T, color="0.2", linewidth=4)
        for window in windows:
            axes.plot(*np.transpose(window), color="#e69f00", linewidth=4, solid_capstyle="butt")
        axes.plot(*source, "^", color="#d55e00", markersize=9, zorder=5)
        axes.text(*(source + 0.3), "transmitter")
        axes.set(xlim=(-0.5, 13), ylim=(-3.6, 4.5), aspect=1)
        axes.set_title(title, loc="left", fontsize=11)
        axes.axis("off")

    lit.fill(*np.transpose([source, *wall_ends]), color="#e69f00", alpha=0.2, linewidth=0)
    lit.fill(*np.transpose([*screen, *shadow[::-1]]), color="white", linewidth=0)
    lit.text(4.6, 1.9, "opaque facet")
    for window in windows:
        lit.text(np.mean(window, axis=0)[0], -0.8, "window", ha="center")
        reflected.plot(*np.transpose([window[0], image, window[1]]), ":", color="0.5", linewidth=1)
        beam = shapely.Polygon([image, *(image + 5 * (np.array(window) - image))]) & room
        for axes, alpha in ((reflected, 0.25), (traced, 0.1)):
            axes.fill(*beam.exterior.xy, color="#0072b2", alpha=alpha, linewidth=0)
    for axes in (reflected, traced):
        axes.plot(*image, "^", color="#d55e00", markerfacecolor="white", markersize=9, zorder=5)
        axes.text(image[0] + 0.6, image[1] - 0.3, "image")

    for receiver, name, colour in (((7.4, 2.3), "found", "#009e73"), ((4.5, 3.0), "blocked", "0.45")):
        bounce = image + (receiver - image) * image[1] / (image[1] - receiver[1])
        traced.plot(*np.transpose([image, bounce]), ":", color=colour, linewidth=1)
        traced.plot(*np.transpose([source, bounce, receiver]), color=colour)
        traced.plot(*receiver, "o", color=colour)
        traced.text(receiver[0] + 0.3, receiver[1] - 0.45, name, color=colour)
    return figure


def sounding() -> Figure:
    """A simulated horn in the office, with one path that the map does not have."""
    sys.path.insert(0, str(IMAGES.parents[1] / "tests"))
    from sounders import HORN, horn_recording

    rx = 30, 9, 1.5
    paths = raymap.predict("office", None, 28e9, rx=rx, reflections=2, paths=True).paths
    paths.loc[len(paths), ["delay_ns", "aoa_azimuth_deg", "aoa_zenith_deg", "gain_db", "phase_deg"]] = (
        48,
        60,
        91,
        -89,
        0,
    )
    return raymap.sage(horn_recording(paths, 45), HORN, site="office", rx=rx, reflections=2).plot()


if __name__ == "__main__":
    IMAGES.mkdir(exist_ok=True)
    search().savefig(IMAGES / "search.png", dpi=110)
    sounding().savefig(IMAGES / "sounding.png", dpi=90)
    blocker_fade().savefig(IMAGES / "blocker.png", dpi=110)
    raymap.predict("office", frequency_hz=28e9, grid=0.1).plot().savefig(IMAGES / "office.png", dpi=130)
