"""What stands on the straight line of each link."""

import numpy as np

from raymap.arrays import FloatArray
from raymap.fitting.trend import StraightLines
from raymap.models.forms import free_space
from raymap.scene.contacts import on_open_side
from raymap.scene.interiors import OUTSIDE, Interiors
from raymap.scene.probes import straight_crossings
from raymap.scene.scene import Scene

_ENTRY_DB = 18.0
"""About the low-loss facade of TR 38.901 and 10 m of rooms. A survey of the streets has no say in that part."""


def straight_lines(
    scene: Scene, interiors: Interiors, tx: FloatArray, rx: FloatArray, frequency_hz: float
) -> StraightLines:
    tx, rx = (on_open_side(interiors, points) for points in (tx, rx))
    is_indoor = interiors.solid_at(rx) != OUTSIDE
    names, material_of = np.unique([finish.material for finish in scene.finishes], return_inverse=True)
    crossings = straight_crossings(scene, tx, rx)
    walls = np.zeros((len(tx), len(names)))
    np.add.at(walls, (crossings.line, material_of[scene.geometry.facets["finish"][crossings.facet]]), 1)
    distance_m = np.maximum(np.linalg.norm(rx - tx, axis=1), 0.01)
    open_db = free_space(distance_m, frequency_hz) + _ENTRY_DB * is_indoor
    return StraightLines(distance_m, open_db, is_indoor, walls, names.tolist())


def squared_elevation_sine(tx: FloatArray, rx: FloatArray) -> FloatArray:
    squares = (rx - tx) ** 2
    return np.asarray(squares[..., 2] / np.maximum(squares.sum(axis=-1), 1e-12))
