"""The coordinate system of a native map, which a GIS may have dropped, renamed or changed."""

import re
from typing import Any

import numpy as np

from raymap.checks import text
from raymap.site import Note
from raymap.site.georeference import LONLAT, local_crs, transform

PLAIN_METRES = 'LOCAL_CS["raymap plan",UNIT["metre",1]]'
"""Without this, QGIS would take the coordinates for longitude and latitude."""

_ORIGIN = re.compile(r"x and y are metres east and north of longitude (-?[\d.]+), latitude (-?\d+\.\d+)")
_WIDEST_DEG = 0.2


def origin_note(crs: str) -> Note:
    """Where a projection that was made for the map has its origin."""
    longitude, latitude = transform(np.zeros((1, 2)), crs, LONLAT)[0]
    text = f"x and y are metres east and north of longitude {longitude:.6f}, latitude {latitude:.6f}."
    return Note("assumed", text)


def placed_features(
    document: dict[str, Any], header: dict[str, Any], notes: list[Note]
) -> tuple[str | None, list[Any]]:
    """The map's system, and its features in the metres of that."""
    features = document["features"]
    stated = text(document["crs"]["properties"]["name"], "the crs") if document.get("crs") else None
    if stated is not None and not re.search(r"CRS84|\b4326$|^LOCAL_CS|^ENGCRS", stated):
        return stated, features
    if stated == PLAIN_METRES:
        return None, features
    # Files from before the header had the system still tell of it in a note.
    origins = [np.array([found.groups()], float) for note in notes if (found := _ORIGIN.match(note.text))]
    crs = text(header["crs"], "the crs") if header.get("crs") else next(map(local_crs, origins), None)
    positions = [
        each
        for feature in features
        for each in _positions((feature.get("geometry") or {}).get("coordinates"))
    ]
    points = np.array([position[:2] for position in positions], float).reshape(-1, 2)
    if (
        len(points) < 2
        or not 0 < np.ptp(points, axis=0).max() < _WIDEST_DEG
        or np.abs(points[:, 1]).max() > 90
    ):
        return crs, features
    crs = crs or local_crs(points)
    for position, point in zip(positions, transform(points, LONLAT, crs).tolist(), strict=True):
        position[:2] = point
    return crs, features


def _positions(coordinates: Any) -> list[list[float]]:
    if not isinstance(coordinates, list) or not coordinates:
        return []
    return (
        [each for part in coordinates for each in _positions(part)]
        if isinstance(coordinates[0], list)
        else [coordinates]
    )
