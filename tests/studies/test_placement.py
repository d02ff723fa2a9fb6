import json
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import closed_box, flat, friis_db
from shapely import box

import raymap
from raymap import InputError, RaymapWarning, Site, Transmitter, Wall
from raymap.positions.coverage_area import CoverageArea
from raymap.studies.place.set_cover import fewest_cover

QUICK = {"reflections": 1, "diffraction": False}


def exhaustive(reaches, needed):
    """The fewest rows that reach enough cells, and the most cells that so many can reach."""
    for count in range(len(reaches) + 1):
        most = max(reaches[list(rows)].any(axis=0).sum() for rows in combinations(range(len(reaches)), count))
        if most >= needed:
            return count, most
    raise AssertionError("out of reach")


def metal_cells(count):
    """A row of 4 x 4 m rooms that nothing leaves."""
    site = closed_box(4 * count, 4, "metal")
    return site.add(*(Wall((x, 0), (x, 4), "metal") for x in range(4, 4 * count, 4)))


@given(st.integers(0, 10**6), st.floats(0.1, 0.5), st.floats(0.3, 1))
def test_random_covers_match_exhaustive_search(seed, density, share):
    reaches = np.random.default_rng(seed).random((10, 40)) < density
    needed = int(share * reaches.any(axis=0).sum())
    chosen, is_fewest = fewest_cover(reaches, needed, 600)
    assert is_fewest and (len(chosen), reaches[chosen].any(axis=0).sum()) == exhaustive(reaches, needed)


def test_a_sealed_core_is_no_floor_to_cover():
    site = raymap.Site().add_room([(0, 0), (20, 0), (20, 10), (0, 10)]).add_storey()
    site.add_room([(8, 4), (11, 4), (11, 7), (8, 7)], "concrete")
    cells = raymap.place(site, 28e9, spacing=8, grid=1, reflections=0, diffraction=False).cells
    assert len(cells) == 200 - 9


def test_the_greedy_trap_and_running_out_of_time():
    """The widest set is no part of the best cover, which is the two halves."""
    cells = np.arange(14)
    reaches = np.array([cells < 7, cells >= 7, cells % 7 < 4, np.isin(cells % 7, (4, 5)), cells % 7 == 6])
    assert fewest_cover(reaches, 14, 600).chosen.tolist() == [0, 1]
    hard = np.random.default_rng(0).random((80, 600)) < 0.1
    hurried = fewest_cover(hard, 570, 0)
    assert hard[hurried.chosen].any(axis=0).sum() >= 570 and not hurried.is_fewest


@pytest.mark.parametrize(
    ("site", "frequency_hz", "threshold_dbm", "target"),
    [
        (flat(), 28e9, -57, 0.9),
        (flat(), 5e9, -40, 0.8),
        (flat(), 39e9, -62, 1.0),
        (closed_box(30, 9, "brick").add(Wall((11, 0), (14, 9), "concrete")), [2.4e9, 6e9], -44, 0.85),
    ],
)
def test_plans_match_exhaustive_search(site, frequency_hz, threshold_dbm, target):
    placed = raymap.place(
        site, frequency_hz, threshold_dbm=threshold_dbm, target_share=target, spacing=3.5, grid=0.9, **QUICK
    )
    links = raymap.predict(site, placed.candidates, frequency_hz, rx=placed.cells, **QUICK).links
    reaches = (links.rx_power_dbm >= threshold_dbm).groupby([links.tx, links.rx]).all().unstack().to_numpy()
    count, most = exhaustive(reaches, target * len(placed.cells))
    rows = [placed.candidates.tolist().index(list(each.position)) for each in placed.transmitters]
    assert count > 1 and placed.is_fewest
    assert (len(rows), reaches[rows].any(axis=0).sum()) == (count, most)
    assert placed.share == most / len(placed.cells)


def test_each_sealed_room_gets_one_even_if_the_lattice_misses_it():
    placed = raymap.place(metal_cells(3), 5e9, target_share=1, spacing=20, grid=1, **QUICK)
    assert sorted(each.position[0] // 4 for each in placed.transmitters) == [0, 1, 2]


def test_kept_transmitters_count_and_keep_their_names():
    site = metal_cells(2).add(Transmitter("AP-1", (1, 1, 2)))
    (new,) = raymap.place(site, 5e9, keep=True, spacing=4, grid=1, **QUICK).transmitters
    assert new.name == "AP-2" and new.position[0] > 4
    assert raymap.place(site, 5e9, keep=True, target_share=0.5, spacing=4, grid=1, **QUICK).transmitters == []


def test_a_target_out_of_reach_gets_what_can_be_had():
    threshold_dbm = 20 - friis_db(2.2, 5e9)
    with pytest.warns(RaymapWarning, match="95% is out of reach"):
        placed = raymap.place(
            closed_box(10, 10),
            5e9,
            threshold_dbm=threshold_dbm,
            candidates=[(5, 5, 1.5)],
            grid=1,
            interactions=0,
        )
    assert placed.share == 0.16  # The centres of 16 cells lie within 2.2 m.


def test_the_floor_leaves_out_yards_columns_and_atria():
    site = Site().add_room([(0, 0), (20, 0), (20, 8), (8, 8), (8, 20), (0, 20)]).add_storey()
    assert CoverageArea(site, 0).outline.area == pytest.approx(256, abs=0.2)
    site.walls[0] = Wall((1.5, 0), (20, 0))  # A doorway without a door.
    site.add(raymap.Column(box(2, 2, 3, 4)))
    assert CoverageArea(site, 0).outline.area == pytest.approx(254, abs=0.2)
    site.walls[0] = Wall((4, 0), (20, 0))  # An open entrance.
    assert CoverageArea(site, 0).outline.area == pytest.approx(254, abs=0.5)
    alley = closed_box(20, 10).add_room([(0, 13), (20, 13), (20, 23), (0, 23)])
    assert CoverageArea(alley, 0).outline.area == pytest.approx(400, abs=0.2)
    mall = raymap.load("mall")
    assert CoverageArea(mall, 4.5).holds(np.array([(30, 20, 6), (10, 20, 6)])).tolist() == [False, True]


def test_a_city_is_covered_from_poles_and_mounted_over_roofs():
    city = Site().add(raymap.Ground(), *(raymap.Building(box(x, 0, x + 20, 60), 25) for x in (0, 40, 80)))
    placed = raymap.place(city, 9e9, threshold_dbm=-80, target_share=1, spacing=20, grid=5, **QUICK)
    assert sorted(each.position[::2] for each in placed.transmitters) == [(30, 10), (70, 10)]
    assert CoverageArea(city, 0).mounts(np.array([(10.0, 30.0)])).tolist() == [[10, 30, 28]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target_share": 95}, "9500% of the floor"),
        ({"threshold_dbm": 50, "spacing": 5}, "no spot gives 50 dBm"),
        ({"spacing": 0.01}, "larger --spacing"),
        ({"area": (50, 50, 60, 60)}, "lies on the floor"),
        ({"candidates": [(6e4, 3, 2.5)]}, "off the map"),
        ({"candidates": [(1, 1, 1)], "spacing": 2}, "not both"),
        ({"tx_antenna": ["dipole", "dipole"]}, "2 antennas"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        raymap.place(flat(), 5e9, grid=2, **options, **QUICK)


def test_the_command_writes_a_table_that_predict_takes(run, tmp_path):
    raymap.save(metal_cells(2), "plan.geojson")
    common = ["plan.geojson", "--freq", 5, "--grid", 1, "--no-diffraction"]
    done = run("place", *common, "--spacing", 4, "--target", 100, "--tx-power", 13)
    assert done.code == 0 and "2 new access points, 100% of the floor" in done.out
    assert json.loads((tmp_path / "raymap-out/placement.json").read_text())["count"] == 2
    assert run("predict", *common, "--tx", "raymap-out/access_points.csv", "--out", "again").code == 0
    pd.testing.assert_frame_equal(pd.read_csv("raymap-out/links.csv"), pd.read_csv("again/links.csv"))
    assert run("place", *common, "--target", 0).code == 2


def test_an_antenna_widens_the_reach():
    """A dipole's 2.15 dBi stretch 2.2 m to 2.82 m, within which lie the centres of 24 cells."""
    threshold_dbm = 20 - friis_db(2.2, 5e9)
    options = {"candidates": [(5, 5, 1.5)], "grid": 1, "interactions": 0, "tx_antenna": "dipole"}
    assert (
        raymap.place(closed_box(10, 10), 5e9, threshold_dbm=threshold_dbm, target_share=0.2, **options).share
        == 0.24
    )
