"""A page as any of its formats gives it. x runs right from its left edge, and y up from its bottom edge."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from raymap.arrays import FloatArray
from raymap.drafting.dimensions import Label

if TYPE_CHECKING:
    from PIL.Image import Image

Colour = tuple[int, int, int]

INCH_M = 0.0254
DRAWN_SIDE_PX = 4096
"""The long side of the picture that is made of a vector page."""

_SHARES = np.linspace(0, 1, 9)[1:, None]
_BERNSTEIN = np.hstack(
    [(1 - _SHARES) ** 3, 3 * _SHARES * (1 - _SHARES) ** 2, 3 * _SHARES**2 * (1 - _SHARES), _SHARES**3]
)


class Mark(NamedTuple):
    """One path, which is stroked, filled or both."""

    lines: list[FloatArray]
    stroke: Colour | None
    width: float
    fill: Colour | None
    is_dashed: bool = False
    layer: str = ""


@dataclass(frozen=True)
class Page:
    size: tuple[float, float]
    """In its own unit: a PDF's points, and the pixels of an SVG, a picture or a scan."""
    image: "Image"
    """All of it, in RGB."""
    paper_m: float | None = None
    """The unit's length on paper."""
    marks: Sequence[Mark] = field(default_factory=list)
    """None for a picture or a scan."""
    labels: Sequence[Label] = field(default_factory=list)
    pages: int = 1
    """In its file."""

    def in_pixels(self, points: FloatArray, shape: Sequence[int]) -> FloatArray:
        """Columns and rows in an array of this shape that covers the page."""
        return np.asarray((points / self.size * [1, -1] + [0, 1]) * shape[1::-1] - 0.5)

    def from_pixels(self, points: FloatArray, shape: Sequence[int]) -> FloatArray:
        return np.asarray(((points + 0.5) / shape[1::-1] * [1, -1] + [0, 1]) * self.size)


def cubic(controls: Sequence[Sequence[float]]) -> list[list[float]]:
    """Points along a Bézier curve, after its first."""
    return list((_BERNSTEIN @ controls).tolist())
