"""A prediction in a few numbers."""

from typing import Any

import numpy as np
import pandas as pd

from raymap.errors import with_count
from raymap.report.best_links import BestLinks


def band_figures(best: BestLinks) -> pd.DataFrame:
    """A row for each band. Losses and SINR are those of each receiver's best server."""
    rows: list[dict[str, Any]] = []
    for band, frequency_hz in enumerate(best.frequencies_hz):
        loss_db, power_dbm, sinr_db = (
            pd.Series(best.served(name, band)) for name in ("path_loss_db", "rx_power_dbm", "sinr_db")
        )
        rows.append(
            {
                "GHz": frequency_hz / 1e9,
                "With a path (%)": 100 * len(loss_db) / best.counts.sum(),
                "In LOS (%)": 100 * np.mean(best.sees_any[best.counts]),
                "Median loss (dB)": loss_db.median(),
                "90th percentile (dB)": loss_db.quantile(0.9),
                "Median power (dBm)": power_dbm.median(),
                "Median SINR (dB)": sinr_db.median(),
            }
        )
    figures = pd.DataFrame(rows)
    return figures.round(dict.fromkeys(figures.columns[1:], 1))


def counted(count: int, noun: str) -> str:
    return with_count(count, f"{{}} [{noun}|{noun}s]")


def scope_lines(best: BestLinks) -> list[str]:
    """Says which receivers the figures are of, unless that is all of them."""
    if best.counts.all():
        return []
    return [
        f"The figures are for the {counted(int(best.counts.sum()), 'cell')} on the floor, "
        f"without the {np.count_nonzero(~best.counts):,} outside the walls or over an atrium."
    ]


def summary_lines(best: BestLinks, name: str, remarks: list[str]) -> list[str]:
    transmitters, receivers, _ = best.shape
    lines = [f"{name}: {counted(transmitters, 'transmitter')}, {counted(receivers, 'receiver')}", *remarks]
    lines += scope_lines(best)
    for ghz, with_path, in_los, median_db, high_db, _, sinr_db in band_figures(best).itertuples(index=False):
        line = f"{ghz:g} GHz: {with_path:g}% have a path, {in_los:g}% are in LOS"
        if pd.notna(median_db):
            line += f"; median path loss {median_db:.1f} dB, 90th percentile {high_db:.1f} dB"
            if transmitters > 1:
                line += f"; median SINR {sinr_db:.1f} dB"
        lines.append(line)
    return lines
