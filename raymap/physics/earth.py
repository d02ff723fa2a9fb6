"""What hills and the Earth's curve cost a link, by ITU-R P.526 (sections 3 and 4.5). See docs/physics.md."""

import numpy as np

from raymap.arrays import FloatArray, Records
from raymap.scene.ground import ACTUAL, EARTH_RADIUS_M, FLAT, SMOOTH, horizon_m

_CLEAR_FRESNEL = -0.78
_CLEAR_SHARE = 0.552
"""Of the first Fresnel zone's radius."""


def curvature_db(profiles: Records, wavelength_m: float) -> FloatArray:
    """Over level ground: the smooth Earth's loss beyond the plane's, which the ray off the ground gives."""
    lag_rad = 4 * np.pi * profiles["heights_m"].prod(axis=1) / (wavelength_m * profiles["distance_m"])
    plane_db = -20 * np.log10(np.minimum(lag_rad, 1.0))
    return np.asarray(np.maximum(smooth_earth_db(profiles, wavelength_m) - plane_db, 0.0))


def relief_db(profiles: Records, wavelength_m: float) -> tuple[FloatArray, FloatArray]:
    """The whole loss beyond free space, and the part of it that Bullington's edge has on a flat Earth."""
    fresnel = np.maximum(profiles["obstruction"] / np.sqrt(wavelength_m), _CLEAR_FRESNEL)
    edge_db = 6.9 + 20 * np.log10(np.hypot(fresnel - 0.1, 1.0) + fresnel - 0.1)
    edge_db *= fresnel > _CLEAR_FRESNEL
    loss_db = edge_db + (1 - np.exp(-edge_db / 6)) * (10 + 0.02 * profiles["distance_m"][:, None] / 1000)
    beyond_db = np.maximum(smooth_earth_db(profiles, wavelength_m) - loss_db[:, SMOOTH], 0.0)
    return loss_db[:, ACTUAL] + beyond_db, loss_db[:, FLAT]


def smooth_earth_db(profiles: Records, wavelength_m: float) -> FloatArray:
    """Beyond free space. Within the horizon, it is what a smaller Earth would cost, less for the clearance."""
    distance_m = profiles["distance_m"]
    heights_m = profiles["heights_m"]
    radius_m = EARTH_RADIUS_M * np.minimum(distance_m / horizon_m(heights_m), 1.0) ** 2
    loss_db = np.maximum(_first_mode_db(distance_m, heights_m, radius_m, wavelength_m), 0.0)

    total_m = heights_m.sum(axis=1)
    tilt = (heights_m[:, 0] - heights_m[:, 1]) / total_m
    reach = np.maximum(distance_m**2 / (4 * EARTH_RADIUS_M * total_m), 1e-9)
    angle_rad = np.arccos(np.clip(1.5 * tilt * np.sqrt(3 * reach / (reach + 1) ** 3), -1.0, 1.0))
    shift = np.clip(
        2 * np.sqrt((reach + 1) / (3 * reach)) * np.cos((np.pi + angle_rad) / 3), -1 + 1e-12, 1 - 1e-12
    )
    legs_m = distance_m[:, None] / 2 * (1 + shift[:, None] * [1.0, -1.0])
    clearance_m = ((heights_m - legs_m**2 / (2 * EARTH_RADIUS_M)) * legs_m[:, ::-1]).sum(axis=1) / distance_m
    needed_m = _CLEAR_SHARE * np.sqrt(wavelength_m * legs_m.prod(axis=1) / distance_m)
    return np.asarray(loss_db * np.clip(1 - clearance_m / needed_m, 0.0, 1.0))


def _first_mode_db(
    distance_m: FloatArray, heights_m: FloatArray, radius_m: FloatArray, wavelength_m: float
) -> FloatArray:
    """The first term of the residue series, for ground that reflects as it does at grazing incidence."""
    x = distance_m * np.cbrt(np.pi / (wavelength_m * radius_m**2))
    y = 2 * heights_m * np.cbrt(np.pi**2 / (wavelength_m**2 * radius_m))[:, None]
    range_db = np.where(x >= 1.6, 11 + 10 * np.log10(x) - 17.6 * x, -20 * np.log10(x) - 5.6488 * x**1.425)
    high = np.maximum(y - 1.1, 0.9)
    height_db = np.where(y > 2, 17.6 * np.sqrt(high) - 5 * np.log10(high) - 8, 20 * np.log10(y + 0.1 * y**3))
    return np.asarray(-range_db - height_db.sum(axis=1))
