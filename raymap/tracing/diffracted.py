"""Diffracted paths: a transmitter's lit edges, met by the beams of the receivers."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from raymap.arrays import BoolArray, FloatArray, Records, concatenate_records
from raymap.scene.paths import Paths
from raymap.scene.scene import Scene
from raymap.tracing import edge_candidates
from raymap.tracing.beams import BeamGrower, BeamTree
from raymap.tracing.detour_paths import Ways, write_detours
from raymap.tracing.detours import find_detours
from raymap.tracing.edge_candidates import Images, PairBuffer, Scenery
from raymap.tracing.edge_pairs import Sightings, write_pairs
from raymap.tracing.edge_paths import EdgeCandidates, confirm
from raymap.tracing.images import each_once, images_of
from raymap.tracing.legs import PathBuffer, PathWriter
from raymap.tracing.lit_edges import indexed, lit_stretches, seen_stretches
from raymap.tracing.storey_bounces import storey_bounces
from raymap.units import NEPERS_PER_DB

_MOST_MIRRORS = 400
"""With up to this many surfaces, mirroring a receiver in them all is quicker than finding which it sees."""
_INDOOR_FACTOR = 5
"""Indoors it sees through walls, which is slower to work out."""


class EdgeLimits(NamedTuple):
    """Which diffracted paths are looked for."""

    reflections: int
    storey_reflections: int
    """The most beside an edge, and the most if all are within a storey."""
    edges: int | None
    """1, or any 2, or None for two that border one face."""
    mirrors: BoolArray
    """By surface, whether it may reflect such a path. Unless `reflections` is 1, that must be all."""
    main_mirrors: BoolArray
    """Those that may reflect a detour."""
    most_bend_rad: float
    """Of a path that is also reflected."""


class LitScene:
    """The edges as one transmitter lights them, which all its receivers share."""

    def __init__(
        self, grower: BeamGrower, scene: Scene, tree: BeamTree, limits: EdgeLimits, is_outdoor: bool
    ) -> None:
        """The tree goes one order beyond the limit on reflections."""
        geometry, budget = grower.geometry, grower.budget
        self.grower = grower
        self.edges = edges = scene.edges
        self.limits = limits
        self.most_reflections = limits.reflections
        self.beams = tree.beams
        self.mirrors = np.flatnonzero(limits.mirrors)
        most_mirrors = _MOST_MIRRORS * (1 if is_outdoor else _INDOOR_FACTOR)
        self.mirrors_receivers = limits.reflections <= 1 and len(self.mirrors) <= most_mirrors
        self.is_sharp = scene.shapes.radius_m == 0
        lit = [
            lit_stretches(geometry, budget, edges, tree, before, limits.mirrors)
            for before in range(limits.reflections + 1)
        ]
        self.lit = [indexed(edges, each.compress(self.is_sharp[each["edge"]])) for each in lit]
        self.scenery = Scenery(
            geometry.surfaces, edge_candidates.surface_boxes(geometry), edges.edges, budget
        )
        self.mirrored_scenery = self.scenery._replace(
            budget=budget._replace(most_bend_rad=limits.most_bend_rad)
        )
        counts = range(limits.reflections + 1, min(limits.storey_reflections + 1, budget.interactions))
        self.bounces = storey_bounces(geometry, edges.edges, self.is_sharp, tree.beams["source"][0], counts)
        starts = concatenate_records(lit[:2])
        starts = starts.compress(
            (starts["beam"] == 0) | limits.main_mirrors[tree.beams["surface"][starts["beam"]]]
        )
        two_edges = limits.edges != 1 and budget.interactions > 1
        self.detours = find_detours(
            scene,
            self.mirrored_scenery.budget,
            starts,
            tree.beams["source"][starts["beam"]],
            two_edges=two_edges,
        )
        self.has_detours = bool(self.detours["gain"].any())


class EdgeSearch:
    """The search between one transmitter and one tile of receivers (local points)."""

    def __init__(self, lit_scene: LitScene, receivers: FloatArray, buffer: PairBuffer) -> None:
        self._lit_scene = lit_scene
        self._receivers = receivers
        self._buffer = buffer
        self._geometry, self._forest = lit_scene.grower.geometry, None
        surfaces = self._geometry.surfaces
        if lit_scene.mirrors_receivers:
            self._images = images_of(
                surfaces, each_once(lit_scene.mirrors[: None if lit_scene.most_reflections else 0]), receivers
            )
        else:
            self._forest = lit_scene.grower.grow(receivers, lit_scene.most_reflections)
            self._seen = [
                seen_stretches(lit_scene.edges, self._forest, after)
                for after in range(lit_scene.most_reflections)
            ]

    def paths(self, reflections: range, budget_db: FloatArray, buffer: PathBuffer) -> Paths:
        """Those with any of these numbers of reflections. `budget_db` stands in for the budget's, by receiver."""
        budget_amplitude = np.exp(budget_db * NEPERS_PER_DB)
        scenery = self._lit_scene.mirrored_scenery if reflections.start else self._lit_scene.scenery

        def search(writer: PathWriter) -> None:
            for candidates in self._all_candidates(scenery, reflections, budget_amplitude):
                confirm(self._geometry, scenery.edges, scenery.budget, candidates, budget_amplitude, writer)

        return buffer.fill(search)

    def detours(self, budget_db: FloatArray, buffer: PathBuffer) -> Paths:
        """Those round a curve or two edges."""
        lit_scene = self._lit_scene
        geometry, scenery = self._geometry, lit_scene.mirrored_scenery
        budget_amplitude = np.exp(budget_db * NEPERS_PER_DB)
        mirrors = np.flatnonzero(lit_scene.limits.main_mirrors & (lit_scene.most_reflections > 0))
        images = images_of(geometry.surfaces, each_once(mirrors), self._receivers)

        def search(writer: PathWriter) -> None:
            if lit_scene.has_detours:
                ways = Ways(lit_scene.beams, lit_scene.detours)
                write_detours(
                    geometry, scenery, ways, Images(images, 0, len(images), budget_amplitude), writer
                )
            if lit_scene.limits.edges == 2:
                sightings = Sightings(lit_scene.beams, lit_scene.lit[0].stretches), self._sightings
                write_pairs(geometry, scenery.edges, scenery.budget, sightings, budget_amplitude, writer)

        return buffer.fill(search)

    @cached_property
    def _sightings(self) -> Sightings:
        lit_scene = self._lit_scene
        forest = lit_scene.grower.grow(self._receivers, 1)
        seen = seen_stretches(lit_scene.edges, forest, 0)
        return Sightings(forest.beams, seen.compress(lit_scene.is_sharp[seen["edge"]]))

    def _all_candidates(
        self, scenery: Scenery, reflections: range, budget_amplitude: FloatArray
    ) -> Iterator[EdgeCandidates]:
        """The pairs of each overwrite those of the last."""
        for count in reflections:
            for after in range(count + 1):
                yield self._candidates(scenery, count - after, after, budget_amplitude)
        bounces = self._lit_scene.bounces
        if reflections.start == 0 or bounces is None:
            return
        budget_amplitude = budget_amplitude * bounces.are_on_storey(self._geometry, self._receivers)
        if budget_amplitude.any():
            images = images_of(self._geometry.surfaces, bounces.mirrors, self._receivers)
            for row, stretches in enumerate(bounces.stretches):
                pairs = self._by_strength(scenery, stretches, Images(images, row, row + 1, budget_amplitude))
                # Pairs come by whole clusters, which may hold receivers of other storeys.
                pairs = (
                    pairs
                    if budget_amplitude.all()
                    else pairs.compress(budget_amplitude[pairs["beam"] % len(budget_amplitude)] > 0)
                )
                yield EdgeCandidates(bounces.transmitter_beams, stretches, images.ravel(), pairs)

    def _candidates(
        self, scenery: Scenery, before: int, after: int, budget_amplitude: FloatArray
    ) -> EdgeCandidates:
        lit_scene, lit = self._lit_scene, self._lit_scene.lit[before]
        if self._forest is None:
            images = Images(self._images, after, len(self._images) if after else 1, budget_amplitude)
            return EdgeCandidates(
                lit_scene.beams,
                lit.stretches,
                self._images.ravel(),
                self._by_strength(scenery, lit.stretches, images),
            )
        if after < lit_scene.most_reflections:
            pairs = edge_candidates.by_shared_edge(lit, self._seen[after])
        else:
            pairs = edge_candidates.by_window(self._geometry, lit, self._forest, after, self._buffer)
        return EdgeCandidates(lit_scene.beams, lit.stretches, self._forest.beams, pairs)

    def _by_strength(self, scenery: Scenery, stretches: Records, images: Images) -> Records:
        return edge_candidates.by_strength(scenery, stretches, images, self._buffer)
