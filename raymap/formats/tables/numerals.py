"""Numbers as they are written in cells: decimal commas, grouped digits, typographic signs, trailing units."""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from raymap.formats.tables.columns import key_of

_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2010": "-", "\u2019": "'", "\u200b": None})
_NUMERAL = re.compile(
    r"""['="]* (?P<sign>[-+]?) \s* (?P<digits>[.,]?\d(?:[\d.,]|[ '](?=\d{3}(?!\d)))*)
        (?P<exponent>e[-+]?\d+)? \s* (?P<unit>[a-z]*) (?:(?<=\d)")?""",
    re.VERBOSE | re.IGNORECASE,
)
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
    ",": re.compile(r"[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?"),
}


class Notation(NamedTuple):
    """What a lone mark before three digits means in one table: "decimal", "group", or None if it is open."""

    point: str | None = "decimal"
    comma: str | None = None


def notation_of(cells: str, commas_likely: bool) -> Notation:
    """The notation that the unmistakable numbers among the cells, one to a line, show."""
    if "," not in cells:
        return Notation()
    points, commas = _shows_decimal(".", cells), _shows_decimal(",", cells)
    if _shows_groups(".", ",", cells):
        return Notation(point="group", comma="decimal")
    if _shows_groups(",", ".", cells):
        return Notation(comma="group")
    if commas:
        return Notation(point="decimal" if points else None, comma="decimal")
    if commas_likely:
        return Notation(comma=None if points else "decimal")
    return Notation(comma="group" if points else None)


def _shows_decimal(mark: str, cells: str) -> bool:
    pattern = (
        rf"^[ \-+\u2212]*(?![1-9]\d{{0,2}}[{mark}]\d{{3}}(?![\deE]))[\d \xa0\u202f]*[{mark}]\d+[^.,\n]*$"
    )
    return mark in cells and re.search(pattern, cells, re.MULTILINE) is not None


def _shows_groups(mark: str, other: str, cells: str) -> bool:
    return re.search(rf"[{mark}]\d{{3}}([{other}]\d|[{mark}]\d{{3}}(?!\d))", cells) is not None


def is_numeral(cell: str) -> bool:
    """Whether a cell is a bare number, in any notation."""
    match = _split(cell)
    return match is not None and not match["unit"]


def parse_numeral(cell: str, notation: Notation, factors: Mapping[str, float], factor: float) -> float:
    """The value of a cell, scaled by its own unit if it states one and else by `factor`.

    Raises ValueError with the end of a sentence that says what is wrong with it.
    """
    match = _split(cell)
    if match is None or (match["unit"] and key_of(match["unit"]) not in factors):
        raise ValueError("is not a number. Put a number there, or delete the row")
    digits = match["digits"].replace(" ", "").replace("'", "")
    group_mark = _group_mark(digits, notation) if not match["exponent"] else ""
    try:
        value = float(
            match["sign"] + digits.replace(group_mark, "").replace(",", ".") + (match["exponent"] or "")
        )
    except ValueError:
        raise ValueError("is not a number. Write it with one decimal mark") from None
    return value * factors.get(key_of(match["unit"]), factor)


def _split(cell: str) -> re.Match[str] | None:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_SIGNS)
    return _NUMERAL.fullmatch(cell.strip())


def _group_mark(digits: str, notation: Notation) -> str:
    if not _EITHER_WAY.fullmatch(digits):
        return next((mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(digits)), "")
    mark = digits[-4]
    meaning = notation.point if mark == "." else notation.comma
    if meaning is None:
        raise ValueError(
            f"could mean {digits.replace(mark, '')} or {float(digits.replace(',', '.')):g}. "
            "Save the table with one kind of decimal mark and no thousands separators"
        )
    return mark if meaning == "group" else ""
