"""The arrays that kernels see of a scene, about its local origin."""

from typing import Any, NamedTuple

from raymap.arrays import Records
from raymap.compiled import record
from raymap.compiled.vectors import VEC

SURFACE = record(normal=VEC, offset="f8", first_facet="i4", end_facet="i4")
"""Facets that share the plane `normal . point = offset`. A path is known by the surfaces that it meets."""
Surface = Any  # One SURFACE record.

FACET = record(normal=VEC, offset="f8", surface="i4", finish="i4", first_side="u4", end_side="u4")
"""A convex polygon of one finish. Its sides run anticlockwise about the normal."""
Facet = Any  # One FACET record.

SIDE = record(inward=VEC, offset="f8", corner=VEC)
"""One side of a facet, from `corner` on. Points of the facet have `inward . point >= offset`."""


class Geometry(NamedTuple):
    surfaces: Records
    facets: Records
    sides: Records
    nodes: Records
    """The R-tree over the facets."""
    detail_m: float
    """The map's own precision: anything thinner is noise."""


class Finish(NamedTuple):
    """What a facet is made of."""

    material: str
    thickness_m: float | None
    role: str = "sheet"
    """A "sheet" lets waves through, as does a "span": a slab with no outline, whose rim is not real.

    A mesh's "shell" does so only if asked. A "solid" or "terrain" never does.
    """
