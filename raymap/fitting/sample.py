"""Links made ready for regression, and merged where there are too many to search over."""

from typing import NamedTuple

import numpy as np

from raymap.arrays import BoolArray, FloatArray
from raymap.fitting.path_loss_forms import Form, Terms
from raymap.fitting.regression import Rows, Solution, regress

_MOST_UNMERGED = 3000
_DISTANCE_CELLS = 1000
_FREQUENCY_CELL_DB = 0.05
_LIMIT_CELL_DB = 0.1


class Part(NamedTuple):
    terms: Terms
    response_db: FloatArray
    weights: FloatArray

    def rows(self, form: Form, breakpoint_db: float) -> Rows:
        return Rows(
            np.array(list(form.columns(self.terms, breakpoint_db).values())), self.response_db, self.weights
        )


class Sample(NamedTuple):
    measured: Part
    censored: Part
    scatter: float = 0.0

    def solve(self, form: Form, breakpoint_db: float = np.nan) -> Solution:
        return regress(
            self.measured.rows(form, breakpoint_db), self.censored.rows(form, breakpoint_db), self.scatter
        )

    def merged(self) -> "Sample":
        """Links that differ by next to nothing as one weighted row. The likelihood keeps its shape."""
        measured, censored = _merge(self.measured, by_response=False), _merge(self.censored, by_response=True)
        before, after = (part.weights @ part.response_db**2 for part in (self.measured, measured))
        return Sample(measured, censored, max(float(before - after), 0.0))


def split_sample(terms: Terms, response_db: FloatArray, censored: BoolArray) -> Sample:
    def part(chosen: BoolArray) -> Part:
        rows = np.flatnonzero(chosen)
        return Part(Terms(*(term[rows] for term in terms)), response_db[rows], np.ones(len(rows)))

    return Sample(part(~censored), part(censored))


def _merge(part: Part, by_response: bool) -> Part:
    if len(part.weights) <= _MOST_UNMERGED:
        return part
    axes = [
        (part.terms.distance_db, np.ptp(part.terms.distance_db) / _DISTANCE_CELLS or 1.0),
        (part.terms.frequency_db, _FREQUENCY_CELL_DB),
        *([(part.response_db, _LIMIT_CELL_DB)] if by_response else []),
    ]
    keys = np.zeros(len(part.weights), dtype=np.int64)
    for values, cell in axes:
        steps = ((values - values.min()) / cell).astype(np.int64)
        keys = keys * (steps.max() + 1) + steps
    _, cells, counts = np.unique(keys, return_inverse=True, return_counts=True)
    *terms, response_db = (np.bincount(cells, values) / counts for values in (*part.terms, part.response_db))
    return Part(Terms(*terms), response_db, counts.astype(float))
