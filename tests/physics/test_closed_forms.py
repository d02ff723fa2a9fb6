import numpy as np
import pytest
from brute_force import fresnel
from scenes import C, exact_links, exact_paths, friis_db

from raymap import Ground, Site, Slab


@pytest.mark.parametrize("frequency_hz", [0.5e9, 3.5e9, 28e9, 100e9])
def test_friis(frequency_hz):
    rx = np.array([(1, 0, 2), (30, -40, 7), (0, 0, -50), (0, 0, 9), (-900, 0, 2)])
    distance_m = np.linalg.norm(rx - (0, 0, 2), axis=1)
    table = exact_links(Site(), (0, 0, 2), rx, frequency_hz, tx_power_dbm=7)
    for column in ("path_loss_db", "coherent_loss_db"):
        np.testing.assert_allclose(table[column], friis_db(distance_m, frequency_hz), atol=1e-8)
    np.testing.assert_allclose(table.rx_power_dbm, 7 - friis_db(distance_m, frequency_hz), atol=1e-8)
    assert table[["los", "n_paths", "delay_spread_ns"]].to_numpy().tolist() == [[1, 1, 0]] * 5


@pytest.mark.parametrize(
    "floor", [Ground("concrete"), Slab(0, outline=[(-9, -9), (900, -9), (900, 9), (-9, 9)])]
)
def test_two_rays(floor):
    x, wavenumber = np.geomspace(2, 800, 60), 2 * np.pi * 3.5e9 / C
    direct_m, bounced_m = np.hypot(x, 10 - 1.5), np.hypot(x, 10 + 1.5)
    reflection = fresnel(5.24 - 17.98j * 0.0462 * 3.5**0.7822 / 3.5, 11.5 / bounced_m)[1]
    rays = np.array(
        [
            np.exp(-1j * wavenumber * direct_m) / direct_m,
            reflection * np.exp(-1j * wavenumber * bounced_m) / bounced_m,
        ]
    )
    power = np.abs(rays / (2 * wavenumber)) ** 2
    table = exact_links(
        Site().add(floor),
        (0, 0, 10),
        np.column_stack([x, 0 * x, 0 * x + 1.5]),
        diffraction=isinstance(floor, Ground),
    )
    np.testing.assert_allclose(
        table.coherent_loss_db, -20 * np.log10(np.abs(rays.sum(axis=0)) / (2 * wavenumber)), atol=1e-4
    )
    # Further out, the two rays no longer fade against each other. Without diffraction, their powers add all the same.
    fades = (bounced_m - direct_m > 2 * C / 3.5e9) | (not isinstance(floor, Ground))
    np.testing.assert_allclose(table.path_loss_db[fades], -10 * np.log10(power.sum(axis=0))[fades], atol=1e-4)
    spread_ns = np.sqrt(power.prod(axis=0)) / power.sum(axis=0) * (bounced_m - direct_m) / C * 1e9
    np.testing.assert_allclose(table.delay_spread_ns, spread_ns, rtol=1e-3)


def test_angles_delay_and_phase():
    direct, bounce = exact_paths(Site().add(Ground("metal")), (0, 0, 3), (0, 4, 3), 1e9).itertuples()
    assert direct[-4:] == (90, 90, -90, 90)
    assert bounce[-4:] == pytest.approx((90, 146.310, -90, 146.310), abs=1e-3)
    assert direct.delay_ns == pytest.approx(4e9 / C)
    assert direct.phase_deg == pytest.approx(np.angle(np.exp(-2j * np.pi * 4e9 / C), deg=True))


@pytest.mark.parametrize(
    ("frequency_hz", "k", "alpha"), [(10e9, 0.01129, 1.2156), (30e9, 0.2291, 0.9129), (100e9, 1.368, 0.6765)]
)
def test_rain_against_table_5_of_p838(frequency_hz, k, alpha):
    loss_db = exact_links(
        Site(), (0, 0, 0), (1000, 0, 0), frequency_hz, rain_mm_h=25, atmosphere=False
    ).path_loss_db[0]
    assert loss_db - friis_db(1000, frequency_hz) == pytest.approx(k * 25**alpha, rel=1e-3)
