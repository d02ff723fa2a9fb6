"""Prints the tables of docs/performance.md: all, or those that are named.

python benchmarks/run.py [plans] [access_points] [first] [release] [cores] [growth] [terrain] [cities] [map] [links]
"""

import sys
import warnings
from importlib import import_module

import real_plans
import release
import scale

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {
        "plans": real_plans.real_plans,
        "access_points": real_plans.access_points,
        "first": release.first_picture,
        "release": release.beside_the_release,
        "cores": scale.cores,
        "growth": scale.growth,
        "terrain": scale.terrain,
        "cities": lambda: import_module("radio_maps").radio_maps(),
        "map": lambda: import_module("beside_sionna").one_link_and_a_map(),  # Sionna is slow to import.
        "links": lambda: import_module("beside_sionna").many_links(),
    }
    for name in sys.argv[1:] or parts:
        parts[name]()
