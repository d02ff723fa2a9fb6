"""The same links in Sionna RT, and how its paths compare with raymap's."""

import numpy as np
import pandas as pd
import sionna.rt as rt

_LETTERS = {1: "R", 4: "T", 8: "D"}


class Peer:
    """One transmitter and its receivers in a loaded scene, with isotropic, vertical antennas."""

    def __init__(self, scene_file, tx, rx, frequency_hz):
        self.scene = rt.load_scene(str(scene_file))
        self.scene.frequency = frequency_hz
        self.scene.tx_array = self.scene.rx_array = rt.PlanarArray(
            num_rows=1, num_cols=1, pattern="iso", polarization="V"
        )
        self.scene.add(rt.Transmitter("tx", position=[float(value) for value in tx]))
        for index, point in enumerate(rx):
            self.scene.add(rt.Receiver(f"rx{index}", position=point.tolist()))
        self._solver, self._map_solver = rt.PathSolver(), rt.RadioMapSolver()

    def solve(self, rays=1_000_000, **options):
        """The paths, with their fields computed."""
        found = self._solver(self.scene, samples_per_src=rays, **options)
        found.a[0].numpy()
        return found

    def radio_map(self, rays, size_m, step_m, height_m, middle=None, **options):
        """The path gains of a level grid, which by default starts at the origin."""
        x, y = np.divide(size_m, 2) if middle is None else middle
        found = self._map_solver(
            self.scene,
            center=[float(x), float(y), height_m],
            orientation=[0, 0, 0],
            size=list(size_m),
            cell_size=[step_m, step_m],
            samples_per_tx=rays,
            **options,
        )
        return found.path_gain.numpy()


def path_table(found):
    """With the columns of raymap's table that the two have in common, and without Sionna's duplicates."""
    receivers = found.tau.shape[0]
    amplitude = (found.a[0].numpy() + 1j * found.a[1].numpy()).reshape(receivers, -1)
    delay_s, kinds = found.tau.numpy().reshape(receivers, -1), found.interactions.numpy()
    rx, slot = np.nonzero((delay_s > 0) & (np.abs(amplitude) > 0))
    steps = kinds.reshape(len(kinds), receivers, -1)[:, rx, slot].T
    table = pd.DataFrame(
        {
            "rx": rx,
            "interactions": [
                "".join(_LETTERS.get(kind, "") for kind in path) or "LOS" for path in steps.tolist()
            ],
            "length_m": delay_s[rx, slot].astype(float) * 299_792_458,
            "gain_db": 20 * np.log10(np.abs(amplitude[rx, slot]).astype(float)),
        }
    )
    return table[~table.round({"length_m": 3, "gain_db": 1}).duplicated()]


def gain_errors_db(wanted, offered, floor_db=-180):
    """For each wanted path above the floor, how far off the matching offered one is. NaN if there is none."""
    wanted = wanted[wanted.gain_db > floor_db].reset_index(drop=True).reset_index()
    pairs = wanted.merge(offered, on=["rx", "interactions"], suffixes=("", "_offered"))
    pairs = pairs[(pairs.length_m - pairs.length_m_offered).abs() < 0.005]
    return (pairs.gain_db - pairs.gain_db_offered).abs().groupby(pairs["index"]).min().reindex(wanted.index)
