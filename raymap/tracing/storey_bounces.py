"""Rays that bounce between one floor and its ceiling, and bend round an upright edge on the way.

Seen from above they are all one line, so they are all cut off at the same shadow boundary. Far along a hall they
are nearly as strong as the direct ray, and leaving them undiffracted would make a step there.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from raymap.arrays import BoolArray, FloatArray, IntArray, Records
from raymap.scene.geometry import Geometry
from raymap.scene.occlusion import NO_FACET, cast
from raymap.tracing.beams import BEAM
from raymap.tracing.lit_edges import LIT_EDGE
from raymap.tracing.windows import NONE

_LEAST_ALIGNMENT = 0.9999
_HIGHEST_STOREY_M = 100.0


class Bounces(NamedTuple):
    """One way to share the bounces between the two sides of the edge."""

    transmitter_beams: Records
    stretches: Records
    images: Records
    """(bounce, receiver): the last row is each receiver's image after all of its side's bounces."""
    on_storey: BoolArray
    """By receiver, whether it has the transmitter's floor and ceiling."""


def storey_bounces(
    geometry: Geometry, edges: Records, source: FloatArray, receivers: FloatArray, counts: range
) -> Iterator[Bounces]:
    """For each of these numbers of bounces, each first surface and each place of the edge among them."""
    levels = _floor_and_ceiling(geometry, source[None])[0]
    if not counts or NONE in levels:
        return
    on_storey = (_floor_and_ceiling(geometry, receivers) == levels).all(axis=1)
    upright = np.flatnonzero(np.abs(edges["direction"][:, 2]) > _LEAST_ALIGNMENT)
    if not (on_storey.any() and len(upright)):
        return
    for sequence in (np.resize(levels, counts.stop), np.resize(levels[::-1], counts.stop)):
        beams = _images(geometry, source[None], sequence)[:, 0]
        for before in range(counts.stop):
            stretches = _whole_edges(edges, upright, beams["source"][before], before)
            for count in range(max(counts.start, before), counts.stop):
                yield Bounces(
                    beams, stretches, _images(geometry, receivers, sequence[before:count][::-1]), on_storey
                )


def _floor_and_ceiling(geometry: Geometry, points: FloatArray) -> IntArray:
    """(n, 2): the level surfaces right below and above each point, or NONE."""
    surfaces = []
    for reach_m in (-_HIGHEST_STOREY_M, _HIGHEST_STOREY_M):
        facet = cast(geometry, points, points + np.array([0.0, 0.0, reach_m]), nearest=True)[0]
        is_level = (facet != NO_FACET) & (np.abs(geometry.facets["normal"][facet, 2]) > _LEAST_ALIGNMENT)
        surfaces.append(np.where(is_level, geometry.facets["surface"][facet], NONE))
    return np.column_stack(surfaces)


def _images(geometry: Geometry, points: FloatArray, sequence: IntArray) -> Records:
    """Beams (order, point) without windows, whose parents are counted through the flattened array."""
    beams = np.zeros((len(sequence) + 1, len(points)), BEAM)
    beams["root"], beams["order"] = np.arange(len(points)), np.arange(len(beams))[:, None]
    beams["surface"] = np.append(NONE, sequence)[:, None]
    beams["parent"] = np.maximum(np.arange(beams.size).reshape(beams.shape) - len(points), NONE)
    beams["source"][0] = points
    for order, surface in enumerate(geometry.surfaces[sequence], 1):
        points = (
            points
            + 2 * (surface["offset"] - (points * surface["normal"]).sum(axis=1))[:, None] * surface["normal"]
        )
        beams["source"][order] = points
    return beams


def _whole_edges(edges: Records, chosen: IntArray, source: FloatArray, beam: int) -> Records:
    """The chosen edges as stretches lit from a point, but for those that it is behind."""
    lines = edges.take(chosen)
    along, first, off = (
        ((source - lines["start"]) * lines[axis]).sum(axis=1)
        for axis in ("direction", "along_face", "off_face")
    )
    stretches = np.zeros(len(chosen), LIT_EDGE)
    stretches["edge"], stretches["beam"], stretches["kept"], stretches["high_m"] = (
        chosen,
        beam,
        1.0,
        lines["length_m"],
    )
    stretches["source_along_m"], stretches["source_off_m"] = along, np.hypot(first, off)
    stretches["source_angle_rad"] = np.arctan2(off, first) % (2 * np.pi)
    return stretches.compress(lines["is_seam"] | (stretches["source_angle_rad"] < lines["opening_rad"]))
