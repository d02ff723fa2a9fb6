"""Where the inside of a plan is. The areas are those of the drawn shapes."""

import numpy as np
import pandas as pd
import pytest
import shapely
from scenes import friis_db, links
from shapely import Polygon, affinity, box

import raymap
from raymap import Building, Ground, Site, Wall
from raymap.positions.blockers import scatter_blockers
from raymap.positions.coverage_area import CoverageArea
from raymap.positions.random_positions import FreeFloor
from raymap.scene.interiors import Interiors
from raymap.scene.scene import scene_of
from raymap.site.envelope import floor_outline, spanned_outline

U = box(0, 0, 40, 30) - box(10, 10, 30, 30)
L = box(0, 0, 40, 10) | box(0, 0, 10, 40)


def walled(*shapes, material="brick", **wall):
    site = Site()
    for ring in shapely.get_rings(shapes):
        site.add_room(ring.coords, material, **wall)
    return site


def with_gap(shape, gap):
    lines = shapely.get_parts(shape.exterior - gap)
    return Site().add(
        *(Wall(*line.coords[i : i + 2], "brick") for line in lines for i in range(len(line.coords) - 1))
    )


def assert_same(found, expected):
    assert (found ^ expected).area < 1e-3 * expected.area


def test_the_yard_of_a_u_is_outdoors_and_in_sight():
    yard, room = links(walled(U).add_storey(), (20, 25, 4.5), [(20, 20, 1.5), (5, 20, 1.5)], 5e9).itertuples()
    assert (yard.los, yard.indoor, room.los, room.indoor) == (1, 0, 0, 1)
    free_db = friis_db(np.hypot(5, 3), 5e9)
    assert free_db - 1.5 < yard.path_loss_db <= free_db


def test_partitions_in_one_building_leave_its_street_alone():
    city = Site().add(Ground(), Building(box(0, 0, 30, 20), 9), Building(box(50, 0, 80, 20), 9))
    before = links(city, (40, 40, 10), [(40, 10, 1.5)]).iloc[0]
    city.add(Wall((10, 0), (10, 20)), Wall((10, 10), (30, 10))).add_storey()
    after = links(city, (40, 40, 10), [(40, 10, 1.5)]).iloc[0]
    assert (after.los, after.indoor) == (1, 0)
    assert after.path_loss_db == pytest.approx(before.path_loss_db, abs=0.1)
    for z_m in (0, 3):
        assert_same(spanned_outline(city, z_m), box(0, 0, 30, 20))


@pytest.mark.parametrize("angle_deg", [0, 31])
@pytest.mark.parametrize(
    ("shape", "gap"),
    [
        (L, box(15, -1, 16.5, 1)),
        (L, box(15, 9, 19, 11)),
        (L, box(15, -1, 23, 1)),
        (U, box(15, 9, 23, 11)),
        (box(0, 0, 30, 20), box(10, -1, 13, 1)),
        (box(0, 0, 30, 20), box(10, -1, 19, 1)),
        (Polygon([(0, 0), (50, 0), (20, 12), (15, 35)]), box(10, -1, 12, 1)),
    ],
)
def test_an_entrance_leaves_the_inside_as_it_was(shape, gap, angle_deg):
    shape, gap = (
        affinity.translate(affinity.rotate(each, angle_deg, (0, 0)), 5e5, 6e6) for each in (shape, gap)
    )
    site = with_gap(shape, gap).add_storey()
    ceiling = spanned_outline(site, 3)
    assert_same(ceiling, shape)
    assert ceiling.buffer(1e-5).covers(shape.exterior - gap), "a ceiling that ends short of a wall leaks"


def test_every_job_has_the_same_inside():
    site = walled(L).add_storey()
    for outline in (CoverageArea(site, 0).outline, FreeFloor(site).outline, spanned_outline(site, 3)):
        assert_same(outline, L)
    people = scatter_blockers(site, Interiors(site, scene_of(site)), 0, 0.5, 0, 1)
    assert len(people) == pytest.approx(350, abs=60)
    assert all(L.contains(shapely.Point(each.position[:2])) for each in people)


def test_a_closed_courtyard_is_open_but_a_hall_and_a_core_are_not():
    whole = box(0, 0, 40, 40)
    yard = box(10, 10, 30, 30)
    ring = walled(whole - yard).add(Wall((0, 20), (10, 20))).add_storey()
    assert_same(spanned_outline(ring, 3), whole - yard)
    hall = walled(whole).add_room(yard.exterior.coords, "drywall")
    core = walled(whole, box(15, 15, 24, 24), material="concrete")
    all_brick = walled(whole, yard).add(Wall((0, 20), (10, 20), "brick"))
    for site in (hall, core, all_brick):
        assert_same(spanned_outline(site.add_storey(), 3), whole)


@pytest.mark.parametrize(
    ("shape", "noted"), [(U, ["800 square metres. Another 400 "]), (box(0, 0, 9, 9), [])]
)
def test_a_reader_says_what_it_left_open_to_the_sky(tmp_path, shape, noted):
    rows = [(*wall.start, *wall.end) for wall in walled(shape).walls]
    pd.DataFrame(rows, columns=["x1", "y1", "x2", "y2"]).to_csv(tmp_path / "plan.csv", index=False)
    notes = [note.text for note in raymap.load(tmp_path / "plan.csv").notes if "sky" in note.text]
    assert all(words in text for words, text in zip(noted, notes, strict=True))


@pytest.mark.parametrize("apart_m", [4, 15, 200])
def test_each_building_has_its_own_roof(apart_m):
    shapes = box(0, 0, 20, 12), box(20 + apart_m, 0, 45 + apart_m, 15)
    assert_same(spanned_outline(walled(*shapes).add_storey(), 3), shapely.union_all(shapes))


def test_a_corridor_between_rooms_that_are_drawn_apart_is_roofed():
    rooms = [box(x, y, x + 4.8, y + 5) for x in range(0, 30, 5) for y in (0, 7.5)]
    assert_same(spanned_outline(walled(*rooms).add_storey(), 3), box(0, 0, 29.8, 12.5))


def test_each_storey_has_its_own_outline():
    tower = box(0, 0, 10, 20)
    site = walled(L).add(*walled(tower, base_m=3).walls).add_storey().add_storey(elevation_m=3)
    assert_same(spanned_outline(site, 3), L)
    assert_same(spanned_outline(site, 6), tower)
    assert_same(floor_outline(site, 3), tower)


def test_a_garden_wall_shuts_nothing_in():
    site = walled(L).add(*walled(box(-10, -10, 50, 50), height_m=1.2).walls).add_storey()
    assert_same(spanned_outline(site, 3), L)


@pytest.mark.parametrize(
    "site",
    [
        Site().add(Wall((0, 0), (30, 0)), Wall((0, 2), (30, 2))),
        Site().add(Wall((0, 0), (30, 0)), Wall((0, 0), (0, 30))),
        walled(box(0, 0, 4, 4)).add(*(Wall((x, 0), (x, 20)) for x in (10, 20, 30))),
        walled(*(box(x, y, x + 6, y + 6) for x in (0, 20, 40) for y in (0, 20))),
    ],
)
def test_loose_walls_stand_in_a_wider_hall(site):
    assert floor_outline(site.add_storey(), 0) is None
    assert spanned_outline(site, 3).covers(box(-10, -10, 40, 30))


def test_a_summary_speaks_of_the_floor(tmp_path):
    result = raymap.predict(walled(L).add_storey(), (5, 5, 2), 5e9, grid=1, reflections=0, diffraction=False)
    floor = result.links[shapely.contains_xy(L, result.links["x"], result.links["y"])]
    assert floor["path_loss_db"].median() < result.links["path_loss_db"].median() - 3
    assert f"median path loss {floor['path_loss_db'].median():.1f} dB" in result.summary()
    assert f"{round(100 * floor['los'].mean(), 1):g}% are in LOS" in result.summary()
    result.save(tmp_path)
    assert "700 cells on the floor, without the 900" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["shanghaitech_wifi", "uji_library", "where1_uwb"])
def test_measured_spots_are_between_floor_and_ceiling(data, name):
    site = raymap.load(data / "measurements" / name / "walls.csv")
    survey = pd.read_csv(data / "measurements" / name / "survey.csv")
    spots = np.concatenate([survey[[f"{end}_{axis}" for axis in "xyz"]] for end in ("tx", "rx")])
    for storey in site.storeys:
        levels_m = storey.elevation_m, storey.elevation_m + storey.height_m
        own = spots[(levels_m[0] < spots[:, 2]) & (spots[:, 2] < levels_m[1])]
        for z_m in levels_m:
            assert shapely.intersects_xy(spanned_outline(site, z_m), *own[:, :2].T).all()
