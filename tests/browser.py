"""The page in headless Chromium, for the tests and the benchmark."""

import os
import shutil
import socket
import threading
from contextlib import contextmanager

import uvicorn
from playwright.sync_api import expect, sync_playwright

from raymap.app.files import Start
from raymap.app.server import build_app

PATIENCE_MS = 180_000
"""Enough for a first compile on a busy machine."""

_NAMES = ("chromium", "chromium-browser", "google-chrome")
CHROMIUM = os.environ.get("RAYMAP_CHROMIUM") or next(filter(None, map(shutil.which, _NAMES)), None)


@contextmanager
def chromium():
    flags = [
        "--disable-gpu",
        "--disable-quic",
        "--disable-background-networking",
        "--disable-component-update",
    ]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=flags)
        yield browser
        browser.close()


@contextmanager
def serving(source=None):
    """Gives the address of a server on a thread."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        config = uvicorn.Config(build_app(Start(source)), log_config=None, timeout_graceful_shutdown=1)
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=[[listener]], daemon=True)
        thread.start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}/"
        finally:
            server.should_exit = True
            thread.join()


class User:
    """Does to the page what a person would. Points are on the map, in metres."""

    def __init__(self, browser, address, width=1280, height=800):
        self.page = browser.new_context(viewport={"width": width, "height": height}).new_page()
        self.faults, self.requests = [], []
        self.page.on("pageerror", lambda error: self.faults.append(error.stack))
        self.page.on("console", lambda line: line.type == "error" and self.faults.append(line.text))
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.goto(address)
        self.button("Save").wait_for()

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def press(self, name):
        self.button(name).click()

    def field(self, label):
        return self.page.get_by_label(label, exact=True).locator("visible=true")

    def type(self, label, value):
        self.field(label).fill(str(value))
        self.field(label).press("Enter")

    def choose(self, label, value):
        self.field(label).select_option(value)

    def pixel(self, point):
        return self.page.evaluate(
            """async (point) => {
                const view = await import("./plan/view.js");
                view.measure();
                const [{ left, top }, [x, y]] = [view.canvas.getBoundingClientRect(), view.toScreen(point)];
                return [left + x, top + y];
            }""",
            list(point),
        )

    def click(self, *points):
        for point in points:
            self.page.mouse.click(*self.pixel(point))

    def drag(self, start, end, steps=3):
        self.page.mouse.move(*self.pixel(start))
        self.page.mouse.down()
        self.page.mouse.move(*self.pixel(end), steps=steps)
        self.page.mouse.up()

    def open(self, path):
        with self.page.expect_file_chooser() as chooser:
            self.press("Open…")
        with self.page.expect_response(lambda response: "/api/open" in response.url):
            chooser.value.set_files(path)
        expect(self.page.locator("#status")).not_to_contain_text(path.name, timeout=PATIENCE_MS)

    def download(self, button, path):
        with self.page.expect_download(timeout=PATIENCE_MS) as download:
            self.press(button)
        download.value.save_as(path)
        return path

    def sees(self, selector, text):
        expect(self.page.locator(selector)).to_contain_text(text, timeout=PATIENCE_MS)

    def wait_for_final(self):
        self.sees("#status", "Final")
