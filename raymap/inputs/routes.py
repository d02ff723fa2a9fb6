"""Where a moving device or blocker is at each time, and how it is turned."""

import os
from typing import Any, NamedTuple

import numpy as np

from raymap import checks
from raymap.arrays import FloatArray
from raymap.errors import InputError
from raymap.formats.radio.route_table import read_route
from raymap.inputs.points import as_points
from raymap.physics.layouts import rotation


class Pose(NamedTuple):
    position: FloatArray
    velocity_m_s: FloatArray
    turn: FloatArray | None
    """None if it never turns."""


class Route:
    """Straight stretches between waypoints. Before the first and after the last, it stands still.

    Args:
        points: Waypoints (n, 3), or a table with x, y, z and optionally time and the three angles.
        speed_m_s, times_s: A steady speed from time 0, or the time at each waypoint.
        azimuth_deg, downtilt_deg, roll_deg: How the device is turned, on top of its antenna's own turn: one angle,
            or one at each waypoint. From 0 to 720 is two whole turns. The azimuth "ahead" faces the way of travel.
    """

    def __init__(
        self,
        points: Any,
        speed_m_s: float | None = None,
        *,
        times_s: Any = None,
        azimuth_deg: Any = 0.0,
        downtilt_deg: Any = 0.0,
        roll_deg: Any = 0.0,
    ) -> None:
        label = str(points) if isinstance(points, str | os.PathLike) else "the route"
        points, own = read_route(points) if isinstance(points, str | os.PathLike) else (points, {})
        points = as_points(points, "a route's waypoint").positions
        if len(points) < 2:
            raise InputError(
                f"{label} needs two or more waypoints. To turn on the spot, give the point twice."
            )
        if speed_m_s is not None and times_s is not None:
            raise InputError(f"{label} takes a speed or the times, not both.")
        if times_s is not None or "time" in own:
            times = _at_waypoints(own.get("time") if times_s is None else times_s, len(points), "times")
            if (np.diff(times) <= 0).any():
                raise InputError(f"the times of {label} must rise from each waypoint to the next.")
        elif speed_m_s is None:
            raise InputError(f"{label} has no times. Give them, or a speed in m/s.")
        else:
            lengths_m = np.linalg.norm(np.diff(points, axis=0), axis=1)
            times = np.append(0.0, np.cumsum(lengths_m)) / checks.positive(speed_m_s, "the speed")
            if times[-1] == 0:
                raise InputError(f"{label} goes nowhere, so a speed cannot time it. Give the times.")
        self._faces_ahead = isinstance(azimuth_deg, str) and azimuth_deg == "ahead"
        given = {
            "azimuth": 0.0 if self._faces_ahead else azimuth_deg,
            "downtilt": downtilt_deg,
            "roll": roll_deg,
        }
        angles = [
            _at_waypoints(own.get(f"{name}_deg", value), len(points), name) for name, value in given.items()
        ]
        later = np.append(True, np.diff(times) > 0)
        self._times_s, self._states = times[later], np.column_stack([points, *angles])[later]

    def __repr__(self) -> str:
        return f"Route({len(self._times_s)} waypoints, {self._times_s[0]:g} to {self.end_s:g} s)"

    @property
    def end_s(self) -> float:
        return float(self._times_s[-1])


def pose_at(route: Route, time_s: float) -> Pose:
    times_s, states = route._times_s, route._states
    stretch = int(np.clip(np.searchsorted(times_s, time_s, side="right") - 1, 0, len(times_s) - 2))
    rates = (states[stretch + 1] - states[stretch]) / (times_s[stretch + 1] - times_s[stretch])
    held_s = min(max(time_s, times_s[0]), times_s[-1])
    position, angles_deg = np.split(states[stretch] + rates * (held_s - times_s[stretch]), 2)
    if route._faces_ahead:
        steps = np.diff(states[:, :2], axis=0)
        moves = np.flatnonzero(steps.any(axis=1))
        if len(moves):  # At a halt it keeps facing as it did.
            east, north = steps[moves[max(int(np.searchsorted(moves, stretch, side="right")) - 1, 0)]]
            angles_deg[0] += np.degrees(np.arctan2(north, east))
    is_moving = abs(held_s - time_s) < 1e-12
    return Pose(position, rates[:3] * is_moving, rotation(*angles_deg) if angles_deg.any() else None)


def _at_waypoints(given: Any, count: int, what: str) -> FloatArray:
    values = np.array([checks.number(value, f"the route's {what}") for value in np.ravel(given).tolist()])
    if len(values) not in (1, count):
        raise InputError(
            f"the route has {count} waypoints, but {len(values)} values of {what}. Give one for each."
        )
    return np.broadcast_to(values, count)
