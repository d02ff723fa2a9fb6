"""Transmitters that share the cores give what they give one by one."""

import threading
from contextlib import closing

import pandas as pd
import pytest

import raymap
from raymap import progress
from raymap.engine.side_by_side import side_by_side
from raymap.jobs import local
from raymap.studies.predict import run as running


def test_tasks_run_together_and_come_in_order():
    together = threading.Barrier(2, timeout=30)

    def work(task):
        together.wait()
        return -task

    assert list(side_by_side(work, range(6), 2)) == [0, -1, -2, -3, -4, -5]


def test_an_error_comes_in_its_turn_and_stops_the_rest():
    started = set()

    def work(task):
        started.add(task)
        while task == 2:
            progress.report("Endless", 0, 1)
        return 1 / (1 - task)

    with closing(side_by_side(work, range(50), 2)) as outcomes:
        assert next(outcomes) == 1
        with pytest.raises(ZeroDivisionError):
            next(outcomes)
    assert max(started) <= 3


def test_a_watcher_can_cancel_while_the_caller_waits():
    def endless(_):
        while True:
            progress.report("Endless", 0, 1)

    def cancel(stage, *_):
        raise LookupError(stage)

    with progress.watching(cancel), pytest.raises(LookupError, match="Endless"):
        next(side_by_side(endless, range(3), 2))


def test_launching_ahead_changes_no_link(room, small_parts, monkeypatch):
    def links(at_once):
        monkeypatch.setattr(local, "most_at_once", lambda _: at_once)
        return raymap.predict(room, [(x, 2, 2) for x in (1, 3, 5, 7)], 28e9, grid=1, quality=0.1).links

    pd.testing.assert_frame_equal(links(3), links(1), check_exact=True)


def test_a_study_gives_each_transmitter_what_predict_does(room, monkeypatch):
    monkeypatch.setattr(running, "_LINKS_PER_LOT", 150)
    options = {"reflections": 1, "people_per_m2": 0.1, "tx_antenna": "38.901"}
    links = raymap.compare(room, 28e9, "3gpp-inh-office", transmitters=5, samples=300, **options).links
    assert links["tx"].nunique() == 5
    for position, own in links.groupby(["tx_x", "tx_y", "tx_z"]):
        alone = raymap.predict(room, position, 28e9, rx=own[["x", "y", "z"]].to_numpy(), **options).links
        assert own["path_loss_db"].tolist() == alone["path_loss_db"].tolist()
