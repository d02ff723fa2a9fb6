"""Whether a search without the remainder leaves out much, from a rough remainder at some of its receivers."""

import warnings
from dataclasses import replace

import numpy as np

from raymap.arrays import FloatArray, IntArray
from raymap.engine.radio_scene import RadioScene
from raymap.engine.remainder import RemainderSolver, remainder_rays
from raymap.errors import RaymapWarning
from raymap.jobs.job import Job
from raymap.report.best_links import BestLinks
from raymap.scene.contacts import on_open_side
from raymap.scene.interiors import OUTSIDE

_MOST_RECEIVERS, _MOST_TRANSMITTERS = 300, 3
_QUALITY = 0.1
_MUCH_DB = 3.0
_MANY = 0.05
_AUDIBLE_DB = 110.0
"""Below free space at 1 m. What is weaker than that is no loss to anyone."""


def limit_warnings(job: Job, best: BestLinks) -> list[str]:
    """For the first band. A calibration has made up for the limit that it was fitted with."""
    settings = job.tracer.settings
    if settings.remainder or job.calibration is not None or not job.tracer.layers:
        return []
    sample = np.flatnonzero(best.counts)
    sample = np.random.default_rng(0).choice(sample, min(len(sample), _MOST_RECEIVERS), replace=False)
    sample = sample[job.interiors.solid_at(job.receivers.positions[sample]) == OUTSIDE]
    apart_m = np.linalg.norm(job.receivers.positions[sample, None] - job.transmitters.positions, axis=2)
    server = np.where(best.server[sample, 0] >= 0, best.server[sample, 0], apart_m.argmin(axis=1))
    busiest = np.argsort(-np.bincount(server), kind="stable")[:_MOST_TRANSMITTERS]
    sample, server = (values[np.isin(server, busiest)] for values in (sample, server))

    rough = replace(settings, remainder=True, quality=_QUALITY, scattering=0.0)
    with warnings.catch_warnings(action="ignore", category=RaymapWarning):  # The trace has given them.
        radio = RadioScene(job.tracer.site, job.tracer.frequencies_hz[:1], rough, job.tracer.blockers)
    left_out = np.zeros(len(sample))
    for tx in np.unique(server):
        left_out[server == tx] = _left_out(job, radio, int(tx), sample[server == tx])
    traced = np.nan_to_num(10 ** (-best.columns["path_loss_db"][sample, 0] / 10))
    audible = max(10 ** (-(radio.at_1m_db[0] + _AUDIBLE_DB) / 10), radio.least_power)
    is_short = (traced + left_out > 10 ** (_MUCH_DB / 10) * traced) & (left_out > audible)
    if not is_short.any() or is_short.mean() < _MANY:
        return []
    return [
        f"Warning: the search's limit leaves out most of the power at {is_short.mean():.0%} of the receivers "
        "that were checked. Add --remainder to count it."
    ]


def _left_out(job: Job, radio: RadioScene, tx: int, receivers: IntArray) -> FloatArray:
    source = on_open_side(job.interiors, job.transmitters.positions[[tx]])
    if job.interiors.solid_at(source)[0] != OUTSIDE:
        return np.zeros(len(receivers))
    remainders = RemainderSolver(radio).solve(source[0])
    (rays,) = remainder_rays(
        radio, remainders, on_open_side(job.interiors, job.receivers.positions[receivers])
    )
    if job.antennas is not None:
        job.antennas.steer(rays, radio.frequencies_hz[0], tx, receivers)
    return np.asarray(np.bincount(rays["receiver"], np.abs(rays["amplitude"]) ** 2, len(receivers)), float)
