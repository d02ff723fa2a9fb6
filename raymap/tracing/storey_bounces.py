"""Rays that bounce between one floor and its ceiling, and bend round an upright edge on the way.

Seen from above they are all one line, so they are all cut off at the same shadow boundary. Far along a hall they
are nearly as strong as the direct ray, and leaving them undiffracted would make a step there.
"""

from itertools import compress
from typing import NamedTuple

import numpy as np

from raymap.arrays import BoolArray, FloatArray, IntArray, Records, concatenate_records
from raymap.scene.geometry import Geometry
from raymap.scene.occlusion import NO_FACET, cast
from raymap.scene.tolerances import LEAST_ALIGNMENT
from raymap.tracing.images import Mirrors, images_of, in_turn
from raymap.tracing.lit_edges import LIT_EDGE
from raymap.tracing.windows import NONE

_HIGHEST_STOREY_M = 100.0


class Bounces(NamedTuple):
    """What a transmitter's receivers share of such rays."""

    levels: IntArray
    """The floor and the ceiling."""
    mirrors: Mirrors
    transmitter_beams: Records
    stretches: list[Records]
    """By the row of `mirrors` that holds the receiver's bounces: the edges, lit after each fitting number of others."""

    def are_on_storey(self, geometry: Geometry, receivers: FloatArray) -> BoolArray:
        return np.asarray((_floor_and_ceiling(geometry, receivers) == self.levels).all(axis=1))


def storey_bounces(
    geometry: Geometry, edges: Records, is_sharp: BoolArray, source: FloatArray, counts: range
) -> Bounces | None:
    """For each of these numbers of bounces, each first surface and each place of the edge among them."""
    levels = _floor_and_ceiling(geometry, source[None])[0]
    upright = np.flatnonzero(is_sharp & (np.abs(edges["direction"][:, 2]) > LEAST_ALIGNMENT))
    if not counts or NONE in levels or len(upright) == 0:
        return None
    mirrors = in_turn(levels, counts[-1])
    beams = images_of(geometry.surfaces, mirrors, source[None]).ravel()
    lit = [_whole_edges(edges, upright, beam["source"], row) for row, beam in enumerate(beams)]
    # The bounces next to the edge, one on each side, are off different surfaces.
    fits = np.isin(beams["order"][:, None] + beams["order"], counts) & (
        beams["surface"][:, None] != beams["surface"]
    )
    return Bounces(
        levels, mirrors, beams, [concatenate_records([lit[0][:0], *compress(lit, row)]) for row in fits]
    )


def _floor_and_ceiling(geometry: Geometry, points: FloatArray) -> IntArray:
    """(n, 2): the level surfaces right below and above each point, or NONE."""
    surfaces = []
    for reach_m in (-_HIGHEST_STOREY_M, _HIGHEST_STOREY_M):
        facet = cast(geometry, points, points + np.array([0.0, 0.0, reach_m]), nearest=True)[0]
        is_level = (facet != NO_FACET) & (np.abs(geometry.facets["normal"][facet, 2]) > LEAST_ALIGNMENT)
        surfaces.append(np.where(is_level, geometry.facets["surface"][facet], NONE))
    return np.column_stack(surfaces)


def _whole_edges(edges: Records, chosen: IntArray, source: FloatArray, beam: int) -> Records:
    """The chosen edges as stretches lit from a point, but for those that it is behind."""
    lines = edges.take(chosen)
    along, first, off = (
        ((source - lines["start"]) * lines[axis]).sum(axis=1)
        for axis in ("direction", "along_face", "off_face")
    )
    stretches = np.zeros(len(chosen), LIT_EDGE)
    stretches["edge"] = chosen
    stretches["beam"] = beam
    stretches["wall_gain"] = 1.0
    stretches["high_m"] = lines["length_m"]
    stretches["source_along_m"], stretches["source_off_m"] = along, np.hypot(first, off)
    stretches["source_angle_rad"] = np.arctan2(off, first) % (2 * np.pi)
    return stretches.compress(lines["is_seam"] | (stretches["source_angle_rad"] < lines["opening_rad"]))
