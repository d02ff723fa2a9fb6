"""Compiling the largest kernels in a second process, while this one compiles those that come before them.

Numba compiles a kernel for the types of its arguments, so here each is called with empty arrays of those types.
"""

import functools

import numpy as np

from raymap.compiled.cache import compile_elsewhere
from raymap.engine.radio_scene import make_budget
from raymap.engine.settings import Settings
from raymap.physics import fields
from raymap.physics.band import make_band
from raymap.physics.roughness import Scattering, diffusion_in
from raymap.physics.turns import Medium
from raymap.scene.edges import EDGE
from raymap.scene.geometry import FACET, SIDE, SURFACE, Geometry
from raymap.scene.rtree import NODE
from raymap.scene.scatterers import SCATTERER
from raymap.scene.shapes import no_shapes
from raymap.tracing import detour_paths, edge_paths, specular
from raymap.tracing.beams import BEAM, BeamTree
from raymap.tracing.detours import DETOUR
from raymap.tracing.edge_candidates import PAIR, Images, Scenery
from raymap.tracing.legs import PathBuffer
from raymap.tracing.lit_edges import LIT_EDGE
from raymap.tracing.windows import WINDOW

_MODULES = (specular, fields, edge_paths, detour_paths)


@functools.cache
def give_head_start() -> None:
    """For a job that is about to trace. Does nothing once the kernels are compiled."""
    compile_elsewhere(__name__, compile_largest.__name__, [module.__name__ for module in _MODULES])


def compile_largest() -> None:
    surfaces, facets, sides, nodes, edges, beams, windows, stretches, pairs = (
        np.zeros(0, kind) for kind in (SURFACE, FACET, SIDE, NODE, EDGE, BEAM, WINDOW, LIT_EDGE, PAIR)
    )
    numbers, points, buffer = np.zeros(0), np.zeros((0, 3)), PathBuffer(0)
    geometry = Geometry(surfaces, facets, sides, nodes, 0.0)
    budget = make_budget([make_band(1e9, [], as_slabs=False, air_db_per_km=0.0)], Settings(), 0.0)
    found = specular.specular_paths(geometry, budget, BeamTree(beams, windows), points, numbers, buffer)
    band = make_band(1e9, [], as_slabs=False, air_db_per_km=0.0)
    medium = Medium(
        geometry, edges, band, diffusion_in(band, Scattering(), [], np.zeros(0, SCATTERER)), no_shapes()
    )
    fields.rays_of(
        medium,
        found,
        fields.Ends(numbers, numbers, points, points),
        fields.Rules(0, 0, numbers, 0.0),
        numbers,
    )

    candidates = edge_paths.EdgeCandidates(beams, stretches, beams, pairs)
    buffer.fill(lambda writer: edge_paths.confirm(geometry, edges, budget, candidates, numbers, writer))
    scenery = Scenery(surfaces, np.zeros((0, 2, 3)), edges, budget)
    ways = detour_paths.Ways(beams, np.zeros(0, DETOUR))
    images = Images(beams.reshape(0, 0), 0, 0, numbers)
    buffer.fill(lambda writer: detour_paths.write_detours(geometry, scenery, ways, images, writer))
