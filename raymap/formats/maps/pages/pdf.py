"""A page of a PDF, through PDFium. It runs no scripts, and follows no links."""

import ctypes
import threading
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pypdfium2
from pypdfium2 import raw

from raymap.arrays import FloatArray
from raymap.drafting.dimensions import Label
from raymap.drafting.segments import cross
from raymap.errors import InputError
from raymap.formats.maps import limits
from raymap.formats.maps.pages.page import DRAWN_SIDE_PX, INCH_M, Colour, Mark, Page, cubic

_SCANNED_SHARE = 0.15
_MOST_PATHS_ON_SCAN = 150
"""A frame, a stamp or a few notes."""
_LONGEST_SCAN_PX = 7000
_DEEPEST_FORMS = 30
_MOST_LETTERS = 100_000

_pdfium = threading.Lock()
"""It is not safe on two threads at once."""


def open_pdf(path: Path, number: int, *, with_marks: bool = True) -> Page:
    with _pdfium:
        try:
            document = pypdfium2.PdfDocument(path)
            try:
                limits.check_page(number, len(document))
                return replace(_page_of(document[number - 1], with_marks), pages=len(document))
            finally:
                document.close()
        except pypdfium2.PdfiumError:
            raise InputError(
                "this PDF is damaged, or needs a password. Print it to a new PDF, or export a PNG."
            ) from None


def _page_of(page: Any, with_marks: bool) -> Page:
    size = np.array(page.get_size())
    upright = _upright(page)
    paths = []
    scans = []
    for count, (kind, item, matrix, layer) in enumerate(_objects(page.raw, upright, "", 0)):
        if count == limits.MOST_PAGE_PATHS:
            raise limits.too_many_paths()
        if kind == raw.FPDF_PAGEOBJ_PATH:
            paths.append((item, matrix, layer))
        elif kind == raw.FPDF_PAGEOBJ_IMAGE:
            scans.append((abs(np.linalg.det(matrix)), _pixels_in(item)))
    area, pixels = np.reshape(scans, (-1, 2)).sum(axis=0)
    limits.check_pixels(max((each for _, each in scans), default=0))
    is_scan = pixels > 0 and area > _SCANNED_SHARE * size.prod() and len(paths) <= _MOST_PATHS_ON_SCAN
    # A scan's unit is its own pixel, as if it had been saved as a picture.
    per_point = float(np.sqrt(pixels / area)) if is_scan else 1.0
    side_px = min(per_point * size.max(), _LONGEST_SCAN_PX) if is_scan and with_marks else DRAWN_SIDE_PX
    image = page.render(scale=(side_px - 0.01) / size.max()).to_pil().convert("RGB")
    marks = [_mark_of(*each) for each in paths] if with_marks and not is_scan else []
    return Page(
        (size[0] * per_point, size[1] * per_point),
        image,
        INCH_M / 72 / per_point,
        [mark for mark in marks if mark.lines],
        _labels(page, np.diag([per_point, per_point, 1]) @ upright) if with_marks else [],
    )


def _upright(page: Any) -> FloatArray:
    """From the PDF's own space to the page as it is shown, which may be cropped and turned."""
    left, bottom, right, top = page.get_bbox()
    return np.array(
        {
            0: [[1, 0, -left], [0, 1, -bottom], [0, 0, 1]],
            90: [[0, 1, -bottom], [-1, 0, right], [0, 0, 1]],
            180: [[-1, 0, right], [0, -1, top], [0, 0, 1]],
            270: [[0, -1, top], [1, 0, -left], [0, 0, 1]],
        }[page.get_rotation()],
        float,
    )


def _objects(
    holder: Any, outer: FloatArray, layer: str, depth: int
) -> Iterator[tuple[int, Any, FloatArray, str]]:
    """Each with its kind, the matrix that puts it on the page, and its layer."""
    count = raw.FPDFFormObj_CountObjects(holder) if depth else raw.FPDFPage_CountObjects(holder)
    if count > limits.MOST_PAGE_PATHS:
        raise limits.too_many_paths()
    own = raw.FS_MATRIX()
    for index in range(count):
        item = raw.FPDFFormObj_GetObject(holder, index) if depth else raw.FPDFPage_GetObject(holder, index)
        kind = raw.FPDFPageObj_GetType(item)
        if not raw.FPDFPageObj_GetMatrix(item, own):
            continue
        matrix = outer @ [[own.a, own.c, own.e], [own.b, own.d, own.f], [0, 0, 1]]
        name = _layer_of(item) or layer
        yield kind, item, matrix, name
        if kind == raw.FPDF_PAGEOBJ_FORM and depth < _DEEPEST_FORMS:
            yield from _objects(item, matrix, name, depth + 1)


def _layer_of(item: Any) -> str:
    """The name of its optional content group, which is what CAD programs make of a layer."""
    for index in reversed(range(raw.FPDFPageObj_CountMarks(item))):
        name = (ctypes.c_ushort * 256)()
        size = ctypes.c_ulong()
        mark = raw.FPDFPageObj_GetMark(item, index)
        if raw.FPDFPageObjMark_GetParamStringValue(mark, b"Name", name, ctypes.sizeof(name), size):
            return bytes(name).decode("utf-16-le", "replace").partition("\0")[0]
    return ""


def _pixels_in(image: Any) -> int:
    width = ctypes.c_uint()
    height = ctypes.c_uint()
    raw.FPDFImageObj_GetImagePixelSize(image, width, height)
    return width.value * height.value


def _colour(getter: Any, item: Any) -> Colour | None:
    """As it looks on white paper."""
    parts = [ctypes.c_uint() for _ in range(4)]
    if not getter(item, *parts) or parts[3].value == 0:
        return None
    red, green, blue = (255 - (255 - each.value) * parts[3].value // 255 for each in parts[:3])
    return red, green, blue


def _mark_of(path: Any, matrix: FloatArray, layer: str) -> Mark:
    x = ctypes.c_float()
    y = ctypes.c_float()
    lines: list[list[list[float]]] = []
    controls: list[list[float]] = []
    count = raw.FPDFPath_CountSegments(path)
    limits.check_count(count, limits.MOST_WALL_LINES, "points in one path")
    for index in range(count):
        segment = raw.FPDFPath_GetPathSegment(path, index)
        raw.FPDFPathSegment_GetPoint(segment, x, y)
        kind = raw.FPDFPathSegment_GetType(segment)
        if kind == raw.FPDF_SEGMENT_MOVETO or not lines:
            lines.append([[x.value, y.value]])
        elif kind == raw.FPDF_SEGMENT_LINETO:
            lines[-1].append([x.value, y.value])
        elif len(controls := [*controls, [x.value, y.value]]) == 3:
            lines[-1] += cubic([lines[-1][-1], *controls])
            controls = []
        if raw.FPDFPathSegment_GetClose(segment) and lines[-1][-1] != lines[-1][0]:
            lines[-1].append(lines[-1][0])
    is_filled = ctypes.c_int()
    is_stroked = ctypes.c_int()
    width = ctypes.c_float()
    raw.FPDFPath_GetDrawMode(path, is_filled, is_stroked)
    raw.FPDFPageObj_GetStrokeWidth(path, width)
    stretch = abs(matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0]) ** 0.5
    return Mark(
        [line @ matrix[:2, :2].T + matrix[:2, 2] for line in lines if len(line) > 1],
        _colour(raw.FPDFPageObj_GetStrokeColor, path) if is_stroked.value else None,
        width.value * stretch,
        _colour(raw.FPDFPageObj_GetFillColor, path) if is_filled.value else None,
        raw.FPDFPageObj_GetDashCount(path) > 0,
        layer,
    )


def _labels(page: Any, matrix: FloatArray) -> list[Label]:
    text = page.get_textpage()
    words: list[list[_Letter]] = []
    space = ""
    for index in range(min(text.count_chars(), _MOST_LETTERS)):
        character = chr(min(raw.FPDFText_GetUnicode(text, index), 0xD7FF))
        if character.isspace():
            space = " "
        elif (letter := _letter_at(text, index, matrix, space + character)).em.any():
            if not words or not letter.follows(words[-1][-1]):
                words.append([])
            words[-1].append(letter)
            space = ""
    labels = []
    for word in words:
        corners = np.concatenate([letter.box for letter in word])
        size = float(np.hypot(*word[0].em))
        middle = (corners.min(axis=0) + corners.max(axis=0)) / 2
        labels.append(
            Label("".join(each.text for each in word).strip(), middle, word[0].em / size, 0.72 * size)
        )
    return labels


class _Letter(NamedTuple):
    text: str
    origin: FloatArray
    em: FloatArray
    """Along its baseline, as long as its font is high."""
    box: FloatArray

    def follows(self, other: "_Letter") -> bool:
        step = (self.origin - other.origin) / (self.em @ self.em)
        return bool(0 <= step @ self.em < 1.15 and abs(cross(self.em, step)) < 0.2)


def _letter_at(text: Any, index: int, matrix: FloatArray, character: str) -> _Letter:
    x = ctypes.c_double()
    y = ctypes.c_double()
    own = raw.FS_MATRIX()
    raw.FPDFText_GetCharOrigin(text, index, x, y)
    raw.FPDFText_GetMatrix(text, index, own)
    points = (
        np.reshape([x.value, y.value, *text.get_charbox(index)], (3, 2)) @ matrix[:2, :2].T + matrix[:2, 2]
    )
    em = matrix[:2, :2] @ [own.a, own.b] * raw.FPDFText_GetFontSize(text, index)
    return _Letter(character, points[0], em, points[1:])
