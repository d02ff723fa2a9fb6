"""Tracing from a transmitter to a set of receivers, indoors and out."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from raymap.arrays import FloatArray, IntArray, Records
from raymap.channel.links import LINK
from raymap.channel.statistics import DETAILS, link_details
from raymap.engine.beamforming import Columns
from raymap.engine.columns import Arrays, Traced, joined_paths, link_columns, path_columns
from raymap.engine.mechanisms import TransmitterBeams
from raymap.engine.outdoor_to_indoor import FacadeTracer
from raymap.engine.remainder import remainder_rays
from raymap.engine.tiles import Tile
from raymap.engine.tracer import Tracer
from raymap.scene.interiors import Interiors

Outcome = TypeVar("Outcome")


class ReceiverSet:
    """A set of receivers, ready for any transmitter."""

    def __init__(self, tracer: Tracer, interiors: Interiors, receivers: FloatArray) -> None:
        self.tracer, self.receivers = tracer, receivers
        solid = interiors.solid_at(receivers)
        self.indoor = interiors.are_indoors(receivers, solid)
        self._facades = FacadeTracer(tracer, interiors, receivers, solid)
        self.is_behind_facade = self._facades.serves

    def tiles(
        self, transmitter: FloatArray, digest: Callable[[Tile], Outcome], label: str = ""
    ) -> Iterator[Outcome]:
        """What `digest` makes of each tile. Every receiver is in exactly one."""
        return self.tiles_from(self.tracer.launch(transmitter, len(self.receivers)), digest, label)

    def tiles_from(
        self, launch: TransmitterBeams, digest: Callable[[Tile], Outcome], label: str = ""
    ) -> Iterator[Outcome]:
        direct = np.flatnonzero(~self._facades.serves)

        def digest_direct(tile: Tile) -> Outcome:
            return digest(tile._replace(receivers=direct[tile.receivers]))

        yield from self.tracer.trace(launch, self.receivers[direct], digest_direct, f"Tracing{label}")
        yield from map(digest, self._facades.trace(launch, f"Tracing to facades{label}"))

    def remainder_tiles(self, launch: TransmitterBeams) -> Iterator[Tile]:
        """Only their `remainder` counts: exact paths are traced just where a facade needs them."""
        direct = np.flatnonzero(~self.is_behind_facade)
        yield Tile(direct, [], remainder_rays(self.tracer, launch.remainders, self.receivers[direct]))
        yield from self._facades.trace(launch, "Tracing to facades")

    def run(
        self,
        launch: TransmitterBeams,
        *,
        with_paths: bool,
        through_antennas: Callable[[Tile], tuple[Tile, list[Columns]]] | None = None,
        details_bandwidth_hz: float | None = None,
    ) -> Traced:
        """One transmitter's links and, if asked, their paths.

        Antennas need a polarimetric tracer. With a bandwidth, the links also get their clusters and moment K-factor.
        """
        links = np.zeros((len(self.receivers), len(self.tracer.bands)), LINK)
        extras: Arrays = defaultdict(lambda: np.full(links.shape, np.nan))
        paths = []

        def digest(tile: Tile) -> tuple[IntArray, list[Records], list[Columns], Arrays]:
            columns: list[Columns] = [{} for _ in self.tracer.bands]
            if through_antennas is not None:
                tile, columns = through_antennas(tile)
            if details_bandwidth_hz is not None:
                for band, own in enumerate(columns):
                    own.update(_details(tile.all_rays(band), len(tile.receivers), details_bandwidth_hz))
            return (
                tile.receivers,
                self.tracer.sum_links(tile),
                columns,
                path_columns(tile) if with_paths else {},
            )

        for receivers, by_band, columns, rows in self.tiles_from(launch, digest):
            for band, own in enumerate(by_band):
                links[receivers, band] = own
                for name, values in columns[band].items():
                    extras[name][receivers, band] = values
            paths.append(rows)
        los = self.tracer.scene.line_of_sight(launch.position, self.receivers)
        return Traced(
            link_columns(links, los, self.indoor, extras, self.tracer.least_power),
            joined_paths(paths) if with_paths else {},
        )


def _details(rays: Records, link_count: int, bandwidth_hz: float) -> Columns:
    order = np.argsort(rays["receiver"], kind="stable")
    by_link = np.split(rays[order], np.searchsorted(rays["receiver"][order], np.arange(1, link_count)))
    return dict(zip(DETAILS, np.transpose([link_details(own, bandwidth_hz) for own in by_link]), strict=True))
