"""Upright metal bodies, and the field of a line source beside them by methods that know nothing of rays.

A field is the whole field over that in free space, for points (n, 2).
"""

import numpy as np
import shapely
from scenes import C
from scipy import special

from raymap import Column, Site


def _apart_m(one, other):
    return np.abs((np.reshape(one, (-1, 2)) @ (1, 1j))[:, None] - np.reshape(other, (-1, 2)) @ (1, 1j))


def beside_prism(corners, tx, rx, frequency_hz, cells_per_wavelength=14):
    """The method of moments, with the electric field upright. Harrington (1968), chapter 3."""
    k = 2 * np.pi * frequency_hz / C
    middles, widths_m = [], []
    for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        side_m = np.linalg.norm(np.subtract(end, start))
        count = max(round(cells_per_wavelength * side_m * frequency_hz / C), 3)
        middles.append(np.linspace(start, end, 2 * count + 1)[1::2])
        widths_m += [side_m / count] * count
    middles = np.concatenate(middles)
    phase_rad = k * (
        _apart_m(middles, middles) + np.diag(widths_m) / (2 * np.e)
    )  # Its own cell's mean logarithm.
    currents = np.linalg.solve(
        special.j0(phase_rad) - 1j * special.y0(phase_rad), special.hankel2(0, k * _apart_m(middles, tx))
    )
    scattered = special.hankel2(0, k * _apart_m(rx, middles)) @ currents
    return (1 - scattered / special.hankel2(0, k * _apart_m(rx, tx)))[:, 0]


def beside_cylinder(radius_m, tx, rx, frequency_hz, *, is_hard=False):
    """The series of cylindrical waves round the origin. With `is_hard`, the magnetic field is upright."""
    k = 2 * np.pi * frequency_hz / C
    size = k * radius_m
    order = np.arange(size + 12 * size ** (1 / 3) + 8)[:, None]
    source, points = np.dot(tx, (1, 1j)), np.reshape(rx, (-1, 2)) @ (1, 1j)
    regular, outgoing = (special.jvp, special.h2vp) if is_hard else (special.jv, special.hankel2)
    weights = (
        (2 - (order == 0))
        * regular(order, size)
        / outgoing(order, size)
        * special.hankel2(order, k * abs(source))
    )
    waves = special.hankel2(order, k * np.abs(points)) * np.cos(order * np.angle(points / source))
    return 1 - (weights * waves).sum(axis=0) / special.hankel2(0, k * np.abs(points - source))


def as_points(numbers):
    return np.column_stack([numbers.real, numbers.imag])


def box(length_m, width_m, turned_deg=0.0):
    corners = length_m * np.array([1, -1, -1, 1]) + 1j * width_m * np.array([1, 1, -1, -1])
    return as_points(corners / 2 * np.exp(1j * np.radians(turned_deg)))


def regular(radius_m, sides):
    return as_points(radius_m * np.exp(1j * (0.1 + 2 * np.pi * np.arange(sides) / sides)))


def prism(corners, material="metal"):
    return Site().add(Column(shapely.Polygon(corners), material, base_m=-200, height_m=400))


def walk(x_m, first_m, last_m, count=101):
    return np.column_stack([np.full(count, x_m), np.linspace(first_m, last_m, count)])


def loss_db(field):
    return -20 * np.log10(np.abs(field))
