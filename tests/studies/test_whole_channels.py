"""`compare` on whole channels, and the site's own table."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import raymap
from raymap import InputError, RaymapWarning, Site, Wall, models
from raymap.fitting import fit_path_loss
from raymap.stochastic.model import StochasticModel
from raymap.studies.compare.site_table import fit_site_table

QUICK = {"reflections": 2, "diffraction": False, "samples": 400, "transmitters": 4}
SPREADS = [
    "delay_spread_ns",
    *(f"{end}_{angle}_spread_deg" for angle in ("azimuth", "zenith") for end in ("aod", "aoa")),
]


def hall():
    site = Site("hall").add_room([(0, 0), (30, 0), (30, 12), (0, 12)])
    return site.add(Wall((15, 0), (15, 12), "drywall")).add_storey()


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compared")
    comparison = raymap.compare(
        hall(), [6e9, 24e9], "3gpp-inh-office", channels=48, mimo_tx="array=8", **QUICK
    )
    comparison.save(folder)
    return comparison, folder


def test_the_maps_rows_are_those_of_predict_and_of_channels(compared):
    comparison, folder = compared
    rows = pd.read_csv(folder / "comparison_channels.csv")
    assert rows.groupby(["source", "los"]).size().tolist() == [48] * 6
    own = comparison.channels.query("source == 'map'").merge(
        comparison.links, on=["tx", "rx", "frequency_ghz"]
    )
    for column in (*SPREADS, "k_factor_db"):
        assert own[f"{column}_x"].tolist() == own[f"{column}_y"].tolist()
    link = own.iloc[-1]
    antennas = {"tx_antenna": "array=8", "rx_antenna": "array=2,polarisation=VH"}
    ends = {"tx": link[["tx_x", "tx_y", "tx_z"]].tolist(), "rx": link[["x", "y", "z"]].tolist()}
    (channel,) = raymap.channels(
        hall(), frequency_hz=24e9, reflections=2, diffraction=False, **ends, **antennas
    )
    assert link["ergodic_capacity_bps_hz"] == pytest.approx(channel.ergodic_capacity(20), rel=0.03)
    assert "Whole channels" in (folder / "report.html").read_text(encoding="utf-8")
    assert len(json.loads((folder / "comparison.json").read_text())["channels"]) == 2 * 3 * (8 + 7)


@pytest.mark.parametrize("los", [True, False])
def test_the_saved_table_draws_the_sites_spreads(compared, los):
    comparison, folder = compared
    site = comparison.links.query("los == @los and frequency_ghz == 24")
    drawn = pd.DataFrame(
        channel.statistics()
        for seed in range(150)
        for channel in raymap.stochastic_channels(
            folder / "fit-channel.json", None, 24e9, los=los, seed=seed, samples=1
        )
    )
    for column in [*SPREADS, "k_factor_db"] if los else SPREADS:
        theirs, ours = (
            np.log10(each[column]) if column in SPREADS else each[column] for each in (site, drawn)
        )
        error_of_median = 1.25 * ours.std() / np.sqrt(len(ours))
        assert ours.median() == pytest.approx(theirs.median(), abs=4 * error_of_median), column


def test_a_band_between_two_takes_values_between_theirs(compared, tmp_path):
    content = json.loads((compared[1] / "fit-channel.json").read_text())
    for band, mean in zip(content["bands"], (-8, -7), strict=True):
        band["parameters"]["nlos"]["log_delay_spread_s"] = {"mean": mean, "sigma": 0}
    (file := tmp_path / "own.json").write_text(json.dumps(content))
    (channel,) = raymap.stochastic_channels(file, None, 12e9, los=False, samples=1)
    assert channel.statistics()["delay_spread_ns"] == pytest.approx(10**1.5)
    with pytest.warns(RaymapWarning, match="6 to 24 GHz, not 60"):
        raymap.stochastic_channels(file, None, 60e9, los=False, samples=1)

    del content["bands"][1]
    del content["bands"][0]["parameters"]["nlos"]["log_delay_spread_s"]
    file.write_text(json.dumps(content))
    with pytest.warns(
        RaymapWarning, match="no nlos.log_delay_spread_s, so that of 3gpp-inh-office stands in"
    ):
        raymap.stochastic_channels(file, None, 6e9, los=False, samples=1)
    content["bands"][0]["parameters"]["los"]["clusters"] = 0
    file.write_text(json.dumps(content))
    with pytest.raises(InputError, match=r"own.json, at 6 GHz: los.clusters is 0"):
        raymap.stochastic_channels(file, None, 6e9)


def test_the_fit_recovers_the_table_that_links_were_drawn_from():
    model = StochasticModel(models.scenario("3gpp-inh-office"), "3gpp-inh-office")
    rows = []
    for tx in range(40):
        rx = np.random.default_rng(tx).uniform((2, 2, 1), (50, 50, 1), (60, 3))
        for drop in replace(model, seed=tx).drops(np.array([0, 0, 3.0]), rx, 28e9, np.ones(60, bool)):
            spreads = dict(zip(SPREADS, [1e9 * drop.spreads.delay_s, *drop.spreads.angles_deg], strict=True))
            place = {
                "tx": tx,
                "x": drop.rx[0],
                "y": drop.rx[1],
                "distance_m": np.linalg.norm(drop.rx - drop.tx),
            }
            rows.append(
                place | spreads | {"k_factor_db": drop.spreads.k_factor_db, "path_loss_db": drop.loss_db}
            )
    links = pd.DataFrame(rows).assign(los=True, frequency_ghz=28.0, xpr_db=9.0)
    fit = fit_path_loss(links["distance_m"], links["path_loss_db"], 28e9, "ci")
    found = fit_site_table(links, {"los": fit}, model, 200)[28e9]
    wanted = {"log_delay_spread_s.mean": -7.707, "log_delay_spread_s.sigma": 0.18, "correlations.SF_DS": -0.8}
    wanted |= {"correlations.DS_ASA": 0.8, "correlations.SF_K": 0.5, "correlations.K_ASD": 0}
    assert {name: found[f"los.{name}"] for name in wanted} == pytest.approx(wanted, abs=0.07)
    wanted = {"shadow_sigma_db": 3, "k_factor_db.mean": 7, "correlation_distances_m.SF": 10}
    assert {name: found[f"los.{name}"] for name in wanted} == pytest.approx(wanted, rel=0.25)


def test_links_through_antennas_give_no_table(tmp_path):
    options = QUICK | {"reflections": 0, "tx_antenna": "dipole"}
    raymap.compare(hall(), 28e9, "3gpp-inh-office", **options).save(tmp_path)
    assert not (tmp_path / "fit-channel.json").exists()
    with pytest.raises(InputError, match="without antennas"):
        raymap.compare(hall(), 28e9, "3gpp-inh-office", channels=10, **options)
