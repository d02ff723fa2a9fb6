import numpy as np
import pytest
import shapely
from scenes import C, closed_box, exact_links, exact_paths, friis_db

from raymap import Blocker, Ground, Site, Zone


def extra_db(site, tx, rx, frequency_hz=60e9):
    table = exact_links(site, tx, rx, frequency_hz, atmosphere=False)
    return (table.path_loss_db - friis_db(table.distance_m, frequency_hz)).to_numpy()


def model_b_db(along_m, aside_m, width_m, height_m, z_m=1.2, length_m=8, wavelength_m=C / 60e9):
    """TR 38.901, eqs. 7.6-29 and 7.6-30, for a level link."""
    product = 1
    for edges_m in (aside_m + np.array([-width_m, width_m]) / 2, np.array([-z_m, height_m - z_m])):
        excess_m = np.hypot(along_m, edges_m) + np.hypot(length_m - along_m, edges_m) - length_m
        signs = np.ones(2) if edges_m[0] < 0 < edges_m[1] else np.where(excess_m == excess_m.min(), -1, 1)
        product *= (np.arctan(signs * np.pi / 2 * np.sqrt(np.pi * excess_m / wavelength_m)) / np.pi).sum()
    return -20 * np.log10(1 - product)


def test_a_person_crossing_a_link():
    aside_m = np.linspace(-2.5, 2.5, 41)
    found_db = [extra_db(Site().add(Blocker.person(3, y)), (0, 0, 1.2), (8, 0, 1.2))[0] for y in aside_m]
    np.testing.assert_allclose(found_db, [model_b_db(3, y, 0.3, 1.7) for y in aside_m], atol=0.02)
    assert max(found_db) > 10


def test_screens_face_the_path_and_add_up():
    site = Site().add(Blocker.person(0, 3), Blocker.vehicle(0.5, 5), Blocker.person(0, 9))
    table = exact_links(site, (0, 0, 1.2), (0, 8, 1.2), 60e9, atmosphere=False)
    expected_db = model_b_db(3, 0, 0.3, 1.7) + model_b_db(5, 0.5, 4.8, 1.4)
    assert table.path_loss_db[0] - friis_db(8, 60e9) == pytest.approx(expected_db, abs=1e-3)
    assert table.los[0] == 1


def test_a_zone_costs_the_length_inside_it():
    outline = shapely.Polygon(
        [(0, 0), (9, 0), (9, 9), (6, 9), (6, 3), (3, 3), (3, 9), (0, 9)], [[(1, 1), (8, 1), (8, 2), (1, 2)]]
    )
    rx = np.column_stack([np.random.default_rng(0).uniform(-2, 11, (60, 2)), np.ones(60)])
    for tx in ((-1, 4, 1), (1.5, 5, 1)):
        inside_m = [outline.intersection(shapely.LineString([tx[:2], point[:2]])).length for point in rx]
        np.testing.assert_allclose(
            extra_db(Site().add(Zone(outline, 0.7)), tx, rx), 0.7 * np.array(inside_m), atol=1e-3
        )


def test_a_zone_has_a_top_and_costs_each_leg():
    site = Site().add(Zone(shapely.box(-9, -9, 9, 9), 2, height_m=1))
    assert extra_db(site, (0, 0, 3), [(0, 0, 0.25), (4, 0, 0), (4, 0, 2)]) == pytest.approx(
        [1.5, 2 * 5 / 3, 0], abs=1e-4
    )
    bounce = exact_paths(site.add(Ground("metal")), (0, 0, 3), (8, 0, 3)).iloc[1]
    assert bounce.gain_db == pytest.approx(-friis_db(10, 3.5e9) - 2 * 10 / 3, abs=0.01)


def test_a_crowd_repeats_for_its_seed_and_leaves_los_alone():
    site, rx = closed_box(20, 10), np.random.default_rng(0).uniform((1, 1, 1), (19, 9, 1), (50, 3))
    empty, one, again, other = (
        exact_links(site, (2, 5, 1.5), rx, 28e9, people_per_m2=density, seed=seed)
        for density, seed in ((0, 1), (0.3, 1), (0.3, 1), (0.3, 2))
    )
    assert one.equals(again) and not one.equals(other)
    assert one.los.all() and (one.path_loss_db - empty.path_loss_db).mean() > 1
