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
    "load": "raymap.studies.maps",
    "save": "raymap.studies.maps",
    "predict": "raymap.studies.predict",
    "Prediction": "raymap.studies.prediction",
    "antenna": "raymap.studies.antennas",
    "Antenna": "raymap.physics.antennas",
    "Scattering": "raymap.physics.roughness",
    "Route": "raymap.studies.routes",
    "channels": "raymap.studies.channels",
    "Channels": "raymap.studies.channel_set",
    "Channel": "raymap.channel.channel",
    "fit_spreads": "raymap.studies.spreads",
    "explain": "raymap.studies.explain",
    "place": "raymap.studies.placement",
    "serve": "raymap.app",
    "info": "raymap.studies.info",
    "draw": "raymap.studies.info",
    "convert": "raymap.studies.convert",
    "from_lonlat": "raymap.studies.geography",
    "to_lonlat": "raymap.studies.geography",
    "list_materials": "raymap.studies.info",
    "evaluate_models": "raymap.studies.model",
    "list_models": "raymap.studies.model",
    "models": "raymap.models",
    "fit": "raymap.studies.fit",
    "los": "raymap.studies.los",
    "compare": "raymap.studies.compare",
    "calibrate": "raymap.studies.calibrate",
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
