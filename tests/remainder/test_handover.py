"""On a busy map the default finds fewer exact paths, and loses next to nothing by it."""

import numpy as np
import pytest
from scenes import links, paths

import raymap
from raymap.remainder.rooms import rooms_of

EVERY_PATH = {"reflections": 2, "remainder": True}


@pytest.fixture(scope="module")
def office():
    site = raymap.load("office")
    rx = np.random.default_rng(0).uniform((0.5, 0.5, 1.5), (47.5, 23.5, 1.5), (300, 3))
    return site, rx, links(site, None, rx, 5e9), links(site, None, rx, 5e9, **EVERY_PATH)


def test_the_power_and_the_spreads_hold_with_a_fraction_of_the_paths(office):
    _, _, usual, whole = office
    assert usual.n_paths.mean() < whole.n_paths.mean() / 4
    error_db = usual.path_loss_db - whole.path_loss_db
    assert abs(error_db.mean()) < 0.2
    assert error_db.abs().quantile(0.98) < 1
    assert (usual.delay_spread_ns / whole.delay_spread_ns - 1).abs().median() < 0.05
    assert (usual.k_factor_db - whole.k_factor_db).abs().quantile(0.9) < 0.7


def test_the_straight_ray_is_kept_however_weak(office):
    site, rx, totals, _ = office
    usual, alone = (
        paths(site, None, rx, 5e9, **options) for options in ({}, {"reflections": 0, "diffraction": False})
    )
    assert usual[usual.interactions.str.fullmatch("LOS|T+")].rx.tolist() == alone.rx.tolist()
    assert (-alone.gain_db - totals.path_loss_db[alone.rx].to_numpy()).max() > 30


def test_a_link_does_not_depend_on_the_other_receivers_or_bands(office):
    site, rx, usual, _ = office
    alone = links(site, None, rx[::10], [2.4e9, 5e9]).query("frequency_ghz == 5")
    np.testing.assert_allclose(alone.path_loss_db, usual.path_loss_db[::10], atol=1e-6)
    assert alone.n_paths.tolist() == usual.n_paths[::10].tolist()


def test_rooms_are_what_walls_close_round():
    corners = np.array([(0, 0), (6, 0), (6, 4), (0, 4), (0, 0)], float)
    walls = np.concatenate(
        [np.stack([corners[:-1], corners[1:]], axis=1), [[(2, 0), (3, 4)], [(5, 0), (5, 2)]]]
    )
    rooms = rooms_of([walls], np.zeros(1))
    x, y = (
        ((np.array([(1, 1), (1, 3), (4, 1), (5.5, 1), (-0.16, 2)]) - rooms.corner) * rooms.per_m)
        .astype(int)
        .T
    )
    left, also_left, right, past_stub, outside = rooms.numbers[0, y, x]
    assert (left, right) == (also_left, past_stub)
    assert len({left, right, outside, 0}) == 4
