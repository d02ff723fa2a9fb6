"""Where on a lit edge a path to a point, or to any point of a ball, must turn, and how strong it can be."""

import math
from typing import NamedTuple

import numpy as np

from raymap.compiled import inlined
from raymap.compiled.vectors import Vec, dot, sub, vec
from raymap.scene.edges import Edge
from raymap.tracing.budget import Budget
from raymap.tracing.lit_edges import LitEdge

_ANGLE_ERROR_RAD = 1e-4


class KellerBounds(NamedTuple):
    low_m: float
    high_m: float
    """The stretch in which the path turns. It is empty, with the ends the wrong way round, if there is no path."""
    along_face_m: float
    off_face_m: float
    off_m: float
    """The least distance from the edge's line."""
    length_m: float
    """The least length of the whole path."""
    spread_rad: float
    """How far the angle about the edge can be from that of the ball's centre. From 2 up, it can be any."""


class _Wedge(NamedTuple):
    start: Vec
    direction: Vec
    along_face: Vec
    off_face: Vec
    opening_rad: float
    is_seam: bool
    last_face: tuple[float, float]
    """The cosine and sine of the opening."""


class Stretch(NamedTuple):
    low_m: float
    high_m: float
    source_along_m: float
    source_off_m: float
    source_angle_rad: float


@inlined
def wedge_of(edge: Edge) -> _Wedge:
    """A copy in registers of what the functions here read, for a loop over lanes."""
    axes = vec(edge.direction), vec(edge.along_face), vec(edge.off_face)
    last_face = math.cos(edge.opening_rad), math.sin(edge.opening_rad)
    return _Wedge(vec(edge.start), axes[0], axes[1], axes[2], edge.opening_rad, edge.is_seam, last_face)


@inlined
def stretch_of(lit: LitEdge) -> Stretch:
    return Stretch(lit.low_m, lit.high_m, lit.source_along_m, lit.source_off_m, lit.source_angle_rad)


@inlined
def keller_bounds(edge: Edge, lit: LitEdge, centre: Vec, radius_m: float) -> KellerBounds:
    offset = sub(centre, vec(edge.start))
    along_face_m, off_face_m = dot(offset, vec(edge.along_face)), dot(offset, vec(edge.off_face))
    off_m = math.sqrt(along_face_m**2 + off_face_m**2)
    rise_m = dot(offset, vec(edge.direction)) - lit.source_along_m
    # Unrolled about the edge, the path is a straight line.
    least_m = max(off_m - radius_m, 1e-30)
    most_share = lit.source_off_m / (lit.source_off_m + least_m)
    least_share = lit.source_off_m / (lit.source_off_m + off_m + radius_m)
    low_m = lit.source_along_m + min((rise_m - radius_m) * most_share, (rise_m - radius_m) * least_share)
    high_m = lit.source_along_m + max((rise_m + radius_m) * most_share, (rise_m + radius_m) * least_share)
    length_m = max(math.sqrt((lit.source_off_m + off_m) ** 2 + rise_m**2) - radius_m, 1e-30)
    return KellerBounds(
        max(low_m, lit.low_m),
        min(high_m, lit.high_m),
        along_face_m,
        off_face_m,
        least_m,
        length_m,
        2.0 * radius_m / (least_m + off_m),
    )


@inlined
def is_in_the_open(wedge: _Wedge, keller: KellerBounds) -> bool:
    """Whether the point that was sighted is outside the wedge."""
    past_first = keller.off_face_m >= 0.0
    before_last = keller.along_face_m * wedge.last_face[1] > keller.off_face_m * wedge.last_face[0]
    return (
        wedge.is_seam
        | (past_first & before_last)
        | ((wedge.opening_rad > math.pi) & (past_first | before_last))
    )


@inlined
def _rough_angle(y: float, x: float) -> float:
    """From 0 to a full turn, within _ANGLE_ERROR_RAD. Abramowitz and Stegun, 4.4.47."""
    ratio = min(abs(x), abs(y)) / max(abs(x), abs(y), 1e-300)
    square = ratio * ratio
    angle = ratio * (
        0.999866 + square * (-0.3302995 + square * (0.180141 + square * (-0.085133 + square * 0.0208351)))
    )
    angle = 0.5 * math.pi - angle if abs(y) > abs(x) else angle
    angle = math.pi - angle if x < 0.0 else angle
    return 2.0 * math.pi - angle if y < 0.0 else angle


@inlined
def _cotangent_bound(angle_rad: float, spread_rad: float) -> float:
    nearest = max(abs(angle_rad - math.pi * np.rint(angle_rad * (1.0 / math.pi))) - spread_rad, 1e-12)
    return 1.0 / nearest - nearest * (1.0 / 3.0)


@inlined
def utd_amplitude_bound(budget: Budget, edge: Edge, lit: LitEdge, keller: KellerBounds) -> float:
    """The most amplitude that the diffracted path can have, against free space at 1 m."""
    source_rad, receiver_rad = lit.source_angle_rad, _rough_angle(keller.off_face_m, keller.along_face_m)
    spread_rad = keller.spread_rad + _ANGLE_ERROR_RAD
    bend_rad = abs(abs(receiver_rad - source_rad) - math.pi)
    holds_edge = keller.spread_rad >= 2.0
    is_wanted = holds_edge | (bend_rad - spread_rad <= budget.most_bend_rad)
    if edge.is_seam:
        source_rad, receiver_rad = math.pi - abs(math.pi - source_rad), math.pi - abs(math.pi - receiver_rad)
    elif edge.opening_rad + spread_rad < receiver_rad < 2.0 * math.pi - spread_rad:
        return 0.0
    elif spread_rad > 0.0 and min(receiver_rad, 2.0 * math.pi - receiver_rad) < spread_rad:
        spread_rad = math.inf  # The ball straddles the first face, where the angle jumps.
    rate = 0.5 * math.pi / edge.opening_rad
    total = (receiver_rad + source_rad) * rate
    difference = (receiver_rad - source_rad) * rate
    spread = spread_rad * rate
    bound = _cotangent_bound(math.pi * rate - total, spread) + _cotangent_bound(
        math.pi * rate + total, spread
    )
    if edge.opening_rad > math.pi:
        passing = _cotangent_bound(math.pi * rate - difference, spread) + _cotangent_bound(
            math.pi * rate + difference, spread
        )
        bound += budget.through_contrast * passing
    # The transition function never exceeds 1, and 1 / sqrt(2 pi k) is sqrt(wavelength) / (2 pi).
    spreading = budget.wavelength_m / (lit.source_off_m * keller.off_m * keller.length_m)
    return bound * is_wanted * rate * math.sqrt(spreading) * (0.5 / math.pi)
