"""The last step of every reader of floor plans: from sketches to a site with floors and a ceiling."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import shapely

from raymap.drafting.junctions import GAP_M
from raymap.drafting.sketch import Sketch, clean, notes_of
from raymap.errors import InputError
from raymap.formats.maps.options import ReadOptions
from raymap.site import Note, Site, Slab
from raymap.site.enclosure import polygons_in, wall_lines
from raymap.site.envelope import inside_at_slab, open_sky_notes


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
    site.slabs = [part for slab in site.slabs for part in _outlined(slab, site)]
    floor = f"a {options.floor} floor" if options.floor else "no floor"
    ceiling = f"a {options.ceiling} ceiling" if options.ceiling else "no ceiling"
    height_m = max(sketch.height_m for sketch in storeys.values())
    site.notes += [
        *notes_of(tally),
        *open_sky_notes(site),
        Note(
            "assumed",
            f"A storey is {height_m:.3g} m high, with {floor} and {ceiling} (--height, --floor, --ceiling).",
        ),
    ]


def _outlined(slab: Slab, site: Site) -> list[Slab]:
    """The slab over each building, out to the faces of its walls. Over a plain convex plan it needs no outline."""
    inside = inside_at_slab(site, slab.z_m)
    if inside is None:
        return [slab]
    thickness_m = [wall.thickness_m or 0.0 for wall in site.walls]
    if not any(thickness_m):
        is_convex = inside.equals(inside.convex_hull)
        return [slab] if is_convex else [replace(slab, outline=part) for part in polygons_in(inside)]
    # A plain rim makes few facets, so the slab is as wide all round as the thickest wall needs.
    bodies = shapely.buffer(wall_lines(site.walls), [each / 2 for each in thickness_m], cap_style="flat")
    hull = shapely.geometrycollections([inside, *bodies]).convex_hull
    outline = (inside.buffer(max(thickness_m) / 2, join_style="mitre") & hull).simplify(1e-3)
    return [replace(slab, outline=part) for part in polygons_in(outline)]
