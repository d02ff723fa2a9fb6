"""The picture seen through a window, cut into convex cells.

The point (a, b) of the picture is the ray `a * u + b * v + normal` from the source. Both a facet's sides and
its inverse depth are linear in a and b, so all cutting is done with straight lines in the plane.
"""

import math
from typing import Any

from raymap.arrays import Records
from raymap.compiled import as_index, helper, inlined, record
from raymap.compiled.vectors import VEC, Vec, vec

POINT = record(a="f8", b="f8")
LINE = record(terms=VEC)
"""The half-plane `terms . (a, b, 1) >= 0`, scaled so that the value is inverse depth times metres on the facet."""

CELL = record(
    a_low="f8",
    a_high="f8",
    b_low="f8",
    b_high="f8",
    far_m="f8",
    first_point="i4",
    point_count="i4",
    first_child="i4",
    child_count="i4",
    parent="i4",
    occluder="i4",
    top_layer="i4",
)
"""A node of the tree of cuts. Each ray of a leaf passes all its layers and ends on its occluder, within `far_m`."""
Cell = Any  # One CELL record.

OUTSIDE, STRADDLING, INSIDE = -1, 0, 1

Polygon = tuple[int, int]
"""Where its corners start among the points, and how many there are."""
Rectangle = tuple[float, float, float, float]


@inlined
def value_at(terms: Vec, point: Any) -> float:
    return terms[0] * point.a + terms[1] * point.b + terms[2]


@inlined
def side_of(points: Records, polygon: Polygon, line: Vec, inverse_depth: Vec, detail_m: float) -> int:
    """Where a polygon lies against a line. A part thinner than the map's detail does not count."""
    any_inside = any_outside = False
    for index in range(polygon[0], polygon[0] + polygon[1]):
        value = value_at(line, points[index])
        slack = detail_m * max(value_at(inverse_depth, points[index]), 0.0)
        any_inside |= value > slack
        any_outside |= value < -slack
    if not any_outside:
        return INSIDE
    return STRADDLING if any_inside else OUTSIDE


@helper
def clipped(points: Records, polygon: Polygon, line: Vec, free: int) -> Polygon:
    """The part of a polygon inside a line, written from the point `free` on."""
    first, count = polygon
    written = free
    previous = points[first + count - 1]
    previous_value = value_at(line, previous)
    for index in range(first, first + count):
        point = points[index]
        value = value_at(line, point)
        if value * previous_value < 0.0:
            t = previous_value / (previous_value - value)
            points[written].a = previous.a + t * (point.a - previous.a)
            points[written].b = previous.b + t * (point.b - previous.b)
            written += 1
        if value >= 0.0:
            points[written] = point
            written += 1
        previous, previous_value = point, value
    return free, written - free


@inlined
def bounds_of(points: Records, polygon: Polygon) -> Rectangle:
    a_low, a_high, b_low, b_high = math.inf, -math.inf, math.inf, -math.inf
    for index in range(polygon[0], polygon[0] + polygon[1]):
        a, b = points[index].a, points[index].b
        a_low = min(a_low, a)
        a_high = max(a_high, a)
        b_low = min(b_low, b)
        b_high = max(b_high, b)
    return a_low, a_high, b_low, b_high


@inlined
def meets(points: Records, polygon: Polygon, bounds: Rectangle) -> bool:
    """False if a side of the anticlockwise polygon has the whole rectangle outside it."""
    previous = points[polygon[0] + polygon[1] - 1]
    for index in range(polygon[0], polygon[0] + polygon[1]):
        point = points[index]
        run, rise = point.a - previous.a, point.b - previous.b
        a, b = bounds[0] if rise > 0.0 else bounds[1], bounds[3] if run > 0.0 else bounds[2]
        # A side as short as rounding has no direction to speak of.
        if run * (b - point.b) - rise * (a - point.a) < -1e-12 * (1.0 + abs(a) + abs(b)) * (
            1.0 + abs(point.a) + abs(point.b)
        ):
            return False
        previous = point
    return True


@inlined
def polygon_of(cell: Cell) -> Polygon:
    return as_index(cell.first_point), as_index(cell.point_count)


@inlined
def may_show(cell: Cell, bounds: Rectangle, distance_m: float) -> bool:
    """Whether something within those bounds, and at least that far off, might be seen in the cell."""
    overlaps = (
        (cell.a_low < bounds[1])
        & (cell.a_high > bounds[0])
        & (cell.b_low < bounds[3])
        & (cell.b_high > bounds[2])
    )
    return bool(overlaps & (distance_m <= cell.far_m))


@helper
def shape_cell(cell: Cell, points: Records, polygon: Polygon, layers: Records) -> None:
    """Make a leaf of this outline. Its occluder must be set."""
    cell.first_point, cell.point_count = polygon
    cell.a_low, cell.a_high, cell.b_low, cell.b_high = bounds_of(points, polygon)
    cell.child_count, cell.far_m = 0, math.inf
    if cell.occluder >= 0:
        inverse_depth, far_m2 = vec(layers[cell.occluder].inverse_depth), 0.0
        for index in range(polygon[0], polygon[0] + polygon[1]):
            point = points[index]
            far_m2 = max(
                far_m2, (point.a**2 + point.b**2 + 1.0) / max(value_at(inverse_depth, point), 1e-100) ** 2
            )
        cell.far_m = math.sqrt(far_m2)


@inlined
def update_ancestors(cells: Records, start: int) -> None:
    index = start
    while index >= 0:
        cell, far_m = cells[index], 0.0
        for child in range(cell.first_child, cell.first_child + cell.child_count):
            far_m = max(far_m, cells[child].far_m)
        if far_m == cell.far_m:
            return
        cell.far_m, index = far_m, cell.parent
