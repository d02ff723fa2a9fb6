import numpy as np
import pytest
from brute_force import Plates
from scenes import links, plate_site, random_plates

import raymap
from raymap import Opening, Site, Wall
from raymap.scene import rtree
from raymap.scene.scene import scene_of
from raymap.scene.sheets import sheets_of


def test_line_of_sight_equals_testing_every_plate():
    draw = np.random.default_rng(0)
    plates = Plates(random_plates(draw, 60, size_m=2, spread_m=8))
    starts, ends = draw.uniform(-8, 8, (2, 500, 3))
    expected = [
        all(plates.hit(index, *link) is None for index in range(60))
        for link in zip(starts, ends, strict=True)
    ]
    assert 0.2 < np.mean(expected) < 0.8
    assert scene_of(plate_site(plates.plates)).line_of_sight(starts, ends).tolist() == expected


@pytest.mark.parametrize("name", ["office", "mall", "macro_district", "plates"])
def test_line_of_sight_equals_open3d(name):
    open3d = pytest.importorskip("open3d", exc_type=ImportError)
    draw = np.random.default_rng(1)
    site = plate_site(random_plates(draw, 300, 1.5, 12)) if name == "plates" else raymap.load(name)
    corners = np.concatenate([triangles for triangles, _ in sheets_of(site)]).astype(np.float32)
    peer = open3d.t.geometry.RaycastingScene()
    peer.add_triangles(corners.reshape(-1, 3), np.arange(3 * len(corners), dtype=np.uint32).reshape(-1, 3))
    starts, ends = draw.uniform(*site.bounds(), (2, 100_000, 3)).astype(np.float32)
    expected = ~peer.test_occlusions(np.hstack([starts, ends - starts]), tfar=1.0).numpy()
    assert 0.02 < expected.mean() < 0.9
    np.testing.assert_array_equal(
        scene_of(site).line_of_sight(starts.astype(float), ends.astype(float)), expected
    )


@pytest.mark.parametrize(("material", "los"), [(None, 1), ("wood", 0), ("glass", 0)])
def test_glass_and_closed_doors_cut_the_line(material, los):
    site = Site().add(Wall((0, -5), (0, 5), openings=[Opening.door(4.5, 1, material=material)]))
    assert links(site, (-2, 0, 1.5), [(2, 0, 1.5), (2, 0, 2.9), (2, 2, 1.5)]).los.tolist() == [los, 0, 0]


@pytest.mark.parametrize("count", [0, 1, 2, 3, 500])
def test_the_tree_holds_each_box_once_inside_its_ancestors(count):
    low = np.random.default_rng(count).integers(0, 6, (count, 3)).astype(float)
    nodes = rtree.pack(low, low + 1)
    assert sorted(nodes["item"][nodes["item"] != rtree.INNER]) == list(range(count))
    for index, node in enumerate(nodes):
        below = nodes[index : node["skip"]]
        assert (below["low"] >= node["low"]).all() and (below["high"] <= node["high"]).all()
        assert (below["skip"] <= node["skip"]).all()


def test_a_changed_site_gets_a_new_scene():
    site = Site().add(Wall((5, 5), (6, 6)))
    scene = scene_of(site)
    assert scene_of(site.add(raymap.Transmitter("a", (0, 0, 1)))) is scene
    site.walls[0] = Wall((1, -1), (1, 1))
    assert links(site, None, (2, 0, 1)).los[0] == 0
