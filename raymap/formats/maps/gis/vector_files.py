"""Layers of shapes with fields, from shapefiles, GeoPackage, FlatGeobuf and GeoParquet."""

import json
import struct
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np
import shapely

from raymap.errors import InputError
from raymap.formats.files.extras import import_extra
from raymap.formats.maps import limits
from raymap.formats.maps.layer_names import listed
from raymap.site.georeference import LONLAT

_SIGNATURES = {".shp": b"\0\0\x27\x0a", ".gpkg": b"SQLite format 3\0", ".fgb": b"fgb\x03"}
"""GDAL goes by a file's content, and some formats that it would find there follow links to other files and hosts."""
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_POLYGONS_Z = (1003, 0x80000003)
_COLLECTIONS_Z = (1006, 1007, 0x80000006, 0x80000007)
_STAND_INS = {1015: 1006, 1016: 1006, 1017: 1003}
"""WKB's types with z: a multipolygon for a polyhedral surface or a TIN, and a polygon for a triangle."""
_SHAPES = "shapes (--crop takes a part)"


class Layer(NamedTuple):
    name: str
    crs: str | None
    fields: list[str]
    has_areas: bool
    """False if it holds only lines or points."""
    read: Callable[[Any], tuple[np.ndarray, list[dict[str, Any]]]]
    """From a crop or None to the shapes, which are None where they are broken, and the fields of each."""


def holds_shapefile(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return any(name.lower().endswith(".shp") for name in archive.namelist())
    except (OSError, zipfile.BadZipFile):
        return False


@contextmanager
def layers_of(path: Path) -> Iterator[list[Layer]]:
    if path.suffix.lower() in (".parquet", ".geoparquet"):
        yield [_parquet_layer(path)]
        return
    pyogrio = import_extra("pyogrio", "gis")
    with tempfile.TemporaryDirectory(prefix="raymap-") as folder:
        paths = _unpacked(path, Path(folder)) if path.suffix.lower() == ".zip" else [path]
        yield [layer for each in paths for layer in _gdal_layers(pyogrio, each)]


def _unpacked(path: Path, folder: Path) -> list[Path]:
    """The shapefiles of an archive, each under its bare name."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = {each: PurePosixPath(each.filename.replace("\\", "/")) for each in archive.infolist()}
            parts = {
                folder / f"{name.stem.replace(':', '_')}{name.suffix.lower()}": member
                for member, name in names.items()
                if name.suffix.lower() in _SHAPEFILE_PARTS and not name.name.startswith(".")
            }
            limits.check_size(path, sum(member.file_size for member in parts.values()))
            for target, member in parts.items():
                target.write_bytes(archive.read(member))
    except (OSError, zipfile.BadZipFile, zlib.error, RuntimeError, EOFError):
        raise InputError("the archive is broken or locked. Unpack it, and name the .shp file.") from None
    return [target for target in parts if target.suffix == ".shp"]


@contextmanager
def _gdal_faults(pyogrio: Any) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError) as error:
        cause = " ".join(str(error).split())[:200]
        raise InputError(f"it is broken or cut off ({cause}). Export it again.") from None


def _gdal_layers(pyogrio: Any, path: Path) -> Iterator[Layer]:
    ending = path.suffix.lower()
    try:
        with path.open("rb") as file:
            head = file.read(28)
    except OSError as error:
        raise InputError(f"it cannot be opened ({error.strerror}).") from None
    if not head.startswith(_SIGNATURES[ending]):
        raise InputError(f"this is no {ending} file, despite its name. Export it again.")
    if ending == ".shp" and not any(path.with_suffix(each).is_file() for each in (".shx", ".SHX")):
        raise InputError(
            f"{path.stem}.shx is missing. Keep a shapefile's .shx, .dbf and .prj beside it, or zip them."
        )
    if (
        ending == ".shp" and 2 * int.from_bytes(head[24:]) > path.stat().st_size
    ):  # Its header counts 16-bit words.
        raise InputError("it is cut off. Export it again.")
    source = str(path.resolve())
    with _gdal_faults(pyogrio):
        facts = [pyogrio.read_info(source, layer=name) for name, kind in pyogrio.list_layers(source) if kind]
    for each in facts:
        has_areas = not any(word in each["geometry_type"] for word in ("Point", "Line"))
        read = _gdal_reader(pyogrio, source, each)
        yield Layer(each["layer_name"], each["crs"], list(each["fields"]), has_areas, read)


def _gdal_reader(pyogrio: Any, source: str, facts: dict[str, Any]) -> Any:
    def read(crop: Any) -> tuple[np.ndarray, list[dict[str, Any]]]:
        if crop is None:
            limits.check_count(facts["features"], limits.MOST_BUILDINGS, _SHAPES)
        with _gdal_faults(pyogrio):
            table = pyogrio.raw.read(
                source, layer=facts["layer_name"], bbox=crop, max_features=limits.MOST_BUILDINGS + 1
            )
        header, _, encoded, columns = table
        limits.check_count(len(encoded), limits.MOST_BUILDINGS, f"or more {_SHAPES}")
        if crop is None and len(encoded) < facts["features"] and facts["driver"] == "FlatGeobuf":
            raise InputError("it is cut off. Export it again.")
        if crop is not None and len(encoded) == 0 and facts["total_bounds"]:
            extent = ",".join(f"{edge:.9g}" for edge in facts["total_bounds"])
            raise InputError(f"nothing is inside the crop. The file spans {extent}.")
        values = {name: column.tolist() for name, column in zip(header["fields"], columns, strict=True)}
        rows = [{name: column[row] for name, column in values.items()} for row in range(len(encoded))]
        return shapely.from_wkb([each and _without_tins(each) for each in encoded], on_invalid="fix"), rows

    return read


def _without_tins(encoded: bytes) -> bytes:
    """GDAL gives a multipatch as the TINs of WKB, which GEOS does not know. They are laid out as multipolygons are."""
    if encoded[:1] != b"\1" or struct.unpack_from("<I", encoded, 1)[0] not in (*_COLLECTIONS_Z, *_STAND_INS):
        return encoded
    mended = bytearray(encoded)
    at = 0
    while at < len(mended):  # Parts follow their collection's header directly.
        kind, count = struct.unpack_from("<II", mended, at + 1)
        kind = _STAND_INS.get(kind, kind)
        struct.pack_into("<I", mended, at + 1, kind)
        at += 9
        if kind in _POLYGONS_Z:
            for _ in range(count):
                at += 4 + 24 * struct.unpack_from("<I", mended, at)[0]
        elif kind not in _COLLECTIONS_Z:
            return encoded
    return bytes(mended)


def _parquet_layer(path: Path) -> Layer:
    """By pyarrow, since the GDAL that comes with pyogrio has no driver for it."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        schema = pq.read_schema(path)
    except (pa.ArrowException, OSError):
        raise InputError("this is no Parquet file, or it is cut off. Export it again.") from None
    try:
        geo = json.loads(schema.metadata[b"geo"])
        column = geo["primary_column"]
        facts = geo["columns"][column]
        is_wkb = facts["encoding"].upper() == "WKB" and column in schema.names
    except (TypeError, KeyError, ValueError, AttributeError):
        raise InputError(
            f"it has no shapes, only the columns {listed(schema.names)}. Save it as GeoParquet."
        ) from None
    if not is_wkb:
        raise InputError(
            "its shapes are not encoded as WKB. Save it so, as GeoPandas and QGIS do by default."
        )
    fields = [each.name for each in schema if each.name != column and not pa.types.is_nested(each.type)]

    def read(crop: Any) -> tuple[np.ndarray, list[dict[str, Any]]]:
        shapes = [np.empty(0, object)]
        rows: list[dict[str, Any]] = []
        try:
            with pq.ParquetFile(path) as file:
                if crop is None:
                    limits.check_count(file.metadata.num_rows, limits.MOST_BUILDINGS, _SHAPES)
                for batch in file.iter_batches(columns=[column, *fields]):
                    own = shapely.from_wkb(batch[column].to_pylist(), on_invalid="fix")
                    is_kept = (
                        np.full(len(own), True)
                        if crop is None
                        else shapely.intersects(shapely.envelope(own), shapely.box(*crop))
                    )
                    shapes.append(own[is_kept])
                    rows += [
                        {name: row[name] for name in fields} for row in batch.filter(is_kept).to_pylist()
                    ]
                    limits.check_count(len(rows), limits.MOST_BUILDINGS, f"or more {_SHAPES}")
        except (pa.ArrowException, OSError, TypeError, shapely.errors.GEOSException):
            raise InputError("it is broken or cut off. Export it again.") from None
        return np.concatenate(shapes), rows

    crs = facts.get("crs", LONLAT)
    return Layer(path.stem, json.dumps(crs) if isinstance(crs, dict) else crs, fields, True, read)
