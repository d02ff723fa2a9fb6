"""Reflection from a panel that is narrower than its Fresnel zone, by physical optics.

Along each of the panel's two axes the reflection is weighted by a Fresnel integral. That holds the rays off the two
edges as well, so those give way for as long as the reflection is there.
"""

import math
from typing import NamedTuple

from raymap.compiled import helper, inlined
from raymap.compiled.vectors import Vec, along, dot, norm, sub, unit, vec
from raymap.physics.band import Band
from raymap.physics.fresnel import past_edge
from raymap.scene.shapes import Panel

_SMALL, _LARGE = 0.8, 1.2
"""A panel's width, in units of sqrt(wavelength s s' / (s + s')). Between them the two methods are blended."""


class Sight(NamedTuple):
    """A point of a panel, and the two ends of the path as they seem from there."""

    point: Vec
    source: Vec
    target: Vec


@inlined
def has_ends(panel: Panel) -> bool:
    return bool(min(panel.high_m[0], panel.high_m[1]) < math.inf)


@helper
def _smallness(panel: Panel, axis: int, sight: Sight, wavelength_m: float) -> float:
    before = sub(sight.point, sight.source)
    after = sub(sight.target, sight.point)
    direction = vec(panel.axes[axis])
    cosine = 0.5 * (abs(dot(unit(before), direction)) + abs(dot(unit(after), direction)))
    zone_m2 = wavelength_m * norm(before) * norm(after) / (norm(before) + norm(after))
    width = (panel.high_m[axis] - panel.low_m[axis]) * math.sqrt(max(1.0 - cosine**2, 1e-30) / zone_m2)
    return min(max((_LARGE - width) / (_LARGE - _SMALL), 0.0), 1.0)


@helper
def _slit(panel: Panel, axis: int, sight: Sight, band: Band) -> tuple[float, complex]:
    """The share for which the panel is endless along an axis, and the field that the rest gives."""
    small = _smallness(panel, axis, sight, band.wavelength_m)
    if small == 0.0:
        return 1.0, 0j
    direction = vec(panel.axes[axis])
    length_m = norm(sub(sight.point, sight.source)) + norm(sub(sight.target, sight.point))
    field = 0j
    for end_m, sign in ((panel.low_m[axis], 1.0), (panel.high_m[axis], -1.0)):
        aside_m = end_m - dot(sight.point, direction)
        end = along(sight.point, direction, aside_m)
        lag_m = max(norm(sub(end, sight.source)) + norm(sub(sight.target, end)) - length_m, 0.0)
        lag = math.copysign(math.sqrt(2.0 * math.pi * lag_m / band.wavelength_m), aside_m)
        field += sign * past_edge(band.transition, lag)
    return 1.0 - small, small * panel.fill * field


@helper
def mirror_factor(panel: Panel, sight: Sight, band: Band) -> complex:
    """Against an endless plane."""
    factor = 1.0 + 0j
    for axis in range(2):
        endless, rest = _slit(panel, axis, sight, band)
        factor *= endless + rest
    return factor / max(abs(factor), 1.0)


@helper
def rim_factors(
    panel: Panel, facet_normal: Vec, edge_direction: Vec, sight: Sight, band: Band
) -> tuple[float, complex]:
    """For the part of an edge's ray that heals the reflection: as `_slit` along the edge, less what gives way."""
    lengthwise = int(abs(dot(edge_direction, vec(panel.axes[1]))) > math.sqrt(0.5))
    endless, rest = _slit(panel, lengthwise, sight, band)
    source_m = dot(sub(sight.source, sight.point), facet_normal)
    target_m = dot(sub(sight.target, sight.point), facet_normal)
    if source_m * target_m <= 0.0:
        return endless, rest
    image = along(sight.target, facet_normal, -2.0 * target_m)
    point = along(sight.source, sub(image, sight.source), source_m / (source_m + target_m))
    axis = 1 - lengthwise
    if not panel.low_m[axis] < dot(point, vec(panel.axes[axis])) < panel.high_m[axis]:
        return endless, rest
    left = 1.0 - _smallness(panel, axis, Sight(point, sight.source, sight.target), band.wavelength_m)
    return left * endless, left * rest
