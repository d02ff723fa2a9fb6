"""Estimators on arrays: path loss and LOS probability."""

from raymap.fitting.estimate import Estimate
from raymap.fitting.los_probability import LOS_FORMS, LosFit, fit_los_probability
from raymap.fitting.path_loss import PathLossFit, fit_path_loss
from raymap.fitting.path_loss_forms import PATH_LOSS_FORMS

__all__ = [
    "LOS_FORMS",
    "PATH_LOSS_FORMS",
    "Estimate",
    "LosFit",
    "PathLossFit",
    "fit_los_probability",
    "fit_path_loss",
]
