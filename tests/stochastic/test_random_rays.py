"""Random rays are marked wherever rays are listed, and can stand among exact ones."""

import numpy as np
import pandas as pd
import pytest
from scenes import C, flat

import raymap
from raymap import Channel
from raymap.channel.link_rays import free_rays
from raymap.physics.layouts import direction_of
from raymap.studies.channels.result import link_rays

F = 28e9


def test_the_command_marks_them_in_every_file(run, tmp_path):
    exports = "--export", "ns3,deepmimo,sionna"
    changes = "--set", "los.clusters=3", "--set", "k_factor_db=10/0,cluster_shadow_db=0,delay_scaling=1.5"
    outcome = run(
        "stochastic", "3gpp-umi", "--freq", 28, "--samples", 2, "--los", "--paths", *exports, *changes
    )
    assert outcome.code == 0, outcome.err
    out = tmp_path / "raymap-out"
    paths = pd.read_csv(out / "paths.csv").query("rx == 1")
    assert paths["is_random"].tolist() == [0] + [1] * 60
    assert paths["interactions"].tolist() == ["LOS"] + ["X"] * 60
    assert paths["path_id"].is_unique
    np.testing.assert_allclose(pd.read_csv(out / "links.csv")["random_share"], 1 / 11)
    assert (out / "ns3/Output/RandomRays.txt").read_text().splitlines()[1] == "2,0,0" + ",1" * 60
    marks = np.load(out / "deepmimo/3gpp_umi_28ghz/is_random_t001_tx000_r000.npz")["is_random"]
    assert marks[1].tolist() == [0] + [1] * 60
    cir = np.load(out / "sionna/cir_28ghz.npz")
    assert cir["is_random"][0, 1, 0].tolist() == [False] + [True] * 7
    field = (10 ** (paths["gain_db"] / 20) * np.exp(1j * np.radians(paths["phase_deg"]))).sum()
    assert cir["a"][0, 1].sum() == pytest.approx(field, rel=1e-4)
    assert "60 of its 61 paths are random rays" in (out / "report.html").read_text()


@pytest.mark.parametrize(("setting", "message"), [("6", "NAME=VALUE"), ("clusters=many", "finite number")])
def test_bad_settings_write_nothing(run, tmp_path, setting, message):
    outcome = run("stochastic", "3gpp-umi", "--freq", 28, "--set", setting)
    assert (outcome.code, message in outcome.err) == (2, True)
    assert not (tmp_path / "raymap-out").exists()


def test_among_exact_paths_they_add_plane_waves_and_change_nothing_else():
    array = raymap.antenna(array=8, spacing_m=0.05)
    found = raymap.channels(flat(), (2.3, 2.1, 2.2), F, rx=(4.1, 1.2, 1.2), tx_antenna=array, reflections=1)
    (link,) = link_rays(found)
    lengths_m = np.array([9.0, 3.0])
    leaving = direction_of([40, -100], [80, 95])
    matrix = np.array([1e-5, 2e-5j])[:, None, None] * np.eye(2)
    exact = Channel(link)
    mixed = Channel(link.with_random_rays(free_rays(lengths_m, leaving, -leaving, matrix), np.array([7, 8])))

    is_random = mixed.paths["is_random"].to_numpy()
    assert mixed.paths["delay_ns"].is_monotonic_increasing
    assert mixed.paths["path_id"][~is_random].tolist() == exact.paths["path_id"].tolist()
    a, tau = mixed.coefficients()
    np.testing.assert_allclose(a[..., ~is_random], exact.coefficients()[0])
    nearer_m = array.positions_m(F) @ leaving[::-1].T
    np.testing.assert_allclose(a[0][:, is_random], matrix[::-1, 0, 0] * np.exp(2j * np.pi * F / C * nearer_m))
    np.testing.assert_allclose(C * tau[0][:, is_random], lengths_m[::-1] - nearer_m)


def test_drawn_rays_count_in_the_field_the_k_factor_and_the_clusters():
    (channel,) = raymap.stochastic_channels("3gpp-umi", (0, 0, 10), 28e9, rx=(60, 5, 1.5), los=False)
    amplitudes = channel.coefficients()[0][0, 0]
    power = np.abs(amplitudes) ** 2
    found = channel.statistics()
    assert found["coherent_loss_db"] == pytest.approx(-20 * np.log10(abs(amplitudes.sum())))
    assert found["k_factor_db"] == pytest.approx(10 * np.log10(power.max() / (power.sum() - power.max())))
    assert found["n_clusters"] > 1
