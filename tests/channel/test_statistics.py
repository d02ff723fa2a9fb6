import numpy as np
import pandas as pd
import pytest
from scenes import flat, friis_db

import raymap
from raymap import Site, Wall
from raymap.channel.clusters import cluster_rays
from raymap.channel.statistics import link_details
from raymap.physics.fields import RAY

F = 28e9
TX, RX = (2.3, 2.1, 2.2), [(4.1, 1.2, 1.2), (9.4, 6.3, 1.2)]


def test_spreads_and_k_factor_follow_from_the_table_of_paths():
    result = raymap.predict(flat(), TX, F, rx=RX, paths=True, remainder=False)
    for rx, own in result.paths.groupby("rx"):
        power, row = 10 ** (own["gain_db"].to_numpy() / 10), result.links.iloc[rx]
        for name in ("aod_azimuth", "aoa_azimuth", "aod_zenith", "aoa_zenith"):
            mean = np.average(np.exp(1j * np.radians(own[f"{name}_deg"])), weights=power)
            assert row[f"{name}_spread_deg"] == pytest.approx(
                np.degrees(np.sqrt(-2 * np.log(abs(mean)))), abs=1e-2
            )
        assert row["k_factor_db"] == pytest.approx(10 * np.log10(power.max() / (power.sum() - power.max())))


def test_a_tilted_mirror_turns_the_polarisation_by_twice_its_tilt():
    """Seen along the ray, a corner reflector whose fold leans by a turns a field by 2a."""
    lean = np.radians(15)
    fold, side = np.array([0, np.sin(lean), np.cos(lean)]), np.array([0, np.cos(lean), -np.sin(lean)])
    site = Site()
    for wing in (side + np.array([1, 0, 0]), -side + np.array([1, 0, 0])):
        site.add(
            raymap.Mesh(np.array([-fold, fold, fold + wing, wing - fold]), [(0, 1, 2), (0, 2, 3)], "metal")
        )
    table = raymap.predict(
        site, (200, 0, 0) + 0.2 * side, F, rx=(190, 0, 0) - 0.1 * side, diffraction=False
    ).links
    assert table["n_paths"][0] == 2
    assert table["xpr_db"][0] == pytest.approx(-20 * np.log10(np.tan(2 * lean)), abs=0.01)


def rays_with(amplitudes, lengths_m, azimuths_rad=0.0):
    rays = np.zeros(len(lengths_m), RAY)
    rays["amplitude"], rays["length_m"] = amplitudes, lengths_m
    for name in ("departure", "arrival"):
        rays[name][:, 0], rays[name][:, 1] = np.cos(azimuths_rad), np.sin(azimuths_rad)
    return rays


@pytest.mark.parametrize("k_factor_db", [3, 10])
def test_the_moment_method_finds_a_rice_channels_k(k_factor_db):
    draw, found = np.random.default_rng(0), []
    for _ in range(20):
        amplitudes = np.append(10 ** (k_factor_db / 20), np.exp(2j * np.pi * draw.random(400)) / 20)
        found.append(link_details(rays_with(amplitudes, np.append(10, draw.uniform(10, 80, 400))), 2e9)[0])
    assert np.mean(found) == pytest.approx(k_factor_db, abs=0.3)


@pytest.mark.parametrize("count", [2, 5, 9])
@pytest.mark.parametrize("delay_only", [False, True])
def test_planted_clusters_are_found_strongest_first(count, delay_only):
    draw, member = np.random.default_rng(count), np.repeat(np.arange(count), 20)
    lengths_m = 20 + 15 * member + draw.normal(0, 0.3, len(member))
    rays = rays_with(0.8**member, lengths_m, 2 * np.pi * member / count + draw.normal(0, 0.02, len(member)))
    rays = np.append(rays, rays_with(1e-3, [33.0]))
    assert cluster_rays(rays, delay_only=delay_only).tolist() == [*member, -1]


def test_predict_and_channels_agree_on_every_statistic():
    options = {
        "rx": RX,
        "tx_antenna": "38.901,array=2x4,polarisation=cross",
        "rx_antenna": ["dipole", "array=cylinder:6"],
    }
    ours = raymap.predict(flat(), TX, F, clusters=True, max_loss_db=400, remainder=False, **options).links
    theirs = raymap.channels(flat(), TX, F, max_loss_db=400, remainder=False, **options).links()
    shared = [name for name in ours if name in theirs and name != "n_paths"]
    assert {"n_clusters", "k_factor_moment_db", "xpr_db", "tx_beam", "rx_beam_azimuth_deg"} <= set(shared)
    pd.testing.assert_frame_equal(ours[shared], theirs[shared], check_dtype=False, rtol=1e-4)


def test_the_hybrid_has_the_statistics_of_predict():
    ours = raymap.predict(flat(), TX, F, rx=RX, clusters=True).links
    theirs = raymap.channels(flat(), TX, F, rx=RX).links()
    exact = ["path_loss_db", "delay_spread_ns", "k_factor_db", "n_clusters"]
    pd.testing.assert_frame_equal(ours[exact], theirs[exact], check_dtype=False, rtol=1e-3, atol=0.01)


def test_the_hybrid_has_the_angle_spreads_of_predict():
    """Each has its own sample of the remainder's directions, so single links differ by chance."""
    rx = np.random.default_rng(0).uniform((0.3, 0.3, 1), (11.7, 7.7, 2), (40, 3))
    ours = raymap.predict(flat(), TX, F, rx=rx).links.filter(like="spread_deg")
    ratios = raymap.channels(flat(), TX, F, rx=rx).links()[ours.columns] / ours
    assert ratios.mean().to_numpy() == pytest.approx(1, abs=0.05)
    assert ((ratios - 1).abs().median() < 0.1).all()


def test_the_best_beam_points_at_the_receiver():
    azimuth = np.radians(np.arange(40, 141, 7))
    rx = 100 * np.column_stack([np.cos(azimuth), np.sin(azimuth), 0 * azimuth])
    table = raymap.predict(Site(), (0, 0, 0), F, rx=rx, tx_antenna="38.901,array=4x16,azimuth=90").links
    full_dbi = 10 * np.log10(64) + 8 - 12 * ((np.degrees(azimuth) - 90) / 65) ** 2
    short_db = full_dbi - (friis_db(100, F) - table["path_loss_db"])
    assert short_db.between(-1e-3, 0.92).all()  # Where beams half a width apart cross.
    np.testing.assert_allclose(table["tx_beam_azimuth_deg"], np.degrees(azimuth), atol=3)
    assert (table["tx_beam_zenith_deg"] == 90).all()


def test_the_best_beam_takes_the_reflection_when_the_way_is_blocked():
    site = Site().add(Wall((10, -1), (10, 1), "metal"), Wall((0, 10), (20, 10), "metal"))
    ends = {"tx_antenna": "38.901,array=16", "rx_antenna": "38.901,array=16,azimuth=180"}
    row = raymap.predict(site, (0, 0, 1.5), F, rx=(20, 0, 1.5), **ends).links.iloc[0]
    assert (row["tx_beam_azimuth_deg"], row["rx_beam_azimuth_deg"]) == pytest.approx((45, 135), abs=2)


@pytest.mark.filterwarnings("ignore:.*off the map")
def test_antennas_count_indoors_too():
    site = Site().add(raymap.Building([(50, -10), (70, -10), (70, 10), (50, 10)], 20))
    plain, horn = (
        raymap.predict(site, (-950, 0, 6), 3.5e9, rx=(55, 1, 6), tx_antenna=each, diffraction=False).links[
            "path_loss_db"
        ][0]
        for each in (None, "38.901")
    )
    assert plain - horn == pytest.approx(8, abs=0.01)


def test_log_normal_fits_stand_beside_the_standard():
    draw = np.random.default_rng(0)
    table = pd.DataFrame(
        {
            "frequency_ghz": 28.0,
            "los": 1,
            "distance_m": 20.0,
            "delay_spread_ns": 10 ** draw.normal(1.3, 0.2, 4000),
        }
    )
    table["k_factor_db"] = draw.normal(5, 3, 4000)
    table.loc[:99, ["delay_spread_ns", "k_factor_db"]] = 0, 100  # Links with one path.
    fits = raymap.fit_spreads(table, "3gpp-inh-office").set_index("parameter")
    expected = [3900, -7.7, 0.2, -7.692 - 0.01 * np.log10(29), 0.18]
    np.testing.assert_allclose(fits.loc["log_delay_spread_s", "n":].astype(float), expected, atol=0.01)
    np.testing.assert_allclose(fits.loc["k_factor_db", "n":].astype(float), [3900, 5, 3, 7, 4], atol=0.15)
