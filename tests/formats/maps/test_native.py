import json

import numpy as np
import pytest
import shapely
from map_files import feature, in_degrees, write_geojson
from scenes import flat
from shapely import box

import raymap
from raymap import Blocker, Building, Column, Ground, InputError, Material, Mesh, Slab, Transmitter, Zone
from raymap.inputs.maps import examples
from raymap.site import Note


def everything():
    site = flat().add(
        Material("Lehm ü", 3.1, 0.02, measured_loss_db={2.4: 5, 28: 1 / 3}, hollow=True),
        Ground("wet_ground", -0.1),
    )
    ring = box(20, 0, 50, 30).difference(box(30, 10, 40, 20))
    site.add(Building(ring, 12.5, "lehm ü", base_m=1, roof_material="metal", facade="high", name='a "b"\n'))
    site.add(Slab(1.5, "wood", outline=ring, thickness_m=0.1), Column(box(1, 1, 1.3, 1.3)), Zone(ring, 0.4))
    site.add(
        Mesh(
            np.random.default_rng(0).normal(size=(4, 3)),
            [(0, 1, 2), (3, 2, 1)],
            thickness_m=0.1,
            role="shell",
        )
    )
    site.add(Blocker.person(3, 3), Transmitter("=AP", (691_000.123456789, 0, 2), 0.0))
    site.crs = "EPSG:25832"
    site.notes.append(Note("assumed", "Something."))
    return site


@pytest.fixture
def edited(tmp_path):
    def load(change):
        raymap.save(flat(), tmp_path / "plan.geojson")
        document = json.loads((tmp_path / "plan.geojson").read_text())
        change(document)
        (tmp_path / "plan.geojson").write_text(json.dumps(document))
        return raymap.load(tmp_path / "plan.geojson")

    return load


def test_round_trip(tmp_path):
    raymap.save(everything(), tmp_path / "site.geojson")
    back = raymap.load(tmp_path / "site.geojson")
    assert back == everything() and back.notes == everything().notes


def test_a_version_1_file(tmp_path):
    """Written out here, so that a change to the writer cannot hide a break."""
    (tmp_path / "old.geojson").write_text(
        """{"type": "FeatureCollection", "raymap": {"version": 1}, "features": [
        {"type": "Feature", "properties": {"kind": "wall", "material": "brick", "height_m": 2.5, "openings":
         [{"kind": "door", "offset_m": 1, "width_m": 0.9, "sill_m": 0, "height_m": 2.1}]},
         "geometry": {"type": "LineString", "coordinates": [[0, 0], [4, 0]]}},
        {"type": "Feature", "properties": {"kind": "slab", "z_m": 0}, "geometry": null},
        {"type": "Feature", "properties": {"kind": "transmitter", "name": "a"},
         "geometry": {"type": "Point", "coordinates": [1, 2, 3]}}]}"""
    )
    wall = raymap.Wall(
        (0, 0), (4, 0), "brick", height_m=2.5, openings=[raymap.Opening.door(1, material=None)]
    )
    assert raymap.load(tmp_path / "old.geojson") == raymap.Site("old").add(
        wall, Slab(0), Transmitter("a", (1, 2, 3))
    )


def test_what_a_gis_does_to_features(edited):
    def change(document):
        wall = document["features"][2]
        wall["properties"] |= {"power_dbm": None, "thickness_m": None, "heigth_m": 9}
        wall["geometry"] = {"type": "MultiLineString", "coordinates": [[[12, 0, 0], [12, 4, 0], [12, 8, 0]]]}

    site = edited(change)
    assert [wall.end for wall in site.walls[1:3]] == [(12, 4), (12, 8)]
    assert site.notes == [("skipped", 'A wall has no property "heigth_m". Did you mean "height_m"?')]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d["raymap"].update(version=2), "version 2.*Upgrade raymap"),
        (
            lambda d: d["features"][1]["properties"].update(material="concret"),
            'feature 2: unknown material "concret"',
        ),
        (lambda d: d["features"][1]["properties"].update(kind="wal"), 'Did you mean "wall"'),
        (
            lambda d: d["features"][1]["properties"].update(height_m=float("nan")),
            "feature 2: the wall's height_m is nan",
        ),
        (lambda d: d["features"][1]["properties"]["openings"][0].update(offset_m=11), "from 11 to 13 m"),
        (lambda d: d["features"][1].update(geometry=None), "must be a LineString"),
        (lambda d: d["features"][1]["properties"].pop("kind"), "'kind' is missing"),
        (lambda d: d.update(features=7), "not laid out as a raymap map"),
    ],
)
def test_faults_are_named(edited, change, message):
    with pytest.raises(InputError, match=f"plan.geojson.*{message}"):
        edited(change)


@pytest.mark.parametrize("name", examples())
def test_each_example_gives_coverage(name):
    site = raymap.load(name)
    table = raymap.predict(site, site.transmitters[0], 3.5e9, grid=np.ptp(site.bounds()[:, 0]) / 11.3).links
    assert table.path_loss_db.notna().mean() > 0.95 and not site.notes


def test_the_indoor_hall_is_tr_38901s():
    site = raymap.load("indoor_hall")
    assert raymap.info(site)["extent_m"] == [120, 50, 3]
    assert {each.position[:2] for each in site.transmitters} == {
        (x, y) for x in range(10, 120, 20) for y in (15, 35)
    }


@pytest.mark.parametrize("dropped", ["member", "member and header"])
def test_a_crs_that_a_gis_drops_is_kept(dropped, tmp_path):
    site = raymap.load(write_geojson(tmp_path, [feature(in_degrees(box(0, 0, 20, 10)), building="yes")]))
    raymap.save(site, tmp_path / "plan.geojson")
    document = json.loads((tmp_path / "plan.geojson").read_text())
    del document["crs"]
    if "header" in dropped:  # As in the files of earlier releases.
        del document["raymap"]["crs"]
    (tmp_path / "plan.geojson").write_text(json.dumps(document))
    assert raymap.load(tmp_path / "plan.geojson") == site


@pytest.mark.parametrize("to_degrees", [False, True])
def test_a_map_that_a_gis_saved_anew_keeps_its_features_and_says_what_it_lost(to_degrees, tmp_path):
    raymap.convert("office", tmp_path / "plan.geojson")
    features = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    for each in features:
        each["properties"]["openings"] = json.dumps(each["properties"].get("openings", []))
        if to_degrees and each["geometry"]:
            shape = shapely.geometry.shape(each["geometry"])
            moved = in_degrees(shapely.force_2d(shape))
            each["geometry"] = shapely.geometry.mapping(
                shapely.force_3d(moved, shape.z) if shape.has_z else moved
            )
    with pytest.warns(raymap.RaymapWarning, match="saved anew"):
        facts = raymap.info(write_geojson(tmp_path, features))
    for key in ("walls", "doors", "windows", "columns", "materials", "storeys"):
        assert facts[key] == raymap.info("office")[key]
    assert facts["extent_m"] == pytest.approx([48, 24, 3], abs=0.01)
    assert len(facts["transmitters"]) == 1
