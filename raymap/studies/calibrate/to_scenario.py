"""Calibrating a site so that its statistics meet a published model's."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from raymap import progress
from raymap.arrays import BoolArray, FloatArray
from raymap.engine.settings import Settings
from raymap.engine.side_by_side import Runner
from raymap.errors import InputError
from raymap.fitting.tuning import PathSums, Target, statistics_residuals, tune
from raymap.formats.results.calibration_file import Calibration
from raymap.models.forms import free_space
from raymap.models.scenarios import Scenario
from raymap.positions.random_positions import Links
from raymap.positions.scenario_links import ScenarioLinks, beyond_range
from raymap.site import Blocker
from raymap.studies.calibrate.apply import people
from raymap.studies.calibrate.parameters import LossParameters

_TOLERANCES = {"los": (0.7, 0.15, 1.5), "nlos": (0.15, 0.015, 0.5)}
"""The misses in level (dB), exponent and deviation (dB) that each weigh as one prior deviation does."""
_REACHED = {"bias_db": 1.5, "slope": 0.15, "sigma_db": 2.0, "p_los_rmse": 0.1}
_LEAST_LINKS = 20
_WALL_MOST_SIGMAS = 2.0
"""A model says nothing of this map's walls, so they stay near their tables."""
_ROUNDS, _SETTLED_DB = 6, 0.05
_MOST_PEOPLE_PER_M2 = {"indoors": 0.25, "outdoors": 0.02}
_MOST_PEOPLE = 1500
_CROWDS = 24
_WORTHWHILE_RMSE = 0.002


class ScenarioOutcome(NamedTuple):
    calibration: Calibration
    findings: dict[str, Any]
    links: pd.DataFrame
    los_probability: pd.DataFrame


def calibrate_to_scenario(
    draws: ScenarioLinks, chosen: Scenario, frequency_hz: float, settings: Settings, seed: int, run: Runner
) -> ScenarioOutcome:
    places, links = draws.places, draws.links()
    curve, density, seed = _tune_people(draws, chosen, seed)
    crowd = people(places.site, places.floor_m, density, seed)
    parameters = LossParameters(places.site, links.tx, links.rx, frequency_hz, settings, places.floor_m, run)
    los, before_db = places.scene.line_of_sight(links.tx, links.rx), parameters.loss_db(parameters.untuned)
    distance_m, link = np.linalg.norm(links.rx - links.tx, axis=1), (links.ground_m, frequency_hz)
    for model in (chosen.los, chosen.nlos):
        model.validity._check(model.name, frequency_ghz=np.array(frequency_hz / 1e9))
    with beyond_range():
        model_db = np.where(
            los, *(model(*link, *draws.heights_m(links)) for model in (chosen.los, chosen.nlos))
        )
    targets = {
        state: Target(own, distance_m[own], model_db[own], model.sigma_db, *_TOLERANCES[state])
        for state, model, members in (("los", chosen.los, los), ("nlos", chosen.nlos, ~los))
        if len(own := np.flatnonzero(members & np.isfinite(before_db))) >= _LEAST_LINKS
    }
    if not targets:
        raise InputError(f"too few links on {places.site.name} have a path. Raise --samples or --max-loss.")
    parameters.add_blockers(crowd)
    parameters.keep_walls_within(_WALL_MOST_SIGMAS)
    sums = _tune_losses(parameters, list(targets.values()))
    after_db = parameters.loss_db(sums)

    statistics = {
        state: {
            "model": _statistics(target, model_db, frequency_hz) | {"sigma_db": target.sigma_db or None},
            "before": _statistics(target, before_db, frequency_hz),
            "after": _statistics(target, after_db, frequency_hz),
        }
        for state, target in targets.items()
    }
    sight = {
        f"{name}_rmse": float(np.sqrt(np.mean((curve[column] - curve["p_model"]) ** 2)))
        for name, column in (("geometric", "p_los"), ("with_blockers", "p_with_blockers"))
    }
    lost = np.isnan(before_db)
    findings = {
        "materials": parameters.describe(sums.at, None),
        "against": {
            "scenario": chosen.name,
            "los": chosen.los.name,
            "nlos": chosen.nlos.name,
            "los_probability": chosen.los_probability.name,
            "links": len(los),
            "transmitters": len(links.transmitters),
        },
        "statistics": statistics,
        "los_probability": sight,
        "out_of_reach": _out_of_reach(statistics, sight["with_blockers_rmse"], curve, lost),
        "at_bounds": parameters.at_bounds(sums.at),
        "notes": [],
    }
    table = pd.DataFrame(
        {
            **{
                f"{end}_{axis}": getattr(links, end)[:, at]
                for end in ("tx", "rx")
                for at, axis in enumerate("xyz")
            },
            "distance_m": distance_m,
            "los": los.astype(np.int64),
            "los_with_blockers": (los & ~_are_blocked(links, los, [*places.site.blockers, *crowd])).astype(
                np.int64
            ),
            "model_db": model_db,
            "before_db": before_db,
            "after_db": after_db,
        }
    )
    calibration = parameters.calibration(sums.at, people_per_m2=density, seed=seed)
    return ScenarioOutcome(calibration, findings, table, curve)


def _tune_losses(parameters: LossParameters, targets: list[Target]) -> PathSums:
    def step(sums: PathSums) -> Any:
        return tune(statistics_residuals(sums, targets), parameters.prior, sums.at)

    def cost(sums: PathSums) -> float:
        misses = statistics_residuals(sums, targets)(sums.at)[0]
        return float(misses @ misses + sums.at @ np.linalg.solve(parameters.prior.covariance, sums.at))

    point = min(
        (step(parameters.sums(start)) for start in parameters.starts()), key=lambda tuned: tuned.cost
    ).point
    if parameters.follow_remainder(point):
        point = step(parameters.sums(point)).point
    best = sums = parameters.sums(point)
    for done in range(_ROUNDS):
        progress.report("Tuning", done, _ROUNDS)
        point = step(sums).point
        foreseen_db, sums = sums.losses_db(point)[0], parameters.sums(point)
        best = min(best, sums, key=cost)
        if np.abs(sums.losses_db(point)[0] - foreseen_db).mean() < _SETTLED_DB:
            break
    return best


def _statistics(target: Target, loss_db: FloatArray, frequency_hz: float) -> dict[str, Any]:
    """The CI exponent, the floating-intercept slope, and the offset and scatter about the model."""
    loss_db, decades = loss_db[target.links], 10 * np.log10(target.distance_m)
    errors_db = loss_db - target.mean_db
    return {
        "links": len(loss_db),
        "n": float(decades @ (loss_db - free_space(1.0, frequency_hz)) / (decades @ decades)),
        "slope": float(np.polyfit(decades, loss_db, 1)[0]),
        "bias_db": float(errors_db.mean()),
        "sigma_db": float(errors_db.std()),
    }


def _tune_people(draws: ScenarioLinks, chosen: Scenario, seed: int) -> tuple[pd.DataFrame, float, int]:
    """The density of people that brings the LOS curve nearest to the model's, and the seed of their places."""
    places, (links, los) = draws.places, draws.sightings()
    curve = pd.DataFrame(draws.curve(links, los))
    with beyond_range():
        curve["p_model"] = chosen.los_probability(curve["distance_m"], draws.rx_height_m)

    # A link is blocked by anyone who stands in the strip where it runs below head height.
    person, heights_m = Blocker.person(0, 0), np.sort(draws.heights_m(links), axis=0)
    low_share = np.clip(
        (person.height_m - heights_m[0]) / np.maximum(heights_m[1] - heights_m[0], 1e-9), 0, 1
    )
    strip_m2 = person.width_m * curve["distance_m"].to_numpy() * low_share.mean()
    most = _MOST_PEOPLE_PER_M2["outdoors" if places.site.is_outdoor else "indoors"]
    densities = np.linspace(0.0, min(most, _MOST_PEOPLE / places.outline.envelope.area), 51)
    expected = curve["p_los"].to_numpy() * np.exp(-np.outer(densities, strip_m2))
    errors = np.sqrt(np.mean((expected - curve["p_model"].to_numpy()) ** 2, axis=1))
    density = round(float(densities[np.argmax(errors <= errors.min() + _WORTHWHILE_RMSE)]), 6)

    # One crowd serves every prediction, so it should be one of typical size.
    crowds = {
        each: people(places.site, places.floor_m, density, each) for each in range(seed, seed + _CROWDS)
    }
    usual = np.mean([len(crowd) for crowd in crowds.values()])
    seed = min(crowds, key=lambda each: abs(len(crowds[each]) - usual))
    clear = los & ~_are_blocked(links, los, [*places.site.blockers, *crowds[seed]])
    curve["p_with_blockers"] = draws.curve(links, clear)["p_los"]
    return curve, density, seed


def _are_blocked(links: Links, asked: BoolArray, blockers: list[Blocker]) -> BoolArray:
    """Which of the links that are asked about pass through a blocker's screen."""
    blocked, chosen = np.zeros(len(asked), bool), np.flatnonzero(asked)
    if not blockers or not len(chosen):
        return blocked
    feet = np.array([blocker.position for blocker in blockers])
    width_m, height_m = np.transpose([(blocker.width_m, blocker.height_m) for blocker in blockers])
    tx, rx = links.tx[chosen], links.rx[chosen]
    lines = shapely.STRtree(shapely.linestrings(np.stack([tx[:, :2], rx[:, :2]], axis=1)))
    screen, line = lines.query(shapely.points(feet[:, :2]), "dwithin", width_m / 2)
    step, to_foot = (rx - tx)[line], feet[screen] - tx[line]
    share = (step * to_foot)[:, :2].sum(axis=1) / (step[:, :2] ** 2).sum(axis=1)
    above_foot_m = share * step[:, 2] - to_foot[:, 2]
    hit = (share > 0) & (share < 1) & (above_foot_m >= 0) & (above_foot_m <= height_m[screen])
    blocked[chosen[line[hit]]] = True
    return blocked


def _out_of_reach(
    statistics: dict[str, Any], sight_rmse: float, curve: pd.DataFrame, lost: BoolArray
) -> list[str]:
    misses = [
        f"There are too few {state.upper()} links with a path to tune anything on."
        for state in _TOLERANCES
        if state not in statistics
    ]
    for state, figures in statistics.items():
        model, after, name = figures["model"], figures["after"], state.upper()
        if abs(after["bias_db"]) > _REACHED["bias_db"]:
            more = "more" if after["bias_db"] > 0 else "less"
            misses.append(
                f"{name} links still lose {abs(after['bias_db']):.1f} dB {more} than the model says."
            )
        if abs(after["slope"] - model["slope"]) > _REACHED["slope"]:
            misses.append(
                f"The {name} slope is {after['slope']:.2f}, and the model's is {model['slope']:.2f}."
            )
        if model["sigma_db"] and abs(after["sigma_db"] - model["sigma_db"]) > _REACHED["sigma_db"]:
            misses.append(
                f"{name} shadowing is {after['sigma_db']:.1f} dB, and the model's is {model['sigma_db']:.1f} dB. "
                "The map's shadows come from its walls alone."
            )
    if sight_rmse > _REACHED["p_los_rmse"]:
        is_low = (curve["p_with_blockers"] - curve["p_model"]).mean() < 0
        cause = (
            "The walls hide more than it says, and people cannot add sight"
            if is_low
            else "No likely crowd hides enough"
        )
        misses.append(f"The LOS probability is {sight_rmse:.2f} (RMS) off the model's. {cause}.")
    if lost.mean() > 0.01:
        misses.append(f"{lost.mean():.0%} of the links have no path. They are in none of the figures.")
    return misses
