"""Choosing the fewest sets that cover enough cells, as an integer programme."""

import time
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from raymap import progress
from raymap.arrays import BoolArray, IntArray

_SOLVED = 0


class Cover(NamedTuple):
    chosen: IntArray
    is_fewest: bool
    """False if time ran out before fewer were ruled out."""


def fewest_cover(reaches: BoolArray, needed: int, patience_s: float) -> Cover:
    """The fewest rows of (spot, cell) that reach `needed` cells together; of such choices, one that reaches most.

    All the rows together must reach that many.
    """
    if needed <= 0:
        return Cover(np.zeros(0, np.int64), True)
    deadline_s = time.monotonic() + patience_s
    progress.report("Choosing the spots", 0, 2)
    programme = _Programme(reaches)
    chosen = _greedy(reaches, needed)
    fewer, is_fewest = programme.fewest(needed, patience_s / 2)
    if needed <= _reached(reaches, fewer) and len(fewer) < len(chosen):
        chosen = fewer
    progress.report("Choosing the spots", 1, 2)
    widest = programme.widest(len(chosen), max(deadline_s - time.monotonic(), 0.0))
    if _reached(reaches, widest) > _reached(reaches, chosen):
        chosen = widest
    return Cover(np.sort(chosen), is_fewest)


def _reached(reaches: BoolArray, chosen: IntArray) -> int:
    return int(reaches[chosen].any(axis=0).sum())


def _greedy(reaches: BoolArray, needed: int) -> IntArray:
    """An answer to fall back on."""
    chosen, covered = [], np.zeros(reaches.shape[1], bool)
    while covered.sum() < needed:
        chosen.append((reaches & ~covered).sum(axis=1).argmax())
        covered |= reaches[chosen[-1]]
    return np.array(chosen, np.int64)


class _Programme:
    """One variable says whether each spot is taken, and one whether each group of like cells is covered."""

    def __init__(self, reaches: BoolArray) -> None:
        groups, sizes = np.unique(reaches.T, axis=0, return_counts=True)
        self._is_spot = np.append(np.ones(len(reaches)), np.zeros(len(groups)))
        self._cells = np.append(np.zeros(len(reaches)), sizes)
        self._covered_only_if_reached = LinearConstraint(
            sparse.hstack([sparse.csr_array(groups.astype(float)), -sparse.eye_array(len(groups))]), lb=0
        )

    def fewest(self, needed: int, patience_s: float) -> tuple[IntArray, bool]:
        # Half a cell of slack keeps the solver's tolerances from deciding.
        return self._solve(self._is_spot, LinearConstraint(self._cells, lb=needed - 0.5), patience_s)

    def widest(self, count: int, patience_s: float) -> IntArray:
        return self._solve(-self._cells, LinearConstraint(self._is_spot, ub=count), patience_s)[0]

    def _solve(self, cost: np.ndarray, demand: LinearConstraint, patience_s: float) -> tuple[IntArray, bool]:
        found = milp(
            cost,
            integrality=self._is_spot,
            bounds=Bounds(0, 1),
            constraints=[self._covered_only_if_reached, demand],
            options={"time_limit": patience_s, "mip_rel_gap": 0},
        )
        taken = np.zeros(0) if found.x is None else found.x * self._is_spot
        return np.flatnonzero(taken > 0.5), found.status == _SOLVED
