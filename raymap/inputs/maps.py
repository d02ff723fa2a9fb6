"""Opening and saving maps."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from raymap.errors import InputError, did_you_mean
from raymap.formats.maps.gis.imdf import is_imdf
from raymap.formats.maps.material_table import read_materials
from raymap.formats.maps.native import write_native
from raymap.formats.maps.options import ReadOptions
from raymap.formats.maps.registry import read_map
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
    units: str | None = None,
    up: str | None = None,
    crs: str | None = None,
    crop: Sequence[float] | None = None,
    height_m: float | None = None,
    wall_layers: Sequence[str] = (),
    material_map: Mapping[str, str] | None = None,
    terrain: FilePath | None = None,
    terrain_error_m: float | None = None,
    surface: FilePath | None = None,
    canopy: FilePath | None = None,
    layers: Sequence[str] = (),
    height_field: str | None = None,
    scale: float | str | None = None,
    page: int | None = None,
) -> Site:
    """Read a map file, or an example by its name. `site.notes` lists what was assumed, mended and skipped.

    Args:
        materials: Your own materials, or a table of them. They replace any of the same name.
        floor, ceiling: What a plan without slabs gets. None leaves it out.
        merge_faces: Whether a wall that is drawn as two lines, or modelled as a thin solid, becomes one.
        units: The file's unit of length: "m", "mm", "cm", "in" or "ft". By default it is told from the sizes.
        up: The axis of a mesh or scan that points up: "y" or "z".
        crs: The coordinate system that the file is in, such as "EPSG:25832".
        crop: The part (x1, y1, x2, y2) to read: in metres, or in degrees for a file in longitude and latitude.
        height_m: The height of a plan's storeys, or of buildings that state none.
        wall_layers: The layers of a drawing that hold walls. A * stands for any text.
        material_map: From the file's names of layers, materials or objects to raymap's materials.
        terrain: A raster of the ground's heights: a GeoTIFF, an ASCII grid or an SRTM tile. The map stands on it.
        terrain_error_m: How far the terrain's triangles may be from the raster. By default it suits the raster.
        surface: A raster of the roofs' heights, for the footprints that state none.
        canopy: A raster of the trees' heights.
        layers: Those to read of a GeoPackage, or of an archive of shapefiles. A * stands for any text.
        height_field: The field that holds the buildings' heights, as "NAME", or as "NAME:ft" for feet.
        scale: A picture's metres per pixel, or a ratio on paper such as "1:100". By default it is found from the plan.
        page: The page of a PDF, from 1.
    """
    options = ReadOptions(
        floor=floor,
        ceiling=ceiling,
        merge_faces=merge_faces,
        units=units,
        up=up,
        crs=None if crs is None else str(crs),
        crop=crop,
        height_m=height_m,
        wall_layers=(wall_layers,) if isinstance(wall_layers, str) else tuple(wall_layers),
        material_map=dict(material_map or {}),
        terrain=_raster_path(terrain, "terrain"),
        terrain_error_m=terrain_error_m,
        surface=_raster_path(surface, "surface"),
        canopy=_raster_path(canopy, "canopy"),
        layers=(layers,) if isinstance(layers, str) else tuple(layers),
        height_field=None if height_field is None else str(height_field),
        scale=scale,
        page=page,
    )
    path = _find(source)
    site = Site(
        path.parent.resolve().name
        if path.stem in ("scene", "walls", "unit")
        else path.stem.removesuffix(".osm").removesuffix(".city").removesuffix(".hgt")
    )
    site.add(*as_materials(materials))
    read_map(path, site, options)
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


def _raster_path(given: FilePath | None, what: str) -> Path | None:
    if given is not None and not isinstance(given, str | os.PathLike):
        raise InputError(f"{what} must be the name of a raster file, not a {type(given).__name__}.")
    return None if given is None else Path(given).expanduser()


def _find(source: FilePath) -> Path:
    path, known = Path(source).expanduser(), examples()
    if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        return path
    if (name := str(source).replace("-", "_")) in known:
        return known[name]
    if os.path.isdir(path):  # noqa: PTH112
        if is_imdf(path):
            return path
        raise InputError(f"{source}: this is a folder. Name the map file in it.")
    hint = "" if path.suffix else f"{did_you_mean(name, known)} The examples are {', '.join(known)}."
    raise InputError(f"{source}: no such file.{hint or ' Check its name and folder.'}")
