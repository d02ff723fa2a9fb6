"""What the writing on a sheet says of its scale: a ratio such as 1:100, a scale bar, or dimensions."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from raymap.arrays import FloatArray
from raymap.drafting.segments import cross, directions_of, lengths_of

_UNITS_M = {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "ft": 0.3048, "in": 0.0254}
_UNIT_WORDS = {"feet": "ft", "metres": "m", "meters": "m", "meter": "m", "metre": "m"}
_METRIC = re.compile(r"(\d{1,3}(?:[ ,]\d{3})+(?!\d)|\d+(?:[.,]\d+)?) ?([a-z]*)\.?")
_IMPERIAL = re.compile(r"(\d+) ?'(?:[ -]*(\d+)(?: (\d+)/([1-9]\d*))? ?\")?")
_RATIO = re.compile(
    r"(?<![\d:.,/])1 ?: ?([1-9]\d{1,3})(?![\d:]| ?[ap]m)|(?:scale|[eé]ch\w*|esc\w*)\W{0,3}1/([1-9]\d{1,3})\b(?!\")"
)
_INCHES_TO_FOOT = re.compile(r"([1-9]\d*)(?:/([1-9]\d*))? ?\" ?= ?([1-9]\d*) ?'")
_PLAIN_MARKS = str.maketrans(dict.fromkeys("\u2019\u2032", "'") | dict.fromkeys("\u201d\u2033", '"'))
_AGREEMENT = 0.012
_LEAST_AGREEING_SHARE = 0.3
_MOST_LABELS = 400


class Label(NamedTuple):
    text: str
    middle: FloatArray
    along: FloatArray
    """The unit vector that it reads along."""
    height: float


class Length(NamedTuple):
    value: float
    unit_m: float | None


class Measured(NamedTuple):
    value: float
    """That the labels give to one unit of the sheet."""
    unit_m: float | None
    """Of that value, if they name it."""
    labels: int


def _plain(text: str) -> str:
    return " ".join(text.casefold().translate(_PLAIN_MARKS).replace("''", '"').split())


def length_in(text: str) -> Length | None:
    """From "4200", "4,2 m" or 13'-9"."""
    if found := _IMPERIAL.fullmatch(_plain(text)):
        feet, inches, parts, whole = found.groups()
        return Length(int(feet) + (int(inches or 0) + int(parts or 0) / int(whole or 1)) / 12, _UNITS_M["ft"])
    found = _METRIC.fullmatch(_plain(text))
    if found is None or (found[2] and _unit_named(found[2]) is None):
        return None
    has_thousands = re.search(r"[ ,]\d{3}$", found[1])
    number = re.sub("[ ,]", "", found[1]) if has_thousands else found[1].replace(",", ".")
    return Length(float(number), _unit_named(found[2]))


def _unit_named(word: str) -> float | None:
    return _UNITS_M.get(_UNIT_WORDS.get(word, word))


def stated_ratios(labels: Sequence[Label]) -> list[float]:
    """Each N of a "1:N" or a 1/4" = 1', those in the largest letters first."""
    ratios = []
    for label in sorted(labels, key=lambda each: -each.height):
        text = _plain(label.text)
        ratios += [float(colon or slash) for colon, slash in _RATIO.findall(text)]
        ratios += [
            12 * int(feet) * int(whole or 1) / int(parts)
            for parts, whole, feet in _INCHES_TO_FOOT.findall(text)
        ]
    return [ratio for ratio in dict.fromkeys(ratios) if ratio % 5 == 0 or ratio % 8 == 0 or ratio == 12]


def _lengths(labels: Sequence[Label]) -> list[tuple[Label, Length]]:
    return [(label, length) for label in labels if (length := length_in(label.text))][:_MOST_LABELS]


def from_dimensions(labels: Sequence[Label], segments: FloatArray) -> Measured | None:
    """Each number is set against the spans that it could label. The scale is what most of them agree on."""
    tree = shapely.STRtree(shapely.linestrings(segments))
    rows = [
        (index, length.value, length.unit_m or np.nan, span)
        for index, (label, length) in enumerate(_lengths(labels))
        if length.value > 0
        for span in _spans_by(label, segments, tree)
    ]
    if not rows:
        return None
    label, value, unit_m, span = np.transpose(rows)
    ratio = np.log(value / span)
    agree = np.abs(ratio[:, None] - ratio) < _AGREEMENT
    # Like rooms with like numbers agree too, so only different values count.
    votes = np.array([len(np.unique(np.rint(np.log(value[row]) / 0.08))) for row in agree])
    best = agree[np.lexsort((agree @ span, votes))[-1]]
    count = len(np.unique(label[best]))
    units_m = unit_m[best & np.isfinite(unit_m)]
    share = count / len(np.unique(label))
    if share < _LEAST_AGREEING_SHARE or (votes.max() < 2 and not (len(units_m) and share >= 0.5)):
        return None
    typical = np.quantile(ratio[best], 0.5, weights=span[best], method="inverted_cdf")
    return Measured(
        float(np.exp(typical)), float(np.median(units_m)) if len(units_m) else None, int(votes.max())
    )


def _spans_by(label: Label, segments: FloatArray, tree: shapely.STRtree) -> list[float]:
    """The stretches of a line along the label that have it at their middle, and end at ticks or where the line does."""
    near = segments[
        tree.query(shapely.Point(label.middle), "dwithin", (2 + 0.5 * len(label.text)) * label.height)
    ]
    near = near[
        (np.abs(cross(label.along, directions_of(near))) < 0.08) & (lengths_of(near) > 1.5 * label.height)
    ]
    aside = cross(directions_of(near), label.middle - near[:, 0])
    near = near[np.abs(aside) < 1.7 * label.height]
    if len(near) == 0:
        return []
    line = near[lengths_of(near).argmax()]
    along = directions_of(line[None])[0]
    foot = line[0] + (label.middle - line[0]) @ along * along
    ray = shapely.LineString([foot - 1e3 * label.height * along, foot + 1e3 * label.height * along])
    met = segments[tree.query(ray, "dwithin", 0.3 * label.height)] - foot
    ahead = met @ along
    aside = cross(along, met)
    is_on = np.abs(aside).max(axis=1) < 0.3 * label.height
    is_on &= np.abs(cross(along, directions_of(met))) < 0.05
    # The line may be broken for the text, and at each crossing.
    low, high = np.array([-0.5, 0.5]) * len(label.text) * label.height
    for start, end in sorted(np.sort(ahead[is_on], axis=1).tolist()):
        high = max(high, end) if start < high + label.height else high
    for start, end in sorted(np.sort(ahead[is_on], axis=1).tolist(), key=lambda each: -each[1]):
        low = min(low, start) if end > low - label.height else low
    is_across = np.abs(np.diff(aside)[:, 0]) > 0.6 * lengths_of(met)
    share = aside[is_across, 0] / -np.diff(aside[is_across])[:, 0]
    ticks = ahead[is_across, 0] + share * np.diff(ahead[is_across])[:, 0]
    ticks = ticks[(ticks > low - 1.5 * label.height) & (ticks < high + 1.5 * label.height)]
    before, after = (_stops(way * ticks, way * end, label.height) for way, end in ((-1, low), (1, high)))
    spans = [
        one + other
        for one in before
        for other in after
        if abs(one - other) < 0.12 * (one + other) + label.height
    ]
    return [span for span in sorted(spans) if span > 2 * label.height][:3]


def _stops(ticks: FloatArray, end: float, height: float) -> list[float]:
    """The lines of one tick count once."""
    ticks = np.sort(ticks[ticks > 0.5 * height])
    groups = np.split(ticks, np.flatnonzero(np.diff(ticks) > 0.5 * height) + 1) if len(ticks) else []
    stops = [float(np.median(each)) for each in groups]
    return stops if stops and stops[-1] > end - height else [*stops, end]


def from_scale_bar(labels: Sequence[Label]) -> Measured | None:
    """A row of numbers from 0, each as far from it as its value says."""
    lengths = _lengths(labels)
    for zero in (label for label, length in lengths if length.value == 0):
        row = sorted(
            (float((label.middle - zero.middle) @ zero.along), length.value, length.unit_m or 0.0)
            for label, length in lengths
            if abs(cross(zero.along, label.middle - zero.middle)) < 0.5 * zero.height
            and 0 < (label.middle - zero.middle) @ zero.along < 80 * zero.height
        )
        if len(row) < 2:
            continue
        at, value, units_m = np.transpose(row)
        # A unit after the last number moves its middle.
        is_bare = (units_m == 0) | (units_m > 0).all()
        slope = value[is_bare][-1] / at[is_bare][-1]
        if slope == 0 or (np.abs(value / slope - at) > np.where(is_bare, 0.4, 2.0) * zero.height).any():
            continue
        beside = [
            _unit_named(_plain(label.text))
            for label in labels
            if np.hypot(*(label.middle - zero.middle - at[-1] / 2 * zero.along))
            < at[-1] / 2 + 6 * zero.height
        ]
        return Measured(float(slope), float(units_m.max()) or next(filter(None, beside), None), len(row) + 1)
    return None
