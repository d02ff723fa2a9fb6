"""The Indoor Mapping Data Format (OGC 20-094): GeoJSON files in a folder or an archive, one for each type."""

import io
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import Any

from raymap.errors import InputError
from raymap.formats.files.markup import parse_json, read_json
from raymap.formats.files.text import decode, read_bytes
from raymap.formats.maps import limits

_PLAN_FILES = ("level.geojson", "unit.geojson", "opening.geojson")


def is_imdf(path: Path) -> bool:
    """Whether it is such a folder, or one of the files of its plan."""
    folder = path if path.is_dir() else path.parent
    is_own = path.is_dir() or path.name in (*_PLAN_FILES, "manifest.json")
    return is_own and all((folder / name).is_file() for name in _PLAN_FILES[:2])


def plan_document(path: Path) -> dict[str, Any]:
    """Its levels, units and openings as one collection."""
    documents = _in_folder(path if path.is_dir() else path.parent) if is_imdf(path) else _in_archive(path)
    features = []
    for name, document in documents.items():
        if not isinstance(document, dict) or not isinstance(document.get("features"), list):
            raise InputError(f'{name} has no list of "features". Export the venue again.')
        kind = {"feature_type": name.removesuffix(".geojson")}
        features += [kind | each if isinstance(each, dict) else each for each in document["features"]]
    return {"type": "FeatureCollection", "features": features}


def _in_folder(folder: Path) -> dict[str, Any]:
    files = [folder / name for name in _PLAN_FILES if (folder / name).is_file()]
    limits.check_size(folder, sum(file.stat().st_size for file in files))
    return {file.name: read_json(file) for file in files}


def _in_archive(path: Path) -> dict[str, Any]:
    try:
        with zipfile.ZipFile(io.BytesIO(read_bytes(path))) as archive:
            members = {PurePosixPath(each.filename).name: each for each in archive.infolist()}
            if "unit.geojson" not in members:
                raise InputError(
                    "the archive is no IMDF, since it has no unit.geojson. Unpack it, and name the map in it."
                )
            members = {name: members[name] for name in _PLAN_FILES if name in members}
            limits.check_size(path, sum(each.file_size for each in members.values()))
            return {
                name: parse_json(decode(archive.read(each), f"{path}, {name}"), path / name)
                for name, each in members.items()
            }
    except (zipfile.BadZipFile, RuntimeError, EOFError, NotImplementedError, zlib.error):
        raise InputError("the archive is broken or cut off. Copy or export it again.") from None
