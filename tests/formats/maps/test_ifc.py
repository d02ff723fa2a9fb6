import sys
import zipfile

import numpy as np
import pyproj
import pytest
import shapely
from map_files import (
    DOORWAY,
    FLAT,
    FLAT_BOXES,
    IfcBuilder,
    distance_m,
    notes_of,
    openings_of,
    rooms_of,
    solid_of,
)

import raymap
from raymap.drafting.solids.thin_solids import shadow_of

pytestmark = pytest.mark.filterwarnings("ignore:.*outer wall does not close")


@pytest.mark.parametrize("schema", ["IFC2X3", "IFC4"])
def test_two_storeys_with_openings(schema, tmp_path):
    model = IfcBuilder(schema)
    for name, z_m in (("Sea level", -300), ("Ground", 0), ("Upper", 3)):
        model.storey(name, z_m)
    lower, upper = model.flat(0, 2.8), model.flat(3, 2.8)
    for top_m in (0, 3, 6):
        model.slab(top_m)
    model.fill(lower[4], "IfcDoor", shapely.box(4, 2, 6, 2.9), 0, 2.1)
    model.fill(upper[0], "IfcWindow", shapely.box(1, -0.2, 2.5, 0.2), 4, 1.2)
    model.fill(upper[4], None, shapely.box(4.8, 4, 5.2, 5), 3, 2.0)
    model.prism("IfcColumn", shapely.box(2, 2, 2.4, 2.4), 0, 2.8)
    model.prism("IfcFurnishingElement", shapely.box(1, 1, 2, 2), 0, 1)
    site = raymap.load(model.saved(tmp_path))

    assert [(each.name, each.elevation_m) for each in site.storeys] == [("Ground", 0), ("Upper", 3)]
    assert distance_m(site) < 1e-6
    # A floor's sheet is its top, the roof's is its underside, and the walls span from one to the next.
    assert [slab.z_m for slab in site.slabs] == pytest.approx([0, 3, 5.8])
    assert np.allclose([(wall.base_m, wall.top_m) for wall in site.walls], [(0, 3)] * 5 + [(3, 5.8)] * 5)
    assert openings_of(site) == [("door", 5, 2.45, 0.9), ("door", 5, 4.5, 1), ("window", 1.75, 0, 1.5)]
    assert [each.material for wall in site.walls for each in wall.openings] == ["wood", "glass", None]
    assert [column.footprint.area for column in site.columns] == pytest.approx([0.16])
    assert "1 IfcFurnishingElement" in notes_of(site)
    grid = raymap.predict(site, (2, 4, 5), 3.5e9, grid=2, storey="Upper", reflections=0, diffraction=False)
    assert set(grid.links.z) == {4.5}


@pytest.mark.parametrize(
    ("layers", "material", "thickness_m"),
    [
        ([("Gipsputz", 0.02), ("Stahlbeton C30", 0.1), ("Dämmung", 0.08)], "concrete", 0.1),
        (
            [("Gypsum Wall Board", 0.02), ("Metal Stud Layer", 0.16), ("Gypsum Wall Board", 0.02)],
            "drywall",
            0.2,
        ),
        ([("Air", 0.1), ("Brique creuse", 0.1)], "brick", 0.1),
        ([("Default", 0.2)], "drywall", 0.2),
    ],
)
def test_the_layer_that_waves_notice_names_the_material(layers, material, thickness_m, tmp_path):
    model = IfcBuilder()
    model.prism("IfcWall", shapely.box(0, 0, 4, 0.2), 0, 3, layers)
    path = model.saved(tmp_path)
    assert [(wall.material, wall.thickness_m) for wall in raymap.load(path).walls] == [
        (material, thickness_m)
    ]
    assert raymap.load(path, material_map={layers[0][0]: "wood"}).walls[0].material == "wood"


def test_a_bent_wall_and_a_curtain_wall_close_a_room_that_gets_its_slabs(tmp_path):
    model = IfcBuilder()
    model.prism("IfcWall", solid_of(FLAT[1:4]), 0, 3)
    panes = [
        model.prism("IfcPlate", shapely.box(x + 0.03, -0.01, x + 1.97, 0.01), 0, 3) for x in (0, 2, 4, 6)
    ]
    mullions = [model.prism("IfcMember", shapely.box(x - 0.03, -0.1, x + 0.03, 0.1), 0, 3) for x in (2, 4, 6)]
    model.add("IfcRelAggregates", RelatingObject=model.add("IfcCurtainWall"), RelatedObjects=panes + mullions)
    site = raymap.load(model.saved(tmp_path))
    assert sorted(wall.material for wall in site.walls) == ["drywall"] * 3 + ["glass"]
    assert [room.area for room in rooms_of(site)] == pytest.approx([48], abs=0.01)
    assert ([slab.z_m for slab in site.slabs], site.meshes) == ([0, 3], [])


def test_a_gable_and_a_pitched_roof_keep_their_shape_as_one_sheet(tmp_path):
    model = IfcBuilder()
    on_end = (0, 1, 0), (-1, 0, 0)
    model.prism(
        "IfcWall",
        shapely.Polygon([(0, 0), (6, 0), (6, 3), (3, 7), (0, 3)]),
        0,
        0.2,
        axes=[(6, -0.1, 0), *on_end],
    )
    model.prism(
        "IfcRoof", shapely.Polygon([(0, 3), (3, 7), (3, 7.25), (0, 3.25)]), 0, 4, axes=[(6, 0, 0), *on_end]
    )
    site = raymap.load(model.saved(tmp_path))
    assert [(wall.length_m, wall.height_m) for wall in site.walls] == [pytest.approx((6, 3))]
    corners = [mesh.vertices[mesh.triangles] for mesh in site.meshes]
    areas_m2 = [
        np.linalg.norm(np.cross(c[:, 1] - c[:, 0], c[:, 2] - c[:, 0]), axis=1).sum() / 2 for c in corners
    ]
    assert areas_m2 == pytest.approx([6 * 4 / 2, 5 * 4])


def test_a_zipped_model_and_one_without_walls(tmp_path):
    model = IfcBuilder()
    model.prism("IfcFurnishingElement", shapely.box(1, 1, 2, 2), 0, 1)
    with pytest.raises(raymap.InputError, match=r"no walls.*1 IfcFurnishingElement"):
        raymap.load(model.saved(tmp_path))
    model.flat()
    with zipfile.ZipFile(tmp_path / "model.ifczip", "w") as archive:
        archive.write(model.saved(tmp_path), "model.ifc")
    assert distance_m(raymap.load(tmp_path / "model.ifczip")) < 1e-6


@pytest.mark.parametrize(
    ("name", "module", "extra"), [("a.ifc", "ifcopenshell", "ifc"), ("a.pcd", "open3d", "scan")]
)
def test_a_missing_extra_names_its_install_command(name, module, extra, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / name).write_text("content")
    with pytest.raises(raymap.InputError, match=rf'pip install "raymap\[{extra}\]"'):
        raymap.load(tmp_path / name)


@pytest.mark.parametrize("way", ["fractions", "widths", "list", "parts"])
def test_every_way_to_state_a_plastered_concrete_wall(way, tmp_path):
    model = IfcBuilder()
    file = model.file
    layers = [("Gypsum Plaster", 0.015), ("Concrete", 0.2), ("Gypsum Plaster", 0.015)]
    materials = [file.createIfcMaterial(name) for name, _ in layers]
    if way == "parts":
        edges = [0, 0.015, 0.215, 0.23]
        parts = [
            model.prism("IfcBuildingElementPart", shapely.box(0, edges[at], 8, edges[at + 1]), 0, 3, [layer])
            for at, layer in enumerate(layers)
        ]
        model.add("IfcRelAggregates", RelatingObject=model.add("IfcWall"), RelatedObjects=parts)
    else:
        wall = model.prism("IfcWall", shapely.box(0, 0, 8, 0.23 if way != "widths" else 0.33), 0, 3)
        constituents = [
            file.createIfcMaterialConstituent(
                str(at), None, material, depth_m / 0.23 if way == "fractions" else None
            )
            for at, (material, (_, depth_m)) in enumerate(zip(materials, layers, strict=True))
        ]
        stated = file.createIfcMaterialConstituentSet(MaterialConstituents=constituents)
        stated = file.createIfcMaterialList(materials) if way == "list" else stated
        model.add("IfcRelAssociatesMaterial", RelatedObjects=[wall], RelatingMaterial=stated)
    if way == "widths":
        core = file.createIfcPhysicalComplexQuantity(
            "1", None, [file.createIfcQuantityLength("Width", LengthValue=200)]
        )
        quantities = model.add("IfcElementQuantity", Quantities=[core])
        model.add("IfcRelDefinesByProperties", RelatedObjects=[wall], RelatingPropertyDefinition=quantities)
    with pytest.warns(raymap.RaymapWarning, match="does not close"):
        (wall,) = raymap.load(model.saved(tmp_path)).walls
    assert (wall.material, wall.thickness_m) == ("concrete", 0.2)


@pytest.mark.parametrize(
    "named", [(), (("Footing", -2.1), ("Level 0", 0), ("Steel", 1.4), ("Level 1", 3), ("Roof", 6))]
)
def test_storeys_are_where_the_floors_are(named, tmp_path):
    model = IfcBuilder()
    for name, z_m in named:
        model.storey(name, z_m)
    for base_m, height_m in ((-2.1, 1.9), (0, 2.8), (3, 2.8)):
        model.flat(base_m, height_m)
    for top_m in (0, 3, 6):
        model.slab(top_m)
    site = raymap.load(model.saved(tmp_path))
    names = ["Level 0", "Level 1"] if named else ["0", "1"]
    assert [(each.name, each.elevation_m) for each in site.storeys] == list(zip(names, (0, 3), strict=True))


def test_a_landing_is_no_storey_in_a_model_without_floors(tmp_path):
    model = IfcBuilder()
    model.storey("Ground", 0)
    for line in FLAT[:4]:
        model.prism("IfcWall", solid_of([5 * np.array(line)]), 0, 4.2)
    model.prism("IfcSlab", shapely.box(1, 1, 4, 3), 1.9, 0.2)
    assert [(each.name, each.elevation_m) for each in raymap.load(model.saved(tmp_path)).storeys] == [
        ("Ground", 0)
    ]


def test_stars_for_unset_values_and_an_old_name_for_the_schema(tmp_path):
    model = IfcBuilder("IFC2X3")
    model.flat()
    model.slab(0).Name = "5*7"
    model.slab(3.2)
    path = model.saved(tmp_path)
    lines = [
        line.replace("$", "*") if "=IFCSLAB(" in line else line for line in path.read_text().splitlines()
    ]
    path.write_text("\n".join(lines).replace("IFC2X3", "IFC2X_FINAL"))
    with pytest.warns(raymap.RaymapWarning, match="IFC2X_FINAL"):
        site = raymap.load(path)
    assert (len(site.walls), [slab.name for slab in site.slabs]) == (5, ["5*7", ""])
    assert "lacks a floor" not in notes_of(site)


@pytest.mark.parametrize("turn_deg", [0, 30, 90, 200])
@pytest.mark.parametrize("per_m", [1, 1000])
def test_a_map_conversion_gives_longitudes_and_latitudes_and_the_axes_stay(turn_deg, per_m, tmp_path):
    model = IfcBuilder()
    model.flat()
    cosine, sine = np.cos(np.radians(turn_deg)), np.sin(np.radians(turn_deg))
    (context,) = model.file.by_type("IfcGeometricRepresentationContext")
    system = model.file.createIfcProjectedCRS("EPSG:25832")
    model.file.createIfcMapConversion(
        context, system, 691e3 * per_m, 5334e3 * per_m, 0.0, float(cosine), float(sine)
    )
    site = raymap.load(model.saved(tmp_path))
    assert distance_m(site) < 1e-6
    corner = (691e3 + 8 * cosine - 6 * sine, 5334e3 + 8 * sine + 6 * cosine)
    degrees = pyproj.Transformer.from_crs("EPSG:25832", "OGC:CRS84", always_xy=True).transform(*corner)
    assert raymap.from_lonlat(site, degrees) == pytest.approx([8, 6], abs=0.005)


@pytest.mark.parametrize("grade", ["C25", "C30/37"])
def test_a_strength_class_names_concrete(grade, tmp_path):
    model = IfcBuilder()
    model.flat(material=grade)
    assert {wall.material for wall in raymap.load(model.saved(tmp_path)).walls} == {"concrete"}


def test_proxies_are_walls_and_floors_by_their_shape(tmp_path):
    model = IfcBuilder()
    for area in FLAT_BOXES:
        model.prism("IfcBuildingElementProxy", shapely.box(*area), 0.0, 3.0, Name="Component")
    model.prism("IfcBuildingElementProxy", shapely.box(-0.1, -0.1, 8.1, 6.1), -0.2, 0.2, Name="Component")
    model.prism("IfcBuildingElementProxy", shapely.box(1, 1, 3, 1.7), 0.0, 2.1, Name="Component")
    site = raymap.load(model.saved(tmp_path))
    assert distance_m(site) < 1e-3
    assert [slab.thickness_m for slab in site.slabs if slab.z_m == 0] == [0.2]


def test_a_plinth_of_walls_is_no_storey(tmp_path):
    model = IfcBuilder()
    for area in FLAT_BOXES[:4]:
        model.prism("IfcWall", shapely.box(*area), 0.0, 3.0)
    model.flat(-2.1, 2.1)
    assert [storey.elevation_m for storey in raymap.load(model.saved(tmp_path)).storeys] == [0]


def test_a_large_model_reads_alike_and_without_its_small_fittings(tmp_path, monkeypatch):
    monkeypatch.setattr("raymap.formats.maps.ifc.model._MANY_ELEMENTS", 0)
    model = IfcBuilder()
    model.fill(model.flat()[4], "IfcDoor", DOORWAY, 0.0, 2.1)
    model.prism("IfcColumn", shapely.box(2, 2, 2.1, 2.1), 0.0, 0.02)
    site = raymap.load(model.saved(tmp_path))
    assert distance_m(site) < 1e-3
    assert (openings_of(site), site.columns) == ([("door", 5.0, 2.45, 0.9)], [])


def test_a_shadow_that_simplifying_spoils_is_mended(monkeypatch):
    """GEOS does so for the side of a wall with a stepped top and hundreds of slivers."""
    bow_tie = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    monkeypatch.setattr(shapely.Polygon, "simplify", lambda *_: bow_tie)
    shadow = shadow_of(np.array([[(0, 0), (2, 0), (0, 2)]], float))
    assert (shadow.is_valid, shadow.area) == (True, 2)
