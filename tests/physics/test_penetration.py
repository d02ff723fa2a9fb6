import warnings

import numpy as np
import pytest
from brute_force import slab_by_echoes
from scenes import exact_links, exact_paths, friis_db
from shapely import box

import raymap
from raymap import Column, Material, Opening, Site, Wall
from raymap.materials import BUILT_IN
from raymap.physics.band import Layer, make_band, sheet_bounds, sheet_coefficients


def wall_loss_db(material, frequency_ghz, angle_deg=0, own=(), wall=None, **options):
    site = Site().add(*own).add(Wall((0, -99), (0, 99), material, **(wall or {})))
    x, y = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    table = exact_links(
        site,
        (-x, -y, 1),
        (x, y, 1),
        frequency_ghz * 1e9,
        diffraction=False,
        atmosphere=False,
        max_loss_db=900,
        **options,
    )
    return table.path_loss_db[0] - friis_db(2, frequency_ghz * 1e9)


@pytest.mark.parametrize(
    ("material", "frequency_ghz", "loss_db"),
    [
        ("glass", 28, 7.6),
        ("IRR glass", 28, 31.4),
        ("concrete", 3.5, 19),
        ("concrete", 60, 245),
        ("wood", 28, 8.21),
        ("plywood", 10, 2.73),
        ("drywall", 2.5, 5.4),
        ("plasterboard", 28, 6.8),
        ("drywall", 44, 6.4),
        ("clear_glass", 60, 3.6),
        ("mesh_glass", 60, 10.2),
        ("whiteboard", 2.5, 0.5),
        ("tinted_glass", 28, 40.1),
    ],
)
def test_a_wall_has_the_tables_loss(material, frequency_ghz, loss_db):
    assert wall_loss_db(material, frequency_ghz) == pytest.approx(loss_db, abs=1e-6)


def test_release_19():
    assert wall_loss_db("irr_glass", 28, penetration="table-r19") == pytest.approx(25.4 + 0.11 * 28)


def test_only_the_absorbed_part_scales_with_thickness():
    assert wall_loss_db("concrete", 3.5, wall={"thickness_m": 0.46}) == pytest.approx(5 + 2 * 14)
    assert wall_loss_db("drywall", 28, wall={"thickness_m": 0.12}) == pytest.approx(6.8)


def test_a_slanting_ray_loses_more():
    extra_db = [wall_loss_db("glass", 28, angle) - 7.6 for angle in (30, 60, 89)]
    assert extra_db == pytest.approx([0.359, 5, 19.308], abs=1e-3)


def test_a_material_without_a_row_loses_two_faces_and_its_absorption():
    index = np.sqrt(3.91)
    absorbed_db = 1636 * 0.0238 * 28**0.16 / index * 0.24  # ITU-R P.2040's rate for a low-loss dielectric.
    assert wall_loss_db("brick", 28) == pytest.approx(
        absorbed_db - 20 * np.log10(4 * index / (1 + index) ** 2), abs=0.02
    )


def test_a_slab_against_its_echoes():
    permittivity = 6.31 - 17.98j * 0.0036 * 28**1.3394 / 28
    expected_db = -20 * np.log10(abs(slab_by_echoes(permittivity, np.cos(np.radians(50)), 0.006, 28e9)[1][0]))
    assert wall_loss_db("glass", 28, 50, wall={"thickness_m": 0.006}, penetration="slab") == pytest.approx(
        expected_db, abs=1e-4
    )


def test_own_materials():
    own = [
        Material("Foam panel", 1.2, 0.001, measured_loss_db={2: 1, 6: 3}),
        Material("drywall", 2, 0, loss_db=2, loss_db_per_ghz=1),
    ]
    assert wall_loss_db("foam_panel", 5, own=own) == pytest.approx(2.5)
    assert wall_loss_db("drywall", 5, own=own) == pytest.approx(7)


def test_a_door_replaces_the_wall():
    assert wall_loss_db("concrete", 28, wall={"openings": [Opening.door(98.5, 1)]}) == pytest.approx(8.21)


def test_a_window_drawn_over_a_wall_replaces_it():
    site = Site().add(Wall((0, -9), (0, 9), "metal"), Wall((0, 1), (0, -1), "glass", base_m=1, height_m=1))
    table = exact_links(site, (-1, 0, 1.5), [(1, 0, 1.5), (1, 3, 1.5)], 28e9, diffraction=False)
    assert table.path_loss_db[0] == pytest.approx(friis_db(2, 28e9) + 7.6)
    assert table.n_paths[1] == 0


def test_a_floor_is_crossed_like_a_wall():
    site = Site().add_room([(-9, -9), (9, -9), (9, 9), (-9, 9)]).add_storey().add_storey(elevation_m=3)
    (path,) = exact_paths(site, (0, 0, 2), (0, 0, 4), reflections=0, diffraction=False).itertuples()
    assert (path.interactions, path.gain_db) == ("T", pytest.approx(-friis_db(2, 3.5e9) - 19))


def test_a_column_costs_about_its_width():
    site = Site().add(Column(box(-0.23, -0.23, 0.23, 0.23)))
    loss_db = exact_links(site, (-1, 0, 1), (1, 0, 1), diffraction=False, reflections=0).path_loss_db[
        0
    ] - friis_db(2, 3.5e9)
    assert loss_db == pytest.approx(2 * 5 + 14 * 2 * np.pi / 4, abs=0.1)


@pytest.mark.parametrize("as_slabs", [False, True])
@pytest.mark.parametrize("frequency_hz", [0.1e9, 2.4e9, 28e9, 100e9, 330e9])
def test_no_material_creates_energy_or_beats_its_bound(as_slabs, frequency_hz):
    materials = [*BUILT_IN.values(), Material("lossless mirror", 80, 0, loss_db=0), Material("air", 1, 0)]
    layers = [
        Layer(material, thickness_m, False) for material in materials for thickness_m in (None, 0.002, 0.5)
    ]
    band, cosines = (
        make_band(frequency_hz, layers, as_slabs=as_slabs, air_db_per_km=0),
        np.random.default_rng(0).uniform(size=3000),
    )
    size = np.abs(sheet_coefficients(band, cosines))
    assert (size[..., :2] ** 2 + size[..., 2:] ** 2 <= 1 + 1e-9).all()
    crossing_loss_db, reflection_gain = sheet_bounds([band])
    assert (size[..., 2:].max(axis=(1, 2)) <= 10 ** (-crossing_loss_db / 20) + 1e-9).all()
    assert (
        size[..., :2].max(axis=2)
        <= reflection_gain[:, (cosines * reflection_gain.shape[1]).astype(int)] + 1e-9
    ).all()


def test_a_material_outside_its_range_warns_once_and_goes_on():
    site = Site().add(Wall((0, -9), (0, 9), "brick"), Wall((5, -9), (5, 9), "brick", thickness_m=0.1))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = exact_links(site, (-1, 0, 1), (1, 0, 1), [28e9, 60e9, 100e9])
    assert [str(each.message) for each in caught] == [
        '"brick" is known from 1 to 40 GHz, so its values at 60, 100 GHz are estimates.'
    ]
    assert table.path_loss_db.notna().all()


def test_the_ground_holds_its_values_beyond_10_ghz():
    wet = raymap.list_materials([10e9, 100e9]).query("material == 'wet_ground'")
    assert wet.permittivity.tolist() == pytest.approx([30 * 10**-0.4] * 2)
    assert wet.conductivity_s_m.tolist() == pytest.approx([0.15 * 10**1.3] * 2)
