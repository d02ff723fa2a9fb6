"""From `predict`'s options to jobs. Those on one site share its scene and its tracer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from raymap import checks
from raymap.engine.columns import noise_dbm
from raymap.engine.envelopes import enters_buildings
from raymap.engine.precompile import give_head_start
from raymap.engine.settings import settings_from
from raymap.engine.tracer import Tracer
from raymap.errors import InputError
from raymap.inputs.antennas import as_antennas
from raymap.inputs.lonlat import on_map
from raymap.inputs.points import as_transmitters
from raymap.inputs.saved_radios import bands_on, saved_antennas
from raymap.jobs.job import Job, Recipe
from raymap.positions.blockers import scatter_blockers
from raymap.positions.grid import lay_grid
from raymap.positions.heights import at_height, floor_level_m, floor_remarks, terrain_remarks
from raymap.positions.transmitters import central_spot, check_transmitters, shown_point, surface_remarks
from raymap.scene.contacts import OFF_SURFACE_M, ON_SURFACE_M
from raymap.scene.interiors import Interiors
from raymap.scene.scene import scene_of
from raymap.site import Blocker, Site
from raymap.site.points import Points
from raymap.studies.calibrate.apply import (
    as_calibration,
    calibrated_site,
    settings_with,
    warn_of_other_radios,
)

_MOST_POWER_DBM = 300.0


@dataclass(frozen=True)
class Options:
    """See `predict`."""

    lonlat: bool = False
    grid: float | None = None
    area: Sequence[float] | None = None
    rx_height: float = 1.5
    storey: str | int | None = None
    tx_power_dbm: float = 20.0
    tx_antenna: Any = None
    rx_antenna: Any = None
    bandwidth_hz: float = 100e6
    noise_figure_db: float = 7.0
    people_per_m2: float = 0.0
    vehicles_per_m2: float = 0.0
    seed: int = 0
    paths: bool = False
    calibration: Any = None
    clusters: bool = False


class Request:
    """The keywords of `predict` that say what to trace, as clean values."""

    def __init__(self, keywords: Mapping[str, Any]) -> None:
        tracing = dict(keywords)
        own = {field.name: tracing.pop(field.name) for field in fields(Options) if field.name in keywords}
        self.options = options = Options(**own)
        self.power_dbm = checks.number(options.tx_power_dbm, "the transmit power")
        self.noise_dbm = noise_dbm(
            1e6 * checks.positive(options.bandwidth_hz / 1e6, "the bandwidth in MHz"),
            checks.not_negative(options.noise_figure_db, "the noise figure"),
        )
        self.settings = settings_from(tracing, "predict")
        self.calibration = None if options.calibration is None else as_calibration(options.calibration)
        if self.calibration is not None:
            self.settings = settings_with(self.calibration, tracing)
        self.height_m = checks.number(options.rx_height, "the receivers' height")
        # On this storey's floor, and not on the ceiling of the one below.
        if abs(self.height_m) <= ON_SURFACE_M:
            self.height_m = OFF_SURFACE_M


class SiteJobs:
    """Makes a request's jobs on one site."""

    def __init__(self, request: Request, site: Site, frequency_hz: Any) -> None:
        self._request = request
        self._frequencies_hz = bands_on(site, frequency_hz)
        give_head_start()
        self._site = site if request.calibration is None else calibrated_site(request.calibration, site)
        self._floor_m = floor_level_m(self._site, request.options.storey)
        self._interiors = Interiors(self._site, scene_of(self._site))
        self._tracers: dict[bool, Tracer] = {}
        """By whether there are antennas."""

    def job(self, tx: Points | None, rx: Points | None, tx_antenna: Any = None) -> Job:
        """By default from the map's transmitters to a grid, with the request's antennas."""
        request = self._request
        options = request.options
        site = self._site
        interiors = self._interiors
        receivers = None if rx is None else on_map(site, rx, options.lonlat)
        transmitters, remarks = self._transmitters(None if tx is None else on_map(site, tx, options.lonlat))
        listed = None if receivers is None else receivers.positions
        may_be_indoors = enters_buildings(request.settings)
        check_transmitters(site, interiors, transmitters, listed, may_be_indoors=may_be_indoors)
        if request.calibration is not None:
            powers_dbm = np.asarray(transmitters.powers_dbm)
            warn_of_other_radios(request.calibration, self._frequencies_hz, powers_dbm)
        cells = None
        if receivers is None:
            cells = lay_grid(site, options.grid, options.area, transmitters.positions)
            receivers = Points(at_height(site, cells.centres(), self._floor_m, request.height_m))
        remarks += terrain_remarks(site, transmitters.positions, receivers.positions)
        if request.calibration is None:
            remarks += floor_remarks(site, transmitters.positions, receivers.positions)
        remarks += surface_remarks(interiors, transmitters, receivers)
        sending = options.tx_antenna if tx_antenna is None else tx_antenna
        if tx is None and sending is None:
            sending = saved_antennas(site, site.transmitters)
        antennas = None
        if sending is not None or options.rx_antenna is not None:
            antennas = (
                as_antennas(sending, len(transmitters.positions), "tx"),
                as_antennas(options.rx_antenna, len(receivers.positions), "rx"),
            )
        recipe = Recipe(
            site=site,
            frequencies_hz=self._frequencies_hz,
            settings=request.settings,
            blockers=self._blockers,
            antennas=antennas,
            with_paths=bool(options.paths),
            clusters_bandwidth_hz=options.bandwidth_hz if options.clusters else None,
            receiver_count=len(receivers.positions),
        )
        has_antennas = antennas is not None
        if has_antennas not in self._tracers:
            self._tracers[has_antennas] = recipe.tracer()
        return Job(
            recipe=recipe,
            tracer=self._tracers[has_antennas],
            interiors=interiors,
            transmitters=transmitters,
            receivers=receivers,
            grid=cells,
            floor_m=self._floor_m,
            noise_dbm=request.noise_dbm,
            calibration=request.calibration,
            remarks=remarks,
        )

    @cached_property
    def _blockers(self) -> list[Blocker]:
        options = self._request.options
        densities = options.people_per_m2, options.vehicles_per_m2
        seed = checks.whole_number(options.seed, "the seed")
        strewn = scatter_blockers(self._site, self._interiors, self._floor_m, *densities, seed)
        return [*self._site.blockers, *strewn]

    def _transmitters(self, given: Points | None) -> tuple[Points, list[str]]:
        """Each with a power; and a remark, if a spot had to be chosen."""
        remarks = []
        if given is None and self._site.transmitters:
            given = as_transmitters(self._site.transmitters)
        if given is None:
            given = Points(central_spot(self._site, self._interiors, self._floor_m)[None])
            remarks.append(
                f"No transmitter was given, so one stands at the free central spot {shown_point(given.positions[0])}."
            )
        own_dbm = np.full(len(given.positions), np.nan) if given.powers_dbm is None else given.powers_dbm
        powers_dbm = np.nan_to_num(own_dbm, nan=self._request.power_dbm)
        worst_dbm = max(powers_dbm, key=abs)
        if abs(worst_dbm) > _MOST_POWER_DBM:
            raise InputError(
                f"a transmit power of {worst_dbm:g} dBm is beyond any radio. Give dBm: 1 W is 30 dBm."
            )
        return given._replace(powers_dbm=powers_dbm), remarks
