"""A drawing as any vector format gives it: lines on layers, before anything is known of what they show."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely

from raymap.arrays import BoolArray, FloatArray


class Line(NamedTuple):
    points: FloatArray
    """(n, 2)"""
    layer: str = ""
    pen: str = ""
    """Its own colour and weight, where they are not the layer's."""
    width: float = 0.0
    fill: int = 0
    """The rings of one filled or hatched area share a number above 0."""
    is_dashed: bool = False
    block_size: float = np.inf
    """The diagonal of the smallest block that it is part of."""
    z: float = 0.0
    """Of its lowest point."""


class Block(NamedTuple):
    """One insertion of a block that is named as a door or a window, or is on such a layer."""

    kind: str
    names: tuple[str, str]
    """The block's and the layer's."""
    lines: list[FloatArray]


class Caption(NamedTuple):
    """A text on the sheet, which may be a view's title or a room's name."""

    text: str
    at: FloatArray
    height: float


@dataclass(frozen=True)
class Drawing:
    """The fields of `Line`, each as an array over all lines."""

    shapes: np.ndarray
    layer: np.ndarray
    pen: np.ndarray
    width: FloatArray
    fill: np.ndarray
    is_dashed: BoolArray
    block_size: FloatArray
    z: FloatArray
    blocks: Sequence[Block] = ()
    captions: Sequence[Caption] = ()

    @classmethod
    def of(
        cls, lines: Sequence[Line], blocks: Sequence[Block] = (), captions: Sequence[Caption] = ()
    ) -> "Drawing":
        """Exact copies of a line count once."""
        lines = list(
            {(line.layer, line.fill and id(line), line.points.tobytes()): line for line in lines}.values()
        )
        points, layer, pen, width, fill, is_dashed, block_size, z = zip(*lines, strict=True)
        owner = np.repeat(np.arange(len(lines)), [len(each) for each in points])
        return cls(
            shapes=np.asarray(shapely.linestrings(np.concatenate(points), indices=owner)),
            layer=np.array(layer, object),
            pen=np.array(pen, object),
            width=np.array(width, float),
            fill=np.array(fill, int),
            is_dashed=np.array(is_dashed, bool),
            block_size=np.array(block_size, float),
            z=np.array(z, float),
            blocks=blocks,
            captions=captions,
        )

    def scaled(self, factor: float) -> "Drawing":
        return replace(
            self,
            shapes=shapely.transform(self.shapes, lambda points: points * factor),
            width=self.width * factor,
            block_size=self.block_size * factor,
            z=self.z * factor,
            blocks=[each._replace(lines=[line * factor for line in each.lines]) for each in self.blocks],
            captions=[Caption(each.text, each.at * factor, each.height * factor) for each in self.captions],
        )
