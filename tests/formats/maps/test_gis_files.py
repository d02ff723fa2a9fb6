"""Shapefiles, GeoPackage, FlatGeobuf and GeoParquet, and rasters of roofs and trees."""

import json
import struct
import zipfile
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import pytest
import shapely
import trimesh
from map_files import FLAT, distance_m, notes_of
from raster_files import SOUTH, UTM, WEST, block, slope, write_layer, write_raster

import raymap
from raymap import InputError, RaymapWarning
from raymap.formats.maps import limits
from raymap.site.georeference import transform

pyogrio = pytest.importorskip("pyogrio")

YARD = block(100, 100, 160, 150) - block(120, 115, 140, 135)
SHAPES = [YARD, block(200, 100, 220, 110), block(20, 20, 30, 40)]
FIELDS = {
    "height": [21.5, np.nan, 8.0],
    "building:levels": [np.nan, 4.0, np.nan],
    "name": ["Höfe", None, "c"],
}


def write_town(path, crs=UTM):
    shapes = shapely.transform(SHAPES, lambda points: transform(points, UTM, crs))
    if path.suffix == ".parquet":
        column = {"encoding": "WKB", "crs": pyproj.CRS(crs).to_json_dict()}
        table = pa.table({"shape": shapely.to_wkb(shapes), "names": [{"primary": "x"}] * 3, **FIELDS})
        geo = {"version": "1.1.0", "primary_column": "shape", "columns": {"shape": column}}
        pq.write_table(table.replace_schema_metadata({"geo": json.dumps(geo)}), path)
    elif path.suffix == ".zip":
        write_layer(path.with_suffix(".shp"), shapes, crs, **FIELDS)
        with zipfile.ZipFile(path, "w") as archive:
            for ending in (".shp", ".shx", ".dbf", ".prj", ".cpg"):
                archive.write(path.with_suffix(ending), f"../export/town{ending.upper()}")
    else:
        write_layer(path, shapes, crs, **FIELDS)
    return path


@pytest.mark.parametrize("crs", [UTM, "EPSG:4326", "EPSG:3857"])
@pytest.mark.parametrize("ending", [".shp", ".gpkg", ".fgb", ".parquet", ".zip"])
def test_one_town_is_the_same_in_every_format_and_system(tmp_path, ending, crs):
    path = write_town(tmp_path / f"town{ending}", crs)
    site = raymap.load(path)
    buildings = sorted(site.buildings, key=lambda each: -each.footprint.area)
    assert [each.footprint.area for each in buildings] == pytest.approx([2600, 200, 200], rel=2e-3)
    assert sorted(each.height_m for each in buildings) == [8, 12, 21.5]
    assert buildings[0].name == "Höfe"
    middle = transform(np.array(buildings[0].footprint.centroid.coords), site.crs, UTM)[0]
    assert middle == pytest.approx([WEST + 130, SOUTH + 125], abs=0.01)
    crop = shapely.transform(block(190, 90, 230, 120), lambda points: transform(points, UTM, crs)).bounds
    assert [each.height_m for each in raymap.load(path, crop=crop).buildings] == [12]


def test_the_layer_of_buildings_is_found_or_asked_for(tmp_path):
    path = tmp_path / "city.gpkg"
    write_layer(path, [block(0, 0, 300, 300)], layer="plots")
    write_layer(path, [block(0, 0, 30, 30)], layer="parks")
    with pytest.raises(InputError, match=r'"plots", "parks".*--layer'):
        raymap.load(path)
    with pytest.raises(InputError, match='no layer "huts"'):
        raymap.load(path, layers="huts")
    assert raymap.load(path, layers="PARK*", height_m=5).buildings[0].footprint.area == 900
    write_layer(path, SHAPES, layer="Gebäude", **FIELDS)
    site = raymap.load(path)
    assert len(site.buildings) == 3
    assert 'not "plots", "parks"' in notes_of(site)


def test_layers_of_walls_and_doors_are_a_plan(tmp_path):
    path = tmp_path / "flat.gpkg"
    write_layer(path, shapely.linestrings(FLAT), None, layer="walls")
    write_layer(path, [shapely.LineString([(5, 2), (5, 2.9)])], None, layer="doors")
    site = raymap.load(path)
    assert distance_m(site) < 0.01
    assert raymap.info(site)["doors"] == 1


def test_a_field_of_heights_is_suggested_and_can_be_named(tmp_path):
    path = write_layer(tmp_path / "town.shp", SHAPES, H_DAK=[30.0, 40.0, 50.0], OBJECTID=[701, 702, 703])
    with pytest.warns(RaymapWarning, match=r'It may be "H_DAK"\.'):
        raymap.load(path)
    assert [each.height_m for each in raymap.load(path, height_field="h_dak").buildings] == [30, 40, 50]
    assert raymap.load(path, height_field="H_DAK:ft").buildings[0].height_m == pytest.approx(9.144)
    with pytest.raises(InputError, match='field "roof"'):
        raymap.load(path, height_field="roof")


def test_polygons_with_walls_are_solids_and_those_with_only_a_z_are_footprints(tmp_path):
    ring = np.array(block(0, 0, 20, 10).exterior.coords)
    walls = [shapely.Polygon([(*a, 300), (*b, 300), (*b, 312), (*a, 312)]) for a, b in pairwise(ring)]
    roof = shapely.force_3d(shapely.Polygon(ring), 312)
    site = raymap.load(write_layer(tmp_path / "solid.gpkg", [shapely.MultiPolygon([roof, *walls])]))
    assert (site.meshes[0].role, len(site.meshes[0].triangles), site.ground.z_m) == ("shell", 10, 300)
    assert raymap.load(write_layer(tmp_path / "flat.gpkg", [roof], height=[12.0])).buildings[0].top_m == 12


def test_a_multipatch_of_triangles(tmp_path):
    box = trimesh.creation.box(bounds=[(WEST, SOUTH, 300), (WEST + 20, SOUTH + 10, 312)])
    faces = [struct.pack("<BIII", 1, 1017, 1, 4) + each[[0, 1, 2, 0]].tobytes() for each in box.triangles]
    tin = np.array([struct.pack("<BII", 1, 1016, len(faces)) + b"".join(faces)], object)
    options = {"geometry_type": "Unknown", "crs": UTM, "layer_options": {"SHPT": "MULTIPATCH"}}
    pyogrio.raw.write(str(tmp_path / "patch.shp"), tin, [], [], **options)
    site = raymap.load(tmp_path / "patch.shp")
    assert site.bounds() == pytest.approx(box.bounds - [(0, 0, 0.2), (0, 0, 0)], abs=1e-6)
    assert len(site.meshes[0].triangles) == 10


def test_a_native_map_that_a_gis_saved_as_geopackage(tmp_path):
    path = write_layer(
        tmp_path / "own.gpkg", [YARD], kind=["building"], base_m=[2.0], height_m=[9.0], material=["brick"]
    )
    with pytest.warns(RaymapWarning, match="saved anew"):
        assert raymap.load(path).buildings == [raymap.Building(YARD, 9, "brick", base_m=2)]


def test_bad_files_are_refused_with_a_mend(tmp_path, run, monkeypatch):
    for ending in (".gpkg", ".parquet", ".fgb"):
        path = write_town(tmp_path / f"cut{ending}")
        path.write_bytes(path.read_bytes()[:300])
    for ending in (".shp", ".fgb"):
        path = write_town(tmp_path / f"short{ending}")
        path.write_bytes(path.read_bytes()[:-40])
        with pytest.raises(InputError, match="cut off"):
            raymap.load(path)
    write_town(tmp_path / "lone.shp").with_suffix(".shx").unlink()
    (tmp_path / "link.gpkg").write_text(
        '<OGRVRTDataSource><OGRVRTLayer name="town"><SrcDataSource>town.shp</SrcDataSource></OGRVRTLayer>'
        "</OGRVRTDataSource>"
    )
    pq.write_table(pa.table({"x": [1]}), tmp_path / "links.parquet")
    write_town(tmp_path / "town.shp")
    monkeypatch.setattr(limits, "MOST_BUILDINGS", 2)
    for name, words in {
        "cut.gpkg": "cut off",
        "cut.parquet": "cut off",
        "cut.fgb": "cut off",
        "lone.shp": "lone.shx is missing",
        "link.gpkg": "no .gpkg file",
        "links.parquet": "Save it as GeoParquet",
        "town.dbf": "Name the .shp",
        "town.shp": "--crop",
    }.items():
        outcome = run("info", name)
        assert outcome.code == 2
        assert f"{name}: " in outcome.err
        assert words in outcome.err


@pytest.mark.parametrize(("is_normalised", "has_terrain"), [(False, True), (True, True), (True, False)])
def test_a_surface_raster_gives_the_heights_that_are_not_stated(tmp_path, is_normalised, has_terrain):
    def surface(x, y):
        is_built = shapely.contains_xy(shapely.union_all(SHAPES), x + WEST, y + SOUTH)
        return 17.0 * is_built + (0 if is_normalised else slope(x, y))

    write_raster(tmp_path / "dem.tif", slope)
    write_raster(tmp_path / "dsm.tif", surface, cell=1)
    path = write_layer(
        tmp_path / "town.gpkg", [*SHAPES, block(300, 200, 320, 220)], height=[np.nan, np.nan, 8.0, np.nan]
    )
    with pytest.warns(RaymapWarning, match="1 building is beyond the surface raster, or not seen"):
        site = raymap.load(
            path, surface=tmp_path / "dsm.tif", terrain=tmp_path / "dem.tif" if has_terrain else None
        )
    ground_m = slope(np.array([130, 210, 25, 310]), 0) * has_terrain
    assert [each.top_m for each in site.buildings] == pytest.approx(
        ground_m + np.array([17, 17, 8, 10]), abs=0.6
    )


@pytest.mark.parametrize("from_datum", [False, True])
def test_a_canopy_raster_gives_trees_that_stand_on_the_terrain(tmp_path, from_datum):
    def canopy(x, y):
        is_tree = np.hypot(x - 250, y - 200) < 8
        return is_tree * (14 + slope(x, y) * from_datum) + 1.0 * (x < 10) * (not from_datum)

    write_raster(tmp_path / "dem.tif", slope)
    write_raster(tmp_path / "trees.tif", canopy, cell=1)
    site = raymap.load(
        write_town(tmp_path / "town.gpkg"), terrain=tmp_path / "dem.tif", canopy=tmp_path / "trees.tif"
    )
    (zone,) = site.zones
    assert zone.outline.area == pytest.approx(np.pi * 64, rel=0.12)
    assert zone.outline.centroid.coords[0] == pytest.approx((WEST + 250, SOUTH + 200), abs=0.4)
    assert zone.base_m + zone.height_m == pytest.approx(525 + 14, abs=0.15)


@pytest.mark.filterwarnings("ignore::raymap.RaymapWarning")
def test_real_files(data):
    import rasterio.features

    assert len(raymap.load(data / "maps/bubenec.gpkg").buildings) == 144
    folder = data / "maps/goteborg"
    rasters = {"terrain": "DEM", "surface": "DSM", "canopy": "CDSM"}
    site = raymap.load(
        folder / "buildings.shp", **{key: folder / f"{name}_KRbig.tif" for key, name in rasters.items()}
    )
    assert (len(site.buildings), site.crs) == (137, "EPSG:3007")
    with rasterio.open(folder / "DSM_KRbig.tif") as roofs, rasterio.open(folder / "CDSM_KRbig.tif") as trees:
        inside = [each for each in site.buildings if shapely.box(*roofs.bounds).contains(each.footprint)]
        masks = [
            rasterio.features.geometry_mask([each.footprint], roofs.shape, roofs.transform) for each in inside
        ]
        errors_m = [
            each.top_m - np.median(roofs.read(1)[~mask]) for each, mask in zip(inside, masks, strict=True)
        ]
        canopy_m2 = (trees.read(1) >= 2.5).sum()
    assert np.median(np.abs(errors_m)) < 0.5
    assert sum(zone.outline.area for zone in site.zones) == pytest.approx(canopy_m2, rel=0.1)
