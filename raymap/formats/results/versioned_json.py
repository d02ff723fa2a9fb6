"""The JSON files that studies write, each with its kind and version."""

import json
import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from raymap.errors import InputError
from raymap.formats.files.atomic import staged_file
from raymap.formats.files.text import read_text

VERSIONS = {
    "raymap calibration": 2,
    "raymap channel table": 1,
    "raymap comparison": 1,
    "raymap model": 1,
    "raymap placement": 1,
    "raymap prediction": 1,
    "raymap sounding": 1,
}
FITS_VERSION = 1


def write_document(kind: str, content: Mapping[str, Any], path: str | os.PathLike[str]) -> None:
    _write({"kind": kind, "version": VERSIONS[kind], **content}, path)


def write_fits(groups: Mapping[str, Mapping[str, Mapping[str, Any]]], path: str | os.PathLike[str]) -> None:
    """Scripts loop over `{group: {model: {parameter: value}}}`, so the version stands among each model's values."""
    content = {
        group: {name: {**values, "version": FITS_VERSION} for name, values in models.items()}
        for group, models in groups.items()
    }
    _write(content, path)


def _write(content: Mapping[str, Any], path: str | os.PathLike[str]) -> None:
    """What is not a finite number is written as null."""
    text = json.dumps(_plain(content), indent=2, allow_nan=False)
    with staged_file(path) as scratch:
        scratch.write_text(text + "\n", encoding="utf-8")


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


class Entry:
    """A part of a document, which knows its place so that it can say what is wrong with it."""

    def __init__(self, value: Any, file: str, mend: str, place: str = "") -> None:
        self.value, self._file, self._mend, self._place = value, file, mend, place

    def fault(self, cause: str) -> InputError:
        return InputError(f'{self._file}: "{self._place}" {cause}. {self._mend}')

    def __getitem__(self, key: str) -> "Entry":
        return self._child(key, self._typed(dict, "an object").get(key))

    def items(self) -> list[tuple[str, "Entry"]]:
        return [(key, self[key]) for key in self._typed(dict, "an object")]

    def entries(self, count: int | None = None) -> list["Entry"]:
        if count not in (None, len(values := self._typed(list, "a list"))):
            raise self.fault(f"must hold {count} values")
        return [self._child(str(index), value) for index, value in enumerate(values)]

    def text(self, *choices: str) -> str:
        if choices and self.value not in choices:
            raise self.fault(f"must be one of {', '.join(choices)}")
        return str(self._typed(str, "a text"))

    def number(self, low: float = -1e9, high: float = 1e9) -> float:
        if isinstance(self.value, bool) or not low <= self._typed(int | float, "a number") <= high:
            raise self.fault(f"is {self.value}, but must be from {low:g} to {high:g}")
        return float(self.value)

    def _child(self, key: str, value: Any) -> "Entry":
        return Entry(value, self._file, self._mend, f"{self._place}.{key}".removeprefix("."))

    def _typed(self, kind: Any, words: str) -> Any:
        if not isinstance(self.value, kind):
            raise self.fault("is missing" if self.value is None else f"must be {words}")
        return self.value


def read_document(kind: str, path: str | os.PathLike[str], origin: str) -> Entry:
    """`origin` says which file of which command is wanted."""
    try:
        content = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: this is not JSON ({error.msg}). Give {origin}."
        ) from None
    except (RecursionError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        content = None
    if not isinstance(content, dict) or content.get("kind") != kind:
        raise InputError(f"{path}: this is not a {kind}. Give {origin}.")
    document = Entry(content, str(path), f"Correct it, or give {origin}.")
    if (version := document["version"].number(1)) > VERSIONS[kind]:
        raise InputError(
            f"{path}: its format is version {version:g}, and this raymap reads up to {VERSIONS[kind]}. "
            "Upgrade raymap."
        )
    return document
