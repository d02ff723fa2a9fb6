import json
import os
import re
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest
from scenes import C, closed_box, flat, metal_box

import raymap
from raymap import Route

F = 28e9
TX, RX = [(2.3, 2.1, 2.2), (10, 2, 2.5)], [(4.1, 1.2, 1.2), (9.4, 6.3, 1.2), (1, 7, 1)]
WALK = Route([(1, 1, 1.2), (9, 1.4, 1.2)], 2.0)

_DEEPMIMO_SCRIPT = """
import sys, deepmimo, numpy
deepmimo.config("scenarios_folder", sys.argv[1])
loaded = deepmimo.load(sys.argv[2], max_paths=100000)
parameters = deepmimo.ChannelParameters()
parameters.bs_antenna.shape, parameters.ue_antenna.shape = numpy.array([4, 2]), numpy.array([2, 1])
parameters.num_paths, parameters.ofdm.bandwidth, parameters.ofdm.subcarriers = 100000, 1e6, 16
parameters.ofdm.selected_subcarriers = numpy.arange(8)
sets = [loaded[index] for index in range(len(loaded.datasets))]
h = [each.compute_channels(parameters) for each in sets]
sets[0].rx_vel = [0.0, 2.0, 0.0]
numpy.savez("rebuilt.npz", h=h, los=[each.los for each in sets], doppler_hz=sets[0].doppler)
open("summary.txt", "w", encoding="utf-8").write(deepmimo.summary(sys.argv[2], print_summary=False))
"""


def read_ns3(path, frequency_hz):
    """For each step, as ns-3 sums it: the field at the carrier, the delays and the angles."""
    lines, steps = iter(path.read_text().splitlines()), []
    for count in lines:
        rows = [np.array(next(lines).split(","), float) for _ in range(7)] if int(count) else np.zeros((7, 0))
        delay_s, gain_db, phase_rad, *angles = rows
        assert len(delay_s) == int(count)
        steps.append(
            (
                np.sum(10 ** (gain_db / 20) * np.exp(1j * (phase_rad - 2 * np.pi * frequency_hz * delay_s))),
                delay_s,
                np.array(angles),
            )
        )
    return steps


def test_ns3_traces_hold_each_step_in_both_directions(tmp_path):
    found = raymap.channels(flat(), TX[0], F, rx=[RX[1], WALK], interval_s=1, reflections=1)
    found.save(tmp_path, export="ns3")
    there, back = (
        read_ns3(tmp_path / f"ns3/Output/Ns3/QdFiles/{name}.txt", F) for name in ("Tx0Rx2", "Tx2Rx0")
    )
    walking = [channel for channel in found if channel.rx == 1]
    assert len(there) == 5
    for channel, (field, delays_s, angles), reverse in zip(walking, there, back, strict=True):
        assert field == pytest.approx(channel.coefficients()[0].sum(), rel=1e-5)
        assert (np.diff(delays_s) >= 0).all()
        expected = channel.paths[["aod_zenith_deg", "aod_azimuth_deg", "aoa_zenith_deg", "aoa_azimuth_deg"]].T
        np.testing.assert_allclose((angles - expected.to_numpy() + 180) % 360, 180, atol=1e-3)
        np.testing.assert_array_equal(reverse[2], angles[[2, 3, 0, 1]])
    nodes = np.loadtxt(tmp_path / "ns3/Output/Ns3/NodesPosition/NodesPosition.csv", delimiter=",")
    np.testing.assert_allclose(nodes, [TX[0], RX[1], (1, 1, 1.2)])
    settings = dict(
        line.split("\t") for line in (tmp_path / "ns3/Input/paraCfgCurrent.txt").read_text().splitlines()
    )
    assert [
        float(settings[key]) for key in ("numberOfTimeDivisions", "totalTimeDuration", "carrierFrequency")
    ] == [5, 5, F]


@pytest.mark.parametrize(
    "ends", [{"tx": TX, "rx": RX}, {"tx": TX[0], "rx": WALK, "interval_s": 2}], ids=["still", "moving"]
)
def test_deepmimo_rebuilds_the_channel(tmp_path, ends):
    python = os.environ.get("RAYMAP_DEEPMIMO_PYTHON") or (find_spec("deepmimo") and sys.executable)
    if not python:
        pytest.skip("deepmimo is not installed, and RAYMAP_DEEPMIMO_PYTHON is not set")
    found = raymap.channels(
        flat(), frequency_hz=F, tx_antenna="array=2x4", rx_antenna="array=2", wavefront="plane", **ends
    )
    links = found.save(tmp_path, export="deepmimo")
    (scenario,) = (tmp_path / "deepmimo").iterdir()
    command = [python, "-c", _DEEPMIMO_SCRIPT, scenario.parent, scenario.name]
    subprocess.run(command, cwd=tmp_path, check=True, stdin=subprocess.DEVNULL)
    rebuilt = np.load(tmp_path / "rebuilt.npz")
    for channel, theirs in zip(found, rebuilt["h"].reshape(-1, 2, 8, 8), strict=True):
        # DeepMIMO divides by the root of the subcarriers, and counts phase from the first element, not the middle.
        first = [raymap.antenna(array=shape).positions_m(F)[0] for shape in ("2x4", 2)]
        paths, (a, tau) = channel.paths, channel.coefficients()
        shift_m = paths["length_m"].to_numpy() - C * tau[0, 0]
        assert np.abs(shift_m).max() <= np.linalg.norm(first, axis=1).sum() + 1e-9
        ours = (a * np.exp(-2j * np.pi * shift_m * F / C)) @ np.exp(
            -2j * np.pi * np.outer(paths["delay_ns"], np.arange(8) / 16e3)
        )
        np.testing.assert_allclose(4 * theirs, ours, atol=1e-4 * np.abs(ours).max())
    assert rebuilt["los"].ravel().tolist() == links["los"].tolist()
    assert "Frequency: 28.0 GHz" in (tmp_path / "summary.txt").read_text(encoding="utf-8")
    paths = next(iter(found)).paths
    azimuth, zenith = np.radians(paths[["aoa_azimuth_deg", "aoa_zenith_deg"]].to_numpy().T)
    doppler_hz = 2.0 * np.sin(azimuth) * np.sin(zenith) * F / C
    np.testing.assert_allclose(
        np.sort(rebuilt["doppler_hz"][0, : len(paths)]), np.sort(doppler_hz), atol=0.05
    )


def test_ns3_gets_the_255_strongest_paths_and_a_note(tmp_path):
    found = raymap.channels(metal_box(), (1, 1.3, 2), F, rx=(4.2, 2.7, 1), reflections=6, diffraction=False)
    with pytest.warns(raymap.RaymapWarning, match="255 strongest paths"):
        found.save(tmp_path, export="ns3")
    ((_, delays_s, _),) = read_ns3(tmp_path / "ns3/Output/Ns3/QdFiles/Tx0Rx1.txt", F)
    paths = next(iter(found)).paths
    assert len(paths) > 255
    np.testing.assert_allclose(1e9 * delays_s, np.sort(paths.nlargest(255, "gain_db")["delay_ns"]))


def test_ns3_tells_the_links_of_a_scenario_apart_by_their_higher_node(tmp_path):
    """qd-channel keeps the low half of min << 32 | max as its key, and of one key the first file."""
    found = raymap.channels(flat(), TX, F, rx=RX, reflections=1, diffraction=False)
    found.save(tmp_path, export="ns3")
    for channel in found:
        scenario = tmp_path / f"ns3/tx{channel.tx}/Output/Ns3"
        traces = {}
        for file in sorted((scenario / "QdFiles").iterdir()):
            traces.setdefault(max(map(int, re.findall(r"\d+", file.name))), file)
        field = read_ns3(traces[channel.rx + 1], F)[0][0]
        assert field == pytest.approx(channel.coefficients()[0].sum(), rel=1e-5)
        nodes = np.loadtxt(scenario / "NodesPosition/NodesPosition.csv", delimiter=",")
        np.testing.assert_allclose(nodes, [TX[channel.tx], *RX])


def test_deepmimo_arrays_are_padded_and_strongest_first(tmp_path):
    site = closed_box(material="metal")
    raymap.channels(site, (1, 1, 2), F, rx=[(9, 9, 1), (4, 2, 1)], reflections=1, diffraction=False).save(
        tmp_path, export=["ns3", "deepmimo"]
    )
    (scenario,) = (tmp_path / "deepmimo").iterdir()
    power, inter, points = (
        np.load(scenario / f"{name}_t001_tx000_r000.npz")[name] for name in ("power", "inter", "inter_pos")
    )
    assert np.isnan(power[0]).all()
    assert (np.diff(power[1]) <= 0).all()
    assert inter[1].tolist() == [0, 1, 1, 1, 1, 1, 1]
    assert np.isclose(points[1, :, 0], (3, 5 / 3, 0), atol=1e-4).all(axis=1).sum() == 1  # The floor's.
    assert json.loads((scenario / "params.json").read_text())["rt_params"]["frequency"] == F
    assert (tmp_path / "ns3/Output/Ns3/QdFiles/Tx0Rx1.txt").read_text() == "0\n"


def test_sionna_arrays_keep_a_path_in_its_slot():
    found = raymap.channels(
        flat(),
        TX,
        F,
        rx=WALK,
        tx_antenna="array=3",
        rx_antenna="polarisation=VH",
        interval_s=2,
        reflections=1,
    )
    a, tau = found.sionna()
    assert a.shape == (1, 1, 2, 2, 3, tau.shape[-1], 3)
    assert tau.shape[:3] == (1, 1, 2)
    for channel in found:
        own = a[0, 0, :, channel.tx, :, :, int(channel.time_s / 2)]
        np.testing.assert_allclose(own.sum(axis=-1), channel.coefficients()[0].sum(axis=-1), rtol=1e-4)
        straight = channel.coefficients()[0][..., channel.paths["path_id"] == 0]
        np.testing.assert_allclose(own[..., :1], straight, rtol=1e-5, atol=1e-12)
    assert tau[0, 0, 0, 0] == pytest.approx(np.linalg.norm(np.subtract(TX[0], (1, 1, 1.2))) / C)


def test_the_channel_command(run, tmp_path):
    outcome = run(
        *(
            "channel",
            "office",
            "--freq",
            "3.5,28",
            "--rx-route",
            "20,12,1.5:24,12,1.5",
            "--speed",
            2,
            "--interval",
            1,
        ),
        *(
            "--tx-antenna",
            "38.901,array=2x2",
            "--person",
            "21,11,0:21,13,0",
            "--reflections",
            1,
            "--max-paths",
            10,
        ),
        *(
            "--bandwidth",
            "2GHz",
            "--subcarriers",
            8,
            "--paths",
            "--responses",
            "--export",
            "sionna",
            "--export",
            "ns3",
        ),
    )
    assert outcome.code == 0, outcome.err
    out = tmp_path / "raymap-out"
    links, paths = pd.read_csv(out / "links.csv"), pd.read_csv(out / "paths.csv")
    assert links[["time_s", "x", "frequency_ghz"]].to_numpy().tolist() == [
        [t, 20 + 2 * t, f] for t in range(3) for f in (3.5, 28)
    ]
    assert len(paths) == 60
    responses, cir = np.load(out / "responses.npz"), np.load(out / "sionna/cir_28ghz.npz")
    assert responses["response"].shape == (6, 1, 4, 8)
    assert responses["offsets_hz"][[0, 4]].tolist() == [-1e9, 0]
    np.testing.assert_allclose(
        responses["response"][1::2, 0, :, 4].T, cir["a"][0, 0, 0, 0].sum(axis=1), rtol=1e-4
    )
    assert (out / "ns3/3p5ghz/Input/paraCfgCurrent.txt").exists()
    assert "Over time" in (out / "report.html").read_text()


def test_predict_maps_the_best_beam(run, tmp_path):
    options = "--grid", 6, "--reflections", 1, "--tx-antenna", "38.901,array=cylinder:16", "--clusters"
    assert run("predict", "office", "--freq", 28, *options, "--rays", "5,5,1.5").code == 0
    links = pd.read_csv(tmp_path / "raymap-out/links.csv").query("los == 1")
    bearing_deg = np.degrees(np.arctan2(links["y"] - 12, links["x"] - 22))
    assert ((links["tx_beam_azimuth_deg"] - bearing_deg + 180) % 360 - 180).abs().max() < 10
    assert (links["n_clusters"] >= 1).all()
    assert (tmp_path / "raymap-out/beams.png").exists()


def test_predict_exports_its_own_links(run, tmp_path):
    arguments = (
        "predict",
        "office",
        "--freq",
        28,
        "--reflections",
        1,
        "--rx",
        "5,5,1.5",
        "--export",
        "ns3",
        "--export",
        "deepmimo",
    )
    assert run(*arguments, "--rx", "30,12,1.5").code == 0
    out = tmp_path / "raymap-out"
    fields = [read_ns3(out / f"ns3/Output/Ns3/QdFiles/Tx0Rx{node}.txt", F)[0][0] for node in (1, 2)]
    np.testing.assert_allclose(
        -20 * np.log10(np.abs(fields)), pd.read_csv(out / "links.csv")["coherent_loss_db"], atol=1e-4
    )
    assert (out / "deepmimo/office_28ghz/params.json").exists()
    assert "Rx2.txt is from an earlier run" in (err := run(*arguments).err) or "Tx2Rx0.txt is from" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "there is no receiver"),
        (("--rx", "5,5,1", "--export", "ns2"), 'Did you mean "ns3"'),
        (("--rx", "5,5,1", "--interval", 1), "nothing moves"),
        (("--rx", "5,5,1", "--bandwidth", "wide"), "400MHz"),
        (("--rx", "5,5,1", "--max-paths", 0), "1 or more"),
        (("--rx-route", "5,5,1:6,6"), "must be X,Y,Z"),
    ],
)
def test_bad_commands_write_nothing(run, tmp_path, arguments, message):
    outcome = run("channel", "office", "--freq", 28, *arguments)
    assert (outcome.code, message in outcome.err) == (2, True)
    assert not (tmp_path / "raymap-out").exists()
