"""Tracing a job's parts in this process."""

import numpy as np

from raymap.arrays import FloatArray, IntArray
from raymap.engine.beamforming import Antennas, Columns
from raymap.engine.columns import Traced
from raymap.engine.indoor_to_outdoor import Launch, launch_from
from raymap.engine.receiver_set import ReceiverSet
from raymap.engine.tiles import Tile
from raymap.engine.tracer import Tracer
from raymap.jobs.job import Part, Recipe
from raymap.scene.interiors import Interiors

_MOST_RECEIVER_SETS = 4


class PartTracer:
    """It keeps the last transmitter's beams, and the first few runs of receivers, for the parts to come."""

    def __init__(self, recipe: Recipe, tracer: Tracer) -> None:
        self._recipe, self.tracer, self._interiors = recipe, tracer, Interiors(tracer.site, tracer.scene)
        self._antennas = None if recipe.antennas is None else Antennas(*recipe.antennas)
        self._launches: dict[int, Launch] = {}
        self._receiver_sets: dict[tuple[int, int], ReceiverSet] = {}

    def launch(self, tx: int, position: FloatArray) -> Launch:
        if tx not in self._launches:
            self._launches.clear()  # First, so that two trees are not held at once.
            self.launch_ahead(tx, position)
        return self._launches[tx]

    def launch_ahead(self, tx: int, position: FloatArray) -> None:
        """Another thread may do this meanwhile. The caller must then `forget` each launch in its turn."""
        if tx not in self._launches:
            self._launches[tx] = launch_from(
                self.tracer, self._interiors, position, self._recipe.receiver_count
            )

    def forget(self, tx: int) -> None:
        del self._launches[tx]

    def trace(self, part: Part, transmitter: FloatArray, receivers: FloatArray) -> Traced:
        key = part.start, part.stop
        receiver_set = self._receiver_sets.get(key) or ReceiverSet(self.tracer, self._interiors, receivers)
        if len(self._receiver_sets) < _MOST_RECEIVER_SETS:
            self._receiver_sets[key] = receiver_set
        return self.run(receiver_set, part.tx, transmitter, np.arange(part.start, part.stop))

    def run(self, receiver_set: ReceiverSet, tx: int, transmitter: FloatArray, numbers: IntArray) -> Traced:
        """`numbers` are those that the survey's receivers have in the job."""
        antennas = self._antennas

        def through_antennas(tile: Tile) -> tuple[Tile, list[Columns]]:
            assert antennas is not None
            beamed, columns = antennas.applied(
                self.tracer, tx, tile._replace(receivers=numbers[tile.receivers])
            )
            return beamed._replace(receivers=tile.receivers), columns

        return receiver_set.run(
            self.launch(tx, transmitter),
            with_paths=self._recipe.with_paths,
            through_antennas=through_antennas if antennas else None,
            details_bandwidth_hz=self._recipe.clusters_bandwidth_hz,
        )
