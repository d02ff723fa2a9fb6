"""Which reader opens which file."""

import struct
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from raymap.errors import InputError, warn
from raymap.formats.maps import limits
from raymap.formats.maps.doubts import check_reading
from raymap.formats.maps.options import ReadOptions
from raymap.site import Site
from raymap.site.georeference import metric_crs


class _Reader(NamedTuple):
    function: str
    """It is imported only when it is needed, since some bring heavy libraries."""
    options: str
    """Those that it heeds."""
    most_bytes: int = limits.MOST_BYTES
    mends: Mapping[str, str] = {}
    """By the kind of doubt that its readings are checked for, what to do about it."""


_LOOK = "`raymap info` draws the source under the walls."
_DRAWING_MENDS = {
    "open": f"{_LOOK} Name the layers of any that are missing with --wall-layers.",
    "size": "Check the unit (--units).",
    "clutter": f"{_LOOK} Name only their layers with --wall-layers, or check the unit (--units).",
}
_FEATURE_MENDS = {
    "open": f"{_LOOK} Add the building's outline, or the walls that are missing.",
    "size": "Check the coordinates (--crs, --units).",
}
_PLAN = "floor ceiling merge_faces crs"
_CITY = "crop height_m height_field surface material_map"
_TABLE = _Reader("wall_table.read_wall_table", _PLAN)
_DXF = _Reader(
    "dxf.reader.read_dxf", f"{_PLAN} units crop height_m wall_layers material_map", mends=_DRAWING_MENDS
)
_IFC = _Reader(
    "ifc.reader.read_ifc",
    "floor ceiling crs material_map",
    mends={"open": "Check that all walls were exported, and are classed as walls."},
)
_OSM = _Reader("gis.osm.read_osm", f"floor ceiling merge_faces {_CITY}", mends=_FEATURE_MENDS)
_JSON = _Reader("gis.geojson.read_geojson", f"{_PLAN} units {_CITY}", mends=_FEATURE_MENDS)
_LAYERS = _Reader(
    "gis.vector_layers.read_layers", f"{_PLAN} units layers {_CITY}", limits.MOST_GIS_BYTES, _FEATURE_MENDS
)
_CITY_SEQUENCE = _Reader("gis.cityjson.read_sequence", f"crs units {_CITY}")
_MESH = _Reader("meshes.reader.read_mesh", "merge_faces crs units up material_map")
_SCAN = _Reader(
    "scans.reader.read_scan",
    f"{_PLAN} units up crop height_m material_map",
    limits.MOST_SCAN_BYTES,
)
_PAGE = _Reader(
    "pages.reader.read_page",
    f"{_PLAN} scale page crop height_m wall_layers material_map",
    mends={
        "open": f"{_LOOK} Add any that are missing in `raymap app`.",
        "size": "Check the scale (--scale).",
        "clutter": f"{_LOOK} Check the scale (--scale), or remove the wrong ones in `raymap app`.",
    },
)
PAGE_ENDINGS = (".pdf", ".svg", ".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".gif", ".webp")
_SCENE = _Reader("sionna.reader.read_mitsuba", "crs material_map")
_TERRAIN = _Reader(
    "rasters.terrain.read_terrain", "crs crop material_map terrain_error_m", limits.MOST_RASTER_BYTES
)

_READERS = {
    ending: reader
    for endings, reader in (
        (".dxf", _DXF),
        (".ifc .ifczip", _IFC),
        (".asc .hgt .hgt.zip .hgt.gz", _TERRAIN),
        (".osm .pbf .osm.gz .osm.bz2", _OSM),
        (".geojson .json .cityjson .imdf .zip", _JSON),
        (".jsonl", _CITY_SEQUENCE),
        (".shp .gpkg .fgb .parquet .geoparquet", _LAYERS),
        (".obj .ply .stl .gltf .glb", _MESH),
        (".pcd .xyz .pts .las .laz", _SCAN),
        (".csv .tsv .txt .xlsx", _TABLE),
        (".xml", _SCENE),
        (" ".join(PAGE_ENDINGS), _PAGE),
    )
    for ending in endings.split()
}
_MENDS = {
    ending: mend
    for endings, mend in (
        (
            ".dwg .dgn .dwf",
            "Save it as DXF from your CAD program, or convert it with the free ODA File Converter.",
        ),
        (".rvt .pln .ifcxml", "Export it as IFC (.ifc)."),
        (".skp .blend .fbx .3ds .dae .3dm .usdz", "Export it as glTF or OBJ."),
        (".kml .kmz .tab .mif", "Save it as GeoPackage from QGIS or with ogr2ogr."),
        (
            ".gml .citygml",
            "Convert CityGML to CityJSON with citygml-tools, and other GML to GeoPackage with ogr2ogr.",
        ),
        (".shx .dbf .prj .cpg", "Name the .shp file that it belongs to."),
        (".e57 .rcp", "Export it as PLY or LAS, for instance from CloudCompare."),
    )
    for ending in endings.split()
}


def read_map(path: Path, site: Site, options: ReadOptions) -> None:
    """Add what the file holds to the site."""
    for material in options.material_map.values():
        site.material(material)
    try:
        reader = _reader_of(path)
        limits.check_size(path, path.stat().st_size, reader.most_bytes)
        options.warn_unheeded(reader.options, path)
        module, function = reader.function.rsplit(".", 1)
        getattr(import_module(f"raymap.formats.maps.{module}"), function)(path, site, options)
        if options.crs is not None and site.crs is None and "crs" in reader.options:
            site.crs = metric_crs(options.crs)
    except InputError as error:
        if str(error).startswith(str(path)):
            raise
        raise InputError(f"{path}: {error}") from None
    if reader.mends and site.source_lines:
        check_reading(site, reader.mends)
    if options.terrain is not None:
        from raymap.formats.maps.rasters.terrain import add_terrain

        add_terrain(options.terrain, site, options)
    if options.canopy is not None:
        from raymap.formats.maps.rasters.canopy import add_canopy

        add_canopy(options.canopy, site, options)
    for note in site.notes:
        if note.kind == "doubtful":
            warn(f"{path}: {note.text}")
    if "material_map" in reader.options and (unused := options.material_map.keys() - options.used_patterns):
        warn(f"--material-map: nothing that was read from {path.name} is named {', '.join(sorted(unused))}.")


def is_page(path: Path) -> bool:
    """Whether it is a picture, a PDF or an SVG."""
    return path.suffix.lower() in PAGE_ENDINGS and _reader_of(path) is _PAGE


def _reader_of(path: Path) -> _Reader:
    """By the file's ending, and by its first bytes where one ending serves two kinds of file."""
    if path.is_dir():
        return _JSON
    ending = next((each for each in _READERS if path.name.lower().endswith(each)), None)
    if ending is None:
        mend = _MENDS.get(path.suffix.lower(), f"It reads {', '.join(_READERS)}.")
        raise InputError(f"raymap cannot read {path.suffix.upper()[1:] or 'such'} files. {mend}")
    if ending == ".zip":
        from raymap.formats.maps.gis.vector_files import holds_shapefile

        return _LAYERS if holds_shapefile(path) else _JSON
    if ending in (".tif", ".tiff") and _holds_heights(path):
        return _TERRAIN
    if ending not in (".xml", ".ply"):
        return _READERS[ending]
    try:
        with path.open("rb") as file:
            head = file.read(8192).replace(b"\0", b"")
    except OSError:
        return _READERS[ending]  # Which will say why.
    if ending == ".xml":
        return _OSM if b"<osm" in head else _SCENE
    header = [line.split() for line in head.partition(b"end_header")[0].splitlines()]
    has_faces = any(line[:2] == [b"element", b"face"] and line[2:] != [b"0"] for line in header)
    return _MESH if has_faces else _SCAN


def _holds_heights(path: Path) -> bool:
    """Whether a TIFF is a raster of heights, and not a scan: one band that is signed, or deep and has a place."""
    import tifffile

    try:
        with tifffile.TiffFile(path) as file:
            page = file.pages.first
            is_placed = (
                page.is_geotiff or "ModelTiepointTag" in page.tags or path.with_suffix(".tfw").is_file()
            )
            return page.samplesperpixel == 1 and (
                page.sampleformat != 1 or (is_placed and page.bitspersample > 8)
            )
    except (OSError, ValueError, IndexError, struct.error):
        return False
