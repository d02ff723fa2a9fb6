"""The ways by which exact paths get from a transmitter to a tile of receivers, in the order that they are tried."""

from collections import defaultdict
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from raymap.arrays import FloatArray, IntArray, Records, concatenate_records
from raymap.channel.links import least_multipath
from raymap.engine.radio_scene import RadioScene
from raymap.engine.strings import without_repeats
from raymap.engine.tiles import Batch
from raymap.physics.fields import Ends
from raymap.remainder.solution import Remainder
from raymap.scene.occlusion import NO_FACET, cast
from raymap.scene.paths import Paths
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
        self,
        radio: RadioScene,
        beams: TransmitterBeams,
        points: FloatArray,
        remainder: list[Records],
        scratch: Scratch,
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
        self._earth = radio.earth_loss(start, receivers)
        self._most_db = np.full((len(radio.bands), len(points)), radio.max_loss_db)
        self._remainder_power = (
            _powers(remainder, len(points)) if remainder else np.zeros(self._most_db.shape)
        )
        self._handover = radio.handover
        if not remainder:
            # Then the paths are kept for other materials, or there is nothing to judge them by.
            later_db = radio.settings.diffraction_range_db
            self._handover = radio.handover._replace(
                range_db=np.inf, edge_range_db=np.inf, later_range_db=later_db
            )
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
        receivers = self._ends.receivers
        tree = aimed_at(beams.grower, beams.tree, receivers) if beams.lacks_last_order else beams.tree
        limit_db = self._limit_db(self._handover.range_db)
        found = specular_paths(
            self._geometry, self._radio.budget, tree, receivers, self._budget_db(limit_db), buffer
        )
        return self._with_fields(found, limit_db)

    def scattered_once(self, buffer: PathBuffer) -> Batch | None:
        """Off one tile of a rough surface."""
        radio = self._radio
        if not len(self._beams.scatterers):
            return None
        ends = self._ends.start, self._ends.receivers
        found = scattered_paths(
            self._geometry, radio.budget, radio.scatterers, self._beams.scatterers, ends, buffer
        )
        return self._with_fields(found, self._most_db)

    def diffracted(self, buffer: PathBuffer) -> Batch | None:
        """Round one edge."""
        if self._beams.lit_scene is None:
            return None
        limit_db = self._limit_db(self._handover.edge_range_db)
        return self._with_fields(
            self._edge_search.paths(range(1), self._budget_db(limit_db), buffer), limit_db
        )

    def reflected_and_diffracted(self, buffer: PathBuffer) -> Batch | None:
        """Round one edge, with reflections."""
        lit_scene = self._beams.lit_scene
        if lit_scene is None or lit_scene.most_reflections == 0:
            return None
        reflections = range(1, lit_scene.most_reflections + 1)
        found = self._edge_search.paths(reflections, self._budget_db(self._later_limit_db), buffer)
        return self._with_fields(found, self._later_limit_db)

    def on_detours(self, buffer: PathBuffer) -> Batch | None:
        """Round a curve, or two edges."""
        lit_scene = self._beams.lit_scene
        if lit_scene is None or not (lit_scene.has_detours or lit_scene.limits.edges == 2):
            return None
        found = self._edge_search.detours(self._budget_db(self._later_limit_db), buffer)
        return self._with_fields(found, self._later_limit_db)

    def over_rooftops(self, buffer: PathBuffer) -> Batch | None:
        """Over everything in the upright plane through both ends."""
        radio = self._radio
        if not (radio.diffracts and radio.settings.rooftops and radio.site.is_outdoor):
            return None
        start = self._ends.start
        receivers = self._ends.receivers
        shadowed = np.flatnonzero(cast(self._geometry, start, receivers, nearest=False)[0] != NO_FACET)
        found = rooftop_paths(self._geometry, radio.budget, start, receivers, shadowed, buffer)
        strings = self._with_fields(found, self._most_db)
        for name in self._found.keys() & {"diffracted", "on_detours"}:
            strings = without_repeats(strings, self._found[name], radio.edges)
        return strings

    def _with_fields(self, found: Paths, limit_db: FloatArray) -> Batch:
        return self._radio.with_fields(found, self._ends, limit_db, self._earth)

    @cached_property
    def _later_limit_db(self) -> FloatArray:
        """For the paths with a reflection or a second edge, which are many and dear."""
        return self._limit_db(self._handover.later_range_db)

    @cached_property
    def _edge_search(self) -> EdgeSearch:
        assert self._beams.lit_scene is not None
        return EdgeSearch(self._beams.lit_scene, self._ends.receivers, self._scratch.pairs)

    def _budget_db(self, limit_db: FloatArray) -> FloatArray:
        """By receiver, what the most generous band allows beyond free space at 1 m."""
        return np.asarray((limit_db - self._radio.at_1m_db[:, None]).max(axis=0))

    def _limit_db(self, range_db: float) -> FloatArray:
        """(band, receiver): the loss that is so far below what has been found.

        The straight ray does not count, since the spreads and the K-factor hang on the others however strong it is.
        Where rays cancel each other, only what they leave counts.
        """
        if range_db == np.inf:
            return self._most_db
        power = self._remainder_power.copy()
        for index, band in enumerate(self._radio.bands if self._found else ()):
            rays = concatenate_records([batch.rays[index] for batch in self._found.values()])
            power[index] += least_multipath(rays, power.shape[1], band.wavelength_m)
        return np.minimum(self._most_db, range_db - 10 * np.log10(np.maximum(power, 1e-300)))


def _powers(by_band: list[Records], receiver_count: int) -> FloatArray:
    return np.array(
        [np.bincount(rays["receiver"], np.abs(rays["amplitude"]) ** 2, receiver_count) for rays in by_band],
        float,
    )


MECHANISMS: tuple[Callable[[TileSearch, PathBuffer], Batch | None], ...] = (
    TileSearch.specular,
    TileSearch.scattered_once,
    TileSearch.diffracted,
    TileSearch.reflected_and_diffracted,
    TileSearch.on_detours,
    TileSearch.over_rooftops,
)
