"""The heights of buildings, from a raster of the surface: the ground with all that stands on it."""

from pathlib import Path

import numpy as np
import shapely

from raymap.arrays import FloatArray
from raymap.formats.maps.options import ReadOptions
from raymap.formats.maps.rasters.raster import Raster, opened_raster
from raymap.site import Note, Site
from raymap.site.terrain import spread_over

_STEPS_ACROSS = 12
_EAVES_M = 0.75
"""Cells on a footprint's rim are partly street."""
_SURROUNDINGS_M = 15.0
_GROUND_PERCENTILE = 10
_SAME_GROUND_M = 3.0
_LOWEST_BUILDING_M = 2.0
_COARSEST_CELL_M = 5.0


def roof_heights_m(path: Path, footprints: np.ndarray, site: Site, options: ReadOptions) -> FloatArray:
    """By footprint, its median roof above the ground. NaN where the raster ends, or shows no building."""
    inner = shapely.buffer(footprints, -_EAVES_M)
    inner = np.where(shapely.is_empty(inner), footprints, inner)
    around = shapely.buffer(footprints, _SURROUNDINGS_M, quad_segs=2)
    with opened_raster(path) as raster:
        raster.place_on(site, shapely.total_bounds(footprints), options.crs)
        roof_m = _percentiles(raster, inner, 50)
        ground_m = _percentiles(raster, shapely.difference(around, footprints), _GROUND_PERCENTILE)
        if (cell_m := raster.cell_m(raster.whole).max()) > _COARSEST_CELL_M:
            text = f"The cells of {path.name} are {cell_m:.0f} m wide, which makes buildings too low."
            site.notes.append(Note("doubtful", text))
    if options.terrain is not None:
        with opened_raster(options.terrain) as raster:
            raster.place_on(site, shapely.total_bounds(footprints), options.crs)
            terrain_m = _percentiles(raster, footprints, 50)
        gaps_m = (ground_m - terrain_m)[np.isfinite(ground_m - terrain_m)]
        # Otherwise the surface counts from the ground, or from another datum.
        if len(gaps_m) and abs(np.median(gaps_m)) < _SAME_GROUND_M:
            ground_m = np.where(np.isnan(terrain_m), ground_m, terrain_m)
    height_m = roof_m - ground_m
    return np.where(height_m >= _LOWEST_BUILDING_M, height_m.round(2), np.nan)


def _percentiles(raster: Raster, outlines: np.ndarray, percentile: float) -> FloatArray:
    """Of the heights in each outline. NaN if the raster has less than a quarter of it."""
    plan, owner = spread_over(outlines, _STEPS_ACROSS)
    found_m = np.full(len(outlines), np.nan)
    groups = np.split(raster.heights_at(plan), np.searchsorted(owner, np.arange(1, len(outlines))))
    for index, heights_m in enumerate(groups):
        known_m = heights_m[np.isfinite(heights_m)]
        if 4 * len(known_m) > len(heights_m):
            found_m[index] = np.percentile(known_m, percentile)
    return found_m
