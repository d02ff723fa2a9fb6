"""From a site and two sets of points to rays: the search and the physics put together."""

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from raymap.arrays import BoolArray, FloatArray, IntArray, Records
from raymap.channel.links import sum_rays
from raymap.compiled.threads import in_order, thread_count
from raymap.engine.precompile import give_head_start
from raymap.engine.settings import Settings
from raymap.physics.atmosphere import oxygen_db_per_km, rain_db_per_km
from raymap.physics.band import Layer, free_space_at_1m_db, make_band, sheet_bounds
from raymap.physics.coefficients import GRAZING_LOSS_DB
from raymap.physics.fields import Ends, Medium, Rules, best_power, rays_of
from raymap.physics.obstacles import obstacle_loss_db, pack_obstacles
from raymap.physics.roughness import Scattering, by_finish, diffusion_in
from raymap.physics.walls import warn_outside_range
from raymap.scene.edges import EDGE
from raymap.scene.geometry import Finish
from raymap.scene.occlusion import NO_FACET, cast
from raymap.scene.paths import Paths
from raymap.scene.scatterers import SCATTERER, cut_scatterers
from raymap.scene.scene import scene_of
from raymap.site import Blocker, Site
from raymap.tracing.beams import BeamGrower, BeamTree, concatenate_records
from raymap.tracing.budget import UNLIMITED, Budget
from raymap.tracing.diffracted import EdgeSearch, LitScene
from raymap.tracing.edge_candidates import PairBuffer
from raymap.tracing.last_order import aimed_at, is_worth_aiming
from raymap.tracing.legs import PathBuffer
from raymap.tracing.packets import LANES
from raymap.tracing.rooftops import MOST_EDGES, rooftop_paths
from raymap.tracing.scattered import lit_scatterers, scattered_paths
from raymap.tracing.specular import specular_paths

Outcome = TypeVar("Outcome")

_GROWING = "Finding reflections"
_FEW_BEAMS, _FEW_CROSSINGS, _LIGHT_TILE_FACTOR = 10_000, 3, 4
"""Those give few paths, and a tile must then be larger for its time not to go on Python."""
_SMALLEST_TILE = 16
_MOST_LOSS_DB = 3000.0
"""A weaker power is not a number that floating point holds."""
_INDOOR_SCATTERER_M, _OUTDOOR_SCATTERER_M = 1.0, 5.0
_SCATTERERS_BEYOND_MAP = 10


class TransmitterBeams(NamedTuple):
    """All that a transmitter's receivers share."""

    position: FloatArray
    tree: BeamTree
    lacks_last_order: bool
    """For a few receivers, each tile finds its own beams of that order."""
    lit_scene: LitScene | None
    scatterers: IntArray


class Batch(NamedTuple):
    """The paths that one kind of search found."""

    found: Paths
    rays: list[Records]
    """By band. A ray's `path` is an index into `found`."""


class Tile(NamedTuple):
    """The rays to a few neighbouring receivers. Its paths are overwritten by the thread's next tile."""

    receivers: IntArray
    batches: list[Batch]

    def rays(self, band: int) -> Records:
        return concatenate_records([batch.rays[band] for batch in self.batches])

    def merged(self) -> Batch:
        """All the batches as one, in arrays of its own."""
        paths, hits = (
            concatenate_records(column)
            for column in zip(*(batch.found for batch in self.batches), strict=True)
        )
        path_counts, hit_counts = np.transpose(
            [[len(column) for column in batch.found] for batch in self.batches]
        )
        for field in ("first_hit", "end_hit"):
            paths[field] += np.repeat(np.cumsum(hit_counts) - hit_counts, path_counts)
        rays = [self.rays(band) for band in range(len(self.batches[0].rays))]
        for band, own in enumerate(rays):
            own["path"] += np.repeat(
                np.cumsum(path_counts) - path_counts, [len(batch.rays[band]) for batch in self.batches]
            )
        return Batch(Paths(paths, hits), rays)


class Tracer:
    """Traces links on one site, in several bands at once. Unless `polarimetric`, only a vertical field is sent."""

    def __init__(
        self,
        site: Site,
        frequencies_hz: Sequence[float],
        settings: Settings,
        blockers: Sequence[Blocker] = (),
        *,
        polarimetric: bool = False,
    ) -> None:
        give_head_start()
        self.site, self.frequencies_hz, self.settings = site, list(frequencies_hz), settings
        self.scene, self.blockers = scene_of(site), list(blockers)
        layers = [self._layer(finish) for finish in self.scene.finishes]
        as_slabs = settings.penetration == "slab"
        for material in dict.fromkeys(layer.material for layer in layers):
            crossed = any(layer.material == material and not layer.is_opaque for layer in layers)
            warn_outside_range(material, self.frequencies_hz, uses_table=crossed and not as_slabs)
        self.bands = [
            make_band(f, layers, as_slabs=as_slabs, air_db_per_km=self._air_db_per_km(f))
            for f in frequencies_hz
        ]
        self._at_1m_db = np.array([free_space_at_1m_db(band) for band in self.bands])
        self._max_loss_db = min(settings.max_loss_db, _MOST_LOSS_DB)
        crossing_loss_db, reflection_gain = sheet_bounds(self.bands)
        self._budget = Budget(
            transmissions=UNLIMITED if settings.transmissions is None else settings.transmissions,
            interactions=UNLIMITED if settings.interactions is None else settings.interactions,
            loss_db=self._max_loss_db - float(self._at_1m_db.min()),
            crossing_loss_db=crossing_loss_db,
            grazing_loss_db=0.0 if as_slabs else GRAZING_LOSS_DB,
            reflection_gain=reflection_gain,
            through_contrast=2.0 if as_slabs else 1.0,
            wavelength_m=max(band.wavelength_m for band in self.bands),
        )
        self._diffracts = settings.diffraction and self._budget.interactions > 0 and bool(layers)
        self._turns_beside_edge = min(
            settings.diffraction_reflections, settings.reflections, self._budget.interactions - 1
        )
        self.polarimetric, self.least_power = polarimetric, 10 ** (-self._max_loss_db / 10)
        self._edges = self.scene.edges.edges if self._diffracts else np.zeros(0, EDGE)
        self._over_rooftops = self._diffracts and settings.rooftops and site.is_outdoor
        self._obstacles = pack_obstacles(site.zones, blockers, self.scene.origin)
        self._grower = BeamGrower(self.scene.geometry, self._budget)
        self._per_thread = threading.local()
        scattering, materials = settings.scattering or Scattering(), [layer.material.name for layer in layers]
        self._scatterers = self._cut_scatterers(scattering, materials)
        self.media = [
            Medium(
                self.scene.geometry,
                self._edges,
                band,
                diffusion_in(band, scattering, materials, self._scatterers),
            )
            for band in self.bands
        ]

    def _cut_scatterers(self, scattering: Scattering, materials: list[str]) -> Records:
        is_rough = np.zeros(len(materials), bool)
        for given in (scattering.coefficient, scattering.roughness_m):
            for name in given if isinstance(given, Mapping) else ():
                self.site.material(name)  # Refuses a misspelt name.
            is_rough |= by_finish(given, materials) > 0
        if not is_rough.any():
            return np.zeros(0, SCATTERER)
        step_m = scattering.tile_m or (_OUTDOOR_SCATTERER_M if self.site.is_outdoor else _INDOOR_SCATTERER_M)
        # The ground, and a floor without an outline, have no end of their own.
        bounds = self.site.bounds()
        box = np.zeros((2, 3)) if bounds is None else bounds - self.scene.origin
        margin_m = step_m * (_SCATTERERS_BEYOND_MAP if self.site.is_outdoor or bounds is None else 0)
        return cut_scatterers(
            self.scene.geometry, is_rough, step_m, box + np.array([[-margin_m], [margin_m]])
        )

    def are_strong_enough(self, rays: Records) -> BoolArray:
        power = best_power(rays) if self.polarimetric else np.abs(rays["amplitude"]) ** 2
        return power >= self.least_power

    def _layer(self, finish: Finish) -> Layer:
        newer = self.settings.penetration == "table-r19" and finish.material == "irr_glass"
        material = self.site.material("irr_glass_r19" if newer else finish.material)
        is_opaque = finish.role in ("solid", "terrain") or (
            finish.role == "shell" and not self.settings.opens_shells
        )
        return Layer(material, finish.thickness_m, is_opaque)

    def _air_db_per_km(self, frequency_hz: float) -> float:
        oxygen_db = oxygen_db_per_km(frequency_hz) if self.settings.atmosphere else 0.0
        return oxygen_db + rain_db_per_km(frequency_hz, self.settings.rain_mm_h)

    def launch(self, position: FloatArray, receiver_count: int | None = None) -> TransmitterBeams:
        """Grow the beams of a transmitter at a map point. Knowing that the receivers are few makes it quicker."""
        start, grower = self.scene.link_ends(position), self._grower
        order = min(self.settings.reflections, self._budget.interactions)
        for_edges = self._turns_beside_edge + 1 if self._diffracts else 0
        tree = grower.grow(start[None], max(order - 1, for_edges), _GROWING)
        lit_scene = (
            LitScene(grower, self.scene.edges, tree, (for_edges - 1, order), self.site.is_outdoor)
            if self._diffracts
            else None
        )
        aims = (
            order > for_edges and receiver_count is not None and is_worth_aiming(tree, order, receiver_count)
        )
        if not aims:
            tree = grower.extend(tree, order, _GROWING)
        specular = tree._replace(
            beams=tree.beams[: np.searchsorted(tree.beams["order"], order, side="right")]
        )
        scatterers = lit_scatterers(self.scene.geometry, self._budget, self._scatterers, start)
        return TransmitterBeams(position, specular, aims, lit_scene, scatterers)

    def trace(
        self, launch: TransmitterBeams, receivers: FloatArray, digest: Callable[[Tile], Outcome], stage: str
    ) -> Iterator[Outcome]:
        """Trace to map points (n, 3) on all cores, and give what `digest` makes of each tile."""
        order = int(launch.tree.beams["order"][-1]) + 1
        if launch.lacks_last_order and not is_worth_aiming(launch.tree, order, len(receivers)):
            launch = launch._replace(
                tree=self._grower.extend(launch.tree, order, _GROWING), lacks_last_order=False
            )
        size = self._tile_size(launch, len(receivers))
        sequence = _neighbours_together(receivers)
        jobs = [sequence[first : first + size] for first in range(0, len(sequence), size)]
        return in_order(lambda job: digest(Tile(job, self._batches(launch, receivers[job]))), jobs, stage)

    def _tile_size(self, launch: TransmitterBeams, receiver_count: int) -> int:
        if len(launch.scatterers):  # They give each receiver thousands of paths.
            return _SMALLEST_TILE
        is_light = (
            launch.lit_scene is None
            and len(launch.tree.beams) * len(self.bands) < _FEW_BEAMS
            and min(self._budget.transmissions, self._budget.interactions) <= _FEW_CROSSINGS
        )
        largest = LANES * (_LIGHT_TILE_FACTOR if is_light else 1)
        return int(np.clip(receiver_count // (8 * thread_count()), _SMALLEST_TILE, largest))

    def _batches(self, launch: TransmitterBeams, points: FloatArray) -> list[Batch]:
        scene, geometry, budget = self.scene, self.scene.geometry, self._budget
        if not hasattr(self._per_thread, "buffers"):
            most_turns = MOST_EDGES + self.settings.reflections
            self._per_thread.buffers = [PathBuffer(most_turns) for _ in range(5)]
            self._per_thread.pairs = PairBuffer()
        buffers = iter(self._per_thread.buffers)
        start, receivers = scene.link_ends(launch.position), scene.link_ends(points)
        ends = Ends(
            start, start - (launch.position - scene.origin), receivers, receivers - (points - scene.origin)
        )
        limit_db = np.full((len(self.bands), len(points)), self._max_loss_db)

        tree = aimed_at(self._grower, launch.tree, receivers) if launch.lacks_last_order else launch.tree
        batches = [
            self.with_fields(specular_paths(geometry, budget, tree, receivers, next(buffers)), ends, limit_db)
        ]
        if len(launch.scatterers):
            found = scattered_paths(
                geometry, budget, self._scatterers, launch.scatterers, (start, receivers), next(buffers)
            )
            batches.append(self.with_fields(found, ends, limit_db))
        if launch.lit_scene is None:
            return batches
        search = EdgeSearch(launch.lit_scene, receivers, self._per_thread.pairs)
        single = search.paths(range(1), self._budget_db(limit_db), next(buffers))
        batches.append(self.with_fields(single, ends, limit_db))
        if self._over_rooftops:
            shadowed = np.flatnonzero(cast(geometry, start, receivers, nearest=False)[0] != NO_FACET)
            found = rooftop_paths(
                geometry, self._edges, budget, start, receivers, shadowed, single, next(buffers)
            )
            batches.append(self.with_fields(found, ends, limit_db))
        if self._turns_beside_edge > 0:
            limit_db = np.minimum(
                limit_db, self._loss_so_far_db(batches, len(points)) + self.settings.diffraction_range_db
            )
            found = search.paths(
                range(1, self._turns_beside_edge + 1), self._budget_db(limit_db), next(buffers)
            )
            batches.append(self.with_fields(found, ends, limit_db))
        return batches

    def _budget_db(self, limit_db: FloatArray) -> FloatArray:
        """By receiver, what the most generous band allows beyond free space at 1 m."""
        return np.asarray((limit_db - self._at_1m_db[:, None]).max(axis=0))

    def with_fields(self, found: Paths, ends: Ends, limit_db: FloatArray) -> Batch:
        rays = []
        for medium, band_limit_db in zip(self.media, limit_db, strict=True):
            rules = Rules(
                self._budget.transmissions,
                self._budget.interactions,
                np.maximum(10 ** (-band_limit_db / 10), 1e-300),
                2 if self.polarimetric else 1,
            )
            extra_db = obstacle_loss_db(
                self._obstacles, found, ends.start, ends.receivers, medium.band.wavelength_m
            )
            rays.append(rays_of(medium, found, ends, rules, extra_db))
        return Batch(found, rays)

    def _loss_so_far_db(self, batches: list[Batch], receiver_count: int) -> FloatArray:
        power = np.zeros((len(self.bands), receiver_count))
        for batch in batches:
            for band_power, rays in zip(power, batch.rays, strict=True):
                band_power += np.bincount(rays["receiver"], np.abs(rays["amplitude"]) ** 2, receiver_count)
        return -10 * np.log10(np.maximum(power, 1e-300))

    def sum_links(self, tile: Tile) -> list[Records]:
        """By band, the tile's links."""
        return [
            sum_rays(tile.rays(index), len(tile.receivers), band.wavelength_m)
            for index, band in enumerate(self.bands)
        ]


def _neighbours_together(points: FloatArray) -> IntArray:
    """An order along a Z-shaped curve over the plan."""
    plan = points[:, :2] - points[:, :2].min(axis=0, initial=np.inf)
    cell = (plan / max(plan.max(initial=0.0), 1e-9) * 0xFFFF).astype(np.uint64)
    for shift, mask in ((8, 0x00FF00FF), (4, 0x0F0F0F0F), (2, 0x33333333), (1, 0x55555555)):
        cell = (cell | cell << np.uint64(shift)) & np.uint64(mask)
    return np.argsort(cell[:, 0] | cell[:, 1] << np.uint64(1), kind="stable")
