"""Tracing from a transmitter to a set of receivers, indoors and out."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from raymap.arrays import BoolArray, FloatArray, IntArray, Records
from raymap.channel.links import LINK
from raymap.channel.statistics import DETAILS, link_details
from raymap.engine.beamforming import Columns
from raymap.engine.columns import Arrays, Traced, joined_paths, link_columns, path_columns
from raymap.engine.envelopes import Envelopes
from raymap.engine.indoor_to_outdoor import IndoorLaunch, Launch, launch_from, trace_outdoors
from raymap.engine.outdoor_to_indoor import FacadeTracer
from raymap.engine.remainder import remainder_rays
from raymap.engine.tiles import Tile
from raymap.engine.tracer import Tracer
from raymap.scene.contacts import on_open_side
from raymap.scene.interiors import Interiors

Outcome = TypeVar("Outcome")


class ReceiverSet:
    """A set of receivers, ready for any transmitter."""

    def __init__(self, tracer: Tracer, interiors: Interiors, receivers: FloatArray) -> None:
        self.tracer = tracer
        self.receivers = on_open_side(interiors, receivers)
        solid = interiors.solid_at(self.receivers)
        self.indoor = interiors.are_indoors(self.receivers, solid)
        self._envelopes = Envelopes(tracer, interiors)
        self._facades = FacadeTracer(self._envelopes, self.receivers, solid)

    def are_through_facade(self, launch: Launch) -> BoolArray:
        """By receiver, whether an end of its link is served by a facade model."""
        return self._facades.serves | isinstance(launch, IndoorLaunch)

    def tiles(
        self, transmitter: FloatArray, digest: Callable[[Tile], Outcome], label: str = ""
    ) -> Iterator[Outcome]:
        """What `digest` makes of each tile. Every receiver is in exactly one."""
        launch = launch_from(self.tracer, self._envelopes.interiors, transmitter, len(self.receivers))
        return self.tiles_from(launch, digest, label)

    def tiles_from(
        self, launch: Launch, digest: Callable[[Tile], Outcome], label: str = ""
    ) -> Iterator[Outcome]:
        direct = np.flatnonzero(~self._facades.serves)

        def digest_direct(tile: Tile) -> Outcome:
            return digest(tile._replace(receivers=direct[tile.receivers]))

        yield from trace_outdoors(
            self._envelopes, launch, self.receivers[direct], digest_direct, f"Tracing{label}"
        )
        yield from map(digest, self._facades.trace(launch, f"Tracing to facades{label}"))

    def remainder_tiles(self, launch: Launch) -> Iterator[Tile]:
        """Only their `remainder` counts: exact paths are traced just where a facade needs them."""
        if isinstance(launch, IndoorLaunch):
            yield from self.tiles_from(launch, lambda tile: tile)
            return
        direct = np.flatnonzero(~self._facades.serves)
        yield Tile(direct, [], remainder_rays(self.tracer, launch.remainders, self.receivers[direct]))
        yield from self._facades.trace(launch, "Tracing to facades")

    def run(
        self,
        launch: Launch,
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
