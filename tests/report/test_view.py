"""The view in three dimensions, in a real browser."""

import io

import numpy as np
import pytest
import shapely
from matplotlib import colormaps
from matplotlib.image import imread

import raymap
from raymap import InputError, Mesh, Site, Slab, Transmitter

pytest.importorskip("playwright")
pytest.importorskip("uvicorn")

from browser import CHROMIUM, chromium

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")

MARKUP = "</script><img src=x>"


@pytest.fixture(scope="module")
def page():
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 800, "height": 500})
        page.faults = []
        page.on("pageerror", lambda error: page.faults.append(error.stack))
        page.on("console", lambda line: line.type == "error" and page.faults.append(line.text))
        page.on("request", lambda request: request.url.startswith("http") and page.faults.append(request.url))
        yield page


_PAINTED = "() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"


def after(frame, action):
    """The picture (rows, columns, RGB) that is drawn in answer to an action."""
    count = frame.locator("body[data-frames]").get_attribute("data-frames")
    action()
    frame.locator(f"body:not([data-frames='{count}'])").wait_for()
    frame.locator("body").evaluate(_PAINTED)
    return imread(io.BytesIO(frame.locator("#marks").screenshot()))[..., :3]


def from_above(frame):
    """With x to the right and y up."""

    def turn():
        frame.locator("#marks").evaluate("""(marks) => {
            for (const key of [...Array(3).fill("ArrowLeft"), ...Array(9).fill("ArrowDown")])
                marks.dispatchEvent(new KeyboardEvent("keydown", { key }));
        }""")

    return after(frame, turn)


def shares_of(picture):
    """Where on the scale of path loss each pixel is, and NaN if its colour is not of that scale."""
    colours = colormaps["viridis_r"](np.linspace(0, 1, 64))[:, :3]
    gaps = np.linalg.norm(picture[::4, ::4, None] - colours, axis=-1)
    return np.where(gaps.min(axis=-1) < 0.03, gaps.argmin(axis=-1) / 63, np.nan)


def test_the_report_shows_coverage_on_its_storey_and_the_cut_opens_it(page, tmp_path):
    outline = shapely.box(0, 0, 30, 20)
    site = Site(MARKUP).add_room(outline.exterior.coords).add_room(outline.exterior.coords, base_m=3)
    site.add_storey("ground").add_storey(MARKUP, 3).add(Slab(6.2, "brick"), Transmitter(MARKUP, (5, 15, 2)))
    raymap.predict(site, None, 3.5e9, grid=1, reflections=0, rays_to=(25, 5, 1), out=tmp_path)
    page.goto((tmp_path / "report.html").as_uri())
    page.locator("iframe").scroll_into_view_if_needed()
    frame = page.frame_locator("iframe")
    shares = shares_of(from_above(frame))
    rows, columns = np.nonzero(np.isfinite(shares))
    lowest = np.nonzero(shares <= np.nanpercentile(shares, 1))
    # The loss is least at the transmitter: a sixth of the way across, and a quarter of the way down.
    assert (lowest[1].mean() - columns.min()) / np.ptp(columns) == pytest.approx(1 / 6, abs=0.05)
    assert (lowest[0].mean() - rows.min()) / np.ptp(rows) == pytest.approx(1 / 4, abs=0.05)
    after(frame, lambda: frame.get_by_label("Stretch").fill("1.5"))
    # Reaching a control may scroll the page, so both pictures follow a click on the same one.
    after(frame, frame.get_by_label("Rays").uncheck)
    with_rays = after(frame, frame.get_by_label("Rays").check)
    assert 200 < (after(frame, frame.get_by_label("Rays").uncheck) != with_rays).any(axis=2).sum() < 5000
    closed = after(frame, lambda: frame.get_by_label("Storey").select_option(label="All"))
    assert np.isfinite(shares_of(closed)).sum() < 0.01 * len(rows)
    assert frame.locator("#title").inner_text() == f"{MARKUP} at 3.5 GHz"
    assert page.faults == []


def test_coverage_lies_on_a_hill_and_a_notebook_can_show_it(page):
    corners = [(0, 0, 900), (400, 0, 900), (400, 400, 900), (0, 400, 900), (200, 200, 1000)]
    hill = Mesh(np.add(corners, (5e5, 5e6, 0)), [(0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)], role="terrain")
    result = raymap.predict(
        Site().add(hill), (5e5 + 20, 5e6 + 200, 920), 1e9, grid=20, reflections=0, diffraction=False
    )
    page.set_content(result.view()._repr_html_())
    picture = from_above(page.frame_locator("iframe"))
    row = picture.shape[0] // 2 + 8
    middle = picture.shape[1] // 2
    # The near slope is lit, and so has a colour. The far one has no path, and is grey.
    assert np.ptp(picture[row, middle - 80]) > 0.2
    assert np.ptp(picture[row, middle + 80]) < 0.06
    assert page.faults == []
    with pytest.raises(InputError, match='Did you mean "power"'):
        result.view("powr")


@pytest.mark.parametrize("site", ["mall", Site()])
def test_a_site_alone_turns_and_zooms_with_the_mouse(page, tmp_path, site):
    raymap.view(site, tmp_path / "map.html")
    page.goto((tmp_path / "map.html").as_uri())
    first = after(page, page.get_by_text("Reset").click)

    def drag():
        page.mouse.move(400, 200)
        page.mouse.down()
        page.mouse.move(500, 230)
        page.mouse.up()

    turned = after(page, drag)
    zoomed = after(page, lambda: page.mouse.wheel(0, -200))
    filled = [(np.abs(each - each[-60, -1]).max(axis=2) > 0.05).mean() for each in (turned, zoomed)]
    assert (turned != first).any()
    assert filled[1] > 1.5 * filled[0] or site != "mall"
    assert page.faults == []
