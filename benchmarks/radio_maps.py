"""Street-level maps of all orders, beside Sionna RT's `RadioMapSolver` at the ray count that is as accurate."""

from functools import partial

import numpy as np
import pandas as pd
from measuring import DATA, MUNICH, MUNICH_TX, header, in_turn, row, seconds, timed
from sionna_peer import Peer

import raymap

AS_THE_PEER = {
    "penetration": "slab",
    "diffraction": False,
    "atmosphere": False,
    "scattering": 0,
    "facade": None,
}
RAYS = (1e6, 3e6, 1e7, 3e7, 1e8)
STEP_M, SIZE_M = 4.0, 440.0
QUARTERS_M = STEP_M / 4 * np.array([(-1, -1, 0), (1, -1, 0), (-1, 1, 0), (1, 1, 0)])


def cell_losses_db(site, tx, centres, **options):
    """Each the mean of four points, and whether all four are in the open and out of sight."""
    points = (centres[:, None] + QUARTERS_M).reshape(-1, 3)
    links = raymap.predict(site, tx, 28e9, rx=points, **AS_THE_PEER, **options).links
    power = np.nan_to_num(10 ** (-links.path_loss_db.to_numpy() / 10)).reshape(-1, 4).mean(axis=1)
    return -10 * np.log10(power + 1e-30), ~(links.los | links.indoor).to_numpy().reshape(-1, 4).any(axis=1)


def radio_maps():
    header("Map", "Reference", "raymap", "Within 3 dB", "Sionna's rays", "Its time", "Within 3 dB", "Ratio")
    folder = DATA / "peer/all_orders/manhattan"
    manhattan_tx = pd.read_csv(folder / "transmitter.csv").to_numpy(float)[0]
    for label, file, tx in (("Manhattan", folder / "scene.xml", manhattan_tx), ("Munich", MUNICH, MUNICH_TX)):
        site = raymap.load(file)
        steps_m = np.arange(STEP_M / 2, SIZE_M, STEP_M) - SIZE_M / 2
        x, y = np.meshgrid(tx[0] + steps_m, tx[1] + steps_m)
        centres = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, 1.5)])
        ours = partial(cell_losses_db, site, tx, centres)
        found_db, counts = ours()
        (our_s,) = in_turn(ours, rounds=3)
        if label == "Manhattan":
            cells = pd.DataFrame(centres.round(), columns=[*"xyz"]).merge(
                pd.read_csv(folder / "cells.csv").round({"x": 0, "y": 0}), "left", ["x", "y"]
            )
            reference, true_db = "Sionna's, converged", cells.smooth_loss_db.to_numpy()
        else:
            reference, true_db = "raymap's finest", ours(quality=16)[0]
        counts &= true_db < 200
        our_share = (np.abs(found_db - true_db)[counts] < 3).mean()

        peer = Peer(file, tx, [], 28e9)
        solve = partial(
            peer.radio_map,
            size_m=(SIZE_M, SIZE_M),
            step_m=STEP_M,
            height_m=1.5,
            middle=tx[:2],
            max_depth=30,
            refraction=False,
        )
        solve(1000)
        for rays in RAYS:
            their_s, gains = timed(partial(solve, int(rays)))
            share = (np.abs(-10 * np.log10(gains.ravel() + 1e-30) - true_db)[counts] < 3).mean()
            if share >= our_share or their_s > 10 * our_s:
                break
        ratio = f"{'over ' * bool(share < our_share)}{their_s / our_s:.1f}"
        row(
            label,
            reference,
            seconds(our_s),
            f"{our_share:.0%}",
            f"{rays:.0e}",
            seconds(their_s),
            f"{share:.0%}",
            ratio,
        )
