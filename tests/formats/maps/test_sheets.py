"""Busy drawings: furniture among the walls, and several views on a sheet."""

import numpy as np
import pytest
import shapely
from map_files import (
    DOORWAY,
    FLAT,
    add_door,
    add_lines,
    distance_m,
    doubted,
    draw_outline,
    drawing,
    notes_of,
    openings_of,
    saved,
    solid_of,
)
from shapely import affinity, box

import raymap

pytestmark = pytest.mark.filterwarnings("error::raymap.RaymapWarning")
UPPER = [*FLAT[:4], ((0, 3), (8, 3))]
SECTION = [((0, y), (14, y)) for y in (0, 3, 6, 9)] + [((x, 0), (x, 9)) for x in (0, 4, 9, 14)]


def add_view(space, lines, x_m, title=None, layer="A-WALL"):
    draw_outline(space, affinity.translate(solid_of(lines), x_m), layer)
    if title:
        space.add_mtext(title, {"insert": (x_m + 1, -2), "char_height": 0.4})


def storey_of(site, base_m):
    return raymap.Site(walls=[wall for wall in site.walls if wall.base_m == base_m])


@pytest.mark.parametrize(("layer", "doubt"), [("0", "by their shape"), ("A-WALL", "tables and chairs")])
def test_a_table_and_its_chairs_on_the_walls_layer(layer, doubt, tmp_path):
    document, space = drawing()
    draw_outline(space, solid_of(), layer)
    draw_outline(space, box(1, 2, 3.6, 2.9), layer)
    for x in (1.1, 2.0, 2.9):
        for y in (1.45, 3.0):
            draw_outline(space, box(x, y, x + 0.45, y + 0.45), layer)
    site = doubted(saved(document, tmp_path), doubt)
    assert (len(site.walls), site.columns) == (5, [])
    assert distance_m(site) < 1e-3


def test_a_rule_goes_but_a_screen_and_columns_stay(tmp_path):
    document, space = drawing()
    screen = ((1, 3), (3, 3))
    draw_outline(space, solid_of(thickness_m=0.12) | solid_of([screen]).intersection(box(1, 0, 3, 6)), "0")
    draw_outline(space, box(0, -1.6, 8, -1.5), "0")
    for y in (1.3, 3, 4.7):
        draw_outline(space, box(6.35, y - 0.15, 6.65, y + 0.15), "0")
    site = doubted(saved(document, tmp_path), "by their shape")
    assert distance_m(site, [*FLAT, screen]) < 1e-3
    assert len(site.columns) == 3


def test_ticks_across_walls_go_but_a_stub_between_two_doors_stays(tmp_path):
    document, space = drawing()
    lines = [*FLAT[:4], ((5, 0), (5, 1.8)), ((5, 2.7), (5, 3.3)), ((5, 4.2), (5, 6)), ((0, 3), (8, 3))]
    add_lines(space, [*lines, ((2, -0.4), (2, 0.4))], "A-WALL")
    assert distance_m(raymap.load(saved(document, tmp_path)), lines) < 1e-3


def test_a_hall_with_a_door_is_no_frame_round_its_core(tmp_path):
    document, space = drawing()
    hall = [((5, -8), (5, 14)), ((5, 14), (21, 14)), ((21, 14), (21, -8)), ((21, -8), (5, -8))]
    core = list(np.add([*FLAT, *UPPER[4:], ((2.5, 0), (2.5, 6))], [9, 0]))
    draw_outline(space, solid_of(hall + core) - DOORWAY, "0")
    add_door(space, "0")
    assert distance_m(doubted(saved(document, tmp_path), "by their shape"), hall + core) < 1e-3


def test_a_leaf_on_the_doors_layer_with_its_swing_on_another(tmp_path):
    document, space = drawing()
    draw_outline(space, solid_of() - DOORWAY)
    add_lines(space, [((5, 2), (5.9, 2))], "doors and windows")
    space.add_arc((5, 2), 0.9, 0, 90, dxfattribs={"layer": "fine lines"})
    assert openings_of(raymap.load(saved(document, tmp_path))) == [("door", 5.0, 2.45, 0.9)]


@pytest.mark.parametrize("title", ["SECTION A-A", "Schnitt 1", "Фасад 1-4", "Roof plan"])
def test_a_title_tells_a_larger_section_from_the_plan(title, tmp_path):
    document, space = drawing()
    add_view(space, FLAT, 0, "Plan 1:100", "0")
    add_view(space, SECTION, 20, title, "0")
    assert distance_m(doubted(saved(document, tmp_path), "1 other view")) < 1e-3


def test_the_names_of_floors_beside_a_section_make_it_no_plan(tmp_path):
    document, space = drawing()
    add_view(space, FLAT, 0, "Plan", "0")
    add_view(space, SECTION, 20, "Ground floor level", "SECTION-A")
    assert distance_m(doubted(saved(document, tmp_path), "1 other view")) < 1e-3


def test_room_names_tell_the_plan_from_an_untitled_section(tmp_path):
    document, space = drawing()
    add_view(space, FLAT, 0, layer="0")
    add_view(space, SECTION, 20, layer="0")
    for y, name in enumerate(("Bedroom", "Kitchen", "WC"), 1):
        space.add_text(name, height=0.2).set_placement((1, y))
    assert distance_m(doubted(saved(document, tmp_path), "1 other view")) < 1e-3


def test_titles_order_the_floors_and_keep_those_that_are_alike(tmp_path):
    document, space = drawing()
    add_view(space, UPPER, 0, "2nd floor plan")
    add_view(space, UPPER, 20, "FIRST FLOOR")
    add_view(space, FLAT, 40, "Ground floor 1:100")
    add_view(space, FLAT, 60, "Ground floor, lighting")
    site = doubted(saved(document, tmp_path), "in the order of their titles")
    assert len(site.storeys) == 3
    x_m = min(wall.start[0] for wall in site.walls)
    for base_m, lines in ((0, FLAT), (3, UPPER), (6, UPPER)):
        assert distance_m(storey_of(site, base_m), list(np.add(lines, [x_m, 0]))) < 1e-3


def test_a_near_copy_without_a_title_is_no_storey(tmp_path):
    document, space = drawing()
    add_view(space, FLAT, 0)
    add_view(space, [*FLAT, ((5, 3), (8, 3))], 20)
    assert len(doubted(saved(document, tmp_path), "1 other view").storeys) == 1


def test_doors_that_fit_no_wall_are_a_doubt(tmp_path):
    document, space = drawing()
    draw_outline(space, solid_of(FLAT[:4]))
    add_door(document.blocks.new("door"), "0")
    for x in (-3.5, -1.5, 0.5):
        space.add_blockref("door", (x, 0.5))
    doubted(saved(document, tmp_path), "Walls may be missing there")


def test_sizes_in_feet_overrule_a_header_in_metres(tmp_path):
    document, space = drawing()
    add_lines(space, 5 * np.array(FLAT), "A-WALL")
    space.add_text("25' x 30'")
    space.add_text("15'-0\"")
    assert distance_m(doubted(saved(document, tmp_path), "in feet"), list(5 * 0.3048 * np.array(FLAT))) < 1e-3


def test_a_model_space_under_another_name(tmp_path):
    document, space = drawing()
    draw_outline(space, solid_of())
    path = saved(document, tmp_path)
    path.write_text(path.read_text().replace("\nModel\n", "\nDefault\n"))
    assert distance_m(raymap.load(path)) < 1e-3


def test_a_glass_front_is_a_doubt_and_wires_are_no_walls(tmp_path):
    document, space = drawing()
    draw_outline(space, solid_of(FLAT[:4]), "WINDOW")
    add_lines(space, FLAT[4:], "WALL")
    add_lines(space, UPPER[4:], "wiring")
    assert distance_m(doubted(saved(document, tmp_path), "Nearly all walls are glass")) < 0.11


@pytest.mark.parametrize("layer", ["WINDOW", "Internal doors"])
def test_walls_that_part_rooms_on_a_layer_of_openings(layer, tmp_path):
    document, space = drawing()
    draw_outline(space, solid_of(), layer)
    site = doubted(saved(document, tmp_path), "hold most of the walls")
    assert distance_m(site) < 1e-3
    assert {wall.material for wall in site.walls} == {"drywall"}


def test_a_swing_on_the_windows_layer_is_a_door_where_doors_have_none(tmp_path):
    document, space = drawing()
    draw_outline(space, solid_of() - DOORWAY)
    add_door(space, "WINDOW")
    assert openings_of(raymap.load(saved(document, tmp_path))) == [("door", 5.0, 2.45, 0.9)]


def test_a_window_among_the_details_though_doors_have_their_layer(tmp_path):
    document, space = drawing()
    draw_outline(space, solid_of() - DOORWAY - box(1, -1, 3, 1))
    add_door(space, "DOOR")
    add_lines(space, [((1, y), (3, y)) for y in (-0.05, 0.05)], "DETAILS")
    assert [kind for kind, *_ in openings_of(raymap.load(saved(document, tmp_path)))] == ["door", "window"]


def test_a_wing_that_lies_askew_belongs_to_the_plan(tmp_path):
    document, space = drawing()
    wing = affinity.rotate(affinity.translate(shapely.MultiLineString(FLAT[:4]), 16), 20)
    lines = [*FLAT, *(each.coords for each in wing.geoms)]
    draw_outline(space, solid_of(lines))
    assert distance_m(doubted(saved(document, tmp_path), "stand apart"), lines) < 0.01


def test_two_plans_close_together_are_a_doubt(tmp_path):
    document, space = drawing()
    add_view(space, FLAT, 0)
    add_view(space, UPPER, 10.3)
    doubted(saved(document, tmp_path), "2 groups of walls")


def test_a_frame_close_to_two_sides_of_the_plan(tmp_path):
    document, space = drawing()
    draw_outline(space, solid_of(), "0")
    draw_outline(space, box(-0.8, -0.8, 12, 9) - box(-0.7, -0.7, 11.9, 8.9), "0")
    assert distance_m(raymap.load(saved(document, tmp_path))) < 1e-3


def test_a_yard_between_wings_is_no_lost_wall(tmp_path):
    document, space = drawing()
    outline = (box(0, 0, 18, 16) - box(4, 4, 14, 17)).exterior
    draw_outline(space, outline.buffer(0.1, join_style="mitre"))
    assert len(raymap.load(saved(document, tmp_path)).walls) == 8


def test_inches_from_leaves_without_swings_beside_a_garage_door(tmp_path):
    document, space = drawing()
    lines = 2 * np.array([*FLAT, *UPPER[4:]])
    draw_outline(space, solid_of(lines, 0.2), scale=1 / 0.0254)
    add_lines(space, [((40, y), (148, y)) for y in (-2, 0, 2)], "Door")
    add_lines(space, [((x, y), (x, y + 34)) for x in (393, 394.5) for y in (40, 300)], "Door")
    assert distance_m(doubted(saved(document, tmp_path), "in inches"), list(lines)) < 1e-3


def test_many_doors_overrule_a_default_header_with_no_doubt(tmp_path):
    document, space = drawing(4)
    draw_outline(space, solid_of())
    add_door(document.blocks.new("door"), "0")
    for y in (-1.8, -0.4, 1, 2.4):
        space.add_blockref("door", (0, y))
    site = raymap.load(saved(document, tmp_path))
    assert distance_m(site) < 1e-3
    assert "says mm, but" in notes_of(site)
