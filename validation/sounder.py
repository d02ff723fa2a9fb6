"""SAGE on a simulated sounder like that of the 28 GHz open-office paper."""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from pages import finish, table
from scipy.special import erf

import raymap

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from sounders import COLUMNS, HORN, horn_recording, misses, random_paths

POSITIONS = 20
PATHS = 20
TOLERANCES = np.array([0.5, 2, 2, 1])
CASES = {
    "1,000 responses averaged, as in the paper": {"snr_db": 60},
    "16 averaged": {"snr_db": 42},
    "One response": {"snr_db": 30},
    "16 averaged, with a random phase at each pointing": {"snr_db": 42, "drifts": True},
    "16 averaged, from an aperture with side lobes that is stated as a Gaussian beam": {
        "snr_db": 42,
        "lobes": True,
    },
    "16 averaged, with the beam stated 10% too wide": {
        "snr_db": 42,
        "antenna": "horn,gain=25,beamwidth=11x12.1",
    },
}


def trial(
    seed: int, snr_db: float, drifts: bool = False, lobes: bool = False, antenna: str = HORN
) -> tuple[pd.DataFrame, int]:
    """A row for each true path, and the number of false ones."""
    truth = random_paths(PATHS, seed)
    recording = horn_recording(truth, snr_db, seed, taps=766, has_side_lobes=lobes)
    if drifts:
        recording["response"] *= np.exp(2j * np.pi * np.random.default_rng(seed).random((36, 3, 1)))
    with warnings.catch_warnings(action="ignore", category=raymap.RaymapWarning):
        found = raymap.sage(recording, antenna).paths
    apart = misses(truth, found)
    is_found = (apart[COLUMNS[:3]].abs() < [1.67, 10, 11]).all(axis=1)
    errors = found.filter(like="error").to_numpy()[apart["found"]]
    rows = (
        apart[COLUMNS]
        .where(is_found)
        .assign(
            is_recovered=(apart[COLUMNS].abs() <= TOLERANCES).all(axis=1),
            chance=erf(TOLERANCES / errors / np.sqrt(2)).prod(axis=1) * is_found,
            is_resolved=(3 * errors <= TOLERANCES).all(axis=1) & is_found,
            is_found=is_found,
        )
    )
    return rows, len(found) - apart["found"][is_found].nunique()


def main() -> None:
    rows = []
    passed = True
    for name, case in CASES.items():
        parts, false_counts = zip(*(trial(seed, **case) for seed in range(POSITIONS)), strict=True)
        paths = pd.concat(parts)
        resolved = paths[paths["is_resolved"]]
        rms = np.sqrt((paths[COLUMNS] ** 2).mean())
        rows.append(
            (
                name,
                paths["is_found"].sum(),
                paths["is_recovered"].sum(),
                f"{paths['chance'].sum():.0f}",
                f"{resolved['is_recovered'].sum()} of {len(resolved)}",
                sum(false_counts),
                "{:.2f} ns, {:.2f}°, {:.2f}°, {:.2f} dB".format(*rms),
            )
        )
        if len(case) == 1:
            passed &= resolved["is_recovered"].mean() >= 0.99
    blocks = [
        "# SAGE on a simulated sounder",
        "The sounder is like that of *Millimeter Wave Channel Measurements and Modelling in an Indoor Hotspot\n"
        "Scenario at 28 GHz* (2018): 600 MHz, responses of 1,277 ns, and a horn of 10 by 11 degrees that turns\n"
        "in steps of 10 degrees at three elevations. It is simulated from closed forms, without raymap. In each\n"
        "single response, the strongest path's peak is 30 dB above the noise at its best pointing.",
        f"There are {POSITIONS} positions with {PATHS} random paths each, within 20 dB of the strongest and 10\n"
        "degrees of the horizon. Any two are a tap or two beamwidths apart. A path is **found** if an estimate\n"
        "lies within a tap and a beamwidth of it, and **recovered** if that is right to 0.5 ns, 2 degrees and 1\n"
        "dB.",
        table(
            (
                f"Of {POSITIONS * PATHS} paths",
                "Found",
                "Recovered",
                "The bound expects",
                "Recovered, of the resolved",
                "False paths",
                "RMS error: delay, azimuth, zenith, gain",
            ),
            rows,
        ),
        "The bound is Cramér and Rao's, as the error columns give it: no unbiased estimator does better. A path\n"
        "is **resolved** if three times its bound is within those tolerances. In one response, a path 20 dB\n"
        "down is only 10 dB above the noise, which is too little to tell its gain to 1 dB. The check is that\n"
        "99% of the resolved paths are recovered in each of the first three rows.",
        "No real sounder's recording has been tried.",
    ]
    finish(__file__, blocks, passed)


if __name__ == "__main__":
    main()
