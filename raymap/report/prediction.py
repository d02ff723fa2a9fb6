"""The report of a prediction."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from raymap.models.forms import free_space
from raymap.report.coverage import Coverage, coverage_figure
from raymap.report.page import Page
from raymap.report.summary import band_figures, counted

_MOST_LISTED_LINKS = 50
_MOST_DOTS = 8000
_LIMITS = (
    "The paths are exact for this map, but a map is not the building. Furniture, people and rough surfaces are "
    "missing unless you added them, and a wall's real loss can differ from its table by several dB. Path loss is "
    "the local mean, without fast fading."
)


def prediction_page(
    coverage: Coverage,
    links: pd.DataFrame,
    picture: bytes,
    rays_picture: bytes | None,
    method: dict[str, str],
    remarks: list[str],
) -> Page:
    site, transmitters = coverage.plan.site, coverage.transmitters
    several = len(transmitters.positions) > 1
    bands = ", ".join(f"{frequency_hz / 1e9:g}" for frequency_hz in coverage.frequencies_hz)
    counts = f"{counted(len(transmitters.positions), 'transmitter')} and {counted(len(coverage.receivers), 'receiver')}"
    page = Page(f"Coverage of {site.name}", f"{counts} at {bands} GHz")
    page.figure(picture, "Path loss to the best server." if several else "Path loss.").table(
        band_figures(links)
    )
    if rays_picture is not None:
        page.figure(rays_picture, "The strongest rays of one link, seen from above.")
    if len(links) <= _MOST_LISTED_LINKS:
        columns = [
            "tx",
            "rx",
            "frequency_ghz",
            "distance_m",
            "los",
            "path_loss_db",
            "rx_power_dbm",
            "n_paths",
        ]
        page.heading("Links").table(
            links[columns].round({"distance_m": 2, "path_loss_db": 1, "rx_power_dbm": 1})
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
        page.heading("Distribution").figure(
            _distribution(links), "Each receiver's best server. The dashed line is free space."
        )

    listed = pd.DataFrame(transmitters.positions, columns=["x (m)", "y (m)", "z (m)"]).round(3)
    listed.insert(0, "Name", coverage.transmitter_names())
    page.heading("Transmitters").table(listed.assign(**{"Power (dBm)": transmitters.powers_dbm}))
    page.heading("Method").facts(method).paragraph(_LIMITS)
    return page.bullets([*remarks, *(f"{note.kind.capitalize()}: {note.text}" for note in site.notes)])


def _distribution(links: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(10, 3.6))
    figure.subplots_adjust(0.07, 0.14, 0.99, 0.91, wspace=0.2)
    by_distance, shares = figure.subplots(1, 2)
    best, receivers = links[links["is_best_server"] == 1], links["rx"].nunique()
    for index, (frequency_ghz, band) in enumerate(best.groupby("frequency_ghz", sort=False)):
        power_dbm = np.sort(band["rx_power_dbm"])[::-1]
        shares.plot(power_dbm, 100 * np.arange(1, len(band) + 1) / receivers, label=f"{frequency_ghz:g} GHz")
        if index == 0:
            dots = band[band["distance_m"] > 0].sample(frac=min(_MOST_DOTS / len(band), 1.0), random_state=0)
            for los, label, colour in ((0, "NLOS", "#7f8fa6"), (1, "LOS", "#e69f00")):
                own = dots[dots["los"] == los]
                by_distance.plot(
                    own["distance_m"], own["path_loss_db"], ".", color=colour, markersize=2, label=label
                )
            distance_m = np.sort(dots["distance_m"])
            by_distance.plot(distance_m, free_space(distance_m, frequency_ghz * 1e9), "k--", linewidth=1)
            by_distance.set_title(f"{frequency_ghz:g} GHz", loc="left", fontsize=10)
    by_distance.set(xlabel="Distance (m)", ylabel="Path loss (dB)")
    shares.set(xlabel="Received power (dBm)", ylabel="Receivers with at least that (%)", ylim=(0, 101))
    for axes in (by_distance, shares):
        axes.grid(color="#e6eaee")
        axes.spines[["top", "right"]].set_visible(False)
        if len(best):
            axes.legend(
                frameon=False,
                markerscale=5,
                fontsize=9,
                loc="upper left" if axes is by_distance else "upper right",
            )
    return figure
