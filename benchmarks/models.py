"""Times the published models, the fits and the table reader on a million links."""

import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from raymap.fitting import LOS_FORMS, PATH_LOSS_FORMS, fit_los_probability, fit_path_loss
from raymap.formats.radio.path_loss_table import read_path_loss_table
from raymap.formats.tables.reader import write_csv
from raymap.models import scenario
from raymap.models.path_loss_catalogue import PATH_LOSS_MODELS

LINKS = 1_000_000


def seconds(job: Callable[[], object]) -> float:
    start_s = time.perf_counter()
    job()
    return time.perf_counter() - start_s


def show(label: str, jobs: dict[str, Callable[[], object]]) -> None:
    times_s = {name: seconds(job) for name, job in jobs.items()}
    slowest = max(times_s, key=times_s.__getitem__)
    detail = f" for the slowest ({slowest}); {sum(times_s.values()):.2f} s for all {len(jobs)}"
    print(f"{label:<28}{times_s[slowest]:5.2f} s{detail if len(jobs) > 1 else ''}", flush=True)


def main() -> None:
    warnings.simplefilter("ignore")
    random = np.random.default_rng(0)
    distance_m, frequency_hz = 10 ** random.uniform(1, 2.7, LINKS), random.choice([3.5e9, 28e9, 60e9], LINKS)
    tx_m, rx_m = random.uniform(10, 30, LINKS), random.uniform(1.5, 3, LINKS)
    umi = scenario("3gpp-umi")
    los = random.random(LINKS) < umi.los_probability(distance_m)
    loss_db = np.where(los, umi.los(distance_m, frequency_hz), umi.nlos(distance_m, frequency_hz))
    loss_db += random.normal(0, 6, LINKS)
    limit_db = round(np.quantile(loss_db, 2 / 3))

    link = distance_m, frequency_hz, tx_m, rx_m
    show("Evaluate a model", {name: partial(model, *link) for name, model in PATH_LOSS_MODELS.items()})
    rx = np.c_[random.uniform(-300, 300, (LINKS, 2)), rx_m]
    show("Draw coverage", {"": partial(umi.draw, (0, 0, 10), rx, 28e9)})
    for label, limit in (("Fit path loss", None), ("Fit with a third censored", limit_db)):
        fit = partial(fit_path_loss, distance_m, loss_db, frequency_hz, tx_height_m=tx_m, max_loss_db=limit)
        show(label, {form: partial(fit, form) for form in PATH_LOSS_FORMS})
    show(
        "Fit LOS probability",
        {form: partial(fit_los_probability, distance_m, los, form) for form in LOS_FORMS},
    )

    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "links.csv"
        frame = pd.DataFrame(
            {"distance_m": distance_m, "path_loss_db": loss_db, "frequency_ghz": frequency_hz / 1e9}
        )
        command = [sys.executable, "-m", "raymap", "fit", file, "--out", folder]
        for label, table, options in (
            ("raymap fit", frame, []),
            ("  with LOS and censoring", frame.assign(los=los), ["--max-loss", str(limit_db)]),
        ):
            show(f"Write {table.shape[1]} columns", {"": partial(write_csv, table, file)})
            show("Read them", {"": partial(read_path_loss_table, file, None, None, None)})
            show(label, {"": partial(subprocess.run, command + options, check=True, capture_output=True)})


if __name__ == "__main__":
    main()
