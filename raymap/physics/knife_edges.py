"""The loss over several edges in a row: Deygout's main edge, and the main edge on each side of it (ITU-R P.526)."""

import math

from raymap.arrays import Records
from raymap.compiled import helper, inlined
from raymap.compiled.vectors import Vec, norm, sub, vec
from raymap.scene.paths import KNIFE_EDGE

_FADE_IN = 0.3
"""A side edge's loss sets in over this range of the Fresnel parameter, so that it does not appear as a 6 dB step."""


@inlined
def _single_edge_db(fresnel: float) -> float:
    return 6.9 + 20.0 * math.log10(math.sqrt((fresnel - 0.1) ** 2 + 1.0) + fresnel - 0.1)


@helper
def _main_edge(hits: Records, start: Vec, end: Vec, wavelength_m: float) -> tuple[int, float]:
    """The edge that lengthens the way between two points the most, and its Fresnel parameter."""
    main, longest_m = 0, 0.0
    for index in range(len(hits)):
        point = vec(hits[index].point)
        excess_m = norm(sub(point, start)) + norm(sub(end, point)) - norm(sub(end, start))
        if hits[index].kind == KNIFE_EDGE and excess_m > longest_m:
            main, longest_m = index, excess_m
    return main, 2.0 * math.sqrt(longest_m / wavelength_m)


@helper
def knife_edges_db(hits: Records, start: Vec, end: Vec, wavelength_m: float) -> float:
    main, fresnel = _main_edge(hits, start, end, wavelength_m)
    loss_db, peak = _single_edge_db(fresnel), vec(hits[main].point)
    before = _main_edge(hits[:main], start, peak, wavelength_m)[1]
    after = _main_edge(hits[main + 1 :], peak, end, wavelength_m)[1]
    for side in (before, after):
        loss_db += _single_edge_db(side) * (1.0 - math.exp(-side / _FADE_IN))
    return loss_db
