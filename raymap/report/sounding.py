"""A sounder's paths: over delay and azimuth, and on the plan."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from raymap.arrays import FloatArray
from raymap.report.charts import colour, style_axes
from raymap.report.page import Page
from raymap.report.plan import HALO, INK, Plan, draw_plan, plain_axes, plan_of, set_title
from raymap.scene.scene import Scene
from raymap.site import Site
from raymap.site.points import Points
from raymap.sounding.profile import Profile

_MATCHED = colour(0)
_UNEXPLAINED = colour(1)
_WALL = "#ffd23f"
_MOST_DRAWN = 15
_MOST_LISTED = 40
_RANGE_DB = 30.0
_ON_WALL_M = 0.3
_HEADINGS = {
    "delay_ns": "Delay (ns)",
    "aoa_azimuth_deg": "Azimuth (°)",
    "aoa_zenith_deg": "Zenith (°)",
    "gain_db": "Gain (dB)",
    "gain_error_db": "Its error (dB)",
    "gain_difference_db": "Over the traced (dB)",
    "made_by": "Made by",
}


class OnMap(NamedTuple):
    site: Site
    scene: Scene
    tx: FloatArray | None
    """None if no path was traced."""
    rx: FloatArray
    courses: dict[int, tuple[FloatArray, FloatArray]]
    """By row of a matched path: its points from the transmitter on, and those of them where a wall turns it."""
    missing: pd.DataFrame
    matched_share: float
    delay_offset_ns: float
    gain_offset_db: float


def _strengths(paths: pd.DataFrame) -> FloatArray:
    """From 1 for the strongest down to 0."""
    return np.asarray(np.clip(1 + (paths["gain_db"] - paths["gain_db"].max()) / _RANGE_DB, 0, 1))


def paths_figure(paths: pd.DataFrame, profile: Profile, on_map: OnMap | None) -> Figure:
    figure = Figure(figsize=(9, 6.5), layout="constrained")
    gains, angles = figure.subplots(2, sharex=True)
    floor_db = 10 * np.log10(profile.floor)
    profile_db = 10 * np.log10(np.maximum(profile.power, profile.floor / 10))
    gains.fill_between(
        profile.delays_ns, profile_db, floor_db - 10, color="#d5dbe1", label="omnidirectional profile"
    )
    gains.axhline(floor_db, color=INK, linewidth=0.8, linestyle=":", label="noise threshold")
    groups = {"paths": np.ones(len(paths), bool)}
    if on_map is not None:
        groups = {
            "on the map": paths["is_matched"].to_numpy(),
            "unexplained": ~paths["is_matched"].to_numpy(),
        }
        late_ns = on_map.missing["delay_ns"] + on_map.delay_offset_ns
        crosses = {"s": 18, "c": INK, "marker": "x", "linewidths": 0.8}
        gains.scatter(
            late_ns, on_map.missing["gain_db"] + on_map.gain_offset_db, label="traced only", **crosses
        )
        angles.scatter(late_ns, on_map.missing["aoa_azimuth_deg"], **crosses)
    sizes = 10 + 110 * _strengths(paths) ** 2
    for (label, members), ink in zip(groups.items(), (_MATCHED, _UNEXPLAINED), strict=False):
        own = paths[members]
        gains.scatter(own["delay_ns"], own["gain_db"], 22, ink, label=label, zorder=3)
        angles.scatter(own["delay_ns"], own["aoa_azimuth_deg"], sizes[members], ink, alpha=0.8, linewidths=0)
    margin_ns = 0.08 * np.ptp(paths["delay_ns"]) + 5 * np.diff(profile.delays_ns[:2])[0]
    gains.set_xlim(paths["delay_ns"].min() - margin_ns, paths["delay_ns"].max() + margin_ns)
    gains.set_ylim(
        max(floor_db, paths["gain_db"].min() - 15) - 3, max(paths["gain_db"].max(), profile_db.max()) + 3
    )
    gains.legend(frameon=False, fontsize="small", ncols=5, loc="lower center", bbox_to_anchor=(0.5, 1))
    angles.set(yticks=range(-180, 181, 90), ylim=(-195, 195))
    style_axes(gains, "", "Gain (dB)", log_x=False)
    style_axes(angles, "Delay (ns)", "Azimuth of arrival (deg)", log_x=False)
    return figure


def plan_figure(paths: pd.DataFrame, on_map: OnMap) -> Figure:
    shown = paths.head(_MOST_DRAWN)
    ends = np.array([each for each in (on_map.tx, on_map.rx) if each is not None])
    points = np.concatenate(
        [ends, *(course[0] for row, course in on_map.courses.items() if row < len(shown))]
    )
    margin_m = 0.15 * np.ptp(points[:, :2], axis=0).max() + 2.0
    area = (*(points[:, :2].min(axis=0) - margin_m), *(points[:, :2].max(axis=0) + margin_m))
    plan = plan_of(on_map.site, on_map.scene, on_map.rx[2], ends, area)
    axes = plain_axes(plan)
    numbers: dict[tuple[int, ...], tuple[FloatArray, list[str]]] = {}
    for row, strength in enumerate(_strengths(shown)):
        place = shown[["x", "y"]].to_numpy()[row]
        style = {"linewidth": 0.6 + 2.0 * strength**2, "zorder": 4}
        if row in on_map.courses:
            course, on_walls = on_map.courses[row]
            axes.plot(*course[:, :2].T, color=_MATCHED, alpha=0.85, **style)
            _mark_walls(axes, plan, on_walls)
        else:
            place = _within(plan, on_map.rx[:2], place)
            axes.plot(
                *np.transpose([on_map.rx[:2], place]), "--o", color=_UNEXPLAINED, markevery=[1], **style
            )
        # Paths that turn in one place, as at a wall and its foot, share a label.
        cell = tuple(np.rint(place / (0.3 * margin_m)).astype(int))
        numbers.setdefault(cell, (place, []))[1].append(str(row + 1))
    for place, texts in numbers.values():
        label: dict[str, Any] = {
            "textcoords": "offset points",
            "fontsize": 9,
            "weight": "bold",
            "path_effects": HALO,
            "zorder": 8,
        }
        axes.annotate(", ".join(texts), tuple(place), (5, 6), **label)
    keys = [
        axes.scatter(
            on_map.rx[0], on_map.rx[1], s=55, c="#0a7d3b", edgecolors="white", zorder=6, label="sounder"
        ),
        Line2D([], [], color=_MATCHED, label="measured and traced"),
        Line2D([], [], color=_WALL, linewidth=6, label="a wall that made one"),
        Line2D([], [], color=_UNEXPLAINED, linestyle="--", marker="o", label="unexplained"),
    ]
    axes.set_facecolor("#f3f5f7")
    draw_plan(axes, plan, Points(ends[:-1]), keys)
    set_title(
        axes,
        f"The {len(shown)} strongest of {len(paths)} measured paths"
        if len(shown) < len(paths)
        else "The measured paths",
    )
    assert isinstance(axes.figure, Figure)
    return axes.figure


def _within(plan: Plan, start: FloatArray, end: FloatArray) -> FloatArray:
    """The end of a line, drawn back to the plan's edge if it is beyond."""
    inside = shapely.clip_by_rect(shapely.LineString([start, end]), *plan.area)
    return end if inside.is_empty else start + 0.98 * (shapely.get_coordinates(inside)[-1] - start)


def _mark_walls(axes: Axes, plan: Plan, points: FloatArray) -> None:
    segments = np.concatenate([np.zeros((0, 2, 2)), *plan.walls.values(), *plan.low_walls.values()])
    for point in points if len(segments) else ():
        apart_m = shapely.distance(shapely.linestrings(segments), shapely.Point(point[:2]))
        if apart_m.min() < _ON_WALL_M:
            wall = LineCollection([segments[apart_m.argmin()]], colors=_WALL, linewidths=9, zorder=1.2)
            axes.add_collection(wall, autolim=False)


def page(name: str, facts: Mapping[str, str], summary: Sequence[str]) -> Page:
    return Page("Paths from a sounder", name).facts(facts).bullets(summary)


def add_paths(
    report: Page, paths: pd.DataFrame, profile: Profile, on_map: OnMap | None, plan: bytes | None
) -> None:
    if plan is not None:
        report.heading("On the plan").figure(
            plan,
            "Numbers are the table's, and stand at each path's last turn. An unexplained path ends where one bounce "
            "would give its delay and direction: look there for what the map lacks.",
        )
    report.heading("The paths").figure(paths_figure(paths, profile, on_map), "Larger dots are stronger.")
    listed = _listed(paths)
    listed.insert(
        0,
        "Path",
        [f"{row + 1} (doubtful)" if paths["is_doubtful"][row] else str(row + 1) for row in listed.index],
    )
    report.table(listed).paragraph("Errors are one deviation, from the noise alone.")
    if on_map is not None and len(on_map.missing):
        report.heading("Traced, but not measured").table(_listed(on_map.missing)).paragraph(
            "Something that the map lacks may block these, or their walls reflect less than it says."
        )


def _listed(paths: pd.DataFrame) -> pd.DataFrame:
    columns = [column for column in _HEADINGS if column in paths]
    return paths[columns].head(_MOST_LISTED).round(1).rename(columns=_HEADINGS)
