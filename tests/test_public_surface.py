"""Programs written against a release keep working. docs/compatibility.md says what they may use."""

import inspect
from dataclasses import asdict, fields
from types import ModuleType

import pytest
import typer.main
from public_surface import RECORD, breaks, listing, module_lines

import raymap
from raymap.cli import app
from raymap.engine.settings import Settings
from raymap.tracing_options import TracingOptions


def test_all_that_was_recorded_still_works():
    assert breaks(RECORD.read_text().splitlines(), listing()) == []


def lines_of(source):
    module = ModuleType("toy")
    module.__all__ = ["f"]
    exec(f"def f({source}): pass", vars(module))
    return list(module_lines(module))


@pytest.mark.parametrize(
    ("parameters", "faults"),
    [
        ("a, b=1, new=0, *, other=0, d=3, c", []),
        ("a=0, b=1, c=2, d=3, **more", []),
        ("a, *, c, d=3", ["b is gone"]),
        ("a, b=1, *, c, e=3", ["d is gone"]),
        ("b=1, a=0, *, c, d=3", ["a has moved", "b has moved"]),
        ("a, new=0, b=1, *, c, d=3", ["b has moved"]),
        ("a, *, b=1, c, d=3", ["b has moved"]),
        ("a, b, *, c, d", ["b is now required", "d is now required"]),
        ("a, b=1, *, c, d=3, new", ["new is now required"]),
    ],
)
def test_the_guard_tells_breaks_from_additions(parameters, faults):
    found = breaks(lines_of("a, b=1, *, c, d=3"), lines_of(parameters))
    assert found == [f"toy.f: {fault}" for fault in faults]


def test_the_guard_sees_members_and_flags(monkeypatch):
    recorded = listing()
    monkeypatch.delattr(raymap.Wall, "length_m")
    monkeypatch.delattr(type(raymap.evaluate_models("free-space", 28e9)), "summary")
    present = [line.replace("--samples", "--links") if "raymap los(" in line else line for line in listing()]
    assert breaks(recorded, present) == [
        "$ raymap los: --samples VALUE is gone",
        "ModelResult.summary is gone",
        "Wall.length_m is gone",
    ]


def defaults_of(*functions):
    parameters = (each for function in functions for each in inspect.signature(function).parameters.values())
    return {each.name: each.default for each in parameters if each.default is not each.empty}


# Where a flag has another unit or spelling than its keyword.
AS_IN_PYTHON = {
    "bandwidth": lambda value: 1e6 * float(str(value).removesuffix("MHz")),
    "target": lambda percent: percent / 100,
    "rx-height": lambda value: value and float(value),
}


@pytest.mark.parametrize(
    "name", ["predict", "los", "compare", "calibrate", "fit", "channel", "place", "info"]
)
def test_a_command_has_its_functions_defaults(name):
    functions = [raymap.channels, raymap.Channels.save] if name == "channel" else [getattr(raymap, name)]
    defaults = asdict(TracingOptions()) | defaults_of(raymap.load, *functions)
    defaults.pop("out", None)  # A command always writes its results, and a function only when asked.
    compared = 0
    for option in typer.main.get_command(app).commands[name].params:
        flag = option.opts[0].removeprefix("--")
        for unit in ("", "_m", "_s", "_db", "_dbm", "_hz", "_mm_h", "_per_m2", "_share"):
            if (keyword := flag.replace("-", "_") + unit) in defaults:
                value, wanted = AS_IN_PYTHON.get(flag, lambda same: same)(option.default), defaults[keyword]
                assert value == (None if wanted == () else wanted), f"--{flag}"
                compared += 1
    assert compared >= 2


@pytest.mark.parametrize(
    "study",
    [
        lambda **more: raymap.compare("office", 28e9, "3gpp-inh-office", **more),
        lambda **more: raymap.calibrate("office", 28e9, scenario="3gpp-inh-office", **more),
        lambda **more: raymap.place("office", 28e9, **more),
        lambda **more: raymap.explain("office", None, 28e9, rx=(3, 3, 1), **more),
        lambda **more: raymap.channels("office", None, 28e9, rx=(3, 3, 1), **more),
    ],
)
def test_a_study_takes_only_the_keywords_of_predict_that_it_can_use(study):
    with pytest.raises(raymap.InputError, match=r'no option "reflection"\. Did you mean "reflections"'):
        study(reflection=1)
    with pytest.raises(raymap.InputError, match='no option "paths"'):
        study(paths=True)


@pytest.mark.parametrize("name", ["predict", "compare", "calibrate", "channel", "place"])
def test_every_command_that_traces_offers_every_tracing_option(name):
    offered = {option.name: option.default for option in typer.main.get_command(app).commands[name].params}
    assert {each.name: each.default for each in fields(Settings)}.items() <= offered.items()
