"""Checks the hybrid channel against `predict`, and sets its delay profiles beside those measured in WHERE1.

The measurements are read from the folder that RAYMAP_DATA names.
"""

import os
import sys
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from pages import finish, table

import raymap
from raymap.channel.wideband import frequency_response
from raymap.report.charts import colour, style_axes
from raymap.units import SPEED_OF_LIGHT_M_S

SEEDS = 24
WHERE1_SEEDS = 8
MOST_DB = 0.5
MOST_SPREAD_SHARE = 0.1
BANDWIDTH_HZ = 2e9
TAP_NS = 1e9 / BANDWIDTH_HZ
WHERE1_HZ = 4e9
WINDOW_NS = 100.0
BIN_NS = 4.0
EDGES_NS = np.arange(-BIN_NS / 2, WINDOW_NS, BIN_NS)
"""From the straight line's delay."""
MAP_HZ = 28e9
WALK = [(15, 12, 1.5), (30, 7, 1.5)]


def moments(delays: np.ndarray, power: np.ndarray) -> tuple[float, float, float]:
    """The loss in dB, the mean delay and the delay spread."""
    mean = np.average(delays, weights=power)
    return -10 * np.log10(power.sum()), mean, np.sqrt(np.average((delays - mean) ** 2, weights=power))


def profile(channel: raymap.Channel, taps: int, chosen: Any = slice(None)) -> np.ndarray:
    """The power of each tap, fading and all. A Hann window keeps the side lobes out of the delay spread."""
    a, delays_s = (each[0, 0, chosen][None] for each in channel.coefficients())
    window = np.hanning(taps)
    response = frequency_response([(a, delays_s)], 1, BANDWIDTH_HZ, taps)[0]
    return np.abs(np.fft.ifft(response * window)) ** 2 / np.mean(window**2)


def misses(loss_db: np.ndarray, spread_ns: np.ndarray, expected: pd.DataFrame) -> np.ndarray:
    """(2, link): in dB, and as a share."""
    return np.abs([loss_db - expected["path_loss_db"], spread_ns / expected["delay_spread_ns"] - 1])


def row(label: str, missed: np.ndarray) -> tuple[str, ...]:
    quantiles = np.quantile(missed, (0.5, 0.9, 1.0), axis=1).T
    return (
        label,
        str(missed.shape[1]),
        " / ".join(f"{each:.2f}" for each in quantiles[0]),
        " / ".join(f"{100 * each:.1f}" for each in quantiles[1]),
    )


def random_links(name: str, count: int, **options: object) -> tuple[raymap.Site, np.ndarray, pd.DataFrame]:
    site = raymap.load(name)
    low, high = site.bounds()
    rx = np.random.default_rng(0).uniform((*low[:2], 1.0), (*high[:2], 2.0), (count, 3))
    links = raymap.predict(site, site.transmitters[0].position, MAP_HZ, rx=rx, **options).links
    is_heard = links["path_loss_db"].to_numpy() < 180
    return site, rx[is_heard], links[is_heard]


def from_paths(name: str, max_paths: int | None = None, **options: object) -> np.ndarray:
    site, rx, expected = random_links(name, 100, **options)
    found = raymap.channels(
        site, site.transmitters[0].position, MAP_HZ, rx=rx, max_paths=max_paths, **options
    )
    links = pd.DataFrame(each.statistics() for each in found)
    return misses(links["path_loss_db"].to_numpy(), links["delay_spread_ns"].to_numpy(), expected)


def from_responses(name: str) -> tuple[np.ndarray, np.ndarray]:
    """As means over the seeds: with the exact paths' local mean added, and with their phases."""
    site, rx, expected = random_links(name, 30)
    taps = 2048
    random = np.zeros((len(rx), taps))
    whole = np.zeros((len(rx), taps))
    for seed in range(SEEDS):
        found = list(raymap.channels(site, site.transmitters[0].position, MAP_HZ, rx=rx, seed=seed))
        random += [profile(each, taps, each.paths["is_random"]) / SEEDS for each in found]
        whole += [profile(each, taps) / SEEDS for each in found]
    delays_ns = np.arange(taps) * TAP_NS
    in_power = []
    for power, channel, link in zip(random, found, expected.itertuples(), strict=True):
        exact = channel.paths.query("not is_random")
        _, mean_ns, spread_ns = moments(
            np.append(delays_ns, exact["delay_ns"]), np.append(power, 10 ** (exact["gain_db"] / 10))
        )
        # A local mean is more than a sum of powers: a diffracted path stays in phase with the one that it hugs.
        exact_power = (1 - link.remainder_share) * 10 ** (-link.path_loss_db / 10)
        in_power.append((-10 * np.log10(exact_power + power.sum()), mean_ns, spread_ns))
    with_phases = [moments(delays_ns, power) for power in whole]
    return tuple(misses(*np.transpose(each)[[0, 2]], expected) for each in (in_power, with_phases))


def moving_transmitter() -> np.ndarray:
    site = raymap.load("office")
    rx = [(30, 8, 1.5), (5, 5, 1.5), (22, 20, 1.5), (40, 15, 1.5)]
    links = raymap.channels(site, raymap.Route(WALK, 1.0), MAP_HZ, rx=rx).links(subcarriers=1)
    links = links[links["time_s"].isin(links["time_s"].unique()[4::7])]
    expected = raymap.predict(
        site, links[["tx_x", "tx_y", "tx_z"]].to_numpy()[:: len(rx)], MAP_HZ, rx=rx
    ).links
    return misses(links["path_loss_db"].to_numpy(), links["delay_spread_ns"].to_numpy(), expected)


def steps_along_route(moves: str) -> tuple[str, float]:
    """The largest change of the random rays' frequency response in a step, against its size."""
    route = raymap.Route([(15, 12, 1.5), (19, 10.7, 1.6)], 1.0)
    tx, rx = (route, (30, 8, 2.5)) if moves == "Transmitter" else ((30, 8, 2.5), route)
    frequency_hz = 2.4e9
    step_s = SPEED_OF_LIGHT_M_S / frequency_hz / 20
    offsets_hz = np.linspace(-50e6, 50e6, 64)
    responses = []
    for channel in raymap.channels("office", tx, frequency_hz, rx=rx, interval_s=step_s, diffraction=False):
        a, delays_s = (each[0, 0, channel.paths["is_random"]] for each in channel.coefficients())
        responses.append(np.exp(-2j * np.pi * np.outer(offsets_hz, delays_s)) @ a)
    size = np.sqrt(np.mean(np.abs(responses) ** 2, axis=1))
    local = pd.Series(size).rolling(41, center=True, min_periods=1).mean().to_numpy()
    changes = np.array([np.sqrt(np.mean(np.abs(b - a) ** 2)) for a, b in pairwise(responses)]) / local[1:]
    return f"{moves}: {np.median(changes):.2f} at the median, and {changes.max():.2f} at most.", changes.max()


def binned(excess_ns: np.ndarray, power: np.ndarray) -> np.ndarray:
    return np.histogram(excess_ns, EDGES_NS, weights=power)[0]


def where1_profiles(folder: Path) -> dict[str, dict[str, np.ndarray]]:
    """By transmitter and source, the mean power in each bin of delay. "Noise" is what was taken off the measured."""
    site = raymap.load(folder / "walls.csv")
    survey = pd.read_csv(folder / "survey.csv")
    recorded = pd.read_csv(folder / "delay_profiles.csv").groupby("row")
    taps = 1024
    results = {}
    for tx, own in survey.groupby(["tx_x", "tx_y", "tx_z"]):
        rx = own[["rx_x", "rx_y", "rx_z"]].to_numpy()
        straight_ns = np.linalg.norm(rx - tx, axis=1) * 1e9 / SPEED_OF_LIGHT_M_S
        sources: dict[str, list[np.ndarray]] = {"Measured": [], "Noise": [], "Hybrid": [], "Exact paths": []}
        for index, delay_ns in zip(own.index, straight_ns, strict=True):
            excess_ns = recorded.get_group(index)["delay_ns"].to_numpy() - delay_ns
            power = 10 ** (recorded.get_group(index)["gain_db"].to_numpy() / 10)
            noise = np.full(len(power), power[excess_ns < -5].mean())
            sources["Measured"].append(binned(excess_ns, power - noise))
            sources["Noise"].append(binned(excess_ns, noise))
        runs = [("Hybrid", {"seed": seed}) for seed in range(WHERE1_SEEDS)] + [
            ("Exact paths", {"reflections": 3})
        ]
        for source, options in runs:
            for channel, delay_ns in zip(
                raymap.channels(site, tx, WHERE1_HZ, rx=rx, **options), straight_ns, strict=True
            ):
                sources[source].append(binned(np.arange(taps) * TAP_NS - delay_ns, profile(channel, taps)))
        label = f"From ({tx[0]:.1f}, {tx[1]:.1f}), {straight_ns.mean() * SPEED_OF_LIGHT_M_S / 1e9:.0f} m"
        results[label] = {source: np.maximum(np.mean(each, axis=0), 0) for source, each in sources.items()}
    return results


def draw(results: dict[str, dict[str, np.ndarray]], middles_ns: np.ndarray) -> None:
    figure = Figure(figsize=(9, 6.5), layout="constrained")
    panels = figure.subplots(2, 2, sharex=True).ravel()
    styles = {
        "Measured": {"color": "black"},
        "Noise": {"color": "grey", "linestyle": ":"},
        "Hybrid": {"color": colour(0)},
        "Exact paths": {"color": colour(1), "linestyle": "--"},
    }
    for axes, (label, sources) in zip(panels, results.items(), strict=True):
        for source, power in sources.items():
            axes.plot(
                middles_ns, 10 * np.log10(np.where(power > 0, power, np.nan)), label=source, **styles[source]
            )
        top_db = 10 * np.log10(max(each.max() for each in sources.values()))
        axes.set_ylim(top_db - 47, top_db + 3)
        style_axes(axes, "Delay after the straight line's (ns)", f"Gain in {BIN_NS:g} ns (dB)", log_x=False)
        axes.set_title(label, fontsize=10)
    panels[0].legend(frameon=False, fontsize="small")
    figure.savefig(Path(__file__).with_name("hybrid_where1.png"), dpi=90)


def where1(folder: Path) -> list[str]:
    results = where1_profiles(folder)
    middles_ns = EDGES_NS[:-1] + BIN_NS / 2
    draw(results, middles_ns)
    shown = ("Measured", "Hybrid", "Exact paths")
    values = np.array([[moments(middles_ns, each[source]) for source in shown] for each in results.values()])
    shares = values[:, :, 2].mean(axis=0) / values[:, 0, 2].mean()
    rows = [
        (label, *(" / ".join(f"{value:.1f}" for value in column) for column in own.T))
        for label, own in zip([*results, "Mean"], [*values, values.mean(axis=0)], strict=True)
    ]
    return [
        "## Beside measured delay profiles",
        "CEA-LETI and Siradel measured impulse responses from 3 to 5 GHz in a light office (2008). They and the\n"
        "walls come from the WHERE1 data in PyLayers. Each of four transmitters has six links, to one cluster of\n"
        "receivers, and a curve is their mean. The noise before the first arrival is taken off the measured power.\n"
        f"The hybrid is the default at {WHERE1_HZ / 1e9:g} GHz, over {WHERE1_SEEDS} seeds.\n"
        "The exact paths are those of `reflections=3`.\n"
        "The map has no furniture, the antennas are taken as isotropic, and no level was fitted. These data\n"
        "helped to choose the remainder's defaults, so they are no independent test of those.",
        "![Delay profiles](hybrid_where1.png)",
        "A cell is measured / hybrid / exact paths, over the delays shown.",
        table(("", "Loss (dB)", "Mean excess delay (ns)", "Delay spread (ns)"), rows),
        f"The hybrid's delay spread is {shares[1]:.0%} of the measured one, and that of the exact paths alone\n"
        f"{shares[2]:.0%}. Antenna gains, which the measured loss may include, would move a whole curve.",
    ]


def main() -> None:
    if not os.environ.get("RAYMAP_DATA"):
        print("hybrid.md: skipped, since RAYMAP_DATA is not set")
        sys.exit(0)
    in_power, with_phases = from_responses("office")
    checked = {
        "`office`, responses over seeds": in_power,
        "`office`, paths": from_paths("office"),
        "`street_grid`, paths": from_paths("street_grid"),
    }
    others = {
        "`office`, `max_paths=25`": from_paths("office", 25),
        "`office`, a moving transmitter": moving_transmitter(),
        "`office`, a 4 x 8 panel's best beam": from_paths("office", tx_antenna="38.901,array=4x8"),
        "`office`, a 15 dBi horn that points east": from_paths("office", rx_antenna="horn,gain=15"),
        "`office`, whole responses over seeds": with_phases,
    }
    routes = [steps_along_route(moves) for moves in ("Receiver", "Transmitter")]
    blocks = [
        "# The hybrid channel",
        "## Against `predict`",
        f"Random receivers at {MAP_HZ / 1e9:g} GHz, with up to 180 dB of loss. A cell is the median, the 90th\n"
        "percentile and the largest of the differences. In the first row the random rays make impulse responses\n"
        f"of 2 GHz, which are averaged over {SEEDS} seeds, and the exact paths add their local mean. All\n"
        "but that and the last are read from the paths.\n"
        f"The check is that the first three keep within {MOST_DB:g} dB and {MOST_SPREAD_SHARE:.0%}.",
        table(
            ("", "Links", "Power (dB)", "Delay spread (%)"),
            [row(label, missed) for label, missed in (checked | others).items()],
        ),
        "For a moving transmitter, `predict` solves the remainder anew at each place, with new sampling noise.\n"
        "Through a narrow beam, both see only a few of the remainder's rays, and not the same ones. The last row\n"
        "keeps the exact paths' phases. They fade against each other at a spot whatever the seed, while `predict`\n"
        "gives the local mean.",
        "## Along a route",
        "A walk of 4 m in `office` at 2.4 GHz, in steps of a twentieth of a wavelength. The figure is how much the\n"
        "random rays' response over 100 MHz changes in a step, against its local size. Waves from all sides give\n"
        "0.18, waves from straight ahead 0.31, and a fresh draw 1.41. The check is that no step exceeds 0.5.",
        "\n".join(f"- {text}" for text, _ in routes),
        *where1(Path(os.environ["RAYMAP_DATA"]) / "measurements" / "where1_uwb"),
    ]
    worst = np.max([missed.max(axis=1) for missed in checked.values()], axis=0)
    is_smooth = max(change for _, change in routes) < 0.5
    finish(__file__, blocks, bool(worst[0] < MOST_DB and worst[1] < MOST_SPREAD_SHARE and is_smooth))


if __name__ == "__main__":
    main()
