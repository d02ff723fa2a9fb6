import asyncio
import base64
import errno
import io
import json
import socket
import threading
from pathlib import Path

import ezdxf
import numpy as np
import pytest
from fastapi.testclient import TestClient
from PIL import Image
from scenes import closed_box, flat
from shapely import box

import raymap
from raymap import InputError, progress
from raymap.app import jobs
from raymap.app.files import Start, site_of
from raymap.app.server import build_app
from raymap.formats.maps.native import native_bytes

SENDER = {"name": "a", "position": [1, 1, 2], "power_dbm": 17}


def client_of(source=None, **options):
    return TestClient(build_app(Start(source), **options), base_url="http://127.0.0.1:8750")


def events(response):
    return [event for event in map(json.loads, response.text.splitlines()) if "progress" not in event]


def ask(client, route, **body):
    return events(client.post(f"/api/{route}", json=body))[-1]


def upload(name, content, **query):
    return events(client_of().post("/api/open", params={"name": name, **query}, content=content))[-1]


def text_of(site):
    return native_bytes(site).decode()


def encoded(image, kind, **options):
    content = io.BytesIO()
    image.save(content, kind, **options)
    return content.getvalue()


def decoded(answer):
    return Image.open(io.BytesIO(base64.b64decode(answer["result"]["picture"]["image"].partition(",")[2])))


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"host": "localhost:9000", "origin": "http://localhost:9000"}, 200),
        ({"host": "other.test:8750"}, 403),
        ({"host": "localhost.other.test"}, 403),
        ({"host": "localhost:1@other.test"}, 403),
        ({"origin": "http://other.test"}, 403),
        ({"origin": "http://127.0.0.1:8751"}, 403),
        ({"origin": "null"}, 403),
        ({"sec-fetch-site": "cross-site"}, 403),
        ({"sec-fetch-site": "same-site"}, 403),
    ],
)
def test_only_its_own_page_is_answered(headers, status):
    client = client_of()
    for response in (client.post("/api/start", headers=headers), client.get("/main.js", headers=headers)):
        assert response.status_code == status
        assert "default-src 'self'" in response.headers["content-security-policy"]
        assert "access-control-allow-origin" not in response.headers


def test_uploads_are_limited_with_or_without_a_stated_length():
    client = client_of(most_bytes=1000)
    for route in ("open?name=a.csv", "save"):
        for content in (b"x" * 1001, iter([b"x" * 600] * 2)):
            response = client.post(f"/api/{route}", content=content)
            assert response.status_code == 413 and "raymap app FILE" in response.json()["error"]


def test_the_page_cannot_name_a_file(tmp_path):
    private, client = tmp_path / "private.geojson", client_of()
    raymap.save(flat(), private)
    before = private.read_bytes()
    assert "no example" in events(client.post("/api/example", params={"name": str(private)}))[0]["error"]
    assert client.get("/%2e%2e/server.py").status_code == 404
    assert upload(str(private), native_bytes(closed_box()))["result"]["map"]["name"] == "site"
    assert (
        "raymap app scene.xml"
        in upload("scene.xml", f'<scene><include filename="{private}"/></scene>')["error"]
    )
    assert "not started on this file" in ask(client, "save", map=text_of(flat()), version="")["error"]
    sender = SENDER | {"antenna": {"kind": str(private)}}
    assert (
        "kind"
        in ask(client, "coverage", map=text_of(flat()), frequency_ghz=5, transmitters=[sender])["error"]
    )
    assert private.read_bytes() == before and list(tmp_path.iterdir()) == [private]


def test_only_a_native_file_of_the_users_is_replaced(tmp_path):
    (tmp_path / "plan.csv").write_text("x1,y1,x2,y2\n0,0,4,0\n")
    for source in ("office", tmp_path / "plan.csv", flat()):
        start = ask(client_of(source), "start")["result"]
        assert start["file"] is None and start["map"]["features"]


def test_a_failed_save_loses_nothing(tmp_path, monkeypatch):
    file = tmp_path / "plan.geojson"
    raymap.save(flat(), file)
    client, before, new = client_of(file), file.read_bytes(), text_of(closed_box())
    version = ask(client, "start")["result"]["file"]["version"]

    def fill_the_disk(path, content):
        with path.open("wb") as half:
            half.write(content[:50])
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", fill_the_disk)
        assert "No space left" in ask(client, "save", map=new, version=version)["error"]
    assert "concret" in ask(client, "save", map=new.replace("concrete", "concret"), version=version)["error"]
    assert file.read_bytes() == before and list(tmp_path.iterdir()) == [file]

    assert ask(client, "save", map=new, version=version)["result"]["version"] != version
    assert "changed elsewhere" in ask(client, "save", map=before.decode(), version=version)["error"]
    assert raymap.load(file) == closed_box()


def test_pictures_come_upright_opaque_and_bounded():
    turned = Image.Exif()
    turned[0x0112] = 6
    assert decoded(upload("a.JPG", encoded(Image.new("RGB", (60, 20)), "jpeg", exif=turned))).size == (20, 60)
    clear = decoded(upload("a.png", encoded(Image.new("RGBA", (8192, 20)), "png")))
    assert clear.size == (4096, 10) and clear.getpixel((0, 0)) == (255, 255, 255)
    deep = Image.fromarray(np.full((4, 4), 100 * 256, np.uint16))
    assert decoded(upload("a.png", encoded(deep, "png"))).getpixel((0, 0)) == (100, 100, 100)


def test_a_pdfs_pages():
    pages = [Image.new("RGB", (400, 20), "white"), Image.new("RGB", (20, 400), "black")]
    content = encoded(pages[0], "pdf", save_all=True, append_images=pages[1:])
    second = upload("a.pdf", content, page=2)
    assert second["result"]["picture"]["pages"] == 2
    assert decoded(second).size == (205, 4096) and decoded(second).getpixel((100, 100)) == (0, 0, 0)
    assert "from 1 to 2" in upload("a.pdf", content, page=3)["error"]


@pytest.mark.parametrize("name", ["a.png", "a.pdf", "a.csv", "a.geojson", "a.docx"])
def test_a_bad_upload_is_named_without_the_scratch_folder(name):
    message = upload(name, b"\x89PNG cut off")["error"]
    assert message.startswith(name) and "raymap-" not in message


def test_a_drawing_is_read_again_with_other_layers_and_units():
    drawing, text = ezdxf.new(), io.StringIO()
    for layer, size in (("one", 500), ("two", 800)):
        corners = [(0, 0), (size, 0), (size, size), (0, size)]
        drawing.modelspace().add_lwpolyline(corners, close=True, dxfattribs={"layer": layer})
    drawing.write(text)
    found = upload("plan.dxf", text.getvalue(), units="cm", wall_layers=["one"])["result"]["map"]
    assert raymap.info(site_of(json.dumps(found)))["extent_m"][:2] == [5, 5]


def test_a_map_keeps_its_picture_and_never_points_elsewhere(tmp_path):
    image = "data:image/png;base64," + base64.b64encode(encoded(Image.new("L", (3, 2)), "png")).decode()
    site = flat().add(raymap.Picture(box(-9, -9, 21, 11), image, name="scan"))
    site.app_settings = {"frequency_ghz": 28}
    raymap.save(site, tmp_path / "plan.geojson")
    back = raymap.load(tmp_path / "plan.geojson")
    assert (
        back == site and back.app_settings == site.app_settings and raymap.info(back) == raymap.info(flat())
    )
    for elsewhere in ("http://other.test/a.png", "scan.png", "data:image/svg+xml;base64,AAAA"):
        assert "data URL" in upload("a.geojson", text_of(site).replace(image, elsewhere))["error"]


def test_heat_maps_refine_to_predicts_and_spare_what_is_traced(monkeypatch):
    site, client, area = flat(), client_of(), [5, 1, 8, 3]
    buried = SENDER | {"name": "b", "position": [6e4, 3, 2.5]}
    question = {"map": text_of(site), "frequency_ghz": 28, "area": area, "transmitters": [SENDER, buried]}
    answers = events(client.post("/api/coverage", json=question))
    assert [each["result"]["is_final"] for each in answers] == [False, True]
    assert '"b" at (60000, 3, 2.5) is 59,988 m off' in answers[-1]["warnings"][0]
    final = answers[-1]["result"]
    links = raymap.predict(
        site, (1, 1, 2), 28e9, area=area, grid=final["grid"]["step_m"], tx_power_dbm=17
    ).links
    assert final["layers"]["power"] == pytest.approx(links.rx_power_dbm.tolist(), abs=6e-4)

    monkeypatch.setattr(raymap, "predict", None, raising=False)
    (louder,) = events(
        client.post("/api/coverage", json=question | {"transmitters": [SENDER | {"power_dbm": 20}]})
    )
    assert louder["result"]["layers"]["power"] == pytest.approx((links.rx_power_dbm + 3).tolist(), abs=6e-4)


def test_a_site_on_a_building_lights_it_in_the_heat_map():
    site = raymap.Site().add(raymap.Ground(), raymap.Building([(0, 0), (20, 0), (20, 20), (0, 20)], 9))
    question = {"map": text_of(site), "frequency_ghz": 3.5, "area": [8, 8, 9, 9], "preview": True}
    for position, is_lit in (([10, 10, 12], True), ([20.1, 10, 5], True), ([40, 10, 5], False)):
        senders = [SENDER | {"position": position}]
        (answer,) = events(client_of().post("/api/coverage", json=question | {"transmitters": senders}))
        assert {each is not None for each in answer["result"]["layers"]["power"]} == {is_lit}


def test_work_stops_when_nobody_listens():
    may_go_on, ended, steps = threading.Event(), threading.Event(), []

    def work():
        try:
            yield {"first": True}
            may_go_on.wait()
            progress.report("Tracing", 1, 2)
            steps.append("traced")
        finally:
            ended.set()

    async def hang_up():
        lines = jobs.json_lines(work)
        await anext(lines)
        await lines.aclose()
        may_go_on.set()

    hanging_up = threading.Thread(
        target=asyncio.run, args=[hang_up()]
    )  # Playwright may hold this thread's loop.
    hanging_up.start()
    assert ended.wait(60) and steps == []


def test_the_command_names_what_stops_it(run, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = run("app", "--port", taken.getsockname()[1])
    assert done.code == 2 and "Choose another with --port" in done.err
    for missing in ("plan.png", "plan.geojson"):
        assert f"{missing}: no such file" in run("app", missing, "--port", 0).err
    monkeypatch.setattr("raymap.app.find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"pip install 'raymap\[app\]'"):
        raymap.serve()


def test_the_page_gets_the_lines_that_a_map_was_read_from(tmp_path):
    document = ezdxf.new(units=6)
    document.modelspace().add_lwpolyline(
        [(0, 0), (8, 0), (8, 6), (0, 6)], close=True, dxfattribs={"layer": "wall"}
    )
    document.modelspace().add_line((1, 1), (2, 3), {"layer": "furniture"})
    document.saveas(tmp_path / "plan.dxf")
    (source,) = Start(tmp_path / "plan.dxf").describe()["source"]
    assert source["elevation_m"] == 0
    assert [[1, 1], [2, 3]] in source["lines"]
