"""The storeys of a model, which are where it has floors; and the floors and ceiling that it lacks."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from raymap.drafting.segments import ends_of
from raymap.formats.maps.options import ReadOptions
from raymap.site import Note, Site, Slab, Storey, Wall
from raymap.site.elements import DEFAULT_HEIGHT_M
from raymap.site.enclosure import inside_of, polygons_in

_NEAR_M = 0.7
_FINISH_M = 0.25
"""A named level may be this far above its slab, which lacks the screed."""
_HEADROOM_M = 2.0
_LEAST_FLOOR_M2 = 4.0
_LEAST_FLOOR_SHARE = 0.1
_LEAST_HOUSED_SHARE = 0.15


class _Floor(NamedTuple):
    z_m: float
    area: Any


def add_model_storeys(site: Site, named_levels: list[tuple[str, float]], options: ReadOptions) -> None:
    """Models also name levels that nobody stands on: the sea's, the footings', the roof's."""
    corners = site.corners()
    high_m = float(corners[:, 2].max())
    levels: dict[float, str] = {}
    for floor in _floors(site):
        name, z_m = min(named_levels, key=lambda each: abs(each[1] - floor.z_m), default=("", np.inf))
        levels[z_m if 0 <= z_m - floor.z_m <= _FINISH_M else floor.z_m] = name * (
            abs(z_m - floor.z_m) < _NEAR_M
        )

    # Where walls stand with no slab under them, the floor is missing.
    bases_m = sorted({round(wall.base_m, 3) for wall in site.walls if wall.height_m >= _HEADROOM_M})
    unnamed = [("", z_m) for z_m in bases_m] if not levels else []
    for name, z_m in sorted(
        named_levels or unnamed, key=lambda each: -_length_m(_walls_on(site, each[1], _FINISH_M))
    ):
        is_apart = all(abs(z_m - other_m) >= _HEADROOM_M + _FINISH_M for other_m in levels)
        # Walls that others stand on, with no headroom between, are a plinth.
        above_m = _length_m(_walls_on(site, z_m + _HEADROOM_M - _NEAR_M / 2))
        is_plinth = not name and above_m > 0.3 * _length_m(_walls_on(site, z_m))
        if (
            is_apart
            and not is_plinth
            and _length_m(_walls_on(site, z_m))
            > _LEAST_FLOOR_SHARE * _length_m(site.walls) / (len(levels) + 1)
        ):
            levels[z_m] = name
    elevations_m = sorted(levels) or [float(corners[:, 2].min())]
    for index, z_m in enumerate(elevations_m):
        top_m = elevations_m[index + 1] if index + 1 < len(elevations_m) else high_m
        site.add(Storey(levels.get(z_m) or str(index), z_m, top_m - z_m if top_m > z_m else DEFAULT_HEIGHT_M))
    _add_missing_slabs(site, options)


def _floors(site: Site) -> list[_Floor]:
    """The levels of slabs that one can stand on with the building round or over one."""
    slabs = sorted(
        (slab for slab in site.slabs if slab.material != "ceiling_board"), key=lambda slab: slab.z_m
    )
    runs: list[list[Slab]] = []
    for slab in slabs:
        if runs and slab.z_m - runs[-1][0].z_m < _NEAR_M:
            runs[-1].append(slab)
        else:
            runs.append([slab])
    floors = [_Floor(_walked_level_m(run), shapely.union_all([slab.outline for slab in run])) for run in runs]
    # The corners of a pitched roof are at its eaves and ridge, and tell nothing of the room under it.
    corners = np.concatenate(
        [site.corners(), *(mesh.vertices[mesh.triangles].mean(axis=1) for mesh in site.meshes)]
    )
    floors = [floor for floor in floors if _is_housed(floor, corners)]
    # A model that lacks its floors may still have the landings of its stairs.
    walled_m2 = shapely.convex_hull(shapely.multipoints(ends_of(site.walls).reshape(-1, 2))).area / 4
    least_m2 = max(
        _LEAST_FLOOR_M2, _LEAST_FLOOR_SHARE * max([walled_m2, *(floor.area.area for floor in floors)])
    )
    floors = [floor for floor in floors if floor.area.area >= least_m2]
    return [
        floor
        for floor in floors
        if not any(
            0 < other.z_m - floor.z_m < _HEADROOM_M and (other.area & floor.area).area > floor.area.area / 2
            for other in floors
        )
    ]


def _walked_level_m(slabs: list[Slab]) -> float:
    """Among slabs that lie on or beside each other, from the lowest up: the top that most of them show."""
    shown_m2: dict[float, float] = {}
    above = shapely.Polygon()
    for slab in reversed(slabs):
        shown_m2[slab.z_m] = shown_m2.get(slab.z_m, 0.0) + shapely.difference(slab.outline, above).area
        above = shapely.union(above, slab.outline)
    return max(shown_m2, key=shown_m2.__getitem__)


def _is_housed(floor: _Floor, corners: np.ndarray) -> bool:
    high = corners[corners[:, 2] > floor.z_m + 0.9 * _HEADROOM_M, :2]
    cover = shapely.convex_hull(shapely.multipoints(high))
    return bool((cover & floor.area).area > _LEAST_HOUSED_SHARE * floor.area.area)


def _add_missing_slabs(site: Site, options: ReadOptions) -> None:
    added: list[Slab] = []
    walled = [(storey, walls) for storey in site.storeys if (walls := _walls_on(site, storey.elevation_m))]
    for storey, walls in walled:
        base_m = min(wall.base_m for wall in walls)
        if options.floor and not any(
            base_m - _NEAR_M < slab.z_m < storey.elevation_m + _NEAR_M for slab in site.slabs
        ):
            added += _slabs_over(walls, storey.elevation_m, options.floor)
    if walled and options.ceiling and not _is_covered(site, *walled[-1]):
        added += _slabs_over(walled[-1][1], max(wall.top_m for wall in walled[-1][1]), options.ceiling)
    if added:
        site.add(*added)
        slabs = ", ".join(dict.fromkeys(f"{slab.material} at {slab.z_m:g} m" for slab in added))
        site.notes.append(
            Note("assumed", f"The model lacks a floor or roof, so there is {slabs} (--floor, --ceiling).")
        )


def _walls_on(site: Site, z_m: float, within_m: float = _NEAR_M) -> list[Wall]:
    return [wall for wall in site.walls if abs(wall.base_m - z_m) < within_m and wall.height_m >= _HEADROOM_M]


def _length_m(walls: list[Wall]) -> float:
    return sum(wall.length_m for wall in walls)


def _is_covered(site: Site, storey: Storey, walls: list[Wall]) -> bool:
    inside = shapely.convex_hull(shapely.multipoints(ends_of(walls).reshape(-1, 2)))
    above_m = storey.elevation_m + _HEADROOM_M
    slabs = [slab for slab in site.slabs if slab.z_m > above_m and inside.intersects(slab.outline)]
    return bool(slabs) or any(mesh.vertices[:, 2].max() > above_m for mesh in site.meshes)


def _slabs_over(walls: list[Wall], z_m: float, material: str) -> list[Slab]:
    outlines = polygons_in(inside_of(walls))
    return [Slab(z_m, material, outline=outline) for outline in outlines] or [Slab(z_m, material)]
