"""Draws TR 38.901 channels with Sionna PHY. It runs in an environment of its own, which needs no raymap.

    python sionna_phy_peer.py JOB.npz...

Each job is replaced by its result. It has `scenario`, `frequency_hz`, `tx`, `rx` (n, 3), `los` (-1 draws it),
`indoors`, the rows and columns of two dual-polarised `panels` with their `slants` and `patterns`, and `batch`.
Each link is a drop of its own.
"""

import sys
import time

import numpy as np
import torch
from sionna.phy import config
from sionna.phy.channel import cir_to_ofdm_channel, subcarrier_frequencies
from sionna.phy.channel.tr38901 import InH, PanelArray, UMa, UMi


def make_model(job):
    frequency_hz = float(job["frequency_hz"])
    bs, ut = (
        PanelArray(
            num_rows_per_panel=int(rows),
            num_cols_per_panel=int(columns),
            polarization="dual",
            polarization_type=kind,
            antenna_pattern=pattern,
            carrier_frequency=frequency_hz,
        )
        for (rows, columns), kind, pattern in zip(job["panels"], job["slants"], job["patterns"], strict=True)
    )
    options = {"ut_array": ut, "bs_array": bs, "direction": "downlink", "spec_version": "16.1"}
    if str(job["scenario"]) == "3gpp-inh-office":
        return InH(frequency_hz, **options)
    return (UMi if str(job["scenario"]) == "3gpp-umi" else UMa)(frequency_hz, "low", **options)


def draw(model, job, rx):
    """Gives `a` (link, rx port, tx port, tap) and `tau` (link, tap) with Sionna's further axes."""
    rx = torch.tensor(rx[:, None], dtype=torch.float32)
    tx = torch.tensor(job["tx"], dtype=torch.float32).expand_as(rx).clone()
    still = torch.zeros_like(rx)
    is_indoors = torch.full(rx.shape[:2], bool(job["indoors"]) or str(job["scenario"]) == "3gpp-inh-office")
    model.set_topology(
        rx, tx, still, still, still, is_indoors, los=None if job["los"] < 0 else bool(job["los"])
    )
    return model(1, 1.0)


def run(path):
    job = dict(np.load(path))
    torch.set_num_threads(1)
    config.seed = 1
    model = make_model(job)
    batches = np.reshape(job["rx"], (-1, int(job["batch"]), 3))
    draw(model, job, batches[0])
    start_s = time.process_time()
    drawn = [draw(model, job, rx) for rx in batches]
    taps_s = time.process_time() - start_s
    tones = subcarrier_frequencies(64, 100e6 / 64)
    for a, tau in drawn:
        cir_to_ofdm_channel(tones, a, tau)
    np.savez(
        path,
        a=np.concatenate([a.numpy()[:, 0, :, 0, :, :, 0] for a, _ in drawn]),
        tau=np.concatenate([tau.numpy()[:, 0, 0] for _, tau in drawn]),
        taps_s=taps_s,
        responses_s=time.process_time() - start_s,
    )


if __name__ == "__main__":
    for each in sys.argv[1:]:
        run(each)
