"""From the points that a user gives to `Points`."""

import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from raymap import checks
from raymap.errors import InputError
from raymap.formats.radio.point_table import read_points
from raymap.site import Site, Transmitter
from raymap.site.points import Points


def as_points(given: Any, role: str) -> Points:
    """From a file of points, one point or a list of them. `role` is "tx" or "rx"."""
    if isinstance(given, Points):
        return given
    if isinstance(given, str | os.PathLike):
        given = read_points(given, role)
        return given._replace(positions=as_points(given.positions, role).positions)
    if hasattr(given, "columns") and {"x", "y", "z"} <= set(given.columns):
        given = given[["x", "y", "z"]]
    try:
        positions = np.array(given, dtype=np.float64, ndmin=2, order="C")
    except (TypeError, ValueError):
        positions = np.empty(0)
    if positions.shape[1:] != (3,) or len(positions) == 0:
        raise InputError(
            f"{role} must be a point (x, y, z), a list of them, or a file with the columns x, y and z."
        )
    is_sound = (np.abs(positions) <= checks.LARGEST_COORDINATE_M).all(axis=1)
    if not is_sound.all():
        index = is_sound.argmin()
        checks.space_point(positions[index], f"{role} {index}")
    return Points(positions)


def as_transmitters(given: Any) -> Points:
    """As `as_points`, and also from `Transmitter`s or a mapping of names to points."""
    if isinstance(given, Mapping):
        given = [Transmitter(name, position) for name, position in given.items()]
    if isinstance(given, Transmitter):
        given = [given]
    if not (
        isinstance(given, list | tuple) and given and all(isinstance(each, Transmitter) for each in given)
    ):
        return as_points(given, "tx")
    Site().add(*given)  # Refuses a name that is used twice.
    powers_dbm = [math.nan if each.power_dbm is None else each.power_dbm for each in given]
    return Points(
        np.array([each.position for each in given]), [each.name for each in given], np.array(powers_dbm)
    )
