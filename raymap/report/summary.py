"""A prediction in a few numbers."""

from typing import Any

import pandas as pd


def band_figures(links: pd.DataFrame) -> pd.DataFrame:
    """A row for each band. Losses and SINR are those of each receiver's best server."""
    rows: list[dict[str, Any]] = []
    los = links.groupby("rx", sort=False)["los"].max()
    for frequency_ghz, band in links.groupby("frequency_ghz", sort=False):
        best = band[band["is_best_server"] == 1]
        rows.append(
            {
                "GHz": frequency_ghz,
                "With a path (%)": 100 * len(best) / len(los),
                "In LOS (%)": 100 * los.mean(),
                "Median loss (dB)": best["path_loss_db"].median(),
                "90th percentile (dB)": best["path_loss_db"].quantile(0.9),
                "Median power (dBm)": best["rx_power_dbm"].median(),
                "Median SINR (dB)": best["sinr_db"].median(),
            }
        )
    figures = pd.DataFrame(rows)
    return figures.round(dict.fromkeys(figures.columns[1:], 1))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def summary_lines(links: pd.DataFrame, name: str, remarks: list[str]) -> list[str]:
    transmitters = links["tx"].nunique()
    lines = [
        f"{name}: {counted(transmitters, 'transmitter')}, {counted(links['rx'].nunique(), 'receiver')}",
        *remarks,
    ]
    for ghz, with_path, in_los, median_db, high_db, _, sinr_db in band_figures(links).itertuples(index=False):
        line = f"{ghz:g} GHz: {with_path:g}% have a path, {in_los:g}% are in LOS"
        if pd.notna(median_db):
            line += f"; median path loss {median_db:.1f} dB, 90th percentile {high_db:.1f} dB"
            line += f"; median SINR {sinr_db:.1f} dB" * (transmitters > 1)
        lines.append(line)
    return lines
