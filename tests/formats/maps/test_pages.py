"""Vector PDF and SVG."""

import base64

import numpy as np
import pytest
from plan_pages import WALLS, draw, extent, shares

import raymap
from raymap import InputError
from raymap.drafting.dimensions import Label, from_scale_bar, length_in, stated_ratios
from raymap.errors import RaymapWarning
from raymap.formats.maps import limits

for _module in ("cv2", "pypdfium2", "svgelements"):
    pytest.importorskip(_module)
pytestmark = pytest.mark.filterwarnings("ignore::raymap.errors.RaymapWarning")

ROOM = '<path d="M20 20h80v60h-80zM22 22v56h76v-56z" fill="none" stroke="black" stroke-width="0.2"/>'
"""In millimetres at 1:100: walls 0.2 m thick round 8 x 6 m."""


@pytest.fixture(autouse=True)
def small_pictures(monkeypatch):
    for module in ("pdf", "painting"):
        monkeypatch.setattr(f"raymap.formats.maps.pages.{module}.DRAWN_SIDE_PX", 1200)


def svg(path, body, head=""):
    root = '<svg xmlns="http://www.w3.org/2000/svg" width="120mm" height="100mm" viewBox="0 0 120 100">'
    path.write_text(f"{head}{root}{body}</svg>", encoding="utf-8")
    return path


def pdf(path, content, page=""):
    """One page, with a layer of walls, one of furniture and one that is off."""
    layers = [f"<</Type/OCG/Name({name})>>" for name in ("A-WALL-BRICK", "Furniture", "Old walls")]
    objects = [
        "<</Type/Catalog/Pages 2 0 R/OCProperties<</OCGs[5 0 R 6 0 R 7 0 R]/D<</OFF[7 0 R]>>>>>>",
        "<</Type/Pages/Kids[3 0 R]/Count 1>>",
        f"<</Type/Page/Parent 2 0 R/MediaBox[0 0 120 100]{page}/Contents 4 0 R"
        "/Resources<</Properties<</W 5 0 R/F 6 0 R/O 7 0 R>>>>>>",
        f"<</Length {len(content)}>>stream\n{content}\nendstream",
        *layers,
    ]
    body = "".join(f"{number} 0 obj\n{each}\nendobj\n" for number, each in enumerate(objects, 1))
    path.write_text(f"%PDF-1.5\n{body}trailer<</Root 1 0 R>>\n%%EOF", encoding="ascii")
    return path


@pytest.mark.parametrize("ending", ["pdf", "svg"])
@pytest.mark.parametrize("told", [{"words": ["Scale 1:100"]}, {"with_dimensions": True}])
def test_a_page_gives_its_scale_walls_and_doors(tmp_path, ending, told):
    draw(tmp_path / f"plan.{ending}", **told)
    site = raymap.load(tmp_path / f"plan.{ending}")
    assert min(shares(site, WALLS, 0.03)) > 0.97
    assert raymap.info(site)["doors"] == 3
    assert site.notes[0].kind == "assumed" and "1:100," in site.notes[0].text


@pytest.mark.parametrize("with_dimensions", [True, False])
def test_a_sheet_that_was_printed_smaller_is_not_believed(tmp_path, with_dimensions):
    draw(tmp_path / "plan.pdf", words=["1:50"], with_dimensions=with_dimensions)
    with pytest.warns(RaymapWarning, match="it states.*--scale"):
        site = raymap.load(tmp_path / "plan.pdf")
    assert site.pictures[0].outline.bounds[2] == pytest.approx(20, rel=0.06)


@pytest.mark.parametrize(
    ("page", "bounds"),
    [
        ("", (2.1, 2.1, 9.9, 7.9)),
        ("/Rotate 90", (2.1, 2.1, 7.9, 9.9)),
        ("/CropBox[10 5 110 95]/Rotate 180", (1.1, 1.6, 8.9, 7.4)),
    ],
)
def test_a_pdfs_layers_on_a_turned_page(tmp_path, page, bounds):
    content = "0.2 w /OC/W BDC 20 20 80 60 re 22 22 76 56 re S EMC /OC/F BDC 40 40 40 2 re S EMC "
    content += "/OC/O BDC 60 22 2 56 re S EMC"
    site = raymap.load(pdf(tmp_path / "plan.pdf", content, page), scale=0.1)
    assert extent(site) == pytest.approx(bounds, abs=0.01)
    assert [wall.material for wall in site.walls] == ["brick"] * 4


def test_pens_stand_for_layers(tmp_path):
    red = '<path d="M50 22v56m2 0v-56" stroke="red" stroke-width="0.5"/>'
    path = svg(tmp_path / "plan.svg", ROOM + red)
    site = raymap.load(
        path, scale="1:100", wall_layers=["black*", "#ff0000 0.50 mm"], material_map={"#ff*": "wood"}
    )
    assert sorted(wall.material for wall in site.walls) == ["drywall"] * 4 + ["wood"]
    with pytest.raises(InputError, match=r"black 0\.20 mm"):
        raymap.load(path, scale="1:100", wall_layers=["blue"])


def test_heavy_strokes_uses_styles_and_hidden_groups(tmp_path):
    body = (
        "<style>.w{stroke:black;stroke-width:3;fill:none}</style>"
        '<defs><rect id="r" class="w" width="40" height="30"/></defs>'
        '<use href="#r" transform="translate(20 20) scale(2)"/>'
        '<g style="display:none"><path class="w" d="M60 20v60"/></g>'
    )
    site = raymap.load(svg(tmp_path / "plan.svg", body), scale="1:100")
    assert extent(site) == pytest.approx((2, 2, 10, 8), abs=0.01)
    assert [wall.thickness_m for wall in site.walls] == pytest.approx([0.6] * 4, abs=0.01)


def test_an_svg_loads_nothing_from_outside(tmp_path):
    draw(tmp_path / "scan.png", "filled")
    svg(tmp_path / "other.svg", '<path id="more" d="M50 22v56m2 0v-56" stroke="black"/>')
    links = '<image href="scan.png" width="120" height="100"/><use href="other.svg#more"/>'
    links += '<style>@import "a.css";</style>'
    assert len(raymap.load(svg(tmp_path / "plan.svg", ROOM + links), scale="1:100").walls) == 4
    with pytest.raises(InputError, match="only links to a picture"):
        raymap.load(svg(tmp_path / "plan.svg", links), scale=0.025)
    with pytest.raises(InputError, match="entities"):
        raymap.load(
            svg(tmp_path / "plan.svg", "&more;", '<!DOCTYPE svg [<!ENTITY more SYSTEM "other.svg">]>')
        )
    inside = f'<image href="data:image/png;base64,{base64.b64encode((tmp_path / "scan.png").read_bytes()).decode()}"/>'
    assert min(shares(raymap.load(svg(tmp_path / "plan.svg", inside), scale=0.025), WALLS, 0.06)) > 0.97


def test_limits(tmp_path, monkeypatch):
    nested = "".join(
        f'<g id="g{level + 1}">' + f'<use href="#g{level}"/>' * 10 + "</g>" for level in range(9)
    )
    with pytest.raises(InputError, match="limit of 150,000 shapes"):
        raymap.load(svg(tmp_path / "many.svg", f'<g id="g0">{ROOM}</g>{nested}'))
    with pytest.raises(InputError, match="use themselves"):
        raymap.load(svg(tmp_path / "loop.svg", '<g id="a"><use href="#a"/></g>'))
    monkeypatch.setattr(limits, "MOST_PAGE_PATHS", 2)
    with pytest.raises(InputError, match="shapes"):
        raymap.load(pdf(tmp_path / "many.pdf", "1 1 9 9 re S " * 3))


def test_several_pages_warn(tmp_path):
    import pypdfium2

    draw(tmp_path / "large.pdf")
    document = pypdfium2.PdfDocument(pdf(tmp_path / "small.pdf", "0.2 w 20 20 80 60 re 22 22 76 56 re S"))
    document.import_pages(pypdfium2.PdfDocument(tmp_path / "large.pdf"))
    document.save(tmp_path / "both.pdf")
    with pytest.warns(RaymapWarning, match="first of its 2 pages.*--page"):
        assert len(raymap.load(tmp_path / "both.pdf", scale=0.1).walls) == 4
    assert extent(raymap.load(tmp_path / "both.pdf", scale="1:100", page=2)) == pytest.approx(
        (4, 4, 16, 12), abs=0.02
    )


def label(text, x=0.0):
    return Label(text, np.array([x, 0.0]), np.array([1.0, 0.0]), 2.0)


@pytest.mark.parametrize(
    ("text", "ratios"),
    [
        ("M 1 : 50", [50]),
        ("Échelle 1/200", [200]),
        ('1/4" = 1\'-0"', [48]),
        ("11:30", []),
        ("1:30 pm", []),
        ("1/100", []),
    ],
)
def test_stated_ratios(text, ratios):
    assert stated_ratios([label(text)]) == ratios


@pytest.mark.parametrize(
    ("text", "length"),
    [
        ("4 200", (4200, None)),
        ("4,2 m", (4.2, 1)),
        ("13'-9\"", (13.75, 0.3048)),
        ("12 m2", None),
        ("A1", None),
    ],
)
def test_lengths(text, length):
    assert length_in(text) == length


def test_a_scale_bar():
    bar = [label("0", 10), label("1", 20), label("2", 30), label("5", 60), label("m", 65)]
    assert from_scale_bar(bar)[:2] == pytest.approx((0.1, 1.0))
    assert from_scale_bar([label("0", 10), label("1", 20), label("5", 30)]) is None


def test_real_pages_give_the_walls_of_their_dxf(data, monkeypatch):
    monkeypatch.undo()
    drawn = raymap.load(data / "maps/barcelona/plan.dxf")
    truth = np.array([(wall.start, wall.end) for wall in drawn.walls]) - extent(drawn)[:2]
    for ending in ("pdf", "svg"):
        site = raymap.load(data / f"maps/barcelona/plan.{ending}")
        found, is_wall = shares(site, truth + extent(site)[:2], 0.1)
        assert found > 0.92 and is_wall > 0.98  # The DXF has a few lines that the pages do not show.
