"""A particle's Jones matrix: the field that it carries for a vertical and for a horizontal transmitter."""

import math
from typing import Any, NamedTuple

from raymap.compiled import inlined
from raymap.compiled.vectors import Vec
from raymap.physics.coefficients import power

JONES = ("c8", 4)
"""The type of its field in a record."""


class Jones(NamedTuple):
    """`hv` is the field along the azimuth vector, of what was sent along the zenith vector.

    At a surface, TM takes the place of the first row and TE that of the second.
    """

    vv: complex
    vh: complex
    hv: complex
    hh: complex


@inlined
def jones_of(array: Any) -> Jones:
    return Jones(complex(array[0]), complex(array[1]), complex(array[2]), complex(array[3]))


@inlined
def store_jones(array: Any, jones: Jones) -> None:
    array[0], array[1], array[2], array[3] = jones


@inlined
def row_powers(jones: Jones) -> tuple[float, float]:
    """The mean over both transmitters. The two add up to 1 for a matrix that is `normalised`."""
    return 0.5 * (power(jones.vv) + power(jones.vh)), 0.5 * (power(jones.hv) + power(jones.hh))


@inlined
def _blend(one: complex, one_share: float, other: complex, other_share: float) -> complex:
    return complex(
        one.real * one_share + other.real * other_share, one.imag * one_share + other.imag * other_share
    )


@inlined
def _rotated(jones: Jones, cosine: float, sine: float) -> Jones:
    return Jones(
        _blend(jones.vv, cosine, jones.hv, sine),
        _blend(jones.vh, cosine, jones.hh, sine),
        _blend(jones.hv, cosine, jones.vv, -sine),
        _blend(jones.hh, cosine, jones.vh, -sine),
    )


@inlined
def normalised(jones: Jones) -> Jones:
    first, second = row_powers(jones)
    return _rotated(jones, 1.0 / math.sqrt(first + second + 1e-300), 0.0)


@inlined
def with_rows_scaled(jones: Jones, first: complex, second: complex) -> Jones:
    return Jones(jones.vv * first, jones.vh * first, jones.hv * second, jones.hh * second)


@inlined
def _plane_of_incidence(direction: Vec, normal: Vec) -> tuple[float, float]:
    """The cosine and sine of its angle from the zenith vector."""
    x, y, z = direction
    along_zenith = z * (x * normal[0] + y * normal[1]) - (x * x + y * y) * normal[2]
    along_azimuth = x * normal[1] - y * normal[0]
    size = math.sqrt(along_zenith**2 + along_azimuth**2)
    return (along_zenith / size, along_azimuth / size) if size > 1e-12 else (1.0, 0.0)


@inlined
def to_surface(jones: Jones, direction: Vec, normal: Vec) -> Jones:
    cosine, sine = _plane_of_incidence(direction, normal)
    return _rotated(jones, cosine, sine)


@inlined
def tm_share(jones: Jones, direction: Vec, normal: Vec) -> float:
    """Of the power of a normalised matrix."""
    return min(row_powers(to_surface(jones, direction, normal))[0], 1.0)


@inlined
def from_surface(jones: Jones, direction: Vec, normal: Vec) -> Jones:
    cosine, sine = _plane_of_incidence(direction, normal)
    return _rotated(jones, cosine, -sine)


@inlined
def depolarised(jones: Jones, cross_share: float, draw: float) -> Jones:
    """With a share of each row's power moved to the other, and the rows out of phase by a quarter turn or two."""
    phase = (1.0 + 0j, 1j, -1.0 + 0j, -1j)[int(4.0 * draw)]
    return _rotated(
        with_rows_scaled(jones, 1.0 + 0j, phase), math.sqrt(1.0 - cross_share), math.sqrt(cross_share)
    )
