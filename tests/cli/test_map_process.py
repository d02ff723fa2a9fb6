"""A map that a second process reads is the map that this one reads."""

import sys

import pytest

import raymap
from raymap.inputs.map_process import load_while

WALLS = "x1,y1,x2,y2,material\n0,0,8,0,brick\n8,0,8,6,brick\n8,6,0,6,brick\n0,6,0,0,{}\n"


@pytest.fixture
def walls(tmp_path):
    file = tmp_path / "room.csv"
    file.write_text(WALLS.format("wood"))
    return file


def test_the_site_and_its_notes_are_the_same(walls, monkeypatch):
    expected = raymap.load(walls, ceiling="wood")
    monkeypatch.setattr("raymap.inputs.maps.load", None)
    calls = []
    site = load_while(lambda: calls.append(1), str(walls), {"ceiling": "wood"})
    assert list(site.elements()) == list(expected.elements())
    assert (site.name, site.notes, calls) == (expected.name, expected.notes, [1])


def test_an_error_has_the_same_words(walls, monkeypatch):
    walls.write_text(WALLS.format("concret"))
    with pytest.raises(raymap.InputError) as here:
        raymap.load(str(walls))
    monkeypatch.setattr("raymap.inputs.maps.load", None)
    with pytest.raises(raymap.InputError) as there:
        load_while(int, str(walls), {})
    assert str(there.value) == str(here.value)


@pytest.mark.parametrize("fault", ["no Python", "a crash"])
def test_without_a_second_process_the_map_is_read_here(walls, monkeypatch, tmp_path, fault):
    if fault == "no Python":
        monkeypatch.setattr(sys, "executable", str(tmp_path / "missing"))
    else:
        monkeypatch.setenv("PYTHONHOME", str(tmp_path))
    assert len(load_while(int, str(walls), {}).walls) == 4
