"""Drawings are read by their geometry, whatever their names and headers say."""

import numpy as np
import pytest
import shapely
from ezdxf.xclip import XClip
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
    rooms_of,
    saved,
    solid_of,
)
from shapely import affinity, box

import raymap

pytestmark = pytest.mark.filterwarnings("error::raymap.RaymapWarning")
WALL = {"layer": "A-WALL"}


def add_furniture(space, layer):
    draw_outline(space, box(2, 2, 3, 2.6), layer)
    space.add_circle((6.5, 4), 0.4, {"layer": layer})
    add_lines(space, [((0.3 + 0.27 * step, 4.6), (0.3 + 0.27 * step, 5.6)) for step in range(12)], layer)


@pytest.mark.parametrize("layer", ["0", "Pluma 8", "wal", "MURATURA sezioni - section wall", "A21----"])
def test_walls_are_what_pairs_up_and_closes_rooms(layer, tmp_path):
    document, space = drawing()
    draw_outline(space, solid_of(), layer)
    add_furniture(space, "Pluma 1")
    add_lines(space, [((x, -2), (x, 8)) for x in (0, 5, 8)] + [((-2, y), (10, y)) for y in (0, 6)], "Pluma 2")
    site = raymap.load(saved(document, tmp_path))
    assert (len(site.walls), site.columns) == (5, [])
    assert distance_m(site) < 1e-3


def test_a_whole_sheet_on_one_layer(tmp_path):
    document, space = drawing(4)
    draw_outline(space, solid_of() - DOORWAY, "0", 1000)
    add_door(space, "0", 1000)
    add_furniture(document.blocks.new("things"), "0")
    space.add_blockref("things", (0, 0), {"xscale": 1000, "yscale": 1000})
    draw_outline(space, box(-4, -4, 16, 10) - box(-3.8, -3.8, 15.8, 9.8), "0", 1000)
    site = doubted(saved(document, tmp_path), "by their shape")
    assert distance_m(site) < 1e-3
    assert openings_of(site) == [("door", 5.0, 2.45, 0.9)]


@pytest.mark.parametrize("named", [FLAT[:4], FLAT[4:]])
def test_an_unnamed_layer_that_closes_rooms_joins_the_named(named, tmp_path):
    document, space = drawing()
    draw_outline(space, solid_of(named))
    draw_outline(space, solid_of([line for line in FLAT if line not in named]), "existing")
    assert distance_m(raymap.load(saved(document, tmp_path))) < 1e-3


@pytest.mark.parametrize(("layer", "linetype"), [("Ceiling beams", "Continuous"), ("Pluma 3", "DASHED")])
def test_what_is_overhead_is_no_wall(layer, linetype, tmp_path):
    document, space = drawing()
    document.linetypes.add("DASHED", [0.6, 0.5, -0.1])
    draw_outline(space, solid_of())
    add_lines(space, [((0.1, y), (4.9, y)) for y in (3.0, 3.2)], layer, linetype=linetype)
    assert distance_m(raymap.load(saved(document, tmp_path))) < 1e-3


def test_stairs_hatching_and_the_cross_over_a_void_are_no_walls(tmp_path):
    document, space = drawing()
    draw_outline(space, solid_of())
    add_lines(space, [((0.1, 0.1), (4.9, 5.9)), ((0.1, 5.9), (4.9, 0.1))], "A-WALL")
    add_lines(space, [((6, 1 + 0.27 * step), (7, 1 + 0.27 * step)) for step in range(12)], "A-WALL")
    add_lines(space, [((x, -0.1), (x + 0.2, 0.1)) for x in np.arange(0, 7.8, 0.1)], "A-WALL")
    site = raymap.load(saved(document, tmp_path))
    assert (len(site.walls), site.columns) == (5, [])


def test_furniture_with_a_few_lines_on_the_walls_layer_is_no_wall(tmp_path):
    document, space = drawing()
    draw_outline(space, solid_of())
    desk = document.blocks.new("desk")
    draw_outline(desk, box(1, 1, 3, 1.3))
    add_lines(desk, [((1, 2 + step / 50), (3, 2)) for step in range(30)], "2")
    space.add_blockref("desk", (0, 0), {"layer": "Furniture"})
    assert distance_m(raymap.load(saved(document, tmp_path))) < 1e-3


def test_a_wall_that_is_only_a_hatch_among_outlines(tmp_path):
    document, space = drawing()
    draw_outline(space, solid_of([*FLAT[:3], FLAT[4]]))
    space.add_hatch(dxfattribs=WALL).paths.add_polyline_path(box(-0.1, 0.1, 0.1, 5.9).exterior.coords)
    space.add_hatch(dxfattribs=WALL).paths.add_polyline_path(box(5.1, 0.1, 7.9, 5.9).exterior.coords)
    assert distance_m(raymap.load(saved(document, tmp_path))) < 1e-3


def test_what_bridges_a_gap_is_an_opening_on_any_layer(tmp_path):
    document, space = drawing()
    draw_outline(space, solid_of() - DOORWAY - box(1, -1, 4, 1))
    add_door(space, "DYER")
    add_lines(space, [((1, y), (4, y)) for y in (-0.05, 0, 0.05)], "winows")
    site = raymap.load(saved(document, tmp_path))
    assert (len(site.walls), len(rooms_of(site))) == (5, 2)
    door, window = openings_of(site)
    assert door == ("door", 5.0, 2.45, 0.9)
    assert window[0] == "window"
    assert window[1:] == pytest.approx((2.5, 0, 3), abs=0.03)


def test_a_door_that_is_drawn_shut_in_a_wider_gap_lies_along_its_wall(tmp_path):
    document, space = drawing()
    draw_outline(space, solid_of() - box(1, -1, 2.9, 1))
    space.add_arc((2.85, 0), 0.8, 90, 180, dxfattribs={"layer": "DOOR"})
    add_lines(space, [((2.85, 0), (2.05, 0))], "DOOR")
    assert openings_of(raymap.load(saved(document, tmp_path))) == [("door", 2.45, 0.0, 0.8)]


@pytest.mark.parametrize("turn_deg", [0, 45])
def test_a_leaf_that_stands_open_without_an_arc_is_swung_shut(turn_deg, tmp_path):
    document, space = drawing()
    draw_outline(space, solid_of() - DOORWAY)
    draw_outline(space, affinity.rotate(box(5.0, 2.0, 5.9, 2.04), turn_deg, (5, 2)), "DOOR")
    ((kind, x, y, _),) = openings_of(raymap.load(saved(document, tmp_path)))
    assert (kind, x, y) == ("door", 5.0, pytest.approx(2.45, abs=0.03))


def test_symbols_in_a_row_on_a_layer_of_mixed_openings(tmp_path):
    document, space = drawing()
    draw_outline(space, solid_of() - box(0.5, -1, 4.5, 1))
    add_lines(space, [((0.5, y), (4.5, y)) for y in (-0.05, 0.05)], "A-OPENING")
    add_lines(space, [((2, y), (3, y)) for y in (0.2, 0.22)], "A-OPENING")
    site = raymap.load(saved(document, tmp_path))
    assert {kind for kind, *_ in openings_of(site)} == {"window"}
    assert len(rooms_of(site)) == 2


def test_a_chosen_unit_is_believed_for_a_large_hall(tmp_path):
    document, space = drawing(5)
    lines = [((x, 0), (x, 120)) for x in range(0, 281, 20)] + [((0, y), (280, y)) for y in (0, 120)]
    draw_outline(space, solid_of(lines, 0.75), scale=100)
    assert raymap.info(saved(document, tmp_path))["extent_m"][:2] == pytest.approx([280.75, 120.75])


@pytest.mark.parametrize(("header", "scale"), [(1, 100), (4, 10)])
def test_doors_on_any_layer_overrule_a_wrong_header(header, scale, tmp_path):
    """Centimetres that claim to be inches, and a plan on paper at 1:100."""
    document, space = drawing(header)
    draw_outline(space, solid_of() - DOORWAY, scale=scale)
    add_door(space, "DYER", scale)
    assert distance_m(doubted(saved(document, tmp_path), "(--units)")) < 1e-3


def test_floors_that_align_are_stacked(tmp_path):
    document, space = drawing()
    upper = [*FLAT[:4], ((0, 3), (8, 3))]
    draw_outline(space, solid_of() | affinity.translate(solid_of(upper), 17.313, 0.457))
    site = doubted(saved(document, tmp_path), "stacked as storeys")
    assert [storey.elevation_m for storey in site.storeys] == [0, 3]
    for base_m, lines in ((0, FLAT), (3, upper)):
        assert distance_m(raymap.Site(walls=[w for w in site.walls if w.base_m == base_m]), lines) < 1e-3


@pytest.mark.parametrize(
    ("layers", "z"), [(("Ground walls", "First floor walls"), 0), (("Walls", "Walls"), 3)]
)
def test_floors_that_are_drawn_on_top_of_each_other_are_a_doubt(layers, z, tmp_path):
    document, space = drawing()
    add_lines(space, FLAT, layers[0])
    add_lines(space, [((0, y, z), (8, y, z)) for y in (2, 4)], layers[1])
    doubted(saved(document, tmp_path), "read as one")


def test_piers_that_stand_apart_belong_to_the_plan(tmp_path):
    document, space = drawing()
    piers = [box(x, -0.1, x + 0.4, 0.1) for x in (11, 15, 19)]
    draw_outline(space, shapely.union_all([solid_of(), *piers]))
    assert raymap.load(saved(document, tmp_path)).bounds()[1, 0] == pytest.approx(19.4)


def test_an_elevation_and_a_section_are_left_out(tmp_path):
    document, space = drawing()
    draw_outline(space, solid_of() - DOORWAY)
    add_door(space, "A-DOOR")
    for x in (1, 3, 5):
        draw_outline(space, box(x, 21, x + 1, 22.4), "WINDOW")
    section = [((20, y), (34, y)) for y in (0, 2.8)] + [((x, 0), (x, 2.8)) for x in (20, 24, 34)]
    draw_outline(space, solid_of(section))
    site = doubted(saved(document, tmp_path), "To take another, give --crop 18.9,-1.1,35.1,3.9")
    assert distance_m(site) < 1e-3


def test_a_lost_outer_wall_is_a_doubt_and_shows_in_the_picture(tmp_path):
    document, space = drawing()
    draw_outline(space, solid_of(FLAT[1:]))
    draw_outline(space, solid_of(FLAT[:1]), "Furniture")
    site = doubted(saved(document, tmp_path), "The outer wall does not close")
    assert any(line.startswith("doubtful: The outer wall") for line in raymap.info(site)["warnings"])
    (source,) = (line for line in raymap.draw(site).axes[0].lines if line.get_label() == "source")
    assert [8.1, -0.1] in source.get_xydata().round(6).tolist()


def test_wall_like_drawing_that_is_left_out_is_a_doubt(tmp_path):
    document, space = drawing()
    draw_outline(space, solid_of())
    draw_outline(space, solid_of([((12, 0), (12, 9))]), "extra")
    assert "double lines" in notes_of(doubted(saved(document, tmp_path), '"extra" were left out'))


def test_a_block_on_a_frozen_layer_and_a_clipped_part_do_not_show(tmp_path):
    document, space = drawing()
    draw_outline(document.blocks.new("old"), solid_of([((2, 0), (2, 6))]))
    document.layers.add("before").freeze()
    space.add_blockref("old", (0, 0), {"layer": "before"})
    draw_outline(document.blocks.new("new"), affinity.translate(solid_of([*FLAT, ((9, 0), (9, 6))]), 50))
    XClip(space.add_blockref("new", (-50, 0))).set_block_clipping_path([(49, -1), (58.5, 7)])
    assert distance_m(raymap.load(saved(document, tmp_path))) < 1e-3


def test_widths_at_the_vertices_and_escaped_layer_names(tmp_path):
    document, space = drawing()
    layer = "".join(f"\\U+{ord(letter):04X}" for letter in "Стены")
    line = space.add_polyline2d(
        [start for start, _ in FLAT[:4]], close=True, dxfattribs={"layer": "PLACEHOLDER"}
    )
    for vertex in line.vertices:
        vertex.dxf.start_width = vertex.dxf.end_width = 0.3
    path = saved(document, tmp_path)
    path.write_text(path.read_text(encoding="utf-8").replace("PLACEHOLDER", layer), encoding="utf-8")
    site = raymap.load(path)
    assert [wall.thickness_m for wall in site.walls] == [0.3] * 4
    assert 'on the layers "Стены"' in notes_of(site)


def test_rooms_whose_outlines_all_but_coincide_keep_their_wall(tmp_path):
    document, space = drawing()
    for room in (box(0, 0, 5, 6), shapely.Polygon([(5.002, 0), (8, 0), (8, 6), (5.012, 6)])):
        draw_outline(space, room)
    assert distance_m(raymap.load(saved(document, tmp_path))) < 0.02


def test_walls_as_hatches_of_no_width(tmp_path):
    document, space = drawing()
    for line in FLAT:
        space.add_hatch(dxfattribs=WALL).paths.add_polyline_path(line)
    assert distance_m(raymap.load(saved(document, tmp_path))) < 1e-3
