"""What a survey adds to the links of a prediction: the trend, the radios, and the residuals nearby."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raymap.arrays import FloatArray
from raymap.engine.columns import Arrays
from raymap.fitting.kriging import NEW, SAME_MAST_M, LinkEnds, ResidualField
from raymap.fitting.trend import sector_losses_db
from raymap.formats.results.calibration_file import Calibration, SurveyCalibration
from raymap.models.forms import free_space
from raymap.physics.antennas import Antenna, element_fields
from raymap.physics.layouts import angles_of
from raymap.scene.interiors import Interiors
from raymap.scene.scene import Scene
from raymap.studies.calibrate.straight_lines import squared_elevation_sine, straight_lines

_SAME_BEARING_DEG = 15.0
_AIMED_DB = 10.0
"""An antenna with so much more gain ahead than behind says where a sector points."""


class _Sender(NamedTuple):
    number: int
    bearing_deg: float = np.nan
    downtilt_deg: float = np.nan


class Corrections:
    def __init__(self, calibration: Calibration, scene: Scene, interiors: Interiors) -> None:
        if not isinstance(calibration, SurveyCalibration):
            calibration = SurveyCalibration(**vars(calibration))
        self._calibration = calibration
        self._scene = scene
        self._interiors = interiors
        anchors = calibration.transmitters
        self._positions = np.reshape([each.position for each in anchors], (-1, 3))
        self._aims_deg = np.full((len(anchors), 2), np.nan)
        for sector in calibration.sectors:
            self._aims_deg[sector.transmitter] = sector.bearing_deg, sector.downtilt_deg
        self._field = None
        if calibration.covariance is not None and calibration.readings:
            readings = np.array(calibration.readings)
            sender = readings[:, 0].astype(np.int64)
            ends = LinkEnds(sender, self._positions[sender], readings[:, 1:4])
            self._field = ResidualField(calibration.covariance, ends, readings[:, 4], readings[:, 5] ** 2)

    def columns(
        self,
        links: Arrays,
        transmitter: FloatArray,
        tx_antenna: Antenna | None = None,
        rx_antennas: Sequence[Antenna] = (),
    ) -> Arrays:
        """One transmitter's losses and power (receiver, band) on the survey's scale, and their `uncertainty_db`."""
        calibration = self._calibration
        loss_db = links["path_loss_db"]
        rx = np.column_stack([links[axis] for axis in "xyz"])
        ends = LinkEnds(np.full(len(rx), NEW), np.tile(transmitter, (len(rx), 1)), rx)
        bands_hz = 1e9 * links["frequency_ghz"]
        sending_db = _gain_db([tx_antenna] * len(rx) if tx_antenna else (), ends.directions, bands_hz)
        bare_db = loss_db + sending_db + _gain_db(rx_antennas, -ends.directions, bands_hz)
        added_db = calibration.elevation_loss_db * squared_elevation_sine(transmitter, rx)[:, None]
        added_db = added_db + self._trend_db(links, ends, bare_db)

        aim_deg = _aim_deg(tx_antenna, bands_hz[0]) if calibration.sectors else None
        if aim_deg is not None:  # The offset holds the surveyed sectors' gain, so their pattern takes over.
            added_db = added_db + sending_db
        senders = self._senders(transmitter, aim_deg)
        choices = np.array([self._sender_parts(each, ends) for each in senders])
        strongest = choices[:, :2].sum(axis=1).argmin(axis=0)
        local_db, own_db, unknown = choices[strongest, :, np.arange(len(rx))].T[..., None]
        added_db = added_db + local_db

        offset_db = calibration.offset_db + own_db
        in_loss_db = added_db + offset_db * (calibration.quantity == "path_loss_db")
        assumed_dbm = calibration.assumed_power_dbm
        power_dbm = links["rx_power_dbm"] if assumed_dbm is None else assumed_dbm - loss_db
        uncertainty_db = np.full(loss_db.shape, np.nan)
        if calibration.variance:
            excess_db = loss_db - free_space(np.maximum(links["distance_m"], 0.01), bands_hz)
            variance = calibration.variance["new" if senders[0].number == NEW else "surveyed"]
            uncertainty_db = variance.sigma_db(excess_db, unknown)
        return {
            "path_loss_db": loss_db + in_loss_db,
            "coherent_loss_db": links["coherent_loss_db"] + in_loss_db,
            "rx_power_dbm": power_dbm - added_db - offset_db,
            "uncertainty_db": uncertainty_db,
        }

    def _trend_db(self, links: Arrays, ends: LinkEnds, bare_db: FloatArray) -> FloatArray:
        if (trend := self._calibration.trend) is None:
            return np.zeros(bare_db.shape)
        bands_ghz = links["frequency_ghz"]
        lines = straight_lines(self._scene, self._interiors, ends.tx, ends.rx, 1e9 * bands_ghz[0])
        in_first_band_db = bare_db - 20 * np.log10(bands_ghz / bands_ghz[0])
        return np.column_stack([trend.added_db(lines, band_db) for band_db in in_first_band_db.T])

    def _senders(self, transmitter: FloatArray, aim_deg: tuple[float, float] | None) -> list[_Sender]:
        """Those that a transmitter stands for. On a mast, it is all of the sectors unless it is aimed."""
        apart_m = np.linalg.norm(self._positions - transmitter, axis=1)
        here = np.flatnonzero(apart_m <= min(apart_m.min(initial=np.inf) + 1e-6, SAME_MAST_M))
        surveyed = [_Sender(number, *self._aims_deg[number]) for number in here.tolist()]
        if aim_deg is None:
            return surveyed or [_Sender(NEW)]
        bearing_deg, downtilt_deg = aim_deg
        for each in surveyed:
            if abs((each.bearing_deg - bearing_deg + 180) % 360 - 180) <= _SAME_BEARING_DEG:
                return [_Sender(each.number, bearing_deg, downtilt_deg or each.downtilt_deg)]
        return [_Sender(NEW, bearing_deg, downtilt_deg or float(np.nanmedian(self._aims_deg[:, 1])))]

    def _sender_parts(self, sender: _Sender, ends: LinkEnds) -> tuple[FloatArray, FloatArray, FloatArray]:
        """By link: its pattern with the expected residual, its own offset, and the share that is not known."""
        calibration = self._calibration
        count = len(ends.rx)
        patterns_db = sector_losses_db(ends.rx - ends.tx, sender.bearing_deg, sender.downtilt_deg)
        local_db = patterns_db @ calibration.sector_depths
        unknown = np.ones(count)
        if self._field is not None:
            residual_db, unknown = self._field.at(ends._replace(sender=np.full(count, sender.number)))
            local_db += residual_db
        own_db = 0.0 if sender.number == NEW else calibration.transmitters[sender.number].offset_db
        return local_db, np.full(count, own_db), unknown


def _gain_db(antennas: Sequence[Antenna], directions: FloatArray, bands_hz: FloatArray) -> FloatArray:
    """(link, band): along the straight line, which is not a shadow and so is never doubted."""
    gain_db = np.zeros((len(directions), len(bands_hz)))
    members = defaultdict(list)
    for link, antenna in enumerate(antennas):
        members[antenna].append(link)
    for antenna, own in members.items():
        if antenna._beam is not None:
            angles_deg = angles_of(directions[own])
            gain_db[own] = np.column_stack([antenna.gain_dbi(*angles_deg, band_hz) for band_hz in bands_hz])
        else:  # The best beam gathers all elements.
            element = (np.abs(element_fields(antenna, directions[own])[0]) ** 2).sum(axis=-1).mean(axis=0)
            gain_db[own] = 10 * np.log10(np.maximum(element * len(antenna._layout.points), 1e-6))[:, None]
    return gain_db


def _aim_deg(antenna: Antenna | None, frequency_hz: float) -> tuple[float, float] | None:
    """The bearing and the downtilt, if it has a front."""
    if antenna is None:
        return None
    ahead = antenna._turn[:, 0]
    front_db, back_db = _gain_db([antenna] * 2, np.array([ahead, -ahead]), np.array([frequency_hz]))[:, 0]
    azimuth_deg, zenith_deg = map(float, angles_of(ahead))
    return (90 - azimuth_deg, round(zenith_deg - 90, 6)) if front_db - back_db > _AIMED_DB else None
