import struct
import sys
import zlib

import numpy as np
import pytest
from PIL import Image, ImageOps
from plan_pages import DOORS_X, WALLS, draw, extent, shares

import raymap
from raymap import InputError
from raymap.errors import RaymapWarning

pytest.importorskip("cv2")
pytestmark = pytest.mark.filterwarnings("ignore::raymap.errors.RaymapWarning")


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    path = tmp_path_factory.mktemp("pictures") / "plan.png"
    draw(path, "filled")
    return path


def middles(site, kind):
    return sorted(
        wall.point_at(each.offset_m + each.width_m / 2)
        for wall in site.walls
        for each in wall.openings
        if each.kind == kind
    )


@pytest.mark.parametrize("style", ["filled", "double", "hatched"])
def test_walls_and_doors_are_found_and_furniture_and_dimensions_are_not(tmp_path, style):
    draw(tmp_path / "plan.png", style, with_dimensions=True)
    site = raymap.load(tmp_path / "plan.png", scale=0.025)
    assert min(shares(site, WALLS, 0.06)) > 0.97
    assert middles(site, "door") == pytest.approx(np.array([(x + 0.425, 8) for x in DOORS_X]), abs=0.1)
    thickness_m = {round(wall.start[1]): wall.thickness_m for wall in site.walls if wall.length_m > 10}
    pen_m = 0.032 * (style == "filled")  # Its outline cannot be told from its fill.
    assert (thickness_m[4], thickness_m[8]) == pytest.approx((0.3 + pen_m, 0.12 + pen_m), abs=0.04)
    if style != "hatched":
        assert middles(site, "window") == pytest.approx(np.array([(6, 12)]), abs=0.1)


@pytest.mark.parametrize("turn_deg", [1.7, 24.0])
def test_a_skewed_and_noisy_scan_gives_straight_walls_in_its_own_frame(tmp_path, turn_deg):
    truth = draw(tmp_path / "clean.png", turn_deg=turn_deg, pixel_m=0.0125)
    grey = np.asarray(Image.open(tmp_path / "clean.png").convert("L"))
    grey = grey * np.linspace(0.7, 0.95, grey.shape[1]) + np.random.default_rng(0).normal(0, 8, grey.shape)
    Image.fromarray(grey.clip(0, 255).astype(np.uint8)).save(tmp_path / "scan.jpg", quality=50)
    site = raymap.load(tmp_path / "scan.jpg", scale=0.0125)
    assert min(shares(site, truth, 0.08)) > 0.95
    steps = np.array([np.subtract(wall.end, wall.start) for wall in site.walls if wall.length_m > 5])
    assert np.degrees(np.arctan2(steps[:, 1], steps[:, 0])) % 90 == pytest.approx(turn_deg, abs=0.1)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("dark.png", ImageOps.invert),
        ("yellow.bmp", lambda grey: ImageOps.colorize(grey, "#806000", "#fff8e0")),
        ("pale.png", lambda grey: grey.point(lambda value: 205 + value // 5)),
        ("clear.png", lambda grey: Image.merge("LA", [grey.point(lambda _: 0), ImageOps.invert(grey)])),
        ("fax.tif", lambda grey: grey.point(lambda value: 255 * (value > 160)).convert("1")),
        ("scan.pdf", lambda grey: grey),
    ],
)
def test_however_it_is_coloured_and_saved(filled, tmp_path, name, change):
    change(Image.open(filled).convert("L")).save(tmp_path / name)
    assert min(shares(raymap.load(tmp_path / name, scale=0.025), WALLS, 0.06)) > 0.97


def test_a_scale_from_the_doors_warns_with_its_mend(filled):
    with pytest.warns(RaymapWarning, match="The scale is a guess.* 3 doors.*--scale"):
        site = raymap.load(filled)
    assert site.pictures[0].outline.bounds[2] == pytest.approx(20, rel=0.06)


def test_the_scale_is_read_from_the_dimensions(tmp_path):
    draw(tmp_path / "plan.png", with_dimensions=True)
    site = raymap.load(tmp_path / "plan.png")
    assert site.pictures[0].outline.bounds[2] == pytest.approx(20, rel=0.01)
    assert site.notes[0].kind == "assumed" and "dimensions" in site.notes[0].text


def test_a_ratio_needs_the_size_on_paper(filled, tmp_path):
    assert raymap.load(filled, scale="1:100").pictures[0].outline.bounds[2] == pytest.approx(20, rel=0.002)
    Image.open(filled).save(tmp_path / "bare.png")
    with pytest.raises(InputError, match="how large it is on paper"):
        raymap.load(tmp_path / "bare.png", scale="1:100")


def test_a_crop_and_a_material(filled):
    site = raymap.load(filled, scale=0.025, crop=(3, 7.5, 17, 13), material_map={"*": "concrete"})
    assert extent(site) == pytest.approx((4, 7.5, 16, 12), abs=0.1)
    assert {wall.material for wall in site.walls} == {"concrete"}


def test_the_picture_stays_under_the_plan(run, filled):
    assert run("convert", filled, "plan.geojson", "--scale", "0,025").code == 0
    site = raymap.load("plan.geojson")
    assert site.pictures[0].outline.bounds == pytest.approx((0, 0, 20, 14))
    from raymap.report.site_picture import site_figure

    (image,) = site_figure(site).axes[0].images
    assert image.get_extent() == pytest.approx((0, 20, 0, 14))
    opacity = image.get_array()[..., 3]
    assert opacity[80, 400] > 100 and opacity[40, 400] == 0  # On the wall at y = 12, and above it.


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--scale", "big"], "metres per pixel"),
        (["--scale", "-1"], "the scale"),
        (["--scale", "100"], "no floor plan"),
        (["--page", "2"], "no page 2"),
        (["--scale", "0.025", "--crop", "50,50,60,60"], "off the picture"),
    ],
)
def test_bad_options(run, filled, options, message):
    outcome = run("info", filled, *options)
    assert outcome.code == 2 and message in outcome.err


@pytest.mark.parametrize("size", [(1, 1), (300, 200)])
def test_a_blank_picture(tmp_path, size):
    Image.new("RGB", size, "white").save(tmp_path / "blank.png")
    with pytest.raises(InputError, match="shows no plan"):
        raymap.load(tmp_path / "blank.png")
    with pytest.raises(InputError, match="no walls were found"):
        raymap.load(tmp_path / "blank.png", scale=10 / size[0])


@pytest.mark.parametrize("side", [9000, 60_000])
def test_too_many_pixels_are_refused_from_the_header(filled, tmp_path, side):
    content = filled.read_bytes()
    header = b"IHDR" + struct.pack(">II", side, side) + content[24:29]
    (tmp_path / "huge.png").write_bytes(
        content[:12] + header + struct.pack(">I", zlib.crc32(header)) + content[33:]
    )
    with pytest.raises(InputError, match="the limit is 80 million"):
        raymap.load(tmp_path / "huge.png")


def test_without_the_extra(filled, monkeypatch):
    monkeypatch.setitem(sys.modules, "cv2", None)
    with pytest.raises(InputError, match=r"raymap\[pictures\]"):
        raymap.load(filled)


def test_a_real_scan_gives_its_scale_and_size(data):
    site = raymap.load(data / "maps/rmf_office.png")
    assert site.pictures[0].outline.bounds[2] / 3047 == pytest.approx(0.008465, rel=0.005)
    assert np.subtract(extent(site)[2:], extent(site)[:2]) == pytest.approx((21.4, 10.9), abs=0.5)


def test_a_cluttered_real_picture_is_mostly_right_and_warns(data):
    truth = np.loadtxt(data / "maps/rmf_clinic_walls.csv", delimiter=",", skiprows=1).reshape(-1, 2, 2)
    with pytest.warns(RaymapWarning, match="may or may not be walls"):
        site = raymap.load(data / "maps/rmf_clinic.png", scale=0.026922)
    assert min(shares(site, truth, 0.5)) > 0.7
