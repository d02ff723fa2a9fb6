"""An IFC file's elements: their triangles, storeys and materials."""

import contextlib
import os
from pathlib import Path
from typing import Any

import numpy as np

from raymap import progress
from raymap.arrays import FloatArray
from raymap.errors import InputError
from raymap.formats.files.extras import import_extra
from raymap.formats.maps import limits
from raymap.formats.maps.ifc.layers import Layer, main_layer
from raymap.formats.maps.ifc.placement import place_on_earth
from raymap.formats.maps.ifc.text import entity_count, likely_schemas, schema_of, text_of, with_schema
from raymap.formats.maps.layer_names import is_filling, material_named
from raymap.formats.maps.options import ReadOptions
from raymap.materials import Material
from raymap.site import Note, Site

_MANY_ELEMENTS = 1000
_FAST_KERNEL = "hybrid-cgal-simple-opencascade"
"""It builds plain prisms many times faster, and passes the rest on to the usual one."""


class Model:
    def __init__(self, path: Path, site: Site, options: ReadOptions) -> None:
        library = import_extra("ifcopenshell", "ifc")
        self._geometry, self._elements, self._placements, self._units = (
            import_extra(f"ifcopenshell.{name}", "ifc")
            for name in ("geom", "util.element", "util.placement", "util.unit")
        )
        self._site, self._options = site, options
        text = text_of(path)
        schema = schema_of(text)
        try:
            for release in likely_schemas(schema):
                self._file = library.file.from_string(with_schema(text, release))
                if release == schema or sum(1 for _ in self._file) >= 0.95 * entity_count(text):
                    break
            self._unit_m = (
                self._units.calculate_unit_scale(self._file) if self._file.by_type("IfcProject") else 1.0
            )
        except Exception as error:  # IfcOpenShell has no common class for its errors.
            raise InputError(
                f"the model, in {schema[:40]}, cannot be read ({error}). Export it again as IFC 2x3 or IFC 4."
            ) from None
        if release != schema:
            note = f"The schema is {schema[:40] or 'not named'}, and was read as {release}."
            site.notes.append(Note("doubtful", f"{note} If parts are missing, export the model as IFC 4."))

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
        found: dict[int, FloatArray] = {}
        if len(elements) > _MANY_ELEMENTS:
            with contextlib.suppress(RuntimeError):  # Some builds lack this kernel.
                found = self._built(elements, _FAST_KERNEL)
        return found | self._built([each for each in elements if each.id() not in found], "opencascade")

    def _built(self, elements: list[Any], kernel: str) -> dict[int, FloatArray]:
        settings = self._geometry.settings()
        settings.set("use-world-coords", True)
        shapes = self._geometry.iterator(
            settings, self._file, min(os.cpu_count() or 1, 8), include=elements, geometry_library=kernel
        )
        found: dict[int, FloatArray] = {}
        count = 0
        has_more = bool(elements) and shapes.initialize()
        while has_more:
            progress.report("Reading the model", len(found), len(elements))
            shape = shapes.get()
            vertices, faces = np.reshape(shape.geometry.verts, (-1, 3)), np.array(shape.geometry.faces, int)
            if len(faces) and np.isfinite(vertices).all():
                found[shape.id] = vertices[faces.reshape(-1, 3)].round(6)
            count += len(faces) // 3
            limits.check_count(count, limits.MOST_ENTITIES, "or more triangles")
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

    def make_of(self, element: Any, thickness_m: float | None = None) -> tuple[str | None, float | None]:
        """The material that waves notice most and, if it is one layer among others, its thickness."""
        if (mapped := self.mapped_material(element)) is not None:
            return mapped, None
        material, core_m = main_layer(self.layers_of(element, thickness_m), thickness_m)
        return material or self.meant_by(*self.own_names(element)), core_m

    def layers_of(self, element: Any, thickness_m: float | None) -> list[Layer]:
        """From a layer set, a constituent set, a list or a single material."""
        used = self._elements.get_material(element, should_skip_usage=True)
        stated: list[tuple[Any, float | None]]
        if used is not None and used.is_a("IfcMaterialLayerSet"):
            stated = [
                (each.Material, (each.LayerThickness or 0.0) * self._unit_m)
                for each in used.MaterialLayers or ()
            ]
        elif used is not None and used.is_a("IfcMaterialConstituentSet"):
            widths_m = self._widths_m(element)
            stated = [
                (
                    each.Material,
                    each.Fraction * thickness_m if each.Fraction and thickness_m else widths_m.get(each.Name),
                )
                for each in used.MaterialConstituents or ()
            ]
        else:
            stated = [(each, None) for each in self._elements.get_materials(element)]
        names = [str(material.Name or "") if material else "" for material, _ in stated]
        layers = [
            Layer(None if is_filling(name) else self.meant_by(name), depth_m)
            for name, (_, depth_m) in zip(names, stated, strict=True)
        ]
        return [layers[0]._replace(depth_m=thickness_m)] if len(layers) == 1 and thickness_m else layers

    def _widths_m(self, element: Any) -> dict[str, float]:
        """Revit gives the depths of a wall's constituents as quantities."""
        sets = [
            each.RelatingPropertyDefinition
            for each in element.IsDefinedBy
            if each.is_a("IfcRelDefinesByProperties")
        ]
        return {
            quantity.Name: inner.LengthValue * self._unit_m
            for each in sets
            for quantity in getattr(each, "Quantities", None) or ()
            for inner in getattr(quantity, "HasQuantities", None) or ()
            if inner.is_a("IfcQuantityLength") and inner.Name == "Width"
        }

    def is_only_filling(self, element: Any) -> bool:
        """Whether it is insulation or a membrane, modelled on its own."""
        names = self.material_names(element)
        return bool(names) and all(map(is_filling, names)) and self.mapped_material(element) is None

    def place_on_earth(self) -> None:
        conversions = self.all_of("IfcMapConversion") if self._file.schema != "IFC2X3" else []
        if conversions:
            unit = getattr(conversions[0].TargetCRS, "MapUnit", None)
            map_unit_m = None
            if unit is not None and unit.is_a("IfcSIUnit"):
                map_unit_m = self._units.get_prefix_multiplier(unit.Prefix)
            place_on_earth(self._site, conversions[0], map_unit_m, self._unit_m)
