"""The tables of links and of paths."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from raymap.arrays import BoolArray, FloatArray, Records
from raymap.channel.channel import ray_columns
from raymap.channel.links import STATISTICS
from raymap.formats.points import Points
from raymap.scene.paths import LETTERS, Paths
from raymap.studies.tracer import Tile

_THERMAL_NOISE_DBM_PER_HZ = -174.0


class Traced(NamedTuple):
    """The results for every transmitter and receiver."""

    links: Records
    """(transmitter, receiver, band)"""
    los: BoolArray
    """(transmitter, receiver)"""
    indoor: BoolArray
    extras: dict[str, FloatArray] | None = None
    """Further columns, shaped as the links are."""


def noise_dbm(bandwidth_hz: float, noise_figure_db: float) -> float:
    return _THERMAL_NOISE_DBM_PER_HZ + 10 * float(np.log10(bandwidth_hz)) + noise_figure_db


def labels(points: Points) -> np.ndarray:
    return np.arange(len(points.positions)) if points.names is None else np.array(points.names, object)


def links_table(
    tx: Points, rx: Points, frequencies_hz: Sequence[float], noise_dbm: float, traced: Traced
) -> pd.DataFrame:
    links = traced.links
    lost = links["path_count"] == 0
    with np.errstate(divide="ignore"):
        path_loss_db = np.where(lost, np.nan, -10 * np.log10(links["mean_power"]))
    power_dbm = np.asarray(tx.powers_dbm)[:, None, None] - path_loss_db
    power_mw = np.nan_to_num(10 ** (power_dbm / 10))
    # The others are summed apart from the own power, which could swamp them.
    before, after = (np.cumsum(ordered, axis=0) for ordered in (power_mw, power_mw[::-1]))
    disturbance_mw = np.full(links.shape, 10 ** (noise_dbm / 10))
    disturbance_mw[1:] += before[:-1]
    disturbance_mw[:-1] += after[::-1][1:]
    best = np.where(lost.all(axis=0), -1, power_mw.argmax(axis=0))

    def column(values: Any) -> np.ndarray:
        return np.broadcast_to(values, links.shape).ravel()

    return pd.DataFrame(
        {
            "tx": column(labels(tx)[:, None, None]),
            "rx": column(labels(rx)[:, None]),
            **{axis: column(rx.positions[:, index, None]) for index, axis in enumerate("xyz")},
            "frequency_ghz": column(np.divide(frequencies_hz, 1e9)),
            "distance_m": column(np.linalg.norm(rx.positions - tx.positions[:, None], axis=2)[..., None]),
            "los": column(traced.los[..., None].astype(np.int64)),
            "path_loss_db": column(path_loss_db),
            "coherent_loss_db": column(
                np.where(lost, np.nan, -20 * np.log10(np.maximum(np.abs(links["field"]), 1e-150)))
            ),
            "rx_power_dbm": column(power_dbm),
            "n_paths": column(links["path_count"]),
            "delay_spread_ns": column(np.where(lost, np.nan, 1e9 * links["delay_spread_s"])),
            "indoor": column(traced.indoor[:, None].astype(np.int64)),
            "is_best_server": column((np.arange(len(links))[:, None, None] == best).astype(np.int64)),
            "sinr_db": column(power_dbm - 10 * np.log10(disturbance_mw)),
            **{name: column(np.where(lost, np.nan, links[name])) for name in STATISTICS},
            **{name: column(values) for name, values in (traced.extras or {}).items()},
        }
    )


def tile_paths(tile: Tile) -> pd.DataFrame:
    """A tile's rows of the path table, with the indices of receiver and band in place of their labels."""
    found, rays_by_band = tile.merged()
    rays = np.concatenate(rays_by_band)
    columns = {
        "rx": tile.receivers[rays["receiver"]],
        "band": np.repeat(np.arange(len(rays_by_band)), [len(each) for each in rays_by_band]),
        "interactions": interaction_letters(found)[rays["path"]],
    }
    return pd.DataFrame(columns | ray_columns(rays))


def interaction_letters(found: Paths) -> np.ndarray:
    letters = np.frombuffer(LETTERS.encode(), np.uint8)[found.hits["kind"]].tobytes().decode()
    spans = zip(found.paths["first_hit"].tolist(), found.paths["end_hit"].tolist(), strict=True)
    return np.array([letters[first:end] or "LOS" for first, end in spans], object)


def paths_table(
    tx: Points, rx: Points, frequencies_hz: Sequence[float], parts: list[pd.DataFrame]
) -> pd.DataFrame:
    """From the rows of `tile_paths`, each with the index of its transmitter added."""
    table = pd.concat(parts, ignore_index=True).sort_values(
        ["tx", "rx", "band", "length_m"], ignore_index=True
    )
    band = table.pop("band").to_numpy()
    table.insert(0, "tx", labels(tx)[table.pop("tx")])
    table["rx"] = labels(rx)[table["rx"]]
    table.insert(2, "frequency_ghz", np.divide(frequencies_hz, 1e9)[band])
    return table
