"""raymap beside the peer's radio maps of all orders, for the tests and the validation page."""

import numpy as np
import pandas as pd

import raymap

AS_THE_PEER = {"penetration": "slab", "diffraction": False, "atmosphere": False}


def errors_db(folder, scattering, every=1, **options):
    """For the NLOS cells within raymap's default of 200 dB, each as the mean of four points.

    In a city, the peer also has values for a few cells inside buildings, where its rays leaked. They are left out.
    """
    site = raymap.load(folder / "scene.xml")
    column = "rough_loss_db" if scattering else "smooth_loss_db"
    cells = pd.read_csv(folder / "cells.csv")
    quarter_m = np.diff(np.unique(cells.x)).min() / 4
    cells = cells[cells[column] < 200].iloc[::every]
    offsets = quarter_m * np.array([(-1, -1, 0), (1, -1, 0), (-1, 1, 0), (1, 1, 0)])
    points = (cells[["x", "y", "z"]].to_numpy()[:, None] + offsets).reshape(-1, 3)
    tx = pd.read_csv(folder / "transmitter.csv").to_numpy(float)[0]
    links = raymap.predict(site, tx, 28e9, rx=points, scattering=scattering, **AS_THE_PEER, **options).links
    power = np.nan_to_num(10 ** (-links.path_loss_db.to_numpy() / 10)).reshape(-1, 4).mean(axis=1)
    counts = ~(links.los | links.indoor * site.is_outdoor).to_numpy().reshape(-1, 4).any(axis=1)
    peer_db = cells[column].to_numpy()
    return pd.DataFrame({"peer_db": peer_db, "error_db": -10 * np.log10(power + 1e-30) - peer_db})[counts]
