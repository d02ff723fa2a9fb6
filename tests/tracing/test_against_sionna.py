"""Against paths that Sionna RT 2.2.0 found, with slab materials and no atmosphere."""

from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scenes import exact_paths

import raymap


@pytest.fixture(scope="module")
def munich():
    if (sionna := find_spec("sionna")) is None:
        pytest.skip("sionna-rt, which holds the Munich scene, is not installed")
    return raymap.load(Path(sionna.submodule_search_locations[0]) / "rt/scenes/munich/munich.xml")


def read_case(folder):
    tx, rx = (pd.read_csv(folder / name).to_numpy(float) for name in ("transmitter.csv", "receivers.csv"))
    theirs = pd.read_csv(folder / "sionna_paths.csv")
    return tx[0], rx[: theirs.rx.max() + 1], theirs[theirs.gain_db > -180].reset_index()


def gain_errors_db(theirs, ours):
    """For each of their paths that we have too."""
    pairs = theirs.merge(ours, on=["rx", "interactions"], suffixes=("", "_ours"))
    pairs = pairs[(pairs.length_m - pairs.length_m_ours).abs() < 0.005]
    return (pairs.gain_db - pairs.gain_db_ours).abs().groupby(pairs["index"]).min()


def turned(site, points, angle_rad):
    """In single precision, as a scene that was saved at an angle would be."""
    turn = np.array(
        [[np.cos(angle_rad), np.sin(angle_rad), 0], [-np.sin(angle_rad), np.cos(angle_rad), 0], [0, 0, 1]]
    )
    meshes = [replace(mesh, vertices=(mesh.vertices @ turn).astype(np.float32)) for mesh in site.meshes]
    return raymap.Site(meshes=meshes), *(each @ turn for each in points)


@pytest.mark.parametrize("angle_rad", [0, 0.6])
@pytest.mark.parametrize("name", ["office", "munich"])
def test_reflections_and_transmissions(data, name, angle_rad, request):
    tx, rx, theirs = read_case(data / "peer" / name)
    site = (
        request.getfixturevalue("munich") if name == "munich" else raymap.load(data / "peer/office/scene.xml")
    )
    limit = {"transmissions": 0} if name == "munich" else {"interactions": 3}
    ours = exact_paths(
        *turned(site, (tx, rx), angle_rad), 28e9, penetration="slab", diffraction=False, **limit
    )
    errors_db = gain_errors_db(theirs, ours)
    # Turning rounds the corners anew, which makes it a slightly different scene from the one that they traced.
    assert len(errors_db) >= (0.995 if angle_rad else 1) * len(theirs)
    assert (errors_db < 0.1).mean() >= 0.99
    assert (
        not ours.round({"length_m": 3, "aod_azimuth_deg": 2, "aod_zenith_deg": 2})
        .duplicated(["rx", "interactions", "length_m", "aod_azimuth_deg", "aod_zenith_deg"])
        .any()
    )


def test_diffracted_paths_round_a_metal_block(data):
    """Only the paths are compared. Sionna's gains depart from the exact wedge, which the physics tests pin."""
    tx, rx, theirs = read_case(data / "peer/metal_block")
    ours = exact_paths(
        raymap.load(data / "peer/metal_block/scene.xml"), tx, rx, interactions=1, penetration="slab"
    )
    assert len(gain_errors_db(theirs, ours)) == len(theirs) == (ours.gain_db > -180).sum()
    assert gain_errors_db(theirs[theirs.interactions != "D"], ours).max() < 0.01


def test_nearly_all_of_munich_has_a_path(data, munich):
    tx, rx, _ = read_case(data / "peer/munich")
    assert raymap.predict(munich, tx, 3.5e9, rx=rx).links.path_loss_db.notna().mean() >= 0.95
