"""Outdoor-to-indoor loss: facades and cars. Equations are those of Rappaport et al. (2017)."""

from collections.abc import Mapping
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from raymap.arrays import FloatArray
from raymap.errors import InputError, did_you_mean
from raymap.materials.linear_laws import LINEAR_LAWS

__all__ = ["car_3gpp", "facade_3gpp", "facade_5gcm", "facade_mmmagic", "material_loss"]

OBLIQUE_ALLOWANCE_DB = 5.0
"""What TR 38.901 adds to a facade for waves that do not meet it squarely."""

INDOOR_DB_PER_M = 0.5
"""What TR 38.901 adds for each metre inside the building."""

FACADE_MIXES: dict[str, dict[str, float]] = {
    "low": {"glass": 0.3, "concrete": 0.7},
    "high": {"irr_glass": 0.7, "concrete": 0.3},
    "high_r19": {"irr_glass_r19": 0.7, "concrete": 0.3},
}
"""Each material's share of the area in the facades of TR 38.901, Table 7.4.3-2."""

_PARABOLAS = {"low": (5.0, 0.03), "high": (10.0, 5.0)}
_NEPERS_PER_DB = np.log(10) / 10


def material_loss(frequency_hz: ArrayLike, material: str) -> FloatArray:
    """Loss in dB through one material at normal incidence. TR 38.901, Table 7.4.3-1."""
    if material not in LINEAR_LAWS:
        raise InputError(
            f'no linear loss law for "{material}".{did_you_mean(material, LINEAR_LAWS)} '
            f"There are laws for {', '.join(LINEAR_LAWS)}."
        )
    law = LINEAR_LAWS[material]
    return law.constant_db + law.db_per_ghz * _ghz(frequency_hz)


def facade_3gpp(
    frequency_hz: ArrayLike,
    mix: str | Mapping[str, float] = "low",
    *,
    allowance_db: float = OBLIQUE_ALLOWANCE_DB,
) -> FloatArray:
    """The wall term in dB of TR 38.901, for "low", "high", "high-r19" or any shares of materials. Eq. 23.

    Give `allowance_db=0` for the loss at normal incidence, where the angle is accounted for elsewhere.
    """
    shares = FACADE_MIXES.get(mix.replace("-", "_")) if isinstance(mix, str) else mix
    if shares is None:
        names = ", ".join(FACADE_MIXES).replace("_", "-")
        raise InputError(f'unknown facade "{mix}". Use {names}, or shares of materials.')
    if not abs(sum(shares.values()) - 1) < 1e-6 or min(shares.values()) < 0:
        raise InputError(f"the shares of a facade must be 0 or more and add up to 1, unlike {dict(shares)}.")
    log_gains = [
        np.log(share) - _NEPERS_PER_DB * material_loss(frequency_hz, material)
        for material, share in shares.items()
        if share > 0
    ]
    return allowance_db - reduce(np.logaddexp, log_gains) / _NEPERS_PER_DB


def facade_5gcm(frequency_hz: ArrayLike, building: str = "low") -> FloatArray:
    """Loss in dB into a "low" or "high" loss building, by the 5GCM parabola. Eq. 25."""
    if building not in _PARABOLAS:
        raise InputError(f'unknown building "{building}". Use low or high.')
    constant, per_ghz_squared = _PARABOLAS[building]
    return 10 * np.log10(constant + per_ghz_squared * _ghz(frequency_hz) ** 2)


def facade_mmmagic(frequency_hz: ArrayLike) -> FloatArray:
    """Loss in dB into a building, by mmMAGIC. Eq. 26."""
    return 8.5 + 11.2 * np.log10(_ghz(frequency_hz))


def facade_mmmagic_sigma(frequency_hz: ArrayLike) -> FloatArray:
    """Deviation in dB of the shadowing that goes with `facade_mmmagic`. Eq. 27."""
    return 5.7 + 2.3 * np.log10(_ghz(frequency_hz))


def car_3gpp(frequency_hz: ArrayLike, *, metallised: bool = False) -> FloatArray:
    """Mean loss in dB into a car, the same from 0.6 to 60 GHz. Eq. 24."""
    return np.full(np.shape(frequency_hz), 20.0 if metallised else 9.0)


def _ghz(frequency_hz: ArrayLike) -> FloatArray:
    return np.asarray(frequency_hz, dtype=float) / 1e9
