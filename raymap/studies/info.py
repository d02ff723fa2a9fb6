"""What a map holds, and what is known of each material."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from raymap.formats.files.atomic import staged_file
from raymap.inputs.maps import FilePath, as_materials, as_site
from raymap.inputs.values import as_frequencies
from raymap.materials import BUILT_IN, Material, canonical_name
from raymap.physics.walls import permittivity, table_loss_db
from raymap.site import Site
from raymap.site.site import material_names

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from raymap.report.view.document import View

_USUAL_BANDS_HZ = (2.4e9, 3.5e9, 28e9, 60e9)


def info(site: Site | FilePath) -> dict[str, Any]:
    """What was read, assumed and skipped, as plain values that JSON can hold."""
    site = as_site(site)
    bounds = site.bounds()
    bounds = np.zeros((2, 3)) if bounds is None else bounds
    openings = Counter(opening.kind for wall in site.walls for opening in wall.openings)
    materials = Counter(
        canonical_name(name) for element in site.elements() for name in material_names(element)
    )
    return {
        "name": site.name,
        "extent_m": (bounds[1] - bounds[0]).round(4).tolist(),
        "bounds_m": bounds.round(4).tolist(),
        "crs": site.crs,
        "storeys": len(site.storeys),
        "storey_names": [storey.name for storey in site.storeys],
        "walls": len(site.walls),
        "doors": openings["door"],
        "windows": openings["window"],
        **{name: len(getattr(site, name)) for name in ("slabs", "columns", "buildings", "meshes")},
        "triangles": sum(len(mesh.triangles) for mesh in site.meshes),
        "zones": len(site.zones),
        "blockers": len(site.blockers),
        "transmitters": [{"name": each.name, "position": list(each.position)} for each in site.transmitters],
        "materials": dict(materials.most_common()),
        "warnings": [f"{note.kind}: {note.text}" for note in site.notes],
    }


def draw(site: Site | FilePath, path: FilePath | None = None) -> "Figure":
    """A picture of what was read, with a panel for each storey. With a path, it is also saved there as PNG."""
    from raymap.report.page import png_bytes
    from raymap.report.site_picture import site_figure

    figure = site_figure(as_site(site))
    if path is not None:
        with staged_file(path) as scratch:
            scratch.write_bytes(png_bytes(figure, dpi=160))
    return figure


def view(site: Site | FilePath, path: FilePath | None = None) -> "View":
    """What was read, in three dimensions. With a path, it is also saved there as a web page."""
    from raymap.report.view.model import site_view
    from raymap.scene.scene import scene_of

    site = as_site(site)
    found = site_view(site, scene_of(site))
    if path is not None:
        found.save(path)
    return found


def list_materials(
    frequency_hz: float | Sequence[float] | str = _USUAL_BANDS_HZ,
    *,
    materials: FilePath | Iterable[Material] = (),
) -> pd.DataFrame:
    """A row for each material and frequency: the loss of one wall met head on, and the permittivity."""
    known = {**BUILT_IN, **{canonical_name(each.name): each for each in as_materials(materials)}}
    rows = [
        {
            "material": material.name,
            "frequency_ghz": f / 1e9,
            "thickness_m": material.thickness_m,
            "loss_db": table_loss_db(material, f),
            "permittivity": permittivity(material, f).real,
            "conductivity_s_m": -permittivity(material, f).imag * f / 17.98e9,
            "source": material.source or "your own",
        }
        for material in known.values()
        for f in as_frequencies(frequency_hz)
    ]
    return pd.DataFrame(rows)
