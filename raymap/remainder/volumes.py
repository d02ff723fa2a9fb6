"""Zones and blockers, as particles meet them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raymap.arrays import FloatArray, Records
from raymap.compiled import as_index, helper
from raymap.compiled.vectors import Vec, norm, scale
from raymap.physics.obstacles import Obstacles, screen_db, share_inside
from raymap.remainder.draws import Key, uniform
from raymap.scene import rtree
from raymap.units import NEPERS_PER_DB

_SCREEN_MARGIN_M = 0.5
"""Particles that miss a screen by more lose and gain alike."""
_PRECISION_M = 1e-4


class Volumes(NamedTuple):
    obstacles: Obstacles
    albedo: FloatArray
    """By zone, the share of its loss that is scattered and not absorbed."""
    nodes: Records
    """An R-tree over the zones and then the screens."""
    wavelength_m: float


def volumes_of(obstacles: Obstacles, albedos: Sequence[float], wavelength_m: float) -> Volumes:
    screens = obstacles.screens
    reach = np.outer(screens["width_m"] / 2, (1.0, 1.0, 0.0)) + _SCREEN_MARGIN_M
    heads = screens["foot"] + np.outer(screens["height_m"], (0.0, 0.0, 1.0))
    low = np.concatenate([obstacles.zones["low"], screens["foot"] - reach])
    high = np.concatenate([obstacles.zones["high"], heads + reach])
    return Volumes(obstacles, np.array(albedos, float), rtree.pack(low, high), wavelength_m)


@helper
def unabsorbed(volumes: Volumes, start: Vec, step: Vec) -> float:
    """The share of a leg's power that screens and zones do not absorb."""
    zones, borders, screens = volumes.obstacles
    inverse_step = rtree.inverse_of(step)
    loss_db = 0.0
    leaf = rtree.next_on_segment(volumes.nodes, 0, start, inverse_step)
    while leaf >= 0:
        item = volumes.nodes[leaf].item
        if item < len(zones):
            inside_m = norm(step) * share_inside(zones[item], borders, start, step)
            loss_db += (1.0 - volumes.albedo[item]) * zones[item].loss_db_per_m * inside_m
        else:
            loss_db += screen_db(screens[item - len(zones)], start, step, volumes.wavelength_m)
        leaf = rtree.next_on_segment(volumes.nodes, leaf + 1, start, inverse_step)
    return math.exp(-2.0 * NEPERS_PER_DB * loss_db)


@helper
def free_flight(volumes: Volumes, start: Vec, step: Vec, key: Key) -> float:
    """The t at which a zone scatters a particle on this leg, or 1 if none does."""
    zones, borders, _ = volumes.obstacles
    inverse_step = rtree.inverse_of(step)
    end = 1.0
    leaf = rtree.next_on_segment(volumes.nodes, 0, start, inverse_step)
    while leaf >= 0:
        item = volumes.nodes[leaf].item
        if item < len(zones) and volumes.albedo[item] > 0.0:
            zone = zones[item]
            per_m = 2.0 * NEPERS_PER_DB * volumes.albedo[item] * zone.loss_db_per_m
            depth = -math.log(1.0 - uniform(key, as_index(item))) / (per_m * norm(step))
            if end * share_inside(zone, borders, start, scale(step, end)) > depth:
                # The depth within the zone grows no faster than t, which tightens both bounds.
                before = depth
                while (end - before) * norm(step) > _PRECISION_M:
                    middle = 0.5 * (before + end)
                    missing = depth - middle * share_inside(zone, borders, start, scale(step, middle))
                    if missing > 0.0:
                        before = middle + missing
                    else:
                        end = middle + missing
        leaf = rtree.next_on_segment(volumes.nodes, leaf + 1, start, inverse_step)
    return end
