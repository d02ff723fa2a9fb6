"""Small sites that many tests share."""

import numpy as np

import raymap
from raymap import Mesh, Opening, Site, Wall

C = 299_792_458.0


def friis_db(distance_m, frequency_hz):
    return 20 * np.log10(4 * np.pi * np.asarray(distance_m) * frequency_hz / C)


def plate_site(plates, material="glass", thickness_m=None):
    site = Site()
    for plate in plates:
        fan = [(0, index, index + 1) for index in range(1, len(plate) - 1)]
        site.add(Mesh(plate, fan, material, thickness_m=thickness_m))
    return site


def random_plates(draw, count, size_m=4.0, spread_m=4.0):
    """Triangles and parallelograms at any angle. They may cut through each other."""
    plates = []
    for index in range(count):
        corner, u, v = draw.uniform(-spread_m, spread_m, 3), *draw.normal(0, size_m, (2, 3))
        plates.append(
            np.array([corner, corner + u, corner + u + v, corner + v][: 3 + index % 2]) - (u + v) / 2
        )
    return plates


def closed_box(width_m=6, depth_m=4, material="concrete"):
    return Site().add_room([(0, 0), (width_m, 0), (width_m, depth_m), (0, depth_m)], material).add_storey()


def metal_box(width_m=6, depth_m=4):
    """Its floor and ceiling are metal too."""
    outline = [(0, 0), (width_m, 0), (width_m, depth_m), (0, depth_m)]
    return Site().add_room(outline, "metal").add_storey(floor="metal", ceiling="metal")


def flat_walls():
    """Rooms with a crossing, tees, free ends, a door and a window, all at round numbers."""
    return [
        Wall((0, 0), (12, 0), "brick", openings=[Opening.window(2, 2, sill_m=1, height_m=1)]),
        Wall((12, 0), (12, 8), "brick"),
        Wall((12, 8), (0, 8), "brick"),
        Wall((0, 8), (0, 0), "brick"),
        Wall((6, 0), (6, 6), openings=[Opening.door(1, 1, height_m=2)]),
        Wall((4, 4), (12, 4)),
        Wall((2, 6), (2, 8), "glass"),
    ]


def flat(walls=None):
    return Site().add(*(walls or flat_walls())).add_storey()


def screen(material, size_m=300.0):
    """The half-plane x = 0, y < 0, whose edge is the z axis."""
    return Site().add(Wall((0, -size_m), (0, 0), material, base_m=-size_m, height_m=2 * size_m))


def links(site, tx, rx, frequency_hz=3.5e9, **options):
    return raymap.predict(site, tx, frequency_hz, rx=rx, **options).links


def paths(site, tx, rx, frequency_hz=3.5e9, **options):
    return raymap.predict(site, tx, frequency_hz, rx=rx, paths=True, **options).paths


def exact_links(site, tx, rx, frequency_hz=3.5e9, **options):
    """Of the exact paths alone, between smooth walls and without the air's gases."""
    return links(site, tx, rx, frequency_hz, remainder=False, **{"atmosphere": False, **options})


def exact_paths(site, tx, rx, frequency_hz=3.5e9, **options):
    return paths(site, tx, rx, frequency_hz, remainder=False, **{"atmosphere": False, **options})


def amplitudes(table):
    return (10 ** (table["gain_db"] / 20) * np.exp(1j * np.radians(table["phase_deg"]))).to_numpy()


def assert_same_paths(table, expected, tolerance_m=1e-6):
    """`expected` is a list of (letters, length)."""
    found, expected = sorted(zip(table["interactions"], table["length_m"], strict=True)), sorted(expected)
    assert [letters for letters, _ in found] == [letters for letters, _ in expected]
    np.testing.assert_allclose(
        [length for _, length in found], [length for _, length in expected], atol=tolerance_m
    )
