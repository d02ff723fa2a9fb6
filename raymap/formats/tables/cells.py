"""The ways in which a file can be read as rows of cells: each worksheet, or each separator."""

import csv
import io
import os
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple

from raymap.errors import InputError
from raymap.formats.files.text import decode, read_bytes

if TYPE_CHECKING:
    import pandas as pd

Row = list[str]

HEAD_ROWS = 200
"""How far down a header is looked for."""

_SEPARATORS = (";", "\t", "|", ",", " ")
_HEAD_CHARACTERS = 200_000
_ZIP_MARK = b"PK\x03\x04"
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"


class Sheet(NamedTuple):
    """One reading of a file. Empty rows are kept, so that rows count as the user sees them."""

    label: str
    separator: str | None
    """None for a worksheet."""
    head: list[Row]
    rows: Callable[[], Iterator[Row]]


def read_sheets(path: str | os.PathLike[str]) -> list[Sheet]:
    """Every reading of the file. Its content tells the format, whatever its name."""
    content, label = read_bytes(path), str(path)
    if content.startswith(_OLD_EXCEL_MARK):
        raise InputError(f"{label}: this is an old or password-protected workbook. Save it as xlsx or CSV.")
    sheets = (
        _worksheets(content, label)
        if content.startswith(_ZIP_MARK)
        else _splits(decode(content, label), label)
    )
    # A CSV opened with the wrong separator and saved again has each line in one cell.
    packed = [sheet for sheet in sheets if sheet.separator in (None, ",") and _is_one_column(sheet)]
    for sheet in packed:
        sheets += _splits("\n".join("".join(row) for row in sheet.rows()), sheet.label)
    return sheets


def frame_sheet(frame: "pd.DataFrame") -> Sheet:
    """A table in memory, as if it had been saved with its header in row 1."""
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    rows = [list(map(_cell_text, row)) for row in [frame.columns, *cells]]
    return Sheet("the table", None, rows[:HEAD_ROWS], rows.__iter__)


def _is_one_column(sheet: Sheet) -> bool:
    if sheet.separator and not any(sheet.separator in row[0] for row in sheet.head if row):
        return False
    return not any(any(row[1:]) for row in sheet.head)


def _splits(text: str, label: str) -> list[Sheet]:
    start = text[:_HEAD_CHARACTERS]
    return [
        Sheet(
            label,
            separator,
            list(islice(_split(start, label, separator, strict=False), HEAD_ROWS)),
            partial(_split, text, label, separator, strict=True),
        )
        for separator in _SEPARATORS
    ]


def _split(text: str, label: str, separator: str, strict: bool) -> Iterator[Row]:
    if separator == " ":
        # A unit in brackets belongs to the header before it.
        text = re.sub(
            r" +(?=[(\[])|^ *(# *(?=[A-Za-z]))?| +$", _keep_comment_mark, text.replace("\t", " "), flags=re.M
        )
    elif '"' in text:
        text = re.sub(rf'(?<=[^"{separator}\s])" +(?=[{separator}\n]|$)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict)
    try:
        yield from reader
    except csv.Error as error:
        if strict:
            count = _rows_before_fault(csv.reader(io.StringIO(text), reader.dialect))
            raise InputError(
                f'{label}, row {count + 1}: a quotation mark (") does not close at the end of its cell. '
                "Close it or remove it."
            ) from error


def _rows_before_fault(rows: Iterator[Row]) -> int:
    count = 0
    with suppress(csv.Error):
        for _ in rows:
            count += 1
    return count


def _keep_comment_mark(match: re.Match[str]) -> str:
    return "#" if match[1] else ""


def _worksheets(content: bytes, label: str) -> list[Sheet]:
    written = _load_workbook(content, label, results=False)
    formulas = [
        (title, row, column)
        for title, rows in written.items()
        for row, cells in enumerate(rows)
        for column, cell in enumerate(cells)
        if cell.startswith("=")
    ]
    book = _load_workbook(content, label, results=True) if formulas else written
    # A workbook made by a script has formulas with no results, which must not pass for empty cells.
    if not any(book[title][row][column] for title, row, column in formulas):
        book = written
    return [
        Sheet(f'{label}, sheet "{title}"' if len(book) > 1 else label, None, rows[:HEAD_ROWS], rows.__iter__)
        for title, rows in book.items()
    ]


def _load_workbook(content: bytes, label: str, results: bool) -> dict[str, list[Row]]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=results)
            shown = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            for sheet in shown:
                sheet.reset_dimensions()  # Some exporters state a wrong size.
            return {sheet.title: [list(map(_cell_text, row)) for row in sheet.values] for sheet in shown}
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise.
        raise InputError(
            f"{label}: this is not an xlsx workbook, or it is damaged. Save it as xlsx or CSV."
        ) from error


def _cell_text(value: Any) -> str:
    if isinstance(value, float):
        text = repr(float(value)).removesuffix(".0")
        # A fourth decimal keeps a true number from ever looking like grouped thousands.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    return "" if value is None else str(value)
