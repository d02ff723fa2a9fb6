"""The parts of a site. Each is frozen, and checks its own values. Lengths are metres, and z is up."""

import math
import re
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from shapely import Polygon

from raymap import checks
from raymap.arrays import FloatArray, IntArray
from raymap.checks import not_negative, number, positive, text
from raymap.errors import InputError

Check = Callable[[Any, str], Any]

DEFAULT_HEIGHT_M = 3.0
_FIT_TOLERANCE_M = 1e-3
_EMBEDDED_IMAGE = re.compile(r"data:image/(png|jpeg);base64,[A-Za-z0-9+/]+=*")


def _clean(element: object, **checks_by_field: Check) -> None:
    owner = type(element).__name__.lower()
    for field, check in checks_by_field.items():
        object.__setattr__(element, field, check(getattr(element, field), f"the {owner}'s {field}"))


def _optional(check: Check) -> Check:
    return lambda value, what: None if value is None else check(value, what)


def _exponent(value: Any, what: str) -> float:
    if not -4 <= (exponent := number(value, what)) <= 4:
        raise InputError(f"{what} is {exponent:g}, but must be from -4 to 4.")
    return exponent


def _one_of(*choices: str) -> Check:
    def check(value: Any, what: str) -> str:
        if value not in choices:
            raise InputError(f"{what} is {value!r}, but must be one of {', '.join(choices)}.")
        return str(value)

    return check


@dataclass(frozen=True)
class Opening:
    """A door or window that replaces part of a wall. With no material it stands open.

    `offset_m` runs from the wall's start to the near jamb, and `sill_m` from the wall's base.
    """

    kind: str
    offset_m: float
    width_m: float
    sill_m: float
    height_m: float
    material: str | None = None
    _: KW_ONLY
    thickness_m: float | None = None

    def __post_init__(self) -> None:
        _clean(self, kind=_one_of("door", "window"), offset_m=number, width_m=positive, sill_m=number)
        _clean(self, height_m=positive, material=_optional(text), thickness_m=_optional(positive))

    @classmethod
    def door(
        cls, offset_m: float, width_m: float = 0.9, *, height_m: float = 2.1, material: str | None = "wood"
    ) -> "Opening":
        return cls("door", offset_m, width_m, 0.0, height_m, material)

    @classmethod
    def window(
        cls,
        offset_m: float,
        width_m: float = 1.2,
        *,
        sill_m: float = 0.9,
        height_m: float = 1.4,
        material: str | None = "glass",
    ) -> "Opening":
        return cls("window", offset_m, width_m, sill_m, height_m, material)


@dataclass(frozen=True)
class Wall:
    """One upright sheet along its centre line. With no thickness, it has its material's."""

    start: tuple[float, float]
    end: tuple[float, float]
    material: str = "drywall"
    _: KW_ONLY
    thickness_m: float | None = None
    base_m: float = 0.0
    height_m: float = DEFAULT_HEIGHT_M
    openings: tuple[Opening, ...] = ()
    name: str = ""

    def __post_init__(self) -> None:
        _clean(self, start=checks.plan_point, end=checks.plan_point, material=text, name=text)
        _clean(self, thickness_m=_optional(positive), base_m=number, height_m=positive)
        object.__setattr__(self, "openings", tuple(self.openings))
        if self.length_m == 0:
            raise InputError(f"the wall starts and ends at {self.start}. Give it a length.")
        for opening in self.openings:
            far_jamb_m = opening.offset_m + opening.width_m
            if opening.offset_m < -_FIT_TOLERANCE_M or far_jamb_m > self.length_m + _FIT_TOLERANCE_M:
                raise InputError(
                    f"a {opening.kind} runs from {opening.offset_m:g} to {far_jamb_m:g} m along a wall "
                    f"that is {self.length_m:g} m long. Move it, or make it narrower."
                )

    @property
    def length_m(self) -> float:
        return math.dist(self.start, self.end)

    @property
    def top_m(self) -> float:
        return self.base_m + self.height_m

    def point_at(self, offset_m: float) -> tuple[float, float]:
        share = offset_m / self.length_m
        (x1, y1), (x2, y2) = self.start, self.end
        return x1 + share * (x2 - x1), y1 + share * (y2 - y1)


@dataclass(frozen=True)
class Slab:
    """A level floor, ceiling or roof. Holes in the outline are atria. With no outline it spans all the walls."""

    z_m: float
    material: str = "concrete"
    _: KW_ONLY
    outline: Polygon | None = None
    thickness_m: float | None = None
    name: str = ""

    def __post_init__(self) -> None:
        _clean(self, z_m=number, material=text, outline=_optional(checks.outline), name=text)
        _clean(self, thickness_m=_optional(positive))


@dataclass(frozen=True)
class Storey:
    """A named level. Receiver heights count from its elevation."""

    name: str
    elevation_m: float = 0.0
    height_m: float = DEFAULT_HEIGHT_M

    def __post_init__(self) -> None:
        _clean(self, name=text, elevation_m=number, height_m=positive)


@dataclass(frozen=True)
class Column:
    """An indoor solid that waves can pass through, at the loss of its whole width."""

    footprint: Polygon
    material: str = "concrete"
    _: KW_ONLY
    base_m: float = 0.0
    height_m: float = DEFAULT_HEIGHT_M
    name: str = ""

    def __post_init__(self) -> None:
        _clean(self, footprint=checks.outline, material=text, base_m=number, height_m=positive, name=text)

    @property
    def top_m(self) -> float:
        return self.base_m + self.height_m


@dataclass(frozen=True)
class Building:
    """An extruded footprint, from `base_m` up by `height_m`. Holes in the footprint are courtyards.

    It is opaque, unless walls stand inside it. `facade` names the model for receivers inside it.
    """

    footprint: Polygon
    height_m: float
    material: str = "concrete"
    _: KW_ONLY
    base_m: float = 0.0
    roof_material: str | None = None
    facade: str | None = None
    name: str = ""

    def __post_init__(self) -> None:
        _clean(self, footprint=checks.outline, height_m=positive, material=text, base_m=number, name=text)
        _clean(self, roof_material=_optional(text), facade=_optional(text))

    @property
    def top_m(self) -> float:
        return self.base_m + self.height_m


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles of one material. Each is a sheet, so a closed box costs two walls to cross.

    The role is "sheet", "shell" (the outside of buildings) or "terrain".
    """

    vertices: FloatArray
    triangles: IntArray
    material: str = "concrete"
    _: KW_ONLY
    thickness_m: float | None = None
    role: str = "sheet"
    name: str = ""

    def __post_init__(self) -> None:
        _clean(self, material=text, thickness_m=_optional(positive), name=text)
        _clean(self, role=_one_of("sheet", "shell", "terrain"))
        try:
            vertices = np.array(self.vertices, dtype=np.float64)
            triangles = np.array(self.triangles, dtype=np.int64)
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError("a mesh needs rows of three numbers for its vertices and triangles.") from error
        if vertices.shape[1:] != (3,) or triangles.shape[1:] != (3,) or len(triangles) == 0:
            raise InputError("a mesh needs rows of three numbers for its vertices and triangles.")
        if not (np.abs(vertices) <= checks.LARGEST_COORDINATE_M).all():
            raise InputError("the mesh has a vertex that is not a finite number.")
        if triangles.min() < 0 or triangles.max() >= len(vertices):
            raise InputError(f"a triangle names a vertex that the mesh, with {len(vertices)}, does not have.")
        for field, array in (("vertices", vertices), ("triangles", triangles)):
            array.flags.writeable = False
            object.__setattr__(self, field, array)

    def __eq__(self, other: object) -> bool:
        """Meshes are equal if their triangles are, however the vertices are numbered."""
        return (
            isinstance(other, Mesh)
            and (self.material, self.thickness_m, self.role, self.name)
            == (other.material, other.thickness_m, other.role, other.name)
            and np.array_equal(self.vertices[self.triangles], other.vertices[other.triangles])
        )

    def __hash__(self) -> int:
        return hash((self.name, self.material, len(self.triangles)))


@dataclass(frozen=True)
class Ground:
    """A level, opaque plane under and around the whole site."""

    material: str = "medium_dry_ground"
    z_m: float = 0.0

    def __post_init__(self) -> None:
        _clean(self, material=text, z_m=number)


@dataclass(frozen=True)
class Zone:
    """A volume of furniture or foliage that costs a ray a loss for each metre travelled in it.

    `albedo`, from 0 to 1, is the share of that power which is scattered into the remainder and not absorbed.
    With a `frequency_exponent`, the loss is that at 1 GHz, and grows with that power of the frequency.
    """

    outline: Polygon
    loss_db_per_m: float
    _: KW_ONLY
    base_m: float = 0.0
    height_m: float = DEFAULT_HEIGHT_M
    name: str = ""
    albedo: float | None = None
    frequency_exponent: float | None = None

    def __post_init__(self) -> None:
        _clean(self, outline=checks.outline, loss_db_per_m=not_negative, base_m=number, height_m=positive)
        _clean(self, name=text, albedo=_optional(checks.share), frequency_exponent=_optional(_exponent))


@dataclass(frozen=True)
class Blocker:
    """A screen that turns to face each path (TR 38.901, blockage model B). `position` is the middle of its foot."""

    position: tuple[float, float, float]
    width_m: float
    height_m: float
    _: KW_ONLY
    name: str = ""

    def __post_init__(self) -> None:
        _clean(self, position=checks.space_point, width_m=positive, height_m=positive, name=text)

    @classmethod
    def person(cls, x: float, y: float, z: float = 0.0) -> "Blocker":
        return cls((x, y, z), 0.3, 1.7, name="person")

    @classmethod
    def vehicle(cls, x: float, y: float, z: float = 0.0) -> "Blocker":
        return cls((x, y, z), 4.8, 1.4, name="vehicle")


@dataclass(frozen=True)
class Transmitter:
    """A named access point or base station. With no power, it has the prediction's."""

    name: str
    position: tuple[float, float, float]
    power_dbm: float | None = None

    def __post_init__(self) -> None:
        _clean(self, name=text, position=checks.space_point, power_dbm=_optional(number))


@dataclass(frozen=True, repr=False)
class Picture:
    """A scan to trace over, which fills the bounds of its outline on the storey at `base_m`. Waves ignore it.

    `image` is a PNG or JPEG as a base64 data URL, so that a map never points to another file or host.
    """

    outline: Polygon
    image: str
    _: KW_ONLY
    base_m: float = 0.0
    name: str = ""

    def __post_init__(self) -> None:
        _clean(self, outline=checks.outline, base_m=number, name=text)
        if not (isinstance(self.image, str) and _EMBEDDED_IMAGE.fullmatch(self.image)):
            raise InputError(
                "the picture's image must be a PNG or JPEG as a base64 data URL. Open it again in `raymap app`."
            )

    def __repr__(self) -> str:
        return f"<Picture {self.name!r} over {self.outline.bounds}>"


Element = Wall | Slab | Storey | Column | Building | Mesh | Ground | Zone | Blocker | Transmitter | Picture
