"""An IFC file's elements: their triangles, storeys and materials."""

import io
import os
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from raymap import progress
from raymap.arrays import FloatArray
from raymap.errors import InputError
from raymap.formats.files.extras import import_extra
from raymap.formats.files.text import decode, read_bytes
from raymap.formats.maps import limits
from raymap.formats.maps.layer_names import is_filling, material_named
from raymap.formats.maps.options import ReadOptions
from raymap.materials import Material
from raymap.site import Site

_LEAST_CORE_M = 0.05


class Model:
    def __init__(self, path: Path, site: Site, options: ReadOptions) -> None:
        library = import_extra("ifcopenshell", "ifc")
        self._geometry, self._elements, self._placements, units = (
            import_extra(f"ifcopenshell.{name}", "ifc")
            for name in ("geom", "util.element", "util.placement", "util.unit")
        )
        self._site, self._options = site, options
        text = _text_of(path)
        try:
            self._file = library.file.from_string(text)
            self._unit_m = units.calculate_unit_scale(self._file) if self._file.by_type("IfcProject") else 1.0
        except Exception as error:  # IfcOpenShell has no common class for its errors.
            raise InputError(
                f"the model cannot be read ({error}). Export it again as IFC 2x3 or IFC 4."
            ) from None

    def all_of(self, kind: str) -> list[Any]:
        return sorted(self._file.by_type(kind), key=lambda element: element.id())

    def parts_of(self, element: Any) -> list[Any]:
        """The element itself if it has a shape, or else the parts that it is put together from."""
        parts, seen = [], [element]
        for each in seen:
            relations = getattr(each, "IsDecomposedBy", None) or ()
            inner = [part for relation in relations for part in relation.RelatedObjects if part not in seen]
            if getattr(each, "Representation", None) is not None:
                parts.append(each)
            seen += inner
        return parts

    def triangles_of(self, elements: list[Any]) -> dict[int, FloatArray]:
        """Corners (n, 3, 3) in metres, by element id. Elements without a solid shape are left out."""
        settings = self._geometry.settings()
        settings.set("use-world-coords", True)
        shapes = self._geometry.iterator(settings, self._file, min(os.cpu_count() or 1, 8), include=elements)
        found: dict[int, FloatArray] = {}
        has_more = bool(elements) and shapes.initialize()
        while has_more:
            progress.report("Reading the model", len(found), len(elements))
            shape = shapes.get()
            vertices, faces = np.reshape(shape.geometry.verts, (-1, 3)), np.array(shape.geometry.faces, int)
            if len(faces) and np.isfinite(vertices).all():
                found[shape.id] = vertices[faces.reshape(-1, 3)].round(6)
            has_more = shapes.next()
        return found

    def elevation_m(self, storey: Any) -> float:
        if storey.ObjectPlacement is None:
            return float((storey.Elevation or 0.0) * self._unit_m)
        return round(
            float(self._placements.get_local_placement(storey.ObjectPlacement)[2, 3] * self._unit_m), 6
        )

    def kind_of(self, element: Any) -> str | None:
        return self._elements.get_predefined_type(element)

    def is_structural(self, element: Any) -> bool:
        sets = self._elements.get_psets(element).values()
        return any(values.get(key) is True for values in sets for key in ("IsExternal", "LoadBearing"))

    def own_names(self, element: Any) -> list[str]:
        kind = self._elements.get_type(element)
        return [str(name) for name in (element.Name, element.ObjectType, kind and kind.Name) if name]

    def material_names(self, element: Any) -> list[str]:
        return [str(each.Name) for each in self._elements.get_materials(element) if each and each.Name]

    def mapped_material(self, element: Any) -> str | None:
        names = [*self.own_names(element), *self.material_names(element), element.is_a()]
        material = self._options.mapped_material(*names)
        return material and self._site.material(material).name

    def material(self, name: str) -> Material:
        return self._site.material(name)

    def meant_by(self, *names: str) -> str | None:
        return material_named(names, self._site, self._options)

    def make_of(self, element: Any) -> tuple[str | None, float | None]:
        """The material that waves notice most and, if it is one layer among others, its thickness."""
        if (mapped := self.mapped_material(element)) is not None:
            return mapped, None
        used = self._elements.get_material(element, should_skip_usage=True)
        layers = (used.MaterialLayers or ()) if used is not None and used.is_a("IfcMaterialLayerSet") else ()
        depths_m: dict[str, float] = {}
        for layer in layers:
            name = str(layer.Material.Name or "") if layer.Material else ""
            if not is_filling(name) and (material := self.meant_by(name)):
                depths_m[material] = (
                    depths_m.get(material, 0.0) + (layer.LayerThickness or 0.0) * self._unit_m
                )
        for material in ("concrete", "brick"):
            if depths_m.get(material, 0.0) >= _LEAST_CORE_M:
                return material, round(depths_m[material], 4) if len(layers) > 1 else None
        if depths_m:
            # Studs of wood or metal are a layer as thick as the wall, but mostly air.
            return "drywall" if "drywall" in depths_m else max(depths_m, key=depths_m.__getitem__), None
        names = [name for name in self.material_names(element) if not is_filling(name)]
        return self.meant_by(*names, *self.own_names(element)), None


def _text_of(path: Path) -> str:
    content = read_bytes(path)
    if content.startswith(b"PK"):
        try:
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                inner = next(each for each in archive.infolist() if each.filename.lower().endswith(".ifc"))
                limits.check_size(path, inner.file_size)
                content = archive.read(inner)
        except (zipfile.BadZipFile, StopIteration, RuntimeError, EOFError, zlib.error):
            raise InputError("the archive is cut off, or holds no .ifc file. Export it again.") from None
    text = decode(content, str(path)).strip()
    if "ISO-10303-21" not in text[:10_000]:
        raise InputError(
            "this is no IFC model, since it does not start with ISO-10303-21. Export it as .ifc."
        )
    # IfcOpenShell would pass off the first half of a file as the whole model.
    if "END-ISO-10303-21" not in text[-1000:]:
        raise InputError(
            "the model is cut off: it does not end with END-ISO-10303-21. Copy or export it again."
        )
    return text
