"""Reflection from a convex cylinder and creeping round it, by the uniform theory of Pathak (1979)."""

import cmath
import math
from typing import Any, NamedTuple

from raymap.compiled import helper, inlined
from raymap.compiled.vectors import Vec, dot, sub, unit
from raymap.physics.band import Band
from raymap.physics.coefficients import Field, grazing_impedances, reflected
from raymap.physics.fock import FIRST_XI, LAST_XI, pekeris
from raymap.physics.fresnel import EIGHTH_TURN, transition
from raymap.physics.utd import joined, split

_BLENDED_XI = 1.5
"""Over this much of the lit side, the cylinder's own reflection gives way to Fresnel's."""


class Sweep(NamedTuple):
    """One ray's way off or round a curve."""

    incoming: Vec
    outgoing: Vec
    axis: Vec
    radius_m: float
    bend_rad: float
    """About the axis. It is negative for a reflection."""
    distance_m: float
    """The lengths before and after the curve, times each other and over the whole."""


@helper
def off_curve(field: Field, sweep: Sweep, optics: Any, band: Band) -> Field:
    """The field after the curve, to be spread as if the path were straight."""
    wavenumber = 2.0 * math.pi / band.wavelength_m
    sine = math.sqrt(max(1.0 - dot(sweep.incoming, sweep.axis) ** 2, 1e-30))
    size = (0.5 * wavenumber * sweep.radius_m * sine) ** (1.0 / 3.0)
    reach_m = max(sweep.distance_m * sine, 1e-30)
    angle = sweep.bend_rad if sweep.bend_rad > 0.0 else 2.0 * math.sin(0.5 * sweep.bend_rad)
    xi = size * angle
    edge = 0.5 * transition(band.transition, abs(angle) * math.sqrt(0.5 * wavenumber * reach_m * sine))
    # The theory does not hold for a device in the boundary layer, which is taken to be at its top.
    layer_m = max(reach_m, 0.5 * sweep.radius_m / size)
    surface = size * math.sqrt(2.0 / (wavenumber * layer_m * sine)) * EIGHTH_TURN.conjugate()
    factor = 1.0 + 0j
    plain = 0.0
    if xi < 0.0:
        edge = -edge
        plain = min(max((FIRST_XI + _BLENDED_XI - xi) / _BLENDED_XI, 0.0), 1.0)
        factor = cmath.rect(
            (1.0 - plain) / math.sqrt(1.0 - 0.25 * sweep.radius_m * angle / reach_m), -(xi**3) / 12.0
        )
        plain /= math.sqrt(1.0 - 4.0 * reach_m / (sweep.radius_m * angle))
    elif xi > LAST_XI:
        factor = 0j
    te, tm = grazing_impedances(optics)
    pair = split(field, sweep.axis, sweep.incoming)
    along_axis = pair[0] * factor * (edge - surface * pekeris(band.fock, xi, size * te))
    around = pair[1] * factor * (edge - surface * pekeris(band.fock, xi, size * tm))
    own = joined((along_axis, around), sweep.axis, sweep.outgoing)
    if plain == 0.0:
        return own
    mirror = reflected(field, sweep.incoming, unit(sub(sweep.outgoing, sweep.incoming)), optics)
    return own[0] + plain * mirror[0], own[1] + plain * mirror[1], own[2] + plain * mirror[2]


@inlined
def bend_about(axis: Vec, incoming: Vec, outgoing: Vec) -> float:
    """The angle between two rays, as seen along an axis."""
    lengthwise = dot(incoming, axis) * dot(outgoing, axis)
    step = sub(outgoing, incoming)
    chord = math.sqrt(max(dot(step, step) - dot(step, axis) ** 2, 0.0) / max(1.0 - lengthwise, 1e-30))
    return 2.0 * math.asin(min(0.5 * chord, 1.0))
