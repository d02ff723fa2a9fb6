"""What to tell the user of a drawing's views and of how its walls are drawn."""

from typing import Any

import numpy as np

from raymap.drafting.pairing import parallels, pieces_of
from raymap.drafting.segments import ends_of, lengths_of
from raymap.drafting.views import Layout
from raymap.errors import with_count
from raymap.site import Note, Wall

_MIXED_SHARES = (0.25, 0.7)
_THICKEST_MASONRY_M = 1.3
_MOST_GLASS_SHARE = 0.75
_MOST_CROPS = 6


def view_notes(layout: Layout) -> list[Note]:
    def crops(areas: list[Any]) -> str:
        return " or ".join(f"--crop {box_text(area.bounds)}" for area in areas[:_MOST_CROPS])

    notes = []
    if len(layout.floors) > 1:
        is_titled = all(floor.level is not None for floor in layout.floors)
        order = "in the order of their titles" if is_titled else "from left to right and upwards"
        text = f"{len(layout.floors)} plans on the sheet align, and were stacked as storeys, {order}."
        notes.append(
            Note("doubtful", f"{text} To take one, give {crops([each.area for each in layout.floors])}.")
        )
    if layout.left_out:
        text = with_count(
            len(layout.left_out), "{} other [view on the sheet was|views on the sheet were] left out."
        )
        notes.append(Note("doubtful", f"{text} To take another, give {crops(layout.left_out)}."))
    if layout.parts > 1:
        text = f"{layout.parts} groups of walls that stand apart were read as one storey."
        notes.append(Note("doubtful", f"{text} If they are separate views, take one with --crop."))
    return notes


def box_text(bounds: Any) -> str:
    return ",".join(f"{edge:.1f}" for edge in bounds)


def glass_notes(walls: list[Wall]) -> list[Note]:
    glass_m = sum(wall.length_m for wall in walls if wall.material == "glass")
    if glass_m <= _MOST_GLASS_SHARE * sum(wall.length_m for wall in walls):
        return []
    text = "Nearly all walls are glass. If they are drawn on a layer of windows, name it with --wall-layers"
    return [Note("doubtful", f"{text} and give --material-map.")]


def face_notes(walls: list[Wall]) -> list[Note]:
    """Single lines may be the faces of very thick walls, if they are among double ones or nearly all in pairs."""
    singles = pieces_of(
        ends_of([wall for wall in walls if wall.thickness_m is None and wall.material != "glass"])
    )[0]
    share = lengths_of(singles).sum() / max(sum(wall.length_m for wall in walls), 1e-9)
    if share <= _MIXED_SHARES[0]:
        return []
    is_paired = np.isin(np.arange(len(singles)), parallels(singles, singles, _THICKEST_MASONRY_M)[0])
    if share >= _MIXED_SHARES[1] and np.average(is_paired, weights=lengths_of(singles)) < 0.6:
        return []
    text = f"Of the walls, {share:.0%} are single lines, and were taken for thin walls."
    return [Note("doubtful", f"{text} If they are the faces of thick ones, give --material-map.")]
