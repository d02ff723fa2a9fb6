"""Which of a link's paths pay for the hills and the Earth's curve."""

import numpy as np

from raymap.arrays import FloatArray
from raymap.physics.earth import curvature_db, relief_db
from raymap.scene.ground import LEAST_BULGING_M, Ground
from raymap.scene.paths import KNIFE_EDGE, REFLECTION, Paths, are_turns, hit_slots

_LEAST_LAG_WAVELENGTHS = 1 / 6
"""A ray off the ground that lags less is inside the clearance which the hills' loss stands for."""
_LOST_DB = 1e4


class EarthLoss:
    """For the links from one local point to others, in some bands."""

    def __init__(
        self, ground: Ground, start: FloatArray, ends: FloatArray, wavelengths_m: list[float]
    ) -> None:
        self._ground = ground
        self._straight_m = np.linalg.norm(ends - start, axis=1)
        self._wavelengths_m = np.array(wavelengths_m)[:, None]
        self.of_all_db = np.zeros((len(wavelengths_m), len(ends)))
        """(band, link): what every ray pays."""
        if ground.has_relief:
            profiles = ground.profiles(start, ends)
            self._whole_db, self._flat_db = np.stack(
                [relief_db(profiles, each) for each in wavelengths_m], axis=1
            )
        elif (is_far := self._straight_m > LEAST_BULGING_M).any():
            profiles = ground.profiles(start, ends[is_far])
            self.of_all_db[:, is_far] = [curvature_db(profiles, each) for each in wavelengths_m]

    def of_paths_db(self, found: Paths) -> FloatArray:
        """(band, path)"""
        paths, hits = found
        link = paths["receiver"]
        if not self._ground.has_relief:
            return self.of_all_db[:, link]
        owner, slots = hit_slots(paths)
        kind = hits["kind"][slots]
        turns = np.bincount(owner, are_turns(kind), len(paths))
        is_string = np.bincount(owner, kind == KNIFE_EDGE, len(paths)) > 0
        is_off_ground = np.zeros(len(paths), bool)
        is_terrain = self._ground.is_terrain[hits["part"][slots[kind == REFLECTION]]]
        is_off_ground[owner[kind == REFLECTION][is_terrain]] = True
        is_off_ground &= turns == 1
        whole_db = self._whole_db[:, link]
        loss_db = whole_db * ((turns == 0) | is_off_ground)
        # A string has paid for its edges already.
        loss_db += np.maximum(whole_db - self._flat_db[:, link], 0.0) * is_string
        is_grazing = paths["length_m"] - self._straight_m[link] < _LEAST_LAG_WAVELENGTHS * self._wavelengths_m
        return np.asarray(loss_db + _LOST_DB * (is_off_ground & is_grazing))
