"""What holds for every format, and the real files."""

import json

import numpy as np
import pytest
import shapely
import trimesh
from map_files import (
    FLAT,
    IfcBuilder,
    draw_outline,
    drawing,
    feature,
    in_degrees,
    rooms_of,
    saved,
    solid_of,
    write_geojson,
)

import raymap
from raymap.formats.maps import limits

pytestmark = pytest.mark.filterwarnings("ignore::raymap.RaymapWarning")


def as_table(folder):
    rows = [f"{x1},{y1},{x2},{y2},brick,0.2" for (x1, y1), (x2, y2) in FLAT]
    (folder / "flat.csv").write_text("\n".join(["x1,y1,x2,y2,material,thickness", *rows]))
    return folder / "flat.csv"


def as_dxf(folder):
    document, space = drawing(4)
    draw_outline(space, solid_of(), "A-WALL-BRICK", scale=1000)
    return saved(document, folder)


def as_ifc(folder):
    model = IfcBuilder()
    model.flat()
    model.slab(0.0)
    model.slab(3.2)
    return model.saved(folder)


def as_geojson(folder):
    return write_geojson(folder, [feature(in_degrees(solid_of()), type="wall", material="brick")])


def as_mesh(ending, **options):
    def write(folder):
        trimesh.creation.box((8, 6, 3)).export(folder / f"room.{ending}", **options)
        return folder / f"room.{ending}"

    return write


def losses_db(path, frequency_hz):
    site = raymap.load(path)
    points = np.array(
        [(1.3, 2.1, 2.5), *((x, y, 1.5) for x in (0.7, 3.9, 5.6, 7.4) for y in (0.6, 3.2, 5.3))]
    )
    if site.crs:
        points[:, :2] = shapely.get_coordinates(in_degrees(shapely.points(points[:, :2])))
    return raymap.predict(
        site, points[0], frequency_hz, rx=points[1:], lonlat=bool(site.crs)
    ).links.path_loss_db


@pytest.mark.parametrize("write", [as_dxf, as_ifc, as_geojson])
def test_one_flat_gives_the_same_path_loss_in_every_format(write, tmp_path):
    bands_hz = [3.5e9, 28e9]
    assert (
        np.abs(losses_db(write(tmp_path), bands_hz) - losses_db(as_table(tmp_path), bands_hz))
        .to_numpy()
        .max()
        < 0.5
    )


WRITERS = [
    as_dxf,
    as_ifc,
    as_geojson,
    *map(as_mesh, ("stl", "ply", "glb")),
    as_mesh("ply", encoding="ascii"),
    as_mesh("stl", file_type="stl_ascii"),
]


@pytest.mark.parametrize("write", WRITERS)
def test_a_cut_off_file_gets_a_clear_error(write, tmp_path):
    path = write(tmp_path)
    content = path.read_bytes()
    for share in (0, 0.02, 0.3, 0.6, 0.9):
        path.write_bytes(content[: int(share * len(content))])
        with pytest.raises(raymap.InputError, match=path.name):
            raymap.load(path)


@pytest.mark.parametrize(
    "ending", ["dxf", "ifc", "osm", "osm.pbf", "osm.gz", "geojson", "obj", "stl", "glb", "gltf"]
)
def test_junk_and_oversized_files_are_refused(ending, tmp_path):
    path = tmp_path / f"junk.{ending}"
    for content in (np.random.default_rng(0).bytes(3000), b"Not found\n" * 30):
        path.write_bytes(content)
        with pytest.raises(raymap.InputError, match=path.name):
            raymap.load(path)
    with path.open("wb") as file:
        file.truncate(limits.MOST_BYTES + 1)
    with pytest.raises(raymap.InputError, match="limit of 500 MB"):
        raymap.load(path)


def test_an_option_that_a_format_has_no_use_for_warns(tmp_path):
    with pytest.warns(raymap.RaymapWarning, match="--up has no effect"):
        raymap.load(as_dxf(tmp_path), up="y")


def test_a_misspelt_name_in_the_material_map_warns(tmp_path):
    with pytest.warns(raymap.RaymapWarning, match="is named A-WAL"):
        raymap.load(as_dxf(tmp_path), material_map={"A-WAL": "wood"})


REAL = {
    "wrld_office_cad.dxf": ((57.9, 27.9), {}),
    "house_bishop_overland.dxf": ((20.2, 14.3), {}),
    "gallery_jupedsim.dxf": ((45.5, 29.9), {}),
    "barcelona/plan.dxf": ((50,), {}),
    "barcelona/model.ifc": ((), {"storeys": 1}),
    "renga_house.ifc": ((), {"storeys": 2}),
    "gare_de_l_est.geojson": ((), {"storey_names": ["-1", "0"]}),
    "caserne.geojson": ((), {"storey_names": ["-1", "0", "1"]}),
    "openindoormaps.geojson": ((135, 111), {"storeys": 3}),
    "room_scan1.pcd": ((10.7,), {}),
    "LargeBuilding.ifc": ((35.6, 20.2, 8), {"walls": 18, "doors": 18, "windows": 42, "storeys": 2}),
    "AC20-FZK-Haus.ifc": ((), {"walls": 13, "doors": 5, "windows": 11, "storeys": 2}),
    "manhattan_01.osm": ((510, 506, 282.5), {}),
    "Helsinki.osm.pbf": ((1000, 1700), {}),
    "ny.geojson": ((100, 75), {"buildings": 15}),
    "bd_demo.json": ((2800, 3400, 96), {}),
    "westport-house-floor-3.geojson": ((47, 63), {"doors": 122}),
    "manhattan.obj": ((), {"triangles": 2805}),
    "INRIA_MUSIS.stl": ((5.2, 6.05, 2.5), {}),
}
"""Sizes and counts that were taken from the files with other programs."""


@pytest.mark.parametrize("name", REAL)
def test_real_files_load_at_their_size_and_survive_the_native_format(name, data, tmp_path):
    if name.endswith(".ifc"):
        pytest.importorskip("ifcopenshell")
    if name.endswith(".pcd"):
        pytest.importorskip("open3d", exc_type=ImportError)
    site = raymap.load(data / "maps" / name)
    facts, (size_m, counts) = raymap.info(site), REAL[name]
    # Kilometres are known to two digits.
    assert facts["extent_m"][: len(size_m)] == pytest.approx(
        size_m, rel=0.03 if max(size_m, default=0) > 999 else 0.01
    )
    assert {key: facts[key] for key in counts} == counts
    if name == "AC20-FZK-Haus.ifc":
        assert np.ptp(raymap.Site(walls=site.walls).corners()[:, :2], axis=0) + 0.3 == pytest.approx([12, 10])
    if name == "manhattan.obj":
        assert np.ptp(np.concatenate([mesh.vertices for mesh in site.meshes]), axis=0) == pytest.approx(
            [161, 600, 106], abs=0.5
        )
    raymap.convert(site, tmp_path / "native.geojson")
    assert raymap.load(tmp_path / "native.geojson") == site


def test_every_room_of_a_real_plan_stays_shut(data):
    path = data / "maps/westport-house-floor-3.geojson"
    site = raymap.load(path)
    drawn = [
        shapely.transform(
            shapely.geometry.shape(each["geometry"]), lambda points: raymap.from_lonlat(site, points)
        )
        for each in json.loads(path.read_text())["features"]
        if each["properties"]["type"] in ("wall", "door", "window")
    ]
    holes = [
        shapely.Polygon(ring)
        for part in shapely.get_parts(shapely.union_all(shapely.buffer(drawn, 0.01)))
        for ring in part.interiors
    ]
    middles = shapely.get_point(
        shapely.maximum_inscribed_circle([hole for hole in holes if hole.area > 0.5]), 0
    )
    _, room = shapely.STRtree(rooms_of(site)).query(middles, predicate="within")
    assert len(set(room)) == len(middles) > 100


def as_written(ending):
    def write(folder):
        raymap.convert(as_table(folder), folder / f"flat.{ending}")
        return folder / f"flat.{ending}"

    return write


@pytest.mark.parametrize(
    "write", [as_table, as_dxf, as_ifc, as_geojson, *map(as_written, ("geojson", "obj", "glb", "xml"))]
)
def test_the_limits_on_counts_hold_in_every_format(write, tmp_path, monkeypatch):
    path = write(tmp_path)
    for name in ("MOST_ENTITIES", "MOST_WALL_LINES", "MOST_BUILDINGS"):
        monkeypatch.setattr(limits, name, 2)
    with pytest.raises(raymap.InputError, match="the limit is"):
        raymap.load(path)
