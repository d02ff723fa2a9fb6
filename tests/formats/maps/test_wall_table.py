import numpy as np
import pytest
from scenes import exact_links, exact_paths, friis_db
from shapely import box

import raymap
from raymap import InputError


@pytest.fixture
def load(tmp_path):
    def load(text, **options):
        (tmp_path / "plan.csv").write_text(text)
        return raymap.load(tmp_path / "plan.csv", **options)

    return load


def rows_of(shape):
    rings = [np.array(ring.coords) for ring in (shape.exterior, *shape.interiors)]
    return "x1,y1,x2,y2\n" + "".join(
        f"{a},{b},{c},{d}\n" for ring in rings for a, b, c, d in np.hstack([ring[:-1], ring[1:]])
    )


def test_defaults(load):
    site = load("x1,y1,x2,y2\n0,0,4,0\n")
    assert site.walls == [raymap.Wall((0, 0), (4, 0), "drywall", height_m=3)]
    assert [(slab.z_m, slab.material) for slab in site.slabs] == [(0, "concrete"), (3, "concrete")]
    assert sorted(exact_paths(site, (0, 5, 1), (4, 9, 1), reflections=1, diffraction=False).interactions) == [
        "LOS",
        "R",
        "R",
        "R",
    ]


def test_floor_and_ceiling_options(load):
    assert [slab.material for slab in load("x1,y1,x2,y2\n0,0,4,0\n", floor="wood", ceiling=None).slabs] == [
        "wood"
    ]


def test_units_and_blank_cells(load):
    site = load(
        "X1 (mm);Y1 (mm);X2 (mm);Y2 (mm);Material;Thickness (cm)\n0;0;4000;0;Brick;12,5\n0;0;0;2500;;\n"
    )
    assert [(wall.end, wall.material, wall.thickness_m) for wall in site.walls] == [
        ((4, 0), "brick", 0.125),
        ((0, 2.5), "drywall", None),
    ]


def test_storeys_come_from_the_bases_but_a_lintel_makes_none(load):
    site = load("x1,y1,x2,y2,base,height\n0,0,4,0,0,3\n4,0,5,0,2.1,0.9\n0,0,4,0,3.2,2.8\n0,3,4,3,0,1.2\n")
    assert [storey.elevation_m for storey in site.storeys] == [0, 3.2]
    assert [slab.z_m for slab in site.slabs] == [0, 3.2, 6]


def test_a_wall_of_two_lines_counts_once(load):
    site = load("x1,y1,x2,y2\n0,-9,0,9\n0.12,9,0.12,-9\n")
    table = exact_links(site, (-1, 0, 1), (1, 0, 1), 28e9, reflections=0, diffraction=False)
    assert table.path_loss_db[0] == pytest.approx(friis_db(2, 28e9) + 6.8)
    assert len(load("x1,y1,x2,y2\n0,-9,0,9\n0.12,9,0.12,-9\n", merge_faces=False).walls) == 2


def test_two_thin_walls_of_stated_thickness_stay_two(load):
    assert len(load("x1,y1,x2,y2,thickness\n0,-9,0,9,0.02\n0.3,9,0.3,-9,0.02\n").walls) == 2


def test_faces_keep_their_stated_thickness_and_base(load):
    (wall,) = load("x1,y1,x2,y2,thickness,base,name\n0,0,0,9,0.25,3,a\n0.2,0,0.2,9,0.25,3,a\n").walls
    assert (wall.thickness_m, wall.base_m, wall.name) == (0.25, 3, "a")
    assert np.array([wall.start, wall.end])[:, 0] == pytest.approx(0.1)


def test_faces_that_diverge_are_one_wall_as_in_a_drawing(load):
    assert len(load("x1,y1,x2,y2\n0,0,0,3\n0.2,0,0.357,3\n").walls) == 1


def test_rooms_drawn_by_their_faces_equal_their_centre_lines(load):
    rooms = [box(0, 0, 4, 3), box(4, 0, 9, 3), box(0, 3, 4, 7), box(4, 3, 7, 7), box(7, 3, 9, 7)]
    solid = box(-0.1, -0.1, 9.1, 7.1)
    for room in rooms:
        solid = solid.difference(room.buffer(-0.1))
    drawn = load(rows_of(solid))
    plain = load("x1,y1,x2,y2\n0,0,9,0\n0,3,9,3\n0,7,9,7\n0,0,0,7\n4,0,4,7\n7,3,7,7\n9,0,9,7\n")
    rx = np.random.default_rng(0).uniform((0, 0, 0), (9, 7, 3), (40, 3))
    assert len(drawn.walls) == 7
    np.testing.assert_allclose(
        *(exact_links(site, (1.1, 1.3, 2), rx).path_loss_db for site in (drawn, plain)), atol=1e-3
    )


def test_the_warsaw_flats_inner_wall_counts_once(data):
    site = raymap.load(data / "measurements/warsaw_flat/walls.csv")
    assert raymap.info(site)["extent_m"] == [9.07, 7.1, 3]
    assert exact_paths(
        site, (1, 5, 1), [(4, 5, 1)], reflections=0, diffraction=False
    ).interactions.tolist() == ["T"]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (
            "0,0,4,0,concret,,",
            r'row 3: unknown material "concret". Did you mean "concrete"\? `raymap materials`',
        ),
        ("0,nan,4,0,,,", 'row 3, column "y1"'),
        ("0,0,4,0,,-1,", "row 3: the wall's height_m is -1"),
        ("0,0,4,0,,,120", r"row 3: a wall 120 m thick.*\(mm\)"),
    ],
)
def test_faults_are_named(load, row, message):
    with pytest.raises(InputError, match=f"plan.csv, {message}"):
        load(f"x1,y1,x2,y2,material,height,thickness\n0,0,0,4,,,\n{row}\n")


def test_own_materials_from_a_table(load, tmp_path):
    (tmp_path / "own.csv").write_text("name,like,permittivity,loss_db\nCob,brick,,11\nfoam,,1.1,\n")
    site = load("x1,y1,x2,y2,material\n0,-9,0,9,cob\n", materials=tmp_path / "own.csv")
    table = exact_links(site, (-1, 0, 1), (1, 0, 1), reflections=0, diffraction=False)
    assert table.path_loss_db[0] == pytest.approx(friis_db(2, 3.5e9) + 11)
    assert (site.material("cob").permittivity, site.material("foam").permittivity) == (3.91, 1.1)


def test_a_table_beyond_the_limit_is_refused(load, monkeypatch):
    monkeypatch.setattr("raymap.formats.maps.limits.MOST_WALL_LINES", 2)
    with pytest.raises(InputError, match="3 walls, and the limit is 2"):
        load("x1,y1,x2,y2\n0,0,1,0\n2,0,3,0\n4,0,5,0\n")
