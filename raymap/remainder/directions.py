"""Which directions are worth the most particles: the nearly level ones, which stay among the receivers for long."""

import math
from typing import NamedTuple

from raymap.compiled import inlined
from raymap.compiled.vectors import Vec
from raymap.remainder.resolution import Resolution, from_map_axes

_SKYWARD_WORTH = 0.1
_DESCENT_M = 200.0
"""From above the streets, a particle must slope enough to come down within about this distance."""


class Horizon(NamedTuple):
    """At one height."""

    width: float
    """The sine of the elevation within which directions count as level."""
    span: float
    """ln(1 + 1 / width)"""
    upward_worth: float


@inlined
def horizon_at(resolution: Resolution, z_m: float) -> Horizon:
    above_m = max(z_m - resolution.streets[1][2], 0.0)
    width = resolution.horizon + above_m / _DESCENT_M
    return Horizon(width, math.log(1.0 + 1.0 / width), _SKYWARD_WORTH if above_m > 0.0 else 1.0)


@inlined
def worth(horizon: Horizon, rise: float) -> float:
    """How much a particle's power matters, by the z of its direction."""
    return (horizon.upward_worth if rise > 0.0 else 1.0) * horizon.width / (abs(rise) + horizon.width)


@inlined
def mean_worth(horizon: Horizon) -> float:
    """Over the directions that do not point up."""
    return horizon.width * horizon.span


@inlined
def crowding(horizon: Horizon, rise: float) -> float:
    """How densely `drawn_direction` samples directions with this z, against an even spread."""
    return 1.0 / ((abs(rise) + horizon.width) * horizon.span)


@inlined
def direction_at(resolution: Resolution, rise: float, turn: float) -> Vec:
    level = math.sqrt(max(1.0 - rise * rise, 1e-12))
    azimuth_rad = 2.0 * math.pi * turn
    return from_map_axes(resolution, (level * math.cos(azimuth_rad), level * math.sin(azimuth_rad), rise))


@inlined
def drawn_direction(resolution: Resolution, horizon: Horizon, height: float, turn: float) -> Vec:
    """From two numbers between 0 and 1."""
    signed = 2.0 * height - 1.0
    rise = horizon.width * (math.exp(abs(signed) * horizon.span) - 1.0)
    return direction_at(resolution, math.copysign(rise, signed), turn)
