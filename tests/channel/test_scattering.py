import numpy as np
import pytest
from scenes import C, exact_links, exact_paths, friis_db, plate_site, screen

import raymap
from raymap import Scattering, Site, Wall

F = 28e9
SIDE_M, FAR_M = 0.5, 200.0
PLATE = [np.array([(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)]) * SIDE_M / 2]


def fresnel(permittivity, cosine):
    root = np.sqrt(permittivity - 1 + cosine**2 + 0j)
    return (
        np.abs(
            [
                (permittivity * cosine - root) / (permittivity * cosine + root),
                (cosine - root) / (cosine + root),
            ]
        )
        ** 2
    )


@pytest.mark.filterwarnings("ignore:.*off the map", "ignore:.*an aircraft")
@pytest.mark.parametrize("angle_deg", [10, 70])
@pytest.mark.parametrize(
    "scattering",
    [Scattering(0.6), Scattering(1.0, lobe=6, cross_share=0.3), Scattering(0.3, roughness_m=0.001, lobe=2)],
    ids=["lambertian", "directive", "rough"],
)
def test_what_the_specular_ray_loses_is_what_fills_the_sky(scattering, angle_deg):
    site, cosine = plate_site(PLATE, "concrete"), np.cos(np.radians(angle_deg))
    tx = FAR_M * np.array([np.sin(np.radians(angle_deg)), 0, cosine])
    nodes, weights = np.polynomial.legendre.leggauss(14)
    zenith, azimuth = np.meshgrid((nodes + 1) * np.pi / 4, (np.arange(10) + 0.5) * np.pi / 10)
    sky = np.stack([np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth), np.cos(zenith)], -1)
    solid_angles = (
        np.sin(zenith) * weights * np.pi / 4 * np.pi / 5
    ).ravel()  # Half the sky mirrors the other.
    dual = {"tx_antenna": "polarisation=VH", "rx_antenna": "polarisation=VH", "atmosphere": False}
    rx = [tx * (-1, 1, 1), *(2 * FAR_M * sky.reshape(-1, 3))]
    mirror, *around = raymap.channels(
        site, tx, F, rx=rx, scattering=scattering, diffraction=False, max_loss_db=400, remainder=False, **dual
    )

    def power(channel, letters):
        return (np.abs(channel.coefficients()[0][..., channel.paths["interactions"] == letters]) ** 2).sum(
            axis=(0, 2)
        )

    specular = power(mirror, "R") * 10 ** (friis_db(2 * FAR_M, F) / 10)
    flux = (
        solid_angles
        @ [power(channel, "S") for channel in around]
        * (2 * FAR_M) ** 2
        * 4
        * np.pi
        / (C / F) ** 2
    )
    diffuse = flux / (SIDE_M**2 * cosine / (4 * np.pi * FAR_M**2))
    smooth = fresnel(5.24 - 17.98j * 0.0462 * 28**0.7822 / 28, cosine)
    kept = (1 - scattering.coefficient**2) * np.exp(
        -((4 * np.pi * scattering.roughness_m * cosine * F / C) ** 2)
    )
    np.testing.assert_allclose(specular, smooth * kept, rtol=1e-3, atol=1e-12)
    np.testing.assert_allclose(diffuse, smooth * (1 - kept), rtol=0.01)


def test_a_lambertian_metal_wall_against_the_closed_form():
    """Side by side at a height h, two antennas share (wavelength / 4 pi)^2 S^2 / (2 h^2), by way of the wall."""
    site = Site().add(Wall((0, -30), (0, 30), "metal", base_m=-30, height_m=60))
    table = exact_paths(
        site, (4, 0, 0), (4, 0.01, 0), F, scattering="0.5,tile=0.5", diffraction=False, atmosphere=False
    )
    power = (10 ** (table["gain_db"][table["interactions"] == "S"] / 10)).sum()
    assert power == pytest.approx((C / F / 4 / np.pi) ** 2 * 0.25 / (2 * 16), rel=0.01)


def test_the_cross_share_sets_the_xpr():
    site = Site().add(Wall((0, -0.5), (0, 0.5), "metal", base_m=-0.5, height_m=1))
    table = exact_links(
        site, (50, 20, 0), (40, 5, 0), F, scattering=Scattering(1, cross_share=0.1), diffraction=False
    )
    assert table["xpr_db"][0] == pytest.approx(10 * np.log10(9), abs=0.05)


def test_the_field_stays_continuous_where_a_rough_reflection_ends():
    rough = Scattering(0.5, roughness_m=0.005, tile_m=300)
    rx = [(-10, 5 - 1e-4, 0), (-10, 5 + 1e-4, 0)]
    result = raymap.predict(
        screen("metal"), (-10, -5, 0), 3.5e9, rx=rx, scattering=rough, paths=True, remainder=False
    )
    assert result.paths.query("interactions == 'R'")["rx"].tolist() == [0]
    assert abs(result.links["coherent_loss_db"].diff()[1]) < 0.05


def test_only_the_named_materials_scatter_and_nothing_leaks():
    site = (
        Site()
        .add_room([(0, 0), (4.5, 0), (4.5, 3.5), (0, 3.5)], "metal")
        .add_room([(4.5, 0), (8, 0), (8, 3.5), (4.5, 3.5)], "metal")
    )
    site.add_storey()
    table = exact_paths(
        site,
        (2, 2, 2),
        [(3, 1, 1), (6, 2, 1)],
        60e9,
        reflections=0,
        diffraction=False,
        scattering="concrete=0.4",
    )
    assert set(table["rx"]) == {0}
    assert 2 * 12 <= (table["interactions"] == "S").sum() <= 2 * 30  # The floor and the ceiling.


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1.5", "from 0 to 1"),
        ("concret=0.3", '"concrete"'),
        ("0.3,lobes=2", '"lobe"'),
        ("0.3,tile=0.01", "larger tiles"),
    ],
)
def test_bad_scattering(text, message):
    with pytest.raises(raymap.InputError, match=message):
        exact_links(screen("metal"), (-10, -5, 0), (-10, 5, 0), scattering=text)
