"""Turning what a person drew into triangles, each with a finish."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import shapely
from shapely import Polygon

from raymap.arrays import FloatArray
from raymap.materials import canonical_name
from raymap.scene.geometry import Finish
from raymap.site import Building, Column, Site, Wall
from raymap.site.envelope import ground_outline, open_facades, planned_buildings, spanned_outline

Sheet = tuple[FloatArray, Finish]
"""Triangles (n, 3, 3) and their finish."""

_THINNEST_PANEL_M = 1e-6


def sheets_of(site: Site) -> Iterator[Sheet]:
    for wall in site.walls:
        yield from _wall(wall)
    for slab in site.slabs:
        outline = spanned_outline(site, slab.z_m) if slab.outline is None else slab.outline
        role = "span" if slab.outline is None else "sheet"
        yield _level(outline, slab.z_m), _finish(slab.material, slab.thickness_m, role)
    for column in site.columns:
        yield from _column(column)
    planned = planned_buildings(site)
    for index, building in enumerate(site.buildings):
        yield from _planned_building(building, site) if index in planned else _solid_building(building, site)
    for mesh in site.meshes:
        yield mesh.vertices[mesh.triangles], _finish(mesh.material, mesh.thickness_m, mesh.role)
    if site.ground is not None:
        yield _level(ground_outline(site), site.ground.z_m), _finish(site.ground.material, None, "terrain")


def triangulate(outline: shapely.Geometry) -> FloatArray:
    """Triangles (n, 3, 2) that fill an outline."""
    return shapely.get_coordinates(shapely.constrained_delaunay_triangles(outline)).reshape(-1, 4, 2)[:, :3]


def _finish(material: str, thickness_m: float | None, role: str = "sheet") -> Finish:
    return Finish(canonical_name(material), thickness_m, role)


def _level(outline: Polygon, z_m: float) -> FloatArray:
    plan = triangulate(outline)
    return np.dstack([plan, np.full(plan.shape[:2], z_m)])


def _upright(line: FloatArray, base_m: float, top_m: float) -> FloatArray:
    """The curtain that stands on a polyline (n, 2)."""
    low, high = (np.column_stack([line, np.full(len(line), z_m)]) for z_m in (base_m, top_m))
    return np.concatenate(
        [np.stack([low[:-1], low[1:], high[1:]], 1), np.stack([low[:-1], high[1:], high[:-1]], 1)]
    )


def _sides(footprint: Polygon, base_m: float, top_m: float) -> FloatArray:
    rings = shapely.get_rings(footprint)
    return np.concatenate([_upright(shapely.get_coordinates(ring), base_m, top_m) for ring in rings])


def _wall(wall: Wall) -> Iterator[Sheet]:
    """Cut the wall into panels at every jamb, sill and lintel. Where openings overlap, the last one counts."""
    jambs = [at for each in wall.openings for at in (each.offset_m, each.offset_m + each.width_m)]
    for near_m, far_m in _spans(jambs, wall.length_m):
        line = np.array([wall.point_at(near_m), wall.end if far_m == wall.length_m else wall.point_at(far_m)])
        here = [each for each in wall.openings if 0 < (near_m + far_m) / 2 - each.offset_m < each.width_m]
        levels = [at for each in here for at in (each.sill_m, each.sill_m + each.height_m)]
        for low_m, high_m in _spans(levels, wall.height_m):
            filled_by = next(
                (each for each in here[::-1] if 0 < (low_m + high_m) / 2 - each.sill_m < each.height_m), wall
            )
            if filled_by.material is not None:
                panel = _upright(line, wall.base_m + low_m, wall.base_m + high_m)
                yield panel, _finish(filled_by.material, filled_by.thickness_m)


def _spans(cuts_m: list[float], size_m: float) -> Iterator[tuple[float, float]]:
    kept = [0.0]
    for cut_m in sorted(cuts_m):
        if kept[-1] + _THINNEST_PANEL_M < cut_m < size_m - _THINNEST_PANEL_M:
            kept.append(cut_m)
    return pairwise([*kept, size_m])


def _column(column: Column) -> Iterator[Sheet]:
    # A ray crosses two faces, so each gets half of the footprint's mean chord, which is pi * area / perimeter.
    finish = _finish(
        column.material, round(np.pi * column.footprint.area / column.footprint.length / 2, 3) or None
    )
    yield _sides(column.footprint, column.base_m, column.top_m), finish
    yield _level(column.footprint, column.top_m), finish


def _solid_building(building: Building, site: Site) -> Iterator[Sheet]:
    finish = _finish(building.material, None, "solid")
    yield _sides(building.footprint, building.base_m, building.top_m), finish
    roof = _finish(building.roof_material or building.material, None, "solid")
    yield _level(building.footprint, building.top_m), roof
    if building.base_m > (site.ground.z_m if site.ground else 0.0):
        yield _level(building.footprint, building.base_m), finish


def _planned_building(building: Building, site: Site) -> Iterator[Sheet]:
    for line, base_m, top_m in open_facades(building, site.walls):
        yield _upright(line, base_m, top_m), _finish(building.material, None)
    yield (
        _level(building.footprint, building.top_m),
        _finish(building.roof_material or building.material, None),
    )
