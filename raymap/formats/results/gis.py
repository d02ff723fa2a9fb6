"""Results for QGIS and other GIS: a grid as GeoTIFF, and links as GeoJSON."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING
from xml.sax.saxutils import escape

import numpy as np

from raymap.arrays import FloatArray
from raymap.site.georeference import LONLAT, parse_crs, transform

if TYPE_CHECKING:
    import pandas as pd

# Tags and keys of OGC GeoTIFF 1.1, and two of GDAL's.
_PIXEL_SCALE = 33550
_TIE_POINT = 33922
_KEY_DIRECTORY = 34735
_KEY_TEXT = 34737
_GDAL_METADATA = 42112
_GDAL_NO_DATA = 42113
_MODEL_TYPE, _RASTER_TYPE, _PROJECTED_CRS, _PROJECTED_CITATION = 1024, 1025, 3072, 3073
_PROJECTED, _PIXEL_IS_AREA, _USER_DEFINED = 1, 1, 32767
_CORNERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]) / 2
_CHUNK_ROWS = 20_000


def write_geotiff(
    path: Path, bands: Mapping[str, FloatArray], west_m: float, south_m: float, step_m: float, crs: str
) -> None:
    """Each band is (rows, columns), with its southern row first."""
    import tifffile

    pixels = np.array([band[::-1] for band in bands.values()], np.float32)
    system = parse_crs(crs)
    code = None if system.is_bound else system.to_epsg(100)
    # ESRI's dialect has no word for a datum shift (+towgs84), but GDAL reads its own in the same place.
    citation = f"ESRI PE String = {system.to_wkt('WKT1_GDAL' if system.is_bound else 'WKT1_ESRI')}|"
    keys = [(_MODEL_TYPE, 0, 1, _PROJECTED if code else _USER_DEFINED), (_RASTER_TYPE, 0, 1, _PIXEL_IS_AREA)]
    keys.append((_PROJECTED_CRS, 0, 1, code) if code else (_PROJECTED_CITATION, _KEY_TEXT, len(citation), 0))
    names = "".join(
        f'<Item name="DESCRIPTION" sample="{index}" role="description">{escape(name)}</Item>'
        for index, name in enumerate(bands)
    )
    tags = [
        (_PIXEL_SCALE, "d", 3, (step_m, step_m, 0.0)),
        (_TIE_POINT, "d", 6, (0.0, 0.0, 0.0, west_m, south_m + step_m * pixels.shape[1], 0.0)),
        (_KEY_DIRECTORY, "H", 4 + 4 * len(keys), (1, 1, 0, len(keys), *np.ravel(keys).tolist())),
        (_KEY_TEXT, "s", 0, citation),
        (_GDAL_METADATA, "s", 0, f"<GDALMetadata>{names}</GDALMetadata>"),
        (_GDAL_NO_DATA, "s", 0, "nan"),
    ]
    tifffile.imwrite(
        path,
        pixels,
        photometric="minisblack",
        planarconfig="separate",
        compression="zlib",
        metadata=None,
        extratags=[(*tag, True) for tag in tags],
    )


@contextmanager
def geojson_writer(path: Path, step_m: float | None, crs: str) -> Iterator[Callable[["pd.DataFrame"], None]]:
    """Gives a function that takes the links in turn.

    Each becomes a feature in longitude and latitude: its receiver's cell of the grid, or else its point.
    """
    separator = ""

    def write(links: "pd.DataFrame") -> None:
        nonlocal separator
        for start in range(0, len(links), _CHUNK_ROWS):
            rows = links.iloc[start : start + _CHUNK_ROWS]
            plan = rows[["x", "y"]].to_numpy()[:, None] + (_CORNERS * step_m if step_m else 0.0)
            rings = transform(plan.reshape(-1, 2), crs, LONLAT).reshape(plan.shape).round(8).tolist()
            records = rows.to_json(orient="records", lines=True, double_precision=8).splitlines()
            for ring, properties in zip(rings, records, strict=True):
                geometry = (
                    {"type": "Polygon", "coordinates": [ring]}
                    if step_m
                    else {"type": "Point", "coordinates": ring[0]}
                )
                feature = (
                    f'{{"type": "Feature", "properties": {properties}, "geometry": {json.dumps(geometry)}}}'
                )
                file.write(f"{separator}\n{feature}")
                separator = ","

    with path.open("w", encoding="utf-8") as file:
        file.write('{"type": "FeatureCollection", "features": [')
        yield write
        file.write("\n]}\n")
