import numpy as np
import pytest

from raymap import InputError
from raymap.models import penetration, penetration_model

BANDS_HZ = np.array([3.5e9, 28e9, 60e9])


@pytest.mark.parametrize(
    ("mix", "expected_db"),
    [("low", [12.70, 17.83, 24.23]), ("high", [26.85, 37.95, 47.55]), ("high-r19", [27.50, 35.03, 38.55])],
)
def test_the_wall_term_of_tr_38901(mix, expected_db):
    assert penetration.facade_3gpp(BANDS_HZ, mix) == pytest.approx(expected_db, abs=0.005)


@pytest.mark.parametrize(
    ("material", "at_10_ghz", "at_100_ghz"),
    [
        ("glass", 4, 22),
        ("irr_glass", 26, 53),
        ("irr_glass_r19", 26.5, 36.4),
        ("concrete", 45, 405),
        ("wood", 6.05, 16.85),
        ("plywood", 2.73, 18.03),
    ],
)
def test_a_facade_of_one_material_met_squarely_is_that_material(material, at_10_ghz, at_100_ghz):
    loss_db = penetration.facade_3gpp([10e9, 100e9], {material: 1.0}, allowance_db=0)
    assert loss_db == pytest.approx([at_10_ghz, at_100_ghz])


def test_the_other_bodies():
    assert 10 ** (penetration.facade_5gcm([10e9, 100e9], "low") / 10) == pytest.approx([8, 305])
    assert 10 ** (penetration.facade_5gcm([10e9, 100e9], "high") / 10) == pytest.approx([510, 50010])
    assert penetration.facade_mmmagic([10e9, 100e9]) == pytest.approx([19.7, 30.9])
    assert penetration.facade_mmmagic_sigma([10e9, 100e9]) == pytest.approx([8.0, 10.3])
    assert penetration.car_3gpp(BANDS_HZ).tolist() == [9, 9, 9]
    assert penetration.car_3gpp(28e9, metallised=True) == 20


@pytest.mark.parametrize(
    ("mix", "message"),
    [("medium", "unknown facade"), ({"glass": 30, "wood": 70}, "add up to 1"), ({"glas": 1}, 'mean "glass"')],
)
def test_bad_facades(mix, message):
    with pytest.raises(InputError, match=message):
        penetration.facade_3gpp(28e9, mix)


@pytest.mark.parametrize(
    ("name", "four_metres_in_db", "sigma_db"),
    [
        ("3gpp-o2i-low", [19.83, 26.23], [4.4, 4.4]),
        ("3gpp-o2i-high", [39.95, 49.55], [6.5, 6.5]),
        ("3gpp-o2i-high-r19", [37.03, 40.55], [6.5, 6.5]),
        ("3gpp-car", [9, 9], [5, 5]),
        ("3gpp-car-metallised", [20, 20], [5, 5]),
        ("5gcm-o2i-low", 10 * np.log10([28.52, 113]), [0, 0]),
        ("5gcm-o2i-high", 10 * np.log10([3930, 18010]), [0, 0]),
        ("mmmagic-o2i", [24.71, 28.42], [9.03, 9.79]),
    ],
)
def test_the_catalogue(name, four_metres_in_db, sigma_db):
    model = penetration_model(name)
    assert model([28e9, 60e9], depth_m=4) == pytest.approx(four_metres_in_db, abs=0.005)
    assert model.link_sigma_db([28e9, 60e9]) == pytest.approx(sigma_db, abs=0.005)
