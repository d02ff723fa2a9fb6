import json
from operator import itemgetter

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.stats import binomtest

import raymap
from raymap import Building, Column, Ground, InputError, Opening, Site, Wall
from raymap.fitting.los_curve import los_curve
from raymap.positions.random_positions import FreeFloor, Links


def thrown_walls(seed, density, length_m=3.0, side_m=120.0):
    generator = np.random.default_rng(seed)
    count = round(density * side_m**2)
    middles, bearings = generator.uniform(0, side_m, (count, 2)), generator.uniform(0, np.pi, count)
    halves = length_m / 2 * np.column_stack([np.cos(bearings), np.sin(bearings)])
    return Site().add(
        *(Wall(tuple(at - half), tuple(at + half)) for at, half in zip(middles, halves, strict=True))
    )


def hall(width_m=20.0, depth_m=10.0):
    return Site().add_room([(0, 0), (width_m, 0), (width_m, depth_m), (0, depth_m)]).add_storey()


def block(west, south, east, north, height_m=20.0):
    return Building(shapely.box(west, south, east, north), height_m)


def test_thrown_walls_give_the_boolean_models_exponential():
    curve = raymap.los(thrown_walls(1, 0.04), tx_height=1.5, samples=10_000, max_distance=30).probability
    expected = np.exp(-2 * 0.04 * 3.0 * curve["distance_m"] / np.pi)
    assert ((curve["ci_low"] <= expected) & (expected <= curve["ci_high"])).mean() >= 0.9


def test_independent_links_get_wilsons_interval():
    curve = los_curve(np.ones(200), np.arange(200) < 60, np.array([0.0, 2.0]))
    expected = binomtest(60, 200).proportion_ci(method="wilson")
    assert [*curve["ci_low"], *curve["ci_high"]] == pytest.approx(list(expected))


def test_intervals_hold_when_links_share_their_transmitters_luck():
    generator, cluster, held = np.random.default_rng(0), np.repeat(np.arange(40), 50), []
    for _ in range(400):
        los = generator.random(2000) < generator.beta(0.6, 1.4, 40)[cluster]
        curves = (los_curve(np.ones(2000), los, np.array([0.0, 2.0]), each) for each in (cluster, None))
        held.append([curve["ci_low"][0] <= 0.3 <= curve["ci_high"][0] for curve in curves])
    clustered, naive = np.mean(held, axis=0)
    assert 0.92 <= clustered <= 0.98
    assert naive < 0.6


def test_a_wall_hides_the_arc_behind_it():
    site = hall(40, 40).add(Wall((25, 0), (25, 40)))
    curve = raymap.los(site, (20, 20, 2), samples=40_000, max_distance=18).probability.query("distance_m > 6")
    assert curve["p_los"].to_numpy() == pytest.approx(
        1 - np.arccos(5 / curve["distance_m"]) / np.pi, abs=0.06
    )


def test_nobody_stands_outside_an_l_shaped_plan_in_a_column_or_in_a_shaft():
    outline = [(0, 0), (40, 0), (40, 10), (10, 10), (10, 40), (0, 40)]
    site = Site().add_room(outline).add_room([(2, 2), (6, 2), (6, 6), (2, 6)], "concrete").add_storey()
    site.add(Column(shapely.box(20, 3, 23, 6)))
    site.walls[0] = Wall((0, 0), (40, 0), openings=(Opening.door(5, material=None),))
    places, generator = FreeFloor(site), np.random.default_rng(0)
    links = places.links(
        places.transmitters(200, generator, None), 5000, generator, 1.5, (0, 60), by_area=True
    )
    free = shapely.Polygon(outline) - shapely.box(2, 2, 6, 6) - shapely.box(20, 3, 23, 6)
    assert shapely.contains_xy(free, *np.r_[links.tx, links.rx][:, :2].T).all()
    assert (links.rx[:, 1] > 10).mean() == pytest.approx(300 / free.area, abs=0.03)
    assert set(links.tx[:, 2]) == {2.7}


def test_a_transmitter_above_the_ceiling_is_lowered_with_a_warning():
    with pytest.warns(raymap.RaymapWarning, match="no room for transmitters at 10 m"):
        result = raymap.los(hall(), tx_height=10, samples=500)
    assert (result.probability["p_los"] == 1).all()


def test_masts_stand_on_roofs_and_lamps_in_the_street():
    site = Site().add(Ground(), block(0, 0, 30, 30), block(50, 0, 80, 30), block(0, 50, 80, 80, 40))
    places, generator = FreeFloor(site), np.random.default_rng(0)
    low_roofs, blocks = (shapely.union_all([each.footprint for each in site.buildings[:n]]) for n in (2, 3))
    assert shapely.dwithin(
        low_roofs.boundary, shapely.points(places.transmitters(50, generator, 25)), 1e-6
    ).all()
    assert not shapely.contains_xy(blocks, *places.transmitters(50, generator, 10)[:, :2].T).any()


def test_an_indoor_users_link_ends_at_the_outer_facade():
    site = Site().add(Ground(), block(20, -10, 30, 10), block(30, -10, 45, 10), block(-40, -10, -30, 10))
    links = Links(np.array([[0.0, 0.0, 10.0]]), np.zeros(2, int), np.array([[25.0, 0, 1.5], [40.0, 0, 7.5]]))
    moved = FreeFloor(site).at_facades(links)
    assert moved.ground_m == pytest.approx([20, 20], abs=0.1)
    assert moved.rx[:, 2].tolist() == [1.5, 7.5]
    curve = raymap.los(site, (0, 0, 10), indoor_share=1, samples=1000).probability
    assert (curve["p_los"] == 1).all()
    assert curve["distance_m"].between(19.9, np.hypot(30, 10)).all()


def test_pooled_maps_give_equal_shares():
    cells = hall(20, 20).add(*(Wall((x, 0), (x, 20)) for x in np.arange(0.25, 20, 0.25)))
    curve = raymap.los([hall(20, 20), cells], samples=8000, max_distance=10).probability.query(
        "distance_m > 5"
    )
    assert np.average(curve["p_los"], weights=curve["n"]) == pytest.approx(0.51, abs=0.04)


def test_the_command_repeats_and_ranks_by_mse(run, tmp_path):
    for out in "ab":
        outcome = run("los", "office", "--samples", 3000, "--rx-height", "1,1.5", "--seed", 3, "--out", out)
        assert outcome.code == 0, outcome.err
    for name in ("los_probability.csv", "fits.json", "report.html"):
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()
    curve = pd.read_csv("a/los_probability.csv")
    assert list(curve) == ["distance_m", "p_los", "ci_low", "ci_high", "n", "rx_height_m"]
    fits, curve = json.loads((tmp_path / "a/fits.json").read_text()), curve[curve["rx_height_m"] == 1]
    assert list(fits) == ["all", "published", "all_at_1.5m", "published_at_1.5m"]
    errors = [
        each["mse"] for each in sorted((fits["all"] | fits["published"]).values(), key=itemgetter("rank"))
    ]
    assert errors == sorted(errors)
    winner_b3 = np.exp(-np.maximum(curve["distance_m"] - 10, 0) / 45)
    assert fits["published"]["winner2-b3-plos"]["mse"] == pytest.approx(
        np.mean((winner_b3 - curve["p_los"]) ** 2)
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"samples": 5}, "--samples"),
        ({"seed": -1}, "the seed"),
        ({"rx_height": "tall"}, "height"),
        ({"rx_height": 7}, "ceiling"),
        ({"indoor_share": 0.5}, "for cities"),
        ({"max_distance": 0}, "greatest distance"),
        ({"tx": (5, 5, 2), "tx_height": 2}, "--tx-height"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(InputError, match=words):
        raymap.los(hall(), **{"samples": 500, **options})


def test_a_map_without_a_floor_is_refused():
    with pytest.raises(InputError, match="no floor to stand on"):
        raymap.los(Site().add(Wall((0, 0), (5, 0))))
