"""Diffraction at one edge, by the uniform theory of diffraction. See docs/physics.md.

Each of the four terms of Kouyoumjian and Pathak (1974) heals one shadow boundary. Here each is weighted by
the very jump that the geometric rays make there, polarisation included, so lossy and penetrable faces stay
continuous. All angles are chosen alike for both directions of travel, which keeps the result reciprocal.
"""

import cmath
import functools
import math
from typing import Any, NamedTuple

import numpy as np

from raymap.arrays import ComplexArray
from raymap.compiled import helper, inlined
from raymap.compiled.vectors import Vec, cross, dot, scale, unit, vec
from raymap.physics.coefficients import Field, Pair, component, composed, reflected, transmitted
from raymap.scene.edges import angle_about

_TABLE_END = 12.0
_STEPS_PER_UNIT = 256
_EIGHTH_TURN = cmath.rect(1.0, math.pi / 4)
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
    specular_shares: tuple[float, float]
    """What the roughness of the first and the last face leaves of a reflection."""


@functools.cache
def transition_table() -> ComplexArray:
    """The transition function F(u^2), divided by sqrt(pi) u exp(j pi / 4) so that it is 1 on the boundary."""
    from scipy.special import wofz

    return np.asarray(wofz(np.arange(_TABLE_END * _STEPS_PER_UNIT + 2) / _STEPS_PER_UNIT * _EIGHTH_TURN**3))


@inlined
def _transition(table: ComplexArray, u: float) -> complex:
    if u < _TABLE_END:
        index = int(u * _STEPS_PER_UNIT)
        return table[index] + (table[index + 1] - table[index]) * (u * _STEPS_PER_UNIT - index)
    inverse = 1.0 / u**2
    return (
        complex(1.0 - 0.75 * inverse**2, 0.5 * inverse)
        * _EIGHTH_TURN.conjugate()
        * (1.0 / (math.sqrt(math.pi) * u))
    )


@helper
def _term(table: ComplexArray, angle_rad: float, n: float, sharpness: float) -> tuple[complex, float]:
    """One term, relative to the undiffracted ray (-1/2 just on the lit side), and its closeness to its boundary."""
    off_rad = angle_rad / (2.0 * n)
    off_rad -= math.pi * np.rint(off_rad / math.pi)
    off_rad = off_rad if off_rad else 1e-30
    sine = abs(math.sin(n * off_rad))
    return _transition(table, sharpness * sine) * (-sine / (2.0 * n * math.tan(off_rad))), 1.0 / off_rad**2


@inlined
def _axes(edge_direction: Vec, ray: Vec) -> tuple[Vec, Vec]:
    """The two axes across a ray that stay the same when it is turned about the edge."""
    around = unit(cross(edge_direction, ray))
    return cross(ray, around), around


@inlined
def _split(field: Field, edge_direction: Vec, ray: Vec) -> Pair:
    along_edge, around = _axes(edge_direction, ray)
    return component(field, along_edge), component(field, around)


@inlined
def _joined(pair: Pair, edge_direction: Vec, ray: Vec) -> Field:
    along_edge, around = _axes(edge_direction, ray)
    return composed(pair[0], along_edge, pair[1], around)


@helper
def turned(field: Field, edge_direction: Vec, incoming: Vec, outgoing: Vec) -> Field:
    """The field of a ray that bends about an edge, with its polarisation kept."""
    return _joined(_split(field, edge_direction, incoming), edge_direction, outgoing)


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
    field = _joined(pair, _EDGE_AXIS, ray)
    if through:
        return _split(transmitted(field, ray, _FACE_NORMAL, optics), _EDGE_AXIS, ray)
    return _split(reflected(field, ray, _FACE_NORMAL, optics), _EDGE_AXIS, (ray[0], -ray[1], ray[2]))


@helper
def _through_wedge(
    pair: Pair, cone: tuple[float, float], angles: tuple[float, float], edge: Any, faces: tuple[Any, Any]
) -> Pair:
    """The field that passes the wedge's one or two faces, along the mean of the incoming and outgoing rays."""
    first_leads = angles[0] < angles[1]
    ray = _ray(0.5 * (angles[0] + angles[1] + (math.pi if first_leads else -math.pi)), cone)
    field = _joined(pair, _EDGE_AXIS, ray)
    for crossing in range(1 if edge.first_facet == edge.last_facet else 2):
        if first_leads == (crossing == 0):
            field = transmitted(field, ray, _FACE_NORMAL, faces[0])
        else:
            field = transmitted(
                field, ray, (-math.sin(edge.opening_rad), math.cos(edge.opening_rad), 0.0), faces[1]
            )
    return _split(field, _EDGE_AXIS, ray)


@helper
def diffracted(
    field: Field, passage: Passage, edge: Any, faces: tuple[Any, Any], table: ComplexArray
) -> tuple[Field, Vec]:
    """The field after the edge, to be spread as if the path were straight, and how closely it hugs three rays.

    Those are the ray that is not reflected here, and the reflections from the first and from the last face.
    """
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
    n, sharpness = opening_rad / math.pi, math.sqrt(2.0 * passage.distance_rad) * cone[0]
    pair, angles = _split(field, direction, passage.incoming), (source_rad, receiver_rad)

    first, near_first = _term(table, math.pi - source_rad - receiver_rad, n, sharpness)
    last, near_last = _term(table, math.pi + source_rad + receiver_rad, n, sharpness)
    if not across_seam:
        first, last = first * passage.specular_shares[0], last * passage.specular_shares[1]
    off_first = _off_face(pair, cone, angles, side, faces[0], across_seam)
    off_last = _off_face(
        pair, cone, (opening_rad - source_rad, opening_rad - receiver_rad), -side, faces[1], across_seam
    )
    total = first * off_first[0] + last * off_last[0], first * off_first[1] + last * off_last[1]
    closeness = (near_first, 0.0, 0.0) if across_seam else (0.0, near_first, near_last)
    if across_seam and passage.crossings_left < 1:
        total = 0j, 0j

    if opening_rad > math.pi:
        one, near_one = _term(table, math.pi - receiver_rad + source_rad, n, sharpness)
        other, near_other = _term(table, math.pi + receiver_rad - source_rad, n, sharpness)
        through = 0j, 0j
        if passage.crossings_left >= (1 if edge.first_facet == edge.last_facet else 2):
            through = _through_wedge(pair, cone, angles, edge, faces)
        total = (
            total[0] + (one + other) * (pair[0] - through[0]),
            total[1] + (one + other) * (pair[1] - through[1]),
        )
        closeness = max(near_one, near_other), near_first, near_last

    # An edge shorter than its Fresnel zone sends only its share, except where it has a boundary to heal.
    filled = min(
        edge.run_m * passage.wavenumber * cone[0] / math.sqrt(2.0 * math.pi * passage.distance_rad), 1.0
    )
    healing = 1.0 / (1.0 + (n * sharpness) ** 2 / (near_first + near_last + closeness[0]))
    weight = filled + (1.0 - filled) * healing
    return _joined((weight * total[0], weight * total[1]), direction, passage.outgoing), closeness
