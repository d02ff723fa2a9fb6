"""Every published model of LOS probability. Within a scenario, the first listed is the default."""

from collections.abc import Callable
from dataclasses import replace
from math import inf

import numpy as np

from raymap.arrays import FloatArray
from raymap.models import los_forms as forms
from raymap.models.entries import LosModel
from raymap.models.link import Validity
from raymap.models.sources import FIVE_GCM, INDOOR, METIS, MMMAGIC, TR_38901


def _model(name: str, source: str, form: Callable[..., FloatArray], *parameters: float) -> LosModel:
    return LosModel(name, form.__name__, lambda distance_m, _: form(distance_m, *parameters), source)


def _indoor(name: str, source: str, form: Callable[..., FloatArray], *parameters: float) -> LosModel:
    return replace(_model(name, source, form, *parameters), _is_indoor=True)


def _uma(name: str, source: str, d1_m: float, d2_m: float, squared: bool = False) -> LosModel:
    def formula(distance_m: FloatArray, rx_height_m: FloatArray) -> FloatArray:
        raised = forms.d1_d2(distance_m, d1_m, d2_m) * forms.uma_height_factor(distance_m, rx_height_m)
        return np.minimum(raised, 1.0) ** (2 if squared else 1)

    form = "nyu_squared" if squared else "d1_d2"
    note = "Grows with the receiver's height from 13 m on."
    return LosModel(name, form, formula, f"{source}, Table II", Validity(rx_height_m=(0, 23)), note)


def _itu_refitted(distance_m: FloatArray, _: FloatArray) -> FloatArray:
    # As published, it is certain up to 1.1 m but decays from 1 m.
    return np.where(distance_m <= 1.1, 1.0, forms.exponential_floor(distance_m, 1, 4.9, 9.8, 0.17))


def _starting_at(distance_m: float, model: LosModel) -> LosModel:
    return replace(model, validity=replace(model.validity, distance_2d_m=(distance_m, inf)))


_MIXED_OFFICE = (1.2, 4.7, 6.5, 32.6, 0.32)
_ORIGINAL, _REFITTED = f"{INDOOR}, Table I, original", f"{INDOOR}, Table I, refitted"

_MODELS = (
    _model("3gpp-umi-plos", f"{TR_38901}, Table I", forms.d1_d2, 18, 36),
    _uma("3gpp-uma-plos", TR_38901, 18, 63),
    _model("3gpp-rma-plos", f"{TR_38901}, eq. 1", forms.exponential, 10, 1000),
    _indoor("3gpp-inh-office-plos-mixed", f"{TR_38901}, Table III", forms.two_exponentials, *_MIXED_OFFICE),
    _indoor(
        "3gpp-inh-office-plos-open",
        f"{TR_38901}, Table III",
        forms.two_exponentials,
        5,
        70.8,
        49,
        211.7,
        0.54,
    ),
    _model("5gcm-umi-plos", f"{FIVE_GCM}, Table I", forms.d1_d2, 20, 39),
    _model("5gcm-umi-plos-squared", f"{FIVE_GCM}, Table I", forms.nyu_squared, 22, 100),
    _uma("5gcm-uma-plos", FIVE_GCM, 20, 66),
    _uma("5gcm-uma-plos-squared", FIVE_GCM, 20, 160, squared=True),
    _indoor("5gcm-inh-office-plos", f"{INDOOR}, eq. 1", forms.two_exponentials, *_MIXED_OFFICE),
    _starting_at(10, _model("metis-umi-plos", f"{METIS}, Table I", forms.d1_d2, 18, 36)),
    _starting_at(35, _uma("metis-uma-plos", METIS, 18, 63)),
    _model("mmmagic-umi-plos", f"{MMMAGIC}, Table I", forms.d1_d2, 20, 39),
    _indoor("mmmagic-inh-office-plos", f"{MMMAGIC}, Table III", forms.two_exponentials, *_MIXED_OFFICE),
    _indoor("itu-inh-plos", f"ITU-R M.2135, in {_ORIGINAL}", forms.exponential_floor, 18, 27, 37, 0.5),
    LosModel("itu-inh-plos-refit", "exponential_floor", _itu_refitted, _REFITTED, _is_indoor=True),
    _indoor("winner2-a1-plos", f"WINNER II, in {_ORIGINAL}", forms.winner_a1, 2.5, 1.24, 0.61),
    _indoor("winner2-a1-plos-refit", _REFITTED, forms.winner_a1, 2.6, 1.16, 0.4),
    _indoor("winner2-b3-plos", f"WINNER II, in {_ORIGINAL}", forms.exponential, 10, 45),
    _indoor("winner2-b3-plos-refit", _REFITTED, forms.exponential, 1, 9.4),
)
LOS_MODELS = {model.name: model for model in _MODELS}
