"""MIMO path coefficients against a live run of Sionna RT, without diffraction."""

import numpy as np
import pandas as pd
import pytest

import raymap

F = 28e9
TURNS_DEG = (30, 12, 5), (200, -10, 40)


def sionna_paths(rt, folder, tx, rx):
    scene = rt.load_scene(str(folder / "scene.xml"))
    scene.frequency = F
    scene.tx_array = rt.PlanarArray(num_rows=2, num_cols=4, pattern="tr38901", polarization="cross")
    scene.rx_array = rt.PlanarArray(num_rows=1, num_cols=2, pattern="tr38901", polarization="VH")
    turns = np.radians(TURNS_DEG).tolist()
    scene.add(rt.Transmitter("tx", tx.tolist(), turns[0]))
    for index, point in enumerate(rx):
        scene.add(rt.Receiver(f"rx{index}", point.tolist(), turns[1]))
    found = rt.PathSolver()(scene, max_depth=3, samples_per_src=100_000, seed=1)
    a = found.a[0].numpy() + 1j * found.a[1].numpy()
    places = [np.array(array.normalized_positions).T for array in (scene.tx_array, scene.rx_array)]
    angles = np.degrees([each.numpy()[:, 0] for each in (found.phi_t, found.theta_t)])
    return a[:, :, 0], found.tau.numpy()[:, 0], angles, places


def test_a_38_901_array_in_the_office(data):
    try:
        from sionna import rt
    except ImportError:
        pytest.skip("sionna-rt cannot be imported")
    folder = data / "peer/office"
    tx, rx = (pd.read_csv(folder / name).to_numpy(float) for name in ("transmitter.csv", "receivers.csv"))
    a, tau, angles, places = sionna_paths(rt, folder, tx[0], rx[:12])
    antennas = [
        raymap.antenna(
            "38.901",
            array=points * 299_792_458 / F,
            polarisation=slants,
            azimuth_deg=turn[0],
            downtilt_deg=turn[1],
            roll_deg=turn[2],
        )
        for points, slants, turn in zip(places, ((-45, 45), (0, 90)), TURNS_DEG, strict=True)
    ]
    options = {
        "penetration": "slab",
        "interactions": 3,
        "diffraction": False,
        "atmosphere": False,
        "wavefront": "plane",
    }
    ours = raymap.channels(
        raymap.load(folder / "scene.xml"),
        tx,
        F,
        rx=rx[:12],
        tx_antenna=antennas[0],
        rx_antenna=antennas[1],
        max_loss_db=250,
        **options,
    )

    errors_db, unlikeness = [], []
    for index, channel in enumerate(ours):
        coefficients, table = channel.coefficients()[0], channel.paths
        for path in np.flatnonzero(np.abs(a[index]).max(axis=(0, 1)) > 1e-9):
            off_deg = (
                table[["aod_azimuth_deg", "aod_zenith_deg"]] - angles[:, index, path] + 180
            ) % 360 - 180
            misfit = (table["delay_ns"] - 1e9 * tau[index, path]).abs() + off_deg.abs().sum(axis=1)
            assert misfit.min() < 0.1
            theirs, mine = a[index, ..., path], coefficients[..., misfit.argmin()]
            clear = np.abs(theirs) > 1e-3 * np.abs(theirs).max()  # Single precision blurs a deep null.
            errors_db += np.abs(20 * np.log10(np.abs(mine[clear] / theirs[clear]))).tolist()
            unlikeness.append(1 - abs(np.vdot(mine, theirs)) / np.linalg.norm(mine) / np.linalg.norm(theirs))
    print(f"{len(unlikeness)} paths, {len(errors_db)} coefficients, worst {max(errors_db):.3f} dB")
    assert len(unlikeness) > 100
    assert max(errors_db) < 0.5
    assert max(unlikeness) < 1e-4  # The phases across the ports agree too.
