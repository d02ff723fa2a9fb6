"""The report on a set of channels."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from raymap.channel.channel import Channel
from raymap.report.charts import colour, style_axes
from raymap.report.page import Page, literal

_RANGE_DB = 50.0
_MOST_CURVES = 6
_HEADINGS = {
    "path_loss_db": "Loss (dB)",
    "delay_spread_ns": "Delay spread (ns)",
    "aod_azimuth_spread_deg": "Azimuth spread of departure (deg)",
    "aoa_azimuth_spread_deg": "Azimuth spread of arrival (deg)",
    "aod_zenith_spread_deg": "Zenith spread of departure (deg)",
    "aoa_zenith_spread_deg": "Zenith spread of arrival (deg)",
    "k_factor_db": "K-factor (dB)",
    "xpr_db": "XPR (dB)",
    "n_clusters": "Clusters",
    "capacity_bps_hz": "Capacity (bit/s/Hz)",
    "ergodic_capacity_bps_hz": "Ergodic capacity (bit/s/Hz)",
}


def channel_page(
    name: str, links: pd.DataFrame, example: Channel | None, bandwidth_hz: float, facts: dict[str, str]
) -> Page:
    page = Page(f"Channels in {name}", f"{len(links):,} in all, {(links['n_paths'] > 0).sum():,} with a path")
    page.facts(facts)
    for frequency_ghz, own in links.groupby("frequency_ghz"):
        quantiles = own[list(_HEADINGS)].astype(float).quantile([0.1, 0.5, 0.9]).T.round(1)
        quantiles = quantiles.set_axis(["10%", "Median", "90%"], axis=1).rename(index=_HEADINGS)
        if len(own) == 1:
            quantiles = quantiles[["Median"]].set_axis(["Value"], axis=1)
        page.heading(f"{frequency_ghz:g} GHz").table(quantiles.rename_axis("Statistic").reset_index())
    if links["time_s"].nunique() > 1:
        page.heading("Over time").figure(
            time_figure(links), f"At most the first {_MOST_CURVES} links. Thin lines include the fading."
        )
    if example is not None:
        caption = (
            f"From transmitter {example.tx} to receiver {example.rx} at {example.frequency_hz / 1e9:g} GHz "
            f"and {example.time_s:g} s."
        )
        if random_count := int(example.paths["is_random"].sum()):
            caption += (
                f" {random_count:,} of its {len(example.paths):,} paths are random rays, drawn as rings."
            )
        page.heading("The first channel").figure(channel_figure(example, bandwidth_hz), caption)
    return page


def time_figure(links: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(9, 6), layout="constrained")
    losses, capacities = figure.subplots(2, sharex=True)
    curves = links.groupby(["tx", "rx", "frequency_ghz"], sort=False)
    for index, ((tx, rx, frequency_ghz), own) in zip(range(_MOST_CURVES), curves, strict=False):
        losses.plot(own["time_s"], own["coherent_loss_db"], color=colour(index), linewidth=0.6, alpha=0.5)
        label = literal(f"{tx} to receiver {rx}, {frequency_ghz:g} GHz")
        losses.plot(own["time_s"], own["path_loss_db"], color=colour(index), label=label)
        capacities.plot(own["time_s"], own["capacity_bps_hz"], color=colour(index))
    losses.invert_yaxis()
    losses.legend(frameon=False, fontsize="small")
    style_axes(losses, "", "Loss (dB)", log_x=False)
    style_axes(capacities, "Time (s)", _HEADINGS["capacity_bps_hz"], log_x=False)
    return figure


def channel_figure(channel: Channel, bandwidth_hz: float) -> Figure:
    paths, clusters = channel.paths, channel.clusters()
    top_db = paths["gain_db"].max()
    shown = (paths["gain_db"] > top_db - _RANGE_DB).to_numpy()
    paths = paths[shown]
    greys = np.where(paths["is_random"], "#6b7480", "#c4cad1")
    colours = [colour(each) if each >= 0 else grey for each, grey in zip(clusters[shown], greys, strict=True)]
    sizes = 4 + 90 * ((paths["gain_db"] - top_db) / _RANGE_DB + 1) ** 3

    figure = Figure(figsize=(9, 6.5), layout="constrained")
    panels = figure.subplot_mosaic([["delay", "angles"], ["band", "band"]])
    fills = ["none" if is_random else own for is_random, own in zip(paths["is_random"], colours, strict=True)]
    dots: dict[str, Any] = {"s": sizes, "facecolors": fills, "edgecolors": colours, "linewidths": 0.6}
    panels["delay"].scatter(paths["delay_ns"], paths["gain_db"], **dots)
    style_axes(panels["delay"], "Delay (ns)", "Path gain (dB), by cluster", log_x=False)
    panels["angles"].scatter(paths["aod_azimuth_deg"], paths["aoa_azimuth_deg"], **dots)
    panels["angles"].set(
        xticks=range(-180, 181, 90), yticks=range(-180, 181, 90), xlim=(-190, 190), ylim=(-190, 190)
    )
    style_axes(panels["angles"], "Azimuth of departure (deg)", "Azimuth of arrival (deg)", log_x=False)

    tones = 512
    response = np.abs(channel.frequency_response(bandwidth_hz, tones)) ** 2
    offsets_mhz = (np.arange(tones) - tones // 2) * bandwidth_hz / tones / 1e6
    curves = {"First pair of ports": response[0, 0], "Mean of all pairs": response.mean(axis=(0, 1))}
    for index, (label, power) in enumerate(list(curves.items())[: 1 + (response.size > tones)]):
        panels["band"].plot(
            offsets_mhz, 10 * np.log10(np.maximum(power, 1e-30)), color=colour(index), label=label
        )
    panels["band"].legend(frameon=False, fontsize="small")
    style_axes(panels["band"], "From the carrier (MHz)", "Frequency response (dB)", log_x=False)
    return figure
