"""One recording, saved in every way, reads alike."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat
from sounders import HORN, F

import raymap
from raymap import InputError
from raymap.formats.radio.sounder_file import read_recording

RESPONSE = np.random.default_rng(0).normal(size=(4, 3, 16, 2)) @ [1, 1j]
AXES = {"azimuth_deg": [0.0, 90, 180, 270], "elevation_deg": [-10.0, 0, 10], "delay_ns": 2.5 * np.arange(16)}
CLEAN = {"response": RESPONSE, **AXES}


def long_table():
    index = pd.MultiIndex.from_product(AXES.values(), names=AXES)
    return pd.DataFrame({"real": RESPONSE.real.ravel(), "imag": RESPONSE.imag.ravel()}, index).reset_index()


def as_npz(file):
    with file.open("wb") as opened:
        np.savez(opened, **CLEAN)


def as_list_of_pointings(file):
    pointings = long_table().drop_duplicates(["azimuth_deg", "elevation_deg"])
    angles = {"az": pointings["azimuth_deg"], "zenith_deg": 90 - pointings["elevation_deg"]}
    with file.open("wb") as opened:
        np.savez(opened, CIR=RESPONSE.reshape(12, 16).T, sample_rate_hz=400e6, **angles)


def as_spectra(file):
    tones_hz = (np.arange(16) - 8) * 25e6
    spectra = RESPONSE @ np.exp(-2e-9j * np.pi * np.outer(AXES["delay_ns"], tones_hz))
    with file.open("wb") as opened:
        np.savez(
            opened, H=spectra, frequencies_hz=F + tones_hz, az=AXES["azimuth_deg"], el=AXES["elevation_deg"]
        )


def as_matlab_struct(file):
    fields = {
        "h": RESPONSE.transpose(2, 1, 0),
        "Azimuth": AXES["azimuth_deg"],
        "Elevation": AXES["elevation_deg"],
    }
    savemat(file, {"scan": fields | {"tau_s": 1e-9 * AXES["delay_ns"], "note": "by the window"}})


def as_matlab_73(file):
    h5py = pytest.importorskip("h5py")
    with h5py.File(file, "w", userblock_size=512) as opened:
        opened["response"] = np.rec.fromarrays([RESPONSE.real.T, RESPONSE.imag.T], names=["real", "imag"])
        for name, values in AXES.items():
            opened[name] = np.reshape(values, (-1, 1))
    with file.open("r+b") as opened:
        opened.write(b"MATLAB 7.3 MAT-file")


def as_shuffled_csv(file):
    long_table().sample(frac=1, random_state=0).to_csv(file, index=False)


def as_polar_csv(file):
    table = long_table()
    columns = {
        "Az (deg)": table["azimuth_deg"],
        "El (deg)": table["elevation_deg"],
        "Delay (s)": 1e-9 * table["delay_ns"],
    }
    columns |= {
        "Magnitude (dB)": 20 * np.log10(np.abs(RESPONSE.ravel())),
        "Phase (rad)": np.angle(RESPONSE.ravel()),
    }
    pd.DataFrame(columns).to_csv(file, index=False, sep=";", decimal=",")


@pytest.mark.parametrize(
    "write",
    [as_npz, as_list_of_pointings, as_spectra, as_matlab_struct, as_matlab_73, as_shuffled_csv, as_polar_csv],
)
def test_it_reads_alike(tmp_path, write):
    write(tmp_path / "scan.dat")
    found = read_recording(tmp_path / "scan.dat", 1)
    np.testing.assert_allclose(found.responses, RESPONSE.reshape(1, 12, 1, 16), atol=1e-9)
    assert found.azimuths_deg.tolist() == np.repeat(AXES["azimuth_deg"], 3).tolist()
    assert found.elevations_deg.tolist() == AXES["elevation_deg"] * 4
    assert (found.first_delay_ns, found.step_ns) == pytest.approx((0, 2.5))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"response": None}, "no array called response, cir or h. It holds azimuth_deg"),
        ({"response": np.abs(RESPONSE)}, "have no phase"),
        ({"response": RESPONSE * np.nan}, "finite numbers"),
        ({"response": RESPONSE[:2]}, r"shape \(2, 3, 16\), which does not fit 4 azimuths"),
        ({"azimuth_deg": None, "elevation_deg": None, "response": RESPONSE[:, 0]}, "no azimuth_deg"),
        ({"delay_ns": None}, "no delay_ns"),
        ({"delay_ns": np.arange(16) ** 2}, "even steps"),
        ({"delay_ns": 2.5e-9 * np.arange(16)}, "Check the unit"),
        ({"elevation_deg": [80, 90, 100]}, "call them zenith_deg"),
        ({"bandwidth_hz": 2e9}, "cannot hold a band of 2000 MHz"),
        ({"frequency_hz": None}, "does not say its carrier"),
        ({"frequency_hz": 28}, "give 28e9"),
        ({"pulse": np.zeros(16)}, "not all 0"),
    ],
)
def test_bad_arrays(changes, message):
    arrays = {
        name: value for name, value in (CLEAN | {"frequency_hz": F} | changes).items() if value is not None
    }
    with pytest.raises(InputError, match=message):
        raymap.sage(arrays, HORN)


def cut_short(file):
    as_npz(file)
    file.write_bytes(file.read_bytes()[:900])


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda file: long_table().drop(7).to_csv(file, index=False), "191 rows for 16 values of delay_ns"),
        (
            lambda file: long_table().drop(columns="elevation_deg").to_csv(file, index=False),
            "row 18: an earlier row",
        ),
        (lambda file: np.savez(file, response=np.array([{}])), "more than arrays of numbers"),
        (cut_short, "damaged"),
    ],
)
def test_bad_files(run, tmp_path, write, message):
    write(tmp_path / "scan.npz")
    outcome = run("sage", "scan.npz", "--antenna", HORN, "--freq", 28)
    assert (outcome.code, "scan.npz" in outcome.err, message in outcome.err) == (2, True, True), outcome.err
    assert not (tmp_path / "raymap-out").exists()
