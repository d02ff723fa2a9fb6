"""Steps 2 to 4 and 12: the state, loss and spreads of links, and their rays with their true powers."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from raymap.arrays import BoolArray, FloatArray, IntArray, Records
from raymap.channel.link_rays import free_rays
from raymap.models.channel_tables import STATES, ChannelParameters, channel_parameters
from raymap.models.entries import PenetrationModel
from raymap.models.random_field import gaussian_field
from raymap.models.scenarios import Scenario
from raymap.physics.layouts import angles_of, direction_of
from raymap.stochastic.changes import Changes, changed, in_band
from raymap.stochastic.clusters import draw_rays
from raymap.stochastic.large_scale import LinkSpreads, link_spreads, normal_scores
from raymap.units import SPEED_OF_LIGHT_M_S

_DEEPEST_INDOORS_M = 25.0
_DIRECT_MATRIX = np.array([[[1.0, 0.0], [0.0, -1.0]]])
_SIGHT, _INDOORS, _RAYS, _SPREADS = range(4)
"""The streams of one seed."""


class Drop(NamedTuple):
    """One link, as far as it is known before its clusters."""

    tx: FloatArray
    rx: FloatArray
    frequency_hz: float
    state: str
    parameters: ChannelParameters
    loss_db: float
    """With the shadowing, and the way indoors."""
    spreads: LinkSpreads


class DropRays(NamedTuple):
    direct: Records
    """One ray, or none."""
    scattered: Records
    keys: IntArray


@dataclass(frozen=True)
class StochasticModel:
    """A link follows from the seed and the places of its two ends, and from nothing else."""

    scenario: Scenario
    table: str
    """The published one, which `own` and then `changes` amend."""
    own: Mapping[float, Changes] = field(default_factory=dict)
    """A site's values, by band in Hz."""
    changes: Changes = field(default_factory=dict)
    seed: int = 0
    indoor_share: float = 0.0
    facade: PenetrationModel | None = None

    def changes_at(self, frequency_hz: float) -> Changes:
        return in_band(self.own, frequency_hz) | self.changes

    def parameters(self, state: str, frequency_hz: float) -> ChannelParameters:
        """At a usual distance and the usual heights."""
        published = channel_parameters(self.table, state, frequency_hz)
        return changed(published, self.changes_at(frequency_hz), state)

    def drops(
        self, tx: FloatArray, rx: FloatArray, frequency_hz: float, los: BoolArray | None = None
    ) -> Iterator[Drop]:
        """From a point to points (n, 3), whose z is the height above the ground."""
        plan_m = rx[:, :2] - tx[:2]
        distances_m = np.hypot(*plan_m.T)
        is_indoors, depths_m, entry_db = self._ways_indoors(rx, frequency_hz)
        if los is None:
            chance = self.scenario.los_probability(np.maximum(distances_m - depths_m, 0.0), rx[:, 2])
            seed = np.random.SeedSequence(self._entropy(_SIGHT, tx))
            los = ndtr(gaussian_field(plan_m, self.scenario.correlation.los_state_m, seed)) <= chance
        states = np.where(los, 0, 1) + 2 * is_indoors

        scores = np.empty((len(rx), 7))
        losses_db = entry_db.copy()
        for index in np.unique(states).tolist():
            own = states == index
            usual = self.parameters(STATES[index], frequency_hz)
            scores[own] = normal_scores(usual, plan_m[own], self._entropy(_SPREADS + min(index, 2), tx))
            model = self.scenario.nlos if index % 2 else self.scenario.los
            links = distances_m[own], frequency_hz, tx[2], rx[own, 2]
            sigma_db = model.link_sigma_db(*links) if usual.shadow_sigma_db is None else usual.shadow_sigma_db
            losses_db[own] += model(*links) - sigma_db * scores[own, 0]

        changes = self.changes_at(frequency_hz)
        for link, index in enumerate(states.tolist()):
            state = STATES[index]
            published = channel_parameters(
                self.table, state, frequency_hz, distances_m[link], tx_height_m=tx[2], rx_height_m=rx[link, 2]
            )
            parameters = changed(published, changes, state)
            spreads = link_spreads(parameters, scores[link])
            yield Drop(tx, rx[link], frequency_hz, state, parameters, losses_db[link], spreads)

    def rays(self, drop: Drop) -> DropRays:
        straight_m = drop.rx - drop.tx
        azimuth_deg, zenith_deg = map(float, angles_of(straight_m))
        centres_deg = np.array([azimuth_deg, azimuth_deg + 180, zenith_deg, 180 - zenith_deg])
        if drop.state != "los":
            centres_deg[2] += drop.parameters.aod_zenith_offset_deg
        if drop.state.startswith("o2i"):
            centres_deg[3] = 90.0
        random = np.random.default_rng(self._entropy(_RAYS, drop.tx, drop.rx))
        drawn = draw_rays(drop.parameters, drop.spreads, centres_deg, random)

        distance_m = np.linalg.norm(straight_m)
        size = 10 ** (-drop.loss_db / 20)
        leaving, coming = direction_of(drawn.angles_deg[:2], drawn.angles_deg[2:])
        lengths_m = distance_m + drawn.delays_s * SPEED_OF_LIGHT_M_S
        scattered = free_rays(lengths_m, leaving, -coming, size * drawn.matrices)
        if drop.state != "los":
            return DropRays(scattered[:0], scattered, drawn.numbers)
        travel = np.exp(-2j * np.pi * drop.frequency_hz * distance_m / SPEED_OF_LIGHT_M_S)
        heading = direction_of(azimuth_deg, zenith_deg)
        matrix = size * np.sqrt(drawn.direct_share) * travel * _DIRECT_MATRIX
        direct = free_rays(np.array([distance_m]), heading, heading, matrix, is_straight=True)
        return DropRays(direct, scattered, drawn.numbers)

    def _ways_indoors(self, rx: FloatArray, frequency_hz: float) -> tuple[BoolArray, FloatArray, FloatArray]:
        """Which receivers are indoors, how deep, and what that costs in dB. Section 7.4.3.1."""
        is_indoors = np.zeros(len(rx), bool)
        depths_m = np.zeros(len(rx))
        scores = np.zeros(len(rx))
        if self.facade is None or not self.indoor_share:
            return is_indoors, depths_m, scores
        for index, point in enumerate(rx):
            random = np.random.default_rng(self._entropy(_INDOORS, point))
            if random.random() < self.indoor_share:
                is_indoors[index] = True
                depths_m[index] = _DEEPEST_INDOORS_M * random.random(2).min()
                scores[index] = random.standard_normal()
        entry_db = self.facade(frequency_hz, depths_m) + self.facade.link_sigma_db(frequency_hz) * scores
        return is_indoors, depths_m, entry_db * is_indoors

    def _entropy(self, stream: int, *points: FloatArray) -> list[int]:
        micrometres = np.rint(np.concatenate(points) * 1e6).astype(np.int64)
        return [stream, *micrometres.view(np.uint32).tolist(), self.seed]
