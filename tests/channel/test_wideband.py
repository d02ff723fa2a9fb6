"""Wavefronts, responses and capacity."""

import numpy as np
import pytest
from scenes import C, amplitudes, closed_box, flat, friis_db, metal_box, paths

import raymap
from raymap import Site, antenna

F = 28e9
TX, RX = np.array([2.3, 2.1, 2.2]), np.array([9.4, 6.3, 1.2])


def one(site, tx=TX, rx=RX, frequency_hz=F, **options):
    (channel,) = raymap.channels(site, tx, frequency_hz, rx=rx, **options)
    return channel


@pytest.fixture(scope="module")
def mimo():
    ends = {"tx_antenna": "38.901,array=4x8,polarisation=cross", "rx_antenna": "dipole,array=2,roll=20"}
    return one(flat(), reflections=2, **ends)


@pytest.mark.parametrize("remainder", [None, False])
def test_plain_antennas_give_the_paths_of_predict(remainder):
    options = {"max_loss_db": 400, "diffraction_range_db": 400, "remainder": remainder}
    expected = paths(flat(), TX, RX, F, **options)
    channel = one(flat(), **options)
    coefficients, delays_s = (each[0, 0, ~channel.paths["is_random"]] for each in channel.coefficients())
    np.testing.assert_allclose(delays_s * 1e9, expected["delay_ns"])
    assert coefficients.sum() == pytest.approx(amplitudes(expected).sum(), rel=1e-9)


@pytest.mark.parametrize("options", [{}, {"penetration": "slab"}, {"scattering": "0.4,lobe=3,cross=0.2"}])
def test_swapping_the_ends_transposes_the_channel(options):
    first, second = (
        "38.901,array=2x2,polarisation=cross,downtilt=20",
        "dipole,array=3,polarisation=RHCP,roll=30",
    )
    options = {"reflections": 2, "diffraction_range_db": 300, **options}
    there = one(flat(), TX, RX, 3.5e9, tx_antenna=first, rx_antenna=second, **options).frequency_response(
        1e9, 8
    )
    back = one(flat(), RX, TX, 3.5e9, tx_antenna=second, rx_antenna=first, **options).frequency_response(
        1e9, 8
    )
    np.testing.assert_allclose(there, back.transpose(1, 0, 2), atol=1e-5 * np.abs(there).max())


def test_spherical_waves_equal_tracing_each_element():
    site, tx, rx = metal_box(), np.array([1.3, 1.1, 2.0]), np.array([4.4, 2.9, 1.2])
    sending = {"pattern": "38.901", "polarisation": "cross", "azimuth_deg": 25, "downtilt_deg": 10}
    taking = {"pattern": "dipole", "roll_deg": 40}
    arrays = antenna(**sending, array="2x2", spacing_m=0.2), antenna(**taking, array=2, spacing_m=0.15)
    options = {"reflections": 2, "diffraction": False}
    own = [end + array.positions_m(F) for end, array in zip((tx, rx), arrays, strict=True)]
    alone = raymap.channels(
        site, own[0], F, rx=own[1], tx_antenna=antenna(**sending), rx_antenna=antenna(**taking), **options
    )
    expected = np.reshape([each.frequency_response(2e9, 32)[0] for each in alone], (4, 2, 2, 32))
    expected = expected.transpose(1, 2, 0, 3).reshape(2, 8, 32)

    def error(wavefront):
        whole = one(site, tx, rx, tx_antenna=arrays[0], rx_antenna=arrays[1], wavefront=wavefront, **options)
        return np.linalg.norm(whole.frequency_response(2e9, 32) - expected) / np.linalg.norm(expected)

    assert error("spherical") < 0.002
    assert error("plane") > 0.5


def test_each_elements_delay_is_exact_by_way_of_edges_and_scatterers():
    options = {"reflections": 2, "scattering": "0.3,tile=2", "diffraction_range_db": 35}
    arrays = antenna(array="2x2", spacing_m=0.1, azimuth_deg=30), antenna(array=2, spacing_m=0.1, roll_deg=50)
    whole = one(flat(), tx_antenna=arrays[0], rx_antenna=arrays[1], **options)
    alone = one(flat(), TX + arrays[0].positions_m(F)[3], RX + arrays[1].positions_m(F)[0], **options)
    ours = whole.paths.assign(own_ns=1e9 * whole.coefficients()[1][0, 3])
    pairs = ours.merge(alone.paths, on="path_id", suffixes=("_middle", ""))
    assert len(pairs) > 0.8 * len(ours)
    assert {"R", "RR", "D", "RD", "DR", "S"} <= set(pairs["interactions"].str.replace("T", ""))
    np.testing.assert_allclose(pairs["own_ns"], pairs["delay_ns"], atol=1e-5)


@pytest.mark.parametrize("count", [1, 7, 64])
def test_the_frequency_response_is_the_sum_over_paths(mimo, count):
    coefficients, delays_s = mimo.coefficients()
    offsets_hz = (np.arange(count) - count // 2) * 2e9 / count
    expected = np.einsum(
        "rtp,rtpf->rtf", coefficients, np.exp(-2j * np.pi * delays_s[..., None] * offsets_hz)
    )
    np.testing.assert_allclose(
        mimo.frequency_response(2e9, count), expected, atol=1e-7 * np.abs(expected).max()
    )


def test_one_path_falls_on_its_tap():
    channel = one(Site(), (0, 0, 0), (40 * C / 2e9, 0, 0), atmosphere=False)
    profile = channel.power_delay_profile(2e9, 64)
    assert profile["delay_ns"][profile["gain_db"].idxmax()] == 20
    assert profile["gain_db"].max() == pytest.approx(-friis_db(40 * C / 2e9, F))
    assert profile["gain_db"].drop(40).max() < profile["gain_db"].max() - 120
    with pytest.warns(raymap.RaymapWarning, match="wrap round"):
        channel.impulse_response(2e9, 32)


def test_capacity_of_one_mode_and_of_two_equal_ones():
    far = one(Site(), (0, 0, 0), (500, 0, 0), tx_antenna="array=8", rx_antenna="array=4", wavefront="plane")
    assert far.capacity(10) == pytest.approx(np.log2(1 + 10 * 4))
    assert far.ergodic_capacity(10, water_filling=True) == pytest.approx(np.log2(1 + 10 * 32))
    pair = antenna(array=2, spacing_m=np.sqrt(C / F * 50 / 2))  # Rayleigh's spacing makes the modes equal.
    spaced = one(Site(), (0, 0, 0), (50, 0, 0), tx_antenna=pair, rx_antenna=pair)
    for water_filling in (False, True):
        assert spaced.capacity(20, water_filling=water_filling) == pytest.approx(2 * np.log2(101), rel=1e-4)


def test_water_filling_against_a_search():
    pair = antenna(array=2, spacing_m=0.3)
    channel = one(Site(), (0, 0, 0), (50, 0, 0), tx_antenna=pair, rx_antenna=pair)
    gains = np.linalg.svd(channel.coefficients()[0][..., 0])[1] ** 2 / 10 ** (channel.mean_gain_db / 10)
    shares = np.linspace(0, 1, 100_001)
    for snr_db in (-5, 15):
        best = np.log2(1 + 10 ** (snr_db / 10) * gains[:, None] * [shares, 1 - shares]).sum(axis=0).max()
        assert channel.capacity(snr_db, bandwidth_hz=1e6, subcarriers=1, water_filling=True) == pytest.approx(
            best, rel=1e-6
        )


def test_ergodic_capacity_in_rich_scattering_is_rayleighs():
    from scipy.special import exp1

    channel = one(
        closed_box(material="metal"), (0.5, 0.6, 2.4), (5.4, 3.3, 0.7), reflections=5, diffraction=False
    )
    assert channel.ergodic_capacity(10, draws=20_000) == pytest.approx(
        np.exp(0.1) * exp1(0.1) / np.log(2), rel=0.015
    )


def test_a_link_with_no_path_says_so():
    channel = one(
        closed_box(material="metal"), (1, 1, 1), (9, 9, 1), tx_antenna="array=4", rx_antenna="array=2"
    )
    assert channel.paths.empty
    assert channel.coefficients()[0].shape == (2, 4, 0)
    assert not channel.frequency_response(1e8, 4).any()
    assert channel.capacity(20) == channel.ergodic_capacity(20) == channel.statistics()["n_paths"] == 0


def test_crossed_antennas_have_no_path():
    assert one(Site(), (0, 0, 0), (5, 0, 0), tx_antenna="polarisation=H").statistics()["n_paths"] == 0


def test_a_receiver_at_the_transmitter_is_finite():
    channel = one(flat(), TX, TX, tx_antenna="dipole,array=3", rx_antenna="dipole,array=3")
    assert np.isfinite(channel.frequency_response(1e8, 4)).all()


def test_the_bandwidth_is_in_hz(mimo):
    with pytest.raises(raymap.InputError, match="from 1 kHz"):
        mimo.frequency_response(400, 64)
