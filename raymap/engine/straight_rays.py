"""The straight line into, out of or within a building without a plan, where the patches of its facade cannot serve.

That is through a roof, inside one block, and from so near the facade that a patch is too coarse.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from raymap.arrays import BoolArray, FloatArray, IntArray, Records
from raymap.engine.envelopes import Envelopes
from raymap.engine.tiles import Batch, Tile
from raymap.engine.tracer import Tracer
from raymap.models.penetration import INDOOR_DB_PER_M
from raymap.physics.facades import mounted_slant_db, oblique_loss_db
from raymap.physics.fields import RAY, Ends, scale_rays
from raymap.physics.walls import table_loss_db
from raymap.scene.interiors import OUTSIDE
from raymap.scene.occlusion import NO_FACET, cast
from raymap.scene.paths import FACADE, HIT, PATH, Paths, are_turns, hit_slots, take_paths
from raymap.scene.probes import has_role

_NEAR_M = 20.0
"""From further off, the patches are fine enough, and their straight ray must stay beside the ground's."""
_LEAST_ROOF_RISE = 0.3
"""Of a face's normal."""
_JUST_INSIDE_M = 0.005
_NO_LINE = -1


class _Lines(NamedTuple):
    """The straight ways that are open, to some of the points."""

    point: IntArray
    crossing: FloatArray
    """Where it meets the building's outside, as a local point. NaN within one block."""
    is_by_facade: BoolArray
    is_far: BoolArray
    """Whether it is by a facade from afar. It then only stands in for a patch that no waves were launched from."""
    loss_db: FloatArray
    """(band, line), beyond free space."""


class StraightRays:
    """From one transmitter to some map points. Each end's solid is as from `Envelopes.modelled`."""

    def __init__(
        self, envelopes: Envelopes, start: FloatArray, start_solid: int, points: FloatArray, solid: IntArray
    ) -> None:
        self._tracer = envelopes.tracer
        if start_solid == OUTSIDE:
            lines = _crossing_lines(envelopes, np.broadcast_to(start, points.shape), points, solid, _NEAR_M)
        elif (solid == OUTSIDE).all():
            inner = np.broadcast_to(start, points.shape)
            lines = _crossing_lines(envelopes, points, inner, np.full(len(points), start_solid), np.inf)
        else:
            lines = _inner_lines(envelopes, start, start_solid, points, solid)
        self._line_of = np.full(len(points), _NO_LINE)
        self._line_of[lines.point] = np.arange(len(lines.point))
        self._lines = lines
        self._found, self._rays = _with_fields(self._tracer, start, points[lines.point], lines)

    def added_to(self, tile: Tile) -> Tile:
        """One through a facade takes the place of the patch's own straight ray, if it is the stronger."""
        local = np.flatnonzero(self._line_of[tile.receivers] != _NO_LINE)
        if len(local) == 0:
            return tile
        lines = self._line_of[tile.receivers[local]]
        found = take_paths(self._found, lines)
        found.paths["receiver"] = local
        by_band = []
        for band, every_ray in enumerate(self._rays):
            rays = every_ray[lines]
            rays["receiver"] = local
            rays["path"] = np.arange(len(local))
            is_kept = self._tracer.are_strong_enough(rays)
            if (is_far := self._lines.is_far[lines]).any():
                others = tile.all_rays(band)
                power = np.bincount(others["receiver"], _sizes(others) ** 2, len(tile.receivers))
                is_kept &= ~is_far | (_sizes(rays) ** 2 > power[local])
            rivals = is_kept & self._lines.is_by_facade[lines]
            if rivals.any():
                is_kept[rivals] = _displace(tile, band, rays[rivals])
            by_band.append(rays[is_kept])
        return tile._replace(batches=[*tile.batches, Batch(found, by_band)])


def _displace(tile: Tile, band: int, rivals: Records) -> BoolArray:
    """Take out of the tile the straight rays that are weaker than their rivals. Gives which rivals stay."""
    rival_size = np.zeros(len(tile.receivers))
    rival_size[rivals["receiver"]] = _sizes(rivals)
    stays = np.ones(len(tile.receivers), bool)
    for batch in tile.batches:
        rays = batch.rays[band]
        owner, slots = hit_slots(batch.found.paths[rays["path"]])
        is_straight = np.bincount(owner, are_turns(batch.found.hits["kind"][slots]), len(rays)) == 0
        is_weaker = _sizes(rays) < rival_size[rays["receiver"]]
        stays[rays["receiver"][is_straight & ~is_weaker]] = False
        batch.rays[band] = rays[~(is_straight & is_weaker)]
    return np.asarray(stays[rivals["receiver"]])


def _sizes(rays: Records) -> FloatArray:
    return np.abs(rays["amplitude"])


def _inner_lines(
    envelopes: Envelopes, start: FloatArray, start_solid: int, points: FloatArray, solid: IntArray
) -> _Lines:
    block_of = envelopes.interiors.block_of
    own = np.flatnonzero((solid != OUTSIDE) & (block_of[solid] == block_of[start_solid]))
    loss_db = INDOOR_DB_PER_M * np.linalg.norm(points[own] - start, axis=1)
    loss_db = np.tile(loss_db, (len(envelopes.tracer.bands), 1))
    neither = np.zeros(len(own), bool)
    return _Lines(own, np.full((len(own), 3), np.nan), neither, neither, loss_db)


def _crossing_lines(
    envelopes: Envelopes, outer: FloatArray, inner: FloatArray, solid: IntArray, reach_m: float
) -> _Lines:
    """The lines on which an outer point sees its inner point's block: the roof, or a facade within reach."""
    interiors = envelopes.interiors
    scene = interiors.scene
    line = np.flatnonzero(solid != OUTSIDE)
    starts = scene.link_ends(outer[line])
    steps = scene.link_ends(inner[line]) - starts
    facet, t = cast(scene.geometry, starts, starts + steps, nearest=True)
    facets = scene.geometry.facets[facet]
    length_m = np.linalg.norm(steps, axis=1)
    crossing = starts + t[:, None] * steps
    cosine = np.einsum("ij,ij->i", facets["normal"], steps) / np.maximum(length_m, 1e-300)
    is_roof = np.abs(facets["normal"][:, 2]) > _LEAST_ROOF_RISE
    is_open = (facet != NO_FACET) & has_role(scene, facets["finish"], "solid", "shell")
    is_open &= is_roof | (t * length_m < reach_m)
    behind = crossing + scene.origin + _JUST_INSIDE_M * np.sign(cosine)[:, None] * facets["normal"]
    is_open[is_open] = interiors.are_in_block_of(behind[is_open], solid[line[is_open]])

    cosine = np.abs(cosine[is_open])
    outside_m = (t * length_m)[is_open]
    wall_db = _wall_db(envelopes.tracer)[:, facets["finish"][is_open]]
    facade_db = envelopes.facade_db(solid[line[is_open]])
    loss_db = np.where(
        is_roof[is_open],
        wall_db + oblique_loss_db(cosine),
        facade_db + mounted_slant_db(cosine, outside_m * cosine, wall_db - facade_db),
    )
    loss_db += INDOOR_DB_PER_M * (length_m[is_open] - outside_m)
    is_by_facade = ~is_roof[is_open]
    return _Lines(
        line[is_open], crossing[is_open], is_by_facade, is_by_facade & (outside_m >= _NEAR_M), loss_db
    )


def _wall_db(tracer: Tracer) -> FloatArray:
    """(band, finish): one wall's loss head on. As with a facade, a calibration leaves it alone."""
    walls = [(replace(layer.material, extra_loss_db=None), layer.thickness_m) for layer in tracer.layers]
    return np.array(
        [
            [table_loss_db(material, f, thickness_m) for material, thickness_m in walls]
            for f in tracer.frequencies_hz
        ]
    )


def _with_fields(tracer: Tracer, start: FloatArray, points: FloatArray, lines: _Lines) -> Batch:
    """A path and, in each band, a ray for every line, however weak."""
    scene = tracer.scene
    one = scene.link_ends(start)
    others = scene.link_ends(points)
    ends = Ends(one, one - (start - scene.origin), others, others - (points - scene.origin))
    paths = np.zeros(len(points), PATH)
    paths["receiver"] = np.arange(len(points))
    paths["length_m"] = np.linalg.norm(others - one, axis=1)
    is_apart = paths["length_m"] > 0
    paths["departure"] = 1.0, 0.0, 0.0
    paths["departure"][is_apart] = (others - one)[is_apart] / paths["length_m"][is_apart, None]
    paths["arrival"] = paths["departure"]
    no_limit_db = np.full((len(tracer.bands), len(points)), np.inf)
    in_open_air = tracer.with_fields(Paths(paths, np.zeros(0, HIT)), ends, no_limit_db).rays
    by_band = []
    for open_rays, loss_db in zip(in_open_air, lines.loss_db, strict=True):
        rays = np.zeros(len(points), RAY)
        rays[open_rays["path"]] = open_rays
        scale_rays(rays, 10 ** (-loss_db / 20))
        by_band.append(rays)

    crosses = np.isfinite(lines.crossing[:, 0])
    hits = np.zeros(np.count_nonzero(crosses), HIT)
    hits["point"] = lines.crossing[crosses]
    hits["kind"] = FACADE
    paths["end_hit"] = np.cumsum(crosses)
    paths["first_hit"] = paths["end_hit"] - crosses
    return Batch(Paths(paths, hits), by_band)
