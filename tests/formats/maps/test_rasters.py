"""Rasters of the ground, and maps that stand on them."""

import gzip
from functools import partial

import numpy as np
import pytest
import shapely
from map_files import notes_of
from matplotlib.tri import LinearTriInterpolator, Triangulation
from raster_files import SOUTH, UTM, WEST, block, hills, slope, write_raster

import raymap
from raymap import Building, Ground, InputError, Mesh, RaymapWarning, Site, Transmitter, Zone
from raymap.formats.maps import limits
from raymap.site.georeference import LONLAT, transform

pytest.importorskip("pydelatin")
rasterio = pytest.importorskip("rasterio")


def saved(folder, *elements, crs=UTM):
    raymap.save(Site(crs=crs).add(*elements), folder / "town.geojson")
    return folder / "town.geojson"


def ground_m(site, x, y):
    """By matplotlib's own interpolation."""
    mesh = site.meshes[-1]
    middle = mesh.vertices.mean(axis=0)
    triangles = Triangulation(*(mesh.vertices - middle)[:, :2].T, mesh.triangles)
    return LinearTriInterpolator(triangles, mesh.vertices[:, 2])(x - middle[0], y - middle[1])


@pytest.mark.parametrize("error_m", [0.2, 2.0])
def test_the_terrain_keeps_its_stated_error_in_few_triangles(tmp_path, error_m):
    x, y, heights = write_raster(tmp_path / "dem.tif", hills, (1500, 1200))
    site = raymap.load(tmp_path / "dem.tif", terrain_error_m=error_m)
    worst_m = np.abs(ground_m(site, x, y) - heights).max()
    stated_m = float(notes_of(site).split("within ")[1].split()[0])
    assert error_m / 2 < worst_m <= stated_m + 1e-3 <= error_m + 1e-3
    # An even lattice of step h is off by h² / 8 times the sum of the two curvatures.
    step_m2 = 8 * error_m / (30 / 130**2 + 30 / 170**2)
    assert len(site.meshes[0].triangles) < 2 * 1500 * 1200 / step_m2
    assert site.crs == UTM
    assert site.bounds()[:, 0].tolist() == [WEST + 5, WEST + 1495]


@pytest.mark.parametrize("west", [20, 1200])
def test_the_terrain_is_finer_at_the_map_than_far_off_and_has_no_crack(tmp_path, west):
    x, y, heights = write_raster(tmp_path / "dem.tif", hills, (3000, 2000))
    site = raymap.load(
        saved(tmp_path, Building(block(west, 900, west + 200, 950), 9)), terrain=tmp_path / "dem.tif"
    )
    near_m, far_m = (float(words.split()[0]) for words in notes_of(site).split("within ")[1:])
    error_m = np.abs(ground_m(site, x, y) - heights)
    assert error_m.count() == heights.size
    assert error_m[shapely.contains_xy(site.buildings[0].footprint.buffer(200), x, y)].max() <= near_m <= 0.3
    assert 2 * near_m < error_m.max() <= far_m
    mesh = site.meshes[0]
    sides, uses = np.unique(
        np.sort(mesh.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0, return_counts=True
    )
    assert shapely.length(shapely.linestrings(mesh.vertices[sides[uses == 1], :2])).sum() == 2 * (2990 + 1990)


def test_rough_ground_gets_a_larger_error_and_not_more_triangles(tmp_path, monkeypatch):
    monkeypatch.setattr("raymap.formats.maps.rasters.terrain._USUAL_TRIANGLES", 300)
    x, y, heights = write_raster(
        tmp_path / "dem.tif", lambda x, y: np.random.default_rng(1).normal(0, 9, x.shape)
    )
    with pytest.warns(RaymapWarning, match="--terrain-error"):
        site = raymap.load(tmp_path / "dem.tif")
    assert len(site.meshes[0].triangles) <= 301
    assert np.abs(ground_m(site, x, y) - heights).max() <= float(
        notes_of(site).split("within ")[1].split()[0]
    )


@pytest.mark.parametrize(
    ("name", "crs", "cell", "profile"),
    [
        ("degrees.tif", "EPSG:4326", 1e-4, {}),
        ("mercator.tif", "EPSG:3857", 15, {"compress": "deflate", "tiled": True}),
        ("laea.tif", "EPSG:3035", 10, {}),
        ("grid.asc", UTM, 10, {"driver": "AAIGrid"}),
        ("bare.asc", UTM, 10, {"driver": "AAIGrid", "crs": None}),
        ("bare_degrees.asc", "EPSG:4326", 1e-4, {"driver": "AAIGrid", "crs": None}),
    ],
)
def test_a_raster_in_any_system_lies_under_the_map(tmp_path, name, crs, cell, profile):
    corner = transform(np.array([(WEST, SOUTH)]), UTM, crs)[0] - 10 * cell

    def height_of(x, y):
        east = transform(np.column_stack([x.ravel(), y.ravel()]) + corner, crs, UTM)[:, 0]
        return slope(east - WEST, 0).reshape(x.shape)

    write_raster(tmp_path / name, height_of, (70 * cell, 60 * cell), cell, corner, **{"crs": crs} | profile)
    site = raymap.load(
        saved(tmp_path, Building(block(100, 100, 140, 120), 12), Ground()), terrain=tmp_path / name
    )
    assert ground_m(site, WEST + np.array([0, 300]), SOUTH + np.array([0, 200])).tolist() == pytest.approx(
        [500, 530], abs=0.02
    )
    assert site.ground is None
    assert site.buildings[0].top_m == pytest.approx(512 + 12, abs=0.02)
    assert 509.5 < site.buildings[0].base_m < 510


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_ascii_grid_as_people_save_it(tmp_path, encoding):
    text = "\nNCOLS 3\r\nNROWS 2\r\nXLLCENTER 1000\r\nYLLCENTER 0\r\nCELLSIZE 10\r\n7,5 8 9\r\n7,5 8 {}\r\n"
    (tmp_path / "dem.asc").write_bytes(text.format("nan").encode(encoding))
    with pytest.warns(RaymapWarning, match="void"):
        assert raymap.load(tmp_path / "dem.asc").bounds().tolist() == [[1000, 0, 7.5], [1020, 10, 9]]
    (tmp_path / "dem.asc").write_bytes(text.format("n/a").encode(encoding))
    with pytest.raises(InputError, match='line 8: "n/a" is no height'):
        raymap.load(tmp_path / "dem.asc")


@pytest.mark.parametrize(
    ("ending", "packed"), [("", bytes), (".gz", partial(gzip.compress, compresslevel=1))]
)
def test_an_srtm_tile_with_a_void(tmp_path, ending, packed):
    heights = np.add.outer(2 * np.arange(1201)[::-1], np.arange(1201)).astype(">i2")
    heights[600, 600] = -32768
    (tmp_path / f"N47E011.hgt{ending}").write_bytes(packed(heights.tobytes()))
    site = raymap.load(tmp_path / f"N47E011.hgt{ending}", crop=(11.49, 47.49, 11.51, 47.51))
    spot = raymap.above_ground(site, raymap.from_lonlat(site, (11.505, 47.495, 0)))
    assert spot[2] == pytest.approx(1200 * (0.505 + 2 * 0.495), abs=3.1)
    assert site.meshes[0].vertices[:, 2].min() > 1700
    assert "void" in notes_of(site)


def test_heights_in_feet_scaled_or_with_unmarked_voids(tmp_path):
    write_raster(
        tmp_path / "dem.tif", lambda x, y: np.where((x < 10) & (y < 10), -32768, 3000), dtype="int16"
    )
    with rasterio.open(tmp_path / "dem.tif", "r+") as file:
        file.scales = [0.5]
        file.units = ["ft"]
    assert raymap.load(tmp_path / "dem.tif").meshes[0].vertices[:, 2] == pytest.approx(457.2)
    write_raster(tmp_path / "feet.tif", lambda x, y: 1000, corner=(1e6, 2e5), crs="EPSG:2263")
    with pytest.warns(RaymapWarning, match="no unit of height"):
        bounds = raymap.load(tmp_path / "feet.tif").bounds()
    assert bounds[:, 2] == pytest.approx(304.8, abs=0.01)
    assert bounds[1, 0] - bounds[0, 0] == pytest.approx(390 * 0.3048, abs=0.3)


def test_all_that_is_on_the_map_keeps_its_height_above_the_ground(tmp_path):
    write_raster(tmp_path / "dem.tif", slope)
    town = saved(
        tmp_path,
        Ground("wet_ground"),
        Building(block(100, 100, 200, 120), 12),
        Building(block(180, 105, 200, 115), 10, base_m=12),
        Building(block(20, 20, 120, 25), 3),
        Zone(block(20, 200, 380, 280), 0.3, height_m=15),
        Transmitter("mast", (WEST + 300, SOUTH + 50, 25)),
    )
    site = raymap.load(town, terrain=tmp_path / "dem.tif")
    podium, tower, shed = site.buildings
    assert tower.base_m == pytest.approx(podium.top_m, abs=2e-3)
    assert shed.top_m > 512
    assert site.transmitters[0].position[2] == pytest.approx(555)
    assert site.meshes[0].material == "wet_ground"
    assert sum(zone.outline.area for zone in site.zones) == pytest.approx(360 * 80)
    for zone in site.zones:
        low_m, high_m = slope(np.array(zone.outline.bounds[::2]) - WEST, 0)
        assert zone.base_m == pytest.approx(low_m, abs=0.01)
        assert 11 < zone.base_m + zone.height_m - high_m < 15
    raymap.save(site, tmp_path / "again.geojson")
    assert raymap.load(tmp_path / "again.geojson").meshes == site.meshes


def test_a_plan_rises_as_a_whole_and_its_grid_stays_on_its_floor(tmp_path):
    write_raster(tmp_path / "dem.asc", slope, corner=(-100, -100), crs=None, driver="AAIGrid")
    raymap.save(
        Site().add_room(shapely.box(0, 0, 20, 10).exterior.coords).add_storey(), tmp_path / "room.geojson"
    )
    site = raymap.load(tmp_path / "room.geojson", terrain=tmp_path / "dem.asc")
    links = raymap.predict(site, (5, 5, 514), 3.5e9, grid=10, area=(-20, 0, 20, 10), reflections=0).links
    assert links.z.tolist() == pytest.approx([510, 511, 513.5, 513.5], abs=0.02)


@pytest.mark.parametrize(("feet_m", "tops_m"), [((0, 0), (520.5, 540.5)), ((510, 530), (520, 540))])
def test_meshes_on_level_ground_rise_and_those_with_true_heights_stay(tmp_path, feet_m, tops_m):
    import trimesh

    write_raster(tmp_path / "dem.tif", slope)
    boxes = [
        trimesh.creation.box(bounds=[(WEST + x, SOUTH + 50, z), (WEST + x + 10, SOUTH + 60, z + 10)])
        for x, z in zip((100, 300), feet_m, strict=True)
    ]
    town = saved(tmp_path, *(Mesh(each.vertices, each.faces, role="shell") for each in boxes))
    shells = raymap.load(town, terrain=tmp_path / "dem.tif").meshes[:2]
    assert [each.vertices[:, 2].max() for each in shells] == pytest.approx(tops_m, abs=0.01)
    assert [each.vertices[:, 2].min() for each in shells] == pytest.approx([509.8, 529.8], abs=0.01)


def test_a_lake_on_level_ground_becomes_part_of_the_terrain(tmp_path):
    write_raster(tmp_path / "dem.tif", hills)
    corners = np.insert(np.array(block(0, 0, 200, 300).exterior.coords[:4]), 2, 0.01, axis=1)
    lake = Mesh(corners, [(0, 1, 2), (0, 2, 3)], "fresh_water", role="terrain")
    town = saved(tmp_path, Ground(), lake, Building(block(300, 100, 320, 120), 10))
    site = raymap.load(town, terrain=tmp_path / "dem.tif")
    areas_m2 = {
        each.material: shapely.area(shapely.polygons(each.vertices[each.triangles])).sum()
        for each in site.meshes
    }
    assert areas_m2 == pytest.approx({"fresh_water": 195 * 290, "medium_dry_ground": 195 * 290}, rel=0.05)
    assert min(each.vertices[:, 2].min() for each in site.meshes) > 550


def test_a_map_beyond_the_raster_is_warned_of_and_still_has_ground(tmp_path):
    write_raster(tmp_path / "dem.tif", slope)
    town = saved(tmp_path, Building(block(100, 100, 120, 120), 10), Building(block(600, 100, 620, 120), 10))
    with pytest.warns(RaymapWarning, match="reaches 225 m beyond dem.tif"):
        site = raymap.load(town, terrain=tmp_path / "dem.tif")
    assert ground_m(site, WEST + 610, SOUTH + 110) == pytest.approx(539.5, abs=1.3)


def test_bad_rasters_are_refused_with_their_name_and_a_mend(tmp_path, run):
    town = saved(tmp_path, Building(block(100, 100, 120, 120), 10))
    write_raster(tmp_path / "far.tif", slope, (0.01, 0.01), 0.001, (20, 60), LONLAT)
    write_raster(tmp_path / "void.tif", lambda x, y: -9999, nodata=-9999)
    write_raster(tmp_path / "photo.tif", lambda x, y: 9, dtype="uint8", count=3)
    write_raster(tmp_path / "cut.tif", hills, cell=1)
    (tmp_path / "cut.tif").write_bytes((tmp_path / "cut.tif").read_bytes()[:9000])
    (tmp_path / "tile.hgt").write_bytes(bytes(2 * 1201**2))
    (tmp_path / "link.tif").write_text(
        '<VRTDataset rasterXSize="9" rasterYSize="9"><VRTRasterBand dataType="Float32" band="1"><SimpleSource>'
        "<SourceFilename>void.tif</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
    )
    for name, words in {
        "far.tif": "the map lies outside",
        "void.tif": "no heights where the map is",
        "photo.tif": "picture in colour",
        "cut.tif": "cut short",
        "tile.hgt": "N47E011.hgt",
        "link.tif": "no GeoTIFF",
        "none.tif": "no such file",
    }.items():
        outcome = run("info", town, "--terrain", name)
        assert outcome.code == 2
        assert f"{name}: " in outcome.err
        assert words in outcome.err


def test_a_huge_raster_is_refused_before_it_is_read_and_a_crop_of_it_is_not(tmp_path):
    side = int(limits.MOST_RASTER_CELLS**0.5) + 500
    layout = {"width": side, "height": side, "count": 1, "dtype": "float32", "tiled": True, "sparse_ok": True}
    placement = rasterio.Affine(1, 0, WEST, 0, -1, SOUTH + side)
    rasterio.open(tmp_path / "huge.tif", "w", crs=UTM, transform=placement, **layout).close()
    with pytest.raises(InputError, match=r"--crop takes a part.*400,000,000"):
        raymap.load(tmp_path / "huge.tif")
    assert len(raymap.load(tmp_path / "huge.tif", crop=block(0, 0, 50, 50).bounds).meshes[0].triangles) == 2
