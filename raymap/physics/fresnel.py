"""The Fresnel integrals of one knife edge, of a slit, and of two knife edges in a row.

An argument is the root of the phase by which the way round an edge lags the way past it.
"""

import cmath
import functools
import math

import numpy as np

from raymap.arrays import ComplexArray
from raymap.compiled import helper, inlined

EIGHTH_TURN = cmath.rect(1.0, math.pi / 4)

_TABLE_END = 12.0
_STEPS_PER_UNIT = 256
_APART = 4.0
"""From here on, one edge is out of the other's transition zone."""
_LOG_STEP = 0.5
_NODE_RATIO = math.exp(_LOG_STEP)


@functools.cache
def transition_table() -> ComplexArray:
    """The transition function F(u^2), divided by sqrt(pi) u exp(j pi / 4) so that it is 1 on the boundary."""
    from scipy.special import wofz

    return np.asarray(wofz(np.arange(_TABLE_END * _STEPS_PER_UNIT + 2) / _STEPS_PER_UNIT * EIGHTH_TURN**3))


@inlined
def transition(table: ComplexArray, u: float) -> complex:
    """Twice the field of a ray round a knife edge, for u from 0 up."""
    if u < _TABLE_END:
        index = int(u * _STEPS_PER_UNIT)
        return table[index] + (table[index + 1] - table[index]) * (u * _STEPS_PER_UNIT - index)
    inverse = 1.0 / u**2
    return (
        complex(1.0 - 0.75 * inverse**2, 0.5 * inverse)
        * EIGHTH_TURN.conjugate()
        * (1.0 / (math.sqrt(math.pi) * u))
    )


@helper
def past_edge(table: ComplexArray, u: float) -> complex:
    """The whole field past a knife edge, against the straight ray's. The shadow is where u is positive."""
    bent = transition(table, abs(u)) * cmath.rect(0.5, -u * u)
    return bent if u > 0.0 else 1.0 - bent


@helper
def _generalised(x: float, y: float) -> complex:
    """(y / 2 pi) exp(j x^2) times the integral of exp(-j t^2) / (t^2 + y^2) from x on (Clemmow and Senior, 1953).

    It is summed along the line on which the exponential only falls, in even steps of the logarithm.
    """
    size = math.sqrt(x * x + y * y)
    if size < 1e-3:
        return complex(math.atan2(y, x) / (2.0 * math.pi))
    u = 0.01 * min(size, 0.25)
    total = complex(u / ((_NODE_RATIO - 1.0) * size**2))
    while u * (u + math.sqrt(2.0) * x) < 12.0:
        t = x + u * EIGHTH_TURN.conjugate()
        lag = math.sqrt(2.0) * x * u
        total += cmath.rect(u * math.exp(-u * u - lag), -lag) / (t * t + y * y)
        u *= _NODE_RATIO
    return total * EIGHTH_TURN.conjugate() * (_LOG_STEP * y / (2.0 * math.pi))


@helper
def two_edges(table: ComplexArray, a: float, b: float, overlap: float) -> complex:
    """The ray round two knife edges, against a straight one of its length. a and b are each edge's own, from 0 up.

    `overlap` is sqrt(r1 r3 / ((r1 + r2) (r2 + r3))) for the three legs, and negative if the ray bends two ways.
    """
    rest = math.sqrt(max(1.0 - overlap**2, 1e-30))
    if max(a, b) < _APART:
        a += 1e-30
        b += 1e-30
        return _generalised(a, (b + overlap * a) / rest) + _generalised(b, (a + overlap * b) / rest)
    # The first two terms of Vogler's series (1982). The second is the slope's.
    first = 0.5 * transition(table, a)
    second = 0.5 * transition(table, b)
    slope = 0.5 / math.sqrt(math.pi)
    slopes = (slope - EIGHTH_TURN * a * first) * (slope - EIGHTH_TURN * b * second)
    return rest * (first * second + 2.0 * overlap * slopes)
