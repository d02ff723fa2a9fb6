"""One map's prediction, ready to trace, and the parts that it is cut into."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from raymap.arrays import FloatArray
from raymap.engine.beamforming import Antennas
from raymap.engine.settings import USUAL_ORDER, Settings
from raymap.engine.tracer import Tracer
from raymap.formats.results.calibration_file import Calibration
from raymap.jobs.fingerprint import fingerprint
from raymap.physics.antennas import Antenna
from raymap.positions.grid import Grid
from raymap.scene.interiors import Interiors
from raymap.site import Blocker, Site
from raymap.site.points import Points

RECEIVERS_PER_PART = 16_384
_CITY_FACTOR = 4
"""A city's parts are larger, since each traces to the facades of all the blocks that it touches."""
_PATHS_FACTOR, _SCATTERING_FACTOR = 16, 8
"""A link has hundreds of paths to keep, and thousands with scattering."""
_MOST_HALVINGS = 3
"""Each order beyond the default takes several times as long, and a job that stops loses the part in hand."""
_LEAST_RECEIVERS = 16


class Part(NamedTuple):
    """One transmitter with a run of the receivers."""

    tx: int
    start: int
    stop: int

    @property
    def span(self) -> slice:
        return slice(self.start, self.stop)

    @property
    def size(self) -> int:
        return self.stop - self.start


class Recipe(NamedTuple):
    """All that tracing a part needs besides its points. It pickles, and names no file."""

    site: Site
    frequencies_hz: list[float]
    settings: Settings
    blockers: list[Blocker]
    antennas: tuple[list[Antenna], list[Antenna]] | None
    """Each transmitter's, and each receiver's."""
    with_paths: bool
    clusters_bandwidth_hz: float | None
    receiver_count: int

    def tracer(self) -> Tracer:
        polarimetric = self.antennas is not None
        tracer = Tracer(
            self.site,
            self.frequencies_hz,
            self.settings,
            self.blockers,
            polarimetric=polarimetric,
            has_antennas=polarimetric,
        )
        tracer.has_beams = polarimetric
        return tracer


@dataclass(frozen=True, eq=False)
class Job:
    recipe: Recipe
    tracer: Tracer
    interiors: Interiors
    transmitters: Points
    """Each has a power."""
    receivers: Points
    grid: Grid | None
    floor_m: float
    noise_dbm: float
    calibration: Calibration | None
    remarks: list[str]

    @cached_property
    def antennas(self) -> Antennas | None:
        return None if self.recipe.antennas is None else Antennas(*self.recipe.antennas)

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of transmitters, receivers and bands."""
        return len(self.transmitters.positions), len(self.receivers.positions), len(self.tracer.bands)

    @cached_property
    def parts(self) -> list[Part]:
        """In the order of the table's rows. They follow from the job alone, so that any machine can resume it."""
        tx_count, rx_count, band_count = self.shape
        most = RECEIVERS_PER_PART * (_CITY_FACTOR if self.recipe.site.is_outdoor else 1)
        if self.recipe.with_paths:
            most //= (
                band_count
                * _PATHS_FACTOR
                * (_SCATTERING_FACTOR if self.recipe.settings.lists_scattered_paths else 1)
            )
        else:
            most //= 1 + band_count // 8
        most >>= min(max(self.recipe.settings.order - USUAL_ORDER, 0), _MOST_HALVINGS)
        count = -(-rx_count // max(most, _LEAST_RECEIVERS))
        edges = [rx_count * index // count for index in range(count + 1)]
        return [Part(tx, *ends) for tx in range(tx_count) for ends in pairwise(edges)]

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self.recipe, self.transmitters, self.receivers, self.noise_dbm, self.calibration)

    def points_of(self, part: Part) -> tuple[FloatArray, FloatArray]:
        return self.transmitters.positions[part.tx], self.receivers.positions[part.span]
