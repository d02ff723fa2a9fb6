"""The columns of the tables of links and of paths that come from tracing."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from raymap.arrays import BoolArray, Records
from raymap.channel.channel import ray_columns
from raymap.channel.links import STATISTICS
from raymap.engine.tiles import Tile
from raymap.scene.paths import LETTERS, Paths
from raymap.site.points import Points

Arrays = dict[str, np.ndarray]

_THERMAL_NOISE_DBM_PER_HZ = -174.0


class Traced(NamedTuple):
    """What one transmitter gives some receivers."""

    links: Arrays
    """Each is (receiver, band), or (receiver, 1) if the band plays no part."""
    paths: Arrays
    """As from `path_columns`, in the table's order. Empty if paths were not asked for."""


def noise_dbm(bandwidth_hz: float, noise_figure_db: float) -> float:
    return _THERMAL_NOISE_DBM_PER_HZ + 10 * float(np.log10(bandwidth_hz)) + noise_figure_db


def labels(points: Points) -> np.ndarray:
    return np.arange(len(points.positions)) if points.names is None else np.array(points.names, object)


def link_columns(
    links: Records, los: BoolArray, indoor: BoolArray, extras: Arrays, least_power: float
) -> Arrays:
    """From sums of rays (receiver, band). A link that nothing reaches gets NaN for all that needs power."""
    has_path = links["path_count"] > 0
    with np.errstate(divide="ignore", invalid="ignore"):
        of_power = {
            "path_loss_db": -10 * np.log10(links["mean_power"]),
            "delay_spread_ns": 1e9 * links["delay_spread_s"],
            **{name: links[name] for name in STATISTICS},
            "remainder_share": links["remainder_power"] / links["mean_power"],
            **extras,
        }
    is_reached = has_path | (links["remainder_power"] >= least_power)
    coherent_db = -20 * np.log10(np.maximum(np.abs(links["field"]), 1e-150))
    return {
        "los": los[:, None],
        "indoor": indoor[:, None],
        "n_paths": links["path_count"].copy(),
        "coherent_loss_db": np.where(has_path, coherent_db, np.nan),
        **{name: np.where(is_reached, values, np.nan) for name, values in of_power.items()},
    }


def path_columns(tile: Tile) -> Arrays:
    """A tile's rows of the path table, with the indices of receiver and band, and the letters as bytes."""
    found, rays_by_band = tile.merged()
    rays = np.concatenate(rays_by_band)
    columns = {
        "rx": tile.receivers[rays["receiver"]].astype(np.int32),
        "band": np.repeat(np.arange(len(rays_by_band), dtype=np.int32), [len(each) for each in rays_by_band]),
        "interactions": _letter_bytes(found)[rays["path"]],
    }
    # A column that is a view would keep all of the rays alive.
    return columns | {name: np.ascontiguousarray(values) for name, values in ray_columns(rays).items()}


def joined_paths(tiles: list[Arrays]) -> Arrays:
    """The tiles' rows in the table's order. The tiles are emptied, to spare memory."""
    columns = {name: np.concatenate([tile.pop(name) for tile in tiles]) for name in list(tiles[0])}
    order = np.lexsort([columns[name] for name in ("length_m", "band", "rx")])
    return {name: columns.pop(name)[order] for name in list(columns)}


def tile_paths(tile: Tile) -> pd.DataFrame:
    columns = path_columns(tile)
    return pd.DataFrame(columns | {"interactions": as_texts(columns["interactions"])})


def interaction_letters(found: Paths) -> np.ndarray:
    return as_texts(_letter_bytes(found))


def as_texts(letters: np.ndarray) -> np.ndarray:
    """Bytes as Python's texts. Equal ones are one object."""
    keys = letters.astype("S8").view(np.uint64) if letters.itemsize <= 8 else letters.astype(object)
    codes, distinct = pd.factorize(keys)
    examples = np.empty(len(distinct), letters.dtype)
    examples[codes] = letters
    return examples.astype(str).astype(object)[codes]


def _letter_bytes(found: Paths) -> np.ndarray:
    first, counts = found.paths["first_hit"], found.paths["end_hit"] - found.paths["first_hit"]
    alphabet = np.frombuffer(LETTERS.encode(), np.uint8)
    rows = np.zeros((len(first), max(counts.max(initial=0), len("LOS"))), np.uint8)
    for place in range(rows.shape[1]):
        own = np.flatnonzero(counts > place)
        rows[own, place] = alphabet[found.hits["kind"][first[own] + place]]
    letters = rows.view(f"S{rows.shape[1]}")[:, 0]
    letters[counts == 0] = b"LOS"
    return letters
