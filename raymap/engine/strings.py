"""When the string over the rooftops gives way to an exact path over the same edges."""

import numpy as np

from raymap.arrays import Records, joined_on
from raymap.engine.tiles import Batch
from raymap.scene.paths import DIFFRACTION, KNIFE_EDGE, Paths, are_turns, hit_slots

_SAME_EDGE_M = 0.05
_STRONG_ENOUGH = 2.0
"""In power. Bullington's loss is at least 6 dB over a knife edge's, so a thin screen's own path always is."""


def without_repeats(strings: Batch, exact: Batch, edges: Records) -> Batch:
    """A smooth roof cancels the ray that grazes it, but a real one has parapets and clutter. So the string stays
    unless the exact path is well above it.
    """
    if not (len(strings.found.paths) and len(exact.found.paths)):
        return strings
    own, own_ends = _outer_turns(strings.found, KNIFE_EDGE)
    theirs, their_ends = _outer_turns(exact.found, DIFFRACTION)
    place, string = joined_on(exact.found.paths["receiver"][theirs], strings.found.paths["receiver"][own])
    lines = edges[their_ends["part"][place]]
    aside = np.cross(own_ends["point"][string] - lines["start"], lines["direction"])
    is_same = (np.linalg.norm(aside, axis=2) < _SAME_EDGE_M).all(axis=1)
    path = theirs[place[is_same]]
    string = own[string[is_same]]
    kept = []
    for rays, exact_rays in zip(strings.rays, exact.rays, strict=True):
        power = np.bincount(exact_rays["path"], np.abs(exact_rays["amplitude"]) ** 2, len(exact.found.paths))
        rival = np.bincount(string, power[path], len(strings.found.paths))
        kept.append(rays.compress(rival[rays["path"]] < _STRONG_ENOUGH * np.abs(rays["amplitude"]) ** 2))
    return Batch(strings.found, kept)


def _outer_turns(found: Paths, kind: int) -> tuple[np.ndarray, Records]:
    """The paths whose turns are all of one kind, and (n, 2) the first and the last turn of each."""
    owner, slots = hit_slots(found.paths)
    is_turn = are_turns(found.hits["kind"][slots])
    owner, slots = owner[is_turn], slots[is_turn]
    is_mixed = np.bincount(owner, found.hits["kind"][slots] != kind, len(found.paths)) > 0
    paths = np.flatnonzero(~is_mixed)
    ends = np.column_stack(
        [np.searchsorted(owner, paths, "left"), np.searchsorted(owner, paths, "right") - 1]
    )
    return paths, found.hits[slots[ends]]
