import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import raymap
from raymap import InputError, Site, Wall
from raymap.fitting.shadowing import bias_and_sigma_db, correlation_distance_m
from raymap.report import verdict
from raymap.studies.compare.heard_links import heard_figures

DIRECT = {"reflections": 0, "diffraction": False, "atmosphere": False, "samples": 600, "transmitters": 6}


def split_hall(material="drywall"):
    site = Site("split").add_room([(0, 0), (30, 0), (30, 12), (0, 12)])
    return site.add(Wall((15, 0), (15, 12), material)).add_storey()


@pytest.fixture(scope="module")
def comparison():
    return raymap.compare(split_hall(), [3.5e9, 28e9], "3gpp-inh-office", **DIRECT)


def test_the_direct_ray_alone_fits_as_free_space(comparison):
    fits = comparison.fits["los"]
    assert (fits["ci"]["n"], fits["abg"]["alpha"], fits["abg"]["gamma"]) == pytest.approx((2, 2, 2), abs=1e-3)


def test_bias_and_rmse_follow_the_standards_formula(comparison):
    links = comparison.links.query("los == 0")
    decades, band = np.log10(links["distance_m"]), np.log10(links["frequency_ghz"])
    model_db = np.maximum(32.4 + 17.3 * decades + 20 * band, 17.3 + 38.3 * decades + 24.9 * band)
    errors_db = links["path_loss_db"] - model_db
    row = comparison.models.set_index("model").loc["3gpp-inh-office-nlos"]
    assert (row["bias_db"], row["rmse_db"]) == pytest.approx(
        (errors_db.mean(), np.sqrt((errors_db**2).mean()))
    )


def test_each_body_is_judged_only_in_its_bands(comparison):
    bands = comparison.models.set_index("model")["frequencies_ghz"]
    assert bands["mmmagic-inh-office-nlos"] == [28]
    assert not any(name.startswith("ieee") or "umi" in name for name in bands.index)


def test_the_verdict_names_what_fails(comparison):
    assert comparison.verdict[0] == "3gpp-inh-office holds in part on this map."
    assert any(line.startswith("NLOS at 28 GHz fails") and "dB less" in line for line in comparison.verdict)


def test_saved_fits_serve_as_models(comparison, run, tmp_path):
    comparison.save(tmp_path)
    record = json.loads((tmp_path / "comparison.json").read_text())
    assert (record["version"], record["verdict"]) == (1, comparison.verdict)
    heights = "--tx-height", 1.5, "--rx-height", 1.5
    outcome = run("model", "fit-los.json", "--freq", 28, "--distance", 10, *heights, "--json")
    assert json.loads(outcome.out)["path_loss_db"] == pytest.approx([81.39], abs=0.01)
    assert run("model", "fit-nlos.json", "3gpp-inh-office-nlos", "--freq", 28, "--distance", 10).code == 0
    assert json.loads(run("model", "fit-plos.json", "--distance", 25, "--json").out)["p_los"][0] < 0.1

    outcome = run("model", "comparison.json", "--freq", 28)
    assert (outcome.code, "this is not a raymap model" in outcome.err) == (2, True)
    (tmp_path / "fit-los.json").write_text((tmp_path / "fit-los.json").read_text().replace('"n"', '"m"'))
    assert '"parameters.n" is missing' in run("model", "fit-los.json", "--freq", 28).err


def test_lost_links_are_censored_and_not_dropped(comparison):
    whole = comparison.bands.query("state == 'nlos' and frequency_ghz == 28").iloc[0]
    limit_db = comparison.links.query("los == 0 and frequency_ghz == 28")["path_loss_db"].quantile(0.67)
    cut = raymap.compare(split_hall(), 28e9, "3gpp-inh-office", max_loss_db=limit_db, **DIRECT)
    band = cut.bands.query("state == 'nlos'").iloc[0]
    assert band["lost_share"] == pytest.approx(0.33, abs=0.01)
    assert band["n"] == pytest.approx(whole["n"], abs=0.1)


def test_a_state_without_paths_is_said_so(run, tmp_path):
    raymap.save(split_hall("metal"), tmp_path / "map.geojson")
    quick = "--samples", 200, "--transmitters", 4, "--reflections", 0, "--no-diffraction"
    outcome = run("compare", "map.geojson", "--freq", 28, "--scenario", "5gcm-inh-office-nlos-abg", *quick)
    assert outcome.code == 0, outcome.err
    assert "too few NLOS links" in outcome.out


def test_censored_bias_and_deviation_are_recovered():
    loss_db = np.random.default_rng(0).normal(104, 8, 20_000)
    assert bias_and_sigma_db(loss_db, np.full(20_000, 100.0), 106) == pytest.approx((4, 8), abs=0.2)


def test_the_correlation_distance_of_an_exponential_field_is_recovered():
    generator, plans, fields = np.random.default_rng(0), [], []
    for _ in range(40):
        plans.append(generator.uniform(0, 80, (150, 2)))
        apart_m = np.linalg.norm(plans[-1][:, None] - plans[-1], axis=2)
        fields.append(np.linalg.cholesky(np.exp(-apart_m / 6)) @ generator.normal(0, 8, 150))
    group = np.repeat(np.arange(40), 150)
    assert correlation_distance_m(np.concatenate(plans), np.concatenate(fields), group) == pytest.approx(
        6, rel=0.15
    )


def test_unknown_names_get_a_hint():
    with pytest.raises(InputError, match='Did you mean "3gpp-umi"'):
        raymap.compare("office", 28e9, "3gpp-umj")
    with pytest.raises(InputError, match='Did you mean "reflections"'):
        raymap.compare("office", 28e9, "3gpp-inh-office", reflection=1)


def judged(errors_db, is_outdoor=False):
    """The verdict on 8 transmitters whose NLOS links at 28 GHz are so far from a model of 110 dB."""
    errors_db = np.broadcast_to(errors_db, (8, 50))
    links = pd.DataFrame(
        {
            "tx": np.repeat(np.arange(8), 50),
            "distance_m": np.tile(np.repeat(np.geomspace(5, 50, 10), 5), 8),
            "frequency_ghz": 28.0,
            "path_loss_db": 110.0 + errors_db.ravel(),
        }
    )
    band = SimpleNamespace(model_sigma_db=8.0, **heard_figures(links, np.full(400, 110.0), 200.0, is_outdoor))
    return band, verdict._judged(band, verdict._OUTDOORS if is_outdoor else verdict._INDOORS)[0]


def test_links_that_no_campaign_hears_do_not_fail_a_model():
    band, answer = judged(np.tile([0, 1, -1, 0, 80], 10))
    assert (band.heard_limit_db, band.heard_share, band.heard_bias_db) == pytest.approx(
        (161.39, 0.8, 0), abs=0.01
    )
    assert answer == "holds"


def test_a_gap_fails_only_beyond_the_transmitters_spread_and_raymaps_own_error():
    by_transmitter_db = np.c_[[-9.0, 9] * 4]
    band, answer = judged(8 + by_transmitter_db)
    assert band.bias_error_db == pytest.approx(by_transmitter_db.std(ddof=1) / np.sqrt(8))
    assert [answer, judged(8.0)[1], judged(8.0, is_outdoor=True)[1]] == [
        "cannot tell",
        "fails",
        "cannot tell",
    ]
