"""Checking a reading against what buildings are like."""

import numpy as np
import shapely

from raymap.arrays import FloatArray
from raymap.drafting.pairing import pieces_of
from raymap.drafting.raster import Raster
from raymap.drafting.segments import ends_of, lengths_of, segments_of
from raymap.drafting.units import weighted_median
from raymap.site.elements import Column, Wall

_WIDEST_LOST_WALL_M = 12.0
_LEAST_SHUT_IN = 0.75
_NEARLY_ALL = 0.92
_LEAST_PLAN_M2 = 6.0
_LARGEST_COLUMN_M2 = 6.0
_USUAL_ROOM_M2 = (3.0, 3000.0)
_USUAL_DOOR_M = (0.55, 2.1)
_MOST_WALL_M_PER_M2 = 1.8


def doubts_about(
    walls: list[Wall], columns: list[Column], sheets: list[FloatArray], entrance_m: float
) -> dict[str, str]:
    """What is odd about one storey, by its likely cause: "open", "size" or "clutter".

    `sheets` are the segments of whatever else stands on it.
    A gap in the outer wall of up to `entrance_m` is an entrance.
    """
    if not walls:
        return {}
    lines = ends_of(walls)
    outlines = segments_of(np.array([column.footprint.exterior for column in columns], object))[0]
    outlines = np.concatenate([outlines, *sheets])
    raster = Raster(np.concatenate([lines, outlines]), _WIDEST_LOST_WALL_M)
    ink = raster.inked(np.concatenate([lines, outlines]))
    enclosure = raster.enclosure(ink, entrance_m)
    spanned = raster.enclosure(ink, _WIDEST_LOST_WALL_M)
    closed_share = raster.share_beside_floor(pieces_of(lines)[0], ink, enclosure.inside)

    # Where an outer wall is lost, those that met it end in the open.
    ends = lines.reshape(-1, 2)
    touches = shapely.STRtree(shapely.linestrings(np.concatenate([lines, outlines]))).query(
        shapely.points(ends), "dwithin", 0.05
    )
    is_free = np.bincount(touches[0], minlength=len(ends)) < 2
    loose_ends = np.count_nonzero(
        is_free
        & ~raster.near(enclosure.inside & ~raster.near(ink, 0.3), 1.0 + raster.cell_m)[raster.cells_of(ends)]
    )
    # A yard or a recess is open to the sky too, but no wall ends in it.
    by_open_space = raster.near(spanned.inside & ~enclosure.inside & ~raster.near(ink, 0.5), 1.0)
    does_leak = np.count_nonzero(is_free & by_open_space[raster.cells_of(ends)]) > 1
    shut_in = min(enclosure.area_m2 / max(spanned.area_m2, 1e-9) if does_leak else 1.0, closed_share)

    doubts = {}
    size_m = np.ptp(lines.reshape(-1, 2), axis=0)
    door_widths_m = [each.width_m for wall in walls for each in wall.openings if each.kind == "door"]
    if size_m.prod() < _LEAST_PLAN_M2 and size_m.min() > 0:
        doubts["size"] = f"The plan is only {size_m[0]:.2g} x {size_m[1]:.2g} m."
    elif shut_in < (_LEAST_SHUT_IN if loose_ends < 2 else _NEARLY_ALL):
        doubts["open"] = f"The outer wall does not close: the walls shut in {shut_in:.0%} of the plan."
    elif len(enclosure.rooms_m2) and not _is_usual(room_m2 := _typical(enclosure.rooms_m2), _USUAL_ROOM_M2):
        doubts["size"] = f"A typical room has {room_m2:,.0f} square metres."
    if len(door_widths_m) > 1 and not _is_usual(door_m := float(np.median(door_widths_m)), _USUAL_DOOR_M):
        doubts["size"] = f"A typical door is {door_m:.2g} m wide."
    inside_m2 = enclosure.inside.sum() * raster.cell_m**2
    if inside_m2 > _LEAST_PLAN_M2 and (density := lengths_of(lines).sum() / inside_m2) > _MOST_WALL_M_PER_M2:
        doubts["clutter"] = f"There are {density:.1f} m of wall to the square metre, which leaves no room."
    if (column_m2 := max((column.footprint.area for column in columns), default=0.0)) > _LARGEST_COLUMN_M2:
        doubts["clutter"] = (
            f"Lines that lie close together make a solid block of {column_m2:.0f} square metres."
        )
    return doubts


def _typical(areas_m2: np.ndarray) -> float:
    """Between the median room and the room of the median spot."""
    return float(np.sqrt(np.median(areas_m2) * weighted_median(areas_m2)))


def _is_usual(value: float, bounds: tuple[float, float]) -> bool:
    return bounds[0] <= value <= bounds[1]
