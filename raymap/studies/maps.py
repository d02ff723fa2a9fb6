"""Opening and saving maps."""

import os
from collections.abc import Iterable
from pathlib import Path

from raymap.errors import InputError, did_you_mean
from raymap.formats.material_table import read_materials
from raymap.formats.native import write_native
from raymap.formats.options import ReadOptions
from raymap.formats.readers import read_map
from raymap.materials import Material
from raymap.site import Site

FilePath = str | os.PathLike[str]


def examples() -> dict[str, Path]:
    package = Path(__file__).resolve().parent.parent
    # A wheel carries the maps inside the package; a checkout has them beside it.
    folder = package / "maps" if (package / "maps").is_dir() else package.parent / "maps"
    return {path.stem: path for path in sorted(folder.glob("*.geojson"))}


def load(
    source: FilePath,
    *,
    materials: FilePath | Iterable[Material] = (),
    floor: str | None = "concrete",
    ceiling: str | None = "concrete",
    merge_faces: bool = True,
) -> Site:
    """Read a map file, or an example by its name. `site.notes` lists what was assumed, mended and skipped.

    Args:
        materials: Your own materials, or a table of them. They replace any of the same name.
        floor, ceiling: What a plan without slabs gets. None leaves it out.
        merge_faces: Whether a wall that is drawn as two lines becomes one.
    """
    path = _find(source)
    site = Site(path.parent.resolve().name if path.stem in ("scene", "walls") else path.stem)
    site.add(*as_materials(materials))
    read_map(path, site, ReadOptions(floor, ceiling, merge_faces))
    return site


def save(site: Site, path: FilePath) -> None:
    """Write the site as a native map, which is GeoJSON."""
    if Path(path).suffix.lower() not in (".geojson", ".json"):
        raise InputError(f"{path}: a map is saved as GeoJSON. End its name in .geojson.")
    write_native(site, path)


def as_site(site: Site | FilePath) -> Site:
    if not isinstance(site, Site | str | os.PathLike):
        raise InputError(f"the map must be a Site, a file or an example's name, not a {type(site).__name__}.")
    return site if isinstance(site, Site) else load(site)


def as_materials(materials: FilePath | Iterable[Material]) -> list[Material]:
    return read_materials(materials) if isinstance(materials, str | os.PathLike) else list(materials)


def _find(source: FilePath) -> Path:
    path, known = Path(source).expanduser(), examples()
    if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        return path
    if (name := str(source).replace("-", "_")) in known:
        return known[name]
    if os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"{source}: this is a folder. Name the map file in it.")
    hint = "" if path.suffix else f"{did_you_mean(name, known)} The examples are {', '.join(known)}."
    raise InputError(f"{source}: no such file.{hint or ' Check its name and folder.'}")
