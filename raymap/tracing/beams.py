"""The beam tree: every image of a source that can shine on anything, with the windows that it shines through.

There is one beam for each sequence of surfaces, so no path can be found twice.
"""

import math
import threading
from functools import partial
from typing import NamedTuple

import numpy as np

from raymap.arrays import FloatArray, Records, concatenate_records
from raymap.compiled import inlined, kernel, record
from raymap.compiled.sorting import sort_ascending
from raymap.compiled.threads import in_order
from raymap.compiled.vectors import VEC, Vec, along, dot, store, vec
from raymap.errors import InputError
from raymap.memory import free_memory_bytes
from raymap.scene.geometry import Geometry, Surface
from raymap.tracing.budget import Budget, crossings_allowed
from raymap.tracing.visibility import MOST_CELLS, View, look, new_view
from raymap.tracing.windows import NONE, WINDOW, Gathering, new_gathering

BEAM = record(
    source=VEC, surface="i4", parent="i4", root="i4", order="i4", first_window="i8", end_window="i8"
)
"""`source` is mirrored in `surface`, the last of `order` reflections. A root has no surface and no parent."""

_ROOT_DEPTH_M = 1e-9
_COPIES_WHILE_GROWING = 2
_STEADY_BYTES, _FAR_TOO_MANY = 1e8, 30.0
"""A tree so large has settled into its growth, and a forecast so far over the free memory leaves no doubt."""
_SURELY_FITS_BYTES = 50e6
_FEWEST_JOBS = 32
_MOST_BEAMS_PER_JOB = 512


class BeamTree(NamedTuple):
    beams: Records
    """By order, roots first; then by parent and by surface."""
    windows: Records


class _Space(NamedTuple):
    view: View
    gathering: Gathering
    children: BeamTree


class BeamGrower:
    """Grows beam trees in one scene. Each thread that it works on keeps its own scratch space."""

    def __init__(self, geometry: Geometry, budget: Budget, most_cells: int = MOST_CELLS) -> None:
        self.geometry, self.budget, self._most_cells = geometry, budget, most_cells
        self._per_thread = threading.local()

    def grow(self, sources: FloatArray, order: int, stage: str | None = None) -> BeamTree:
        """The beams up to an order from each local point (n, 3). With a stage to report, all cores work on it."""
        return self.extend(_roots(sources), order, stage)

    def extend(self, tree: BeamTree, order: int, stage: str | None = None) -> BeamTree:
        """The tree grown on to an order."""
        for level in range(int(tree.beams["order"][-1]) + 1, min(order, self.budget.interactions) + 1):
            first, end = int(np.searchsorted(tree.beams["order"], level - 1)), len(tree.beams)
            if first == end:
                break
            _refuse_if_hopeless(tree, level, min(order, self.budget.interactions))
            step = min((end - first) // _FEWEST_JOBS + 1, _MOST_BEAMS_PER_JOB) if stage else end
            jobs = [range(start, min(start + step, end)) for start in range(first, end, step)]
            broods = in_order(partial(self._children, tree), jobs, stage and f"{stage}, order {level}")
            tree = joined([tree, *(part for brood in broods for part in brood)])
        return tree

    def _children(self, tree: BeamTree, parents: range) -> list[BeamTree]:
        if not hasattr(self._per_thread, "space"):
            gathering = new_gathering(len(self.geometry.surfaces))
            size = 2 * len(gathering.windows)
            children = BeamTree(np.empty(size, BEAM), np.empty(size, WINDOW))
            self._per_thread.space = _Space(new_view(self.geometry, self._most_cells), gathering, children)
        space, parts, first = self._per_thread.space, [], parents.start
        while first < parents.stop:
            first, beams, windows = _branch(self.geometry, self.budget, tree, first, parents.stop, space)
            parts.append(
                BeamTree(
                    concatenate_records([space.children.beams[:beams]]),
                    concatenate_records([space.children.windows[:windows]]),
                )
            )
        return parts


def _refuse_if_hopeless(tree: BeamTree, level: int, order: int) -> None:
    """Stop before a level if the growth so far says that it, or the last order, would not fit in memory."""
    if level < 3:
        return
    before, last = np.bincount(tree.beams["order"])[-2:]
    needed_bytes = _COPIES_WHILE_GROWING * (tree.beams.nbytes + tree.windows.nbytes) * last / before
    if needed_bytes > _SURELY_FITS_BYTES and needed_bytes > (free_bytes := free_memory_bytes()):
        raise InputError(
            f"reflections of order {level} would need about {needed_bytes / 1e9:.2g} GB on this map, and "
            f"{free_bytes / 1e9:.2g} GB is free. Give --reflections {level - 1}, or bound the search with --max-loss "
            "or --transmissions."
        )
    if needed_bytes > _STEADY_BYTES and level > 3:
        # The growth slows from order to order, as it has done so far.
        earlier = np.bincount(tree.beams["order"])[-3]
        rate = math.log(last / before)
        slowing = min(rate / max(math.log(before / earlier), 1e-9), 1.0)
        further = sum(rate * max(slowing, 0.0) ** step for step in range(1, order - level + 1))
        if math.log(needed_bytes) + further > math.log(_FAR_TOO_MANY * max(free_memory_bytes(), 1)):
            raise InputError(
                "so many reflections would need far more memory than is free on this map. Leave "
                "--reflections out: the remainder then counts every order."
            )


def joined(parts: list[BeamTree]) -> BeamTree:
    """A tree with its broods, each of which counts its own windows from 0."""
    tree = BeamTree(*(concatenate_records(column) for column in zip(*parts, strict=True)))
    beams_before, windows_before = 0, 0
    for part in parts:
        if windows_before:
            own = tree.beams[beams_before : beams_before + len(part.beams)]
            own["first_window"] += windows_before
            own["end_window"] += windows_before
        beams_before, windows_before = beams_before + len(part.beams), windows_before + len(part.windows)
    return tree


def _roots(sources: FloatArray) -> BeamTree:
    """Each source shines through the six faces of a tiny cube."""
    cube = np.zeros(6, WINDOW)
    cube["normal"] = np.concatenate([np.eye(3), -np.eye(3)])
    cube["axis"] = np.roll(cube["normal"], 1, axis=1)
    cube["depth"] = cube["u_high"] = cube["v_high"] = _ROOT_DEPTH_M
    cube["u_low"] = cube["v_low"] = -_ROOT_DEPTH_M
    beams = np.zeros(len(sources), BEAM)
    beams["source"] = sources
    beams["root"] = np.arange(len(sources))
    beams["end_window"] = len(cube)
    beams["surface"] = beams["parent"] = NONE
    return BeamTree(beams, cube)


@inlined
def image_in(surface: Surface, point: Vec) -> Vec:
    normal = vec(surface.normal)
    return along(point, normal, 2.0 * (surface.offset - dot(normal, point)))


@kernel
def _branch(
    geometry: Geometry, budget: Budget, tree: BeamTree, first: int, end: int, space: _Space
) -> tuple[int, int, int]:
    """Write children while there is room. Gives the first parent not done, and the counts of beams and windows."""
    view, gathering, children = space
    state, tally = view.state[0], gathering.tally[0]
    beam_count = window_count = 0
    for index in range(first, end):
        if window_count + len(gathering.windows) > len(children.windows):
            return index, beam_count, window_count
        parent = tree.beams[index]
        source = vec(parent.source)
        store(state.source, source)
        state.budget_db = budget.loss_db
        state.crossings_allowed = crossings_allowed(budget, parent.order + 1)
        tally.windows = tally.surfaces = 0
        for window in range(parent.first_window, parent.end_window):
            if tree.windows[window].crossings <= state.crossings_allowed:
                look(view, geometry, budget, gathering, tree.windows[window], parent.surface)

        sort_ascending(gathering.seen_surfaces[: tally.surfaces])
        for seen in range(tally.surfaces):
            child = children.beams[beam_count]
            beam_count += 1
            child.surface, child.parent = gathering.seen_surfaces[seen], index
            child.root = parent.root
            child.order = parent.order + 1
            child.first_window = window_count
            store(child.source, image_in(geometry.surfaces[child.surface], source))
            window = gathering.first_window[child.surface]
            while window != NONE:
                children.windows[window_count] = gathering.windows[window]
                window, window_count = gathering.links[window].following, window_count + 1
            gathering.first_window[child.surface], child.end_window = NONE, window_count
    return end, beam_count, window_count
