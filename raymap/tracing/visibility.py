"""What a beam sees through one of its windows.

Facets come from the R-tree nearest first, and each cuts the cells that it covers. Each is taken once, so the
cutting always ends. An opaque facet becomes the occluder of its cells. A penetrable one becomes a layer,
and the layer that exhausts the budget is a occluder too. When scratch space runs out, facets stop cutting:
they then hide nothing, but are still seen.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from raymap.arrays import FloatArray, IntArray, Records
from raymap.compiled import as_index, helper, inlined, record
from raymap.compiled.vectors import VEC, Vec, along, cross, dot, scale, store, sub, vec
from raymap.scene import rtree
from raymap.scene.facets import MOST_SIDES
from raymap.scene.geometry import Geometry
from raymap.tracing import cells as cut
from raymap.tracing.budget import Budget, spreading_db
from raymap.tracing.cells import CELL, LINE, POINT, Cell, Polygon, Rectangle
from raymap.tracing.windows import (
    NONE,
    Gathering,
    Window,
    centre_and_half,
    frustum_of,
    gather,
    meets_frustum,
    reach,
)

_LAYER = record(inverse_depth=VEC, loss_db="f8", distance_m="f8", facet="i4", surface="i4", below="i4")
Layer = Any  # One _LAYER record.
_WAITING = record(distance_m="f8", index="i8")
_STATE = record(
    source=VEC,
    u=VEC,
    v=VEC,
    normal=VEC,
    depth="f8",
    loss_db="f8",
    budget_db="f8",
    crossings="i8",
    crossings_allowed="i8",
    cells="i8",
    points="i8",
    layers="i8",
)
State = Any  # One _STATE record.

MOST_CELLS = 100_000
_MOST_CORNERS = 48
_RESERVED_POINTS = 20_000
_EDGE_ON_M = 1e-9
_LIGHT_SHARE = 1 / 6
"""A facet that costs less than this share of what is left to spend is not worth cutting by."""
_MANY_CROSSINGS = 16


class View(NamedTuple):
    """Scratch space for one thread."""

    state: Records
    cells: Records
    points: Records
    layers: Records
    lines: Records
    stack: IntArray
    heap: Records
    postponed: Records
    piece: FloatArray


def new_view(geometry: Geometry, most_cells: int) -> View:
    return View(
        state=np.zeros(1, _STATE),
        cells=np.empty(most_cells + 2 * MOST_SIDES, CELL),
        points=np.empty(12 * most_cells + 2 * _RESERVED_POINTS, POINT),
        layers=np.empty(most_cells + 1, _LAYER),
        lines=np.empty(MOST_SIDES + 2, LINE),
        stack=np.empty(most_cells + 2 * MOST_SIDES, np.int64),
        heap=np.empty(len(geometry.nodes) + 1, _WAITING),
        postponed=np.empty(len(geometry.facets), _WAITING),
        piece=np.empty((4 * _MOST_CORNERS, 3)),
    )


@inlined
def _push(heap: Records, size: int, distance_m: float, index: int) -> None:
    slot = size
    while slot and heap[(slot - 1) >> 1].distance_m > distance_m:
        heap[slot] = heap[(slot - 1) >> 1]
        slot = (slot - 1) >> 1
    heap[slot].distance_m, heap[slot].index = distance_m, index


@inlined
def _drop_first(heap: Records, size_after: int) -> None:
    slot, child = 0, 1
    while child < size_after:
        child += child + 1 < size_after and heap[child + 1].distance_m < heap[child].distance_m
        if heap[child].distance_m >= heap[size_after].distance_m:
            break
        heap[slot] = heap[child]
        slot, child = child, 2 * child + 1
    heap[slot] = heap[size_after]


@inlined
def _in_picture(state: State, direction: Vec) -> Vec:
    return dot(direction, vec(state.u)), dot(direction, vec(state.v)), dot(direction, vec(state.normal))


@inlined
def _in_world(state: State, terms: Vec) -> Vec:
    return along(along(scale(vec(state.u), terms[0]), vec(state.v), terms[1]), vec(state.normal), terms[2])


@helper
def _open(view: View, window: Window) -> None:
    """Start with one empty cell, the whole window."""
    state, points, root = view.state[0], view.points, view.cells[0]
    store(state.normal, vec(window.normal))
    store(state.u, vec(window.axis))
    store(state.v, cross(vec(window.normal), vec(window.axis)))
    state.depth = window.depth
    state.loss_db = window.loss_db
    state.crossings = window.crossings
    points[0].a = points[3].a = window.u_low / window.depth
    points[1].a = points[2].a = window.u_high / window.depth
    points[0].b = points[1].b = window.v_low / window.depth
    points[2].b = points[3].b = window.v_high / window.depth
    state.cells, state.points, state.layers = 1, 4, 0
    root.parent = root.occluder = root.top_layer = NONE
    cut.shape_cell(root, points, (0, state.points), view.layers)


@inlined
def _box_may_show(view: View, centre: Vec, half: Vec, distance_m: float) -> bool:
    state = view.state[0]
    u, v, depth = _in_picture(state, centre)
    half_u = reach(half, vec(state.u))
    half_v = reach(half, vec(state.v))
    half_depth = reach(half, vec(state.normal))
    nearest, furthest = 1.0 / max(depth - half_depth, state.depth), 1.0 / max(depth + half_depth, state.depth)
    bounds = (
        min((u - half_u) * nearest, (u - half_u) * furthest),
        max((u + half_u) * nearest, (u + half_u) * furthest),
        min((v - half_v) * nearest, (v - half_v) * furthest),
        max((v + half_v) * nearest, (v + half_v) * furthest),
    )
    view.stack[0], height = 0, 1
    while True:
        leaf, height = _next_leaf(view.cells, view.stack, height, bounds, distance_m)
        if leaf == NONE:
            return False
        cell = view.cells[leaf]
        if cell.occluder != NONE:
            plane = _in_world(state, vec(view.layers[cell.occluder].inverse_depth))
            if dot(plane, centre) - reach(half, plane) > 1.0 + _EDGE_ON_M:
                continue
        if cut.meets(view.points, cut.polygon_of(cell), bounds):
            return True


@inlined
def _next_leaf(
    cells: Records, stack: IntArray, height: int, bounds: Rectangle, distance_m: float
) -> tuple[int, int]:
    """Go on through the tree of cuts to a leaf that may show something. Gives it, or NONE, and the stack's height."""
    left = as_index(height)
    while left:
        left -= 1
        cell = cells[stack[left]]
        if cut.may_show(cell, bounds, distance_m):
            if cell.child_count == 0:
                return stack[left], left
            for child in range(cell.first_child, cell.first_child + cell.child_count):
                stack[left] = child
                left += 1
    return NONE, 0


@inlined
def _describe(view: View, geometry: Geometry, layer: Layer) -> int:
    """Set the layer's inverse depth, and the lines round its facet in the picture. Gives their count, 0 if edge on."""
    state, facet = view.state[0], geometry.facets[layer.facet]
    source = vec(state.source)
    height_m = facet.offset - dot(vec(facet.normal), source)
    if abs(height_m) < _EDGE_ON_M:
        return 0
    inverse_depth = scale(_in_picture(state, vec(facet.normal)), 1.0 / height_m)
    store(layer.inverse_depth, inverse_depth)
    count = 0
    for index in range(facet.first_side, facet.end_side):
        inward, offset = vec(geometry.sides[index].inward), geometry.sides[index].offset
        store(
            view.lines[count].terms,
            along(_in_picture(state, inward), inverse_depth, dot(inward, source) - offset),
        )
        count += 1
    store(view.lines[count].terms, along((0.0, 0.0, 1.0), inverse_depth, -state.depth))  # Beyond the window.
    return count + 1


@helper
def _overlap(
    view: View, cell: Cell, inverse_depth: Vec, line_count: int, detail_m: float, keep_rest: bool
) -> tuple[Polygon, int]:
    """The part of a cell inside all the lines, and how many pieces of the rest were noted in the next free cells."""
    state, points = view.state[0], view.points
    polygon, free, rest = cut.polygon_of(cell), state.points, 0
    for index in range(line_count):
        if cut.side_of(points, polygon, vec(view.lines[index].terms), inverse_depth, detail_m) == cut.OUTSIDE:
            return (0, 0), 0
    for index in range(line_count):
        line = vec(view.lines[index].terms)
        side = cut.side_of(points, polygon, line, inverse_depth, detail_m)
        if side == cut.OUTSIDE:
            return (0, 0), 0
        if side == cut.STRADDLING:
            if keep_rest:
                piece = view.cells[state.cells + rest]
                piece.first_point, piece.point_count = cut.clipped(points, polygon, scale(line, -1.0), free)
                free, rest = free + piece.point_count, rest + 1
            polygon = cut.clipped(points, polygon, line, free)
            free += polygon[1]
    return polygon, rest


@helper
def _spent_before(view: View, cell: Cell, polygon: Polygon, layer: Layer) -> tuple[float, int]:
    """The least loss and crossings of a ray that reaches the layer within this part of the cell."""
    loss_db, crossings = view.state[0].loss_db, view.state[0].crossings
    index = cell.top_layer
    while index != NONE:
        other = view.layers[index]
        lead = along(vec(other.inverse_depth), vec(layer.inverse_depth), 1e-9 - 1.0)
        in_front = other.surface != layer.surface
        for point in range(polygon[0], polygon[0] + polygon[1]):
            in_front &= cut.value_at(lead, view.points[point]) >= 0.0
        if in_front:
            loss_db, crossings = loss_db + other.loss_db, crossings + 1
        index = other.below
    return loss_db, crossings


@inlined
def _affordable(state: State, loss_db: float, crossings: int, distance_m: float) -> bool:
    return bool(
        crossings <= state.crossings_allowed and loss_db + spreading_db(distance_m) <= state.budget_db
    )


@helper
def _sight(
    view: View, geometry: Geometry, gathering: Gathering, cell: Cell, polygon: Polygon, layer: Layer
) -> None:
    state = view.state[0]
    spent = _spent_before(view, cell, polygon, layer)
    if not _affordable(state, spent[0], spent[1], layer.distance_m):
        return
    for index in range(polygon[1]):
        point = view.points[polygon[0] + index]
        ray = _in_world(state, (point.a, point.b, 1.0))
        store(view.piece[index], scale(ray, 1.0 / cut.value_at(vec(layer.inverse_depth), point)))
    surface = geometry.surfaces[layer.surface]
    normal = vec(surface.normal)
    facing = normal if dot(normal, vec(state.source)) > surface.offset else scale(normal, -1.0)
    gather(gathering, layer.surface, facing, view.piece, polygon[1], spent, geometry.detail_m)


@inlined
def _has_surface(layers: Records, top_layer: int, surface: int) -> bool:
    index = top_layer
    while index != NONE and layers[index].surface != surface:
        index = layers[index].below
    return index != NONE


@helper
def _lay(view: View, leaf: int, polygon: Polygon, rest: int, layer: Layer) -> None:
    """Cut a leaf into the pieces that `_overlap` noted, and put the layer on the covered one."""
    state, cells = view.state[0], view.cells
    cell = covered = cells[leaf]
    loss_db, crossings = _spent_before(view, cell, polygon, layer)
    if rest:
        cell.first_child, cell.child_count = state.cells, rest + 1
        for index in range(state.cells, state.cells + rest + 1):
            covered = cells[index]
            covered.parent = leaf
            covered.occluder = cell.occluder
            covered.top_layer = cell.top_layer
            if index < state.cells + rest:
                cut.shape_cell(covered, view.points, cut.polygon_of(covered), view.layers)
        state.cells, state.points = state.cells + rest + 1, polygon[0] + polygon[1]
    view.layers[state.layers] = layer
    if _affordable(state, loss_db + layer.loss_db, crossings + 1, layer.distance_m):
        view.layers[state.layers].below, covered.top_layer = covered.top_layer, state.layers
    else:
        covered.occluder = state.layers
    state.layers += 1
    cut.shape_cell(covered, view.points, polygon, view.layers)
    cut.update_ancestors(cells, covered.parent)


@inlined
def _has_room(view: View, cell: Cell) -> bool:
    state = view.state[0]
    return bool(
        max(state.cells, state.layers) < len(view.layers) - 1
        and state.points < len(view.points) - 2 * _RESERVED_POINTS
        and cell.point_count < _MOST_CORNERS
    )


@inlined
def _before_occluder(view: View, cell: Cell, inverse_depth: Vec) -> Vec:
    behind, least = vec(view.layers[cell.occluder].inverse_depth), math.inf
    for index in range(cell.first_point, cell.first_point + cell.point_count):
        least = min(least, cut.value_at(behind, view.points[index]))
    return scale(sub(inverse_depth, behind), 1.0 / max(least, 1e-12))


@helper
def _visit(view: View, geometry: Geometry, gathering: Gathering, layer: Layer, cutting: bool) -> bool:
    """Lay a facet on the cells that it covers or, if not `cutting`, gather them. False if space ran out."""
    line_count = _describe(view, geometry, layer)
    if line_count == 0:
        return True
    inverse_depth, detail_m = vec(layer.inverse_depth), geometry.detail_m
    outline, _ = _overlap(view, view.cells[0], inverse_depth, line_count, detail_m, False)
    if outline[1] == 0:
        return True
    bounds, complete = cut.bounds_of(view.points, outline), True
    view.stack[0], height = 0, 1
    while True:
        leaf, height = _next_leaf(view.cells, view.stack, height, bounds, layer.distance_m)
        if leaf == NONE:
            return complete
        cell, lines_here = view.cells[leaf], line_count
        on_backstop = cell.occluder != NONE and view.layers[cell.occluder].surface == layer.surface
        if cutting and (on_backstop or _has_surface(view.layers, cell.top_layer, layer.surface)):
            continue
        if cutting and not _has_room(view, cell):
            complete = False
            continue
        if cell.occluder != NONE and not on_backstop:
            store(view.lines[line_count].terms, _before_occluder(view, cell, inverse_depth))
            lines_here += 1
        polygon, rest = _overlap(view, cell, inverse_depth, lines_here, detail_m, cutting)
        if polygon[1] and cutting:
            _lay(view, leaf, polygon, rest, layer)
        elif polygon[1]:
            _sight(view, geometry, gathering, cell, polygon, layer)


@inlined
def _as_layer(view: View, geometry: Geometry, budget: Budget, facet: int, distance_m: float) -> Any:
    state, layer = view.state[0], view.layers[len(view.layers) - 1]
    layer.facet = facet
    layer.surface = geometry.facets[facet].surface
    layer.distance_m = distance_m
    can_cross = state.crossings < state.crossings_allowed
    layer.loss_db = budget.crossing_loss_db[geometry.facets[facet].finish] if can_cross else math.inf
    return layer


@inlined
def _is_light(state: State, layer: Layer) -> bool:
    left_db = state.budget_db - state.loss_db - spreading_db(layer.distance_m)
    return bool(
        state.crossings_allowed - state.crossings > _MANY_CROSSINGS and layer.loss_db < _LIGHT_SHARE * left_db
    )


@inlined
def _distance_to(centre: Vec, half: Vec) -> float:
    gap = (
        max(abs(centre[0]) - half[0], 0.0),
        max(abs(centre[1]) - half[1], 0.0),
        max(abs(centre[2]) - half[2], 0.0),
    )
    return math.sqrt(dot(gap, gap))


@helper
def look(
    view: View, geometry: Geometry, budget: Budget, gathering: Gathering, window: Window, own_surface: int
) -> None:
    """Gather all that is seen through a window. The state's source and limits must be set."""
    _open(view, window)
    state, nodes, heap = view.state[0], geometry.nodes, view.heap
    source, frustum = vec(state.source), frustum_of(window, 0.0)
    range_m = 10.0 ** ((state.budget_db - state.loss_db) / 20.0)
    heap[0].distance_m, heap[0].index = 0.0, 0
    waiting, postponed = min(len(nodes), 1), 0
    while waiting and heap[0].distance_m <= min(range_m, view.cells[0].far_m):
        distance_m, index = heap[0].distance_m, heap[0].index
        waiting -= 1
        _drop_first(heap, waiting)
        node = nodes[index]
        centre, half = centre_and_half(node, source)
        if not _box_may_show(view, centre, half, distance_m):
            continue
        if node.item == rtree.INNER:
            child = index + 1
            while child < node.skip:
                centre, half = centre_and_half(nodes[child], source)
                if meets_frustum(centre, half, frustum, state.depth):
                    _push(heap, waiting, _distance_to(centre, half), child)
                    waiting += 1
                child = nodes[child].skip
        elif geometry.facets[node.item].surface != own_surface:
            layer = _as_layer(view, geometry, budget, node.item, distance_m)
            laid = not _is_light(state, layer) and _visit(view, geometry, gathering, layer, True)
            if not laid or layer.loss_db < math.inf:
                view.postponed[postponed].distance_m, view.postponed[postponed].index = distance_m, node.item
                postponed += 1

    for index in range(postponed):
        entry = view.postponed[index]
        _visit(
            view, geometry, gathering, _as_layer(view, geometry, budget, entry.index, entry.distance_m), False
        )
    for index in range(state.cells):
        cell = view.cells[index]
        if cell.child_count == 0 and cell.occluder != NONE and view.layers[cell.occluder].loss_db == math.inf:
            _sight(view, geometry, gathering, cell, cut.polygon_of(cell), view.layers[cell.occluder])
