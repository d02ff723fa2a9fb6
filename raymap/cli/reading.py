"""Reading a command's maps, while its libraries load."""

import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

import raymap
from raymap import progress

if TYPE_CHECKING:
    from raymap.site import Site


@dataclass(frozen=True)
class MapLoader:
    source: str
    options: dict[str, Any]
    """Keywords of `raymap.load`."""

    def __call__(self) -> "Site":
        return raymap.load(self.source, **self.options)


def sites_for(study: str, loaders: Sequence[MapLoader]) -> list["Site"]:
    """`study` is the public function that will take them. Its libraries load about as slowly as a drawing does."""
    from raymap.inputs.map_process import load_while

    first, *others = loaders
    is_single = os.environ.get("RAYMAP_THREADS", "").strip() == "1" or os.cpu_count() == 1
    is_ready = "numba" in sys.modules
    if is_single or is_ready or not os.path.exists(first.source):  # noqa: PTH110
        return [load() for load in loaders]
    return [load_while(lambda: _get_ready(study), first.source, first.options), *(load() for load in others)]


def _get_ready(study: str) -> None:
    from raymap.scene.scene import scene_of

    getattr(raymap, study)
    import_module("raymap.report.prediction")
    import_module("matplotlib.backends.backend_agg")
    with progress.part("Reading the map", 0, 1):  # Numba starts with the first kernel.
        scene_of(raymap.Site().add_room([(0, 0), (1, 0), (0, 1)]))
