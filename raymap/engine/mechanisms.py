"""The ways by which exact paths get from a transmitter to a tile of receivers, in the order that they are tried."""

from collections import defaultdict
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from raymap.arrays import FloatArray, IntArray
from raymap.engine.radio_scene import RadioScene
from raymap.engine.tiles import Batch
from raymap.physics.fields import Ends
from raymap.remainder.solution import Remainder
from raymap.scene.occlusion import NO_FACET, cast
from raymap.tracing.beams import BeamGrower, BeamTree
from raymap.tracing.diffracted import EdgeSearch, LitScene
from raymap.tracing.edge_candidates import PairBuffer
from raymap.tracing.last_order import aimed_at
from raymap.tracing.legs import PathBuffer
from raymap.tracing.rooftops import MOST_EDGES, rooftop_paths
from raymap.tracing.scattered import scattered_paths
from raymap.tracing.specular import specular_paths


class TransmitterBeams(NamedTuple):
    """All that a transmitter's receivers share."""

    position: FloatArray
    grower: BeamGrower
    tree: BeamTree
    lacks_last_order: bool
    """For a few receivers, each tile finds its own beams of that order."""
    lit_scene: LitScene | None
    scatterers: IntArray
    remainders: list[Remainder]
    """By band, or empty without the remainder."""


class Scratch:
    """One thread's buffers. Each mechanism has its own, since a tile holds the paths of all at once."""

    def __init__(self, most_reflections: int) -> None:
        self.paths: dict[str, PathBuffer] = defaultdict(lambda: PathBuffer(MOST_EDGES + most_reflections))
        self.pairs = PairBuffer()


class TileSearch:
    """The search from one transmitter to a tile of map points. A mechanism gives None where it plays no part."""

    def __init__(
        self, radio: RadioScene, beams: TransmitterBeams, points: FloatArray, scratch: Scratch
    ) -> None:
        self._radio = radio
        self._beams = beams
        self._scratch = scratch
        self._geometry = radio.scene.geometry
        start = radio.scene.link_ends(beams.position)
        receivers = radio.scene.link_ends(points)
        self._ends = Ends(
            start=start,
            start_nudge=start - (beams.position - radio.scene.origin),
            receivers=receivers,
            receiver_nudges=receivers - (points - radio.scene.origin),
        )
        self._limit_db = np.full((len(radio.bands), len(points)), radio.max_loss_db)
        self._found: dict[str, Batch] = {}

    def batches(self) -> list[Batch]:
        for mechanism in MECHANISMS:
            batch = mechanism(self, self._scratch.paths[mechanism.__name__])
            if batch is not None:
                self._found[mechanism.__name__] = batch
        return list(self._found.values())

    def specular(self, buffer: PathBuffer) -> Batch:
        """Straight, or by reflections, through any walls."""
        beams = self._beams
        tree = (
            aimed_at(beams.grower, beams.tree, self._ends.receivers) if beams.lacks_last_order else beams.tree
        )
        found = specular_paths(self._geometry, self._radio.budget, tree, self._ends.receivers, buffer)
        return self._radio.with_fields(found, self._ends, self._limit_db)

    def scattered_once(self, buffer: PathBuffer) -> Batch | None:
        """Off one tile of a rough surface."""
        radio = self._radio
        if not len(self._beams.scatterers):
            return None
        ends = self._ends.start, self._ends.receivers
        found = scattered_paths(
            self._geometry, radio.budget, radio.scatterers, self._beams.scatterers, ends, buffer
        )
        return radio.with_fields(found, self._ends, self._limit_db)

    def diffracted(self, buffer: PathBuffer) -> Batch | None:
        """Round one edge."""
        if self._beams.lit_scene is None:
            return None
        found = self._edge_search.paths(range(1), self._budget_db(self._limit_db), buffer)
        return self._radio.with_fields(found, self._ends, self._limit_db)

    def over_rooftops(self, buffer: PathBuffer) -> Batch | None:
        """Over everything in the upright plane through both ends."""
        radio = self._radio
        if not (radio.diffracts and radio.settings.rooftops and radio.site.is_outdoor):
            return None
        start = self._ends.start
        receivers = self._ends.receivers
        shadowed = np.flatnonzero(cast(self._geometry, start, receivers, nearest=False)[0] != NO_FACET)
        single = self._found["diffracted"].found
        found = rooftop_paths(
            self._geometry, radio.edges, radio.budget, start, receivers, shadowed, single, buffer
        )
        return radio.with_fields(found, self._ends, self._limit_db)

    def reflected_and_diffracted(self, buffer: PathBuffer) -> Batch | None:
        """Round one edge, with reflections. These are dropped if far below all the others together."""
        lit_scene = self._beams.lit_scene
        if lit_scene is None or lit_scene.most_reflections == 0:
            return None
        limit_db = np.minimum(
            self._limit_db, self._loss_so_far_db() + self._radio.settings.diffraction_range_db
        )
        reflections = range(1, lit_scene.most_reflections + 1)
        found = self._edge_search.paths(reflections, self._budget_db(limit_db), buffer)
        return self._radio.with_fields(found, self._ends, limit_db)

    @cached_property
    def _edge_search(self) -> EdgeSearch:
        assert self._beams.lit_scene is not None
        return EdgeSearch(self._beams.lit_scene, self._ends.receivers, self._scratch.pairs)

    def _budget_db(self, limit_db: FloatArray) -> FloatArray:
        """By receiver, what the most generous band allows beyond free space at 1 m."""
        return np.asarray((limit_db - self._radio.at_1m_db[:, None]).max(axis=0))

    def _loss_so_far_db(self) -> FloatArray:
        power = np.zeros(self._limit_db.shape)
        for batch in self._found.values():
            for band_power, rays in zip(power, batch.rays, strict=True):
                band_power += np.bincount(rays["receiver"], np.abs(rays["amplitude"]) ** 2, len(band_power))
        return -10 * np.log10(np.maximum(power, 1e-300))


MECHANISMS: tuple[Callable[[TileSearch, PathBuffer], Batch | None], ...] = (
    TileSearch.specular,
    TileSearch.scattered_once,
    TileSearch.diffracted,
    TileSearch.over_rooftops,
    TileSearch.reflected_and_diffracted,
)
