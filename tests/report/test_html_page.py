import io
import re

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.image import imread

from raymap.report.page import Page, png_bytes

MARKUP = '<b class="x">R&D</b>'


def test_all_text_is_escaped_and_nothing_is_fetched(tmp_path):
    page = Page(MARKUP, MARKUP).heading(MARKUP).paragraph(MARKUP).facts({MARKUP: MARKUP}).bullets([MARKUP])
    page.table(pd.DataFrame({MARKUP: [MARKUP]})).figure(Figure(figsize=(1, 1)), MARKUP)
    page.write(tmp_path / "report.html")
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<b " not in html
    assert html.count("&lt;b class=&quot;x&quot;&gt;R&amp;D&lt;/b&gt;") == 12
    assert all(address.startswith("data:") for address in re.findall(r'(?:src|href)="([^"]*)', html))


def test_numbers_line_up_and_gaps_are_empty():
    html = Page("t").table(pd.DataFrame({"a": [1.25, 3.0, np.nan], "b": [1 / 3, 2.0, 5.0]})).html()
    assert re.findall(r"<td[^>]*>([^<]*)", html) == ["1.25", "0.3333", "3.00", "2", "", "5"]


def test_dollar_signs_in_a_figure_are_plain_text():
    figure = Figure(figsize=(2, 1))
    axes = figure.subplots()
    axes.set(title=r"$\nothing{$", xscale="log")
    axes.plot([1, 100], [1, 2], label="$a^$")
    axes.legend()
    assert imread(io.BytesIO(png_bytes(figure, dpi=50))).shape[:2] == (50, 100)
