"""The last step of every reader of floor plans: from sketches to a site with floors and a ceiling."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import shapely

from raymap.errors import InputError
from raymap.formats.options import ReadOptions
from raymap.site import Note, Site
from raymap.site.drafting.junctions import GAP_M
from raymap.site.drafting.segments import bodies_of
from raymap.site.drafting.sketch import Sketch, clean, notes_of
from raymap.site.envelope import enclosed_outline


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
    if any(wall.thickness_m for wall in site.walls) and enclosed_outline(site) is not None:
        # The slabs reach the outer faces, so that the site keeps the size that it was drawn at.
        corners = shapely.get_coordinates(
            [*bodies_of(site.walls, 1e-6), *(each.footprint for each in site.columns)]
        )
        outline = shapely.convex_hull(shapely.multipoints(np.unique(corners, axis=0))).simplify(1e-4)
        site.slabs = [replace(slab, outline=outline) for slab in site.slabs]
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
