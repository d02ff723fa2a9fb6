"""Reflection and transmission of a polarised field at one sheet. The time convention is exp(+j omega t)."""

import cmath
import math
from typing import Any

from raymap.arrays import FloatArray, Records
from raymap.compiled import helper, inlined, kernel, record
from raymap.compiled.vectors import Vec, across, cross, dot, mirrored, unit
from raymap.units import NEPERS_PER_DB

OPTICS = record(
    permittivity="c16",
    thickness_rad="f8",
    loss_db="f8",
    most_through="f8",
    reflection_scale="f8",
    slab_scale="f8",
    is_slab="?",
    is_opaque="?",
)
"""One finish in one band. `most_through` is the share of power that the table lets through head on.

The scales are what calibration does to the amplitude of a reflection, and of a way through a slab.
"""

GRAZING_LOSS_DB = 20.0

Field = tuple[complex, complex, complex]
Pair = tuple[complex, complex]
"""Coefficients for the field across the plane of incidence (TE) and in it (TM)."""


@inlined
def power(value: complex) -> float:
    return value.real**2 + value.imag**2


@inlined
def _times(value: complex, factor: float) -> complex:
    return complex(value.real * factor, value.imag * factor)


@inlined
def _over(top: complex, bottom: complex) -> complex:
    return _times(top * bottom.conjugate(), 1.0 / max(power(bottom), 1e-300))


@inlined
def component(field: Field, axis: Vec) -> complex:
    return _times(field[0], axis[0]) + _times(field[1], axis[1]) + _times(field[2], axis[2])


@inlined
def composed(one: complex, one_axis: Vec, other: complex, other_axis: Vec) -> Field:
    return (
        _times(one, one_axis[0]) + _times(other, other_axis[0]),
        _times(one, one_axis[1]) + _times(other, other_axis[1]),
        _times(one, one_axis[2]) + _times(other, other_axis[2]),
    )


@inlined
def table_loss_at(optics: Any, cosine: float) -> float:
    return optics.loss_db + GRAZING_LOSS_DB * (1.0 - cosine) ** 2


@inlined
def _interface(optics: Any, cosine: float) -> tuple[Pair, complex]:
    """Fresnel's reflection from a half-space, and sqrt(permittivity - sin^2)."""
    square = optics.permittivity + (cosine**2 - 1.0)
    real = math.sqrt(0.5 * (math.sqrt(power(square)) + square.real) + 1e-300)
    root, tilted = complex(real, 0.5 * square.imag / real), _times(optics.permittivity, cosine)
    return (_over(cosine - root, cosine + root), _over(tilted - root, tilted + root)), root


@inlined
def grazing_impedances(optics: Any) -> tuple[float, float]:
    """For TE and TM, the sine of the grazing angle below which a face reflects with -1."""
    te = math.sqrt(abs(optics.permittivity - 1.0))
    return te, te / abs(optics.permittivity)


@helper
def slab(optics: Any, cosine: float) -> tuple[Pair, Pair]:
    """Reflection and transmission of a slab, with all its inner echoes. ITU-R P.2040, section 2.2.2.2."""
    (te, tm), root = _interface(optics, cosine)
    once = cmath.rect(math.exp(optics.thickness_rad * root.imag), -optics.thickness_rad * root.real)
    twice = once * once
    te_echoes, tm_echoes = _over(1.0 + 0j, 1.0 - te * te * twice), _over(1.0 + 0j, 1.0 - tm * tm * twice)
    reflection = te * (1.0 - twice) * te_echoes, tm * (1.0 - twice) * tm_echoes
    return reflection, ((1.0 - te * te) * once * te_echoes, (1.0 - tm * tm) * once * tm_echoes)


@inlined
def _scaled(optics: Any, back: complex, through: complex) -> Pair:
    back, through = _times(back, optics.reflection_scale), _times(through, optics.slab_scale)
    share = 1.0 / math.sqrt(max(power(back) + power(through), 1.0))
    return _times(back, share), _times(through, share)


@helper
def _calibrated_slab(optics: Any, cosine: float) -> tuple[Pair, Pair]:
    back, through = slab(optics, cosine)
    te, tm = _scaled(optics, back[0], through[0]), _scaled(optics, back[1], through[1])
    return (te[0], tm[0]), (te[1], tm[1])


@inlined
def reflection(optics: Any, cosine: float) -> Pair:
    if optics.is_slab:
        return _calibrated_slab(optics, cosine)[0]
    te, tm = _interface(optics, cosine)[0]
    te, tm = _times(te, optics.reflection_scale), _times(tm, optics.reflection_scale)
    if max(power(te), power(tm)) + optics.most_through <= 1.0:
        return te, tm
    # The table wins, and reflection gives way.
    left = 1.0 - math.exp(-2.0 * NEPERS_PER_DB * table_loss_at(optics, cosine))
    return _times(te, math.sqrt(left / max(power(te), left, 1e-300))), _times(
        tm, math.sqrt(left / max(power(tm), left, 1e-300))
    )


@inlined
def transmission(optics: Any, cosine: float) -> Pair:
    if optics.is_opaque:
        return 0j, 0j
    if optics.is_slab:
        return _calibrated_slab(optics, cosine)[1]
    kept = complex(math.exp(-NEPERS_PER_DB * table_loss_at(optics, cosine)))
    return kept, kept


@inlined
def _applied(field: Field, pair: Pair, incoming: Vec, outgoing: Vec, normal: Vec) -> Field:
    sideways = cross(incoming, normal)
    # Head on, any direction across the ray will do.
    sideways = across(incoming) if dot(sideways, sideways) < 1e-20 else unit(sideways)
    te, tm = pair[0] * component(field, sideways), pair[1] * component(field, cross(sideways, incoming))
    return composed(te, sideways, tm, cross(sideways, outgoing))


@helper
def reflected(field: Field, direction: Vec, normal: Vec, optics: Any) -> Field:
    pair = reflection(optics, abs(dot(direction, normal)))
    return _applied(field, pair, direction, mirrored(direction, normal), normal)


@helper
def transmitted(field: Field, direction: Vec, normal: Vec, optics: Any) -> Field:
    return _applied(field, transmission(optics, abs(dot(direction, normal))), direction, direction, normal)


@kernel
def tabulate(optics: Records, cosines: FloatArray, found: Any) -> None:
    """Fill `found` (finish, cosine, 4) with reflection TE and TM, then transmission TE and TM."""
    for finish in range(len(optics)):
        for index in range(len(cosines)):
            row = found[finish, index]
            row[0], row[1] = reflection(optics[finish], cosines[index])
            row[2], row[3] = transmission(optics[finish], cosines[index])
