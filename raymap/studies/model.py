"""Listing published models, and evaluating them side by side."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from raymap.arrays import FloatArray
from raymap.errors import InputError, RaymapWarning
from raymap.formats.files.atomic import staged_directory
from raymap.formats.results.saved_fit import read_fit
from raymap.formats.tables.csv_writer import write_csv
from raymap.models.catalogue import MODELS, Model, matching_models
from raymap.models.entries import LosModel, PathLossModel, PenetrationModel
from raymap.units import HIGHEST_VALIDATED_HZ, LOWEST_VALIDATED_HZ, parse_frequencies

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The name of each kind of model, and of what it gives.
_KINDS = {
    PathLossModel: ("path loss", "path_loss_db"),
    LosModel: ("LOS probability", "p_los"),
    PenetrationModel: ("penetration", "penetration_loss_db"),
}
_AXIS_LABELS = {
    "path_loss_db": "Path loss (dB)",
    "p_los": "LOS probability",
    "penetration_loss_db": "Penetration loss (dB)",
}
_CURVE_POINTS = 300


def list_models(names: str | Sequence[str] = ()) -> pd.DataFrame:
    """The catalogue, or the part of it that is named: a row for each model."""
    return _describe(_named(names) or list(MODELS.values()))


@dataclass(frozen=True)
class ModelResult:
    """`values` has a row for each model, frequency and distance."""

    models: tuple[Model, ...]
    values: pd.DataFrame
    _conditions: "_Conditions"

    @property
    def quantity(self) -> str:
        """The column that holds the result."""
        return _KINDS[type(self.models[0])][1]

    def as_dict(self) -> dict[str, dict[str, Any]]:
        """For each model, its description and a list for each column. Fit for JSON."""
        records = {}
        for about in _describe(self.models).replace(np.nan, None).to_dict("records"):
            rows = self.values[self.values.model == about["name"]].drop(columns="model")
            record = about | rows.rename(columns={"sigma_db": "link_sigma_db"}).to_dict("list")
            if "sigma_db" in rows:
                record["sigma_db"] = float(rows.sigma_db.iloc[0])
            records[about["name"]] = record
        return records

    def summary(self) -> str:
        shown = self.values.drop(columns=["tx_height_m", "rx_height_m"], errors="ignore")
        rounded = shown.round({self.quantity: 4 if self.quantity == "p_los" else 2, "sigma_db": 2})
        lines = [rounded.to_string(index=False), ""]
        for model, (_, rows) in zip(self.models, self.values.groupby("model", sort=False), strict=True):
            heights = [
                f"{end} at {rows[key].iloc[0]:g} m"
                for end in ("tx", "rx")
                if (key := f"{end}_height_m") in rows
            ]
            lines.append(f"{model.name}: {'; '.join([*heights, model.source])}. {model.note}".strip())
        return "\n".join(lines)

    def plot(self) -> "Figure":
        """Smooth curves across the distances that were asked for; against frequency for penetration."""
        from raymap.report.charts import curves_figure

        asked, by_frequency = self._conditions, self.quantity == "penetration_loss_db"
        across, each = ("frequency_ghz", "distance_m") if by_frequency else ("distance_m", "frequency_ghz")
        x = _curve_points(self.values[across].to_numpy(), by_frequency)
        dense = replace(asked, frequencies_hz=x * 1e9) if by_frequency else replace(asked, distances_m=x)
        curves = {}
        with warnings.catch_warnings(action="ignore", category=RaymapWarning):
            for model in self.models:
                rows = dense.evaluate(model)
                for value, curve in rows.groupby(each) if each in rows else [(None, rows)]:
                    detail = (
                        f", {value:g} m in" if by_frequency and value else f", {value:g} GHz" if value else ""
                    )
                    curves[model.name + detail] = curve.drop_duplicates(across)[self.quantity].to_numpy()
        x_label = "Frequency (GHz)" if by_frequency else "2D distance (m)"
        return curves_figure(
            x, curves, x_label, _AXIS_LABELS[self.quantity], log_x=self.quantity == "path_loss_db"
        )

    def save(self, directory: str | os.PathLike[str]) -> None:
        """Write models.csv, models.png and report.html."""
        from raymap.report.page import Page, png_bytes

        picture, about = png_bytes(self.plot()), _describe(self.models)
        page = Page("Published models", f"Models of {about.kind[0]}").figure(
            picture, "Curves go on beyond a model's range."
        )
        page.table(about.drop(columns=["kind", "form"]).replace("", np.nan).dropna(axis=1, how="all"))
        page.heading("Values").table(self.values.round(4 if self.quantity == "p_los" else 2).head(500))
        with staged_directory(directory) as folder:
            write_csv(self.values, folder / "models.csv")
            (folder / "models.png").write_bytes(picture)
            page.write(folder / "report.html")


def evaluate_models(
    names: str | Sequence[str],
    frequency_hz: ArrayLike | str | None = None,
    distance_m: ArrayLike | None = None,
    *,
    tx_height_m: float | None = None,
    rx_height_m: float | None = None,
    **settings: float,
) -> ModelResult:
    """Models of one kind, at every pair of frequency and 2D distance. A scenario stands for its models.

    A name that ends in .json is a site's own fit, as `compare` saves it.

    Without distances, round ones across the models' range are taken. For penetration, distance is the depth
    behind the facade. `settings` are `building_height_m` and `street_width_m`, for the models that take them.
    """
    models = _named(names)
    kinds = {_KINDS[type(model)][0] for model in models}
    if len(kinds) != 1:
        given = " and ".join(sorted(kinds)) or "no"
        raise InputError(f"{given} models were named. Name models of one kind; `raymap model` lists them.")
    if frequency_hz is None and not isinstance(models[0], LosModel):
        raise InputError(f"{models[0].name} needs a frequency. Give one, such as --freq 28GHz.")
    for name in settings:
        if not any(name in getattr(model, "_settings", ()) for model in models):
            raise InputError(f"none of these models depends on {name}. Leave it out.")
    distances_m = _usual_distances(models) if distance_m is None else np.ravel(distance_m).astype(float)
    frequency_hz = parse_frequencies(frequency_hz) if isinstance(frequency_hz, str) else frequency_hz
    frequencies_hz = np.ravel(np.nan if frequency_hz is None else frequency_hz).astype(float)
    if not distances_m.size or not frequencies_hz.size:
        raise InputError("there is nothing to evaluate. Give at least one frequency and one distance.")
    conditions = _Conditions(frequencies_hz, distances_m, tx_height_m, rx_height_m, settings)
    return ModelResult(
        tuple(models), pd.concat(map(conditions.evaluate, models), ignore_index=True), conditions
    )


@dataclass(frozen=True)
class _Conditions:
    frequencies_hz: FloatArray
    distances_m: FloatArray
    tx_height_m: float | None
    rx_height_m: float | None
    settings: Mapping[str, float]

    def evaluate(self, model: Model) -> pd.DataFrame:
        if isinstance(model, LosModel):
            rx_m = 1.5 if self.rx_height_m is None else self.rx_height_m
            columns = {
                "distance_m": self.distances_m,
                "rx_height_m": rx_m,
                "p_los": model(self.distances_m, rx_m),
            }
            return pd.DataFrame({"model": model.name, **columns})
        distance_m, frequency_hz = (
            grid.ravel() for grid in np.meshgrid(self.distances_m, self.frequencies_hz)
        )
        frame = pd.DataFrame(
            {"model": model.name, "frequency_ghz": frequency_hz / 1e9, "distance_m": distance_m}
        )
        if isinstance(model, PenetrationModel):
            return frame.assign(
                penetration_loss_db=model(frequency_hz, distance_m),
                sigma_db=model.link_sigma_db(frequency_hz),
            )
        tx_m = model.tx_height_m if self.tx_height_m is None else self.tx_height_m
        rx_m = model.rx_height_m if self.rx_height_m is None else self.rx_height_m
        settings = {name: value for name, value in self.settings.items() if name in model._settings}
        link = distance_m, frequency_hz, tx_m, rx_m
        return frame.assign(
            tx_height_m=tx_m,
            rx_height_m=rx_m,
            path_loss_db=model(*link, **settings),
            sigma_db=model.link_sigma_db(*link),
        )


def _named(names: str | Sequence[str]) -> list[Model]:
    given = map(str, [names] if isinstance(names, str | os.PathLike) else names)
    words = [word for name in given for word in ([name] if os.path.isfile(name) else name.split(",")) if word]  # noqa: PTH113
    found = ([read_fit(word)] if word.lower().endswith(".json") else matching_models(word) for word in words)
    return list({model.name: model for models in found for model in models}.values())


def _describe(models: Sequence[Model]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "name": model.name,
            "kind": _KINDS[type(model)][0],
            "form": model.form,
            "sigma_db": getattr(model, "sigma_db", 0.0) or np.nan,
            "validity": str(model.validity),
            "source": model.source,
            "note": model.note,
        }
        for model in models
    )


def _usual_distances(models: Sequence[Model]) -> FloatArray:
    if isinstance(models[0], PenetrationModel):
        return np.zeros(1)
    indoors = all(not isinstance(model, PenetrationModel) and model._is_indoor for model in models)
    steps = np.array(
        [1, 2, 5, 10, 20, 50, 100] if indoors else [10, 20, 50, 100, 200, 500, 1000], dtype=float
    )
    spans = [
        span for model in models if (span := model.validity.distance_2d_m or model.validity.distance_3d_m)
    ]
    inside = np.array([step for step in steps if all(low <= step <= high for low, high in spans)])
    return inside if len(inside) > 1 else steps


def _curve_points(asked: FloatArray, by_frequency: bool) -> FloatArray:
    low, high = asked.min(), asked.max()
    if by_frequency:
        low, high = (low, high) if low < high else (LOWEST_VALIDATED_HZ / 1e9, HIGHEST_VALIDATED_HZ / 1e9)
        return np.linspace(low, high, _CURVE_POINTS)
    low, high = (low, high) if low < high else (low / 10, max(high * 2, 10))
    return np.geomspace(low or min(1, high / 10), high, _CURVE_POINTS)
