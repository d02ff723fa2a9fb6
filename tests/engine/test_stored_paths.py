from dataclasses import replace

import numpy as np
import pytest
import shapely

import raymap
from raymap import Blocker, Building, Ground, Opening, Site, Wall, Zone
from raymap.engine.settings import Settings
from raymap.engine.stored_paths import StoredPaths
from raymap.materials import BUILT_IN
from raymap.physics.band import Layer, make_band, sheet_bounds, sheet_coefficients

TX, RX = (2.0, 2.1, 2.4), np.random.default_rng(0).uniform((0.3, 0.3, 1), (11.7, 5.7, 2), (12, 3))
EVERY_PATH = {"reflections": 2, "max_loss_db": 900.0, "diffraction_range_db": 900.0}
CHANGED = {
    "drywall": replace(BUILT_IN["drywall"], extra_loss_db=-2.0, reflection_loss_db=-6.0),
    "concrete": replace(BUILT_IN["concrete"], permittivity=8.0, reflection_loss_db=3.0),
}


def rooms():
    site = Site().add_room([(0, 0), (12, 0), (12, 6), (0, 6)], "brick").add_storey()
    return site.add(
        Wall((5, 0), (5, 6), openings=(Opening.door(1, material=None),)), Wall((8, 0), (8, 4), "glass")
    )


def loss_db(replay):
    return -10 * np.log10(replay.link_power)


@pytest.mark.filterwarnings("ignore::raymap.RaymapWarning")
@pytest.mark.parametrize("penetration", ["table", "slab"])
@pytest.mark.parametrize("frequency_hz", [3.5e9, 60e9])
def test_changing_materials_or_frequency_equals_a_fresh_trace(frequency_hz, penetration):
    options = EVERY_PATH | {"penetration": penetration}
    stored = StoredPaths(rooms(), np.tile(TX, (12, 1)), RX, 3.5e9, Settings(**options))
    obstacles = [Zone(shapely.box(1, 1, 9, 5), 0.7)], [Blocker.person(3.5, 2.5)]
    site = rooms().add(*CHANGED.values(), *obstacles[0], *obstacles[1])
    fresh = raymap.predict(site, TX, frequency_hz, rx=RX, **options).links["path_loss_db"]
    stored.frequency_hz = frequency_hz
    replay = stored.replay(CHANGED, stored.obstacle_db(*obstacles))
    assert loss_db(replay) == pytest.approx(fresh.to_numpy(), abs=1e-6)


def test_links_are_traced_from_the_end_with_fewer_points():
    stored = StoredPaths(
        rooms(), RX, np.tile(TX, (12, 1)), 3.5e9, Settings(diffraction=False, remainder=False), most_paths=100
    )
    exact = {"diffraction": False, "remainder": False}
    fresh = [raymap.predict(rooms(), tx, 3.5e9, rx=TX, **exact).links["path_loss_db"][0] for tx in RX[:3]]
    assert loss_db(stored.replay({}, stored.obstacle_db((), ())))[:3] == pytest.approx(fresh, abs=0.01)


def test_links_into_a_building_keep_their_facade():
    site = Site().add(Ground(), *(Building(shapely.box(x, 0, x + 20, 30), 15) for x in (0, 40)))
    tx, rx = (30.0, -8.0, 6.0), [(10.0, 12.0, 1.5), (45.0, 25.0, 4.5), (28.0, 20.0, 1.5)]
    stored = StoredPaths(site, np.tile(tx, (3, 1)), np.array(rx), 3.5e9, Settings(remainder=False))
    fresh = raymap.predict(site, tx, 3.5e9, rx=rx, remainder=False).links["path_loss_db"]
    assert loss_db(stored.replay({}, stored.obstacle_db((), ()))) == pytest.approx(fresh.to_numpy(), abs=0.01)


@pytest.mark.parametrize("as_slabs", [False, True])
@pytest.mark.parametrize(("extra_db", "reflection_db"), [(-20, -10), (-3, 6), (8, -10)])
def test_calibrated_materials_create_no_energy_and_stay_within_the_searchs_bounds(
    as_slabs, extra_db, reflection_db
):
    layers = [
        Layer(replace(BUILT_IN[name], extra_loss_db=extra_db, reflection_loss_db=reflection_db), None, False)
        for name in ("drywall", "concrete", "glass", "metal")
    ]
    band, cosines = make_band(5e9, layers, as_slabs=as_slabs, air_db_per_km=0), (np.arange(3200) + 0.5) / 3200
    sizes = np.abs(sheet_coefficients(band, cosines))
    assert (sizes[..., :2] ** 2 + sizes[..., 2:] ** 2).max() <= 1 + 1e-9
    crossing_db, reflection = sheet_bounds([band])
    assert (sizes[..., 2:].max(axis=(1, 2)) <= 10 ** (-crossing_db / 20) + 1e-12).all()
    assert (sizes[..., :2].reshape(4, reflection.shape[1], -1).max(axis=2) <= reflection + 1e-12).all()


def test_calibrated_materials_survive_the_native_file(tmp_path):
    site = rooms().add(*CHANGED.values())
    raymap.save(site, tmp_path / "map.geojson")
    assert raymap.load(tmp_path / "map.geojson").materials == CHANGED
