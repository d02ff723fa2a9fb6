"""Indoor maps in GeoJSON and IMDF."""

import json
import shutil

import pytest
from map_files import FLAT, doubted, feature, in_degrees, notes_of, rooms_of, solid_of, write_geojson
from shapely import box

import raymap

pytestmark = pytest.mark.filterwarnings("error::raymap.RaymapWarning")


def row_of_rooms(count, **tags):
    """They share 24 x 8 m, so they have count + 3 walls."""
    return [
        feature(in_degrees(box(24 * i / count, 0, 24 * (i + 1) / count, 8)), **tags) for i in range(count)
    ]


def walls_by_storey(site):
    return [sum(wall.base_m == storey.elevation_m for wall in site.walls) for storey in site.storeys]


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("level_id", (0, 1, 2)),
        ("floorId", (101, 205, 309)),
        ("Floor", ("B1", "Ground floor", "1F")),
        ("kerros", ("1", "2", "3")),
    ],
)
def test_levels_by_any_key(key, values, tmp_path):
    floors = [
        row_of_rooms(count, type="room", **{key: value})
        for count, value in zip((6, 4, 3), values, strict=True)
    ]
    site = raymap.load(write_geojson(tmp_path, [each for floor in floors[::-1] for each in floor]))
    assert walls_by_storey(site) == [9, 7, 6]


def test_floors_that_nothing_tells_apart_are_a_doubt(tmp_path):
    with pytest.warns(raymap.RaymapWarning, match="lie on top of each other"):
        raymap.load(write_geojson(tmp_path, row_of_rooms(6, type="room") + row_of_rooms(4, type="room")))


@pytest.mark.parametrize("given", ["venue", "venue/unit.geojson", "venue.zip"])
def test_imdf_as_a_folder_a_file_in_it_or_an_archive(given, tmp_path):
    ids = ("f3b1-77aa-01", "0c9e-4d2f-93")
    levels = [
        feature(in_degrees(box(0, 0, 24, 8)), ordinal=1 - at) | {"id": id_} for at, id_ in enumerate(ids)
    ]
    units = row_of_rooms(2, category="office", level_id=ids[0]) + row_of_rooms(
        6, category="room", level_id=ids[1]
    )
    (tmp_path / "venue").mkdir()
    for name, features in (("level", levels), ("unit", units)):
        document = {
            "type": "FeatureCollection",
            "features": [each | {"feature_type": name} for each in features],
        }
        (tmp_path / "venue" / f"{name}.geojson").write_text(json.dumps(document))
    shutil.make_archive(tmp_path / "venue", "zip", tmp_path, "venue")
    assert walls_by_storey(raymap.load(tmp_path / given)) == [9, 5]


def test_an_archive_of_something_else_is_refused(tmp_path):
    (tmp_path / "notes.txt").write_text("none")
    with pytest.raises(raymap.InputError, match="is no IMDF"):
        raymap.load(shutil.make_archive(tmp_path / "other", "zip", tmp_path, "notes.txt"))


def test_a_corridor_has_the_outer_wall_round_it(tmp_path):
    halves = [feature(in_degrees(box(x, 8, x + 12, 14)), indoor="corridor") for x in (0, 12)]
    site = raymap.load(write_geojson(tmp_path, row_of_rooms(6, indoor="room") + halves))
    assert sorted(round(room.area) for room in rooms_of(site)) == [32] * 6 + [144]


@pytest.mark.parametrize("neighbours", [6, 30])
def test_a_plan_among_its_neighbours_and_a_town_with_a_few_rooms(neighbours, tmp_path):
    rooms = row_of_rooms(6, indoor="room", level="0") + row_of_rooms(4, indoor="room", level="1")
    houses = [
        feature(in_degrees(box(40 * i, 0, 40 * i + 24, 8)), building="yes") for i in range(neighbours + 1)
    ]
    path = write_geojson(tmp_path, rooms + houses)
    site = raymap.load(path)
    if neighbours == 30:
        assert len(site.buildings) == 31
        crop = notes_of(site).split("--crop ")[1].split()[0].rstrip(".")
        site = raymap.load(path, crop=[float(edge) for edge in crop.split(",")])
    assert walls_by_storey(site) == [9, 7]


def test_shapes_with_no_kind_are_rooms_or_buildings_with_a_doubt(tmp_path):
    with pytest.warns(raymap.RaymapWarning, match="taken for rooms"):
        assert len(raymap.load(write_geojson(tmp_path, row_of_rooms(6, name="Room", height=0.1))).walls) == 9
    with pytest.warns(raymap.RaymapWarning, match="taken for buildings"):
        assert len(raymap.load(write_geojson(tmp_path, row_of_rooms(6, name="x"))).buildings) == 6


@pytest.mark.parametrize("tags", [{"roomId": "a", "height": 3}, {"use": "Meeting"}, {"type": "cubicle"}])
def test_any_property_may_speak_of_rooms(tags, tmp_path):
    rooms = [each | {"properties": tags | {"floorId": "b-001-eg"}} for each in row_of_rooms(6)]
    rooms += [each | {"properties": tags | {"floorId": "b-001-1og"}} for each in row_of_rooms(4)]
    with pytest.warns(raymap.RaymapWarning, match="taken for rooms"):
        assert walls_by_storey(raymap.load(write_geojson(tmp_path, rooms))) == [9, 7]


def test_rooms_of_unknown_kinds_have_walls_but_what_stands_in_a_room_has_none(tmp_path):
    rooms = row_of_rooms(6, type="office")
    rooms[0]["properties"] = rooms[1]["properties"] = {"type": "archive"}
    rooms.append(feature(in_degrees(box(13, 3, 15, 5)), type="table"))
    with pytest.warns(raymap.RaymapWarning, match="taken for rooms"):
        assert walls_by_storey(raymap.load(write_geojson(tmp_path, rooms))) == [9]


def test_rooms_in_pixels_are_a_doubt(tmp_path):
    rooms = [feature(box(x, 0, x + 30, 40), type="room") for x in range(0, 150, 30)]
    with pytest.warns(raymap.RaymapWarning, match="may be pixels"):
        raymap.load(write_geojson(tmp_path, rooms))


def test_nameless_shapes_on_top_of_each_other_may_be_rooms(tmp_path):
    shapes = row_of_rooms(6, height=3) + row_of_rooms(4, height=6)
    with pytest.warns(raymap.RaymapWarning, match="taken for buildings"):
        raymap.load(write_geojson(tmp_path, shapes))


def test_prisms_for_a_web_viewer_are_cut_as_plans(tmp_path):
    def prism(shape, name, level, base_m, top_m):
        return feature(in_degrees(shape), name=name, level=level, base_height=base_m, height=top_m)

    prisms = [prism(solid_of(FLAT[:4]), "structure", 1, 0, 8), prism(box(1, 1, 3, 2), "counter", 1, 0, 1)]
    prisms += [prism(box(0, 0, 8, 6), "Lounge", level, 4 * level - 4, 4 * level - 3.8) for level in (1, 2)]
    prisms += [prism(box(x - 0.1, 0.1, x + 0.1, 5.9), "structure", 2, 4, 8) for x in (3, 5)]
    site = doubted(write_geojson(tmp_path, prisms), "prisms of an indoor map")
    assert [storey.elevation_m for storey in site.storeys] == [0, 4]
    assert walls_by_storey(site) == [4, 6]


def test_lines_of_comment_between_the_features(tmp_path):
    path = write_geojson(tmp_path, row_of_rooms(4, type="room", link="https://example.org"))
    path.write_text(path.read_text().replace('"features": [', '"features": [\n  // Level 0\n'))
    assert walls_by_storey(raymap.load(path)) == [7]


def test_bare_shapes_as_thin_as_walls_are_walls(tmp_path):
    site = raymap.load(write_geojson(tmp_path, [feature(in_degrees(solid_of()))]))
    assert [wall.thickness_m for wall in site.walls] == [0.2] * 5


def test_the_wide_end_of_a_wall_is_hollow_and_the_rest_solid(tmp_path):
    shape = solid_of(FLAT, 0.6) | box(8, -0.3, 13, 6.3)
    site = raymap.load(write_geojson(tmp_path, [feature(in_degrees(shape), type="wall")]))
    assert (len(rooms_of(site)), site.columns) == (3, [])
    assert {wall.thickness_m for wall in site.walls} == {0.3, 0.6}
