"""Reading the numbers on a plan, by laying the digits of a few typefaces over each glyph.

It errs often. So a number counts only where others bear it out, as the dimensions of one drawing do.
"""

from functools import cache
from pathlib import Path

import cv2
import matplotlib
import numpy as np
import shapely
from PIL import Image, ImageDraw, ImageFont

from raymap.arrays import FloatArray
from raymap.drafting.dimensions import Label
from raymap.drafting.segments import groups_of

_TYPEFACES = ("DejaVuSans", "DejaVuSans-Bold", "DejaVuSansMono", "DejaVuSerif", "STIXGeneral", "cmss10")
_DIGITS = "0123456789"
_SMALL_LETTERS = "cm"
_CELL = (14, 20)
_SIZES_PX = (7, 150)
_LEAST_LIKENESS = 0.55
_MOST_GLYPHS = 12
_MOST_WORDS = 600


def numbers_in(mask: np.ndarray) -> list[Label]:
    """In pixels, with y down. A word that stands on end is read both ways."""
    _, parts, stats, _ = cv2.connectedComponentsWithStats(mask)
    size = stats[:, 2:4].max(axis=1)
    small = np.flatnonzero(size <= _SIZES_PX[1])
    corners = stats[small, :2]
    boxes = shapely.box(*corners.T, *(corners + stats[small, 2:4]).T)
    is_glyph = size[small] >= _SIZES_PX[0]
    one, other = shapely.STRtree(boxes).query(boxes[is_glyph], "dwithin", 0.6 * size[small][is_glyph])
    pairs = np.array([np.flatnonzero(is_glyph)[one], other])
    # Letters are of one size, and the marks among them far smaller.
    ratio = size[small][pairs[1]] / size[small][pairs[0]]
    pairs = pairs[
        :, ((ratio > 0.6) & (ratio < 1.7)) | ((ratio < 0.6) & (size[small][pairs[1]] < 2 * _SIZES_PX[0]))
    ]
    words = [small[each] for each in groups_of(pairs, len(small)) if is_glyph[each].any()]
    labels = []
    for word in sorted(words, key=lambda each: len(each) < 3)[:_MOST_WORDS]:
        word = word[stats[word, cv2.CC_STAT_AREA] >= max(2, 0.004 * size[word].max() ** 2)]  # Without specks.
        if not 0 < len(word) <= _MOST_GLYPHS:
            continue
        glyphs = [_pixels_of(parts, stats[each], each) for each in word]
        for along in _directions(glyphs):
            if label := _read(glyphs, along):
                labels.append(label)
    return labels


def _pixels_of(parts: np.ndarray, box: np.ndarray, number: int) -> FloatArray:
    left, top, width, height = box[:4]
    return np.argwhere(parts[top : top + height, left : left + width] == number)[:, ::-1] + [left + 0.0, top]


def _directions(glyphs: list[FloatArray]) -> list[FloatArray]:
    if len(glyphs) == 1:
        return [np.array([1.0, 0.0])]
    box = cv2.boxPoints(cv2.minAreaRect(np.concatenate(glyphs).astype(np.float32))).astype(float)
    sides = np.array([box[1] - box[0], box[2] - box[1]])
    sides /= np.maximum(np.linalg.norm(sides, axis=1, keepdims=True), 1e-9)
    middles = np.array([each.mean(axis=0) for each in glyphs])
    along = sides[np.ptp(middles @ sides.T, axis=0).argmax()]
    if np.abs(along).max() > 0.99:
        along = np.rint(along) if np.abs(along).max() > 0.998 else along
    return [along, -along] if abs(along[0]) < 0.3 else [along * np.sign(along[0])]


def _read(glyphs: list[FloatArray], along: FloatArray) -> Label | None:
    frame = np.array([along, [-along[1], along[0]]])
    upright = sorted((each @ frame.T for each in glyphs), key=lambda each: each[:, 0].mean())
    upright = _parted(upright)
    low = np.array([each.min(axis=0) for each in upright])
    high = np.array([each.max(axis=0) for each in upright]) + 1
    width, height = (high - low).T
    is_tall = height > 0.85 * height.max()
    if (
        not is_tall[0]
        or height.max() < _SIZES_PX[0]
        or high[:, 1].max() - low[:, 1].min() > 1.45 * height.max()
    ):
        return None
    text = ""
    for index, pixels in enumerate(upright):
        level = ((low[index, 1] + high[index, 1]) / 2 - low[0, 1]) / height[0]
        if height[index] < 0.5 * height.max():
            text += "'" if level < 0.33 else "-" if level < 0.75 else "."
            continue
        letters = _DIGITS if is_tall[index] else _SMALL_LETTERS
        letter = _likeliest(pixels - low[index], width[is_tall].max(), letters)
        if letter is None:
            return None
        text += letter
    middle = (low.min(axis=0) + high.max(axis=0) - 1) / 2 @ frame
    return Label(text.replace("''", '"'), middle, along, float(height.max()))


def _parted(glyphs: list[FloatArray]) -> list[FloatArray]:
    """Digits are all of one width, so a glyph twice as wide is two that touch."""
    width, height = np.array([np.ptp(each, axis=0) + 1 for each in glyphs]).T
    is_digit = (height > 0.85 * height.max()) & (width > 0.3 * height)
    usual = min(width[is_digit].min(initial=np.inf), 0.7 * height.max())
    parted = []
    for glyph, count in zip(
        glyphs, np.where(is_digit & (width > 1.8 * usual), np.rint(width / usual), 1), strict=True
    ):
        place = (count * (glyph[:, 0] - glyph[:, 0].min()) / (np.ptp(glyph[:, 0]) + 1)).astype(int)
        parted += [glyph[place == each] for each in np.unique(place)]
    return parted


def _likeliest(pixels: FloatArray, usual_width: float, letters: str) -> str | None:
    spots = np.rint(pixels).astype(int)
    glyph = np.zeros(spots.max(axis=0)[::-1] + 1, np.uint8)
    glyph[spots[:, 1], spots[:, 0]] = 1
    if not np.allclose(spots, pixels):  # Turning it has left pinholes.
        glyph = cv2.morphologyEx(np.pad(glyph, 2), cv2.MORPH_CLOSE, np.ones((2, 2), np.uint8))[3:-1, 3:-1]
    if letters == _DIGITS and glyph.shape[1] < max(0.22 * glyph.shape[0], 0.62 * usual_width):
        return "1"
    names, patterns, holes = _patterns(letters)
    # Plotter fonts are hairlines beside any typeface.
    bolder = cv2.dilate(np.pad(glyph, len(glyph) // 25), np.ones((2 * (len(glyph) // 25) + 1,) * 2, np.uint8))
    likeness = np.maximum(patterns @ _pattern_of(glyph), patterns @ _pattern_of(bolder))
    likeness -= 0.15 * (holes != _holes_in(glyph))
    return names[likeness.argmax()] if likeness.max() > _LEAST_LIKENESS else None


def _pattern_of(glyph: np.ndarray) -> FloatArray:
    """Stretched to one box, so that narrow and wide typefaces look alike."""
    cell = cv2.resize(glyph.astype(np.float32), _CELL, interpolation=cv2.INTER_AREA)
    cell = cv2.GaussianBlur(cell, (0, 0), 1.0).ravel()
    cell -= cell.mean()
    return np.asarray(cell / max(float(np.linalg.norm(cell)), 1e-9))


def _holes_in(glyph: np.ndarray) -> int:
    stats = cv2.connectedComponentsWithStats(1 - np.pad(glyph, 1), connectivity=4)[2]
    return int((stats[2:, cv2.CC_STAT_AREA] > 0.01 * glyph.size).sum())


@cache
def _patterns(letters: str) -> tuple[list[str], FloatArray, np.ndarray]:
    folder = Path(matplotlib.get_data_path(), "fonts", "ttf")
    fonts = [ImageFont.truetype(folder / f"{name}.ttf", 48) for name in _TYPEFACES]
    glyphs = []
    for font in [*fonts, ImageFont.load_default(48)]:
        for letter in letters:
            image = Image.new("L", (80, 80))
            ImageDraw.Draw(image).text((10, 5), letter, 255, font)
            glyphs.append((np.asarray(image.crop(image.getbbox())) > 127).view(np.uint8))
    names = list(letters) * (len(fonts) + 1)
    return (
        names,
        np.array([_pattern_of(each) for each in glyphs]),
        np.array([_holes_in(each) for each in glyphs]),
    )
