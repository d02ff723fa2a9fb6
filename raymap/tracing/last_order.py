"""The last order of a beam tree for a few receivers, found from both ends.

That order is most of the tree. But its last surface must be one that a receiver sees, so the receivers' own
images are looked up in the beams of the order before. Each match gets a beam as thin as a ray.
"""

import numpy as np

from raymap.arrays import FloatArray, IntArray, Records
from raymap.compiled import inlined, kernel
from raymap.compiled.sorting import sort_ascending
from raymap.compiled.vectors import Vec, across, norm, store, sub, unit, vec
from raymap.scene import rtree
from raymap.scene.geometry import Geometry
from raymap.tracing.beams import BEAM, BeamGrower, BeamTree, image_in, joined
from raymap.tracing.windows import WINDOW, collect_inside, frustum_of, in_frustum

_VIEWS_PER_RECEIVER = 40
"""A receiver's look all round costs about as much as this many beams' looks through their windows."""
_LOOKUPS_PER_VIEW = 40
_HALF_WIDTH_M = 1e-6


def is_worth_aiming(tree: BeamTree, order: int, receiver_count: int) -> bool:
    """Whether that is quicker than growing the tree to this order, from the order before."""
    parents = len(tree.beams) - int(np.searchsorted(tree.beams["order"], order - 1))
    return receiver_count * (_VIEWS_PER_RECEIVER + parents / _LOOKUPS_PER_VIEW) < parents


def aimed_at(grower: BeamGrower, tree: BeamTree, receivers: FloatArray) -> BeamTree:
    """The tree with one more order, of only the beams that may reach these local points, in their usual sequence."""
    forest = grower.grow(receivers, 1)
    images = forest.beams[len(receivers) :]
    images = images.take(np.argsort(images["surface"], kind="stable"))
    nodes = rtree.pack(images["source"], images["source"])
    first, room = int(np.searchsorted(tree.beams["order"], tree.beams["order"][-1])), 1 << 14
    while True:
        children, stamps = BeamTree(np.empty(room, BEAM), np.empty(room, WINDOW)), np.full(len(images), -1)
        seen = BeamTree(images, forest.windows)
        beams, windows = _aim(
            grower.geometry, tree, first, seen, nodes, receivers, stamps, stamps.copy(), children
        )
        if beams >= 0:
            return joined([tree, BeamTree(children.beams[:beams], children.windows[:windows])])
        room *= 8


@inlined
def _shines_on(seen: BeamTree, image: int, point: Vec, padding_m: float) -> bool:
    beam = seen.beams[image]
    for window in seen.windows[beam.first_window : beam.end_window]:
        if in_frustum(sub(point, vec(beam.source)), frustum_of(window, padding_m), window.depth - padding_m):
            return True
    return False


@kernel
def _aim(
    geometry: Geometry,
    tree: BeamTree,
    first: int,
    seen: BeamTree,
    nodes: Records,
    receivers: FloatArray,
    stamps: IntArray,
    inside: IntArray,
    children: BeamTree,
) -> tuple[int, int]:
    """Gives the counts of beams and windows written, or -1 if there is no room."""
    beam_count = window_count = 0
    padding_m = 2 * geometry.detail_m
    for index in range(first, len(tree.beams)):
        parent, matches = tree.beams[index], 0
        source, windows = vec(parent.source), tree.windows[parent.first_window : parent.end_window]
        for slot in range(collect_inside(nodes, source, windows, padding_m, stamps, index, inside)):
            image = inside[slot]
            if seen.beams[image].surface != parent.surface and _shines_on(seen, image, source, padding_m):
                inside[matches], matches = image, matches + 1
        sort_ascending(inside[:matches])
        if window_count + matches > len(children.windows):
            return -1, -1

        for slot in range(matches):
            found = seen.beams[inside[slot]]
            if slot == 0 or found.surface != seen.beams[inside[slot - 1]].surface:
                beam_count += 1
                children.beams[beam_count - 1].first_window = window_count
            child, window = children.beams[beam_count - 1], children.windows[window_count]
            window_count += 1
            store(child.source, image_in(geometry.surfaces[found.surface], source))
            child.surface = found.surface
            child.parent = index
            child.root = parent.root
            child.order, child.end_window = parent.order + 1, window_count
            ray = sub(vec(receivers[found.root]), vec(child.source))
            store(window.normal, unit(ray))
            store(window.axis, across(vec(window.normal)))
            window.depth, window.loss_db, window.crossings = 0.5 * norm(ray), 0.0, 0
            window.u_low = window.v_low = -_HALF_WIDTH_M
            window.u_high = window.v_high = _HALF_WIDTH_M
    return beam_count, window_count
