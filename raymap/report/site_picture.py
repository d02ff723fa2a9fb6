"""A picture of what was read: each storey's walls, doors and windows, or a city's buildings by height."""

import math
from typing import Any

import numpy as np
import shapely
from matplotlib.collections import PatchCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from raymap.arrays import FloatArray
from raymap.drafting.segments import bodies_of
from raymap.report.plan import add_colour_bar, draw_plan, panel_size_in, plan_of, set_title
from raymap.report.relief import shade_relief
from raymap.scene.scene import scene_of
from raymap.site import Site
from raymap.site.points import Points
from raymap.site.terrain import terrain_of

_CUT_M = 1.2
_MOST_STOREYS = 12
_BODY = "#d9dee3"
_SOURCE = "#9b8fc4"
_SOURCE_MARGIN = 0.15


def site_figure(site: Site) -> Figure:
    bounds = site.bounds()
    ground_m = site.ground.z_m if site.ground else 0.0 if bounds is None else float(bounds[0, 2])
    storeys = sorted(site.storeys, key=lambda storey: storey.elevation_m)[:_MOST_STOREYS]
    levels = [
        (f", storey {each.name}" if len(storeys) > 1 else "", each.elevation_m) for each in storeys
    ] or [("", ground_m)]
    spots = np.array([each.position for each in site.transmitters]).reshape(-1, 3)
    shown = np.concatenate([spots[:, :2], _source_corners(site)])
    plans = [plan_of(site, scene_of(site), floor_m + _CUT_M, shown) for _, floor_m in levels]
    columns = math.ceil(math.sqrt(len(plans)))
    rows = math.ceil(len(plans) / columns)
    width_in, height_in = panel_size_in(plans[0])
    figure = Figure(figsize=(columns * width_in, rows * (height_in + 0.4)), layout="constrained")
    sources = [site.source_lines.get(name) for name in [each.name for each in storeys] or [""]]
    for index, (plan, (label, floor_m)) in enumerate(zip(plans, levels, strict=True)):
        axes = figure.add_subplot(rows, columns, index + 1)
        _fill_solids(axes, site, floor_m + _CUT_M)
        shade_relief(axes, site, plan.area)
        _fill_roofs(axes, site, ground_m)
        keys = [] if (lines := sources[index]) is None else [_draw_source(axes, lines)]
        draw_plan(axes, plan, Points(spots, [each.name for each in site.transmitters]), keys)
        set_title(axes, f"{site.name}{label}")
    return figure


def _source_corners(site: Site) -> FloatArray:
    """A lost outer wall lies beyond the others, so the picture takes in some of what is round them."""
    bounds = site.bounds()
    points = np.concatenate([np.zeros((0, 2, 2)), *site.source_lines.values()]).reshape(-1, 2)
    points = np.concatenate([points, shapely.get_coordinates([each.outline for each in site.pictures])])
    if bounds is None or len(points) == 0:
        return np.zeros((0, 2))
    margin_m = _SOURCE_MARGIN * np.ptp(bounds[:, :2], axis=0).max()
    return np.clip(
        [points.min(axis=0), points.max(axis=0)], bounds[0, :2] - margin_m, bounds[1, :2] + margin_m
    )


def _draw_source(axes: Any, segments: FloatArray) -> Any:
    """As one line with breaks, since there may be a million."""
    broken = np.concatenate([segments, np.full((len(segments), 1, 2), np.nan)], axis=1).reshape(-1, 2)
    return axes.plot(
        *broken.T, color=_SOURCE, linewidth=0.45, zorder=1.5, label="source", scalex=False, scaley=False
    )[0]


def _patches(areas: Any) -> list[PathPatch]:
    rings = (shapely.get_rings(area) for area in shapely.orient_polygons(np.array(areas, object)))
    return [
        PathPatch(Path.make_compound_path(*(Path(ring.coords, closed=True) for ring in own))) for own in rings
    ]


def _fill_solids(axes: Any, site: Site, cut_m: float) -> None:
    """Walls at their true thickness, and columns."""
    walls = [wall for wall in site.walls if wall.thickness_m and wall.base_m < cut_m < wall.top_m]
    columns = [column.footprint for column in site.columns if column.base_m < cut_m < column.top_m]
    axes.add_collection(
        PatchCollection(_patches([*bodies_of(walls), *columns]), color=_BODY, linewidth=0), autolim=False
    )


def _fill_roofs(axes: Any, site: Site, ground_m: float) -> None:
    """Coloured by height, the tallest on top."""
    roofs: Any
    if site.buildings:
        buildings = sorted(site.buildings, key=lambda building: building.top_m)
        roofs = PatchCollection(_patches([each.footprint for each in buildings]))
        middles = shapely.get_coordinates(shapely.centroid([each.footprint for each in buildings]))
        tops = np.column_stack([middles, [each.top_m for each in buildings]])
    elif shells := [mesh.vertices[mesh.triangles] for mesh in site.meshes if mesh.role == "shell"]:
        corners = np.concatenate(shells)
        corners = corners[corners[..., 2].mean(axis=1).argsort()]
        roofs = PolyCollection(list(corners[..., :2]), antialiased=False)
        tops = corners.mean(axis=1)
    else:
        return
    terrain = terrain_of(site)
    heights_m = tops[:, 2] - (ground_m if terrain is None else terrain.height_m(tops[:, :2]))
    roofs.set(array=heights_m, cmap="viridis_r", clim=(0, heights_m.max()), linewidth=0)
    add_colour_bar(axes, axes.add_collection(roofs, autolim=False), "Height (m)")
