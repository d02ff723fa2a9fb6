"""Filled columns and blocks of masonry, which are too stout to be strips."""

import cv2
import numpy as np

from raymap.arrays import FloatArray
from raymap.drafting.pictures.ink import Ink, square
from raymap.drafting.pictures.strips import Strip

_LEAST_SIDE_M = 0.28
_LARGEST_M2 = 5.5
_LEAST_COMPACTNESS = 0.74
"""Of the box round it. A disc fills 0.79, and an arrow or a plant less."""


def columns_in(ink: Ink, walls: list[Strip], pixel_m: float) -> list[FloatArray]:
    """The outlines of the lumps that are as dark as the walls, and no part of them."""
    tone = 255 * float(np.median([wall.tone for wall in walls]))
    lumps = ink.mask & (cv2.absdiff(ink.tone, np.full_like(ink.tone, tone)) < 40)
    for wall in walls:
        cv2.polylines(lumps, [np.rint(wall.ends).astype(np.int32)], False, 0, int(wall.width) + 2)
    lumps = cv2.morphologyEx(lumps, cv2.MORPH_OPEN, square(max(0.7 * _LEAST_SIDE_M / pixel_m, 5)))
    outlines = []
    for contour in cv2.findContours(lumps, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        sides_m = np.multiply(cv2.minAreaRect(contour)[1], pixel_m)
        area_m2 = cv2.contourArea(contour) * pixel_m**2
        if (
            sides_m.min() > _LEAST_SIDE_M - pixel_m
            and _LEAST_COMPACTNESS * sides_m.prod() < area_m2 < _LARGEST_M2
        ):
            outlines.append(cv2.convexHull(contour).reshape(-1, 2).astype(float))
    return outlines
