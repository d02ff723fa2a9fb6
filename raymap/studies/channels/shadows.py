"""What moving blockers cost a link's rays. They change no path, and so need no new trace."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from raymap.arrays import FloatArray, Records
from raymap.inputs.routes import Route, pose_at
from raymap.physics.fields import scale_rays
from raymap.physics.obstacles import obstacle_loss_db, pack_obstacles
from raymap.scene.occlusion import NO_FACET, cast
from raymap.scene.paths import HIT, PATH, Paths, take_paths
from raymap.scene.scene import Scene
from raymap.site import Blocker

Movers = Sequence[tuple[Blocker, Route]]


class Shadows:
    """On one link, at one time and in one band."""

    def __init__(
        self,
        scene: Scene,
        movers: Movers,
        ends: tuple[FloatArray, FloatArray],
        time_s: float,
        wavelength_m: float,
    ) -> None:
        screens = [
            replace(blocker, position=tuple(pose_at(route, time_s).position + blocker.position))
            for blocker, route in movers
        ]
        self._scene = scene
        self._obstacles = pack_obstacles((), screens, scene.origin)
        self._tx = scene.link_ends(ends[0])
        self._rx = scene.link_ends(ends[1])
        self._wavelength_m = wavelength_m

    def fall_on_exact(self, rays: Records, found: Paths) -> None:
        own = take_paths(found, rays["path"])
        own.paths["receiver"] = 0
        self._weaken(rays, own, self._tx, self._rx[None])

    def fall_on_random(self, rays: Records) -> None:
        """Only two legs of such a ray are known: from each end to the first surface that lies its way."""
        legs = Paths(np.zeros(len(rays), PATH), np.zeros(0, HIT))
        legs.paths["receiver"] = np.arange(len(rays))
        for end, looks in ((self._tx, rays["departure"]), (self._rx, -rays["arrival"])):
            steps = looks * rays["length_m"][:, None]
            facet, t = cast(self._scene.geometry, end, end + steps, nearest=True)
            self._weaken(rays, legs, end, end + steps * np.where(facet == NO_FACET, 1.0, t)[:, None])

    def _weaken(self, rays: Records, paths: Paths, start: FloatArray, ends: FloatArray) -> None:
        loss_db = obstacle_loss_db(self._obstacles, paths, start, ends, self._wavelength_m)
        scale_rays(rays, 10 ** (-loss_db / 20))
