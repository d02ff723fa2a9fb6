"""Fitted forms and published curves, judged against a LOS curve as the papers do: by MSE over its points."""

from collections.abc import Container, Iterable
from functools import partial

import numpy as np
import pandas as pd

from raymap.arrays import FloatArray
from raymap.fitting import fit_los_probability
from raymap.fitting.los_shapes import SHAPES
from raymap.models.entries import LosModel
from raymap.models.los_catalogue import LOS_MODELS
from raymap.report.los_report import Candidate


def fitted_forms(curve: pd.DataFrame) -> list[Candidate]:
    """Every form that the curve has enough points for."""
    fits = [
        fit_los_probability(curve["distance_m"], curve["p_los"], form, "mse", counts=curve["n"])
        for form, shape in SHAPES.items()
        if len(curve) > len(shape.free)
    ]
    return [Candidate(fit.form, True, fit.mse, fit.arguments, fit.predict) for fit in fits]


def published_curves(curve: pd.DataFrame, rx_height_m: float, outdoors: Container[bool]) -> list[Candidate]:
    """Those for indoors, outdoors or both."""
    return [
        published(curve, model, rx_height_m)
        for model in LOS_MODELS.values()
        if (not model._is_indoor) in outdoors
    ]


def published(curve: pd.DataFrame, model: LosModel, rx_height_m: float) -> Candidate:
    function = partial(_probability, model, rx_height_m)
    mse = float(np.mean((function(curve["distance_m"].to_numpy()) - curve["p_los"]) ** 2))
    return Candidate(model.name, False, mse, {}, function)


def ranked(candidates: Iterable[Candidate]) -> list[Candidate]:
    return sorted(candidates, key=lambda each: round(each.mse, 9))


def _probability(model: LosModel, rx_height_m: float, distance_m: FloatArray) -> FloatArray:
    return model._formula(distance_m, np.full(len(distance_m), rx_height_m))
