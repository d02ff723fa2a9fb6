"""Drawing a site from above: walls by material, transmitters, a key and a scale."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from raymap.arrays import FloatArray
from raymap.report.page import literal
from raymap.report.relief import draw_contours
from raymap.report.underlay import draw_picture, pictures_at
from raymap.scene.probes import section
from raymap.scene.scene import Scene
from raymap.site import Blocker, Picture, Site
from raymap.site.points import Points

Area = tuple[float, float, float, float]

INK = "#14181d"
HALO = [withStroke(linewidth=2.5, foreground="white")]

_STYLES = {
    "concrete": (INK, 2.4),
    "brick": ("#b3261e", 2.4),
    "drywall": ("#ffffff", 1.3),
    "wood": ("#d9822b", 1.5),
    "glass": ("#6fe3ff", 1.3),
    "irr_glass": ("#2f6bff", 1.6),
    "clear_glass": ("#9dffd2", 1.1),
    "metal": ("#ff4fa3", 1.8),
}
"""Colour and line width."""
_SPARE_COLOURS = ("#b9a6ff", "#ff8a73", "#9aa5b1", "#e6d7a8", "#8c564b", "#e000ff")
_PARTITION_DROP_M = 1.2
_MOST_NAMED = 24
_PLAN_WIDTH_IN, _PLAN_HEIGHT_IN = 8.6, 6.6
_LEFT_IN, _RIGHT_IN, _BELOW_IN, _ABOVE_IN = 0.7, 1.2, 0.9, 0.55
_TITLE_IN_PER_LETTER = 0.1


class Plan(NamedTuple):
    """A site as lines."""

    site: Site
    area: Area
    walls: dict[str, FloatArray]
    """By material, the segments (n, 2, 2) at the height of the cut."""
    low_walls: dict[str, FloatArray]
    """Those of partitions, which end below it."""
    columns: list[shapely.Polygon]
    blockers: Sequence[Blocker]
    pictures: Sequence[Picture] = ()


def plan_of(
    site: Site,
    scene: Scene,
    cut_m: float,
    points: FloatArray,
    area: Area | None = None,
    blockers: Sequence[Blocker] = (),
) -> Plan:
    """The plan cut at a height. It shows the area, or else the whole site, and always the points."""
    corners = np.concatenate(
        [site.corners()[:, :2] if area is None else np.reshape(area, (2, 2)), points[:, :2]]
    )
    corners = corners if len(corners) else np.zeros((1, 2))
    size_m = np.ptp(corners, axis=0)
    margin_m = np.maximum(0.015 * size_m.max(), (max(0.2 * size_m.max(), 1.0) - size_m) / 2)
    (west, south), (east, north) = corners.min(axis=0) - margin_m, corners.max(axis=0) + margin_m

    materials = np.array([finish.material for finish in scene.finishes], object)
    segments, finish = section(scene, cut_m)
    if any(mesh.role == "terrain" and np.ptp(mesh.vertices[:, 2]) > 1 for mesh in site.meshes):
        segments, finish = _feet_of_walls(scene)
    walls = {name: segments[materials[finish] == name] for name in sorted(set(materials[finish]))}
    low_walls: dict[str, list[Any]] = {}
    for wall in site.walls:
        if cut_m - _PARTITION_DROP_M < wall.top_m <= cut_m:
            low_walls.setdefault(site.material(wall.material).name, []).append((wall.start, wall.end))
    return Plan(
        site,
        (west, south, east, north),
        walls,
        {name: np.array(lines) for name, lines in low_walls.items()},
        [column.footprint for column in site.columns if column.base_m < cut_m < column.top_m],
        blockers,
        pictures_at(site, cut_m),
    )


def _feet_of_walls(scene: Scene) -> tuple[FloatArray, np.ndarray]:
    """On a hill no one height cuts all buildings, so take the longest side of each upright facet."""
    facets, corners = scene.geometry.facets, scene.geometry.sides["corner"][:, :2] + scene.origin[:2]
    facets = facets[np.abs(facets["normal"][:, 2]) < 0.01]
    triples = corners[facets["first_side"][:, None] + np.arange(3)]
    sides = np.stack([triples, np.roll(triples, 1, axis=1)], axis=2)
    longest = np.linalg.norm(sides[:, :, 0] - sides[:, :, 1], axis=2).argmax(axis=1)
    return sides[np.arange(len(sides)), longest], facets["finish"]


def panel_size_in(plan: Plan) -> tuple[float, float]:
    """The size of one drawing with its title, colour bar and key."""
    west, south, east, north = plan.area
    inches_per_m = min(_PLAN_WIDTH_IN / (east - west), _PLAN_HEIGHT_IN / (north - south))
    return max(inches_per_m * (east - west), 5.2) + _LEFT_IN + _RIGHT_IN, inches_per_m * (
        north - south
    ) + _BELOW_IN + _ABOVE_IN


def add_panels(figure: Figure, plan: Plan, count: int) -> list[Axes]:
    """Size a figure for drawings one below the other. Fixed margins spare the second pass of a layout engine."""
    width_in, height_in = panel_size_in(plan)
    figure.set_size_inches(width_in, count * height_in)
    left, width = _LEFT_IN / width_in, 1 - (_LEFT_IN + _RIGHT_IN) / width_in
    bottom, height = _BELOW_IN / height_in, 1 - (_BELOW_IN + _ABOVE_IN) / height_in
    return [
        figure.add_axes((left, (row + bottom) / count, width, height / count))
        for row in reversed(range(count))
    ]


def plain_axes(plan: Plan) -> Axes:
    return add_panels(Figure(), plan, 1)[0]


def pyplot_axes(plan: Plan) -> Axes:
    """Axes in a figure that notebooks and `pyplot.show` know of."""
    from matplotlib import pyplot

    return add_panels(pyplot.figure(), plan, 1)[0]


def draw_plan(axes: Axes, plan: Plan, transmitters: Points | None, more_keys: Sequence[Any] = ()) -> None:
    west, south, east, north = plan.area
    for picture in plan.pictures:
        draw_picture(axes, picture)
    axes.set(xlim=(west, east), ylim=(south, north), aspect="equal")
    axes.tick_params(labelsize=8, length=2, colors="#56626f")
    axes.ticklabel_format(useOffset=False, style="plain")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.spines[:].set_color("#c5ccd3")
    keys = [
        *_draw_walls(axes, plan),
        *_draw_obstacles(axes, plan),
        *draw_contours(axes, plan.site, plan.area),
    ]
    if transmitters is not None and len(transmitters.positions):
        keys.append(_draw_transmitters(axes, transmitters))
    keys += more_keys
    if keys:
        axes.legend(
            handles=keys,
            loc="upper left",
            bbox_to_anchor=(0, 0),
            borderaxespad=2.6,
            borderpad=0,
            ncols=max(
                math.ceil(len(keys) / 3), min(len(keys), 7 if east - west > 1.3 * (north - south) else 5)
            ),
            fontsize=8,
            frameon=False,
            handlelength=1.6,
            columnspacing=1.2,
        )
    _draw_scale(axes, plan.area)


def _draw_walls(axes: Axes, plan: Plan) -> list[Line2D]:
    # Lines thin out as the map grows, so that a city's walls do not hide its streets.
    weight = float(
        np.clip((60 / max(plan.area[2] - plan.area[0], plan.area[3] - plan.area[1])) ** 0.6, 0.16, 1.25)
    )
    spare = (colour for _ in plan.walls | plan.low_walls for colour in _SPARE_COLOURS)
    for column in plan.columns:
        axes.fill(*column.exterior.xy, color=INK, linewidth=0, zorder=2)
    keys = []
    for name in plan.walls | plan.low_walls:
        colour, width = _STYLES.get(name) or (next(spare), 1.8)
        if plan.site.is_outdoor and name == max(
            plan.walls, key=lambda each: len(plan.walls[each]), default=None
        ):
            colour, width = _STYLES["drywall"]  # Most of a city is one material, which white sets off best.
        for walls, thinning, layer in ((plan.low_walls, 0.5, 2.0), (plan.walls, 1.0, 3.0)):
            if name not in walls:
                continue
            for ink, extra in ((INK, 0.9), (colour, 0.0)):
                line_width = weight * (width * thinning + extra)
                axes.add_collection(
                    LineCollection(
                        list(walls[name]),
                        colors=ink,
                        linewidths=line_width,
                        capstyle="butt",
                        zorder=layer - extra / 2,
                    ),
                    autolim=False,
                )
        outline = [withStroke(linewidth=width + 1.4, foreground=INK)]
        keys.append(
            Line2D(
                [],
                [],
                color=colour,
                linewidth=width + 0.4,
                path_effects=outline,
                label=literal(name.replace("_", " ")),
            )
        )
    return keys


def _draw_obstacles(axes: Axes, plan: Plan) -> list[Any]:
    keys: list[Any] = []
    if plan.site.zones:
        rings = [
            shapely.get_coordinates(ring)
            for ring in shapely.get_rings([zone.outline for zone in plan.site.zones])
        ]
        keys.append(
            axes.add_collection(
                LineCollection(rings, colors=INK, linewidths=0.8, linestyles=":", label="clutter or foliage"),
                autolim=False,
            )
        )
    if plan.blockers:
        x, y, _ = np.transpose([blocker.position for blocker in plan.blockers])
        keys.append(
            axes.scatter(x, y, s=7, c=INK, edgecolors="white", linewidths=0.4, zorder=4, label="blocker")
        )
    return keys


def _draw_transmitters(axes: Axes, transmitters: Points) -> Any:
    x, y, _ = transmitters.positions.T
    names = transmitters.names or ([str(index) for index in range(len(x))] if len(x) > 1 else [])
    if len(names) > _MOST_NAMED:
        names = []
    for name, east, north in zip(names, x, y, strict=False):
        axes.annotate(
            literal(name[:24]),
            (east, north),
            (6, 5),
            textcoords="offset points",
            fontsize=8,
            weight="bold",
            path_effects=HALO,
            zorder=7,
        )
    return axes.scatter(
        x,
        y,
        s=80,
        marker="^",
        c="#e5242b",
        edgecolors="white",
        linewidths=1.0,
        zorder=6,
        label="transmitter",
        clip_on=False,
    )


def _draw_scale(axes: Axes, area: Area) -> None:
    """A bar above the drawing's right corner, where it hides nothing."""
    width_m = area[2] - area[0]
    decade = 10 ** math.floor(math.log10(width_m / 6))
    length_m = max(step * decade for step in (1, 2, 5) if step * decade <= width_m / 6)
    left = 1 - length_m / width_m
    style = {
        "arrowstyle": "|-|,widthA=0.25,widthB=0.25",
        "shrinkA": 0,
        "shrinkB": 0,
        "color": INK,
        "linewidth": 1.2,
    }
    raised = axes.transAxes + ScaledTranslation(0, 9 / 72, axes.figure.dpi_scale_trans)
    axes.annotate("", (left, 1), (1, 1), xycoords=raised, textcoords=raised, arrowprops=style)
    axes.annotate(
        f"{length_m:g} m",
        (left, 1),
        (-4, 9),
        xycoords="axes fraction",
        textcoords="offset points",
        ha="right",
        va="center",
        fontsize=8,
    )


def set_title(axes: Axes, title: str) -> None:
    axes.apply_aspect()
    width_in = axes.get_window_extent().width / axes.figure.dpi
    meets_scale = _TITLE_IN_PER_LETTER * len(title) > 0.75 * width_in - 0.4
    axes.set_title(
        literal(title), loc="left", fontsize=11, weight="bold", color=INK, pad=21 if meets_scale else 6
    )


def add_colour_bar(axes: Axes, mappable: Any, label: str, **options: Any) -> Any:
    bar = axes.figure.colorbar(mappable, cax=axes.inset_axes((1.02, 0.0, 0.022, 1.0)), **options)
    bar.set_label(label, fontsize=9)
    bar.ax.tick_params(labelsize=8, length=2)
    bar.outline.set_visible(False)
    return bar
