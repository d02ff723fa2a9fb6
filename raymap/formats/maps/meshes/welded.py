"""A site as welded triangles, one mesh for each finish: the very sheets that the tracer sees."""

from typing import NamedTuple

import numpy as np

from raymap.arrays import FloatArray, IntArray
from raymap.errors import InputError, warn
from raymap.scene.geometry import Finish
from raymap.scene.scene import scene_of
from raymap.site import Site

_FARTHEST_M = 20_000.0
"""Beyond this, the 32-bit numbers of mesh files are coarser than 2 mm."""


class SheetMesh(NamedTuple):
    finish: Finish
    vertices: FloatArray
    triangles: IntArray


def sheet_meshes(site: Site) -> list[SheetMesh]:
    scene = scene_of(site)
    facets, corners = scene.geometry.facets, scene.geometry.sides["corner"]
    if len(facets) == 0:
        raise InputError(f"{site.name} has nothing built, so there is no mesh to write.")
    origin = scene.origin.copy()
    if np.abs(origin[:2]).max() > _FARTHEST_M:
        warn(
            f"The mesh's x and y count from ({origin[0]:.0f}, {origin[1]:.0f}) on the map, to keep their precision."
        )
        origin[:2] = 0.0
    first = facets["first_side"].astype(np.int64)
    counts = facets["end_side"].astype(np.int64) - first - 2
    facet = np.repeat(np.arange(len(facets)), counts)
    step = np.arange(len(facet)) - np.repeat(counts.cumsum() - counts, counts)
    fans = first[facet, None] + np.column_stack([0 * step, step + 1, step + 2])
    meshes = []
    for index in np.unique(facets["finish"]):
        points = (corners[fans[facets["finish"][facet] == index]] + origin).reshape(-1, 3).round(7)
        vertices, triangles = np.unique(points, axis=0, return_inverse=True)
        meshes.append(SheetMesh(scene.finishes[index], vertices, triangles.reshape(-1, 3)))
    return meshes
