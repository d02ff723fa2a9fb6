"""How finely the remainder is resolved at each place."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from raymap.arrays import FloatArray
from raymap.compiled import inlined
from raymap.compiled.vectors import Vec, norm, sub
from raymap.remainder.rooms import Rooms, no_rooms, rooms_of
from raymap.scene.facets import facet_areas_m2
from raymap.scene.probes import section
from raymap.scene.scene import Scene
from raymap.site import Site

_INDOOR_SCALE_M, _INDOOR_GROWTH = 0.7, 0.015
_OUTDOOR_SCALE_M, _OUTDOOR_GROWTH = 1.5, 0.005
_GROWTH_OFF_MAP = 0.15
STEEPEST_GROWTH = _GROWTH_OFF_MAP + _INDOOR_GROWTH
"""`scale_m` changes by no more than this for each metre."""
_STREET_HEIGHT_M = 8.0
_GROWTH_WITH_HEIGHT = 0.045
"""Slower than off the map, since tall facades light far streets."""
_OUTDOOR_STRETCH = 3.0
_INDOOR_HORIZON, _OUTDOOR_HORIZON = 0.4, 0.02
_INDOOR_CELL_SCALES, _OUTDOOR_CELL_SCALES = 3.5, 8.0
_INDOOR_LATE_M, _OUTDOOR_LATE_M = 8.0, 300.0
_INDOOR_TALLEST_M, _LEAST_TALLEST_M, _FACADE_SHARE = 3.5, 2.0, 0.3
_TALLER_PER_M = 0.5
"""For each metre above the streets or the rooms."""
_MOST_LATENESS = 50.0
_NOWHERE = (1e30, 1e30, 1e30)

_MOST_STOREYS = 30
_CUT_HEIGHT_M = 1.3183

Box = tuple[Vec, Vec]
_rooms_by_scene: WeakKeyDictionary[Scene, Rooms] = WeakKeyDictionary()


class Resolution(NamedTuple):
    """Points are local."""

    source: Vec
    is_outdoor: bool
    plan: Box
    """Round the rooms."""
    streets: Box
    """Round a city, up to a little above its ground."""
    stretch: float
    """How much taller than wide a receiver's neighbourhood is. In a street the field changes slowly with height."""
    tallest_m: float
    """The most that it may reach up from a street or a floor. Over the roofs the field is far stronger."""
    horizon: float
    """The sine of the elevation below which rays stay near the receivers for long."""
    cell_scales: float
    """The least size of the weight windows' cells, in units of `scale_m`."""
    late_m: float
    """A particle that has come this much further than the straight line is worth twice as much."""
    heading: tuple[float, float]
    """The map's own x axis. Particles are laid out from it, so that they turn with the map."""
    rooms: Rooms


def resolution_of(site: Site, scene: Scene, source: FloatArray) -> Resolution:
    plan = streets = _NOWHERE, _NOWHERE
    if site.is_outdoor:
        low, high = _box(site.corners(), scene)
        terrain_m = [
            mesh.vertices[:, 2].max() - scene.origin[2] for mesh in site.meshes if mesh.role == "terrain"
        ]
        streets = low, (high[0], high[1], float(max([low[2], *terrain_m]) + _STREET_HEIGHT_M))
    if not site.is_outdoor or site.walls:
        plan = _box((Site(walls=site.walls) if site.is_outdoor else site).corners(), scene)
    x, y, z = source.tolist()
    return Resolution(
        source=(x, y, z),
        is_outdoor=site.is_outdoor,
        plan=plan,
        streets=streets,
        stretch=_OUTDOOR_STRETCH if site.is_outdoor else 1.0,
        tallest_m=_tallest_m(scene) if site.is_outdoor else _INDOOR_TALLEST_M,
        horizon=_OUTDOOR_HORIZON if site.is_outdoor else _INDOOR_HORIZON,
        cell_scales=_OUTDOOR_CELL_SCALES if site.is_outdoor else _INDOOR_CELL_SCALES,
        late_m=_OUTDOOR_LATE_M if site.is_outdoor else _INDOOR_LATE_M,
        heading=(float(scene.frame.axes[0, 0]), float(scene.frame.axes[0, 1])),
        rooms=_rooms(site, scene),
    )


def _rooms(site: Site, scene: Scene) -> Rooms:
    if site.is_outdoor:
        return no_rooms()
    if scene not in _rooms_by_scene:
        floors_m = np.unique([storey.elevation_m for storey in site.storeys] or [0.0])[:_MOST_STOREYS]
        axes = scene.frame.axes[:2, :2]
        walls = [(section(scene, z_m + _CUT_HEIGHT_M)[0] - scene.origin[:2]) @ axes.T for z_m in floors_m]
        _rooms_by_scene[scene] = rooms_of(walls, floors_m - scene.origin[2])
    return _rooms_by_scene[scene]


def _tallest_m(scene: Scene) -> float:
    """A share of the height of the lower facades."""
    facets = scene.geometry.facets
    is_facade = np.abs(facets["normal"][:, 2]) < 0.2
    if not is_facade.any():
        return _INDOOR_TALLEST_M
    z_m = scene.geometry.sides["corner"][:, 2]
    first = facets["first_side"].astype(np.int64)
    heights_m = (np.maximum.reduceat(z_m, first) - np.minimum.reduceat(z_m, first))[is_facade]
    weights = facet_areas_m2(scene.geometry)[is_facade]
    usual_m = np.quantile(heights_m, 1 / 3, weights=weights, method="inverted_cdf")
    return max(round(_FACADE_SHARE * float(usual_m), 1), _LEAST_TALLEST_M)


def _box(corners: FloatArray, scene: Scene) -> Box:
    """Along the map's own axes."""
    if len(corners) == 0:
        return _NOWHERE, _NOWHERE
    turned = (corners - scene.origin) @ scene.frame.axes.T
    return tuple(np.min(turned, axis=0).tolist()), tuple(np.max(turned, axis=0).tolist())


@inlined
def to_map_axes(resolution: Resolution, a: Vec) -> Vec:
    cosine, sine = resolution.heading
    return a[0] * cosine + a[1] * sine, a[1] * cosine - a[0] * sine, a[2]


@inlined
def from_map_axes(resolution: Resolution, a: Vec) -> Vec:
    cosine, sine = resolution.heading
    return a[0] * cosine - a[1] * sine, a[1] * cosine + a[0] * sine, a[2]


@inlined
def _distance_m(box: Box, point: Vec) -> float:
    low, high = box
    return norm(
        (
            max(low[0] - point[0], point[0] - high[0], 0.0),
            max(low[1] - point[1], point[1] - high[1], 0.0),
            max(low[2] - point[2], point[2] - high[2], 0.0),
        )
    )


@inlined
def scale_m(resolution: Resolution, point: Vec) -> float:
    """The size of the finest detail. It grows with distance, so that a large map costs little more than a small one."""
    range_m = norm(sub(point, resolution.source))
    turned = to_map_axes(resolution, point)
    indoor_m = (
        _INDOOR_SCALE_M + _INDOOR_GROWTH * range_m + _GROWTH_OFF_MAP * _distance_m(resolution.plan, turned)
    )
    above_m = max(turned[2] - resolution.streets[1][2], 0.0)
    lowered = turned[0], turned[1], turned[2] - (1.0 - _GROWTH_WITH_HEIGHT / _GROWTH_OFF_MAP) * above_m
    outdoor_m = _OUTDOOR_SCALE_M + _OUTDOOR_GROWTH * range_m
    outdoor_m += _GROWTH_OFF_MAP * _distance_m(resolution.streets, lowered)
    return min(indoor_m, outdoor_m, _OUTDOOR_SCALE_M + _GROWTH_OFF_MAP * range_m)


@inlined
def tallest_at_m(resolution: Resolution, z_m: float) -> float:
    top_m = min(resolution.streets[1][2], resolution.plan[1][2])
    return resolution.tallest_m + _TALLER_PER_M * max(z_m - top_m, 0.0)


@inlined
def lateness(resolution: Resolution, point: Vec, travelled_m: float) -> float:
    """A further factor on a particle's worth. Late ones are weak, but make most of the delay spread."""
    return min(
        1.0 + ((travelled_m - norm(sub(point, resolution.source))) / resolution.late_m) ** 2, _MOST_LATENESS
    )
