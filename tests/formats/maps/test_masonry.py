"""Walls as thick as a corridor is wide, and corridors that must not become walls."""

import numpy as np
import pytest
import shapely
from map_files import FLAT, add_lines, distance_m, doubted, draw_outline, drawing, rooms_of, saved, solid_of
from shapely import box

import raymap

pytestmark = pytest.mark.filterwarnings("error::raymap.RaymapWarning")
HALLS = list(2 * np.array(FLAT))


def test_masonry_is_one_wall_of_its_thickness(tmp_path):
    document, space = drawing()
    draw_outline(space, solid_of(HALLS, 1.2))
    site = doubted(saved(document, tmp_path), "If they are corridors", units="m")
    assert distance_m(site, HALLS) < 1e-3
    assert {(wall.material, wall.thickness_m) for wall in site.walls} == {("brick", 1.2)}


def test_masonry_whose_outline_is_not_closed(tmp_path):
    document, space = drawing()
    faces = solid_of(HALLS, 0.9).boundary - box(-1, -1, -0.2, -0.2) - box(9.4, 11.4, 9.7, 11.7)
    for line in shapely.get_parts(faces):
        space.add_lwpolyline(line.coords, dxfattribs={"layer": "A-WALL"})
    site = raymap.load(saved(document, tmp_path), units="m")
    assert sum(wall.length_m for wall in site.walls if wall.thickness_m == 0.9) == pytest.approx(68, abs=2)
    assert len(rooms_of(site)) == 2


def test_one_thick_wall_among_thin_ones(tmp_path):
    document, space = drawing()
    draw_outline(space, shapely.union(solid_of(), box(-1.3, -0.1, 0.1, 6.1)))
    site = raymap.load(saved(document, tmp_path))
    assert sorted(wall.thickness_m for wall in site.walls if wall.length_m > 1) == [0.2] * 4 + [1.4]
    assert len(rooms_of(site)) == 2


@pytest.mark.parametrize("has_rooms", [False, True])
def test_a_narrow_corridor_of_single_lines_stays_open(has_rooms, tmp_path):
    document, space = drawing()
    draw_outline(space, box(0, 0, 30, 1.4))
    if has_rooms:
        add_lines(space, [((0, y), (30, y)) for y in (6, 7.4)], "A-WALL")
        add_lines(space, [((x, 1.4), (x, 6)) for x in range(5, 30, 5)], "A-WALL")
        add_lines(space, [((x, 1.4), (x, 7.4)) for x in (0, 30)], "A-WALL")
    site = doubted(saved(document, tmp_path), "single lines", units="m")
    assert {wall.thickness_m for wall in site.walls} == {None}
    assert len(rooms_of(site)) == (8 if has_rooms else 1)


def test_a_cubicle_as_narrow_as_a_wall_has_a_door_that_swings_in_it(tmp_path):
    document, space = drawing()
    draw_outline(space, solid_of())
    add_lines(space, [((1.0, 0.1), (1.0, 2.9)), ((1.0, 2.9), (0.1, 2.9))], "A-WALL")
    space.add_arc((0.15, 2.9), 0.7, 270, 360, dxfattribs={"layer": "DOOR"})
    site = raymap.load(saved(document, tmp_path))
    assert {wall.thickness_m for wall in site.walls} == {0.2, None}


def test_the_space_between_two_thin_partitions_is_no_wall(tmp_path):
    document, space = drawing()
    partitions = solid_of([((x, 0), (x, 1.6)) for x in (2, 2.9)], 0.04)
    draw_outline(space, solid_of() | partitions)
    site = raymap.load(saved(document, tmp_path))
    assert sorted(wall.thickness_m for wall in site.walls) == [0.04] * 2 + [0.2] * 5
