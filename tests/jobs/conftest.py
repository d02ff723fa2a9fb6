from pathlib import Path

import pytest

from raymap.jobs import job
from raymap.jobs.part_tracer import PartTracer

ROOM = "x1,y1,x2,y2,material\n0,0,8,0,brick\n8,0,8,6,brick\n8,6,0,6,brick\n0,6,0,0,brick\n4,0,4,4,wood\n"


@pytest.fixture
def room(run):
    """A wall table of 8 x 6 m in the scratch folder."""
    Path("room.csv").write_text(ROOM)
    return "room.csv"


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr(job, "RECEIVERS_PER_PART", 16)


@pytest.fixture
def contents():
    """Gives the bytes of every file in a folder, hidden ones too."""
    return lambda folder: {
        file.relative_to(folder).as_posix(): file.read_bytes()
        for file in Path(folder).rglob("*")
        if file.is_file()
    }


class Tracing:
    """The parts that this process has traced. `before[n]` is called, once, when there are n of them."""

    def __init__(self):
        self.parts, self.before = [], {}

    def fail_after(self, count, error):
        def fail():
            raise error

        self.before[len(self.parts) + count] = fail


@pytest.fixture
def tracing(monkeypatch):
    seen, trace = Tracing(), PartTracer.trace

    def watched(self, part, *points):
        seen.before.pop(len(seen.parts), int)()
        seen.parts.append(part)
        return trace(self, part, *points)

    monkeypatch.setattr(PartTracer, "trace", watched)
    return seen
