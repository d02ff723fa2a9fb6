"""Mirror images of points, as beams without windows."""

from typing import NamedTuple

import numpy as np

from raymap.arrays import FloatArray, IntArray, Records
from raymap.compiled import kernel
from raymap.compiled.vectors import store, vec
from raymap.tracing.beams import BEAM, image_in
from raymap.tracing.windows import NONE


class Mirrors(NamedTuple):
    """Sequences of surfaces, one to a row. Each adds a surface to an earlier row, and row 0 is the empty one."""

    surface: IntArray
    earlier_row: IntArray


def each_once(surfaces: IntArray) -> Mirrors:
    return Mirrors(np.append(NONE, surfaces), np.zeros(len(surfaces) + 1, np.int64))


def in_turn(pair: IntArray, length: int) -> Mirrors:
    """To and fro between two surfaces. Rows 2n - 1 and 2n have n reflections, the last in either of the pair."""
    rows = np.arange(2 * length + 1)
    surface = np.where(rows == 0, NONE, pair[(rows + 1) % 2]).astype(np.int64)
    return Mirrors(surface, np.maximum(rows - np.where(rows % 2, 1, 3), 0))


def images_of(surfaces: Records, mirrors: Mirrors, points: FloatArray) -> Records:
    """Beams (row, point), whose parents are counted through the flattened array."""
    beams = np.empty((len(mirrors.surface), len(points)), BEAM)
    _mirror(surfaces, mirrors, points, beams)
    return beams


@kernel
def _mirror(surfaces: Records, mirrors: Mirrors, points: FloatArray, beams: Records) -> None:
    for row in range(len(beams)):
        for index in range(len(points)):
            beam, parent = beams[row, index], beams[mirrors.earlier_row[row], index]
            beam.surface = mirrors.surface[row]
            beam.root = index
            beam.first_window = 0
            beam.end_window = 0
            if row == 0:
                store(beam.source, vec(points[index]))
                beam.parent, beam.order = NONE, 0
            else:
                store(beam.source, image_in(surfaces[beam.surface], vec(parent.source)))
                beam.parent, beam.order = mirrors.earlier_row[row] * len(points) + index, parent.order + 1
