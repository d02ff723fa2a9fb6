"""What paths are spared where they run high above the map, through thinner air and over the rain."""

import numpy as np

from raymap.arrays import FloatArray
from raymap.physics.atmosphere import LOWEST_LAYER_M, Air
from raymap.physics.fields import Ends
from raymap.scene.paths import Paths, hit_slots
from raymap.scene.scene import Scene
from raymap.site import Site


def ground_level_m(site: Site, scene: Scene) -> float:
    """The local z that counts as sea level: the map's lowest point."""
    if site.ground is not None:
        return site.ground.z_m - float(scene.origin[2])
    z_m = scene.geometry.sides["corner"][:, 2]
    return float(z_m.min()) if len(z_m) else 0.0


def spared_db(air: Air, found: Paths, ends: Ends, ground_m: float) -> FloatArray:
    """By path, how much less it loses than in the air at the ground. A path between low ends stays in that air."""
    spared = np.zeros(len(found.paths))
    is_high = np.maximum(ends.receivers[:, 2], ends.start[2]) > ground_m + LOWEST_LAYER_M
    if not is_high.any():
        return spared
    high = np.flatnonzero(is_high[found.paths["receiver"]])
    paths = found.paths[high]
    owner, slots = hit_slots(paths)
    points = found.hits["point"][slots]
    numbers = np.arange(len(paths))
    starts = np.insert(points, np.searchsorted(owner, numbers), ends.start, axis=0)
    stops = np.insert(
        points, np.searchsorted(owner, numbers, side="right"), ends.receivers[paths["receiver"]], axis=0
    )
    mean_db_per_m = air.mean_db_per_m(starts[:, 2] - ground_m, stops[:, 2] - ground_m)
    legs_db = np.linalg.norm(stops - starts, axis=1) * (air.ground_db_per_m - mean_db_per_m)
    spared[high] = np.bincount(np.sort(np.append(owner, numbers)), legs_db, len(paths))
    return spared
