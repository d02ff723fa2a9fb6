"""Recognising a table's columns, and their units, from headers as people write them."""

import re
import unicodedata
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

LENGTH_UNITS: Mapping[str, float] = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("mm", "millimetres", "millimeters"), 1e-3),
    **dict.fromkeys(("cm", "centimetres", "centimeters"), 1e-2),
    **dict.fromkeys(("km", "kilometres", "kilometers"), 1e3),
    **dict.fromkeys(("ft", "foot", "feet"), 0.3048),
    **dict.fromkeys(("in", "inch", "inches"), 0.0254),
    **dict.fromkeys(("yd", "yards"), 0.9144),
    **dict.fromkeys(("mi", "miles"), 1609.344),
}

_UNIT_SUFFIX = re.compile(r"_(m|db|dbm|dbi|hz|ghz|ns|deg)$")
_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")


def key_of(text: str) -> str:
    """The letters and digits of a text in lower case, so that spellings of one name compare equal."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text).casefold()))


@dataclass(frozen=True)
class Column:
    """A column to look for. Case, spaces and punctuation in its header do not matter.

    `units` maps a unit that a header or cell may state to the factor into the column's own unit. The unit
    at the end of `name` may be left out of the header. Where several headers fit, the earliest alias wins.
    """

    name: str
    aliases: Sequence[str] = ()
    required: bool = True
    units: Mapping[str, float] | None = None
    unless: Sequence[str] = ()
    """Other columns, any one of which makes up for this one when it is required but absent."""

    def is_missing(self, found: Container[str]) -> bool:
        return self.required and not any(name in found for name in (self.name, *self.unless))

    @cached_property
    def factors(self) -> dict[str, float]:
        """The factor for the key of each unit."""
        suffix = _UNIT_SUFFIX.search(self.name)
        own = {suffix[1]: 1.0} if suffix else {}
        return own | {key_of(unit): factor for unit, factor in (self.units or {}).items()}

    @cached_property
    def stems(self) -> list[str]:
        """The keys of the name and the aliases, without the column's own unit."""
        own = _UNIT_SUFFIX.search(self.name)
        return [key_of(name.removesuffix(own[0] if own else "")) for name in (self.name, *self.aliases)]


class Match(NamedTuple):
    """A header that names a column. A lower rank is a better match."""

    rank: int
    position: int
    header: str
    unit: str | None
    """The key of what the header gives as a unit, whether or not the column knows it."""


def find_columns(headers: Sequence[str], columns: Sequence[Column]) -> dict[str, list[Match]]:
    """The headers that fit each column, best first. Columns that none fits are left out."""
    found: dict[str, list[Match]] = {}
    for position, header in enumerate(headers):
        if not any(map(str.isalpha, header)):
            continue
        fits = [(match, column) for column in columns if (match := _match(header, position, column))]
        if fits:
            match, column = min(fits, key=lambda fit: fit[0].rank)
            found.setdefault(column.name, []).append(match)
    return {name: sorted(matches) for name, matches in found.items()}


def _match(header: str, position: int, column: Column) -> Match | None:
    header = header.strip()
    whole, outside = key_of(header), key_of(_BRACKETS.sub("", header))
    notes = [key_of(note) for note in _BRACKETS.findall(header)]
    noted_unit = next((note for note in notes if note in column.factors), None)
    for rank, stem in enumerate(column.stems):
        if whole == stem:
            return Match(rank, position, header, None)
        for key in (whole, outside):
            rest = key.removeprefix(stem)
            for unit in (rest, rest.removeprefix("in")):
                if key.startswith(stem) and unit in column.factors:
                    return Match(rank, position, header, noted_unit or unit)
    if outside in column.stems:
        # The brackets hold a remark as well, or a unit that the column does not have.
        unit_key = noted_unit or (notes[-1] if column.factors else None)
        return Match(len(column.stems) + column.stems.index(outside), position, header, unit_key)
    return None
