"""The remainder of a set of links, with what each of its rays has met, so that losses can be varied without a trace."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from raymap.arrays import FloatArray, IntArray, Records
from raymap.engine.indoor_to_outdoor import launch_from, trail_of
from raymap.engine.receiver_set import ReceiverSet
from raymap.engine.remainder import remainder_rays
from raymap.engine.side_by_side import Runner
from raymap.engine.stored_paths import Source, by_source, meetings_of
from raymap.engine.tracer import Tracer
from raymap.physics.obstacles import obstacle_loss_db, pack_obstacles
from raymap.remainder.trails import paths_along
from raymap.scene.interiors import OUTSIDE, Interiors
from raymap.scene.paths import REFLECTION, SCATTERED_THROUGH, SCATTERING, TRANSMISSION
from raymap.site import Zone

_LOT = 2048


class StoredRemainder(NamedTuple):
    """By ray."""

    link: IntArray
    power: FloatArray
    crossings: IntArray
    reflections: IntArray
    """Those two are (ray, finish), and count scattering too."""
    in_zones_db: FloatArray


def store_remainder(
    tracer: Tracer, tx: FloatArray, rx: FloatArray, zones: Sequence[Zone], most_rays: int, run: Runner
) -> StoredRemainder:
    """For the links (tx[i], rx[i]) in the tracer's one band. `zones` play no part but in `in_zones_db`."""
    sources = by_source(Interiors(tracer.site, tracer.scene), tx, rx)
    by_sources = run(tracer, partial(_stored_from, zones, most_rays), sources, "Following the remainder")
    parts = [part for own in by_sources for part in own]
    return StoredRemainder(*map(np.concatenate, zip(*parts, strict=True)))


def _stored_from(
    zones: Sequence[Zone], most_rays: int, tracer: Tracer, source: Source
) -> list[StoredRemainder]:
    scene = tracer.scene
    obstacles = pack_obstacles(zones, (), scene.origin)
    trail, tiles = _followed(tracer, source.position, source.ends)
    parts = []
    for members, all_rays in tiles:
        rays, power = _thinned(all_rays, most_rays)
        found = paths_along(trail, rays)
        in_zones_db = obstacle_loss_db(
            obstacles, found, scene.link_ends(source.position), scene.link_ends(source.ends[members]), 1.0
        )
        parts.append(
            StoredRemainder(
                link=source.links[members[rays["receiver"]]],
                power=power,
                crossings=meetings_of(scene, found, TRANSMISSION, SCATTERED_THROUGH),
                reflections=meetings_of(scene, found, REFLECTION, SCATTERING),
                in_zones_db=in_zones_db,
            )
        )
    return parts


def _followed(
    tracer: Tracer, start: FloatArray, ends: FloatArray
) -> tuple[Records, list[tuple[IntArray, Records]]]:
    """The trail, and for each lot of the ends their numbers and their rays."""
    interiors = Interiors(tracer.site, tracer.scene)
    if (interiors.solid_at(np.vstack([start, ends])) == OUTSIDE).all():
        remainders = tracer.remainder_solver.solve(start, with_trail=True)
        lots = np.array_split(np.arange(len(ends)), -(-len(ends) // _LOT))
        return remainders[0].trail, [(lot, remainder_rays(tracer, remainders, ends[lot])[0]) for lot in lots]
    # The exact paths have a say in which patch of a facade serves a receiver.
    launch = launch_from(tracer, interiors, start, len(ends), with_trail=True)
    tiles = ReceiverSet(tracer, interiors, ends).tiles_from(
        launch, lambda tile: (tile.receivers, tile.remainder[0])
    )
    return trail_of(launch), list(tiles)


def _thinned(rays: Records, most: int) -> tuple[Records, FloatArray]:
    """Up to so many rays of each link, and the powers with which they stand for all of its rays."""
    rays = rays.take(np.lexsort((rays["length_m"], rays["receiver"])))
    rays = rays.compress(np.abs(rays["amplitude"]) > 1e-140)
    power = np.abs(rays["amplitude"]) ** 2
    total = np.bincount(rays["receiver"], power)[rays["receiver"]]
    teeth = np.diff(np.floor(np.cumsum(power / total) * most + 0.5), prepend=0.0)
    return rays.compress(teeth > 0), (teeth * total / most)[teeth > 0]
