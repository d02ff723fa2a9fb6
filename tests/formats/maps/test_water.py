import json

import numpy as np
import osmium
import pytest
import shapely
from scenes import exact_paths, friis_db

import raymap
from raymap import Ground, Site

DEGREE_M = 111_000
HOUSE = [(0, 0), (10, 0), (10, 10), (0, 10), (0, 0)]
LAKE = [(30, -50), (130, -50), (130, 50), (30, 50), (30, -50)]
WATER_REFLECTION = {"fresh_water": 0.638, "sea_water": 0.658}
"""Of the power, head on at 3 GHz, by Klein and Swift (1977)."""


def reflected_share(site, x, y):
    table = exact_paths(site, (x, y, 6), (x, y, 4), 3e9, reflections=1, diffraction=False)
    gain_db = table.gain_db[np.isclose(table.length_m, 10, atol=1e-3)].item()
    return 10 ** ((gain_db + friis_db(10, 3e9)) / 10)


def areas_m2(site):
    return {
        mesh.material: shapely.area(shapely.polygons(mesh.vertices[mesh.triangles])).sum()
        for mesh in site.meshes
    }


@pytest.mark.parametrize("material", WATER_REFLECTION)
def test_water_can_be_the_ground(material):
    assert reflected_share(Site().add(Ground(material)), 0, 0) == pytest.approx(
        WATER_REFLECTION[material], abs=0.01
    )


@pytest.mark.parametrize(
    ("tags", "material"), [({"natural": "water"}, "fresh_water"), ({"type": "Sea"}, "sea_water")]
)
def test_a_lake_lies_on_the_ground_and_is_no_building(tags, material, tmp_path):
    features = [
        {"type": "Feature", "properties": own, "geometry": {"type": "Polygon", "coordinates": [ring]}}
        for own, ring in (({"height": 9}, HOUSE), (tags, LAKE))
    ]
    (tmp_path / "town.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    raymap.save(raymap.load(tmp_path / "town.json"), tmp_path / "saved.geojson")
    site = raymap.load(tmp_path / "saved.geojson")
    assert site.bounds().tolist() == [[0, 0, 0], [10, 10, 9]]
    assert areas_m2(site) == {material: 10_000}
    assert reflected_share(site, 70, 3) == pytest.approx(WATER_REFLECTION[material], abs=0.01)
    assert reflected_share(site, 20, 3) == pytest.approx(reflected_share(Site().add(Ground()), 20, 3))


@pytest.mark.parametrize("name", ["town.osm", "town.osm.pbf"])
def test_openstreetmap_has_lakes_and_the_sea_on_the_right_of_its_coast(name, tmp_path):
    shapes = [
        ("building", "yes", HOUSE),
        ("natural", "water", LAKE),
        ("natural", "coastline", [(-500, -200), (0, -200)]),
        ("natural", "coastline", [(0, -200), (600, -200)]),
    ]
    ids = {place: number for number, place in enumerate(sorted({p for *_, line in shapes for p in line}), 1)}
    text = "".join(
        f'<node id="{n}" lon="{x / DEGREE_M:.7f}" lat="{y / DEGREE_M:.7f}"/>' for (x, y), n in ids.items()
    )
    for number, (key, value, line) in enumerate(shapes, 1):
        refs = "".join(f'<nd ref="{ids[place]}"/>' for place in line)
        text += f'<way id="{number}">{refs}<tag k="{key}" v="{value}"/></way>'
    (tmp_path / "town.osm").write_text(f'<osm version="0.6">{text}</osm>')
    if name.endswith("pbf"):
        with osmium.SimpleWriter(str(tmp_path / name)) as writer:
            for element in osmium.FileProcessor(str(tmp_path / "town.osm")):
                writer.add(element)
    site = raymap.load(tmp_path / name)
    assert areas_m2(site) == pytest.approx({"fresh_water": 10_000, "sea_water": 1100 * 800}, rel=0.02)
    assert site.meshes[0].vertices[:, 1].max() < -190
