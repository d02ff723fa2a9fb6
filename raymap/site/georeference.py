"""A site's place on Earth: its projection, and going between that and longitude and latitude."""

from functools import lru_cache
from typing import Any

import numpy as np

from raymap.arrays import FloatArray
from raymap.errors import InputError

LONLAT = "OGC:CRS84"
_MOST_SCALE_ERROR = 2e-3


@lru_cache(maxsize=32)
def parse_crs(name: str) -> Any:
    """The plan part of a coordinate system given as an EPSG code, URN, PROJ string or WKT."""
    import pyproj

    try:
        crs = pyproj.CRS.from_user_input(int(name) if name.strip().isdigit() else name.strip()).to_2d()
    except pyproj.exceptions.CRSError:
        raise InputError(
            f'unknown coordinate system "{name[:80]}". Give one such as --crs EPSG:32633.'
        ) from None
    return crs.sub_crs_list[0] if crs.is_compound else crs


def metric_crs(name: str) -> str:
    """The short name of a system that a plan's own metres can be in."""
    crs = parse_crs(name)
    if not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1:
        raise InputError(f'"{name}" is no projection in metres. Give one such as --crs EPSG:32633.')
    return str(crs.to_string())


def height_unit_m(name: str) -> float:
    """That of the system's vertical part, or else that of a projection's x and y."""
    import pyproj

    plan = parse_crs(name)
    whole = pyproj.CRS.from_user_input(int(name) if name.strip().isdigit() else name.strip())
    return (
        float(whole.axis_info[-1].unit_conversion_factor)
        if plan.is_projected or len(whole.axis_info) > 2
        else 1.0
    )


def local_crs(lonlat: FloatArray) -> str:
    """A projection with its origin amid the points, north up, and true to scale."""
    # Counted from the first point, so that a map may straddle the date line.
    east = (lonlat[:, 0] - lonlat[0, 0] + 180) % 360 - 180
    longitude = (lonlat[0, 0] + (east.min() + east.max()) / 2 + 180) % 360 - 180
    latitude = (lonlat[:, 1].min() + lonlat[:, 1].max()) / 2
    return (
        f"+proj=tmerc +lat_0={latitude:.6f} +lon_0={longitude:.6f} +k=1 +x_0=0 +y_0=0 +datum=WGS84 +units=m"
    )


def turned_crs(lonlat: FloatArray, azimuth_deg: float, point: FloatArray) -> str:
    """A projection, true to scale, in which a point is at that place and y runs along that bearing."""
    # The oblique Mercator's own line may run any way but along an axis; gamma turns the grid against it.
    return (
        f"+proj=omerc +lat_0={lonlat[1]:.9f} +lonc={lonlat[0]:.9f} +alpha=45 +gamma={(45 - azimuth_deg) % 360:.7f} "
        f"+k=1 +x_0={point[0]:.10g} +y_0={point[1]:.10g} +datum=WGS84 +units=m"
    )


def is_true_to_scale(name: str, point: FloatArray) -> bool:
    """Whether the system's units are metres on the ground at one of its points. Web Mercator's are not."""
    import pyproj

    if not parse_crs(name).is_projected:
        return False
    origin, *steps = transform(point + np.array([[0, 0], [1, 0], [0, 1]]), name, LONLAT)
    return all(
        abs(pyproj.Geod(ellps="WGS84").inv(*origin, *step)[2] - 1) < _MOST_SCALE_ERROR for step in steps
    )


def transform(points: FloatArray, source: str, target: str) -> FloatArray:
    """Points (n, 2) in another system. East comes first in both."""
    moved = np.column_stack(
        _transformer(source, target).transform(points[:, 0].tolist(), points[:, 1].tolist())
    )
    if (is_lost := ~np.isfinite(moved).all(axis=1)).any():
        x, y = points[is_lost.argmax()]
        raise InputError(
            f"the point ({x:.10g}, {y:.10g}) is not on Earth, or too far from the map. "
            "Check its coordinate system, and that longitude comes before latitude."
        )
    return moved


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> Any:
    import pyproj

    try:
        return pyproj.Transformer.from_crs(parse_crs(source), parse_crs(target), always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f'"{source[:80]}" cannot be placed on Earth. Give another system with --crs.'
        ) from None
