"""Packets, and a last order found from both ends, give the very paths that the plain search gives."""

import numpy as np
import pandas as pd
import pytest
from brute_force import Plates
from scenes import assert_same_paths, exact_paths, flat, plate_site, random_plates

import raymap
from raymap.engine import tracer
from raymap.tracing import diffracted, legs

EVERYTHING = {"max_loss_db": 900, "diffraction_range_db": 900}


def block(centre, spread_m, count, seed=0):
    return centre + np.random.default_rng(seed).uniform(-1, 1, (count, 3)) * spread_m


def traced_in_tiles_of(size, monkeypatch, *arguments, **options):
    monkeypatch.setattr(tracer, "_SMALLEST_TILE", size)
    monkeypatch.setattr(tracer, "LANES", size)
    monkeypatch.setattr(tracer, "_LIGHT_TILE_FACTOR", 1)
    return exact_paths(*arguments, **options)


@pytest.mark.parametrize("seed", range(4))
def test_a_packet_against_brute_force(seed, monkeypatch):
    draw = np.random.default_rng(seed)
    plates = random_plates(draw, 7, size_m=6)
    tx, rx = draw.uniform(-3, 3, 3), block(draw.uniform(-3, 3, 3), 0.8, 24, seed)
    expected = [list(Plates(plates).specular(tx, point, 2)) for point in rx]
    assert (
        len({tuple(sorted(path.letters for path in found)) for found in expected}) > 1
    )  # The lanes part ways.
    for most in (0, 1, 9):
        options = {"reflections": 2, "transmissions": most, "diffraction": False, **EVERYTHING}
        table = traced_in_tiles_of(24, monkeypatch, plate_site(plates), tx, rx, **options)
        for index, found in enumerate(expected):
            allowed = [path[:2] for path in found if path.letters.count("T") <= most]
            assert_same_paths(table[table.rx == index], allowed)


@pytest.mark.parametrize(
    ("site", "tx", "centre", "spread_m", "options"),
    [
        ("office", (22.3, 12.7, 2.7), (30, 8, 1.5), (2, 2, 0), {"frequency_hz": 28e9}),
        ("office", (22.3, 12.7, 2.7), (24, 12, 1.5), (20, 10, 1), {"interactions": 3, "penetration": "slab"}),
        ("mall", None, (30, 20, 4), (3, 3, 3), {"max_loss_db": 110}),
        ("street_grid", None, (250, 226, 1.5), (25, 12, 0), {"facade": None}),
    ],
)
def test_packets_change_no_bit(site, tx, centre, spread_m, options, monkeypatch):
    site, rx = raymap.load(site), block(centre, spread_m, 140)
    singly, together = (traced_in_tiles_of(size, monkeypatch, site, tx, rx, **options) for size in (1, 140))
    assert singly.interactions.str.contains("D").any()
    assert len(singly) > 5 * len(rx)
    pd.testing.assert_frame_equal(together, singly, check_exact=True)


def test_packets_on_round_numbers_and_beside_a_party_wall(monkeypatch):
    rx = np.array([(x, y, 1.5) for x in np.arange(1, 12, 0.5) for y in range(1, 8)])
    singly, together = (traced_in_tiles_of(size, monkeypatch, flat(), (3, 2, 1.5), rx) for size in (1, 128))
    pd.testing.assert_frame_equal(together, singly, check_exact=True)


def test_a_full_shortlist_loses_nothing(monkeypatch):
    arguments = flat(), (1.3, 2.2, 2.4), block((10, 6, 1.5), 1, 40)
    expected = traced_in_tiles_of(1, monkeypatch, *arguments)
    monkeypatch.setattr(legs, "_SHORTLIST", 2)
    pd.testing.assert_frame_equal(traced_in_tiles_of(40, monkeypatch, *arguments), expected, check_exact=True)


@pytest.mark.parametrize("most_mirrors", [0, 400])
@pytest.mark.parametrize(
    ("site", "options"),
    [
        ("office", {"frequency_hz": 28e9}),
        ("office", {"reflections": 4, "interactions": 4, "diffraction": False}),
        ("office", {"reflections": 1, "diffraction": False}),
        ("street_grid", {"facade": None}),
    ],
)
def test_aiming_the_last_order_changes_no_bit(site, options, most_mirrors, monkeypatch):
    monkeypatch.setattr(diffracted, "_MOST_MIRRORS", most_mirrors)
    site = raymap.load(site)
    rx = block(site.bounds().mean(axis=0) * (1, 1, 0) + (0, 0, 1.5), (20, 9, 0.5), 20)
    tables = []
    for aims in (False, True):
        monkeypatch.setattr(tracer, "is_worth_aiming", lambda *_, aims=aims: aims)
        tables.append(exact_paths(site, None, rx, **options))
    assert (tables[0].interactions.str.count("R") == options.get("reflections", 3)).any()
    pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_more_receivers_than_were_announced_get_the_whole_tree():
    search = tracer.Tracer(raymap.load("office"), [28e9], tracer.Settings(diffraction=False, remainder=False))
    tx, rx = np.array([22.3, 12.7, 2.7]), block((24, 12, 1.5), (20, 10, 1), 200)
    for_one, for_all = search.launch(tx, 1), search.launch(tx, len(rx))
    assert for_one.lacks_last_order and not for_all.lacks_last_order
    found, expected = (
        np.concatenate([links for (links,) in search.trace(launch, rx, search.sum_links, "")])
        for launch in (for_one, for_all)
    )
    assert found.tobytes() == expected.tobytes()


def test_a_neighbour_on_the_transmitters_storey_lends_no_bounces(monkeypatch):
    site, rx = raymap.load("mall"), np.random.default_rng(0).uniform((10, 10, 0.5), (40, 30, 9), (400, 3))
    singly, together = (traced_in_tiles_of(size, monkeypatch, site, None, rx) for size in (1, 25))
    pd.testing.assert_frame_equal(together, singly, check_exact=True)
