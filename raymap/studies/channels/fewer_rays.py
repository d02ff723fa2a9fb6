"""Cutting a link down to so many rays, without losing the power that is spread over many weak ones."""

import math

import numpy as np

from raymap.arrays import FloatArray, IntArray, Records
from raymap.channel.courses import identities
from raymap.channel.link_rays import LinkRays
from raymap.physics.fields import REMAINDER, best_power, scale_rays
from raymap.studies.channels.moments import Moments, give_moments, moments_of

_FADE = 0.5
"""A ray fades out as its priority comes within this share of the first that is left out."""
_CROSSED_WORTH = 0.3
_MOST_LATENESS = 100.0


def has_remainder(link: LinkRays) -> bool:
    return bool((link.rays["kind"] == REMAINDER).any())


def fewer_rays(link: LinkRays, count: int | None) -> LinkRays:
    """Without a remainder, the strongest.

    With one, half are the strongest exact paths. The others are random rays with the power, mean delay and delay
    spread of all the rest.
    """
    if count is None or count >= len(link.rays):
        return link
    if not has_remainder(link):
        return link.strongest(count)
    is_random = link.is_random
    exact = np.flatnonzero(~is_random)
    exact_count = max(count - count // 2, count - int(is_random.sum()))
    kept = np.sort(exact[np.argsort(-best_power(link.rays[exact]), kind="stable")[:exact_count]])
    if len(kept) == count:
        return link.taken(kept)
    rest = np.setdiff1d(np.arange(len(link.rays)), kept)
    wanted = moments_of(link.rays[rest])
    names = identities(link.courses)[rest]
    chosen, gains = _sampled(_sizes(link.rays[rest], wanted), names, count - len(kept))
    rays = link.rays[rest[chosen]]
    rays["kind"] = REMAINDER
    rays["is_straight"] = False
    scale_rays(rays, np.sqrt(gains))
    give_moments(rays, wanted, math.dist(link.sender.position, link.taker.position))
    return link.taken(kept).with_random_rays(rays, names[chosen])


def _sizes(rays: Records, moments: Moments) -> FloatArray:
    """Late rays count for more than their power, since they make the delay spread."""
    lateness = ((rays["length_m"] - moments.mean_m) / max(moments.spread_m, 1e-3)) ** 2
    power = np.abs(rays["amplitude"]) ** 2 + _CROSSED_WORTH * best_power(rays)
    return np.asarray(power * (1 + np.minimum(lateness, _MOST_LATENESS)) + 1e-300)


def _sampled(sizes: FloatArray, names: IntArray, count: int) -> tuple[IntArray, FloatArray]:
    """Priority sampling (Duffield, Lund and Thorup, 2007): the chosen ones, and the factors on their power.

    A ray's luck follows from its name, so the choice changes gradually along a route.
    """
    luck = (names % 2**24 + 0.5) / 2**24
    priorities = sizes / luck
    order = np.argsort(-priorities, kind="stable")
    chosen = order[:count]
    threshold = priorities[order[count]]
    fade = np.clip((1 - threshold / priorities[chosen]) / _FADE, 1e-3, 1.0) ** 2  # Evenly in amplitude.
    return chosen, fade * np.maximum(threshold / sizes[chosen] / (1 - 2 * _FADE / 3), 1.0)
