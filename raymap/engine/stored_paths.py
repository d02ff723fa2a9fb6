"""The paths of a set of links, kept so that other materials or obstacles need no new trace."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from raymap.arrays import FloatArray, IntArray, Records
from raymap.channel.links import sum_rays
from raymap.engine.indoor_to_outdoor import USUAL_EXITS, IndoorLaunch, Launch, launch_from
from raymap.engine.receiver_set import ReceiverSet
from raymap.engine.settings import Settings
from raymap.engine.side_by_side import Runner, run_here
from raymap.engine.tiles import Tile
from raymap.engine.tracer import Tracer
from raymap.materials import Material
from raymap.physics.fields import Ends
from raymap.physics.obstacles import obstacle_loss_db, pack_obstacles
from raymap.scene.contacts import on_open_side
from raymap.scene.interiors import OUTSIDE, Interiors
from raymap.scene.paths import FACADE, TRANSMISSION, Paths, hit_slots, take_paths
from raymap.scene.scene import Scene
from raymap.scene.tolerances import CONTACT_M
from raymap.site import Blocker, Site, Zone
from raymap.units import SPEED_OF_LIGHT_M_S

_LEAST_AMPLITUDE = 1e-140
_WALL_FACTORS = (0.3, 1.0, 2.5)
"""A path is kept if it is among the strongest when walls lose this much of what they did in the trace."""


class _Bundle(NamedTuple):
    """Paths from one point. Each has an end of its own, since a way into a building ends at the facade."""

    found: Paths
    ends: Ends
    link: IntArray
    entry_db: FloatArray
    """What a path loses at facades and behind them."""


class Replay(NamedTuple):
    path_power: FloatArray
    link_power: FloatArray
    """The local mean, which is 0 for a link with no path."""


class Source(NamedTuple):
    """A point, and the other ends of its links."""

    position: FloatArray
    links: IntArray
    ends: FloatArray


def by_source(interiors: Interiors, tx: FloatArray, rx: FloatArray) -> list[Source]:
    """From whichever end takes fewer launches."""

    def launches(points: FloatArray) -> int:
        solid = interiors.solid_at(np.unique(points, axis=0))
        return int(np.where(solid == OUTSIDE, 1, USUAL_EXITS).sum())

    tx, rx = (on_open_side(interiors, points) for points in (tx, rx))
    swap = launches(rx) < launches(tx)
    starts, ends = (rx, tx) if swap else (tx, rx)
    sources, source_of = np.unique(starts, axis=0, return_inverse=True)
    members = [np.flatnonzero(source_of == index) for index in range(len(sources))]
    return [Source(source, links, ends[links]) for source, links in zip(sources, members, strict=True)]


def meetings_of(scene: Scene, found: Paths, *kinds: int) -> IntArray:
    """(path, finish): how many hits of these kinds each path has on each finish."""
    paths, hits = found
    owner, slots = hit_slots(paths)
    chosen = np.isin(hits["kind"][slots], kinds) & (hits["part"][slots] >= 0)
    finish = scene.geometry.facets["finish"][hits["part"][slots[chosen]]]
    shape = len(paths), len(scene.finishes)
    counts = np.bincount(owner[chosen] * shape[1] + finish, minlength=shape[0] * shape[1])
    return counts.reshape(shape).astype(np.int16)


class StoredPaths:
    """Traces the exact paths of each link (tx[i], rx[i]) once.

    With `most_paths`, a link keeps about that many: its strongest, with walls both lighter and heavier.
    """

    def __init__(
        self,
        site: Site,
        tx: FloatArray,
        rx: FloatArray,
        frequency_hz: float,
        settings: Settings,
        most_paths: int | None = None,
        run: Runner = run_here,
    ) -> None:
        self._site = replace(site)
        self._settings = settings
        self.link_count, self.frequency_hz = len(tx), frequency_hz
        tracer = Tracer(self._site, [frequency_hz], settings)
        self.scene = tracer.scene
        sources = by_source(Interiors(self._site, self.scene), tx, rx)
        self.source_count = len(sources)
        by_sources = run(tracer, partial(_bundles_from, most_paths), sources, "Tracing")
        self._bundles: list[_Bundle] = [bundle for own in by_sources for bundle in own]
        self.link: IntArray = np.concatenate([bundle.link for bundle in self._bundles])
        """By path."""

    def meetings(self, kind: int) -> IntArray:
        """(path, finish): how often each path is reflected by, or passes through, each finish."""
        return np.concatenate([meetings_of(self.scene, bundle.found, kind) for bundle in self._bundles])

    def obstacle_db(self, zones: Sequence[Zone], blockers: Sequence[Blocker]) -> FloatArray:
        """By path, the loss in these zones and at these blockers."""
        obstacles = pack_obstacles(zones, blockers, self.scene.origin)
        wavelength_m = SPEED_OF_LIGHT_M_S / self.frequency_hz
        return np.concatenate(
            [
                obstacle_loss_db(obstacles, found, ends.start, ends.receivers, wavelength_m)
                for found, ends, _, _ in self._bundles
            ]
        )

    def replay(self, materials: Mapping[str, Material], obstacle_db: FloatArray) -> Replay:
        """The powers with these as the site's own materials. A facade keeps the loss it had in the trace."""
        # The same Site object keeps its scene, whose facets the paths name.
        self._site.materials, self._site.zones = dict(materials), []
        tracer = Tracer(self._site, [self.frequency_hz], self._settings)
        path_power, link_power = np.zeros(len(self.link)), np.zeros(self.link_count)
        for bundle, first in self._with_offsets():
            extra_db = bundle.entry_db + obstacle_db[first : first + len(bundle.link)]
            rays = _rays(tracer, bundle.found, bundle.ends)
            rays["amplitude"] *= 10 ** (-extra_db[rays["path"]] / 20)
            rays = rays[np.abs(rays["amplitude"]) > _LEAST_AMPLITUDE]
            path_power[first + rays["path"]] = np.abs(rays["amplitude"]) ** 2
            links, rays["receiver"] = np.unique(bundle.link[rays["path"]], return_inverse=True)
            link_power[links] += sum_rays(rays, len(links), tracer.bands[0].wavelength_m)["mean_power"]
        return Replay(path_power, link_power)

    def _with_offsets(self) -> Iterator[tuple[_Bundle, int]]:
        first = 0
        for bundle in self._bundles:
            yield bundle, first
            first += len(bundle.link)


def _bundles_from(most_paths: int | None, tracer: Tracer, source: Source) -> list[_Bundle]:
    interiors = Interiors(tracer.site, tracer.scene)
    launch = launch_from(tracer, interiors, source.position, len(source.ends), with_remainder=False)
    digest = partial(_bundles_of, tracer, most_paths, launch, source.ends, source.links)
    by_tile = ReceiverSet(tracer, interiors, source.ends).tiles_from(launch, digest)
    return [bundle for own in by_tile for bundle in own]


def _bundles_of(
    tracer: Tracer, most_paths: int | None, launch: Launch, points: FloatArray, links: IntArray, tile: Tile
) -> list[_Bundle]:
    """One for each point that paths start from: the transmitter, or the exits of its building."""
    (paths, hits), (rays,) = tile.merged()
    if most_paths is not None:
        rays = rays[_strongest(tracer, Paths(paths[rays["path"]], hits), rays, most_paths)]
    found = Paths(paths[rays["path"]], hits)
    receiver = tile.receivers[rays["receiver"]]
    if not isinstance(launch, IndoorLaunch):
        return [_bundle(tracer, launch.position, found, rays, points[receiver], links[receiver])]

    leaving = np.flatnonzero(found.paths["end_hit"] > found.paths["first_hit"])
    starts = np.tile(launch.position, (len(rays), 1))
    starts[leaving] = hits["point"][found.paths["first_hit"][leaving]] + tracer.scene.origin
    found.paths["first_hit"][leaving] += 1
    # The straight lines each leave at a point of their own, but have no turn that would need it.
    sources = np.array([*(each.beams.position for each in launch.exits), launch.position])
    is_from = np.linalg.norm(starts[:, None] - sources, axis=2) < CONTACT_M
    is_from[:, -1] = True
    bundles = []
    for number, source in enumerate(sources):
        own = is_from.argmax(axis=1) == number
        ends = points[receiver[own]], links[receiver[own]]
        bundles.append(_bundle(tracer, source, Paths(found.paths[own], hits), rays[own], *ends))
    return bundles


def _bundle(
    tracer: Tracer,
    source: FloatArray,
    found: Paths,
    rays: Records,
    points: FloatArray,
    link: IntArray,
) -> _Bundle:
    """Each path has its ray, its end and its link."""
    paths, hits = found
    start = tracer.scene.link_ends(source)
    ends = tracer.scene.link_ends(points)
    nudges = ends - (points - tracer.scene.origin)

    entering = np.flatnonzero(paths["end_hit"] > paths["first_hit"])
    last = hits[paths["end_hit"][entering] - 1]
    at_facade = last["kind"] == FACADE
    entering = entering[at_facade]
    ends[entering], nudges[entering] = last["point"][at_facade], 0.0
    paths["end_hit"][entering] -= 1

    found = take_paths(Paths(paths, hits), np.arange(len(paths)))
    found.paths["receiver"] = np.arange(len(paths))
    both = Ends(start, start - (source - tracer.scene.origin), ends, nudges)
    entry_db = np.zeros(len(paths))
    if tracer.site.is_outdoor:
        outside = _rays(tracer, found, both)
        inside = rays["amplitude"][outside["path"]]
        entry_db[outside["path"]] = 20 * np.log10(np.abs(outside["amplitude"] / inside))
    return _Bundle(found, both, link, entry_db)


def _strongest(tracer: Tracer, found: Paths, rays: Records, most: int) -> IntArray:
    gain_db = 20 * np.log10(np.abs(rays["amplitude"]))
    walls_db = meetings_of(tracer.scene, found, TRANSMISSION) @ tracer.bands[0].optics["loss_db"]
    kept = np.zeros(len(rays), bool)
    receivers = np.sort(rays["receiver"])
    rank = np.arange(len(rays)) - np.searchsorted(receivers, receivers)
    for factor in _WALL_FACTORS:
        order = np.argsort(1e5 * rays["receiver"] - gain_db + (factor - 1) * walls_db, kind="stable")
        kept[order[rank < (most if factor == 1 else most // 2)]] = True
    return np.flatnonzero(kept)


def _rays(tracer: Tracer, found: Paths, ends: Ends) -> Records:
    """The tracer's own fields for these paths, however weak."""
    return tracer.with_fields(found, ends, np.full((1, len(found.paths)), np.inf)).rays[0]
