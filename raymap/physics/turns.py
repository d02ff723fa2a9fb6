"""Which law a path's turn follows: that of a plane, a small panel, a curve, one edge or two."""

import math
from typing import NamedTuple

from raymap.arrays import Records
from raymap.compiled import as_index, helper, inlined
from raymap.compiled.vectors import Vec, along, dot, vec
from raymap.physics.band import Band
from raymap.physics.coefficients import Field, reflected, table_loss_at
from raymap.physics.curves import Sweep, bend_about, off_curve
from raymap.physics.scattering import Diffusion, specular_share
from raymap.physics.small_mirrors import Sight, has_ends, mirror_factor, rim_factors
from raymap.physics.two_edges import Legs, across_air, across_face
from raymap.physics.utd import Passage, diffracted, joined, split, turned
from raymap.scene.edges import NO_SURFACE, NOT_COVERED, Edge, angle_about, shared_surface
from raymap.scene.geometry import Geometry
from raymap.scene.shapes import Shapes
from raymap.units import NEPERS_PER_DB

NO_EDGE = -1


class Medium(NamedTuple):
    """The scene in one band."""

    geometry: Geometry
    edges: Records
    band: Band
    diffusion: Diffusion
    shapes: Shapes


class Turning(NamedTuple):
    point: Vec
    incoming: Vec
    outgoing: Vec
    before_m: float
    after_m: float
    """Those two run along the path to its ends."""


class Approach(NamedTuple):
    """How a path came to the first of several edges in a row, and how far it has bent since."""

    edge: int
    incoming: Vec
    before_m: float
    bend_rad: float


@inlined
def _times(field: Field, factor: complex) -> Field:
    return field[0] * factor, field[1] * factor, field[2] * factor


@inlined
def _sight_of(turning: Turning) -> Sight:
    source = along(turning.point, turning.incoming, -turning.before_m)
    return Sight(turning.point, source, along(turning.point, turning.outgoing, turning.after_m))


@inlined
def _distance_m(before_m: float, after_m: float, length_m: float) -> float:
    return max(before_m * after_m / length_m, 1e-30)


@inlined
def off_facet(field: Field, medium: Medium, index: int, turning: Turning) -> Field:
    facet = medium.geometry.facets[index]
    optics = medium.band.optics[facet.finish]
    kept = complex(
        specular_share(medium.diffusion.roughness[facet.finish], dot(turning.incoming, vec(facet.normal)))
    )
    if len(medium.shapes.panels):
        panel = medium.shapes.panels[medium.shapes.panel_of_facet[index]]
        if panel.radius_m > 0.0 and dot(turning.incoming, vec(panel.outward)) < 0.0:
            axis = vec(panel.axes[0])
            bend_rad = -bend_about(axis, turning.incoming, turning.outgoing)
            distance_m = _distance_m(turning.before_m, turning.after_m, turning.before_m + turning.after_m)
            sweep = Sweep(turning.incoming, turning.outgoing, axis, panel.radius_m, bend_rad, distance_m)
            return _times(off_curve(field, sweep, optics, medium.band), kept)
        if panel.radius_m == 0.0 and has_ends(panel):
            kept *= mirror_factor(panel, _sight_of(turning), medium.band)
    return _times(reflected(field, turning.incoming, vec(facet.normal), optics), kept)


@helper
def _mirror_of(medium: Medium, edge: Edge, index: int, turning: Turning) -> tuple[float, complex]:
    """On the reflection's shadow boundary the two rays meet the face alike, and this is what the reflection keeps."""
    facet = medium.geometry.facets[index]
    normal = vec(facet.normal)
    cosine = 0.5 * (abs(dot(turning.incoming, normal)) + abs(dot(turning.outgoing, normal)))
    kept = specular_share(medium.diffusion.roughness[facet.finish], cosine)
    panel = medium.shapes.panels[medium.shapes.panel_of_facet[index]]
    if edge.is_seam or panel.radius_m > 0.0 or not has_ends(panel):
        return kept, 0j
    endless, rest = rim_factors(panel, normal, vec(edge.direction), _sight_of(turning), medium.band)
    return kept * endless, kept * rest


@inlined
def _round_wedge(field: Field, medium: Medium, edge: Edge, turning: Turning, crossings_left: int) -> Field:
    band = medium.band
    facets = medium.geometry.facets
    wavenumber = 2.0 * math.pi / band.wavelength_m
    passage = Passage(
        turning.incoming,
        turning.outgoing,
        wavenumber * _distance_m(turning.before_m, turning.after_m, turning.before_m + turning.after_m),
        wavenumber,
        crossings_left,
        _mirror_of(medium, edge, as_index(edge.first_facet), turning),
        _mirror_of(medium, edge, as_index(edge.last_facet), turning),
    )
    faces = band.optics[facets[edge.first_facet].finish], band.optics[facets[edge.last_facet].finish]
    field = diffracted(field, passage, edge, faces, band.transition)
    if edge.cover_facet == NOT_COVERED:
        return field
    glass = facets[edge.cover_facet]
    inward = math.copysign(1.0, dot(vec(glass.normal), vec(edge.along_face)))
    loss_db = 0.0
    for cosine in (-dot(turning.incoming, vec(glass.normal)), dot(turning.outgoing, vec(glass.normal))):
        if cosine * inward > 0.0:
            loss_db += table_loss_at(band.optics[glass.finish], abs(cosine))
    return _times(field, complex(math.exp(-NEPERS_PER_DB * loss_db)))


@inlined
def _round_curve(field: Field, medium: Medium, index: int, turning: Turning, approach: Approach) -> Field:
    """At the last of a curve's corners that the path touches."""
    edge = medium.edges[index]
    axis = vec(edge.direction)
    bend_rad = approach.bend_rad + bend_about(axis, turning.incoming, turning.outgoing)
    finish = medium.geometry.facets[edge.first_facet].finish
    kept = 1.0
    if approach.edge == index:
        source_rad = angle_about(edge, (-turning.incoming[0], -turning.incoming[1], -turning.incoming[2]))
        bend_rad = abs(angle_about(edge, turning.outgoing) - source_rad) - math.pi
        cosine = math.sqrt(max(0.5 - 0.5 * dot(turning.incoming, turning.outgoing), 0.0))
        kept = specular_share(medium.diffusion.roughness[finish], cosine if bend_rad < 0.0 else 0.0)
    radius_m = 0.5 * (medium.shapes.radius_m[index] + medium.shapes.radius_m[approach.edge])
    distance_m = _distance_m(approach.before_m, turning.after_m, turning.before_m + turning.after_m)
    sweep = Sweep(turning.incoming, turning.outgoing, axis, radius_m, bend_rad, distance_m)
    return _times(off_curve(field, sweep, medium.band.optics[finish], medium.band), complex(kept))


@helper
def round_edge(
    field: Field,
    medium: Medium,
    index: int,
    turning: Turning,
    approach: Approach,
    onward: tuple[int, float, int],
) -> tuple[Field, Approach]:
    """Edges in a row act together, at the last of them.

    `onward` holds the next corner's edge or NO_EDGE, the distance to it, and how many more faces the path might cross.
    """
    next_edge, next_m, crossings_left = onward
    edge = medium.edges[index]
    axis = vec(edge.direction)
    if approach.edge == NO_EDGE:
        approach = Approach(as_index(index), turning.incoming, turning.before_m, 0.0)
    is_round = medium.shapes.radius_m[index] > 0.0
    other = approach.edge if next_edge == NO_EDGE else next_edge
    surface = NO_SURFACE if other == index else shared_surface(medium.geometry, edge, medium.edges[other])
    if next_edge != NO_EDGE and (is_round or surface != NO_SURFACE):
        bend_rad = approach.bend_rad + bend_about(axis, turning.incoming, turning.outgoing)
        field = turned(field, axis, turning.incoming, turning.outgoing)
        return field, Approach(approach.edge, approach.incoming, approach.before_m, bend_rad)
    if is_round:
        return _round_curve(field, medium, index, turning, approach), approach

    between_m = turning.before_m - approach.before_m
    legs = Legs(
        (approach.incoming, turning.incoming, turning.outgoing),
        (approach.before_m, between_m, turning.after_m),
    )
    if surface != NO_SURFACE:
        normal = vec(medium.geometry.surfaces[surface].normal)
        factors = across_face(medium.geometry, medium.band, (medium.edges[approach.edge], edge), legs, normal)
        pair = split(field, axis, turning.incoming)
        return joined((pair[0] * factors[0], pair[1] * factors[1]), axis, turning.outgoing), approach
    before_m = turning.before_m
    if approach.edge != index:
        before_m = between_m
        field = _times(field, across_air(medium.band, legs))
    after_m = turning.after_m if next_edge == NO_EDGE else next_m
    turning = Turning(turning.point, turning.incoming, turning.outgoing, before_m, after_m)
    return _round_wedge(field, medium, edge, turning, crossings_left), approach
