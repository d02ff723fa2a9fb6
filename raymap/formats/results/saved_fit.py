"""A site's own fit as a file, which serves wherever a published model's name does."""

import inspect
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from raymap.arrays import FloatArray
from raymap.formats.results.versioned_json import Entry, read_document, write_document
from raymap.models import forms, los_forms
from raymap.models.entries import LosModel, PathLossModel
from raymap.models.link import Link, Validity

_KIND = "raymap model"
_PATH_LOSS: dict[str, Callable[..., FloatArray]] = {
    "ci": forms.close_in,
    "cif": forms.close_in_frequency,
    "fi": forms.floating_intercept,
    "abg": forms.alpha_beta_gamma,
    "cif_dual": forms.dual_close_in_frequency,
    "abg_dual": forms.dual_alpha_beta_gamma,
}
_LOS: dict[str, Callable[..., FloatArray]] = {
    name: getattr(los_forms, name)
    for name in ("d1_d2", "nyu_squared", "exponential", "exponential_floor", "two_exponentials", "winner_a1")
}


def parameter_names(form: str) -> list[str]:
    """What a file must give for the form."""
    arguments = inspect.signature({**_PATH_LOSS, **_LOS}[form]).parameters
    return [name for name in arguments if name not in ("distance_m", "frequency_hz", "rounded")]


def write_fit(content: Mapping[str, Any], path: Path) -> None:
    write_document(_KIND, content, path)


def read_fit(path: str | os.PathLike[str]) -> PathLossModel | LosModel:
    document = read_document(
        _KIND, path, "a fit-los.json, fit-nlos.json or fit-plos.json from `raymap compare`"
    )
    # Named as it was typed, so that the fits of two runs stay apart.
    return fit_from(document, str(path))


def fit_from(document: Entry, name: str) -> PathLossModel | LosModel:
    form = document["form"].text(*_PATH_LOSS, *_LOS)
    values = {
        key: document["parameters"][key].number(1e-9 if key.endswith(("_m", "_ghz")) else -1e9)
        for key in parameter_names(form)
    }
    source, distances_m = document["source"].text(), _range(document["distance_m"])
    if form in _LOS:
        return LosModel(
            name,
            form,
            lambda distance_m, _: _LOS[form](distance_m, **values),
            source,
            Validity(distance_2d_m=distances_m),
        )

    def formula(link: Link) -> FloatArray:
        band = {} if form == "fi" else {"frequency_hz": link.frequency_hz}
        return _PATH_LOSS[form](link.distance_3d_m, **band, **values)

    return PathLossModel(
        name,
        form,
        formula,
        document["sigma_db"].number(0),
        source,
        Validity(_range(document["frequency_ghz"]), distance_3d_m=distances_m),
        document["tx_height_m"].number(1e-3),
        document["rx_height_m"].number(1e-3),
    )


def _range(entry: Entry) -> tuple[float, float]:
    low, high = (end.number(0) for end in entry.entries(2))
    return low, high
