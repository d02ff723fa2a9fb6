"""Floor plans from features that are walls, rooms, doors and windows."""

from collections import defaultdict
from itertools import pairwise

import numpy as np
import shapely

from raymap.drafting.segments import grown, polygons_of, segments_in, without
from raymap.drafting.sketch import UNKNOWN, Sketch, Stroke
from raymap.drafting.symbols import OPEN, Symbol
from raymap.drafting.wall_areas import THICKEST_OUTLINE_M, wall_body
from raymap.formats.maps import limits
from raymap.formats.maps.floor_plans import add_sketches
from raymap.formats.maps.gis.features import Feature
from raymap.formats.maps.gis.levels import are_piled, level_text, levels_of
from raymap.formats.maps.layer_names import is_room_name, material_named, role_of, words_of
from raymap.formats.maps.options import ReadOptions
from raymap.site import Note, Site, Wall
from raymap.site.elements import DEFAULT_HEIGHT_M

_KIND_KEYS = ("indoor", "type", "kind", "featuretype", "category", "class", "element", "layer")
_ROOMS = {
    "room",
    "unit",
    "office",
    "classroom",
    "restroom",
    "bathroom",
    "toilet",
    "elevator",
    "lift",
    "shop",
    "store",
}
_SPACES = {"walkway", "corridor", "hallway", "area", "lobby", "foyer"}
_VOIDS = {
    "opentobelow",
    "unenclosedarea",
    "escalator",
    "movingwalkway",
    "ramp",
    "steps",
    "road",
    "vegetation",
}
_SOLID_UNITS = {"column", "structure", "brick", "concrete", "drywall", "glass", "wood"}
_OPENINGS = ("door", "window", "opening")
_THICKEST_M = 0.6
_ON_WALL_M = 0.05
_LEAST_ROOM_M2 = 1.5
_LARGEST_USUAL_ROOM_M2 = 300.0
_WIDEST_BUILDING_M = 2000.0


def indoor_role(feature: Feature) -> str | None:
    """ "wall", "column", "room", "space" for a corridor or hall, "outline", "door", "window" or "opening"."""
    kinds = [str(feature.tags[key]) for key in _KIND_KEYS if key in feature.tags]
    if "barrier" in feature.tags and "indoor" not in feature.tags and "level" not in feature.tags:
        return None
    if isinstance(feature.shape, shapely.Point):
        kinds += [
            kind
            for key, kind in (("door", "door"), ("entrance", "door"), ("window", "window"))
            if key in feature.tags
        ]
    lowered = {kind.lower() for kind in kinds}
    if _is_void(feature):
        return None
    if lowered & _SPACES:
        return "space" if feature.shape.area > 0 else None
    if "unit" in lowered and lowered & _SOLID_UNITS and feature.shape.area > 0:
        return "column" if "column" in lowered else "wall"
    for kind in kinds:
        words = words_of(kind).split()
        if (role := role_of(kind)) in ("wall", "column", *_OPENINGS):
            return "door" if role == "opening" and "featuretype" in feature.tags else role
        if feature.shape.area > 0 and (
            _ROOMS.intersection(words) or "outline" in words or words == ["level"]
        ):
            return "room" if _ROOMS.intersection(words) else "outline"
    role = role_of(feature.text("name")) if not kinds and "building" not in feature.tags else None
    return (
        role
        if role in ("wall", *_OPENINGS)
        and len(words_of(feature.text("name")).rstrip(" 0123456789").split()) == 1
        else None
    )


def speaks_of_room(feature: Feature) -> bool:
    """Whether any of its properties does, by name or by value."""
    return any(
        key.startswith(("room", "space")) or (isinstance(value, str) and is_room_name(value))
        for key, value in feature.tags.items()
    )


def unnamed_rooms(areas: list[Feature], plan: list[tuple[str, Feature]]) -> list[Feature]:
    """Beside known rooms, the areas of other kinds are rooms too, but for voids and what stands in a room."""
    known = [each for role, each in plan if role in ("room", "space")]
    tree = shapely.STRtree([each.shape for each in known])

    def is_room(area: Feature) -> bool:
        if _is_void(area) or area.shape.area < _LEAST_ROOM_M2:
            return False
        shape = shapely.make_valid(area.shape).buffer(-_ON_WALL_M)
        beneath = (known[each] for each in tree.query(shape.point_on_surface(), "intersects"))
        return all(level_text(each) != level_text(area) for each in beneath)

    return list(filter(is_room, areas))


def _is_void(feature: Feature) -> bool:
    kinds = {feature.text(key).lower() for key in _KIND_KEYS}
    return bool(kinds & _VOIDS) or feature.text("outdoor").lower() == "true"


def _size_notes(rooms: list[Feature], site: Site) -> list[Note]:
    shapes = [each.shape for each in rooms]
    if len(shapes) < 4:
        return []
    width_m = np.ptp(shapely.total_bounds(shapes).reshape(2, 2), axis=0).max()
    room_m2 = np.median(shapely.area(shapes))
    if site.crs is None and room_m2 > _LARGEST_USUAL_ROOM_M2:
        text = f"A typical room has {room_m2:,.0f} square metres. The coordinates may be pixels (--units)."
    elif width_m > _WIDEST_BUILDING_M:
        text = f"The rooms are up to {width_m / 1000:.1f} km apart. Take one building with --crop."
    else:
        return []
    return [Note("doubtful", text)]


def add_plan(
    features: list[tuple[str, Feature]], site: Site, options: ReadOptions, storey_m: float | None = None
) -> None:
    """From features with their roles, and the height of a storey if the file has told it."""
    corners = shapely.get_num_coordinates([each.shape for _, each in features]).sum()
    limits.check_count(corners, limits.MOST_WALL_LINES, "corners of walls and rooms")
    by_level: dict[float, list[tuple[str, Feature]]] = defaultdict(list)
    found = levels_of([each for _, each in features], [role == "room" for role, _ in features], site.notes)
    outlines = []
    for (role, feature), levels in zip(features, found, strict=True):
        if role == "outline" and levels is None:
            outlines.append((role, feature))
        for level in levels or ([] if role == "outline" else [0.0]):
            by_level[level].append((role, feature))
    walled = sorted(
        level for level, own in by_level.items() if any(role in ("wall", "room") for role, _ in own)
    )
    walled = walled or sorted(by_level) or [0.0]
    stated_m = [each.length_m("height") for role, each in features if role == "wall"]
    is_stated = (
        len(walled) == 1 and stated_m and None not in stated_m and 2 <= max(filter(None, stated_m)) < 30
    )
    height_m = (
        options.height_m or storey_m or (max(filter(None, stated_m)) if is_stated else DEFAULT_HEIGHT_M)
    )
    storeys = {}
    for level in walled:
        sketch = storeys[f"{level:g}"] = Sketch(level * height_m if len(walled) > 1 else 0.0, height_m)
        own = by_level[level]
        if not any(role == "outline" for role, _ in own):
            own = own + outlines
        built = [each for role, each in own if role == "wall" and each.text("featuretype") != "unit"]
        has_solid_walls = any(each.shape.area > 0 for each in built)
        has_walls = has_solid_walls or (bool(built) and not any("indoor" in each.tags for _, each in own))
        for role, feature in own if has_walls else own + [("outline", each) for each in _outer_walls(own)]:
            if role != "space" and not (role in ("room", "outline") and has_walls):
                _draw(sketch, role, feature, has_solid_walls, site, options)
        site.source_lines[f"{level:g}"] = segments_in(
            [each.shape for _, each in own if each.shape.length > 0]
        )
        if not has_walls and are_piled([each.shape for role, each in own if role == "room"]):
            text = (
                f"The rooms of level {level:g} lie on top of each other. "
                "If they are on several floors, give each its level."
            )
            site.notes.append(Note("doubtful", text))
    site.notes += _size_notes([each for role, each in features if role == "room"], site)
    add_sketches(site, storeys, options)


def _draw(
    sketch: Sketch, role: str, feature: Feature, has_solid_walls: bool, site: Site, options: ReadOptions
) -> None:
    stated = feature.text("material", "wallmaterial", "buildingmaterial")
    material = material_named([stated], site, options)
    shape = feature.shape if feature.shape.is_valid else shapely.make_valid(feature.shape, method="structure")
    if role in _OPENINGS:
        if feature.text("door") == "no":
            material = OPEN
        sketch.symbols += [
            Symbol(role, part, material) for part in shapely.get_parts(shape) if not part.is_empty
        ]
        # It fills the gap between two pieces of wall, and so makes one wall of them.
        if has_solid_walls:
            sketch.strokes += [Stroke(part, "") for part in polygons_of(shape)]
        return
    material = (
        material
        or material_named([feature.text(*_KIND_KEYS) or role, feature.text("category")], site, options)
        or UNKNOWN
    )
    height_m = feature.length_m("height") if role != "outline" else None
    height_m = (
        height_m if height_m is not None and height_m < sketch.height_m - 0.3 and role != "room" else None
    )
    thickness_m = feature.length_m("thickness", "thicknessm", "width")
    for part in shapely.get_parts(shape):
        body = part if role == "column" else wall_body(part) if role == "wall" else None
        if body is not None and body.area > 0:
            sketch.strokes += [Stroke(each, material, height_m) for each in polygons_of(body)]
            continue
        for line in shapely.get_rings(part) if part.area > 0 else [part] if part.length > 0 else []:
            if thickness_m is None or thickness_m > 3 * THICKEST_OUTLINE_M:
                sketch.strokes.append(Stroke(line, material, height_m))
                continue
            sketch.walls += [
                Wall(
                    a,
                    b,
                    material,
                    thickness_m=thickness_m,
                    base_m=sketch.floor_m,
                    height_m=height_m or sketch.height_m,
                )
                for a, b in pairwise(line.simplify(0.02).coords)
                if a != b
            ]


def _outer_walls(own: list[tuple[str, Feature]]) -> list[Feature]:
    """Corridors and halls have no walls of their own, but the building has one round them."""
    areas = [each.shape for role, each in own if role in ("room", "space", "outline") and each.shape.area > 0]
    if not any(role == "space" for role, _ in own):
        return []
    # Rooms are often drawn up to their walls' faces only.
    whole = grown(shapely.union_all(grown(shapely.make_valid(areas), _THICKEST_M / 2)), -_THICKEST_M / 2)
    drawn = [each.shape for role, each in own if role in ("room", "outline", "wall")]
    walled = shapely.buffer(shapely.linestrings(segments_in(drawn)), _ON_WALL_M, cap_style="flat")
    bare = without(shapely.get_exterior_ring(polygons_of(whole)), walled)
    return [
        Feature(line, {}) for line in shapely.get_parts(shapely.line_merge(bare)) if line.length > _THICKEST_M
    ]
