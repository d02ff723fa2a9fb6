"""The plan shapes of single DXF entities."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from ezdxf import path as paths
from ezdxf.math import Vec3

from raymap.arrays import FloatArray

CURVES = frozenset(
    ("LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "SOLID", "TRACE", "3DFACE")
)
FILLS = frozenset(("HATCH", "MPOLYGON", "SOLID", "TRACE"))
DRAWN = CURVES | FILLS | {"MLINE", "MESH"}
TEXTS = frozenset(("TEXT", "MTEXT"))

_STEPS_PER_CURVE = 16
_MOST_DOOR_CORNERS = 8


def lines_of(entity: Any) -> Iterator[FloatArray]:
    """The points (n, 3) of each of its lines."""
    kind = entity.dxftype()
    if kind == "LINE":
        yield np.array([entity.dxf.start.xyz, entity.dxf.end.xyz])
    elif kind in ("ARC", "CIRCLE"):
        yield _arc(entity)
    elif kind in ("HATCH", "MPOLYGON"):
        for boundary in paths.from_hatch(entity):
            yield from _flattened(boundary)
    elif kind == "MESH":
        vertices = np.array(list(entity.vertices), float)
        yield from (vertices[[*face, face[0]]] for face in entity.faces)
    elif kind == "LWPOLYLINE" and not entity.has_arc:
        points = [point.xyz for point in entity.vertices_in_wcs()]
        yield np.array(points + points[:1] if entity.closed else points).reshape(-1, 3)
    elif _is_made_of_parts(entity):
        for part in entity.virtual_entities():
            yield from lines_of(part) if part.dxftype() in CURVES else ()
    else:
        yield from _flattened(paths.make_path(entity))


def caption_of(entity: Any) -> tuple[str, FloatArray, float]:
    """A text's words, the point (3,) where it stands, and its letters' height."""
    at = np.array(entity.dxf.get("insert", Vec3()).xyz)
    if entity.dxftype() == "MTEXT":
        return entity.plain_text(fast=True), at, entity.dxf.char_height
    return entity.plain_text(), at, entity.dxf.height


def _is_made_of_parts(entity: Any) -> bool:
    """A door's leaf and swing are often one polyline, and must come apart to be recognised."""
    kind = entity.dxftype()
    if kind not in ("LWPOLYLINE", "POLYLINE"):
        return bool(kind == "MLINE")
    if kind == "POLYLINE" and (entity.is_poly_face_mesh or entity.is_polygon_mesh):
        return True
    return bool(entity.has_arc and len(entity) <= _MOST_DOOR_CORNERS and width_of(entity) == 0)


def width_of(entity: Any) -> float:
    """A polyline with a width is a common way to draw a wall."""
    if entity.dxftype() == "LWPOLYLINE":
        widths = [min(pair) for pair in entity.get_points("se")[:-1]]
        return float(entity.dxf.const_width or min(widths, default=0.0))
    if entity.dxftype() == "POLYLINE":
        widths = [
            vertex.dxf.get(f"{end}_width", entity.dxf.get(f"default_{end}_width", 0.0))
            for vertex in entity.vertices[:-1]
            for end in ("start", "end")
        ]
        return float(min(widths, default=0.0))
    return 0.0


def _arc(entity: Any) -> FloatArray:
    start_deg = 0.0
    sweep_deg = 360.0
    if entity.dxftype() == "ARC":
        start_deg = entity.dxf.start_angle
        sweep_deg = (entity.dxf.end_angle - start_deg) % 360 or 360.0
    steps = _STEPS_PER_CURVE * int(np.ceil(sweep_deg / 90 - 1e-6))
    angles = np.radians(start_deg + np.linspace(0.0, sweep_deg, max(steps, 4) + 1))
    circle = np.column_stack([np.cos(angles), np.sin(angles), np.zeros_like(angles)])
    axes = entity.ocs()
    points = (entity.dxf.center.xyz + abs(entity.dxf.radius) * circle) @ [
        axes.ux.xyz,
        axes.uy.xyz,
        axes.uz.xyz,
    ]
    if sweep_deg == 360.0:
        points[-1] = points[0]
    return np.asarray(points)


def _flattened(path: Any) -> Iterator[FloatArray]:
    """Curves are cut by angle, since the drawing's unit is not known yet."""
    for part in path.sub_paths():
        if len(part):
            corners = part.control_vertices()
            size = sum(one.distance(other) for one, other in pairwise(corners))
            if 0 < size < np.inf:
                yield np.array([point.xyz for point in part.flattening(size, _STEPS_PER_CURVE)])
