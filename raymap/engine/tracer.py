"""From a site and two sets of points to rays, on all cores."""

import threading
import weakref
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from raymap.arrays import FloatArray, IntArray, Records
from raymap.channel.links import sum_rays
from raymap.compiled.threads import in_order, thread_count
from raymap.engine.mechanisms import Scratch, TileSearch, TransmitterBeams
from raymap.engine.precompile import give_head_start
from raymap.engine.radio_scene import RadioScene
from raymap.engine.remainder import RemainderSolver, remainder_rays
from raymap.engine.settings import Settings
from raymap.engine.tiles import Tile, neighbours_together
from raymap.errors import warn
from raymap.site import Blocker, Site
from raymap.site.envelope import GROUND_MARGIN_M
from raymap.tracing.beams import BeamGrower
from raymap.tracing.diffracted import EdgeLimits, LitScene
from raymap.tracing.last_order import is_worth_aiming
from raymap.tracing.packets import LANES
from raymap.tracing.scattered import lit_scatterers

Outcome = TypeVar("Outcome")

_GROWING = "Finding reflections"
_FEW_BEAMS, _FEW_CROSSINGS, _LIGHT_TILE_FACTOR = 10_000, 3, 4
"""Those give few paths, and a tile must then be larger for its time not to go on Python."""
_SMALLEST_TILE = 16


class Tracer(RadioScene):
    """Traces links on one site, in several bands at once."""

    def __init__(
        self,
        site: Site,
        frequencies_hz: Sequence[float],
        settings: Settings,
        blockers: Sequence[Blocker] = (),
        *,
        polarimetric: bool = False,
        has_antennas: bool = False,
    ) -> None:
        give_head_start()
        super().__init__(
            site, frequencies_hz, settings, blockers, polarimetric=polarimetric, has_antennas=has_antennas
        )
        self._grower = BeamGrower(self.scene.geometry, self.budget)
        self._per_thread = threading.local()
        self.remainder_solver = RemainderSolver(weakref.proxy(self))
        self.has_remainder = bool(settings.remainder and (self.layers or site.zones))

    def launch(
        self,
        position: FloatArray,
        receiver_count: int | None = None,
        *,
        with_remainder: bool = True,
        with_trail: bool = False,
    ) -> TransmitterBeams:
        """Grow the beams of a transmitter at a map point. Knowing that the receivers are few makes it quicker."""
        start = self.scene.link_ends(position)
        if (
            self.site.ground is not None
            and np.hypot(*start[:2]) > GROUND_MARGIN_M
            and not self.site.is_outdoor
        ):
            warn(
                f"the ground ends {GROUND_MARGIN_M / 1000:g} km from the map, or from (0, 0) if nothing is built, and "
                "the transmitter is beyond it. Give coordinates nearer to that."
            )
        grower = self._grower
        order = self.settings.order
        beside_edge = min(self.settings.diffraction_reflections, order, self.budget.interactions - 1)
        for_edges = beside_edge + 1 if self.diffracts else 0
        tree = grower.grow(start[None], max(order - 1, for_edges), _GROWING)
        lit_scene = None
        if self.diffracts:
            handover = self.handover
            limits = EdgeLimits(
                beside_edge,
                order,
                self.settings.diffractions,
                handover.mirrors,
                handover.main_mirrors,
                handover.most_bend_rad,
            )
            lit_scene = LitScene(grower, self.scene, tree, limits, self.site.is_outdoor)
        aims = (
            order > for_edges and receiver_count is not None and is_worth_aiming(tree, order, receiver_count)
        )
        if not aims:
            tree = grower.extend(tree, order, _GROWING)
        remainders = []
        if with_remainder and self.has_remainder:
            remainders = self.remainder_solver.solve(position, with_trail=with_trail)
        return TransmitterBeams(
            position=position,
            grower=grower,
            tree=tree._replace(beams=tree.beams[: np.searchsorted(tree.beams["order"], order, side="right")]),
            lacks_last_order=aims,
            lit_scene=lit_scene,
            scatterers=lit_scatterers(self.scene.geometry, self.budget, self.scatterers, start),
            remainders=remainders,
        )

    def trace(
        self, beams: TransmitterBeams, receivers: FloatArray, digest: Callable[[Tile], Outcome], stage: str
    ) -> Iterator[Outcome]:
        """Trace to map points (n, 3) on all cores, and give what `digest` makes of each tile."""
        order = int(beams.tree.beams["order"][-1]) + 1
        if beams.lacks_last_order and not is_worth_aiming(beams.tree, order, len(receivers)):
            beams = beams._replace(
                tree=self._grower.extend(beams.tree, order, _GROWING), lacks_last_order=False
            )
        size = self._tile_size(beams, len(receivers))
        sequence = neighbours_together(receivers)

        def work(members: IntArray) -> Outcome:
            remainder = remainder_rays(self, beams.remainders, receivers[members])
            search = TileSearch(self, beams, receivers[members], remainder, self._scratch())
            return digest(Tile(members, search.batches(), remainder))

        return in_order(
            work, [sequence[first : first + size] for first in range(0, len(sequence), size)], stage
        )

    def _scratch(self) -> Scratch:
        if not hasattr(self._per_thread, "scratch"):
            self._per_thread.scratch = Scratch(self.settings.order)
        return self._per_thread.scratch

    def _tile_size(self, beams: TransmitterBeams, receiver_count: int) -> int:
        if len(beams.scatterers):  # They give each receiver thousands of paths.
            return _SMALLEST_TILE
        is_light = (
            beams.lit_scene is None
            and not beams.remainders
            and len(beams.tree.beams) * len(self.bands) < _FEW_BEAMS
            and min(self.budget.transmissions, self.budget.interactions) <= _FEW_CROSSINGS
        )
        is_light |= bool(beams.remainders) and self.handover.range_db < np.inf and not self.polarimetric
        largest = LANES * (_LIGHT_TILE_FACTOR if is_light else 1)
        return int(np.clip(receiver_count // (8 * thread_count()), _SMALLEST_TILE, largest))

    def sum_links(self, tile: Tile) -> list[Records]:
        """By band, the tile's links."""
        return [
            sum_rays(tile.all_rays(index), len(tile.receivers), band.wavelength_m)
            for index, band in enumerate(self.bands)
        ]
