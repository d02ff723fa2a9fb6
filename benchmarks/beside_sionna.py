"""The same work in raymap and in Sionna RT. Both have their scene built and their kernels compiled first."""

from functools import partial
from typing import NamedTuple

import pandas as pd
from measuring import DATA, MUNICH, header, in_turn, row, seconds, timed
from sionna_peer import Peer, gain_errors_db, path_table

import raymap

DEFAULT_RAYS = 1_000_000
FEWER_RAYS = (1_000, 3_000, 10_000, 30_000, 100_000, 300_000, 1_000_000)
ROOMY_PATHS = 10_000_000
"""With its default room for a million candidates, Sionna loses a tenth of the paths to hash collisions."""
ENOUGH = 0.98


class Case(NamedTuple):
    label: str
    scene: str
    frequency_hz: float
    depth: int
    diffraction: bool = False

    def load(self, receivers=None):
        """raymap's call, Sionna's peer and its options."""
        folder, goes_through = DATA / "peer" / self.scene, self.scene == "office"
        file = folder / "scene.xml" if goes_through else MUNICH
        tx, rx = (pd.read_csv(folder / name).to_numpy(float) for name in ("transmitter.csv", "receivers.csv"))
        rx = rx if receivers is None else rx[receivers]
        ours = partial(
            raymap.predict,
            raymap.load(file),
            tx,
            self.frequency_hz,
            rx=rx if len(rx) else None,
            interactions=self.depth,
            transmissions=None if goes_through else 0,
            diffraction=self.diffraction,
            diffraction_reflections=self.depth - 1,
            diffraction_range_db=200,
            rooftops=False,
            penetration="slab",
            atmosphere=False,
        )
        theirs = {
            "max_depth": self.depth,
            "refraction": goes_through,
            "diffraction": self.diffraction,
            "edge_diffraction": self.diffraction,
        }
        return ours, Peer(file, tx[0], rx, self.frequency_hz), theirs


OFFICE = Case("Office, 3 interactions", "office", 28e9, 3)
CITY = Case("Munich, 3 reflections", "munich", 28e9, 3)
DIFFRACTING = [
    Case("Office, 2 interactions with diffraction", "office", 28e9, 2, True),
    Case("Munich, 2 interactions with diffraction", "munich", 3.5e9, 2, True),
]


def share_found(wanted, offered):
    return gain_errors_db(wanted, offered).notna().mean()


def many_links():
    header(
        "1,000 receivers",
        "raymap",
        "Sionna's default",
        "Ratio",
        "Its paths in ours",
        "Ours in its",
        "Its best case",
        "Ratio",
    )
    for case in (OFFICE, CITY, *DIFFRACTING):
        ours, peer, theirs = case.load()
        our_paths = ours(paths=True).paths
        peer.solve(1000, **theirs)
        (our_s,) = in_turn(ours)
        their_s, found = timed(partial(peer.solve, DEFAULT_RAYS, **theirs))
        their_paths, best = path_table(found), ["", ""]
        del found
        if not case.diffraction:
            rays, share, best_s = best_case(peer, theirs, our_paths)
            best = [f"{seconds(best_s)}: {share:.1%} with {rays:,} rays", f"{best_s / our_s:,.0f}"]
        shares = share_found(their_paths, our_paths), share_found(our_paths, their_paths)
        row(
            case.label,
            seconds(our_s),
            seconds(their_s),
            f"{their_s / our_s:,.0f}",
            *(f"{s:.1%}" for s in shares),
            *best,
        )


def best_case(peer, options, exact_paths):
    """The fewest rays that find enough of the paths or, if none do, the most; with their share and their time."""
    for rays in FEWER_RAYS:
        time_s, found = timed(partial(peer.solve, rays, max_num_paths_per_src=ROOMY_PATHS, **options))
        share = share_found(exact_paths, path_table(found))
        del found
        if share >= ENOUGH:
            break
    return rays, share, time_s


def one_link_and_a_map():
    header("Work", "raymap", "Sionna, 1e6 rays", "Ratio")
    served = int(CITY.load()[0]().links.n_paths.argmax())
    ours, peer, theirs = CITY.load([served])
    jobs = {"Munich, one link, 3 reflections": (ours, partial(peer.solve, DEFAULT_RAYS, **theirs))}
    ours, peer, theirs = OFFICE.load([])
    jobs["Office, 0.25 m map, 3 interactions; against `RadioMapSolver`"] = (
        partial(ours, grid=0.25, area=(0, 0, 60, 24)),
        partial(peer.radio_map, DEFAULT_RAYS, (60, 24), 0.25, 1.5, **theirs),
    )
    for label, pair in jobs.items():
        in_turn(*pair, rounds=1)
        our_s, their_s = in_turn(*pair, rounds=7)
        row(label, seconds(our_s), seconds(their_s), f"{their_s / our_s:.1f}")
