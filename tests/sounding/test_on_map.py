"""Measured paths beside traced ones, in a room whose paths follow from its images."""

import json

import numpy as np
import pandas as pd
import pytest
from scenes import friis_db
from sounders import COLUMNS, HORN, C, F, horn_recording

import raymap
from raymap import RaymapWarning, Site, Slab, Wall

TX, RX = np.array([2.0, 2.0, 1.5]), np.array([9.0, 5.0, 1.5])
QUICK = {"reflections": 1, "diffraction": False}


def room():
    return Site("room").add(
        Wall((0, 0), (12, 0), "metal"), Wall((0, 8), (12, 8), "concrete"), Wall((12, 0), (12, 8), "brick")
    )


def path(source, loss_db, before_m=0.0):
    east, north, _ = np.subtract(source, RX)
    length_m = before_m + np.hypot(east, north)
    return 1e9 * length_m / C, np.degrees(np.arctan2(north, east)), 90.0, -friis_db(length_m, F) - loss_db


# The direct path, two images, and a cabinet that the map lacks. The brick wall is hidden.
CABINET = np.array([5.0, 6.0, 1.5])
TRUTH = pd.DataFrame(
    [
        path(TX, 0),
        path((2, -2, 1.5), 0),
        path((2, 14, 1.5), 6),
        path(CABINET, 14, np.linalg.norm(CABINET - TX)),
    ],
    columns=COLUMNS,
)


@pytest.mark.parametrize(("late_ns", "louder_db"), [(0, 0), (37, 25)])
def test_each_path_gets_its_wall(late_ns, louder_db):
    read = TRUTH + np.array([late_ns, 0, 0, louder_db])
    found = raymap.sage(horn_recording(read, 50, taps=64), HORN, site=room(), tx=TX, rx=RX, **QUICK)
    assert found.paths["made_by"].tolist() == [
        "line of sight",
        "metal wall at (4.0, 0.0)",
        "concrete wall at (6.7, 8.0)",
        "unexplained",
    ]
    np.testing.assert_allclose(found.paths[["x", "y", "z"]].iloc[3], CABINET, atol=0.1)
    assert found.missing["made_by"].tolist() == ["brick wall at (12.0, 4.3)"]
    values = found.statistics()
    assert (values["delay_offset_ns"], values["gain_offset_db"]) == pytest.approx(
        (late_ns, louder_db), abs=0.2
    )


def test_traced_paths_that_the_sounder_cannot_part_are_not_missing():
    """The image in a ceiling 15 cm above both ends is 0.02 ns and 2 degrees from the direct path."""
    site = Site().add(Slab(1.65, "metal"))
    found = raymap.sage(horn_recording(TRUTH[:1], 40, taps=64), HORN, site=site, tx=TX, rx=RX, **QUICK)
    assert (found.paths["n_traced"].tolist(), found.paths["made_by"].tolist()) == ([2], ["line of sight"])
    assert found.missing.empty


def test_a_wrong_heading_is_warned_of():
    with pytest.warns(RaymapWarning, match="Check --tx, --rx, --heading"):
        raymap.sage(
            horn_recording(TRUTH, 50, taps=64), HORN, heading_deg=100, site=room(), tx=TX, rx=RX, **QUICK
        )


def test_a_map_that_lets_nothing_through_explains_nothing(tmp_path):
    site = Site().add(Wall((5, -500), (5, 500), "metal"))
    with pytest.warns(RaymapWarning, match="explains only 0"):
        found = raymap.sage(horn_recording(TRUTH, 50, taps=64), HORN, site=site, tx=TX, rx=RX, **QUICK)
    found.save(tmp_path)
    assert not found.paths["is_matched"].any()


def test_the_command(run, tmp_path):
    raymap.save(room(), "room.geojson")
    np.savez("scan.npz", **horn_recording(TRUTH, 50, taps=64))
    ends = "--tx", "2,2,1.5", "--rx", "9,5,1.5"
    outcome = run(
        "sage", "scan.npz", "room.geojson", "--antenna", HORN, *ends, "--reflections", 1, "--no-diffraction"
    )
    assert "The map explains 3 of them" in outcome.out, outcome.err
    out = tmp_path / "raymap-out"
    assert pd.read_csv(out / "sounding_paths.csv")["is_matched"].tolist() == [1, 1, 1, 0]
    assert json.loads((out / "sounding.json").read_text())["version"] == 1
    assert "concrete wall at (6.7, 8.0)" in (out / "report.html").read_text(encoding="utf-8")
    assert "sounding.png is from an earlier run" in run("sage", "scan.npz", "--antenna", HORN).err
    assert "--rx X,Y,Z" in run("sage", "scan.npz", "room.geojson", "--antenna", HORN).err
