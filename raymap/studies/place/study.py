"""Placing the fewest access points that reach a coverage target."""

import itertools
import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from raymap import checks
from raymap.arrays import BoolArray, FloatArray
from raymap.errors import InputError, warn
from raymap.formats.files.atomic import staged_directory
from raymap.formats.results.versioned_json import write_document
from raymap.formats.tables.csv_writer import write_csv
from raymap.inputs.ground import stood
from raymap.inputs.maps import FilePath, as_site
from raymap.inputs.points import as_points, as_transmitters
from raymap.inputs.saved_radios import saved_antennas
from raymap.jobs.dask_client import check_scheduler, connected
from raymap.jobs.job import Job
from raymap.positions.coverage_area import CoverageArea
from raymap.positions.grid import lay_grid, round_step_m
from raymap.positions.heights import at_height, floor_level_m
from raymap.positions.transmitters import check_transmitters
from raymap.report.page import Page
from raymap.scene.contacts import are_on_surface
from raymap.scene.interiors import Interiors
from raymap.scene.scene import scene_of
from raymap.site import Site, Transmitter
from raymap.studies.place.set_cover import Cover, fewest_cover
from raymap.studies.predict.jobs import Request, SiteJobs
from raymap.studies.predict.keywords import check_passed_on
from raymap.studies.predict.result import Prediction
from raymap.studies.predict.run import links_of_each
from raymap.studies.predict.study import predict

_USUAL_CELLS, _USUAL_SPOTS, _MOST_SPOTS = 1200, 50, 2000
_SMALLEST_ROOM_M2 = 3.0
_STEPS_ASIDE_M = np.array([(0, 0), (0.4, 0.3), (-0.4, -0.3), (0.3, -0.4), (-0.3, 0.4)])
_PATIENCE_S = 30.0


@dataclass(frozen=True, repr=False)
class Placement:
    """Where the access points go."""

    transmitters: list[Transmitter]
    """The new ones."""
    share: float
    """Of the floor, what gets the threshold or more from them and from any that were kept."""
    target_share: float
    threshold_dbm: float
    is_fewest: bool
    """Whether fewer of the candidates are proven not to do."""
    candidates: FloatArray
    """The spots (n, 3) that they were chosen from."""
    cells: FloatArray
    """The points (n, 3) that stand for the floor."""
    prediction: Prediction
    """Their coverage, together with any that were kept."""

    def summary(self) -> str:
        count = len(self.transmitters)
        spots = f"{len(self.candidates)} candidate spots"
        verdict = f"No fewer of the {spots} will do." if self.is_fewest else f"Fewer of the {spots} might do."
        return (
            f"With {count or 'no'} new access point{'s' * (count != 1)}, {math.floor(1000 * self.share) / 10:g}% of "
            f"the floor gets {self.threshold_dbm:g} dBm or more. {verdict if count else ''}"
        ).strip()

    def save(self, directory: str | os.PathLike[str]) -> list[Path]:
        """Write access_points.csv, placement.json, placement.html and the prediction's files."""
        table = pd.DataFrame(
            [(each.name, *each.position, each.power_dbm) for each in self.transmitters],
            columns=["name", "x", "y", "z", "power_dbm"],
        )
        facts = {
            name: getattr(self, name) for name in ("share", "target_share", "threshold_dbm", "is_fewest")
        }
        with staged_directory(directory) as scratch:
            self.prediction.save(scratch)
            write_csv(table, scratch / "access_points.csv")
            self._page(table).write(scratch / "placement.html")
            write_document("raymap placement", {"count": len(table), **facts}, scratch / "placement.json")
            return [Path(directory) / file.name for file in sorted(scratch.iterdir())]

    def __repr__(self) -> str:
        return self.summary()

    def _page(self, table: pd.DataFrame) -> Page:
        page = Page("Access points").paragraph(self.summary())
        page.facts(
            {
                "Target": f"{100 * self.target_share:g}% of the floor",
                "Threshold": f"{self.threshold_dbm:g} dBm",
            }
        )
        for frequency_ghz in self.prediction.links["frequency_ghz"].unique():
            page.figure(
                self.prediction.plot("power", frequency_hz=1e9 * frequency_ghz),
                "The power from the best server. report.html has the SINR, and what was assumed.",
            )
        return page.table(table.set_axis(["Name", "x (m)", "y (m)", "z (m)", "Power (dBm)"], axis=1))


def place(
    site: Site | FilePath,
    frequency_hz: Any,
    *,
    threshold_dbm: float = -67.0,
    target_share: float = 0.95,
    keep: bool = False,
    candidates: Any = None,
    spacing: float | None = None,
    grid: float | None = None,
    area: Any = None,
    rx_height: float = 1.5,
    storey: str | int | None = None,
    tx_power_dbm: float = 20.0,
    tx_antenna: Any = None,
    scheduler: Any = None,
    **options: Any,
) -> Placement:
    """The fewest candidate spots that cover a share of one floor; of such choices, one that covers most.

    Args:
        frequency_hz: With several, a cell is covered if one access point reaches it in all.
        threshold_dbm: The received power that counts as covered.
        target_share: The share of the floor to cover, up to 1. If it is out of reach, all that can be is covered.
        keep: Whether the map's own transmitters stay, and count.
        candidates: Points (n, 3) or a file. By default a lattice over the floor, and a spot in each room.
        spacing: That lattice's step. By default it has about 50 spots.
        grid: The step of the cells that are counted. By default there are about 1,200.
        tx_antenna: One for all; or a list, with one for each kept transmitter and a last one for the new.
        area, rx_height, storey, tx_power_dbm, scheduler, options: As in `predict`.
    """
    check_passed_on(options, "place")
    check_scheduler(scheduler)
    threshold_dbm = checks.number(threshold_dbm, "the threshold")
    target = checks.number(target_share, "the target")
    if not 0 < target <= 1:
        raise InputError(
            f"the target is {100 * target:g}% of the floor, but must be above 0 and at most 100%."
        )
    if candidates is not None and spacing is not None:
        raise InputError("give either the candidate spots (--candidates) or their --spacing, not both.")
    site = as_site(site)
    if site.bounds() is None:
        raise InputError(f"{site.name} is empty, so it has no floor to cover. Draw its walls first.")
    floor = CoverageArea(site, floor_level_m(site, storey))
    rx_height = checks.number(rx_height, "the receivers' height")
    grid = _step_m(floor, area, _USUAL_CELLS) if grid is None else grid
    cells = _over_floor(floor, lay_grid(site, grid, area, site.corners()).centres(), rx_height)
    if len(cells) == 0:
        raise InputError(
            f"no cell of a {grid:g} m grid lies on the floor. Choose a smaller --grid or another --area."
        )
    given = None if candidates is None else stood(site, as_points(candidates, "tx"))
    spots = _candidates(floor, area, spacing) if given is None else given.positions
    options |= {"tx_power_dbm": tx_power_dbm, "storey": storey}

    kept = list(site.transmitters) if keep else []
    if tx_antenna is None and (saved := saved_antennas(site, kept)):
        tx_antenna = [*saved, None]
    antennas = _antennas(tx_antenna, len(kept), len(spots))
    site_jobs = SiteJobs(Request(options), site, frequency_hz)
    receivers = as_points(cells, "rx")
    jobs = [
        site_jobs.job(as_transmitters(sender), receivers, antenna)
        for sender, antenna in zip([*kept, *spots], antennas, strict=True)
    ]
    taken = {each.name for each in kept}
    names = (name for number in itertools.count(1) if (name := f"AP-{number}") not in taken)
    with connected(scheduler) as client:
        reaches = _reaches(jobs, threshold_dbm, client)
        already = np.asarray(reaches[: len(kept)].any(axis=0))
        reaches = reaches[len(kept) :]
        chosen, is_fewest = _chosen(reaches, already, target, threshold_dbm)
        placed = [Transmitter(next(names), tuple(spot), tx_power_dbm) for spot in spots[chosen]]
        if tx_antenna is not None:
            options["tx_antenna"] = antennas[: len(kept) + len(placed)]
        options |= {"grid": grid, "area": area, "rx_height": rx_height, "scheduler": client}
        prediction = predict(site, [*kept, *placed], frequency_hz, **options)
    share = float((already | reaches[chosen].any(axis=0)).mean())
    return Placement(placed, share, target, threshold_dbm, is_fewest, spots, cells, prediction)


def _chosen(reaches: BoolArray, already: BoolArray, target: float, threshold_dbm: float) -> Cover:
    """From what each spot reaches, and the cells that the kept transmitters do."""
    needed = math.ceil(target * len(already) - 1e-9)
    possible = int((already | reaches.any(axis=0)).sum())
    if possible == 0:
        raise InputError(
            f"no spot gives {threshold_dbm:g} dBm anywhere. Lower the threshold, or raise the power."
        )
    if possible < needed:
        warn(
            f"{100 * target:g}% is out of reach: all {len(reaches)} candidate spots together cover "
            f"{possible / len(already):.1%}. Lower the threshold, raise the power, or give closer spots."
        )
    return fewest_cover(reaches[:, ~already], min(needed, possible) - already.sum(), _PATIENCE_S)


def _step_m(floor: CoverageArea, area: Any, count: int) -> float:
    whole = shapely.box(*lay_grid(floor.site, None, area, floor.site.corners()).area)
    return round_step_m((whole if floor.outline is None else whole & floor.outline).area, count)


def _over_floor(floor: CoverageArea, plan: FloatArray, height_m: float = 1.0) -> FloatArray:
    points = at_height(floor.site, plan, floor.level_m, height_m)
    return points[floor.holds(points)]


def _candidates(floor: CoverageArea, area: Any, spacing_m: float | None) -> FloatArray:
    site = floor.site
    step_m = (
        _step_m(floor, area, _USUAL_SPOTS) if spacing_m is None else checks.positive(spacing_m, "the spacing")
    )
    whole = shapely.box(*lay_grid(site, None, area, site.corners()).area)
    low, high = np.reshape(whole.bounds, (2, 2))
    counts = np.maximum(np.round((high - low) / step_m), 1)
    if counts.prod() > _MOST_SPOTS:
        raise InputError(
            f"a spacing of {step_m:g} m gives {counts.prod():,.0f} spots, and the most is {_MOST_SPOTS:,}. "
            "Choose a larger --spacing, or a smaller --area."
        )
    x, y = (
        low[axis] + (np.arange(counts[axis]) + 0.5) * (high - low)[axis] / counts[axis] for axis in (0, 1)
    )
    spots = _free_mounts(floor, np.column_stack([axis.ravel() for axis in np.meshgrid(x, y)]))
    # At high frequencies a room may be reached only from within.
    missed = [
        shapely.maximum_inscribed_circle(room).coords[0]
        for room in shapely.get_parts(shapely.intersection(np.array(floor.rooms(), object), whole))
        if room.area >= _SMALLEST_ROOM_M2 and not shapely.intersects_xy(room, *spots[:, :2].T).any()
    ]
    spots = np.concatenate([spots, _free_mounts(floor, np.array(missed))]) if missed else spots
    if len(spots) == 0:
        raise InputError(f"{site.name} has no free spot at that spacing. Choose a smaller --spacing.")
    return spots


def _free_mounts(floor: CoverageArea, plan: FloatArray) -> FloatArray:
    """Round-number plans put whole rows of a lattice into walls, so such a spot steps aside."""
    interiors = Interiors(floor.site, scene_of(floor.site))

    def is_free(spot: FloatArray) -> bool:
        try:
            check_transmitters(floor.site, interiors, as_points(spot, "tx"), None)
        except InputError:
            return False
        return not are_on_surface(interiors, spot[None])[0]

    tries = (_over_floor(floor, (point + _STEPS_ASIDE_M).round(2))[:, :2] for point in plan)
    found = (next(filter(is_free, floor.mounts(near)), None) for near in tries if len(near))
    return np.reshape([spot for spot in found if spot is not None], (-1, 3))


def _antennas(given: Any, kept: int, new: int) -> list[Any]:
    listed = list(given) if isinstance(given, list | tuple) else [given] * (kept + 1)
    if len(listed) != kept + 1:
        raise InputError(
            f"there are {len(listed)} antennas. Give one for all, or {kept + 1}: those of the kept transmitters, "
            "and then the one for the new."
        )
    return listed[:-1] + listed[-1:] * new


def _reaches(jobs: list[Job], threshold_dbm: float, client: Any) -> BoolArray:
    """For each job's one transmitter, whether each cell gets the threshold in every band."""
    powers_dbm = (
        links["rx_power_dbm"].to_numpy().reshape(jobs[0].shape[1:])
        for links in links_of_each(jobs, client, "Trying candidate spots")
    )
    return np.array([(power_dbm >= threshold_dbm).all(axis=1) for power_dbm in powers_dbm])
