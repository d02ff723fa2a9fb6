"""Setting the remainder up for a site, and its rays at a tile of receivers."""

import math
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from raymap.arrays import FloatArray, Records, concatenate_records
from raymap.engine.aloft import Lowered, sky_of
from raymap.engine.radio_scene import RadioScene
from raymap.errors import warn
from raymap.materials import roughness
from raymap.physics.fields import scale_rays
from raymap.physics.obstacles import in_band
from raymap.physics.roughness import Scattering
from raymap.remainder.effort import INDOORS, OUTDOORS
from raymap.remainder.resolution import resolution_of
from raymap.remainder.responses import responses_in
from raymap.remainder.rims import rims_of
from raymap.remainder.solution import Remainder, solve
from raymap.remainder.thinning import RAYS_FOR_BEAMS, USUAL_RAYS
from raymap.remainder.volumes import volumes_of
from raymap.remainder.wide_tree import widened
from raymap.remainder.world import ExactPaths, World
from raymap.units import NEPERS_PER_DB

_DEEPEST_DB = 150.0
"""Below free space at 1 m. No radio hears so little."""
_LEAST_SIZE_M = 2.0
_MOST_LIKELY_HITS = 150
_CLEAR_AIR_DB_PER_M = 2e-4
"""Air that takes less is not worth the time that it would cost each track."""


_last: WeakKeyDictionary["RemainderSolver", tuple[bytes, list[Remainder]]] = WeakKeyDictionary()
"""One answer in all, since they are large. A link's picture or explanation traces the same transmitter again."""


class RemainderSolver:
    def __init__(self, radio: RadioScene) -> None:
        self._radio = radio

    def solve(self, position: FloatArray, *, with_trail: bool = False) -> list[Remainder]:
        """By band, for a transmitter at a map point."""
        asked = position.tobytes() + bytes([with_trail])
        known, remainders = _last.get(self, (b"", []))
        if known != asked:
            del remainders  # First, so that two answers are never held at once.
            _last.clear()
            remainders = self._solved(position, with_trail)
            _last[self] = asked, remainders
            if max(each.hits for each in remainders) > _MOST_LIKELY_HITS:
                warn(
                    f"{self._radio.site.name} absorbs almost nothing, so it rings like a reverberation chamber and its "
                    "loss is far below a real room's. Add what absorbs: a floor that is not metal, or goods as a zone."
                )
        return remainders

    def _solved(self, position: FloatArray, with_trail: bool) -> list[Remainder]:
        radio = self._radio
        sky = sky_of(radio)
        source = sky.stand_in(position - radio.scene.origin)
        resolution = resolution_of(radio.site, radio.scene, source)
        effort = OUTDOORS if radio.site.is_outdoor else INDOORS
        if not self._scatters:
            effort = effort.without_scattering()
        corners = np.vstack([radio.site.corners() - radio.scene.origin, source + _LEAST_SIZE_M, source])
        bounds = np.array([corners.min(axis=0), corners.max(axis=0)])
        if radio.site.is_outdoor:
            bounds[1, 2] = min(bounds[1, 2], max(resolution.streets[1][2], source[2] + _LEAST_SIZE_M))
        return [
            Lowered(
                solve(world, resolution, bounds, effort, radio.settings.quality, with_trail),
                position - radio.scene.origin,
                sky,
                air,
            )
            for world, air in zip(self._worlds, radio.airs, strict=True)
        ]

    @property
    def _scatters(self) -> bool:
        return self._radio.settings.scattering != Scattering()

    @cached_property
    def _worlds(self) -> list[World]:
        radio = self._radio
        settings = radio.settings
        given = settings.scattering
        usual_albedo = 0.0 if given else roughness.ZONE_ALBEDO
        albedos = [usual_albedo if zone.albedo is None else zone.albedo for zone in radio.site.zones]
        wall_share = given.wall_share if given else 1.0
        exact = ExactPaths(
            reflections=settings.order,
            diffraction_reflections=min(settings.diffraction_reflections, settings.order),
            interactions=radio.budget.interactions,
            mirrors=radio.handover.mirrors,
            most_bend_rad=radio.handover.most_bend_rad,
        )
        tree = widened(radio.scene.geometry.nodes)
        worlds = []
        for (geometry, edges, band, diffusion, _), at_1m_db in zip(radio.media, radio.at_1m_db, strict=True):
            depth_db = min(radio.max_loss_db - float(at_1m_db), _DEEPEST_DB)
            worlds.append(
                World(
                    geometry=geometry,
                    tree=tree,
                    responses=responses_in(band, diffusion.roughness, wall_share, diffusion.lobe),
                    rims=rims_of(geometry, edges, band),
                    volumes=volumes_of(
                        in_band(radio.obstacles, band.wavelength_m), albedos, band.wavelength_m
                    ),
                    exact=exact,
                    most_crossings=settings.most_crossings,
                    wavelength_m=band.wavelength_m,
                    air_per_m=2
                    * NEPERS_PER_DB
                    * band.air_db_per_m
                    * (band.air_db_per_m > _CLEAR_AIR_DB_PER_M),
                    lobe=float(diffusion.lobe),
                    cross_share=given.cross_share if given else roughness.CROSS_SHARE,
                    least_flux_per_m2=10 ** (-depth_db / 10) / (4 * math.pi),
                )
            )
        return worlds


def remainder_rays(radio: RadioScene, remainders: list[Remainder], points: FloatArray) -> list[Records]:
    """By band, the rays at map points (n, 3)."""
    ends = radio.scene.link_ends(points)
    most = RAYS_FOR_BEAMS if radio.has_beams else USUAL_RAYS
    by_band = [concatenate_records(each.rays_at(ends, most)) for each in remainders]
    if by_band and radio.ground is not None and not radio.ground.has_relief:
        earth = radio.earth_loss(np.array(remainders[0].resolution.source), ends)
        if earth is not None and earth.of_all_db.any():
            for rays, loss_db in zip(by_band, earth.of_all_db, strict=True):
                scale_rays(rays, 10 ** (-loss_db[rays["receiver"]] / 20))
    return by_band
