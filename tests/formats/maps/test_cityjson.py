"""CityJSON, with its true roofs."""

import json

import numpy as np
import pytest
from map_files import notes_of
from raster_files import SOUTH, UTM, WEST, slope, write_raster

import raymap
from raymap import InputError
from raymap.scene.scene import scene_of

pytest.importorskip("pydelatin")

ORIGIN = np.array([WEST, SOUTH, 0.0])
HOUSE = np.array(
    [(x, y, z) for z in (0, 6) for x, y in ((0, 0), (20, 0), (20, 10), (0, 10))]
    + [(0, 5, 10), (20, 5, 10)]
    + [(4, 0, 2), (4, 0, 4), (7, 0, 4), (7, 0, 2)]
)
"""20 x 10 m, with eaves at 6 m, a ridge at 10 m along y = 5, and a window."""
FACES = [
    [[0, 3, 2, 1]],
    [[0, 1, 5, 4], [10, 11, 12, 13]],
    [[2, 3, 7, 6]],
    [[1, 2, 6, 9, 5]],
    [[3, 0, 4, 8, 7]],
    [[4, 5, 9, 8]],
    [[6, 7, 8, 9]],
    [[13, 12, 11, 10]],
]
SEMANTICS = {
    "surfaces": [{"type": each} for each in ("GroundSurface", "WallSurface", "RoofSurface", "Window")],
    "values": [[0, 1, 1, 1, None, 2, 2, 3]],
}


def house(name, corner, first=0):
    """Its objects and vertices, as the Dutch 3DBAG lays them out: a footprint, and a part in two levels of detail."""
    faces = [[[first + each for each in ring] for ring in face] for face in FACES]
    coarse = {"type": "MultiSurface", "lod": "1.2", "boundaries": faces[:3]}
    fine = {"type": "Solid", "lod": "2.2", "boundaries": [faces], "semantics": SEMANTICS}
    footprint = {"type": "MultiSurface", "lod": "0", "boundaries": faces[:1]}
    objects = {
        name: {
            "type": "Building",
            "children": [f"{name}-0"],
            "geometry": [footprint],
            "attributes": {"measuredHeight": 9},
        },
        f"{name}-0": {"type": "BuildingPart", "parents": [name], "geometry": [coarse, fine]},
    }
    return objects, (1000 * (HOUSE + corner)).tolist()


def city(*corners):
    document = {
        "type": "CityJSON",
        "version": "2.0",
        "transform": {"scale": [0.001] * 3, "translate": ORIGIN.tolist()},
        "metadata": {"referenceSystem": "https://www.opengis.net/def/crs/EPSG/0/32632"},
        "CityObjects": {},
        "vertices": [],
    }
    for number, corner in enumerate(corners):
        objects, vertices = house(f"house {number}", corner, len(document["vertices"]))
        document["CityObjects"] |= objects
        document["vertices"] += vertices
    return document


def loaded(document, folder, **options):
    (folder / "town.city.json").write_text(json.dumps(document))
    return raymap.load(folder / "town.city.json", **options)


def area_m2(mesh):
    corners = mesh.vertices[mesh.triangles]
    return (
        np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1).sum()
        / 2
    )


def test_a_gabled_roof_and_its_window(tmp_path):
    site = loaded(city((0, 0, 50)), tmp_path)
    assert (site.name, site.crs, site.ground.z_m) == ("town", UTM, 50)
    walls_m2 = 60 * 6.2 + 2 * 20  # They reach 0.2 m into the ground.
    expected = {"concrete": walls_m2 - 6 + 40 * np.hypot(5, 4), "glass": 6}
    assert {mesh.material: area_m2(mesh) for mesh in site.meshes} == pytest.approx(expected)
    # At 8 m the roof spans y = 2.5 to 7.5.
    starts = ORIGIN + np.array([(-5, 2.4, 58), (-5, 2.6, 58)])
    assert scene_of(site).line_of_sight(starts, starts + np.array([30, 0, 0])).tolist() == [True, False]


def test_a_sequence_of_features_is_the_same_city(tmp_path):
    corners = [(0, 0, 50), (100, 40, 50)]
    lines = [city()]
    for number, corner in enumerate(corners):
        objects, vertices = house(f"house {number}", corner)
        lines.append({"type": "CityJSONFeature", "CityObjects": objects, "vertices": vertices})
    (tmp_path / "town.city.jsonl").write_text("\n".join(map(json.dumps, lines)) + "\n")
    assert raymap.load(tmp_path / "town.city.jsonl").meshes == loaded(city(*corners), tmp_path).meshes
    cropped = loaded(city(*corners), tmp_path, crop=(WEST + 90, SOUTH, WEST + 200, SOUTH + 100))
    assert cropped.bounds()[0, 0] == WEST + 100


def test_the_ground_follows_the_feet_of_buildings_on_a_hill_or_a_raster(tmp_path):
    document = city((0, 0, 501), (200, 0, 521), (0, 200, 501), (200, 200, 521))
    middle = np.array([WEST + 110, SOUTH + 100, 0])
    assert raymap.above_ground(loaded(document, tmp_path), middle)[2] == pytest.approx(511, abs=0.7)
    write_raster(tmp_path / "dem.tif", slope, corner=(WEST, SOUTH - 10))
    site = loaded(document, tmp_path, terrain=tmp_path / "dem.tif")
    assert site.meshes[0].vertices[:, 2].max() == 531
    assert site.meshes[0].vertices[:, 2].min() < 500.5


def test_the_files_own_ground_and_trees(tmp_path):
    document = city((0, 0, 0))
    first = len(document["vertices"])
    document["vertices"] += (
        1000 * np.array([(30, 0, 0), (130, 0, 10), (130, 80, 10), (30, 80, 0), (80, 40, 5)])
    ).tolist()
    relief = {"type": "CompositeSurface", "lod": "1", "boundaries": [[list(range(first, first + 4))]]}
    matrix = np.diag([2.0, 2.0, 1.0, 1.0]).ravel().tolist()
    tree = {
        "type": "GeometryInstance",
        "template": 0,
        "boundaries": [first + 4],
        "transformationMatrix": matrix,
    }
    document["geometry-templates"] = {
        "templates": [{"type": "MultiSurface", "lod": "2", "boundaries": FACES}],
        "vertices-templates": ((HOUSE - (10, 5, 0)) / (4, 4, 1)).tolist(),
    }
    for kind, geometry in (
        ("TINRelief", relief),
        ("SolitaryVegetationObject", tree),
        ("CityFurniture", tree),
    ):
        document["CityObjects"][kind] = {"type": kind, "geometry": [geometry]}
    site = loaded(document, tmp_path)
    assert raymap.above_ground(site, (WEST + 100, SOUTH + 20, 0))[2] == pytest.approx(7, abs=0.31)
    (zone,) = site.zones
    assert (zone.outline.area, zone.base_m, zone.height_m) == pytest.approx((50, 5, 10))
    assert "CityFurniture (1)" in notes_of(site)


def test_footprints_alone_are_raised_to_their_measured_height(tmp_path):
    document = city((0, 0, 0))
    del document["CityObjects"]["house 0-0"]
    (building,) = loaded(document, tmp_path).buildings
    assert (building.footprint.area, building.height_m) == (200, 9)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda document: document["vertices"].pop(), 'the object "house 0-0" is broken'),
        (lambda document: document["vertices"][0].pop(), "its vertices are broken"),
        (lambda document: document.pop("CityObjects"), "'CityObjects' is missing"),
        (lambda document: document["CityObjects"].clear(), "no buildings and no ground"),
    ],
)
def test_broken_files(tmp_path, spoil, words):
    document = city((0, 0, 0))
    spoil(document)
    with pytest.raises(InputError, match=words):
        loaded(document, tmp_path)


def test_delft(data):
    site = raymap.load(data / "maps/delft.city.json")
    document = json.loads((data / "maps/delft.city.json").read_text())
    vertices = (
        np.array(document["vertices"]) * document["transform"]["scale"] + document["transform"]["translate"]
    )
    objects = document["CityObjects"].values()
    roads = [
        face[0] for each in objects if each["type"] == "Road" for face in each["geometry"][0]["boundaries"]
    ]
    middles = vertices[roads].mean(axis=1)
    assert np.median(np.abs(raymap.above_ground(site, middles * (1, 1, 0)) - middles)[:, 2]) < 0.15
    assert site.crs == "EPSG:28992"
    assert "160 buildings" in notes_of(site)
