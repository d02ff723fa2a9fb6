"""The whole channels of some of a comparison's links: traced on the map, and drawn from stochastic models."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from raymap import progress
from raymap.channel.beams import Codebook
from raymap.channel.channel import Channel
from raymap.physics.antennas import PLAIN, Antenna
from raymap.positions.blockers import scatter_blockers
from raymap.positions.random_positions import FreeFloor
from raymap.positions.scenario_links import beyond_range
from raymap.site import Site
from raymap.stochastic.model import StochasticModel
from raymap.studies.calibrate.apply import as_calibration, calibrated_site, settings_with
from raymap.studies.channels.result import Channels, link_rays
from raymap.studies.channels.stochastic import stochastic_channels
from raymap.studies.channels.study import channels
from raymap.studies.compare.statistics import STATISTICS
from raymap.tracing_options import FLAGS

CAPACITY = "ergodic_capacity_bps_hz"
LABELS = {
    **{column: each.label for column, each in STATISTICS.items() if each.variable or column == "n_clusters"},
    CAPACITY: "Ergodic capacity (bit/s/Hz)",
}
"""What is set side by side."""
CLUSTER_COLUMNS = ["n_clusters", "cluster_delay_spread_ns"]

_PLACE = ["tx", "rx", "frequency_ghz", "los", "distance_m"]
_FADING_DRAWS = 30


class Mimo(NamedTuple):
    """What the capacity is for."""

    tx_antenna: Antenna
    rx_antenna: Antenna
    snr_db: float


def some_links(links: pd.DataFrame, count: int) -> pd.DataFrame:
    """Half in each state where there are enough, evenly through the transmitters, and each with all its bands."""
    states = sorted((np.unique(own) for _, own in links.groupby("los")["rx"]), key=len)
    chosen: list[int] = []
    for index, numbers in enumerate(states):
        share = min((count - len(chosen)) // (len(states) - index), len(numbers))
        chosen += numbers[np.linspace(0, len(numbers) - 1, share).round().astype(int)].tolist()
    return links[links["rx"].isin(chosen)]


def on_map(
    links: pd.DataFrame, places: FreeFloor, mimo: Mimo, options: Mapping[str, Any], seed: int
) -> pd.DataFrame:
    """The spreads and the K-factor stay `predict`'s. The clusters and the capacity are those of `channels`."""
    site = _as_predicted(places, options)
    tracing = {name: value for name, value in options.items() if name in FLAGS}
    if options.get("calibration") is not None:
        with beyond_range():
            settings = settings_with(as_calibration(options["calibration"]), tracing)
        tracing = {name: getattr(settings, name) for name in FLAGS}
    parts = []
    for own, ends in _by_transmitter(links, "Tracing channels"):
        first = ends.iloc[0]
        tx = first[["tx_x", "tx_y", "tx_z"]].to_numpy(float)
        found = channels(
            site, tx, rx=ends[["x", "y", "z"]], wavefront="plane", seed=seed, **_radio(own, mimo), **tracing
        )
        parts.append(_measured(found, own, mimo)[[*CLUSTER_COLUMNS, CAPACITY]])
    spreads = [column for column in LABELS if column not in parts[0]]
    return links[[*_PLACE, *spreads]].join(pd.concat(parts))[links["path_loss_db"].notna()]


def from_model(links: pd.DataFrame, model: StochasticModel, mimo: Mimo, seed: int) -> pd.DataFrame:
    """For the same ends, and each link's true LOS state."""
    parts = []
    for own, ends in _by_transmitter(links, "Drawing channels"):
        tx = ends.iloc[0][["tx_x", "tx_y", "tx_height_m"]].to_numpy(float)
        rx = ends[["x", "y", "rx_height_m"]].to_numpy()
        with beyond_range():
            drawn = stochastic_channels(model, tx, rx=rx, los=ends["los"], seed=seed, **_radio(own, mimo))  # type: ignore[arg-type]
        parts.append(_measured(drawn, own, mimo)[[*LABELS, CLUSTER_COLUMNS[1]]])
    return links[_PLACE].join(pd.concat(parts))[links["path_loss_db"].notna()]


def distribution_table(whole: pd.DataFrame) -> pd.DataFrame:
    """Each source's quantiles, and the largest gap between its distribution and the map's (Kolmogorov-Smirnov)."""
    rows = []
    for (ghz, los), own in whole.groupby(["frequency_ghz", "los"]):
        for column in LABELS if los else [each for each in LABELS if each != "k_factor_db"]:
            samples = {
                name: np.sort(each.dropna()) for name, each in own.groupby("source", sort=False)[column]
            }
            if not all(map(len, samples.values())):
                continue
            steps = np.concatenate(list(samples.values()))
            shares = {
                name: np.searchsorted(each, steps, "right") / len(each) for name, each in samples.items()
            }
            for source, values in samples.items():
                rows.append(
                    {
                        "statistic": column,
                        "state": "los" if los else "nlos",
                        "frequency_ghz": ghz,
                        "source": source,
                        "links": len(values),
                        **dict(
                            zip(("p10", "median", "p90"), np.quantile(values, (0.1, 0.5, 0.9)), strict=True)
                        ),
                        "gap": np.abs(shares[source] - shares["map"]).max(),
                    }
                )
    return pd.DataFrame(rows)


def _as_predicted(places: FreeFloor, options: Mapping[str, Any]) -> Site:
    """`channels` takes no calibration and strews no blockers, so the site is given both."""
    site = places.site
    if options.get("calibration") is not None:
        with beyond_range():
            site = calibrated_site(as_calibration(options["calibration"]), site)
    densities = options.get("people_per_m2", 0.0), options.get("vehicles_per_m2", 0.0)
    strewn = scatter_blockers(site, places.interiors, places.floor_m, *densities, 0)
    return replace(site, blockers=[*site.blockers, *strewn]) if strewn else site


def _by_transmitter(links: pd.DataFrame, stage: str) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """Its rows in the order of its channels, and one of them for each receiver."""
    groups = links.sort_values(["rx", "frequency_ghz"]).groupby("tx")
    for done, (_, own) in enumerate(groups):
        with progress.part(stage, done, len(groups)):
            yield own, own.drop_duplicates("rx")


def _radio(links: pd.DataFrame, mimo: Mimo) -> dict[str, Any]:
    bands_hz = (1e9 * links["frequency_ghz"].unique()).round(3)
    return {"frequency_hz": bands_hz, "tx_antenna": mimo.tx_antenna, "rx_antenna": mimo.rx_antenna}


def _measured(found: Channels, links: pd.DataFrame, mimo: Mimo) -> pd.DataFrame:
    """The statistics are for isotropic antennas, as the standard's are."""
    rows = []
    for link in link_rays(found):
        plain = Codebook(PLAIN, link.frequency_hz)
        bare = link._replace(
            sender=link.sender._replace(codebook=plain), taker=link.taker._replace(codebook=plain)
        )
        capacity = Channel(link).ergodic_capacity(mimo.snr_db, draws=_FADING_DRAWS)
        rows.append(Channel(bare).statistics() | {CAPACITY: capacity})
    table = pd.DataFrame(rows, links.index)
    return table.where(table["n_paths"] > 0)
