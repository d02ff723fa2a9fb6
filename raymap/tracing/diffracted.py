"""Paths with one diffraction: a transmitter's lit edges, met by the beams of the receivers."""

from collections.abc import Iterator

import numpy as np

from raymap.arrays import BoolArray, FloatArray, Records
from raymap.scene.edges import Edges
from raymap.scene.paths import Paths
from raymap.tracing import edge_candidates
from raymap.tracing.beams import BeamGrower, BeamTree
from raymap.tracing.edge_candidates import Images, PairBuffer, Scenery
from raymap.tracing.edge_paths import EdgeCandidates, confirm
from raymap.tracing.images import each_once, images_of
from raymap.tracing.legs import PathBuffer, PathWriter
from raymap.tracing.lit_edges import find_lit_edges, seen_stretches
from raymap.tracing.storey_bounces import storey_bounces
from raymap.units import NEPERS_PER_DB

_MOST_MIRRORS = 400
"""With up to this many surfaces, mirroring a receiver in them all is quicker than finding which it sees."""
_INDOOR_FACTOR = 5
"""Indoors it sees through walls, which is slower to work out."""


class LitScene:
    """The edges as one transmitter lights them, which all its receivers share."""

    def __init__(
        self,
        grower: BeamGrower,
        edges: Edges,
        tree: BeamTree,
        orders: tuple[int, int],
        mirrors: BoolArray,
        is_outdoor: bool,
    ) -> None:
        """`orders` are the most reflections beside an edge, and within a storey. The tree goes beyond the first.

        `mirrors` says which surfaces may reflect such a path. Unless the first order is 1, that must be all.
        """
        most_reflections, order = orders
        geometry, budget = grower.geometry, grower.budget
        self.grower = grower
        self.edges = edges
        self.most_reflections = most_reflections
        self.beams, most_mirrors = tree.beams, _MOST_MIRRORS * (1 if is_outdoor else _INDOOR_FACTOR)
        self.mirrors = np.flatnonzero(mirrors)
        self.mirrors_receivers = most_reflections <= 1 and len(self.mirrors) <= most_mirrors
        self.lit = [
            find_lit_edges(geometry, budget, edges, tree, before, mirrors)
            for before in range(most_reflections + 1)
        ]
        self.scenery = Scenery(
            geometry.surfaces, edge_candidates.surface_boxes(geometry), edges.edges, budget
        )
        counts = range(most_reflections + 1, min(order + 1, budget.interactions))
        self.bounces = storey_bounces(geometry, edges.edges, tree.beams["source"][0], counts)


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
        budget_amplitude, scenery = np.exp(budget_db * NEPERS_PER_DB), self._lit_scene.scenery

        def search(writer: PathWriter) -> None:
            for candidates in self._all_candidates(reflections, budget_amplitude):
                confirm(self._geometry, scenery.edges, scenery.budget, candidates, budget_amplitude, writer)

        return buffer.fill(search)

    def _all_candidates(self, reflections: range, budget_amplitude: FloatArray) -> Iterator[EdgeCandidates]:
        """The pairs of each overwrite those of the last."""
        for count in reflections:
            for after in range(count + 1):
                yield self._candidates(count - after, after, budget_amplitude)
        bounces = self._lit_scene.bounces
        if reflections.start == 0 or bounces is None:
            return
        budget_amplitude = budget_amplitude * bounces.are_on_storey(self._geometry, self._receivers)
        if budget_amplitude.any():
            images = images_of(self._geometry.surfaces, bounces.mirrors, self._receivers)
            for row, stretches in enumerate(bounces.stretches):
                pairs = self._by_strength(stretches, Images(images, row, row + 1, budget_amplitude))
                # Pairs come by whole clusters, which may hold receivers of other storeys.
                pairs = (
                    pairs
                    if budget_amplitude.all()
                    else pairs.compress(budget_amplitude[pairs["beam"] % len(budget_amplitude)] > 0)
                )
                yield EdgeCandidates(bounces.transmitter_beams, stretches, images.ravel(), pairs)

    def _candidates(self, before: int, after: int, budget_amplitude: FloatArray) -> EdgeCandidates:
        lit_scene, lit = self._lit_scene, self._lit_scene.lit[before]
        if self._forest is None:
            images = Images(self._images, after, len(self._images) if after else 1, budget_amplitude)
            return EdgeCandidates(
                lit_scene.beams, lit.stretches, self._images.ravel(), self._by_strength(lit.stretches, images)
            )
        if after < lit_scene.most_reflections:
            pairs = edge_candidates.by_shared_edge(lit, self._seen[after])
        else:
            pairs = edge_candidates.by_window(self._geometry, lit, self._forest, after, self._buffer)
        return EdgeCandidates(lit_scene.beams, lit.stretches, self._forest.beams, pairs)

    def _by_strength(self, stretches: Records, images: Images) -> Records:
        return edge_candidates.by_strength(self._lit_scene.scenery, stretches, images, self._buffer)
