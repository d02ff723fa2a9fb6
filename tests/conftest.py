import os
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

from raymap.cli import main

settings.register_profile("raymap", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("raymap")


@pytest.fixture(scope="session")
def data():
    """The folder of real maps, measurements and peer results."""
    if not os.environ.get("RAYMAP_DATA"):
        pytest.skip("RAYMAP_DATA is not set")
    return Path(os.environ["RAYMAP_DATA"]).resolve()


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs the command line in a scratch folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run
