"""Names for the array types used throughout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]
Records = NDArray[Any]
"""An array with named fields. The dtype beside its definition names them."""


def concatenate_records(arrays: Any) -> Records:
    """Like np.concatenate, but as plain bytes, which is many times quicker than field by field."""
    return np.concatenate([array.view(np.uint8) for array in arrays]).view(arrays[0].dtype)


def row_dots(one: FloatArray, other: FloatArray) -> FloatArray:
    return np.asarray(np.einsum("ij,ij->i", one, other))


def joined_on(keys: IntArray, sorted_keys: IntArray) -> tuple[IntArray, IntArray]:
    """Every pair of a place in `keys` and a place in `sorted_keys` that hold the same."""
    first = np.searchsorted(sorted_keys, keys, "left")
    counts = np.searchsorted(sorted_keys, keys, "right") - first
    place = np.repeat(np.arange(len(keys)), counts)
    return place, np.arange(len(place)) + (first - (np.cumsum(counts) - counts))[place]


def groups_of(count: int, one: IntArray, other: IntArray) -> IntArray:
    """For so many things, of which `one[i]` hangs together with `other[i]`: the lowest number in each one's group."""
    group = np.arange(count)
    while (group[one] != group[other]).any():
        np.minimum.at(group, np.maximum(group[one], group[other]), np.minimum(group[one], group[other]))
        while (group[group] != group).any():
            group = group[group]
    return group
