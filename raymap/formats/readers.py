"""Which reader opens which file."""

from importlib import import_module
from pathlib import Path

from raymap.errors import InputError
from raymap.formats.options import ReadOptions
from raymap.site import Site

_READERS = {
    ".csv": "wall_table.read_wall_table",
    ".tsv": "wall_table.read_wall_table",
    ".txt": "wall_table.read_wall_table",
    ".xlsx": "wall_table.read_wall_table",
    ".xml": "mitsuba.read_mitsuba",
    ".geojson": "readers.read_geojson",
    ".json": "readers.read_geojson",
}
"""By file ending. A reader is imported only when it is needed, since some bring heavy libraries."""


def read_map(path: Path, site: Site, options: ReadOptions) -> None:
    """Add what the file holds to the site."""
    if path.suffix.lower() not in _READERS:
        raise InputError(f"{path}: raymap cannot read this type of file. It reads {', '.join(_READERS)}.")
    module, function = _READERS[path.suffix.lower()].split(".")
    getattr(import_module(f"raymap.formats.{module}"), function)(path, site, options)


def read_geojson(path: Path, site: Site, options: ReadOptions) -> None:
    from raymap.formats.markup import read_json
    from raymap.formats.native import is_native, read_native

    document = read_json(path)
    if not is_native(document):
        raise InputError(f'{path}: this is no raymap map, since it has no "raymap" member.')
    read_native(path, document, site)
