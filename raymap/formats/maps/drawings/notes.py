"""What to tell the user of a drawing's layers and views, and of how its walls are drawn."""

from collections import Counter
from typing import Any

import numpy as np
import shapely

from raymap.arrays import BoolArray, IntArray
from raymap.drafting.drawing import Drawing
from raymap.drafting.masonry import THICKEST_MASONRY_M
from raymap.drafting.pairing import parallels, pieces_of
from raymap.drafting.segments import ends_of, lengths_of
from raymap.drafting.views import Layout
from raymap.drafting.wall_areas import THICKEST_OUTLINE_M
from raymap.drafting.wall_choice import Choice
from raymap.errors import with_count
from raymap.formats.maps.drawings.layers import OPENINGS, WALLS, floors_named, lines_with, short_name
from raymap.formats.maps.layer_names import listed
from raymap.site import Note, Wall

_MIXED_SHARES = (0.25, 0.7)
_MOST_MASONRY_SHARE = 0.2
_MOST_GLASS_SHARE = 0.75
_MOST_CROPS = 6
_LEFT_OUT_SHARE = 0.15
_LOWEST_STOREY_M = 2.0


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


def masonry_notes(walls: list[Wall]) -> list[Note]:
    thick_m = sum(wall.length_m for wall in walls if (wall.thickness_m or 0.0) > 1.1 * THICKEST_OUTLINE_M)
    if thick_m <= _MOST_MASONRY_SHARE * sum(wall.length_m for wall in walls):
        return []
    text = f"About {thick_m:.0f} m of walls are over {THICKEST_OUTLINE_M:g} m thick."
    return [Note("doubtful", f"{text} If they are corridors, give --no-merge-faces, or check --units.")]


def face_notes(walls: list[Wall]) -> list[Note]:
    """Single lines may be the faces of very thick walls, if they are among double ones or nearly all in pairs."""
    singles = pieces_of(
        ends_of([wall for wall in walls if wall.thickness_m is None and wall.material != "glass"])
    )[0]
    share = lengths_of(singles).sum() / max(sum(wall.length_m for wall in walls), 1e-9)
    if share <= _MIXED_SHARES[0]:
        return []
    is_paired = np.isin(np.arange(len(singles)), parallels(singles, singles, THICKEST_MASONRY_M)[0])
    if share >= _MIXED_SHARES[1] and np.average(is_paired, weights=lengths_of(singles)) < 0.6:
        return []
    text = f"Of the walls, {share:.0%} are single lines, and were taken for thin walls."
    return [Note("doubtful", f"{text} If they are the faces of thick ones, give --material-map.")]


def pile_notes(drawing: Drawing, is_wall: BoolArray) -> list[Note]:
    """Floors may also be drawn on top of each other, on their own layers or at their own heights."""
    length_m = shapely.length(drawing.shapes[is_wall])
    z_m = drawing.z[is_wall]
    low_m, high_m = np.quantile(z_m, [0.15, 0.85], weights=length_m, method="inverted_cdf")
    layers = dict.fromkeys(drawing.layer[is_wall])
    if floors_named(layers) > 1:
        text = f"The layers {listed(layers)} seem to be of several floors, and were read as one."
    elif high_m - low_m > _LOWEST_STOREY_M:
        text = (
            f"The walls' lines lie at heights from {low_m:.3g} to {high_m:.3g} m, and were read as one floor."
        )
    else:
        return []
    return [Note("doubtful", f"{text} If there are more, name one floor's layers with --wall-layers.")]


def layer_notes(
    drawing: Drawing,
    roles: dict[str, str],
    choice: Choice,
    door_arcs: IntArray,
    drawn_m: float,
    *,
    are_given: bool,
) -> list[Note]:
    """`drawn_m` is the length of the walls' lines, and `are_given` tells whether the user named their layers."""
    is_named = lines_with(drawing, roles, *WALLS)
    is_opening = lines_with(drawing, roles, *OPENINGS)
    is_built = is_named | is_opening | lines_with(drawing, roles, "unknown", "unlikely")
    is_wall = choice.is_wall
    named = dict.fromkeys(drawing.layer[is_wall & is_named])
    by_shape = dict.fromkeys(drawing.layer[is_wall & ~is_named])
    notes = []
    if named and not are_given:
        notes.append(Note("assumed", f"The walls are on the layers {listed(named)} (--wall-layers)."))
    if by_shape:
        text = f"Lines on the layers {listed(by_shape)} were taken for walls by their shape"
        is_only_layer = len(set(drawing.layer[is_built])) == 1
        # A layer that holds the doors too holds whatever else was drawn.
        is_mixed = not by_shape.keys().isdisjoint(drawing.layer[door_arcs])
        if (choice.is_guess or is_mixed) and not (is_only_layer and is_wall[is_built].all()):
            notes.append(Note("doubtful", f"{text}, which is not a clear one. If wrong, give --wall-layers."))
        else:
            notes.append(Note("assumed", f"{text} (--wall-layers)."))
    if choice.is_furnished:
        text = "Outlines like those of tables and chairs are among the walls, and were left out."
        notes.append(Note("doubtful", f"{text} If they are columns, give them a layer named so."))
    left_out = choice.left_out_m
    # Most walls are drawn with two lines.
    if sum(left_out.values()) > _LEFT_OUT_SHARE * drawn_m / 2:
        layers = listed(sorted(left_out, key=left_out.__getitem__, reverse=True), 4)
        text = f"About {sum(left_out.values()):.0f} m of double lines on the layers {layers} were left out."
        notes.append(
            Note("doubtful", f"{text} If they are walls, name all walls' layers with --wall-layers.")
        )
    used = {*named, *by_shape, *drawing.layer[is_opening]}
    unused = [short_name(layer) for layer, _ in Counter(drawing.layer).most_common() if layer not in used]
    if unused:
        notes.append(Note("skipped", f"Text, dimensions and the layers {listed(unused, 12)}."))
    return notes
