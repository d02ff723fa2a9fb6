"""A material's permittivity and penetration loss at a frequency. See docs/physics.md."""

import cmath
import math

import numpy as np

from raymap.errors import warn
from raymap.materials import Material
from raymap.units import HIGHEST_VALIDATED_HZ, NEPERS_PER_DB, SPEED_OF_LIGHT_M_S, is_validated

_RANGE_SLACK = 1.05
"""Keeps 2.4 GHz quiet for a table that starts at 2.5."""


def permittivity(material: Material, frequency_hz: float) -> complex:
    """Relative, with a negative imaginary part for loss. ITU-R P.2040, Table 3."""
    f_ghz = frequency_hz / 1e9
    law_ghz = f_ghz if material.extrapolate else float(np.clip(f_ghz, *material.range_ghz))
    real = material.permittivity * law_ghz**material.permittivity_exponent
    conductivity_s_m = material.conductivity_s_m * law_ghz**material.conductivity_exponent
    relaxing = sum(step / complex(1.0, f_ghz / at_ghz) for step, at_ghz in material.relaxations)
    return complex(max(real, 1.0), -17.98 * conductivity_s_m / f_ghz) + relaxing


def table_loss_db(material: Material, frequency_hz: float, thickness_m: float | None = None) -> float:
    """The loss of one wall at normal incidence. With no thickness it is exactly the table's.

    Of a tabled loss, the part that is absorbed inside scales with thickness, and the rest stays.
    """
    return max(_uncalibrated_db(material, frequency_hz, thickness_m) + (material.extra_loss_db or 0.0), 0.0)


def _uncalibrated_db(material: Material, frequency_hz: float, thickness_m: float | None) -> float:
    f_ghz = frequency_hz / 1e9
    index = cmath.sqrt(permittivity(material, frequency_hz))
    absorbed_db = _absorbed_db(material, frequency_hz)
    if material.loss_db is not None:
        loss_db = material.loss_db + material.loss_db_per_ghz * f_ghz
        absorbed_db = material.loss_db_per_ghz * f_ghz or absorbed_db
    elif material.measured_loss_db:
        loss_db = float(np.interp(f_ghz, *np.transpose(material.measured_loss_db)))  # type: ignore[arg-type]
        held_to_hz = max(1e9 * np.max(material.measured_loss_db, axis=0)[0], HIGHEST_VALIDATED_HZ)  # type: ignore[arg-type]
        if frequency_hz > held_to_hz:
            loss_db += max(absorbed_db - _absorbed_db(material, held_to_hz), 0.0)
    else:
        loss_db = max(absorbed_db - 20 * math.log10(abs(4 * index / (1 + index) ** 2)), 0.0)
    if thickness_m is None or material.hollow:
        return loss_db
    return loss_db + min(absorbed_db, loss_db) * (thickness_m / material.thickness_m - 1.0)


def _absorbed_db(material: Material, frequency_hz: float) -> float:
    """On the way straight through its usual thickness."""
    index = cmath.sqrt(permittivity(material, frequency_hz))
    return (
        -index.imag / NEPERS_PER_DB * 2 * math.pi * frequency_hz / SPEED_OF_LIGHT_M_S * material.thickness_m
    )


def warn_outside_range(material: Material, frequencies_hz: list[float], *, uses_table: bool) -> None:
    """Warn once if the material's sources miss a validated frequency. The others have one warning for all."""
    low_ghz, high_ghz = material.range_ghz
    if uses_table and material.measured_loss_db:
        measured_ghz = np.transpose(material.measured_loss_db)[0]  # type: ignore[arg-type]
        low_ghz, high_ghz = max(low_ghz, measured_ghz[0]), min(high_ghz, measured_ghz[-1])
    outside = [
        f"{f / 1e9:g}"
        for f in frequencies_hz
        if is_validated(f) and not low_ghz / _RANGE_SLACK <= f / 1e9 <= high_ghz * _RANGE_SLACK
    ]
    if outside:
        known = f"at {low_ghz:g}" if low_ghz == high_ghz else f"from {low_ghz:g} to {high_ghz:g}"
        warn(
            f'"{material.name}" is known {known} GHz, so its values at {", ".join(outside)} GHz are estimates.'
        )
