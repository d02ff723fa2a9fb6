"""The hybrid channel: exact paths, and random rays for the remainder."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import shapely
from scenes import C, closed_box, flat, links, metal_box

import raymap
from raymap import Blocker, Route, Site, Wall
from raymap.studies.channels.anchors import corners_round

F = 3.5e9
WAVELENGTH_M = C / F
TX = (2.3, 2.1, 2.2)
RX = [(4.1, 1.2, 1.2), (9.4, 6.3, 1.2), (1.13, 7.2, 0.9), (11.9, 0.05, 2.9)]
QUICK = {"quality": 0.25, "diffraction": False}
DIFFUSE = {"remainder": True, "reflections": 0, **QUICK}
"""All but the straight path is then in the remainder."""


def random_field(channel):
    return channel.coefficients()[0][0, 0, 1:].sum()  # The first is the straight path.


def power_and_spread(channel):
    power = 10 ** (channel.paths["gain_db"] / 10)
    return -10 * np.log10(power.sum()), np.sqrt(np.cov(channel.paths["delay_ns"], aweights=power, ddof=0))


def block():
    return Site().add(
        raymap.Building(shapely.box(10, -10, 30, 10), 12), raymap.Building(shapely.box(-20, -10, -8, 25), 15)
    )


@pytest.mark.parametrize("max_paths", [None, 12, 40])
def test_power_and_delay_spread_are_those_of_predict(max_paths):
    expected = links(flat(), TX, RX, **DIFFUSE)
    found = list(raymap.channels(flat(), TX, F, rx=RX, max_paths=max_paths, **DIFFUSE))
    loss_db, spread_ns = np.transpose([power_and_spread(each) for each in found])
    np.testing.assert_allclose(loss_db, expected["path_loss_db"], atol=1e-3)
    np.testing.assert_allclose(spread_ns, expected["delay_spread_ns"], rtol=0.02)
    for channel, point in zip(found, RX, strict=True):
        assert len(channel.paths) <= (max_paths or np.inf)
        assert channel.paths["length_m"].min() >= np.linalg.norm(np.subtract(point, TX)) - 1e-5


def test_the_default_is_the_hybrid_and_a_limit_gives_exact_paths_alone():
    expected = raymap.predict(flat(), TX, F, rx=RX, paths=True)
    found = raymap.channels(flat(), TX, F, rx=RX)
    table = found.links()
    np.testing.assert_allclose(table["path_loss_db"], expected.links["path_loss_db"], atol=0.01)
    np.testing.assert_allclose(table["random_share"], expected.links["remainder_share"], rtol=0.1)
    for channel in found:
        assert (channel.paths["is_random"] == (channel.paths["interactions"] == "X")).all()
        assert channel.paths["path_id"][channel.paths["is_random"]].is_unique
        assert channel.clusters().max() + 1 == channel.statistics()["n_clusters"]
    assert (raymap.channels(flat(), TX, F, rx=RX, reflections=2).links()["random_share"] == 0).all()


def test_over_seeds_the_field_is_rayleigh_with_the_remainders_power():
    site = closed_box()
    expected = links(site, TX, RX[0], **DIFFUSE).iloc[0]
    responses = []
    for seed in range(12):
        (channel,) = raymap.channels(site, TX, F, rx=RX[0], seed=seed, **DIFFUSE)
        a, tau = (each[0, 0, channel.paths["is_random"]] for each in channel.coefficients())
        responses.append(np.exp(-2j * np.pi * np.outer(np.linspace(-1e9, 1e9, 100), tau)) @ a)
    power = np.abs(responses) ** 2 / (expected["remainder_share"] * 10 ** (-expected["path_loss_db"] / 10))
    assert power.mean() == pytest.approx(1, abs=0.12)
    assert (power < 0.5).mean() == pytest.approx(1 - np.exp(-0.5), abs=0.05)
    assert abs(np.vdot(responses[0], responses[1])) < 0.4 * np.linalg.norm(responses[0]) ** 2


def test_a_place_has_one_channel_however_it_is_asked_for():
    route = Route([RX[0], RX[1]], times_s=[0, 1])
    moving = list(raymap.channels(flat(), TX, [F, 28e9], rx=[RX[2], route], times_s=[0, 0.4, 1], **QUICK))
    (standing,) = raymap.channels(flat(), TX, 28e9, rx=RX[1], **QUICK)
    assert moving[-1].paths["path_id"].tolist() == standing.paths["path_id"].tolist()
    np.testing.assert_allclose(moving[-1].coefficients()[0], standing.coefficients()[0], rtol=1e-6)


@pytest.mark.parametrize(("moves", "max_paths"), [("rx", None), ("rx", 20), ("tx", None)])
def test_a_route_has_no_jumps(moves, max_paths):
    """No plane wave turns by more than 2 pi / 20 in a step. Unrelated fields would differ by sqrt(2)."""
    route = Route([(1, 0.7, 1.1), (3.8, 2.2, 1.6)], 1.0)
    still = (5.1, 3.2, 2.2)
    tx, rx = (route, still) if moves == "tx" else (still, route)
    frequency_hz = 1.2e9
    found = raymap.channels(
        closed_box(),
        tx,
        frequency_hz,
        rx=rx,
        interval_s=C / frequency_hz / 20,
        max_paths=max_paths,
        **DIFFUSE,
    )
    tables = [each.paths.query("is_random").set_index("path_id") for each in found]
    fields = [10 ** (each["gain_db"] / 20) * np.exp(1j * np.radians(each["phase_deg"])) for each in tables]
    changes = [np.linalg.norm(b.sub(a, fill_value=0)) / np.linalg.norm(a) for a, b in pairwise(fields)]
    assert max(changes) < (0.7 if max_paths else 0.35)
    assert not set(tables[0].index) & set(tables[-1].index)


def test_a_diffuse_field_decorrelates_as_in_a_reverberant_room():
    """Waves from all sides give sin(kd) / kd, and those near the horizon J0(kd). Both are checked where they agree."""
    route = Route([(1, 0.7, 1.1), (5, 3.2, 1.4)], 1.0)
    found = raymap.channels(metal_box(), TX, F, rx=route, interval_s=WAVELENGTH_M / 6, **DIFFUSE)
    field = np.array([random_field(each) for each in found])
    likeness = [np.vdot(field[:-lag], field[lag:]).real / np.vdot(field, field).real for lag in (1, 3)]
    assert 0.74 - 0.07 < likeness[0] < 0.83 + 0.07
    assert -0.30 - 0.15 < likeness[1] < 0.15


def test_doppler_is_the_turn_of_each_random_ray():
    routes = Route([TX, (3.3, 2.1, 1.7)], times_s=[0, 1]), Route([RX[0], (3, 3, 1.2)], times_s=[0, 1])
    now, later = raymap.channels(closed_box(), routes[0], F, rx=routes[1], times_s=[0, 1e-4], **DIFFUSE)
    pairs = now.paths.merge(later.paths, on="path_id", suffixes=("", "_later"))
    assert len(pairs) == len(now.paths) > 50
    turned_hz = ((pairs["phase_deg_later"] - pairs["phase_deg"] + 180) % 360 - 180) / 360 / 1e-4
    np.testing.assert_allclose(pairs["doppler_hz"], turned_hz, atol=0.01)


def test_a_moving_transmitter_keeps_to_predict_also_through_a_wall():
    route = Route([(2.1, 1.1, 1.5), (9.1, 1.3, 1.5)], 1.0)
    table = raymap.channels(flat(), route, F, rx=RX[2], interval_s=0.25, diffraction=False).links()[1::3]
    expected = links(flat(), table[["tx_x", "tx_y", "tx_z"]].to_numpy(), RX[2], diffraction=False)
    assert np.abs(table["path_loss_db"].to_numpy() - expected["path_loss_db"]).mean() < 0.5
    assert np.abs(table["delay_spread_ns"].to_numpy() / expected["delay_spread_ns"] - 1).mean() < 0.1


def test_behind_a_facade():
    site = block()
    route = Route([(14, 1.2, 1.5), (14.1, 1.2, 1.5)], 1.0)
    expected = links(site, (0, 0, 6), (14, 1.2, 1.5), **DIFFUSE).iloc[0]
    for tx in ((0, 0, 6), Route([(0, 0, 6), (0, 0.01, 6)], 0.1)):
        first, second = raymap.channels(site, tx, F, rx=route, times_s=[0, 0.002], **DIFFUSE)
        assert power_and_spread(first) == pytest.approx(
            expected[["path_loss_db", "delay_spread_ns"]], rel=1e-3
        )
        assert first.paths["is_random"].sum() > 5
        assert set(first.paths["path_id"]) == set(second.paths["path_id"])


def test_no_rays_come_from_anchors_beyond_a_shielding_wall():
    site = closed_box().add(Wall((3.2, 0), (3.2, 4), "metal"))
    lit, dark = raymap.channels(site, TX, F, rx=[(3.15, 1.2, 1.2), (3.25, 1.2, 1.2)], **DIFFUSE)
    assert lit.paths["is_random"].any()
    assert dark.paths.empty


def test_a_moving_blocker_shades_the_random_rays_from_its_side():
    rx = (4.1, 2.1, 1.0)
    walker = Blocker.person(0, 0), Route([(4.4, 2.1, 0), (4.4, 200, 0)], times_s=[0, 1])
    near, gone = raymap.channels(
        closed_box(), TX, 28e9, rx=rx, moving_blockers=[walker], interval_s=1, **DIFFUSE
    )
    loss_db = gone.paths["gain_db"] - near.paths["gain_db"]
    azimuth_deg = near.paths["aoa_azimuth_deg"].abs()
    is_level = (near.paths["aoa_zenith_deg"] - 90).abs() < 45
    assert loss_db[is_level & (azimuth_deg < 15)].min() > 10
    assert loss_db[azimuth_deg > 100].median() < 0.1


def test_one_path_warns_of_the_power_that_it_loses():
    with pytest.warns(raymap.RaymapWarning, match="one path holds only"):
        (channel,) = raymap.channels(closed_box(material="metal"), TX, F, rx=RX[0], max_paths=1, **DIFFUSE)
    assert channel.paths["interactions"].tolist() == ["LOS"]


def test_weak_random_rays_count_together():
    options = {**DIFFUSE, "max_loss_db": 62}
    table = raymap.channels(closed_box(), TX, F, rx=RX[0], **options).links()
    np.testing.assert_allclose(
        table["path_loss_db"], links(closed_box(), TX, RX[0], **options)["path_loss_db"]
    )


def test_predict_exports_all_of_its_power(tmp_path):
    result = raymap.predict(flat(), TX, F, rx=RX, **DIFFUSE)
    result.save(tmp_path, export="ns3,deepmimo")
    (folder,) = (tmp_path / "deepmimo").iterdir()
    power = 10 ** (np.load(folder / "power_t001_tx000_r000.npz")["power"] / 10)
    np.testing.assert_allclose(
        -10 * np.log10(np.nansum(power, axis=1)), result.links["path_loss_db"], atol=1e-3
    )
    marks = np.load(folder / "is_random_t001_tx000_r000.npz")["is_random"]
    shares = np.nansum(power * marks, axis=1) / np.nansum(power, axis=1)
    np.testing.assert_allclose(shares, result.links["remainder_share"], atol=1e-4)
    for node, loss_db in enumerate(result.links["path_loss_db"], 1):
        lines = (tmp_path / f"ns3/Output/Ns3/QdFiles/Tx0Rx{node}.txt").read_text().splitlines()
        assert int(lines[0]) <= 255
        gains_db = np.array(lines[2].split(","), float)
        assert -10 * np.log10(np.sum(10 ** (gains_db / 10))) == pytest.approx(loss_db, abs=1e-3)
    assert len((tmp_path / "ns3/Output/RandomRays.txt").read_text().splitlines()) == len(RX)


def test_sionnas_slots_are_reused_along_a_route():
    route = Route([(1, 0.7, 1.1), (5, 3.2, 1.4), (1, 3, 1.8)], 1.0)
    found = raymap.channels(closed_box(), TX, F, rx=route, interval_s=0.2, **DIFFUSE)
    a, _ = found.sionna()
    steps = list(found)
    np.testing.assert_allclose(
        a.sum(axis=5).ravel(), [each.coefficients()[0].sum() for each in steps], atol=1e-8
    )
    assert a.shape[5] < pd.concat(each.paths for each in steps)["path_id"].nunique() / 3


def test_corners_interpolate_their_point():
    points = np.vstack(
        [np.random.default_rng(0).uniform(-9, 9, (200, 3)), [(0, 0.5, -1.5), (0.25, 0.25, 0.25)]]
    )
    corners = corners_round(points, 0.5)
    assert corners.weights.min() >= 0
    np.testing.assert_allclose(corners.weights.sum(axis=1), 1)
    np.testing.assert_allclose(
        np.einsum("nc,nci->ni", corners.weights, corners.positions), points, atol=1e-12
    )


def test_a_bad_seed():
    with pytest.raises(raymap.InputError, match="the seed"):
        raymap.channels(flat(), TX, F, rx=RX, seed=-1)
