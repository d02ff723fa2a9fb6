"""A site as waves meet it, in each band: its finishes, air, obstacles and what paths may cost."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from raymap.arrays import BoolArray, FloatArray, Records
from raymap.engine.earth import EarthLoss
from raymap.engine.handover import Handover, handover_of
from raymap.engine.settings import Settings
from raymap.engine.thin_air import ground_level_m, spared_db
from raymap.engine.tiles import Batch
from raymap.materials.roughness import scattering_coefficient
from raymap.physics.atmosphere import Air
from raymap.physics.band import Band, Layer, free_space_at_1m_db, make_band, sheet_bounds
from raymap.physics.coefficients import GRAZING_LOSS_DB
from raymap.physics.fields import LOOSE, PHASED, Ends, Rules, best_power, rays_of
from raymap.physics.obstacles import obstacle_loss_db, pack_obstacles
from raymap.physics.roughness import Scattering, by_finish, diffusion_in, natural_diffusion
from raymap.physics.scattering import Diffusion
from raymap.physics.turns import Medium
from raymap.physics.walls import warn_outside_range
from raymap.scene.edges import EDGE
from raymap.scene.geometry import Finish
from raymap.scene.paths import Paths
from raymap.scene.scatterers import SCATTERER, cut_scatterers
from raymap.scene.scene import scene_of
from raymap.scene.shapes import no_shapes
from raymap.site import Blocker, Site
from raymap.tracing.budget import UNLIMITED, Budget
from raymap.units import warn_if_not_validated

_MOST_LOSS_DB = 3000.0
"""A weaker power is not a number that floating point holds."""
_INDOOR_SCATTERER_M = 1.0
_OUTDOOR_SCATTERER_M = 5.0
_SCATTERERS_BEYOND_MAP = 10


class RadioScene:
    """Unless `polarimetric`, only a vertical field is sent."""

    has_beams = False
    """Whether the rays will go through antennas at once, and are not kept. There can then be more of them."""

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
        self.site = site
        self.frequencies_hz = list(frequencies_hz)
        self.settings = settings
        self.blockers = list(blockers)
        self.polarimetric = polarimetric
        self._has_antennas = has_antennas
        self.scene = scene_of(site)
        self.layers = [self._layer(finish) for finish in self.scene.finishes]
        as_slabs = settings.penetration == "slab"
        for material in dict.fromkeys(layer.material for layer in self.layers):
            crossed = any(layer.material == material and not layer.is_opaque for layer in self.layers)
            warn_outside_range(material, self.frequencies_hz, uses_table=crossed and not as_slabs)
        warn_if_not_validated(self.frequencies_hz)
        self.airs = [
            Air(f, has_gases=settings.atmosphere, rain_mm_h=settings.rain_mm_h) for f in frequencies_hz
        ]
        self.ground_m = ground_level_m(site, self.scene)
        self.bands = [
            make_band(f, self.layers, as_slabs=as_slabs, air_db_per_km=1000 * air.ground_db_per_m)
            for f, air in zip(frequencies_hz, self.airs, strict=True)
        ]
        self.at_1m_db = np.array([free_space_at_1m_db(band) for band in self.bands])
        self.max_loss_db = min(settings.max_loss_db, _MOST_LOSS_DB)
        self.least_power = 10 ** (-self.max_loss_db / 10)
        self.budget = make_budget(self.bands, settings, self.max_loss_db - float(self.at_1m_db.min()))
        self.diffracts = settings.diffraction and self.budget.interactions > 0 and bool(self.layers)
        self.edges = self.scene.edges.edges if self.diffracts else np.zeros(0, EDGE)
        self.obstacles = pack_obstacles(site.zones, blockers, self.scene.origin)
        self.scatterers = self._cut_scatterers()
        shapes = self.scene.shapes if self.diffracts else no_shapes()
        self.media = [
            Medium(self.scene.geometry, self.edges, band, self._diffusion(band), shapes)
            for band in self.bands
        ]
        ground = self.scene.ground
        is_plane_earth = settings.remainder and ground is not None and not ground.has_relief
        self.is_ray_optics = not (settings.diffraction or is_plane_earth)
        """Whether the paths' powers are simply added, over a flat Earth, as other ray tracers do."""
        self.ground = None if self.is_ray_optics else ground

    def earth_loss(self, start: FloatArray, ends: FloatArray) -> EarthLoss | None:
        """Between local points."""
        if self.ground is None:
            return None
        return EarthLoss(self.ground, start, ends, [band.wavelength_m for band in self.bands])

    @cached_property
    def handover(self) -> Handover:
        return handover_of(self.scene, self.settings, has_antennas=self._has_antennas)

    def _diffusion(self, band: Band) -> Diffusion:
        if self.settings.remainder and self.settings.scattering is None:
            coefficients = [
                scattering_coefficient(layer.material, finish.role)
                for layer, finish in zip(self.layers, self.scene.finishes, strict=True)
            ]
            return natural_diffusion(coefficients, self.scatterers)
        materials = [layer.material.name for layer in self.layers]
        return diffusion_in(band, self.settings.scattering or Scattering(), materials, self.scatterers)

    def _layer(self, finish: Finish) -> Layer:
        material = self.site.material(self.settings.material_name(finish.material))
        is_opaque = finish.role in ("solid", "terrain") or (
            finish.role == "shell" and not self.settings.opens_shells
        )
        return Layer(material, finish.thickness_m, is_opaque)

    def _cut_scatterers(self) -> Records:
        scattering = self.settings.scattering or Scattering()
        materials = [layer.material.name for layer in self.layers]
        is_rough = np.zeros(len(materials), bool)
        for given in (scattering.coefficient, scattering.roughness_m):
            for name in given if isinstance(given, Mapping) else ():
                self.site.material(name)  # Refuses a misspelt name.
            is_rough |= by_finish(given, materials) > 0
        if not (is_rough.any() and self.settings.lists_scattered_paths):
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

    def with_fields(
        self, found: Paths, ends: Ends, limit_db: FloatArray, earth: EarthLoss | None = None
    ) -> Batch:
        """The rays of those paths that lose no more than `limit_db` (band, receiver). `earth` saves working it out."""
        earth = earth or self.earth_loss(ends.start, ends.receivers)
        earth_db = np.zeros(len(self.bands)) if earth is None else earth.of_paths_db(found)
        rays = []
        for medium, air, band_limit_db, band_earth_db in zip(
            self.media, self.airs, limit_db, earth_db, strict=True
        ):
            rules = Rules(
                transmissions=self.budget.transmissions,
                interactions=self.budget.interactions,
                least_power=np.maximum(10 ** (-band_limit_db / 10), 1e-300),
                polarisations=2 if self.polarimetric else 1,
                least_straight_power=self.least_power,
                kind=LOOSE if self.is_ray_optics else PHASED,
            )
            extra_db = obstacle_loss_db(
                self.obstacles, found, ends.start, ends.receivers, medium.band.wavelength_m
            )
            extra_db += band_earth_db - spared_db(air, found, ends, self.ground_m)
            rays.append(rays_of(medium, found, ends, rules, extra_db))
        return Batch(found, rays)


def make_budget(bands: Sequence[Band], settings: Settings, loss_db: float) -> Budget:
    as_slabs = settings.penetration == "slab"
    crossing_loss_db, reflection_gain = sheet_bounds(bands)
    return Budget(
        transmissions=settings.most_crossings,
        interactions=UNLIMITED if settings.interactions is None else settings.interactions,
        loss_db=loss_db,
        crossing_loss_db=crossing_loss_db,
        grazing_loss_db=0.0 if as_slabs else GRAZING_LOSS_DB,
        reflection_gain=reflection_gain,
        through_contrast=2.0 if as_slabs else 1.0,
        wavelength_m=max(band.wavelength_m for band in bands),
    )
