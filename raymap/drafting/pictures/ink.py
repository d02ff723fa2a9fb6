"""Telling ink from paper, and finding its straight edges."""

from typing import NamedTuple

import cv2
import numpy as np

from raymap.arrays import BoolArray, FloatArray
from raymap.drafting.segments import directions_of, lengths_of, normals_to

_FAINTEST = 0.07
_BLACK = 0.3
_DARK_PAPER = 100
_COLOURED_LINE_PX = 7
_SPECK_PX = 6


class Ink(NamedTuple):
    mask: np.ndarray
    """1 where there is ink, as bytes."""
    tone: np.ndarray
    """How much darker than the paper round it each pixel is, from 0 to 255."""


def grey_of(colours: np.ndarray) -> np.ndarray:
    """Dark on light, also for a blueprint or the screen of a CAD program."""
    grey = cv2.cvtColor(colours, cv2.COLOR_RGB2GRAY)
    height, width = grey.shape
    # A photo may show a dark table round the sheet.
    middle = grey[height // 6 : height - height // 6 : 3, width // 6 : width - width // 6 : 3]
    red, green, blue = cv2.split(colours)
    if np.median(middle) < _DARK_PAPER:
        return np.asarray(255 - cv2.addWeighted(grey, 0.5, cv2.max(cv2.max(red, green), blue), 0.5, 0))
    # A yellow or cyan line is all but as light as the paper, though not in every channel.
    lines = cv2.morphologyEx(
        cv2.min(cv2.min(red, green), blue), cv2.MORPH_BLACKHAT, square(_COLOURED_LINE_PX)
    )
    return np.asarray(cv2.min(grey, 255 - lines))


def ink_of(grey: np.ndarray, widest_px: float) -> Ink:
    """What is wider than `widest_px` is a shadow or a tinted room, and counts as paper. Black may be twice that."""
    smooth = cv2.GaussianBlur(grey, (3, 3), 0.5)
    paper = cv2.morphologyEx(smooth, cv2.MORPH_CLOSE, square(widest_px))
    is_black = paper < _BLACK * np.percentile(paper[::5, ::5], 80)
    if is_black.any():
        paper[is_black] = cv2.morphologyEx(paper, cv2.MORPH_CLOSE, square(2 * widest_px))[is_black]
    tone = 255 - cv2.divide(smooth, np.maximum(paper, 1), scale=255)
    grain, high_grain = np.percentile(tone[::5, ::5], [35, 60])
    otsu = cv2.threshold(np.ascontiguousarray(tone[::2, ::2]), 0, 255, cv2.THRESH_OTSU)[0]
    above_grain = max(grain + 255 * _FAINTEST, min(grain + 5 * (high_grain - grain), otsu))
    # A line ends at half of its own darkness, so that faint and heavy ones both keep their width.
    is_ridge = tone > cv2.dilate(tone, square(3)) // 2
    is_ridge |= cv2.morphologyEx(tone, cv2.MORPH_TOPHAT, square(3)) > above_grain
    # Pale lines are furniture and textures, unless nothing but the lettering is darker.
    for least in (max(0.5 * otsu, above_grain + 255 * _FAINTEST), above_grain):
        _, labels, stats, _ = cv2.connectedComponentsWithStats((is_ridge & (tone > least)).view(np.uint8))
        area_px = stats[1:, cv2.CC_STAT_AREA]
        if area_px[stats[1:, 2:4].max(axis=1) > 0.1 * max(grey.shape)].sum() > 0.25 * area_px.sum():
            break
    mask = np.concatenate([[False], area_px >= _SPECK_PX]).view(np.uint8).take(np.asarray(labels))
    return Ink(mask | _pale_walls(tone > above_grain + 0.7 * 255 * _FAINTEST, mask, widest_px), tone)


def _pale_walls(is_tinted: BoolArray, mask: np.ndarray, widest_px: float) -> np.ndarray:
    """Bands that are too pale to be ink, if they reach over much of the picture, and no darker ones do."""
    tinted = is_tinted.view(np.uint8)
    bands = cv2.morphologyEx(cv2.subtract(tinted, cv2.dilate(mask, square(3))), cv2.MORPH_OPEN, square(3))
    if cv2.countNonZero(bands) <= 0.3 * cv2.countNonZero(mask):
        return np.zeros_like(mask)
    bands = cv2.morphologyEx(bands, cv2.MORPH_TOPHAT, square(0.6 * widest_px))
    stats = cv2.connectedComponentsWithStats(bands)[2][1:]
    is_long = stats[:, 2:4].max(axis=1) > 0.12 * max(mask.shape)
    if stats[is_long, cv2.CC_STAT_AREA].sum() <= max(0.15 * mask.sum(), 2 * cv2.erode(mask, square(3)).sum()):
        return np.zeros_like(mask)
    return np.asarray(cv2.bitwise_and(tinted, cv2.dilate(bands, square(5))))


def square(side_px: float) -> np.ndarray:
    return np.ones((int(side_px) | 1,) * 2, np.uint8)


def sampled(image: np.ndarray, points: FloatArray) -> np.ndarray:
    """The image at the pixel nearest to each point (..., 2), and 0 beyond its edges."""
    column = np.rint(points[..., 0]).astype(np.intp)
    row = np.rint(points[..., 1]).astype(np.intp)
    is_inside = (column >= 0) & (column < image.shape[1]) & (row >= 0) & (row < image.shape[0])
    return np.asarray(image.take(row * image.shape[1] + column, mode="clip") * is_inside)


def spots_along(segments: FloatArray, count: int) -> FloatArray:
    """(n, count, 2), evenly spread."""
    shares = (np.arange(count)[:, None] + 0.5) / count
    return np.asarray(segments[:, :1] + shares * (segments[:, 1:] - segments[:, :1]))


def edges_of(mask: np.ndarray, shortest_px: float) -> FloatArray:
    """The straight stretches (n, 2, 2) of the ink's outline. The ink is on the side of `normals_to`."""
    found = cv2.createLineSegmentDetector(cv2.LSD_REFINE_STD, 0.8, 0.8).detect(mask * np.uint8(255))[0]
    edges = np.zeros((0, 2, 2)) if found is None else found.reshape(-1, 2, 2).astype(float) + 0.125
    edges = edges[lengths_of(edges) >= shortest_px]
    spots = spots_along(edges, 7)[:, :, None]
    aside = normals_to(edges)[:, None, None] * np.array([[0.5], [1.0]])
    is_turned = sampled(mask, spots + aside).sum(axis=(1, 2)) < sampled(mask, spots - aside).sum(axis=(1, 2))
    edges[is_turned] = edges[is_turned, ::-1]
    return edges


def runs_of(flags: BoolArray) -> np.ndarray:
    """(n, 2): where each run of true values starts, and where it has ended."""
    padded = np.concatenate([[False], flags, [False]])
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


def main_bearing(edges: FloatArray) -> float:
    """The angle, within 45 degrees of x, that most length runs along or square to."""
    direction = directions_of(edges)
    turns = np.exp(4j * np.arctan2(direction[:, 1], direction[:, 0]))
    weight = lengths_of(edges) ** 2
    bins = np.rint(np.degrees(np.angle(turns)) / 4).astype(int) % 90
    peak = np.exp(4j * np.radians(np.bincount(bins, weight, 90).argmax()))
    is_near = np.abs(np.angle(turns / peak)) < np.radians(4 * 1.2)
    return float(np.angle((weight * turns)[is_near].sum()) / 4)
