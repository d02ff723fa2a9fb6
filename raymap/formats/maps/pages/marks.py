"""The marks of a vector page as a drawing. Where it has no layers, each pen stands for one."""

from collections import defaultdict
from itertools import pairwise

import cv2
import numpy as np
import shapely

from raymap.arrays import FloatArray
from raymap.drafting.drawing import Line
from raymap.drafting.pairing import faces_among, pieces_of
from raymap.drafting.pictures.ink import sampled, spots_along, square
from raymap.drafting.segments import lengths_of, segments_of
from raymap.formats.maps.pages.page import Colour, Mark, Page

_PALEST = 235
_LEAST_SHOWN_SHARE = 0.5
_LARGEST_LETTER_M = 0.6
_THINNEST_WALL_PEN_M = 0.07
_SHARP_COSINE = np.cos(np.radians(30))


def shown_marks(page: Page) -> list[Mark]:
    """Without what is white, and the strokes that leave no ink: on a layer that is off, clipped, or covered."""
    marks = [
        mark._replace(stroke=_inked(mark.stroke), fill=_inked(mark.fill))
        for mark in page.marks
        if _inked(mark.stroke) or _inked(mark.fill)
    ]
    if not marks:
        return []
    is_inked = cv2.erode(np.asarray(page.image.convert("L")), square(3)) < 248
    segments, line = segments_of(_shapes([line for mark in marks for line in mark.lines]))
    owner = np.repeat(np.arange(len(marks)), [len(mark.lines) for mark in marks])[line]
    shown = sampled(is_inked, page.in_pixels(spots_along(segments, 5), is_inked.shape)).mean(axis=1)
    length = lengths_of(segments)
    shares = np.bincount(owner, length * shown, len(marks)) / np.maximum(
        np.bincount(owner, length, len(marks)), 1e-12
    )
    return [mark for mark, share in zip(marks, shares, strict=True) if share >= _LEAST_SHOWN_SHARE]


def _inked(colour: Colour | None) -> Colour | None:
    return colour if colour and min(colour) < _PALEST else None


def _shapes(lines: list[FloatArray]) -> np.ndarray:
    owner = np.repeat(np.arange(len(lines)), [len(each) for each in lines])
    return np.asarray(shapely.linestrings(np.concatenate(lines), indices=owner))


def segments_drawn(marks: list[Mark]) -> FloatArray:
    return segments_of(_shapes([line for mark in marks for line in mark.lines]))[0]


def lines_of(page: Page, marks: list[Mark], scale_m: float) -> list[Line]:
    """In metres."""
    lines = []
    strokes: dict[tuple[str, str, bool], list[FloatArray]] = defaultdict(list)
    widths_m = {}
    for number, mark in enumerate(marks, 1):
        own = [line * scale_m for line in mark.lines]
        if mark.fill:
            pen = f"{_name_of(mark.fill)} fill"
            rings = [
                np.concatenate([each, each[:1]]) for each in own if len(each) > 2 and not _is_letter(each)
            ]
            lines += [Line(ring, mark.layer or pen, pen, fill=number) for ring in rings]
        if mark.stroke:
            weight = f"{1000 * mark.width * page.paper_m:.2f} mm" if page.paper_m else f"{mark.width:.3g} px"
            pen = f"{_name_of(mark.stroke)} {weight}"
            strokes[mark.layer or pen, pen, mark.is_dashed] += own
            widths_m[pen] = mark.width * scale_m
    for (layer, pen, is_dashed), own in strokes.items():
        width_m = widths_m[pen] if _draws_whole_walls(own, widths_m[pen]) else 0.0
        lines += [Line(points, layer, pen, width_m, is_dashed=is_dashed) for points in _restrung(own)]
    return lines


def _name_of(colour: Colour) -> str:
    return "black" if max(colour) == 0 else "#{:02x}{:02x}{:02x}".format(*colour)


def _is_letter(ring: FloatArray) -> bool:
    return len(ring) > 9 and np.ptp(ring, axis=0).max() < _LARGEST_LETTER_M


def _draws_whole_walls(lines: list[FloatArray], width_m: float) -> bool:
    """A heavy pen draws either each wall in one stroke, or the outlines of walls."""
    if width_m < _THINNEST_WALL_PEN_M:
        return False
    pieces = pieces_of(segments_of(_shapes(lines))[0])[0]
    return len(pieces) > 0 and bool(
        np.average(faces_among(pieces).wall_m > 0, weights=lengths_of(pieces)) < 0.4
    )


def _restrung(lines: list[FloatArray]) -> list[FloatArray]:
    """Each curve as a line of its own. Printing may cut an arc into bits, or join it to a door's leaf."""
    merged = shapely.line_merge(shapely.multilinestrings(_shapes([each.round(4) for each in lines])))
    strung = []
    for line in shapely.get_parts(merged):
        points = shapely.get_coordinates(line)
        steps = np.diff(points, axis=0)
        length = np.linalg.norm(steps, axis=1)
        cosine = (steps[:-1] * steps[1:]).sum(axis=1) / (length[:-1] * length[1:])
        is_bend = (cosine > _SHARP_COSINE) & (np.abs(np.log(length[:-1] / length[1:])) < 1.0)
        if (is_bend & (cosine < 0.9999)).sum() < 3:
            strung.append(points)
            continue
        cuts = [0, *(np.flatnonzero(~is_bend) + 1), len(points) - 1]
        strung += [points[start : end + 1] for start, end in pairwise(cuts)]
    return strung
