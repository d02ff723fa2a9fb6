"""What a view draws, as plain values about the scene's local origin."""

import base64
import zlib
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.colors import Normalize, to_hex

from raymap.arrays import FloatArray, IntArray
from raymap.report.coverage import LAYERS, Coverage, few_of, scale_of, thinned
from raymap.report.rays import DrawnRay, gain_scale, strongest
from raymap.report.view.document import View
from raymap.scene.probes import UP, probe
from raymap.scene.scene import Scene
from raymap.scene.sheets import sheets_of, triangulate
from raymap.site import Column, Site
from raymap.site.envelope import floor_outline
from raymap.site.points import Points
from raymap.site.terrain import ground_height_m

VIEW_LAYERS = ("path_loss", "power", "sinr", "delay_spread")

_MOST_TRIANGLES = 150_000
_MOST_PIXELS = 600
_MOST_DOTS = 20_000
_MOST_NAMED = 24
_NO_VALUE = 255
"""The last of the 256 colours."""
_HEADROOM_M = 2.2
_OVER_FLOOR_M = 0.03
_GLASS_OPACITY = 0.4
_COLOURS = {
    "glass": "#6fc8ea",
    "brick": "#c4795f",
    "wood": "#cfa168",
    "metal": "#8391a3",
    "drywall": "#f3efe6",
    "water": "#8db8dc",
    "asphalt": "#a5a5a2",
    "ground": "#c3c8a8",
}
"""By a word in the material's name."""
_OTHER_COLOUR = "#d3d5d8"


def site_view(site: Site, scene: Scene) -> View:
    spots = np.array([each.position for each in site.transmitters]).reshape(-1, 3)
    model = _model(site, scene, Points(spots, [each.name for each in site.transmitters]), spots)
    if site.storeys and not site.buildings:
        model["cut"] = model["storeys"][-1]["cut"]
    elif not site.is_outdoor:
        model["cut"] = model["box"][0][2] + 0.8 * (model["box"][1][2] - model["box"][0][2])
    return View(site.name, model)


def coverage_view(
    coverage: Coverage, scene: Scene, floor_m: float, name: str, band: int, rays: list[DrawnRay]
) -> View:
    site = coverage.plan.site
    origin = scene.origin
    layer = LAYERS[name]
    values = coverage.of_best_server(layer.column, band)
    scale = scale_of(values, layer)
    shades = np.where(
        np.isfinite(values), np.nan_to_num(scale(values).data).clip(0, 1) * (_NO_VALUE - 1), _NO_VALUE
    )
    shades = shades.round().astype(np.uint8)
    shown = few_of(len(values), _MOST_DOTS)
    receivers = coverage.receivers[shown]
    rays = strongest(rays)
    points = np.concatenate([coverage.transmitters.positions, receivers, *(ray.points[-1:] for ray in rays)])
    model = _model(site, scene, coverage.transmitters, points)
    model["scales"].append(_scale(f"{layer.title} ({layer.unit})", layer.colours, scale, _NO_VALUE))
    if coverage.grid is None:
        model["dots"] = {"corners": _packed(receivers - origin), "shades": _packed(shades[shown])}
    else:
        area, shape = coverage.grid
        pixels = thinned(shades.reshape(shape), _MOST_PIXELS)
        local = np.reshape(area, (2, 2)) - origin[:2]
        model["heat"] = {
            "area": local.ravel().tolist(),
            "size": pixels.shape[::-1],
            "shades": _packed(pixels),
        }
        floor = _floor(site, scene, floor_m, shapely.box(*area), receivers)
        model["parts"].append(_part(floor - origin, _OTHER_COLOUR, "floor"))
        for part in model["parts"]:
            part["hasHeat"] = part["role"] == "floor" or (part["role"] == "ground" and site.is_outdoor)
    if not site.is_outdoor or (site.storeys and not site.buildings):
        model["cut"] = max(floor_m + _HEADROOM_M, receivers[:, 2].max() + 0.3) - origin[2]
    if rays:
        gains = gain_scale(rays)
        model["scales"].append(_scale("Path gain (dB)", "plasma_r", gains, 12))
        shares = [float(gains(ray.gain_db)) for ray in rays]
        model["rays"] = [
            {
                "points": (ray.points - origin).round(3).tolist(),
                "colour": to_hex(colormaps["plasma_r"](share)),
                "share": share,
            }
            for ray, share in zip(rays, shares, strict=True)
        ]
    return View(f"{site.name} at {coverage.frequencies_hz[band] / 1e9:g} GHz", model)


def _model(site: Site, scene: Scene, transmitters: Points, points: FloatArray) -> dict[str, Any]:
    origin = scene.origin
    corners, finish = _triangles_of(scene)
    remark = ""
    if len(corners) > _MOST_TRIANGLES:
        remark = f"The {_MOST_TRIANGLES:,} largest of {len(corners):,} triangles are shown."
        size = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1)
        size[np.array([each.role == "terrain" for each in scene.finishes])[finish]] = np.inf
        kept = np.sort(np.argsort(-size, kind="stable")[:_MOST_TRIANGLES])
        corners = corners[kept]
        finish = finish[kept]
    looks = [
        (
            next((colour for word, colour in _COLOURS.items() if word in each.material), _OTHER_COLOUR),
            each.role == "terrain",
        )
        for each in scene.finishes
    ]
    parts = []
    for colour, is_ground in dict.fromkeys(looks):
        is_own = np.array([each == (colour, is_ground) for each in looks])[finish]
        opacity = _GLASS_OPACITY if colour == _COLOURS["glass"] else 1.0
        parts.append(_part(corners[is_own], colour, "ground" if is_ground else "built", opacity))
    if site.zones:
        parts.append(_part(_zone_triangles(site) - origin, "#4f9a4a", "built", 0.35))

    spanned = np.concatenate([site.corners(), points])
    spanned = (spanned if len(spanned) else origin[None]) - origin
    positions = transmitters.positions
    feet_m = (
        ground_height_m(site, positions[:, :2]) if site.is_outdoor and not site.storeys else positions[:, 2]
    )
    names = (
        transmitters.names if transmitters.names and len(positions) <= _MOST_NAMED else [""] * len(positions)
    )
    return {
        "datum": float(origin[2]),
        "box": [spanned.min(axis=0).tolist(), spanned.max(axis=0).tolist()],
        "parts": parts,
        "masts": [
            {"name": name[:24], "point": (position - origin).tolist(), "foot": float(foot_m - origin[2])}
            for name, position, foot_m in zip(names, positions, feet_m, strict=True)
        ],
        "storeys": [
            {"name": each.name, "cut": each.elevation_m + min(_HEADROOM_M, 0.9 * each.height_m) - origin[2]}
            for each in sorted(site.storeys, key=lambda storey: storey.elevation_m)
        ],
        "scales": [],
        "rays": [],
        "remark": remark,
    }


def _triangles_of(scene: Scene) -> tuple[FloatArray, IntArray]:
    """The very facets that are traced, each as a fan (n, 3, 3), and the finish of each triangle."""
    facets = scene.geometry.facets
    first = facets["first_side"].astype(np.int64)
    counts = np.maximum(facets["end_side"] - first - 2, 0)
    facet = np.repeat(np.arange(len(facets)), counts)
    second = first[facet] + 1 + np.arange(len(facet)) - (np.cumsum(counts) - counts)[facet]
    return scene.geometry.sides["corner"][np.column_stack([first[facet], second, second + 1])], facets[
        "finish"
    ][facet]


def _zone_triangles(site: Site) -> FloatArray:
    prisms = [Column(zone.outline, base_m=zone.base_m, height_m=zone.height_m) for zone in site.zones]
    return np.concatenate([corners for corners, _ in sheets_of(Site(columns=prisms))])


def _floor(
    site: Site, scene: Scene, floor_m: float, area: shapely.Polygon, receivers: FloatArray
) -> FloatArray:
    """Triangles just over a plan's floor, to carry its coverage. Outdoors the ground does."""
    outline = floor_outline(site, floor_m) if site.storeys or not site.is_outdoor else None
    if outline is None and site.is_outdoor:
        return np.empty((0, 3, 3))
    # A floor that is a mesh may be thick.
    under_m = receivers[:500, 2] - probe(scene, receivers[:500], -UP)[1]
    top_m = float(np.clip(np.median(under_m), floor_m, floor_m + 0.5))
    is_upstairs = any(each.elevation_m < floor_m for each in site.storeys)
    # Upstairs it must not hide the atria and the lower roofs.
    plan = triangulate(area & outline if outline is not None and (site.is_outdoor or is_upstairs) else area)
    return np.insert(plan, 2, top_m + _OVER_FLOOR_M, axis=2)


def _part(corners: FloatArray, colour: str, role: str, opacity: float = 1.0) -> dict[str, Any]:
    return {"corners": _packed(corners), "colour": colour, "role": role, "opacity": opacity}


def _scale(label: str, colours: str, scale: Normalize, count: int) -> dict[str, Any]:
    shades = [to_hex(each) for each in colormaps[colours](np.linspace(0, 1, count))]
    return {"label": label, "low": scale.vmin, "high": scale.vmax, "colours": shades}


def _packed(values: np.ndarray) -> str:
    """Lengths go as 32-bit floats, in steps of 1/512 m, whose last bits are zeros that pack well."""
    if values.dtype != np.uint8:
        values = (np.round(values * 512) / 512).astype("<f4")
    return base64.b64encode(zlib.compress(values.tobytes())).decode()
