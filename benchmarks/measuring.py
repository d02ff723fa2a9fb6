"""What the benchmarks of the tracer share: their maps, their clocks and their tables."""

import os
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np

DATA = Path(os.environ.get("RAYMAP_DATA") or sys.exit("Set RAYMAP_DATA to the folder that holds peer/."))
OFFICE = DATA / "peer/office/walls.csv"
MUNICH = Path(find_spec("sionna").submodule_search_locations[0]) / "rt/scenes/munich/munich.xml"
OFFICE_TX, MUNICH_TX = (22.3, 12.7, 2.7), (8.5, 21, 27)
MUNICH_AREA = (-250, -250, 250, 250)


def timed(job):
    start_s = time.perf_counter()
    outcome = job()
    return time.perf_counter() - start_s, outcome


def in_turn(*jobs, rounds=5):
    """The median seconds of each job. They take turns, so that a busy spell of the machine hits all alike."""
    return np.median([[timed(job)[0] for job in jobs] for _ in range(rounds)], axis=0)


def seconds(time_s):
    return f"{float(f'{time_s:.3g}' if time_s >= 10 else f'{time_s:.2g}'):g} s"


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*cells):
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def command(*arguments, **environment):
    """Seconds and peak MB of one run of the command line."""
    with tempfile.TemporaryDirectory() as scratch:
        line = [sys.executable, "-m", "raymap", *map(str, arguments)]
        # A child's peak starts at its parent's size, so a small process stands between it and this one.
        between = (
            "import os, subprocess, sys, time; start_s = time.perf_counter(); "
            "_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0); "
            "print(time.perf_counter() - start_s, usage.ru_maxrss * 1024 / 1e6); sys.exit(status != 0)"
        )
        done = subprocess.run(
            [sys.executable, "-c", between, *line],
            cwd=scratch,
            env=os.environ | environment,
            capture_output=True,
            text=True,
        )
        if done.returncode:
            sys.exit(f"{' '.join(line)} failed:\n{done.stderr}")
        return tuple(map(float, done.stdout.split()))


def commas(numbers):
    return ",".join(map(str, numbers))


def in_office(file=OFFICE, tx=OFFICE_TX):
    """The start of a command."""
    return ["predict", file, "--freq", "28GHz", "--tx", commas(tx)]


def in_munich(file=MUNICH):
    return ["predict", file, "--freq", "3.5GHz", "--tx", commas(MUNICH_TX), "--area", commas(MUNICH_AREA)]
