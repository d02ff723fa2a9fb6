"""The field of each path in one band, between isotropic antennas."""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np

from raymap.arrays import ComplexArray, FloatArray, Records
from raymap.compiled import inlined, kernel, record
from raymap.compiled.vectors import VEC, Vec, cross, dot, mirrored, norm, store, sub, unit, vec
from raymap.physics.coefficients import (
    Field,
    component,
    composed,
    power,
    table_loss_at,
    transmitted,
)
from raymap.physics.knife_edges import knife_edges_db
from raymap.physics.scattering import scattered
from raymap.physics.turns import NO_EDGE, Approach, Medium, Turning, off_facet, round_edge
from raymap.physics.utd import turned
from raymap.scene.paths import DIFFRACTION, KNIFE_EDGE, REFLECTION, SCATTERING, TRANSMISSION, Paths
from raymap.units import NEPERS_PER_DB

RAY = record(
    amplitude="c16",
    length_m="f8",
    departure=VEC,
    arrival=VEC,
    receiver="i4",
    path="i4",
    mounting="f4",
    kind="u1",
    is_straight="?",
    matrix=("c16", (2, 2)),
)
"""A path with its field. `amplitude` includes the phase of the delay, and starts as that between vertical antennas.

`matrix` takes the sent field (columns) to the received (rows). Both are on the unit vectors of growing zenith and
azimuth, looking out from their own end. The second column is 0 unless both polarisations were asked for.

`mounting` is near 1 for a ray off the wall or ceiling that one of its ends is mounted on, and else 0.
"""

REMAINDER, LOOSE, PHASED = range(3)
"""The kinds of ray. The remainder's have no path. Only phased ones can cancel each other in the local mean."""

_MOUNTED_M = 0.1
_UP = (0.0, 0.0, 1.0)


class Ends(NamedTuple):
    """The local points that were traced between, and how far each was nudged from the true one."""

    start: FloatArray
    start_nudge: FloatArray
    receivers: FloatArray
    receiver_nudges: FloatArray


class Rules(NamedTuple):
    transmissions: int
    interactions: int
    least_power: FloatArray
    """By receiver: weaker rays are dropped."""
    least_straight_power: float
    polarisations: int = 1
    """1 sends a vertical field and judges a ray by that part of it. 2 sends both, and judges it at its best."""
    kind: int = PHASED
    """Of the rays whose phase is known."""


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
def _next_corner(hits: Records, after: int, end: Vec) -> tuple[Vec, int]:
    """And the edge that it is on, if any."""
    for index in range(after + 1, len(hits)):
        if hits[index].kind != TRANSMISSION:
            return vec(hits[index].point), hits[index].part if hits[index].kind == DIFFRACTION else NO_EDGE
    return end, NO_EDGE


@inlined
def _crossings_left(hits: Records, rules: Rules) -> int:
    crossings = 0
    for hit in hits:
        crossings += hit.kind == TRANSMISSION
    return min(rules.transmissions - crossings, rules.interactions - len(hits) + 1)


@inlined
def _carried(
    field: Field, medium: Medium, rules: Rules, path: Any, hits: Records, ends: tuple[Vec, Vec], ray: Any
) -> tuple[Field, float, bool]:
    """The field at the path's end, its loss to walls from the tables, and whether it went over rooftops.

    Also sets the ray's kind.
    """
    geometry = medium.geometry
    band = medium.band
    start, end = ends
    direction = vec(path.departure)
    corner = start
    travelled_m = loss_db = 0.0
    over_rooftops = False
    approach = Approach(NO_EDGE, direction, 0.0, 0.0)
    ray.kind = rules.kind
    ray.is_straight = True
    ray.mounting = 0.0

    for slot in range(len(hits)):
        hit = hits[slot]
        if hit.kind == TRANSMISSION:
            facet = geometry.facets[hit.part]
            optics = band.optics[facet.finish]
            if optics.is_slab:
                field = transmitted(field, direction, vec(facet.normal), optics)
            else:
                loss_db += table_loss_at(optics, abs(dot(direction, vec(facet.normal))))
            continue
        travelled_m += dot(sub(vec(hit.point), corner), direction)
        corner = vec(hit.point)
        left_m = path.length_m - travelled_m
        ray.is_straight = False
        if hit.kind == REFLECTION:
            normal = vec(geometry.facets[hit.part].normal)
            outgoing = mirrored(direction, normal)
            nearness = (min(travelled_m, left_m) * dot(direction, normal) / _MOUNTED_M) ** 2
            if nearness < 9.0 and not (abs(normal[2]) > 0.7 and outgoing[2] > direction[2]):
                ray.mounting = max(ray.mounting, math.exp(-nearness))
            field = off_facet(
                field, medium, hit.part, Turning(corner, direction, outgoing, travelled_m, left_m)
            )
            direction = outgoing
            continue
        following, next_edge = _next_corner(hits, slot, end)
        outgoing = unit(sub(following, corner))
        if hit.kind == DIFFRACTION:
            turning = Turning(corner, direction, outgoing, travelled_m, left_m)
            onward = next_edge, norm(sub(following, corner)), _crossings_left(hits, rules)
            field, approach = round_edge(field, medium, hit.part, turning, approach, onward)
        elif hit.kind == KNIFE_EDGE:
            field = turned(field, unit(cross(_UP, sub(end, start))), direction, outgoing)
            over_rooftops = True
            ray.kind = LOOSE
        elif hit.kind == SCATTERING:
            diffusion = medium.diffusion
            scatterer = diffusion.scatterers[hit.part]
            facet = geometry.facets[scatterer.facet]
            surface = band.optics[facet.finish], diffusion.roughness[facet.finish]
            field = scattered(
                field,
                (direction, outgoing),
                (travelled_m, left_m),
                vec(facet.normal),
                scatterer,
                surface,
                diffusion,
            )
            ray.kind = LOOSE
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
        least_power = rules.least_power[path.receiver]
        if strength * size**2 >= (
            min(least_power, rules.least_straight_power) if ray.is_straight else least_power
        ):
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
