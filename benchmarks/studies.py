"""Times los, compare and calibrate with their defaults, reports included."""

import tempfile
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import raymap


def show(label: str, study: Callable[[], Any]) -> None:
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        study().save(folder)
    print(
        f"{label:<44}{time.perf_counter() - wall_s:6.1f} s{time.process_time() - cpu_s:7.1f} s of CPU",
        flush=True,
    )


def main() -> None:
    warnings.simplefilter("ignore")
    office, generator = raymap.load("office"), np.random.default_rng(0)
    tx, rx = (generator.uniform((14, 6, z), (34, 18, z), (count, 3)) for count, z in ((5, 2.7), (200, 1.2)))
    # This also compiles what is needed.
    links = raymap.predict(office, tx, 3.5e9, rx=rx, people_per_m2=0.01).links
    survey = links.assign(**dict(zip(("tx_x", "tx_y", "tx_z"), tx[links["tx"]].T, strict=True)))
    survey["path_loss_db"] += generator.normal(0, 4, len(survey))

    show("los, office", lambda: raymap.los(office))
    show("los, office, a million links", lambda: raymap.los(office, samples=1_000_000))
    show("los, macro_district, a million links", lambda: raymap.los("macro_district", samples=1_000_000))
    show("compare, office, three bands", lambda: raymap.compare(office, "3.5,28,60", "3gpp-inh-office"))
    show(
        "calibrate, office, to a scenario", lambda: raymap.calibrate(office, 28e9, scenario="3gpp-inh-office")
    )
    show(
        "calibrate, office, to 1,000 measurements",
        lambda: raymap.calibrate(office, 3.5e9, measurements=survey),
    )


if __name__ == "__main__":
    main()
