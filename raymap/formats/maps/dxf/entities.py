"""The plan shapes of single DXF entities."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from ezdxf import path as paths

from raymap.arrays import FloatArray

CURVES = frozenset(
    ("LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "SOLID", "TRACE", "3DFACE")
)
DRAWN = CURVES | {"HATCH", "MPOLYGON", "MLINE", "MESH"}

_STEPS_PER_CURVE = 16


class Line(NamedTuple):
    points: FloatArray
    """(n, 3)"""
    width: float = 0.0
    is_hatch: bool = False


def lines_of(entity: Any) -> Iterator[Line]:
    kind = entity.dxftype()
    if kind == "LINE":
        yield Line(np.array([entity.dxf.start.xyz, entity.dxf.end.xyz]))
    elif kind in ("HATCH", "MPOLYGON"):
        for boundary in paths.from_hatch(entity):
            yield from (Line(points, is_hatch=True) for points in _flattened(boundary))
    elif kind == "MESH":
        vertices = np.array(list(entity.vertices), float)
        yield from (Line(vertices[[*face, face[0]]]) for face in entity.faces)
    elif kind == "MLINE" or (kind == "POLYLINE" and (entity.is_poly_face_mesh or entity.is_polygon_mesh)):
        for part in entity.virtual_entities():
            yield from lines_of(part) if part.dxftype() in CURVES else ()
    else:
        yield from (Line(points, _width_of(entity)) for points in _flattened(paths.make_path(entity)))


def _width_of(entity: Any) -> float:
    """A polyline with a width is a common way to draw a wall."""
    if entity.dxftype() == "LWPOLYLINE":
        widths = [min(pair) for pair in entity.get_points("se")[:-1]]
        return float(entity.dxf.const_width or min(widths, default=0.0))
    if entity.dxftype() == "POLYLINE":
        return float(min(entity.dxf.default_start_width, entity.dxf.default_end_width))
    return 0.0


def _flattened(path: Any) -> Iterator[FloatArray]:
    """Curves are cut by angle, since the drawing's unit is not known yet."""
    for part in path.sub_paths():
        if len(part):
            corners = part.control_vertices()
            size = sum(one.distance(other) for one, other in pairwise(corners))
            if 0 < size < np.inf:
                yield np.array([point.xyz for point in part.flattening(size, _STEPS_PER_CURVE)])
