"""Writing result tables that scripts and spreadsheets both read right."""

import os
import re
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from raymap.arrays import FloatArray
from raymap.formats.files.atomic import staged_file

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

_SLICE_ROWS = 4096
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
_DECADES = np.array([float(f"1e{exponent}") for exponent in range(-4, 9)])
"""Numbers in this range are written without an exponent."""


def write_csv(frame: "pd.DataFrame", path: str | os.PathLike[str]) -> None:
    """Write a table as UTF-8, atomically, without its index.

    NaN is an empty cell and truth values are 0 and 1. Numbers keep 10 significant digits, and those as large
    as UTM coordinates keep four decimals. Text that a spreadsheet would run gets an apostrophe in front.
    """
    with staged_file(path) as scratch, csv_writer(scratch) as write:
        write(frame)


@contextmanager
def csv_writer(path: Path, threads: int = 1) -> Iterator[Callable[["pd.DataFrame"], None]]:
    """Gives a function that takes a table's rows in turn, and writes them as `write_csv` does."""
    with path.open("wb") as file, ThreadPoolExecutor(threads) as pool:

        def write(frame: "pd.DataFrame") -> None:
            if file.tell() == 0:
                file.write((",".join(map(_text_cell, frame.columns)) + "\n").encode())
            columns = [_plain(column) for _, column in frame.items()]
            for first in range(0, len(frame), 4 * threads * _SLICE_ROWS):
                starts = range(first, len(frame), _SLICE_ROWS)[: 4 * threads]
                slices = ([column[start : start + _SLICE_ROWS] for column in columns] for start in starts)
                file.writelines(pool.map(_lines, slices))

        yield write


def unguarded(text: str) -> str:
    """A text without the apostrophe that `write_csv` puts before a formula."""
    return text[1:] if text.startswith("'") and text.startswith(_FORMULA_STARTS, 1) else text


def _plain(column: "pd.Series") -> Any:
    """A column of plain numbers as it is, and any other as its finished cells."""
    import pyarrow as pa

    if isinstance(column.dtype, np.dtype) and (column.dtype == np.float64 or column.dtype.kind in "iu"):
        return column.to_numpy()
    codes, distinct = column.factorize()
    values = np.asarray(distinct)
    if values.dtype.kind == "f":
        texts = [_number_cell(value, 7 if values.itemsize < 8 else 10) for value in values.tolist()]
    elif values.dtype.kind in "iub":
        texts = [str(int(value)) for value in values.tolist()]
    else:
        texts = [_text_cell(value) for value in distinct]
    return pa.DictionaryArray.from_arrays(pa.array(codes, mask=codes < 0), pa.array(texts, pa.string()))


def _lines(columns: list[Any]) -> "pa.Buffer":
    """Arrow does the work, without the GIL. Its own CSV writer would put quotes round every text."""
    import pyarrow as pa
    import pyarrow.compute as pc

    cells = [
        _number_cells(column) if isinstance(column, np.ndarray) else column.cast(pa.string())
        for column in columns
    ]
    # A lone empty cell would read as no row at all.
    last = cells[-1].fill_null("")
    last = pc.if_else(pc.equal(last, ""), '""', last) if len(cells) == 1 else last
    cells[-1] = pc.binary_join_element_wise(last, "\n", "")
    lines = pc.binary_join_element_wise(*cells, ",", null_handling="replace")
    return lines.buffers()[2][: pc.sum(pc.binary_length(lines)).as_py()]


def _number_cells(values: FloatArray) -> "pa.Array":
    import pyarrow as pa
    import pyarrow.compute as pc

    if len(values) > 1 and (values == values[0]).all():
        return pa.repeat(_number_cells(values[:1])[0], len(values))
    if values.dtype.kind != "f":
        return pa.array(values).cast(pa.string())
    # Arrow writes the shortest text that reads back, which for a rounded number is its digits.
    decade = np.searchsorted(_DECADES, np.abs(values), side="right")
    is_usual = ((decade > 0) & (decade < len(_DECADES))) | (values == 0)
    scale = (10 ** np.maximum(14 - np.arange(len(_DECADES) + 1), 4))[decade]
    rounded = np.rint(np.where(is_usual, values, 0.0) * scale) / scale + 0.0
    cells = pa.array(rounded, mask=~is_usual).cast(pa.string())
    if (is_rare := ~is_usual & ~np.isnan(values)).any():
        rare = pa.array([_number_cell(value, 10) for value in values[is_rare].tolist()])
        cells = pc.replace_with_mask(cells, pa.array(is_rare), rare)
    return cells


def _number_cell(value: float, digits: int) -> str:
    return f"{value:.4f}".rstrip("0").rstrip(".") if 1e6 <= abs(value) < 1e8 else f"{value + 0.0:.{digits}g}"


def _text_cell(value: Any) -> str:
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    if text.startswith(_FORMULA_STARTS) and not _NUMBER.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
