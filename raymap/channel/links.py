"""Summing each link's rays: the local mean, the coherent field, the spreads, the K-factor and the XPR.

Rays that differ in length or direction fade against each other over a local area, so their powers add. Rays that
arrive together and from one direction do not, such as a ray and the one that heals its shadow, or the two rays of a
long link over the ground. The local mean keeps the cross term of each pair, weighted by how alike the two are.
"""

import math
from typing import Any

import numpy as np

from raymap.arrays import FloatArray, Records
from raymap.compiled import helper, inlined, kernel, record
from raymap.compiled.sorting import SHELL_GAPS
from raymap.compiled.vectors import Vec, dot, vec
from raymap.physics.coefficients import power
from raymap.physics.fields import PHASED, REMAINDER
from raymap.units import SPEED_OF_LIGHT_M_S

LINK = record(
    mean_power="f8",
    remainder_power="f8",
    turned_power="f8",
    field="c16",
    delay_spread_s="f8",
    path_count="i8",
    aod_azimuth_spread_deg="f8",
    aoa_azimuth_spread_deg="f8",
    aod_zenith_spread_deg="f8",
    aoa_zenith_spread_deg="f8",
    k_factor_db="f8",
    xpr_db="f8",
)
STATISTICS = tuple(name for name in LINK.names or () if name.endswith(("_deg", "_db")))
"""The fields that go into the table of links as they are."""

WIDEST_RATIO_DB = 100.0
"""A K-factor or XPR stops here, either way, in place of being infinite."""

_RUN = record(first="i8", end="i8", count="i8")
_ENTRY = record(length_m="f8", ray="i8")
_LENGTH_SPREAD_WAVELENGTHS = 0.35
_AREA_SPREAD_WAVELENGTHS = 1.4
_FURTHEST_SPREADS = 5.0
_LEAST_SHARE = 0.03


def sum_rays(rays: Records, receiver_count: int, wavelength_m: float) -> Records:
    """The remainder's rays must come after the exact ones. They count in all but `field` and `path_count`."""
    return _summed(rays, receiver_count, wavelength_m, True)


def least_multipath(rays: Records, receiver_count: int, wavelength_m: float) -> FloatArray:
    """By receiver, the power of all but the straight ray, or the local mean if that is less."""
    links = _summed(rays, receiver_count, wavelength_m, False)
    return np.asarray(np.minimum(links["mean_power"], links["turned_power"]))


def _summed(rays: Records, receiver_count: int, wavelength_m: float, with_statistics: bool) -> Records:
    links = np.zeros(receiver_count, LINK)
    _sum(
        rays,
        wavelength_m,
        with_statistics,
        np.zeros(receiver_count, _RUN),
        np.empty(len(rays), _ENTRY),
        links,
    )
    return links


@inlined
def _sort_by_length(entries: Records) -> None:
    for gap in SHELL_GAPS:
        for index in range(gap, len(entries)):
            length_m, ray, slot = entries[index].length_m, entries[index].ray, index
            while slot >= gap and entries[slot - gap].length_m > length_m:
                entries[slot] = entries[slot - gap]
                slot -= gap
            entries[slot].length_m, entries[slot].ray = length_m, ray


@helper
def _local_mean(rays: Records, entries: Records, wavelength_m: float) -> float:
    """A Gaussian average would fill the null of two rays that cancel all the way, so its weight has a flat top."""
    _sort_by_length(entries)
    spread_m = _LENGTH_SPREAD_WAVELENGTHS * wavelength_m
    powers = crossed = flattening = 0.0
    for index in range(len(entries)):
        one = rays[entries[index].ray]
        powers += power(one.amplitude)
        if one.kind != PHASED:
            continue
        for later in entries[index + 1 :]:
            spreads = (later.length_m - one.length_m) / spread_m
            if spreads > _FURTHEST_SPREADS:
                break
            other = rays[later.ray]
            apart = (
                2.0
                - dot(vec(one.departure), vec(other.departure))
                - dot(vec(one.arrival), vec(other.arrival))
            )
            exponent = 0.5 * spreads**2 + (2.0 * math.pi * _AREA_SPREAD_WAVELENGTHS) ** 2 * apart
            if exponent < 0.5 * _FURTHEST_SPREADS**2 and other.kind == PHASED:
                term = 2.0 * math.exp(-exponent) * (one.amplitude * other.amplitude.conjugate()).real
                # A real wall is not flat enough, nor an antenna small enough, to cancel what is mounted on it.
                term *= 1.0 - abs(one.mounting - other.mounting)
                crossed += term
                flattening += term * exponent
    # Only the Gaussian average is sure to be positive.
    return max(powers + crossed + flattening, _LEAST_SHARE * (powers + crossed), 1e-14 * powers)


@inlined
def _phasors(direction: Vec, weight: float) -> tuple[complex, complex]:
    """Of a direction's azimuth and zenith."""
    level = math.sqrt(direction[0] ** 2 + direction[1] ** 2)
    per_level = weight / max(level, 1e-30)
    return complex(direction[0] * per_level, direction[1] * per_level), complex(
        direction[2] * weight, level * weight
    )


@inlined
def _circular_spread_deg(phasors: complex, total: float) -> float:
    """TR 38.901, annex A.1. Below what rounding can do to it, it is 0."""
    square = -math.log(max((phasors.real / total) ** 2 + (phasors.imag / total) ** 2, 1e-12))
    return math.degrees(math.sqrt(square)) if square > 1e-13 else 0.0


@inlined
def _ratio_db(top: float, bottom: float) -> float:
    if bottom <= 0.0:
        return WIDEST_RATIO_DB
    return min(max(10.0 * math.log10(max(top / bottom, 1e-300)), -WIDEST_RATIO_DB), WIDEST_RATIO_DB)


@helper
def _describe(rays: Records, entries: Records, link: Any) -> None:
    aod = aoa = zod = zoa = 0j
    strongest = rest = kept = crossed = 0.0
    for entry in entries:
        ray = rays[entry.ray]
        weight = power(ray.amplitude)
        leaving, coming = _phasors(vec(ray.departure), weight), _phasors(vec(ray.arrival), weight)
        aod, zod, aoa, zoa = aod + leaving[0], zod + leaving[1], aoa + coming[0], zoa + coming[1]
        if ray.kind == REMAINDER:
            rest += weight
        else:
            rest += min(strongest, weight)
            strongest = max(strongest, weight)
        if not ray.is_straight:  # As in TR 38.901, the straight ray has no XPR.
            kept, crossed = kept + power(ray.matrix[0, 0]), crossed + power(ray.matrix[1, 0])
    link.aod_azimuth_spread_deg = _circular_spread_deg(aod, strongest + rest)
    link.aoa_azimuth_spread_deg = _circular_spread_deg(aoa, strongest + rest)
    link.aod_zenith_spread_deg = _circular_spread_deg(zod, strongest + rest)
    link.aoa_zenith_spread_deg = _circular_spread_deg(zoa, strongest + rest)
    link.k_factor_db, link.xpr_db = _ratio_db(strongest, rest), _ratio_db(kept, crossed)


@kernel
def _sum(
    rays: Records, wavelength_m: float, with_statistics: bool, runs: Records, entries: Records, links: Records
) -> None:
    for ray in rays:
        runs[ray.receiver].count += 1
    for receiver in range(1, len(runs)):
        runs[receiver].first = runs[receiver].end = runs[receiver - 1].first + runs[receiver - 1].count
    for index in range(len(rays)):
        ray, run = rays[index], runs[rays[index].receiver]
        entries[run.end].length_m, entries[run.end].ray = ray.length_m, index
        run.end += 1
        links[ray.receiver].path_count += ray.kind != REMAINDER

    for receiver in range(len(runs)):
        link, own = links[receiver], entries[runs[receiver].first : runs[receiver].end]
        mean_m = spread_m2 = 0.0
        for entry in own:
            amplitude = rays[entry.ray].amplitude
            weight, off_m = power(amplitude), entry.length_m - mean_m
            if rays[entry.ray].kind == REMAINDER:
                link.remainder_power += weight
            else:
                link.field += amplitude
            link.turned_power += weight * (not rays[entry.ray].is_straight)
            before = link.mean_power
            link.mean_power += weight
            share = weight / max(link.mean_power, 1e-300)
            mean_m += off_m * share
            spread_m2 += off_m**2 * before * share
        link.delay_spread_s = math.sqrt(spread_m2 / link.mean_power) / SPEED_OF_LIGHT_M_S
        if with_statistics:
            _describe(rays, own, link)
        if link.path_count > 1:
            link.mean_power = link.remainder_power + _local_mean(rays, own[: link.path_count], wavelength_m)
