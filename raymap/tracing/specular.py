"""Paths of reflections and transmissions, from a transmitter's beam tree to a tile of receivers."""

import math

import numpy as np

from raymap.arrays import FloatArray, IntArray, Records
from raymap.compiled import kernel
from raymap.compiled.vectors import norm, sub, vec
from raymap.scene import rtree
from raymap.scene.geometry import Geometry
from raymap.scene.paths import Paths
from raymap.tracing.beams import BeamTree
from raymap.tracing.budget import Budget, crossings_allowed, spreading_db
from raymap.tracing.legs import PathBuffer, PathWriter, reflections_bound, set_end, unfold, write_path
from raymap.tracing.windows import collect_inside


def specular_paths(
    geometry: Geometry, budget: Budget, tree: BeamTree, receivers: FloatArray, buffer: PathBuffer
) -> Paths:
    """All such paths to local points (n, 3). Each receiver's paths come in the order of the beams."""
    nodes = rtree.pack(receivers, receivers)

    def search(writer: PathWriter) -> None:
        stamps = np.full(len(receivers), -1)
        _search(geometry, budget, tree, receivers, nodes, stamps, np.empty_like(stamps), writer)

    return buffer.fill(search)


@kernel
def _search(
    geometry: Geometry,
    budget: Budget,
    tree: BeamTree,
    receivers: FloatArray,
    nodes: Records,
    stamps: IntArray,
    inside: IntArray,
    writer: PathWriter,
) -> None:
    for index in range(len(tree.beams)):
        beam = tree.beams[index]
        source, legs = vec(beam.source), beam.order + 1
        windows = tree.windows[beam.first_window : beam.end_window]
        count = collect_inside(nodes, source, windows, 2 * geometry.detail_m, stamps, index, inside)
        least_loss_db = math.inf
        for window in windows:
            least_loss_db = min(least_loss_db, window.loss_db)
        for receiver in inside[:count]:
            point = vec(receivers[receiver])
            set_end(writer.turns[legs], point)
            if unfold(geometry, tree.beams, index, writer.turns, legs, -1):
                kept = max(reflections_bound(geometry, budget, writer.turns, legs), 1e-100)
                spare_db = budget.spare_db - spreading_db(norm(sub(point, source)) / kept)
                if spare_db >= least_loss_db:
                    write_path(
                        geometry,
                        budget,
                        writer,
                        legs,
                        receiver,
                        spare_db,
                        crossings_allowed(budget, beam.order),
                    )
        if writer.tally[0].is_full:
            return
