"""What the pictures and the report of a prediction are drawn from."""

from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from raymap.arrays import FloatArray
from raymap.engine.beamforming import Antennas
from raymap.engine.columns import interaction_letters, labels
from raymap.engine.receiver_set import ReceiverSet
from raymap.errors import InputError
from raymap.inputs.ground import stood
from raymap.inputs.points import as_points
from raymap.jobs.job import Job
from raymap.report.best_links import BestLinks
from raymap.site.envelope import floor_outline
from raymap.site.points import Points

if TYPE_CHECKING:
    from raymap.report.coverage import Coverage
    from raymap.report.rays import DrawnRay

_EDGES = {1: "one edge", None: "one edge, or two of one face", 2: "any two edges"}


def empty_best_links(job: Job) -> BestLinks:
    """On a plan's grid only the cells on the floor count, if it has any there."""
    site = job.recipe.site
    floor = None if job.grid is None or site.is_outdoor else floor_outline(site, job.floor_m)
    on_floor = None if floor is None else shapely.intersects_xy(floor, *job.receivers.positions[:, :2].T)
    counts = on_floor if on_floor is not None and on_floor.any() else None
    return BestLinks(*job.shape[:2], job.tracer.frequencies_hz, counts)


def coverage_of(job: Job, best: BestLinks) -> "Coverage":
    from raymap.report.coverage import Coverage
    from raymap.report.plan import plan_of

    tracer = job.tracer
    grid = job.grid
    transmitters = job.transmitters.positions
    receivers = job.receivers.positions
    points = transmitters if grid else np.concatenate([transmitters, receivers])
    cut_m = job.floor_m + 1.2 if tracer.site.is_outdoor else float(np.median(receivers[:, 2]))
    plan = plan_of(tracer.site, tracer.scene, cut_m, points, grid and grid.area, tracer.blockers)
    return Coverage(plan, job.transmitters, receivers, best, grid and (grid.area, (grid.rows, grid.columns)))


def point_of(job: Job, rx: Any) -> FloatArray:
    """From a point, or a receiver's number or name."""
    if not isinstance(rx, Points) and np.ndim(rx) == 0:
        return job.receivers.positions[_index_of(rx, job.receivers, "receiver")]
    return stood(job.recipe.site, as_points(rx, "rx")).positions[0]


def rays_to_point(
    job: Job, point: FloatArray, tx: int | str | None, band: int
) -> tuple[int, list["DrawnRay"]]:
    """The transmitter, which by default is the point's best server, and its rays."""
    receiver_set = ReceiverSet(job.tracer, job.interiors, point[None])
    transmitters = range(job.shape[0]) if tx is None else [_index_of(tx, job.transmitters, "transmitter")]
    own = int(np.linalg.norm(job.receivers.positions - point, axis=1).argmin())
    antennas = job.antennas and Antennas(job.antennas.sending, [job.antennas.taking[own]])
    powers_dbm = np.asarray(job.transmitters.powers_dbm)
    return max(
        (
            (index, _drawn_rays(receiver_set, antennas, index, job.transmitters.positions[index], band))
            for index in transmitters
        ),
        key=lambda each: sum(10 ** ((ray.gain_db + powers_dbm[each[0]]) / 10) for ray in each[1]),
    )


def method_of(job: Job) -> dict[str, str]:
    tracer = job.tracer
    settings = tracer.settings
    method = {
        "Reflections": f"exact up to order {settings.order}"
        if settings.remainder
        else f"up to order {settings.order}",
        "Remainder": f"on, at quality {settings.quality:g}" if settings.remainder else "off",
        "Walls passed": "any number" if settings.transmissions is None else f"up to {settings.transmissions}",
        "Diffraction": _EDGES[settings.diffractions] if settings.diffraction else "off",
        "Penetration": settings.penetration,
        "Weakest path": f"{settings.max_loss_db:g} dB",
        "Gases": "on" if settings.atmosphere else "off",
        "Antennas": job.antennas.description() if job.antennas else "isotropic, vertical",
        "Noise": f"{job.noise_dbm:.1f} dBm",
    }
    extras = {
        "Interactions": settings.interactions is not None and f"up to {settings.interactions}",
        "Facades": tracer.site.is_outdoor and str(settings.facade or "opaque"),
        "Rain": settings.rain_mm_h and f"{settings.rain_mm_h:g} mm/h",
        "Scattering": ("as given" if settings.scattering else "each material's own")
        if settings.remainder
        else settings.scattering and "single bounce",
        "Blockers": tracer.blockers and str(len(tracer.blockers)),
        "Grid": job.grid and f"{job.grid.step_m:g} m",
    }
    return method | {name: str(value) for name, value in extras.items() if value}


def _index_of(label: Any, points: Points, what: str) -> int:
    known = [str(each) for each in labels(points)]
    if str(label) in known:
        return known.index(str(label))
    if isinstance(label, int | np.integer) and 0 <= label < len(known):
        return int(label)
    raise InputError(f'there is no {what} "{label}". They run from "{known[0]}" to "{known[-1]}".')


def _drawn_rays(
    receiver_set: ReceiverSet, antennas: Antennas | None, tx: int, transmitter: FloatArray, band: int
) -> list["DrawnRay"]:
    from raymap.report.rays import DrawnRay

    tile = next(receiver_set.tiles(transmitter, lambda each: each._replace(batches=[each.merged()])))
    found, rays = (antennas.applied(receiver_set.tracer, tx, tile)[0] if antennas else tile).batches[0]
    letters, drawn = interaction_letters(found), []
    for ray in rays[band]:
        path = found.paths[ray["path"]]
        turns = found.hits["point"][path["first_hit"] : path["end_hit"]] + receiver_set.tracer.scene.origin
        points = np.concatenate([[transmitter], turns, receiver_set.receivers])
        drawn.append(DrawnRay(points, letters[ray["path"]], 20 * float(np.log10(abs(ray["amplitude"])))))
    return drawn
