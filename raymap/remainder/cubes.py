"""Receivers in one small cube share a list of tracks. The cube follows from the point alone, and so does the result."""

import math

import numpy as np

from raymap.arrays import FloatArray, Records
from raymap.compiled import kernel, record
from raymap.compiled.vectors import VEC, vec
from raymap.remainder.resolution import Resolution, scale_m

CUBE = record(name="i8", centre=VEC, size_m="f8")
THICKNESS_M = 0.5
"""Cubes are flat, since receivers are mostly at one height."""

_LEAST_RADII = 0.7
_OFF_GRID = 0.2887


def cubes_of(resolution: Resolution, radius: float, points: FloatArray) -> Records:
    cubes = np.empty(len(points), CUBE)
    _find(resolution, radius, points, cubes)
    return cubes


@kernel
def _find(resolution: Resolution, radius: float, points: FloatArray, cubes: Records) -> None:
    for index in range(len(points)):
        point = vec(points[index])
        cube = cubes[index]
        cube.name = math.frexp(_LEAST_RADII * radius * scale_m(resolution, point))[1]
        cube.size_m = math.ldexp(1.0, cube.name)
        for axis in range(3):
            size_m = THICKNESS_M if axis == 2 else cube.size_m
            place = math.floor(point[axis] / size_m + _OFF_GRID)
            cube.name = cube.name * 1_000_003 + place
            cube.centre[axis] = (place + 0.5 - _OFF_GRID) * size_m
