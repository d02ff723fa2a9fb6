import numpy as np
import pytest
from scenes import C, friis_db, links, paths
from shapely import box

import raymap
from raymap import Building, Ground, Mesh, Site, Wall
from raymap.physics.facades import head_on_loss_db
from raymap.scene.sheets import sheets_of

DIRECT = {"reflections": 0, "diffraction": False, "atmosphere": False}


def block(**options):
    return Site().add(Ground(), Building(box(0, -52.5, 60, 52.5), 20, **options))


def as_meshes(site):
    """The same city, as a Sionna scene would hold it."""
    meshes = [
        Mesh(
            corners.reshape(-1, 3),
            np.arange(3 * len(corners)).reshape(-1, 3),
            finish.material,
            role="shell" if finish.role == "solid" else "terrain",
        )
        for corners, finish in sheets_of(site)
    ]
    return Site().add(*meshes)


def test_buildings_are_opaque_and_courtyards_are_outdoors():
    site = Site().add(Ground(), Building(box(0, 0, 40, 40).difference(box(10, 10, 30, 30)), 15))
    for city in (site, as_meshes(site)):
        table = links(city, (-20, 20, 5), [(60, 20, 1.5), (20, 20, 1.5), (5, 20, 1.5), (5, 20, 16)], **DIRECT)
        assert table.indoor.tolist() == [0, 0, 1, 0]
        assert table.n_paths.tolist() == [0, 0, 1, 0]


def test_a_bounded_search_goes_through_meshes_but_not_buildings():
    options = {"transmissions": 2, **DIRECT}
    assert paths(as_meshes(block()), (-20, 0, 5), (70, 0, 5), **options).interactions.tolist() == ["TT"]
    assert paths(block(), (-20, 0, 5), (70, 0, 5), **options).empty


@pytest.mark.parametrize(
    ("frequency_ghz", "check_values_db"),
    [(3.5, (12.70, 26.85, 27.50)), (28, (17.83, 37.95, 35.03)), (60, (24.23, 47.55, 38.55))],
)
def test_facades_match_tr_38901_at_60_degrees(frequency_ghz, check_values_db):
    """The standard's wall term allows 5 dB for slant, which is what a ray at 60 degrees pays here."""
    tx = (-0.1 - 50, 50 * np.sqrt(3), 1.5)
    for facade, wall_db in zip(("low", "high", "high-r19"), check_values_db, strict=True):
        loss_db = links(
            block(), tx, (0.01, 0, 1.5), frequency_ghz * 1e9, facade=facade, **DIRECT
        ).path_loss_db[0]
        assert loss_db - friis_db(100.11, frequency_ghz * 1e9) == pytest.approx(wall_db, abs=0.015)


@pytest.mark.parametrize("city", [block(), as_meshes(block())], ids=["buildings", "meshes"])
def test_indoors_the_loss_grows_by_half_a_db_per_metre(city):
    result = raymap.predict(
        city, (-100.1, 0, 1.5), 28e9, rx=[(x, 1, 1.5) for x in (2, 12, 40)], paths=True, **DIRECT
    )
    depth_m = np.array([2, 12, 40])
    expected_db = friis_db(100.1 + depth_m, 28e9) + 17.83 - 5 + 0.5 * depth_m
    np.testing.assert_allclose(result.links.path_loss_db, expected_db, atol=0.01)
    np.testing.assert_allclose(result.paths.length_m, [102.1, 112.1, 140.1], atol=1e-6)
    assert set(result.paths.interactions) == {"T"} and not result.links.los.any()


def test_other_facades():
    assert head_on_loss_db("5gcm-high", 28e9) == pytest.approx(10 * np.log10(10 + 5 * 28**2))
    mixed_db = -10 * np.log10(0.5 * 10**-0.76 + 0.5 * 10**-0.821)
    assert (
        head_on_loss_db("glass=0.5,wood=0.5", 28e9)
        == head_on_loss_db({"Glass": 0.5, "wood": 0.5}, 28e9)
        == pytest.approx(mixed_db)
    )
    own, usual = (
        links(city, (-50, 0, 1.5), (3, 0, 1.5), 28e9, **DIRECT).path_loss_db[0]
        for city in (block(facade="high"), block())
    )
    assert own - usual == pytest.approx(37.95 - 17.83, abs=0.01)


@pytest.mark.parametrize("options", [{"facade": None}, {"transmissions": 0}])
def test_buildings_can_be_kept_shut(options):
    assert links(block(), (-50, 0, 1.5), (3, 0, 1.5), **options).n_paths[0] == 0


@pytest.mark.parametrize("inset_m", [None, 0, 0.15])
def test_a_building_with_a_plan_is_traced_through_and_its_facade_counts_once(inset_m):
    site = block(material="glass").add(Wall((10, -50), (10, 50)))
    if inset_m is not None:
        site.add_room(box(0, -52.5, 60, 52.5).buffer(-inset_m).exterior.coords, "wood")
    result = raymap.predict(site, (-20, 0, 1.5), 28e9, rx=[(15, 0, 1.5), (5, 0, 8)], paths=True, **DIRECT)
    assert result.paths.interactions.tolist() == ["TT", "T"]
    assert result.links.path_loss_db[0] == pytest.approx(
        friis_db(35, 28e9) + 6.8 + (7.6 if inset_m is None else 8.21)
    )
    assert result.links.indoor.tolist() == [1, 1]


def rows(*heights_m):
    return Site().add(
        Ground(),
        *(Building(box(100 * row, -900, 100 * row + 20, 900), h) for row, h in enumerate(heights_m, 1)),
    )


def test_over_the_rooftops_follows_p526():
    table = paths(rows(25, 28, 24), (0, 0, 15), (600, 0, 2), reflections=0)
    table = table[table.length_m < 700]
    # The steepest sight lines graze the first roof's near edge and the last roof's far edge.
    rising, falling = (25 - 15) / 100, (28 - 2) / (600 - 220)
    falling = max(falling, (24 - 2) / (600 - 320))
    summit_m = (2 - 15 + falling * 600) / (rising + falling)
    above_m = 15 + rising * summit_m - (15 - 13 * summit_m / 600)
    nu = above_m * np.sqrt(2 * 600 / (C / 3.5e9 * summit_m * (600 - summit_m)))
    single_db = 6.9 + 20 * np.log10(np.hypot(nu - 0.1, 1) + nu - 0.1)
    expected_db = friis_db(600, 3.5e9) + single_db + (1 - np.exp(-single_db / 6)) * (10 + 0.02 * 0.6)
    assert table.interactions.tolist() == ["DDDD"]
    assert -table.gain_db.item() == pytest.approx(expected_db, abs=0.05)


def test_a_single_roof_edge_is_not_counted_twice():
    table = paths(rows(20), (0, 0, 40), (160, 0, 1.5), reflections=0)
    assert table[table.length_m < 300].interactions.tolist() == ["D"]


def test_the_string_takes_over_where_a_second_edge_hides_the_first():
    rx = [(0, 0, z) for z in np.linspace(18, 30, 241)]
    table = paths(rows(20), (160, 0, 1.5), rx, reflections=0)
    power = (10 ** (table.gain_db / 10)).groupby(table.rx).sum()
    assert len(power) == len(rx)
    assert np.abs(np.diff(10 * np.log10(power))).max() < 2
