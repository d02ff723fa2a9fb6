"""Vectors as plain tuples, which compile to registers."""

import math
from typing import Any

from raymap.compiled.jit import inlined, multiply_add

Vec = tuple[float, float, float]
VEC = ("f8", 3)
"""The type of a vector field in a record."""


@inlined
def vec(array: Any) -> Vec:
    return array[0], array[1], array[2]


@inlined
def store(array: Any, a: Vec) -> None:
    array[0], array[1], array[2] = a


@inlined
def add(a: Vec, b: Vec) -> Vec:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inlined
def sub(a: Vec, b: Vec) -> Vec:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def scale(a: Vec, factor: float) -> Vec:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inlined
def along(start: Vec, direction: Vec, distance: float) -> Vec:
    return (
        multiply_add(direction[0], distance, start[0]),
        multiply_add(direction[1], distance, start[1]),
        multiply_add(direction[2], distance, start[2]),
    )


@inlined
def dot(a: Vec, b: Vec) -> float:
    return multiply_add(a[2], b[2], multiply_add(a[1], b[1], a[0] * b[0]))


@inlined
def cross(a: Vec, b: Vec) -> Vec:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def norm(a: Vec) -> float:
    return math.sqrt(dot(a, a))


@inlined
def unit(a: Vec) -> Vec:
    """`a` at length 1. The zero vector gives the x axis."""
    length = norm(a)
    return scale(a, 1.0 / length) if length > 0.0 else (1.0, 0.0, 0.0)


@inlined
def across(direction: Vec) -> Vec:
    """Some unit vector at right angles to a unit vector."""
    return unit(cross(direction, (1.0, 0.0, 0.0) if abs(direction[0]) < 0.5 else (0.0, 1.0, 0.0)))


@inlined
def mirrored(direction: Vec, normal: Vec) -> Vec:
    return along(direction, normal, -2.0 * dot(direction, normal))
