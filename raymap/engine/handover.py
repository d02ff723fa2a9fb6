"""Where the exact paths end and the remainder begins. See docs/remainder.md."""

import math
from typing import NamedTuple

import numpy as np

from raymap.arrays import BoolArray
from raymap.engine.settings import Settings
from raymap.scene.facets import facet_areas_m2
from raymap.scene.scene import Scene
from raymap.tracing_options import TracingOptions

_MOST_MIRRORS, _MOST_FLOORS = 12, 6
_FLOOR_RANK = 100.0
"""A ray off the floor or the ground shares the straight ray's shadow boundaries, so it matters most."""
_FEW_FACETS = 48
"""On a smaller map, finding every path is quick."""
_FINE_QUALITY = 4.0
_RANGE_DB, _RANGE_FOR_ANTENNAS_DB = 23.0, 40.0
"""An antenna may look away from the strong paths."""
_NEARER_AT_EDGES_DB = 6.0
"""Weak diffracted paths are dear to find, and add up to little."""
_SLIGHT_BEND_RAD = 0.25


class Handover(NamedTuple):
    mirrors: BoolArray
    """By surface, whether a diffracted exact path may be reflected from it. Each one costs a search of all edges."""
    main_mirrors: BoolArray
    """The same, for a path round a curve or two edges."""
    most_bend_rad: float
    """Such a path is needed only near the shadow boundary that it heals."""
    range_db: float
    """An exact path that is so far below its link's multipath is dropped."""
    edge_range_db: float
    later_range_db: float
    """The same for one round an edge; and for one with two edges, or an edge and a reflection."""


def handover_of(scene: Scene, settings: Settings, *, has_antennas: bool) -> Handover:
    is_busy = settings.is_chosen and len(scene.geometry.facets) > _FEW_FACETS
    range_db = math.inf
    if is_busy:
        range_db = _RANGE_FOR_ANTENNAS_DB if has_antennas else _RANGE_DB
        range_db += 20 * math.log10(max(settings.quality, 1.0))
    edge_range_db = range_db - _NEARER_AT_EDGES_DB
    later_range_db = settings.diffraction_range_db
    if later_range_db == TracingOptions.diffraction_range_db:
        later_range_db = min(later_range_db, edge_range_db)

    has_one_mirror = settings.remainder and settings.diffraction_reflections == 1
    if is_busy and has_one_mirror and settings.quality < _FINE_QUALITY:
        floors = _largest(scene, _MOST_FLOORS, other_rank=0.0)
        return Handover(floors, floors, _SLIGHT_BEND_RAD, range_db, edge_range_db, later_range_db)
    main = _largest(scene, _MOST_MIRRORS, other_rank=1.0)
    return Handover(
        main if has_one_mirror else np.ones_like(main),
        main,
        math.inf,
        range_db,
        edge_range_db,
        later_range_db,
    )


def _largest(scene: Scene, count: int, other_rank: float) -> BoolArray:
    """By surface, whether it is among so many of the largest, with floors and the ground first."""
    facets = scene.geometry.facets
    if len(facets) == 0:
        return np.zeros(0, bool)
    is_roof = np.array([finish.role in ("solid", "shell") for finish in scene.finishes])[facets["finish"]]
    is_floor = (np.abs(facets["normal"][:, 2]) > 0.999) & ~is_roof
    ranks = np.bincount(
        facets["surface"], facet_areas_m2(scene.geometry) * np.where(is_floor, _FLOOR_RANK, other_rank)
    )
    least = np.sort(ranks)[-count - 1] if len(ranks) > count else 0.0
    return np.asarray(ranks > 1.001 * least)  # Equal ones all stay, or all go.
