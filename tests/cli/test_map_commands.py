"""info, convert, and predict on a map with a place on Earth."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from map_files import draw_outline, drawing, feature, in_degrees, saved, solid_of, write_geojson
from matplotlib.image import imread

import raymap

QUICK = ("--freq", "3.5GHz", "--reflections", "1", "--no-diffraction")
TX = in_degrees(shapely.Point(25, 5))


@pytest.fixture
def town(tmp_path):
    footprints = shapely.box(0, 0, 20, 30), shapely.box(30, 10, 60, 40)
    return write_geojson(tmp_path, [feature(in_degrees(each), height=15) for each in footprints])


def test_info_draws_and_lists_and_keeps_names_as_text(run, tmp_path):
    document, space = drawing(4)
    draw_outline(space, solid_of(), "shell $x^$")
    draw_outline(space, shapely.box(1, 1, 2, 2), "[bold]sofa")
    path = saved(document, tmp_path).rename(tmp_path / "$plan^$.dxf")
    assert (refused := run("info", path, "--wall-layers", "core")).code == 2
    assert '"shell $x^$" (3)' in refused.err
    outcome = run("info", path, "--wall-layers", "shell*", "--material-map", "shell*=brick", "--height", "4")
    assert all(
        words in outcome.out for words in ("8.2 x 6.2 x 4.0 m", "brick (5)", "doubtful:", '"[bold]sofa"')
    )
    brick = (
        np.abs(imread("raymap-out/map.png")[..., :3] - np.array([0xB3, 0x26, 0x1E]) / 255).max(axis=2) < 0.01
    )
    assert brick.sum() > 5000


def test_info_as_json_writes_no_file(run, town):
    facts = json.loads(run("info", town, "--json").out)
    assert (facts["buildings"], facts["extent_m"]) == (2, pytest.approx([60, 40, 15], abs=0.01))
    assert not Path("raymap-out").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("info office --units furlong", "unknown unit"),
        ("info office --crop 5,5,1,1", "lower left"),
        ("info office --material-map wall", "NAME=MATERIAL"),
        ("info office --material-map wall=brik", 'Did you mean "brick"'),
        ("convert office office.dwg", "must end in .geojson"),
        ("predict office --freq 28 --tx 10,50,2 --lonlat", "no place on Earth"),
        ("predict office --freq 28 --geojson", "no place on Earth"),
    ],
)
def test_bad_options(arguments, cause, run):
    outcome = run(*arguments.split())
    assert (outcome.code, cause in outcome.err) == (2, True)


def test_longitude_and_latitude_go_in_and_come_back(run, town):
    rx = in_degrees(shapely.Point(25, 35))
    Path("rx.csv").write_text(f"name,lat,lon,height\n=door,{rx.y!r},{rx.x!r},10\n")
    assert (
        run(
            "predict",
            town,
            *QUICK,
            "--tx",
            f"{TX.x!r},{TX.y!r},10",
            "--lonlat",
            "--rx",
            "rx.csv",
            "--geojson",
        ).code
        == 0
    )
    (link,) = pd.read_csv("raymap-out/links.csv").itertuples()
    assert (link.rx, link.los, link.distance_m) == ("'=door", 1, pytest.approx(30, abs=0.01))
    assert pyproj.Geod(ellps="WGS84").inv(link.longitude_deg, link.latitude_deg, rx.x, rx.y)[2] < 0.01
    (point,) = json.loads(Path("raymap-out/links.geojson").read_text())["features"]
    assert point["geometry"]["coordinates"] == pytest.approx([rx.x, rx.y], abs=1e-8)
    assert "--lonlat" in run("predict", town, *QUICK, "--tx", f"{TX.x},{TX.y},30", "--rx", "rx.csv").err


@pytest.mark.parametrize("is_utm", [False, True])
def test_gdal_finds_each_cell_of_the_geotiff_at_its_place(is_utm, run, town, tmp_path):
    rasterio = pytest.importorskip("rasterio")
    if is_utm:
        town = write_geojson(
            tmp_path,
            [feature(shapely.box(x, 55e5, x + 20, 55e5 + 30)) for x in (5e5, 5e5 + 30)],
            crs="EPSG:32632",
        )
    assert run("predict", town, *QUICK, "--grid", "5", "--geojson").code == 0
    links = pd.read_csv("raymap-out/links.csv")
    with rasterio.open("raymap-out/coverage.tif") as raster:
        to_raster = pyproj.Transformer.from_crs("EPSG:4326", raster.crs.to_wkt(), always_xy=True)
        x, y = to_raster.transform(links.longitude_deg, links.latitude_deg)
        assert np.abs([x - links.x, y - links.y]).max() < 0.01
        assert [each[0] for each in raster.sample(zip(x, y, strict=True))] == pytest.approx(
            links.path_loss_db.tolist(), abs=1e-3, nan_ok=True
        )
        assert raster.descriptions[0] == "path_loss_db at 3.5 GHz"
    cells = shapely.get_parts(shapely.from_geojson(Path("raymap-out/links.geojson").read_text()))
    assert shapely.contains_xy(cells, links.longitude_deg, links.latitude_deg).all()


def furnished_flat():
    site = raymap.Site().add_room([(0, 0), (8, 0), (8, 6), (0, 6)], "brick").add_storey()
    site.add(
        raymap.Material("felt <&>", 1.5, 0.01, thickness_m=0.02),
        raymap.Wall((1, 4), (3, 5), "felt <&>", height_m=2),
    )
    return site.add(raymap.Wall((5, 0), (5, 6), openings=[raymap.Opening.door(2), raymap.Opening.window(4)]))


SLAB = {"penetration": "slab", "diffraction": False, "atmosphere": False, "interactions": 2, "paths": True}
ENDS = (1.3, 2.1, 2.5), [(3.7, 5.2, 1.5), (6.6, 2.7, 1.2), (7.1, 4.9, 1.6)]


def paths_of(site):
    """By length, and by gain where two are equally long, which rounding would put in either order."""
    paths = raymap.predict(site, ENDS[0], 28e9, rx=ENDS[1], **SLAB).paths
    return paths.iloc[np.lexsort([paths.gain_db, paths.length_m.round(4)])].reset_index(drop=True)


@pytest.mark.filterwarnings("ignore::raymap.RaymapWarning")
@pytest.mark.parametrize("ending", ["geojson", "xml", "glb", "gltf", "obj", "ply", "stl"])
def test_a_converted_map_reads_back_with_the_same_paths(ending, run):
    raymap.save(furnished_flat(), "flat.geojson")
    assert run("convert", "flat.geojson", f"out/copy.{ending}").code == 0
    ours, copy = paths_of(furnished_flat()), raymap.load(f"out/copy.{ending}")
    if ending in ("geojson", "xml"):
        assert paths_of(copy).gain_db.tolist() == pytest.approx(ours.gain_db.tolist(), abs=0.01)
    assert copy.bounds() == pytest.approx(furnished_flat().bounds(), abs=1e-5)
    if ending not in ("ply", "stl"):
        assert {"brick", "drywall", "glass", "wood", "concrete"} <= set(raymap.info(copy)["materials"])


@pytest.mark.filterwarnings("ignore::raymap.RaymapWarning")
def test_sionna_finds_the_same_paths_in_a_converted_scene(tmp_path):
    rt = pytest.importorskip("sionna.rt", exc_type=ImportError)
    raymap.convert(furnished_flat().add(raymap.Ground(z_m=-1)), tmp_path / "scene.xml")
    scene = rt.load_scene(str(tmp_path / "scene.xml"))
    scene.frequency = 28e9
    scene.tx_array = scene.rx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
    scene.add(rt.Transmitter("tx", list(ENDS[0])))
    for index, position in enumerate(ENDS[1]):
        scene.add(rt.Receiver(f"rx{index}", list(position)))
    found = rt.PathSolver()(scene, max_depth=2, samples_per_src=200_000, refraction=True)
    power = (np.array(found.a[0]) ** 2 + np.array(found.a[1]) ** 2).reshape(3, -1)
    delays_ns = 1e9 * np.array(found.tau).reshape(3, -1)
    for index, ours in paths_of(furnished_flat()).query("gain_db > -150").groupby("rx"):
        is_strong = power[index] > 1e-15
        assert is_strong.sum() == len(ours) > 3
        gains_db = 10 * np.log10(power[index, is_strong])
        for path in ours.itertuples():
            is_as_long = np.abs(delays_ns[index, is_strong] - path.delay_ns) < 0.01
            assert np.abs(gains_db[is_as_long] - path.gain_db).min() < 0.1
