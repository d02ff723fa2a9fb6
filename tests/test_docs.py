"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import matplotlib
import pytest

matplotlib.use("Agg")

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RUNNABLE = ["README.md", "docs/usage.md", "docs/maps.md"]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", RUNNABLE)
def test_examples_run(page, run):
    Path("plan.csv").write_text(blocks("docs/maps.md", "csv")[0])
    commands = [
        line for block in blocks(page, "sh") for line in block.splitlines() if line.startswith("raymap ")
    ]
    for command in commands:
        assert run(*shlex.split(command, comments=True)[1:]).code == 0, command
    for code in blocks(page, "python"):
        exec(code, {})
    assert commands or blocks(page, "python")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
