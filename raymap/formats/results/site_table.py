"""A site's own stochastic channel as a file: its TR 38.901 table in each band, with its path loss."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from raymap.errors import InputError
from raymap.formats.results.saved_fit import fit_from
from raymap.formats.results.versioned_json import read_document, write_document
from raymap.models.entries import LosModel, PathLossModel
from raymap.models.large_scale import TABLE_NAMES
from raymap.models.scenarios import scenario
from raymap.stochastic.changes import as_changes, nested
from raymap.stochastic.model import StochasticModel

_KIND = "raymap channel table"
_PARTS = {
    "los": ("los", PathLossModel),
    "nlos": ("nlos", PathLossModel),
    "plos": ("los_probability", LosModel),
}


def write_site_table(
    source: str, model: StochasticModel, fits: Mapping[str, Mapping[str, Any]], path: Path
) -> None:
    """Each of the `fits` is as for `write_fit`."""
    bands = [{"frequency_ghz": hz / 1e9, "parameters": nested(changes)} for hz, changes in model.own.items()]
    write_document(_KIND, {"source": source, "table": model.table, "bands": bands, "fits": fits}, path)


def read_site_table(path: str | os.PathLike[str]) -> StochasticModel:
    document = read_document(_KIND, path, "a fit-channel.json from `raymap compare`")
    table = document["table"].text(*TABLE_NAMES)
    own = {}
    for band in document["bands"].entries():
        frequency_ghz = band["frequency_ghz"].number(0.5, 100)
        values = {name: entry.value for name, entry in band["parameters"].items()}
        try:
            own[1e9 * frequency_ghz] = as_changes(values)
        except InputError as error:
            raise InputError(f"{path}, at {frequency_ghz:g} GHz: {error}") from None
    if not own:
        raise document["bands"].fault("is empty")
    parts: dict[str, Any] = {}
    for name, (part, kind) in _PARTS.items():
        if (entry := document["fits"][name]).value is not None:
            parts[part] = fit_from(entry, f"{Path(path).name} ({name})")
            if not isinstance(parts[part], kind):
                raise entry["form"].fault("is a form of another quantity")
    return StochasticModel(replace(scenario(table), name=Path(path).name, **parts), table, own)
