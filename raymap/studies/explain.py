"""Why a spot gets the power that it does: its paths, and what each wall cost."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from raymap.arrays import FloatArray, Records
from raymap.engine.columns import labels, tile_paths
from raymap.engine.receiver_set import ReceiverSet
from raymap.engine.tiles import Tile
from raymap.engine.tracer import Tracer
from raymap.errors import InputError
from raymap.inputs.maps import FilePath
from raymap.inputs.points import as_points
from raymap.inputs.values import as_frequencies
from raymap.jobs.job import Job
from raymap.models.forms import free_space
from raymap.physics.band import sheet_coefficients
from raymap.scene.contacts import on_open_side
from raymap.scene.paths import TRANSMISSION, are_turns
from raymap.scene.probes import straight_crossings
from raymap.site import Site
from raymap.studies.predict.keywords import check_passed_on
from raymap.studies.predict.study import predict

_WALL_COLUMNS = ["material", "x", "y", "z", "incidence_deg", "loss_db"]


@dataclass(frozen=True)
class Explanation:
    """One spot, and the paths from its best server."""

    links: pd.DataFrame
    """A row for each transmitter, as in `predict`."""
    tx: Any
    """The best server; or the nearest transmitter, if none has a path."""
    paths: pd.DataFrame
    """Its rows of the path table, strongest first. `points` (n, 3) runs from the transmitter through every hit.

    A path's loss is the sum of `free_space_db`, `walls_db`, `other_db` (its reflections, edges, obstacles, facade
    and air) and `antennas_db`, which is negative where they gain.
    """
    walls: pd.DataFrame
    """A row for each wall or slab that a path passes, in order. `path` is the row of `paths`."""
    straight: pd.DataFrame
    """The same for the straight line, however weak that is. It ends at the first opaque thing, whose loss is inf."""
    remainder_share: float
    """The share of that link's power that is in none of `paths`."""
    remainder_gain_db: float
    """That power, on the scale of their `gain_db`. It is -inf if there is none."""


def explain(
    site: Site | FilePath, tx: Any = None, frequency_hz: Any = None, *, rx: Any, **options: Any
) -> Explanation:
    """Take apart the link to one point `rx` in one band. The arguments are those of `predict`."""
    check_passed_on(options, "explain", "lonlat", "storey", "rx_height")
    given = as_points(rx, "rx")
    if len(given.positions) != 1 or len(as_frequencies(frequency_hz)) != 1:
        raise InputError("explain takes one receiver and one frequency. Call it once for each.")
    prediction = predict(site, tx, frequency_hz, rx=given._replace(names=None), paths=True, **options)
    links, setup = prediction.links, prediction._setup
    point = setup.receivers.positions
    served = links["is_best_server"].to_numpy()
    server = int(served.argmax() if served.any() else links["distance_m"].to_numpy().argmin())
    name, start = labels(setup.transmitters).tolist()[server], setup.transmitters.positions[server]
    assert prediction.paths is not None
    paths = prediction.paths[prediction.paths["tx"] == name]
    paths = paths.sort_values("gain_db", ascending=False, kind="stable", ignore_index=True)

    # The table has no hits, so the link is traced once more, and without the antennas.
    tracer, lines, crossings = setup.tracer, [], []
    receiver_set = ReceiverSet(tracer, setup.interiors, point)
    start = on_open_side(setup.interiors, start[None])[0]
    point = receiver_set.receivers
    tile = next(receiver_set.tiles(start, lambda each: each._replace(batches=[each.merged()])))
    found, (rays,) = tile.batches[0]
    bare = tile_paths(tile)
    ray_of = _identities(bare).get_indexer(_identities(paths))
    for row, path in enumerate(found.paths[rays["path"][ray_of]]):
        hits = found.hits[path["first_hit"] : path["end_hit"]]
        lines.append(np.concatenate([[start], hits["point"] + tracer.scene.origin, point]))
        crossings += [(row, *crossing) for crossing in _crossings(tracer, hits, lines[-1])]

    walls = pd.DataFrame(crossings, columns=["path", *_WALL_COLUMNS]).astype({"path": int, "loss_db": float})
    paths["points"] = pd.Series(lines, dtype=object)
    spread_db = free_space(np.maximum(paths["length_m"].to_numpy(), 1e-9), tracer.frequencies_hz[0])
    paths["free_space_db"] = np.maximum(spread_db, 0.0)
    paths["walls_db"] = np.bincount(walls["path"], walls["loss_db"], len(paths))
    bare_db = -bare["gain_db"].to_numpy()[ray_of]
    paths["other_db"] = bare_db - paths["free_space_db"] - paths["walls_db"]
    paths["antennas_db"] = -paths["gain_db"] - bare_db
    share = float(np.nan_to_num(links["remainder_share"].iloc[server]))
    with np.errstate(divide="ignore"):
        remainder_db = float(10 * np.log10(_remainder_power(setup, server, tile)))
    return Explanation(
        links, name, paths, walls, _straight_line(tracer, start, point[0]), share, remainder_db
    )


def _remainder_power(job: Job, tx: int, tile: Tile) -> float:
    if job.antennas is not None:
        tile = job.antennas.applied(job.tracer, tx, tile)[0]
    return float(sum((np.abs(rays["amplitude"]) ** 2).sum() for rays in tile.remainder))


def _identities(paths: pd.DataFrame) -> pd.MultiIndex:
    """What tells a link's paths apart, whatever the antennas. Two edges that meet can give twins."""
    shape = [
        "interactions",
        "length_m",
        "aod_azimuth_deg",
        "aod_zenith_deg",
        "aoa_azimuth_deg",
        "aoa_zenith_deg",
    ]
    by_strength = paths.sort_values("gain_db", ascending=False, kind="stable")
    return pd.MultiIndex.from_frame(
        paths[shape].assign(twin=by_strength.groupby(shape, dropna=False).cumcount())
    )


def _crossings(tracer: Tracer, hits: Records, line: FloatArray) -> Iterator[tuple[Any, ...]]:
    """The direction is taken from turn to turn, since two walls may be met in one point."""
    turns = np.flatnonzero(np.concatenate([[True], are_turns(hits["kind"]), [True]]))
    for index in np.flatnonzero(hits["kind"] == TRANSMISSION):
        leg = np.searchsorted(turns, index + 1)
        yield _crossing(tracer, hits["part"][index], line[index + 1], line[turns[leg]] - line[turns[leg - 1]])


def _crossing(tracer: Tracer, facet: int, point: FloatArray, direction: FloatArray) -> tuple[Any, ...]:
    """A row of walls, for a vertically polarised wave. Only the slab model minds the polarisation."""
    normal, finish = (tracer.scene.geometry.facets[facet][field] for field in ("normal", "finish"))
    direction = direction / max(float(np.linalg.norm(direction)), 1e-300)
    cosine = min(abs(float(normal @ direction)), 1.0)
    across, level = np.cross(direction, normal), np.cross(direction, (0.0, 0.0, 1.0))
    tm_share = (across @ level) ** 2 / max((across @ across) * (level @ level), 1e-300)
    te, tm = np.abs(sheet_coefficients(tracer.bands[0], np.array([cosine]))[finish, 0, 2:]) ** 2
    with np.errstate(divide="ignore"):
        loss_db = -10 * np.log10(te + (tm - te) * tm_share)
    return tracer.scene.finishes[finish].material, *point, np.degrees(np.arccos(cosine)), loss_db


def _straight_line(tracer: Tracer, start: FloatArray, end: FloatArray) -> pd.DataFrame:
    rows = []
    crossings = straight_crossings(tracer.scene, start[None], end[None])
    for facet, point in zip(crossings.facet, crossings.point, strict=True):
        rows.append(_crossing(tracer, facet, point, end - start))
        if tracer.layers[tracer.scene.geometry.facets["finish"][facet]].is_opaque:
            break
    return pd.DataFrame(rows, columns=_WALL_COLUMNS)
