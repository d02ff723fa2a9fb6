"""Diffraction at two edges in a row, whose transition zones may overlap. See docs/physics.md.

Near both shadow boundaries the field is that of two knife edges. At wider angles each edge's wedge corrects it.
"""

import math
from typing import Any, NamedTuple

from raymap.compiled import helper, inlined
from raymap.compiled.vectors import Vec, along, cross, dot, scale, unit, vec
from raymap.physics.band import Band
from raymap.physics.coefficients import Pair, grazing_impedances
from raymap.physics.fresnel import transition, two_edges
from raymap.physics.utd import short_edge_weight
from raymap.scene.edges import NOT_COVERED, Edge, is_thin
from raymap.scene.geometry import Geometry


class Legs(NamedTuple):
    """To the first edge, between the two, and on from the second."""

    directions: tuple[Vec, Vec, Vec]
    lengths_m: tuple[float, float, float]


class _Bend(NamedTuple):
    """At one border of a face. The angle is positive where the face hides the far border from that end."""

    angle_rad: float
    lag: float
    even: float
    odd: float
    """Those two are the wedge's field on the face, and its slope, against a knife edge's at small angles."""
    normal: Vec
    passed: float
    """The amplitude that gets through the edge's other face."""
    facet: int


@inlined
def _overlap(legs: Legs) -> float:
    first_m, between_m, last_m = legs.lengths_m
    return math.sqrt(first_m * last_m / ((first_m + between_m) * (between_m + last_m)))


@inlined
def _through(geometry: Geometry, band: Band, facet: int) -> float:
    optics = band.optics[geometry.facets[facet].finish]
    return 0.0 if optics.is_opaque else math.sqrt(optics.most_through)


@helper
def _bend_at(
    geometry: Geometry,
    band: Band,
    edge: Edge,
    rays: tuple[Vec, Vec],
    lengths_m: tuple[float, float],
    normal: Vec,
) -> _Bend:
    """`rays` point from the edge to its own end of the path, and across the face. A thin edge takes the `normal`."""
    outer, across = rays
    direction = vec(edge.direction)
    lengthwise = dot(across, direction)
    inward = unit(along(across, direction, -lengthwise))
    on_first = dot(inward, vec(edge.along_face)) > math.cos(0.5 * (2.0 * math.pi - edge.opening_rad))
    n = 2.0
    if not is_thin(edge):
        n = edge.opening_rad / math.pi
        normal = scale(cross(direction, inward), 1.0 if on_first else -1.0)
    angle_rad = math.atan2(-dot(outer, normal), -dot(outer, inward))
    angle_rad = angle_rad if angle_rad else 1e-30
    wavenumber = 2.0 * math.pi / band.wavelength_m
    sine = math.sqrt(max(1.0 - lengthwise**2, 1e-30))
    distance_rad = wavenumber * lengths_m[0] * lengths_m[1] / (lengths_m[0] + lengths_m[1])
    chord = 2.0 * math.sin(0.5 * angle_rad)
    lag = math.sqrt(0.5 * distance_rad) * sine * abs(chord)
    near = chord / (2.0 * n * math.tan(angle_rad / (2.0 * n)))
    far = chord / (2.0 * n * math.tan((2.0 * math.pi + angle_rad) / (2.0 * n)))
    weight = abs(short_edge_weight(edge.run_m * wavenumber * sine, distance_rad, lag**2))
    return _Bend(
        angle_rad,
        lag,
        weight * (near - far),
        weight * (near**2 - far**2),
        normal,
        _through(geometry, band, edge.last_facet if on_first else edge.first_facet),
        edge.first_facet if on_first else edge.last_facet,
    )


@inlined
def _contrast(geometry: Geometry, band: Band, edge: Edge) -> float:
    """By how much the amplitude differs on the two sides of a thin edge."""
    first = _through(geometry, band, edge.first_facet)
    if edge.is_seam:
        return abs(first - _through(geometry, band, edge.last_facet))
    return (1.0 - first) * (
        1.0 if edge.cover_facet == NOT_COVERED else _through(geometry, band, edge.cover_facet)
    )


@helper
def across_face(geometry: Geometry, band: Band, edges: tuple[Any, Any], legs: Legs, face_normal: Vec) -> Pair:
    """The factors on the field along and round the edges, for a ray that runs across a face from one to the other."""
    incoming, across, outgoing = legs.directions
    first_m, between_m, last_m = legs.lengths_m
    normal = scale(face_normal, math.copysign(1.0, dot(face_normal, incoming)))
    to_start = scale(incoming, -1.0), across
    to_end = outgoing, scale(across, -1.0)
    first = _bend_at(geometry, band, edges[0], to_start, (first_m, between_m), normal)
    last = _bend_at(geometry, band, edges[1], to_end, (last_m, between_m), first.normal)
    if is_thin(edges[0]):  # Then a wedge at the far border says which side is open.
        first = _bend_at(geometry, band, edges[0], to_start, (first_m, between_m), last.normal)
    same_way = two_edges(band.transition, first.lag, last.lag, _overlap(legs))
    if is_thin(edges[0]) and is_thin(edges[1]):
        # Frames and ledges keep a real facade from cancelling the ray that grazes it.
        factor = same_way * (first.even * last.even)
        factor *= _contrast(geometry, band, edges[0]) * _contrast(geometry, band, edges[1])
        return factor, factor

    # The ray's image in the face adds to it on a hard face, and leaves only the slope on a soft one.
    image = two_edges(band.transition, first.lag, last.lag, -_overlap(legs))
    contrast = 1.0 - first.passed * last.passed
    soft = (same_way - image) * (contrast * first.odd * last.odd)
    hard = (same_way + image) * (contrast * first.even * last.even)
    hard *= math.copysign(1.0, first.angle_rad * last.angle_rad)
    impedance = grazing_impedances(band.optics[geometry.facets[first.facet].finish])[1]
    hardness = 1.0 / complex(1.0, 2.0 * math.pi / band.wavelength_m * between_m * impedance**2)
    for angle_rad in (abs(first.angle_rad), abs(last.angle_rad)):
        hardness *= angle_rad / (angle_rad + impedance)
    return soft, soft + hardness * (hard - soft)


@helper
def across_air(band: Band, legs: Legs) -> complex:
    """What corrects the product of two edges' own fields, each worked out between its neighbouring corners."""
    incoming, across, outgoing = legs.directions
    first_m, between_m, last_m = legs.lengths_m
    per_m = 2.0 * math.pi / band.wavelength_m * between_m
    a = math.sqrt(per_m * first_m / (first_m + between_m) * max(1.0 - dot(incoming, across), 0.0))
    b = math.sqrt(per_m * last_m / (last_m + between_m) * max(1.0 - dot(across, outgoing), 0.0))
    overlap = _overlap(legs) * dot(unit(cross(incoming, across)), unit(cross(across, outgoing)))
    alone = 0.25 * transition(band.transition, a) * transition(band.transition, b)
    return two_edges(band.transition, a, b, overlap) / alone
