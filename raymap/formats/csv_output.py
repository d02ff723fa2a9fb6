"""Writing result tables that scripts and spreadsheets both read right."""

import os
import re
from typing import TYPE_CHECKING, Any

import numpy as np

from raymap.arrays import FloatArray
from raymap.formats.atomic import staged_file

if TYPE_CHECKING:
    import pandas as pd

_CHUNK_ROWS = 50_000
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def write_csv(frame: "pd.DataFrame", path: str | os.PathLike[str]) -> None:
    """Write a table as UTF-8, atomically, without its index.

    NaN is an empty cell and truth values are 0 and 1. Numbers keep 10 significant digits, and those as large
    as UTM coordinates keep four decimals. Text that a spreadsheet would run gets an apostrophe in front.
    """
    with staged_file(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(map(_text_cell, frame.columns)) + "\n")
        for start in range(0, len(frame), _CHUNK_ROWS):
            columns = [_cells(column) for _, column in frame.iloc[start : start + _CHUNK_ROWS].items()]
            if len(columns) == 1:  # A lone empty cell would read as no row at all.
                columns = [[cell or '""' for cell in columns[0]]]
            file.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")


def unguarded(text: str) -> str:
    """A text without the apostrophe that `write_csv` puts before a formula."""
    return text[1:] if text.startswith("'") and text.startswith(_FORMULA_STARTS, 1) else text


def _cells(column: "pd.Series") -> list[str]:
    # Formatting is the slow step, and most columns repeat a few values.
    codes, distinct = column.factorize()
    values = np.asarray(distinct)
    if values.dtype.kind == "f":
        texts = _number_cells(values)
    elif values.dtype.kind in "iub":
        texts = [str(int(value)) for value in values.tolist()]
    else:
        texts = [_text_cell(value) for value in distinct]
    return np.array([*texts, ""], dtype=object)[codes].tolist()  # A missing value has the code -1.


def _number_cells(values: FloatArray) -> list[str]:
    pattern = "%.7g\n" if values.dtype.itemsize < 8 else "%.10g\n"
    texts = (pattern * len(values) % tuple((values + 0.0).tolist())).split()
    for index in np.flatnonzero((np.abs(values) >= 1e6) & (np.abs(values) < 1e8)).tolist():
        texts[index] = f"{values[index]:.4f}".rstrip("0").rstrip(".")
    return texts


def _text_cell(value: Any) -> str:
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    if text.startswith(_FORMULA_STARTS) and not _NUMBER.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
