import numpy as np
import pytest

import raymap
from raymap import antenna

F = 3.5e9


def sector_db(azimuth_deg, elevation_deg):
    """The loss of a sector that leans 20 degrees to the left and 6 down."""
    return np.minimum(12 * ((azimuth_deg - 20) / 65) ** 2 + 12 * ((elevation_deg + 6) / 10) ** 2, 30)


def msi(gain="GAIN 15 dBi"):
    angles = np.arange(360)
    signed = (angles + 180) % 360 - 180
    across = [f"{a}\t{loss:.3f}" for a, loss in zip(angles, sector_db(-signed, -6), strict=True)]
    upright = [f"{a}\t{loss:.3f}" for a, loss in zip(angles, sector_db(20, -signed), strict=True)]
    return "\n".join(
        [
            "NAME Sector",
            "FREQUENCY 3500",
            gain,
            "TILT ELECTRICAL",
            "HORIZONTAL 360",
            *across,
            "VERTICAL 360",
            *upright,
            "",
        ]
    )


def table(header="azimuth_deg,elevation_deg,gain_dbi", upright=lambda elevation: elevation):
    pairs = [(a, e) for a in range(-180, 181, 10) for e in range(-90, 91, 6)]
    return "\n".join([header, *(f"{a},{upright(e)},{15 - sector_db(a, e):.4f}" for a, e in pairs), ""])


def read(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    return antenna(tmp_path / name)


def test_msi_runs_clockwise_and_downwards(tmp_path):
    azimuth_deg, elevation_deg = np.meshgrid(np.arange(-180, 180, 5), np.arange(-90, 91, 2))
    gain_dbi = read(tmp_path, "a.msi", msi()).gain_dbi(azimuth_deg, 90 - elevation_deg, F)
    expected, in_front = 15 - sector_db(azimuth_deg, elevation_deg), np.abs(azimuth_deg) <= 90
    np.testing.assert_allclose(gain_dbi[in_front], expected[in_front], atol=0.01)
    np.testing.assert_allclose(gain_dbi, expected, atol=1)


@pytest.mark.parametrize(
    ("line", "gain_dbi"), [("GAIN 12.85", 15), ("Gain 12,85 dBd", 15), ("GAIN\t15dBi", 15)]
)
def test_msi_gain_is_in_dbd_unless_stated(tmp_path, line, gain_dbi):
    assert read(tmp_path, "a.pln", msi(line)).gain_dbi(20, 96, F) == pytest.approx(gain_dbi, abs=0.01)


@pytest.mark.parametrize("text", [table(), table("Phi [deg],Theta [deg],Gain (dB)", lambda e: 90 - e)])
def test_tables_of_gain(tmp_path, text):
    device = read(tmp_path, "a.csv", text)
    np.testing.assert_allclose(
        device.gain_dbi([20, -40], [96, 90], F),
        15 - sector_db(np.array([20, -40]), np.array([-6, 0])),
        atol=1e-3,
    )
    assert device.gain_dbi(25, 96, F) == pytest.approx(15 - sector_db(30, -6) / 2, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.msi", msi(""), "a.msi: there is no gain"),
        ("a.msi", msi("GAIN high"), "a.msi, line 3"),
        ("a.msi", msi().split("VERTICAL")[0], "no VERTICAL cut"),
        ("a.msi", msi().replace("\n7\t", "\nseven\t", 1), "line 13"),
        ("a.msi", msi()[:-30].rsplit("\n", 1)[0], "360 rows are promised"),
        ("a.csv", table().replace("\n10,0,", "\n#", 1), "no gain at azimuth 10, elevation 0"),
        ("a.csv", table(upright=lambda e: 90 - e), "row 2.*out of range"),
        ("a.csv", table() + "20,-6,3\n", "another gain"),
        ("a.csv", "azimuth,elevation,gain\n0,0,1\n3.1,0,1\n0,1,1\n3.1,1,1\n", "round the sphere"),
    ],
    ids=range(9),
)
def test_bad_files(tmp_path, name, text, message):
    with pytest.raises(raymap.InputError, match=message):
        read(tmp_path, name, text)
