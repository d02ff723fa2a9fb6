"""Transmitters on, over and in buildings that have no plan. The losses are those of TR 38.901 at 3.5 GHz."""

import numpy as np
import pandas as pd
import pytest
import shapely
from scenes import exact_links, friis_db, links
from shapely import box

import raymap
from raymap import Building, Ground, InputError, RaymapWarning, Route, Site
from raymap.engine.settings import Settings
from raymap.engine.stored_paths import StoredPaths

pytestmark = pytest.mark.filterwarnings("ignore:.*no inner plan")

F = 3.5e9
CONCRETE_DB = 5 + 4 * 3.5
WOOD_DB = 4.85 + 0.12 * 3.5
FACADE_DB = 7.70
INSIDE = (6.0, 9.0, 4.5)
AROUND = [(30, 11, 1.5), (-25, -14, 1.5), (27, 45, 6), (8, 9, 40), (14, 3, 7), (46, 8, 4.5)]
"""Three in the street, one over the roof, one in the same building and one in the next."""


def block(**options):
    return Site().add(Ground(), Building(box(0, 0, 24, 36), 18, **options))


def pair():
    return Site().add(Ground(), Building(box(0, 0, 20, 15), 12), Building(box(38, -5, 58, 20), 15))


def loss_db(site, tx, rx, **options):
    return exact_links(site, tx, rx, **options).path_loss_db.to_numpy()


def test_a_site_on_a_facade_serves_the_rooms_behind_its_wall():
    found_db = links(
        block(), [(24, 17, 8), (24.05, 17, 8), (24.3, 17, 8)], (18, 17, 8), quality=0.05
    ).path_loss_db
    expected_db = friis_db([6.01, 6.05, 6.3], F) + CONCRETE_DB + 0.5 * 6
    assert found_db.to_numpy() == pytest.approx(expected_db, abs=1)


@pytest.mark.parametrize(
    "walk",
    [
        [(24 + off_m, 17, 8) for off_m in np.geomspace(0.01, 40, 40)],
        [(24.05, y, 8) for y in np.arange(12, 20, 0.4)],
        [(24.05, 17, z) for z in np.arange(5, 11, 0.4)],
        [(12, 17, 18 + up_m) for up_m in np.geomspace(0.01, 40, 30)],
    ],
    ids=["outwards", "along", "upwards", "off the roof"],
)
def test_the_signal_indoors_has_no_step_as_the_site_moves(walk):
    found_db = loss_db(block(), walk, [(18, 17, 8), (3, 30, 15)], reflections=1).reshape(-1, 2)
    assert np.abs(np.diff(found_db, axis=0)).max() < 2.5


@pytest.mark.parametrize(("roof", "roof_db", "up_m"), [(None, CONCRETE_DB, 2), ("wood", WOOD_DB, 100)])
def test_waves_enter_through_the_roof(roof, roof_db, up_m):
    found = raymap.explain(block(roof_material=roof), (12, 18, 18 + up_m), F, rx=(12, 18, 16), quality=0.05)
    assert found.links.path_loss_db[0] == pytest.approx(friis_db(up_m + 2, F) + roof_db + 0.5 * 2, abs=0.2)
    assert found.paths.interactions[0] == "T"
    assert found.paths.points[0][1] == pytest.approx((12, 18, 18), abs=1e-4)


def test_under_a_roof_that_lets_nothing_through_the_way_is_over_its_edge_and_in_at_the_facade():
    site = block(roof_material="metal")
    outside_db, inside_db = loss_db(site, (12, 20.25, 21), [(24.1, 20.25, 6), (22, 20.25, 6)])
    grazing_db = 20
    assert inside_db == pytest.approx(outside_db + FACADE_DB + grazing_db + 0.5 * 2, abs=1.5)


def test_a_transmitter_indoors_serves_its_building_and_the_street():
    with pytest.warns(RaymapWarning, match="inside a building that has no inner plan"):
        own_db, street_db = loss_db(block(), (20, 15.75, 3), [(4, 15.75, 3), (54, 15.75, 3)], reflections=0)
    assert own_db == pytest.approx(friis_db(16, F) + 0.5 * 16, abs=0.1)
    assert street_db == pytest.approx(friis_db(34, F) + FACADE_DB + 0.5 * 4, abs=0.2)


def test_the_way_out_is_the_way_in():
    assert loss_db(pair(), INSIDE, AROUND) == pytest.approx(loss_db(pair(), AROUND, INSIDE), abs=0.3)


def test_light_wells_do_not_keep_the_signal_from_the_streets():
    wells = [box(x, y, x + 4, y + 4) for x in (18, 28, 38) for y in (20, 36)]
    site = Site().add(Ground(), Building(box(0, 0, 60, 60).difference(shapely.union_all(wells)), 18))
    site.add(Building(box(-40, 75, 100, 90), 18))
    rx = [(100, 30, 1.5), (30, -50, 1.5), (-35, 10, 1.5), (95, 68, 1.5)]
    tx = (31, 30, 4.5)
    assert loss_db(site, tx, rx, reflections=1) == pytest.approx(loss_db(site, rx, tx, reflections=1), abs=3)


def test_shut_buildings_hold_no_transmitter():
    with pytest.raises(InputError, match="outside, or above the roof at 12 m"):
        links(pair(), INSIDE, AROUND, facade=None)


@pytest.mark.parametrize("tx", [INSIDE, (20, 7, 5), (10, 7, 14)], ids=["inside", "facade", "roof"])
@pytest.mark.filterwarnings("ignore:.*on a surface")
def test_every_job_gives_the_same_links(tx):
    options = {"quality": 0.05, "reflections": 1, "remainder": True, "diffraction": False}
    expected_db = links(pair(), tx, AROUND, **options).path_loss_db.to_numpy()
    channels = raymap.channels(pair(), tx, F, rx=AROUND, **options)
    assert [-each.mean_gain_db for each in channels] == pytest.approx(expected_db, abs=1.5)
    stored = StoredPaths(pair(), np.tile(tx, (6, 1)), np.array(AROUND, float), F, Settings(remainder=False))
    replayed_db = -10 * np.log10(stored.replay({}, stored.obstacle_db((), ())).link_power)
    assert replayed_db == pytest.approx(loss_db(pair(), tx, AROUND), abs=0.3)


def test_a_survey_of_an_indoor_transmitter_is_calibrated_from_indoors():
    rx = np.random.default_rng(0).uniform((-20, -20, 1.5), (70, 40, 1.5), (30, 3))
    options = {"quality": 0.05, "reflections": 1, "remainder": True}
    measured_db = links(pair(), INSIDE, rx, **options).path_loss_db
    survey = pd.DataFrame(
        np.column_stack([np.tile(INSIDE, (30, 1)), rx, measured_db]),
        columns=["tx_x", "tx_y", "tx_z", "rx_x", "rx_y", "rx_z", "path_loss_db"],
    )
    fitted = raymap.calibrate(pair(), F, measurements=survey, **options).links
    assert fitted.uncalibrated_db.to_numpy() == pytest.approx(measured_db.to_numpy(), abs=0.5)


def test_a_spot_indoors_can_be_placed():
    spots = [(48, 8, 4.5), (18, 8, 4.5)]
    placed = raymap.place(
        pair(), F, candidates=spots, area=(22, 4, 26, 12), grid=2, threshold_dbm=-58, reflections=0
    )
    # Free space, the facade and the rooms leave about -51 dBm from the near spot, and -65 dBm from the far one.
    assert [each.position for each in placed.transmitters] == spots[1:]


def test_a_transmitter_can_walk_out_of_a_building():
    route = Route([(16, 7.5, 1.5), (24, 7.5, 1.5)], speed_m_s=1)
    options = {"reflections": 0, "diffraction": False, "times_s": [0, 8]}
    inside, outside = raymap.channels(pair(), route, F, rx=(34, 7.5, 1.5), **options)
    assert -inside.mean_gain_db == pytest.approx(friis_db(18, F) + FACADE_DB + 0.5 * 4, abs=0.1)
    assert -outside.mean_gain_db == pytest.approx(friis_db(10, F), abs=0.01)
