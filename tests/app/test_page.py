"""The page in headless Chromium."""

import re
import signal
import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import pandas as pd
import pytest
from browser import CHROMIUM, PATIENCE_MS, User, chromium, serving
from map_files import draw_outline, drawing, solid_of
from map_files import saved as saved_drawing
from PIL import Image
from plan_pages import WALLS, draw, shares
from playwright.sync_api import expect
from scenes import closed_box
from shapely import box

import raymap
from raymap import Opening, Transmitter, Wall
from raymap.site import Note

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def visit(browser):
    """Opens a page on a server of its own. No page may log an error or ask another host for anything."""
    visits = []
    with ExitStack() as stack:

        def visit(source=None, address=None):
            address = address or stack.enter_context(serving(source))
            visits.append((User(browser, address), address))
            stack.callback(visits[-1][0].page.context.close)
            return visits[-1][0]

        yield visit
    for user, address in visits:
        assert user.faults == []
        assert [url for url in user.requests if not url.startswith((address, "data:", "blob:"))] == []


@pytest.fixture
def saved(tmp_path):
    return lambda user: raymap.load(user.download("Save", tmp_path / "saved.geojson"))


def number_in(user, selector):
    return float(re.search(r"-?[\d.]+", user.page.inner_text(selector).replace("\N{MINUS SIGN}", "-"))[0])


def colour_at(user, point):
    user.page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    script = """([x, y]) => {
        const plan = document.getElementById("plan"), box = plan.getBoundingClientRect();
        return [...plan.getContext("2d").getImageData(x - box.left, y - box.top, 1, 1).data];
    }"""
    return user.page.evaluate(script, user.pixel(point))


def ends(site):
    return [(wall.start, wall.end) for wall in site.walls]


def test_found_walls_are_mended_in_bulk_and_give_a_heat_map(visit, saved, tmp_path):
    draw(tmp_path / "floor.png", "filled", with_dimensions=True)
    user = visit()
    user.open(tmp_path / "floor.png")
    user.press("Find the walls")
    user.sees("#notices", "Found")
    user.press("Erase")
    user.drag((7, 7.7), (13, 12.4))  # Round two partitions, and across the long walls at their ends.
    user.press("Take line")
    user.click((6.4, 6.3))  # The table.
    site = saved(user)
    kept = [*WALLS[:5], WALLS[7], [(5.5, 6.3), (7.3, 6.3)]]
    assert min(shares(site, kept, 0.15)) > 0.97
    assert site.pictures[0].outline.bounds == pytest.approx((0, 0, 20, 14), abs=0.2)
    user.press("Find its walls")
    user.press("Access point")
    user.click((6, 5))
    user.sees("#legend", "dBm")
    user.sees("#notices", "Found")
    expect(user.button("Find its walls")).to_be_enabled(timeout=PATIENCE_MS)
    assert min(shares(saved(user), [*WALLS, kept[-1]], 0.15)) > 0.97


def test_a_pdf_that_the_command_named_is_read_by_its_lines(visit, saved, tmp_path):
    draw(tmp_path / "floor.pdf", words=["1:100"])
    user = visit(tmp_path / "floor.pdf")
    user.press("Find the walls")
    user.sees("#notices", "Found")
    assert min(shares(saved(user), WALLS, 0.02)) > 0.97


def test_from_a_picture_to_a_value_and_back(visit, run, tmp_path):
    scan = Image.new("RGB", (600, 400), "white")
    scan.paste("red", (0, 0, 60, 40))
    scan.save(tmp_path / "scan.png")
    user = visit()
    user.open(tmp_path / "scan.png")
    user.click((5, 10), (25, 10))  # It starts 30 m wide, so this is two thirds of it.
    user.type("Length", "8000")
    user.sees("#fault", "Add the unit")
    user.type("Length", "8000 mm")
    user.press("Room")
    user.choose("Material", "brick")
    user.drag((2, 2), (6, 5))
    user.press("Wall")
    user.click((6, 2), (8, 2), (8, 5), (6, 5))
    user.press("Door")
    user.click((6, 3.5))
    user.press("Access point")
    user.click((3, 3))
    user.type("Power (dBm)", 17)
    user.type("Band (GHz)", 28)
    user.click((7, 4))
    user.sees("#costs", "wood")
    spot = user.page.inner_text("#spot-place").removeprefix("Spot at ").replace(" ", "")
    power_dbm = number_in(user, "#spot-power")

    file = user.download("Save", tmp_path / "plan.geojson")
    site = raymap.load(file)
    assert site.pictures[0].outline.bounds == pytest.approx((0, 0, 12, 8), abs=0.03)
    assert site.bounds() == pytest.approx(np.array([(2, 2, 0), (8, 5, 3)]), abs=0.03)
    assert (len(site.walls), raymap.info(site)["doors"], site.transmitters[0].power_dbm) == (7, 1, 17)
    assert run("predict", file, "--freq", "28GHz", "--rx", f"{spot},1.5").code == 0
    assert power_dbm == round(pd.read_csv("raymap-out/links.csv").rx_power_dbm[0], 1)

    again = visit()
    again.open(file)
    again.click((7, 4))
    again.sees("#spot-power", "dBm")
    assert number_in(again, "#spot-power") == power_dbm
    red, green, *_ = colour_at(again, (0.55, 7.55))
    assert red - green > 100
    assert again.download("Save", tmp_path / "again.geojson").read_bytes() == file.read_bytes()


def test_editing_with_undo_and_redo(visit, saved):
    user = visit(closed_box(10, 6))
    user.press("Room")
    user.drag((10.03, 0.02), (7, 5.97))  # Three sides are there already.
    user.press("Window")
    user.drag((2, 0), (4, 0))
    user.press("Select")
    user.drag((3, 0), (4, 0))
    user.drag((0, 3), (1, 3))
    user.type("Thickness (m)", "0,3")
    user.click((7, 3))
    user.drag((7, 6), (6, 5.96))
    site = saved(user)
    assert ends(site) == [
        ((1, 0), (10, 0)),
        ((10, 0), (10, 6)),
        ((10, 6), (1, 6)),
        ((1, 6), (1, 0)),
        ((6, 6), (7, 0)),
    ]
    assert site.walls[0].openings == (Opening.window(2, 2),) and site.walls[3].thickness_m == 0.3

    user.click((4, 0))
    user.page.keyboard.press("Delete")
    user.click((10, 3))
    user.press("Delete")
    assert [len(wall.openings) for wall in saved(user).walls] == [0] * 4
    for _ in range(8):
        user.page.keyboard.press("Control+z")
    assert saved(user) == closed_box(10, 6) and user.button("Undo").is_disabled()
    for _ in range(6):
        user.press("Redo")
    assert saved(user) == site


def test_storeys_pan_and_zoom(visit, saved):
    user = visit(closed_box())
    user.page.locator("summary", has_text="Storey").click()
    user.press("Copy to a new storey")
    held, beside = np.array([user.pixel((3, 2)), user.pixel((4, 2))])
    user.drag((2, 2), (3, 2))
    user.sees("#readout", "2.00, 2.00")
    user.page.dispatch_event("#plan", "wheel", {"deltaY": 200, "clientX": held[0], "clientY": held[1]})
    assert (
        user.pixel((2, 2)) == pytest.approx(held, abs=1) and held[0] < user.pixel((3, 2))[0] < beside[0] - 10
    )
    user.click((3, 0))
    user.press("Delete")
    user.field("Shown storey").select_option(label="0")
    user.type("Storey height (m)", 4)
    site = saved(user)
    assert [(wall.base_m, wall.top_m) for wall in site.walls] == [(0, 4)] * 4 + [(4, 7)] * 3
    assert [slab.z_m for slab in site.slabs] == [0, 4, 7] and site.storeys[1].elevation_m == 4


def test_the_heat_map_follows_a_drag_and_placement_covers_the_rest(visit, tmp_path):
    site = closed_box(4, 2, "metal").add(Wall((1, 0), (1, 2), "metal"), Transmitter("a", (0.5, 1, 2)))
    user = visit(site)
    user.wait_for_final()
    assert number_in(user, "#share") == 25
    user.drag((0.5, 1), (3, 1))
    user.sees("#share", "75.0%")
    user.page.mouse.move(*user.pixel((2.05, 0.55)))
    link = raymap.predict(site, (3, 1, 2), 5e9, rx=(2.05, 0.55, 1.5)).links.iloc[0]
    model_db = 32.4 + 17.3 * np.log10(link.distance_m) + 20 * np.log10(5)
    for layer, words in {
        "power": f"{-link.rx_power_dbm:.1f} dBm",
        "path_loss": f"{link.path_loss_db:.1f} dB",
        "los": "· LOS",
        "best_server": "· a",
        "sinr": f"{link.sinr_db:.1f} dB",
        "delay_spread": f"{link.delay_spread_ns:.1f} ns",
        "difference": f"{abs(link.path_loss_db - model_db):.1f} dB",
    }.items():
        user.choose("Layer", layer)
        user.sees("#readout", words)
    user.press("Add to these")
    user.sees("#notices", "With 1 new access point, 100%")
    user.sees("#share", "100.0%")
    assert "2 transmitters" in user.download("Download the report", tmp_path / "report.html").read_text()


def test_work_survives_a_reload_and_a_failed_save(visit, tmp_path):
    file = tmp_path / "plan.geojson"
    raymap.save(closed_box(), file)
    user = visit(file)
    user.click((3, 0))
    user.press("Delete")
    user.press("Save")
    user.sees("#notices", "Saved plan.geojson")
    assert len(raymap.load(file).walls) == 3

    user.click((3, 4))
    user.press("Delete")
    raymap.save(closed_box(9, 9), file)
    user.page.reload()
    user.sees("#notices", "Your unsaved work is back")
    user.press("Save")
    user.sees("#notices", "changed elsewhere")
    assert (
        ends(raymap.load(user.download("Download a copy", tmp_path / "copy.geojson")))
        == ends(closed_box())[1::2]
    )
    assert raymap.load(file) == closed_box(9, 9)


def test_replaced_work_is_offered_back_after_a_reload(visit, saved):
    user = visit(closed_box())
    user.click((3, 0))
    user.press("Delete")
    user.press("New")
    user.page.reload()
    user.press("Go back to it")
    assert saved(user).walls == closed_box().walls[1:]


def test_in_a_city_an_access_point_climbs_onto_a_roof(visit, saved):
    user = visit(raymap.Site().add(*(raymap.Building(box(x, 0, x + 20, 30), 25) for x in (0, 40))))
    user.press("Access point")
    user.click((30, 10))
    user.sees("#share", "%")
    assert user.field("Height (m)").input_value() == "10"
    user.drag((30, 10), (50, 10))
    expect(user.field("Height (m)")).to_have_value("28", timeout=PATIENCE_MS)
    user.press("Undo")
    assert saved(user).transmitters[0].position == (30, 10, 10)


def test_an_antenna_is_aimed_and_kept(visit, tmp_path):
    site = closed_box(3, 2).add(Transmitter("a", (0.5, 0.5, 2)), Transmitter("b", (2.5, 0.5, 2), -30))
    user = visit(site)
    user.press("a")
    user.choose("Antenna", "horn")
    user.type("Azimuth (° from x)", 30)
    user.type("Downtilt (°)", 10)
    user.open(user.download("Save", tmp_path / "aimed.geojson"))
    user.click((2, 1.5))
    user.sees("#costs", "Antenna")
    antennas = ["horn,gain=15,azimuth=30,downtilt=10", "isotropic"]
    links = raymap.predict(site, None, 5e9, rx=(2, 1.5, 1.5), tx_antenna=antennas).links
    assert number_in(user, "#spot-power") == round(links.rx_power_dbm[0], 1)


def test_names_stay_text(visit):
    site = closed_box(3, 2).add(raymap.Material(MARKUP, 3, 0.01), Transmitter(MARKUP, (1, 1, 2)))
    site.add(Wall((2, 0), (2, 2), MARKUP)).add_storey(MARKUP, 3)
    site.name, site.notes, site.app_settings = (
        MARKUP,
        [Note("assumed", MARKUP)],
        {"layer": MARKUP, "area": "wide"},
    )
    user = visit(site)
    user.click((2.5, 1))
    for place in ("#bar", "#radio", "#setup", "#legend", "#spot", "#costs"):
        user.sees(place, MARKUP)
    assert user.page.locator("img").count() == 0 and MARKUP in user.page.title()


def test_the_command_serves_until_ctrl_c(visit):
    command = [sys.executable, "-m", "raymap", "app", "office", "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            user = visit(address=re.search(r"http://127\.0\.0\.1:\d+/", process.stdout.readline())[0])
            user.sees("#share", "%")
            user.page.close()
            process.send_signal(signal.SIGINT)
            assert process.wait(120) == 0 and process.stderr.read() == ""
        finally:
            process.kill()


def test_the_source_of_an_imported_plan_shows_under_its_walls(visit, tmp_path):
    document, space = drawing()
    draw_outline(space, solid_of())
    draw_outline(space, box(1, 1, 4, 5), "Furniture")
    user = visit(saved_drawing(document, tmp_path))

    def is_violet(point):
        red, green, blue, alpha = colour_at(user, point)
        return alpha > 0 and blue > red > green

    assert any(is_violet((1 + step / 200, 2.6)) for step in range(-4, 5))
    assert not is_violet((2.3, 2.6))


def test_clicked_readings_calibrate_the_heat_map_and_are_saved(visit, tmp_path):
    site = closed_box(12, 8).add(Transmitter("AP", (2, 4, 2.5), 20))
    site.app_settings = {"frequency_ghz": 5}
    spots = [(4, 2), (6, 6), (8, 3), (10, 6), (10, 2), (7, 4.5)]
    plain_dbm = raymap.predict(site, rx=[(*spot, 1.5) for spot in spots]).links["rx_power_dbm"]
    user = visit(site)
    user.press("+ Reading")
    user.click(*spots)
    for number, power_dbm in enumerate(plain_dbm, 1):
        user.type(f"Reading {number}", round(power_dbm - 50, 1))
    user.sees("#share", "100")
    user.press("Calibrate")
    user.sees("#survey", "Leaving out")
    expect(user.page.locator("#share")).to_have_text("0.0%", timeout=PATIENCE_MS)

    tuned = user.download("Download calibration.json", tmp_path / "calibration.json")
    links = raymap.predict(site, rx=(*spots[2], 1.5), calibration=tuned).links
    assert links["rx_power_dbm"][0] == pytest.approx(plain_dbm[2] - 50, abs=1)
    settings = raymap.load(user.download("Save", tmp_path / "saved.geojson")).app_settings
    assert (len(settings["readings"]), settings["calibration"]) == (6, tuned.read_text())


def test_a_survey_file_brings_its_transmitters_and_a_wrong_one_is_named(visit, tmp_path):
    rows = [f"2,4,2.5,{x},{y},1.5,{-50 - x}" for x in (4, 7, 10) for y in (2, 6)]
    (tmp_path / "walk.csv").write_text("\n".join(["tx_x,tx_y,tx_z,rx_x,rx_y,rx_z,rssi_dbm", *rows]))
    (tmp_path / "prices.csv").write_text("item,price\ntea,2\n")
    user = visit(closed_box(12, 8))
    user.page.set_input_files("#survey-file", tmp_path / "prices.csv")
    user.sees("#notices", "prices.csv")
    user.page.set_input_files("#survey-file", tmp_path / "walk.csv")
    user.sees("#survey", "walk.csv: 6 links")
    assert colour_at(user, (7, 2))[:3] == [255, 255, 255]
    user.press("Add its 1 transmitter")
    user.press("Calibrate")
    user.sees("#survey", "Leaving out spatial blocks")
