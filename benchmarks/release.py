"""The default jobs beside those of the first release, as whole commands that take turns."""

import subprocess
import tempfile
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
    "A CAD plan (wrld)": ["predict", DATA / "maps/wrld_office_cad.dxf", "--freq", 5],
    "`street_grid`": ["predict", "street_grid", "--freq", 28],
    "Manhattan": ["predict", MANHATTAN, "--freq", 28, "--tx", "30,0,10"],
    "Munich, 500 x 500 m at 4 m": [*in_munich(), "--grid", 4],
    "`compare` on `office`": ["compare", "office", "--freq", 28, "--scenario", "3gpp-inh-office"],
    "`compare` on `street_grid`": ["compare", "street_grid", "--freq", 28, "--scenario", "3gpp-umi"],
    "`compare` on Manhattan": ["compare", MANHATTAN, "--freq", 28, "--scenario", "3gpp-umi"],
    "`place` on `office`": ["place", "office", "--freq", 5],
    "`calibrate` to a flat's survey": [
        *("calibrate", WARSAW / "walls.csv", "--freq", 2.44),
        *("--measurements", WARSAW / "cell_means.csv"),
    ],
}


def beside_the_release(rounds=1):
    header("Command", "First release", "Now", "Times as fast", "Peak memory now")
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(
            ["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True
        ).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        sources = folder, str(ROOT)
        for source in sources:  # Compile.
            for name in ("office", "macro_district"):
                command("predict", name, "--freq", 28, "--grid", 20, PYTHONPATH=source)
            command(*in_munich(), "--grid", 100, PYTHONPATH=source)
        for label, arguments in JOBS.items():
            runs = [[command(*arguments, PYTHONPATH=source) for source in sources] for _ in range(rounds)]
            (then_s, _), (now_s, peak_mb) = np.median(runs, axis=0)
            row(label, seconds(then_s), seconds(now_s), f"{then_s / now_s:.2f}", f"{peak_mb:.0f} MB")
