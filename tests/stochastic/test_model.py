"""The drawn values against TR 38.901's tables and equations."""

from dataclasses import replace

import numpy as np
import pytest
from scenes import C

import raymap
from raymap import InputError, RaymapWarning, models
from raymap.models.channel_tables import VARIABLES
from raymap.stochastic.model import StochasticModel

F = 28e9
UMI = {"scenario": "3gpp-umi", "tx": (0, 0, 10), "frequency_hz": F}
pytestmark = pytest.mark.filterwarnings("ignore:.*extrapolation")


def drawn(scenario, los, rx, seed=0):
    """(link, variable): the shadow fading and the K-factor in dB, and the logarithms of the spreads."""
    model = StochasticModel(models.scenario(scenario), scenario, seed=seed)
    mean = model.scenario.los if los else model.scenario.nlos
    drops = list(model.drops(np.array([0, 0, mean.tx_height_m]), rx, F, np.full(len(rx), los)))
    shadow_db = mean(np.hypot(*rx[:, :2].T), F, rx_height_m=rx[:, 2]) - [each.loss_db for each in drops]
    others = [
        [each.spreads.k_factor_db or 0, *np.log10([each.spreads.delay_s, *each.spreads.angles_deg])]
        for each in drops
    ]
    return np.column_stack([shadow_db, others])


@pytest.mark.parametrize("los", [True, False])
@pytest.mark.parametrize("scenario", ["3gpp-inh-office", "3gpp-umi", "3gpp-uma"])
def test_drawn_values_follow_the_table(scenario, los):
    count = 3000
    far_apart = np.random.default_rng(0).uniform((1e4, 1e4, 1.5), (1e6, 1e6, 1.5), (count, 3))
    values = drawn(scenario, los, far_apart)
    table = models.channel_parameters(scenario, "los" if los else "nlos", F, 1e4)
    shadow = 0, models.path_loss_model(f"{scenario}-{'los' if los else 'nlos'}").sigma_db
    normals = [shadow, table.k_factor_db, *list(vars(table).values())[:5]]
    for column, normal in zip(values.T, normals, strict=True):
        if normal:  # By the median and the 16th percentile, since wide angles are cut off.
            low, middle = np.quantile(column, (0.1587, 0.5))
            assert (middle, middle - low) == pytest.approx(normal, abs=5 * normal[1] / count**0.5)
    for pair, wanted in table.correlations.items():
        if los or "K" not in pair:
            one, other = (values[:, VARIABLES.index(name)] for name in pair.split("_"))
            assert np.corrcoef(one, other)[0, 1] == pytest.approx(wanted, abs=4 / count**0.5), pair


def test_values_of_the_table_that_other_sources_print():
    """The first column of the root of the UMi NLOS matrix in ns-3, and its cluster spreads."""
    table = models.channel_parameters("3gpp-umi", "nlos", F, 100)
    assert [table.correlations[f"SF_{name}"] for name in VARIABLES[2:]] == [-0.7, 0, -0.4, 0, 0]
    assert (table.cluster_delay_spread_ns, table.cluster_aoa_azimuth_spread_deg) == (11, 22)
    assert table.aod_zenith_offset_deg == pytest.approx(-(10**0.3))


def test_shadowing_decorrelates_over_the_tables_distance():
    here = np.random.default_rng(0).uniform((1e4, 1e4, 1.5), (1e6, 1e6, 1.5), (1500, 3))
    one, other = (drawn("3gpp-umi", False, rx)[:, 0] for rx in (here, here + np.array([13, 0, 0])))
    assert np.corrcoef(one, other)[0, 1] == pytest.approx(np.exp(-1), abs=0.1)


def test_the_share_in_sight_follows_the_curve():
    model = StochasticModel(models.scenario("3gpp-umi"), "3gpp-umi")
    link = np.array([0, 0, 10.0]), np.array([[50, 0, 1.5]])
    states = [next(replace(model, seed=seed).drops(*link, F)).state for seed in range(500)]
    assert states.count("los") / 500 == pytest.approx(18 / 50 + np.exp(-50 / 36) * (1 - 18 / 50), abs=0.07)


def test_the_direct_ray_has_the_k_factors_share_and_the_straight_lines_geometry():
    fixed = {"k_factor_db": (6, 0), "shadow_sigma_db": 0, "xpr_db": (10, 0)}
    (channel,) = raymap.stochastic_channels(**UMI, rx=(30, 40, 1.5), los=True, parameters=fixed)
    distance_m = np.linalg.norm((30, 40, 8.5))
    loss_db = 32.4 + 21 * np.log10(distance_m) + 20 * np.log10(28)
    (direct,) = channel.paths.query("not is_random").itertuples()
    assert (direct.interactions, direct.path_id) == ("LOS", 0)
    assert direct.gain_db == pytest.approx(-loss_db - 10 * np.log10(1 + 10**-0.6))
    assert direct.delay_ns == pytest.approx(1e9 * distance_m / C)
    assert (direct.aod_azimuth_deg, direct.aoa_azimuth_deg) == pytest.approx((53.13, -126.87), abs=0.01)
    assert direct.phase_deg == pytest.approx(np.angle(np.exp(-2j * np.pi * F * distance_m / C), deg=True))
    statistics = channel.statistics()
    assert statistics["path_loss_db"] == pytest.approx(loss_db, abs=0.02)
    assert statistics["xpr_db"] == pytest.approx(10)
    assert statistics["random_share"] == pytest.approx(1 / (1 + 10**0.6), abs=0.003)


def test_the_direct_ray_is_that_of_a_traced_empty_map():
    ends = {"rx": (30, 40, 1.5), "tx_antenna": "38.901,array=2x2,polarisation=cross,azimuth=30,downtilt=5"}
    ends["rx_antenna"] = "array=2,polarisation=30/120,roll=20"
    (channel,) = raymap.stochastic_channels(**UMI, **ends, los=True)
    (traced,) = raymap.channels(raymap.Site(), UMI["tx"], F, **ends, wavefront="plane", atmosphere=False)
    ours = channel.coefficients()[0][..., ~channel.paths["is_random"]]
    theirs = traced.coefficients()[0]
    np.testing.assert_allclose(ours / np.abs(ours).max(), theirs / np.abs(theirs).max(), atol=1e-4)


def test_the_two_strongest_clusters_are_split_in_delay():
    changes = {"clusters": 3, "cluster_shadow_db": 0, "delay_scaling": 1.5, "cluster_delay_spread_ns": 0.01}
    (channel,) = raymap.stochastic_channels(**UMI, rx=(50, 0, 1.5), los=False, parameters=changes)
    counts = channel.paths.groupby("delay_ns").size()
    assert counts.tolist() == [10, 6, 4, 10, 6, 4, 20]
    np.testing.assert_allclose(np.diff(counts.index)[[0, 1, 3, 4]], 0.0128)
    last = channel.paths.iloc[-20:]
    offsets_deg = np.angle(
        np.exp(1j * np.radians(last["aoa_azimuth_deg"] - last["aoa_azimuth_deg"].iloc[0])), deg=True
    )
    assert offsets_deg.std() == pytest.approx(22, abs=0.01)


@pytest.mark.parametrize("los", [True, False])
def test_exact_spreads_are_the_drawn_ones(los):
    wanted = {"delay_spread_ns": 20, "aod_azimuth_spread_deg": 4, "aoa_azimuth_spread_deg": 25}
    wanted |= {"aod_zenith_spread_deg": 1, "aoa_zenith_spread_deg": 2}
    changes = {f"log_{name}": (np.log10(value), 0) for name, value in list(wanted.items())[1:]}
    changes |= {"log_delay_spread_s": (np.log10(20e-9), 0), "k_factor_db": (0, 0), "exact_spreads": True}
    for channel in raymap.stochastic_channels(**UMI, samples=10, los=los, parameters=changes):
        statistics = channel.statistics()
        assert {name: statistics[name] for name in wanted} == pytest.approx(wanted, rel=0.02)


def test_the_measured_office_takes_the_rest_from_the_standard():
    measured, standard = (
        models.channel_parameters(name, "nlos", F) for name in ("measured28-inh-office", "3gpp-inh-office")
    )
    assert (measured.clusters, measured.cluster_delay_spread_ns, measured.log_delay_spread_s) == (
        6,
        4.97,
        (-7.62, 0.16),
    )
    assert (measured.xpr_db, measured.correlations) == (standard.xpr_db, standard.correlations)


def test_a_link_does_not_hang_on_the_others():
    rx = np.random.default_rng(0).uniform((20, 20, 1.5), (90, 90, 1.5), (140, 3))
    among = list(raymap.stochastic_channels(**UMI, rx=rx, indoor_share=0.5))[135]
    (alone,), (other,) = (
        raymap.stochastic_channels(**UMI, rx=rx[135], indoor_share=0.5, seed=n) for n in (0, 1)
    )
    np.testing.assert_allclose(among.coefficients()[0], alone.coefficients()[0], rtol=1e-9)
    assert other.mean_gain_db != alone.mean_gain_db


def test_motion_turns_each_ray_by_its_doppler():
    route = raymap.Route([(50, 0, 1.5), (50.3, 0.4, 1.5)], 10.0)
    first, later = raymap.stochastic_channels(**UMI, rx=route, times_s=[0, 1e-3], los=True)
    turn = later.coefficients()[0][0, 0] / first.coefficients()[0][0, 0]
    np.testing.assert_allclose(turn, np.exp(2j * np.pi * 1e-3 * first.paths["doppler_hz"]), atol=1e-9)
    assert np.abs(first.paths["doppler_hz"]).max() <= 10 * F / C
    with pytest.warns(RaymapWarning, match="a route goes 50 m"):
        raymap.stochastic_channels(**UMI, rx=raymap.Route([(50, 0, 1.5), (100, 0, 1.5)], 10.0))


def test_a_link_outside_the_models_range_is_said_so():
    with pytest.warns(RaymapWarning, match="extrapolation"):
        raymap.stochastic_channels("3gpp-inh-office", None, F, rx=(400, 0, 1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameters": {"cluster": 3}}, 'Did you mean "clusters"'),
        ({"parameters": {"clusters": 2.5}}, "whole number"),
        ({"parameters": {"log_delay_spread_s": (20, 0.2)}}, "must be a logarithm from -11 to -4"),
        ({"parameters": {"xpr_db": 9}}, "a mean and a deviation"),
        ({"parameters": {"nlos.k_factor_db": (3, 1)}}, "only links in sight"),
        ({"parameters": {"correlations": {"DS_SF": 0.99, "ASA_DS": 0.99}}}, "contradict"),
        ({"parameters": "clusters=3"}, "names with their values"),
        ({"los": [True, False]}, "each of the 100 receivers"),
        ({"rx": (5, 5, 0)}, "receiver's height"),
        ({"rx": (5, 5, 1), "max_distance": 9}, "not both"),
        ({"indoor_share": 80}, "from 0 to 1"),
        ({"scenario": "3gpp-inh-office", "indoor_share": 0.5}, "no table for receivers indoors"),
        ({"scenario": "3gpp-umj"}, 'Did you mean "3gpp-umi"'),
        ({"scenario": "missing.json"}, "no such file"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        raymap.stochastic_channels(**(UMI | options))
