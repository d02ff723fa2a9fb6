"""The outsides of buildings without a plan, which waves cross by a model. The way in and the way out share it."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from raymap.arrays import BoolArray, FloatArray, IntArray, Records
from raymap.compiled.threads import in_order
from raymap.engine.settings import Settings
from raymap.engine.tiles import Batch, Tile
from raymap.engine.tracer import Tracer
from raymap.models.penetration import INDOOR_DB_PER_M
from raymap.physics.facades import head_on_loss_db, oblique_loss_db, window_cosine
from raymap.physics.fields import scale_rays
from raymap.scene.interiors import OUTSIDE, Interiors, Patches
from raymap.scene.paths import FACADE, HIT, REFLECTION, SCATTERING, TRANSMISSION, Paths

_STAND_OFF_M = 0.1
_OUTLINE_ERROR_M = 0.06
"""How far a true facade may be from its patch."""
_LEVEL_STEP_M = 1.5
"""Points of nearly one height share their patches."""


class Floor(NamedTuple):
    """Some points in one block at one level, and its facade there."""

    members: IntArray
    patches: Patches
    anchors: FloatArray
    """The map points just outside the patches, where the traced paths end or begin."""


def enters_buildings(settings: Settings) -> bool:
    return settings.facade is not None and 0 not in (settings.transmissions, settings.interactions)


class Envelopes:
    def __init__(self, tracer: Tracer, interiors: Interiors) -> None:
        self.tracer = tracer
        self.interiors = interiors
        self._usual_db = self._head_on_db(tracer.settings.facade or "low")

    def modelled(self, solid: IntArray) -> IntArray:
        """The solids of some points, with OUTSIDE for those that are traced through, or are shut."""
        settings = self.tracer.settings
        if not enters_buildings(settings):
            return np.full_like(solid, OUTSIDE)
        is_traced = settings.opens_shells & (solid >= len(self.interiors.buildings))
        return np.where(is_traced, OUTSIDE, solid)

    def facade_db(self, solid: IntArray) -> FloatArray:
        """(band, n): the loss head on into each of these solids."""
        buildings = self.interiors.buildings
        loss_db = np.repeat(self._usual_db, len(solid), axis=1)
        for index in np.unique(solid[(solid != OUTSIDE) & (solid < len(buildings))]):
            if own := buildings[index].facade:
                loss_db[:, solid == index] = self._head_on_db(own)
        return loss_db

    def _head_on_db(self, facade: str | Mapping[str, float]) -> FloatArray:
        return np.array([[head_on_loss_db(facade, f)] for f in self.tracer.frequencies_hz])

    def floors(self, points: FloatArray, solid: IntArray) -> Iterator[Floor]:
        """Of those map points that are in a solid."""
        inside = np.flatnonzero(solid != OUTSIDE)
        if len(inside) == 0:
            return
        interiors = self.interiors
        z_m = points[inside, 2]
        level_m = _LEVEL_STEP_M * np.round(z_m / _LEVEL_STEP_M)
        # Near the ground or a roof, the rounded level may be outside the building, or on its very rim.
        is_rounded = (level_m != z_m) & (level_m != 0)
        beyond = np.column_stack([points[inside, :2], level_m + _STAND_OFF_M * np.sign(level_m - z_m)])
        is_rounded[is_rounded] = interiors.solid_at(beyond[is_rounded]) != OUTSIDE
        level_m = np.where(is_rounded, level_m, z_m)
        keys, member_of = np.unique(
            np.column_stack([interiors.block_of[solid[inside]], level_m]), axis=0, return_inverse=True
        )
        order = np.argsort(member_of, kind="stable")
        by_floor = np.split(inside[order], np.cumsum(np.bincount(member_of))[:-1])
        stage = "Finding the facades" if len(keys) > 1 else None
        facades = in_order(lambda key: interiors.facades(int(key[0]), key[1]), keys.tolist(), stage)
        for height_m, members, patches in zip(keys[:, 1], by_floor, facades, strict=True):
            if len(patches.middle):
                plan = patches.middle + _STAND_OFF_M * patches.outward
                yield Floor(members, patches, np.column_stack([plan, np.full(len(plan), height_m)]))

    def crossed(self, tile: Tile, anchors: FloatArray, outward: FloatArray, *, is_leaving: bool) -> Tile:
        """The rays that can cross the facade at an end, less what their slant costs. Each path gets that hit.

        `anchors` and `outward` are by receiver.
        """
        (paths, hits), rays_by_band = tile.merged()
        settings = self.tracer.settings
        crossings = np.append(0, np.cumsum(np.isin(hits["kind"], (TRANSMISSION, FACADE))))
        has_room = paths["end_hit"] - paths["first_hit"] < (settings.interactions or np.inf)
        has_room &= crossings[paths["end_hit"]] - crossings[paths["first_hit"]] < (
            settings.transmissions or np.inf
        )
        facade = np.zeros(len(paths), HIT)
        facade["point"] = anchors[paths["receiver"]] - self.tracer.scene.origin
        facade["kind"] = FACADE
        cosine = _cosines(paths, outward, is_leaving)
        may_cross = has_room & _come_from_outside(Paths(paths, hits), cosine, facade["point"], is_leaving)
        exact = [rays.compress(may_cross[rays["path"]]) for rays in rays_by_band]
        remainder = [rays.compress(_cosines(rays, outward, is_leaving) > 0) for rays in tile.remainder]
        for rays in (*exact, *remainder):
            cosine = np.maximum(_cosines(rays, outward, is_leaving), 0.0)
            cosine = np.minimum(cosine, window_cosine(cosine * rays["length_m"]))
            scale_rays(rays, 10 ** (-oblique_loss_db(cosine) / 20))

        hits = np.insert(hits, paths["first_hit" if is_leaving else "end_hit"], facade)
        paths["first_hit"] += np.arange(len(paths))
        paths["end_hit"] += np.arange(len(paths)) + 1
        return Tile(tile.receivers, [Batch(Paths(paths, hits), exact)], remainder)


def indoor_factors(
    depth_m: FloatArray, facade_db: FloatArray, wavelength_m: float
) -> tuple[FloatArray, np.ndarray]:
    """The length of the ways from anchors to points so deep behind their patches, and what they do to a ray."""
    length_m = depth_m + _STAND_OFF_M
    loss_db = facade_db + INDOOR_DB_PER_M * depth_m
    return length_m, 10 ** (-loss_db / 20) * np.exp(-2j * np.pi * length_m / wavelength_m)


def lengthen(rays: Records, length_m: FloatArray, factors: np.ndarray) -> None:
    """By ways indoors, along which the rays go on spreading."""
    whole_m = rays["length_m"] + length_m
    scale_rays(rays, factors * (rays["length_m"] / whole_m))
    rays["length_m"] = whole_m


def _cosines(rays: Records, outward: FloatArray, is_leaving: bool) -> FloatArray:
    """Of rays or paths, against the facade's normal. It is positive for those that head into the street."""
    heading = rays["departure"] if is_leaving else -rays["arrival"]
    return np.asarray(np.einsum("ij,ij->i", heading[:, :2], outward[rays["receiver"]]))


def _come_from_outside(found: Paths, cosine: FloatArray, anchors: FloatArray, is_leaving: bool) -> BoolArray:
    """A device on the facade, or an edge of it, is behind the anchor but still outside. Its own echo is not."""
    paths, hits = found
    leg_m = paths["length_m"].copy()
    least_off_m = np.full(len(paths), -_OUTLINE_ERROR_M)
    turned = np.flatnonzero((paths["end_hit"] > paths["first_hit"]) & (cosine <= 0))
    nearest = hits[paths["first_hit"][turned] if is_leaving else paths["end_hit"][turned] - 1]
    leg_m[turned] = np.linalg.norm(nearest["point"] - anchors[turned], axis=1)
    least_off_m[turned[np.isin(nearest["kind"], (REFLECTION, SCATTERING, TRANSMISSION))]] = _OUTLINE_ERROR_M
    return np.asarray(_STAND_OFF_M + cosine * leg_m > least_off_m)
