"""How rough the surfaces are, and the weights that make their scattering both reciprocal and lossless."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from raymap import checks
from raymap.arrays import FloatArray, Records
from raymap.errors import InputError
from raymap.materials.catalogue import canonical_name
from raymap.physics.band import Band, sheet_coefficients
from raymap.physics.scattering import ANGLE_STEPS, ROUGHNESS, Diffusion

ByMaterial = float | Mapping[str, float]

_NARROWEST_LOBE = 100.0
_ANGLES_RAD = (np.arange(ANGLE_STEPS) + 0.5) * np.pi / 2 / ANGLE_STEPS
_AZIMUTH_STEPS = 90
_BALANCING_ROUNDS = 200


@dataclass(frozen=True)
class Scattering:
    """Diffuse scattering, in place of each material's own. What is scattered is taken from the specular reflection.

    The remainder scatters any number of times. Without it, paths scatter once, and are listed.

    Attributes:
        coefficient: S, from 0 to 1: a surface scatters S^2 of the power that it reflects. One for all
            materials, or a mapping from their names. Materials that are left out are smooth.
        roughness_m: The RMS height of the surface, likewise. It scatters more at higher frequencies.
        lobe: 0 is Lambertian. Higher values, up to 100, narrow the lobe about the specular direction.
        cross_share: The share of the scattered power that changes polarisation.
        wall_share: Of the power that a wall's table takes but that is not absorbed, the share that comes out
            again diffusely. It needs the remainder.
        tile_m: The size of the pieces that scatter listed paths. By default 1 m indoors and 5 m outdoors.
    """

    coefficient: ByMaterial = 0.0
    _: KW_ONLY
    roughness_m: ByMaterial = 0.0
    lobe: float = 0.0
    cross_share: float = 0.0
    wall_share: float = 0.0
    tile_m: float | None = None

    def __post_init__(self) -> None:
        limits = {
            "coefficient": 1.0,
            "roughness_m": 1.0,
            "lobe": _NARROWEST_LOBE,
            "cross_share": 1.0,
            "wall_share": 1.0,
        }
        for name, most in limits.items():
            given = getattr(self, name)
            if isinstance(given, Mapping) and name in ("coefficient", "roughness_m"):
                given = {
                    canonical_name(str(key)): _up_to(value, most, f"{name} of {key}")
                    for key, value in given.items()
                }
            else:
                given = _up_to(given, most, name)
            object.__setattr__(self, name, given)
        if self.tile_m is not None:
            object.__setattr__(self, "tile_m", checks.positive(self.tile_m, "the scattering's tile_m"))


def _up_to(value: object, most: float, what: str) -> float:
    number = checks.not_negative(value, f"the scattering's {what}")
    if number > most:
        raise InputError(f"the scattering's {what} is {number:g}, but must be from 0 to {most:g}.")
    return number


def by_finish(given: ByMaterial, materials: Sequence[str]) -> FloatArray:
    if isinstance(given, Mapping):
        return np.array([given.get(canonical_name(name), 0.0) for name in materials])
    return np.full(len(materials), given)


def diffusion_in(
    band: Band, scattering: Scattering, materials: Sequence[str], scatterers: Records
) -> Diffusion:
    roughness = np.zeros(len(materials), ROUGHNESS)
    roughness["smoothness"] = np.sqrt(1 - by_finish(scattering.coefficient, materials) ** 2)
    roughness["height_rad"] = 4 * np.pi * by_finish(scattering.roughness_m, materials) / band.wavelength_m
    if len(scatterers):
        cosines = np.cos(_ANGLES_RAD)
        kept = kept_shares(roughness, cosines)
        taken = np.abs(sheet_coefficients(band, cosines)[..., :2]) ** 2 * (1 - kept[..., None])
        scales = _balanced(np.hstack([taken[..., 0], taken[..., 1]]), scattering.lobe, scattering.cross_share)
        roughness["te"], roughness["tm"] = np.hsplit(scales, 2)
    return Diffusion(roughness, scatterers, scattering.lobe, scattering.cross_share)


def natural_diffusion(coefficients: Sequence[float], scatterers: Records) -> Diffusion:
    """Surfaces that scatter by these coefficients head on, and ever less towards grazing, as Rayleigh's do."""
    roughness = np.zeros(len(coefficients), ROUGHNESS)
    roughness["smoothness"] = 1.0
    roughness["height_rad"] = np.sqrt(-np.log1p(-np.square(coefficients)))
    return Diffusion(roughness, scatterers, 0.0, 0.0)


def kept_shares(roughness: Records, cosines: FloatArray) -> FloatArray:
    """(finish, cosine): the share of the reflected power that stays specular."""
    return np.asarray(
        roughness["smoothness"][:, None] ** 2 * np.exp(-(np.outer(roughness["height_rad"], cosines) ** 2))
    )


def _balanced(taken: FloatArray, lobe: float, cross_share: float) -> FloatArray:
    """Scales for what was `taken`, the same coming and going, with which each incidence scatters just that power."""
    coupling, weights = _coupling(lobe, cross_share), np.sqrt(taken)
    for _ in range(_BALANCING_ROUNDS):
        weights = np.sqrt(weights * taken / np.maximum(weights @ coupling.T, 1e-300))
    return np.asarray(1 / np.maximum(weights @ coupling.T, 1e-30))


@functools.lru_cache(maxsize=8)
def _coupling(lobe: float, cross_share: float) -> FloatArray:
    """The unweighted power from each incidence (rows: TE, then TM) into each ring of the sky (columns)."""
    azimuth = (np.arange(_AZIMUTH_STEPS) + 0.5) * np.pi / _AZIMUTH_STEPS
    coming, going = _ANGLES_RAD[:, None, None], _ANGLES_RAD[:, None]
    upright, level = np.cos(coming) * np.cos(going), np.sin(coming) * np.sin(going) * np.cos(azimuth)
    ring = np.sin(going) * np.cos(going) * (np.pi / 2 / ANGLE_STEPS) * (2 * np.pi / _AZIMUTH_STEPS)
    power = ((1 + upright - level) / 2) ** lobe * ring
    # How much of TE stays TE, on the small mirror of `scattering.scattered`.
    kept = np.cos(azimuth) + np.sin(coming) * np.sin(going) * np.sin(azimuth) ** 2 / (1 + upright + level)
    same = (1 - cross_share) * (power * kept**2).sum(axis=-1)
    other = power.sum(axis=-1) - same
    return np.block([[same, other], [other, same]])
