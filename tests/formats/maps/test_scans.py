import numpy as np
import pytest
import shapely
import trimesh
from map_files import FLAT, distance_m, openings_of, rooms_of
from scipy.spatial.transform import Rotation
from shapely import affinity

import raymap

open3d = pytest.importorskip("open3d", exc_type=ImportError)
pytestmark = pytest.mark.filterwarnings("ignore::raymap.RaymapWarning")


def scan(noise_m=0.015, per_m2=300):
    """The flat from inside: a 12 cm partition with its doorway, a window, a wardrobe, a table and stray points."""
    random = np.random.default_rng(1)

    def patch(low, high):
        size = np.sort(np.subtract(high, low))
        return random.uniform(low, high, (int(per_m2 * size[1] * size[2]), 3))

    x, y, z = np.concatenate(
        [patch((x, 0, 0), (x, 6, 2.8)) for x in (0, 4.94, 5.06, 8)]
        + [patch((0, y, 0), (8, y, 2.8)) for y in (0, 6)]
        + [patch((0, 0, z), (8, 6, z)) for z in (0, 2.8)]
    ).T
    is_door = (np.abs(x - 5) < 0.1) & (y > 2) & (y < 2.9) & (z > 0) & (z < 2.05)
    is_window = (y == 0) & (x > 1) & (x < 2.5) & (z > 1) & (z < 2.2)
    is_hidden = (y == 6) & (x > 1) & (x < 2.2) & (z < 2)
    furniture = patch((1, 5.4, 0), (2.2, 5.4, 2)), patch((2, 2, 0.75), (3.6, 3, 0.75))
    strays = random.uniform((-1, -1, -0.5), (9, 7, 3.3), (per_m2, 3))
    points = np.concatenate(
        [np.column_stack([x, y, z])[~(is_door | is_window | is_hidden)], *furniture, strays]
    )
    return points + random.normal(0, noise_m, points.shape)


def load(points, path):
    if path.suffix == ".ply":
        trimesh.PointCloud(points).export(path)
    elif path.suffix == ".pcd":
        open3d.io.write_point_cloud(
            str(path), open3d.geometry.PointCloud(open3d.utility.Vector3dVector(points))
        )
    elif path.suffix == ".las":
        cloud = pytest.importorskip("laspy").create()
        cloud.header.scales = [1e-3] * 3
        cloud.x, cloud.y, cloud.z = points.T
        cloud.write(path)
    else:
        np.savetxt(path, np.column_stack([points, points]), "%.4f", ",", header="X,Y,Z,R,G,B")
    return raymap.load(path)


@pytest.mark.parametrize(
    ("ending", "noise_m", "per_m2"),
    [("ply", 0.01, 600), ("pcd", 0.02, 300), ("xyz", 0.01, 100), ("las", 0.03, 300), ("ply", 0.02, 1500)],
)
def test_a_noisy_scan_gives_walls_within_5_cm_and_keeps_the_doorway(ending, noise_m, per_m2, tmp_path):
    site = load(scan(noise_m, per_m2), tmp_path / f"scan.{ending}")
    assert distance_m(site) < 0.05
    assert (len(site.walls), len(rooms_of(site))) == (5, 2)
    assert [slab.z_m for slab in site.slabs] == pytest.approx([0, 2.8], abs=0.02)
    door, window = openings_of(site)
    assert door == pytest.approx(("door", 5, 2.45, 0.9), abs=0.15)
    assert window == pytest.approx(("window", 1.75, 0, 1.5), abs=0.15)
    links = raymap.predict(
        site, (3, 2.45, 1.5), 28e9, rx=[(7, 2.45, 1.5), (7, 5, 1.5)], reflections=0, diffraction=False
    ).links
    assert links.los.tolist() == [1, 0]


def test_a_turned_and_leaning_scan_in_millimetres_with_y_up(tmp_path):
    points = Rotation.from_euler("zx", [25, 1.5], degrees=True).apply(scan())
    site = load(1000 * points[:, [0, 2, 1]] * [1, 1, -1], tmp_path / "scan.ply")
    turned = affinity.rotate(shapely.MultiLineString(FLAT), 25, origin=(0, 0))
    # Levelling about the middle, and not the floor, shifts the plan by 1.4 m times the lean.
    assert distance_m(site, affinity.translate(turned, 0, -1.4 * np.radians(1.5))) < 0.05


def test_two_storeys(tmp_path):
    site = load(np.concatenate([scan(), scan() + np.array([0, 0, 3.1])]), tmp_path / "scan.ply")
    assert [storey.elevation_m for storey in site.storeys] == pytest.approx([0, 3.1], abs=0.02)
    assert len(site.walls) == 10


@pytest.mark.parametrize("ending", ["ply", "pcd", "las"])
def test_a_cut_off_scan_is_refused(ending, tmp_path):
    path = tmp_path / f"scan.{ending}"
    load(scan(per_m2=100), path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(raymap.InputError, match="cut off"):
        raymap.load(path)


def test_a_cloud_that_is_no_room_is_refused(tmp_path):
    with pytest.raises(raymap.InputError, match=r"scan\.ply: .*(floor|walls)"):
        load(np.random.default_rng(0).uniform(0, 3, (5000, 3)), tmp_path / "scan.ply")


def test_a_scan_that_thins_out_is_read_where_it_can_be_and_flagged_where_not(tmp_path):
    points = scan(0.005, 1200)
    chance = np.random.default_rng(2).uniform(size=len(points))
    thinned = points[chance < np.minimum(1, 2.2 / np.maximum(points[:, 0], 0.1) ** 2)]
    assert distance_m(load(thinned, tmp_path / "scan.ply")) < 0.3
    with pytest.warns(raymap.RaymapWarning, match="too sparse"):
        load(points[(points[:, 0] < 6.5) | (chance < 0.002)], tmp_path / "scan.ply")
