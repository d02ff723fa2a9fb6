"""From raw readings to one mean for each link."""

import numpy as np

from raymap.arrays import FloatArray, IntArray
from raymap.formats.radio.survey_table import Measurements

_MANY_LINKS = 3000
_CELL_M = {"indoors": 0.5, "outdoors": 8.0}
_CELL_HEIGHT_M = 1.0


def local_means(survey: Measurements, is_outdoor: bool) -> Measurements:
    """Repeats of a link become their mean in dB. So do the readings of a small cell, in a large survey."""
    ends = np.hstack([survey.tx, survey.rx])
    group = _groups(survey, ends)
    where = "repeats of a link"
    moving = "tx" if survey.transmitter_moves() else "rx"
    if group.max() >= _MANY_LINKS:
        cell_m = _CELL_M["outdoors" if is_outdoor else "indoors"]
        axes = slice(0, 3) if moving == "tx" else slice(3, 6)
        ends[:, axes] = np.floor(ends[:, axes] / (cell_m, cell_m, _CELL_HEIGHT_M))
        group = _groups(survey, ends)
        where = f"readings in a cell of {cell_m:g} m"
    counts = np.bincount(group)
    if len(counts) == len(group):
        return survey

    def mean(values: FloatArray) -> FloatArray:
        return np.bincount(group, values) / counts

    loss_db = mean(survey.loss_db)
    fading_db2 = np.sum((survey.loss_db - loss_db[group]) ** 2) / (len(group) - len(counts))
    first = survey.only(np.unique(group, return_index=True)[1])
    # From the first reading on, so that a place which they share stays exactly as it is.
    start = getattr(first, moving)
    places = start + np.column_stack([mean(axis) for axis in (getattr(survey, moving) - start[group]).T])
    note = f"{survey.label}: {where} were averaged, so {len(group):,} rows give {len(counts):,} links."
    return first._replace(
        tx=places if moving == "tx" else first.tx,
        rx=places if moving == "rx" else first.rx,
        loss_db=loss_db,
        power_dbm=mean(survey.power_dbm),
        is_censored=mean(survey.is_censored.astype(float)) > 0.5,
        fading_db2=fading_db2 * np.maximum(1 / counts - 1 / np.median(counts), 0.0),
        notes=[*survey.notes, note],
    )


def _groups(survey: Measurements, ends: FloatArray) -> IntArray:
    """Numbered in the order of their first rows."""
    device = np.unique(survey.device, return_inverse=True)[1]
    keys = np.column_stack([ends, survey.sector, device])
    first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)[1:]
    return np.argsort(np.argsort(first))[group]
