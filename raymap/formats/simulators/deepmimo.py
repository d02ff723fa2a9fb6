"""A DeepMIMO v4 scenario: one set with all the receivers, and one for each transmitter."""

import json
from contextlib import ExitStack
from pathlib import Path

import numpy as np

import raymap
from raymap.errors import warn
from raymap.formats.files.array_archive import streamed_array
from raymap.formats.simulators.multipath import Multipath, Network

_QUANTITIES = ("power", "phase", "delay", "aod_az", "aod_el", "aoa_az", "aoa_el", "inter", "is_random")
_DIGITS = {"R": 1, "D": 2, "S": 3, "T": 4, "X": 3}
_MOST_INTERACTIONS = 10
_USUAL_PATHS = 25
_MOST_SLOTS = 5_000_000
"""DeepMIMO loads whole, padded arrays. This many receivers times paths take it about 1 GB."""
_OBJECTS = {"ground": "terrain", "surroundings": "objects"}
"""By name, the labels of two level rectangles that stand for all that is at rest."""


class DeepMimoWriter:
    """Links wait in a file until the last receiver shows how wide the arrays must be."""

    def __init__(self, folder: Path, network: Network) -> None:
        self._folder, self._network = folder, network
        self.most_paths = max(_MOST_SLOTS // len(network.receivers), _USUAL_PATHS)
        self._positions = np.zeros_like(network.receivers)
        self._width = self._depth = 1
        self._deepest, self._is_cut = 0, False
        self._waiting = folder / "waiting"
        folder.mkdir(parents=True)

    def add(self, link: Multipath) -> None:
        order = np.argsort(-np.abs(link.amplitudes), kind="stable")[: self.most_paths]
        self._is_cut |= len(order) < len(link.amplitudes)
        amplitudes, codes = link.amplitudes[order], np.zeros(len(order))
        for letters in link.letters[order, :_MOST_INTERACTIONS].T:
            digit = np.select([letters == letter for letter in _DIGITS], list(_DIGITS.values()))
            codes = np.where(digit > 0, 10 * codes + digit, codes)
        gains = 20 * np.log10(np.abs(amplitudes)), np.angle(amplitudes, deg=True)
        points = link.points[order, :_MOST_INTERACTIONS]
        with self._waiting.open("ab") as file:
            rows = [*gains, link.delays_s[order], *link.angles_deg[:, order], codes, link.is_random[order]]
            np.save(file, np.array(rows))
            np.save(file, points)
        self._positions[link.rx] = link.positions[1]
        self._width, self._depth = max(self._width, len(order)), max(self._depth, points.shape[1])
        self._deepest = max(self._deepest, link.points.shape[1])
        if link.rx == len(self._positions) - 1:
            self._write_arrays(link)

    def _write_arrays(self, last: Multipath) -> None:
        folder = self._folder / f"scene_{last.step:06}" if len(self._network.times_s) > 1 else self._folder
        folder.mkdir(exist_ok=True)
        ending, count = f"_t{last.tx + 1:03}_tx000_r000.npz", len(self._positions)
        np.savez(folder / f"tx_pos{ending}", tx_pos=last.positions[:1])
        np.savez(folder / f"rx_pos{ending}", rx_pos=self._positions)
        self._write_objects(folder)
        shapes = dict.fromkeys(_QUANTITIES, (self._width,)) | {"inter_pos": (self._width, self._depth, 3)}
        # Single precision would lose the last digits of a long code.
        dtypes = {name: np.float64 if name == "inter" else np.float32 for name in shapes}
        with ExitStack() as stack, self._waiting.open("rb") as waiting:
            files = {
                name: stack.enter_context(
                    streamed_array(
                        folder / f"{name}{ending}", name, (count, *shape), dtypes[name], compress=True
                    )
                )
                for name, shape in shapes.items()
            }
            for _ in range(count):
                for name, values in zip(files, [*np.load(waiting), np.load(waiting)], strict=True):
                    padded = np.full(shapes[name], np.nan, dtypes[name])
                    padded[tuple(map(slice, values.shape))] = values
                    files[name].write(padded.tobytes())
        self._waiting.unlink()
        self._width = self._depth = 1

    def _write_objects(self, folder: Path) -> None:
        """DeepMIMO gives each interaction to the terrain or to another object, to learn how fast that moves."""
        ends = np.concatenate([self._network.transmitters, self._network.receivers])
        low = ends.min(axis=0) - 1.0
        high = ends.max(axis=0) + 1.0
        corners = [
            (x, y, min(low[2], 0.0)) for x, y in (low[:2], (high[0], low[1]), high[:2], (low[0], high[1]))
        ]
        np.savez(folder / "vertices.npz", vertices=np.array(corners, np.float32))
        objects = [
            {
                "name": name,
                "label": label,
                "id": index,
                "face_vertex_idxs": [[0, 1, 2, 3]],
                "face_material_idxs": [0],
            }
            for index, (name, label) in enumerate(_OBJECTS.items())
        ]
        (folder / "objects.json").write_text(json.dumps(objects) + "\n", encoding="ascii")

    def close(self) -> None:
        network = self._network
        if self._is_cut:
            warn(
                f"the DeepMIMO export keeps each link's {self.most_paths} strongest paths, so that it can be loaded."
            )
        sets = [("receivers", len(network.receivers))] + [
            (f"tx_{n}", 1) for n in range(len(network.transmitters))
        ]
        parameters = {
            "version": "4.0.0",
            "rt_params": {
                "raytracer_name": "raymap",
                "raytracer_version": raymap.__version__,
                "frequency": network.frequency_hz,
                "max_path_depth": self._deepest,
                "max_reflections": network.limits["reflections"],
                "max_diffractions": network.limits["diffractions"],
                "max_scattering": network.limits["scatterings"],
                "max_transmissions": network.limits.get("transmissions", self._deepest),
                "diffuse_reflections": 0,
                "diffuse_diffractions": 0,
                "diffuse_transmissions": network.limits.get("transmissions", self._deepest),
                "diffuse_final_interaction_only": False,
                "diffuse_random_phases": True,
                "terrain_reflection": network.limits["reflections"] > 0,
                "terrain_diffraction": network.limits["diffractions"] > 0,
                "terrain_scattering": network.limits["scatterings"] > 0,
                "num_rays": 0,
                "ray_casting_method": "none",
                "ray_casting_range_az": 360.0,
                "ray_casting_range_el": 180.0,
                "synthetic_array": True,
                "raw_params": {"times_s": network.times_s.tolist()},
            },
            "txrx_sets": {
                f"txrx_set_{index}": {
                    "name": name,
                    "id": index,
                    "id_orig": index,
                    "is_tx": index > 0,
                    "is_rx": index == 0,
                    "num_points": count,
                    "num_active_points": count,
                    "num_ant": 1,
                    "dual_pol": False,
                }
                for index, (name, count) in enumerate(sets)
            },
            "materials": {},
            "scene": {
                "num_scenes": len(network.times_s),
                "n_objects": len(_OBJECTS),
                "n_vertices": 4,
                "n_faces": len(_OBJECTS),
                "n_triangular_faces": 2 * len(_OBJECTS),
            },
        }
        (self._folder / "params.json").write_text(json.dumps(parameters, indent=2) + "\n", encoding="ascii")
