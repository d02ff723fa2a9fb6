"""The manual's API reference leaves nothing public out, and its pages name only files that exist."""

import re
import runpy
from pathlib import Path

import pytest

import raymap
from raymap.tracing_options import FLAGS

ROOT = Path(__file__).parent.parent


def test_every_public_name_and_tracing_option_is_explained():
    text = runpy.run_path(str(ROOT / "tools/manual/reference.py"))["reference"]()
    headings = {title.rpartition(".")[2] for title in re.findall(r"(?m)^##+ (.*)", text)}
    assert {*raymap.__all__, *raymap.models.__all__, *raymap.fitting.__all__, "LosResult"} <= headings
    for name, flag in FLAGS.items():
        assert f"| `{name}` | {flag.meaning} |" in text


@pytest.mark.parametrize("page", ["architecture.md", "extending.md"])
def test_the_modules_that_a_page_names_exist(page):
    paths = re.findall(r"`(\w+/[\w/]+\.py)`", (ROOT / "docs" / page).read_text(encoding="utf-8"))
    assert paths
    assert [path for path in paths if not ((ROOT / path).exists() or (ROOT / "raymap" / path).exists())] == []
