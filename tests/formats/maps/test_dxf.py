import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from map_files import (
    FLAT,
    distance_m,
    draw_outline,
    drawing,
    openings_of,
    rooms_of,
    saved,
    solid_of,
)
from shapely import affinity

import raymap
from raymap.drafting.sketch import Sketch, Stroke, clean
from raymap.formats.maps.layer_names import role_of

WALL = {"layer": "A-WALL"}
DOORWAY = shapely.box(4.8, 2.0, 5.2, 2.9)


def add_faces(space, area):
    for ring in shapely.get_rings(shapely.get_parts(area)):
        for start, end in zip(ring.coords, ring.coords[1:], strict=False):
            space.add_line(start, end, WALL)


def as_lines(document, space):
    add_faces(space, solid_of())


def as_overlapping_boxes(document, space):
    for line in FLAT:
        draw_outline(space, solid_of([line]))


def as_hatch(document, space):
    hatch = space.add_hatch(dxfattribs=WALL)
    for ring in shapely.get_rings(solid_of()):
        hatch.paths.add_polyline_path(ring.coords[:-1])


def as_wide_polylines(document, space):
    space.add_lwpolyline(
        [start for start, _ in FLAT[:4]], close=True, dxfattribs={**WALL, "const_width": 0.2}
    )
    space.add_lwpolyline(FLAT[4], dxfattribs={**WALL, "const_width": 0.2})


def as_four_lines_drawn_twice(document, space):
    for thickness_m in (0.2, 0.2, 0.06):
        draw_outline(space, solid_of(thickness_m=thickness_m))


def as_mirrored_nested_blocks(document, space):
    draw_outline(document.blocks.new("inner"), affinity.scale(solid_of(), -10, 10, origin=(0, 0)), layer="0")
    document.blocks.new("outer").add_blockref(
        "inner", (0, 0), {"xscale": -0.1, "yscale": 0.1, "rotation": 90}
    )
    space.add_blockref("outer", (0, 0), {**WALL, "rotation": -90})


def as_seen_from_below(document, space):
    for ring in shapely.get_rings(affinity.scale(solid_of(), -1, 1, origin=(0, 0))):
        space.add_lwpolyline(ring.coords, dxfattribs={**WALL, "extrusion": (0, 0, -1)})


def as_multilines(document, space):
    style = {**WALL, "scale_factor": 0.2, "justification": 1}
    space.add_mline([start for start, _ in FLAT[:4]], close=True, dxfattribs=style)
    space.add_mline(FLAT[4], dxfattribs=style)


@pytest.mark.parametrize(
    "draw",
    [
        as_lines,
        as_overlapping_boxes,
        as_hatch,
        as_wide_polylines,
        as_four_lines_drawn_twice,
        as_mirrored_nested_blocks,
        as_seen_from_below,
        as_multilines,
    ],
)
def test_every_way_to_draw_a_wall_gives_one_wall(draw, tmp_path):
    document, space = drawing()
    draw(document, space)
    space.add_circle((2, 2), 0.5, {"layer": "A-FURN"})
    space.add_text("Kitchen", dxfattribs=WALL)
    site = raymap.load(saved(document, tmp_path))
    assert [wall.thickness_m for wall in site.walls] == pytest.approx([0.2] * 5)
    assert distance_m(site) < 1e-3
    assert raymap.info(site)["extent_m"] == pytest.approx([8.2, 6.2, 3.0], abs=1e-3)


@pytest.mark.parametrize(("thickness_m", "material"), [(0.1, "drywall"), (0.4, "brick"), (0.8, "brick")])
def test_thin_and_thick_walls(thickness_m, material, tmp_path):
    document, space = drawing()
    draw_outline(space, solid_of(thickness_m=thickness_m))
    site = raymap.load(saved(document, tmp_path))
    assert [(wall.thickness_m, wall.material) for wall in site.walls] == [(thickness_m, material)] * 5
    assert distance_m(site) < 1e-3


def test_single_lines_close_their_gaps_and_keep_a_narrow_corridor(tmp_path):
    document, space = drawing()
    lines = [*FLAT, ((5.9, 0), (5.9, 6))]
    for start, end in np.array(lines, float):
        space.add_line(start + 0.005 * (end - start), end - 0.005 * (end - start), WALL)
    site = raymap.load(saved(document, tmp_path))
    assert distance_m(site, lines) < 1e-6
    assert (len(site.walls), len(rooms_of(site))) == (6, 3)


def test_a_round_wall_is_closed_and_a_column_is_solid(tmp_path):
    document, space = drawing()
    for radius_m in (4.9, 5.1, 0.25):
        space.add_circle((0, 0), radius_m, WALL)
    site = raymap.load(saved(document, tmp_path))
    (room,) = rooms_of(site)
    assert room.area == pytest.approx(np.pi * 25, rel=0.02)
    assert len(site.walls) <= 64
    assert [column.footprint.area for column in site.columns] == pytest.approx([np.pi / 16], rel=0.15)


@given(
    st.lists(
        st.tuples(st.sampled_from([0.08, 0.12, 0.3, 0.45]), st.floats(-0.5, 0.5), st.floats(-0.5, 0.5)),
        min_size=8,
        max_size=8,
    ),
    st.floats(0, 90),
)
def test_no_room_leaks_whatever_the_thicknesses_and_angles(makes, angle_deg):
    """Four slanting walls each way shut in nine rooms."""
    strips = []
    for index, (thickness_m, lean_m, other_m) in enumerate(makes):
        ends = np.array([(3.5 * (index % 4) + lean_m, -1.0), (3.5 * (index % 4) + other_m, 11.5)])
        strips.append(
            shapely.LineString(ends if index < 4 else ends[:, ::-1]).buffer(thickness_m / 2, cap_style="flat")
        )
    solid = affinity.translate(affinity.rotate(shapely.union_all(strips), angle_deg), 5e5, 6e6)
    draft = clean(Sketch(strokes=[Stroke(ring) for ring in shapely.get_rings(solid)]))
    rooms = rooms_of(raymap.Site(walls=draft.walls, columns=draft.columns))
    assert sum(room.area > 2 for room in rooms) == 9


def test_the_yard_of_an_l_shaped_plan_has_no_ceiling(tmp_path):
    document, space = drawing()
    inside = shapely.box(0, 0, 40, 10) | shapely.box(0, 0, 10, 40)
    draw_outline(space, inside.exterior.buffer(0.1, join_style="mitre"))
    for slab in raymap.load(saved(document, tmp_path)).slabs:
        assert slab.outline.covers(inside)
        assert not slab.outline.intersects(shapely.box(11, 11, 40, 40))


def add_swing(space, layer="0", scale=1.0):
    """Hinged at the flat's (5, 2), and open to the east."""
    space.add_arc((5 * scale, 2 * scale), 0.9 * scale, 0, 90, dxfattribs={"layer": layer})
    space.add_line((5 * scale, 2 * scale), (5.9 * scale, 2 * scale), {"layer": layer})


@pytest.mark.parametrize("has_gap", [True, False])
@pytest.mark.parametrize("is_block", [True, False])
def test_doors_and_windows_become_openings(has_gap, is_block, tmp_path):
    document, space = drawing()
    holes = DOORWAY | shapely.box(1, -0.2, 2.5, 0.2)
    draw_outline(space, solid_of() - holes if has_gap else solid_of())
    door, window = (
        (document.blocks.new("Tür 90"), document.blocks.new("Fenster")) if is_block else (space, space)
    )
    add_swing(door, "0" if is_block else "A-DOOR")
    for y in (-0.1, 0, 0.1):
        window.add_line((1, y), (2.5, y), {"layer": "0" if is_block else "A-GLAZ"})
    for name in ("Tür 90", "Fenster") if is_block else ():
        space.add_blockref(name, (0, 0))
    site = raymap.load(saved(document, tmp_path))
    assert openings_of(site) == [("door", 5.0, 2.45, 0.9), ("window", 1.75, 0.0, 1.5)]
    assert (len(site.walls), len(rooms_of(site))) == (5, 2)


def test_a_doorway_without_a_door_or_caps_stays_open(tmp_path):
    document, space = drawing()
    for line in shapely.get_parts(solid_of().boundary - shapely.box(4.8, 0.2, 5.2, 1.1)):
        space.add_lwpolyline(line.coords, dxfattribs=WALL)
    site = raymap.load(saved(document, tmp_path))
    assert distance_m(site, [*FLAT[:4], ((5, 1.1), (5, 6))]) <= 0.2 + 1e-6
    assert len(rooms_of(site)) == 1
    assert all(wall.thickness_m for wall in site.walls)


@pytest.mark.parametrize("header", [0, 1, 4, 6])
@pytest.mark.parametrize("unit_m", [1.0, 0.001, 0.01, 0.0254, 0.3048])
@pytest.mark.filterwarnings("ignore::raymap.RaymapWarning")
def test_the_unit_is_told_from_the_sizes_whatever_the_header_says(header, unit_m, tmp_path):
    document, space = drawing(header)
    draw_outline(space, solid_of() - DOORWAY, scale=1 / unit_m)
    add_swing(space, "A-DOOR", 1 / unit_m)
    assert distance_m(raymap.load(saved(document, tmp_path))) < 1e-3


def test_a_corrected_unit_warns_and_a_given_one_is_obeyed(tmp_path):
    document, space = drawing(4)
    draw_outline(space, solid_of())
    with pytest.warns(raymap.RaymapWarning, match="says mm, but the drawing was read in metres"):
        raymap.load(saved(document, tmp_path))
    assert raymap.info(raymap.load(tmp_path / "plan.dxf", units="ft"))["extent_m"][0] == pytest.approx(
        8.2 * 0.3048, abs=1e-3
    )


@pytest.mark.parametrize(
    ("role", "names"),
    [
        (
            "wall",
            "A-WALL-FULL|xref$0$A-WALL|First Floor Walls|Außenwände|ROHBAU - Waende|MURS_EXT|Muros|"
            "Ściany|Стены|墙体|外壁|벽체|Väggar|concr|Indoor walls",
        ),
        ("door", "A-DOOR|Türen|Haustür|PORTES|Puertas|Двери|ドア|门"),
        ("window", "A-GLAZ|wind 1400|Fenêtres|Curtain Wall|Окна|glass"),
        ("opening", "A-OPENING|Doors and Windows"),
        ("column", "S-COLS|Stützen"),
        ("other", "S-STEM-WALL|A-WALL-DEMO|Wall Text|A-DOOR-IDEN|Möbel|Wand-Bemaßung"),
        (None, "0|Architektur|Floor concrete|jps-exits|A-FLOR"),
    ],
)
def test_layer_names(role, names):
    assert {name: role_of(name) for name in names.split("|")} == dict.fromkeys(names.split("|"), role)


def test_layers_and_materials_can_be_named(tmp_path):
    document, space = drawing()
    draw_outline(space, solid_of(FLAT[:4]), "shell")
    draw_outline(space, shapely.box(4.9, 0.1, 5.1, 5.9), "inner Beton x")
    space.add_line((0, 3), (5, 3), {"layer": "route"})
    path = saved(document, tmp_path)
    site = raymap.load(path, wall_layers=["SHELL", "inner*"], material_map={"shell": "wood"}, height_m=4)
    assert sorted(wall.material for wall in site.walls) == ["concrete", *["wood"] * 4]
    assert distance_m(site) < 1e-3
    assert {wall.height_m for wall in site.walls} == {4}
    with pytest.raises(raymap.InputError, match='Did you mean "shell"'):
        raymap.load(path, wall_layers=["shel"])


def test_with_nothing_like_a_wall_the_layers_are_listed(tmp_path):
    document, space = drawing()
    draw_outline(space, solid_of(), "A-FURN")
    space.add_line((0, 3), (5, 3), {"layer": "text"})
    with pytest.raises(raymap.InputError, match=r'plan.dxf: .*--wall-layers.*"A-FURN" \(3\), "text" \(1\)'):
        raymap.load(saved(document, tmp_path))


def test_a_frozen_layer_is_left_out(tmp_path):
    document, space = drawing()
    draw_outline(space, solid_of())
    document.layers.add("old walls").freeze()
    space.add_line((0, 3), (5, 3), {"layer": "old walls"})
    assert distance_m(raymap.load(saved(document, tmp_path))) < 1e-3


def test_floors_side_by_side_are_pointed_out_and_cropped(tmp_path):
    document, space = drawing(4)
    draw_outline(space, solid_of() | affinity.translate(solid_of(), 20), scale=1000)
    path = saved(document, tmp_path, fmt="bin")
    with pytest.warns(raymap.RaymapWarning, match="--crop 18.9,-1.1,29.1,7.1"):
        raymap.load(path)
    assert distance_m(raymap.load(path, crop=(-1.1, -1.1, 9.1, 7.1))) < 1e-3
    with pytest.raises(raymap.InputError, match=r"walls span -0\.1,-0\.1,28\.1,6\.1"):
        raymap.load(path, crop=(100, 100, 200, 200))


@pytest.mark.parametrize(
    ("depth", "copies", "innermost", "cause"),
    [
        (60, 1, None, "nested more than 50"),
        (12, 10, None, "limit is 5,000,000"),
        (3, 1, "3", "contains itself"),
    ],
)
def test_runaway_blocks_are_refused(depth, copies, innermost, cause, tmp_path):
    document, space = drawing()
    document.blocks.new("0").add_line((0, 0), (1, 0), WALL)
    for level in range(1, depth + 1):
        block = document.blocks.new(str(level))
        for _ in range(copies):
            block.add_blockref(str(level - 1), (0, 0))
    if innermost:
        document.blocks["0"].add_blockref(innermost, (0, 0))
    space.add_blockref(str(depth), (0, 0))
    with pytest.raises(raymap.InputError, match=cause):
        raymap.load(saved(document, tmp_path))


def test_a_tangle_of_lines_is_refused_and_copies_are_not(tmp_path):
    document, space = drawing()
    draw_outline(document.blocks.new("flat"), solid_of())
    for _ in range(1000):
        space.add_blockref("flat", (0, 0))
    assert len(raymap.load(saved(document, tmp_path)).walls) == 5
    space.add_lwpolyline(np.random.default_rng(0).uniform(0, 0.4, (8000, 2)), dxfattribs=WALL)
    with pytest.raises(raymap.InputError, match="too densely"):
        raymap.load(saved(document, tmp_path), units="m")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_drawing_that_an_editor_saved_again(encoding, tmp_path):
    document, space = drawing()
    draw_outline(space, solid_of(), "Wände")
    space.add_line((0, 3), (5, 3), {"layer": "route"})
    path = saved(document, tmp_path)
    path.write_text(path.read_text(encoding="utf-8"), encoding=encoding)
    assert distance_m(raymap.load(path)) < 1e-3


@pytest.mark.parametrize("name", ["plan.dwg", "plan.dxf"])
def test_a_dwg_is_told_to_be_saved_as_dxf(name, tmp_path):
    (tmp_path / name).write_bytes(b"AC1032\0\0\0\0\0")
    with pytest.raises(raymap.InputError, match="Save it as DXF"):
        raymap.load(tmp_path / name)
