"""One small flat, and writers that put it and other plans into each kind of file.

The flat's centre lines are an 8 x 6 m box with a partition at x = 5, which has a door from y = 2 to 2.9.
"""

import json
import warnings

import ezdxf
import numpy as np
import pytest
import shapely

import raymap

FLAT = [((0, 0), (8, 0)), ((8, 0), (8, 6)), ((8, 6), (0, 6)), ((0, 6), (0, 0)), ((5, 0), (5, 6))]
THICKNESS_M = 0.2
DOORWAY = shapely.box(4.8, 2.0, 5.2, 2.9)


def solid_of(lines=FLAT, thickness_m=THICKNESS_M):
    return shapely.union_all(
        shapely.buffer(shapely.linestrings(lines), thickness_m / 2, cap_style="square")
    ).simplify(1e-9)


def centre_lines(site):
    return shapely.MultiLineString([(wall.start, wall.end) for wall in site.walls])


def distance_m(site, lines=FLAT):
    """How far the site's walls are from the lines at worst, and the lines from them."""
    return shapely.hausdorff_distance(
        centre_lines(site).segmentize(0.05), shapely.MultiLineString(lines).segmentize(0.05)
    )


def rooms_of(site):
    """The spaces that the walls and columns shut in."""
    built = shapely.union_all(
        [centre_lines(site).buffer(1e-5), *(each.footprint.buffer(1e-5) for each in site.columns)]
    )
    return [shapely.Polygon(hole) for part in shapely.get_parts(built) for hole in part.interiors]


def openings_of(site):
    """Each opening's kind, middle and width."""
    return sorted(
        (each.kind, *np.round([*wall.point_at(each.offset_m + each.width_m / 2), each.width_m], 2).tolist())
        for wall in site.walls
        for each in wall.openings
    )


def notes_of(site):
    return " ".join(note.text for note in site.notes)


def drawing(header_units=6):
    document = ezdxf.new()
    document.units = header_units
    return document, document.modelspace()


def draw_outline(space, area, layer="A-WALL", scale=1.0):
    for ring in shapely.get_rings(shapely.get_parts(area)):
        space.add_lwpolyline(np.array(ring.coords)[:-1] * scale, close=True, dxfattribs={"layer": layer})


def doubted(path, match, **options):
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        site = raymap.load(path, **options)
    assert any(match in str(each.message) for each in heard), [str(each.message) for each in heard]
    return site


def add_lines(space, lines, layer, **more):
    for start, end in lines:
        space.add_line(start, end, {"layer": layer, **more})


def add_door(space, layer, scale=1.0):
    """In the flat's doorway, as one polyline of leaf and swing."""
    corners = [
        (5 * scale, 2 * scale, 0),
        (5.9 * scale, 2 * scale, np.tan(np.pi / 8)),
        (5 * scale, 2.9 * scale, 0),
    ]
    space.add_lwpolyline(corners, "xyb", dxfattribs={"layer": layer})


def saved(document, folder, **options):
    document.saveas(folder / "plan.dxf", **options)
    return folder / "plan.dxf"


def feature(shape, **properties):
    geometry = shape if shape is None or isinstance(shape, dict) else shapely.geometry.mapping(shape)
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def write_geojson(folder, features, **members):
    (folder / "map.geojson").write_text(
        json.dumps({"type": "FeatureCollection", **members, "features": features})
    )
    return folder / "map.geojson"


def in_degrees(shape, longitude=10.0, latitude=50.0):
    """From metres east and north of a point, by the radii of curvature of WGS 84 there."""
    semi_major_m, e2, phi = 6378137.0, 6.69437999014e-3, np.radians(latitude)
    w = np.sqrt(1 - e2 * np.sin(phi) ** 2)
    radii_m = semi_major_m * np.cos(phi) / w, semi_major_m * (1 - e2) / w**3
    return shapely.transform(
        shape, lambda points: np.degrees(points / radii_m) + np.array([longitude, latitude])
    )


class IfcBuilder:
    """A model in millimetres, whose elements are prisms."""

    def __init__(self, schema="IFC4"):
        self.file = pytest.importorskip("ifcopenshell").file(schema=schema)
        self._new_id = pytest.importorskip("ifcopenshell.guid").new
        self._context = self.file.createIfcGeometricRepresentationContext(
            None, "Model", 3, 1e-5, self._axes()
        )
        units = self.file.createIfcUnitAssignment(
            [self.file.createIfcSIUnit(None, "LENGTHUNIT", "MILLI", "METRE")]
        )
        self.add("IfcProject", RepresentationContexts=[self._context], UnitsInContext=units)

    def _axes(self, origin=(0, 0, 0), up=(0, 0, 1), right=(1, 0, 0)):
        directions = (self.file.createIfcDirection([float(v) for v in each]) for each in (up, right))
        return self.file.createIfcAxis2Placement3D(
            self.file.createIfcCartesianPoint([1e3 * v for v in origin]), *directions
        )

    def add(self, kind, **attributes):
        return self.file.create_entity(kind, GlobalId=self._new_id(), **attributes)

    def storey(self, name, z_m):
        return self.add(
            "IfcBuildingStorey",
            Name=name,
            ObjectPlacement=self.file.createIfcLocalPlacement(None, self._axes((0, 0, z_m))),
        )

    def prism(self, kind, area, base_m, height_m, layers=(), axes=None, **attributes):
        points = [self.file.createIfcCartesianPoint([1e3 * x, 1e3 * y]) for x, y in area.exterior.coords[:-1]]
        profile = self.file.createIfcArbitraryClosedProfileDef(
            "AREA", None, self.file.createIfcPolyline([*points, points[0]])
        )
        solid = self.file.createIfcExtrudedAreaSolid(
            profile,
            self._axes(*axes or [(0, 0, base_m)]),
            self.file.createIfcDirection([0.0, 0.0, 1.0]),
            1e3 * height_m,
        )
        body = self.file.createIfcShapeRepresentation(self._context, "Body", "SweptSolid", [solid])
        element = self.add(
            kind,
            ObjectPlacement=self.file.createIfcLocalPlacement(None, self._axes()),
            Representation=self.file.createIfcProductDefinitionShape(None, None, [body]),
            **attributes,
        )
        if layers:
            made = [
                self.file.createIfcMaterialLayer(self.file.createIfcMaterial(name), 1e3 * m)
                for name, m in layers
            ]
            self.add(
                "IfcRelAssociatesMaterial",
                RelatedObjects=[element],
                RelatingMaterial=self.file.createIfcMaterialLayerSet(made),
            )
        return element

    def fill(self, wall, kind, area, base_m, height_m):
        hole = self.prism("IfcOpeningElement", area, base_m, height_m)
        self.add("IfcRelVoidsElement", RelatingBuildingElement=wall, RelatedOpeningElement=hole)
        if kind:
            self.add("IfcRelFillsElement", RelatingOpeningElement=hole, RelatedBuildingElement=self.add(kind))

    def flat(self, base_m=0.0, height_m=3.0, material="Brick"):
        """Its walls butt against each other, as modelling programs join them."""
        return [
            self.prism("IfcWall", shapely.box(*box), base_m, height_m, [(material, THICKNESS_M)])
            for box in FLAT_BOXES
        ]

    def slab(self, top_m):
        return self.prism("IfcSlab", shapely.box(-0.1, -0.1, 8.1, 6.1), top_m - 0.2, 0.2, [("Concrete", 0.2)])

    def saved(self, folder):
        self.file.write(str(folder / "model.ifc"))
        return folder / "model.ifc"


FLAT_BOXES = [
    (-0.1, -0.1, 8.1, 0.1),
    (7.9, 0.1, 8.1, 5.9),
    (-0.1, 5.9, 8.1, 6.1),
    (-0.1, 0.1, 0.1, 5.9),
    (4.9, 0.1, 5.1, 5.9),
]
