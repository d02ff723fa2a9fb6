"""Long links: plane earth, the horizon and hills."""

import numpy as np
import pytest
import shapely
from scenes import C, friis_db, links
from scipy import special

from raymap import Building, Ground, Mesh, RaymapWarning, Site, Wall

RADIUS_M = 8.5e6
pytestmark = pytest.mark.filterwarnings("ignore::raymap.RaymapWarning")


def along_x(distances_m, z_m):
    return np.column_stack(np.broadcast_arrays(distances_m, 0.0, z_m))


def ridge(x_m, z_m):
    """Terrain with that profile, 2 km wide."""
    vertices = [(x, y, z) for x, z in zip(x_m, z_m, strict=True) for y in (-1000, 1000)]
    triangles = [(first, first + 1, first + 2) for first in range(len(vertices) - 2)]
    return Site().add(Mesh(vertices, triangles, "medium_dry_ground", role="terrain"))


def smooth_earth_db(distance_m, heights_m, frequency_hz):
    """Beyond free space, by 400 modes of Fock's series for ground that reflects with -1."""
    size = np.cbrt(np.pi * frequency_hz / C * RADIUS_M)
    zeros, _, _, slopes = special.ai_zeros(400)
    x = size * distance_m / RADIUS_M
    gains = [
        special.airy(zeros + np.exp(1j * np.pi / 3) * 2 * np.pi * frequency_hz / C * height_m / size)[0]
        / slopes
        for height_m in heights_m
    ]
    modes = np.exp(1j * x * zeros * np.exp(-1j * np.pi / 3)) * gains[0] * gains[1]
    return -20 * np.log10(2 * np.sqrt(np.pi * x) * abs(modes.sum()))


def bullington_db(x_m, z_m, tx_m, rx_m, frequency_hz):
    """ITU-R P.526, section 4.5.1, for a link that starts at x = 0 and has no line of sight."""
    distance_m = x_m[-1]
    x_m, z_m = x_m[1:-1], z_m[1:-1] + x_m[1:-1] * (distance_m - x_m[1:-1]) / (2 * RADIUS_M)
    from_tx, from_rx = ((z_m - tx_m) / x_m).max(), ((z_m - rx_m) / (distance_m - x_m)).max()
    at_m = (rx_m - tx_m + from_rx * distance_m) / (from_tx + from_rx)
    above_m = (from_tx - (rx_m - tx_m) / distance_m) * at_m
    v = above_m * np.sqrt(2 * distance_m * frequency_hz / (C * at_m * (distance_m - at_m)))
    edge_db = 6.9 + 20 * np.log10(np.hypot(v - 0.1, 1) + v - 0.1)
    return edge_db + (1 - np.exp(-edge_db / 6)) * (10 + 0.02 * distance_m / 1000)


@pytest.mark.parametrize(
    ("frequency_hz", "tx_m", "rx_m"),
    [(868e6, 1.5, 1.5), (868e6, 10, 1.5), (433e6, 1, 1), (2.4e9, 2, 1), (150e6, 5, 2)],
)
@pytest.mark.parametrize("town", [[], [Building(shapely.box(-60, 80, -50, 90), 4, "wood")]])
def test_plane_earth(frequency_hz, tx_m, rx_m, town):
    distances_m = np.geomspace(16 * tx_m * rx_m * frequency_hz / C + 100, 5000, 12)
    table = links(Site().add(Ground(), *town), (0, 0, tx_m), along_x(distances_m, rx_m), frequency_hz)
    # At a height of a wavelength or so, it counts that real ground does not reflect with quite -1.
    direct_m, bounced_m = np.hypot(distances_m, tx_m - rx_m), np.hypot(distances_m, tx_m + rx_m)
    permittivity = 15 - 0.63j
    tilted, root = (
        permittivity * (tx_m + rx_m) / bounced_m,
        np.sqrt(permittivity - (distances_m / bounced_m) ** 2),
    )
    bounced = (
        (tilted - root) / (tilted + root) * np.exp(2j * np.pi * frequency_hz / C * (direct_m - bounced_m))
    )
    true_db = friis_db(direct_m, frequency_hz) - 20 * np.log10(np.abs(1 + bounced * direct_m / bounced_m))
    np.testing.assert_allclose(table.path_loss_db, true_db, atol=2 if town else 0.7)


def test_the_ground_reaches_as_far_as_the_link():
    distances_m = np.array([300, 1000, 3000, 5000])
    table = links(Site().add(Ground()), (0, 0, 1.5), along_x(distances_m, 1.5), 868e6)
    np.testing.assert_allclose(table.path_loss_db, 20 * np.log10(distances_m**2 / 1.5**2), atol=0.5)


def test_a_link_beyond_the_ground_is_warned_of():
    with pytest.warns(RaymapWarning, match="the ground ends 200 km"):
        links(Site().add(Ground()), (5e5, 5e6, 2), (5e5 + 900, 5e6, 2))


def test_a_slope_is_a_plane_earth_too():
    distances_m = np.array([300.0, 1000, 3000])
    site = ridge([-100, 4000], [-5, 200])
    table = links(site, (0, 0, 1.5), along_x(distances_m, 1.5 + distances_m / 20), 868e6)
    np.testing.assert_allclose(table.path_loss_db, 20 * np.log10(distances_m**2 / 1.5**2), atol=1)


def test_rays_that_fade_against_each_other_add_in_power():
    table = links(
        Site().add(Ground("metal")), (0, 0, 10), along_x(np.linspace(40, 60, 50), 5), 3.5e9, remainder=False
    )
    assert np.ptp(table.coherent_loss_db) > 15
    assert np.abs(np.diff(table.path_loss_db)).max() < 0.1


def test_a_wall_does_not_cancel_an_antenna_that_is_mounted_on_it():
    site = Site().add(Wall((-500, 0), (500, 0), "concrete", base_m=-500, height_m=1000))
    loss_db = links(site, (0, 0.01, 0), (100, 2, 0)).path_loss_db[0]
    assert friis_db(100, 3.5e9) - 3.1 < loss_db < friis_db(100, 3.5e9)


@pytest.mark.parametrize(
    ("frequency_hz", "heights_m"), [(868e6, (10, 1.5)), (2.4e9, (30, 10)), (150e6, (30, 5))]
)
def test_towards_the_horizon_and_past_it(frequency_hz, heights_m):
    horizon_m = np.sqrt(2 * RADIUS_M * np.array(heights_m)).sum()
    distances_m = horizon_m * np.array([0.7, 0.95, 1.05, 1.5, 2.5])
    site = Site().add(Ground())
    table = links(
        site,
        (0, 0, heights_m[0]),
        along_x(distances_m, heights_m[1]),
        frequency_hz,
        atmosphere=False,
        max_loss_db=250,
    )
    true_db = [
        friis_db(each, frequency_hz) + smooth_earth_db(each, heights_m, frequency_hz) for each in distances_m
    ]
    np.testing.assert_allclose(table.path_loss_db, true_db, atol=2)
    assert table.los.tolist() == [1, 1, 0, 0, 0]


@pytest.mark.parametrize("frequency_hz", [450e6, 2.4e9])
@pytest.mark.parametrize(
    "heights_m",
    [
        lambda x: 80 * np.exp(-(((x - 2500) / 500) ** 2)),
        lambda x: np.maximum(100 - np.abs(x - 2000) / 5, 0),
        lambda x: 60 * np.exp(-(((x - 1500) / 300) ** 2)) + 50 * np.exp(-(((x - 3500) / 400) ** 2)),
    ],
)
def test_over_ridges(frequency_hz, heights_m):
    x_m = np.arange(-100, 6101, 50.0)
    ends_m = np.array([4500, 5000, 6000])
    site = ridge(x_m, heights_m(x_m))
    table = links(site, (0, 0, 30), along_x(ends_m, 10 + heights_m(ends_m)), frequency_hz)
    for end_m, found_db in zip(ends_m, table.path_loss_db, strict=True):
        x = x_m[(x_m >= 0) & (x_m <= end_m)]
        true_db = bullington_db(x, heights_m(x), 30, 10 + heights_m(end_m), frequency_hz)
        assert found_db == pytest.approx(friis_db(end_m, frequency_hz) + true_db, abs=3)


def test_no_step_on_climbing_out_of_a_hill_s_shadow():
    x_m = np.arange(-100, 4101, 50.0)
    site = ridge(x_m, 60 * np.exp(-(((x_m - 2000) / 400) ** 2)))
    table = links(site, (0, 0, 20), along_x(4000, np.linspace(20, 170, 151)), 900e6)
    assert table.los.tolist()[::150] == [0, 1]
    assert np.abs(np.diff(table.path_loss_db)).max() < 3
    assert table.path_loss_db[150] == pytest.approx(friis_db(4000, 900e6), abs=4)
