"""The result of `sage`: its tables, pictures and files."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from raymap.arrays import FloatArray
from raymap.errors import warn, with_count
from raymap.formats.files.atomic import staged_directory
from raymap.formats.results.versioned_json import write_document
from raymap.formats.tables.csv_writer import write_csv
from raymap.report import sounding as report
from raymap.report.page import png_bytes
from raymap.sounding.profile import Profile


@dataclass(frozen=True, repr=False)
class Sounding:
    """From `raymap.sage`."""

    paths: pd.DataFrame
    """Strongest first. Gains are for an isotropic antenna in place of the sounder's."""
    notes: list[str]
    """What this sounder cannot tell."""
    _label: str
    _facts: dict[str, str]
    _profile: Profile
    _unexplained_share: float
    _on_map: report.OnMap | None

    @property
    def profile(self) -> pd.DataFrame:
        """`delay_ns` and `gain_db` of the omnidirectional delay profile. Taps below the threshold are NaN."""
        power = np.where(self._profile.power > 0, self._profile.power, np.nan)
        return pd.DataFrame({"delay_ns": self._profile.delays_ns, "gain_db": 10 * np.log10(power)})

    @property
    def missing(self) -> pd.DataFrame | None:
        """With a map, the traced paths that the sounder should have seen, and that are in no measured one."""
        return None if self._on_map is None else self._on_map.missing

    def statistics(self) -> dict[str, float]:
        """The loss, spreads and K-factor of the paths, named as in links.csv, and how much is explained."""
        power = 10 ** (self.paths["gain_db"].to_numpy() / 10)
        values = {
            "n_paths": len(power),
            "path_loss_db": -10 * np.log10(power.sum()),
            "delay_spread_ns": _spread(self.paths["delay_ns"].to_numpy(), power),
            "k_factor_db": 10 * np.log10(power[0] / power[1:].sum()) if len(power) > 1 else np.nan,
        }
        for angle in ("azimuth", "zenith"):
            phasor = np.average(np.exp(1j * np.radians(self.paths[f"aoa_{angle}_deg"])), weights=power)
            spread_deg = np.degrees(np.sqrt(max(0.0, -2 * np.log(abs(phasor)))))
            is_known = self.paths[f"{angle}_error_deg"].notna().all()
            values[f"aoa_{angle}_spread_deg"] = spread_deg if is_known else np.nan
        taps = self._profile.power
        values["profile_loss_db"] = -10 * np.log10(taps.sum()) if taps.any() else np.nan
        values["profile_delay_spread_ns"] = _spread(self._profile.delays_ns, taps) if taps.any() else np.nan
        values["residual_share"] = self._unexplained_share
        if self._on_map is not None:
            values["matched_share"] = self._on_map.matched_share
            values["delay_offset_ns"] = self._on_map.delay_offset_ns
            values["gain_offset_db"] = self._on_map.gain_offset_db
        return {name: value if name == "n_paths" else float(value) for name, value in values.items()}

    def summary(self) -> str:
        values = self.statistics()
        lines = [
            with_count(len(self.paths), "{} [path|paths]")
            + ": loss {path_loss_db:.1f} dB, delay spread {delay_spread_ns:.1f} ns.".format_map(values)
        ]
        if self._on_map is not None:
            lines.append(
                f"The map explains {self.paths['is_matched'].sum()} of them, with {values['matched_share']:.0%} of "
                "their power."
            )
            if values["delay_offset_ns"] or values["gain_offset_db"]:
                lines[-1] += (
                    " The sounder reads {delay_offset_ns:+.1f} ns and {gain_offset_db:+.1f} dB off the map."
                ).format_map(values)
        return "\n".join([*lines, *self.notes])

    def plot(self) -> Figure:
        """The paths on the plan; or without a map, over delay and azimuth."""
        if self._on_map is None:
            return report.paths_figure(self.paths, self._profile, None)
        return report.plan_figure(self.paths, self._on_map)

    def save(self, directory: str | os.PathLike[str]) -> None:
        """Write sounding.json, sounding_paths.csv, sounding_profile.csv, report.html and, with a map, sounding.png."""
        picture = None if self._on_map is None else png_bytes(self.plot())
        page = report.page(Path(self._label).name, self._facts, self.summary().splitlines())
        report.add_paths(page, self.paths, self._profile, self._on_map, picture)
        record = {
            "statistics": self.statistics(),
            "notes": self.notes,
            "missing": [] if self.missing is None else self.missing.to_dict("records"),
        }
        with staged_directory(directory) as folder:
            write_document("raymap sounding", record, folder / "sounding.json")
            write_csv(self.paths, folder / "sounding_paths.csv")
            write_csv(self.profile, folder / "sounding_profile.csv")
            page.write(folder / "report.html")
            if picture is not None:
                (folder / "sounding.png").write_bytes(picture)
        if picture is None and (stale := Path(directory) / "sounding.png").exists():
            warn(f"{stale} is from an earlier run.")

    def __repr__(self) -> str:
        return self.summary()


def _spread(values: FloatArray, weights: FloatArray) -> float:
    return float(np.sqrt(np.cov(values, aweights=weights, ddof=0)))
