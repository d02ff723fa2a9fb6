import functools

import numpy as np
import pytest
from brute_force import Plates, amplitude
from scenes import amplitudes, assert_same_paths, exact_paths, flat, plate_site, random_plates

import raymap
from raymap.engine import tracer
from raymap.tracing import beams, diffracted

EVERYTHING = {"max_loss_db": 900, "diffraction_range_db": 900}


def crossings(path):
    return path.letters.count("T")


def interactions(path):
    return 0 if path.letters == "LOS" else len(path.letters)


def assert_each_limit(site, plates, tx, rx, order):
    expected = [list(plates.specular(tx, point, order)) for point in rx]
    limits = [({}, lambda path: True)]
    limits += [
        ({"transmissions": most}, lambda path, most=most: crossings(path) <= most) for most in (0, 1, 2)
    ]
    limits += [
        ({"interactions": most}, lambda path, most=most: interactions(path) <= most) for most in (0, 2, 3)
    ]
    for options, allowed in limits:
        table = exact_paths(site, tx, rx, reflections=order, diffraction=False, **EVERYTHING, **options)
        for index, found in enumerate(expected):
            assert_same_paths(table[table.rx == index], [path[:2] for path in found if allowed(path)])
    assert sum(map(len, expected)) > len(rx)


@pytest.mark.parametrize("seed", range(12))
def test_tilted_plates(seed):
    draw = np.random.default_rng(seed)
    plates = random_plates(draw, 9, size_m=6)
    assert_each_limit(
        plate_site(plates), Plates(plates), draw.uniform(-3, 3, 3), draw.uniform(-4, 4, (5, 3)), 3
    )


@pytest.mark.parametrize("seed", range(5))
def test_rooms(seed):
    draw = np.random.default_rng(seed)
    lines = [
        ((0, 0), (9, 0)),
        ((9, 0), (9, 7)),
        ((9, 7), (0, 7)),
        ((0, 7), (0, 0)),
        *draw.uniform(0, 7, (4, 2, 2)),
    ]
    plates = [[(*a, 0), (*b, 0), (*b, 3), (*a, 3)] for a, b in lines]
    plates += [[(0, 0, z), (9, 0, z), (9, 7, z), (0, 7, z)] for z in (0, 3)]
    ends = draw.uniform((0.1, 0.1, 0.1), (8.9, 6.9, 2.9), (4, 3))
    assert_each_limit(plate_site(plates), Plates(plates), ends[0], ends[1:], 3)


def test_fifth_order():
    draw = np.random.default_rng(3)
    corners = np.array([(9, 9, 9), (9, -9, -9), (-9, 9, -9), (-9, -9, 9)]) + draw.normal(size=(4, 3))
    plates = [np.delete(corners, index, axis=0) for index in range(4)] + random_plates(draw, 1, 1.5, 0.5)
    assert_each_limit(
        plate_site(plates), Plates(plates), np.array([2.0, 1, 1.5]), [np.array([-2.0, 0.5, -1])], 5
    )


@pytest.mark.parametrize("seed", range(4))
def test_fields_of_slabs(seed):
    draw = np.random.default_rng(seed)
    plates, (tx, rx) = Plates(random_plates(draw, 8, size_m=8)), draw.uniform(-3, 3, (2, 3))
    site = plate_site(plates.plates, "glass", 0.01).add(raymap.Material("glass", 5.0, 0.3))
    table = exact_paths(site, tx, rx, 28e9, penetration="slab", diffraction=False, **EVERYTHING)
    found = sorted(plates.specular(tx, rx, 3), key=lambda path: path.length_m)
    expected = [amplitude(plates, path, 5 - 17.98j * 0.3 / 28, 0.01, 28e9) for path in found]
    assert len(expected) >= 2
    np.testing.assert_allclose(amplitudes(table), expected, rtol=1e-3)


@pytest.mark.parametrize(("seed", "most_reflections"), [(0, 0), (1, 1), (2, 1), (3, 1), (4, 1), (5, 2)])
@pytest.mark.parametrize("most_mirrors", [0, 400])
def test_diffraction(seed, most_reflections, most_mirrors, monkeypatch):
    monkeypatch.setattr(diffracted, "_MOST_MIRRORS", most_mirrors)
    plates, tx, rx, expected = apart_plates(seed, most_reflections)
    for transmissions in (0, 1, 9):
        table = exact_paths(
            plate_site(plates),
            tx,
            rx,
            diffractions=1,
            diffraction_reflections=most_reflections,
            transmissions=transmissions,
            **EVERYTHING,
        )
        allowed = [path[:2] for path in expected if crossings(path) <= transmissions]
        assert_same_paths(table[table.interactions.str.contains("D")], allowed)
    assert len(allowed) > 5


@functools.cache
def apart_plates(seed, most_reflections):
    draw = np.random.default_rng(seed)
    plates = random_plates(draw, 5, size_m=6, spread_m=1)
    # Each is squeezed into a layer of its own, so that none touches another.
    plates = [
        plate * (1, 1, 1 / np.abs(plate[:, 2]).max()) + (0, 0, 2.1 * layer)
        for layer, plate in enumerate(plates)
    ]
    tx, rx = draw.uniform((-3, -3, 0), (3, 3, 8), (2, 3))
    return plates, tx, rx, list(Plates(plates).diffracted(tx, rx, most_reflections))


@pytest.mark.parametrize("penetration", ["table", "slab"])
@pytest.mark.parametrize("most_mirrors", [0, 400])
def test_pruning_drops_only_what_is_too_weak(penetration, most_mirrors, monkeypatch):
    rx = np.random.default_rng(1).uniform((7, 1, 1), (9, 3, 2), (40, 3))
    options = {"frequency_hz": 10e9, "penetration": penetration, "diffraction_range_db": 900}
    monkeypatch.setattr(diffracted, "_MOST_MIRRORS", 0)
    every = exact_paths(flat(), (1.3, 2.2, 2.4), rx, max_loss_db=900, **options)
    monkeypatch.setattr(diffracted, "_MOST_MIRRORS", most_mirrors)
    for max_loss_db in (95, 110, 130):
        kept = exact_paths(flat(), (1.3, 2.2, 2.4), rx, max_loss_db=max_loss_db, **options)
        expected = every[every.gain_db >= -max_loss_db]
        assert 0 < len(kept) < len(every)
        assert_same_paths(kept, zip(expected.interactions, expected.length_m, strict=True))


@pytest.mark.parametrize("most_cells", [0, 7])
def test_running_out_of_scratch_space_loses_nothing(most_cells, monkeypatch):
    rx = np.random.default_rng(2).uniform((0, 0, 0), (12, 8, 3), (30, 3))
    expected = exact_paths(flat(), (1.3, 2.2, 2.4), rx, transmissions=1)
    monkeypatch.setattr(tracer, "BeamGrower", functools.partial(beams.BeamGrower, most_cells=most_cells))
    found = exact_paths(flat(), (1.3, 2.2, 2.4), rx, transmissions=1)
    assert_same_paths(found, zip(expected.interactions, expected.length_m, strict=True))


def test_storey_bounces_are_those_of_the_full_search():
    site = raymap.Site().add(raymap.Wall((0, -9), (0, 0), "metal")).add_storey()
    tx, rx = (-4, -2, 2.2), (5, -1, 0.9)
    full = exact_paths(site, tx, rx, diffraction_reflections=3, **EVERYTHING)
    assert (full.interactions.str.len() == 4).sum() == 4  # Two ends, and two surfaces to start on.
    assert_same_paths(
        exact_paths(site, tx, rx, **EVERYTHING), zip(full.interactions, full.length_m, strict=True)
    )


def test_a_search_that_cannot_fit_in_memory_is_refused(monkeypatch):
    monkeypatch.setattr(beams, "free_memory_bytes", lambda: 1e6)
    with pytest.raises(raymap.InputError, match="Give --reflections"):
        exact_paths(flat(), (1.3, 2.2, 2.4), (9, 6, 1), reflections=30)
