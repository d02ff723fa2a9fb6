"""Paths through a scene, as flat arrays. The tracer writes them, and the physics reads them."""

from typing import NamedTuple

import numpy as np

from raymap.arrays import BoolArray, IntArray, Records
from raymap.compiled import record
from raymap.compiled.vectors import VEC

REFLECTION, TRANSMISSION, DIFFRACTION, KNIFE_EDGE, SCATTERING, FACADE, SCATTERED_THROUGH = range(7)
LETTERS = "RTDDSTS"
"""How each kind of hit is written."""

HIT = record(point=VEC, part="i4", kind="i4")
"""`part` is the facet that is met, the edge for a diffraction, or the scatterer.

A FACADE is the last hit on the way into a building without a plan. A model stands for it, so it has no part.
"""

PATH = record(departure=VEC, arrival=VEC, length_m="f8", receiver="i4", first_hit="i4", end_hit="i4")
"""Both directions are those of travel. The hits run from the transmitter on."""


class Paths(NamedTuple):
    paths: Records
    hits: Records


def are_turns(kinds: IntArray) -> BoolArray:
    """Which hits change a path's direction."""
    return np.asarray((kinds != TRANSMISSION) & (kinds != FACADE))


def hit_slots(paths: Records) -> tuple[IntArray, IntArray]:
    """For the hits of these paths in order: whose each is, and where it is stored."""
    counts = paths["end_hit"] - paths["first_hit"]
    owner = np.repeat(np.arange(len(paths)), counts)
    return owner, np.arange(len(owner)) + (paths["first_hit"] - (np.cumsum(counts) - counts))[owner]


def take_paths(found: Paths, indices: IntArray) -> Paths:
    """Some paths, with hits of their own."""
    paths = found.paths[indices]
    hits = found.hits[hit_slots(paths)[1]]
    counts = paths["end_hit"] - paths["first_hit"]
    paths["end_hit"] = np.cumsum(counts)
    paths["first_hit"] = paths["end_hit"] - counts
    return Paths(paths, hits)
