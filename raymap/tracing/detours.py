"""The ways on from a transmitter's lit edges: across a face to its far border, or round a curve.

Each is like a lit edge of its own, whose source is as far away as the way there is long.
"""

import math
from typing import Any

import numpy as np

from raymap.arrays import BoolArray, FloatArray, IntArray, Records, concatenate_records, row_dots
from raymap.compiled import record
from raymap.compiled.vectors import VEC
from raymap.scene.borders import NO_BORDER, WEDGE
from raymap.scene.scene import Scene
from raymap.scene.shapes import beyond
from raymap.tracing.budget import Budget
from raymap.tracing.windows import NONE

DETOUR = record(
    low_m="f8",
    high_m="f8",
    slack_m="f8",
    source_along_m="f8",
    source_off_m="f8",
    middle=("f8", 2),
    least_cosine="f8",
    gain="f8",
    walls_db="f8",
    onward=("f8", 2),
    width_m="f8",
    first_lag="f8",
    hardness="f8",
    stand_off=VEC,
    edge="i4",
    beam="i4",
    before="i4",
    edge_count="i4",
    takes_mirror="?",
)
"""The last of `edge_count` edges. `before` is the detour that ends at the one before it, or NONE.

It serves the directions within an angle of `middle`, across the edge and in its own two axes. Its path is at most
`gain` times as strong as a straight one, which counts `walls_db` on the way to the first edge.
Across a face of `width_m` it is weaker still, by `first_lag`, `hardness` and the angle from `onward`. Between edges
that are askew, its corner may be `slack_m` from where parallel ones would have it.
"""
Detour = Any  # One DETOUR record.

STAND_OFF_M = 0.2
"""A path from window to window runs this far outside the wall's centre line, clear of the floors' ends."""

_MOST_CROSSINGS = 50_000
_DEEPEST_XI = 7.0
_SLOWEST_DECAY = 0.6
"""In nepers for each unit of xi. A hard surface has 0.88, and a slanting ray sees a flatter curve."""
_MOST_BEND_RAD = 0.75 * math.pi
_MOST_EDGES = 200
_MOST_CURVE_GAIN = 2.0
_NEIGHBOURS_M = 2.0


def find_detours(
    scene: Scene, budget: Budget, lit: Records, sources: FloatArray, *, two_edges: bool
) -> Records:
    """For lit stretches, and the source of each. Those that come straight from the transmitter have beam 0.

    The budget's limit on the bend is for those that are reflected too.
    """
    firsts = np.zeros(len(lit), DETOUR)
    for name in ("low_m", "high_m", "source_along_m", "source_off_m", "edge", "beam"):
        firsts[name] = lit[name]
    firsts["gain"] = lit["wall_gain"]
    firsts["walls_db"] = -20 * np.log10(lit["wall_gain"])
    firsts["before"] = NONE
    firsts["edge_count"] = 1
    firsts["takes_mirror"] = lit["beam"] == 0
    is_round = scene.shapes.radius_m[lit["edge"]] > 0
    parts = [firsts]
    if two_edges:
        parts.append(_across_faces(scene, budget, firsts, np.flatnonzero(~is_round), sources))
    firsts["gain"] *= _MOST_CURVE_GAIN * is_round
    if is_round.any():
        parts += _round_curves(scene, budget, firsts, lit["source_angle_rad"], is_round, sum(map(len, parts)))
    return concatenate_records(parts)


def _led_on(scene: Scene, parents: Records, near: Records, far: Records) -> Records:
    """From each parent across a face, whose two borders are given. The caller sets what they serve."""
    edges = scene.edges.edges
    one, other = edges[parents["edge"]], edges[far["edge"]]
    width_m = np.abs(row_dots(far["middle"] - one["start"], near["inward"]))
    level = one["start"] + one["direction"] * parents["source_along_m"][:, None]
    detours = parents.copy()
    detours["edge"] = far["edge"]
    detours["low_m"] = far["low_m"]
    detours["high_m"] = far["high_m"]
    detours["source_along_m"] = row_dots(level - other["start"], other["direction"])
    detours["source_off_m"] += width_m
    detours["edge_count"] += 1
    detours["onward"] = _across_edge(other, -far["inward"])
    return detours


def _across_edge(edges: Records, vectors: FloatArray) -> FloatArray:
    return np.column_stack([row_dots(vectors, edges[axis]) for axis in ("along_face", "off_face")])


def _serve(scene: Scene, detours: Records, outward: FloatArray, least_rad: Any, most_rad: Any) -> None:
    """Those angles are of the bend at the last edge, away from `outward`."""
    middle_rad = (least_rad + most_rad)[:, None] / 2
    normal = _across_edge(scene.edges.edges[detours["edge"]], outward)
    detours["middle"] = detours["onward"] * np.cos(middle_rad) - normal * np.sin(middle_rad)
    detours["least_cosine"] = np.cos((most_rad - least_rad) / 2)


def _across_faces(
    scene: Scene, budget: Budget, firsts: Records, chosen: IntArray, sources: FloatArray
) -> Records:
    found, edges = scene.borders, scene.edges.edges
    parent = np.repeat(chosen, 2)
    border = found.of_edge[firsts["edge"][chosen]].ravel()
    # A way out of one window and in at the next is too weak to be worth a reflection.
    is_used = (border != NO_BORDER) & (
        firsts["takes_mirror"][parent] | (found.borders["kind"][border] == WEDGE)
    )
    parent, border = parent[is_used], border[is_used]
    place, far_border, width_m = found.opposite(border)
    parent = parent[place]
    near, far = found.borders[border[place]], found.borders[far_border]
    direction = edges["direction"][near["edge"]]
    to_source = sources[parent] - near["middle"]

    is_thin = np.minimum(near["kind"], far["kind"]) > WEDGE
    outward = np.where((near["kind"] == WEDGE)[:, None], near["outward"], far["outward"])
    outward[is_thin] *= -np.sign(row_dots(to_source, outward))[is_thin, None]
    bend_rad = np.arctan2(-row_dots(to_source, outward), -row_dots(to_source, near["inward"]))
    aside_m = np.abs(row_dots(far["middle"] - near["middle"], direction))
    aside_m -= (near["high_m"] - near["low_m"] + far["high_m"] - far["low_m"]) / 2
    is_way = (bend_rad > -np.pi / 2) & (aside_m < 2 * width_m + _NEIGHBOURS_M * is_thin)
    is_slight = np.abs(bend_rad) <= budget.most_bend_rad
    is_way &= is_slight | (firsts["beam"][parent] == 0)
    is_way &= (scene.shapes.radius_m[far["edge"]] == 0) & ~(is_thin & (width_m < STAND_OFF_M))

    off_m = firsts["source_off_m"][parent]
    lag = np.sqrt(4 * np.pi / budget.wavelength_m * off_m * width_m / (off_m + width_m)) * np.abs(
        np.sin(bend_rad / 2)
    )
    kept = np.flatnonzero(is_way)
    if len(kept) > _MOST_CROSSINGS:
        strength = (firsts["gain"][parent] / (1 + lag) / (off_m + width_m))[kept]
        kept = kept[strength > np.sort(strength)[-_MOST_CROSSINGS]]
    parent = parent[kept]
    near, far = near[kept], far[kept]
    is_thin = is_thin[kept]
    outward = outward[kept]
    width_m = width_m[kept]

    detours = _led_on(scene, firsts[parent], near, far)
    detours["before"] = parent
    detours["first_lag"] = lag[kept]
    detours["width_m"] = width_m
    detours["stand_off"] = STAND_OFF_M * outward * is_thin[:, None]
    detours["takes_mirror"] &= ~is_thin & is_slight[kept]
    skew = np.linalg.norm(near["inward"] + far["inward"], axis=1)
    detours["slack_m"] = 3 * skew * detours["source_off_m"] + 3 * STAND_OFF_M * is_thin
    detours["hardness"] = np.where(is_thin, 0.25, _hardness(scene, budget, far, width_m))
    shadow_rad = np.where(far["kind"] == WEDGE, edges["opening_rad"][far["edge"]] - np.pi, np.pi)
    _serve(scene, detours, outward, np.where(is_thin, 0.0, -np.pi / 2), shadow_rad)
    return detours


def _hardness(scene: Scene, budget: Budget, far: Records, width_m: FloatArray) -> FloatArray:
    """The most that a face can keep of the ray that grazes it, judged by how well it reflects head on."""
    edges = scene.edges.edges[far["edge"]]
    finishes = scene.geometry.facets["finish"][[edges["first_facet"], edges["last_facet"]]]
    reflection = budget.reflection_gain[finishes, -1].max(axis=0)
    impedance = 0.5 * (1 - reflection) / (1 + reflection)
    return np.asarray(1 / np.hypot(1.0, 2 * np.pi / budget.wavelength_m * width_m * impedance**2))


def _round_curves(
    scene: Scene, budget: Budget, firsts: Records, source_rad: FloatArray, is_round: BoolArray, written: int
) -> list[Records]:
    """A curve's lit corner serves the gap between the reflections of its two faces, and each hidden one its own shadow.

    The first are set in place. The detours that are given back are numbered from `written`.
    """
    found, edges, radius_m = scene.borders, scene.edges.edges, scene.shapes.radius_m
    opening_rad = edges["opening_rad"][firsts["edge"]]
    least_rad = np.maximum(np.pi - source_rad, 0.0)
    most_rad = np.minimum(2 * opening_rad - np.pi - source_rad, opening_rad)
    firsts["middle"] = np.column_stack([turn((least_rad + most_rad) / 2) for turn in (np.cos, np.sin)])
    firsts["least_cosine"] = np.cos((most_rad - least_rad) / 2)

    bend_rad = np.maximum(source_rad - np.pi, opening_rad - np.pi - source_rad)
    parent = np.flatnonzero(is_round & (bend_rad > 0))
    parents, bend_rad = firsts[parent], bend_rad[parent]
    border = found.of_edge[parents["edge"], (source_rad[parent] < np.pi).astype(int)]
    lit_gain = parents["gain"]
    parts = []
    for _ in range(min(_MOST_EDGES, budget.interactions - 1)):
        xi = bend_rad * np.cbrt(np.pi * radius_m[parents["edge"]] / budget.wavelength_m)
        going = np.flatnonzero((xi < _DEEPEST_XI) & (bend_rad < _MOST_BEND_RAD))
        place, far, _ = found.opposite(border[going])
        is_curve = (radius_m[found.borders["edge"][far]] > 0) & (found.borders["kind"][far] == WEDGE)
        place, far = going[place[is_curve]], far[is_curve]
        if not 0 < len(place) < _MOST_CROSSINGS:
            break
        parents = _led_on(scene, parents[place], found.borders[border[place]], found.borders[far])
        parents["before"] = parent[place]
        lit_gain = lit_gain[place]
        parents["gain"] = lit_gain * np.exp(-_SLOWEST_DECAY * xi[place])
        turn_rad = edges["opening_rad"][parents["edge"]] - np.pi
        _serve(scene, parents, found.borders["outward"][far], 0.0, turn_rad)
        parts.append(parents)
        parent = written + np.arange(len(parents))
        written += len(parents)
        bend_rad = bend_rad[place] + turn_rad
        border = beyond(found, far)
    return parts
