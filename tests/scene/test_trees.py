"""The packed tree against the `rtree` package, and the index that is built on that package against brute force."""

import pickle

import numba
import numpy as np
import pytest
from rtree import index

from raymap.scene import rtree
from raymap.site.boxes import BoxIndex


@numba.njit
def next_in_box(nodes, start, low, high):
    return rtree.next_in_box(nodes, start, low, high)


@numba.njit
def next_on_segment(nodes, start, origin, step):
    return rtree.next_on_segment(nodes, start, origin, rtree.inverse_of(step))


def walked(following, nodes, *query):
    items = []
    leaf = -1
    while (leaf := following(nodes, leaf + 1, *map(tuple, query))) >= 0:
        items.append(nodes["item"][leaf])
    return sorted(items)


def boxes(draw, count):
    """At whole numbers, so that many only touch, and some are flat."""
    low = draw.integers(-20, 20, (count, 3)).astype(float)
    return low, low + draw.integers(0, 9, (count, 3))


def peer_of(low, high):
    peer = index.Index(properties=index.Property(dimension=3))
    for item, corners in enumerate(np.hstack([low, high])):
        peer.insert(item, corners)
    return peer


@pytest.mark.parametrize("count", [1, 2, 600])
def test_boxes_meet_those_that_the_package_finds(count):
    draw = np.random.default_rng(count)
    low, high = boxes(draw, count)
    nodes = rtree.pack(low, high)
    peer = peer_of(low, high)
    for query in [*zip(*boxes(draw, 200), strict=True), (high[0], high[0])]:
        assert walked(next_in_box, nodes, *query) == sorted(peer.intersection(np.concatenate(query)))


def test_segments_touch_the_boxes_that_the_package_finds_along_them():
    """A segment touches all boxes that hold one of its points, and none but those that meet a short piece's box."""
    draw = np.random.default_rng(0)
    low, high = boxes(draw, 600)
    nodes = rtree.pack(low, high)
    peer = peer_of(low, high)
    sure = possible = 0
    for trial, (origin, step) in enumerate(draw.uniform(-20, 20, (40, 2, 3))):
        step[: trial % 3] = 0  # Also along an axis, and in a plane.
        points = origin + np.linspace(0, 1, 500)[:, None] * step
        held = set(peer.intersection_v(points, points)[0])
        pieces = np.sort([points[:-1], points[1:]], axis=0)
        near = set(peer.intersection_v(*pieces)[0])
        assert held <= set(walked(next_on_segment, nodes, origin, step)) <= near
        sure += len(held)
        possible += len(near)
    assert sure > max(50, 0.7 * possible)


@pytest.mark.parametrize("count", [0, 1, 300])
def test_the_box_index_equals_trying_every_box_also_after_pickling(count):
    draw = np.random.default_rng(count)
    low, high = boxes(draw, count)
    points = np.concatenate([draw.integers(-40, 50, (3000, 3)) / 2, low])
    expected = np.argwhere(((low <= points[:, None]) & (points[:, None] <= high)).all(axis=2))
    found = pickle.loads(pickle.dumps(BoxIndex(low, high))).holding(points)
    assert sorted(np.column_stack(found).tolist()) == expected.tolist()
