"""The one table reader: CSV or xlsx, as people save them. docs/tables.md lists what it accepts."""

import os
import re
from collections.abc import Container, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from raymap.arrays import FloatArray
from raymap.errors import InputError
from raymap.formats.tables.cells import frame_sheet, read_sheets
from raymap.formats.tables.columns import LENGTH_UNITS, Column
from raymap.formats.tables.csv_writer import unguarded
from raymap.formats.tables.header import TableHeader, find_layout
from raymap.formats.tables.numerals import Notation, notation_of, parse_numeral
from raymap.formats.tables.rows import read_body

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["LENGTH_UNITS", "Column", "Table", "read_table"]

_LONE_POINT = re.compile(r"^[ +-]*[1-9]\d{0,2}\.\d{3} *$", re.MULTILINE)


def read_table(path: "str | os.PathLike[str] | pd.DataFrame", columns: Sequence[Column]) -> "Table":
    """The given columns of a file or DataFrame. Title, comment and empty rows are passed over."""
    sheets = read_sheets(path) if isinstance(path, str | os.PathLike) else [frame_sheet(path)]
    layout = find_layout(sheets, columns)
    return Table(layout, columns, *read_body(layout))


class Table:
    """The cells of the columns that were asked for, and where each row stands in the file."""

    def __init__(
        self,
        layout: TableHeader,
        columns: Sequence[Column],
        cells: dict[str, list[str]],
        row_numbers: list[int],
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
        joined = "".join(cells)
        if "_" in joined or (self._notation.point != "decimal" and _LONE_POINT.search("\n".join(cells))):
            return np.full(len(cells), np.nan)
        if "," in joined and self._notation.comma == "decimal":
            cells = [cell.replace(",", ".") for cell in cells]
        try:
            return np.array([cell or "nan" for cell in cells] if "" in cells else cells, dtype=float)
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
