"""The complex amplitude of each path in one band, between isotropic, vertically polarised antennas."""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np

from raymap.arrays import FloatArray, Records
from raymap.compiled import inlined, kernel, record
from raymap.compiled.vectors import VEC, Vec, cross, dot, mirrored, norm, store, sub, unit, vec
from raymap.physics.band import Band
from raymap.physics.coefficients import (
    component,
    composed,
    power,
    reflected,
    table_loss_at,
    transmitted,
)
from raymap.physics.knife_edges import knife_edges_db
from raymap.physics.utd import Passage, diffracted, turned
from raymap.scene.geometry import Geometry
from raymap.scene.paths import DIFFRACTION, KNIFE_EDGE, REFLECTION, TRANSMISSION, Paths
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
)
"""A path with its field. `amplitude` includes the phase of the delay.

A family stands for one sequence of reflecting surfaces. A geometric ray belongs wholly to its own. A diffracted
ray has a share in those of the three rays that it may hug, and the squares of the shares add up to 1.
"""

_UP = (0.0, 0.0, 1.0)
_FAMILY_MIXER = np.uint64(0x9E3779B97F4A7C15)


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


def rays_of(
    geometry: Geometry,
    edges: Records,
    band: Band,
    found: Paths,
    ends: Ends,
    rules: Rules,
    extra_loss_db: FloatArray,
) -> Records:
    rays = np.empty(len(found.paths), RAY)
    return rays[: _attach(geometry, edges, band, found, ends, rules, extra_loss_db, rays)]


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


@kernel
def _attach(
    geometry: Geometry,
    edges: Records,
    band: Band,
    found: Paths,
    ends: Ends,
    rules: Rules,
    extra_loss_db: FloatArray,
    rays: Records,
) -> int:
    wavenumber, count = 2.0 * math.pi / band.wavelength_m, 0
    for index in range(len(found.paths)):
        path, ray = found.paths[index], rays[count]
        hits, start, end = (
            found.hits[path.first_hit : path.end_hit],
            vec(ends.start),
            vec(ends.receivers[path.receiver]),
        )
        direction, corner, travelled_m = vec(path.departure), start, 0.0
        field = composed(1.0 + 0j, _vertical(direction), 0j, _UP)
        loss_db, over_rooftops = extra_loss_db[index] + band.air_db_per_m * path.length_m, False
        ray.family[0] = ray.family[1] = ray.family[2] = 1
        store(ray.share, (1.0, 0.0, 0.0))

        for slot in range(len(hits)):
            hit = hits[slot]
            if hit.kind == TRANSMISSION:
                normal, optics = (
                    vec(geometry.facets[hit.part].normal),
                    band.optics[geometry.facets[hit.part].finish],
                )
                if optics.is_slab:
                    field = transmitted(field, direction, normal, optics)
                else:
                    loss_db += table_loss_at(optics, abs(dot(direction, normal)))
                continue
            travelled_m, corner = travelled_m + dot(sub(vec(hit.point), corner), direction), vec(hit.point)
            if hit.kind == REFLECTION:
                facet = geometry.facets[hit.part]
                field = reflected(field, direction, vec(facet.normal), band.optics[facet.finish])
                direction = mirrored(direction, vec(facet.normal))
                for branch in range(3):
                    ray.family[branch] = _descendant(ray.family[branch], facet.surface)
                continue
            outgoing = unit(sub(_next_corner(hits, slot, end), corner))
            if hit.kind == DIFFRACTION:
                edge = edges[hit.part]
                first, last = geometry.facets[edge.first_facet], geometry.facets[edge.last_facet]
                distance_rad = wavenumber * max(travelled_m * (1.0 - travelled_m / path.length_m), 1e-30)
                passage = Passage(direction, outgoing, distance_rad, wavenumber, _crossings_left(hits, rules))
                field, closeness = diffracted(
                    field,
                    passage,
                    edge,
                    (band.optics[first.finish], band.optics[last.finish]),
                    band.transition,
                )
                ray.family[1], ray.family[2] = (
                    _descendant(ray.family[1], first.surface),
                    _descendant(ray.family[2], last.surface),
                )
                if first.surface == last.surface:
                    closeness = closeness[0], max(closeness[1], closeness[2]), 0.0
                store(ray.share, unit(closeness))
            elif hit.kind == KNIFE_EDGE:
                field, over_rooftops = (
                    turned(field, unit(cross(_UP, sub(end, start))), direction, outgoing),
                    True,
                )
            direction = outgoing

        # Taking the nudges back out gives the true length, to within their square.
        length_m = path.length_m + dot(vec(path.departure), vec(ends.start_nudge))
        length_m = max(length_m - dot(vec(path.arrival), vec(ends.receiver_nudges[path.receiver])), 0.0)
        spread_m = length_m
        if over_rooftops:
            loss_db, spread_m = (
                loss_db + knife_edges_db(path, start, end, band.wavelength_m),
                norm(sub(end, start)),
            )
            store(ray.share, (0.0, 0.0, 0.0))
        size = math.exp(-NEPERS_PER_DB * loss_db) / max(2.0 * wavenumber * spread_m, 1.0)
        received = component(field, _vertical(vec(path.arrival)))
        if power(received) * size**2 >= rules.least_power[path.receiver]:
            ray.amplitude = received * cmath.rect(size, -wavenumber * length_m)
            ray.length_m, ray.receiver, ray.path = length_m, path.receiver, index
            store(ray.departure, vec(path.departure))
            store(ray.arrival, vec(path.arrival))
            count += 1
    return count
