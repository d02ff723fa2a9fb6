"""The field of each path in one band, between isotropic antennas."""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np

from raymap.arrays import ComplexArray, FloatArray, Records
from raymap.compiled import inlined, kernel, record
from raymap.compiled.vectors import VEC, Vec, cross, dot, mirrored, norm, store, sub, unit, vec
from raymap.physics.band import Band
from raymap.physics.coefficients import (
    Field,
    component,
    composed,
    power,
    reflected,
    table_loss_at,
    transmitted,
)
from raymap.physics.knife_edges import knife_edges_db
from raymap.physics.scattering import Diffusion, scattered, specular_share
from raymap.physics.utd import Passage, diffracted, turned
from raymap.scene.geometry import Geometry
from raymap.scene.paths import DIFFRACTION, KNIFE_EDGE, REFLECTION, SCATTERING, TRANSMISSION, Paths
from raymap.units import NEPERS_PER_DB

RAY = record(
    amplitude="c16",
    length_m="f8",
    departure=VEC,
    arrival=VEC,
    family=("u8", 3),
    share=("f8", 3),
    receiver="i4",
    path="i4",
    matrix=("c16", (2, 2)),
)
"""A path with its field. `amplitude` includes the phase of the delay, and starts as that between vertical antennas.

`matrix` takes the sent field (columns) to the received (rows). Both are on the unit vectors of growing zenith and
azimuth, looking out from their own end. The second column is 0 unless both polarisations were asked for.

A family stands for one sequence of reflecting surfaces. A geometric ray belongs wholly to its own. A diffracted
ray has a share in those of the three rays that it may hug, and the squares of the shares add up to 1.
"""

UNTURNED = 1
"""The family of a ray that is never reflected."""

REMAINDER = 0
"""The family of the remainder's rays, which have no path and whose phase means nothing."""

_UP = (0.0, 0.0, 1.0)
_FAMILY_MIXER = np.uint64(0x9E3779B97F4A7C15)


class Ends(NamedTuple):
    """The local points that were traced between, and how far each was nudged from the true one."""

    start: FloatArray
    start_nudge: FloatArray
    receivers: FloatArray
    receiver_nudges: FloatArray


class Medium(NamedTuple):
    """The scene in one band."""

    geometry: Geometry
    edges: Records
    band: Band
    diffusion: Diffusion


class Rules(NamedTuple):
    transmissions: int
    interactions: int
    least_power: FloatArray
    """By receiver: weaker rays are dropped."""
    polarisations: int = 1
    """1 sends a vertical field and judges a ray by that part of it. 2 sends both, and judges it at its best."""


def rays_of(medium: Medium, found: Paths, ends: Ends, rules: Rules, extra_loss_db: FloatArray) -> Records:
    rays = np.empty(len(found.paths), RAY)
    return rays[: _attach(medium, found, ends, rules, extra_loss_db, rays)]


def scale_rays(rays: Records, factors: FloatArray | ComplexArray) -> None:
    rays["amplitude"] *= factors
    rays["matrix"] *= factors[:, None, None]


def best_power(rays: Records) -> FloatArray:
    """What `_best_power` gives, for whole arrays."""
    matrix = rays["matrix"]
    half = 0.5 * (np.abs(matrix) ** 2).sum(axis=(1, 2))
    determinant = matrix[:, 0, 0] * matrix[:, 1, 1] - matrix[:, 0, 1] * matrix[:, 1, 0]
    return np.asarray(half + np.sqrt(np.maximum(half**2 - np.abs(determinant) ** 2, 0.0)))


@inlined
def _vertical(direction: Vec) -> Vec:
    """The unit vector of growing zenith angle, which is the same for a direction and its opposite."""
    level = math.sqrt(direction[0] ** 2 + direction[1] ** 2)
    if level == 0.0:
        return 1.0, 0.0, 0.0
    return direction[0] * direction[2] / level, direction[1] * direction[2] / level, -level


@inlined
def _next_corner(hits: Records, after: int, end: Vec) -> Vec:
    for index in range(after + 1, len(hits)):
        if hits[index].kind != TRANSMISSION:
            return vec(hits[index].point)
    return end


@inlined
def _crossings_left(hits: Records, rules: Rules) -> int:
    crossings = 0
    for hit in hits:
        crossings += hit.kind == TRANSMISSION
    return min(rules.transmissions - crossings, rules.interactions - len(hits) + 1)


@inlined
def _descendant(family: Any, surface: int) -> Any:
    return (family + np.uint64(surface + 1)) * _FAMILY_MIXER


@inlined
def _face_share(diffusion: Diffusion, facet: Any, incoming: Vec, outgoing: Vec) -> float:
    """On the reflection's shadow boundary the two rays meet the face alike, and this is the reflection's share."""
    cosine = 0.5 * (abs(dot(incoming, vec(facet.normal))) + abs(dot(outgoing, vec(facet.normal))))
    return specular_share(diffusion.roughness[facet.finish], cosine)


@inlined
def _carried(
    field: Field, medium: Medium, rules: Rules, path: Any, hits: Records, ends: tuple[Vec, Vec], ray: Any
) -> tuple[Field, float, bool]:
    """The field at the path's end, its loss to walls from the tables, and whether it went over rooftops.

    Also sets the ray's families and shares.
    """
    geometry, edges, band, diffusion = medium
    start, end = ends
    wavenumber, direction, corner = 2.0 * math.pi / band.wavelength_m, vec(path.departure), start
    travelled_m, loss_db, over_rooftops = 0.0, 0.0, False
    ray.family[0] = ray.family[1] = ray.family[2] = UNTURNED
    store(ray.share, (1.0, 0.0, 0.0))

    for slot in range(len(hits)):
        hit = hits[slot]
        if hit.kind == TRANSMISSION:
            facet = geometry.facets[hit.part]
            normal, optics = vec(facet.normal), band.optics[facet.finish]
            if optics.is_slab:
                field = transmitted(field, direction, normal, optics)
            else:
                loss_db += table_loss_at(optics, abs(dot(direction, normal)))
            continue
        travelled_m, corner = travelled_m + dot(sub(vec(hit.point), corner), direction), vec(hit.point)
        if hit.kind == REFLECTION:
            facet = geometry.facets[hit.part]
            field = reflected(field, direction, vec(facet.normal), band.optics[facet.finish])
            kept = specular_share(diffusion.roughness[facet.finish], dot(direction, vec(facet.normal)))
            if kept < 1.0:
                field = field[0] * kept, field[1] * kept, field[2] * kept
            direction = mirrored(direction, vec(facet.normal))
            for branch in range(3):
                ray.family[branch] = _descendant(ray.family[branch], facet.surface)
            continue
        outgoing = unit(sub(_next_corner(hits, slot, end), corner))
        if hit.kind == DIFFRACTION:
            edge = edges[hit.part]
            first, last = geometry.facets[edge.first_facet], geometry.facets[edge.last_facet]
            distance_rad = wavenumber * max(travelled_m * (1.0 - travelled_m / path.length_m), 1e-30)
            shares = (
                _face_share(diffusion, first, direction, outgoing),
                _face_share(diffusion, last, direction, outgoing),
            )
            passage = Passage(
                direction, outgoing, distance_rad, wavenumber, _crossings_left(hits, rules), shares
            )
            field, closeness = diffracted(
                field, passage, edge, (band.optics[first.finish], band.optics[last.finish]), band.transition
            )
            ray.family[1] = _descendant(ray.family[1], first.surface)
            ray.family[2] = _descendant(ray.family[2], last.surface)
            if first.surface == last.surface:
                closeness = closeness[0], max(closeness[1], closeness[2]), 0.0
            store(ray.share, unit(closeness))
        elif hit.kind == KNIFE_EDGE:
            field, over_rooftops = turned(field, unit(cross(_UP, sub(end, start))), direction, outgoing), True
            store(ray.share, (0.0, 0.0, 0.0))
        elif hit.kind == SCATTERING:
            scatterer = diffusion.scatterers[hit.part]
            facet, legs_m = geometry.facets[scatterer.facet], (travelled_m, path.length_m - travelled_m)
            surface = band.optics[facet.finish], diffusion.roughness[facet.finish]
            field = scattered(
                field, (direction, outgoing), legs_m, vec(facet.normal), scatterer, surface, diffusion
            )
            store(ray.share, (0.0, 0.0, 0.0))
        direction = outgoing
    return field, loss_db, over_rooftops


@inlined
def _best_power(matrix: Any) -> float:
    """Between the two polarisations that suit the ray best: the largest singular value, squared."""
    half = 0.5 * (power(matrix[0, 0]) + power(matrix[0, 1]) + power(matrix[1, 0]) + power(matrix[1, 1]))
    determinant = matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0]
    return half + math.sqrt(max(half**2 - power(determinant), 0.0))


@kernel
def _attach(
    medium: Medium, found: Paths, ends: Ends, rules: Rules, extra_loss_db: FloatArray, rays: Records
) -> int:
    band = medium.band
    wavenumber, count = 2.0 * math.pi / band.wavelength_m, 0
    for index in range(len(found.paths)):
        path, ray = found.paths[index], rays[count]
        hits, matrix = found.hits[path.first_hit : path.end_hit], ray.matrix
        start, end = vec(ends.start), vec(ends.receivers[path.receiver])
        departure, arrival = vec(path.departure), vec(path.arrival)
        sent, upright = _vertical(departure), _vertical(arrival)
        loss_db, over_rooftops = 0.0, False
        matrix[0, 1] = matrix[1, 1] = 0j
        for column in range(rules.polarisations):
            field, loss_db, over_rooftops = _carried(
                composed(1.0 + 0j, sent, 0j, _UP), medium, rules, path, hits, (start, end), ray
            )
            matrix[0, column] = component(field, upright)
            matrix[1, column] = component(field, cross(upright, arrival))
            sent = cross(departure, sent)
        loss_db += extra_loss_db[index] + band.air_db_per_m * path.length_m

        # Taking the nudges back out gives the true length, to within their square.
        length_m = path.length_m + dot(departure, vec(ends.start_nudge))
        length_m = max(length_m - dot(arrival, vec(ends.receiver_nudges[path.receiver])), 0.0)
        spread_m = length_m
        if over_rooftops:
            loss_db += knife_edges_db(path, start, end, band.wavelength_m)
            spread_m = norm(sub(end, start))
        size = math.exp(-NEPERS_PER_DB * loss_db) / max(2.0 * wavenumber * spread_m, 1.0)
        strength = power(matrix[0, 0]) if rules.polarisations == 1 else _best_power(matrix)
        if strength * size**2 >= rules.least_power[path.receiver]:
            factor = cmath.rect(size, -wavenumber * length_m)
            for column in range(rules.polarisations):
                matrix[0, column] *= factor
                matrix[1, column] *= factor
            ray.amplitude = matrix[0, 0]
            ray.length_m, ray.receiver, ray.path = length_m, path.receiver, index
            store(ray.departure, departure)
            store(ray.arrival, arrival)
            count += 1
    return count
