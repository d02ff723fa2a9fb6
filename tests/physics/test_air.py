"""The gases' values are those of the `itur` package 0.4.0, for P.676-12 in the standard atmosphere."""

import warnings

import numpy as np
import pytest
from scenes import exact_links, friis_db, links
from shapely import box

import raymap
from raymap import Ground, InputError, RaymapWarning, Site, Zone
from raymap.formats.radio.path_loss_table import row_frequencies
from raymap.formats.tables.reader import Column, read_table
from raymap.physics.atmosphere import rain_db_per_km
from raymap.units import parse_frequencies

pytestmark = pytest.mark.filterwarnings("ignore:raymap is validated", "ignore:.* is known from")

LEVEL_AND_ZENITH_DB = {
    0.433: (0.002526, 0.02060),
    3.5: (0.007668, 0.03758),
    22.235: (0.19334, 0.5221),
    28: (0.10085, 0.2381),
    57.5: (11.375, 116.19),
    60: (14.656, 155.05),
    140: (0.91545, 1.661),
    183.31: (28.260, 80.87),
    300: (5.2031, 9.113),
}


def excess_db(tx, rx, frequency_hz, **options):
    loss_db = exact_links(
        Site(), tx, rx, frequency_hz, max_loss_db=900, **{"atmosphere": True, **options}
    ).path_loss_db[0]
    return loss_db - friis_db(np.linalg.norm(np.subtract(tx, rx)), frequency_hz)


@pytest.mark.parametrize("ghz", LEVEL_AND_ZENITH_DB)
def test_gases_along_a_kilometre_and_straight_up(ghz):
    level_db, zenith_db = LEVEL_AND_ZENITH_DB[ghz]
    assert excess_db((0, 0, 0), (1000, 0, 0), 1e9 * ghz) == pytest.approx(level_db, rel=1e-3)
    # The peer takes the whole pressure for that of dry air, which is 1% more at the ground.
    assert excess_db((0, 0, 500e3), (0, 0, 0), 1e9 * ghz) == pytest.approx(zenith_db, rel=0.02)


def test_a_slant_path_loses_by_the_cosecant_from_either_end():
    ends = (0, 0, 0), (3**0.5 * 200e3, 0, 200e3)
    assert excess_db(*ends, 28e9) == pytest.approx(2 * 0.2381, rel=0.02)
    assert excess_db(*ends[::-1], 28e9) == pytest.approx(excess_db(*ends, 28e9))


def test_rain_ends_at_the_rain_height():
    rain = {"rain_mm_h": 25, "atmosphere": False}
    assert excess_db((0, 0, 20e3), (0, 0, 0), 30e9, **rain) == pytest.approx(2.7 * rain_db_per_km(30e9, 25))
    assert excess_db((0, 0, 9e3), (5e3, 0, 9e3), 30e9, **rain) == pytest.approx(0, abs=1e-6)


def test_a_bounce_between_two_aircraft_goes_down_through_the_rain_and_back():
    options = {"rx": (300, 0, 5e3), "paths": True, "remainder": False, "atmosphere": False}
    dry, wet = (
        raymap.predict(Site().add(Ground()), (0, 0, 5e3), 10e9, rain_mm_h=rate, **options).paths
        for rate in (0, 25)
    )
    assert dry.interactions.tolist() == ["LOS", "R"]
    expected_db = [0, 5.4 * rain_db_per_km(10e9, 25)]
    assert (dry.gain_db - wet.gain_db).tolist() == pytest.approx(expected_db, abs=0.01)


def test_bare_numbers_are_ghz_and_a_slip_is_named():
    assert parse_frequencies("0.433, 433MHz, 28, 140, 3.3e11") == [433e6, 433e6, 28e9, 140e9, 330e9]
    for text, hint in (("433", "433MHz"), ("868", "868MHz"), ("2400", "2400MHz"), ("99MHz", "0.1 to 330")):
        with pytest.raises(InputError, match=hint):
            parse_frequencies(text)


@pytest.mark.parametrize("frequencies_hz", [[0.1e9], [433e6, 140e9], [330e9]])
def test_outside_the_validated_bands_there_is_one_warning(frequencies_hz):
    site = Site().add_room([(0, 0), (6, 0), (6, 4), (0, 4)], "brick").add_storey()
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = links(site, (1, 1, 2), (4, 3, 1), frequencies_hz, quality=0.05)
    assert [each.category for each in caught] == [RaymapWarning]
    assert "validated from 0.5 to 100 GHz" in str(caught[0].message)
    gain_db = friis_db(14**0.5, np.array(frequencies_hz)) - table.path_loss_db
    assert gain_db.between(0, 6).all()  # What a small room's echoes can add.


def test_no_measured_wall_turns_transparent_above_its_table():
    table = raymap.list_materials([100e9, 100.01e9, 140e9]).query("material == 'clear_glass'")
    # By P.2040, a pane absorbs 1636 sigma / sqrt(permittivity) dB a metre.
    grown_db = 0.003 * 1636 * 0.0036 * (140**1.3394 - 100**1.3394) / 6.31**0.5
    assert table.loss_db.tolist() == pytest.approx([3.6, 3.6, 3.6 + grown_db], abs=0.01)


@pytest.mark.parametrize(
    ("name", "static", "relaxation_s", "conductivity_s_m"),
    [("fresh_water", 80.12, 9.28e-12, 0.0), ("sea_water", 72.47, 9.09e-12, 4.79)],
)
def test_water_is_near_the_model_of_klein_and_swift(name, static, relaxation_s, conductivity_s_m):
    f_hz = np.array([0.1e9, 1.4e9, 5e9, 10e9, 28e9])
    table = raymap.list_materials(f_hz).query("material == @name")
    found = table.permittivity - 17.98e9j * table.conductivity_s_m / f_hz
    expected = (
        4.9 + (static - 4.9) / (1 + 2j * np.pi * f_hz * relaxation_s) - 17.98e9j * conductivity_s_m / f_hz
    )
    assert found.to_numpy() == pytest.approx(expected, rel=0.04)


def test_a_zone_follows_the_band_only_if_it_says_so():
    for exponent, expected_db in ((None, [2, 2]), (0.5, [2, 8])):
        site = Site().add(Zone(box(10, -9, 20, 9), 0.2, frequency_exponent=exponent))
        table = exact_links(site, (0, 0, 1), (30, 0, 1), [1e9, 16e9], atmosphere=False)
        assert (table.path_loss_db - friis_db(30, np.array([1e9, 16e9]))).tolist() == pytest.approx(
            expected_db
        )


@pytest.mark.parametrize(
    ("bare", "expected_ghz"),
    [((28, 140), (28, 140)), ((169, 433), (0.169, 0.433)), ((4.33e8, 900), (0.433, 0.9))],
)
def test_a_column_of_bare_frequencies(bare, expected_ghz, tmp_path):
    (tmp_path / "a.csv").write_text("frequency,other\n" + "".join(f"{each},1\n" for each in bare))
    table = read_table(tmp_path / "a.csv", [Column("frequency_ghz", ("frequency",), units={"GHz": 1.0})])
    assert row_frequencies(table, None, []) / 1e9 == pytest.approx(expected_ghz)
