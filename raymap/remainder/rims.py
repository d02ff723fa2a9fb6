"""Diffraction of particles. Those that land just short of an edge show how strongly it is lit.

It then sends power into its shadow, by the two incident terms of the wedge's coefficient (Keller, 1962).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from raymap.arrays import FloatArray, IntArray, Records
from raymap.compiled import inlined, record
from raymap.compiled.vectors import VEC, Vec, add, along, dot, scale, sub, vec
from raymap.physics.band import Band
from raymap.scene.edges import angle_about
from raymap.scene.facets import facet_areas_m2
from raymap.scene.geometry import Geometry
from raymap.scene.tolerances import CONTACT_M

RIM = record(edge="i8", inward=VEC, outward=VEC, depth_m="f8", taper="f8", contrast="f8")
"""An edge as one of its facets has it. The facet reaches `depth_m` from it, and has lost `taper` of its width there.

`outward` points to the wedge's open side, and is zero for a screen. `contrast` is the share of what an opaque wedge
would diffract.
"""
Rim = Any

_LEAST_BEND_RAD = 0.03
"""Power that is bent less goes where the rays beside it go."""
_LEAST_COSINE = 0.02
_STAND_OFF_M = 0.9 * CONTACT_M


class Rims(NamedTuple):
    edges: Records
    rims: Records
    first_of_facet: IntArray


class Bend(NamedTuple):
    start: Vec
    direction: Vec
    share: float
    """Of the power of the particle that landed."""
    angle_rad: float


def rims_of(geometry: Geometry, edges: Records, band: Band) -> Rims:
    wedges = np.flatnonzero(edges["opening_rad"] > math.pi + _LEAST_BEND_RAD)
    two_faced = wedges[edges["first_facet"][wedges] != edges["last_facet"][wedges]]
    facet = np.concatenate([edges["first_facet"][wedges], edges["last_facet"][two_faced]])
    order = np.argsort(facet, kind="stable")
    facet = facet[order]
    rims = np.zeros(len(facet), RIM)
    rims["edge"] = np.concatenate([wedges, two_faced])[order]
    own = edges[rims["edge"]]
    angle_rad = np.where(facet == own["first_facet"], 0.0, own["opening_rad"])[:, None]
    rims["inward"] = own["along_face"] * np.cos(angle_rad) + own["off_face"] * np.sin(angle_rad)
    onward = own["off_face"] * np.cos(angle_rad) - own["along_face"] * np.sin(angle_rad)
    rims["outward"] = onward * ((facet == own["first_facet"]) * 1.0 - (facet == own["last_facet"]))[:, None]
    rims["depth_m"] = _depths_m(geometry, facet, own["start"], rims["inward"])
    area_m2 = facet_areas_m2(geometry)[facet] if len(facet) else 0.0
    rims["taper"] = 2 * np.clip(1 - area_m2 / (own["length_m"] * rims["depth_m"]), 0.0, 0.5)

    passed = np.sqrt(band.optics["most_through"] * ~band.optics["is_opaque"])[geometry.facets["finish"]]
    second = np.where(own["first_facet"] == own["last_facet"], 1.0, passed[own["last_facet"]])
    rims["contrast"] = (1 - passed[own["first_facet"]] * second) ** 2
    return Rims(edges, rims, np.searchsorted(facet, np.arange(len(geometry.facets) + 1)))


def _depths_m(geometry: Geometry, facet: IntArray, starts: FloatArray, inward: FloatArray) -> FloatArray:
    """How far each facet reaches from a line along `inward`."""
    first = geometry.facets["first_side"][facet].astype(np.int64)
    last = geometry.facets["end_side"][facet].astype(np.int64) - 1
    depth_m = np.full(len(facet), CONTACT_M)
    for step in range((last - first).max(initial=0) + 1):
        offsets = geometry.sides["corner"][np.minimum(first + step, last)] - starts
        depth_m = np.maximum(depth_m, np.einsum("ij,ij->i", offsets, inward))
    return depth_m


@inlined
def catchment_m(rim: Rim, edge: Any, point: Vec, cosine: float, aperture_m: float) -> float:
    """The width of the wavefront that lands in the strip along a rim, or 0 if the point is not in that strip."""
    offset = sub(point, vec(edge.start))
    cosine = max(cosine, _LEAST_COSINE)
    strip_m = min(aperture_m / cosine, rim.depth_m)
    if dot(offset, vec(rim.inward)) > strip_m or not 0.0 < dot(offset, vec(edge.direction)) < edge.length_m:
        return 0.0
    return float(cosine * strip_m * (1.0 - 0.5 * rim.taper * strip_m / rim.depth_m))


@inlined
def typical_width_m(wavelength_m: float) -> float:
    """An edge sends about as much into its shadow as passes through this width."""
    return wavelength_m / (4.0 * math.pi**2 * _LEAST_BEND_RAD)


@inlined
def bent(edge: Any, point: Vec, incoming: Vec, width_m: float, wavelength_m: float, draw: float) -> Bend:
    """One direction in the shadow, on Keller's cone. Small bends are drawn more often."""
    source_rad = angle_about(edge, scale(incoming, -1.0))
    sense = 1.0 if source_rad < math.pi else -1.0
    shadow_rad = edge.opening_rad - math.pi - source_rad if sense > 0.0 else source_rad - math.pi
    if shadow_rad <= 0.0 or source_rad > edge.opening_rad:
        return Bend(point, incoming, 0.0, 0.0)
    span = math.log(1.0 + shadow_rad / _LEAST_BEND_RAD)
    bend_rad = _LEAST_BEND_RAD * (math.exp(draw * span) - 1.0)
    n = edge.opening_rad / math.pi
    softened_rad = math.sqrt(bend_rad**2 + _LEAST_BEND_RAD**2)
    terms = 1.0 / math.tan((2.0 * math.pi + bend_rad) / (2.0 * n)) - 1.0 / math.tan(softened_rad / (2.0 * n))
    per_rad_m = wavelength_m * (terms / (4.0 * math.pi * n)) ** 2
    share = per_rad_m * span * (bend_rad + _LEAST_BEND_RAD) / width_m

    axis = vec(edge.direction)
    lengthwise = dot(incoming, axis)
    outward = _about(edge, source_rad + sense * (math.pi + bend_rad))
    direction = add(scale(axis, lengthwise), scale(outward, math.sqrt(max(1.0 - lengthwise**2, 0.0))))
    on_edge = along(vec(edge.start), axis, dot(sub(point, vec(edge.start)), axis))
    # An edge whose face is narrower than the wavelength cannot send more than landed on it.
    return Bend(
        along(on_edge, _about(edge, 0.5 * edge.opening_rad), _STAND_OFF_M),
        direction,
        min(share, 0.5),
        bend_rad,
    )


@inlined
def _about(edge: Any, angle_rad: float) -> Vec:
    return along(scale(vec(edge.along_face), math.cos(angle_rad)), vec(edge.off_face), math.sin(angle_rad))
