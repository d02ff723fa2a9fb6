"""Reading a page as a floor plan: by its lines where their layers or pens tell the walls, and else as a picture."""

from collections import Counter
from dataclasses import replace

import numpy as np
import shapely

from raymap.drafting.drawing import Drawing
from raymap.drafting.pictures.finder import Finding, find_walls
from raymap.drafting.pictures.ink import grey_of
from raymap.drafting.segments import ends_of, lengths_of
from raymap.errors import InputError, warn
from raymap.formats.maps import limits
from raymap.formats.maps.drawings.layers import layer_roles
from raymap.formats.maps.drawings.plan import add_drawing
from raymap.formats.maps.floor_plans import add_sketches
from raymap.formats.maps.options import ReadOptions
from raymap.formats.maps.pages.bitmaps import data_url
from raymap.formats.maps.pages.marks import lines_of, shown_marks
from raymap.formats.maps.pages.page import Mark, Page
from raymap.formats.maps.pages.pens import is_in_one_pen, pen_roles, with_panes_apart
from raymap.formats.maps.pages.scale import found_scale, given_scale
from raymap.site import Note, Picture, Site
from raymap.site.elements import DEFAULT_HEIGHT_M

_WIDTHS_M = (1.0, 2000.0)
_GAP_M = 0.2
_COARSEST_PIXEL_M = 0.07
_MOST_UNSURE_SHARE = 0.2
_STYLES = {"filled": "filled bands", "double": "double lines", "single": "single lines"}
MEND = "Look at them with `raymap info`, and mend them in `raymap app`."


def add_page(page: Page, name: str, site: Site, options: ReadOptions) -> None:
    grey = grey_of(np.asarray(page.image))
    marks = shown_marks(page)
    scale = found_scale(page, marks, grey) if options.scale is None else given_scale(page, options.scale)
    width_m, height_m = np.multiply(page.size, scale.unit_m)
    if not _WIDTHS_M[0] <= max(width_m, height_m) <= _WIDTHS_M[1]:
        raise InputError(
            f"at that scale it is {width_m:.3g} x {height_m:.3g} m, which is no floor plan. "
            "Give --scale in metres per pixel, such as 0.02, or as a ratio, such as 1:100."
        )
    site.notes += scale.notes
    if not (marks and _add_drawn(page, marks, scale.unit_m, site, options)):
        if options.wall_layers:
            warn(f"--wall-layers has no effect on {name}, which is a picture.")
        _add_pictured(grey, width_m / grey.shape[1], site, options)
    site.add(Picture(shapely.box(0, 0, width_m, height_m), data_url(page.image), name=name))


def _add_drawn(page: Page, marks: list[Mark], unit_m: float, site: Site, options: ReadOptions) -> bool:
    """False if its layers and pens do not tell which lines are the walls."""
    lines = lines_of(page, marks, unit_m)
    if not lines:
        return False
    limits.check_count(len(lines), limits.MOST_WALL_LINES, "lines")
    drawing = Drawing.of(lines)
    roles, notes = layer_roles(Counter(drawing.layer), (), options)
    is_told = "wall" in roles.values()
    if not is_told:
        roles |= pen_roles(drawing, np.multiply(page.size, unit_m))
        if "wall" not in roles.values() and is_in_one_pen(drawing):
            return False
    drawing, panes = with_panes_apart(drawing, roles)
    in_metres = replace(options, units="m")
    count = len(site.notes)
    try:
        add_drawing(drawing, roles | panes, None, site, in_metres)
    except InputError:
        if is_told or site.storeys:
            raise
        del site.notes[count:]
        return False
    options.used_patterns.update(in_metres.used_patterns)
    site.notes += notes
    return True


def _add_pictured(grey: np.ndarray, pixel_m: float, site: Site, options: ReadOptions) -> None:
    if options.crop is not None:
        grey = _cropped(grey, np.divide(options.crop, pixel_m))
    found = find_walls(grey, pixel_m, options.height_m or DEFAULT_HEIGHT_M)
    if found is None:
        raise InputError(
            "no walls were found in it. Check the scale (--scale), or trace them in `raymap app`."
        )
    if material := options.mapped_material("walls"):
        found.sketch.walls = [
            replace(wall, material=site.material(material).name) for wall in found.sketch.walls
        ]
    site.notes += _notes_on(found, pixel_m)
    add_sketches(site, {"0": found.sketch}, options, _GAP_M)
    if any(wall.openings for wall in site.walls):
        site.notes.append(
            Note("assumed", "Doors are shut and wooden, and windows are glass, at their usual heights.")
        )
    site.source_lines["0"] = found.spare_lines


def _cropped(grey: np.ndarray, box_px: np.ndarray) -> np.ndarray:
    """Blank outside the box, so that the coordinates stay."""
    left, bottom, right, top = np.rint(box_px.clip(0, grey.shape[::-1] * 2)).astype(int)
    inside = np.s_[len(grey) - top : len(grey) - bottom, left:right]
    if grey[inside].size == 0:
        raise InputError("the crop is off the picture. Give it in metres from the lower left corner.")
    kept = np.full_like(grey, np.median(grey[inside]))
    kept[inside] = grey[inside]
    return kept


def _notes_on(found: Finding, pixel_m: float) -> list[Note]:
    choice = found.choice
    text = f"The walls were found in the picture, as {_STYLES[choice.style]}"
    if 0.2 < abs(found.bearing_deg) < 5:
        text += f". Its main axes lie {abs(found.bearing_deg):.1f} degrees askew, and are kept so"
    notes = [Note("assumed", f"{text}. Furniture can pass for walls, so look at them with `raymap info`.")]
    doubts = []
    if choice.style == "single":
        doubts.append("Its walls are single lines, and so look like furniture and dimensions.")
    elif choice.unsure_m > _MOST_UNSURE_SHARE * lengths_of(ends_of(found.sketch.walls)).sum():
        doubts.append(f"About {choice.unsure_m:.0f} m of its lines may or may not be walls.")
    if pixel_m > _COARSEST_PIXEL_M:
        doubts.append(f"A pixel is {pixel_m:.2g} m, so thin walls and doors may be lost.")
    if doubts:
        notes.append(Note("doubtful", " ".join([*doubts, MEND])))
    if len(choice.plans) > 1:
        crops = " or ".join("--crop " + ",".join(f"{edge:.1f}" for edge in box) for box in choice.plans[:6])
        text = f"{len(choice.plans)} groups of walls that stand apart were read as one storey."
        notes.append(Note("doubtful", f"{text} If they are separate plans, take one with {crops}."))
    return notes
