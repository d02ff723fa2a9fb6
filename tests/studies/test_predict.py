import matplotlib
import numpy as np
import pandas as pd
import pytest
from scenes import closed_box, flat, friis_db, links
from shapely import box

import raymap
from raymap import Building, Column, Ground, InputError, Mesh, RaymapWarning, Site, Transmitter, Wall

matplotlib.use("Agg")


def test_best_server_and_sinr():
    site = Site().add(Transmitter("west", (0, 0, 0)), Transmitter("east", (100, 0, 0), power_dbm=30))
    table = links(
        site, None, [(10, 0, 0), (40, 0, 0)], bandwidth_hz=1e9, noise_figure_db=10, atmosphere=False
    )
    power_mw = 10 ** ((np.array([20, 20, 30, 30]) - friis_db([10, 40, 90, 60], 3.5e9)) / 10)
    assert table.tx.tolist() == ["west", "west", "east", "east"]
    assert table.is_best_server.tolist() == [1, 0, 0, 1]
    np.testing.assert_allclose(table.sinr_db, 10 * np.log10(power_mw / (np.roll(power_mw, 2) + 10**-7.4)))


def test_a_grid_covers_the_map_by_cell_centres():
    table = raymap.predict(closed_box(6, 4), (1, 1, 2), 3.5e9, grid=2, rx_height=1).links
    assert table[["x", "y", "z"]].to_numpy().tolist() == [[x, y, 1] for y in (1, 3) for x in (1, 3, 5)]
    assert table.indoor.all()


def test_a_grid_stands_on_its_storey_or_on_the_terrain():
    assert set(raymap.predict("mall", frequency_hz=3.5e9, grid=20, storey="upper").links.z) == {6.0}
    slope = Mesh([(0, 0, 0), (40, 0, 4), (40, 40, 4), (0, 40, 0)], [(0, 1, 2), (0, 2, 3)], role="terrain")
    table = raymap.predict(Site().add(slope), (5, 5, 9), 3.5e9, grid=10, area=(0, 0, 40, 10)).links
    assert table.z.tolist() == [2, 3, 4, 5]


@pytest.mark.parametrize("name", ["office", "open_office", "street_grid"])
def test_the_default_transmitter_stands_free_and_is_named(name):
    site = raymap.load(name)
    site.transmitters.clear()
    result = raymap.predict(
        site, frequency_hz=3.5e9, grid=np.ptp(site.bounds()[:, 0]) / 21.3, diffraction=False
    )
    assert "free central spot (" in result.summary()
    assert result.links.los.mean() > 0.04


@pytest.mark.parametrize(
    ("site", "tx", "message"),
    [
        (
            Site().add(Wall((0, 0), (0, 9), thickness_m=0.3)),
            (0.1, 3, 1),
            r"inside the drywall wall from \(0, 0\) to \(0, 9\)",
        ),
        (flat().add(Column(box(1, 1, 2, 2))), (1.5, 1.5, 1), "inside a column"),
        (Site().add(Ground(), Building(box(0, 0, 9, 9), 12)), (-3, 3, -3), "below the ground"),
        (flat(), (3000, 2000, 2700), "off the map, which spans x 0 to 12"),
        (flat(), (3, np.nan, 2), "y of tx 0 is nan"),
        (flat(), (3, 2), r"must be a point \(x, y, z\)"),
    ],
)
def test_a_misplaced_transmitter_is_refused(site, tx, message):
    with pytest.raises(InputError, match=message):
        raymap.predict(site, tx, 28e9)


def test_a_transmitter_down_the_street_only_warns():
    with pytest.warns(RaymapWarning, match="100 m off the map"):
        assert links(flat(), (112, 2, 2), (3, 2, 1)).n_paths[0] > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"frequency_hz": 28}, "For 28 GHz, give 28e9"),
        ({"frequency_hz": None}, "give the frequency"),
        ({"frequency_hz": np.nan}, "out of range"),
        ({"reflections": 1.5}, "whole number"),
        ({"transmissions": -1}, "whole number"),
        ({"penetration": "slap"}, 'Did you mean "slab"'),
        ({"facade": "hi"}, "unknown facade"),
        ({"grid": 0}, "above 0"),
        ({"grid": 1e-3}, "cells"),
        ({"grid": 1, "rx": (1, 1, 1)}, "not both"),
        ({"storey": "attic"}, 'no storey "attic"'),
        ({"max_loss_db": np.nan}, "max_loss_db is nan"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        raymap.predict(flat(), (3, 2, 2), **{"frequency_hz": 28e9, **options})


def test_the_picture_has_walls_transmitters_a_colour_bar_and_a_scale():
    result = raymap.predict(flat(), {"a$b$": (3, 2, 2), "c": (9, 6, 2)}, [3.5e9, 28e9], grid=1)
    axes = result.plot(frequency_hz=28e9).axes[0]
    assert {text.get_text() for text in axes.get_legend().texts} == {
        "brick",
        "drywall",
        "glass",
        "wood",
        "transmitter",
    }
    assert axes.child_axes[0].get_ylabel() == "Path loss (dB)"
    assert "2 m" in [text.get_text() for text in axes.texts]
    best = result.links.query("frequency_ghz == 28 and is_best_server").sort_values("rx")
    np.testing.assert_array_equal(axes.images[0].get_array().ravel(), best.path_loss_db)


def test_the_rays_end_at_the_receiver():
    result = raymap.predict(closed_box(), (1, 1, 2), 3.5e9, rx=[(5, 3, 1), (4, 2, 1)], reflections=1)
    rays = result.plot_rays(1).axes[0].collections[0].get_segments()
    assert [(*ray[0], *ray[-1]) for ray in rays] == [(1, 1, 4, 2)] * 7


def test_the_band_and_antennas_that_the_page_saved_are_used(run):
    site = raymap.Site().add(raymap.Transmitter("mast", (0, 0, 0)))
    site.app_settings = {
        "frequency_ghz": 3,
        "antennas": {"mast": {"kind": "horn", "azimuth_deg": 90, "gain_dbi": 18}},
    }
    raymap.save(site, "saved.geojson")
    assert run("predict", "saved.geojson", "--rx", "0,100,0", "--out", "out").code == 0
    assert pd.read_csv("out/links.csv")["path_loss_db"][0] == pytest.approx(81.99 - 18, abs=0.02)
    site.app_settings["antennas"]["mast"]["kind"] = "dish"
    with pytest.raises(raymap.InputError, match='saved for "mast"'):
        raymap.predict(site, rx=(0, 100, 0))


def test_a_facade_of_none_is_spelt_as_on_the_command_line():
    block = raymap.Site().add(raymap.Building([(0, 0), (9, 0), (9, 9), (0, 9)], 9), raymap.Ground())
    found = raymap.predict(block, (-5, 4, 3), 3.5e9, rx=(4, 4, 1.5), facade="none", reflections=0)
    assert found.links.path_loss_db.isna().all()


def test_a_power_that_no_radio_has_is_refused():
    with pytest.raises(raymap.InputError, match="1 W is 30 dBm"):
        raymap.predict("office", None, 3.5e9, tx_power_dbm=1e9)
