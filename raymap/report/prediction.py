"""The report of a prediction."""

from concurrent.futures import Future

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from raymap.models.forms import free_space
from raymap.report.best_links import BestLinks
from raymap.report.coverage import Coverage, coverage_figure, few_of
from raymap.report.page import Page
from raymap.report.summary import band_figures, counted, scope_lines
from raymap.report.view.document import View

_MOST_DOTS = 8000
_CURVE_POINTS = 2000
_LIMITS = (
    "A map is not the building. Furniture and people are missing unless you added them, and a wall's real loss can "
    "differ from its table by several dB. Path loss is the local mean, without fast fading."
)


def prediction_page(
    coverage: Coverage,
    picture: Future[bytes],
    rays_picture: Future[bytes] | None,
    view: View,
    method: dict[str, str],
    remarks: list[str],
) -> Page:
    site, transmitters = coverage.plan.site, coverage.transmitters
    several = len(transmitters.positions) > 1
    bands = ", ".join(f"{frequency_hz / 1e9:g}" for frequency_hz in coverage.frequencies_hz)
    counts = f"{counted(len(transmitters.positions), 'transmitter')} and {counted(len(coverage.receivers), 'receiver')}"
    page = Page(f"Coverage of {site.name}", f"{counts} at {bands} GHz")
    page.figure(picture, "Path loss to the best server." if several else "Path loss.").table(
        band_figures(coverage.best)
    )
    for line in scope_lines(coverage.best):
        page.paragraph(line)
    if rays_picture is not None:
        page.figure(rays_picture, "The strongest rays of one link, seen from above.")
    page.heading("In three dimensions").view(
        view, "The site as it was traced, with the path loss in the first band."
    )
    if (links := coverage.best.short_table()) is not None:
        columns = [
            "tx",
            "rx",
            "frequency_ghz",
            "distance_m",
            "los",
            "path_loss_db",
            "rx_power_dbm",
            "n_paths",
            "remainder_share",
        ]
        page.heading("Links").table(
            links[columns].round(
                {"distance_m": 2, "path_loss_db": 1, "rx_power_dbm": 1, "remainder_share": 2}
            )
        )
    else:
        if several:
            page.heading("Best server and SINR")
            page.figure(
                coverage_figure(coverage, ("best_server", "sinr"), [0]),
                "All transmitters send at once, on one channel.",
            )
        page.heading("Line of sight")
        page.figure(
            coverage_figure(coverage, ("los",), [0]),
            "Where no wall, slab or building cuts the straight line to a transmitter.",
        )
        if (coverage.best.columns["remainder_share"] > 0).any():
            page.heading("Exact paths and the remainder").figure(
                coverage_figure(coverage, ("remainder_share",), [0]),
                "Where the share is high, the power comes by many reflections and by scattering, and is an estimate.",
            )
        page.heading("Distribution").figure(
            _distribution(coverage.best), "Each receiver's best server. The dashed line is free space."
        )

    listed = pd.DataFrame(transmitters.positions, columns=["x (m)", "y (m)", "z (m)"]).round(3)
    listed.insert(0, "Name", coverage.transmitter_names())
    page.heading("Transmitters").table(listed.assign(**{"Power (dBm)": transmitters.powers_dbm}))
    page.heading("Method").facts(method).paragraph(_LIMITS)
    return page.bullets([*remarks, *(f"{note.kind.capitalize()}: {note.text}" for note in site.notes)])


def _distribution(best: BestLinks) -> Figure:
    figure = Figure(figsize=(10, 3.6))
    figure.subplots_adjust(0.07, 0.14, 0.99, 0.91, wspace=0.2)
    by_distance, shares = figure.subplots(1, 2)
    bands = np.flatnonzero((best.server[best.counts] >= 0).any(axis=0)).tolist()
    for band in bands:
        frequency_hz, power_dbm = best.frequencies_hz[band], np.sort(best.served("rx_power_dbm", band))[::-1]
        ranks = np.linspace(0, len(power_dbm) - 1, min(len(power_dbm), _CURVE_POINTS)).round().astype(int)
        shares.plot(
            power_dbm[ranks], 100 * (ranks + 1) / best.counts.sum(), label=f"{frequency_hz / 1e9:g} GHz"
        )
        if band == bands[0]:
            shown = few_of(len(power_dbm), _MOST_DOTS)
            shown = shown[best.served("distance_m", band)[shown] > 0]
            distance_m, loss_db, los = (
                best.served(name, band)[shown] for name in ("distance_m", "path_loss_db", "los")
            )
            for own, label, colour in ((los == 0, "NLOS", "#7f8fa6"), (los == 1, "LOS", "#e69f00")):
                by_distance.plot(distance_m[own], loss_db[own], ".", color=colour, markersize=2, label=label)
            distance_m = np.sort(distance_m)
            by_distance.plot(distance_m, free_space(distance_m, frequency_hz), "k--", linewidth=1)
            by_distance.set_title(f"{frequency_hz / 1e9:g} GHz", loc="left", fontsize=10)
    by_distance.set(xlabel="Distance (m)", ylabel="Path loss (dB)")
    shares.set(xlabel="Received power (dBm)", ylabel="Receivers with at least that (%)", ylim=(0, 101))
    for axes in (by_distance, shares):
        axes.grid(color="#e6eaee")
        axes.spines[["top", "right"]].set_visible(False)
        if bands:
            axes.legend(
                frameon=False,
                markerscale=5,
                fontsize=9,
                loc="upper left" if axes is by_distance else "upper right",
            )
    return figure
