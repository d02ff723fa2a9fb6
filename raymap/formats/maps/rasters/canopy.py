"""Trees, from a raster of the canopy's height."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from scipy import ndimage

from raymap.arrays import FloatArray
from raymap.errors import InputError
from raymap.formats.files.extras import import_extra
from raymap.formats.maps.gis.vegetation import MARGIN_M, TRUNK_SHARE, add_largest_zones, foliage
from raymap.formats.maps.options import ReadOptions
from raymap.formats.maps.rasters.raster import Raster, opened_raster
from raymap.site import Note, Site, Zone
from raymap.site.draping import draped
from raymap.site.enclosure import polygons_in
from raymap.site.terrain import ground_height_m, terrain_of

_MOST_SAMPLES = 1_000_000
_LOWEST_TREE_M = 2.5
_TALLEST_TREE_M = 120.0
_SMALLEST_CROWN_M2 = 4.0
_SMALLEST_WOOD_M2 = 2000.0
"""A wood has undergrowth, and a group of trees bare trunks."""
_TOP_PERCENTILE = 75
_MOST_OUTLINED = 2000


def add_canopy(path: Path, site: Site, options: ReadOptions) -> None:
    """Each patch of touching crowns becomes a zone. They take the place of the map's own trees."""
    with opened_raster(path) as raster:
        if (bounds := site.bounds()) is None:
            raise InputError("the map is empty, so it has no place for trees. Give a --terrain too.")
        area = shapely.box(*(bounds[0, :2] - MARGIN_M), *(bounds[1, :2] + MARGIN_M))
        raster.place_on(site, area.bounds, options.crs)
        block = raster.block_over(area.bounds).within(raster.whole)
        columns, rows = block.lattice(_MOST_SAMPLES)
        cells = np.stack(np.meshgrid(columns, rows), axis=-1)
        height_m = _above_ground(raster.heights_m(columns, rows), cells, raster, site)
        stride = block.stride(_MOST_SAMPLES)
        cell_m = stride * raster.cell_m(block)
        patch, count = ndimage.label(height_m >= _LOWEST_TREE_M)
        area_m2 = np.bincount(patch.ravel())[1:] * cell_m.prod()
        largest = 1 + np.argsort(-area_m2, kind="stable")[:_MOST_OUTLINED]
        boxes = ndimage.find_objects(patch, count)
        zones = []
        shapes = import_extra("rasterio.features", "gis").shapes
        for shape, number in shapes(patch.astype(np.int32), np.isin(patch, largest)):
            box = boxes[int(number) - 1]
            top_m = float(np.percentile(height_m[box][patch[box] == number], _TOP_PERCENTILE))
            outline = shapely.transform(
                shapely.geometry.shape(shape),
                lambda points: raster.to_site(block.first + (points - 0.5) * stride),
            )
            zones += _zones(shapely.make_valid(outline.simplify(cell_m.max())), round(top_m, 1))
        covered = shapely.Polygon(raster.to_site(block.corners()))
    site.zones = [
        each
        for each in site.zones
        if each.name != "vegetation" or not covered.contains(each.outline.centroid)
    ]
    if not zones:
        site.notes.append(
            Note("doubtful", f"{path.name} has no trees of {_LOWEST_TREE_M:g} m or more at the map.")
        )
    first = len(site.zones)
    add_largest_zones(zones, site)
    if (terrain := terrain_of(site)) is not None:
        site.zones[first:] = draped(site.zones[first:], terrain)
    elif site.ground is not None:
        site.zones[first:] = [
            replace(each, base_m=each.base_m + site.ground.z_m) for each in site.zones[first:]
        ]


def _above_ground(height_m: FloatArray, cells: np.ndarray, raster: Raster, site: Site) -> FloatArray:
    """Most such rasters count from the ground, but some from the datum. Those are nowhere far under the terrain."""
    rows, columns = np.nonzero(height_m > 0)
    if terrain_of(site) is not None and len(rows):
        some = slice(None, None, len(rows) // 2000 + 1)
        ground_m = ground_height_m(site, raster.to_site(cells[rows[some], columns[some]]))
        found_m = height_m[rows[some], columns[some]]
        if (
            np.median(ground_m) > 2 * _LOWEST_TREE_M
            and np.percentile(found_m - ground_m, 1) > -1
            and np.percentile(found_m, 1) > 2 * _LOWEST_TREE_M
        ):
            height_m[rows, columns] -= ground_height_m(site, raster.to_site(cells[rows, columns]))
            site.notes.append(
                Note("assumed", f"The heights of {raster.name} count from the terrain's datum.")
            )
    if len(rows) and np.median(height_m[rows, columns]) > _TALLEST_TREE_M:
        raise InputError(
            "its trees would be higher than any. Give their heights above the ground, in metres."
        )
    return np.where(height_m <= _TALLEST_TREE_M, height_m, 0.0)


def _zones(outline: shapely.Geometry, top_m: float) -> list[Zone]:
    base_m = 0.0 if outline.area >= _SMALLEST_WOOD_M2 else round(TRUNK_SHARE * top_m, 1)
    return [
        foliage(part, base_m=base_m, height_m=top_m - base_m)
        for part in polygons_in(outline)
        if part.area >= _SMALLEST_CROWN_M2
    ]
