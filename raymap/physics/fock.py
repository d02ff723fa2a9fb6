"""Pekeris's function, which gives the field near the shadow boundary of a smooth convex surface."""

import functools
import math

import numpy as np

from raymap.arrays import ComplexArray
from raymap.compiled import helper

FIRST_XI, LAST_XI = -3.0, 9.0
"""Further into the light it is a plain reflection, and further into the shadow nothing is left."""

_STEPS_PER_XI = 24
_SOFTNESS_STEPS = 16
_NODES, _LONGEST = 96, 9.0


@functools.cache
def fock_table() -> ComplexArray:
    """(softness, xi). The softness is |q| / (1 + |q|): 0 for a hard surface, and 1 for a soft one."""
    from scipy.special import airy, roots_legendre

    xi = FIRST_XI + np.arange((LAST_XI - FIRST_XI) * _STEPS_PER_XI + 2) / _STEPS_PER_XI
    softness = np.minimum(np.arange(_SOFTNESS_STEPS + 2) / _SOFTNESS_STEPS, 1.0)[:, None]
    nodes, weights = roots_legendre(_NODES)
    along = (nodes + 1) * _LONGEST / 2
    third = np.exp(2j * np.pi / 3)

    def on_surface(turn: complex, tau: ComplexArray) -> ComplexArray:
        """What the boundary condition makes of Ai(turn tau)."""
        value, slope, _, _ = airy(turn * tau)
        return np.asarray((1 - softness) * turn * slope + 1j * softness * value)

    # The half of the integral to the left is turned by 60 degrees, to where it falls off.
    total = np.zeros((len(softness), len(xi)), complex)
    for turn in (1.0 + 0j, third):
        tau = along / turn
        ratio = on_surface(turn, tau) / on_surface(1 / third, tau)
        total += (ratio * weights * _LONGEST / 2) @ np.exp(-1j * np.outer(tau, xi))
    return total * np.exp(1j * np.pi / 6) / (2 * math.sqrt(math.pi))


@helper
def pekeris(table: ComplexArray, xi: float, impedance: float) -> complex:
    """p(xi) for q = -j `impedance`, without its pole."""
    column = (min(max(xi, FIRST_XI), LAST_XI) - FIRST_XI) * _STEPS_PER_XI
    row = _SOFTNESS_STEPS * impedance / (1.0 + impedance)
    left = int(column)
    top = int(row)
    harder = table[top, left] + (table[top, left + 1] - table[top, left]) * (column - left)
    softer = table[top + 1, left] + (table[top + 1, left + 1] - table[top + 1, left]) * (column - left)
    return harder + (softer - harder) * (row - top)
