"""What the commands and their reports say agrees with what was found."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from map_files import feature, write_geojson

import raymap
from raymap.errors import with_count

QUICK = {"reflections": 1, "diffraction": False}


def words_of(page):
    return " ".join(
        re.sub(r"<style>.*</style>|<[^>]*>", " ", Path(page).read_text("utf-8"), flags=re.DOTALL).split()
    )


@pytest.mark.parametrize(
    ("count", "text"), [(0, "0 walls are [x]"), (1, "1 wall is [x]"), (1200, "1,200 walls are [x]")]
)
def test_words_agree_with_their_count(count, text):
    assert with_count(count, "{} [wall is|walls are] [x]") == text


def test_notes_on_one_building(run, tmp_path):
    shapes = [feature(shapely.box(1000.123456, 0, 1020, 20), building="yes"), feature(None)]
    printed = run("info", write_geojson(tmp_path, shapes)).out
    assert "1 building states no height, and is 10 m high (--height)." in printed
    assert "1 building names no known material, and is concrete" in printed
    assert "1 feature has no geometry" in printed
    assert "(x 1000.12 to 1020, y 0 to 20, z 0 to 10)" in printed


@pytest.mark.parametrize("name", ["plan.png", "plan.JPG", "plan.pdf"])
def test_a_broken_picture_is_to_be_exported_again(run, name):
    pytest.importorskip("cv2")
    Path(name).write_bytes(b"picture")
    assert "xport" in run("info", name).err


def test_one_channel_has_no_percentiles(run):
    raymap.save(raymap.Site(), "empty.geojson")
    assert (
        "1 of 1 channel has a path"
        in run("channel", "empty.geojson", "--freq", 28, "--tx", "0,0,1", "--rx", "10,0,1").out
    )
    assert "Statistic Value Loss (dB) 81.4 Delay" in words_of("raymap-out/report.html")


def test_a_report_does_not_give_away_the_folders(tmp_path):
    (tmp_path / "client").mkdir()
    (tmp_path / "client/survey.csv").write_text("d,PL\n2,70\n3,-60\n5,81\n9,85\n20,96\n")
    with pytest.warns(raymap.RaymapWarning):
        raymap.fit(tmp_path / "client/survey.csv", "28GHz").save(tmp_path)
    words = words_of(tmp_path / "report.html")
    assert "survey.csv, row 3" in words and "client" not in words


@pytest.mark.parametrize(("wall_db", "is_doubted"), [(7, False), (30, True)])
def test_a_wall_loss_far_from_its_table_is_named(wall_db, is_doubted, tmp_path):
    site = raymap.Site().add(raymap.Wall((0, -50), (0, 50), "drywall"))
    tx, rx = np.array([-4, 0, 1.5]), np.random.default_rng(0).uniform((-9, -2, 1), (9, 2, 2), (40, 3))
    loss_db = raymap.models.forms.free_space(np.linalg.norm(rx - tx, axis=1), 28e9) + wall_db * (rx[:, 0] > 0)
    table = pd.DataFrame(rx, columns=["rx_x", "rx_y", "rx_z"]).assign(
        tx_x=-4, tx_y=0, tx_z=1.5, path_loss_db=loss_db
    )
    result = raymap.calibrate(site, 28e9, measurements=table, reflections=0, diffraction=False)
    result.save(tmp_path)
    for text in (result.summary(), words_of(tmp_path / "report.html")):
        assert ("Check drywall" in text) == is_doubted


def test_the_placements_page_gives_the_target_and_the_spots(tmp_path):
    room = raymap.Site().add_room([(0, 0), (9, 0), (9, 6), (0, 6)]).add_storey()
    raymap.place(room, 5e9, candidates=[(2, 3, 2.5)], threshold_dbm=-60, grid=1, **QUICK).save(tmp_path)
    words = words_of(tmp_path / "placement.html")
    assert "Target 95% of the floor Threshold -60 dBm" in words and "AP-1 2 3 2.5 20" in words


def test_compare_and_place_take_a_calibration(run):
    for command in (["compare", "--scenario", "3gpp-inh-office"], ["place"]):
        outcome = run(*command, "office", "--freq", 28, "--calibration", "missing.json")
        assert outcome.code == 2 and "missing.json: no such file" in outcome.err
