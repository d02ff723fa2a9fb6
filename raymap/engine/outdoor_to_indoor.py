"""Receivers in buildings without a plan: the traced field at the facade, then a facade model.

Each such receiver is served through the one patch of its block's facade that gives it the most power, and by the
straight line where that is open.
"""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from raymap.arrays import ComplexArray, FloatArray, IntArray, Records, concatenate_records
from raymap.compiled.threads import in_order
from raymap.engine.envelopes import Envelopes, Floor, indoor_factors, lengthen
from raymap.engine.indoor_to_outdoor import IndoorLaunch, Launch, trace_outdoors
from raymap.engine.straight_rays import StraightRays
from raymap.engine.tiles import Batch, Tile, by_receiver
from raymap.models.penetration import INDOOR_DB_PER_M
from raymap.scene.interiors import OUTSIDE, Patches
from raymap.scene.paths import Paths

_RECEIVERS_PER_TILE = 256


class _Arrivals(NamedTuple):
    """What reaches one patch from outside. The rays have paid for their slant already."""

    found: Paths
    rays: list[Records]
    remainder: list[Records]
    power: list[float]
    length_m: list[float]
    """How far that power has come, on average. All are by band."""


class _Entry(NamedTuple):
    """A tile of one floor's receivers, and what reaches that floor's patches."""

    receivers: IntArray
    patches: Patches
    arrivals: list[_Arrivals]
    power: FloatArray
    outside_m: FloatArray
    """Those two are the arrivals' own, as (band, 1, patch)."""


class _Ways(NamedTuple):
    """From patches to the receivers of a tile, in one band."""

    receiver: IntArray
    patch: IntArray
    length_m: FloatArray
    factor: ComplexArray

    def through(self, patch: int) -> "_Ways":
        """Those of one patch, which becomes number 0."""
        own = self.patch == patch
        return _Ways(self.receiver[own], self.patch[own] - patch, self.length_m[own], self.factor[own])


class FacadeTracer:
    """The ways in to a set of receivers, which all transmitters share."""

    def __init__(self, envelopes: Envelopes, receivers: FloatArray, solid: IntArray) -> None:
        self._envelopes = envelopes
        self._tracer = envelopes.tracer
        self._receivers = receivers
        self._solid = envelopes.modelled(solid)
        self._facade_db = envelopes.facade_db(self._solid)
        self._floors = list(envelopes.floors(receivers, self._solid))
        self.serves = np.zeros(len(receivers), bool)
        for floor in self._floors:
            self.serves[floor.members] = True

    def trace(self, launch: Launch, stage: str) -> Iterator[Tile]:
        """Tiles of indoor receivers. Each path from outside ends in a transmission through the facade or the roof."""
        if not self._floors:
            return
        own_solid = launch.solid if isinstance(launch, IndoorLaunch) else OUTSIDE
        straight = StraightRays(self._envelopes, launch.position, own_solid, self._receivers, self._solid)
        for floors in _in_lots(self._floors):
            anchors = np.concatenate([floor.anchors for floor in floors])
            outward = np.concatenate([floor.patches.outward for floor in floors])
            digest = partial(self._arrivals, anchors, outward)
            arrivals: dict[int, _Arrivals] = {}
            for part in trace_outdoors(self._envelopes, launch, anchors, digest, stage):
                arrivals.update(part)
            in_turn = (arrivals[anchor] for anchor in range(len(anchors)))
            entries = [
                entry
                for floor in floors
                for entry in _entries(floor, list(islice(in_turn, len(floor.anchors))))
            ]
            yield from map(straight.added_to, in_order(self._enter, entries, "Entering the buildings"))

    def _arrivals(self, anchors: FloatArray, outward: FloatArray, tile: Tile) -> dict[int, _Arrivals]:
        count = len(tile.receivers)
        tile = self._envelopes.crossed(
            tile, anchors[tile.receivers], outward[tile.receivers], is_leaving=False
        )
        found, entering = tile.batches[0]
        powers = [np.nan_to_num(links["mean_power"]) for links in self._tracer.sum_links(tile)]
        lengths_m = [_mean_lengths_m(tile.all_rays(band), count) for band in range(len(entering))]
        exact = [by_receiver(rays, count) for rays in entering]
        rest = [by_receiver(rays, count) for rays in tile.remainder]
        return {
            int(anchor): _Arrivals(
                found=found,
                rays=[rays[local] for rays in exact],
                remainder=[rays[local] for rays in rest],
                power=[power[local] for power in powers],
                length_m=[length_m[local] for length_m in lengths_m],
            )
            for local, anchor in enumerate(tile.receivers)
        }

    def _enter(self, entry: _Entry) -> Tile:
        receivers, patches, arrivals, power, outside_m = entry
        depth_m = patches.distance_m(self._receivers[receivers, :2])
        spreading = (outside_m / (outside_m + depth_m)) ** 2
        best = (power * spreading * 10 ** (-INDOOR_DB_PER_M * depth_m / 10)).argmax(axis=2)
        ways = [self._ways_in(band, receivers, depth_m, own) for band, own in enumerate(best)]
        batches = []
        for patch in np.unique(best):
            served = [
                _led_in([arrivals[patch].rays[band]], way.through(patch)) for band, way in enumerate(ways)
            ]
            strong = [rays[self._tracer.are_strong_enough(rays)] for rays in served]
            batches.append(Batch(arrivals[patch].found, strong))
        remainder = [
            _led_in([each.remainder[band] for each in arrivals], way)
            for band, way in enumerate(ways)
            if arrivals[0].remainder
        ]
        return Tile(receivers, batches, remainder)

    def _ways_in(self, band: int, receivers: IntArray, depth_m: FloatArray, patch: IntArray) -> _Ways:
        local = np.arange(len(receivers))
        wavelength_m = self._tracer.bands[band].wavelength_m
        way = indoor_factors(depth_m[local, patch], self._facade_db[band, receivers], wavelength_m)
        return _Ways(local, patch, *way)


def _entries(floor: Floor, arrivals: list[_Arrivals]) -> Iterator[_Entry]:
    power = np.transpose([each.power for each in arrivals])[:, None]
    outside_m = np.transpose([each.length_m for each in arrivals])[:, None]
    for first in range(0, len(floor.members), _RECEIVERS_PER_TILE):
        receivers = floor.members[first : first + _RECEIVERS_PER_TILE]
        yield _Entry(receivers, floor.patches, arrivals, power, outside_m)


def _mean_lengths_m(rays: Records, count: int) -> FloatArray:
    power = np.abs(rays["amplitude"]) ** 2
    total = np.maximum(np.bincount(rays["receiver"], power, count), 1e-300)
    return np.asarray(
        np.maximum(np.bincount(rays["receiver"], power * rays["length_m"], count) / total, 1e-3)
    )


def _led_in(by_patch: list[Records], ways: _Ways) -> Records:
    """Each way gets a copy of the rays at its patch."""
    counts = np.array([len(by_patch[patch]) for patch in ways.patch], np.int64)
    rays = concatenate_records([by_patch[0][:0], *(by_patch[patch] for patch in ways.patch)])
    rays["receiver"] = np.repeat(ways.receiver, counts)
    lengthen(rays, np.repeat(ways.length_m, counts), np.repeat(ways.factor, counts))
    return rays


def _in_lots(floors: list[Floor], most_anchors: int = 20_000) -> Iterator[list[Floor]]:
    """Enough floors at a time to keep all cores busy, and few enough to bound the memory."""
    lot, anchors = [], 0
    for floor in floors:
        lot.append(floor)
        anchors += len(floor.anchors)
        if anchors >= most_anchors or floor is floors[-1]:
            yield lot
            lot, anchors = [], 0
