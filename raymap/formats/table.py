"""The one table reader: CSV or xlsx, as people save them. docs/tables.md lists what it accepts."""

import os
import re
from collections.abc import Container, Sequence
from functools import cached_property
from itertools import islice
from operator import itemgetter
from typing import TYPE_CHECKING

import numpy as np

from raymap.arrays import FloatArray
from raymap.errors import InputError, warn
from raymap.formats.columns import LENGTH_UNITS, Column
from raymap.formats.csv_output import unguarded, write_csv
from raymap.formats.layout import Layout, find_layout
from raymap.formats.numerals import Notation, is_numeral, notation_of, parse_numeral
from raymap.formats.sheets import Row, frame_sheet, read_sheets

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["LENGTH_UNITS", "Column", "Table", "read_table", "write_csv"]

_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|#+|[A-Z/0]+[!?])")
_LONE_POINT = re.compile(r"^[ +-]*[1-9]\d{0,2}\.\d{3} *$", re.MULTILINE)


def read_table(path: "str | os.PathLike[str] | pd.DataFrame", columns: Sequence[Column]) -> "Table":
    """The given columns of a file or DataFrame. Title, comment and empty rows are passed over."""
    sheets = read_sheets(path) if isinstance(path, str | os.PathLike) else [frame_sheet(path)]
    layout = find_layout(sheets, columns)
    row_numbers, records = _data_rows(layout)
    if not records:
        raise InputError(f"{layout.sheet.label}: there are no rows below the header. Add at least one.")
    cells = {name: list(map(itemgetter(index), records)) for index, name in enumerate(layout.matches)}
    return Table(layout, columns, cells, row_numbers)


class Table:
    """The cells of the columns that were asked for, and where each row stands in the file."""

    def __init__(
        self, layout: Layout, columns: Sequence[Column], cells: dict[str, list[str]], row_numbers: list[int]
    ) -> None:
        self.label = layout.sheet.label
        self._commas_likely = layout.sheet.separator == ";"
        self._matches = layout.matches
        self._columns = {column.name: column for column in columns}
        self._cells = cells
        self.row_numbers = np.array(row_numbers)
        used = {match.position for match in layout.matches.values()}
        self.unused_headers = [
            header.strip() for at, header in enumerate(layout.headers) if at not in used and header.strip()
        ]

    def __len__(self) -> int:
        return len(self.row_numbers)

    def has(self, name: str) -> bool:
        return name in self._cells

    def header(self, name: str) -> str:
        """A column's header as the file spells it."""
        return self._matches[name].header

    def states_unit(self, name: str) -> bool:
        return self._matches[name].unit is not None

    def place(self, index: int) -> str:
        """The file and row of an entry, for messages: "plan.csv, row 14"."""
        return f"{self.label}, row {self.row_numbers[index]}"

    def texts(self, name: str, default: str = "") -> list[str]:
        """A column's trimmed texts. An empty cell or an absent column takes `default`."""
        if not self.has(name):
            return [default] * len(self)
        tidy = {cell: unguarded(cell.strip()) or default for cell in set(self._cells[name])}
        return [tidy[cell] for cell in self._cells[name]]

    def numbers(self, name: str, default: float | None = None, blanks: Container[str] = ()) -> FloatArray:
        """A column's finite numbers in its own unit.

        An absent column, an empty cell, or one of the lower-case words in `blanks` takes `default`.
        """
        if not self.has(name):
            if default is None:
                raise InputError(f"{self.label}: there is no column for {name}. Add one.")
            return np.full(len(self), float(default))
        cells, factors = self._cells[name], self._columns[name].factors
        factor = factors.get(self._matches[name].unit or "", 1.0)
        values = self._plain_numbers(cells) * factor
        for index in np.flatnonzero(~np.isfinite(values)).tolist():
            cell = cells[index].strip()
            if default is not None and (not cell or cell.lower() in blanks):
                values[index] = default
                continue
            try:
                if not cell:
                    raise ValueError("is empty. Fill it in, or delete the row")
                values[index] = parse_numeral(cell, self._notation, factors, factor)
                if not np.isfinite(values[index]):
                    raise ValueError("is too large. Check its exponent")
            except ValueError as fault:
                shown = f'"{cell[:40]}"' if cell else "the cell"
                raise InputError(
                    f'{self.place(index)}, column "{self.header(name)}": {shown} {fault}.'
                ) from None
        return values

    def _plain_numbers(self, cells: list[str]) -> FloatArray:
        """The quick way, for cells that need no thought. The others are NaN."""
        joined = "\n".join(cells)
        if "_" in joined or (self._notation.point != "decimal" and _LONE_POINT.search(joined)):
            return np.full(len(cells), np.nan)
        if "," in joined and self._notation.comma == "decimal":
            cells = [cell.replace(",", ".") for cell in cells]
        try:
            return np.array(cells, dtype=float)
        except ValueError:
            return np.array([_float_or_nan(cell) for cell in cells])

    @cached_property
    def _notation(self) -> Notation:
        return notation_of("\n".join("\n".join(cells) for cells in self._cells.values()), self._commas_likely)


def _float_or_nan(cell: str) -> float:
    try:
        return float(cell or "nan")
    except ValueError:
        return np.nan


def _data_rows(layout: Layout) -> tuple[list[int], list[tuple[str, ...]]]:
    """The number of each row that holds data, and its wanted cells."""
    positions = [match.position for match in layout.matches.values()]
    pick = itemgetter(*positions, positions[0])  # The extra item makes it a tuple even for one column.
    header = pick(layout.headers) if layout.headers else None
    width, skipped = layout.width, layout.rows_before_data
    row_numbers, records = [], []
    for number, row in enumerate(islice(layout.sheet.rows(), skipped, None), skipped + 1):
        if row and row[0].startswith("#") and _is_comment(row, layout):
            continue
        if len(row) != width:
            _check_overflow(row, number, layout)
            row = row + [""] * (width - len(row))
        record = pick(row)
        if record != header and "".join(record).strip():
            row_numbers.append(number)
            records.append(record)
    while len(records) > 1 and len(positions) > 1 and _is_footnote(records[-1][:-1]):
        note = "".join(records.pop()[:-1]).strip()
        warn(
            f'{layout.sheet.label}, row {row_numbers.pop()}: "{note[:40]}" was taken as a note and left out.'
        )
    return row_numbers, records


def _is_comment(row: Row, layout: Layout) -> bool:
    """Whether a row that starts with "#" is a comment, and not a name such as "#1" or a failed formula."""
    if _SPREADSHEET_ERROR.fullmatch(row[0].strip()):
        return False
    if len(row) != layout.width or not any(row[1:]) or row[0].startswith("# "):
        return True
    below = layout.sheet.head[layout.rows_before_data :]
    return any(is_numeral(other[0]) for other in below if other)


def _check_overflow(row: Row, number: int, layout: Layout) -> None:
    """More cells than headers means that values have slid sideways, unless the extra ones are a remark."""
    extra = [cell for cell in row[layout.width :] if cell.strip()]
    if not extra or layout.sheet.separator is None or extra[0].startswith("#"):
        return
    if not any(map(is_numeral, [row[layout.width - 1], *extra])) and row[layout.width - 1].strip():
        return
    cause = "Decimal commas need quotes, or semicolons between cells" if layout.sheet.separator == "," else ""
    raise InputError(
        f"{layout.sheet.label}, row {number}: {len(row)} cells, where the table has {layout.width} columns. "
        f"{cause or 'Remove the extra cells, or give them a header'}."
    )


def _is_footnote(record: tuple[str, ...]) -> bool:
    filled = [cell.strip() for cell in record if cell.strip()]
    return len(filled) == 1 and filled[0][0] not in "+-.#0123456789" and any(map(str.isalpha, filled[0]))
