import gzip
import json

import numpy as np
import osmium
import pyproj
import pytest
import shapely
from map_files import (
    FLAT,
    distance_m,
    feature,
    in_degrees,
    notes_of,
    openings_of,
    rooms_of,
    solid_of,
    write_geojson,
)
from shapely import box

import raymap
from raymap.formats.maps.gis.features import parse_length_m
from raymap.formats.results.gis import write_geotiff
from raymap.site.georeference import turned_crs


class Osm:
    """OpenStreetMap XML from shapes in metres."""

    def __init__(self):
        self.nodes, self.lines = {}, []

    def node(self, point):
        return self.nodes.setdefault(tuple(point), [len(self.nodes) + 1, {}])

    def way(self, points, missing=(), **tags):
        points = points.exterior.coords if isinstance(points, shapely.Polygon) else points
        ids = [999_999 if index in missing else self.node(point)[0] for index, point in enumerate(points)]
        return self._add("way", "".join(f'<nd ref="{each}"/>' for each in ids), tags)

    def relation(self, members, **tags):
        inner = "".join(f'<member type="way" ref="{way}" role="{role}"/>' for way, role in members)
        return self._add("relation", inner, {"type": "multipolygon", **tags})

    def _add(self, kind, inner, tags):
        self.lines.append(f'<{kind} id="{len(self.lines) + 1}">{inner}{self._tags(tags)}</{kind}>')
        return len(self.lines)

    def _tags(self, tags):
        return "".join(f'<tag k="{key.replace("__", ":")}" v="{value}"/>' for key, value in tags.items())

    def saved(self, folder, ending=".osm"):
        places = ((in_degrees(shapely.Point(point)), *rest) for point, rest in self.nodes.items())
        nodes = [
            f'<node id="{id_}" lon="{p.x:.9f}" lat="{p.y:.9f}">{self._tags(tags)}</node>'
            for p, id_, tags in places
        ]
        text, path = (
            "\n".join(['<osm version="0.6">', *nodes, *self.lines, "</osm>"]),
            folder / f"town{ending}",
        )
        if ending == ".osm.pbf":
            with osmium.SimpleWriter(str(path)) as writer:
                for element in osmium.FileProcessor(osmium.io.FileBuffer(text.encode(), "osm")):
                    writer.add(element)
        else:
            path.write_bytes(gzip.compress(text.encode()) if ending.endswith("gz") else text.encode())
        return path


def solids_of(site):
    return sorted(
        (round(each.footprint.area), round(each.base_m, 2), round(each.top_m, 2)) for each in site.buildings
    )


@pytest.mark.parametrize(
    ("text", "length_m"),
    [
        (12, 12),
        ("12 m", 12),
        ("12,5m", 12.5),
        ("40 ft", 12.192),
        ("40'", 12.192),
        ("7'4\"", 2.2352),
        ("9;12", 12),
        ("9-12", 12),
        ("~12", 12),
        ("tall", None),
        ("nan", None),
        ("1e999", None),
        (True, None),
    ],
)
def test_heights_as_mappers_write_them(text, length_m):
    assert parse_length_m(text) == pytest.approx(length_m)


@pytest.mark.parametrize("ending", [".osm", ".osm.pbf", ".osm.gz", ".xml"])
def test_a_town_with_every_oddity(ending, tmp_path):
    town = Osm()
    town.way(box(0, 0, 10, 10), building="yes", height="12 m")
    town.way(box(0, 0, 10, 10), building="yes", height="12")
    town.way(box(20, 0, 30, 11), building="house", building__levels="2")
    town.way(
        [(40, 0), (50, 0), (50, 12), (45, 30), (40, 12), (40, 0)], missing=[3], building="yes", height="high"
    )
    town.way([(60, 0), (70, 10), (70, 0), (60, 10), (60, 0)], building="yes", height="5")
    town.way(box(80, 0, 90, 10), building="no")
    town.way(box(80, 20, 90, 30), building="yes", location="underground")
    town.way([(0, -5), (90, -5)], highway="residential")
    town.way(box(0, 20, 20, 30), building="yes", height="50")
    town.way(box(0, 20, 20, 30), building__part="yes", height="10")
    town.way(box(0, 20, 5, 26), building__part="yes", height="50", min_height="10")
    halves = town.way([(30, 20), (50, 20), (50, 40)]), town.way([(30, 20), (30, 40), (50, 40)])
    town.relation(
        [*((half, "outer") for half in halves), (town.way(box(35, 25, 45, 35)), "inner")],
        building="yes",
        height="20",
    )
    site = raymap.load(town.saved(tmp_path, ending), height_m=8)
    assert solids_of(site) == [
        (25, 0, 5),
        (25, 0, 5),
        (30, 10, 50),
        (100, 0, 12),
        (110, 0, 6),
        (120, 0, 8),
        (200, 0, 10),
        (300, 0, 20),
    ]
    assert site.ground is not None
    assert all(
        words in notes_of(site)
        for words in ("1 outline misses nodes", "1 footprint crossed itself", "8 m high", "underground")
    )


def test_overpass_json_with_geometry_in_its_ways(tmp_path):
    ring = [{"lon": x, "lat": y} for x, y in in_degrees(box(0, 0, 10, 20)).exterior.coords]
    way = {"type": "way", "id": 1, "geometry": ring, "tags": {"building": "yes", "height": "9"}}
    (tmp_path / "town.json").write_text(json.dumps({"elements": [way]}))
    assert solids_of(raymap.load(tmp_path / "town.json")) == [(200, 0, 9)]


def test_indoor_rooms_share_their_walls_on_each_level(tmp_path):
    house = Osm()
    house.way(box(0, 0, 8, 6), building="yes")
    house.way([(0, 0), (5, 0), (5, 2), (5, 6), (0, 6), (0, 0)], indoor="room", level="0;1")
    house.way(box(5, 0, 8, 6), indoor="room", level="0-1")
    house.node((5, 2))[1].update(door="hinged", level="1")
    site = raymap.load(house.saved(tmp_path))
    assert [(each.name, each.elevation_m) for each in site.storeys] == [("0", 0), ("1", 3)]
    assert (len(site.walls), site.buildings) == (10, [])
    door_at = raymap.from_lonlat(site, in_degrees(shapely.Point(5, 2)).coords[0])
    assert openings_of(site) == [pytest.approx(("door", *door_at, 0.9), abs=0.01)]


def test_xml_entities_are_not_expanded(tmp_path):
    (tmp_path / "town.osm").write_text('<!DOCTYPE osm [<!ENTITY name "text">]><osm><node id="&name;"/></osm>')
    with pytest.raises(raymap.InputError, match="entities"):
        raymap.load(tmp_path / "town.osm")


@pytest.mark.parametrize(
    "crs",
    [
        None,
        "urn:ogc:def:crs:EPSG::4326",
        "EPSG:4269",
        "EPSG:3857",
        "EPSG:32618",
        "urn:ogc:def:crs:EPSG::2263",
    ],
)
def test_any_stated_system_gives_true_metres_at_the_true_place(crs, tmp_path):
    to_file = pyproj.Transformer.from_crs("EPSG:4326", crs or "EPSG:4326", always_xy=True).transform
    footprint = shapely.transform(in_degrees(box(-20, -10, 20, 10), -74, 40.7), to_file, interleaved=False)
    members = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    site = raymap.load(write_geojson(tmp_path, [feature(footprint, HEIGHT="30")], **members))
    (building,) = site.buildings
    assert (building.footprint.area, building.height_m) == pytest.approx((800, 30), rel=1e-3)
    assert raymap.to_lonlat(site, building.footprint.centroid.coords[0]) == pytest.approx(
        [-74, 40.7], abs=1e-7
    )


@pytest.mark.parametrize("place", [(10, 50), (-70.6, -33.4), (180, -16.8), (15.6, 78.2), (0, 0)])
def test_longitude_and_latitude_round_trip_and_keep_distances(place, tmp_path):
    corners = shapely.get_coordinates(in_degrees(box(-20, -10, 20, 10), *place))
    corners[:, 0] = (corners[:, 0] + 180) % 360 - 180
    site = raymap.load(write_geojson(tmp_path, [feature(shapely.Polygon(corners))]))
    assert raymap.info(site)["extent_m"] == pytest.approx([40, 20, 10], abs=0.01)
    points = np.random.default_rng(0).uniform(-3000, 3000, (50, 3))
    degrees = raymap.to_lonlat(site, points)
    assert np.abs(raymap.from_lonlat(site, degrees) - points).max() < 1e-6
    true_m = pyproj.Geod(ellps="WGS84").inv(*degrees[:-1, :2].T, *degrees[1:, :2].T)[2]
    assert np.hypot(*np.diff(points[:, :2], axis=0).T) == pytest.approx(true_m, abs=0.01)


def test_geojson_oddities(tmp_path):
    unclosed = {
        "type": "Polygon",
        "coordinates": [[[x, y, 7] for x, y in in_degrees(box(0, 0, 10, 10)).exterior.coords[:-1]]],
    }
    features = [
        feature(unclosed, height=-1, num_floors=4),
        feature(in_degrees(box(20, 0, 30, 20) - box(22, 2, 28, 12) | box(40, 0, 45, 10)), height_ft=100),
        feature(None),
        feature(in_degrees(box(0, 30, 50, 60)), leisure="park"),
        {**feature(in_degrees(box(60, 0, 66, 10))), "properties": None},
    ]
    path = write_geojson(tmp_path, features)
    assert solids_of(raymap.load(path)) == [(50, 0, 30.48), (60, 0, 10), (100, 0, 12), (140, 0, 30.48)]
    assert solids_of(raymap.load(path, crop=in_degrees(box(55, -5, 70, 15)).bounds)) == [(60, 0, 10)]


def test_a_plan_of_polygons_in_plain_metres(tmp_path):
    door, window = box(4.9, 2, 5.1, 2.9), box(1, -0.1, 2.5, 0.1)
    features = [
        feature(solid_of() - door - window, type="wall"),
        feature(door, type="door"),
        feature(window, type="window"),
    ]
    site = raymap.load(write_geojson(tmp_path, [*features, feature(box(0.1, 0.1, 4.9, 5.9), type="room")]))
    assert (site.crs, len(site.walls), len(rooms_of(site))) == (None, 5, 2)
    assert distance_m(site) < 1e-3
    assert openings_of(site) == [("door", 5.0, 2.45, 0.9), ("window", 1.75, 0.0, 1.5)]


def test_bare_lines_are_walls(tmp_path):
    features = [
        feature(shapely.LineString(line), material="wood", thickness=0.05, height=2.5) for line in FLAT
    ]
    site = raymap.load(write_geojson(tmp_path, features))
    assert [(wall.material, wall.thickness_m, wall.height_m) for wall in site.walls] == [
        ("wood", 0.05, 2.5)
    ] * 5


@pytest.mark.parametrize(
    ("features", "options", "cause"),
    [
        (
            [feature({"type": "Polygon", "coordinates": [[[0, 0], [1, "x"], [1, 1]]]})],
            {},
            "feature 1: its geometry is broken",
        ),
        ([feature(shapely.Point(10, 50))], {}, "no building footprints and no walls"),
        ([feature(box(35, 139, 35.001, 139.001))], {}, "longitude"),
        ([feature(box(0, 0, 9, 9))], {"crs": "EPSG:0"}, "unknown coordinate system"),
        ([feature(in_degrees(box(0, 0, 9, 9), east)) for east in (10, 20)], {}, "limit is 200 km"),
    ],
)
def test_bad_geojson(features, options, cause, tmp_path):
    with pytest.raises(raymap.InputError, match=rf"map\.geojson.*{cause}"):
        raymap.load(write_geojson(tmp_path, features), **options)


def test_tags_as_renderers_read_them(tmp_path):
    town = Osm()
    town.way(box(0, 0, 10, 10), building="university", building__levels="5", min_level="1")
    town.way(box(20, 0, 30, 11), building="parking", building__levels="0")
    town.way(box(40, 0, 50, 12), building="roof", building__part="yes", height="6")
    town.way(box(60, 0, 70, 13), building="yes", height="40")
    town.way(box(60, 0, 70, 13), building__part="yes")
    assert solids_of(raymap.load(town.saved(tmp_path))) == [(100, 0, 15), (120, 5.7, 6), (130, 0, 40)]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("town.json", '{"elements": [], "remark": "runtime error: Query timed out"}'),
        ("town.osm", "<osm><remark> runtime error: Query timed out </remark></osm>"),
    ],
)
def test_a_download_that_overpass_broke_off_is_refused(name, text, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(raymap.InputError, match=r"cut off \(runtime error: Query timed out\)"):
        raymap.load(tmp_path / name)


@pytest.mark.filterwarnings("ignore::raymap.RaymapWarning")
def test_shift_jis_whose_letters_hold_a_backslash(tmp_path):
    path = write_geojson(tmp_path, [feature(in_degrees(box(0, 0, 10, 10)), building="yes", name="NAME")])
    path.write_bytes(path.read_text().replace("NAME", "図表").encode("shift_jis"))
    assert [building.name for building in raymap.load(path).buildings] == ["図表"]


@pytest.mark.parametrize(
    "crs",
    [
        "+proj=tmerc +lat_0=49 +lon_0=-2 +k=0.9996 +x_0=400000 +y_0=-100000 +ellps=airy +units=m "
        "+towgs84=446.448,-125.157,542.06,0.15,0.247,0.842,-20.489",
        turned_crs(np.array([8.0, 50.0]), 130.0, np.array([530000.0, 180000.0])),
    ],
)
def test_gdal_puts_a_geotiff_where_its_longitudes_and_latitudes_are(crs, tmp_path):
    rasterio = pytest.importorskip("rasterio")
    write_geotiff(tmp_path / "grid.tif", dict.fromkeys("ab", np.zeros((2, 2))), 530000, 180000, 5, crs)
    with rasterio.open(tmp_path / "grid.tif") as picture:
        as_read = pyproj.Transformer.from_crs(picture.crs.to_wkt(), "OGC:CRS84", always_xy=True)
    stated = raymap.to_lonlat(raymap.Site(crs=crs), (530100, 180100))
    assert as_read.transform(530100, 180100) == pytest.approx(stated, abs=1e-6)
