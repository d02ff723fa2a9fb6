import errno
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scenes import flat

import raymap
from raymap import InputError, RaymapWarning, Wall
from raymap.formats.results import part_file
from raymap.formats.tables import csv_writer
from raymap.studies.predict import files as prediction_files

pytestmark = pytest.mark.usefixtures("small_parts", "room")

# Two transmitters with three runs of 16 cells: six parts.
JOB = [
    "predict",
    "room.csv",
    "--freq=28",
    "--tx=1,1,2",
    "--tx=7,2,2",
    "--grid=1",
    "--reflections=1",
    "--paths",
]
KILLED_WHILE_WRITING = """
import os, signal, sys
from raymap.cli import main
from raymap.studies.predict import files as prediction_files
from raymap.jobs import job
job.RECEIVERS_PER_PART = 16
prediction_files._write_pictures = lambda *_: os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
main(sys.argv[1:])
"""


@pytest.fixture
def no_pictures(monkeypatch):
    monkeypatch.setattr(prediction_files, "_write_pictures", lambda *_: None)


def saved_parts():
    return sorted(Path("raymap-out").rglob("*.npz"))


def test_ctrl_c_says_how_to_resume_and_the_files_are_the_same(run, tracing, contents, monkeypatch):
    command = [*JOB, "--format", "parquet"]
    run(*command, "--out", "straight")
    tracing.fail_after(4, KeyboardInterrupt())
    stopped = run(*command)
    assert stopped.code == 130
    assert "4 of 6 parts are saved in raymap-out. Run the same command again to resume." in stopped.err
    tracing.parts.clear()
    monkeypatch.setenv("RAYMAP_THREADS", "3")
    assert "resuming the job in raymap-out: 4 of its 6 parts" in run(*command).err
    assert tracing.parts == [(1, 16, 32), (1, 32, 48)]
    assert contents("raymap-out") == contents("straight")
    assert not list(Path("raymap-out").glob(".*"))


def test_a_killed_process_leaves_earlier_results_and_is_resumed(run, tracing, contents, no_pictures):
    command = [*JOB, "--tx-antenna", "horn,gain=10"]
    run(*command, "--out", "straight")
    run(*JOB, "--tx-power", 0)
    earlier = contents("raymap-out")
    assert subprocess.run(
        [sys.executable, "-c", KILLED_WHILE_WRITING, *command], capture_output=True
    ).returncode
    assert earlier.items() < contents("raymap-out").items()
    tracing.parts.clear()
    assert "6 of its 6 parts" in run(*command).err
    assert not tracing.parts and contents("raymap-out") == contents("straight")


@pytest.mark.parametrize(("place", "name", "saved"), [(np, "savez", 2), (csv_writer, "_lines", 6)])
def test_a_full_disk_is_resumed(place, name, saved, run, tracing, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        tracing.before[2] = lambda: patch.setattr(place, name, full)
        failed = run(*JOB)
    assert failed.code == 2 and f"Free some space. {saved} of 6 parts are saved" in failed.err
    assert not Path("raymap-out/links.csv").exists()
    monkeypatch.setattr(prediction_files, "_write_pictures", lambda *_: None)
    assert f"{saved} of its 6 parts" in run(*JOB).err


def test_unsound_parts_are_traced_again(run, tracing, contents, no_pictures, monkeypatch):
    run(*JOB, "--out", "straight")
    with monkeypatch.context() as patch:
        tracing.before[len(tracing.parts) + 4] = lambda: patch.setattr(part_file, "VERSION", 2)
        tracing.fail_after(5, KeyboardInterrupt())
        run(*JOB)
    sound, cut, flipped, swapped, _newer = saved_parts()
    cut.write_bytes(cut.read_bytes()[:-30])
    content = bytearray(flipped.read_bytes())
    content[content.index(b"paths.gain_db.npy") + 300] ^= 1
    flipped.write_bytes(content)
    shutil.copy(sound, swapped)
    resumed = run(*JOB)
    assert "4 of the saved parts in raymap-out cannot be read" in resumed.err and "1 of its 6" in resumed.err
    assert contents("raymap-out") == contents("straight")


def test_another_job_is_never_mixed_in(tracing, no_pictures, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)  # For speed.

    def job():
        site = flat().add(replace(flat().material("brick"), extra_loss_db=1))
        options = {"tx": (2, 2, 2), "frequency_hz": 28e9, "grid": 2, "reflections": 0, "diffraction": False}
        return {"site": site, "tx_antenna": "horn,gain=10", "out": "out", **options}

    def parts_traced(**changes):
        shutil.rmtree("out", ignore_errors=True)
        tracing.fail_after(1, KeyboardInterrupt())
        with pytest.raises(KeyboardInterrupt):
            raymap.predict(**job())
        tracing.parts.clear()
        with monkeypatch.context() as patch, pytest.warns(RaymapWarning, match="resuming|are not used"):
            patch.setattr(raymap, "__version__", changes.pop("version", raymap.__version__))
            raymap.predict(**job() | changes)
        assert not Path("out/.raymap-parts").exists()
        return len(tracing.parts)

    site = job()["site"]
    assert parts_traced() == 1
    for changes in (
        {"site": replace(site, walls=[*site.walls[:-1], Wall((2, 6), (2.001, 8), "glass")])},
        {"site": flat().add(replace(flat().material("brick"), extra_loss_db=2))},
        {"tx": (2, 2, 2.001)},
        {"rx_height": 1.4},
        {"frequency_hz": 27e9},
        {"max_loss_db": 190},
        {"tx_antenna": "horn,gain=11"},
        {"people_per_m2": 0.1},
        {"paths": True},
        {"version": "9.9"},
    ):
        assert parts_traced(**changes) == 2, changes


def test_the_parts_of_another_job_outlast_a_run_that_is_stopped_too(run, tracing, no_pictures):
    for command in (JOB, [*JOB, "--max-loss", 150]):
        tracing.fail_after(3, KeyboardInterrupt())
        run(*command)
    assert "3 of its 6 parts" in run(*JOB).err and not saved_parts()


def test_maps_that_are_done_are_not_traced_again(run, tracing, no_pictures):
    Path("hall.csv").write_text(Path("room.csv").read_text().replace("wood", "glass"))
    tracing.fail_after(7, KeyboardInterrupt())
    run(*JOB, "hall.csv")
    tracing.parts.clear()
    assert run(*JOB, "hall.csv").code == 0 and len(tracing.parts) == 5


def test_a_second_run_into_the_folder_is_refused(run, tracing, no_pictures):
    def intrude():
        with pytest.raises(InputError, match="raymap-out: another run is writing to this folder"):
            raymap.predict(flat(), (2, 2, 2), 28e9, grid=4, out="raymap-out")

    tracing.before[2] = intrude
    assert run(*JOB).code == 0 and not tracing.before
    assert len(Path("raymap-out/links.csv").read_text().splitlines()) == 1 + 2 * 48
