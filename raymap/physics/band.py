"""A scene's finishes at one frequency, and the bounds that let the search prune."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raymap.arrays import ComplexArray, FloatArray, Records
from raymap.materials import Material
from raymap.physics.coefficients import OPTICS, tabulate
from raymap.physics.fock import fock_table
from raymap.physics.fresnel import transition_table
from raymap.physics.walls import permittivity, table_loss_db
from raymap.units import SPEED_OF_LIGHT_M_S

_REFLECTION_STEPS = 32
_SAMPLES_PER_STEP = 64
_SAMPLING_MARGIN = 1.02


class Band(NamedTuple):
    wavelength_m: float
    air_db_per_m: float
    optics: Records
    """By finish."""
    transition: ComplexArray
    fock: ComplexArray


class Layer(NamedTuple):
    """A finish with its material looked up."""

    material: Material
    thickness_m: float | None
    is_opaque: bool


def make_band(frequency_hz: float, layers: Sequence[Layer], *, as_slabs: bool, air_db_per_km: float) -> Band:
    wavelength_m = SPEED_OF_LIGHT_M_S / frequency_hz
    optics = np.zeros(len(layers), OPTICS)
    for index, (material, thickness_m, is_opaque) in enumerate(layers):
        loss_db = table_loss_db(material, frequency_hz, thickness_m)
        thickness_rad = 2 * math.pi * (thickness_m or material.thickness_m) / wavelength_m
        through = 10 ** (-loss_db / 10)
        optics[index] = (
            permittivity(material, frequency_hz),
            thickness_rad,
            loss_db,
            through,
            10 ** (-(material.reflection_loss_db or 0.0) / 20),
            10 ** (-(material.extra_loss_db or 0.0) / 20),
            as_slabs,
            is_opaque,
        )
    return Band(wavelength_m, air_db_per_km / 1000, optics, transition_table(), fock_table())


def free_space_at_1m_db(band: Band) -> float:
    return 20 * math.log10(4 * math.pi / band.wavelength_m)


def sheet_coefficients(band: Band, cosines: FloatArray) -> ComplexArray:
    """(finish, cosine, 4): reflection TE and TM, then transmission TE and TM."""
    found = np.empty((len(band.optics), len(cosines), 4), np.complex128)
    tabulate(band.optics, cosines, found)
    return found


def sheet_bounds(bands: Sequence[Band]) -> tuple[FloatArray, FloatArray]:
    """Over all bands: each finish's least crossing loss in dB, and its most reflection in each step of the cosine."""
    cosines = np.linspace(0.0, 1.0, _REFLECTION_STEPS * _SAMPLES_PER_STEP)
    most = np.max([_envelope(band, cosines) for band in bands], axis=0)
    most = np.minimum(most * _SAMPLING_MARGIN, 1.0).reshape(
        len(most), _REFLECTION_STEPS, _SAMPLES_PER_STEP, 4
    )
    with np.errstate(divide="ignore"):
        crossing_loss_db = -20 * np.log10(most[..., 2:].max(axis=(1, 2, 3)))
    return crossing_loss_db, most[..., :2].max(axis=(2, 3))


def _envelope(band: Band, cosines: FloatArray) -> FloatArray:
    """The sizes of `sheet_coefficients`, but with a slab's echoes all in phase: its resonances defy sampling."""
    if not band.optics["is_slab"].any():
        return np.abs(sheet_coefficients(band, cosines))
    half_spaces = band.optics.copy()
    half_spaces["is_slab"], half_spaces["most_through"], half_spaces["reflection_scale"] = False, 0.0, 1.0
    face = sheet_coefficients(band._replace(optics=half_spaces), cosines)[..., :2]
    root = np.sqrt(band.optics["permittivity"][:, None] - 1 + cosines**2)
    once = np.exp(-band.optics["thickness_rad"][:, None] * np.abs(root.imag))[..., None]
    echoes = 1 / np.maximum(1 - np.abs(face * once) ** 2, 1e-12)
    through = np.abs(1 - face**2) * once * echoes * ~band.optics["is_opaque"][:, None, None]
    back = np.abs(face) * (1 + once**2) * echoes * band.optics["reflection_scale"][:, None, None]
    return np.concatenate([back, through * band.optics["slab_scale"][:, None, None]], axis=2)
