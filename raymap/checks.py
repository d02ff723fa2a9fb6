"""Turning what users pass into clean numbers, points and outlines, or into a clear error."""

import math
from numbers import Real
from typing import Any

import numpy as np
import shapely
from shapely import Polygon

from raymap.errors import InputError

LARGEST_COORDINATE_M = 1e9


def number(value: Any, what: str) -> float:
    try:
        result = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        result = math.nan
    if not abs(result) <= LARGEST_COORDINATE_M:
        shown = repr(value) if isinstance(value, str) else value
        raise InputError(f"{what} is {shown}, but must be a finite number below 1e9.")
    return result


def positive(value: Any, what: str) -> float:
    result = number(value, what)
    if result <= 0:
        raise InputError(f"{what} is {result:g}, but must be above 0.")
    return result


def not_negative(value: Any, what: str) -> float:
    result = number(value, what)
    if result < 0:
        raise InputError(f"{what} is {result:g}, but must be 0 or more.")
    return result


def share(value: Any, what: str) -> float:
    result = number(value, what)
    if not 0 <= result <= 1:
        raise InputError(f"{what} is {result:g}, but must be from 0 to 1.")
    return result


def text(value: Any, what: str) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(f"{what} is {value!r}, but must be text.")
    return str(value)


def plan_point(value: Any, what: str) -> tuple[float, ...]:
    return _point(value, what, "xy")


def space_point(value: Any, what: str) -> tuple[float, ...]:
    return _point(value, what, "xyz")


def _point(value: Any, what: str, axes: str) -> tuple[float, ...]:
    if isinstance(value, str) or not hasattr(value, "__len__") or len(value) != len(axes):
        raise InputError(f"{what} is {value!r}, but must be ({', '.join(axes)}).")
    return tuple(number(part, f"{axis} of {what}") for part, axis in zip(value, axes, strict=True))


def outline(value: Any, what: str) -> Polygon:
    """A polygon from a shapely Polygon or a list of (x, y) corners."""
    if not isinstance(value, Polygon):
        if not hasattr(value, "__len__") or len(value) < 3:
            raise InputError(f"{what} needs at least three (x, y) corners.")
        value = Polygon([plan_point(corner, f"a corner of {what}") for corner in value])
    if not (np.abs(shapely.get_coordinates(value)) <= LARGEST_COORDINATE_M).all():
        raise InputError(f"{what} has a corner that is not a finite number.")
    if value.is_empty or not value.is_valid:
        raise InputError(f"{what} is no simple polygon ({shapely.is_valid_reason(value)}). Redraw it there.")
    return shapely.force_2d(value) if value.has_z else value


def whole_number(value: Any, what: str) -> int:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1e5 or value % 1:
        raise InputError(f"{what} is {value!r}, but must be a whole number from 0 up.")
    return int(float(value))


def split_options(text: str, what: str) -> tuple[str, dict[str, str]]:
    """The leading value and the named ones of a text such as "horn,gain=20,azimuth=45"."""
    parts = [part.strip() for part in text.split(",")]
    first, named = "" if "=" in parts[0] else parts.pop(0), {}
    for part in parts:
        key, _, value = (each.strip() for each in part.partition("="))
        if not key or not value or key.lower() in named:
            raise InputError(f'{what} "{text}": cannot read "{part}". Write each option once, as name=value.')
        named[key.lower()] = value
    return first, named


def counted(value: Any, what: str, least: int, most: int) -> int:
    if not least <= number(value, what) <= most or value % 1:
        raise InputError(f"{what} is {value}, but must be a whole number from {least:,} to {most:,}.")
    return int(value)
