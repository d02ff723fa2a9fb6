"""Devices stand on the terrain, whatever it was read from."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
import trimesh

import raymap
from raymap import Building, Ground, InputError, Mesh, RaymapWarning, Site
from raymap.formats.radio.survey_table import read_survey
from raymap.inputs.lonlat import survey_on_map
from raymap.models.forms import free_space
from raymap.positions.random_positions import FreeFloor
from raymap.site.terrain import terrain_of
from raymap.studies.calibrate.apply import clutter_zones

DIRECT = {"reflections": 0, "diffraction": False}


def lattice(height_of, xs, ys):
    x, y = np.meshgrid(xs, ys)
    first = np.arange(x.size).reshape(x.shape)[:-1, :-1].reshape(-1, 1)
    triangles = np.concatenate(
        [first + np.array([0, 1, len(xs) + 1]), first + np.array([0, len(xs) + 1, len(xs)])]
    )
    vertices = np.column_stack([x.ravel(), y.ravel(), height_of(x, y).ravel()])
    return Mesh(vertices, triangles, "medium_dry_ground", role="terrain")


def slope():
    return lattice(lambda x, y: 0.1 * x, [0, 400], [0, 300])


def test_no_receiver_falls_through_a_seam(tmp_path):
    """A sum of a wave in x and one in y makes each square all but plane, which is what opened the cracks."""
    hill = lattice(
        lambda x, y: np.float32(100 + 3 * np.cos(x / 23) + 4 * np.sin(y / 17)).round(4),
        *[np.arange(0, 201, 10)] * 2,
    )
    raymap.save(Site().add(hill), tmp_path / "hill.geojson")
    links = raymap.predict(tmp_path / "hill.geojson", (93, 97, 400), 2.4e9, grid=4, **DIRECT).links
    knots = np.arange(0, 201, 10)
    ground_m = (
        100
        + np.interp(links.x, knots, 3 * np.cos(knots / 23))
        + np.interp(links.y, knots, 4 * np.sin(knots / 17))
    )
    assert len(links) == 2500
    assert links.z.to_numpy() == pytest.approx(ground_m + 1.5, abs=1e-3)
    assert links.path_loss_db.to_numpy() == pytest.approx(free_space(links.distance_m, 2.4e9), abs=0.05)


def test_heights_at_corners_beyond_the_rim_and_over_a_level_ground():
    site = Site().add(slope())
    plan = np.array([(0, 0), (400, 300), (200, 150), (450, 100), (100, -30)], float)
    assert terrain_of(site).height_m(plan) == pytest.approx([0, 40, 20, 40, 10])
    assert terrain_of(site.add(Ground(z_m=5))).height_m(plan) == pytest.approx([5, 40, 20, 5, 5])


@pytest.mark.parametrize(
    ("name", "houses", "y_up"),
    [("Terrain", 0, False), ("Terrain", 1, False), ("thing", 0, True), ("thing", 1, False), (None, 0, False)],
)
def test_a_slope_with_few_buildings_is_terrain_and_the_grid_covers_it(tmp_path, name, houses, y_up):
    path = tmp_path / ("slope.obj" if name else "slope.geojson")
    if name is None:
        raymap.save(Site().add(slope()), path)
    else:
        parts = {name: trimesh.Trimesh(slope().vertices, slope().triangles)}
        if houses:
            parts["house"] = trimesh.creation.box(bounds=[(380, 280, 37), (390, 290, 47)])
        turn = trimesh.transformations.rotation_matrix(-np.pi / 2 * y_up, (1, 0, 0))
        trimesh.Scene({key: part.apply_transform(turn) for key, part in parts.items()}).export(path)
    assert raymap.info(path)["extent_m"][:2] == [400, 300]
    links = raymap.predict(path, (10, 150, 12), 2.4e9, grid=100, **DIRECT).links
    assert len(links) == 12
    assert links.z.to_numpy() == pytest.approx(0.1 * links.x + 1.5)
    assert links.los.all()
    assert not links.indoor.any()
    assert links.path_loss_db[0] == pytest.approx(80.7, abs=0.1)


def test_a_hall_with_a_sloping_roof_is_no_hill(tmp_path):
    roof = lattice(lambda x, y: 14 - 0.2 * abs(x - 50), [0, 50, 100], [0, 80])
    floor = lattice(lambda x, y: 0 * x, [1, 99], [1, 79])
    trimesh.util.concatenate(
        [trimesh.Trimesh(each.vertices, each.triangles) for each in (roof, floor)]
    ).export(tmp_path / "hall.stl")
    assert not raymap.load(tmp_path / "hall.stl", units="m", up="z").is_outdoor


def test_a_height_above_the_ground(run):
    site = Site().add(slope())
    raymap.save(site, "slope.geojson")
    assert raymap.above_ground(site, (300, 100, 25)).tolist() == [300, 100, 55]
    Path("spots.csv").write_text("x,y,Height (AGL)\n100,50,2\n")
    command = ("predict", "slope.geojson", "--freq", 2.4, "--reflections", 0, "--rx", "spots.csv", "--tx")
    outcome = run(*command, "300,100,25agl", "--rays", "50,50,1.5 AGL")
    assert "The transmitter is 25 m above the ground." in outcome.out
    link = pd.read_csv("raymap-out/links.csv").iloc[0]
    assert (link.z, link.distance_m) == pytest.approx((12, np.linalg.norm([200, 50, 43])), abs=1e-3)
    refusal = run(*command, "300,100,25")
    assert refusal.code == 2
    assert "under the terrain, which is at 30.0 m" in refusal.err
    with pytest.raises(InputError, match="three numbers"):
        raymap.above_ground(site, (1, 2))


@pytest.mark.parametrize(
    ("rx", "words"), [((300, 100, 1.5), "under the terrain"), ((900, 100, 60), "beyond the terrain")]
)
def test_receivers_off_the_ground_are_warned_of(rx, words):
    with pytest.warns(RaymapWarning, match=words):
        raymap.predict(Site().add(slope()), (10, 150, 12), 2.4e9, rx=rx, **DIRECT)


def test_a_mast_far_from_the_town_but_on_its_terrain_is_on_the_map():
    site = Site().add(
        lattice(lambda x, y: 0.1 * x, [0, 9000], [0, 300]), Building(shapely.box(0, 0, 120, 20), 30)
    )
    assert raymap.predict(site, (8000, 200, 830), 2.4e9, grid=60, **DIRECT).links.shape[0] == 2


def test_sight_over_a_ridge_is_that_of_similar_triangles():
    """From 40 m up at x = 0, a crest 20 m high at x = 200 hides receivers at 1.5 m from just behind it to x = 385."""
    ridge = lattice(lambda x, y: 20.0 * (x == 200), [0, 190, 200, 210, 600], [0, 2])
    curve = raymap.los(Site().add(ridge), (0, 1, 40), samples=4000, max_distance=600).probability
    distance_m = curve.distance_m
    assert (curve.p_los[(distance_m < 180) | (distance_m > 410)] == 1).all()
    assert (curve.p_los[distance_m.between(225, 360)] == 0).all()
    assert distance_m.between(225, 360).any()


def hillside_town():
    blocks = [shapely.box(x, y, x + 40, y + 40) for x in range(20, 340, 70) for y in range(20, 240, 70)]
    buildings = [Building(each, 16, base_m=0.1 * each.bounds[0]) for each in blocks]
    return Site().add(slope(), *buildings)


@pytest.mark.parametrize("tx_height_m", [10, 25])
def test_random_links_keep_their_heights_above_a_slope(tx_height_m):
    places = FreeFloor(hillside_town())
    generator = np.random.default_rng(0)
    tx = places.transmitters(60, generator, tx_height_m)
    assert places.are_on_roofs(tx_height_m) == (tx_height_m > 16)
    assert tx[:, 2] == pytest.approx(0.1 * tx[:, 0] + tx_height_m, abs=1e-3)
    assert np.ptp(tx[:, 0]) > 300
    indoors = places.links(tx, 200, generator, 1.5, (10, 200), by_area=False, in_buildings=True)
    rx = places.at_facades(indoors).rx
    assert rx[:, 2] == pytest.approx(0.1 * rx[:, 0] + 1.5, abs=1e-3)


def test_a_survey_with_heights_above_the_ground_and_its_clutter_follow_the_slope(tmp_path):
    site = hillside_town()
    rows = [f"210,75,40,{x},75,1.5,90" for x in range(50, 350, 10)]
    (tmp_path / "walk.csv").write_text("\n".join(["tx_x,tx_y,tx_z,rx_x,rx_y,rx_z,path_loss_db", *rows]))
    with pytest.warns(RaymapWarning, match="most receivers would be under the terrain"):
        survey = survey_on_map(site, read_survey(tmp_path / "walk.csv", 3.5e9, None))
    assert survey.rx[:, 2] == pytest.approx(0.1 * survey.rx[:, 0] + 1.5)
    assert set(survey.tx[:, 2]) == {40}
    zones = clutter_zones(site, 0.0, 0.1)
    for x, y, z in survey.rx:
        assert any(
            shapely.intersects_xy(each.outline, x, y) and 0 < z - each.base_m < each.height_m
            for each in zones
        )
