"""Finding published models by name."""

from collections.abc import Mapping
from typing import TypeVar

from raymap.errors import InputError, did_you_mean
from raymap.models.entries import LosModel, PathLossModel, PenetrationModel
from raymap.models.los_catalogue import LOS_MODELS
from raymap.models.path_loss_catalogue import PATH_LOSS_MODELS
from raymap.models.penetration_catalogue import PENETRATION_MODELS

Model = PathLossModel | LosModel | PenetrationModel
_Kind = TypeVar("_Kind", bound=Model)

MODELS: dict[str, Model] = {**PATH_LOSS_MODELS, **LOS_MODELS, **PENETRATION_MODELS}


def path_loss_model(name: str) -> PathLossModel:
    """The model BODY-SCENARIO-los|nlos[-FORM]. Without a form, the first that its source lists."""
    return _find(name, PATH_LOSS_MODELS, "path-loss model")


def los_model(name: str) -> LosModel:
    """The model BODY-SCENARIO-plos[-FORM]."""
    return _find(name, LOS_MODELS, "LOS-probability model")


def penetration_model(name: str) -> PenetrationModel:
    """A published model of the loss into a building or a car, by name."""
    return _find(name, PENETRATION_MODELS, "penetration model")


def matching_models(name: str) -> list[Model]:
    """The one model of that name, or all the path-loss models of a scenario."""
    return list(scenario_models(name)) or [_find(name, MODELS, "model")]


def scenario_models(scenario: str) -> list[PathLossModel]:
    starts = (f"{tidy_name(scenario)}-los", f"{tidy_name(scenario)}-nlos")
    return [model for name, model in PATH_LOSS_MODELS.items() if name.startswith(starts)]


def tidy_name(name: str) -> str:
    return "-".join(name.lower().replace("_", " ").split())


def _find(name: str, models: Mapping[str, _Kind], kind: str) -> _Kind:
    key = tidy_name(name)
    if key in models:
        return models[key]
    for known, model in models.items():
        without_form = key.endswith(("-los", "-nlos", "-plos")) and known.startswith(f"{key}-")
        if without_form or key == f"{known}-{model.form}":
            return model
    raise InputError(f'unknown {kind} "{name}".{did_you_mean(key, models)} `raymap model` lists them all.')
