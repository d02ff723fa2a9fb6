"""The remainder as random rays that are consistent in space and time. docs/channels.md explains the method.

The rays that the remainder gives at a point are a sample that changes abruptly from place to place, while their
power and delay spread change smoothly. So the rays are taken at fixed anchors and carried from there as plane
waves, and only those moments are taken at the point itself.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raymap.arrays import BoolArray, FloatArray, IntArray, Records, concatenate_records
from raymap.engine.indoor_to_outdoor import Launch
from raymap.engine.tiles import by_receiver
from raymap.engine.tracer import Tracer
from raymap.physics.fields import scale_rays
from raymap.studies.channels.anchors import corners_round, lattice_step_m
from raymap.studies.channels.moments import Moments, give_moments, moments_of

_LEAST_WEIGHT = 1e-6
_ALIKE_DB = 3.0
_UNLIKE_DB = 25.0
"""An anchor whose power differs so much from the receiver's lies behind a wall, and does not count."""
_POWER_EXPONENT = 0.1
"""Powers are interpolated raised to this, which is nearly in dB, but allows for none at all."""
_MIXER = np.uint64(0xD6E8FEB86659FD93)
_HALF = np.uint64(32)


class KeyedRays(NamedTuple):
    rays: Records
    keys: IntArray
    """A ray keeps its key wherever it is seen from."""


class Sample(NamedTuple):
    """What one anchor of the transmitter gives one receiver in one band."""

    source: FloatArray
    keyed: KeyedRays
    """With a power of 1 in all."""
    moments: Moments


class _Anchor(NamedTuple):
    position: FloatArray
    keyed: KeyedRays
    """With their seeded phases, and a power of 1 in all."""
    power: float


def samples_at(
    tracer: Tracer,
    launch: Launch,
    band: int,
    spots: FloatArray,
    own: Sequence[Records],
    is_through_facade: BoolArray,
    seed: int,
) -> list[Sample]:
    """For map points (n, 3), whose `own` rays are those that `predict` sums."""
    wavelength_m = tracer.bands[band].wavelength_m
    corners = corners_round(spots, lattice_step_m(tracer.site.is_outdoor, wavelength_m))
    # Through a facade the rays are those of one patch of it, which is an anchor already.
    is_used = (corners.weights**2 > _LEAST_WEIGHT) & ~is_through_facade[:, None]
    nodes, node_of = np.unique(corners.positions[is_used], axis=0, return_inverse=True)
    numbers = np.zeros(is_used.shape, int)
    numbers[is_used] = node_of.ravel()
    salt = [seed, tracer.frequencies_hz[band], *launch.position]
    gathered = concatenate_records(launch.remainders[band].rays_at(tracer.scene.link_ends(nodes)))
    anchors = [
        _anchor(node, rays, [*salt, *node])
        for node, rays in zip(nodes, by_receiver(gathered, len(nodes)), strict=True)
    ]
    samples = []
    for index, (spot, rays) in enumerate(zip(spots, own, strict=True)):
        moments = moments_of(rays)
        near = [anchors[number] for number in numbers[index, is_used[index]]]
        weights = corners.weights[index, is_used[index]] ** 2 - _LEAST_WEIGHT
        weights *= [_likeness(each.power, moments.power) for each in near]
        if not weights.any():
            near = [_anchor(spot, rays, salt, plane_wavelength_m=wavelength_m)]
            weights = np.ones(1)
        parts = [
            _carried(each.keyed, each.keyed.rays["arrival"] @ (spot - each.position), share, wavelength_m)
            for each, share in zip(near, weights / weights.sum(), strict=True)
            if share > 0
        ]
        samples.append(Sample(launch.position, _joined(parts), moments))
    return samples


def random_rays(
    samples: Sequence[Sample], weights: FloatArray, ends: tuple[FloatArray, FloatArray], wavelength_m: float
) -> KeyedRays:
    """Between two map points, from the samples of the transmitter's anchors. The weights add up to 1."""
    tx, rx = ends
    power = float(weights @ [each.moments.power**_POWER_EXPONENT for each in samples]) ** (
        1 / _POWER_EXPONENT
    )
    if power == 0:
        return KeyedRays(samples[0].keyed.rays[:0], samples[0].keyed.keys[:0])
    weights = weights * [each.moments.power > 0 for each in samples]
    weights /= weights.sum()
    keyed = _joined(
        [
            _carried(each.keyed, each.keyed.rays["departure"] @ (each.source - tx), share, wavelength_m)
            for each, share in zip(samples, weights**2, strict=True)
            if share > 0
        ]
    )
    straight_m = math.dist(tx, rx)
    excess_m = float(weights @ [each.moments.mean_m - math.dist(each.source, rx) for each in samples])
    spread_m = float(weights @ [each.moments.spread_m for each in samples])
    give_moments(keyed.rays, Moments(power, straight_m + excess_m, spread_m), straight_m)
    return keyed


def _anchor(
    position: FloatArray, rays: Records, salt: Sequence[float], plane_wavelength_m: float = math.inf
) -> _Anchor:
    """With a wavelength, the phases are those of plane waves that fill the map: such an anchor can move."""
    power = moments_of(rays).power
    rays = concatenate_records([rays[: len(rays) if power > 0 else 0]])
    rays["receiver"] = 0
    keys = _keys(rays, salt)
    turns = keys / 2.0**63 - rays["arrival"] @ position / plane_wavelength_m
    # A facade gives its rays the phase of the way in, which the plane wave would count twice.
    turns -= np.angle(rays["amplitude"]) / (2 * np.pi)
    scale_rays(rays, np.exp(2j * np.pi * turns) / math.sqrt(power or 1.0))
    return _Anchor(position, KeyedRays(rays, keys), power)


def _keys(rays: Records, salt: Sequence[float]) -> IntArray:
    """Numbers of 63 bits that look random, and follow from the salt, and each ray's place and departure."""
    words = np.add(salt, 0.0).view(np.uint64)  # Adding 0 turns -0 into 0.
    keys = np.random.SeedSequence(words.tolist()).generate_state(1, np.uint64)
    headings = np.round(1e4 * (1 + rays["departure"][:, 0]))
    for word in (np.arange(len(rays)), headings):
        keys = (keys + word.astype(np.uint64)) * _MIXER
        keys = (keys ^ keys >> _HALF) * _MIXER
        keys ^= keys >> _HALF
    return (keys >> np.uint64(1)).astype(np.int64)


def _likeness(power: float, other_power: float) -> float:
    """From 1 down to 0. A test of sight would do too, but would jump at each door post."""
    if power == 0 or other_power == 0:
        return 0.0
    apart_db = 10 * math.log10(power / other_power)
    return max(1 / (1 + (apart_db / _ALIKE_DB) ** 4) - 1 / (1 + (_UNLIKE_DB / _ALIKE_DB) ** 4), 0.0)


def _carried(keyed: KeyedRays, longer_m: FloatArray, share: float, wavelength_m: float) -> KeyedRays:
    rays = concatenate_records([keyed.rays])
    rays["length_m"] += longer_m
    scale_rays(rays, math.sqrt(share) * np.exp(-2j * np.pi / wavelength_m * longer_m))
    return KeyedRays(rays, keyed.keys)


def _joined(parts: Sequence[KeyedRays]) -> KeyedRays:
    return KeyedRays(
        concatenate_records([each.rays for each in parts]), np.concatenate([each.keys for each in parts])
    )
