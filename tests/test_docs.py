"""The manual's examples run, print what it shows, and its links lead somewhere.

A page's `sh` and `python` blocks run in order, in one empty folder that holds those of `reader_files.WRITERS` that
the page names. A `text` block straight after one holds lines that it prints.
"""

import re
import shlex
import tomllib
from contextlib import ExitStack
from pathlib import Path

import matplotlib
import pytest
from reader_files import WRITERS

import raymap

matplotlib.use("Agg")

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.DOTALL | re.MULTILINE)
SCHEDULER = re.compile(r"tcp://[\w.-]+:\d+|[\w.-]+:8786")


def text_of(page):
    return page.read_text(encoding="utf-8")


def check_make(words):
    assert all(f"\n{target}:" in text_of(ROOT / "Makefile") for target in words[1:])


def check_pip(words):
    extras = tomllib.loads(text_of(ROOT / "pyproject.toml"))["project"]["optional-dependencies"]
    assert {name for names in re.findall(r"\[(.*?)\]", words[-1]) for name in names.split(",")} <= set(extras)


def check_script(words):
    assert (ROOT / words[1]).is_file()


def check_dask(words):
    assert words[1] in ("scheduler", "worker")


# Lines for other programs are checked, not run. A cluster's address is replaced by that of the test's own.
OTHER_PROGRAMS = {"make": check_make, "pip": check_pip, "python": check_script, "dask": check_dask}


@pytest.fixture
def on_own_cluster():
    """Gives a function that points an example at a cluster on this computer, which it starts when first needed."""
    with ExitStack() as stack:
        clusters = []

        def address(_):
            if not clusters:
                distributed = pytest.importorskip("distributed")
                options = {
                    "n_workers": 1,
                    "processes": False,
                    "protocol": "tcp://",
                    "dashboard_address": None,
                }
                clusters.append(stack.enter_context(distributed.LocalCluster(host="127.0.0.1", **options)))
            return clusters[0].scheduler_address

        yield lambda example: SCHEDULER.sub(address, example)


@pytest.fixture
def app_stops_at_once(monkeypatch):
    """`raymap app` reads its file and takes a port. tests/app goes on from there."""
    monkeypatch.setattr("webbrowser.open", lambda address: None)
    try:
        monkeypatch.setattr("uvicorn.Server.run", lambda server, sockets: None)
        monkeypatch.setattr("raymap.app.work.warm_up", lambda: None)
    except ImportError:
        pass  # The command then asks for its extra.


def skip_if_an_extra_is_missing(message):
    if re.search(r"pip install .raymap\[", message):
        pytest.skip(message)


def printed_by_shell(code, run, on_own_cluster):
    printed = ""
    for line in code.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words[:1] == ["raymap"]:
            outcome = run(*map(on_own_cluster, words[1:]))
            if outcome.code:
                skip_if_an_extra_is_missing(outcome.err)
            assert outcome.code == 0, f"{line}\n{outcome.err}"
            printed += outcome.out
        elif words:
            assert words[0] in OTHER_PROGRAMS, f"add {words[0]} to OTHER_PROGRAMS"
            OTHER_PROGRAMS[words[0]](words)
    return printed


def printed_by_python(code, capsys):
    try:
        exec(code, {"__name__": "__main__"})
    except raymap.InputError as error:
        skip_if_an_extra_is_missing(str(error))
        raise
    return capsys.readouterr().out


def examples_of(page):
    return [block for block in BLOCK.findall(text_of(page)) if block[0] in ("sh", "python")]


@pytest.mark.usefixtures("app_stops_at_once")
@pytest.mark.parametrize("page", list(filter(examples_of, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, run, capsys, on_own_cluster):
    for name, write in WRITERS.items():
        if name in text_of(page):
            write(Path(name))
    for language, code, shown in examples_of(page):
        if language == "sh":
            printed = printed_by_shell(code, run, on_own_cluster)
        else:
            printed = printed_by_python(on_own_cluster(code), capsys)
        assert set(shown.splitlines()) <= set(printed.splitlines()), printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_example_is_passed_over(page):
    assert {block[0] for block in BLOCK.findall(text_of(page))} <= {"sh", "python", "csv", "text"}
    assert not [
        code
        for kind, code, _ in BLOCK.findall(text_of(page))
        if kind == "text" and re.search("(?m)^raymap ", code)
    ]
    assert not re.findall(r"^(?: {4}|\t)\s*(?:raymap|import) .*", BLOCK.sub("", text_of(page)), re.MULTILINE)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, section in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        file = page.parent / target if target else page
        assert file.exists(), target
        if section:
            titles = re.findall(r"^#+ (.*)", text_of(file), re.MULTILINE)
            assert section in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def test_the_refusal_that_the_page_on_tables_shows(run):
    Path("survey.csv").write_text("d,PL (dB)\n" + "5,70\n" * 12 + "9,about 80\n" + "5,70\n" * 3)
    message = run("fit", "survey.csv", "--freq", 3.5).err.removeprefix("error: ")
    assert f"    {message}" in text_of(ROOT / "docs/tables.md")


def test_the_counts_that_the_page_on_models_gives():
    counts = raymap.list_models()["kind"].value_counts()
    sentence = "{path loss} models of path loss, {LOS probability} of LOS probability and {penetration} of penetration"
    assert sentence.format_map(counts) in text_of(ROOT / "docs/models.md")
