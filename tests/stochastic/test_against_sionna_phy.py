"""Sionna PHY's TR 38.901 model and ours, measured alike from the arrays that each gives."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import ks_2samp

import raymap

LINKS = 600
F = 28e9
PANEL = raymap.antenna(array="2x2", polarisation="VH")
AS_OURS = [1, 3, 0, 2, 5, 7, 4, 6]
"""Sionna's elements run column by column from the top."""
CASES = {
    "InH LOS": ("3gpp-inh-office", 3, (15, 9, 1), True, False),
    "InH NLOS": ("3gpp-inh-office", 3, (15, 9, 1), False, False),
    "UMi LOS": ("3gpp-umi", 10, (40, 25, 1.5), True, False),
    "UMi NLOS": ("3gpp-umi", 10, (40, 25, 1.5), False, False),
    "UMi indoors": ("3gpp-umi", 10, (90, 50, 1.5), False, True),
    "UMa LOS": ("3gpp-uma", 25, (90, 50, 1.5), True, False),
    "UMa NLOS": ("3gpp-uma", 25, (90, 50, 7.5), False, False),
}


@pytest.fixture(scope="module")
def theirs(tmp_path_factory):
    if not (python := os.environ.get("RAYMAP_SIONNA_PHY_PYTHON")):
        pytest.skip("RAYMAP_SIONNA_PHY_PYTHON is not set")
    files = {name: tmp_path_factory.mktemp("phy") / "job.npz" for name in CASES}
    antennas = {"panels": [[2, 2]] * 2, "slants": ["VH"] * 2, "patterns": ["omni"] * 2}
    for name, (scenario, height_m, rx, los, indoors) in CASES.items():
        link = {"tx": (0, 0, height_m), "rx": [rx] * LINKS, "los": los, "indoors": indoors}
        np.savez(files[name], scenario=scenario, frequency_hz=F, batch=100, **link, **antennas)
    subprocess.run([python, Path(__file__).parents[1] / "sionna_phy_peer.py", *files.values()], check=True)
    return files


def measures(a, tau):
    """Of one link's taps (rx port, tx port, tap). Neighbouring elements are the more alike, the smaller a spread."""
    # Sionna adds the direct ray to the first cluster's tap, where raymap gives it a slot of its own.
    tau, tap = np.unique(tau, return_inverse=True)
    a = a.astype(complex) @ np.eye(len(tau))[tap]
    vertical = a[:4, :4]
    power = (np.abs(vertical) ** 2).mean(axis=(0, 1))
    share = power / power.sum()
    tau = tau.astype(float) - tau.min()
    matrix = a.sum(axis=2) / np.sqrt(power.sum())
    values = {
        "gain": power.sum(),
        "delay spread": share @ tau**2 - (share @ tau) ** 2,
        "strongest tap, for K": share.max(),
        "XPR": power.sum() / (np.abs(a[4:, :4]) ** 2).sum(),
        "capacity": np.linalg.slogdet(np.eye(8) + 100 / 8 * matrix @ matrix.conj().T)[1],
    }
    for end, own in (("arrival", vertical), ("departure", vertical.swapaxes(0, 1))):
        for angle, (one, other) in (("azimuth", ([0, 2], [1, 3])), ("zenith", ([0, 1], [2, 3]))):
            likeness = np.vdot(own[one], own[other]) / np.linalg.norm(own[one]) / np.linalg.norm(own[other])
            values[f"spread of the {angle} of {end}"] = abs(likeness)
            values[f"mean {angle} of {end}"] = np.angle(likeness)
    return values


@pytest.mark.parametrize("name", CASES)
def test_distributions_agree(theirs, name):
    scenario, height_m, rx, los, indoors = CASES[name]
    options = {"rx": rx, "los": los, "indoor_share": float(indoors), "tx_antenna": PANEL, "rx_antenna": PANEL}
    ours = []
    for seed in range(LINKS):
        a, tau = raymap.stochastic_channels(scenario, (0, 0, height_m), F, seed=seed, **options).sionna()
        ours.append(measures(a[0, 0, :, 0, :, :, 0], tau[0, 0, 0]))
    drawn = np.load(theirs[name])
    peer = list(map(measures, drawn["a"][:, AS_OURS][:, :, AS_OURS], drawn["tau"]))
    tests = {key: ks_2samp([each[key] for each in ours], [each[key] for each in peer]) for key in ours[0]}
    print(name, {key: round(float(each.statistic), 3) for key, each in tests.items()})
    # Among the 91 comparisons, chance alone gives a value this low once in a hundred runs.
    assert {key: each.pvalue for key, each in tests.items() if each.pvalue < 1e-4} == {}
