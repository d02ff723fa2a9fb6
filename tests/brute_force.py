"""A slow, obvious tracer over convex plates, which shares no code with raymap."""

from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

C = 299_792_458.0


class Found(NamedTuple):
    letters: str
    length_m: float
    points: list
    """Both ends and every hit."""
    plates: list


def normal_of(plate):
    normal = np.cross(plate[1] - plate[0], plate[2] - plate[0])
    return normal / np.linalg.norm(normal)


class Plates:
    def __init__(self, plates):
        self.plates = [np.array(plate, float) for plate in plates]
        self.normals = [normal_of(plate) for plate in self.plates]
        self.inward = [
            np.cross(n, np.roll(p, -1, axis=0) - p) for p, n in zip(self.plates, self.normals, strict=True)
        ]

    def height(self, index, point):
        return (point - self.plates[index][0]) @ self.normals[index]

    def mirrored(self, index, point):
        return point - 2 * self.height(index, point) * self.normals[index]

    def hit(self, index, start, end):
        before, after = self.height(index, start), self.height(index, end)
        if before * after >= 0 or min(abs(before), abs(after)) < 1e-9:
            return None
        point = start + before / (before - after) * (end - start)
        return point if (((point - self.plates[index]) * self.inward[index]).sum(axis=1) >= 0).all() else None

    def sequences(self, order):
        return [
            each
            for each in product(range(len(self.plates)), repeat=order)
            if all(a != b for a, b in pairwise(each))
        ]

    def images(self, source, sequence):
        images = [np.array(source, float)]
        for index in sequence:
            images.append(self.mirrored(index, images[-1]))
        return images

    def bounces(self, images, sequence, end):
        """The turns from the source to the end, as (letter, plate, point), or None."""
        turns, point = [], end
        for index, image in zip(sequence[::-1], images[:0:-1], strict=True):
            if (point := self.hit(index, point, image)) is None:
                return None
            turns.append(("R", index, point))
        return turns[::-1]

    def with_crossings(self, start, turns, end):
        hits, previous = [], np.array(start, float)
        for turn in [*turns, ("", None, end)]:
            crossings = [
                ("T", index, self.hit(index, previous, turn[2])) for index in range(len(self.plates))
            ]
            crossings = [each for each in crossings if each[2] is not None]
            hits += [*sorted(crossings, key=lambda each: np.linalg.norm(each[2] - previous)), turn]
            previous = turn[2]
        points = [np.array(start, float), *(hit[2] for hit in hits)]
        length_m = np.linalg.norm(np.diff(points, axis=0), axis=1).sum()
        return Found(
            "".join(hit[0] for hit in hits) or "LOS", length_m, points, [hit[1] for hit in hits[:-1]]
        )

    def specular(self, tx, rx, order):
        for sequence in (each for count in range(order + 1) for each in self.sequences(count)):
            if (turns := self.bounces(self.images(tx, sequence), sequence, rx)) is not None:
                yield self.with_crossings(tx, turns, rx)

    def diffracted(self, tx, rx, most_reflections):
        """For plates that do not touch: every side is a half-plane's edge."""
        for before, after in product(range(most_reflections + 1), repeat=2):
            if before + after > most_reflections:
                continue
            for lead, tail, index in product(
                self.sequences(before), self.sequences(after), range(len(self.plates))
            ):
                if index in lead[-1:] + tail[-1:]:
                    continue
                sources, sinks = self.images(tx, lead), self.images(rx, tail)
                for start, end in zip(
                    self.plates[index], np.roll(self.plates[index], -1, axis=0), strict=True
                ):
                    if (point := shortest_way_over(start, end, sources[-1], sinks[-1])) is None:
                        continue
                    first, second = self.bounces(sources, lead, point), self.bounces(sinks, tail, point)
                    if first is not None and second is not None:
                        yield self.with_crossings(tx, [*first, ("D", index, point), *second[::-1]], rx)


def shortest_way_over(start, end, source, sink):
    """The point of a segment where the way's length is stationary, by bisection."""

    def slope(share):
        point = start + share * (end - start)
        return sum(
            (point - other) @ (end - start) / np.linalg.norm(point - other) for other in (source, sink)
        )

    low, high = 0.0, 1.0
    if slope(low) > 0 or slope(high) < 0:
        return None
    for _ in range(36):
        low, high = (low, (low + high) / 2) if slope((low + high) / 2) > 0 else ((low + high) / 2, high)
    return start + low * (end - start)


def fresnel(permittivity, cosine):
    root = np.sqrt(permittivity - 1 + cosine**2)
    return np.array(
        [(cosine - root) / (cosine + root), (permittivity * cosine - root) / (permittivity * cosine + root)]
    )


def slab_by_echoes(permittivity, cosine, thickness_m, frequency_hz):
    """Reflection and transmission (TE, TM) of a slab, summed echo by echo."""
    r = fresnel(permittivity, cosine)
    once = np.exp(-2j * np.pi * frequency_hz / C * thickness_m * np.sqrt(permittivity - 1 + cosine**2))
    echoes = sum((r * once) ** (2 * count) for count in range(400))
    return r - (1 - r**2) * r * once**2 * echoes, (1 - r**2) * once * echoes


def zenith_vector(direction):
    zenith, azimuth = np.arccos(direction[2]), np.arctan2(direction[1], direction[0])
    return np.array([np.cos(zenith) * np.cos(azimuth), np.cos(zenith) * np.sin(azimuth), -np.sin(zenith)])


def amplitude(plates, path, permittivity, thickness_m, frequency_hz):
    """Of a specular path among slabs, between vertically polarised antennas."""
    steps = np.diff(path.points, axis=0)
    directions = steps / np.linalg.norm(steps, axis=1, keepdims=True)
    field = zenith_vector(directions[0]).astype(complex)
    for letter, index, (incoming, outgoing) in zip(
        path.letters, path.plates, pairwise(directions), strict=False
    ):
        normal = plates.normals[index]
        te, tm = slab_by_echoes(permittivity, abs(incoming @ normal), thickness_m, frequency_hz)[
            letter == "T"
        ]
        across = np.cross(incoming, normal) / np.linalg.norm(np.cross(incoming, normal))
        field = (
            te * np.outer(across, across)
            + tm * np.outer(np.cross(across, outgoing), np.cross(across, incoming))
        ) @ field
    wavenumber = 2 * np.pi * frequency_hz / C
    return (
        field
        @ zenith_vector(directions[-1])
        * np.exp(-1j * wavenumber * path.length_m)
        / (2 * wavenumber * path.length_m)
    )
