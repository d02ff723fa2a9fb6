"""Times 1,000 stochastic links of 64 x 4 ports, and watches their memory. Then times SAGE.

With RAYMAP_SIONNA_PHY_PYTHON naming a Python that has Sionna PHY, it times that too. Both run on one thread.
"""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from collections import deque
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
TESTS = Path(__file__).parents[1] / "tests"
sys.path.insert(0, str(TESTS))

import numpy as np  # noqa: E402
from channels import FREQUENCY_HZ, cpu_s  # noqa: E402
from sounders import HORN, horn_recording, random_paths  # noqa: E402

import raymap  # noqa: E402

TX = (0.0, 0.0, 10.0)
ARRAYS = {"tx_antenna": "38.901,array=4x8,polarisation=cross", "rx_antenna": "array=2,polarisation=cross"}
SIONNA_BATCH = 50


def spots(count: int) -> np.ndarray:
    return np.random.default_rng(0).uniform((20, -100, 1.5), (170, 100, 1.5), (count, 3))


def links(count: int) -> raymap.Channels:
    return raymap.stochastic_channels("3gpp-umi", TX, FREQUENCY_HZ, rx=spots(count), **ARRAYS)


def respond(found: raymap.Channels) -> None:
    deque((channel.frequency_response(100e6, 64) for channel in found), maxlen=0)


def sionna_s(python: str) -> tuple[float, float]:
    antennas = {"panels": [[4, 8], [1, 2]], "slants": ["cross"] * 2, "patterns": ["38.901", "omni"]}
    ends = {"tx": TX, "rx": spots(1000), "los": -1, "indoors": False}
    with tempfile.TemporaryDirectory() as scratch:
        job = Path(scratch) / "job.npz"
        np.savez(job, scenario="3gpp-umi", frequency_hz=FREQUENCY_HZ, batch=SIONNA_BATCH, **ends, **antennas)
        subprocess.run([python, TESTS / "sionna_phy_peer.py", job], check=True)
        with np.load(job) as done:
            return float(done["taps_s"]), float(done["responses_s"])


def main() -> None:
    respond(links(1))  # Compiles.
    ours_s = cpu_s(lambda: links(1000).sionna()), cpu_s(lambda: respond(links(1000)))
    python = os.environ.get("RAYMAP_SIONNA_PHY_PYTHON")
    theirs_s = sionna_s(python) if python else (np.nan, np.nan)
    for job, own_s, other_s in zip(("taps", "64 subcarriers"), ours_s, theirs_s, strict=True):
        print(f"1,000 links, {job}: {own_s:.1f} s; Sionna PHY {other_s:.1f} s; ratio {own_s / other_s:.2f}")
    for count in (200, 2000):
        found = links(count)
        tracemalloc.start()
        respond(found)
        print(f"Streaming {count} links: peak {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB")
        tracemalloc.stop()
    for count in (20, 80):
        recording = horn_recording(random_paths(count, 0), 45, taps=766)
        print(f"SAGE, 108 pointings x 766 taps, {count} paths: {cpu_s(raymap.sage, recording, HORN):.1f} s")


if __name__ == "__main__":
    main()
