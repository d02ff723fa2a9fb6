"""Rasters of heights, written from a formula."""

import numpy as np
import pytest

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
