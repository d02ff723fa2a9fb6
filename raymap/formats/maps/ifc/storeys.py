"""The storeys of a model, and the floors and ceiling that it lacks."""

import shapely

from raymap.drafting.segments import ends_of
from raymap.formats.maps.options import ReadOptions
from raymap.site import Note, Site, Slab, Storey, Wall
from raymap.site.elements import DEFAULT_HEIGHT_M
from raymap.site.enclosure import inside_of, polygons_in

_NEAR_M = 0.7
_HEADROOM_M = 2.0


def add_model_storeys(site: Site, named_levels: list[tuple[str, float]], options: ReadOptions) -> None:
    corners = site.corners()
    low_m, high_m = float(corners[:, 2].min()), float(corners[:, 2].max())
    # Models also name levels that nobody stands on: the sea's, the footings', the roof's.
    levels = {z_m: name for name, z_m in named_levels[::-1] if low_m - _NEAR_M <= z_m < high_m - _NEAR_M}
    elevations_m = sorted(levels) or [low_m]
    for index, z_m in enumerate(elevations_m):
        top_m = elevations_m[index + 1] if index + 1 < len(elevations_m) else high_m
        site.add(Storey(levels.get(z_m) or str(index), z_m, top_m - z_m if top_m > z_m else DEFAULT_HEIGHT_M))

    added: list[Slab] = []
    walled = [(storey, walls) for storey in site.storeys if (walls := _walls_on(site, storey))]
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


def _walls_on(site: Site, storey: Storey) -> list[Wall]:
    return [
        wall
        for wall in site.walls
        if abs(wall.base_m - storey.elevation_m) < _NEAR_M and wall.height_m >= _HEADROOM_M
    ]


def _is_covered(site: Site, storey: Storey, walls: list[Wall]) -> bool:
    inside = shapely.convex_hull(shapely.multipoints(ends_of(walls).reshape(-1, 2)))
    above_m = storey.elevation_m + _HEADROOM_M
    slabs = [slab for slab in site.slabs if slab.z_m > above_m and inside.intersects(slab.outline)]
    return bool(slabs) or any(mesh.vertices[:, 2].max() > above_m for mesh in site.meshes)


def _slabs_over(walls: list[Wall], z_m: float, material: str) -> list[Slab]:
    outlines = polygons_in(inside_of(walls))
    return [Slab(z_m, material, outline=outline) for outline in outlines] or [Slab(z_m, material)]
