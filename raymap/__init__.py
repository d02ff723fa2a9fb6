"""raymap: a map-based radio channel model for 0.5 to 100 GHz.

The names below are the public interface. They load on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "Blocker": "raymap.site",
    "Building": "raymap.site",
    "Column": "raymap.site",
    "Ground": "raymap.site",
    "Mesh": "raymap.site",
    "Opening": "raymap.site",
    "Picture": "raymap.site",
    "Site": "raymap.site",
    "Slab": "raymap.site",
    "Storey": "raymap.site",
    "Transmitter": "raymap.site",
    "Wall": "raymap.site",
    "Zone": "raymap.site",
    "Material": "raymap.materials",
    "load": "raymap.inputs.maps",
    "save": "raymap.inputs.maps",
    "predict": "raymap.studies.predict.study",
    "Prediction": "raymap.studies.predict.result",
    "antenna": "raymap.inputs.antennas",
    "Antenna": "raymap.physics.antennas",
    "Scattering": "raymap.physics.roughness",
    "Route": "raymap.inputs.routes",
    "channels": "raymap.studies.channels.study",
    "stochastic_channels": "raymap.studies.channels.stochastic",
    "Channels": "raymap.studies.channels.result",
    "Channel": "raymap.channel.channel",
    "sage": "raymap.studies.sounding.study",
    "Sounding": "raymap.studies.sounding.result",
    "fit_spreads": "raymap.studies.compare.spreads",
    "explain": "raymap.studies.explain",
    "place": "raymap.studies.place.study",
    "serve": "raymap.app",
    "info": "raymap.studies.info",
    "draw": "raymap.studies.info",
    "view": "raymap.studies.info",
    "View": "raymap.report.view.document",
    "convert": "raymap.studies.convert",
    "above_ground": "raymap.inputs.ground",
    "from_lonlat": "raymap.inputs.lonlat",
    "to_lonlat": "raymap.inputs.lonlat",
    "list_materials": "raymap.studies.info",
    "evaluate_models": "raymap.studies.model",
    "list_models": "raymap.studies.model",
    "models": "raymap.models",
    "fit": "raymap.studies.fit",
    "los": "raymap.studies.los.study",
    "compare": "raymap.studies.compare.study",
    "calibrate": "raymap.studies.calibrate.study",
    "fitting": "raymap.fitting",
    "InputError": "raymap.errors",
    "RaymapWarning": "raymap.errors",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'raymap' has no attribute {name!r}")
    module = import_module(_HOMES[name])
    return module if module.__name__ == f"raymap.{name}" else getattr(module, name)


def __dir__() -> list[str]:
    return __all__
