"""Every published model of the loss into a building or a car."""

from functools import partial
from math import nan

from raymap.models import penetration
from raymap.models.entries import PenetrationModel
from raymap.models.link import Validity
from raymap.models.sources import MMMAGIC, OUTDOOR, TR_38901

_ALL_BANDS = Validity((0.5, 100))


def _facade_3gpp(mix: str, sigma_db: float, source: str = f"{TR_38901}, Table X") -> PenetrationModel:
    name, formula = f"3gpp-o2i-{mix.replace('_', '-')}", partial(penetration.facade_3gpp, mix=mix)
    return PenetrationModel(name, "mix", formula, sigma_db, source, _ALL_BANDS, penetration.INDOOR_DB_PER_M)


def _facade_5gcm(building: str) -> PenetrationModel:
    formula = partial(penetration.facade_5gcm, building=building)
    return PenetrationModel(f"5gcm-o2i-{building}", "parabola", formula, 0.0, f"{OUTDOOR}, eq. 1", _ALL_BANDS)


def _car(name: str, metallised: bool) -> PenetrationModel:
    formula = partial(penetration.car_3gpp, metallised=metallised)
    return PenetrationModel(name, "constant", formula, 5.0, f"{TR_38901}, eq. 24", Validity((0.6, 60)))


_MODELS = (
    _facade_3gpp("low", 4.4),
    _facade_3gpp("high", 6.5),
    _facade_3gpp("high_r19", 6.5, "3GPP TR 38.901 Release 19, Tables 7.4.3-1 and 7.4.3-2"),
    _car("3gpp-car", metallised=False),
    _car("3gpp-car-metallised", metallised=True),
    _facade_5gcm("low"),
    _facade_5gcm("high"),
    PenetrationModel(
        "mmmagic-o2i",
        "logarithm",
        penetration.facade_mmmagic,
        nan,
        f"{MMMAGIC}, eqs. 26 and 27",
        Validity((6, 100)),
        note="The deviation is 5.7 + 2.3 log10(f / GHz) dB.",
        _sigma_formula=penetration.facade_mmmagic_sigma,
    ),
)
PENETRATION_MODELS = {model.name: model for model in _MODELS}
