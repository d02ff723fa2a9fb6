"""Options that several commands share, and reading their values."""

import functools
import inspect
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from raymap.cli.reading import MapLoader
from raymap.errors import InputError
from raymap.tracing_options import FLAGS, Flag, Function, TracingOptions

if TYPE_CHECKING:
    from raymap.site.points import Points

SavedFrequencies = Annotated[
    str | None,
    Option(
        "--freq", metavar="F", help="28GHz, 2400MHz, 3.5e9, or a comma list.  [default: what the app saved]"
    ),
]
Frequencies = Annotated[str, Option("--freq", metavar="F", help="28GHz, 2400MHz, 3.5e9, or a comma list.")]
OutDirectory = Annotated[Path, Option("--out", metavar="DIR", help="Where the results go.")]
OwnMaterials = Annotated[
    Path | None, Option("--materials", metavar="FILE", help="A table of your own materials.")
]
CalibrationFile = Annotated[
    str | None, Option("--calibration", metavar="FILE", help="From raymap calibrate.")
]
Scheduler = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="Trace on a Dask cluster; local starts one here.  [default: threads]"),
]
DEFAULT_OUT = Path("raymap-out")


def _declare(function: Function, parameters: list[inspect.Parameter]) -> Function:
    """Have Typer take these as the function's parameters."""
    function.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    function.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return function


def with_shared(**groups: Callable[..., Any]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Replace each named parameter of a command by the options of a function, and pass it that function's result."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        shared = {name: inspect.signature(group).parameters for name, group in groups.items()}
        parameters = [
            parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
            for name, own in inspect.signature(command).parameters.items()
            for parameter in (shared[name].values() if name in shared else [own])
        ]

        @functools.wraps(command)
        def run(**given: Any) -> None:
            results = {
                name: groups[name](**{key: given.pop(key) for key in keys}) for name, keys in shared.items()
            }
            command(**given, **results)

        return _declare(run, parameters)

    return decorate


def map_options(
    source: Annotated[str, Argument(metavar="MAP", help="A map file, or an example such as office.")],
    materials: OwnMaterials = None,
    floor: Annotated[str, Option(metavar="MATERIAL", help="For a plan without slabs; or none.")] = "concrete",
    ceiling: Annotated[
        str, Option(metavar="MATERIAL", help="For a plan without slabs; or none.")
    ] = "concrete",
    merge_faces: Annotated[bool, Option(help="Make one wall of a wall drawn as two lines.")] = True,
    units: Annotated[
        str | None,
        Option(metavar="UNIT", help="The file's unit: m, mm, cm, in or ft.  [default: told from its sizes]"),
    ] = None,
    up: Annotated[str | None, Option(metavar="AXIS", help="A mesh's or scan's up axis: y or z.")] = None,
    crs: Annotated[
        str | None, Option(metavar="CODE", help="The file's coordinate system: EPSG:25832.")
    ] = None,
    crop: Annotated[
        str | None, Option(metavar="X1,Y1,X2,Y2", help="The part to read, in metres or the file's degrees.")
    ] = None,
    height: Annotated[
        float | None, Option(metavar="M", help="Of a plan's storeys, or of buildings that state none.")
    ] = None,
    wall_layers: Annotated[
        list[str] | None,
        Option(metavar="NAMES", help="A drawing's wall layers, with commas between; * is any text."),
    ] = None,
    material_map: Annotated[
        list[str] | None, Option(metavar="NAME=MATERIAL", help="The material of a layer or name. Repeatable.")
    ] = None,
    terrain: Annotated[
        Path | None, Option(metavar="FILE", help="The ground's heights: a GeoTIFF, ASCII grid or SRTM tile.")
    ] = None,
    terrain_error: Annotated[
        float | None, Option(metavar="M", help="How far the terrain may be simplified.  [default: suits it]")
    ] = None,
    surface: Annotated[
        Path | None, Option(metavar="FILE", help="A raster of the roofs, for footprints without a height.")
    ] = None,
    canopy: Annotated[Path | None, Option(metavar="FILE", help="A raster of the trees' heights.")] = None,
    layer: Annotated[
        list[str] | None, Option(metavar="NAME", help="The layer of a GIS file to read. Repeatable.")
    ] = None,
    height_field: Annotated[
        str | None, Option(metavar="NAME", help="The field with the buildings' heights; NAME:ft for feet.")
    ] = None,
    scale: Annotated[
        str | None,
        Option(
            metavar="M_PER_PIXEL", help="Of a picture; or 1:100 for a page.  [default: found from the plan]"
        ),
    ] = None,
    page: Annotated[int | None, Option(metavar="N", help="The page of a PDF.  [default: 1]")] = None,
) -> MapLoader:
    """Gives the loader, so that a command can check its other options first."""
    options = {
        "materials": materials or (),
        "floor": or_none(floor),
        "ceiling": or_none(ceiling),
        "merge_faces": merge_faces,
        "units": units,
        "up": up and up.lower(),
        "crs": crs,
        "crop": None if crop is None else parse_numbers(crop, "--crop", "X1,Y1,X2,Y2"),
        "height_m": height,
        "wall_layers": [
            name.strip() for names in wall_layers or [] for name in names.split(",") if name.strip()
        ],
        "material_map": _parse_material_map(material_map or []),
        "terrain": terrain,
        "terrain_error_m": terrain_error,
        "surface": surface,
        "canopy": canopy,
        "layers": layer or (),
        "height_field": height_field,
        "scale": scale,
        "page": page,
    }
    return MapLoader(source, options)


def _parse_material_map(values: list[str]) -> dict[str, str]:
    # A comma ends a pair only after its material, since names in files may hold commas.
    pair = r"([^=]+)=([^=,]+)(?:,|$)"
    for value in values:
        if not re.fullmatch(f"(?:{pair})+", value):
            raise InputError(f'--material-map "{value}" must be NAME=MATERIAL, such as A-WALL=brick.')
    return {name.strip(): material.strip() for value in values for name, material in re.findall(pair, value)}


def trace_options(**given: Any) -> dict[str, Any]:
    """Gives keywords for the Python call."""
    return given


def _tracing_parameter(name: str, flag: Flag) -> inspect.Parameter:
    option = Option(*filter(None, [flag.spelling]), metavar=flag.metavar, help=flag.meaning)
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=getattr(TracingOptions, name),
        annotation=Annotated[flag.value_type, option],
    )


_declare(trace_options, [_tracing_parameter(name, flag) for name, flag in FLAGS.items()])


def map_options_for(source: Any, default: Any = inspect.Parameter.empty) -> Callable[[Function], Function]:
    """Give a function the options of `map_options`, with another annotation and default for MAP."""
    first, *reading = inspect.signature(map_options).parameters.values()
    return lambda function: _declare(function, [first.replace(annotation=source, default=default), *reading])


def several_maps(meaning: str) -> Callable[..., list[MapLoader]]:
    """As `map_options`, for one map or several."""

    @map_options_for(Annotated[list[str], Argument(metavar="MAP...", help=meaning)])
    def loaders(source: list[str], **reading: Any) -> list[MapLoader]:
        return [map_options(each, **reading) for each in source]

    return loaders


def or_none(text: str) -> str | None:
    return None if text.strip().lower() == "none" else text


def parse_numbers(text: str, option: str, pattern: str) -> list[float]:
    """The numbers of a value such as "3,4,1.5", which must have as many as the pattern "X,Y,Z"."""
    from raymap.checks import number

    parts, names = text.strip("()[] ").replace("\N{MINUS SIGN}", "-").split(","), pattern.split(",")
    if len(parts) != len(names):
        raise InputError(
            f'{option} "{text}" must be {pattern}: {len(names)} numbers with commas between them.'
        )
    return [
        number(part.strip(), f'{option} "{text}": {name}') for part, name in zip(parts, names, strict=True)
    ]


def parse_point(text: str, option: str) -> "Points":
    """X,Y,Z, where a Z such as 25agl is a height above the ground."""
    import numpy as np

    from raymap.site.points import Points

    numbers, is_relative = re.subn(r"(?i)\s*m?\s*agl\s*$", "", text)
    return Points(np.array([parse_numbers(numbers, option, "X,Y,Z")]), above_ground=bool(is_relative))


def parse_points(values: list[str] | None, role: str) -> "Points | None":
    """All the points and files given to --tx or --rx, as one list."""

    if not values:  # Before the imports, so that the map is read the sooner.
        return None
    from raymap.formats.radio.point_table import read_points
    from raymap.site.points import join_points

    parts = []
    for value in values:
        is_file = os.path.isfile(value) or ("," not in value and any(map(str.isalpha, value)))  # noqa: PTH113
        parts.append(read_points(value, role) if is_file else parse_point(value, f"--{role}"))
    return join_points(parts)
