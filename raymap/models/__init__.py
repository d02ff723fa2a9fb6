"""Published stochastic models. `forms`, `los_forms` and `penetration` hold them as plain functions."""

from raymap.models import forms, los_forms, penetration
from raymap.models.catalogue import los_model, path_loss_model, penetration_model
from raymap.models.channel_tables import channel_parameters
from raymap.models.large_scale import large_scale_parameters
from raymap.models.scenarios import scenario

__all__ = [
    "channel_parameters",
    "forms",
    "large_scale_parameters",
    "los_forms",
    "los_model",
    "path_loss_model",
    "penetration",
    "penetration_model",
    "scenario",
]
