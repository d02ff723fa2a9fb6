"""Patterns, polarisation and arrays, against closed forms."""

import numpy as np
import pytest
from scenes import C, friis_db
from scipy.integrate import simpson
from scipy.special import sici

import raymap
from raymap import Site, antenna

F = 28e9
WAVELENGTH_M = C / F


def link(tx_antenna=None, rx_antenna=None, rx=(10, 0, 0), **options):
    (channel,) = raymap.channels(
        Site(), (0, 0, 0), F, rx=rx, tx_antenna=tx_antenna, rx_antenna=rx_antenna, atmosphere=False, **options
    )
    return channel


def over_free_space(channel, distance_m=10):
    return channel.coefficients()[0][..., 0] * 10 ** (friis_db(distance_m, F) / 20)


def radiated(device):
    azimuth, zenith = np.linspace(-180, 180, 361), np.linspace(0, 180, 181)
    gain = 10 ** (device.gain_dbi(azimuth[:, None], zenith, F) / 10) * np.sin(np.radians(zenith))
    return simpson(simpson(gain, x=np.radians(zenith)), x=np.radians(azimuth)) / (4 * np.pi)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"pattern": "isotropic"}, 1.0),
        ({"pattern": "dipole"}, 1.0),
        ({"pattern": "38.901"}, 10 ** ((8 - 9.825) / 10)),  # Its directivity is 9.825 dBi.
        ({"pattern": "horn", "beamwidth_deg": (30, 20)}, 1.0),
        ({"pattern": "horn", "beamwidth_deg": (360, 40)}, 1.0),
        # A Gaussian beam fills pi / (4 ln 2) times its two widths, and the floor takes 1%.
        (
            {"pattern": "horn", "gain_dbi": 25, "beamwidth_deg": (10, 11)},
            10**2.5 * np.radians(10) * np.radians(11) / (16 * np.log(2)) + 0.01,
        ),
    ],
)
def test_a_pattern_integrates_to_its_efficiency_however_it_is_turned(options, expected):
    device = antenna(**options, azimuth_deg=40, downtilt_deg=25, roll_deg=10, polarisation=30)
    assert radiated(device) == pytest.approx(expected, rel=4e-3)
    assert device.efficiency == pytest.approx(expected, rel=4e-3)


def test_peaks_and_beamwidths():
    cin = np.euler_gamma + np.log(2 * np.pi) - sici(2 * np.pi)[1]
    assert antenna("dipole").gain_dbi(70, 90, F) == pytest.approx(10 * np.log10(4 / cin), abs=1e-5)
    sector = antenna("38.901", azimuth_deg=90, downtilt_deg=10)
    np.testing.assert_allclose(sector.gain_dbi([90, 90, -90], [100, 132.5, 80], F), [8, 5, -22], atol=1e-9)
    horn = antenna("horn", gain_dbi=25, beamwidth_deg=(10, 11))
    np.testing.assert_allclose(horn.gain_dbi([0, 5, 0], [90, 90, 95.5], F), [25, 21.99, 21.99], atol=0.001)
    assert radiated(antenna("horn", gain_dbi=20)) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("sent", "taken", "share"),
    [
        ("V", "V", 1),
        ("V", "H", 0),
        ("H", "H", 1),
        ("V", 60, 0.25),
        ("RHCP", "RHCP", 1),
        ("RHCP", "LHCP", 0),
        ("V", "LHCP", 0.5),
    ],
)
def test_polarisation_match(sent, taken, share):
    channel = link(antenna(polarisation=sent), antenna(polarisation=taken))
    assert abs(over_free_space(channel).item()) ** 2 == pytest.approx(share, abs=1e-9)


def test_a_rolled_dipole_loses_the_cosine():
    channel = link("dipole,roll=35", "dipole")
    assert abs(over_free_space(channel).item()) == pytest.approx(1.640922 * np.cos(np.radians(35)), rel=1e-6)


def test_a_mirror_reverses_the_hand():
    site = Site().add(raymap.Wall((5, -50), (5, 50), "metal", base_m=-50, height_m=100))
    gains = {}
    for hand in ("RHCP", "LHCP"):
        ends = {"tx_antenna": antenna(polarisation="RHCP"), "rx_antenna": antenna(polarisation=hand)}
        (channel,) = raymap.channels(
            site, (0, 0, 0), F, rx=(1, 0.5, 0.3), diffraction=False, reflections=1, **ends
        )
        gains[hand] = channel.paths["gain_db"][1] + friis_db(channel.paths["length_m"][1], F)
    assert gains["LHCP"] == pytest.approx(0, abs=0.02)
    assert gains["RHCP"] < -60


def test_a_ray_that_only_horizontal_antennas_see_is_kept():
    """At Brewster's angle the ground reflects no vertical field."""
    site = Site().add(raymap.Material("lossless", 4.0, 0.0)).add(raymap.Ground("lossless"))
    options = {
        "rx": (8, 0, 2),
        "max_loss_db": 120,
        "reflections": 1,
        "atmosphere": False,
        "tx_antenna": "polarisation=VH",
        "rx_antenna": "polarisation=VH",
    }
    (channel,) = raymap.channels(site, (0, 0, 2), F, **options)
    bounce = np.abs(channel.coefficients()[0][..., 1]) * 10 ** (friis_db(np.hypot(8, 4), F) / 20)
    np.testing.assert_allclose(bounce, [[0, 0], [0, (4 - 1) / (4 + 1)]], atol=1e-5)


@pytest.mark.parametrize(("array", "count"), [(16, 16), ("4x8", 32), ("cylinder:2x12", 24), (np.eye(3), 3)])
def test_array_gain_is_the_number_of_elements(array, count):
    device = antenna(array=array, azimuth_deg=10)
    assert device.gain_dbi(35, 80, F, device.steering(35, 80, F)) == pytest.approx(10 * np.log10(count))


def test_a_line_has_the_dirichlet_pattern():
    azimuth_deg = np.arange(-80.5, 80)
    half = np.pi / 2 * (np.sin(np.radians(azimuth_deg)) - np.sin(np.radians(20)))
    gain = 10 ** (antenna(array=16, beam_deg=(20, 90)).gain_dbi(azimuth_deg, 90, F) / 10)
    np.testing.assert_allclose(gain, (np.sin(16 * half) / np.sin(half)) ** 2 / 16, atol=1e-9)


@pytest.mark.parametrize("array", ["cylinder:1x24", "sphere:96"])
def test_curved_arrays_face_outwards_and_keep_their_spacing(array):
    device = antenna("38.901", array=array)
    points = device.positions_m(F) / WAVELENGTH_M
    nearest = np.sort(np.linalg.norm(points[:, None] - points, axis=2), axis=1)[:, 1]
    np.testing.assert_allclose(nearest, 0.5, atol=0.07)
    x, y, z = points[7]
    alone = np.eye(len(points))[7]
    assert device.gain_dbi(
        *np.degrees([np.arctan2(y, x), np.arctan2(np.hypot(x, y), z)]), F, alone
    ) == pytest.approx(8)


def test_the_beam_squints_across_the_band():
    """Phase shifters set for f0 point at asin(sin(angle) f0 / f)."""
    device, steered_deg = antenna(array=64), 50
    weights = device.steering(steered_deg, 90, F)
    expected_deg = np.degrees(np.arcsin(np.sin(np.radians(steered_deg)) * F / (F - 1e9)))
    azimuth_deg = np.arange(45, 60, 0.01)
    assert azimuth_deg[
        device.gain_dbi(azimuth_deg, 90, F, weights, offset_hz=-1e9).argmax()
    ] == pytest.approx(expected_deg, abs=0.01)

    rx = 1e3 * np.array([np.cos(np.radians(expected_deg)), np.sin(np.radians(expected_deg)), 0])
    gain = np.abs(weights @ link(device, rx=rx).frequency_response(2e9, 16)[0]) ** 2 * 10 ** (
        friis_db(1e3, F) / 10
    )
    assert gain.argmax() == 0
    assert gain[0] == pytest.approx(64, rel=1e-3)


def test_near_field_focusing():
    """A focused line has its full gain. An unfocused one keeps what Fresnel's integrals say."""
    from scipy.special import fresnel

    device, distance_m = antenna(array=128), 8.0
    row = over_free_space(link(device, rx=(distance_m, 0, 0)), distance_m)[0]
    assert abs(row @ device.steering(0, 90, F, distance_m=distance_m)) ** 2 == pytest.approx(128, rel=1e-3)
    reach = 64 * WAVELENGTH_M / np.sqrt(2 * WAVELENGTH_M * distance_m)
    expected = 128 * np.hypot(*fresnel(reach)) ** 2 / reach**2
    assert expected < 30
    assert abs(row @ device.steering(0, 90, F)) ** 2 == pytest.approx(expected, rel=0.01)
    flat = over_free_space(link(device, rx=(distance_m, 0, 0), wavefront="plane"), distance_m)[0]
    assert abs(flat @ device.steering(0, 90, F)) ** 2 == pytest.approx(128)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("dipol", 'Did you mean "dipole"'),
        ("dipole,azimut=3", 'Did you mean "azimuth"'),
        ("dipole,gain=3", "only a horn"),
        ("horn", "takes a gain or beamwidth"),
        ("horn,beamwidth=0", "from 0.7 to 360"),
        ("array=0x4", "from 1 to"),
        ("array=ring", "cannot read the array"),
        ("polarisation=diagonal", "unknown polarisation"),
        ("dipole,45", "name=value"),
        ("array=4,beam=10", "30/100"),
        ("missing.msi", "missing.msi"),
        (["dipole", "dipole"], "2 tx antennas for 1"),
    ],
)
def test_bad_antennas(text, message):
    with pytest.raises(raymap.InputError, match=message):
        link(text)


def test_a_horn_that_would_create_energy_warns():
    with pytest.warns(raymap.RaymapWarning, match="radiates"):
        antenna("horn", gain_dbi=25, beamwidth_deg=30)
