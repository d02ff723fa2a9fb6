"""Lakes, rivers and the sea, laid on a city's level ground."""

from typing import Any

import numpy as np
import shapely

from raymap.formats.maps.gis.features import Feature
from raymap.site import Mesh, Note, Site
from raymap.site.georeference import transform

_KINDS = {
    "natural": ("water", "bay", "strait", "coastline"),
    "waterway": ("riverbank", "dock"),
    "landuse": ("reservoir",),
}
WATER_TAGS = tuple((key, value) for key, values in _KINDS.items() for value in values)

_SEA_WORDS = ("bay", "strait", "sea", "ocean", "lagoon", "harbour", "sea_water")
_PLAIN_WORDS = ("water", "lake", "river", "fresh_water", *_SEA_WORDS)
"""As a layer that is not from OpenStreetMap may call its shapes."""
_MARGIN_M = 1000.0
_DETAIL_M = 2.0
_LEAST_AREA_M2 = 100.0
_OFF_SHORE_M = 0.01


def is_water(tags: Any) -> bool:
    """Of a dict, or of osmium's list of tags."""
    if any(tags.get(key) for key in ("building", "indoor", "height", "level")):
        return False
    return (
        any(tags.get(key) in values for key, values in _KINDS.items())
        or tags.get("water", "no") in ("yes", "pond", "canal", "reservoir", *_PLAIN_WORDS)
        or any(str(tags.get(key)).lower() in _PLAIN_WORDS for key in ("type", "class", "material"))
    )


def add_water(features: list[Feature], source: str | None, site: Site, unit_m: float) -> None:
    """The features are in the system `source`, or else in plain lengths. Those round the buildings are taken."""
    bounds = site.bounds()
    if not features or site.ground is None or bounds is None:
        return
    crs = site.crs
    shapes = shapely.transform(
        [each.shape for each in features],
        lambda points: points * unit_m if source is None or crs is None else transform(points, source, crs),
    )
    area = shapely.box(*(bounds[0, :2] - _MARGIN_M), *(bounds[1, :2] + _MARGIN_M))
    coasts = []
    salt: list[Any] = []
    fresh: list[Any] = []
    for feature, shape in zip(features, shapes, strict=True):
        if not np.isfinite(shape.bounds).all():
            continue
        if feature.text("natural") == "coastline":
            coasts += list(shapely.get_parts(shape.boundary if shape.area else shape))
        elif shapely.get_dimensions(shape) == 2:
            whole = shapely.make_valid(shape, method="structure", keep_collapsed=False)
            (salt if _is_salt(feature) else fresh).append(whole)
    sea = shapely.union_all([*salt, *_sea_beyond(coasts, area)]) & area
    lakes = (shapely.union_all(fresh) & area) - sea
    for material, outline in (("sea_water", sea), ("fresh_water", lakes)):
        parts = [
            each for each in shapely.get_parts(outline.simplify(_DETAIL_M)) if each.area > _LEAST_AREA_M2
        ]
        if parts:
            site.add(_surface(shapely.MultiPolygon(parts), material, site.ground.z_m))
            text = f"{shapely.area(parts).sum():,.0f} square metres are {material.replace('_', ' ')}"
            site.notes.append(Note("assumed", f"{text}, calm and level with the ground."))


def _is_salt(feature: Feature) -> bool:
    words = [feature.text(key).lower() for key in ("natural", "water", "type", "class", "material")]
    return feature.text("salt") == "yes" or any(word in _SEA_WORDS for word in words)


def _sea_beyond(coasts: list[Any], area: shapely.Polygon) -> list[Any]:
    """A coastline has the sea on its right. An extract cuts it short, so the sea is known only as far as it runs."""
    lines = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(coasts), directed=True))
    if len(lines) == 0:
        return []
    known = area
    for line in lines[~shapely.is_closed(lines)]:
        for end in shapely.get_coordinates(line)[[0, -1]]:
            known = _ending_at(known, end)
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all([known.boundary, *lines])]))
    corners, line = shapely.get_coordinates(lines, return_index=True)
    steps = np.diff(corners, axis=0)
    is_step = (np.diff(line) == 0) & steps.any(axis=1)
    right = steps[is_step, ::-1] * (1, -1) / np.hypot(*steps[is_step].T)[:, None]
    middles = (corners[:-1] + steps / 2)[is_step]

    def shores(face: Any, side: float) -> int:
        return int(shapely.contains_xy(face, *(middles + side * _OFF_SHORE_M * right).T).sum())

    return [face & known for face in faces if shores(face, 1) > shores(face, -1)]


def _ending_at(box: shapely.Polygon, point: np.ndarray) -> shapely.Polygon:
    """The box, with the side that is nearest to a point in it drawn in just past that point."""
    edges = np.array(box.bounds)
    gaps = (np.tile(point, 2) - edges) * (1, 1, -1, -1)
    if gaps.min() > 0:
        side = int(gaps.argmin())
        edges[side] = point[side % 2] + (_OFF_SHORE_M if side < 2 else -_OFF_SHORE_M)
    return shapely.box(*edges)


def _surface(outline: shapely.Geometry, material: str, z_m: float) -> Mesh:
    plan = shapely.get_coordinates(shapely.constrained_delaunay_triangles(outline)).reshape(-1, 4, 2)[:, :3]
    vertices = np.column_stack([plan.reshape(-1, 2), np.full(3 * len(plan), z_m)])
    return Mesh(vertices, np.arange(len(vertices)).reshape(-1, 3), material, role="terrain", name="water")
