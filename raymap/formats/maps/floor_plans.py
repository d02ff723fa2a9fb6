"""The last step of every reader of floor plans: from sketches to a site with floors and a ceiling."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import shapely

from raymap.drafting.junctions import GAP_M
from raymap.drafting.segments import bodies_of, grown, polygons_of
from raymap.drafting.sketch import Sketch, clean, notes_of
from raymap.errors import InputError
from raymap.formats.maps.options import ReadOptions
from raymap.site import Note, Site
from raymap.site.envelope import enclosed_outline

_WIDEST_ENTRANCE_M = 5.0
_OUTLINE_ERROR_M = 0.25
_LEAST_SHUT_IN, _NEARLY_ALL = 0.45, 0.9


def add_sketches(
    site: Site, storeys: Mapping[str, Sketch], options: ReadOptions, gap_m: float = GAP_M
) -> None:
    """Add the storeys, which are given by name from the lowest up."""
    tally: Counter[str] = Counter()
    for index, (name, sketch) in enumerate(storeys.items()):
        draft = clean(sketch, merge_faces=options.merge_faces, gap_m=gap_m)
        site.add(*draft.walls, *draft.columns)
        tally += draft.tally
        ceiling = options.ceiling if index == len(storeys) - 1 else options.floor
        site.add_storey(name, sketch.floor_m, sketch.height_m, floor=options.floor, ceiling=ceiling)
    if not site.walls and not site.columns:
        raise InputError("no wall is left of its lines. Check their unit (--units) and any --crop.")
    if outlines := _floor_outlines(site):
        site.slabs = [replace(slab, outline=outline) for slab in site.slabs for outline in outlines]
    floor = f"a {options.floor} floor" if options.floor else "no floor"
    ceiling = f"a {options.ceiling} ceiling" if options.ceiling else "no ceiling"
    height_m = max(sketch.height_m for sketch in storeys.values())
    site.notes += [
        *notes_of(tally),
        Note(
            "assumed",
            f"A storey is {height_m:.3g} m high, with {floor} and {ceiling} (--height, --floor, --ceiling).",
        ),
    ]


def _floor_outlines(site: Site) -> list[shapely.Polygon]:
    """What the outer faces of the walls shut in, so that the yard of an L-shaped building is left open to the sky.

    With none, the slabs span all the walls.
    """
    bodies = [*bodies_of(site.walls, 1e-4), *(column.footprint for column in site.columns)]
    hull = shapely.convex_hull(shapely.geometrycollections(bodies))
    reach_m = _WIDEST_ENTRANCE_M / 2
    swollen = polygons_of(shapely.union_all(grown(bodies, reach_m)))
    filled = grown(shapely.union_all(shapely.polygons(shapely.get_exterior_ring(swollen))), -reach_m)
    is_hull = filled.area > _NEARLY_ALL * hull.area
    if is_hull and not any(wall.thickness_m for wall in site.walls):
        return []
    if is_hull or filled.area < _LEAST_SHUT_IN * hull.area:
        return [hull.simplify(1e-3)] if enclosed_outline(site) is not None else []
    return list(
        polygons_of(
            grown(filled.simplify(_OUTLINE_ERROR_M), _OUTLINE_ERROR_M).intersection(hull).simplify(1e-3)
        )
    )
