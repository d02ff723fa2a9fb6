"""Behind columns, blocks and towers, against the method of moments and the cylinder's series."""

from itertools import pairwise

import numpy as np
import pytest
import shapely
from exact_fields import as_points, beside_cylinder, beside_prism, box, loss_db, prism, regular, walk
from scenes import C, amplitudes, exact_links, exact_paths, friis_db, links
from scipy import special

import raymap
from raymap import Building, Column, Ground, Mesh, Opening, Site, Wall

SIDEWAYS = {"tx_antenna": "isotropic,polarisation=H", "rx_antenna": "isotropic,polarisation=H"}


def beyond_free_space_db(site, tx, rx, frequency_hz, **options):
    """The local mean, and the field at the very point."""
    table = links(site, (*tx, 0), np.column_stack([rx, 0 * rx[:, 0]]), frequency_hz, **options)
    free_db = friis_db(np.linalg.norm(rx - tx, axis=1), frequency_hz)
    return table.path_loss_db.to_numpy() - free_db, table.coherent_loss_db.to_numpy() - free_db


def echo_db(field, direct_m, length_m, frequency_hz):
    """The loss of all but the straight ray. A point's wave spreads in one dimension more than a line source's."""
    return loss_db(field - 1) + friis_db(direct_m, frequency_hz) + 10 * np.log10(length_m / direct_m)


@pytest.mark.parametrize(
    ("corners", "tx", "rx", "frequency_hz"),
    [
        (box(0.4, 0.4), (-10, 0), walk(10, -2, 2), 5e9),
        (box(0.4, 0.4), (-10, 0.2), walk(10, -1, 1), 5e9),  # In the plane of a face.
        (box(0.4, 0.4, 8), (-10, 0), walk(10, -2, 2), 5e9),
        (box(0.4, 0.4, 45), (-4, 0), walk(3, -2, 2), 5e9),
        (box(0.6, 0.6, 20), (-3, 0), walk(1.5, -2, 2), 2.4e9),
        (box(0.02, 0.02), (-10, 0), walk(10, -3, 3), 868e6),
        (box(1, 0.3), (-5, 0.1), walk(5, -2, 2), 900e6),
        (box(2.03, 1.9, 5), (-10, 0), walk(8, -4, 4), 1.8e9),
        (box(0.2, 0.2, 30), (-5, 0), walk(5, -0.6, 0.6), 28e9),
        (regular(0.3, 6), (-5, 0), walk(3, -2, 2), 5e9),
        (regular(0.3, 8), (-5, 0), walk(3, -2, 2), 5e9),
    ],
)
def test_columns(corners, tx, rx, frequency_hz):
    true = beside_prism(corners, tx, rx, frequency_hz)
    mean_db, coherent_db = beyond_free_space_db(prism(corners), tx, rx, frequency_hz)
    # In a null, a small error is many decibels.
    is_clear = np.abs(true) > 0.5 * np.maximum.reduce([np.abs(np.roll(true, by)) for by in range(-3, 4)])
    assert np.abs(coherent_db - loss_db(true))[is_clear].max() < 1.5
    assert np.abs(np.diff(mean_db)).max() < 3
    # The local mean smooths the fringes, the more the closer they are.
    windows = [np.hanning(width) / np.hanning(width).sum() for width in (3, 9, 21)]
    smoothed_db = [-10 * np.log10(np.convolve(np.abs(true) ** 2, each, "same")) for each in windows]
    assert np.abs(mean_db - smoothed_db).min(axis=0)[10:-10].max() < 2


@pytest.mark.parametrize(("tx_y", "rx_y"), [(0, 0), (0, 0.3), (0.3, 0.3)])
def test_the_local_mean_keeps_the_fringes_of_a_distant_column(tx_y, rx_y):
    rx = np.array([[10, rx_y]])
    mean_db, _ = beyond_free_space_db(prism(box(0.4, 0.4)), (-10, tx_y), rx, 5e9)
    assert mean_db == pytest.approx(loss_db(beside_prism(box(0.4, 0.4), (-10, tx_y), rx, 5e9)), abs=0.7)


@pytest.mark.parametrize("sides", [12, 24, 64, 128])
@pytest.mark.parametrize(("radius_m", "frequency_hz"), [(10, 2.4e9), (3, 900e6), (0.25, 5e9), (1, 28e9)])
def test_towers(sides, radius_m, frequency_hz):
    tx = (-5 * radius_m - 4, 0)
    rx = walk(5 * radius_m + 4, 0.8 * radius_m, 3 * radius_m + 0.5)
    true_db = loss_db(beside_cylinder(radius_m, tx, rx, frequency_hz))
    mean_db, _ = beyond_free_space_db(prism(regular(radius_m, sides)), tx, rx, frequency_hz)
    assert np.abs(mean_db - true_db)[true_db < 35].max() < (5 if sides == 12 else 3)
    assert np.abs(np.diff(mean_db)).max() < 3


def test_a_level_field_creeps_further_round_a_tower():
    rx = walk(20, 2, 10)
    true_db = loss_db(beside_cylinder(3, (-20, 0), rx, 2.4e9, is_hard=True))
    _, coherent_db = beyond_free_space_db(prism(regular(3, 32)), (-20, 0), rx, 2.4e9, **SIDEWAYS)
    np.testing.assert_allclose(coherent_db, true_db, atol=1)


@pytest.mark.parametrize("sides", [16, 40, 200])
def test_a_tower_spreads_its_reflection(sides):
    rx = as_points(30 * np.exp(1j * np.linspace(1.2, 3, 60)))
    table = exact_paths(prism(regular(5, sides)), (-40, 0, 0), np.column_stack([rx, 0 * rx[:, 0]]), 3e9)
    turned = table[(table.interactions != "LOS") & (table.length_m < 100)]
    found_db = 10 * np.log10(np.bincount(turned.rx, np.abs(amplitudes(turned)) ** 2))
    direct_m = np.hypot(rx[:, 0] + 40, rx[:, 1])
    true_db = echo_db(
        beside_cylinder(5, (-40, 0), rx, 3e9), direct_m, turned.groupby("rx").length_m.min(), 3e9
    )
    np.testing.assert_allclose(-found_db, true_db, atol=1)


def test_a_curved_wall_is_a_curve_too():
    arc = as_points(8 * np.exp(1j * np.linspace(0.2, 2.9, 25)))
    site = Site().add(*(Wall(a, b, "metal", base_m=-200, height_m=400) for a, b in pairwise(arc)))
    rx = walk(40, 11, 20)
    mean_db, _ = beyond_free_space_db(site, (-40, 2), rx, 2e9, max_loss_db=140, transmissions=0)
    np.testing.assert_allclose(mean_db, loss_db(beside_cylinder(8, (-40, 2), rx, 2e9)), atol=4)


@pytest.mark.parametrize("thickness_m", [0.0003, 0.0007, 0.001, 0.0015, 0.004, 0.02])
@pytest.mark.parametrize("kind", [Column, Building])
def test_a_thin_solid_is_a_knife_edge(thickness_m, kind):
    outline = shapely.box(-thickness_m / 2, -200, thickness_m / 2, 200)
    site = Site().add(kind(outline, material="metal", height_m=60))
    for below_m in (0.1, -0.01, 2):
        sine, cosine = special.fresnel(below_m * np.sqrt(2 * 3.5e9 / C / 5))
        true_db = friis_db(20, 3.5e9) - 10 * np.log10(((0.5 - sine) ** 2 + (0.5 - cosine) ** 2) / 2)
        found = links(site, (-10, 0, 60 - below_m), (10, 0, 60 - below_m))
        assert found.path_loss_db[0] == pytest.approx(true_db, abs=3 if below_m == 2 else 0.7)


def test_over_a_flat_metal_roof():
    """The block lies on its side, so the field along its edges is the level one."""
    corners = np.array([(-1.5, -3), (1.53, -3), (1.53, 0), (-1.5, 0)])
    site = Site().add(Building(shapely.box(-1.5, -300, 1.53, 300), 3, "metal", base_m=7))
    rx = walk(9, -0.49, 2)
    table = links(site, (-8, 0, 9.7), [(x, 0, 10 + z) for x, z in rx], 1.5e9, **SIDEWAYS)
    true_db = loss_db(beside_prism(corners, (-8, -0.3), rx, 1.5e9)) + friis_db(17, 1.5e9)
    np.testing.assert_allclose(table.coherent_loss_db, true_db, atol=1)


@pytest.mark.parametrize("material", ["concrete", "metal"])
@pytest.mark.parametrize("outline", [box(12, 9, 10), regular(8, 20)])
def test_no_step_on_a_walk_behind_a_building_on_the_ground(material, outline):
    site = Site().add(Ground(), Building(shapely.Polygon(outline), 25, material))
    rx = np.column_stack([walk(20, -25, 25, 1001), np.full(1001, 1.5)])
    assert np.abs(np.diff(links(site, (-30, 1, 6), rx, 2.4e9).path_loss_db)).max() < 3


def test_no_step_on_a_walk_behind_the_columns_of_a_hall():
    site = Site().add_room([(0, 0), (40, 0), (40, 20), (0, 20)], "brick").add_storey()
    site.add(*(Column(shapely.box(x, y, x + 0.5, y + 0.5)) for x in (8, 16, 24, 32) for y in (5, 10, 15)))
    rx = np.column_stack([walk(28, 1, 19, 901), np.full(901, 1.5)])
    assert np.abs(np.diff(links(site, (3, 9.3, 2.4), rx, 5e9).path_loss_db)).max() < 3


@pytest.mark.parametrize("diffractions", [None, 2])
def test_swapping_the_ends(diffractions):
    askew = shapely.Polygon([(20, -8), (31, -9), (30, 9), (21, 7)])
    site = Site().add(Ground(), Building(askew, 7), Building(shapely.Polygon(regular(4, 20)), 12, "metal"))
    one, other = (-17, 0.6, 5), (44, -1.3, 1.5)
    there, back = (
        exact_paths(site, *ends, diffractions=diffractions) for ends in ((one, other), (other, one))
    )
    assert there.interactions.str.contains("DD").any()
    assert there.interactions.tolist() == [letters[::-1] for letters in back.interactions]
    np.testing.assert_allclose(amplitudes(there), amplitudes(back), rtol=1e-3)


@pytest.mark.parametrize(("heights_m", "share"), [((0, 0), 1 / 3), ((0.3, 0.5), None), ((0.5, -0.2), None)])
def test_two_screens_in_a_row(heights_m, share):
    """Against Fresnel's integral over the two openings, which is a third at grazing incidence (Furutsu, 1963)."""
    site = Site().add(
        *(
            Wall((x, -300), (x, y), "metal", base_m=-300, height_m=600)
            for x, y in zip((20, 40), heights_m, strict=True)
        )
    )
    wavelength_m = C / 3.5e9
    y = heights_m[1] + np.arange(0.001, 40, 0.002)
    sine, cosine = special.fresnel((heights_m[0] - y / 2) * np.sqrt(2 / (wavelength_m * 10)))
    past_first = (1 + 1j) / 2 * (0.5 - cosine - 1j * (0.5 - sine))
    zone_m2 = wavelength_m * 40 * 20 / 60
    true = abs(
        np.sum(past_first * np.exp(-1j * np.pi * y**2 / zone_m2 - (y / 25) ** 8)) * 0.002 / np.sqrt(zone_m2)
    )
    assert true == pytest.approx(share or true, rel=0.01)
    found = exact_links(site, (0, 0, 0), (60, 0, 0), diffractions=2, reflections=0, transmissions=0)
    assert found.coherent_loss_db[0] == pytest.approx(friis_db(60, 3.5e9) + loss_db(true), abs=0.3)


def test_one_diffraction_leaves_a_column_s_shadow_empty():
    assert exact_links(prism(box(0.4, 0.4)), (-10, 0, 0), (10, 0, 0), diffractions=1).n_paths[0] == 0
    with pytest.raises(raymap.InputError, match="1 or 2"):
        links(Site(), (0, 0, 0), (1, 0, 0), diffractions=3)


@pytest.mark.parametrize("facade", ["glass", "windows"])
def test_the_loss_through_floors_levels_off(facade):
    site = Site()
    windows = [Opening.window(offset_m, 2) for offset_m in range(1, 13, 3)] * (facade == "windows")
    for floor in range(6):
        material = "glass" if facade == "glass" else "concrete"
        site.add_room([(0, 0), (14, 0), (14, 14), (0, 14)], material, base_m=3 * floor, openings=windows)
        site.add_storey(elevation_m=3 * floor)
    loss_db = links(site, (5, 3, 2), [(8, 3, 1.5 + 3 * floor) for floor in range(1, 6)], 5.8e9).path_loss_db
    assert loss_db[1] - loss_db[0] > 15
    assert 0 < loss_db[4] - loss_db[3] < 6  # One more slab costs 28 dB.


@pytest.mark.parametrize(
    ("side_m", "distance_m", "frequency_hz"),
    [(0.1, 20, 2.4e9), (0.3, 20, 2.4e9), (0.05, 6, 28e9), (0.5, 40, 900e6)],
)
@pytest.mark.parametrize("corners", [4, 3, 20])
def test_a_small_plate_follows_the_radar_equation(side_m, distance_m, frequency_hz, corners):
    outline = regular(side_m / np.sqrt(2), corners)
    fan = [(0, index, index + 1) for index in range(1, corners - 1)]
    site = Site().add(Mesh(np.column_stack([np.full(corners, distance_m), outline]), fan, "metal"))
    table = raymap.predict(site, (0, -0.1, 0), frequency_hz, rx=(0, 0.1, 0), paths=True).paths
    echoes = amplitudes(table[table.interactions != "LOS"])
    true_db = 20 * np.log10(shapely.Polygon(outline).area / (4 * np.pi * distance_m**2))
    assert 20 * np.log10(abs(echoes.sum())) == pytest.approx(true_db, abs=1.5)
    assert 10 * np.log10((np.abs(echoes) ** 2).sum()) == pytest.approx(true_db, abs=1.5)


def test_a_strip_reflects_the_same_on_both_sides_of_its_rim():
    strip = Site().add(Wall((20, -0.1), (20, 0.1), "metal", base_m=-100, height_m=200))
    rx = walk(0, -3, 3)
    table = exact_paths(strip, (0, 0, 0), np.column_stack([rx - (1, 0), 0 * rx[:, 0]]), 2.4e9)
    echoes = table[table.interactions != "LOS"]
    found = np.abs([amplitudes(each).sum() for _, each in echoes.groupby("rx")])
    true = beside_prism([(20, -0.1), (20.002, -0.1), (20.002, 0.1), (20, 0.1)], (0, 0), rx - (1, 0), 2.4e9)
    true_db = echo_db(true, np.hypot(1, rx[:, 1]), 41, 2.4e9)
    np.testing.assert_allclose(loss_db(found), true_db, atol=1)


def test_without_diffraction_a_small_plate_is_an_endless_mirror():
    site = Site().add(Wall((20, -0.05), (20, 0.05), "metal", base_m=-0.05, height_m=0.1))
    table = exact_paths(site, (0, -0.5, 0), (0, 0.5, 0), diffraction=False)
    assert table.gain_db[1] == pytest.approx(-friis_db(40, 3.5e9), abs=0.02)


def test_the_summary_doubts_links_through_two_floors():
    site = Site()
    for floor in range(3):
        site.add_room([(0, 0), (8, 0), (8, 8), (0, 8)], base_m=3 * floor).add_storey(elevation_m=3 * floor)
    rx = [(2, 2, 1.5), (2, 2, 4.5), (2, 2, 7.5)]
    low, middle = (raymap.predict(site, (5, 5, z), 5e9, rx=rx, reflections=0).summary() for z in (2, 5))
    assert "For 1 of the receivers, every transmitter is two floors or more away" in low
    assert "floors" not in middle
