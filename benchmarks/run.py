"""Prints the tables of docs/performance.md: all, or those that are named.

python benchmarks/run.py [commands] [defaults] [cores] [growth] [map] [links]
"""

import sys
import tempfile
import warnings
from functools import partial
from importlib import import_module

import scale
from measuring import (
    MUNICH,
    MUNICH_AREA,
    MUNICH_TX,
    OFFICE,
    OFFICE_TX,
    command,
    header,
    in_munich,
    in_office,
    row,
    seconds,
    timed,
)

import raymap


def whole_commands():
    header("Command", "Time", "Peak memory")
    with tempfile.TemporaryDirectory() as cache:
        first_s, later_s = (command(*in_office(), "--grid", 4, RAYMAP_CACHE=cache)[0] for _ in range(2))
        row("The one-time compile", seconds(first_s - later_s), "")
        command(*in_munich(), "--grid", 100, RAYMAP_CACHE=cache)
        for label, arguments in {
            "`raymap --help`": ["--help"],
            "Office, 0.25 m grid (23,040 cells), defaults": [*in_office(), "--grid", 0.25],
            "The same with `--no-diffraction`": [*in_office(), "--grid", 0.25, "--no-diffraction"],
            "Munich, 500 x 500 m at 2 m (62,500 cells), defaults": [*in_munich(), "--grid", 2],
        }.items():
            time_s, peak_mb = command(*arguments, RAYMAP_CACHE=cache)
            row(label, seconds(time_s), f"{peak_mb:.0f} MB")


def gain_against_cost():
    """What each reflection beside the edge buys, against a search with two."""
    header("Map", "`--diffraction-reflections`", "Time", "Mean difference", "95th percentile")
    for name, file, tx, frequency_hz, where in (
        ("Office", OFFICE, OFFICE_TX, 28e9, {"grid": 1.5}),
        (
            "Munich, outdoors",
            MUNICH,
            MUNICH_TX,
            3.5e9,
            {"grid": 16, "area": MUNICH_AREA, "facade": None},
        ),
    ):
        site, best_db = raymap.load(file), None
        raymap.predict(site, tx, frequency_hz, rx=tx)
        for count in (2, 1, 0):
            time_s, result = timed(
                partial(raymap.predict, site, tx, frequency_hz, diffraction_reflections=count, **where)
            )
            best_db = result.links.path_loss_db if best_db is None else best_db
            off_db = (result.links.path_loss_db - best_db).abs()
            row(name, count, seconds(time_s), f"{off_db.mean():.1f} dB", f"{off_db.quantile(0.95):.1f} dB")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {
        "commands": whole_commands,
        "defaults": gain_against_cost,
        "cores": scale.cores,
        "growth": scale.growth,
        "map": lambda: import_module("beside_sionna").one_link_and_a_map(),  # Sionna is slow to import.
        "links": lambda: import_module("beside_sionna").many_links(),
    }
    for name in sys.argv[1:] or parts:
        parts[name]()
