"""Making a picture of a page's marks."""

from collections.abc import Sequence

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from raymap.formats.maps.pages.page import DRAWN_SIDE_PX, Mark, Page

_SUBPIXEL_BITS = 4
_FARTHEST_PX = 30_000


def painted(page: Page) -> Image.Image:
    image = Image.fromarray(painted_marks(page, page.marks))
    pen = ImageDraw.Draw(image)
    for label in page.labels:
        size_px = label.height / 0.7 * image.width / page.size[0]
        if label.along[0] > 0.99 and 4 < size_px < 200:
            spot = page.in_pixels(label.middle, image.size[::-1]).clip(-_FARTHEST_PX, _FARTHEST_PX)
            pen.text(tuple(spot), label.text[:200], "grey", ImageFont.load_default(round(size_px)), "mm")
    return image


def painted_marks(page: Page, marks: Sequence[Mark]) -> np.ndarray:
    pixels_per_unit = DRAWN_SIDE_PX / max(page.size)
    width, height = np.maximum(np.rint(np.multiply(page.size, pixels_per_unit)), 1).astype(int)
    canvas = np.full((height, width, 3), 255, np.uint8)
    for mark in marks:
        spots = [page.in_pixels(line, canvas.shape).clip(-_FARTHEST_PX, _FARTHEST_PX) for line in mark.lines]
        lines = [np.rint(each * 2**_SUBPIXEL_BITS).astype(np.int32) for each in spots]
        if mark.fill:
            cv2.fillPoly(canvas, lines, mark.fill, cv2.LINE_8, _SUBPIXEL_BITS)
        if mark.stroke:
            width_px = int(np.clip(mark.width * pixels_per_unit, 1, 500))
            cv2.polylines(canvas, lines, False, mark.stroke, width_px, cv2.LINE_AA, _SUBPIXEL_BITS)
    return canvas
