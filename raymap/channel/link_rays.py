"""One link's rays with its two ends: what every source of channels gives, and what a `Channel` is a view of.

A ray is exact, with a course on the map, or random. A random ray's course is one step of the kind `RANDOM`. That
step is its only mark: tables and exports read it from `LinkRays.is_random`.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np

from raymap.arrays import BoolArray, ComplexArray, FloatArray, IntArray, Records
from raymap.channel.beams import Codebook
from raymap.channel.courses import RANDOM, STEP, Courses, bounce_points, fronts_of
from raymap.channel.mimo import plane_coefficients, spherical_coefficients
from raymap.physics.fields import LOOSE, RAY, best_power

_VALUES_PER_LOT = 1 << 17


class Device(NamedTuple):
    """One end of a link, at one time."""

    number: int
    label: Any
    position: FloatArray
    velocity_m_s: FloatArray
    codebook: Codebook


class LinkRays(NamedTuple):
    """At one time and on one carrier. The rays run by delay."""

    frequency_hz: float
    time_s: float
    los: bool
    sender: Device
    taker: Device
    rays: Records
    courses: Courses
    is_spherical: bool
    """Of the exact rays. Random ones are always plane waves."""
    least_power: float
    """Rays that are weaker through the antennas stay out of the statistics. The remainder is judged as a whole."""

    @property
    def ports(self) -> tuple[int, int]:
        return self.taker.codebook.antenna.ports, self.sender.codebook.antenna.ports

    @property
    def is_random(self) -> BoolArray:
        marks = np.zeros(len(self.rays), bool)
        marks[self.courses.owners()[0][self.courses.steps["kind"] == RANDOM]] = True
        return marks

    def with_random_rays(self, rays: Records, keys: IntArray) -> Self:
        """Add rays of the remainder, or from `free_rays`. One that keeps its key on a route keeps its `path_id`."""
        steps = np.zeros(len(rays), STEP)
        steps["kind"] = RANDOM
        steps["key"] = keys
        steps["point"] = bounce_points(
            self.sender.position, self.taker.position, -rays["arrival"], rays["length_m"]
        )
        offsets = np.append(self.courses.offsets, self.courses.offsets[-1] + 1 + np.arange(len(rays)))
        courses = Courses(np.concatenate([self.courses.steps, steps]), offsets)
        joined = self._replace(rays=np.concatenate([self.rays, rays]), courses=courses)
        return joined.taken(np.argsort(joined.rays["length_m"], kind="stable"))

    def strongest(self, count: int | None) -> Self:
        """Only so many rays, judged without the antennas."""
        if count is None or count >= len(self.rays):
            return self
        return self.taken(np.sort(np.argsort(-best_power(self.rays), kind="stable")[:count]))

    def coefficients(self) -> tuple[ComplexArray, FloatArray]:
        """Each ray's coefficient at the carrier, and its delay in seconds. Both are (rx port, tx port, ray)."""
        lots = list(self.lots())
        if len(lots) == 1:
            return lots[0]
        coefficients, delays_s = (np.concatenate(parts, axis=2) for parts in zip(*lots, strict=True))
        return coefficients, delays_s

    def lots(self) -> Iterator[tuple[ComplexArray, FloatArray]]:
        """`coefficients` for a few rays at a time, so that they stay in the processor's cache."""
        size = max(_VALUES_PER_LOT // (self.ports[0] * self.ports[1]), 1)
        radio = self.sender.codebook.antenna, self.taker.codebook.antenna, self.frequency_hz
        is_curved = ~self.is_random if self.is_spherical else np.zeros(len(self.rays), bool)
        fronts = fronts_of(self.courses, self.rays, self.sender.position) if is_curved.any() else None
        for first in range(0, max(len(self.rays), 1), size):
            lot = slice(first, first + size)
            rays = self.rays[lot]
            curved = np.flatnonzero(is_curved[lot])
            if fronts is None:
                yield plane_coefficients(rays, *radio)
            elif len(curved) == len(rays):
                yield spherical_coefficients(rays, fronts.taken(lot), *radio)
            else:
                coefficients, delays_s = plane_coefficients(rays, *radio)
                exact = spherical_coefficients(rays[curved], fronts.taken(first + curved), *radio)
                coefficients[..., curved], delays_s[..., curved] = exact
                yield coefficients, delays_s

    def taken(self, indices: IntArray) -> Self:
        return self._replace(rays=self.rays[indices], courses=self.courses.taken(indices))


def free_rays(
    length_m: FloatArray,
    departure: FloatArray,
    arrival: FloatArray,
    matrix: ComplexArray,
    *,
    is_straight: bool = False,
) -> Records:
    """Rays that were not traced, and so add to each other in power. The arguments are the fields of `RAY`."""
    rays = np.zeros(len(length_m), RAY)
    rays["length_m"] = length_m
    rays["departure"] = departure
    rays["arrival"] = arrival
    rays["matrix"] = matrix
    rays["amplitude"] = matrix[:, 0, 0]
    rays["kind"] = LOOSE
    rays["is_straight"] = is_straight
    return rays
