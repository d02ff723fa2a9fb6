"""The surveyed transmitters and receivers, as parameters with priors.

A point holds the offset, the loss straight up, each transmitter's offset, each device's, the depth of the sectors'
pattern across and upright, and last the turn of each bearing and each tilt that is not known.
"""

import numpy as np

from raymap.arrays import FloatArray
from raymap.fitting.kriging import LinkEnds
from raymap.fitting.trend import sector_losses_db
from raymap.fitting.tuning import Prior
from raymap.formats.radio.survey_table import Measurements
from raymap.formats.results.calibration_file import Anchor, Sector
from raymap.studies.calibrate.straight_lines import squared_elevation_sine

TRANSMITTER_SIGMA_DB = 2.5

_OFFSET_SIGMA_DB, _ELEVATION_SIGMA_DB, _DEVICE_SIGMA_DB = 100.0, 5.0, 5.0
_MOST_OWN_OFFSETS, _LEAST_LINKS_EACH = 200, 3
_USUAL_DEPTHS, _DEPTH_SIGMAS = np.array([1.0, 0.3]), np.array([0.1, 0.1])
"""Held tightly, or the pattern would take up the shadows of the surveyed masts, and pass them on to the next."""
_BEARING_SIGMA_DEG = 30.0
_USUAL_TILT_DEG, _TILT_SIGMA_DEG, _SHARED_TILT_SIGMA_DEG = 6.0, 2.0, 3.0
_STEP_DEG = 0.01


class Radios:
    def __init__(self, survey: Measurements, gaps_db: FloatArray) -> None:
        """`gaps_db`, the measured less the traced losses, give the first guess at a bearing."""
        first, sender = np.unique(survey.senders(), return_index=True, return_inverse=True)[1:]
        self.ends = LinkEnds(sender, survey.tx, survey.rx)
        self.positions = survey.tx[first]
        self.mast = np.unique(survey.tx, axis=0, return_inverse=True)[1]
        self.has_masts = 1 < self.mast.max() + 1 <= len(sender) / _LEAST_LINKS_EACH
        """Whether there are several places that each sent to enough spots to be left out."""
        has_offsets = 1 < len(first) <= min(len(sender) / _LEAST_LINKS_EACH, _MOST_OWN_OFFSETS)
        self.own = (sender[:, None] == np.arange(len(first) * has_offsets)).astype(float)
        names, device = np.unique(survey.device, return_inverse=True)
        self._device_names = names.tolist() if len(names) > 1 else []
        devices = device[:, None] == np.arange(len(self._device_names))
        self._device_shares = devices.mean(axis=0)
        self.devices = devices - self._device_shares
        """So the offset is that of the survey's average device."""
        elevation = squared_elevation_sine(survey.tx, survey.rx)
        self._terms = np.column_stack([np.ones(len(sender)), elevation, self.own, self.devices])

        self._steps = survey.rx - survey.tx
        is_sector = survey.is_sector[first]
        self._bearings_deg = survey.bearing_deg[first]
        self._unaimed = np.flatnonzero(is_sector & np.isnan(self._bearings_deg))
        self._untilted = np.flatnonzero(is_sector & np.isnan(survey.downtilt_deg[first]))
        self._tilts_deg = np.nan_to_num(survey.downtilt_deg[first], nan=_USUAL_TILT_DEG)
        for index in self._unaimed:
            self._bearings_deg[index] = _likely_bearing_deg(
                self._steps[sender == index], gaps_db[sender == index]
            )
        self.usual_pattern_db = self._patterns_db(self._bearings_deg, self._tilts_deg)[:, 0]

        sigmas = (
            [_OFFSET_SIGMA_DB, _ELEVATION_SIGMA_DB],
            np.full(self.own.shape[1], TRANSMITTER_SIGMA_DB),
            np.full(len(self._device_names), _DEVICE_SIGMA_DB),
            _DEPTH_SIGMAS,
            np.full(len(self._unaimed), _BEARING_SIGMA_DEG),
            np.full(len(self._untilted), _TILT_SIGMA_DEG),
        )
        self._cuts = np.cumsum([len(each) for each in sigmas])[:-1]
        self.prior = Prior.free(np.concatenate(sigmas))
        self.prior.covariance[self._cuts[4] :, self._cuts[4] :] += _SHARED_TILT_SIGMA_DEG**2
        self.prior.low[self._cuts[2] : self._cuts[3]] = -_USUAL_DEPTHS

    def losses_db(self, point: FloatArray) -> tuple[FloatArray, FloatArray]:
        """What the radios add to each link, and its slopes."""
        depths = self.depths(point)
        bearings_deg, tilts_deg = self._aims_deg(point)
        patterns_db = self._patterns_db(bearings_deg, tilts_deg)
        turned_db = self._patterns_db(bearings_deg + _STEP_DEG, tilts_deg + _STEP_DEG)
        per_deg = (turned_db - patterns_db) * depths / _STEP_DEG
        sender = self.ends.sender[:, None]
        turning = per_deg[:, :1] * (sender == self._unaimed)
        tilting = per_deg[:, 1:] * (sender == self._untilted)
        loss_db = self._terms @ point[: self._cuts[2]] + patterns_db @ depths
        return loss_db, np.hstack([self._terms, patterns_db, turning, tilting])

    def depths(self, point: FloatArray) -> FloatArray:
        return np.asarray(_USUAL_DEPTHS + np.split(point, self._cuts)[3])

    def own_db(self, point: FloatArray) -> FloatArray:
        """By link, its transmitter's own offset."""
        return np.asarray(self.own @ np.split(point, self._cuts)[1])

    def device_offsets_db(self, point: FloatArray) -> dict[str, float]:
        offsets_db = np.split(point, self._cuts)[2]
        offsets_db = offsets_db - offsets_db @ self._device_shares
        return dict(zip(self._device_names, offsets_db.round(2).tolist(), strict=True))

    def anchors(self, point: FloatArray) -> tuple[Anchor, ...]:
        offsets_db = np.zeros(len(self.positions))
        offsets_db[self.ends.sender] = self.own_db(point)
        return tuple(
            Anchor(tuple(position), own_db)
            for position, own_db in zip(self.positions.tolist(), offsets_db.round(3).tolist(), strict=True)
        )

    def sectors(self, point: FloatArray) -> tuple[Sector, ...]:
        bearings_deg, tilts_deg = self._aims_deg(point)
        aims_deg = np.column_stack([bearings_deg % 360, tilts_deg]).round(2)
        return tuple(
            Sector(at, *aims_deg[at].tolist()) for at in np.flatnonzero(~np.isnan(bearings_deg)).tolist()
        )

    def _aims_deg(self, point: FloatArray) -> tuple[FloatArray, FloatArray]:
        turns_deg, dips_deg = np.split(point, self._cuts)[4:]
        bearings_deg = self._bearings_deg.copy()
        bearings_deg[self._unaimed] += turns_deg
        tilts_deg = self._tilts_deg.copy()
        tilts_deg[self._untilted] += dips_deg
        return bearings_deg, tilts_deg

    def _patterns_db(self, bearings_deg: FloatArray, tilts_deg: FloatArray) -> FloatArray:
        return sector_losses_db(self._steps, bearings_deg[self.ends.sender], tilts_deg[self.ends.sender])


def _likely_bearing_deg(steps: FloatArray, gaps_db: FloatArray) -> float:
    """The one whose pattern explains the gaps best. A sector is mostly heard in front, which settles a tie."""

    def misfit_db(bearing_deg: float) -> float:
        pattern_db = sector_losses_db(steps, bearing_deg, 0.0)[:, 0]
        return float(np.std(gaps_db - pattern_db) + 0.1 * pattern_db.mean())

    return float(min(range(0, 360, 5), key=misfit_db))
