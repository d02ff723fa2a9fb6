"""Times raymap beside Sionna RT, and the whole command on its own. Prints the tables of docs/performance.md.

python benchmarks/run.py [peer] [commands] [defaults]
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import raymap

DATA = Path(os.environ.get("RAYMAP_DATA") or sys.exit("Set RAYMAP_DATA to the folder that holds peer/."))
MUNICH = Path(find_spec("sionna").submodule_search_locations[0]) / "rt/scenes/munich/munich.xml"
OFFICE_TX, MUNICH_TX = (22.3, 12.7, 2.7), (8.5, 21, 27)


class Case(NamedTuple):
    label: str
    scene: str
    frequency_hz: float
    depth: int
    diffraction: bool = False


CASES = [
    Case("Office, 3 interactions", "office", 28e9, 3),
    Case("Munich, 3 reflections", "munich", 28e9, 3),
    Case("Office, 2 interactions with diffraction", "office", 28e9, 2, True),
    Case("Munich, 2 interactions with diffraction", "munich", 3.5e9, 2, True),
]


def timed(job):
    start_s = time.perf_counter()
    outcome = job()
    return time.perf_counter() - start_s, outcome


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*cells):
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def beside_sionna():
    header(
        "Work",
        "raymap",
        "Sionna, 1e6 rays",
        "Ratio",
        "Sionna, 1e5 rays",
        "Ratio",
        "Its paths in ours",
        "Ours in its (1e6, 1e5)",
    )
    for case in CASES:
        compare(case)


def compare(case):
    from sionna_peer import Peer, gain_errors_db, path_table

    folder, goes_through = DATA / "peer" / case.scene, case.scene == "office"
    file = folder / "scene.xml" if goes_through else MUNICH
    tx, rx = (pd.read_csv(folder / name).to_numpy(float) for name in ("transmitter.csv", "receivers.csv"))
    ours = {
        "interactions": case.depth,
        "transmissions": None if goes_through else 0,
        "diffraction": case.diffraction,
        "diffraction_reflections": case.depth - 1,
        "diffraction_range_db": 200,
        "rooftops": False,
        "penetration": "slab",
        "atmosphere": False,
    }
    theirs = {
        "max_depth": case.depth,
        "refraction": goes_through,
        "diffraction": case.diffraction,
        "edge_diffraction": case.diffraction,
    }

    # Both have their scene built and their kernels compiled before the clock starts.
    site, peer = raymap.load(file), Peer(file, tx[0], rx, case.frequency_hz)
    our_paths = raymap.predict(site, tx, case.frequency_hz, rx=rx, paths=True, **ours).paths
    peer.solve(1000, **theirs)
    our_s = np.median(
        [timed(lambda: raymap.predict(site, tx, case.frequency_hz, rx=rx, **ours))[0] for _ in range(5)]
    )
    cells, tables = [], []
    for rays in (1_000_000, 100_000):
        their_s, found = timed(lambda rays=rays: peer.solve(rays, **theirs))
        cells += [f"{their_s:.1f} s", f"{their_s / our_s:.0f}"]
        tables.append(path_table(found))
    shares = [f"{gain_errors_db(our_paths, table).notna().mean():.0%}" for table in tables]
    row(
        case.label,
        f"{our_s:.3f} s",
        *cells,
        f"{gain_errors_db(tables[0], our_paths).notna().mean():.1%}",
        ", ".join(shares),
    )


def command(*arguments, **environment):
    """Seconds and peak MB of one run of the command line."""
    with tempfile.TemporaryDirectory() as scratch:
        start_s = time.perf_counter()
        line = [sys.executable, "-m", "raymap", *map(str, arguments)]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen(line, cwd=scratch, env=os.environ | environment, **quiet)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"{' '.join(line)} failed.")
        return time.perf_counter() - start_s, usage.ru_maxrss / 1024


def whole_commands():
    office = [
        "predict",
        DATA / "peer/office/walls.csv",
        "--freq",
        "28GHz",
        "--tx",
        ",".join(map(str, OFFICE_TX)),
    ]
    munich = ["predict", MUNICH, "--freq", "3.5GHz", "--tx", ",".join(map(str, MUNICH_TX))]
    header("Command", "Time", "Peak memory")
    with tempfile.TemporaryDirectory() as cache:
        first_s, later_s = (command(*office, "--rx", "5,3,1.5", RAYMAP_CACHE=cache)[0] for _ in range(2))
        row("The one-time compile", f"{first_s - later_s:.0f} s", "")
        command("predict", "open_square", "--freq", "3.5GHz", "--grid", 50, RAYMAP_CACHE=cache)
        for label, arguments in {
            "`raymap --help`": ["--help"],
            "Office, 0.25 m grid (23,040 cells), defaults": [*office, "--grid", 0.25],
            "The same with `--no-diffraction`": [*office, "--grid", 0.25, "--no-diffraction"],
            "Munich, 500 x 500 m at 2 m (62,500 cells), defaults": [
                *munich,
                "--grid",
                2,
                "--area",
                "-250,-250,250,250",
            ],
        }.items():
            seconds, peak_mb = command(*arguments, RAYMAP_CACHE=cache)
            row(label, f"{seconds:.2f} s" if seconds < 1 else f"{seconds:.1f} s", f"{peak_mb:.0f} MB")


def gain_against_cost():
    """What each reflection beside the edge buys, against a search with two."""
    header("Map", "`--diffraction-reflections`", "Time", "Mean difference", "95th percentile")
    for name, file, tx, frequency_hz, where in (
        ("Office", DATA / "peer/office/walls.csv", OFFICE_TX, 28e9, {"grid": 1.5}),
        (
            "Munich, outdoors",
            MUNICH,
            MUNICH_TX,
            3.5e9,
            {"grid": 16, "area": (-250, -250, 250, 250), "facade": None},
        ),
    ):
        site, best_db = raymap.load(file), None
        raymap.predict(site, tx, frequency_hz, rx=tx)
        for count in (2, 1, 0):
            seconds, result = timed(
                partial(raymap.predict, site, tx, frequency_hz, diffraction_reflections=count, **where)
            )
            best_db = result.links.path_loss_db if best_db is None else best_db
            off_db = (result.links.path_loss_db - best_db).abs()
            row(name, count, f"{seconds:.1f} s", f"{off_db.mean():.1f} dB", f"{off_db.quantile(0.95):.1f} dB")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {"commands": whole_commands, "defaults": gain_against_cost, "peer": beside_sionna}
    for name in sys.argv[1:] or parts:
        parts[name]()
