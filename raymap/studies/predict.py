"""Predicting coverage, or given links."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from raymap.errors import InputError
from raymap.formats.points import Points
from raymap.scene.interiors import Interiors
from raymap.scene.scene import scene_of
from raymap.site import Site, checks
from raymap.studies.antennas import as_antennas
from raymap.studies.beamforming import Antennas
from raymap.studies.calibrated import (
    as_calibration,
    calibrated_links,
    calibrated_site,
    warn_of_other_settings,
)
from raymap.studies.crowds import scatter_blockers
from raymap.studies.geography import on_map, with_lonlat
from raymap.studies.link_tables import links_table, noise_dbm, paths_table
from raymap.studies.maps import FilePath, as_site
from raymap.studies.prediction import Prediction, Setup
from raymap.studies.receivers import as_points, at_height, floor_level_m, lay_grid
from raymap.studies.settings import (
    DEFAULT_DIFFRACTION_RANGE_DB,
    DEFAULT_MAX_LOSS_DB,
    Settings,
    as_frequencies,
    whole_number,
)
from raymap.studies.survey import Survey
from raymap.studies.tracer import Tracer
from raymap.studies.transmitters import as_transmitters, central_spot, check_transmitters, shown_point


def predict(
    site: Site | FilePath,
    tx: Any = None,
    frequency_hz: float | Sequence[float] | str | None = None,
    *,
    rx: Any = None,
    lonlat: bool = False,
    grid: float | None = None,
    area: Sequence[float] | None = None,
    rx_height: float = 1.5,
    storey: str | int | None = None,
    tx_power_dbm: float = 20.0,
    tx_antenna: Any = None,
    rx_antenna: Any = None,
    bandwidth_hz: float = 100e6,
    noise_figure_db: float = 7.0,
    reflections: int = 3,
    transmissions: int | None = None,
    interactions: int | None = None,
    diffraction: bool = True,
    diffraction_reflections: int = 1,
    diffraction_range_db: float = DEFAULT_DIFFRACTION_RANGE_DB,
    rooftops: bool = True,
    penetration: str = "table",
    facade: str | Mapping[str, float] | None = "low",
    max_loss_db: float = DEFAULT_MAX_LOSS_DB,
    atmosphere: bool = True,
    rain_mm_h: float = 0.0,
    scattering: Any = None,
    people_per_m2: float = 0.0,
    vehicles_per_m2: float = 0.0,
    seed: int = 0,
    paths: bool = False,
    calibration: Any = None,
    clusters: bool = False,
) -> Prediction:
    """Trace every link from the transmitters to the receivers. Lengths are metres.

    Args:
        site: A `Site`, a map file or an example's name.
        tx: A point (x, y, z), a list of points or `Transmitter`s, a mapping of names to points, or a file.
            By default the map's own, or else a free central spot.
        frequency_hz: One frequency or several, from 0.5e9 to 100e9. One trace serves them all.
        rx: Points (n, 3) or a file. By default the receivers are a grid.
        lonlat: Whether `tx` and `rx` are longitude, latitude and height, on a map with a place on Earth.
        grid: The grid's step. By default it suits the map's size.
        area: The part (x1, y1, x2, y2) of the map that the grid covers.
        rx_height: The grid's height above the floor or terrain.
        storey: The storey that the grid is on, by name or number.
        tx_power_dbm: For transmitters without a power of their own.
        tx_antenna, rx_antenna: A `raymap.antenna()` or a text such as "38.901,array=4x8"; or one for each device.
            The losses then include their gains, through each link's best beams.
        bandwidth_hz, noise_figure_db: They set the noise in the SINR.
        reflections: The highest order.
        transmissions: The most walls and floors passed.
        interactions: The most reflections, transmissions and diffractions together.
        diffraction: Whether paths bend round one edge.
        diffraction_reflections: The most reflections on a diffracted path, before and after the edge together.
        diffraction_range_db: Such paths are dropped if this much weaker than the link's other paths together.
        rooftops: Whether outdoor links also get the path over several roofs.
        penetration: "table", "table-r19" (with Release 19's IRR glass) or "slab" (ITU-R P.2040).
        facade: The model for receivers in buildings without a plan: "low", "high", "high-r19", "5gcm-low",
            "5gcm-high", "mmmagic", or shares of materials. None leaves them without a path.
        max_loss_db: Weaker paths are dropped.
        atmosphere: Whether oxygen absorbs.
        rain_mm_h: The rain rate, along the whole of every path.
        scattering: A `raymap.Scattering`, or its coefficient, for diffuse scattering.
        people_per_m2, vehicles_per_m2, seed: Blockers that are strewn over the free floor, and their draw.
        calibration: A calibration.json, its folder, or the result of `calibrate`.
        paths: Whether to keep the table of paths.
        clusters: Whether links also get their clusters, and the K-factor by moments over `bandwidth_hz`.
    """
    frequencies_hz = as_frequencies(frequency_hz)
    if rx is not None and (grid is not None or area is not None):
        raise InputError("give either receivers (--rx) or a grid (--grid, --area), not both.")
    power_dbm = checks.number(tx_power_dbm, "the transmit power")
    noise = noise_dbm(
        1e6 * checks.positive(bandwidth_hz / 1e6, "the bandwidth in MHz"),
        checks.not_negative(noise_figure_db, "the noise figure"),
    )
    site = as_site(site)
    settings = Settings(
        reflections=reflections,
        transmissions=transmissions,
        interactions=interactions,
        diffraction=diffraction,
        diffraction_reflections=diffraction_reflections,
        diffraction_range_db=diffraction_range_db,
        rooftops=rooftops,
        penetration=penetration,
        facade=facade,
        max_loss_db=max_loss_db,
        atmosphere=atmosphere,
        rain_mm_h=rain_mm_h,
        scattering=scattering,
    )
    tuned = None if calibration is None else as_calibration(calibration)
    if tuned is not None:
        site = calibrated_site(tuned, site)
        warn_of_other_settings(tuned, settings)
    floor_m, height_m = floor_level_m(site, storey), checks.number(rx_height, "the receivers' height")
    receivers = None if rx is None else on_map(site, as_points(rx, "rx"), lonlat)
    transmitters = (
        as_transmitters(site.transmitters if tx is None else tx)
        if tx is not None or site.transmitters
        else None
    )
    if tx is not None and transmitters is not None:
        transmitters = on_map(site, transmitters, lonlat)

    interiors, remarks = Interiors(site, scene_of(site)), []
    if transmitters is None:
        transmitters = Points(central_spot(site, interiors, floor_m)[None])
        remarks.append(
            "No transmitter was given, so one stands at the free central spot "
            f"{shown_point(transmitters.positions[0])}."
        )
    check_transmitters(site, interiors, transmitters, None if receivers is None else receivers.positions)
    cells = None
    if receivers is None:
        cells = lay_grid(site, grid, area, transmitters.positions)
        receivers = Points(at_height(site, cells.centres(), floor_m, height_m))
    blockers = [
        *site.blockers,
        *scatter_blockers(
            site, interiors, floor_m, people_per_m2, vehicles_per_m2, whole_number(seed, "the seed")
        ),
    ]

    antennas = None
    if tx_antenna is not None or rx_antenna is not None:
        antennas = Antennas(
            as_antennas(tx_antenna, len(transmitters.positions), "tx"),
            as_antennas(rx_antenna, len(receivers.positions), "rx"),
        )
    tracer = Tracer(site, frequencies_hz, settings, blockers, polarimetric=antennas is not None)
    traced, parts = Survey(tracer, interiors, receivers.positions).run(
        transmitters.positions,
        with_paths=paths,
        antennas=antennas,
        details_bandwidth_hz=bandwidth_hz if clusters else None,
    )
    own_dbm = (
        np.full(len(transmitters.positions), np.nan)
        if transmitters.powers_dbm is None
        else transmitters.powers_dbm
    )
    transmitters = transmitters._replace(powers_dbm=np.nan_to_num(own_dbm, nan=power_dbm))
    links = links_table(transmitters, receivers, frequencies_hz, noise, traced)
    if tuned is not None:
        links = calibrated_links(tuned, links, transmitters.positions, noise)
    return Prediction(
        with_lonlat(site, links),
        paths_table(transmitters, receivers, frequencies_hz, parts) if paths else None,
        Setup(tracer, interiors, transmitters, receivers, cells, floor_m, noise, remarks, antennas),
    )
