"""The power in a box or a tunnel, summed over its lattice of images. It shares no code with raymap."""

import itertools

import numpy as np

C = 299_792_458.0


def units(vectors):
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def upright(directions):
    """The unit vectors of vertically polarised fields."""
    return units(directions * directions[:, 2:] - (0, 0, 1))


def dots(one, other):
    return (one * other).sum(axis=1, keepdims=True)


def image_power(size_m, tx, rx, frequency_hz, permittivity, orders, db_per_m=0.0):
    """Between vertical antennas, in a box from the origin to `size_m`, with up to `orders` reflections by axis."""
    size_m, tx, rx = (np.array(each, float) for each in (size_m, tx, rx))
    cells = np.array(list(itertools.product(*(range(-most, most + 1) for most in orders))))
    steps = cells * size_m + np.where(cells % 2, size_m - rx, rx) - tx
    length_m = np.linalg.norm(steps, axis=1)
    directions = units(steps)
    fields = upright(directions).astype(complex)
    # Unfolded, a ray is straight, and meets a wall wherever it passes a plane of the lattice.
    planes = [
        (axis, wall * size_m[axis]) for axis in range(3) for wall in range(-orders[axis], orders[axis] + 1)
    ]
    when = np.column_stack([(at_m - tx[axis]) / steps[:, axis] for axis, at_m in planes])
    when[(when <= 0) | (when > 1)] = np.inf
    for plane in np.argsort(when, axis=1).T:
        own = np.isfinite(when[np.arange(len(when)), plane])
        normal = np.eye(3)[np.array(planes)[plane[own], 0].astype(int)]
        coming = directions[own]
        going = coming * (1 - 2 * normal)
        cosine = np.abs(dots(coming, normal))
        root = np.sqrt(permittivity - 1 + cosine**2)
        across = units(np.cross(coming, normal))
        te = (cosine - root) / (cosine + root) * dots(fields[own], across)
        tm = (permittivity * cosine - root) / (permittivity * cosine + root)
        fields[own] = te * across + tm * dots(fields[own], np.cross(across, coming)) * np.cross(across, going)
        directions[own] = going
    spreading = (C / frequency_hz / (4 * np.pi * length_m)) ** 2 * 10 ** (-db_per_m * length_m / 10)
    return (np.abs(dots(fields, upright(directions))[:, 0]) ** 2 * spreading).sum()
