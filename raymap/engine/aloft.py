"""The remainder of a link with an end high above the map.

From an aircraft next to no particle would meet the map, and next to none would reach an aircraft. But from about
one map size up, the waves are nearly plane. So a point at that height, on the same line of sight, stands in for
the end, and the rays then pay for the rest of the way.
"""

from typing import NamedTuple, Self

import numpy as np

from raymap.arrays import FloatArray, Records
from raymap.engine.radio_scene import RadioScene
from raymap.physics.atmosphere import Air
from raymap.physics.fields import scale_rays
from raymap.remainder.solution import Remainder
from raymap.remainder.thinning import USUAL_RAYS
from raymap.units import NEPERS_PER_DB

_LEAST_CLEARANCE_M = {"indoors": 30.0, "outdoors": 100.0}


class Sky(NamedTuple):
    """In local coordinates."""

    middle: FloatArray
    """Of the map, on the ground."""
    ceiling_m: float
    """A higher end has a stand-in."""

    def stand_in(self, point: FloatArray) -> FloatArray:
        return np.asarray(_lowered(point[None], self.middle, self.ceiling_m)[0])


def sky_of(radio: RadioScene) -> Sky:
    site = radio.site
    hills = [
        mesh.vertices for mesh in site.meshes if mesh.role == "terrain" and np.ptp(mesh.vertices[:, 2]) > 0
    ]
    corners = np.concatenate([site.corners(), *hills]) - radio.scene.origin
    if len(corners) == 0:
        corners = np.array([[0.0, 0.0, radio.ground_m]])
    middle = corners.mean(axis=0)
    width_m = 2 * float(np.linalg.norm((corners - middle)[:, :2], axis=1).max())
    least_m = _LEAST_CLEARANCE_M["outdoors" if site.is_outdoor or site.ground else "indoors"]
    middle[2] = radio.ground_m
    return Sky(middle, float(corners[:, 2].max()) + max(width_m, least_m))


class Lowered(Remainder):
    """A remainder that was solved for the transmitter's stand-in. A low transmitter is its own."""

    _transmitter: FloatArray
    _sky: Sky
    _air: Air

    def __new__(cls, solved: Remainder, transmitter: FloatArray, sky: Sky, air: Air) -> Self:
        self = super().__new__(cls, *solved)
        self._transmitter = transmitter
        self._sky = sky
        self._air = air
        return self

    def rays_at(self, points: FloatArray, most: int = USUAL_RAYS) -> list[Records]:
        stand_in = np.array(self.resolution.source)
        ceiling_m = self._sky.ceiling_m + max(stand_in[2] - self._sky.middle[2], 0.0)
        if self._transmitter[2] <= self._sky.ceiling_m and (points[:, 2] <= ceiling_m).all():
            return super().rays_at(points, most)
        lowered = _lowered(points, stand_in, ceiling_m)
        by_sharpness = super().rays_at(lowered, most)
        for rays in by_sharpness:
            self._lengthen(rays, stand_in, points[rays["receiver"]], lowered[rays["receiver"]])
        return by_sharpness

    def _lengthen(self, rays: Records, stand_in: FloatArray, points: FloatArray, lowered: FloatArray) -> None:
        """From the way between the stand-ins to that between the true ends. Both go by way of the ground."""
        way_m, air_db = self._by_ground(self._transmitter, points)
        short_m, _ = self._by_ground(stand_in, lowered)
        paid_db = self.world.air_per_m * short_m / (2 * NEPERS_PER_DB)
        has_moved = (points != lowered).any(axis=1) | (self._transmitter != stand_in).any()
        scale_rays(rays, np.where(has_moved, short_m / way_m * 10 ** ((paid_db - air_db) / 20), 1.0))
        rays["length_m"] += way_m - short_m
        rays["departure"] = _unit(stand_in - self._transmitter + short_m[:, None] * rays["departure"])
        rays["arrival"] = _unit(points - lowered + short_m[:, None] * rays["arrival"])

    def _by_ground(self, start: FloatArray, ends: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The length of each way that the ground mirrors, and its loss to the air."""
        heights_m = np.abs(np.broadcast_arrays(start[2], ends[:, 2]) - self._sky.middle[2]) + 1e-9
        way_m = np.hypot(np.linalg.norm(ends[:, :2] - start[:2], axis=1), heights_m.sum(axis=0))
        db_per_m = np.average(self._air.mean_db_per_m(0 * heights_m, heights_m), axis=0, weights=heights_m)
        return way_m, way_m * db_per_m


def _lowered(points: FloatArray, towards: FloatArray, ceiling_m: float) -> FloatArray:
    """Points (n, 3) above a height, brought down to it along their lines to a lower point."""
    lowered = points.copy()
    is_high = points[:, 2] > ceiling_m
    steps = points[is_high] - towards
    lowered[is_high] = towards + steps * (ceiling_m - towards[2]) / steps[:, 2:]
    return lowered


def _unit(vectors: FloatArray) -> FloatArray:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300))
