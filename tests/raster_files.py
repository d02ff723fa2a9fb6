"""Rasters of heights that are written from a formula, and layers of shapes."""

import warnings

import numpy as np
import pytest
import shapely

UTM = "EPSG:32632"
WEST, SOUTH = 500_000.0, 5_200_000.0


def write_raster(path, height_of, size=(400, 300), cell=10, corner=(WEST, SOUTH), crs=UTM, **profile):
    """`height_of` takes x and y from the south-west corner, in the units of the system. It gives the cells."""
    rasterio = pytest.importorskip("rasterio")
    columns, rows = (round(each / cell) for each in size)
    x, y = np.meshgrid((np.arange(columns) + 0.5) * cell, (np.arange(rows)[::-1] + 0.5) * cell)
    profile = {"driver": "GTiff", "dtype": "float32", "count": 1} | profile
    heights = np.broadcast_to(height_of(x, y), x.shape).astype(profile["dtype"])
    placement = rasterio.Affine(cell, 0, corner[0], 0, -cell, corner[1] + rows * cell)
    with rasterio.open(
        path, "w", width=columns, height=rows, crs=crs, transform=placement, **profile
    ) as file:
        file.write(heights, 1)
    return x + corner[0], y + corner[1], heights


def slope(x, y):
    return 500 + 0.1 * x


def hills(x, y):
    return 600 + 30 * np.sin(x / 130) * np.cos(y / 170) + 0.02 * y


def block(x1, y1, x2, y2):
    return shapely.box(WEST + x1, SOUTH + y1, WEST + x2, SOUTH + y2)


def write_layer(path, shapes, crs=UTM, layer=None, **fields):
    """A shapefile, GeoPackage or FlatGeobuf, by its ending."""
    pyogrio = pytest.importorskip("pyogrio")
    columns = [
        np.array(each, None if isinstance(each[0], int | float) else object) for each in fields.values()
    ]
    kind = shapes[0].geom_type + " Z" * shapes[0].has_z
    with warnings.catch_warnings(action="ignore"):  # Of field names that are cut short, and of no system.
        pyogrio.raw.write(
            str(path), shapely.to_wkb(shapes), columns, list(fields), layer=layer, geometry_type=kind, crs=crs
        )
    return path
