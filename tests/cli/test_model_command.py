import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import raymap


def test_json_of_one_model(run):
    heights = "--tx-height", 10, "--rx-height", 2
    outcome = run("model", "3gpp-inh-office-los", "--freq", "10GHz", "--distance", "6,15", *heights, "--json")
    record = json.loads(outcome.out)
    assert record["path_loss_db"] == pytest.approx(52.4 + 17.3 * np.log10([10, 17]))
    assert (record["sigma_db"], outcome.err) == (3, "")


def test_outside_the_range_it_warns_and_answers(run):
    outcome = run("model", "metis-inh-mall-los", "--freq", "28", "--distance", "0.1km", "--json")
    assert json.loads(outcome.out)["path_loss_db"] == pytest.approx([68.8 + 36.8])
    assert outcome.err.startswith("warning: metis-inh-mall-los is published for 61 to 65 GHz, not 28 GHz")


def test_every_listed_model_has_a_source_and_can_be_evaluated(run):
    listed, text = json.loads(run("model", "--json").out), run("model").out
    assert len(listed) == 65 + 20 + 8
    assert all(entry["source"] and entry["name"] in text for entry in listed)
    for kind, quantity in (
        ("path loss", "path_loss_db"),
        ("LOS probability", "p_los"),
        ("penetration", "penetration_loss_db"),
    ):
        names = [entry["name"] for entry in listed if entry["kind"] == kind]
        records = json.loads(run("model", *names, "--freq", "28GHz", "--json").out)
        assert list(records) == names
        assert all(np.isfinite(record[quantity]).all() for record in records.values())


@pytest.mark.parametrize(
    ("arguments", "rows"),
    [
        (("3gpp-uma", "nyu-rma-los", "--freq", "3.5,28", "--distance", "50,500"), 4 * 2 * 2),
        (("3gpp-umi-plos", "itu-inh-plos", "--distance", "0"), 2),
        (("3gpp-o2i-low", "--freq", "28"), 1),
    ],
)
def test_side_by_side(run, arguments, rows):
    assert run("model", *arguments, "--plot").code == 0
    assert len(pd.read_csv("raymap-out/models.csv")) == rows
    assert Path("raymap-out/models.png").read_bytes().startswith(b"\x89PNG")
    assert arguments[0] in Path("raymap-out/report.html").read_text(encoding="utf-8")


def test_the_plotted_curve_is_the_model():
    (line,) = raymap.evaluate_models("metis-inh-mall-los", 63e9, [2, 10]).plot().axes[0].lines
    assert line.get_ydata() == pytest.approx(68.8 + 18.4 * np.log10(line.get_xdata()))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("3gpp-uma-nloss", "--freq", 28), 'Did you mean "3gpp-uma-nlos"?'),
        (("3gpp-uma-nlos",), "needs a frequency"),
        (("3gpp-uma-nlos", "--freq", 28, "--distance", "ten"), 'distance "ten"'),
        (("3gpp-uma-nlos", "--freq", 28, "--distance", "-5"), "distance of -5"),
        (("3gpp-uma-nlos", "--freq", 28, "--street-width", 10), "street_width_m"),
        (("3gpp-uma-nlos", "3gpp-uma-plos", "--freq", 28), "of one kind"),
        (("--plot",), "nothing to plot"),
    ],
)
def test_bad_input(run, arguments, message):
    outcome = run("model", *arguments)
    assert (outcome.code, outcome.err.count("\n")) == (2, 1)
    assert message in outcome.err
