"""Where an array's elements stand and face, in the antenna's own frame: x is the boresight and z is up."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from raymap.arrays import FloatArray


class Layout(NamedTuple):
    points: FloatArray
    """(element, 3), in spacings."""
    frames: FloatArray
    """(element, 3, 3), or (1, 3, 3) if all face alike. The columns are the element's own axes."""


def rotation(azimuth_deg: ArrayLike, downtilt_deg: ArrayLike = 0.0, roll_deg: ArrayLike = 0.0) -> FloatArray:
    """(..., 3, 3): about z, then the new y, then the new x. TR 38.901, section 7.1.3."""
    from scipy.spatial.transform import Rotation  # Slow to import, and most runs turn nothing.

    angles_deg = np.stack(np.broadcast_arrays(azimuth_deg, downtilt_deg, roll_deg), axis=-1)
    matrices = Rotation.from_euler("ZYX", angles_deg.reshape(-1, 3), degrees=True).as_matrix()
    return np.asarray(matrices.reshape(*angles_deg.shape, 3))


def direction_of(azimuth_deg: ArrayLike, zenith_deg: ArrayLike) -> FloatArray:
    azimuth, zenith = np.radians(np.broadcast_arrays(azimuth_deg, zenith_deg))
    return np.stack(
        [np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth), np.cos(zenith)], axis=-1
    )


def angles_of(directions: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The azimuth and the zenith in degrees."""
    x, y, z = np.moveaxis(directions, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(np.sqrt(x * x + y * y), z))


def loose(points: FloatArray) -> Layout:
    return Layout(points, np.eye(3)[None])


def planar(rows: int, columns: int) -> Layout:
    """Row by row from the bottom, each along y."""
    y, z = np.meshgrid(_centred(columns), _centred(rows))
    return loose(np.column_stack([np.zeros(y.size), y.ravel(), z.ravel()]))


def cylindrical(rows: int, columns: int) -> Layout:
    """Ring by ring from the bottom, facing outwards. Neighbours are one spacing apart."""
    frames = rotation(np.tile(np.arange(columns) * 360 / columns, rows))
    points = frames[:, :, 0] * (0.5 / np.sin(np.pi / columns) if columns > 1 else 0.0)
    points[:, 2] = np.repeat(_centred(rows), columns)
    return Layout(points, frames)


def spherical(count: int) -> Layout:
    """A golden spiral, facing outwards. Each element has a square spacing of the surface."""
    azimuth_deg = np.arange(count) * 180 * (3 - np.sqrt(5))
    frames = rotation(azimuth_deg, -np.degrees(np.arcsin(2 * _centred(count) / count)))
    return Layout(frames[:, :, 0] * np.sqrt(count / (4 * np.pi)), frames)


def _centred(count: int) -> FloatArray:
    return np.arange(count, dtype=float) - (count - 1) / 2
