import itertools
import warnings
from pathlib import Path

import numpy as np
import pytest
from scenes import closed_box

import raymap
from raymap import InputError, RaymapWarning
from raymap.jobs import forecast, pilot
from raymap.studies.predict import files as prediction_files

# 600 x 400 cells, each with the seven paths of a closed box.
LARGE = {"tx": (1, 1, 2), "frequency_hz": 3.5e9, "grid": 0.01, "reflections": 1, "diffraction": False}


class Started(Exception):
    pass


@pytest.fixture
def start(tracing, run):
    """Runs a job up to its first part."""

    def start(**options):
        tracing.fail_after(0, Started())
        with pytest.raises(Started):
            raymap.predict(closed_box(), **LARGE | options)

    return start


@pytest.fixture
def each_timing_takes(monkeypatch):
    return lambda time_s: monkeypatch.setattr(pilot, "perf_counter", itertools.count(0, time_s).__next__)


def test_hours_of_work_are_announced_with_a_grid_that_cuts_them(start, each_timing_takes):
    each_timing_takes(512 * 0.15)  # 0.15 s for each link of the pilot, so 36,000 s in all.
    message = r"240,000 links will take about 10 hours. Use --grid 0.1, which would take about 6 minutes; .*--scheduler"
    with pytest.warns(RaymapWarning, match=message):
        start()


def test_many_transmitters_count_though_the_links_are_few(start, each_timing_takes):
    each_timing_takes(36.0)
    with pytest.warns(RaymapWarning, match=r"about 4 hours. Lower --max-loss \(now 200\)"):
        # 200 launches and 200 links, of 36 s each.
        start(tx=np.linspace((1, 1, 2), (5, 3, 2), 200), grid=None, rx=(1, 2, 1))


def test_a_high_order_is_announced_on_a_small_grid_too(start, each_timing_takes):
    each_timing_takes(48 * 3.0)  # The pilot has 48 of the 2,400 links.
    with pytest.warns(RaymapWarning, match=r"2,400 links will take about 2 hours.*--reflections \(now 4\)"):
        start(grid=0.1, reflections=4)


def test_minutes_of_work_are_not_announced_and_a_small_job_has_no_pilot(
    start, each_timing_takes, monkeypatch
):
    each_timing_takes(512 * 0.01)
    with warnings.catch_warnings(action="error"):
        start()
        monkeypatch.delattr(pilot, "measure")
        start(grid=0.05)


def test_tables_that_cannot_fit_in_memory_are_refused_unless_streamed(start, monkeypatch):
    monkeypatch.setattr(forecast, "free_memory_bytes", lambda: 200e6)
    start()
    with pytest.raises(
        InputError, match=r'240,000 links and about 1,700,000 paths .* 200 MB is free. Give out="'
    ):
        raymap.predict(closed_box(), **LARGE, paths=True)
    start(paths=True, out="out")


def test_pictures_that_cannot_fit_are_refused_with_a_grid_that_does(start, monkeypatch):
    monkeypatch.setattr(forecast, "free_memory_bytes", lambda: 12e6)
    with pytest.raises(InputError, match=r"the pictures of 240,000 links .* Use --grid 0.02 "):
        raymap.predict(closed_box(), **LARGE, out="out")
    start(grid=0.02, out="out")


def test_files_that_cannot_fit_are_refused_with_a_format_that_does(start, monkeypatch):
    monkeypatch.setattr(forecast, "free_disk_bytes", lambda _: 50e6)
    with pytest.raises(InputError, match=r"of disk .* 50 MB is free. Use --format parquet"):
        raymap.predict(closed_box(), **LARGE, out="out")
    assert not Path("out").exists()
    start(out="out", format="parquet")


def test_a_stored_table_that_cannot_fit_is_not_read(monkeypatch, tmp_path):
    monkeypatch.setattr(prediction_files, "_write_pictures", lambda *_: None)
    result = raymap.predict(closed_box(), **LARGE | {"grid": 1}, out=tmp_path)
    monkeypatch.setattr(forecast, "free_memory_bytes", lambda: 1000)
    with pytest.raises(InputError, match="reading its 24 rows"):
        result.links.head()


def test_too_fine_a_grid_is_refused_with_one_that_is_not():
    with pytest.raises(
        InputError, match=r"Choose --grid 0.2 or more"
    ):  # 1 km2 has 50 million cells at 0.141 m.
        raymap.predict(closed_box(), **LARGE, area=(0, 0, 1000, 1000))
