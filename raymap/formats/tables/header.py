"""Finding the header among a file's title rows, sheets and possible separators."""

import difflib
from collections.abc import Sequence
from typing import NamedTuple

from raymap.errors import InputError, warn
from raymap.formats.tables.cells import Row, Sheet
from raymap.formats.tables.columns import Column, Match, find_columns, key_of
from raymap.formats.tables.numerals import is_numeral


class TableHeader(NamedTuple):
    sheet: Sheet
    headers: Row
    """Empty for a file of bare numbers."""
    matches: dict[str, Match]
    rows_before_data: int
    width: int


class _Candidate(NamedTuple):
    sheet: Sheet
    row: int
    found: dict[str, list[Match]]


def find_layout(sheets: Sequence[Sheet], columns: Sequence[Column]) -> TableHeader:
    """The reading and the row that name the most columns, or else a block of bare numbers."""

    def merit(candidate: _Candidate) -> tuple[int, int]:
        return -sum(column.is_missing(candidate.found) for column in columns), len(candidate.found)

    candidates = [
        _Candidate(sheet, row, found)
        for sheet in sheets
        for row, cells in enumerate(sheet.head)
        if (found := find_columns(cells, columns))
    ]
    best = max(candidates, key=merit, default=None)
    if best is None or any(column.is_missing(best.found) for column in columns):
        bare = _bare_layout(sheets, columns) if best is None else None
        if bare is None:
            raise _missing_columns(sheets, best, columns)
        return bare
    if any(other.sheet.label != best.sheet.label and merit(other) == merit(best) for other in candidates):
        warn(f"{best.sheet.label} was read. Other sheets have the same columns: save one apart to read it.")
    return _headed_layout(best, columns)


def _headed_layout(candidate: _Candidate, columns: Sequence[Column]) -> TableHeader:
    sheet, row, found = candidate
    place = f"{sheet.label}, row {row + 1}"
    headers = sheet.head[row]
    for name, (first, *others) in found.items():
        if others and others[0].rank == first.rank:
            raise InputError(
                f'{place}: both "{first.header}" and "{others[0].header}" could be {name}. Rename one.'
            )
    matches = {name: options[0] for name, options in found.items()}
    units = _units_row(sheet.head[row + 1 : row + 2], matches, columns)
    matches = {name: match._replace(unit=units.get(name, match.unit)) for name, match in matches.items()}
    for column in columns:
        match = matches.get(column.name)
        if match and match.unit and match.unit not in column.factors:
            shortest = {factor: unit for unit, factor in reversed(column.factors.items())}
            raise InputError(
                f'{place}: unknown unit "{match.unit}" for the column "{match.header}". '
                f"Use {', '.join(reversed(shortest.values()))}."
            )
    return TableHeader(sheet, headers, matches, row + 1 + bool(units), len(headers))


def _units_row(below: list[Row], matches: dict[str, Match], columns: Sequence[Column]) -> dict[str, str]:
    """The unit of each column, if the row below the header holds units."""
    if not below or any(map(is_numeral, below[0])):
        return {}
    cells = dict(enumerate(map(key_of, below[0])))
    units = {
        column.name: unit
        for column in columns
        if column.factors and column.name in matches and (unit := cells.get(matches[column.name].position))
    }
    return units if any(units.get(column.name) in column.factors for column in columns) else {}


def _bare_layout(sheets: Sequence[Sheet], columns: Sequence[Column]) -> TableHeader | None:
    names = [column.name for column in columns if column.required]
    for sheet in sheets:
        for row, cells in enumerate(sheet.head):
            filled = [position for position, cell in enumerate(cells) if cell.strip()]
            if not filled or cells[filled[0]].lstrip().startswith("#"):
                continue
            if len(filled) == len(names) and all(is_numeral(cells[position]) for position in filled):
                matches = {name: Match(0, at, name, None) for name, at in zip(names, filled, strict=True)}
                return TableHeader(sheet, [], matches, row, filled[-1] + 1)
            break
    return None


def _missing_columns(
    sheets: Sequence[Sheet], best: _Candidate | None, columns: Sequence[Column]
) -> InputError:
    missing = [column for column in columns if column.is_missing(best.found if best else ())]
    missing = missing or list(columns)
    sheet, row = (best.sheet, best.row) if best else _widest_row(sheets)
    headers = [cell.strip() for cell in sheet.head[row] if cell.strip()] if sheet.head else []
    wanted = ", ".join(column.name for column in missing)
    if not headers:
        return InputError(f"{sheet.label}: the table is empty. It needs the columns {wanted}.")
    place = f"{sheet.label}, row {row + 1}"
    if all(map(is_numeral, headers)):
        return InputError(
            f"{place}: {len(headers)} numbers with no header. Add a first row that names {wanted}."
        )
    taken = {match.header for matches in best.found.values() for match in matches} if best else set()
    spare = {key_of(header): header for header in headers if header not in taken}
    near = difflib.get_close_matches(missing[0].stems[0], spare, n=1, cutoff=0.7)
    mend = (
        f'Is "{spare[near[0]]}" meant to be {missing[0].name}? Rename it.'
        if near
        else "Add or rename columns."
    )
    shown = ", ".join(f'"{header[:40]}"' for header in headers[:12]) + (", ..." if len(headers) > 12 else "")
    return InputError(f"{place}: no column for {wanted} among {shown}. {mend}")


def _widest_row(sheets: Sequence[Sheet]) -> tuple[Sheet, int]:
    """The likeliest header when no name is known. Spaces part cells only where nothing else does."""

    def merit(option: tuple[Sheet, int]) -> tuple[bool, int]:
        sheet, row = option
        filled = sum(map(bool, sheet.head[row]))
        return filled > 1 and sheet.separator != " ", filled

    options = [(sheet, row) for sheet in sheets for row in range(min(len(sheet.head), 10))]
    return max(options, key=merit, default=(sheets[0], 0))
