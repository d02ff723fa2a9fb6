"""The scene: a site made ready for tracing."""

import weakref
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from raymap import progress
from raymap.arrays import BoolArray, FloatArray
from raymap.scene.borders import Borders, find_borders
from raymap.scene.edges import Edges, find_edges
from raymap.scene.facets import merge_facets
from raymap.scene.geometry import Finish, Geometry
from raymap.scene.ground import Ground, ground_of
from raymap.scene.occlusion import NO_FACET, cast
from raymap.scene.shapes import Shapes, find_shapes
from raymap.scene.sheets import sheets_of
from raymap.scene.surfaces import group_surfaces
from raymap.scene.ties import Frame, frame_of
from raymap.scene.tolerances import FINEST_DETAIL_M
from raymap.site import Blocker, Site, Storey, Transmitter, Zone

_INSET_MATERIALS = ("glass", "wood", "water")
_NOT_GEOMETRY = (Transmitter, Storey, Zone, Blocker)
_STAGE = "Building the scene"


@dataclass(frozen=True, eq=False)
class Scene:
    geometry: Geometry
    finishes: tuple[Finish, ...]
    origin: FloatArray
    """Where the local origin is on the map."""
    frame: Frame

    @cached_property
    def edges(self) -> Edges:
        return find_edges(self.geometry, self.finishes)

    @cached_property
    def borders(self) -> Borders:
        return find_borders(self.geometry, self.edges.edges)

    @cached_property
    def shapes(self) -> Shapes:
        return find_shapes(self.geometry, self.edges.edges, self.borders)

    @cached_property
    def ground(self) -> Ground | None:
        return ground_of(self.geometry, self.finishes)

    def link_ends(self, points: FloatArray) -> FloatArray:
        """Map points as the tracer takes them: about the local origin, and nudged off any tie."""
        return self.frame.nudged(points - self.origin, float(np.abs(self.origin).max()))

    def line_of_sight(self, starts: FloatArray, ends: FloatArray) -> BoolArray:
        """Whether nothing cuts each straight line between map points (n, 3), not even the horizon."""
        starts, ends = self.link_ends(starts), self.link_ends(ends)
        is_clear = cast(self.geometry, starts, ends, nearest=False)[0] == NO_FACET
        return is_clear if self.ground is None else is_clear & ~self.ground.hides(starts, ends)


def build_scene(site: Site) -> Scene:
    progress.report(_STAGE, 0, 3)
    sheets = list(sheets_of(site))
    finishes = tuple(sorted({finish for _, finish in sheets}, key=_precedence))
    index_of = {finish: index for index, finish in enumerate(finishes)}
    corners = np.concatenate([np.empty((0, 3, 3)), *(triangles for triangles, _ in sheets)])
    counts = [len(triangles) for triangles, _ in sheets]
    finish = np.repeat(np.array([index_of[finish] for _, finish in sheets], np.int64), counts)
    built = corners[: sum(counts[:-1])] if site.ground else corners  # The ground's corners are far away.
    origin = np.median(built[:, 0], axis=0).round() if len(built) else np.zeros(3)
    corners -= origin

    progress.report(_STAGE, 1, 3)
    triangles, planes, moved_m = group_surfaces(corners, finish)
    progress.report(_STAGE, 2, 3)
    geometry = merge_facets(triangles, planes, max(FINEST_DETAIL_M, moved_m))
    return Scene(geometry, finishes, origin, frame_of(corners))


def _precedence(finish: Finish) -> tuple[bool, bool, str, float, str]:
    """Where two finishes are drawn in one place, a door or window wins over a wall, and a floor or water over land."""
    is_inset = any(word in finish.material for word in _INSET_MATERIALS)
    return finish.role == "terrain", not is_inset, finish.material, -(finish.thickness_m or 0.0), finish.role


_built: dict[int, tuple[list[object], Scene]] = {}


def scene_of(site: Site) -> Scene:
    """The site's scene. It is built again only when the site's geometry has changed."""
    parts: list[object] = [part for part in site.elements() if not isinstance(part, _NOT_GEOMETRY)]
    if id(site) not in _built:
        weakref.finalize(site, _built.pop, id(site), None)
    elif _built[id(site)][0] == parts:
        return _built[id(site)][1]
    scene = build_scene(site)
    _built[id(site)] = parts, scene
    return scene
