"""Which traced path each measured one is, and so which walls made it."""

from typing import Any

import numpy as np
import pandas as pd

from raymap.arrays import FloatArray
from raymap.channel.courses import bounce_points
from raymap.errors import warn
from raymap.physics.layouts import direction_of
from raymap.report.sounding import OnMap
from raymap.scene.probes import probe
from raymap.scene.scene import Scene, scene_of
from raymap.site import Site
from raymap.sounding.likelihood import Likelihood
from raymap.sounding.matching import UNMATCHED, Arrivals, hosts_of, match_paths
from raymap.sounding.sage import Limits
from raymap.sounding.sounder import Sounder, summed_gain
from raymap.studies.explain import Explanation
from raymap.units import SPEED_OF_LIGHT_M_S

_MAP_ERROR_NS = 1.5
"""What a wall that is drawn 20 cm off does to a delay."""
_SURELY_SEEN_DB = 6.0
_PROBE_M = 0.01
_LEAST_PAIRS_FOR_OFFSET = 3


def matched(
    paths: pd.DataFrame,
    traced: Explanation,
    site: Site,
    likelihood: Likelihood,
    limits: Limits,
    delay_offset_ns: float | None,
) -> tuple[pd.DataFrame, OnMap]:
    """The measured paths with their further columns, and the rest of what the map adds."""
    sounder = likelihood.sounder
    rx = traced.links[["x", "y", "z"]].to_numpy(float)[0]
    measured = _arrivals(paths, sounder)
    expected = _arrivals(traced.paths, sounder)
    match = match_paths(measured, expected, likelihood.spectra.resolution_ns + _MAP_ERROR_NS, delay_offset_ns)
    is_matched = match.partners != UNMATCHED
    hosts = hosts_of(measured, expected, match, likelihood.spectra.resolution_ns)
    held = traced.paths.assign(power=10 ** (expected.levels_db / 10), host=hosts)
    # A measured path is named after the strongest of the traced ones in it.
    partners = (
        held.sort_values("power").drop_duplicates("host", keep="last").set_index("host").reindex(paths.index)
    )
    together = held.groupby("host")["power"].agg(["size", "sum"]).reindex(paths.index)

    scene = scene_of(site)
    tx = traced.paths["points"][0][0] if len(traced.paths) else None
    lengths_m = np.maximum(paths["delay_ns"].to_numpy() - match.delay_offset_ns, 0) * (
        SPEED_OF_LIGHT_M_S / 1e9
    )
    looks = direction_of(paths["aoa_azimuth_deg"], paths["aoa_zenith_deg"])
    places = bounce_points(rx if tx is None else tx, rx, looks, lengths_m)
    causes = ["unexplained"] * len(paths)
    courses: dict[int, tuple[FloatArray, FloatArray]] = {}
    for row in np.flatnonzero(is_matched).tolist():
        letters, points = partners.loc[row, ["interactions", "points"]]
        causes[row] = _cause(scene, letters, points)
        turns = (
            [] if letters == "LOS" else [index + 1 for index, letter in enumerate(letters) if letter != "T"]
        )
        places[row] = points[turns[-1] if turns else 0]
        on_walls = [index for index in turns if letters[index - 1] in "RS" and _kind(points, index) == "wall"]
        courses[row] = points, points[on_walls]
    paths = paths.assign(
        is_matched=is_matched,
        n_traced=together["size"].fillna(0).astype(int),
        interactions=partners["interactions"].fillna(""),
        made_by=causes,
        **dict(zip("xyz", places.T, strict=True)),
        delay_difference_ns=paths["delay_ns"] - match.delay_offset_ns - partners["delay_ns"],
        gain_difference_db=measured.levels_db - match.level_offset_db - 10 * np.log10(together["sum"]),
    )
    noise_db = 10 * np.log10(limits.threshold * likelihood.noise / summed_gain(likelihood.spectra.pulse))
    least_db = max(noise_db, measured.levels_db.max() + 10 * np.log10(limits.least_share))
    if len(paths) >= limits.most_paths:
        least_db = measured.levels_db.min()
    should_show = expected.levels_db + match.level_offset_db > least_db + _SURELY_SEEN_DB
    unseen = traced.paths[should_show & (hosts == UNMATCHED)]
    missing = unseen[["interactions", "delay_ns", "aoa_azimuth_deg", "aoa_zenith_deg", "gain_db"]].assign(
        made_by=[_cause(scene, *each) for each in zip(unseen["interactions"], unseen["points"], strict=True)]
    )
    power = 10 ** (paths["gain_db"] / 10)
    share = float(power[is_matched].sum() / power.sum())
    if share < 0.5 or (
        match.delay_offset_ns != (delay_offset_ns or 0) and is_matched.sum() < _LEAST_PAIRS_FOR_OFFSET
    ):
        warn(
            f"the map explains only {is_matched.sum()} of the paths, with {share:.0%} of their power, and those may "
            "match by chance. Check --tx, --rx, --heading and --clockwise."
        )
    offsets = match.delay_offset_ns, match.level_offset_db
    return paths, OnMap(site, scene, tx, rx, courses, missing.reset_index(drop=True), share, *offsets)


def _arrivals(paths: pd.DataFrame, sounder: Sounder) -> Arrivals:
    signatures = sounder.signatures(paths["aoa_azimuth_deg"], paths["aoa_zenith_deg"])
    levels_db = paths["gain_db"].to_numpy() + 10 * np.log10(summed_gain(signatures))
    return Arrivals(paths["delay_ns"].to_numpy(), levels_db, signatures)


def _legs(points: FloatArray, index: int) -> tuple[FloatArray, FloatArray]:
    """The directions in which a path comes to one of its points, and leaves. Hits in one place make no leg."""
    legs = np.diff(points, axis=0)
    lengths_m = np.linalg.norm(legs, axis=1)
    real = np.flatnonzero(lengths_m > 1e-5)
    after = int(np.searchsorted(real, index))
    coming, leaving = (legs[real] / lengths_m[real, None])[np.clip([after - 1, after], 0, len(real) - 1)]
    return coming, leaving


def _kind(points: FloatArray, index: int) -> str:
    coming, leaving = _legs(points, index)
    normal = (leaving - coming) / max(float(np.linalg.norm(leaving - coming)), 1e-12)
    return "floor" if normal[2] > 0.9 else "ceiling" if normal[2] < -0.9 else "wall"


def _cause(scene: Scene, letters: Any, points: FloatArray) -> str:
    """Such as "brick wall at (12, 3.5), through drywall"."""
    if letters == "LOS":
        return "line of sight"
    words = []
    for index, letter in enumerate(letters, 1):
        coming = _legs(points, index)[0]
        finish = probe(scene, points[[index]] - _PROBE_M * coming, coming, 2 * _PROBE_M)[0][0]
        material = scene.finishes[finish].material.replace("_", " ") if finish >= 0 else ""
        place = "at ({:.1f}, {:.1f})".format(*points[index].round(1) + 0.0)
        if letter == "T":
            words.append(f"through {material or 'the facade'}")
        elif letter == "D":
            words.append(f"edge {place}")
        else:
            kind = _kind(points, index) if letter == "R" else "rough surface"
            words.append(f"{material} {kind} {place}".strip())
    return ", ".join(words)
