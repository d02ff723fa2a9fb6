"""All that pictures and summaries need of a table of links: each receiver's best server."""

import math

import numpy as np
import pandas as pd

from raymap.arrays import BoolArray, FloatArray

_COLUMNS = (
    "distance_m",
    "los",
    "path_loss_db",
    "rx_power_dbm",
    "delay_spread_ns",
    "sinr_db",
    "remainder_share",
    "tx_beam_azimuth_deg",
)
_MOST_LISTED_LINKS = 50


class BestLinks:
    """Takes the table's rows in order. Its size does not grow with the number of transmitters.

    Attributes:
        server: (receiver, band), and -1 where there is no path.
        columns: Each is (receiver, band). A receiver without a server has the first transmitter's values.
        sees_any: By receiver, whether any transmitter is in line of sight.
        counts: By receiver, whether it counts in summaries. By default all do.
    """

    def __init__(
        self,
        transmitter_count: int,
        receiver_count: int,
        frequencies_hz: list[float],
        counts: BoolArray | None,
    ) -> None:
        self.shape = (transmitter_count, receiver_count, len(frequencies_hz))
        self.frequencies_hz = frequencies_hz
        self.counts = np.ones(receiver_count, bool) if counts is None else counts
        self.server = np.full(self.shape[1:], -1, np.int32)
        self.columns: dict[str, FloatArray] = {}
        self.sees_any = np.zeros(receiver_count, bool)
        self.rows = self.path_count = 0
        self._listed: list[pd.DataFrame] = []

    def add(self, links: pd.DataFrame) -> None:
        tx, cell = np.divmod(self.rows + np.arange(len(links)), self.server.size)
        self.rows += len(links)
        self.path_count += int(links["n_paths"].sum())
        is_best = links["is_best_server"].to_numpy() == 1
        self.server.reshape(-1)[cell[is_best]] = tx[is_best]
        self.sees_any[cell[links["los"].to_numpy() == 1] // self.shape[2]] = True
        for name in links.columns.intersection(_COLUMNS):
            if name not in self.columns:
                self.columns[name] = np.full(self.server.shape, np.nan)
            for own in (tx == 0, is_best):
                self.columns[name].reshape(-1)[cell[own]] = links[name].to_numpy()[own]
        if math.prod(self.shape) <= _MOST_LISTED_LINKS:
            self._listed.append(links)

    def served(self, column: str, band: int) -> FloatArray:
        """The values of the receivers that count and have a server."""
        return self.columns[column][self.counts & (self.server[:, band] >= 0), band]

    def short_table(self) -> pd.DataFrame | None:
        """The whole table, if it is short enough to list."""
        return pd.concat(self._listed, ignore_index=True) if self._listed else None
