"""Surveys that the map does not explain, and surveys as people bring them."""

import numpy as np
import pandas as pd
import pytest

import raymap
from raymap import Building, InputError, Site, Wall
from raymap.formats.radio.survey_table import read_survey
from raymap.studies.calibrate.local_means import local_means

pytestmark = pytest.mark.filterwarnings("ignore::raymap.RaymapWarning")

QUICK = {"reflections": 1, "diffraction": False}
TX, RX = ["tx_x", "tx_y", "tx_z"], ["rx_x", "rx_y", "rx_z"]
POINTS = np.array([(2.0, 3.0, 2.5), (14.0, 8.0, 2.5), (27.0, 2.0, 2.5)])
MAST = np.array([0.0, 0.0, 25.0])


def rooms():
    site = Site("rooms").add_room([(0, 0), (30, 0), (30, 10), (0, 10)], "concrete").add_storey()
    return site.add(*(Wall((x, 0), (x, 10), "concrete") for x in (10, 20)))


def ends(count, seed, tx=POINTS):
    rx = np.random.default_rng(seed).uniform((0.3, 0.3, 1.2), (29.7, 9.7, 1.2), (count, 3))
    return pd.DataFrame(np.hstack([np.repeat(tx, count, axis=0), np.tile(rx, (len(tx), 1))]), columns=TX + RX)


def log_distance_db(table, n=3):
    return 40 + 10 * n * np.log10(np.linalg.norm(table[TX].to_numpy() - table[RX].to_numpy(), axis=1))


def noise_db(table, sigma_db):
    return np.random.default_rng(9).normal(0, sigma_db, len(table))


def predicted(result, table, **options):
    tx, rx = (table[end].drop_duplicates().to_numpy() for end in (TX, RX))
    return raymap.predict(rooms(), tx, 3.5e9, rx=rx, calibration=result, **QUICK, **options).links


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


@pytest.fixture(scope="module")
def no_walls():
    """The map's walls are not there, the hall guides the waves, and a cupboard at (5, 5) costs 10 dB."""

    def truth_db(table):
        return log_distance_db(table, 1.3) + 10 * np.exp(
            -((table["rx_x"] - 5) ** 2 + (table["rx_y"] - 5) ** 2) / 4
        )

    table = ends(130, 0).query("rx_x < 25")
    table = table.assign(path_loss_db=truth_db(table) + noise_db(table, 1.5))
    return table, truth_db, raymap.calibrate(rooms(), 3.5e9, measurements=table, **QUICK)


def test_a_wrong_map_does_no_worse_than_log_distance_and_the_place_is_learned(no_walls):
    result = no_walls[2]
    for figures in result.findings["cross_validation"].values():
        assert figures["calibrated_rmse_db"] < 1.05 * figures["log_distance_rmse_db"]
    fresh = ends(1, 0, np.array([POINTS[1], (8.0, 8.0, 2.5)])).assign(rx_x=5.0, rx_y=5.0)
    surveyed_db, new_db = predicted(result, fresh)["path_loss_db"] - log_distance_db(fresh, 1.3)
    assert 10 > surveyed_db > 5 and surveyed_db > new_db > 1.5


def test_the_saved_file_gives_what_was_fitted_with_a_trend(no_walls, tmp_path):
    table, _, result = no_walls
    result.save(tmp_path)
    assert result.calibration.trend.trust < 0.9
    links = predicted(tmp_path, table)
    assert links["path_loss_db"].to_numpy() == pytest.approx(result.links["fitted_db"], abs=0.05)


def test_the_uncertainty_holds_on_fresh_links_and_grows_away_from_the_readings(no_walls):
    _, truth_db, result = no_walls
    fresh = ends(200, 5)
    links = predicted(result, fresh)
    errors_db = links["path_loss_db"] - truth_db(fresh) - noise_db(fresh, 1.5)
    assert 0.85 <= (errors_db.abs() < 1.645 * links["uncertainty_db"]).mean() <= 0.96
    own = links[links["tx"] == 2]
    assert (
        own.query("x > 28")["uncertainty_db"].mean() > 1.1 * own.query("21 < x < 24")["uncertainty_db"].mean()
    )
    assert result.findings["measure_next"][0][0] > 25


def test_an_antennas_gain_counts_in_full_however_little_the_map_is_trusted(no_walls):
    table = ends(1, 0, POINTS[:1]).assign(rx_x=8.0, rx_y=3.0, rx_z=2.5)
    plain, horn = (
        raymap.predict(
            Site(), POINTS[0], 3.5e9, rx=table[RX].to_numpy(), calibration=no_walls[2], **more
        ).links
        for more in ({}, {"tx_antenna": "horn,gain=20"})
    )
    assert plain["path_loss_db"][0] - horn["path_loss_db"][0] == pytest.approx(20, abs=0.05)


@pytest.mark.parametrize("unheard", ["empty", "at the limit"])
def test_readings_below_the_sensitivity_are_censored(unheard):
    table = ends(100, 1)
    truth_dbm = -log_distance_db(table)
    read_dbm = truth_dbm + noise_db(table, 5)
    options = {"sensitivity_dbm": -74} if unheard == "empty" else {}
    table["rssi_dbm"] = np.where(read_dbm > -74, read_dbm, np.nan if options else -74)
    result = raymap.calibrate(rooms(), 3.5e9, measurements=table, **options, **QUICK)
    assert result.links["censored"].sum() == np.count_nonzero(read_dbm <= -74)
    weak = truth_dbm < -76
    assert abs((predicted(result, table)["rx_power_dbm"] - truth_dbm)[weak].mean()) < 1.5


def test_each_device_gets_its_offset():
    table = ends(40, 2)
    table["device"] = np.resize(["a", "b"], len(table))
    table["rssi_dbm"] = noise_db(table, 1) - log_distance_db(table) - 8 * (table["device"] == "b")
    result = raymap.calibrate(rooms(), 3.5e9, measurements=table, **QUICK)
    assert result.findings["device_offsets_db"] == pytest.approx({"a": -4, "b": 4}, abs=0.6)
    beacons = table.assign(device=table["tx_x"].astype(str))
    assert set(read_survey(beacons, 3.5e9, None).device) == {""}


def test_raw_samples_become_local_means():
    table = ends(4, 3, POINTS[:1])
    twice = pd.concat([table.assign(path_loss_db=60), table.assign(path_loss_db=70)])
    means = local_means(read_survey(twice, 3.5e9, None), is_outdoor=False)
    assert means.loss_db.tolist() == [65] * 4
    assert (means.rx == table[RX].to_numpy()).all()
    walk = ends(20_000, 4, POINTS[:1]).assign(path_loss_db=60)
    assert len(local_means(read_survey(walk, 3.5e9, None), is_outdoor=False).rx) == 60 * 20


def sector_dbm(rx, bearing_deg):
    east, north, _ = (rx - MAST).T
    aside_deg = np.degrees(np.angle((north + 1j * east) * np.exp(-1j * np.radians(bearing_deg))))
    return -20 - 30 * np.log10(np.linalg.norm(rx - MAST, axis=1)) - np.minimum(12 * (aside_deg / 65) ** 2, 25)


@pytest.mark.parametrize("is_known", [True, False])
def test_the_sectors_of_a_mast_are_told_apart_and_aimed(is_known):
    town = Site("town").add(*(Building([(x, x), (x + 9, x), (x, x + 9)], height_m=5) for x in (-420, 410)))
    rx = np.random.default_rng(0).uniform((-400, -400, 1.5), (400, 400, 1.5), (120, 3))
    table = pd.concat(
        pd.DataFrame(rx, columns=RX).assign(
            tx_x=0, tx_y=0, tx_z=25, PCI=pci, RSRP=sector_dbm(rx, bearing_deg), tx_bearing_deg=bearing_deg
        )
        for pci, bearing_deg in enumerate((33, 150, 272))
    )
    table["RSRP"] += noise_db(table, 2)
    table = table if is_known else table.drop(columns="tx_bearing_deg")
    result = raymap.calibrate(town, 3.5e9, measurements=table, **QUICK)
    assert [each.bearing_deg for each in result.calibration.sectors] == pytest.approx([33, 150, 272], abs=2)

    fresh = rx[:, [1, 0, 2]]

    def power_dbm(**more):
        return raymap.predict(town, MAST, 3.5e9, rx=fresh, calibration=result, **QUICK, **more).links[
            "rx_power_dbm"
        ]

    assert rms(power_dbm() - np.max([sector_dbm(fresh, each) for each in (33, 150, 272)], axis=0)) < 1.5
    for bearing_deg in (150, 90):
        assert (
            rms(power_dbm(tx_antenna=f"38.901,azimuth={90 - bearing_deg}") - sector_dbm(fresh, bearing_deg))
            < 2
        )


def test_an_impossible_bearing_names_its_row():
    with pytest.raises(InputError, match=r"row 2.*700 is not from -360 to 360"):
        read_survey(ends(3, 0).assign(rssi_dbm=-60, tx_bearing_deg=700), 3.5e9, None)


@pytest.mark.parametrize("swapped", [False, True])
def test_five_links_are_enough_whichever_end_moved(swapped, tmp_path):
    table = ends(5, 6, POINTS[:1])
    table["path_loss_db"] = log_distance_db(table)
    table = table.rename(columns=dict(zip(TX + RX, RX + TX, strict=True))) if swapped else table
    result = raymap.calibrate(rooms(), 3.5e9, measurements=table, **QUICK)
    result.save(tmp_path)
    assert list(result.findings["cross_validation"]) == ["blocks", "spots"]
    links = predicted(tmp_path, table)
    assert links["path_loss_db"].to_numpy() == pytest.approx(result.links["fitted_db"], abs=0.15)
