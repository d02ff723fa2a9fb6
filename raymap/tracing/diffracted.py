"""Paths with one diffraction: a transmitter's lit edges, met by the beams of the receivers."""

from collections.abc import Iterator

import numpy as np

from raymap.arrays import FloatArray, Records
from raymap.scene.edges import Edges
from raymap.scene.paths import Paths
from raymap.tracing import edge_candidates
from raymap.tracing.beams import BeamGrower, BeamTree
from raymap.tracing.edge_candidates import Images, PairBuffer, Scenery
from raymap.tracing.edge_paths import Meeting, confirm
from raymap.tracing.images import each_once, images_of
from raymap.tracing.legs import PathBuffer, PathWriter
from raymap.tracing.lit_edges import find_lit_edges, seen_stretches
from raymap.tracing.storey_bounces import storey_bounces
from raymap.units import NEPERS_PER_DB

_MOST_MIRRORS = 400
"""With up to this many surfaces, mirroring a receiver in them all is quicker than finding which it sees."""
_INDOOR_FACTOR = 5
"""Indoors it sees through walls, which is slower to work out."""


class Lighting:
    """The edges as one transmitter lights them, which all its receivers share."""

    def __init__(
        self, grower: BeamGrower, edges: Edges, tree: BeamTree, orders: tuple[int, int], is_outdoor: bool
    ) -> None:
        """`orders` are the most reflections beside an edge, and within a storey. The tree goes beyond the first."""
        most_reflections, order = orders
        geometry, budget = grower.geometry, grower.budget
        self.grower, self.edges, self.most_reflections = grower, edges, most_reflections
        self.beams, most_mirrors = tree.beams, _MOST_MIRRORS * (1 if is_outdoor else _INDOOR_FACTOR)
        self.mirrors_receivers = most_reflections <= 1 and len(geometry.surfaces) <= most_mirrors
        self.lit = [
            find_lit_edges(geometry, budget, edges, tree, before) for before in range(most_reflections + 1)
        ]
        self.scenery = Scenery(
            geometry.surfaces, edge_candidates.surface_boxes(geometry), edges.edges, budget
        )
        counts = range(most_reflections + 1, min(order + 1, budget.interactions))
        self.bounces = storey_bounces(geometry, edges.edges, tree.beams["source"][0], counts)


class EdgeSearch:
    """The search between one transmitter and one tile of receivers (local points)."""

    def __init__(self, lighting: Lighting, receivers: FloatArray, buffer: PairBuffer) -> None:
        self._lighting, self._receivers, self._buffer = lighting, receivers, buffer
        self._geometry, self._forest = lighting.grower.geometry, None
        surfaces = self._geometry.surfaces
        if lighting.mirrors_receivers:
            self._images = images_of(
                surfaces, each_once(len(surfaces) * lighting.most_reflections), receivers
            )
        else:
            self._forest = lighting.grower.grow(receivers, lighting.most_reflections)
            self._seen = [
                seen_stretches(lighting.edges, self._forest, after)
                for after in range(lighting.most_reflections)
            ]

    def paths(self, reflections: range, spare_db: FloatArray, buffer: PathBuffer) -> Paths:
        """Those with any of these numbers of reflections. `spare_db` stands in for the budget's, by receiver."""
        spare_amplitude, scenery = np.exp(spare_db * NEPERS_PER_DB), self._lighting.scenery

        def search(writer: PathWriter) -> None:
            for meeting in self._meetings(reflections, spare_amplitude):
                confirm(self._geometry, scenery.edges, scenery.budget, meeting, spare_amplitude, writer)

        return buffer.fill(search)

    def _meetings(self, reflections: range, spare_amplitude: FloatArray) -> Iterator[Meeting]:
        """The pairs of each overwrite those of the last."""
        for count in reflections:
            for after in range(count + 1):
                yield self._meeting(count - after, after, spare_amplitude)
        bounces = self._lighting.bounces
        if reflections.start == 0 or bounces is None:
            return
        spare_amplitude = spare_amplitude * bounces.are_on_storey(self._geometry, self._receivers)
        if spare_amplitude.any():
            images = images_of(self._geometry.surfaces, bounces.mirrors, self._receivers)
            for row, stretches in enumerate(bounces.stretches):
                pairs = self._by_strength(stretches, Images(images, row, row + 1, spare_amplitude))
                # Pairs come by whole clusters, which may hold receivers of other storeys.
                pairs = (
                    pairs
                    if spare_amplitude.all()
                    else pairs.compress(spare_amplitude[pairs["beam"] % len(spare_amplitude)] > 0)
                )
                yield Meeting(bounces.transmitter_beams, stretches, images.ravel(), pairs)

    def _meeting(self, before: int, after: int, spare_amplitude: FloatArray) -> Meeting:
        lighting, lit = self._lighting, self._lighting.lit[before]
        if self._forest is None:
            images = Images(self._images, after, len(self._images) if after else 1, spare_amplitude)
            return Meeting(
                lighting.beams, lit.stretches, self._images.ravel(), self._by_strength(lit.stretches, images)
            )
        if after < lighting.most_reflections:
            pairs = edge_candidates.by_shared_edge(lit, self._seen[after])
        else:
            pairs = edge_candidates.by_window(self._geometry, lit, self._forest, after, self._buffer)
        return Meeting(lighting.beams, lit.stretches, self._forest.beams, pairs)

    def _by_strength(self, stretches: Records, images: Images) -> Records:
        return edge_candidates.by_strength(self._lighting.scenery, stretches, images, self._buffer)
