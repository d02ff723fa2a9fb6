"""The loss over several edges in a row, by Bullington's construction (ITU-R P.526, section 4.5.1)."""

import math
from typing import Any

from raymap.compiled import helper
from raymap.compiled.vectors import Vec, along, cross, dot, norm, sub, vec


@helper
def knife_edges_db(path: Any, start: Vec, end: Vec, wavelength_m: float) -> float:
    """The loss of a taut string, on top of free space along the direct line."""
    direct, departure, arrival = sub(end, start), vec(path.departure), vec(path.arrival)
    # One edge, where the first and the last leg would meet, stands for them all.
    turn = cross(departure, arrival)
    summit = along(start, departure, dot(cross(direct, arrival), turn) / max(dot(turn, turn), 1e-30))
    excess_m = norm(sub(summit, start)) + norm(sub(end, summit)) - norm(direct)
    fresnel = 2.0 * math.sqrt(max(excess_m, 0.0) / wavelength_m)
    loss_db = 6.9 + 20.0 * math.log10(math.sqrt((fresnel - 0.1) ** 2 + 1.0) + fresnel - 0.1)
    return loss_db + (1.0 - math.exp(-loss_db / 6.0)) * (10.0 + 0.02 * norm(direct) / 1000.0)
