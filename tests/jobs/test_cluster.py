import os
import socket
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from scenes import closed_box, flat

import raymap
from raymap import InputError, RaymapWarning, progress
from raymap.jobs.dask_tasks import Backlog
from raymap.jobs.job import Part
from raymap.studies.predict import files as prediction_files

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

pytestmark = pytest.mark.usefixtures("small_parts")

JOB = {"tx": [(2, 2, 2), (5, 3, 2), (1, 3, 1)], "frequency_hz": [3.5e9, 28e9], "grid": 1, "reflections": 1}


def cluster_of(workers):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )


@pytest.fixture(scope="module")
def client():
    with cluster_of(2) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    monkeypatch.setattr(prediction_files, "_write_pictures", lambda *_: None)


@contextmanager
def patched_workers(client, patch):
    """`patch` is called on each worker, with a MonkeyPatch and a list that `logs` gives back."""

    def apply(dask_worker):
        dask_worker.test_patch, dask_worker.test_log = pytest.MonkeyPatch(), []
        patch(dask_worker.test_patch, dask_worker.test_log)

    client.run(apply)
    try:
        yield lambda: list(client.run(lambda dask_worker: dask_worker.test_log).values())
    finally:
        client.run(lambda dask_worker: dask_worker.test_patch.undo())


def test_two_workers_give_the_files_of_one_process(client, run, room, contents, tracing):
    # The workers are in another folder, where these names mean nothing.
    Path("hall.csv").write_text(Path(room).read_text().replace("wood", "glass"))
    rows = [f"{around},{up},{-abs(up) / 10}" for around in range(0, 360, 90) for up in (-90, 0, 90)]
    Path("gains.csv").write_text("\n".join(["azimuth_deg,elevation_deg,gain_dbi", *rows]))
    command = (
        f"predict {room} hall.csv --freq 28 --tx 1,1,2 --tx 7,2,2 --grid 1 --paths --tx-antenna gains.csv"
    )
    run(*command.split(), "--out", "near")  # First, so that the workers find the kernels compiled.
    tracing.parts.clear()
    assert run(*command.split(), "--scheduler", client.scheduler.address, "--out", "far").code == 0
    assert not tracing.parts
    assert contents("far") == contents("near") and len(contents("far")) == 6


def test_each_worker_builds_once_and_keeps_to_its_threads(client):
    def count(patch, log):
        from raymap.compiled.threads import thread_count
        from raymap.engine.tracer import Tracer
        from raymap.scene import scene

        build, launch = scene.build_scene, Tracer.launch
        patch.setenv("RAYMAP_THREADS", "4")
        patch.setattr(scene, "build_scene", lambda site: log.append("scene") or build(site))
        patch.setattr(
            Tracer,
            "launch",
            lambda *given, **named: log.append((*given[1], thread_count())) or launch(*given, **named),
        )

    with patched_workers(client, count) as logs:
        result = raymap.predict(flat(), **JOB, scheduler=client)
        for scene, *launches in logs():
            assert scene == "scene" and len(set(launches)) == len(launches)
            assert set(launches) <= {(*position, 1) for position in JOB["tx"]}
    pd.testing.assert_frame_equal(result.links, raymap.predict(flat(), **JOB).links, check_exact=True)
    assert client.status == "running"


def test_warnings_and_errors_of_workers_reach_the_user(client):
    def complain(patch, _):
        from raymap.engine.tracer import Tracer
        from raymap.errors import warn

        launch = Tracer.launch

        def launching(self, *arguments, **named):
            if self.settings.reflections == 2:
                raise InputError("too many beams.")
            warn("many beams.")
            return launch(self, *arguments, **named)

        patch.setattr(Tracer, "launch", launching)

    with patched_workers(client, complain):
        with pytest.warns(RaymapWarning) as heard:
            raymap.predict(closed_box(), **JOB, scheduler=client)
        assert [str(each.message) for each in heard] == ["many beams."]
        with pytest.raises(InputError, match=r"^too many beams.$"):
            raymap.predict(closed_box(), **JOB | {"reflections": 2}, scheduler=client)


def test_a_worker_with_another_version_is_refused(client):
    with (
        patched_workers(client, lambda patch, _: patch.setattr("raymap.__version__", "0.0.1")),
        pytest.raises(InputError, match=f"has raymap 0.0.1, and this is {raymap.__version__}"),
    ):
        raymap.predict(closed_box(), **JOB, scheduler=client)


def test_a_worker_that_is_killed_midway_changes_nothing(client):
    victims = [psutil.Process(next(iter(client.run(os.getpid).values())))]

    def kill_one(stage, done, total):
        if stage == "Tracing on the cluster" and done > 0.2 * total and victims:
            victims.pop().kill()

    with progress.watching(kill_one):
        result = raymap.predict(flat(), **JOB, paths=True, scheduler=client)
    expected = raymap.predict(flat(), **JOB, paths=True)
    assert not victims
    pd.testing.assert_frame_equal(result.links, expected.links, check_exact=True)
    pd.testing.assert_frame_equal(result.paths, expected.paths, check_exact=True)


def test_local_starts_a_cluster_and_stops_it(monkeypatch, tracing):
    monkeypatch.setenv("RAYMAP_THREADS", "1")
    started, listening = set(), set()

    def look(stage, *_):
        if stage == "Tracing on the cluster" and not started:
            started.update(set(psutil.Process().children()) - before)
            for process in (psutil.Process(), *started):
                listening.update(
                    each.laddr.ip for each in process.net_connections() if each.status == "LISTEN"
                )

    before = set(psutil.Process().children())
    with progress.watching(look):
        result = raymap.predict(closed_box(), **JOB | {"diffraction": False}, scheduler="local")
    assert np.all(result.links.n_paths == 7) and not tracing.parts
    assert listening == {"127.0.0.1"}
    assert started and not any(each.is_running() and "spawn_main" in str(each.cmdline()) for each in started)


@pytest.fixture
def refusal(run, room):
    def refusal(scheduler):
        with dask.config.set({"distributed.comm.timeouts.connect": "1s"}):
            outcome = run("predict", room, "--freq", 28, "--grid", 2, "--scheduler", scheduler)
        assert (outcome.code, outcome.out, outcome.err.count("error:")) == (2, "", 1)
        assert "Traceback" not in outcome.err and not Path("raymap-out").exists()
        return outcome.err

    return refusal


def test_a_scheduler_that_does_not_answer(refusal):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        assert "no Dask scheduler answers at" in refusal(f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_a_cluster_without_workers(refusal):
    with cluster_of(0) as empty:
        assert f"dask worker {empty.scheduler_address}" in refusal(empty.scheduler_address)


@pytest.mark.parametrize("address", ["locl", "tcp://127.0.0.1:port", "pigeon://127.0.0.1:1", ""])
def test_an_address_that_cannot_be_read(refusal, address):
    assert "cannot read the scheduler" in refusal(address)


def test_without_the_extra(refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert 'pip install "raymap[cluster]"' in refusal("local")


def test_a_worker_stays_with_its_transmitter_and_then_helps():
    backlog = Backlog(
        [[Part(tx, start, start + 1) for tx, count in enumerate((2, 4)) for start in range(count)]]
    )
    assert [backlog.take(worker)[1].tx for worker in "abaaba"] == [0, 1, 0, 1, 1, 1]
    assert not backlog


def nothing_is_launched_here(monkeypatch):
    monkeypatch.delattr("raymap.engine.tracer.Tracer.launch")
    monkeypatch.delattr("raymap.engine.remainder.RemainderSolver.solve")


def test_place_chooses_the_same_spots_on_a_cluster(client, room, monkeypatch):
    options = {"spacing": 4, "grid": 1, "threshold_dbm": -40, "target_share": 0.7, "reflections": 1}
    near = raymap.place(room, 5e9, **options)
    nothing_is_launched_here(monkeypatch)
    far = raymap.place(room, 5e9, **options, scheduler=client)
    assert near.transmitters and (far.transmitters, far.share) == (near.transmitters, near.share)
    pd.testing.assert_frame_equal(far.prediction.links, near.prediction.links, check_exact=True)


def test_compare_has_the_same_links_on_a_cluster_that_builds_one_tracer(client, room, monkeypatch):
    def count(patch, log):
        from raymap.jobs.job import Recipe

        build = Recipe.tracer
        patch.setattr(Recipe, "tracer", lambda recipe: log.append("tracer") or build(recipe))

    monkeypatch.setattr("raymap.jobs.job.RECEIVERS_PER_PART", 10_000)
    options = {"transmitters": 6, "samples": 200, "reflections": 1}
    near = raymap.compare(room, 28e9, "3gpp-inh-office", **options)
    nothing_is_launched_here(monkeypatch)
    with patched_workers(client, count) as logs:
        far = raymap.compare(room, 28e9, "3gpp-inh-office", **options, scheduler=client)
        assert max(map(len, logs())) <= 2  # One for the random links, and one for the example's grid.
    pd.testing.assert_frame_equal(far.links, near.links, check_exact=True)
    assert far.verdict == near.verdict


@pytest.mark.parametrize("target", ["scenario", "measurements"])
def test_calibrate_finds_the_same_losses_on_a_cluster(client, room, monkeypatch, target):
    survey = pd.DataFrame(
        [
            (tx_x, 1, 2, x, y, 1, 62 + 2 * abs(x - tx_x) + y)
            for tx_x in (1, 7)
            for x in (2, 3, 5, 6)
            for y in (2, 5)
        ],
        columns=["tx_x", "tx_y", "tx_z", "rx_x", "rx_y", "rx_z", "path_loss_db"],
    )
    options = {
        "scenario": {"scenario": "3gpp-inh-office", "transmitters": 3, "samples": 120},
        "measurements": {"measurements": survey},
    }[target]
    near = raymap.calibrate(room, 28e9, **options, quality=0.1)
    nothing_is_launched_here(monkeypatch)
    far = raymap.calibrate(room, 28e9, **options, quality=0.1, scheduler=client)
    assert far.calibration.materials == near.calibration.materials
    pd.testing.assert_frame_equal(far.links, near.links, atol=1e-6)


@pytest.mark.parametrize("command", ["place", "compare --scenario 3gpp-umi", "calibrate --scenario 3gpp-umi"])
def test_the_studies_commands_take_a_scheduler(run, room, command):
    outcome = run(*command.split(), room, "--freq", 28, "--scheduler", "")
    assert outcome.code == 2 and "cannot read the scheduler" in outcome.err
