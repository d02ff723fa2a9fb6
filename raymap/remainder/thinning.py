"""Letting a few of the tracks that a receiver sees stand for all of them."""

import math
from typing import NamedTuple

from raymap.arrays import Records
from raymap.compiled import inlined, record

USUAL_RAYS, RAYS_FOR_BEAMS = 40, 160
"""For one receiver and one sharpness. A narrow beam sees only a few of them, so it needs more."""

SEEN = record(track="i8", gain="f8", vertical="f8", length_m="f8")
"""`vertical` is the share of the gain that is between vertical antennas."""

_LEAST_VARIANCE_M2 = 1e-4
_MOST_STRETCH = 2.0
_MOST_ROUNDS = 6
_CROSSED_WORTH = 0.3
"""Against the vertical power, which is what most links use."""


class _Moments(NamedTuple):
    """Between vertical antennas."""

    gain: float
    mean_m: float
    variance_m2: float


@inlined
def _moments_of(seen: Records) -> _Moments:
    total = 1e-250
    first_m = second_m2 = 0.0
    for each in seen:
        gain = each.gain * each.vertical
        total += gain
        first_m += gain * each.length_m
        second_m2 += gain * each.length_m**2
    mean_m = first_m / total
    return _Moments(total, mean_m, max(second_m2 / total - mean_m**2, 0.0) + _LEAST_VARIANCE_M2)


@inlined
def thin_out(seen: Records, most: int, least_m: float) -> int:
    """Move the chosen ones to the front, and give their count. It is at most one over `most`.

    A comb chooses them by their gain, and late ones more often. Between vertical antennas, they are then given the
    power, mean delay and delay spread of all. None is left shorter than `least_m`.
    """
    for each in seen:
        each.length_m = max(each.length_m, least_m)
    if len(seen) <= most:
        return len(seen)
    whole = _moments_of(seen)
    per_variance = 1.0 / whole.variance_m2
    pitch = 0.0
    for each in seen:
        pitch += _width(each.gain, each.vertical, (each.length_m - whole.mean_m) ** 2 * per_variance) / most
    to_tooth = 0.5 * pitch
    count = 0
    for index in range(len(seen)):
        each = seen[index]
        width = _width(each.gain, each.vertical, (each.length_m - whole.mean_m) ** 2 * per_variance)
        if width < pitch:
            to_tooth -= width
            if to_tooth >= 0.0:
                continue
            to_tooth += pitch
            each.gain *= pitch / width
        seen[count] = each
        count += 1
    for _ in range(_MOST_ROUNDS):
        kept = _moments_of(seen[:count])
        stretch = min(math.sqrt(whole.variance_m2 / kept.variance_m2), _MOST_STRETCH)
        shortest_m = math.inf
        for each in seen[:count]:
            each.gain *= whole.gain / kept.gain
            length_m = whole.mean_m + stretch * (each.length_m - kept.mean_m)
            shortest_m = min(shortest_m, length_m)
            each.length_m = max(length_m, least_m)
        if shortest_m >= least_m:
            break
    return min(count, most + 1)


@inlined
def _width(gain: float, vertical: float, deviations_squared: float) -> float:
    return gain * (_CROSSED_WORTH + vertical) * (1.0 + min(deviations_squared, 100.0))
