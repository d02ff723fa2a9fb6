"""Tracing every link between a set of transmitters and a set of receivers, indoors and out."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np
import pandas as pd

from raymap.arrays import FloatArray, IntArray, Records
from raymap.channel.links import LINK
from raymap.scene.interiors import Interiors
from raymap.studies.link_tables import Traced, tile_paths
from raymap.studies.outdoor_to_indoor import Entrances
from raymap.studies.tracer import Tile, Tracer

Outcome = TypeVar("Outcome")


class Survey:
    """A set of receivers, ready for any transmitter."""

    def __init__(self, tracer: Tracer, interiors: Interiors, receivers: FloatArray) -> None:
        self.tracer, self.receivers = tracer, receivers
        solid = interiors.solid_at(receivers)
        self.indoor = interiors.are_indoors(receivers, solid)
        self._entrances = Entrances(tracer, interiors, receivers, solid)

    def tiles(
        self, transmitter: FloatArray, digest: Callable[[Tile], Outcome], label: str = ""
    ) -> Iterator[Outcome]:
        """What `digest` makes of each tile. Every receiver is in exactly one."""
        launch = self.tracer.launch(transmitter)
        direct = np.flatnonzero(~self._entrances.serves)

        def digest_direct(tile: Tile) -> Outcome:
            return digest(tile._replace(receivers=direct[tile.receivers]))

        yield from self.tracer.trace(launch, self.receivers[direct], digest_direct, f"Tracing{label}")
        yield from map(digest, self._entrances.trace(launch, f"Tracing to facades{label}"))

    def run(self, transmitters: FloatArray, *, with_paths: bool) -> tuple[Traced, list[pd.DataFrame]]:
        """Every link and, if asked, the parts of the path table."""
        links = np.zeros((len(transmitters), len(self.receivers), len(self.tracer.bands)), LINK)
        parts = []

        def digest(tile: Tile) -> tuple[IntArray, list[Records], pd.DataFrame | None]:
            return tile.receivers, self.tracer.sum_links(tile), tile_paths(tile) if with_paths else None

        for index, position in enumerate(transmitters):
            label = f" from transmitter {index + 1} of {len(transmitters)}" if len(transmitters) > 1 else ""
            for receivers, by_band, rows in self.tiles(position, digest, label):
                for band, own in enumerate(by_band):
                    links[index, receivers, band] = own
                if rows is not None:
                    parts.append(rows.assign(tx=index))
        los = np.array(
            [self.tracer.scene.line_of_sight(position, self.receivers) for position in transmitters]
        )
        return Traced(links, los, self.indoor), parts
