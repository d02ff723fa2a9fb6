"""Paths through a scene, as flat arrays. The tracer writes them, and the physics reads them."""

from typing import NamedTuple

from raymap.arrays import Records
from raymap.compiled import record
from raymap.compiled.vectors import VEC

REFLECTION, TRANSMISSION, DIFFRACTION, KNIFE_EDGE, SCATTERING = range(5)
LETTERS = "RTDDS"
"""How each kind of hit is written."""

HIT = record(point=VEC, part="i4", kind="i4")
"""`part` is the facet that is met, the edge for a diffraction, or the scatterer."""

PATH = record(departure=VEC, arrival=VEC, length_m="f8", receiver="i4", first_hit="i4", end_hit="i4")
"""Both directions are those of travel. The hits run from the transmitter on."""


class Paths(NamedTuple):
    paths: Records
    hits: Records
