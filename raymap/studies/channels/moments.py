"""The power, mean delay and delay spread of some rays, and giving rays those of others."""

import math
from typing import NamedTuple

import numpy as np

from raymap.arrays import Records
from raymap.physics.fields import scale_rays

_MOST_STRETCH = 4.0
_ROUNDS = 40
_LEAST_EXCESS_M = 1e-3
"""So the straight path stays the first."""


class Moments(NamedTuple):
    """Between vertical antennas, with delays as lengths."""

    power: float
    mean_m: float
    spread_m: float


def moments_of(rays: Records) -> Moments:
    powers = np.abs(rays["amplitude"]) ** 2
    total = float(powers.sum())
    if total == 0:
        return Moments(0.0, 0.0, 0.0)
    shares = powers / total
    mean_m = float(shares @ rays["length_m"])
    return Moments(total, mean_m, math.sqrt(shares @ (rays["length_m"] - mean_m) ** 2))


def give_moments(rays: Records, wanted: Moments, straight_m: float) -> None:
    """Scale the rays, and shift and stretch their delays. Their phases at the carrier stay."""
    found = moments_of(rays)
    if found.power == 0:
        return
    scale_rays(rays, np.full(len(rays), math.sqrt(wanted.power / found.power)))
    shortest_m = straight_m + _LEAST_EXCESS_M
    for _ in range(_ROUNDS):  # Holding the earliest rays back spoils the moments a little.
        stretch = min(wanted.spread_m / max(found.spread_m, 1e-9), _MOST_STRETCH)
        lengths_m = wanted.mean_m + stretch * (rays["length_m"] - found.mean_m)
        rays["length_m"] = np.maximum(lengths_m, shortest_m)
        if lengths_m.min() >= shortest_m:
            return
        found = moments_of(rays)
