"""Devices on a surface, and high above the map."""

import warnings

import numpy as np
import pytest
from scenes import closed_box, exact_links, flat, flat_walls, friis_db, links
from shapely import box

import raymap
from raymap import Building, Column, Ground, InputError, RaymapWarning, Site, Slab, Wall
from raymap.inputs.maps import examples
from raymap.scene.contacts import on_open_side
from raymap.scene.interiors import Interiors
from raymap.scene.scene import scene_of


def moves(site, points):
    """In centimetres."""
    points = np.array(points, float)
    return (100 * (on_open_side(Interiors(site, scene_of(site)), points) - points)).round(3).tolist()


def street():
    return Site().add(Ground(), Building(box(0, 0, 26, 40), 17), Building(box(44, 0, 70, 40), 23))


def test_receivers_on_the_walls_and_ceiling_of_a_room_are_in_it():
    on = [(0, 2, 1.2), (6, 2, 1.2), (4, 2, 3), (4, 2, 0), (0, 0, 0), (6, 4, 3)]
    result = raymap.predict(closed_box(), (3, 2, 2), 5e9, rx=on, remainder=False)
    table = result.links
    assert table.los.all() and table.indoor.all()
    assert table.path_loss_db[0] == pytest.approx(table.path_loss_db[1], abs=1e-3)
    assert (friis_db(table.distance_m, 5e9) - table.path_loss_db).between(0, 5).all()
    assert table[["x", "y", "z"]].to_numpy().tolist() == np.array(on).tolist()
    assert "6 receivers lie on a surface" in result.summary()
    assert "(0, 2, 1.2) is traced at (0.01, 2, 1.2)" in result.summary()


def test_a_transmitter_on_a_wall_is_where_a_receiver_would_be():
    ends = (0, 2, 2), (4, 1, 3)
    result = raymap.predict(closed_box(), ends[0], 5e9, rx=ends[1], remainder=False, atmosphere=False)
    assert "1 transmitter lies on a surface" in result.summary()
    assert result.links.path_loss_db[0] == pytest.approx(
        exact_links(closed_box(), *ends[::-1], 5e9).path_loss_db[0]
    )
    assert raymap.explain(closed_box(), ends[0], 5e9, rx=ends[1], remainder=False).straight.empty
    with pytest.warns(RaymapWarning, match="on a surface"):
        (channel,) = raymap.channels(closed_box(), ends[0], 5e9, rx=ends[1], remainder=False)
    assert channel.los


def test_the_open_side_indoors():
    site = closed_box(10, 6).add(Wall((3, 0), (3, 6), thickness_m=0.3), Column(box(6, 2, 7, 3)))
    site.add(Slab(0.7, "wood", outline=box(8, 4, 9, 5)))
    site.add_room([(0, 0), (10, 0), (10, 6), (0, 6)], base_m=3).add_storey(elevation_m=3)
    expected = {
        (3, 1, 1): [1, 0, 0],  # The larger room.
        (6, 2.5, 1): [-1, 0, 0],
        (8.5, 4.5, 0.7): [0, 0, 1],  # On a desk.
        (5, 1, 3): [0, 0, -1],  # Under the ceiling, and not on the floor above.
        (5, 1, 6): [0, 0, -1],
        (10, 6, 4): [-1, -1, 0],
        (5, 1, 2.99): [0, 0, 0],
    }
    assert moves(site, list(expected)) == list(expected.values())
    assert exact_links(site, (3, 1, 1), (5, 1, 1), reflections=0).los[0]


def test_the_open_side_outdoors():
    points = [(26, 9, 5), (44, 9, 5), (9, 9, 17), (35, 9, 0), (26, 9, 0), (9, 9, 0)]
    assert moves(street(), points) == [[1, 0, 0], [-1, 0, 0], [0, 0, 1], [0, 0, 1], [1, 0, 1], [0, 0, 1]]


def test_the_side_does_not_hang_on_how_the_walls_were_drawn():
    halves = [*closed_box().walls, Wall((3, 0), (3, 4))]
    for walls, points in (
        (flat_walls(), [(6, 3, 1), (8, 4, 1), (6, 4, 1)]),
        (halves, [(3, 1, 1), (3, 0, 3)]),
    ):
        redrawn = [Wall(each.end, each.start, each.material) for each in walls[::-1]]
        assert moves(flat(redrawn), points) == moves(flat(walls), points)
        assert np.abs(moves(flat(walls), points)).max(axis=1).tolist() == [1] * len(points)


@pytest.mark.parametrize("name", examples())
def test_in_each_example_a_receiver_on_the_ceiling_is_under_it(name):
    site = raymap.load(name)
    points = [(*each.position[:2], slab.z_m) for each in site.transmitters for slab in site.slabs]
    tops = [point for point in points if point[2] > min(slab.z_m for slab in site.slabs)]
    assert site.is_outdoor or {move[2] for move in moves(site, tops)} - {0} == {-1}  # 0 is in an atrium.


@pytest.mark.filterwarnings("ignore:.*an aircraft")
@pytest.mark.parametrize("aside", [0.0, 1.0])
def test_from_high_up_the_street_is_lit_alike_from_any_height_and_from_either_end(aside):
    rx = (38, 14, 1.5)
    excess_db = []
    shares = []
    for height_m in (1500, 20e3, 500e3):
        tx = (35 + aside * height_m, 14, height_m)
        for link in (links(street(), *ends, 2e9).iloc[0] for ends in ((tx, rx), (rx, tx))):
            excess_db.append(link.path_loss_db - friis_db(link.distance_m, 2e9))
            shares.append(link.remainder_share)
    assert np.ptp(excess_db) < 1
    assert np.ptp(shares) < 0.1
    assert min(shares[::2]) > 0.5 * max(shares[::2]) > 0
    assert aside or -2 < excess_db[0] < 0


def test_twenty_kilometres_up_the_oxygen_has_thinned_for_the_remainder_too():
    with warnings.catch_warnings(action="ignore"):
        clear, oxygen = (
            links(street(), (35, 14, 20e3), (38, 14, 1.5), 60e9, atmosphere=on, max_loss_db=400).iloc[0]
            for on in (False, True)
        )
    # The whole atmosphere takes 155 dB, and about a tenth of that is higher up.
    assert 125 < oxygen.path_loss_db - clear.path_loss_db < 155
    assert oxygen.remainder_share == pytest.approx(clear.remainder_share, rel=0.3)


def test_an_aircraft_is_told_from_a_slip():
    with warnings.catch_warnings(action="error"):
        raymap.predict(street(), (35, 14, 1500), 2e9, rx=(38, 14, 1.5), reflections=0)
    for site, tx in ((street(), (35e3, 14e3, 10e3)), (flat(), (3, 2, 2700)), (flat(), (0, 3e5, 5e5))):
        with pytest.warns(RaymapWarning, match="check its coordinates and their unit"):
            raymap.predict(site, tx, 2e9, rx=(3, 2, 1.5), reflections=0)
    for tx in ((691e3, 5336e3, 530), (35, 14e3, 10)):
        with pytest.raises(InputError, match="off the map"):
            raymap.predict(street(), tx, 2e9, rx=(38, 14, 1.5))
