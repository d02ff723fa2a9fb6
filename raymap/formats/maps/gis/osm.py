"""From OpenStreetMap's ways and relations to shapes with tags."""

from collections import Counter, defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import shapely

from raymap.errors import InputError
from raymap.formats.maps.gis.content import add_features
from raymap.formats.maps.gis.features import Feature, tallied
from raymap.formats.maps.gis.osm_files import AREA_KEYS, Elements, Relation, Tags, pbf_elements, xml_elements
from raymap.formats.maps.gis.vegetation import add_vegetation, is_vegetation
from raymap.formats.maps.gis.water import is_water
from raymap.formats.maps.options import ReadOptions
from raymap.site import Note, Site
from raymap.site.georeference import LONLAT

_SHORTENED = Note(
    "mended",
    "{} [outline misses|outlines miss] nodes, as at the edge of an extract. "
    "[It keeps|They keep] the corners that are there.",
)
_LOST = Note("skipped", "{} [outline has|outlines have] too few nodes in the file.")


def read_osm(path: Path, site: Site, options: ReadOptions) -> None:
    add_elements(pbf_elements(path) if path.suffix.lower() == ".pbf" else xml_elements(path), site, options)


def add_elements(elements: Elements, site: Site, options: ReadOptions) -> None:
    tally: Counter[Note] = Counter()
    shapes: list[tuple[Any, Tags, str]] = []
    outlines: set[Any] = set()
    for key, relation in elements.relations.items():
        if relation.tags.get("type", "multipolygon") != "multipolygon":
            continue
        outer = [way for way, role in relation.ways if role != "inner" and way in elements.ways]
        # Older data keeps the tags on the outer way.
        tags = relation.tags if _is_built(relation.tags) or len(outer) != 1 else elements.ways[outer[0]].tags
        if _is_built(tags):
            shapes.append((_multipolygon(relation, elements, tally), tags, f"relation/{key}"))
            outlines.update(way for way in outer if _kinds(elements.ways[way].tags) == _kinds(tags))
    for key, way in elements.ways.items():
        if _is_built(way.tags) and key not in outlines:
            is_line = (
                way.tags.get("indoor") in ("wall", "yes")
                and not way.tags.keys() & {"building", "building:part"}
                and way.tags.get("area") != "yes"
            )
            shapes.append((_shape(way.nodes, elements, tally, is_line=is_line), way.tags, f"way/{key}"))
    features = [Feature.of(shape, {"id": name, **tags}) for shape, tags, name in shapes if shape is not None]
    if not features:
        cause = "the nodes of its buildings are missing" if shapes else "it has no buildings"
        raise InputError(f"{cause}. Export an area with its buildings and their nodes.")
    if any("indoor" in feature.tags for feature in features):
        features += [
            Feature.of(shapely.Point(elements.places[key]), tags) for key, tags in elements.points.items()
        ]
    add_features(features + _landscape(elements, is_water), LONLAT, site, options)
    add_vegetation(_landscape(elements, is_vegetation), site)
    site.notes += tallied(tally)


def _landscape(elements: Elements, is_wanted: Callable[[Tags], bool]) -> list[Feature]:
    unheeded: Counter[Note] = Counter()  # Woods and waters run over the edge of most extracts.
    shapes = [
        (shapely.Point(elements.places[key]), tags)
        for key, tags in elements.points.items()
        if is_wanted(tags)
    ]
    shapes += [
        (
            _shape(
                way.nodes, elements, unheeded, is_line=way.tags.get("natural") in ("tree_row", "coastline")
            ),
            way.tags,
        )
        for way in elements.ways.values()
        if is_wanted(way.tags)
    ]
    shapes += [
        (_multipolygon(relation, elements, unheeded), relation.tags)
        for relation in elements.relations.values()
        if is_wanted(relation.tags)
    ]
    return [Feature.of(shape, tags) for shape, tags in shapes if shape is not None]


def _kinds(tags: Tags) -> list[str]:
    return [key for key in AREA_KEYS if tags.get(key, "no") != "no"]


def _is_built(tags: Tags) -> bool:
    return bool(_kinds(tags))


def _shape(nodes: list[Any], elements: Elements, tally: Counter[Note], *, is_line: bool = False) -> Any:
    places = [elements.places[node] for node in nodes if node in elements.places]
    if len(set(places)) < (2 if is_line else 3):
        tally[_LOST] += 1
        return None
    tally[_SHORTENED] += len(places) < len(nodes)
    return shapely.LineString(places) if is_line else shapely.Polygon(places)


def _multipolygon(relation: Relation, elements: Elements, tally: Counter[Note]) -> Any:
    """A ring inside another is a courtyard, and one inside that a building again, whatever their roles say."""
    area = None
    for is_inner in (False, True):
        ways = [way for way, role in dict(relation.ways).items() if (role == "inner") == is_inner]
        for ring in _rings([elements.ways[way].nodes for way in ways if way in elements.ways]):
            if (shape := _shape(ring, elements, tally)) is None:
                continue
            shape = shapely.make_valid(shape, method="structure", keep_collapsed=False)
            if area is not None:
                # An inner ring may reach beyond an outer one that the extract has cut short.
                is_stray = is_inner and not area.convex_hull.covers(shape)
                area = area.difference(shape) if is_stray else area.symmetric_difference(shape)
            elif not is_inner:
                area = shape
    return None if area is None or area.is_empty else area


def _rings(ways: list[list[Any]]) -> list[list[Any]]:
    """The ways joined end to end."""
    ways = [way for way in ways if way]
    ending_at: dict[Any, list[int]] = defaultdict(list)
    for index, way in enumerate(ways):
        ending_at[way[0]].append(index)
        ending_at[way[-1]].append(index)
    rings, used = [], set()
    for index, way in enumerate(ways):
        if index in used:
            continue
        used.add(index)
        ring = list(way)
        for _ in range(2):
            while ring[0] != ring[-1] and (
                free := [each for each in ending_at[ring[-1]] if each not in used]
            ):
                used.add(free[0])
                ring += ways[free[0]][1:] if ways[free[0]][0] == ring[-1] else ways[free[0]][-2::-1]
            ring.reverse()
        rings.append(ring)
    return rings
