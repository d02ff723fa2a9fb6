"""SAGE on simulated sounders, whose paths are known."""

import numpy as np
import pandas as pd
import pytest
from sounders import (
    AZIMUTHS_DEG,
    COLUMNS,
    HORN,
    F,
    are_recovered,
    horn_amplitudes,
    horn_recording,
    misses,
    random_paths,
    responses,
    unit,
)

import raymap
from raymap import InputError, RaymapWarning

pytestmark = pytest.mark.filterwarnings("error")
THREE = pd.DataFrame([(20.3, 33, 93, -80), (41.0, -121.5, 84, -86), (77.7, 176, 90, -92)], columns=COLUMNS)


def test_a_turning_horn_finds_every_path_and_no_other():
    truth = random_paths(20, seed=0)
    found = raymap.sage(horn_recording(truth, snr_db=42), HORN)
    assert are_recovered(truth, found.paths).all()
    assert (len(found.paths), found.notes) == (20, [])
    power = 10 ** (truth["gain_db"] / 10)
    spread_ns = np.sqrt(np.cov(truth["delay_ns"], aweights=power, ddof=0))
    values = found.statistics()
    assert [values["path_loss_db"], values["profile_loss_db"]] == pytest.approx(
        [-10 * np.log10(power.sum())] * 2, abs=0.7
    )
    assert [values["delay_spread_ns"], values["profile_delay_spread_ns"]] == pytest.approx(
        [spread_ns] * 2, rel=0.05
    )


def test_the_stated_errors_are_the_true_ones():
    scores = []
    for seed in range(4):
        truth = random_paths(10, seed)
        found = raymap.sage(horn_recording(truth, snr_db=36, seed=seed, taps=128), HORN, coherent=True).paths
        apart = misses(truth, found)
        scores.append(apart[COLUMNS].to_numpy() / found.filter(like="error").to_numpy()[apart["found"]])
    np.testing.assert_allclose(np.sqrt((np.concatenate(scores) ** 2).mean(axis=0)), 1, atol=0.35)


@pytest.mark.parametrize("second", [(21.0, 30, 90, -83), (20.0, 37, 90, -83), (20.0, 30, 97, -83)])
def test_it_parts_two_paths_within_one_tap_and_one_beam(second):
    truth = pd.DataFrame([(20.0, 30, 90, -80), second], columns=COLUMNS)
    found = raymap.sage(horn_recording(truth, snr_db=50, taps=64), HORN, coherent=True).paths
    assert len(found) == 2 and are_recovered(truth, found).all()


def test_a_strong_path_is_not_split_in_two():
    truth = random_paths(20, seed=8)
    found = raymap.sage(horn_recording(truth, snr_db=60, seed=8, taps=766), HORN).paths
    assert len(found) == 20 and are_recovered(truth, found).all()


def test_a_real_horns_side_lobes_are_not_taken_for_paths():
    found = raymap.sage(horn_recording(THREE, snr_db=50, taps=64, has_side_lobes=True), HORN)
    assert len(found.paths) == 3 and are_recovered(THREE, found.paths).all()
    assert "as side lobes do" in found.notes[0]


def test_the_phase_is_the_paths():
    truth = THREE.assign(phase_deg=[10, -100, 170])
    found = raymap.sage(horn_recording(truth, snr_db=60, taps=64), HORN).paths
    np.testing.assert_allclose(found["phase_deg"], truth["phase_deg"], atol=1)


def test_noise_alone_has_no_path():
    with pytest.raises(InputError, match=r"no path stands 1\d.\d dB above the noise"):
        raymap.sage(horn_recording(THREE, snr_db=-40), HORN)


def test_phases_that_drift_between_pointings_are_noticed():
    recording = horn_recording(THREE, snr_db=45, taps=64)
    recording["response"] *= np.exp(2j * np.pi * np.random.default_rng(0).random((36, 3, 1)))
    found = raymap.sage(recording, HORN)
    assert "does not hold between the pointings" in found.notes[0]
    assert len(found.paths) == 3 and are_recovered(THREE, found.paths).all()


@pytest.mark.parametrize("radius_m", [0.0, 0.15])
def test_a_horn_that_stands_off_its_axis_whether_or_not_that_is_said(radius_m):
    found = raymap.sage(horn_recording(THREE, snr_db=45, taps=64, radius_m=0.15), HORN, radius_m=radius_m)
    assert len(found.paths) == 3 and are_recovered(THREE, found.paths).all()
    assert bool(found.notes) == (radius_m == 0)


def test_the_heading_and_the_sense_of_turning():
    recording = horn_recording(THREE, snr_db=45, taps=64) | {"azimuth_deg": 70 - AZIMUTHS_DEG}
    assert are_recovered(THREE, raymap.sage(recording, HORN, heading_deg=70, clockwise=True).paths).all()


def test_one_elevation_tells_no_zenith():
    truth = THREE.assign(aoa_zenith_deg=90)
    taken = responses(truth, horn_amplitudes(truth, elevations_deg=[0]), 45, np.random.default_rng(0), 64)
    found = raymap.sage({"h": taken, "fs": 600e6, "az": AZIMUTHS_DEG}, HORN, F)
    assert are_recovered(truth, found.paths).all()
    assert "one elevation" in found.notes[0] and np.isnan(found.statistics()["aoa_zenith_spread_deg"])


def test_a_path_beyond_the_scan_is_doubted():
    truth = pd.DataFrame([(20, 30, 90, -80), (50, 100, 116, -70)], columns=COLUMNS)
    with pytest.warns(RaymapWarning, match="1 path lies at the edge"):
        found = raymap.sage(horn_recording(truth, snr_db=50, taps=64), HORN).paths
    assert found.sort_values("delay_ns")["is_doubtful"].tolist() == [False, True]


def test_a_flat_array_finds_paths_that_no_single_element_shows():
    truth = pd.DataFrame([(20.3, 123, 93, -80), (20.5, 60, 70, -82), (47, 95, 120, -83)], columns=COLUMNS)
    # Facing y, so that its own y axis runs along -x. The places are in wavelengths, row by row.
    across, up = (0.5 * (each.ravel() - 3.5) for each in np.meshgrid(range(8), range(8)))
    places = np.column_stack([-across, np.zeros(64), up])
    amplitudes = np.exp(2j * np.pi * places @ unit(truth["aoa_azimuth_deg"], 90 - truth["aoa_zenith_deg"]).T)
    taken = responses(truth, amplitudes, 10, np.random.default_rng(0), 64)
    found = raymap.sage({"h": taken, "fs": 600e6}, "array=8x8,azimuth=90", F)
    assert len(found.paths) == 3 and are_recovered(truth, found.paths).all()
    assert "front from back" in found.notes[0]


def test_one_antenna_gives_delays_alone():
    taken = responses(THREE, np.ones(3), 50, np.random.default_rng(0), 64)
    found = raymap.sage({"h": taken, "fs": 600e6}, "isotropic", F).paths
    np.testing.assert_allclose(found[["delay_ns", "gain_db"]], THREE[["delay_ns", "gain_db"]], atol=0.3)
    assert found["azimuth_error_deg"].isna().all()


def test_an_oversampled_recording_needs_its_bandwidth():
    taken = responses(THREE, horn_amplitudes(THREE), 45, np.random.default_rng(0), 128, oversampling=2)
    recording = horn_recording(THREE, 45) | {"response": taken, "delay_ns": np.arange(128) / 1.2}
    found = raymap.sage(recording, HORN, bandwidth_hz=600e6).paths
    assert len(found) == 3 and are_recovered(THREE, found).all()
    with pytest.warns(RaymapWarning) as caught:
        raymap.sage(recording, HORN, max_paths=2)
    assert "Give --bandwidth" in str(caught[0].message)


def test_the_pulse_takes_out_the_sounders_own_filter_and_delay():
    def chips(tones_ghz):
        return np.sinc(tones_ghz / 0.4) ** 2 * np.exp(-2j * np.pi * tones_ghz * 12.0)

    random = np.random.default_rng(0)
    cable = pd.DataFrame({"delay_ns": [0.0], "gain_db": 0.0, "phase_deg": 0.0})
    recording = horn_recording(THREE, 45, taps=64)
    recording["response"] = responses(THREE, horn_amplitudes(THREE), 45, random, 64, shape=chips)
    recording["pulse"] = responses(cable, np.ones(1), 90, random, 64, shape=chips)
    found = raymap.sage(recording, HORN).paths
    assert len(found) == 3 and are_recovered(THREE, found).all()


def test_snapshots_are_averaged_unless_they_drift():
    truth = THREE.assign(phase_deg=0)
    recording = horn_recording(truth, 30, taps=64)
    snapshots = np.array([horn_recording(truth, 30, seed, taps=64)["response"] for seed in range(16)])
    one, all_ = (raymap.sage(each, HORN).paths for each in (recording, recording | {"response": snapshots}))
    assert all_["delay_error_ns"][0] == pytest.approx(one["delay_error_ns"][0] / 4, rel=0.1)
    drifting = snapshots * np.exp(0.3j * np.arange(16))[:, None, None, None]
    with pytest.warns(RaymapWarning, match="only the first is used"):
        pd.testing.assert_frame_equal(raymap.sage(recording | {"response": drifting}, HORN).paths, one)


def test_power_that_is_left_over_is_said_so():
    with pytest.warns(RaymapWarning, match="leave 2.% of the recorded power unexplained"):
        raymap.sage(horn_recording(THREE, 45, taps=64), HORN, max_paths=1)
