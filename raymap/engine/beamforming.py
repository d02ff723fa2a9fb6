"""Putting rays through its devices' antennas."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from raymap.arrays import FloatArray, IntArray, Records, concatenate_records
from raymap.channel.beams import Codebook, through_beams
from raymap.engine.tiles import Batch, Tile
from raymap.engine.tracer import Tracer
from raymap.physics.antennas import Antenna

Columns = dict[str, FloatArray]
"""By name, a value for each of a tile's receivers."""


class Antennas:
    """One for each transmitter, and one for each receiver."""

    def __init__(self, sending: Sequence[Antenna], taking: Sequence[Antenna]) -> None:
        self.sending, self.taking = sending, taking
        self._codebook = lru_cache(maxsize=32)(Codebook)

    def description(self) -> str:
        sending, taking = (
            "; ".join(list(dict.fromkeys(each.name for each in own))[:4])
            for own in (self.sending, self.taking)
        )
        return f"sending: {sending}. Receiving: {taking}"

    def applied(self, tracer: Tracer, tx: int, tile: Tile) -> tuple[Tile, list[Columns]]:
        """The tile with the amplitudes through each link's best beams, and by band the columns that name those."""
        found, rays_by_band = tile.merged()
        kept = []
        remainder = []
        columns = []
        for band, frequency_hz in enumerate(tracer.frequencies_hz):
            rays = concatenate_records([rays_by_band[band], *tile.remainder[band : band + 1]])
            columns.append(self.steer(rays, frequency_hz, tx, tile.receivers))
            exact, rest = np.split(rays, [len(rays_by_band[band])])
            kept.append(exact[np.abs(exact["amplitude"]) ** 2 >= tracer.least_power])
            remainder.append(rest)
        return Tile(tile.receivers, [Batch(found, kept)], remainder[: len(tile.remainder)]), columns

    def steer(self, rays: Records, frequency_hz: float, tx: int, receivers: IntArray) -> Columns:
        """Set the rays' amplitudes to those through the best beams. A ray's `receiver` is an index into `receivers`."""
        members = defaultdict(list)
        for local, receiver in enumerate(receivers.tolist()):
            members[self.taking[receiver]].append(local)
        named: Columns = defaultdict(lambda: np.full(len(receivers), np.nan))
        for antenna, links in members.items():
            own = np.isin(rays["receiver"], links) if len(members) > 1 else slice(None)
            ends = self._codebook(self.sending[tx], frequency_hz), self._codebook(antenna, frequency_hz)
            rays["amplitude"][own], beams = through_beams(rays[own], len(receivers), *ends)
            for name, values in beams.items():
                named[name][links] = values[links]
        return dict(named)
