"""Pairing measured paths with traced ones, by what the sounder would make of each."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from raymap.arrays import ComplexArray, FloatArray, IntArray
from raymap.sounding.sounder import likeness

UNMATCHED = -1

_LEAST_LIKENESS = 0.6
"""For a horn, this is about 0.6 beamwidths."""
_LEVEL_TOLERANCE_DB = 12.0
_UNRESOLVED = 0.7
_ANCHORS = 8
_WORTH_AN_OFFSET = 1.15
_WEIGHT_DB = 30.0
"""A pair that is this much weaker counts a tenth as much for an offset."""


class Arrivals(NamedTuple):
    delays_ns: FloatArray
    levels_db: FloatArray
    """At all the sounder's ports together."""
    signatures: ComplexArray


class Match(NamedTuple):
    partners: IntArray
    """For each measured path, its traced one or `UNMATCHED`."""
    delay_offset_ns: float
    level_offset_db: float
    """Both are what the measured values have more than the traced."""


def match_paths(
    measured: Arrivals, traced: Arrivals, tolerance_ns: float, delay_offset_ns: float | None = None
) -> Match:
    """One to one. A sounder's clock and gain are seldom calibrated, so offsets are sought if they explain more."""
    unlikeness = (1 - likeness(measured.signatures, traced.signatures) ** 2) / (1 - _LEAST_LIKENESS**2)
    later_ns = measured.delays_ns[:, None] - traced.delays_ns
    stronger_db = measured.levels_db[:, None] - traced.levels_db
    weights = 10 ** ((measured.levels_db - measured.levels_db.max()) / _WEIGHT_DB)

    def paired(offset_ns: float, offset_db: float) -> tuple[float, Match]:
        misses = np.array(
            [
                unlikeness,
                ((later_ns - offset_ns) / tolerance_ns) ** 2,
                ((stronger_db - offset_db) / _LEVEL_TOLERANCE_DB) ** 2,
            ]
        )
        merits = np.where(misses.max(axis=0) < 1, 1 - misses.mean(axis=0), 0.0) * weights[:, None]
        rows, columns = linear_sum_assignment(merits, maximize=True)
        partners = np.full(len(weights), UNMATCHED)
        partners[rows] = np.where(merits[rows, columns] > 0, columns, UNMATCHED)
        return float(merits[rows, columns].sum()), Match(partners, offset_ns, offset_db)

    plain = paired(delay_offset_ns or 0.0, 0.0)
    # Each likely pair of strong paths proposes its own offsets.
    strong = (np.argsort(-each.levels_db)[:_ANCHORS] for each in (measured, traced))
    rows, columns = (each.ravel() for each in np.meshgrid(*strong))
    proposals = [
        paired(later_ns[pair] if delay_offset_ns is None else delay_offset_ns, stronger_db[pair])
        for pair in zip(rows, columns, strict=True)
        if unlikeness[pair] < 1
    ]
    merit, best = max([plain, *proposals], key=lambda each: each[0])
    if merit <= _WORTH_AN_OFFSET * plain[0]:
        return plain[1]
    rows = np.flatnonzero(best.partners != UNMATCHED)
    pairs = rows, best.partners[rows]
    offset_ns = float(np.median(later_ns[pairs])) if delay_offset_ns is None else delay_offset_ns
    return paired(offset_ns, float(np.median(stronger_db[pairs])))[1]


def hosts_of(measured: Arrivals, traced: Arrivals, match: Match, resolution_ns: float) -> IntArray:
    """For each traced path, the matched one that holds it: its partner, or one that the sounder cannot tell it from."""
    apart_ns = measured.delays_ns[:, None] - match.delay_offset_ns - traced.delays_ns
    overlaps = likeness(measured.signatures, traced.signatures) * np.sinc(apart_ns / resolution_ns)
    overlaps[match.partners == UNMATCHED] = 0.0
    hosts = np.where(overlaps.max(axis=0) >= _UNRESOLVED, overlaps.argmax(axis=0), UNMATCHED)
    rows = np.flatnonzero(match.partners != UNMATCHED)
    hosts[match.partners[rows]] = rows
    return hosts
