"""Receivers in buildings without a plan: the traced field at the facade, then a facade model.

Each such receiver is served through the one patch of its block's facade that gives it the most power.
"""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from raymap.arrays import ComplexArray, FloatArray, IntArray, Records, concatenate_records
from raymap.engine.mechanisms import TransmitterBeams
from raymap.engine.tiles import Batch, Tile, by_receiver
from raymap.engine.tracer import Tracer
from raymap.models.penetration import INDOOR_DB_PER_M
from raymap.physics.facades import head_on_loss_db, oblique_loss_db
from raymap.physics.fields import scale_rays
from raymap.scene.interiors import OUTSIDE, Interiors, Patches
from raymap.scene.paths import FACADE, HIT, TRANSMISSION, Paths

_STAND_OFF_M = 0.1
_LEVEL_STEP_M = 1.5
"""Receivers of nearly one height share their patches."""
_RECEIVERS_PER_TILE = 256


class _Group(NamedTuple):
    """The indoor receivers of one block at one level."""

    receivers: IntArray
    patches: Patches
    anchors: FloatArray
    """The map points just outside the patches, to which paths are traced."""


class _Arrivals(NamedTuple):
    """What reaches one patch from outside. The rays have paid for their slant already."""

    found: Paths
    rays: list[Records]
    remainder: list[Records]
    power: list[float]
    """By band, as the rays are."""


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

    def __init__(self, tracer: Tracer, interiors: Interiors, receivers: FloatArray, solid: IntArray) -> None:
        self._tracer, self._receivers = tracer, receivers
        settings = tracer.settings
        self._groups: list[_Group] = []
        self._wall_db = np.zeros((len(tracer.bands), len(receivers)))
        self.serves = np.zeros(len(receivers), bool)
        inside = np.flatnonzero(solid != OUTSIDE)
        if settings.facade is None or 0 in (settings.transmissions, settings.interactions):
            return
        self._wall_db[:] = self._head_on_db(settings.facade)
        if settings.opens_shells:
            inside = inside[solid[inside] < len(interiors.buildings)]
        for index in np.unique(solid[inside]):
            if index < len(interiors.buildings) and (own := interiors.buildings[index].facade):
                self._wall_db[:, solid == index] = self._head_on_db(own)
        if len(inside):
            self._groups = list(_groups(interiors, receivers, inside, solid))
        for group in self._groups:
            self.serves[group.receivers] = True

    def _head_on_db(self, facade: str | Mapping[str, float]) -> FloatArray:
        return np.array([[head_on_loss_db(facade, f)] for f in self._tracer.frequencies_hz])

    def trace(self, launch: TransmitterBeams, stage: str) -> Iterator[Tile]:
        """Tiles of indoor receivers. Each path ends in a transmission through the facade."""
        for groups in _in_lots(self._groups):
            anchors = np.concatenate([group.anchors for group in groups])
            outward = np.concatenate([group.patches.outward for group in groups])
            arrivals: dict[int, _Arrivals] = {}
            for part in self._tracer.trace(launch, anchors, partial(self._arrivals, anchors, outward), stage):
                arrivals.update(part)
            first = 0
            for group in groups:
                own = [arrivals[first + patch] for patch in range(len(group.anchors))]
                first += len(own)
                yield from self._enter(group, own)

    def _arrivals(self, anchors: FloatArray, outward: FloatArray, tile: Tile) -> dict[int, _Arrivals]:
        found, rays_by_band = tile.merged()
        paths, hits = found
        room = paths["end_hit"] - paths["first_hit"] < (self._tracer.settings.interactions or np.inf)
        crossings = np.append(0, np.cumsum(hits["kind"] == TRANSMISSION))
        room &= crossings[paths["end_hit"]] - crossings[paths["first_hit"]] < (
            self._tracer.settings.transmissions or np.inf
        )
        entering = [_slanted(rays[room[rays["path"]]], outward[tile.receivers]) for rays in rays_by_band]
        remainder = [_slanted(rays, outward[tile.receivers]) for rays in tile.remainder]

        # Each path gets one more hit, the facade.
        facade = np.zeros(len(paths), HIT)
        facade["point"] = anchors[tile.receivers[paths["receiver"]]] - self._tracer.scene.origin
        facade["kind"] = FACADE
        hits = np.insert(hits, paths["end_hit"], facade)
        paths["first_hit"] += np.arange(len(paths))
        paths["end_hit"] += np.arange(len(paths)) + 1
        arrived = Tile(tile.receivers, [Batch(Paths(paths, hits), entering)], remainder)
        powers = [links["mean_power"] for links in self._tracer.sum_links(arrived)]
        exact = [by_receiver(rays, len(tile.receivers)) for rays in entering]
        rest = [by_receiver(rays, len(tile.receivers)) for rays in remainder]
        return {
            int(anchor): _Arrivals(
                found=Paths(paths, hits),
                rays=[rays[local] for rays in exact],
                remainder=[rays[local] for rays in rest],
                power=[power[local] for power in powers],
            )
            for local, anchor in enumerate(tile.receivers)
        }

    def _enter(self, group: _Group, arrivals: list[_Arrivals]) -> Iterator[Tile]:
        power = np.transpose([each.power for each in arrivals])
        for first in range(0, len(group.receivers), _RECEIVERS_PER_TILE):
            receivers = group.receivers[first : first + _RECEIVERS_PER_TILE]
            depth_m = group.patches.distance_m(self._receivers[receivers, :2])
            best = (power[:, None] * 10 ** (-INDOOR_DB_PER_M * depth_m / 10)).argmax(axis=2)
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
            yield Tile(receivers, batches, remainder)

    def _ways_in(self, band: int, receivers: IntArray, depth_m: FloatArray, patch: IntArray) -> _Ways:
        local = np.arange(len(receivers))
        inside_m = depth_m[local, patch]
        loss_db = self._wall_db[band, receivers] + INDOOR_DB_PER_M * inside_m
        phase_rad = 2 * np.pi * (inside_m + _STAND_OFF_M) / self._tracer.bands[band].wavelength_m
        return _Ways(local, patch, inside_m + _STAND_OFF_M, 10 ** (-loss_db / 20) * np.exp(-1j * phase_rad))


def _slanted(rays: Records, outward: FloatArray) -> Records:
    """Those that come from outside, less what their slant costs. `outward` is by receiver."""
    cosine = -(rays["arrival"][:, :2] * outward[rays["receiver"]]).sum(axis=1)
    entering = rays.compress(cosine > 0)
    scale_rays(entering, 10 ** (-oblique_loss_db(cosine[cosine > 0]) / 20))
    return entering


def _led_in(by_patch: list[Records], ways: _Ways) -> Records:
    """Each way gets a copy of the rays at its patch."""
    counts = np.array([len(by_patch[patch]) for patch in ways.patch], np.int64)
    rays = concatenate_records([by_patch[0][:0], *(by_patch[patch] for patch in ways.patch)])
    rays["receiver"] = np.repeat(ways.receiver, counts)
    rays["length_m"] += np.repeat(ways.length_m, counts)
    scale_rays(rays, np.repeat(ways.factor, counts))
    return rays


def _groups(
    interiors: Interiors, receivers: FloatArray, inside: IntArray, solid: IntArray
) -> Iterator[_Group]:
    z_m = receivers[inside, 2]
    level_m = _LEVEL_STEP_M * np.round(z_m / _LEVEL_STEP_M)
    moved = np.column_stack([receivers[inside, :2], level_m])
    # Near the ground or a roof, the rounded level may be outside the building.
    level_m = np.where((interiors.solid_at(moved) == OUTSIDE) | (level_m == 0), z_m, level_m)
    keys, member_of = np.unique(
        np.column_stack([interiors.block_of[solid[inside]], level_m]), axis=0, return_inverse=True
    )
    order = np.argsort(member_of, kind="stable")
    for (block, height_m), members in zip(
        keys, np.split(inside[order], np.cumsum(np.bincount(member_of))[:-1]), strict=True
    ):
        patches = interiors.facades(int(block), height_m)
        if len(patches.middle):
            plan = patches.middle + _STAND_OFF_M * patches.outward
            yield _Group(members, patches, np.column_stack([plan, np.full(len(plan), height_m)]))


def _in_lots(groups: list[_Group], most_anchors: int = 20_000) -> Iterator[list[_Group]]:
    """Enough groups at a time to keep all cores busy, and few enough to bound the memory."""
    lot, anchors = [], 0
    for group in groups:
        lot.append(group)
        anchors += len(group.anchors)
        if anchors >= most_anchors or group is groups[-1]:
            yield lot
            lot, anchors = [], 0
