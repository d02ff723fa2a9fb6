import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scenes import amplitudes

import raymap
from raymap.report.page import Page
from raymap.units import parse_frequencies

ROOM = "x1,y1,x2,y2,material\n-4,-3,4,-3,brick\n4,-3,4,3,brick\n4,3,-4,3,brick\n-4,3,-4,-3,brick\n0,-3,0,1,wood\n"
LINK_COLUMNS = (
    "tx rx x y z frequency_ghz distance_m los "
    "path_loss_db coherent_loss_db rx_power_dbm n_paths delay_spread_ns"
)
PATH_COLUMNS = (
    "tx rx frequency_ghz interactions length_m delay_ns gain_db phase_deg "
    "aod_azimuth_deg aod_zenith_deg aoa_azimuth_deg aoa_zenith_deg"
)


@pytest.fixture(autouse=True)
def room(run):
    Path("room.csv").write_text(ROOM)


def contents(folder):
    return {file.name: file.read_bytes() for file in Path(folder).iterdir()}


def test_coverage(run):
    outcome = run("predict", "room.csv", "--freq", "28GHz", "--grid", 0.5, "--out", "out")
    assert outcome.code == 0 and "free central spot" in outcome.out
    assert set(contents("out")) == {"links.csv", "coverage.png", "report.html", "run.json"}
    table = pd.read_csv("out/links.csv")
    assert list(table)[:13] == LINK_COLUMNS.split() and len(table) == 16 * 12
    assert not re.search(r"(src|href)=\"(?!data:)|<script", Path("out/report.html").read_text())


def test_links_and_paths_equal_the_python_call(run):
    Path("rx.csv").write_text("x,y,z\n2,-1,1.5\n-3,2,1\n")
    assert (
        run(
            "predict",
            "room.csv",
            "--freq",
            "2400 MHz,28",
            "--tx",
            "-2,-1,2",
            "--tx",
            "3,2,2",
            "--rx",
            "rx.csv",
            "--paths",
            "--penetration",
            "slab",
            "--reflections",
            2,
        ).code
        == 0
    )
    links, paths = pd.read_csv("raymap-out/links.csv"), pd.read_csv("raymap-out/paths.csv")
    expected = raymap.predict(
        "room.csv", [(-2, -1, 2), (3, 2, 2)], [2.4e9, 28e9], rx="rx.csv", penetration="slab", reflections=2
    )
    pd.testing.assert_frame_equal(links, expected.links, check_dtype=False, atol=1e-3)
    assert list(paths)[:12] == PATH_COLUMNS.split()
    by_link = pd.Series(amplitudes(paths)).groupby([paths.tx, paths.rx, paths.frequency_ghz])
    assert by_link.size().tolist() == links.n_paths.tolist()
    np.testing.assert_allclose(-20 * np.log10(np.abs(by_link.sum())), links.coherent_loss_db, atol=0.01)


def test_names_stay_text(run):
    Path("tx.csv").write_text('name,x,y,z\n"=1+1",-2,0,2\n<b>$x^$</b>,2,0,2\n')
    assert (
        run("predict", "room.csv", "--freq", 28, "--tx", "tx.csv", "--grid", 0.5, "--rays", "1,2,1").code == 0
    )
    assert "\n=1+1" not in Path("raymap-out/links.csv").read_text()
    assert "&lt;b&gt;$x^$" in Path("raymap-out/report.html").read_text()


def test_no_path_anywhere_still_gives_a_report(run):
    outcome = run("predict", "room.csv", "--freq", 28, "--max-loss", 1, "--grid", 0.5, "--rays", "1,2,1")
    assert outcome.code == 0 and "0% have a path" in outcome.out
    assert pd.read_csv("raymap-out/links.csv").path_loss_db.isna().all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("gone.csv --freq 28", "gone.csv: no such file"),
        ("ofice --freq 28", 'Did you mean "office"'),
        ("room.csv --freq 400GHz", "0.1 to 330 GHz"),
        ("room.csv --freq 2400", "Did you mean 2400MHz"),
        ("room.csv --freq fast", "cannot read the frequency"),
        ("room.csv --freq 28 --tx 1,nan,2", "Y is 'nan'"),
        ("room.csv --freq 28 --tx 1,2", "must be X,Y,Z"),
        ("room.csv --freq 28 --tx 9e4,0,2", "off the map"),
        ("room.csv --freq 28 --rx gone.csv", "gone.csv"),
        ("room.csv --freq 28 --floor cheese", 'unknown material "cheese"'),
        ("room.csv --freq 28 --out room.csv/out", "a file is in the way"),
    ],
)
def test_bad_input_gets_one_message(run, arguments, message):
    outcome = run("predict", *arguments.split())
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert message in outcome.err
    assert not Path("raymap-out").exists()


@pytest.mark.parametrize("mishap", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_a_failed_run_leaves_earlier_results_whole(run, monkeypatch, mishap):
    run("predict", "room.csv", "--freq", 28, "--grid", 2)
    before = contents("raymap-out")

    def fail(*_):
        raise mishap

    monkeypatch.setattr(Page, "html", fail)
    assert run("predict", "room.csv", "--freq", 3.5, "--grid", 1).code in (2, 130)
    assert contents("raymap-out") == before


def test_files_left_from_an_earlier_run_are_pointed_out(run):
    run("predict", "room.csv", "--freq", 28, "--grid", 2)
    assert (
        "coverage.png is from an earlier run" in run("predict", "room.csv", "--freq", 28, "--rx", "1,1,1").err
    )


def test_info(run):
    facts = json.loads(run("info", "room.csv", "--json").out)
    assert [facts[key] for key in ("extent_m", "walls", "buildings", "storeys")] == [[8, 6, 3], 5, 0, 1]
    assert any("concrete floor" in warning for warning in facts["warnings"])
    assert "8.0 x 6.0 x 3.0 m" in run("info", "room.csv").out


def test_materials(run):
    assert re.search(r"\nconcrete +23 cm +117.0 dB", run("materials", "--freq", "28GHz").out)


def test_frequencies_as_people_type_them():
    assert parse_frequencies("28GHz, 2400 MHz,3.5e9,60,.9 ghz") == [28e9, 2.4e9, 3.5e9, 60e9, 0.9e9]


def test_help_imports_nothing_heavy():
    probe = "import sys, raymap.cli; print({'numpy', 'pandas', 'numba', 'matplotlib'} & set(sys.modules))"
    assert (
        subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True, check=True).stdout
        == "set()\n"
    )
