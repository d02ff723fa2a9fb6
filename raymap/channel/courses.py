"""The course of each ray on the map: what it meets, what it is known by, and the shape of its wavefront."""

from typing import NamedTuple

import numpy as np

from raymap.arrays import FloatArray, IntArray, Records
from raymap.physics.turns import Medium
from raymap.scene.paths import DIFFRACTION, KNIFE_EDGE, LETTERS, REFLECTION, SCATTERING, Paths, are_turns

STEP = np.dtype([("point", "f8", 3), ("axis", "f8", 3), ("key", "u8"), ("kind", "i8")])
"""`axis` is the normal of a reflection or the direction of an edge. `key` names the surface, line or scatterer."""

RANDOM = len(LETTERS)
"""The kind of a random ray's one step. Its point is where a single bounce would give the same delay and arrival."""
STEP_LETTERS = LETTERS + "X"

_NEAREST_BOUNCE_M = 0.1
_MIXER = np.uint64(0xD6E8FEB86659FD93)
_IDENTITY_BITS = np.uint64(48)
"""Few enough for a spreadsheet to keep."""


class Courses(NamedTuple):
    steps: Records
    offsets: IntArray
    """Ray i takes the steps from `offsets[i]` to `offsets[i + 1]`."""

    def owners(self) -> tuple[IntArray, IntArray]:
        """Each step's ray, and its place along that ray."""
        ray = np.repeat(np.arange(len(self.offsets) - 1), np.diff(self.offsets))
        return ray, np.arange(len(ray)) - self.offsets[ray]

    def taken(self, rays: IntArray) -> "Courses":
        counts = np.diff(self.offsets)[rays]
        offsets = np.append(0, np.cumsum(counts))
        slots = np.arange(offsets[-1]) + np.repeat(self.offsets[rays] - offsets[:-1], counts)
        return Courses(self.steps[slots], offsets)


class Fronts(NamedTuple):
    """By ray, what gives its length between any two points near its ends.

    A mirrored ray comes from an image. A bent one runs from the transmitter to an edge or scatterer, and on.
    """

    mirror: FloatArray
    """(n, 3, 3): moves the image as the transmitter moves."""
    is_bent: np.ndarray
    reach_m: FloatArray
    """(2, n): along the ray from the transmitter, and from the receiver, to the bend or else to the other end."""
    edge: FloatArray
    """(2, n, 3): the edge's direction as each end sees it in its mirrors. Zero for a scatterer."""

    def taken(self, rays: IntArray | slice) -> "Fronts":
        return Fronts(self.mirror[rays], self.is_bent[rays], self.reach_m[:, rays], self.edge[:, rays])


def bounce_points(start: FloatArray, end: FloatArray, looks: FloatArray, length_m: FloatArray) -> FloatArray:
    """(n, 3): the points, seen from `end` along `looks`, by way of which `start` is `length_m` away."""
    back = start - end
    reach_m = (length_m**2 - back @ back) / np.maximum(2 * (length_m - looks @ back), 1e-9)
    return np.asarray(end + looks * np.clip(reach_m, _NEAREST_BOUNCE_M, length_m)[:, None])


def line_numbers(edges: Records) -> IntArray:
    """Edges in one straight line share a number, so that a path which slides along them stays the same path."""
    direction = edges["direction"] * np.sign(edges["direction"] @ (0.7390851, 0.4146825, 0.5671433))[:, None]
    nearest = edges["start"] - direction * (edges["start"] * direction).sum(axis=1, keepdims=True)
    lines = np.floor(np.hstack([direction * 1e3, nearest * 1e2]) + 0.3183).astype(np.int64)
    return np.unique(lines, axis=0, return_inverse=True)[1].ravel()


def courses_of(found: Paths, medium: Medium, lines: IntArray, origin: FloatArray) -> Courses:
    """For paths from `take_paths`."""
    kind, part = found.hits["kind"], found.hits["part"]
    steps = np.zeros(len(kind), STEP)
    steps["point"], steps["kind"] = found.hits["point"] + origin, kind
    facets = medium.geometry.facets[part[kind == REFLECTION]]
    steps["axis"][kind == REFLECTION], steps["key"][kind == REFLECTION] = facets["normal"], facets["surface"]
    steps["axis"][kind == DIFFRACTION] = medium.edges["direction"][part[kind == DIFFRACTION]]
    steps["key"][kind == DIFFRACTION] = lines[part[kind == DIFFRACTION]]
    steps["key"][kind == SCATTERING] = part[kind == SCATTERING]
    return Courses(steps, np.append(0, found.paths["end_hit"]))


def identities(courses: Courses) -> IntArray:
    """A number for each ray's sequence of turns. Walls that it passes play no part, and the straight ray is 0."""
    ray, place = courses.owners()
    kind, identity = courses.steps["kind"], np.zeros(len(courses.offsets) - 1, np.uint64)
    for slot in range(place.max(initial=-1) + 1):
        at = np.flatnonzero((place == slot) & are_turns(kind))
        # There is one path over the rooftops, whichever of them it touches.
        before = np.where(kind[at] == KNIFE_EDGE, np.uint64(0), identity[ray[at]])
        mixed = (
            before + courses.steps["key"][at] * np.uint64(8) + kind[at].astype(np.uint64) + np.uint64(1)
        ) * _MIXER
        identity[ray[at]] = (mixed ^ mixed >> np.uint64(32)) * _MIXER
    return (identity >> np.uint64(64) - _IDENTITY_BITS).astype(np.int64)


def fronts_of(courses: Courses, rays: Records, start: FloatArray) -> Fronts:
    count, (owner, place) = len(rays), courses.owners()
    mirror, corner, travelled_m = (
        np.tile(np.eye(3), (count, 1, 1)),
        np.tile(start, (count, 1)),
        np.zeros(count),
    )
    is_bent, reach_m, edge = np.zeros(count, bool), np.tile(rays["length_m"], (2, 1)), np.zeros((2, count, 3))
    for slot in range(place.max(initial=-1) + 1):
        at = np.flatnonzero((place == slot) & are_turns(courses.steps["kind"]))
        ray, steps = owner[at], courses.steps[at]
        travelled_m[ray] += np.linalg.norm(steps["point"] - corner[ray], axis=1)
        corner[ray] = steps["point"]

        turns = steps["kind"] == REFLECTION
        normal = steps["axis"][turns]
        flip = np.eye(3) - 2 * normal[:, :, None] * normal[:, None]
        mirror[ray[turns]] = flip @ mirror[ray[turns]]
        edge[1, ray[turns]] = np.einsum("nij,nj->ni", flip, edge[1, ray[turns]])

        bent, axis = ray[~turns], steps["axis"][~turns]
        over = steps["kind"][~turns] == KNIFE_EDGE
        across = np.cross(rays["departure"][bent[over]], (0.0, 0.0, 1.0))
        axis[over] = across / np.maximum(np.linalg.norm(across, axis=1, keepdims=True), 1e-30)
        first = bent[~is_bent[bent]]
        reach_m[0, first] = travelled_m[first]
        edge[0, first] = np.einsum("nji,nj->ni", mirror[first], axis[~is_bent[bent]])
        reach_m[1, bent], edge[1, bent], is_bent[bent] = (
            rays["length_m"][bent] - travelled_m[bent],
            axis,
            True,
        )
    return Fronts(mirror, is_bent, reach_m, edge)
