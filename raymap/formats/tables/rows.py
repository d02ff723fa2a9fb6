"""Telling a table's data from the empty rows, comments, repeated headers and totals among them."""

import re
from collections import deque
from collections.abc import Sequence
from itertools import islice, repeat
from operator import itemgetter

from raymap.errors import InputError, warn
from raymap.formats.tables.cells import Row
from raymap.formats.tables.columns import key_of
from raymap.formats.tables.header import TableHeader
from raymap.formats.tables.numerals import is_numeral

_BLOCK_ROWS = 500
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|#+|[A-Z/0]+[!?])")
_RULE_CHARACTERS = " \t\xa0-=_:`"  # A row of nothing else is a ruled line or a Markdown fence.
_MOST_FOOTER_ROWS = 10
_SUMMARY_WORDS = frozenset(
    {"total", "totals", "grandtotal", "sum", "mean", "average", "median", "stdev", "std"}
)


def read_body(layout: TableHeader) -> tuple[dict[str, list[str]], list[int]]:
    """The cells of each column that was found, and the number of each row that holds data."""
    cells: dict[str, list[str]] = {name: [] for name in layout.matches}
    row_numbers: list[int] = []
    last_rows: deque[Row] = deque(maxlen=_MOST_FOOTER_ROWS)
    rows, first = islice(layout.sheet.rows(), layout.rows_before_data, None), layout.rows_before_data + 1
    while block := list(islice(rows, _BLOCK_ROWS)):
        numbers: Sequence[int] = range(first, first + len(block))
        first += len(block)
        if not _is_all_data(block, layout):
            kept = {
                number: data
                for number, row in zip(numbers, block, strict=True)
                if (data := _data(row, number, layout))
            }
            numbers, block = list(kept), list(kept.values())
        row_numbers += numbers
        last_rows += block[-_MOST_FOOTER_ROWS:]
        for name, match in layout.matches.items():
            cells[name] += map(itemgetter(match.position), block)

    if not row_numbers:
        raise InputError(f"{layout.sheet.label}: there are no rows below the header. Add at least one.")
    while len(row_numbers) > 1 and last_rows and (label := _footer_label(last_rows.pop(), layout)):
        warn(
            f'{layout.sheet.label}, row {row_numbers.pop()}: "{label[:40]}" is a note or a total, and was left out.'
        )
        for column in cells.values():
            column.pop()
    return cells, row_numbers


def _is_all_data(block: list[Row], layout: TableHeader) -> bool:
    """A quick test that spares most rows of a long table from being looked at one by one."""
    if set(map(len, block)) != {layout.width} or "#" in "".join(map(itemgetter(0), block)):
        return False
    for match in layout.matches.values():
        column = list(map(itemgetter(match.position), block))
        repeats_header = layout.headers and layout.headers[match.position] in column
        if not repeats_header and all(map(str.strip, column, repeat(_RULE_CHARACTERS))):
            return True
    return False


def _data(row: Row, number: int, layout: TableHeader) -> Row | None:
    """The row, padded to the table's width, if it holds data."""
    if row and row[0].startswith("#") and _is_comment(row, layout):
        return None
    _check_overflow(row, number, layout)
    row = row + [""] * (layout.width - len(row))
    wanted = _wanted(row, layout)
    repeats_header = layout.headers and wanted == _wanted(layout.headers, layout)
    return row if not repeats_header and "".join(wanted).strip(_RULE_CHARACTERS) else None


def _wanted(row: Row, layout: TableHeader) -> Row:
    return [row[match.position] for match in layout.matches.values()]


def _is_comment(row: Row, layout: TableHeader) -> bool:
    """Whether a row that starts with "#" is a comment, and not a name such as "#1" or a failed formula."""
    if _SPREADSHEET_ERROR.fullmatch(row[0].strip()):
        return False
    if len(row) != layout.width or not any(row[1:]) or row[0].startswith("# "):
        return True
    below = layout.sheet.head[layout.rows_before_data :]
    return any(is_numeral(other[0]) for other in below if other)


def _check_overflow(row: Row, number: int, layout: TableHeader) -> None:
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


def _footer_label(row: Row, layout: TableHeader) -> str:
    """The text that marks one of the last rows as a total or a note. Empty if the row is data."""
    first = next(cell.strip() for cell in row if cell.strip())
    if key_of(first) in _SUMMARY_WORDS:
        return first
    filled = [cell.strip() for cell in _wanted(row, layout) if cell.strip()]
    is_note = len(filled) == 1 < len(layout.matches) and not re.match(r"#|\W*\d", filled[0])
    return filled[0] if is_note else ""
