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
from raymap.physics.obstacles import pack_obstacles
from raymap.physics.roughness import Scattering, diffusion_in
from raymap.remainder import gather
from raymap.remainder.grid import Planes, TrackGrid
from raymap.remainder.particles import TRACK
from raymap.remainder.resolution import Resolution
from raymap.remainder.responses import RESPONSE
from raymap.remainder.rims import RIM, Rims
from raymap.remainder.volumes import volumes_of
from raymap.remainder.wide_tree import widened
from raymap.remainder.world import ExactPaths, World
from raymap.scene.edges import EDGE
from raymap.scene.geometry import FACET, SIDE, SURFACE, Geometry
from raymap.scene.rtree import NODE
from raymap.scene.scatterers import SCATTERER
from raymap.tracing import edge_paths, specular
from raymap.tracing.beams import BEAM, BeamTree
from raymap.tracing.edge_candidates import PAIR
from raymap.tracing.legs import PathBuffer
from raymap.tracing.lit_edges import LIT_EDGE
from raymap.tracing.windows import WINDOW

_MODULES = (specular, edge_paths, fields, gather)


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
    found = specular.specular_paths(geometry, budget, BeamTree(beams, windows), points, buffer)
    candidates = edge_paths.EdgeCandidates(beams, stretches, beams, pairs)
    buffer.fill(lambda writer: edge_paths.confirm(geometry, edges, budget, candidates, numbers, writer))

    band = make_band(1e9, [], as_slabs=False, air_db_per_km=0.0)
    medium = fields.Medium(
        geometry, edges, band, diffusion_in(band, Scattering(), [], np.zeros(0, SCATTERER))
    )
    fields.rays_of(
        medium, found, fields.Ends(numbers, numbers, points, points), fields.Rules(0, 0, numbers), numbers
    )
    _compile_gather(geometry)


def _compile_gather(geometry: Geometry) -> None:
    numbers = np.zeros(0)
    world = World(
        geometry=geometry,
        tree=widened(geometry.nodes),
        responses=np.zeros((0, 0), RESPONSE),
        rims=Rims(np.zeros(0, EDGE), np.zeros(0, RIM), np.zeros(0, np.int64)),
        volumes=volumes_of(pack_obstacles((), (), np.zeros(3)), (), 1.0),
        exact=ExactPaths(0, 0, 0, np.zeros(0, bool)),
        most_crossings=0,
        wavelength_m=1.0,
        air_per_m=0.0,
        lobe=0.0,
        cross_share=0.0,
        least_flux_per_m2=0.0,
    )
    origin = (0.0, 0.0, 0.0)
    resolution = Resolution(
        source=origin,
        is_outdoor=False,
        plan=(origin, origin),
        streets=(origin, origin),
        stretch=1.0,
        tallest_m=1.0,
        horizon=1.0,
        cell_scales=1.0,
        late_m=1.0,
        heading=(1.0, 0.0),
    )
    members = np.zeros(0, np.int32)
    grid = TrackGrid(np.zeros(0, TRACK), Planes(numbers, numbers, numbers), members, members)
    gather.gather(world, resolution, gather.Tracks(grid, 1.0, 1.0, 1.0), np.zeros((0, 3)))
