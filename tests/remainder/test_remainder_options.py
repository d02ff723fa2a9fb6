"""When the remainder is on, and how results say so."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scenes import flat, friis_db, links

import raymap
from raymap import InputError, Site, Wall

TX, RX = (1.3, 2.2, 2.4), (10.5, 6.5, 1.2)
AISLE_TX, AISLE_RX = (20, 2, 4), [(30, 10, 1.5), (30, 14, 1.5)]


def warehouse():
    """Metal racks, nearly up to a metal roof."""
    site = Site().add_room([(0, 0), (50, 0), (50, 20), (0, 20)], "metal", height_m=10)
    site.add(*(Wall((4, y), (46, y), "metal", height_m=9) for y in (4, 8, 12, 16)))
    return site.add_storey(height_m=10, ceiling="metal")


@pytest.mark.parametrize(
    ("options", "is_on"),
    [
        ({}, True),
        ({"transmissions": 2}, True),
        ({"scattering": 0}, True),
        ({"reflections": 3}, False),
        ({"interactions": 4}, False),
        ({"remainder": False}, False),
        ({"reflections": 1, "remainder": True}, True),
        ({"interactions": 2, "remainder": True}, True),
    ],
)
def test_it_is_on_unless_the_search_is_given_a_limit(options, is_on):
    result = raymap.predict(flat(), TX, 3.5e9, rx=RX, paths=True, diffraction=False, **options)
    link = result.links.iloc[0]
    assert (link.remainder_share > 0) == is_on
    listed = (10 ** (result.paths.gain_db / 10)).sum()
    assert listed == pytest.approx((1 - link.remainder_share) * 10 ** (-link.path_loss_db / 10))


def test_a_limit_on_interactions_says_only_where_the_exact_paths_end():
    rx = [RX, (8, 2, 1), (3, 7, 1)]
    few, many = (
        links(flat(), TX, rx, interactions=count, remainder=True, diffraction=False) for count in (1, 6)
    )
    assert few.path_loss_db.to_numpy() == pytest.approx(many.path_loss_db.to_numpy(), abs=1)


def test_a_limit_on_transmissions_holds_for_the_remainder_too():
    site = Site().add_room([(0, 0), (4, 0), (4, 4), (0, 4)]).add_storey()
    assert links(site, (1, 1, 2), (6, 2, 1), transmissions=0).path_loss_db.isna().all()


def test_the_straight_ray_pays_the_tables_loss_and_no_more():
    site = Site().add(Wall((0, -50), (0, 50), "drywall", base_m=-50, height_m=100))
    result = raymap.predict(site, (-2, 0, 0), 2.5e9, rx=(2, 0, 0), paths=True)
    assert result.paths.gain_db.max() == pytest.approx(-friis_db(4, 2.5e9) - 5.4, abs=0.01)
    assert result.links.remainder_share[0] > 0.2


def test_roughness_fades_towards_grazing():
    """Head on, a wall keeps 1 - 0.4^2 of a smooth one's reflection."""
    site = Site().add(Wall((-500, 0), (500, 0), "concrete", base_m=-500, height_m=1000))
    for rx, expected_db in (((0, 3, 0), 10 * np.log10(0.84)), ((100, 1, 0), 0)):
        rough, smooth = (
            raymap.predict(
                site, (0, 1, 0), 5e9, rx=rx, paths=True, diffraction=False, **own
            ).paths.gain_db.iloc[-1]
            for own in ({}, {"scattering": 0})
        )
        assert rough - smooth == pytest.approx(expected_db, abs=0.01)


def test_two_aisles_away_there_is_signal_and_a_limit_says_what_it_hides():
    found = links(warehouse(), AISLE_TX, AISLE_RX, 5e9)
    # More orders only add power, and roughness only moves it about.
    assert (
        found.path_loss_db
        < links(warehouse(), AISLE_TX, AISLE_RX, 5e9, reflections=6).path_loss_db.fillna(999)
    ).all()
    assert found.path_loss_db.max() < 85
    assert (
        "Add --remainder" in raymap.predict(warehouse(), AISLE_TX, 5e9, rx=AISLE_RX, reflections=3).summary()
    )


def test_a_limit_that_hides_little_gets_no_warning():
    assert "remainder" not in raymap.predict(flat(), TX, 3.5e9, grid=1, reflections=3).summary()


def test_the_command_has_the_column_the_layer_and_the_warning(run):
    raymap.save(warehouse(), "racks.geojson")
    arguments = "predict", "racks.geojson", "--freq", 5, "--tx", "20,2,4", "--grid", 2.5
    assert "Warning" not in run(*arguments, "--quality", 0.2).out
    assert pd.read_csv("raymap-out/links.csv").remainder_share.between(0, 1).all()
    assert "Exact paths and the remainder" in Path("raymap-out/report.html").read_text()
    assert json.loads(Path("raymap-out/run.json").read_text())["settings"]["remainder"] is True
    assert "Warning: the search's limit" in run(*arguments, "--no-remainder").out
    assert "Add --remainder" in Path("raymap-out/report.html").read_text()


def test_explain_shows_the_remainder_beside_the_paths():
    found = raymap.explain(flat(), TX, 3.5e9, rx=RX, tx_antenna="38.901,azimuth=30", diffraction=False)
    total = (10 ** (found.paths.gain_db / 10)).sum() + 10 ** (found.remainder_gain_db / 10)
    assert 0 < found.remainder_share == found.links.remainder_share[0]
    assert -10 * np.log10(total) == pytest.approx(found.links.path_loss_db[0])
    assert found.remainder_gain_db == pytest.approx(
        10 * np.log10(found.remainder_share) - found.links.path_loss_db[0]
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"quality": 0}, "from 0.05 to 16"),
        ({"quality": "fine"}, "quality"),
        ({"remainder": "no"}, "True, False"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        links(flat(), TX, RX, **options)


@pytest.mark.filterwarnings("error::raymap.RaymapWarning")
@pytest.mark.parametrize("tracing", [{}, {"scattering": 0.3, "reflections": 1, "remainder": True}])
def test_a_calibration_predicts_with_the_model_that_it_was_fitted_with(tracing, tmp_path):
    rx = np.random.default_rng(0).uniform((0.3, 0.3, 1), (11.7, 7.7, 1.5), (40, 3))
    heavier = flat().add(raymap.Material("drywall", 2.73, 0.03, loss_db=11))
    survey = pd.DataFrame(
        np.hstack([np.tile(TX, (40, 1)), rx]), columns=[f"{e}_{a}" for e in ("tx", "rx") for a in "xyz"]
    )
    survey["path_loss_db"] = links(heavier, TX, rx, **tracing).path_loss_db
    result = raymap.calibrate(flat(), 3.5e9, measurements=survey, **tracing)
    result.save(tmp_path)
    predicted = links(flat(), TX, rx, calibration=tmp_path)
    assert (predicted.remainder_share > 0).all()
    assert (predicted.path_loss_db - result.links.fitted_db).abs().mean() < 0.3
    assert (predicted.path_loss_db - survey.path_loss_db).std() < 1.0


def test_an_order_that_can_never_be_reached_is_refused_early():
    with pytest.raises(InputError, match="Leave --reflections out"):
        links("office", None, RX, reflections=50)
