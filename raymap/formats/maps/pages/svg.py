"""An SVG file as a page. Nothing outside the file is loaded: no pictures, fonts, styles or entities."""

import base64
import binascii
import io
import math
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, tostring

import numpy as np
import svgelements
from PIL import Image

from raymap.arrays import FloatArray
from raymap.drafting.dimensions import Label
from raymap.errors import InputError
from raymap.formats.files.markup import read_xml
from raymap.formats.maps import limits
from raymap.formats.maps.layer_names import role_of
from raymap.formats.maps.pages.bitmaps import open_bitmap
from raymap.formats.maps.pages.page import INCH_M, Colour, Mark, Page, cubic
from raymap.formats.maps.pages.painting import painted

_LAYER = "raymap-layer"
_INKSCAPE = "{http://www.inkscape.org/namespaces/inkscape}"
_PIXELS_PER_INCH = 96
_FEWEST_LINES = 4


def open_svg(path: Path) -> Page:
    root = read_xml(path)
    if root.tag != "svg":
        raise InputError(f"this is no SVG: it starts with <{root.tag}>. Export it again.")
    named = {each.get("id"): each for each in root.iter()}
    if _expanded_count(root, named, {}, 0) > limits.MOST_SVG_ELEMENTS:
        raise limits.too_many_paths(limits.MOST_SVG_ELEMENTS)
    pictures = [_link_of(each) for each in root.iter("image")]
    has_size = not root.get("width", "%").strip().endswith("%")
    _prepare(root)
    marks, labels, size = _parsed(root)
    if sum(len(line) - 1 for mark in marks for line in mark.lines) <= _FEWEST_LINES and pictures:
        return _embedded(max(pictures, key=len))
    if not marks:
        raise InputError("nothing is drawn in it. Export the plan again, or as PDF or PNG.")
    low = np.zeros(2)
    if not has_size and "viewBox" not in root.attrib:
        points = np.concatenate([line for mark in marks for line in mark.lines])
        low = np.minimum(points.min(axis=0), 0)
        size = 1.02 * points.max(axis=0) - low
    if not (np.isfinite(size).all() and size.min() > 0):
        raise InputError("its page has no size. Export it again with a width and a height.")

    def upright(points: FloatArray) -> FloatArray:
        return np.asarray((points - low) * [1, -1] + [0, size[1]])

    page = Page(
        (float(size[0]), float(size[1])),
        Image.new("RGB", (1, 1)),
        INCH_M / _PIXELS_PER_INCH if has_size else None,
        [mark._replace(lines=[upright(line) for line in mark.lines]) for mark in marks],
        [each._replace(middle=upright(each.middle), along=each.along * [1, -1]) for each in labels],
    )
    return replace(page, image=painted(page))


def _link_of(element: Element) -> str:
    return element.get("href") or element.get("{http://www.w3.org/1999/xlink}href") or ""


def _expanded_count(
    element: Element, named: dict[Any, Element], known: dict[Element, int], depth: int
) -> int:
    """With each <use> counted as what it stands for, since a small file can nest them into millions."""
    if depth > limits.DEEPEST_BLOCKS:
        raise InputError(
            f"its groups are nested over {limits.DEEPEST_BLOCKS} deep, or use themselves. Ungroup them."
        )
    if element not in known:
        used = named.get(_link_of(element)[1:]) if element.tag == "use" else None
        inner = [*element, *([] if used is None else [used])]
        known[element] = 1 + sum(_expanded_count(each, named, known, depth + 1) for each in inner)
    return known[element]


def _prepare(root: Element) -> None:
    """Name the layers, which the parser hands down, and take out what it would draw though it is not shown."""
    for element in root.iter():
        names = [element.get(key, "") for key in (f"{_INKSCAPE}label", "data-name", "id", "class")]
        is_layer = element.get(f"{_INKSCAPE}groupmode") == "layer"
        if name := next((each for each in names if each and (is_layer or role_of(each))), None):
            element.set(_LAYER, name if element is not root else "")
        element[:] = [each for each in element if each.tag not in ("image", "marker", "mask", "metadata")]
        if element.tag == "text":
            spans = [each for each in element if each.text]
            element.attrib = (spans[0].attrib if spans else {}) | element.attrib
            element.text = "".join(element.itertext())
            element[:] = []
    if symbols := [each for each in root if each.tag == "symbol"]:
        root[:] = [Element("defs"), *(each for each in root if each.tag != "symbol")]
        root[0].extend(symbols)


def _parsed(root: Element) -> tuple[list[Mark], list[Label], FloatArray]:
    try:
        document = svgelements.SVG.parse(
            io.BytesIO(tostring(root)), reify=False, ppi=_PIXELS_PER_INCH, on_error="raise"
        )
        shown = [each for each in document.elements() if each.values.get("visibility") != "hidden"]
        marks = [_mark_of(each) for each in shown if isinstance(each, svgelements.Shape)]
        labels = [_label_of(each) for each in shown if isinstance(each, svgelements.Text) and each.text]
        size = np.array([document.width, document.height], float)
    except (ValueError, TypeError, AttributeError, LookupError, ArithmeticError):
        raise InputError("a shape or a size in it cannot be read. Export it again, or as PDF.") from None
    return [mark for mark in marks if mark.lines and (mark.stroke or mark.fill)], labels, size


def _embedded(link: str) -> Page:
    """A scan that was only wrapped in an SVG."""
    head, _, content = link.partition(",")
    if not (head.startswith("data:") and head.endswith(";base64")):
        raise InputError("it only links to a picture, which is not loaded. Open that picture itself.")
    try:
        return open_bitmap(io.BytesIO(base64.b64decode(content)))
    except binascii.Error:
        raise InputError("the picture in it is cut off. Export it again.") from None


def _colour(paint: Any) -> Colour | None:
    """As it looks on white paper."""
    if paint is None or paint.value is None or paint.alpha == 0:
        return None
    red, green, blue = (
        255 - (255 - each) * paint.alpha // 255 for each in (paint.red, paint.green, paint.blue)
    )
    return red, green, blue


def _placed(points: Any, matrix: Any) -> FloatArray:
    return np.array(points, float) @ [[matrix.a, matrix.b], [matrix.c, matrix.d]] + [matrix.e, matrix.f]


def _mark_of(shape: Any) -> Mark:
    lines: list[list[list[float]]] = []
    for segment in shape.segments(transformed=False):
        if isinstance(segment, svgelements.Move) or not lines:
            lines.append([list(segment.end)])
        elif isinstance(segment, svgelements.CubicBezier):
            lines[-1] += cubic([list(each) for each in segment])
        elif isinstance(segment, svgelements.Arc | svgelements.QuadraticBezier):
            steps = 8 * math.ceil(abs(getattr(segment, "sweep", 1.0)) / 1.6 + 1e-9)
            lines[-1] += [list(segment.point(step / steps)) for step in range(1, steps + 1)]
        else:
            lines[-1].append(list(segment.end))
    placed = [_placed(line, shape.transform) for line in lines if len(line) > 1]
    is_pattern = str(shape.values.get("fill")).startswith("url")
    return Mark(
        [line for line in placed if np.isfinite(line).all()],
        _colour(shape.stroke),
        float(shape.implicit_stroke_width or 0.0),
        # A hatch or a gradient.
        (128, 128, 128)
        if is_pattern
        else _colour(shape.fill)
        if any(len(line) > 2 for line in placed)
        else None,
        shape.values.get("stroke-dasharray", "none").strip() not in ("none", "", "0"),
        shape.values.get(_LAYER, ""),
    )


def _label_of(text: Any) -> Label:
    """Its width is not known without its font, so half an em is taken for a letter."""
    words = " ".join(text.text.split())
    em = float(text.font_size or 12.0)
    share = {"middle": 0.0, "end": -0.5}.get(text.anchor, 0.5)
    x = float(text.x or 0.0) + share * 0.55 * em * len(words)
    y = float(text.y or 0.0) - 0.35 * em
    middle, ahead = _placed([[x, y], [x + em, y]], text.transform)
    size = max(float(np.hypot(*(ahead - middle))), 1e-9)
    return Label(words, middle, (ahead - middle) / size, 0.7 * size)
