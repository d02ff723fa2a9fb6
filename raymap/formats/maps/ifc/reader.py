"""From an IFC model to walls, slabs and storeys."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from raymap.arrays import FloatArray
from raymap.drafting.centre_lines import plain_outline
from raymap.drafting.openings import Leaf
from raymap.drafting.segments import bodies_of, box_of, directions_of, ends_of, grown, polygons_of
from raymap.drafting.sketch import usual_material
from raymap.drafting.solids import thin_solids as solids
from raymap.drafting.solids.furniture import plate_kind
from raymap.drafting.solids.thin_solids import Level, Plates, Upright, normals_of, shadow_of
from raymap.errors import InputError, with_count
from raymap.formats.maps.ifc.layers import Layer, main_layer
from raymap.formats.maps.ifc.model import Model
from raymap.formats.maps.ifc.storeys import add_model_storeys
from raymap.formats.maps.layer_names import listed, role_of
from raymap.formats.maps.options import ReadOptions
from raymap.site import Column, Mesh, Note, Site, Wall

_MULLION_M = 0.2
_LARGEST_FITTING_M = 0.4
_MOST_SHAPELESS_SHARE = 0.05
_THICKEST_FLOOR_M = 2.0
_MOST_PROXIES = 200
"""Beside true walls, so many are furniture and services, and take long to build."""
_NOT_BUILT = ("IfcFeatureElement", "IfcVirtualElement")


def read_ifc(path: Path, site: Site, options: ReadOptions) -> None:
    model = Model(path, site, options)
    try:
        reading = _Reading(model)
        reading.add_to(site)
        add_model_storeys(
            site,
            [(str(s.Name or ""), model.elevation_m(s)) for s in model.all_of("IfcBuildingStorey")],
            options,
        )
        for storey in site.storeys:
            site.source_lines[storey.name] = reading.section(storey.elevation_m + solids.CUT_M)
        if options.crs is None:
            model.place_on_earth()
    except (AttributeError, TypeError, IndexError, RuntimeError, shapely.errors.GEOSException) as error:
        raise InputError(f"the model breaks the IFC schema ({error}). Export it again.") from None


class _Reading:
    def __init__(self, model: Model) -> None:
        self._model, self._plates = model, Plates()
        self._meshes: list[Mesh] = []
        self._guesses: Counter[tuple[str, str]] = Counter()
        self._used: set[int] = set()
        self._shapeless = 0

        proxies = model.all_of("IfcBuildingElementProxy")
        walls = model.all_of("IfcWall") or [each for each in proxies if role_of(each.Name or "") == "wall"]
        proxies = [each for each in proxies if role_of(each.Name or "") in (None, "wall")]
        if walls and len(proxies) > _MOST_PROXIES:
            proxies = []
        ceilings = [each for each in model.all_of("IfcCovering") if model.kind_of(each) == "CEILING"]
        # In this order: a roof's slabs are read one by one, and then whatever else it is made of.
        jobs = [
            (self._add_wall, walls),
            (self._add_curtain_wall, model.all_of("IfcCurtainWall")),
            (
                self._add_slab,
                [*model.all_of("IfcSlab"), *model.all_of("IfcPlate"), *model.all_of("IfcRoof"), *ceilings],
            ),
            (self._add_column, model.all_of("IfcColumn")),
        ]
        fillings = [*model.all_of("IfcDoor"), *model.all_of("IfcWindow")]
        wanted = [part for _, elements in jobs for element in elements for part in model.parts_of(element)]
        wanted += [_hole_of(each) for each in fillings] + proxies
        self._triangles = model.triangles_of(list({each.id(): each for each in wanted}.values()))
        fittings: set[int] = set()
        for add, elements in jobs:
            for element in elements:
                corners = None if model.is_only_filling(element) else self._take(element)
                if corners is None:
                    continue
                if add != self._add_wall and _is_fitting(corners):
                    fittings.add(element.id())
                else:
                    add(element, corners)
        self._used -= fittings
        for each in proxies:
            if each.id() in self._triangles and each.id() not in self._used:
                self._add_proxy(each, self._triangles[each.id()])
        self._add_fillings(fillings)

    def add_to(self, site: Site) -> None:
        sheets, homeless = solids.assemble(self._plates)
        site.add(*sheets, *self._meshes)
        site.add(
            *(
                Wall(
                    leaf.ends[0],
                    leaf.ends[1],
                    leaf.material or "wood",
                    base_m=leaf.base_m,
                    height_m=leaf.height_m,
                )
                for leaf in homeless
            )
        )
        others = Counter(
            each.is_a()
            for each in self._model.all_of("IfcElement")
            if each.id() not in self._used and not any(map(each.is_a, _NOT_BUILT))
        )
        left_out = ", ".join(f"{count} {kind}" for kind, count in others.most_common(10))
        if site.bounds() is None:
            raise InputError(
                f"the model has no walls, slabs or columns with a solid shape. It has {left_out or 'no elements'}. "
                "Export the architectural model, with its geometry."
            )
        for (name, material), count in self._guesses.items():
            elements, verb = with_count(count, "{} [element|elements]"), with_count(count, "[is|are]")
            site.notes.append(Note("assumed", f"{elements} of {name} {verb} {material} (--material-map)."))
        if self._shapeless:
            text = with_count(self._shapeless, "{} [element has|elements have] no shape that could be built.")
            is_much = self._shapeless > _MOST_SHAPELESS_SHARE * len(self._triangles)
            site.notes.append(
                Note("doubtful", f"{text} Export the model again.") if is_much else Note("skipped", text)
            )
        if not site.walls:
            text = "The model has no walls. If it shows only the structure or services, take the architect's."
            site.notes.append(Note("doubtful", text))
        elif (height_m := np.ptp(site.corners()[:, 2])) < solids.LOWEST_ROOM_M:
            text = f"The model is only {height_m:.2g} m high. Check the unit that it was exported in."
            site.notes.append(Note("doubtful", text))
        if others:
            site.notes.append(Note("skipped", f"{left_out}."))

    def section(self, z_m: float) -> FloatArray:
        built = [corners for number, corners in self._triangles.items() if number in self._used]
        return np.concatenate([solids.section(corners, z_m) for corners in built])

    def _take(self, element: Any) -> FloatArray | None:
        """The triangles of an element that no other has used."""
        parts = self._model.parts_of(element)
        if element.is_a("IfcCurtainWall"):
            self._used |= {
                each.id()
                for each in parts
                if each.is_a("IfcMember") and any(p.is_a("IfcPlate") for p in parts)
            }
        fresh = [each.id() for each in parts if each.id() not in self._used]
        if element.is_a("IfcRoof"):  # Its rafters are no sheet.
            fresh = [each for each in fresh if each == element.id()]
        if element.id() in self._triangles and element.id() in fresh:
            self._used |= set(fresh)
            fresh = [element.id()]
        self._used |= {element.id(), *fresh}
        found = [self._triangles[each] for each in fresh if each in self._triangles]
        self._shapeless += not found and (bool(fresh) or not parts)
        return np.concatenate(found) if found else None

    def _guess(self, element: Any, material: str) -> str:
        names = self._model.material_names(element)
        self._guesses[f"the material {listed(names[:1])}" if names else "no stated material", material] += 1
        return material

    def _add_wall(self, element: Any, corners: FloatArray) -> None:
        walls, columns = self._standing(element, corners, shadow_of(corners[..., :2]))
        thickness_m = max((wall.thickness_m or 0.0 for wall in walls), default=1.0)
        material, core_m = self._make_of_wall(element, thickness_m)
        if material is None:
            is_solid = self._model.is_structural(element)
            material = self._guess(element, "brick" if is_solid else usual_material(thickness_m))
        normal, area_m2 = normals_of(corners)
        leans = (
            area_m2[np.abs(normal[:, 2]) < 0.05].sum()
            < area_m2[(np.abs(normal[:, 2]) >= 0.05) & (np.abs(normal[:, 2]) < 0.5)].sum()
        )
        if leans or not (walls or columns):
            self._meshes.append(solids.one_side(corners, material, str(element.Name or "")))
            return
        self._plates.columns += [replace(column, material=material) for column in columns]
        for wall in walls:
            # On a curve the faces do not follow the straight pieces, and the holes come from the doors and windows.
            profile = shadow_of(solids.side_view(wall, corners)[0]) if len(walls) <= 4 else None
            self._plates.uprights.append(Upright(replace(wall, material=material), profile, core_m))

    def _add_proxy(self, element: Any, corners: FloatArray) -> None:
        """Exporters class as proxies what they do not know, and so also walls and floors."""
        kind = None if self._model.is_only_filling(element) else plate_kind(corners)
        if kind is not None:
            self._used.add(element.id())
            (self._add_wall if kind == "wall" else self._add_slab)(element, corners)

    def _make_of_wall(self, element: Any, thickness_m: float) -> tuple[str | None, float | None]:
        """A wall may be put together from its layers, each with its own shape."""
        parts = [
            each for each in self._model.parts_of(element) if each != element and each.id() in self._triangles
        ]
        if parts and self._model.mapped_material(element) is None:
            layers = [
                Layer(
                    None if self._model.is_only_filling(part) else self._model.make_of(part)[0],
                    self._depth_m(part),
                )
                for part in parts
            ]
            # Parts also lie end to end, or one above another.
            distinct = (
                layers
                if sum(each.depth_m or 0.0 for each in layers) < 1.05 * thickness_m
                else list(set(layers))
            )
            if (make := main_layer(distinct, thickness_m))[0] is not None:
                return make
        return self._model.make_of(element, thickness_m)

    def _depth_m(self, part: Any) -> float:
        footprint = shadow_of(self._triangles[part.id()][..., :2])
        if footprint.is_empty:
            return 0.0
        return round(min(box_of(footprint)[1], 3 * footprint.area / footprint.length), 4)

    def _add_curtain_wall(self, element: Any, corners: FloatArray) -> None:
        """Its panes, with the mullions between them, are one sheet of glass."""
        feet = shapely.buffer(
            shapely.convex_hull(shapely.multipoints(corners[..., :2])),
            0.005,
            cap_style="square",
            join_style="mitre",
        )
        footprint = grown(grown(shapely.union_all(feet), _MULLION_M), -_MULLION_M)
        material = self._model.mapped_material(element) or self._glass(element)
        pane_m = self._model.material(material).thickness_m
        for wall in self._standing(element, corners, footprint)[0]:
            self._plates.uprights.append(Upright(replace(wall, material=material), None, pane_m))

    def _standing(self, element: Any, corners: FloatArray, footprint: Any) -> tuple[list[Wall], list[Column]]:
        base_m, height_m = corners[..., 2].min(), np.ptp(corners[..., 2])
        if height_m <= 0:
            return [], []
        return solids.walls_on(
            footprint, Wall((0, 0), (1, 0), base_m=base_m, height_m=height_m, name=str(element.Name or ""))
        )

    def _add_slab(self, element: Any, corners: FloatArray) -> None:
        if element.is_a("IfcCovering"):
            material = self._model.mapped_material(element) or "ceiling_board"
        else:
            usual = "glass" if element.is_a("IfcPlate") else "concrete"
            material = self._model.make_of(element)[0] or self._guess(element, usual)
        normal, area_m2 = normals_of(corners)
        low_m, high_m = float(corners[..., 2].min()), float(corners[..., 2].max())
        is_level = (
            area_m2[np.abs(normal[:, 2]) > 0.999].sum() > 0.9 * area_m2[np.abs(normal[:, 2]) > 0.1].sum()
        )
        outline = shadow_of(corners[..., :2])
        if is_level and high_m - low_m <= min(_THICKEST_FLOOR_M, 2 * outline.area / outline.length):
            self._plates.levels.append(
                Level(outline.simplify(0.01), low_m, high_m, material, str(element.Name or ""))
            )
        else:
            self._meshes.append(solids.one_side(corners, material, str(element.Name or "")))

    def _add_column(self, element: Any, corners: FloatArray) -> None:
        material = self._model.make_of(element)[0] or self._guess(element, "concrete")
        base_m, height_m = corners[..., 2].min(), np.ptp(corners[..., 2])
        for part in polygons_of(shadow_of(corners[..., :2])) if height_m > 0 else ():
            # The flanges of a steel section would be a dozen small planes.
            outline = part if part.area > 0.6 * part.convex_hull.area or part.length > 4 else part.convex_hull
            self._plates.columns.append(
                Column(
                    plain_outline(outline),
                    material,
                    base_m=base_m,
                    height_m=height_m,
                    name=str(element.Name or ""),
                )
            )

    def _glass(self, element: Any) -> str:
        names = [*self._model.own_names(element), *self._model.material_names(element)]
        return next((each for each in map(self._model.meant_by, names) if each and "glass" in each), "glass")

    def _leaf_material(self, element: Any) -> str:
        """Not that of the frame or the handle."""
        if (mapped := self._model.mapped_material(element)) is not None or element.is_a("IfcWindow"):
            return mapped or self._glass(element)
        named = set(map(self._model.meant_by, self._model.material_names(element)))
        of_parts = next(
            (each for each in ("wood", "glass") if each in named), "metal" if named == {"metal"} else "wood"
        )
        return self._model.meant_by(*self._model.own_names(element)) or of_parts

    def _add_fillings(self, fillings: list[Any]) -> None:
        walls = [upright.wall for upright in self._plates.uprights]
        bodies = shapely.STRtree(bodies_of(walls))
        for element in fillings:
            self._used.add(element.id())
            corners = self._triangles.get(_hole_of(element).id())
            if corners is None or np.ptp(corners[..., 2]) == 0:
                # One that is put together from panes and bars was read by its panes.
                self._shapeless += not any(
                    part.id() in self._triangles for part in self._model.parts_of(element)
                )
                continue
            points, material = corners.reshape(-1, 3), self._leaf_material(element)
            low_m, high_m = float(points[:, 2].min()), float(points[:, 2].max())
            outline = shapely.convex_hull(shapely.multipoints(points[:, :2]))
            near = [
                each
                for each in bodies.query(outline, "dwithin", 0.1)
                if walls[each].base_m < (low_m + high_m) / 2 < walls[each].top_m
            ]
            if not near:  # A skylight, or a door that stands alone.
                self._meshes.append(
                    replace(solids.one_side(corners, material, str(element.Name or "")), thickness_m=None)
                )
                continue
            host = walls[min(near, key=lambda each: bodies.geometries[each].distance(outline.centroid))]
            along_m = (points[:, :2] - host.start) @ directions_of(ends_of([host]))[0]
            ends = np.array([host.point_at(along_m.min()), host.point_at(along_m.max())])
            kind = "door" if element.is_a("IfcDoor") else "window"
            self._plates.leaves.append(Leaf(kind, ends, low_m, high_m - low_m, material))


def _is_fitting(corners: FloatArray) -> bool:
    """Structural models have thousands of gussets, cleats and spacers."""
    return bool(np.ptp(corners.reshape(-1, 3), axis=0).max() < _LARGEST_FITTING_M)


def _hole_of(filling: Any) -> Any:
    """The opening that a door or window fills: its shape is exact, and far simpler."""
    holes = [each.RelatingOpeningElement for each in filling.FillsVoids]
    return next((hole for hole in holes if hole is not None and hole.Representation is not None), filling)
