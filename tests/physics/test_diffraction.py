import numpy as np
import pytest
from scenes import C, amplitudes, exact_links, exact_paths, friis_db, plate_site, screen
from scipy.special import fresnel, hankel2, jv

from raymap import Site, Wall

WAVENUMBER = 2 * np.pi * 3.5e9 / C


def fresnel_tail(u):
    """exp(j pi/4) / sqrt(pi) times the integral of exp(-j t^2) from u on: 1 in the light, 0 in the shadow."""
    sine, cosine = fresnel(u * np.sqrt(2 / np.pi))
    return (0.5 - cosine - 1j * (0.5 - sine)) * (1 + 1j) / 2


def about_edge(radius_m, angle_deg, polarisation):
    """Points round an edge: upright for "soft", and level for "hard". The face at angle 0 is along -u."""
    u, v = -radius_m * np.cos(np.radians(angle_deg)), radius_m * np.sin(np.radians(angle_deg))
    return np.stack([v, u, 0 * u] if polarisation == "soft" else [v, 0 * u, u], axis=-1)


def metal_wedge(opening_deg, polarisation, size_m):
    along = np.array([0, 0, size_m] if polarisation == "soft" else [0, size_m, 0])
    tips = about_edge(size_m, np.unique([0, opening_deg % 360]), polarisation)
    return plate_site([[-along, along, tip + along, tip - along] for tip in tips], "metal")


def field_db(site, tx, rx, polarisation):
    """The field along the edge, electric or magnetic, without the paths by way of the far rims."""
    table = exact_paths(site, tx, rx, transmissions=0, max_loss_db=300)
    table = table[table.length_m < np.linalg.norm(tx) + 1.1 * np.linalg.norm(rx[0])]
    field = amplitudes(table)
    if (
        polarisation == "hard"
    ):  # A vertical antenna takes the magnetic field with the sign of the ray's heading.
        field = field * np.sign(np.cos(np.radians(table.aoa_azimuth_deg))).to_numpy()
    return 20 * np.log10(np.abs([field[table.rx == index].sum() for index in range(len(rx))]))


@pytest.mark.parametrize("polarisation", ["soft", "hard"])
@pytest.mark.parametrize("source_deg", [40, 90, 130])
def test_a_metal_half_plane_against_sommerfeld(polarisation, source_deg):
    angle_deg, radius_m, source_m = np.arange(5, 356, 2.5) + 0.01, 0.5, 20_000
    waves = [
        np.exp(1j * WAVENUMBER * radius_m * np.cos(angle))
        * fresnel_tail(-np.sqrt(2 * WAVENUMBER * radius_m) * np.cos(angle / 2))
        for angle in np.radians([angle_deg - source_deg, angle_deg + source_deg])
    ]
    tx, rx = about_edge(source_m, source_deg, polarisation), about_edge(radius_m, angle_deg, polarisation)
    exact = np.abs(waves[0] - waves[1] if polarisation == "soft" else waves[0] + waves[1])
    found_db = field_db(metal_wedge(360, polarisation, 50_000), tx, rx, polarisation) + friis_db(
        source_m, 3.5e9
    )
    clear_of_nulls = (exact > 0.2) | (angle_deg > 180 + source_deg)
    np.testing.assert_allclose(found_db[clear_of_nulls], 20 * np.log10(exact[clear_of_nulls]), atol=0.1)


@pytest.mark.parametrize("polarisation", ["soft", "hard"])
def test_a_metal_corner_against_the_exact_series(polarisation):
    """The wedge's eigenfunctions for a line source, which in the shadow spreads as a point source does."""
    angle_deg, orders = np.array([217.0, 220, 230, 250, 265]), np.arange(1500)[:, None] / 1.5
    mode = np.sin if polarisation == "soft" else np.cos
    terms = jv(orders, 8 * WAVENUMBER) * hankel2(orders, 15 * WAVENUMBER) * np.where(orders, 2, 1) * 2 / 1.5
    exact = (terms * mode(orders * np.radians(36.9)) * mode(orders * np.radians(angle_deg))).sum(axis=0)
    exact_db = 20 * np.log10(np.abs(exact / hankel2(0, 23 * WAVENUMBER))) - friis_db(23, 3.5e9)
    found_db = field_db(
        metal_wedge(270, polarisation, 500),
        about_edge(15, 36.9, polarisation),
        about_edge(8, angle_deg, polarisation),
        polarisation,
    )
    np.testing.assert_allclose(found_db, exact_db, atol=0.05)


@pytest.mark.parametrize(("material", "frequency_hz"), [("metal", 1e9), ("metal", 3.5e9), ("concrete", 28e9)])
def test_the_local_mean_follows_the_knife_edge(material, frequency_hz):
    nu = np.linspace(-4, 2.5, 66)
    y = -2 * nu * np.sqrt(C / frequency_hz * 20 / 4)
    table = exact_links(screen(material), (-20, 0, 0), np.column_stack([20 + 0 * y, y, 0 * y]), frequency_hz)
    knife_db = -20 * np.log10(np.abs(fresnel_tail(nu * np.sqrt(np.pi / 2))))
    np.testing.assert_allclose(
        table.path_loss_db - friis_db(table.distance_m, frequency_hz), knife_db, atol=1.5
    )


def shapes(material):
    big = {"base_m": -300, "height_m": 600}
    return {
        "wall end": screen(material),
        "corner": screen(material).add(Wall((0, 0), (300, -300), material, **big)),
        "frame": screen(material).add(Wall((0, 0), (0, 300), "glass", **big)),
    }


@pytest.mark.parametrize("penetration", ["table", "slab"])
@pytest.mark.parametrize("material", ["metal", "concrete", "drywall"])
@pytest.mark.parametrize("shape", ["wall end", "corner", "frame"])
@pytest.mark.parametrize("side", [1, -1], ids=["direct", "reflected"])
def test_no_step_across_a_shadow_boundary(penetration, material, shape, side):
    """The walk climbs, so that the polarisations mix, and has a point exactly on the boundary."""
    y = 2 + np.arange(-20, 21) * 1e-4
    rx = np.column_stack([side * 4 + 0 * y, y, 3 + 0 * y])
    result = exact_paths(shapes(material)[shape], (-4, -2, 0), rx, penetration=penetration, max_loss_db=900)
    before, after = (sorted(result[result.rx == end].gain_db.round(1)) for end in (0, 40))
    assert before != after  # A geometric ray does come or go.
    table = exact_links(shapes(material)[shape], (-4, -2, 0), rx, penetration=penetration)
    assert np.abs(np.diff(table.path_loss_db)).max() < 0.01
    assert np.abs(np.diff(table.coherent_loss_db, 2)).max() < 0.01


@pytest.mark.parametrize("material", ["metal", "concrete", "drywall"])
@pytest.mark.parametrize("distance_m", [4, 30])
def test_no_step_where_floor_and_ceiling_bounces_are_shadowed_too(material, distance_m):
    y = distance_m / 2 + np.arange(-20, 21) * 1e-5
    site = Site().add(Wall((0, -60), (0, 0), material)).add_storey()
    table = exact_links(
        site,
        (-distance_m, -distance_m / 2, 2),
        np.column_stack([distance_m + 0 * y, y, 1.2 + 0 * y]),
        diffraction_range_db=90,
    )
    assert table.los.tolist()[::40] == [0, 1]
    assert np.abs(np.diff(table.path_loss_db)).max() < 0.01
    assert np.abs(np.diff(table.coherent_loss_db, 2)).max() < 0.02


def test_no_step_behind_a_narrow_doorway():
    y = 0.3 + np.arange(-20, 21) * 1e-4
    site = Site().add(
        *(Wall((0, 0.15 * side), (0, 300 * side), "metal", base_m=-300, height_m=600) for side in (1, -1))
    )
    table = exact_links(site, (-4, 0, 0), np.column_stack([4 + 0 * y, y, 0 * y]))
    assert table.los.tolist()[::40] == [1, 0]
    assert np.abs(np.diff(table.path_loss_db)).max() < 0.01


def test_a_lone_diffracted_ray_is_its_own_local_mean():
    row = exact_links(screen("metal"), (-4, -2, 0), (4, -3, 1), max_loss_db=115).loc[0]
    assert (row.n_paths, row.path_loss_db) == (1, pytest.approx(row.coherent_loss_db))


def test_a_short_edge_sends_its_share_of_the_fresnel_zone():
    def gain_db(height_m):
        site = Site().add(Wall((0, -300), (0, 0), "metal", base_m=-height_m / 2, height_m=height_m))
        table = exact_paths(site, (-100, -60, 0), (100, -60, 0))
        return table[np.isclose(table.length_m, 2 * np.hypot(100, 60))].gain_db.item()

    zone_m = np.sqrt(C / 3.5e9 * np.hypot(100, 60) / 2)
    assert gain_db(0.5) - gain_db(50) == pytest.approx(20 * np.log10(0.5 / zone_m), abs=0.05)


@pytest.mark.parametrize("angle_rad", [0, 0.3, 1.1, 2.9])
def test_a_wall_that_ends_behind_an_edge_is_not_crossed(angle_rad):
    def turned(x, y, *z):
        return (
            x * np.cos(angle_rad) - y * np.sin(angle_rad),
            x * np.sin(angle_rad) + y * np.cos(angle_rad),
            *z,
        )

    corner = [Wall(turned(1, 1), turned(*end), "concrete") for end in ((1, -50), (50, 1))]
    party_wall = Wall(turned(1, 1), turned(30, -20), "concrete")
    rx = [turned(x, 4, 1.5) for x in np.linspace(2, 9, 20)]
    options = {"reflections": 0, "transmissions": 0}
    alone, shared = (
        exact_links(Site().add(*walls).add_storey(), turned(-3, -5, 2), rx, **options)
        for walls in (corner, [*corner, party_wall])
    )
    assert (alone.n_paths > 0).all()
    np.testing.assert_allclose(shared.coherent_loss_db, alone.coherent_loss_db, atol=1e-3)
