"""The LOS probability of a place, from its map."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from raymap import checks, progress
from raymap.arrays import BoolArray, FloatArray, IntArray
from raymap.checks import counted
from raymap.errors import InputError
from raymap.fitting.los_curve import los_curve, neighbourhoods
from raymap.formats.files.atomic import staged_directory
from raymap.formats.results.versioned_json import write_fits
from raymap.formats.tables.csv_writer import write_csv
from raymap.inputs.maps import FilePath, as_site
from raymap.positions.random_positions import FreeFloor, Links
from raymap.positions.scenario_links import seeded
from raymap.report import los_report
from raymap.report.los_report import Candidate
from raymap.report.plan import plan_of
from raymap.site import Site
from raymap.studies.los.ranking import fitted_forms, published_curves, ranked

_LINKS_PER_TRANSMITTER = 20
_MOST_LINKS = 20_000_000
_BINS, _LINKS_PER_BIN = (8, 50), 200
_OUTDOOR_REACH_M = 500.0
_USUAL_REACH_SHARE = 0.8
_LINKS_DRAWN = 150


@dataclass(frozen=True, repr=False)
class LosResult:
    """Both tables have a column `rx_height_m`."""

    probability: pd.DataFrame
    """The rows of los_probability.csv."""
    ranking: pd.DataFrame
    """A row for each fitted form and published curve, the best first."""
    _candidates: dict[float, list[Candidate]]
    _facts: dict[str, str]
    _examples: list[tuple[FreeFloor, Links, BoolArray]]

    def summary(self) -> str:
        return "\n".join(los_report.summary_lines(self._facts, self._candidates))

    def plot(self) -> Figure:
        """The curve with its interval, and the best fits and published curves; or a curve for each height."""
        if len(self._candidates) > 1:
            return los_report.heights_figure(self.probability)
        return los_report.curve_figure(self.probability, next(iter(self._candidates.values())))

    def save(self, directory: str | os.PathLike[str]) -> None:
        """Write los_probability.csv, fits.json and report.html."""
        examples = [
            (
                plan_of(places.site, places.scene, float(np.median(links.rx[:, 2])), links.tx),
                links.tx,
                links.rx,
                los,
            )
            for places, links, los in self._examples
        ]
        page = los_report.page(self._facts, self.probability, self._candidates, examples)
        groups = {
            (f"{group}_at_{height_m:g}m" if index else group): records
            for index, (height_m, candidates) in enumerate(self._candidates.items())
            for group, records in _records(candidates, height_m).items()
        }
        with staged_directory(directory) as folder:
            write_csv(self.probability, folder / "los_probability.csv")
            write_fits(groups, folder / "fits.json")
            page.write(folder / "report.html")

    def __repr__(self) -> str:
        return self.summary()


def los(
    site: Site | FilePath | Sequence[Site | FilePath],
    tx: Any = None,
    *,
    tx_height: float | None = None,
    rx_height: float | Sequence[float] = 1.5,
    storey: str | int | None = None,
    indoor_share: float = 0.0,
    samples: int = 200_000,
    max_distance: float | None = None,
    seed: int = 0,
) -> LosResult:
    """The share of random links in sight against 2D distance, every form fitted to it, and the published curves.

    Args:
        site: A map, or several that each give an equal share of the links.
        tx: Transmitters as for `predict`. By default they are random too.
        tx_height: By default 10 m outdoors, and indoors 3 m or just under a lower ceiling.
        rx_height: One height above the floor, or several that each get a curve.
        indoor_share: The share of a city's receivers that are in buildings. Their links end at the facade.
        samples: The number of links, for each height.
        max_distance: By default most of the map, and at most 500 m.
    """
    count, generator = counted(samples, "the number of links (--samples)", 100, _MOST_LINKS), seeded(seed)
    given_m = np.ravel(np.array(rx_height, object))
    heights_m = list(dict.fromkeys(checks.positive(each, "the receivers' height") for each in given_m))
    if not 0 <= checks.number(indoor_share, "the indoor share") <= 1:
        raise InputError(f"the indoor share is {indoor_share:g}, but must be from 0 to 1.")
    maps = [FreeFloor(as_site(each), storey) for each in (site if isinstance(site, list | tuple) else [site])]  # type: ignore[arg-type]
    if not maps or not heights_m:
        raise InputError("give at least one map and one receiver height.")
    if tx is not None and (len(maps) > 1 or tx_height is not None):
        raise InputError("--tx places the transmitters on one map. Leave out --tx-height and the other maps.")
    if indoor_share and (plans := [each.site.name for each in maps if not each.site.is_outdoor]):
        raise InputError(f"--indoor-share is for cities, and {plans[0]} is a floor plan. Leave it out.")

    each_count = -(-count // len(maps))
    senders = [
        places.transmitters(-(-each_count // _LINKS_PER_TRANSMITTER), generator, tx_height)
        if tx is None
        else places.given_transmitters(tx)
        for places in maps
    ]
    sizes_m = [places.size_m if tx is None else places.reach_m(senders[0]) for places in maps]
    reach_m = min(_USUAL_REACH_SHARE * max(sizes_m), _OUTDOOR_REACH_M)
    if max_distance is not None:
        reach_m = min(checks.positive(max_distance, "the greatest distance"), max(sizes_m))
    edges_m = np.linspace(0.0, reach_m, int(np.clip(count // _LINKS_PER_BIN, *_BINS)) + 1)

    curves: list[pd.DataFrame] = []
    examples: dict[int, tuple[FreeFloor, Links, BoolArray]] = {}
    candidates = {}
    for height_m in heights_m:
        parts: list[tuple[FloatArray, BoolArray, IntArray]] = []
        for index, (places, transmitters) in enumerate(zip(maps, senders, strict=True)):
            progress.report(
                "Testing lines of sight", len(curves) * len(maps) + index, len(heights_m) * len(maps)
            )
            span_m = 0.0, min(reach_m, sizes_m[index])
            links = _draw(places, transmitters, each_count, generator, height_m, span_m, indoor_share)
            seen = places.scene.line_of_sight(links.tx, links.rx)
            parts.append(
                (links.ground_m, seen, neighbourhoods(transmitters)[links.owner] * len(maps) + index)
            )
            few = slice(None, None, max(len(seen) // _LINKS_DRAWN, 1))
            examples.setdefault(
                index, (places, Links(transmitters, links.owner[few], links.rx[few]), seen[few])
            )
        distance_m, seen, cluster = map(np.concatenate, zip(*parts, strict=True))
        # Given transmitters are not a sample, and for them the links are independent.
        curve = pd.DataFrame(los_curve(distance_m, seen, edges_m, cluster if tx is None else None))
        curves.append(curve.assign(rx_height_m=height_m))
        published = published_curves(curve, height_m, {places.site.is_outdoor for places in maps})
        candidates[height_m] = ranked([*fitted_forms(curve), *published])

    ranking = pd.DataFrame(
        {"rx_height_m": height_m, "name": each.name, "fitted": each.is_fitted, "mse": each.mse}
        | {"parameters": each.parameters}
        for height_m, ordered in candidates.items()
        for each in ordered
    )
    facts = _facts(maps, senders, tx is None, heights_m, each_count * len(maps), indoor_share) | {
        "Seed": str(seed)
    }
    facts |= maps[0].left_out() if len(maps) == 1 else {}
    return LosResult(
        pd.concat(curves, ignore_index=True), ranking, candidates, facts, list(examples.values())
    )


def _draw(
    places: FreeFloor,
    transmitters: FloatArray,
    count: int,
    generator: np.random.Generator,
    height_m: float,
    span_m: tuple[float, float],
    indoor_share: float,
) -> Links:
    inside = round(count * indoor_share)
    links = places.links(transmitters, count - inside, generator, height_m, span_m, by_area=False)
    if not inside:
        return links
    more = places.at_facades(
        places.links(transmitters, inside, generator, height_m, span_m, by_area=False, in_buildings=True)
    )
    return Links(transmitters, np.r_[links.owner, more.owner], np.concatenate([links.rx, more.rx]))


def _facts(
    maps: list[FreeFloor],
    senders: list[FloatArray],
    is_random: bool,
    heights_m: list[float],
    count: int,
    indoors: float,
) -> dict[str, str]:
    tx_m = float(
        np.median(np.concatenate([each.height_m(own[:200]) for each, own in zip(maps, senders, strict=True)]))
    )
    on_roofs = is_random and any(places.are_on_roofs(tx_m) for places in maps)
    return {
        "Maps": ", ".join(places.site.name for places in maps),
        "Links": f"{count:,} links" + (" at each height" if len(heights_m) > 1 else ""),
        "Transmitters": f"{sum(map(len, senders)):,} {'random' if is_random else 'given'}, at {tx_m:.3g} m"
        + ", on the rims of roofs" * on_roofs,
        "Receivers": f"at {', '.join(f'{each:g}' for each in heights_m)} m"
        + f", {indoors:.0%} indoors" * bool(indoors),
    }


def _records(candidates: list[Candidate], height_m: float) -> dict[str, dict[str, Any]]:
    groups: dict[str, dict[str, Any]] = {"all": {}, "published": {}}
    for rank, each in enumerate(candidates, 1):
        record = {**each.parameters, "mse": each.mse, "rank": rank, "rx_height_m": height_m}
        groups["all" if each.is_fitted else "published"][each.name] = record
    return groups
