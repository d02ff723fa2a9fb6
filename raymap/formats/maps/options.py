"""What a user may say about a map file, beyond its name."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from fnmatch import fnmatchcase
from numbers import Integral
from pathlib import Path

from raymap import checks
from raymap.errors import InputError, warn
from raymap.formats.tables.columns import LENGTH_UNITS

UNITS_M = {name: LENGTH_UNITS[name] for name in ("m", "mm", "cm", "in", "ft")}
UNIT_NAMES = {"m": "metres", "mm": "millimetres", "cm": "centimetres", "in": "inches", "ft": "feet"}
_FLAGS = {
    "height_m": "height",
    "terrain_error_m": "terrain-error",
    "layers": "layer",
    "merge_faces": "no-merge-faces",
}


@dataclass(frozen=True)
class ReadOptions:
    """See `raymap.load` for what each means."""

    floor: str | None = "concrete"
    ceiling: str | None = "concrete"
    merge_faces: bool = True
    units: str | None = None
    up: str | None = None
    crs: str | None = None
    crop: Sequence[float] | None = None
    height_m: float | None = None
    wall_layers: Sequence[str] = ()
    material_map: Mapping[str, str] = field(default_factory=dict)
    terrain: Path | None = None
    terrain_error_m: float | None = None
    surface: Path | None = None
    canopy: Path | None = None
    layers: Sequence[str] = ()
    height_field: str | None = None
    scale: float | str | None = None
    page: int | None = None
    used_patterns: set[str] = field(default_factory=set, init=False, compare=False)
    """Those of the map that have matched a name, so that a misspelt one can be pointed out."""

    def __post_init__(self) -> None:
        if self.units is not None and str(self.units).lower() not in LENGTH_UNITS:
            raise InputError(f'unknown unit "{self.units}". Give --units as one of {", ".join(UNITS_M)}.')
        if self.up not in (None, "y", "z"):
            raise InputError(f'the up axis is "{self.up}", but must be y or z.')
        if self.height_m is not None:
            checks.positive(self.height_m, "the height")
        if self.terrain_error_m is not None:
            checks.positive(self.terrain_error_m, "the terrain's error")
        if self.scale is not None and ratio_in(self.scale) is None:
            object.__setattr__(self, "scale", _metres_per_pixel(self.scale))
        if self.page is not None and not (isinstance(self.page, Integral) and self.page >= 1):
            raise InputError(f"the page is {self.page!r}, but must be a whole number from 1.")
        if self.crop is not None:
            edges = [checks.number(edge, "an edge of the crop") for edge in self.crop]
            if len(edges) != 4 or edges[0] >= edges[2] or edges[1] >= edges[3]:
                raise InputError(
                    "the crop must be X1,Y1,X2,Y2, from its lower left corner to its upper right."
                )
            object.__setattr__(self, "crop", tuple(edges))

    @property
    def unit_m(self) -> float | None:
        return None if self.units is None else LENGTH_UNITS[self.units.lower()]

    def mapped_material(self, *names: str) -> str | None:
        """What the user's map gives for the first of the names that it covers."""
        for name in names:
            for pattern, material in self.material_map.items():
                if matches(name, pattern):
                    self.used_patterns.add(pattern)
                    return material
        return None

    def warn_unheeded(self, heeded: str, path: Path) -> None:
        """Warn of each option that was given, but is not among the words of `heeded`."""
        usual = ReadOptions()
        heeded += " terrain canopy"  # These go with any map.
        if self.terrain is not None:
            heeded += " terrain_error_m material_map"
        for name in (each.name for each in fields(self) if each.init and each.name not in heeded.split()):
            if getattr(self, name) != getattr(usual, name):
                warn(f"--{_FLAGS.get(name, name.replace('_', '-'))} has no effect on {path.name}.")


def ratio_in(scale: float | str) -> float | None:
    """The N of a scale that is given as "1:N"."""
    found = re.fullmatch(r"\s*1\s*:\s*([1-9]\d*(?:\.\d+)?)\s*", str(scale))
    return float(found[1]) if found else None


def _metres_per_pixel(scale: float | str) -> float:
    try:
        number = float(scale.replace(",", ".")) if isinstance(scale, str) else scale
    except ValueError:
        raise InputError(
            f'the scale is "{scale}". Give --scale in metres per pixel, such as 0.02, or as a ratio, such as 1:100.'
        ) from None
    return checks.positive(number, "the scale")


def matches(name: str, pattern: str) -> bool:
    """In any case, and with * for any text."""
    name, pattern = name.strip().casefold(), pattern.strip().casefold()
    return name == pattern or fnmatchcase(name, pattern)
