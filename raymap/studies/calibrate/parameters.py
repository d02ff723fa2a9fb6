"""A site's losses as a few parameters with priors, on paths that are traced once.

A point holds the extra loss of each material that paths cross, then that of each material that reflects them,
and last the clutter. It is 0 on the map as it was given.
"""

import warnings
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array, hstack

from raymap.arrays import FloatArray
from raymap.engine.settings import Settings
from raymap.engine.side_by_side import Runner
from raymap.engine.stored_paths import StoredPaths
from raymap.engine.stored_remainder import store_remainder
from raymap.engine.tracer import Tracer
from raymap.errors import RaymapWarning
from raymap.fitting.tuning import PathSums, Prior
from raymap.formats.results.calibration_file import Calibration, MaterialChange
from raymap.physics.walls import table_loss_db
from raymap.scene.paths import REFLECTION, TRANSMISSION
from raymap.scene.scene import scene_of
from raymap.site import Blocker, Site
from raymap.studies.calibrate.apply import changed_materials, clutter_zones, map_size_m

_WALL_SIGMA_DB, _WALL_SIGMA_SHARE = 3.0, 0.3
_WALL_MOST_SIGMAS = 8.0
_FINE_SOURCES, _LEAST_QUALITY = 10, 0.05
"""The remainder has its full quality for so many sources, and less for more, since their noise averages out."""
_REFLECTION_SIGMA_DB, _REFLECTION_BOUNDS_DB = 4.0, (-10.0, 20.0)
_REFLECTION_KINSHIP = 0.5
"""What stands before the walls, or is missing from the map, changes all reflections alike."""
_CLUTTER_DB_PER_M = {"indoors": (0.3, 2.0), "outdoors": (0.05, 0.5)}
"""The prior's deviation, and the bound."""
_LIGHT_WALL_DB, _LIGHT_WALL_SHARE = 25.0, 0.3
_IMPENETRABLE_DB = 600.0
_PATHS_IN_ALL, _PATHS_PER_LINK = 400_000, (24, 300)
_RAYS_IN_ALL, _RAYS_PER_LINK = 60_000, (10, 40)


class LossParameters:
    def __init__(
        self,
        site: Site,
        tx: FloatArray,
        rx: FloatArray,
        frequency_hz: float,
        settings: Settings,
        floor_m: float,
        run: Runner,
    ) -> None:
        self._run = run
        self.site, self.frequency_hz, self._settings, self._floor_m = site, frequency_hz, settings, floor_m
        finishes = scene_of(site).finishes
        names = np.array([settings.material_name(finish.material) for finish in finishes], object)
        self.materials: list[str] = sorted(set(names))
        of_material = (names[:, None] == np.array(self.materials, object)).astype(np.int16)
        table_db = np.array(
            [
                table_loss_db(site.material(name), frequency_hz, finish.thickness_m)
                for name, finish in zip(names, finishes, strict=True)
            ]
        )
        # Heavy walls are traced as lighter ones, or no path would be left to show that they are.
        lightened = {
            name: MaterialChange(min(max(_LIGHT_WALL_DB, _LIGHT_WALL_SHARE * least_db) - least_db, 0.0))
            for name in self.materials
            if (least_db := table_db[names == name].min()) < _IMPENETRABLE_DB
        }
        light = replace(site, materials=changed_materials(site, lightened))
        most_paths = int(np.clip(_PATHS_IN_ALL // len(tx), *_PATHS_PER_LINK))
        self.paths = StoredPaths(light, tx, rx, frequency_hz, settings, most_paths, run)

        crossings = self.paths.meetings(TRANSMISSION)
        usual = (1 + crossings.sum(axis=0))[:, None] * of_material
        self.table_db = {
            name: float(table_db[usual[:, at].argmax()]) for at, name in enumerate(self.materials)
        }
        """By material, the loss head on at the thickness that is crossed most."""
        crossings, reflections = crossings @ of_material, self.paths.meetings(REFLECTION) @ of_material
        crossed, reflecting = crossings.any(axis=0), reflections.any(axis=0)
        self.crossed, self.reflecting = (
            [name for name, used in zip(self.materials, mask, strict=True) if used]
            for mask in (crossed, reflecting)
        )
        in_clutter_m = self.paths.obstacle_db(clutter_zones(site, floor_m, 1.0), ())
        self._exposure = np.column_stack([crossings[:, crossed], reflections[:, reflecting], in_clutter_m])
        self._own_obstacles_db = self._obstacles_db = self.paths.obstacle_db(site.zones, site.blockers)
        self.prior = self._prior()
        self._links = tx, rx
        self._blockers: Sequence[Blocker] = ()
        self._columns = of_material[:, crossed], of_material[:, reflecting]
        self._remainder: PathSums | None = None
        self.follow_remainder(np.zeros(len(self.prior.low)))
        self.untuned = self.sums(np.zeros(len(self.prior.low)))

    def _prior(self) -> Prior:
        table_db = np.array([self.table_db[name] for name in self.crossed])
        walls_db, mirrors = _WALL_SIGMA_DB + _WALL_SIGMA_SHARE * table_db, np.ones(len(self.reflecting))
        clutter_sigma, most_clutter = _CLUTTER_DB_PER_M["outdoors" if self.site.is_outdoor else "indoors"]
        covariance = np.diag(np.r_[walls_db, mirrors * _REFLECTION_SIGMA_DB, clutter_sigma] ** 2)
        kinship = _REFLECTION_KINSHIP * _REFLECTION_SIGMA_DB**2 * (1 - np.eye(len(mirrors)))
        covariance[len(walls_db) : -1, len(walls_db) : -1] += kinship
        return Prior(
            covariance,
            np.r_[-table_db, mirrors * _REFLECTION_BOUNDS_DB[0], 0.0],
            np.r_[_WALL_MOST_SIGMAS * walls_db, mirrors * _REFLECTION_BOUNDS_DB[1], most_clutter],
        )

    def starts(self) -> list[FloatArray]:
        """Where searches begin. Behind a wall that is far too heavy, nothing would lead to a lighter one."""
        table_db = np.array([self.table_db[name] for name in self.crossed])
        light = np.zeros(len(self.prior.low))
        light[: len(table_db)] = np.where(
            table_db > _LIGHT_WALL_DB / 2, (_LIGHT_WALL_SHARE - 1) * table_db, 0.0
        )
        light = np.maximum(light, self.prior.low)
        return [np.zeros(len(light)), light][: 1 + bool(light.any())]

    def keep_walls_within(self, sigmas: float) -> None:
        """Bound each wall's loss so many deviations from its table."""
        walls = slice(len(self.crossed))
        most_db = sigmas * np.sqrt(np.diag(self.prior.covariance))[walls]
        self.prior.low[walls] = np.maximum(self.prior.low[walls], -most_db)
        self.prior.high[walls] = most_db

    def add_blockers(self, blockers: Sequence[Blocker]) -> None:
        self._obstacles_db = self._own_obstacles_db + self.paths.obstacle_db((), blockers)
        self._blockers = blockers

    def follow_remainder(self, point: FloatArray) -> bool:
        """Find the remainder anew. Elsewhere, its rays are only scaled by what they met. False if there is none."""
        if not self._settings.remainder:
            return False
        site = self.site
        site = replace(
            site,
            materials=changed_materials(site, self.changes(point)),
            zones=[*site.zones, *clutter_zones(site, self._floor_m, float(point[-1]))],
        )
        share = min(_FINE_SOURCES / self.paths.source_count, 1.0)
        settings = replace(self._settings, quality=max(share * self._settings.quality, _LEAST_QUALITY))
        with warnings.catch_warnings(action="ignore", category=RaymapWarning):  # The trace has given them.
            tracer = Tracer(site, [self.frequency_hz], settings, [*site.blockers, *self._blockers])
        if not tracer.has_remainder:
            return False
        count = self.paths.link_count
        most_rays = int(np.clip(_RAYS_IN_ALL // count, *_RAYS_PER_LINK))
        rays = store_remainder(
            tracer, *self._links, clutter_zones(site, self._floor_m, 1.0), most_rays, self._run
        )
        crossed, reflecting = self._columns
        exposure = np.column_stack(
            [rays.crossings @ crossed, rays.reflections @ reflecting, rays.in_zones_db]
        )
        powers = csr_array(
            (rays.power, (rays.link, np.arange(len(rays.link)))), shape=(count, len(rays.link))
        )
        self._remainder = PathSums(point, powers, exposure)
        return True

    def changes(self, point: FloatArray) -> dict[str, MaterialChange]:
        crossing = dict(zip(self.crossed, point.tolist(), strict=False))
        reflection = dict(zip(self.reflecting, point[len(crossing) :].tolist(), strict=False))
        return {
            name: MaterialChange(crossing.get(name, 0.0), reflection.get(name, 0.0))
            for name in self.materials
        }

    def sums(self, point: FloatArray) -> PathSums:
        """The links at a point, with the fields worked out anew, and how they change near it."""
        with warnings.catch_warnings(action="ignore", category=RaymapWarning):  # The trace has given them.
            path_power, link_power = self.paths.replay(
                changed_materials(self.site, self.changes(point)),
                self._obstacles_db + point[-1] * self._exposure[:, -1],
            )
        link = self.paths.link
        path_power *= (link_power / np.maximum(np.bincount(link, path_power, len(link_power)), 1e-300))[link]
        powers = csr_array((path_power, (link, np.arange(len(link)))), shape=(len(link_power), len(link)))
        if (rest := self._remainder) is None:
            return PathSums(point, powers, self._exposure)
        factors = 10 ** np.clip(-rest.exposure @ (point - rest.at) / 10, -100, 100)
        powers = csr_array(hstack([powers, rest.powers.multiply(factors)]))
        return PathSums(point, powers, np.vstack([self._exposure, rest.exposure]))

    def loss_db(self, sums: PathSums) -> FloatArray:
        """NaN for a link with no path."""
        power = sums.powers.sum(axis=1)
        return np.where(power > 0, -10 * np.log10(np.maximum(power, 1e-300)), np.nan)

    def calibration(self, point: FloatArray, **more: Any) -> Calibration:
        return Calibration(
            self.site.name,
            map_size_m(self.site),
            self.frequency_hz / 1e9,
            asdict(self._settings),
            self.changes(point.round(3) + 0.0),
            clutter_db_per_m=round(float(point[-1]), 5),
            floor_m=self._floor_m,
            **more,
        )

    def describe(self, point: FloatArray, sigmas: FloatArray | None) -> dict[str, dict[str, Any]]:
        """By material, what people want to know beside the changes themselves."""
        changes, prior = self.changes(point), self.changes(np.sqrt(np.diag(self.prior.covariance)))
        spreads = None if sigmas is None else self.changes(sigmas)
        return {
            name: {
                "crossed": name in self.crossed,
                "reflects": name in self.reflecting,
                "prior_loss_db": round(self.table_db[name], 3),
                "loss_db": round(self.table_db[name] + changes[name].extra_loss_db, 3),
                "prior_sigma_db": round(prior[name].extra_loss_db, 3) or None,
                "loss_sigma_db": spreads and (round(spreads[name].extra_loss_db, 3) or None),
                "reflection_sigma_db": spreads and (round(spreads[name].reflection_loss_db, 3) or None),
            }
            for name in self.materials
        }

    def at_bounds(self, point: FloatArray) -> list[str]:
        """The parameters that would have gone further, in words."""
        names = [f"the loss through {name}" for name in self.crossed]
        names += [*(f"the reflection loss of {name}" for name in self.reflecting), "the clutter loss"]
        slack = 1e-3 * np.sqrt(np.diag(self.prior.covariance))
        # A parameter that starts at its bound, as the clutter does, has gone nowhere.
        return [
            f"{name} is at its {side} bound"
            for side, bounds in (("lower", self.prior.low), ("upper", self.prior.high))
            for name, is_there in zip(names, (np.abs(point - bounds) < slack) & (bounds != 0), strict=True)
            if is_there
        ]
