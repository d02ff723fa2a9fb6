"""Prints the tables of docs/performance.md: all, or those that are named.

python benchmarks/run.py [commands] [release] [cores] [growth] [map] [links]
"""

import sys
import tempfile
import warnings
from importlib import import_module

import release
import scale
from measuring import (
    command,
    header,
    in_munich,
    in_office,
    row,
    seconds,
)


def whole_commands():
    header("Command", "Time", "Peak memory")
    with tempfile.TemporaryDirectory() as cache:
        first_s, later_s = (command(*in_office(), "--grid", 4, RAYMAP_CACHE=cache)[0] for _ in range(2))
        row("The one-time compile", seconds(first_s - later_s), "")
        command(*in_munich(), "--grid", 100, RAYMAP_CACHE=cache)
        for label, arguments in {
            "`raymap --help`": ["--help"],
            "Office, 0.25 m grid (23,040 cells), defaults": [*in_office(), "--grid", 0.25],
            "The same with `--no-remainder`": [*in_office(), "--grid", 0.25, "--no-remainder"],
            "Munich, 500 x 500 m at 2 m (62,500 cells), defaults": [*in_munich(), "--grid", 2],
        }.items():
            time_s, peak_mb = command(*arguments, RAYMAP_CACHE=cache)
            row(label, seconds(time_s), f"{peak_mb:.0f} MB")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {
        "commands": whole_commands,
        "release": release.beside_the_release,
        "cores": scale.cores,
        "growth": scale.growth,
        "map": lambda: import_module("beside_sionna").one_link_and_a_map(),  # Sionna is slow to import.
        "links": lambda: import_module("beside_sionna").many_links(),
    }
    for name in sys.argv[1:] or parts:
        parts[name]()
