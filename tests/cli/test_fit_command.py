import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import raymap

DISTANCES_M = np.geomspace(1, 100, 24)
FREE_SPACE_DB = 20 * np.log10(4 * np.pi * 28e9 / 299_792_458)
LOSSES_DB = FREE_SPACE_DB + 30 * np.log10(DISTANCES_M)


@pytest.fixture
def fit(run):
    """Fits a table given by its columns. Gives the outcome, and fits.json if there is one."""

    def fit(columns, *options):
        pd.DataFrame(columns).to_csv("links.csv", index=False)
        outcome = run("fit", "links.csv", *options)
        return outcome, json.loads(Path("raymap-out/fits.json").read_text()) if outcome.code == 0 else None

    return fit


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("PL_SSE_C1.csv", {"ci": {"n": "4.440", "sigma_db": "7.19"}}),
        (
            "PL_Comms_C1.csv",
            {
                "ci": {"n": "4.542", "sigma_db": "7.57"},
                "fi": {"slope": "4.085", "intercept_db": "48.68", "sigma_db": "7.45"},
            },
        ),
    ],
)
def test_real_tables_as_they_were_saved(run, data, name, expected):
    outcome = run("fit", data / "measurements" / "indoor_3500mhz" / name, "--freq", "3.5GHz", "--out", "here")
    assert (outcome.code, outcome.err) == (0, "")
    fits = json.loads(Path("here/fits.json").read_text())["all"]
    for form, parameters in expected.items():
        for parameter, printed in parameters.items():
            assert f"{fits[form][parameter]:.{len(printed.split('.')[1])}f}" == printed
    assert fits["abg"]["gamma"] is None


def test_the_impossible_row_of_a_real_table_is_named_and_left_out(run, data):
    outcome = run("fit", data / "measurements" / "indoor_3500mhz" / "PL_Comms_C2.csv", "--freq", "3.5GHz")
    message = "row 386: a path loss of -60 dB is impossible. The row was left out."
    assert message in outcome.err
    assert message in Path("raymap-out/report.html").read_text(encoding="utf-8")
    assert json.loads(Path("raymap-out/fits.json").read_text())["all"]["ci"]["links"] == 670


def test_groups_bands_and_censored_links(fit):
    random = np.random.default_rng(0)
    distance_m, band_ghz = 10 ** random.uniform(0, 2, 2000), random.choice([3.5, 28], 2000)
    los = random.random(2000) < np.exp(-distance_m / 20)
    exponent = np.where(los, 2, 3.5)
    loss_db = (
        32.45 + 20 * np.log10(band_ghz) + 10 * exponent * np.log10(distance_m) + random.normal(0, 4, 2000)
    )
    columns = {"Distance": distance_m, "Freq (MHz)": band_ghz * 1e3, "LOS": np.where(los, "LoS", "NLoS")}
    outcome, fits = fit(columns | {"PL": np.where(loss_db < 110, loss_db, np.nan)}, "--max-loss", 110)
    assert list(fits) == ["all", "los", "nlos"]
    assert (fits["los"]["ci"]["n"], fits["nlos"]["ci"]["n"]) == pytest.approx((2, 3.5), abs=0.05)
    assert fits["nlos"]["abg"]["gamma"] == pytest.approx(2, abs=0.15)
    assert fits["all"]["ci"]["censored_links"] == np.count_nonzero(loss_db >= 110)
    assert "censored" in outcome.out
    los_fits = json.loads(Path("raymap-out/los_fits.json").read_text())
    d1_m, decay_m = np.mgrid[0:1:0.05, 14:26:0.1]
    p = np.exp(-(distance_m - d1_m[..., None]) / decay_m[..., None])
    likeliest_m = decay_m.flat[np.log(np.where(los, p, 1 - p)).sum(axis=-1).argmax()]
    assert los_fits["likelihood"]["exponential"]["decay_m"] == pytest.approx(likeliest_m, abs=0.1)
    assert set(pd.read_csv("raymap-out/residuals.csv").group) == set(fits)


SAME_LINKS = {
    "feet": ({"Range (ft)": DISTANCES_M / 0.3048, "Loss": LOSSES_DB}, {}),
    "gain": ({"d": DISTANCES_M, "Path gain (dB)": -LOSSES_DB}, {}),
    "power": ({"d": DISTANCES_M, "RSSI (dBm)": 23 - LOSSES_DB}, {"tx_power_dbm": 23}),
    "2D": ({"d2d": np.sqrt(DISTANCES_M**2 - 0.25), "h_bs": 2, "h_ut": 1.5, "pl": LOSSES_DB}, {}),
    "points": (
        {"tx_x": 5, "tx_y": 1, "tx_z": 0, "rx_x": 5 + 0.6 * DISTANCES_M, "rx_y": 1, "rx_z": 0.8 * DISTANCES_M}
        | {"path_loss_db": LOSSES_DB},
        {},
    ),
    **{
        f"frequency {value}": (
            {"d": DISTANCES_M, "pl": LOSSES_DB, "frequency": value},
            {"frequency_hz": None},
        )
        for value in (28, 28_000, 28e9, "28 GHz", "28000MHz")
    },
}


@pytest.mark.filterwarnings("ignore::raymap.RaymapWarning")
@pytest.mark.parametrize(("columns", "options"), SAME_LINKS.values(), ids=SAME_LINKS)
def test_other_ways_to_state_the_same_links(columns, options):
    result = raymap.fit(pd.DataFrame(columns), **{"frequency_hz": 28e9} | options)
    assert result.fits["all"]["ci"]["n"] == pytest.approx(3)


@pytest.mark.filterwarnings("ignore:.*a dual slope needs")
@pytest.mark.parametrize(
    ("header", "seen", "blocked"),
    [("los", 1.0, 0.0), ("Is LOS", True, False), ("NLOS", "no", "yes"), ("Environment", "LOS", "N-LOS")],
)
def test_ways_to_state_a_line_of_sight(header, seen, blocked):
    table = pd.DataFrame({"d": DISTANCES_M, "pl": LOSSES_DB, header: [seen, blocked, blocked] * 8})
    assert raymap.fit(table, 28e9).links.los.tolist() == [1, 0, 0] * 8


def test_each_doubtful_row_is_accounted_for():
    table = pd.DataFrame({"d": DISTANCES_M, "pl": LOSSES_DB}, dtype=object)
    table.loc[0, "d"], table.loc[1, "d"] = 0, None
    table.loc[2:6, "pl"] = [999, "N/A", None, -70, 8.5]
    with pytest.warns(raymap.RaymapWarning) as caught:
        result = raymap.fit(table, 28e9)
    assert result.links.row.tolist() == list(range(8, 26))
    said = "\n".join(str(warning.message) for warning in caught)
    for part in ("row 2: a distance of 0", "row 3: the distance is missing", "row 4: a path loss of 999"):
        assert part in said
    for part in ("row 5: the path loss is missing", "row(s) 6", "--max-loss", "row 7", "row 8 (8.5 dB): far"):
        assert part in said


def test_a_tiny_table_gets_the_forms_that_it_can_carry(fit):
    outcome, fits = fit({"d": [1, 10], "pl": FREE_SPACE_DB + np.array([1, 25])}, "--freq", 28)
    assert fits["all"]["ci"]["n"] == pytest.approx(2.5)
    assert "no fit of fi" in outcome.err


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"d": DISTANCES_M, "pl": LOSSES_DB}, (), "links.csv: no frequency. Give --freq"),
        ({"d": DISTANCES_M, "pl": LOSSES_DB}, ("--freq", "3,5GHz"), "takes one frequency"),
        ({"d": DISTANCES_M, "pl": LOSSES_DB}, ("--freq", 28, "--max-loss", 40), "no loss is below"),
        ({"d": DISTANCES_M, "pl": LOSSES_DB}, ("--freq", 28, "--max-loss", -90), "--max-loss is -90"),
        ({"d": DISTANCES_M, "pl": -LOSSES_DB}, ("--freq", 28), "negative loss"),
        ({"d": DISTANCES_M, "rssi": -LOSSES_DB}, ("--freq", 28), "Give --tx-power"),
        ({"d": DISTANCES_M, "level": LOSSES_DB}, ("--freq", 28), "no column for path_loss_db"),
        ({"d": DISTANCES_M, "pl": LOSSES_DB, "los": "maybe"}, ("--freq", 28), 'row 2, column "los": "maybe"'),
        ({"d": DISTANCES_M, "pl": LOSSES_DB, "f (GHz)": 3500}, (), "3500 GHz is outside"),
        ({"d": [5], "pl": [80]}, ("--freq", 28), "Add links"),
    ],
)
def test_bad_input_gets_one_message_and_no_files(fit, columns, options, message):
    outcome, _ = fit(columns, *options)
    assert (outcome.code, outcome.err.count("\n")) == (2, 1)
    assert message in outcome.err
    assert not Path("raymap-out").exists()
