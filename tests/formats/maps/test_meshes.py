import numpy as np
import pytest
import shapely
import trimesh
from map_files import FLAT_BOXES, distance_m, doubted, notes_of, rooms_of

import raymap
from raymap.drafting.solids.thin_meshes import lost_length_m
from raymap.positions.transmitters import central_spot
from raymap.scene.interiors import Interiors
from raymap.scene.scene import scene_of

pytestmark = pytest.mark.filterwarnings("ignore::raymap.RaymapWarning")
Z_TO_Y = trimesh.transformations.rotation_matrix(-np.pi / 2, (1, 0, 0))


def block(x1, y1, x2, y2, base, top):
    return trimesh.creation.box(bounds=[(x1, y1, base), (x2, y2, top)])


def town():
    return trimesh.util.concatenate(
        [block(x, y, x + 20, y + 25, 0, 10 + (x + y) / 5) for x in (0, 40, 80) for y in (0, 50)]
    )


def saved(mesh, path):
    mesh.export(path)
    return path


@pytest.mark.parametrize("ending", ["obj", "ply", "stl"])
@pytest.mark.parametrize("scale", [1, 100, 1000])
@pytest.mark.parametrize("is_y_up", [False, True])
@pytest.mark.parametrize(
    ("make", "size_m"), [(lambda: block(0, 0, 6, 4, 0, 2.7), (6, 4, 2.7)), (town, (100, 75, 36))]
)
def test_unit_and_up_axis_are_told_from_the_shape(ending, scale, is_y_up, make, size_m, tmp_path):
    mesh = make().apply_scale(scale).apply_transform(Z_TO_Y if is_y_up else np.eye(4))
    site = raymap.load(saved(mesh, tmp_path / f"model.{ending}"))
    assert site.bounds() == pytest.approx(np.array([(0, 0, 0), size_m]), abs=1e-4)
    assert site.is_outdoor == (site.ground is not None) == (make is town)


def test_a_narrow_corridor_stays_upright_and_options_win(tmp_path):
    path = saved(block(0, 0, 30, 2, 0, 3), tmp_path / "model.stl")
    assert raymap.info(path)["extent_m"] == [30, 2, 3]
    assert raymap.info(raymap.load(path, up="y", units="ft"))["extent_m"] == pytest.approx(
        np.array([30, 3, 2]) * 0.3048
    )


@pytest.mark.parametrize("turn_deg", [0, 90, 20])
@pytest.mark.parametrize("is_y_up", [False, True])
def test_a_house_with_floors_and_a_pitched_roof_stays_upright(turn_deg, is_y_up, tmp_path):
    attic = trimesh.convex.convex_hull([(x, y, z) for y in (0, 14) for x, z in ((0, 6), (11, 6), (5.5, 9))])
    house = block(0, 0, 11, 14, 0, 3) + block(0, 0, 11, 14, 3, 6) + attic
    house.apply_transform(trimesh.transformations.rotation_matrix(np.radians(turn_deg), (0, 0, 1)))
    path = saved(house.apply_transform(Z_TO_Y if is_y_up else np.eye(4)), tmp_path / "model.stl")
    assert raymap.info(path)["extent_m"][2] == pytest.approx(9)


def test_the_ground_of_a_city_in_one_mesh_is_terrain(tmp_path):
    ground = trimesh.Trimesh(
        [(-50, -50, 0), (150, -50, 0), (150, 150, 0), (-50, 150, 0)], [(0, 1, 2), (0, 2, 3)]
    )
    site = raymap.load(saved(town() + ground, tmp_path / "model.stl"))
    assert [mesh.role for mesh in site.meshes] == ["shell", "terrain"]
    assert raymap.info(site)["extent_m"] == [100, 75, 36]


def test_a_dense_grid_of_streets_is_a_city(tmp_path):
    raymap.convert("street_grid", tmp_path / "model.stl")
    assert raymap.info(tmp_path / "model.stl")["extent_m"] == raymap.info("street_grid")["extent_m"]


def test_obj_names_need_no_mtl_file_and_faces_may_be_concave(tmp_path):
    lines = [
        "mtllib gone.mtl",
        *(f"v {x} {y} 0" for x, y in [(4, 2), (2, 2), (2, 4), (0, 4), (0, 0), (4, 0)]),
    ]
    lines += [
        "v 0 0 3",
        "v 4 0 3",
        "usemtl Holz_Eiche.001",
        "f 1 2 3 4 5 6",
        "o Window_2",
        "usemtl Material",
        "f 5/1 6/1 -1/1",
    ]
    (tmp_path / "model.obj").write_text("\n".join([*lines, "o Thing", "f 5 8 7"]), encoding="utf-16")
    site = raymap.load(tmp_path / "model.obj")
    areas_m2 = {mesh.material: trimesh.Trimesh(mesh.vertices, mesh.triangles).area for mesh in site.meshes}
    assert areas_m2 == pytest.approx({"wood": 12, "glass": 6, "concrete": 6})
    assert '"Material"' in notes_of(site)
    assert (
        "metal"
        in raymap.info(raymap.load(tmp_path / "model.obj", material_map={"thing": "steel"}))["materials"]
    )


def test_gltf_nodes_are_placed_and_named(tmp_path):
    scene = trimesh.Scene()
    scene.add_geometry(
        block(0, 0, 6, 4, 0, 3),
        "Brick room",
        transform=Z_TO_Y @ trimesh.transformations.translation_matrix((10, 20, 0)),
    )
    site = raymap.load(saved(scene, tmp_path / "model.glb"))
    assert site.bounds() == pytest.approx(np.array([(10, 20, 0), (16, 24, 3)]))
    assert [mesh.material for mesh in site.meshes] == ["brick"]


def test_walls_and_floors_with_two_faces_count_once_and_furniture_stays(tmp_path):
    parts = [block(*box, 0, 3) for box in FLAT_BOXES] + [
        block(-0.1, -0.1, 8.1, 6.1, z, z + 0.2) for z in (-0.2, 3)
    ]
    path = saved(trimesh.util.concatenate([*parts, block(2, 2, 3, 3, 0, 1)]), tmp_path / "model.stl")
    site = raymap.load(path)
    assert (len(site.walls), len(rooms_of(site))) == (5, 2)
    assert distance_m(site) < 1e-3
    assert [slab.z_m for slab in site.slabs] == [0, 3]
    assert [np.ptp(mesh.vertices, axis=0).tolist() for mesh in site.meshes] == [[1, 1, 1]]
    assert raymap.load(path, merge_faces=False).walls == []


def test_a_hollow_shell_is_one_room(tmp_path):
    shell = block(-0.1, -0.1, 8.1, 6.1, -0.2, 3.2) + block(0.1, 0.1, 7.9, 5.9, 0, 3)
    site = raymap.load(saved(shell, tmp_path / "model.obj"))
    assert [room.area for room in rooms_of(site)] == pytest.approx([48], abs=0.01)
    assert ([slab.z_m for slab in site.slabs], site.meshes) == ([0, 3], [])


def flat_with(*more, ceiling=True):
    """7.5 x 11 m, with walls of 0.2 m that run 2 cm past the corners."""
    walls = [(0, -0.02, 0.2, 11.02), (7.3, -0.02, 7.5, 11.02), (0.2, 0, 7.3, 0.2), (0.2, 10.8, 7.3, 11)]
    slabs = [block(0, 0, 7.5, 11, z, z + 0.2) for z in ((-0.2, 2.7) if ceiling else (-0.2,))]
    return trimesh.Scene([*(block(*each, 0, 2.7) for each in walls), *slabs, *more]).apply_transform(Z_TO_Y)


def test_a_wall_counts_once_and_neither_partitions_nor_furniture_are_concrete(tmp_path):
    scene = flat_with(
        block(0.2, 4, 7.3, 4.1, 0, 2.7), block(5, 7, 7, 7.6, 0, 2.1), block(1, 1, 3, 1.9, 0, 0.8)
    )
    site = raymap.load(saved(scene, tmp_path / "model.glb"))
    assert sorted(wall.material for wall in site.walls) == [*["concrete"] * 4, "drywall"]
    assert [(mesh.material, len(mesh.triangles)) for mesh in site.meshes] == [("wood", 24)]


@pytest.mark.parametrize("storeys", [1, 2])
def test_no_gap_opens_between_a_one_sheet_wall_and_a_thick_ceiling(storeys, tmp_path):
    def sheet(z):
        return trimesh.Trimesh(
            [(0, 15, z), (10, 15, z), (10, 15, z + 3), (0, 15, z + 3)], [(0, 1, 2), (0, 2, 3)]
        )

    slabs = [block(0, 0, 10, 30, 3.2 * index - 0.2, 3.2 * index) for index in range(storeys + 1)]
    scene = trimesh.Scene([*slabs, *(sheet(3.2 * index) for index in range(storeys))]).apply_transform(Z_TO_Y)
    site = raymap.load(saved(scene, tmp_path / "model.glb"))
    heights_m = np.unique(np.concatenate([mesh.vertices[:, 2] for mesh in site.meshes]).round(4))
    assert heights_m == pytest.approx(sorted(slab.z_m for slab in site.slabs), abs=1e-4)


def test_a_sloping_roof_with_two_faces_counts_once(tmp_path):
    roof = trimesh.convex.convex_hull(
        [(x, y, z + up) for y in (0, 11) for x, z in ((0, 2.7), (7.5, 5)) for up in (0, 0.2)]
    )
    (mesh,) = raymap.load(saved(flat_with(roof, ceiling=False), tmp_path / "model.glb")).meshes
    assert trimesh.Trimesh(mesh.vertices, mesh.triangles).area == pytest.approx(11 * np.hypot(7.5, 2.3))


def test_a_roofless_flat_with_wall_cupboards_stays_upright(tmp_path):
    cupboards = [block(0.2, y, 0.6, y + 0.6, 1.5, 2.2) for y in np.arange(1, 9, 0.7)]
    path = saved(flat_with(*cupboards, ceiling=False).to_mesh(), tmp_path / "model.obj")
    assert raymap.info(path)["extent_m"] == pytest.approx([7.5, 11, 2.7], abs=0.05)


def test_a_tower_in_gltf_is_in_metres(tmp_path):
    path = saved(block(0, 0, 50, 50, 0, 250).apply_transform(Z_TO_Y), tmp_path / "model.glb")
    assert raymap.info(path)["extent_m"] == [50, 50, 250]


def default_transmitter(site):
    return central_spot(site, Interiors(site, scene_of(site)), 0.0)


def test_the_default_transmitter_is_not_under_a_desk(tmp_path):
    site = raymap.load(saved(flat_with(block(1, 1, 3, 2, 1.1, 1.15), ceiling=False), tmp_path / "model.glb"))
    assert default_transmitter(site) == pytest.approx([3.75, 5.5, 2.7], abs=1.0)


@pytest.mark.parametrize("is_mesh", [True, False])
def test_the_default_transmitter_is_not_in_a_yard_under_the_ceiling(is_mesh, tmp_path):
    corridors = shapely.box(0, 24, 27, 26.4) | shapely.box(27, 0, 29.4, 52)
    site = raymap.Site().add_room(corridors.exterior.coords[:-1])
    site.add(*(raymap.Slab(z_m, outline=shapely.box(0, 0, 30, 52)) for z_m in (0, 3)))
    if is_mesh:
        raymap.convert(site, tmp_path / "model.glb")
        site = raymap.load(tmp_path / "model.glb")
    assert shapely.contains_xy(corridors, *default_transmitter(site)[:2])


def test_a_cupboard_that_is_one_with_its_wall_does_not_cut_the_wall_down(tmp_path):
    def sheet(*corners):
        return trimesh.Trimesh(corners, [(0, 1, 2), (0, 2, 3)])

    def upright(start, end, base, top):
        return sheet((*start, base), (*end, base), (*end, top), (*start, top))

    # The wall at y = 0 has no inner face behind the cupboard.
    faces = [
        upright(*ends, 0, 3) for ends in [((0, -0.1), (8, -0.1)), ((0, 0.1), (2, 0.1)), ((5, 0.1), (8, 0.1))]
    ]
    faces += [upright((x, -0.1), (x, 0.1), 0, 3) for x in (0, 8)]
    faces += [upright((x, 0.1), (x, 0.7), 0, 1.1) for x in (2, 5)]
    faces += [upright((2, 0.1), (5, 0.1), 1.1, 3), upright((2, 0.7), (5, 0.7), 0, 1.1)]
    faces += [sheet((2, 0.1, 1.1), (5, 0.1, 1.1), (5, 0.7, 1.1), (2, 0.7, 1.1)), block(0, 5.9, 8, 6.1, 0, 3)]
    site = raymap.load(saved(trimesh.util.concatenate(faces), tmp_path / "model.stl"), up="z")
    assert distance_m(site, [((0, 0), (8, 0)), ((0, 6), (8, 6))]) < 1e-3
    assert {(wall.base_m, wall.top_m) for wall in site.walls} == {(0, 3)}
    assert [mesh.material for mesh in site.meshes] == ["wood"]
    assert "were lost" not in notes_of(site)


def test_faces_that_the_sheets_do_not_stand_for_are_measured():
    site = raymap.Site(walls=[raymap.Wall((0, 0), (8, 0), thickness_m=0.2, height_m=3)])
    corners = (block(0, -0.1, 8, 0.1, 0, 3) + block(0, 3, 4, 3.2, 0, 3)).triangles
    assert lost_length_m(site, corners, 1.5) == pytest.approx(8.4, abs=0.41)


def test_a_flat_without_a_ceiling_is_no_town_on_its_side(tmp_path):
    walls = [block(*each, 0, 2.7) for each in FLAT_BOXES]
    lintels = [block(0.1, y, 4.9, y + 0.2, 2.1, 2.7) for y in (2, 4)]
    mesh = trimesh.util.concatenate([*walls, *lintels, block(-0.1, -0.1, 8.1, 6.1, -0.01, 0)])
    path = saved(mesh.apply_transform(Z_TO_Y), tmp_path / "model.obj")
    assert raymap.info(path)["extent_m"][2] == pytest.approx(2.7, abs=0.02)


def test_a_mesh_that_is_taller_than_wide_is_a_doubt(tmp_path):
    assert "give --up" in notes_of(raymap.load(saved(block(0, 0, 10, 40, 0, 40.2), tmp_path / "model.stl")))


def named_flat(folder, partition):
    names = ["south", "east", "north", "west", partition]
    scene = trimesh.Scene({name: block(*area, 0, 2.7) for name, area in zip(names, FLAT_BOXES, strict=True)})
    return saved(scene.apply_transform(Z_TO_Y), folder / "flat.glb")


def test_a_box_named_as_a_metal_frame_is_a_stud_wall(tmp_path):
    site = raymap.load(named_flat(tmp_path, "Metal Frame"))
    assert {wall.material for wall in site.walls} == {"concrete", "drywall"}


def test_a_wall_of_solid_metal_is_a_doubt(tmp_path):
    site = doubted(named_flat(tmp_path, "Steel"), "6 m of walls are solid metal")
    assert "metal" in {wall.material for wall in site.walls}


def test_a_stout_fitting_among_partitions_is_not_concrete(tmp_path):
    parts = [block(0, y, 8, y + 0.1, 0, 2.7) for y in (0, 4)] + [block(2, 1.5, 3.8, 1.95, 0, 2.7)]
    site = raymap.load(saved(trimesh.util.concatenate(parts), tmp_path / "flat.stl"), up="z")
    assert [(wall.material, wall.thickness_m) for wall in site.walls] == [("drywall", 0.1)] * 3


def test_draco_compression(tmp_path):
    pytest.importorskip("DracoPy")
    flat = trimesh.util.concatenate([block(*area, 0, 2.7) for area in FLAT_BOXES]).apply_transform(Z_TO_Y)
    content = flat.export(file_type="glb", extension_draco=True)
    (tmp_path / "flat.glb").write_bytes(content)
    assert distance_m(raymap.load(tmp_path / "flat.glb")) < 0.01
    (tmp_path / "flat.glb").write_bytes(content.replace(b"DRACO", b"BROKE"))
    with pytest.raises(raymap.InputError, match="Export"):
        raymap.load(tmp_path / "flat.glb")
