"""The nodes, ways and relations of OpenStreetMap's XML, PBF and Overpass JSON."""

import bz2
import gzip
import zlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from raymap.errors import InputError
from raymap.formats.files.markup import parse_xml
from raymap.formats.files.text import decode, read_bytes
from raymap.formats.maps import limits
from raymap.formats.maps.gis.vegetation import VEGETATION_TAGS, is_vegetation
from raymap.formats.maps.gis.water import WATER_TAGS, is_water

AREA_KEYS = ("building", "building:part", "indoor")
POINT_KEYS = ("door", "entrance", "window")

Tags = dict[str, str]
Place = tuple[float, float]


class Way(NamedTuple):
    nodes: list[Any]
    """Their ids or, where the file gives these in the way itself, their places."""
    tags: Tags


class Relation(NamedTuple):
    ways: list[tuple[Any, str]]
    """The id and role of each."""
    tags: Tags


@dataclass
class Elements:
    places: dict[Any, Place] = field(default_factory=dict)
    points: dict[Any, Tags] = field(default_factory=dict)
    ways: dict[Any, Way] = field(default_factory=dict)
    relations: dict[Any, Relation] = field(default_factory=dict)


def xml_elements(path: Path) -> Elements:
    root = parse_xml(decode(_unpacked(path), str(path)), path)
    if root.tag != "osm":
        raise InputError(f"this is no OpenStreetMap file, since it starts with <{root.tag}>, not <osm>.")
    check_remark(root.findtext("remark"))
    return overpass_elements(_as_overpass(root))


def check_remark(remark: Any) -> None:
    """Overpass ends a download that it broke off with a remark, in a file that is otherwise whole."""
    if "error" in str(remark).lower():
        shown = " ".join(str(remark).split())[:200]
        raise InputError(
            f"the download is cut off ({shown}). Fetch a smaller area, or raise the query's timeout."
        )


def _unpacked(path: Path) -> bytes:
    if path.suffix.lower() not in (".gz", ".bz2"):
        return read_bytes(path)
    try:
        with gzip.open(path) if path.suffix.lower() == ".gz" else bz2.open(path) as file:
            content = file.read(limits.MOST_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the archive is broken or cut off ({error}). Download it again.") from None
    limits.check_size(path, len(content))
    return content


def _as_overpass(root: Element) -> Iterator[dict[str, Any]]:
    for element in root:
        # An editor keeps what its user has deleted.
        if element.get("action") == "delete" or element.get("visible") == "false":
            continue
        entry: dict[str, Any] = {**element.attrib, "type": element.tag}
        if len(element):
            entry["tags"] = {tag.get("k", ""): tag.get("v", "") for tag in element.findall("tag")}
            entry["members"] = [
                {**member.attrib, "geometry": [nd.attrib for nd in member]}
                for member in element.findall("member")
            ]
            nodes = [nd.attrib for nd in element.findall("nd")]
            entry["geometry"] = nodes if any("lat" in nd for nd in nodes) else None
            entry["nodes"] = [nd.get("ref") for nd in nodes]
        yield entry


def overpass_elements(entries: Iterable[Any]) -> Elements:
    elements, entry = Elements(), {}
    try:
        for entry in entries:
            kind, key, tags = entry["type"], str(entry.get("id")).strip(), dict(entry.get("tags") or {})
            if kind == "node" and "lat" in entry:
                elements.places[key] = _place(entry)
                if any(name in tags for name in POINT_KEYS) or is_vegetation(tags):
                    elements.points[key] = tags
            elif kind == "way":
                # Overpass may list a way twice: once with its tags, and once as a relation's member.
                known = elements.ways.get(key, Way([], {}))
                elements.ways[key] = Way(_nodes(entry, elements) or known.nodes, tags or known.tags)
            elif kind == "relation":
                members = [each for each in entry.get("members") or () if each["type"] == "way"]
                for member in members:
                    if member.get("geometry"):
                        elements.ways.setdefault(str(member["ref"]), Way(_nodes(member, elements), {}))
                elements.relations[key] = Relation(
                    [(str(m["ref"]).strip(), m.get("role") or "") for m in members], tags
                )
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        place = f"{entry.get('type')} {entry.get('id')}" if isinstance(entry, dict) else "an element"
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{place} is broken ({cause}). Download the map again.") from None
    return elements


def _place(entry: Mapping[str, Any]) -> Place:
    place = float(entry["lon"]), float(entry["lat"])
    if not (abs(place[0]) <= 360 and abs(place[1]) <= 90):
        raise ValueError("its longitude and latitude are not on Earth")
    return place


def _nodes(entry: Mapping[str, Any], elements: Elements) -> list[Any]:
    if not entry.get("geometry"):
        return [str(node).strip() for node in entry.get("nodes") or ()]
    places = [_place(each) if each and "lat" in each else None for each in entry["geometry"]]
    elements.places.update({place: place for place in places if place})
    return places


def pbf_elements(path: Path) -> Elements:
    """Only what buildings, trees and water need, so that the streets of a large extract cost no memory."""
    import osmium

    elements, source = Elements(), osmium.io.File(str(path), "pbf")

    def all_of(kind: Any, *filters: Any) -> Any:
        processor = osmium.FileProcessor(source, kind)
        for each in filters:
            processor = processor.with_filter(each)
        return processor

    try:
        kinds = osmium.filter.KeyFilter(*AREA_KEYS), osmium.filter.TagFilter(*VEGETATION_TAGS, *WATER_TAGS)
        for relation in (each for kind in kinds for each in all_of(osmium.osm.RELATION, kind)):
            members = [(member.ref, member.role) for member in relation.members if member.type == "w"]
            elements.relations[relation.id] = Relation(members, dict(relation.tags))
        wanted = {way for relation in elements.relations.values() for way, _ in relation.ways}
        for way in all_of(osmium.osm.WAY):
            is_landscape = is_vegetation(way.tags) or is_water(way.tags)
            if way.id in wanted or any(key in way.tags for key in AREA_KEYS) or is_landscape:
                elements.ways[way.id] = Way([node.ref for node in way.nodes], dict(way.tags))
                limits.check_count(len(elements.ways), limits.MOST_ENTITIES, "or more buildings")
        wanted = {node for way in elements.ways.values() for node in way.nodes}
        for node in all_of(osmium.osm.NODE):
            is_tree = len(node.tags) and is_vegetation(node.tags)
            if (node.id in wanted or is_tree) and node.location.valid():
                elements.places[node.id] = node.lon, node.lat
                if is_tree or (len(node.tags) and any(name in node.tags for name in POINT_KEYS)):
                    elements.points[node.id] = dict(node.tags)
    except (RuntimeError, UnicodeDecodeError) as error:
        raise InputError(f"the PBF file is broken or cut off ({error}). Download it again.") from None
    return elements
