"""The channel of one link, at one time and on one carrier."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from raymap import checks
from raymap.arrays import ComplexArray, FloatArray, IntArray, Records
from raymap.channel.beams import through_beams
from raymap.channel.clusters import UNCLUSTERED, USUAL_RANGE_DB, cluster_rays
from raymap.channel.courses import STEP_LETTERS, identities
from raymap.channel.link_rays import LinkRays
from raymap.channel.links import STATISTICS, sum_rays
from raymap.channel.statistics import DETAILS, capacity_bps_hz, link_details
from raymap.channel.wideband import frequency_response
from raymap.errors import InputError, warn
from raymap.physics.fields import REMAINDER
from raymap.physics.layouts import angles_of
from raymap.units import SPEED_OF_LIGHT_M_S

_MOST_VALUES = 1 << 28


@dataclass(frozen=True, eq=False, repr=False)
class Channel:
    """From `raymap.channels` or `raymap.stochastic_channels`.

    Arrays run over the receiver's ports, then the transmitter's. Paths run by delay.
    """

    _link: LinkRays

    @property
    def frequency_hz(self) -> float:
        return self._link.frequency_hz

    @property
    def time_s(self) -> float:
        return self._link.time_s

    @property
    def los(self) -> bool:
        return self._link.los

    @property
    def tx(self) -> Any:
        """The transmitter's name or number."""
        return self._link.sender.label

    @property
    def rx(self) -> Any:
        return self._link.taker.label

    def __repr__(self) -> str:
        return (
            f"Channel(tx {self.tx}, rx {self.rx}, {self.frequency_hz / 1e9:g} GHz, {self.time_s:g} s: "
            f"{len(self._link.rays)} paths, {self._link.ports[0]} x {self._link.ports[1]} ports)"
        )

    @cached_property
    def paths(self) -> pd.DataFrame:
        """The columns of paths.csv, with `path_id`, `doppler_hz` and `is_random`. Gains are through the best beams."""
        rays, offsets = self._beamed[0], self._link.courses.offsets.tolist()
        letters = "".join(STEP_LETTERS[kind] for kind in self._link.courses.steps["kind"].tolist())
        closing_m_s = (
            rays["departure"] @ self._link.sender.velocity_m_s
            - rays["arrival"] @ self._link.taker.velocity_m_s
        )
        spans = pairwise(offsets)
        return pd.DataFrame(
            {
                "path_id": identities(self._link.courses),
                "interactions": np.array([letters[first:end] or "LOS" for first, end in spans], object),
                **ray_columns(rays),
                "doppler_hz": closing_m_s * (self.frequency_hz / SPEED_OF_LIGHT_M_S),
                "is_random": self._link.is_random,
            }
        )

    def coefficients(self) -> tuple[ComplexArray, FloatArray]:
        """Each path's coefficient at the carrier, and its delay in seconds. Both are (rx, tx, path)."""
        return self._link.coefficients()

    def frequency_response(self, bandwidth_hz: float, subcarriers: int) -> ComplexArray:
        """(rx, tx, subcarrier). They are `bandwidth_hz / subcarriers` apart, and `subcarriers // 2` the carrier."""
        bandwidth_hz, subcarriers = check_band(self.frequency_hz, bandwidth_hz, subcarriers)
        rows = self._link.ports[0] * self._link.ports[1]
        if rows * subcarriers > _MOST_VALUES:
            raise InputError(
                f"{rows:,} pairs of ports on {subcarriers:,} subcarriers would fill the memory. Use fewer."
            )
        lots = ((a.reshape(rows, a.shape[2]), tau.reshape(rows, a.shape[2])) for a, tau in self._link.lots())
        return frequency_response(lots, rows, bandwidth_hz, subcarriers).reshape(
            *self._link.ports, subcarriers
        )

    def impulse_response(self, bandwidth_hz: float, taps: int) -> ComplexArray:
        """(rx, tx, tap), as seen through a flat filter. Tap k is at the delay `k / bandwidth_hz`."""
        response = self.frequency_response(bandwidth_hz, taps)
        power, late = (
            np.abs(self._link.rays["matrix"]) ** 2,
            self._link.rays["length_m"] * bandwidth_hz > taps * SPEED_OF_LIGHT_M_S,
        )
        if power[late].sum() > 1e-3 * power.sum():
            warn(
                f"some paths arrive after the last of {taps} taps, and wrap round to the first. Ask for more taps."
            )
        return np.fft.ifft(np.fft.ifftshift(response, axes=2))

    def power_delay_profile(self, bandwidth_hz: float, taps: int) -> pd.DataFrame:
        """`delay_ns` and `gain_db` of the impulse response's taps, as the mean over all pairs of ports."""
        power = (np.abs(self.impulse_response(bandwidth_hz, taps)) ** 2).mean(axis=(0, 1))
        gain_db = 10 * np.log10(np.maximum(power, 1e-300))
        return pd.DataFrame({"delay_ns": np.arange(len(power)) * 1e9 / bandwidth_hz, "gain_db": gain_db})

    @cached_property
    def mean_gain_db(self) -> float:
        """The paths' powers added up, as the mean over all pairs of ports. NaN if there is none."""
        power = sum(np.vdot(a, a).real for a, _ in self._link.lots()) / (
            self._link.ports[0] * self._link.ports[1]
        )
        return 10 * float(np.log10(power)) if power > 0 else np.nan

    def capacity(
        self,
        snr_db: float,
        *,
        bandwidth_hz: float = 100e6,
        subcarriers: int = 64,
        water_filling: bool = False,
    ) -> float:
        """In bit/s/Hz at this very position, as the mean over the band.

        `snr_db` is the total sent power times `mean_gain_db`, over the noise at one port. The power is shared evenly
        among the ports, or with `water_filling` among the modes of each subcarrier.
        """
        matrices = np.moveaxis(self.frequency_response(bandwidth_hz, subcarriers), 2, 0)
        return self._capacity(matrices, snr_db, water_filling)

    def ergodic_capacity(
        self, snr_db: float, *, draws: int = 200, seed: int = 0, water_filling: bool = False
    ) -> float:
        """As `capacity`, but the mean over the fading near this position: each draw gives the paths new phases."""
        random, draws = np.random.default_rng(seed), _count(draws, "the number of draws")
        matrices = np.zeros((*self._link.ports, draws), complex)
        for a, _ in self._link.lots():
            matrices += np.tensordot(a, np.exp(2j * np.pi * random.random((a.shape[2], draws))), 1)
        return self._capacity(np.moveaxis(matrices, 2, 0), snr_db, water_filling)

    def clusters(self, *, range_db: float = USUAL_RANGE_DB, delay_only: bool = False) -> IntArray:
        """Each path's cluster, from 0 for the strongest; -1 for paths more than `range_db` below the best.

        The remainder's rays are the diffuse floor between the clusters, and get -1 too.
        """
        rays = self._beamed[0]
        is_discrete = rays["kind"] != REMAINDER
        labels = np.full(len(rays), UNCLUSTERED)
        labels[is_discrete] = cluster_rays(
            rays[is_discrete], checks.positive(range_db, "the range in dB"), delay_only=delay_only
        )
        return labels

    def statistics(self, bandwidth_hz: float = 100e6) -> dict[str, float]:
        """The loss, spreads, K-factors, XPR, clusters and beams, named as in links.csv. NaN if there is no path."""
        rays, beams = self._beamed
        power = np.abs(rays["amplitude"]) ** 2
        is_remainder = rays["kind"] == REMAINDER
        counts = (power >= self._link.least_power) & ~is_remainder
        if counts.any() or power[is_remainder].sum() >= self._link.least_power:
            counts |= is_remainder
        rays = np.concatenate([rays[counts & ~is_remainder], rays[counts & is_remainder]])
        link = sum_rays(rays, 1, SPEED_OF_LIGHT_M_S / self.frequency_hz)[0]
        values = {
            "path_loss_db": -10 * np.log10(max(link["mean_power"], 1e-300)),
            "coherent_loss_db": -20 * np.log10(max(abs(rays["amplitude"].sum()), 1e-150)),
            "delay_spread_ns": 1e9 * link["delay_spread_s"],
            **{name: link[name] for name in STATISTICS},
            **{name: column[0] for name, column in beams.items()},
            "random_share": power[counts & self._link.is_random].sum() / max(link["mean_power"], 1e-300),
        }
        details = link_details(rays, check_band(self.frequency_hz, bandwidth_hz, 1)[0], has_phases=True)
        known = {name: float(value) if len(rays) else np.nan for name, value in values.items()}
        return {"n_paths": len(rays), **known, **dict(zip(DETAILS, details, strict=True))}

    @cached_property
    def _beamed(self) -> tuple[Records, dict[str, FloatArray]]:
        rays = self._link.rays.copy()
        rays["amplitude"], columns = through_beams(
            rays, 1, self._link.sender.codebook, self._link.taker.codebook
        )
        return rays, columns

    def _capacity(self, matrices: ComplexArray, snr_db: float, water_filling: bool) -> float:
        if np.isnan(self.mean_gain_db):
            return 0.0
        if abs(snr_db := checks.number(snr_db, "the SNR in dB")) > 1000:
            raise InputError(f"the SNR is {snr_db:g}, but must be in dB.")
        return capacity_bps_hz(matrices * 10 ** (-self.mean_gain_db / 20), 10 ** (snr_db / 10), water_filling)


def ray_columns(rays: Records) -> dict[str, FloatArray]:
    """What the table of paths says of each ray."""
    columns = {
        "length_m": rays["length_m"],
        "delay_ns": rays["length_m"] * (1e9 / SPEED_OF_LIGHT_M_S),
        "gain_db": 20 * np.log10(np.maximum(np.abs(rays["amplitude"]), 1e-150)),
        "phase_deg": np.angle(rays["amplitude"], deg=True),
    }
    for end, direction in (("aod", rays["departure"]), ("aoa", -rays["arrival"])):
        # Rounded to above what the nudging of the ends can do, and with -180 written as 180.
        azimuth_deg, zenith_deg = np.round(angles_of(direction), 3)
        columns[f"{end}_azimuth_deg"], columns[f"{end}_zenith_deg"] = (
            180 - (180 - azimuth_deg) % 360,
            zenith_deg,
        )
    return columns


def check_band(frequency_hz: float, bandwidth_hz: Any, count: Any) -> tuple[float, int]:
    try:
        bandwidth_hz = float(bandwidth_hz)
    except (TypeError, ValueError):
        raise InputError(
            f"the bandwidth is {bandwidth_hz!r}, but must be a number of Hz, such as 400e6."
        ) from None
    if not 1e3 <= bandwidth_hz <= frequency_hz:
        raise InputError(
            f"the bandwidth is {bandwidth_hz:g} Hz, but must be from 1 kHz up to the carrier's {frequency_hz:g} Hz."
        )
    return bandwidth_hz, _count(count, "the number of subcarriers or taps")


def _count(value: Any, what: str) -> int:
    if (number := checks.positive(value, what)) % 1 or number > 1e6:
        raise InputError(f"{what} is {value}, but must be a whole number up to a million.")
    return int(number)
