"""What OpenStreetMap and GeoJSON have in common: shapes with tags, and their way onto a site."""

import math
import re
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import shapely

from raymap.errors import InputError, with_count
from raymap.formats.maps import limits
from raymap.formats.maps.native_crs import origin_note
from raymap.formats.maps.options import ReadOptions
from raymap.formats.tables.columns import LENGTH_UNITS, key_of
from raymap.site import Note, Site
from raymap.site.georeference import LONLAT, is_true_to_scale, local_crs, parse_crs, transform

_NUMBER = r"(-?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?)"
_FEET_AND_INCHES = re.compile(rf"{_NUMBER}\s*(?:'|ft|feet)\s*-?(?:{_NUMBER}\s*(?:\"|''|in\w*)?)?")
_WITH_UNIT = re.compile(rf"{_NUMBER}(?:\s*-\s*{_NUMBER})?\s*([a-z]*)\.?")
_LARGEST_DEG = 0.05
"""No building or wall is this large, so shapes that are must be in metres."""
_PRIMES = str.maketrans("\N{PRIME}\N{RIGHT SINGLE QUOTATION MARK}\N{DOUBLE PRIME}\N{MINUS SIGN}", "''\"-")


class Feature(NamedTuple):
    shape: Any
    tags: dict[str, Any]
    """By `key_of` their names, so that "building:levels" and "Building_Levels" are one."""

    @classmethod
    def of(cls, shape: Any, tags: dict[str, Any]) -> "Feature":
        return cls(shape, {key_of(name): value for name, value in tags.items() if value not in (None, "")})

    def text(self, *keys: str) -> str:
        return next((str(self.tags[key]).strip() for key in keys if key in self.tags), "")

    def length_m(self, *keys: str) -> float | None:
        """The first of these tags that holds a length above 0. Data sets mark an unknown one as 0 or -1."""
        lengths_m = (
            parse_length_m(self.tags[key], key.endswith(("ft", "feet"))) for key in keys if key in self.tags
        )
        return next((each for each in lengths_m if each is not None and each > 0), None)


def parse_length_m(value: Any, is_feet: bool = False) -> float | None:
    """From 12, "12 m", "12,5", "40 ft", "7'4\"", or the largest of "9;12" and "9-12". None if it is no length."""
    lengths_m = []
    for text in str(value).lower().translate(_PRIMES).split(";"):
        text = text.strip(" ~<>")
        if match := _FEET_AND_INCHES.fullmatch(text):
            lengths_m.append(0.3048 * _number(match[1]) + 0.0254 * _number(match[2] or "0"))
        elif (match := _WITH_UNIT.fullmatch(text)) and (match[3] or "m") in LENGTH_UNITS:
            lengths_m.append(
                _number(match[2] or match[1]) * LENGTH_UNITS[match[3] or ("ft" if is_feet else "m")]
            )
    return max(filter(math.isfinite, lengths_m), default=None)


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def guessed_crs(features: list[Feature], site: Site) -> str | None:
    """For a file that names none: degrees, or else None for plain metres."""
    bounds = shapely.bounds([feature.shape for feature in features])
    sizes = (bounds[:, 2:] - bounds[:, :2]).max(axis=1)
    sizes = np.minimum(sizes, np.abs(360 - sizes))  # Across the date line.
    is_small = not sizes.any() or np.median(sizes[sizes > 0]) < _LARGEST_DEG
    if is_small and np.abs(bounds).max() <= 360:
        return LONLAT
    site.notes.append(
        Note("assumed", "The coordinates are no degrees, so they were read as metres (--crs, --units).")
    )
    return None


def placed(features: list[Feature], source: str | None, site: Site, options: ReadOptions) -> list[Feature]:
    """The features inside the crop, in the site's metres. With no source system they are plain lengths."""
    shapes = np.array([feature.shape for feature in features], object)
    if source is None:
        shapes = shapely.transform(shapes, lambda points: points * (options.unit_m or 1.0))
    if options.crop is not None:
        is_kept = shapely.intersects(shapely.envelope(shapes), shapely.box(*options.crop))
        if not is_kept.any():
            extent = ",".join(f"{edge:.9g}" for edge in shapely.total_bounds(shapes))
            raise InputError(f"nothing is inside the crop. The file spans {extent}.")
        features, shapes = (
            [each for each, kept in zip(features, is_kept, strict=True) if kept],
            shapes[is_kept],
        )
    limits.check_count(len(features), limits.MOST_BUILDINGS, "shapes (--crop takes a part)")
    if source is not None:
        points = shapely.get_coordinates(shapes)
        if is_true_to_scale(source, points[0]):
            site.crs = parse_crs(source).to_string()
        else:
            lonlat = transform(points, source, LONLAT)
            if np.abs(lonlat[:, 1]).max() > 90:
                raise InputError(
                    "a latitude is beyond 90 degrees. Put longitude first, or give the system with --crs."
                )
            site.crs = local_crs(lonlat)
            shapes = shapely.set_coordinates(shapes, transform(lonlat, LONLAT, site.crs))
            site.notes.append(origin_note(site.crs))
    west, south, east, north = shapely.total_bounds(shapes)
    if (width_m := max(east - west, north - south)) > limits.WIDEST_MAP_M:
        raise InputError(
            f"the map is {width_m / 1e3:,.0f} km across, and the limit is {limits.WIDEST_MAP_M / 1e3:g} km. "
            "Take a part with --crop, or check --crs and --units."
        )
    return [feature._replace(shape=shape) for feature, shape in zip(features, shapes, strict=True)]


def tallied(tally: Counter[Note]) -> list[Note]:
    """Each note with its count in place of {}."""
    return [note._replace(text=with_count(count, note.text)) for note, count in tally.items() if count]
