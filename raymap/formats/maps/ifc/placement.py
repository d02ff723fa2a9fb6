"""A model's place on Earth, from its IfcMapConversion. The model keeps its own axes."""

from typing import Any

import numpy as np

from raymap.errors import InputError
from raymap.site import Note, Site
from raymap.site.georeference import LONLAT, parse_crs, transform, turned_crs

_STEP_M = 100.0
_BEYOND_AREA_DEG = 3.0


def place_on_earth(site: Site, conversion: Any, map_unit_m: float | None, model_unit_m: float) -> None:
    """`map_unit_m` is the unit that the model states for its eastings and northings."""
    import pyproj

    stated = np.array([conversion.Eastings or 0.0, conversion.Northings or 0.0])
    if not stated.any():
        return
    name = str(conversion.TargetCRS.Name or "")
    east = np.array(
        [
            1.0 if conversion.XAxisAbscissa is None else conversion.XAxisAbscissa,
            conversion.XAxisOrdinate or 0.0,
        ]
    )
    east = east / np.hypot(*east) if east.any() else np.array([1.0, 0.0])
    middle = site.corners()[:, :2].mean(axis=0).round()
    offsets_m = np.array([middle, middle + np.array([0.0, _STEP_M])]) @ [east, (-east[1], east[0])]
    try:
        crs = parse_crs(name)
        crs_unit_m = crs.axis_info[0].unit_conversion_factor
        # Exporters differ on whether they are in the map's unit or the model's.
        for unit_m in (map_unit_m or crs_unit_m, crs_unit_m, model_unit_m):
            points = (stated * unit_m + offsets_m) / crs_unit_m
            if _is_in_area(points[0], name):
                centre, ahead = transform(points, name, LONLAT)
                site.crs = turned_crs(centre, pyproj.Geod(ellps="WGS84").inv(*centre, *ahead)[0], middle)
                text = f"The model keeps its axes, and stands at longitude {centre[0]:.6f}, latitude {centre[1]:.6f}."
                site.notes.append(Note("assumed", text))
                return
        cause = f"it lies outside {name[:80]}."
    except InputError as error:
        cause = str(error)
    site.notes.append(Note("skipped", f"The model's place on Earth: {cause}"))


def _is_in_area(point: np.ndarray, name: str) -> bool:
    try:
        longitude, latitude = transform(point[None], name, LONLAT)[0]
    except InputError:
        return False
    west, south, east, north = area.bounds if (area := parse_crs(name).area_of_use) else (-180, -90, 180, 90)
    is_across = west > east or west - _BEYOND_AREA_DEG < longitude < east + _BEYOND_AREA_DEG
    return bool(is_across and south - _BEYOND_AREA_DEG < latitude < north + _BEYOND_AREA_DEG)
