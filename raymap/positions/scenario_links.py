"""Random links on a site for a published scenario, and what the scenario's models say of them."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from raymap import checks
from raymap.arrays import BoolArray, FloatArray
from raymap.checks import counted
from raymap.errors import RaymapWarning, warn
from raymap.fitting.cross_validation import equal_blocks
from raymap.fitting.los_curve import los_curve, neighbourhoods
from raymap.models.catalogue import los_model, path_loss_model, tidy_name
from raymap.models.scenarios import SCENARIO_NAMES, Scenario, scenario
from raymap.positions.random_positions import FreeFloor, Links

_REACH_M = {"inh-office": 150.0, "inh-mall": 150.0, "umi": 200.0, "uma": 500.0, "rma": 2000.0}
_NEAREST_M = {"inh-office": 1.0, "inh-mall": 1.0, "umi": 10.0, "uma": 35.0, "rma": 35.0}
"""Outdoors, the least distances of TR 38.901, Tables 7.2-1 and 7.2-3."""
_CLEARANCE_M = 0.3
_CANDIDATES = 30
_SIGHT_LINKS, _SIGHT_BINS = 60_000, 40
_LINKS_PER_TRANSMITTER = 20
MOST_TRACED = 2_000_000


def kind_of(name: str) -> str:
    """The kind of place that a scenario is for, such as "umi"."""
    return next(kind for kind in _REACH_M if f"-{kind}-" in f"{name}-")


def distance_span_m(name: str) -> tuple[float, float]:
    """The shortest and the longest link that are usual in a scenario."""
    return _NEAREST_M[kind_of(name)], _REACH_M[kind_of(name)]


def peers_of(name: str) -> list[str]:
    """Every body's scenario for the same kind of place, this one first."""
    return list(dict.fromkeys([name, *(each for each in SCENARIO_NAMES if kind_of(each) == kind_of(name))]))


def as_scenario(name: str, los_probability: str | None = None) -> Scenario:
    """A scenario by its name, or by the name of one of its path-loss models, which then is the one used."""
    key = tidy_name(str(name))
    stem = max(
        (each for each in SCENARIO_NAMES if key.startswith((f"{each}-los", f"{each}-nlos"))), default=None
    )
    found = scenario(stem or str(name))
    if stem:
        model = path_loss_model(key)
        found = replace(found, nlos=model) if key.startswith(f"{stem}-nlos") else replace(found, los=model)
    return found if los_probability is None else replace(found, los_probability=los_model(los_probability))


def seeded(seed: Any) -> np.random.Generator:
    """A stream of its own: a map made at random from the same seed would put transmitters on its walls."""
    return np.random.default_rng([counted(seed, "the seed", 0, 2**63), *b"places"])


@contextmanager
def beyond_range() -> Iterator[None]:
    """For models on a site's links, some of which are always outside what was published."""
    with warnings.catch_warnings(action="ignore", category=RaymapWarning):
        yield


class SamplingOptions(NamedTuple):
    """How links are drawn. What is None is the scenario's."""

    tx: Any
    tx_height_m: float | None
    rx_height_m: float | None
    transmitters: int
    samples: int
    max_distance_m: float | None


class ScenarioLinks:
    """The links of one study."""

    def __init__(self, places: FreeFloor, chosen: Scenario, layout: SamplingOptions, seed: int) -> None:
        self.places, self._chosen, self._layout = places, chosen, layout
        self._count = counted(layout.samples, "the number of links (--samples)", 50, MOST_TRACED)
        self._generator, self._sight_generator = seeded(seed).spawn(2)
        kind = kind_of(chosen.name)
        if kind.startswith("inh") == places.site.is_outdoor:
            where = "outdoors" if places.site.is_outdoor else "a floor plan"
            warn(f"{places.site.name} is {where}, which {chosen.name} was not made for.")
        height_m, reach_m = layout.rx_height_m, layout.max_distance_m
        self.rx_height_m = checks.positive(
            chosen.los.rx_height_m if height_m is None else height_m, "the receivers' height"
        )
        self._given = None if layout.tx is None else places.given_transmitters(layout.tx)
        reach_m = _REACH_M[kind] if reach_m is None else checks.positive(reach_m, "the greatest distance")
        reach_m = min(reach_m, places.size_m if self._given is None else places.reach_m(self._given))
        self._span_m = min(_NEAREST_M[kind], reach_m / 4), reach_m

    def _transmitters(self, count: int, generator: np.random.Generator) -> FloatArray:
        if self._given is not None:
            return self._given
        usual_m = self._chosen.los.tx_height_m
        return self.places.transmitters(count, generator, self._layout.tx_height_m, usual_m, _CLEARANCE_M)

    def links(self) -> Links:
        """Spread evenly over the floor, as a coverage map's are. They are in order of their transmitters."""
        count = min(counted(self._layout.transmitters, "the number of transmitters", 1, 10_000), self._count)
        transmitters = self._transmitters(count * _CANDIDATES, self._generator)
        if self._given is None:  # One from each part of the map varies far less than as many from anywhere.
            transmitters = transmitters[[block.min() for block in equal_blocks(transmitters, count)]]
        links = self.places.links(
            transmitters, self._count, self._generator, self.rx_height_m, self._span_m, by_area=True
        )
        order = np.argsort(links.owner, kind="stable")
        return Links(transmitters, links.owner[order], links.rx[order])

    def sightings(self) -> tuple[Links, BoolArray]:
        """Many more links than can be traced, for the LOS curve, and whether each is in sight."""
        generator = self._sight_generator
        transmitters = self._transmitters(_SIGHT_LINKS // _LINKS_PER_TRANSMITTER, generator)
        span_m = 0.0, self._span_m[1]
        links = self.places.links(
            transmitters, _SIGHT_LINKS, generator, self.rx_height_m, span_m, by_area=False
        )
        return links, self.places.scene.line_of_sight(links.tx, links.rx)

    def curve(self, links: Links, los: BoolArray) -> dict[str, FloatArray]:
        edges_m = np.linspace(0.0, self._span_m[1], _SIGHT_BINS + 1)
        cluster = neighbourhoods(links.transmitters)[links.owner] if self._given is None else None
        return los_curve(links.ground_m, los, edges_m, cluster)

    def heights_m(self, links: Links) -> tuple[FloatArray, FloatArray]:
        """Of each link's ends above the floor or terrain, as the models take them."""
        tx_m = np.maximum(self.places.height_m(links.transmitters), 0.1)[links.owner]
        return tx_m, np.full(len(tx_m), self.rx_height_m)
