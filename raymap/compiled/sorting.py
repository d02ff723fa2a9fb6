"""Sorting in place, without the allocation that NumPy's sorts would need in a kernel."""

from raymap.arrays import IntArray
from raymap.compiled.jit import helper

SHELL_GAPS = (8859, 3937, 1750, 701, 301, 132, 57, 23, 10, 4, 1)
"""Ciura's sequence, continued by factors of 2.25."""


@helper
def sort_ascending(values: IntArray) -> None:
    for gap in SHELL_GAPS:
        for index in range(gap, len(values)):
            value, slot = values[index], index
            while slot >= gap and values[slot - gap] > value:
                values[slot] = values[slot - gap]
                slot -= gap
            values[slot] = value
