"""The loss into a building without a plan."""

from collections.abc import Mapping

import numpy as np

from raymap.arrays import FloatArray
from raymap.errors import InputError, did_you_mean
from raymap.materials import canonical_name
from raymap.models.penetration import FACADE_MIXES, facade_3gpp, facade_5gcm, facade_mmmagic
from raymap.physics.coefficients import GRAZING_LOSS_DB

_WINDOW_ASIDE_M = 2.5
"""How far along a facade the nearest window is taken to be from a device that hangs on it."""
_OTHER_MODELS = {
    "5gcm_low": lambda frequency_hz: facade_5gcm(frequency_hz, "low"),
    "5gcm_high": lambda frequency_hz: facade_5gcm(frequency_hz, "high"),
    "mmmagic": facade_mmmagic,
}


def head_on_loss_db(facade: str | Mapping[str, float], frequency_hz: float) -> float:
    """For a model's name, or shares of materials as a mapping or as "glass=0.4,concrete=0.6"."""
    if isinstance(facade, Mapping):
        return float(
            facade_3gpp(
                frequency_hz,
                {canonical_name(name): share for name, share in facade.items()},
                allowance_db=0.0,
            )
        )
    name = canonical_name(str(facade))
    if name in FACADE_MIXES:
        return float(facade_3gpp(frequency_hz, name, allowance_db=0.0))
    if name in _OTHER_MODELS:
        return float(_OTHER_MODELS[name](frequency_hz))
    try:
        shares = {
            material: float(share) for material, share in (part.split("=") for part in str(facade).split(","))
        }
    except ValueError:
        names = [name.replace("_", "-") for name in (*FACADE_MIXES, *_OTHER_MODELS)]
        raise InputError(
            f'unknown facade "{facade}".{did_you_mean(name, names)} Use {", ".join(names)}, or shares '
            'such as "glass=0.4,concrete=0.6".'
        ) from None
    return head_on_loss_db(shares, frequency_hz)


def oblique_loss_db(cosine: FloatArray) -> FloatArray:
    """What a slanting ray loses on top. At 60 degrees it is the flat 5 dB that TR 38.901 allows for all."""
    return GRAZING_LOSS_DB * (1.0 - cosine) ** 2


def window_cosine(stand_off_m: FloatArray) -> FloatArray:
    """Of the way to the nearest window from so far off a facade. Most of what a facade passes goes through those."""
    return np.asarray(stand_off_m / np.hypot(stand_off_m, _WINDOW_ASIDE_M))


def mounted_slant_db(cosine: FloatArray, stand_off_m: FloatArray, wall_excess_db: FloatArray) -> FloatArray:
    """`oblique_loss_db` for a device near a facade, which hangs on its wall and not on a window.

    It pays the slant to a window, or else what the wall loses beyond the facade's mix, if that is less.
    """
    round_about_db = np.minimum(oblique_loss_db(window_cosine(stand_off_m)), wall_excess_db)
    return np.maximum(oblique_loss_db(cosine), round_about_db)
