import numpy as np
import pytest
from scenes import closed_box, flat, friis_db
from shapely import box

import raymap
from raymap import InputError, Material, Site, Transmitter, Wall
from raymap.app.coverage_layers import best_server_layers, excess_loss_db


def two_walls():
    site = Site().add(Material("thin", 3, 0.01, loss_db=4), Material("thick", 3, 0.01, loss_db=11))
    return site.add(Wall((2, -50), (2, 50), "thin"), Wall((5, -50), (5, 50), "thick"))


def test_each_wall_costs_its_table_loss_and_its_slant():
    found = raymap.explain(two_walls(), (0, 0, 1.5), 5e9, rx=(8, 6, 1.5), atmosphere=False, diffraction=False)
    slant_db = 20 * (1 - 0.8) ** 2
    for walls in (found.straight, found.walls[found.walls.path == 0]):
        assert walls.material.tolist() == ["thin", "thick"]
        assert walls.loss_db.tolist() == pytest.approx([4 + slant_db, 11 + slant_db])
        assert walls[["x", "y"]].to_numpy() == pytest.approx(np.array([(2, 1.5), (5, 3.75)]), abs=1e-5)
        assert walls.incidence_deg.tolist() == pytest.approx([np.degrees(np.arccos(0.8))] * 2, abs=1e-4)
    direct = found.paths.iloc[0]
    assert [direct.free_space_db, direct.other_db] == pytest.approx([friis_db(10, 5e9), 0], abs=1e-5)


@pytest.mark.parametrize("rx", [(8, 6, 1.5), (8, 0, 2.9), (8, 0, 1.5)])
def test_slab_walls_account_for_the_whole_direct_path(rx):
    found = raymap.explain(
        two_walls(), (0, 0, 1.5), 5e9, rx=rx, penetration="slab", reflections=0, atmosphere=False
    )
    direct = found.paths[found.paths.interactions == "TT"].iloc[0]
    assert direct.walls_db == pytest.approx(-direct.gain_db - friis_db(direct.length_m, 5e9), abs=1e-4)


def test_lines_belong_to_their_rows_also_among_mirror_twins():
    found = raymap.explain(closed_box(), (1, 2, 1.5), 5e9, rx=(5, 2, 1.5), reflections=3)
    assert len(found.paths) == found.links.n_paths[0] >= 63 and found.straight.empty
    for path in found.paths.itertuples():
        legs = np.diff(path.points, axis=0)
        assert np.linalg.norm(legs, axis=1).sum() == pytest.approx(path.length_m, abs=1e-5)
        assert np.exp(1j * np.arctan2(legs[0, 1], legs[0, 0])) == pytest.approx(
            np.exp(1j * np.radians(path.aod_azimuth_deg)), abs=1e-3
        )


def test_a_spot_without_a_path_still_says_what_is_in_the_way():
    city = Site().add(raymap.Building(box(10, -50, 20, 50), 30, "brick"))
    found = raymap.explain(
        city, {"far": (-90, 0, 5), "near": (0, 0, 5)}, 5e9, rx=(30, 0, 5), diffraction=False
    )
    assert found.tx == "near" and found.paths.empty and found.walls.empty
    assert found.straight[["material", "loss_db"]].to_numpy().tolist() == [["brick", np.inf]]
    assert raymap.explain(city, (0, 0, 5), 5e9, rx=(12, 0, 5)).paths.interactions[0] == "T"
    assert raymap.explain(city, (0, 0, 5), 5e9, rx=(0, 0, 5)).paths.interactions[0] == "LOS"
    with pytest.raises(InputError, match="one receiver and one frequency"):
        raymap.explain(city, (0, 0, 5), [2e9, 5e9], rx=(30, 0, 5))


def test_transmitters_traced_alone_add_up_to_one_prediction():
    spots, powers_dbm = [(1, 1, 2), (9, 2, 2), (9, 7, 2)], [10, 23, 17]
    options = {"frequency_hz": 28e9, "grid": 0.9, "transmissions": 0, "diffraction": False, "reflections": 0}
    alone = [raymap.predict(flat(), spot, tx_power_dbm=0, **options).links for spot in spots]
    together = raymap.predict(flat(), list(map(Transmitter, "012", spots, powers_dbm)), **options).links
    best = together[together.is_best_server == 1].set_index("rx").reindex(alone[0].rx)
    layers = best_server_layers(alone, powers_dbm)
    columns = {"power": "rx_power_dbm", "path_loss": "path_loss_db", "sinr": "sinr_db", "best_server": "tx"}
    for name, column in (columns | {"delay_spread": "delay_spread_ns"}).items():
        np.testing.assert_allclose(layers[name], best[column].astype(float), atol=1e-9)
    assert best.tx.isna().any() and layers["los"].tolist() == together.groupby("rx").los.max().tolist()


def test_the_difference_from_tr_38901():
    rx = [(1, 4, 1.5), (4, 0, 1.5)]
    links = raymap.predict(two_walls(), (0, 0, 2.5), 28e9, rx=rx).links
    d, f = np.log10(links.distance_m), np.log10(28)
    los_db, nlos_db = 32.4 + 17.3 * d + 20 * f, 17.3 + 38.3 * d + 24.9 * f
    expected_db = links.path_loss_db - [los_db[0], max(los_db[1], nlos_db[1])]
    assert excess_loss_db(links, (0, 0, 2.5), 1.5, "3gpp-inh-office") == pytest.approx(expected_db.to_numpy())


def test_an_antennas_gain_is_told_apart_from_the_walls():
    options = {"rx": (8, 0, 1.5), "tx_antenna": "dipole", "atmosphere": False}
    direct = raymap.explain(two_walls(), (0, 0, 1.5), 5e9, **options).paths.iloc[0]
    assert [direct.walls_db, direct.other_db, direct.antennas_db] == pytest.approx([15, 0, -2.15], abs=0.01)
