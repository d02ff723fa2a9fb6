"""Longitude and latitude, into a prediction and out of it."""

import numpy as np
from numpy.typing import ArrayLike

from raymap.arrays import FloatArray
from raymap.errors import InputError, warn
from raymap.formats.radio.survey_table import Measurements
from raymap.inputs.ground import above_ground, stood
from raymap.site import Site
from raymap.site.georeference import LONLAT, transform
from raymap.site.points import Points
from raymap.site.terrain import are_buried

_NEAR_DEG = 0.1
_SPECK_M = 1.0


def from_lonlat(site: Site, points: ArrayLike) -> FloatArray:
    """Points (..., 2 or 3) as longitude, latitude and any height, in the site's x, y and z."""
    return _moved(points, LONLAT, crs_of(site))


def to_lonlat(site: Site, points: ArrayLike) -> FloatArray:
    """Points (..., 2 or 3) of the site as longitude and latitude (WGS 84). Any height stays."""
    return _moved(points, crs_of(site), LONLAT)


def crs_of(site: Site) -> str:
    if site.crs is None:
        raise InputError(
            f"{site.name} has no place on Earth, so it has no longitude and latitude. "
            "If its x and y are in a projection, name that with --crs."
        )
    return site.crs


def _moved(points: ArrayLike, source: str, target: str) -> FloatArray:
    moved = np.array(points, float, order="C")
    if moved.shape[-1:] not in ((2,), (3,)):
        raise InputError("a point must have two or three numbers, with east before north.")
    rows = moved.reshape(-1, moved.shape[-1])
    rows[:, :2] = transform(rows[:, :2], source, target)
    return moved


def on_map(site: Site, points: Points, lonlat: bool) -> Points:
    """The points in the site's metres. They are degrees if their file says so, or all of them if `lonlat`."""
    in_degrees = np.broadcast_to(lonlat | points.in_degrees, len(points.positions))
    positions = points.positions.copy()
    if in_degrees.any():
        positions[in_degrees] = from_lonlat(site, positions[in_degrees])
    elif site.crs is not None and (bounds := site.bounds()) is not None:
        middle = to_lonlat(site, bounds.mean(axis=0))[:2]
        if (np.abs(positions[:, :2] - middle) < _NEAR_DEG).all() and np.abs(middle).max() > _NEAR_DEG:
            x, y, _ = positions[0]
            warn(f"({x:.10g}, {y:.10g}) was taken as metres. If it is longitude and latitude, add --lonlat.")
    return stood(site, points._replace(positions=positions, in_degrees=False))


def survey_on_map(site: Site, survey: Measurements) -> Measurements:
    """The survey in the site's metres."""
    tx, rx = (
        from_lonlat(site, points) if in_degrees else points
        for points, in_degrees in zip((survey.tx, survey.rx), survey.in_degrees, strict=True)
    )
    size_m = np.ptp(np.concatenate([tx, rx])[:, :2], axis=0).max()
    if (bounds := site.bounds()) is not None and size_m < min(
        _SPECK_M, 0.01 * np.ptp(bounds[:, :2], axis=0).max()
    ):
        warn(
            f"{survey.label}: the whole survey is {size_m:.2g} m across, a speck on the map. "
            "If it is in degrees, name its columns tx_lon, tx_lat, rx_lon and rx_lat."
        )
    tx = _unburied(site, tx, survey.label, "transmitters")
    rx = _unburied(site, rx, survey.label, "receivers")
    return survey._replace(tx=tx, rx=rx, in_degrees=(False, False))


def _unburied(site: Site, points: FloatArray, label: str, ends: str) -> FloatArray:
    """A survey's heights mostly count from the ground, and seldom say so."""
    share = are_buried(site, points).mean()
    if share > 0.5:
        warn(f"{label}: most {ends} would be under the terrain, so their z was taken as a height above it.")
        return above_ground(site, points)
    if share:
        warn(f"{label}: {share:.0%} of the {ends} are under the terrain. Give z above the map's datum.")
    return points


def lonlat_columns(site: Site, receivers: FloatArray) -> dict[str, FloatArray]:
    """The longitude and latitude of points (..., 3), if the site has a place on Earth."""
    if site.crs is None:
        return {}
    degrees = to_lonlat(site, receivers)
    return {"longitude_deg": degrees[..., 0], "latitude_deg": degrees[..., 1]}
