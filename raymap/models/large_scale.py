"""Published distributions of the spreads, K-factor and cross-polarisation of a link.

TR 38.901 V16.1.0, Tables 7.5-6 to 7.5-10, and Table II of the 28 GHz open-office paper.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import log10
from typing import NamedTuple

from raymap.errors import InputError, did_you_mean
from raymap.models.catalogue import path_loss_model, tidy_name
from raymap.models.link import Link, Validity, make_link


class Normal(NamedTuple):
    mean: float
    sigma: float


@dataclass(frozen=True)
class LargeScaleParameters:
    """Spreads are normal in log10 of seconds or degrees. None where the source has no value."""

    log_delay_spread_s: Normal
    log_aod_azimuth_spread_deg: Normal
    log_aoa_azimuth_spread_deg: Normal
    log_aod_zenith_spread_deg: Normal
    log_aoa_zenith_spread_deg: Normal
    k_factor_db: Normal | None
    xpr_db: Normal | None
    clusters: int
    cluster_delay_spread_ns: float | None = None


def large_scale_parameters(
    scenario: str,
    los: bool,
    frequency_hz: float,
    distance_m: float = 100.0,
    *,
    tx_height_m: float | None = None,
    rx_height_m: float | None = None,
) -> LargeScaleParameters:
    """The distributions for one link. Only the outdoor zenith spread of departure depends on its geometry."""
    name = tidy_name(scenario)
    if name not in _TABLES:
        raise InputError(
            f'no large-scale parameters for "{scenario}".{did_you_mean(name, _TABLES)} '
            f"There are tables for {', '.join(_TABLES)}."
        )
    usual = path_loss_model(f"{name}-los")
    tx_m = usual.tx_height_m if tx_height_m is None else tx_height_m
    rx_m = usual.rx_height_m if rx_height_m is None else rx_height_m
    link = make_link(distance_m, frequency_hz, tx_m, rx_m)
    bands = Validity((0.5, 7)) if name == "3gpp-rma" else usual.validity
    bands._check(f"the large-scale table of {name}", frequency_ghz=link.frequency_ghz)
    return _TABLES[name](los, link)


def _table(
    *pairs: tuple[float, float] | None, clusters: int, cluster_delay_spread_ns: float | None = None
) -> LargeScaleParameters:
    """Pairs of mean and deviation: delay; azimuth and zenith, each departure first; K; XPR."""
    normals = [pair and Normal(float(pair[0]), float(pair[1])) for pair in pairs]
    return LargeScaleParameters(*normals, clusters, cluster_delay_spread_ns)  # type: ignore[arg-type,call-arg]


def _office(los: bool, link: Link) -> LargeScaleParameters:
    a = log10(1 + max(float(link.frequency_ghz), 6))  # The standard holds each table constant at low bands.
    if los:
        azimuths = (1.60, 0.18), (1.781 - 0.19 * a, 0.119 + 0.12 * a)
        zeniths = (2.228 - 1.43 * a, 0.30 + 0.13 * a), (1.44 - 0.26 * a, 0.264 - 0.04 * a)
        return _table((-7.692 - 0.01 * a, 0.18), *azimuths, *zeniths, (7, 4), (11, 4), clusters=15)
    azimuths = (1.62, 0.25), (1.863 - 0.11 * a, 0.059 + 0.12 * a)
    zeniths = (1.08, 0.36), (1.387 - 0.15 * a, 0.746 - 0.09 * a)
    return _table((-7.173 - 0.28 * a, 0.055 + 0.10 * a), *azimuths, *zeniths, None, (10, 4), clusters=19)


def _umi(los: bool, link: Link) -> LargeScaleParameters:
    a = log10(1 + max(float(link.frequency_ghz), 2))
    km, rise_m = float(link.distance_2d_m) / 1000, float(link.rx_height_m - link.tx_height_m)
    if los:
        azimuths = (1.21 - 0.05 * a, 0.41), (1.73 - 0.08 * a, 0.28 + 0.014 * a)
        zeniths = (max(-0.21, 0.83 - 14.8 * km + 0.01 * abs(rise_m)), 0.35), (0.73 - 0.1 * a, 0.34 - 0.04 * a)
        return _table((-7.14 - 0.24 * a, 0.38), *azimuths, *zeniths, (9, 5), (9, 3), clusters=12)
    azimuths = (1.53 - 0.23 * a, 0.33 + 0.11 * a), (1.81 - 0.08 * a, 0.3 + 0.05 * a)
    zeniths = (max(-0.5, 0.2 - 3.1 * km + 0.01 * max(rise_m, 0)), 0.35), (0.92 - 0.04 * a, 0.41 - 0.07 * a)
    return _table((-6.83 - 0.24 * a, 0.28 + 0.16 * a), *azimuths, *zeniths, None, (8, 3), clusters=19)


def _uma(los: bool, link: Link) -> LargeScaleParameters:
    b = log10(max(float(link.frequency_ghz), 6))
    narrowing = float(2.1 * link.distance_2d_m / 1000 + 0.01 * (link.rx_height_m - 1.5))
    if los:
        azimuths = (1.06 + 0.1114 * b, 0.28), (1.81, 0.20)
        zeniths = (max(-0.5, 0.75 - narrowing), 0.40), (0.95, 0.16)
        return _table((-6.955 - 0.0963 * b, 0.66), *azimuths, *zeniths, (9, 3.5), (8, 4), clusters=12)
    azimuths = (1.5 - 0.1144 * b, 0.28), (2.08 - 0.27 * b, 0.11)
    zeniths = (max(-0.5, 0.9 - narrowing), 0.49), (1.512 - 0.3236 * b, 0.16)
    return _table((-6.28 - 0.204 * b, 0.39), *azimuths, *zeniths, None, (7, 3), clusters=20)


def _rma(los: bool, link: Link) -> LargeScaleParameters:
    km, raised = float(link.distance_2d_m) / 1000, 0.01 * float(link.rx_height_m - 1.5)
    if los:
        zeniths = (max(-1, 0.22 - 0.17 * km - raised), 0.34), (0.47, 0.40)
        return _table((-7.49, 0.55), (0.90, 0.38), (1.52, 0.24), *zeniths, (7, 4), (12, 4), clusters=11)
    zeniths = (max(-1, 0.28 - 0.19 * km - raised), 0.30), (0.58, 0.37)
    return _table((-7.43, 0.48), (0.95, 0.45), (1.52, 0.13), *zeniths, None, (7, 3), clusters=10)


def _measured_office(los: bool, _: Link) -> LargeScaleParameters:
    """Its clusters were found in delay alone."""
    if los:
        angles = (0.88, 0.28), (1.15, 0.29), (0.16, 0.18), (0.12, 0.19)
        return _table((-7.9, 0.12), *angles, (6.15, 3.44), None, clusters=4, cluster_delay_spread_ns=5.93)
    angles = (1.07, 0.22), (1.24, 0.28), (0.06, 0.17), (0.02, 0.15)
    return _table((-7.62, 0.16), *angles, None, None, clusters=6, cluster_delay_spread_ns=4.97)


_TABLES: dict[str, Callable[[bool, Link], LargeScaleParameters]] = {
    "3gpp-inh-office": _office,
    "3gpp-umi": _umi,
    "3gpp-uma": _uma,
    "3gpp-rma": _rma,
    "measured28-inh-office": _measured_office,
}
TABLE_NAMES = tuple(_TABLES)
