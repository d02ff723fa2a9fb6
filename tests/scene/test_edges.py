import numpy as np
import pytest
from scenes import closed_box, paths
from shapely import box

from raymap import Building, Ground, Opening, Site, Wall
from raymap.scene.scene import scene_of


def edge_lengths_m(site):
    """By the open angle in degrees."""
    edges = scene_of(site).edges.edges
    angles = np.degrees(edges["opening_rad"]).round()
    return {int(angle): pytest.approx(edges["length_m"][angles == angle].sum()) for angle in set(angles)}


def between_floors(*walls):
    return Site().add(*walls).add_storey()


def test_a_lone_wall_has_its_rim():
    assert edge_lengths_m(Site().add(Wall((0, 0), (4, 3)))) == {360: 16}


def test_a_wall_between_floor_and_ceiling_has_only_its_ends():
    assert edge_lengths_m(between_floors(Wall((0, 0), (4, 3)))) == {360: 6}


def test_a_seam_is_an_edge_only_between_two_materials():
    assert edge_lengths_m(between_floors(Wall((0, 0), (4, 3)), Wall((8, 6), (4, 3), thickness_m=0.1))) == {
        360: 6
    }
    assert edge_lengths_m(between_floors(Wall((0, 0), (4, 3)), Wall((8, 6), (4, 3), "glass"))) == {
        360: 6,
        180: 3,
    }


def test_a_tee_has_no_edge_at_its_junction():
    assert edge_lengths_m(between_floors(Wall((0, 0), (8, 0)), Wall((4, 0), (4, 3)))) == {360: 9}


def test_frames():
    openings = [Opening.door(1, 1, height_m=2, material=None), Opening.window(4, 2, height_m=1)]
    assert edge_lengths_m(between_floors(Wall((0, 0), (8, 0), openings=openings))) == {360: 6 + 5, 180: 6}


def test_a_room_has_edges_only_on_its_outside():
    assert edge_lengths_m(closed_box(6, 4, "concrete")) == {270: 4 * (6 + 4 + 3)}


def test_a_building_has_corners_and_roof_edges():
    assert edge_lengths_m(Site().add(Ground(), Building(box(0, 0, 30, 20), 12))) == {270: 4 * 12 + 100}


def test_only_the_roof_edges_diffract_into_a_courtyard():
    site = Site().add(Ground(), Building(box(0, 0, 30, 20).difference(box(10, 5, 20, 15)), 12))
    table = paths(site, (12, 7, 2), (17, 11, 3), reflections=0)
    assert table.interactions.tolist() == ["LOS"] + 4 * ["D"]
    assert (table.length_m[1:] > 19).all()


def test_a_wall_drawn_in_pieces_keeps_one_long_run():
    pieces = [
        Wall((0, 0), (4, 0), material, base_m=z, height_m=1)
        for z, material in enumerate(["wood", "glass", "wood"])
    ]
    edges = scene_of(Site().add(*pieces)).edges.edges
    assert edges["run_m"][np.abs(edges["direction"][:, 2]) > 0.9] == pytest.approx([3] * 6)
