"""Where further readings would tell most."""

import warnings

import numpy as np
from scipy.spatial import KDTree

from raymap.errors import InputError, RaymapWarning
from raymap.fitting.kriging import LinkEnds, ResidualField
from raymap.positions.heights import floor_level_m
from raymap.positions.random_positions import FreeFloor
from raymap.site import Site

_CANDIDATES, _SPOTS = 800, 5
_LEAST_HEIGHT_M = 0.1


def next_spots(site: Site, surveyed: LinkEnds, field: ResidualField) -> list[list[float]]:
    """On the free floor of the storey with most readings, within the survey's range of a transmitter."""
    middle = surveyed.rx[np.argsort(surveyed.rx[:, 2])[len(surveyed.rx) // 2]]
    below = [each for each in site.storeys if floor_level_m(site, each.name) <= middle[2]]
    storey = max(below, key=lambda each: each.elevation_m).name if below else None
    try:
        with warnings.catch_warnings(action="ignore", category=RaymapWarning):
            places = FreeFloor(site, storey)
    except InputError:  # A map of a few walls has no floor to choose from.
        return []
    range_m = np.quantile(np.linalg.norm(surveyed.rx - surveyed.tx, axis=1), 0.9)
    near = [surveyed.tx[:, :2].min(axis=0) - range_m, surveyed.tx[:, :2].max(axis=0) + range_m]
    low, high = np.clip(near, *np.reshape(places.outline.bounds, (2, 2)))
    plan = np.random.default_rng(0).uniform(low, high, (_CANDIDATES, 2))
    spots = places.stand(plan, max(float(places.height_m(middle[None])[0]), _LEAST_HEIGHT_M))[1]
    if not len(spots):
        return []
    # Each is taken to hear the transmitter that its nearest reading heard.
    like = KDTree(surveyed.rx).query(spots)[1]
    candidates = surveyed.only(like)._replace(rx=spots)
    candidates = candidates.only(np.linalg.norm(spots - candidates.tx, axis=1) <= range_m)
    if not len(candidates.rx):
        return []
    return list(candidates.rx[field.most_telling(candidates, _SPOTS)].round(2).tolist())
