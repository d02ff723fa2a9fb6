import numpy as np
import osmium
import pytest
from scenes import friis_db

import raymap

DEGREE_M = 111_000
"""Near the equator, within 0.5% either way."""


def extract(path):
    squares = {"building": ("yes", 0, 10), "natural": ("wood", 30, 50), "landuse": ("forest", 5000, 50)}
    nodes, ways = [], []
    for way, (key, (value, x, size)) in enumerate(squares.items(), 1):
        for corner, (east, north) in enumerate([(x, 0), (x + size, 0), (x + size, size), (x, size)]):
            nodes.append(
                f'<node id="{4 * way + corner}" lon="{east / DEGREE_M:.7f}" lat="{north / DEGREE_M:.7f}"/>'
            )
        refs = "".join(f'<nd ref="{4 * way + corner}"/>' for corner in (0, 1, 2, 3, 0))
        ways.append(f'<way id="{way}">{refs}<tag k="{key}" v="{value}"/></way>')
    tags = '<tag k="natural" v="tree"/><tag k="height" v="20 m"/><tag k="diameter_crown" v="10"/>'
    nodes.append(f'<node id="99" lon="-0.0002" lat="0">{tags}</node>')
    path.write_text(f'<osm version="0.6">{"".join(nodes + ways)}</osm>')
    return path


@pytest.mark.filterwarnings("ignore:transmitter 0")
@pytest.mark.parametrize("name", ["town.osm", "town.osm.pbf"])
def test_woods_and_trees_near_the_buildings_become_foliage(name, tmp_path):
    path = extract(tmp_path / "town.osm")
    if name.endswith("pbf"):
        with osmium.SimpleWriter(str(tmp_path / name)) as writer:
            for element in osmium.FileProcessor(str(path)):
                writer.add(element)
    site = raymap.load(tmp_path / name)
    wood, tree = site.zones
    assert (wood.outline.area, wood.base_m, wood.height_m) == pytest.approx((2500, 0, 15), rel=0.01)
    assert (tree.outline.area, tree.base_m + tree.height_m) == pytest.approx((25 * np.pi, 20), rel=0.12)

    x, y = wood.outline.centroid.coords[0]
    bands_mhz = np.array([949, 1852.2, 2117.5])
    options = {"rx": (x, y + 50, 5), "reflections": 0, "diffraction": False, "atmosphere": False}
    loss_db = raymap.predict(site, (x, y - 50, 5), 1e6 * bands_mhz, **options).links["path_loss_db"]
    db_per_m = (loss_db - friis_db(100, 1e6 * bands_mhz)) / 50
    assert db_per_m.tolist() == pytest.approx([0.17, 0.30, 0.34], abs=0.025)  # ITU-R P.833, Table 1.
