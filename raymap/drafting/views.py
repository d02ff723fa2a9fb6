"""A sheet with several views: telling its plans from sections, elevations and legends, and stacking its floors."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import shapely

from raymap.arrays import FloatArray
from raymap.drafting.pairing import pieces_of
from raymap.drafting.raster import Raster
from raymap.drafting.segments import directions_of, groups_of, lengths_of, normals_to, polygons_of

_APART_M = 2.5
_LEAST_PLAN_SHARE = 0.2
_ALIGNED_SHARE = 0.55
_TITLED_SHARE = 0.3
_COPY_SHARE = 0.85
_WIDEST_BAY_M = 4.0
_SCRAP_SHARE = 0.05
_LEAST_CLOSED_M2 = 8.0
_LEAST_WING_SHARE = 0.05
_MOST_VIEWS = 24
_MOST_CORNERS = 2000


class View(NamedTuple):
    area: Any
    walls: FloatArray
    floor_m2: float
    doors: int

    @property
    def length_m(self) -> float:
        return float(lengths_of(self.walls).sum())


class Floor(NamedTuple):
    area: Any
    """Where it is on the sheet."""
    shift: FloatArray
    """From there onto the lowest floor."""
    level: float | None = None
    """What its title says."""


class Layout(NamedTuple):
    floors: list[Floor]
    """From the lowest up."""
    left_out: list[Any]
    """The areas of the other views of any size."""
    parts: int = 1
    """How many large parts that stand apart were kept as one floor."""


def layout_of(
    walls: FloatArray,
    openings: FloatArray,
    hinges: FloatArray,
    ink: FloatArray,
    level_of: Callable[[Any], float | None],
) -> Layout:
    """From the segments of the walls, of doors and windows and of all else that is built, and the doors' hinges.

    `level_of` gives the level that the title of the view in an area names.
    """
    raster = Raster(np.concatenate([walls, openings]))
    views = _views(raster, walls, openings, hinges)
    best = max(map(_plan_score, views))
    main = min(
        (view for view in views if _plan_score(view) >= 0.95 * best), key=lambda view: view.area.bounds
    )
    others = sorted((view for view in views if view is not main), key=lambda view: -view.length_m)
    large = [view for view in others[:_MOST_VIEWS] if view.length_m > _LEAST_PLAN_SHARE * main.length_m]

    floors = [Floor(main.area, np.zeros(2), level_of(main.area))]
    stacked = [main.walls]
    copies = []
    for view in large:
        is_plan = view.floor_m2 > _LEAST_PLAN_SHARE * main.floor_m2
        level = level_of(view.area)
        is_titled = level is not None and floors[0].level is not None
        least_share = _TITLED_SHARE if is_titled else _ALIGNED_SHARE
        if (is_plan or is_titled) and (shift := _alignment(view.walls, main.walls, least_share)) is not None:
            if level is not None:
                is_copy = any(floor.level == level for floor in floors)
            else:
                is_copy = any(_is_copy(view.walls + shift, each) for each in stacked)
            if is_copy:
                copies.append(view.area)
            else:
                floors.append(Floor(view.area, shift, level))
                stacked.append(view.walls + shift)
            others = [each for each in others if each is not view]
    if len(floors) > 1 or copies:
        return Layout(_in_order(floors), copies + [view.area for view in others if _is_among(view, large)])

    # Wings and loose walls belong to the plan if its floor, roof or paving reaches them.
    parts = raster.parts(raster.inked(np.concatenate([walls, openings, ink])), 1.0)
    own = np.unique(raster.at(parts, main.walls))
    is_open = main.floor_m2 <= 0.3 * shapely.convex_hull(main.area).area
    kept = [
        main,
        *(view for view in others if is_open or np.isin(raster.at(parts, view.walls), own[own > 0]).any()),
    ]
    # Views are set square to their sheet, so a plan that lies askew is a wing, drawn where it stands.
    kept += [
        view
        for view in large
        if not _is_among(view, kept)
        and view.floor_m2 > _LEAST_WING_SHARE * main.floor_m2
        and level_of(view.area) in (None, floors[0].level)
        and _is_askew(view.walls)
    ]
    # Piers and screens belong to it if they lead on from it, one to the next.
    small = [view for view in others if not _is_among(view, large)]
    areas = np.array([view.area for view in (*kept, *small)], object)
    chains = groups_of(shapely.STRtree(areas).query(areas, "dwithin", _WIDEST_BAY_M), len(areas))
    kept += [
        small[each - len(kept)]
        for chain in chains
        if chain[0] < len(kept)
        for each in chain
        if each >= len(kept)
    ]

    taken = {id(view) for view in kept}
    rest = [view for view in others if id(view) not in taken]
    is_much = sum(view.length_m for view in rest) > _SCRAP_SHARE * main.length_m
    return Layout(
        [Floor(shapely.union_all([view.area for view in kept]), np.zeros(2))],
        [view.area for view in rest if is_much and view.length_m > _SCRAP_SHARE * rest[0].length_m],
        _closed_parts(main, openings) + sum(id(view) in taken for view in large),
    )


def _is_askew(walls: FloatArray) -> bool:
    is_square = np.abs(directions_of(walls)).min(axis=1) < 0.02
    return bool(np.average(is_square, weights=lengths_of(walls)) < 0.25)


def _closed_parts(view: View, openings: FloatArray) -> int:
    """Plans may stand as close together as the walls of one, but then each is closed, and clear of the others."""
    raster = Raster(view.walls)
    ink = raster.inked(np.concatenate([view.walls, openings]))
    parts = raster.parts(ink, 0.2)
    sizes = np.bincount(parts[ink])
    boxes = []
    for number in np.flatnonzero(sizes > _LEAST_PLAN_SHARE * sizes.max()):
        own = ink & (parts == number)
        cells = np.argwhere(own)
        box = shapely.box(*cells.min(axis=0), *cells.max(axis=0))
        if raster.inside(own).sum() > 0.7 * box.area > _LEAST_CLOSED_M2 / raster.cell_m**2:
            boxes.append(box)
    return max(len(polygons_of(shapely.union_all(boxes))), 1)


def _is_copy(walls: FloatArray, of: FloatArray) -> bool:
    """Sheets repeat one floor, for its furniture, its wiring and so on."""
    raster = Raster(np.concatenate([walls, of]), 1.0)
    inks = [raster.inked(each) for each in (walls, of)]
    return all(raster.near(one, 0.1)[other].mean() > _COPY_SHARE for one, other in (inks, inks[::-1]))


def _is_among(view: View, views: list[View]) -> bool:
    return any(view is each for each in views)


def _plan_score(view: View) -> float:
    """A section shuts in rooms too, but no door swings in it."""
    return (view.floor_m2 + view.length_m) * (1 + min(view.doors, 4))


def _views(raster: Raster, walls: FloatArray, openings: FloatArray, hinges: FloatArray) -> list[View]:
    """The clusters of walls, each with the doors, windows and other walls that stand within it."""
    pieces = pieces_of(walls, 2.0)[0]
    both = np.concatenate([pieces, pieces_of(openings, 2.0)[0]])
    number = raster.at(raster.parts(raster.inked(both), _APART_M), both)
    # What is off the raster is far from all else.
    order = np.argsort(number, kind="stable")
    clusters = np.split(order, np.flatnonzero(np.diff(number[order])) + 1)
    clusters = [each for each in clusters if number[each[0]] > 0] or clusters
    hulls = np.array(
        [shapely.convex_hull(shapely.linestrings(both[each].reshape(-1, 2))) for each in clusters]
    )
    views = []
    for group in groups_of(shapely.STRtree(hulls).query(hulls, "intersects"), len(hulls)):
        members = np.concatenate([clusters[each] for each in group])
        own = pieces[members[members < len(pieces)]]
        if len(own) == 0:
            continue
        area = shapely.union_all(hulls[group]).buffer(_APART_M / 2.5, join_style="mitre", cap_style="square")
        floor_m2 = 0.0
        if area.area > 10.0:
            close_up = Raster(both[members])
            floor_m2 = close_up.enclosure(close_up.inked(both[members])).area_m2
        views.append(View(area, own, floor_m2, int(shapely.contains_xy(area, *hinges.T).sum())))
    return views


def _alignment(walls: FloatArray, onto: FloatArray, least_share: float) -> FloatArray | None:
    """The shift that lays most of one plan's walls on another's, if there is one."""
    from scipy.signal import fftconvolve

    start = onto.min(axis=(0, 1)) - walls.min(axis=(0, 1))
    raster = Raster(np.concatenate([walls + start, onto]), 1.0)
    moved = raster.inked(walls + start)
    target = raster.near(raster.inked(onto), 0.1)
    overlap = fftconvolve(target.astype(np.float32), moved[::-1, ::-1].astype(np.float32))
    if overlap.max() < least_share * min(moved.sum(), raster.inked(onto).sum()):
        return None
    steps = np.subtract(np.unravel_index(overlap.argmax(), overlap.shape), np.subtract(moved.shape, 1))
    shift = start + steps * raster.cell_m
    # Floors are copies of each other, so the commonest offset between nearby corners is the exact one.
    corners = shapely.points(np.unique(onto.reshape(-1, 2), axis=0))
    own = np.unique(walls.reshape(-1, 2), axis=0) + shift
    own = own[:: len(own) // _MOST_CORNERS + 1]
    point, corner = shapely.STRtree(corners).query(shapely.points(own), "dwithin", 3 * raster.cell_m)
    if len(point):
        offsets = shapely.get_coordinates(corners[corner]) - own[point]
        _, first, counts = np.unique(offsets.round(3), axis=0, return_index=True, return_counts=True)
        shift = shift + offsets[first[counts.argmax()]]
    return shift if _agree_both_ways(walls + shift, raster.at(target, walls + shift)) else None


def _agree_both_ways(walls: FloatArray, is_matched: np.ndarray) -> bool:
    """An elevation as wide as the plan matches its long walls, but not those across them."""
    # Shifting rounds the shortest to no length at all.
    is_matched = is_matched[lengths_of(walls) > 0]
    walls = walls[lengths_of(walls) > 0]
    length_m = lengths_of(walls)
    longest = walls[length_m.argmax()][None]
    for axis in (directions_of(longest)[0], normals_to(longest)[0]):
        weight = length_m * (directions_of(walls) @ axis) ** 2
        if weight @ is_matched < 0.3 * weight.sum():
            return False
    return True


def _in_order(floors: list[Floor]) -> list[Floor]:
    """By their titles, or else from left to right and from the bottom row up. The first stays where it is."""
    height_m = max(floor.area.bounds[3] - floor.area.bounds[1] for floor in floors)
    ordered = sorted(floors, key=lambda floor: (round(-floor.shift[1] / height_m), -floor.shift[0]))
    if all(floor.level is not None for floor in floors):
        ordered.sort(key=lambda floor: floor.level or 0.0)
    return [floor._replace(shift=floor.shift - ordered[0].shift) for floor in ordered]
