"""Diffraction at one edge, by the uniform theory of diffraction. See docs/physics.md.

Each of the four terms of Kouyoumjian and Pathak (1974) heals one shadow boundary. Here each is weighted by
the very jump that the geometric rays make there, polarisation included, so lossy and penetrable faces stay
continuous. All angles are chosen alike for both directions of travel, which keeps the result reciprocal.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from raymap.arrays import ComplexArray
from raymap.compiled import helper, inlined
from raymap.compiled.vectors import Vec, cross, dot, scale, unit, vec
from raymap.physics.coefficients import Field, Pair, component, composed, reflected, transmitted
from raymap.physics.fresnel import EIGHTH_TURN, transition
from raymap.scene.edges import angle_about

_EDGE_AXIS = (0.0, 0.0, 1.0)
_FACE_NORMAL = (0.0, 1.0, 0.0)


class Passage(NamedTuple):
    """One ray's way past an edge."""

    incoming: Vec
    outgoing: Vec
    distance_rad: float
    """The wavenumber times s s' / (s + s'), for the lengths before and after the edge."""
    wavenumber: float
    crossings_left: int
    """How many more faces the undiffracted ray beside it would be allowed to cross."""
    first_mirror: tuple[float, complex]
    last_mirror: tuple[float, complex]
    """What each face's roughness and size leave of a reflection: a share if it is endless, and a field if not."""


@inlined
def short_edge_weight(run_rad: float, distance_rad: float, lag_rad: float) -> complex:
    """An edge shorter than its Fresnel zone sends only its share, except where it has a boundary to heal."""
    filled = run_rad / math.sqrt(2.0 * math.pi * distance_rad)
    if filled >= 1.0:
        return 1.0 + 0j
    share = filled * (1.0 + (EIGHTH_TURN - 1.0) * (1.0 - filled**4))  # Without its far parts, it is early.
    share *= filled / abs(share)
    return share + (1.0 - share) / (1.0 + lag_rad)


@helper
def _term(
    table: ComplexArray, angle_rad: float, n: float, sizes: tuple[float, float, float]
) -> tuple[complex, complex]:
    """One term, relative to the undiffracted ray (-1/2 just on the lit side), and its weight for a short edge."""
    sharpness, run_rad, distance_rad = sizes
    off_rad = angle_rad / (2.0 * n)
    off_rad -= math.pi * np.rint(off_rad / math.pi)
    off_rad = off_rad if off_rad else 1e-30
    sine = abs(math.sin(n * off_rad))
    term = transition(table, sharpness * sine) * (-sine / (2.0 * n * math.tan(off_rad)))
    return term, short_edge_weight(run_rad, distance_rad, (n * sharpness * off_rad) ** 2)


@inlined
def _axes(edge_direction: Vec, ray: Vec) -> tuple[Vec, Vec]:
    """The two axes across a ray that stay the same when it is turned about the edge."""
    around = unit(cross(edge_direction, ray))
    return cross(ray, around), around


@inlined
def split(field: Field, edge_direction: Vec, ray: Vec) -> Pair:
    along_edge, around = _axes(edge_direction, ray)
    return component(field, along_edge), component(field, around)


@inlined
def joined(pair: Pair, edge_direction: Vec, ray: Vec) -> Field:
    along_edge, around = _axes(edge_direction, ray)
    return composed(pair[0], along_edge, pair[1], around)


@helper
def turned(field: Field, edge_direction: Vec, incoming: Vec, outgoing: Vec) -> Field:
    """The field of a ray that bends about an edge, with its polarisation kept."""
    return joined(split(field, edge_direction, incoming), edge_direction, outgoing)


@inlined
def _ray(azimuth_rad: float, cone: tuple[float, float]) -> Vec:
    """In a frame with the edge along z and the face along x. `cone` is the sine and cosine of the angle to the edge."""
    return cone[0] * math.cos(azimuth_rad), cone[0] * math.sin(azimuth_rad), cone[1]


@helper
def _off_face(
    pair: Pair,
    cone: tuple[float, float],
    angles: tuple[float, float],
    side: float,
    optics: Any,
    through: bool,
) -> Pair:
    """The field that a face reflects, or lets `through`, given the angles of source and receiver above it."""
    grazing_rad = min(angles[0], angles[1], 0.5 * math.pi)
    from_rad = grazing_rad if angles[0] < angles[1] else math.pi - grazing_rad
    ray = _ray(side * from_rad + math.pi, cone)
    field = joined(pair, _EDGE_AXIS, ray)
    if through:
        return split(transmitted(field, ray, _FACE_NORMAL, optics), _EDGE_AXIS, ray)
    return split(reflected(field, ray, _FACE_NORMAL, optics), _EDGE_AXIS, (ray[0], -ray[1], ray[2]))


@helper
def _through_wedge(
    pair: Pair, cone: tuple[float, float], angles: tuple[float, float], edge: Any, faces: tuple[Any, Any]
) -> Pair:
    """The field that passes the wedge's one or two faces, along the mean of the incoming and outgoing rays."""
    first_leads = angles[0] < angles[1]
    ray = _ray(0.5 * (angles[0] + angles[1] + (math.pi if first_leads else -math.pi)), cone)
    field = joined(pair, _EDGE_AXIS, ray)
    for crossing in range(1 if edge.first_facet == edge.last_facet else 2):
        if first_leads == (crossing == 0):
            field = transmitted(field, ray, _FACE_NORMAL, faces[0])
        else:
            field = transmitted(
                field, ray, (-math.sin(edge.opening_rad), math.cos(edge.opening_rad), 0.0), faces[1]
            )
    return split(field, _EDGE_AXIS, ray)


@helper
def diffracted(
    field: Field, passage: Passage, edge: Any, faces: tuple[Any, Any], table: ComplexArray
) -> Field:
    """The field after the edge, to be spread as if the path were straight."""
    direction, opening_rad = vec(edge.direction), edge.opening_rad
    source_rad, receiver_rad = (
        angle_about(edge, scale(passage.incoming, -1.0)),
        angle_about(edge, passage.outgoing),
    )
    side, across_seam = 1.0, False
    if edge.is_seam:
        side, across_seam = (
            1.0 if source_rad < math.pi else -1.0,
            (source_rad < math.pi) != (receiver_rad < math.pi),
        )
        source_rad, receiver_rad = math.pi - abs(math.pi - source_rad), math.pi - abs(math.pi - receiver_rad)
    cosine = dot(passage.incoming, direction)
    cone = math.sqrt(max(1.0 - cosine**2, 1e-30)), cosine
    n = opening_rad / math.pi
    sharpness = math.sqrt(2.0 * passage.distance_rad) * cone[0]
    sizes = sharpness, edge.run_m * passage.wavenumber * cone[0], passage.distance_rad
    pair = split(field, direction, passage.incoming)
    angles = source_rad, receiver_rad

    first, first_weight = _term(table, math.pi - source_rad - receiver_rad, n, sizes)
    last, last_weight = _term(table, math.pi + source_rad + receiver_rad, n, sizes)
    first *= first_weight if across_seam else first_weight * passage.first_mirror[0] + passage.first_mirror[1]
    last *= last_weight if across_seam else last_weight * passage.last_mirror[0] + passage.last_mirror[1]
    off_first = _off_face(pair, cone, angles, side, faces[0], across_seam)
    off_last = _off_face(
        pair, cone, (opening_rad - source_rad, opening_rad - receiver_rad), -side, faces[1], across_seam
    )
    total = first * off_first[0] + last * off_last[0], first * off_first[1] + last * off_last[1]
    if across_seam and passage.crossings_left < 1:
        total = 0j, 0j

    if opening_rad > math.pi:
        one, one_weight = _term(table, math.pi - receiver_rad + source_rad, n, sizes)
        other, other_weight = _term(table, math.pi + receiver_rad - source_rad, n, sizes)
        passing = one * one_weight + other * other_weight
        through = 0j, 0j
        if passage.crossings_left >= (1 if edge.first_facet == edge.last_facet else 2):
            through = _through_wedge(pair, cone, angles, edge, faces)
        total = total[0] + passing * (pair[0] - through[0]), total[1] + passing * (pair[1] - through[1])
    return joined(total, direction, passage.outgoing)
