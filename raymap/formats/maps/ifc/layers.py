"""Which of a wall's layers waves notice, however the model states them."""

from typing import NamedTuple

_LEAST_CORE_M = 0.05
_FINISH_M = 0.015
"""Plaster or a board, where the model gives no depth."""
_CORES = ("concrete", "brick")


class Layer(NamedTuple):
    material: str | None
    """None for air, insulation and what has no known name."""
    depth_m: float | None


def main_layer(layers: list[Layer], thickness_m: float | None) -> tuple[str | None, float | None]:
    """The material that counts and, if it is a core among other layers, its depth. `thickness_m` is that of all."""
    depths_m: dict[str, float] = {}
    for layer in _with_depths(layers, thickness_m):
        if layer.material is not None:
            depths_m[layer.material] = depths_m.get(layer.material, 0.0) + (layer.depth_m or 0.0)
    for material in _CORES:
        if depths_m.get(material, 0.0) >= _LEAST_CORE_M:
            return material, round(depths_m[material], 4) if len(layers) > 1 and thickness_m else None
    if not depths_m:
        return None, None
    # Studs of wood or metal are a layer as thick as the wall, but mostly air.
    return "drywall" if "drywall" in depths_m else max(depths_m, key=depths_m.__getitem__), None


def _with_depths(layers: list[Layer], thickness_m: float | None) -> list[Layer]:
    """Finishes are thin, and the other layers of no stated depth share the rest."""
    layers = [
        layer._replace(depth_m=_FINISH_M) if layer.depth_m is None and layer.material == "drywall" else layer
        for layer in layers
    ]
    unstated = sum(layer.depth_m is None for layer in layers)
    rest_m = (thickness_m or 1.0) - sum(layer.depth_m or 0.0 for layer in layers)
    return [layer._replace(depth_m=rest_m / unstated) if layer.depth_m is None else layer for layer in layers]
