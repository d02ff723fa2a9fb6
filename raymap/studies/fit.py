"""Fitting every path-loss form to a table of measured or traced links."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from raymap import progress
from raymap.errors import InputError, warn, with_count
from raymap.fitting import LOS_FORMS, PATH_LOSS_FORMS, LosFit, PathLossFit, fit_los_probability, fit_path_loss
from raymap.fitting.residuals import outliers, residuals_by_distance, serial_correlation
from raymap.formats.files.atomic import staged_directory
from raymap.formats.radio.path_loss_table import MeasuredLinks, read_path_loss_table
from raymap.formats.results.versioned_json import write_fits
from raymap.formats.tables.csv_writer import write_csv
from raymap.report import fit_report
from raymap.report.page import Page
from raymap.units import parse_frequencies

_TITLES = {"all": "All links", "los": "Line of sight", "nlos": "No line of sight"}
_LEAST_LINKS_FOR_LOS = 30
_OUTLIERS_NAMED = 5


@dataclass(frozen=True)
class FitResult:
    """`fits[group][form]`, where the groups are "all", and "los" and "nlos" if the table tells them apart."""

    source: str
    links: pd.DataFrame
    """The rows that were fitted. A censored loss is NaN."""
    fits: dict[str, dict[str, PathLossFit]]
    los_fits: dict[str, dict[str, LosFit]]
    """`los_fits[method][form]`, if the table has links of both states."""
    max_loss_db: float | None
    notes: tuple[str, ...]

    def best(self, group: str = "all") -> PathLossFit:
        """The form with the lowest BIC; the simplest of those that tie."""
        return min(_distinct(self.fits[group]).values(), key=lambda fitted: fitted.bic)

    def summary(self) -> str:
        lines = []
        for group, fits in self.fits.items():
            best = self.best(group)
            censored = f", {best.censored_links:,} censored" if best.censored_links else ""
            lines.append(f"{_TITLES[group]}: {best.links:,} links{censored}. Lowest BIC: {best.form}.")
            for form, row in zip(fits, fit_report.path_loss_table(fits).Parameters, strict=True):
                lines.append(f"  {form:<9} sigma {fits[form]['sigma_db']:5.2f} dB  {row}")
        return "\n".join([*lines, self._caveat()])

    def plot(self, group: str = "all") -> Figure:
        """The links, the fitted curves and the residuals against distance."""
        if group not in self.fits:
            raise InputError(f'there is no group "{group}". This table has {", ".join(self.fits)}.')
        distinct = _distinct(self.fits[group])
        return fit_report.path_loss_figure(_members(self.links, group), distinct, self.max_loss_db)

    def save(self, directory: str | os.PathLike[str]) -> None:
        """Write fits.json, los_fits.json, residuals.csv and report.html."""
        with staged_directory(directory) as folder:
            _write_json(self.fits, folder / "fits.json")
            _write_json(self.los_fits, folder / "los_fits.json")
            write_csv(pd.concat(self._residuals()), folder / "residuals.csv")
            self._page().write(folder / "report.html")

    def _caveat(self) -> str:
        text = "Brackets hold 95% confidence intervals for independent links."
        correlation = max(
            serial_correlation(self.best(group).residuals_db) for group in _pure_groups(self.fits)
        )
        if correlation:
            text += f" Neighbouring rows are not (correlation {correlation:.2f}), so the true ones are wider."
        return text

    def _residuals(self) -> Iterator[pd.DataFrame]:
        for group, fits in self.fits.items():
            distance_m = _members(self.links, group).distance_m.to_numpy()
            for form, fitted in fits.items():
                yield pd.DataFrame(
                    {"group": group, "model": form, **residuals_by_distance(distance_m, fitted.residuals_db)}
                )

    def _page(self) -> Page:
        links, best, name = self.links, self.best(), Path(self.source).name
        page = Page("Path-loss fits", name).facts(
            {
                "Links": f"{len(links):,}",
                "Censored": f"{best.censored_links:,}"
                + (f" at {self.max_loss_db:g} dB" if self.max_loss_db else ""),
                "Distance": f"{_span(links.distance_m)} m",
                "Frequency": f"{_span(links.frequency_ghz)} GHz",
            }
        )
        page.bullets(note.replace(self.source, name) for note in self.notes).paragraph(
            f"{self._caveat()} A form whose AIC or BIC is within about 2 of the best is as good as the best."
        )
        for group, fits in self.fits.items():
            page.heading(f"{_TITLES[group]} ({self.best(group).links:,})")
            page.figure(
                self.plot(group), "A trend in the residuals means that the form does not suit the data."
            )
            page.table(fit_report.path_loss_table(fits))
            page.bullets(f"{form}: {' '.join(fitted.notes)}" for form, fitted in fits.items() if fitted.notes)
        for method, los_fits in self.los_fits.items():
            page.heading(
                f"LOS probability, by {'likelihood' if method == 'likelihood' else 'mean squared error'}"
            )
            page.figure(fit_report.los_figure(los_fits), "The share of links in sight, and the fitted forms.")
            page.table(fit_report.los_table(los_fits))
        return page


def fit(
    table: str | os.PathLike[str] | pd.DataFrame,
    frequency_hz: float | str | None = None,
    *,
    max_loss_db: float | None = None,
    tx_power_dbm: float | None = None,
) -> FitResult:
    """Fit every form to a CSV or xlsx file, or to a DataFrame such as a prediction's links.

    With `max_loss_db`, a loss that is empty or reaches it counts as "weaker than that". `tx_power_dbm` turns
    received power into path loss. Rows that cannot be right are left out, with a warning.
    """
    if max_loss_db is not None and not 0 < max_loss_db < np.inf:
        raise InputError(
            f"--max-loss is {max_loss_db:g}. Give the highest loss that can be measured, such as 140."
        )
    if tx_power_dbm is not None and not np.isfinite(tx_power_dbm):
        raise InputError(f"--tx-power is {tx_power_dbm:g}. Give a number of dBm.")
    if isinstance(frequency_hz, str):
        frequency_hz = _one_frequency(frequency_hz)
    measured = read_path_loss_table(table, frequency_hz, max_loss_db, tx_power_dbm)
    links = _frame(measured)
    groups = [group for group in _TITLES if len(_members(links, group))]
    notes, fits = list(measured.notes), {}
    for done, group in enumerate(groups):
        progress.report("Fitting", done, len(groups))
        members = _members(links, group)
        found, refusals = _fit_forms(members, max_loss_db)
        if not found and group == "all":
            raise InputError(f"{measured.label}: {next(iter(refusals))}")
        notes += [
            f"{_TITLES[group]}: no fit of {', '.join(forms)}, as {why}" for why, forms in refusals.items()
        ]
        if found:
            fits[group] = found
    notes += _doubts(measured.label, links, fits)
    for note in notes:
        warn(note)
    return FitResult(measured.label, links, fits, _fit_los(measured), max_loss_db, tuple(notes))


def _one_frequency(text: str) -> float:
    frequency_hz, *others = parse_frequencies(text)
    if others:
        raise InputError(
            f'--freq takes one frequency here, not "{text}". Write a decimal point as in 3.5GHz; for several '
            "bands, add a column frequency_ghz."
        )
    return frequency_hz


def _frame(measured: MeasuredLinks) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "row": measured.rows,
            "distance_m": measured.distance_m,
            "frequency_ghz": measured.frequency_hz / 1e9,
            "path_loss_db": measured.path_loss_db,
            "los": measured.los,
            "tx_height_m": measured.tx_height_m,
        }
    )


def _members(links: pd.DataFrame, group: str) -> pd.DataFrame:
    return links if group == "all" else links[links.los == (group == "los")]


def _fit_forms(
    links: pd.DataFrame, max_loss_db: float | None
) -> tuple[dict[str, PathLossFit], dict[str, list[str]]]:
    """The forms that the links can carry, and each reason for which others could not be fitted."""
    heights_m = links.tx_height_m.to_numpy()
    arrays = links.distance_m.to_numpy(), links.path_loss_db.to_numpy(), links.frequency_ghz.to_numpy() * 1e9
    fits: dict[str, PathLossFit] = {}
    refusals: dict[str, list[str]] = {}
    for form in PATH_LOSS_FORMS:
        if form == "cih" and not 0 < heights_m.min() < heights_m.max():
            continue
        try:
            fits[form] = fit_path_loss(*arrays, form, tx_height_m=heights_m, max_loss_db=max_loss_db)
        except InputError as refusal:
            refusals.setdefault(str(refusal), []).append(form)
    return fits, refusals


def _fit_los(measured: MeasuredLinks) -> dict[str, dict[str, LosFit]]:
    known = ~np.isnan(measured.los)
    distance_m, los = measured.ground_distance_m[known], measured.los[known]
    if len(los) < _LEAST_LINKS_FOR_LOS or not np.ptp(los) or len(np.unique(distance_m)) < 5:
        return {}
    return {
        method: {form: fit_los_probability(distance_m, los, form, method) for form in LOS_FORMS}
        for method in ("likelihood", "mse")
    }


def _doubts(label: str, links: pd.DataFrame, fits: dict[str, dict[str, PathLossFit]]) -> list[str]:
    """Notes on links that were kept, though they may be wrong."""
    notes = []
    if close := int((links.distance_m < 1).sum()):
        notes.append(
            f"{label}: "
            + with_count(
                close, "{} [link is|links are] shorter than the 1 m at which the forms start, but kept."
            )
        )
    for group in _pure_groups(fits):
        members = _members(links, group)
        is_measured = members.path_loss_db.notna().to_numpy()
        # The stiffest form is the one that a wild value can least pull towards itself.
        odd = members[is_measured].iloc[outliers(next(iter(fits[group].values())).residuals_db[is_measured])]
        named = [
            f"row {link.row} ({link.path_loss_db:g} dB)" for link in odd.head(_OUTLIERS_NAMED).itertuples()
        ]
        more = f" and {len(odd) - len(named)} more" if len(odd) > len(named) else ""
        if named:
            notes.append(
                f"{label}, {', '.join(named)}{more}: far from the other links, but kept. Check for a slip."
            )
    return notes


def _pure_groups(fits: dict[str, dict[str, PathLossFit]]) -> list[str]:
    """The groups whose residuals are shadowing alone, and not a mix of states."""
    return [group for group in fits if group != "all"] or ["all"]


def _distinct(fits: dict[str, PathLossFit]) -> dict[str, PathLossFit]:
    """Without the forms that collapse into an earlier one, as CIF does into CI at one frequency."""
    kept: dict[str, PathLossFit] = {}
    for form, fitted in fits.items():
        if not any(
            np.isclose([fitted.aic, fitted.bic], [other.aic, other.bic], rtol=1e-9).all()
            for other in kept.values()
        ):
            kept[form] = fitted
    return kept


def _span(values: pd.Series) -> str:
    return " to ".join(dict.fromkeys(f"{value:.4g}" for value in (values.min(), values.max())))


def _write_json(fits: dict[str, dict[str, Any]], path: Path) -> None:
    content = {
        group: {form: fitted.as_dict() for form, fitted in forms.items()} for group, forms in fits.items()
    }
    write_fits(content, path)
