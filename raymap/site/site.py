"""The site: everything that is on one map."""

from collections.abc import Iterable, Iterator
from dataclasses import KW_ONLY, dataclass, field
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np
import shapely

from raymap import checks
from raymap.arrays import FloatArray
from raymap.errors import InputError
from raymap.materials import Material, canonical_name, find_material
from raymap.site.elements import (
    DEFAULT_HEIGHT_M,
    Blocker,
    Building,
    Column,
    Element,
    Ground,
    Mesh,
    Picture,
    Slab,
    Storey,
    Transmitter,
    Wall,
    Zone,
)

COLLECTIONS: dict[type, str] = {
    Storey: "storeys",
    Wall: "walls",
    Slab: "slabs",
    Column: "columns",
    Building: "buildings",
    Mesh: "meshes",
    Zone: "zones",
    Blocker: "blockers",
    Transmitter: "transmitters",
    Picture: "pictures",
}

LEAST_RELIEF_M = 1.0
"""A terrain whose heights differ by less counts as level."""
SMALLEST_TOWN_M = 100.0
"""On hills with fewer buildings than span this, the terrain itself is the map."""


class Note(NamedTuple):
    """Something that a reader decided on the user's behalf."""

    kind: Literal["assumed", "mended", "skipped", "doubtful"]
    text: str


@dataclass
class Site:
    """A floor plan or city map. An empty site is free space."""

    name: str = "site"
    _: KW_ONLY
    storeys: list[Storey] = field(default_factory=list)
    walls: list[Wall] = field(default_factory=list)
    slabs: list[Slab] = field(default_factory=list)
    columns: list[Column] = field(default_factory=list)
    buildings: list[Building] = field(default_factory=list)
    meshes: list[Mesh] = field(default_factory=list)
    ground: Ground | None = None
    zones: list[Zone] = field(default_factory=list)
    blockers: list[Blocker] = field(default_factory=list)
    transmitters: list[Transmitter] = field(default_factory=list)
    materials: dict[str, Material] = field(default_factory=dict)
    """The site's own materials, by canonical name."""
    crs: str | None = None
    """The projected coordinate system that x and y are in, if the site has a place on Earth."""
    notes: list[Note] = field(default_factory=list, compare=False)
    pictures: list[Picture] = field(default_factory=list)
    app_settings: dict[str, Any] = field(default_factory=dict, compare=False)
    """What `raymap app` last showed, such as the band. Nothing else reads it."""
    source_lines: dict[str, FloatArray] = field(default_factory=dict, compare=False)
    """By storey, the segments (n, 2, 2) of what it was read from. They are shown under the walls, and not saved."""

    def add(self, *items: Element | Material) -> "Site":
        """Add elements and materials. A material must come before the elements that use it."""
        for item in items:
            if isinstance(item, Material):
                self.materials[canonical_name(item.name)] = item
                continue
            for name in material_names(item):
                self.material(name)
            if isinstance(item, Ground):
                self.ground = item
            elif type(item) in COLLECTIONS:
                if isinstance(item, Transmitter) and any(
                    item.name == other.name for other in self.transmitters
                ):
                    raise InputError(f'two transmitters are named "{item.name}". Rename one.')
                getattr(self, COLLECTIONS[type(item)]).append(item)
            else:
                raise InputError(f"a site cannot hold a {type(item).__name__}.")
        return self

    def add_room(
        self, corners: Iterable[tuple[float, float]], material: str = "drywall", **wall: Any
    ) -> "Site":
        """Add a closed loop of walls. Other keywords go to each `Wall`."""
        loop = checks.outline(list(corners), "the room").exterior.coords
        return self.add(
            *(Wall(start, end, material, **wall) for start, end in pairwise(loop) if start != end)
        )

    def add_storey(
        self,
        name: str | None = None,
        elevation_m: float = 0.0,
        height_m: float = DEFAULT_HEIGHT_M,
        *,
        floor: str | None = "concrete",
        ceiling: str | None = "concrete",
    ) -> "Site":
        """Add a storey, with a floor and a ceiling that span the walls. A level that has a slab keeps it."""
        self.add(Storey(str(len(self.storeys)) if name is None else name, elevation_m, height_m))
        for z_m, material in ((elevation_m, floor), (elevation_m + height_m, ceiling)):
            if material is not None and not any(abs(slab.z_m - z_m) < 1e-6 for slab in self.slabs):
                self.add(Slab(z_m, material))
        return self

    def material(self, name: str) -> Material:
        return find_material(name, self.materials)

    def elements(self) -> Iterator[Element]:
        if self.ground is not None:
            yield self.ground
        for collection in COLLECTIONS.values():
            yield from getattr(self, collection)

    @property
    def is_outdoor(self) -> bool:
        return bool(self.buildings) or any(mesh.role != "sheet" for mesh in self.meshes)

    def corners(self) -> FloatArray:
        """Points (n, 3) that span all that is built. The ground is left out, but for open country.

        That is a terrain with nothing on it, or a hilly one with no more than a few buildings.
        """
        built = self.built_corners()
        terrain = [mesh.vertices for mesh in self.meshes if mesh.role == "terrain"]
        if not terrain or self.walls:
            return built
        ground = np.concatenate(terrain)
        is_hilly = np.ptp(ground[:, 2]) > LEAST_RELIEF_M
        if len(built) == 0 or (is_hilly and np.ptp(built[:, :2], axis=0).max() < SMALLEST_TOWN_M):
            return np.concatenate([built, ground])
        return built

    def built_corners(self) -> FloatArray:
        """Points (n, 3) that span all that is built, without any ground."""
        corners = [np.empty((0, 3))]
        corners += [np.array([(*wall.start, wall.base_m), (*wall.end, wall.top_m)]) for wall in self.walls]
        corners += [mesh.vertices for mesh in self.meshes if mesh.role != "terrain"]
        solids: list[Column | Building] = [*self.columns, *self.buildings]
        levels = [(solid.footprint, z_m) for solid in solids for z_m in (solid.base_m, solid.top_m)]
        levels += [(slab.outline, slab.z_m) for slab in self.slabs if slab.outline is not None]
        for outline, z_m in levels:
            plan = shapely.get_coordinates(outline)
            corners.append(np.column_stack([plan, np.full(len(plan), z_m)]))
        return np.concatenate(corners)

    def bounds(self) -> FloatArray | None:
        """The lowest and highest corner (2, 3) of `corners`, or None if there are none."""
        corners = self.corners()
        return np.array([corners.min(axis=0), corners.max(axis=0)]) if len(corners) else None

    def __repr__(self) -> str:
        counts = [
            f"{len(getattr(self, name))} {name}" for name in COLLECTIONS.values() if getattr(self, name)
        ]
        return f"<Site {self.name!r}: {', '.join(counts) or 'empty'}>"


def material_names(element: object) -> list[str]:
    names = [getattr(element, "material", None), getattr(element, "roof_material", None)]
    names += [opening.material for opening in getattr(element, "openings", ())]
    return [name for name in names if name is not None]
