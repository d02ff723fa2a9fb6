from dataclasses import replace

import numpy as np
import pytest
import shapely
from image_sums import image_power
from scenes import C, friis_db, links, metal_box

import raymap
from raymap import Blocker, Ground, Material, Mesh, Scattering, Site, Slab, Wall, Zone
from raymap.materials import BUILT_IN

F = 5e9
SMOOTH = {"scattering": 0, "diffraction": False, "remainder": True}
DIFFUSE = {"scattering": Scattering(1, cross_share=0.5), "diffraction": False}
SIZE_M = (7.0, 5.0, 3.0)
TX = (1.3, 1.9, 2.2)
RX = [(5.9, 3.6, 1.1), (3.2, 0.4, 1.5), (6.7, 4.7, 0.3)]
ALL_OVER = np.random.default_rng(0).uniform(0.1, np.subtract(SIZE_M, 0.1), (40, 3))
"""An energy balance gives the mean over the room."""


def opaque(permittivity):
    return Material("lining", permittivity, 0.0, loss_db=300.0)


def box(material):
    width_m, depth_m, height_m = SIZE_M
    site = (
        Site().add(material).add_room([(0, 0), (width_m, 0), (width_m, depth_m), (0, depth_m)], material.name)
    )
    assert site.walls[0].height_m == height_m
    return site.add_storey(floor=material.name, ceiling=material.name)


def cavity(reflectance):
    """Its walls reflect the same share at every angle."""
    return box(replace(BUILT_IN["metal"], name="lining", reflection_loss_db=-10 * np.log10(reflectance)))


def in_db(power):
    return 10 * np.log10(power)


def remainder_db(table):
    return (in_db(table.remainder_share) - table.path_loss_db).to_numpy()


@pytest.mark.parametrize("order", [0, 2])
def test_a_box_has_its_image_sum(order):
    found = links(box(opaque(40.0)), TX, RX, F, reflections=order, **SMOOTH)
    expected = [in_db(image_power(SIZE_M, TX, rx, F, 40.0 + 0j, (7, 8, 6))) for rx in RX]
    assert found.remainder_share.min() > 0.1
    assert -found.path_loss_db.to_numpy() == pytest.approx(expected, abs=0.5)


def test_a_tunnel_has_its_image_sum():
    site = Site().add(opaque(6.0), *(Wall((-50, y), (650, y), "lining", height_m=5) for y in (0, 8)))
    site.add(*(Slab(z_m, "lining", outline=shapely.box(-50, 0, 650, 8)) for z_m in (0, 5)))
    tx = (0, 2.1, 3.3)
    rx = [(x, 5.2, 1.5) for x in (30, 100, 300, 600)]
    found = links(site, tx, rx, F, **SMOOTH)
    expected = [in_db(image_power((1, 8, 5), tx, each, F, 6.0 + 0j, (0, 22, 16))) for each in rx]
    assert found.remainder_share.iloc[-1] > 0.7
    assert -found.path_loss_db.to_numpy() == pytest.approx(expected, abs=1.0)


def test_a_zone_that_absorbs_acts_on_every_image():
    site = box(opaque(2000.0)).add(Zone(shapely.box(-1, -1, 8, 6), 0.4, base_m=-1, height_m=5, albedo=0))
    expected = [in_db(image_power(SIZE_M, TX, rx, F, 2000.0 + 0j, (7, 9, 12), 0.4)) for rx in RX]
    assert -links(site, TX, RX, F, **SMOOTH).path_loss_db.to_numpy() == pytest.approx(expected, abs=0.5)


def test_oxygen_adds_to_what_a_cavity_absorbs():
    """By 4 V a, where a is 15 dB/km."""
    with_air, without = (
        links(cavity(0.98), TX, ALL_OVER, 60e9, atmosphere=air, **DIFFUSE) for air in (True, False)
    )
    expected_db = in_db(1 + 4 * np.prod(SIZE_M) * 0.015 / 4.343 / (0.02 * area_m2()))
    assert (remainder_db(without) - remainder_db(with_air)).mean() == pytest.approx(expected_db, abs=0.5)


def area_m2():
    x, y, z = SIZE_M
    return 2 * (x * y + y * z + z * x)


def balance_db(reflectance):
    """What is left after the first wall, over the area that absorbs. A vertical antenna takes half."""
    flux = 4 * reflectance / (area_m2() * (1 - reflectance))
    return in_db(flux * (C / F) ** 2 / (4 * np.pi) / 2)


@pytest.mark.parametrize("lobe", [0, 4])
def test_a_diffuse_cavity_has_its_energy_balance_and_decay_time(lobe):
    found = links(
        cavity(0.9), TX, ALL_OVER, F, scattering=Scattering(1, cross_share=0.5, lobe=lobe), diffraction=False
    )
    assert remainder_db(found).mean() == pytest.approx(balance_db(0.9), abs=0.5)
    if lobe == 0:
        # Eyring's decay. An exponential profile's spread is its decay time.
        decay_ns = 4e9 * np.prod(SIZE_M) / (area_m2() * C * -np.log(0.9))
        assert found.delay_spread_ns.mean() == pytest.approx(decay_ns, rel=0.1)
        assert found.xpr_db.mean() == pytest.approx(0, abs=1)
        assert found.aoa_azimuth_spread_deg.median() > 80


def test_a_zone_that_only_scatters_takes_no_energy_from_a_cavity():
    site = cavity(0.9).add(
        Zone(shapely.Polygon([(2, 1), (6, 1), (6, 4), (4, 2), (2, 4)]), 3.0, height_m=2, albedo=1)
    )
    found = links(site, TX, ALL_OVER, F, **DIFFUSE)
    assert remainder_db(found).mean() == pytest.approx(balance_db(0.9), abs=0.7)


def test_a_thin_cloud_scatters_by_the_radar_equation():
    """8 m3 that take 0.04 dB/m have a cross-section of 0.074 m2. Seven tenths of it keep their polarisation."""
    site = Site().add(Zone(shapely.box(-1, 5, 1, 7), 0.04, base_m=-1, height_m=2, albedo=1))
    found = links(site, (-6, 0, 0), (6, 0, 0), F, quality=16)
    expected = 0.7 * (8 * 0.04 / 4.343) / (4 * np.pi * 72) ** 2 * (C / F) ** 2 / (4 * np.pi)
    assert remainder_db(found)[0] == pytest.approx(in_db(expected), abs=1.5)


def test_the_k_factor_sets_the_strongest_path_against_all_the_rest():
    found = links(cavity(0.9), TX, RX[0], F, **DIFFUSE)
    direct_db = -friis_db(np.linalg.norm(np.subtract(TX, RX[0])), F)
    assert found.n_paths[0] == 1
    assert found.k_factor_db[0] == pytest.approx(direct_db - remainder_db(found)[0], abs=0.01)


def test_in_a_diffuse_field_an_antenna_has_no_gain():
    for ends in (
        {"tx_antenna": "dipole"},
        {"rx_antenna": "dipole"},
        {"rx_antenna": "isotropic,polarisation=h"},
    ):
        found = links(cavity(0.9), TX, ALL_OVER, F, **DIFFUSE, **ends)
        assert remainder_db(found).mean() == pytest.approx(balance_db(0.9), abs=0.7)


def test_a_beam_and_a_blocker_find_the_way_that_the_remainder_comes():
    """Nothing but one reflection arrives, from 45 degrees. Here the remainder carries it."""
    site = Site().add(Wall((-20, 5), (20, 5), "metal", base_m=-20, height_m=40))
    ends = (-5, 0, 0), (5, 0, 0)
    options = {"reflections": 0, "quality": 4, **SMOOTH}
    bare_db = remainder_db(links(site, *ends, F, **options))[0]
    assert bare_db == pytest.approx(-friis_db(np.sqrt(200), F), abs=0.5)
    for role, azimuth_deg in (("tx", 45), ("rx", 135)):
        towards, away = (
            remainder_db(links(site, *ends, F, **options, **{f"{role}_antenna": f"38.901,azimuth={each}"}))[0]
            for each in (azimuth_deg, azimuth_deg + 180)
        )
        assert (towards - bare_db, away - bare_db) == pytest.approx((8, -22), abs=0.7)
    site.add(Blocker((3.5, 1.5, -2), 2.0, 4.0))
    exact = raymap.predict(site, ends[0], F, rx=ends[1], reflections=1, diffraction=False, paths=True).paths
    assert remainder_db(links(site, *ends, F, **options))[0] == pytest.approx(exact.gain_db.min(), abs=1.5)


def test_particles_diffract_as_the_exact_edge_does():
    """Over a long block, and then off the ground behind it."""
    site = Site().add(
        Ground("metal"), raymap.Building(shapely.box(0, -150, 10, 150), 12, material="concrete")
    )
    tx = (-40, 3, 25)
    rx = [(x, y, 3) for x in (16, 20, 24) for y in (-10, 0, 12)]
    exact = raymap.predict(site, tx, F, rx=rx, reflections=1, paths=True).paths
    bounced = exact[(exact.interactions == "DR") & (exact.length_m < 120)]
    expected = (10 ** (bounced.gain_db / 10)).groupby(bounced.rx).sum()
    found = links(site, tx, rx, F, scattering=0, diffraction_reflections=0)
    assert np.mean(remainder_db(found) - in_db(expected.to_numpy())) == pytest.approx(0, abs=3)


@pytest.mark.filterwarnings("ignore:.*absorbs almost nothing")
@pytest.mark.parametrize("angle_rad", [0, 0.7])
def test_a_closed_metal_room_leaks_nothing(angle_rad):
    site = metal_box().add(Wall((2, 0), (2, 2.5), "metal"), Wall((6, 4), (6, 7), "metal"), Ground(z_m=-1))
    outside = np.array(
        [(-0.001, 2, 1.5), (3, 4.001, 0.001), (6.01, 4.01, 1), (3, 2, 3.001), (3, 2, -0.2), (9, 1, 1)]
    )
    tx = np.array([4.0, 1.0, 2.0])
    if angle_rad:  # As a mesh whose faces, in single precision, do not quite meet.
        turn = np.array(
            [[np.cos(angle_rad), np.sin(angle_rad), 0], [-np.sin(angle_rad), np.cos(angle_rad), 0], [0, 0, 1]]
        )
        corners = np.array([(x, y, z) for x in (0, 6) for y in (0, 4) for z in (0, 3)], float)
        faces = [(0, 1, 3, 2), (4, 5, 7, 6), (0, 1, 5, 4), (2, 3, 7, 6), (0, 2, 6, 4), (1, 3, 7, 5)]
        site = Site()
        for face in faces:
            own = corners[list(face)]
            own = own + 3e-5 * (own.mean(axis=0) - own)
            site.add(Mesh((own @ turn).astype(np.float32), [(0, 1, 2), (0, 2, 3)], "metal"))
        outside, tx = outside @ turn, tx @ turn
    found = links(site, tx, [tx + 0.5, *outside], F, max_loss_db=1000, quality=0.2, diffraction=not angle_rad)
    assert found.remainder_share[0] > 0.9
    assert found.path_loss_db[1:].isna().all()


def test_edges_create_no_energy_in_a_room_that_absorbs_almost_none():
    """Two screens add 36 m2 to the area that absorbs, and nothing else. Metal itself takes 6e-4."""
    site = cavity(0.995).add(*(Wall((x, 1), (x, 4), "lining") for x in (2.5, 4.5)))
    with pytest.warns(raymap.RaymapWarning, match="absorbs almost nothing"):
        found = links(site, TX, ALL_OVER, F, scattering=DIFFUSE["scattering"])
    expected_db = balance_db(0.995 - 6e-4) + in_db(area_m2() / (area_m2() + 36))
    assert remainder_db(found).mean() == pytest.approx(expected_db, abs=1.0)


def test_the_field_over_low_roofs_does_not_seep_into_the_street():
    """A slit of open sky lets little into a narrow yard, however strong the field is just above it."""
    yard = shapely.box(200, -40, 280, 40).difference(shapely.box(238, -2, 242, 2))
    site = Site().add(Ground(), raymap.Building(yard, 5), raymap.Building(shapely.box(150, 45, 330, 50), 7))
    options = {"diffraction": False, "reflections": 0, "remainder": True, "scattering": 1}
    above, inside = remainder_db(links(site, (240, -60, 7), [(240, 0, 6), (240, 0, 1)], F, **options))
    assert not inside > above - 10
