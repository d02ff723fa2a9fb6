"""The default jobs beside those of the first release, as whole commands that take turns."""

import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from measuring import DATA, command, header, in_munich, row, seconds

RELEASE = "93434cd"
ROOT = Path(__file__).resolve().parent.parent
MANHATTAN = DATA / "maps/manhattan_01.osm"
WARSAW = DATA / "measurements/warsaw_flat"
JOBS = {
    "`office`": ["predict", "office", "--freq", 28],
    "`office`, one link": ["predict", "office", "--freq", 28, "--rx", "5,5,1.5"],
    "`street_grid`": ["predict", "street_grid", "--freq", 28],
    "Manhattan": ["predict", MANHATTAN, "--freq", 28, "--tx", "30,0,10"],
    "Munich, 500 x 500 m at 2 m": [*in_munich(), "--grid", 2],
    "`compare` on `office`": ["compare", "office", "--freq", 28, "--scenario", "3gpp-inh-office"],
    "`compare` on `street_grid`": ["compare", "street_grid", "--freq", 28, "--scenario", "3gpp-umi"],
    "`compare` on Manhattan": ["compare", MANHATTAN, "--freq", 28, "--scenario", "3gpp-umi"],
    "`place` on `office`": ["place", "office", "--freq", 5],
    "`calibrate` to a flat's survey": [
        *("calibrate", WARSAW / "walls.csv", "--freq", 2.44),
        *("--measurements", WARSAW / "cell_means.csv"),
    ],
}


@contextmanager
def released_source():
    """A folder with the first release, with its kernels and today's compiled."""
    folder = Path(tempfile.gettempdir(), f"raymap-{RELEASE}")  # One place, so that it is compiled once.
    if not folder.exists():
        archive = subprocess.run(
            ["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True
        ).stdout
        folder.mkdir()
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    for source in (folder, ROOT):
        for name in ("office", "macro_district"):
            command("predict", name, "--freq", 28, "--grid", 20, PYTHONPATH=str(source))
    yield str(folder)


def first_picture():
    header("With no kernels compiled", "First release", "Now")
    with released_source() as release:
        times_s = []
        for source in (release, str(ROOT)):
            with tempfile.TemporaryDirectory() as cache:
                times_s.append(command(*JOBS["`office`"], PYTHONPATH=source, RAYMAP_CACHE=cache)[0])
        row("`office`", *map(seconds, times_s))


def beside_the_release(rounds=1):
    header("Command", "First release", "Now", "Times as fast", "Peak memory now")
    with released_source() as release:
        sources = release, str(ROOT)
        for source in sources:
            command(*in_munich(), "--grid", 100, PYTHONPATH=source)
        for label, arguments in JOBS.items():
            runs = [[command(*arguments, PYTHONPATH=source) for source in sources] for _ in range(rounds)]
            (then_s, _), (now_s, peak_mb) = np.median(runs, axis=0)
            row(label, seconds(then_s), seconds(now_s), f"{then_s / now_s:.2f}", f"{peak_mb:.0f} MB")
