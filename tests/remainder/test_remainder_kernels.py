"""The hard kernels, beside slow and obvious versions."""

import numba
import numpy as np
import pytest
from scenes import flat, plate_site, random_plates

from raymap.engine.remainder import RemainderSolver
from raymap.engine.settings import Settings
from raymap.engine.tracer import Tracer
from raymap.physics.fields import RAY
from raymap.remainder import neighbourhood
from raymap.remainder.gather import gather
from raymap.remainder.resolution import scale_m
from raymap.remainder.thinning import SEEN, thin_out
from raymap.remainder.trails import paths_along
from raymap.scene.occlusion import NO_FACET, cast
from raymap.scene.paths import DIFFRACTION

compiled_scale_m = numba.njit(scale_m)
TX = np.array([1.3, 2.2, 2.4])


def solved(site):
    tracer = Tracer(site, [3.5e9], Settings())
    return tracer.scene, RemainderSolver(tracer).solve(TX, with_trail=True)[0]


def test_every_track_ends_at_the_first_facet_on_its_way():
    scene, remainder = solved(plate_site(random_plates(np.random.default_rng(0), 60, size_m=1.5)))
    tracks = remainder.tracks[1].grid.tracks[:3000]
    starts = tracks["start"] + 0.002 * tracks["direction"].astype(float)
    facet, t = cast(scene.geometry, starts, starts + 50.0 * tracks["direction"], nearest=True)
    expected_m = np.where(facet == NO_FACET, 50, 50 * t + 0.002)
    # The others graze a rim, which particles take to be half a millimetre further out.
    assert np.isclose(np.minimum(tracks["length_m"], 50), expected_m, atol=0.01).mean() > 0.98


def flux_by_sampling(scene, remainder, tracks, centre):
    """Dots along the tracks over dots in the volume, both weighted and both only where the centre sees them."""
    radius_m = tracks.radius * compiled_scale_m(remainder.resolution, tuple(centre))

    def weights(points):
        weight = np.maximum(1 - ((points - centre) ** 2).sum(axis=1) / radius_m**2, 0)
        near = np.flatnonzero(weight)
        weight[near] *= cast(scene.geometry, centre, points[near], nearest=False)[0] == NO_FACET
        return weight

    own = tracks.grid.tracks
    length_m = np.minimum(own["length_m"], 30)
    flux = 0.0
    for t in (np.arange(40) + 0.5) / 40:
        dots = own["start"] + own["direction"] * (t * length_m[:, None]).astype(float)
        flux += (weights(dots) * own["power"] * np.abs(own["jones"][:, 0]) ** 2 * length_m / 40).sum()
    cube = np.random.default_rng(0).uniform(-radius_m, radius_m, (100_000, 3))
    return tracks.power_scale * flux / (weights(centre + cube).mean() * (2 * radius_m) ** 3)


@pytest.mark.parametrize("point", [(3.1, 5.2, 1.5), (11.9, 0.2, 0.1), (6.1, 4.1, 2.9)])
def test_the_rays_carry_the_flux_of_the_tracks_in_sight(point):
    scene, remainder = solved(flat())
    centre = scene.link_ends(np.array(point))
    rays = gather(remainder.world, remainder.resolution, remainder.tracks[1], centre[None])
    flux = (np.abs(rays["amplitude"]) ** 2).sum() * 4 * np.pi / remainder.world.wavelength_m**2
    assert flux == pytest.approx(flux_by_sampling(scene, remainder, remainder.tracks[1], centre), rel=0.12)


def test_among_very_many_facets_the_tree_sees_the_same():
    """Specks that hide next to nothing, but are more than a neighbourhood lists."""
    specks = np.random.default_rng(0).normal(0, 0.003, (2 * neighbourhood._MOST_FACETS, 3, 3))
    specks += np.random.default_rng(1).uniform((4.8, 4.5, 1), (5.6, 5.3, 2), (len(specks), 1, 3))
    scene, remainder = solved(flat().add(*plate_site(specks).meshes))
    centre = scene.link_ends(np.array([5.7, 4.4, 1.5]))
    rays = gather(remainder.world, remainder.resolution, remainder.tracks[1], centre[None])
    flux = (np.abs(rays["amplitude"]) ** 2).sum() * 4 * np.pi / remainder.world.wavelength_m**2
    assert flux == pytest.approx(flux_by_sampling(scene, remainder, remainder.tracks[1], centre), rel=0.12)


def test_a_tracks_trail_is_as_long_as_its_delay():
    scene, remainder = solved(flat())
    tracks = remainder.tracks[1].grid.tracks[::20]
    rays = np.zeros(len(tracks), RAY)
    rays["path"] = tracks["trail"]
    paths, hits = paths_along(remainder.trail, rays)
    assert len(paths) > 100
    for path, track in zip(paths, tracks, strict=True):
        own = hits[path["first_hit"] : path["end_hit"]]
        line = np.vstack([TX - scene.origin, own["point"]])
        if DIFFRACTION not in own["kind"]:  # Such a particle steps over to the edge.
            assert track["travelled_m"] == pytest.approx(
                np.linalg.norm(np.diff(line, axis=0), axis=1).sum(), abs=1e-3
            )


def test_a_few_rays_keep_the_power_and_the_delays_of_all():
    draw = np.random.default_rng(0)
    seen = np.zeros(900, SEEN)
    seen["gain"] = draw.exponential(1, 900) ** 3
    seen["vertical"] = draw.random(900)
    seen["length_m"] = draw.gamma(2, 9, 900)

    def moments(own):
        return [(own["gain"] * own["vertical"] * own["length_m"] ** order).sum() for order in range(3)]

    before = moments(seen)
    count = numba.njit(thin_out)(seen, 40, 0.0)
    assert count <= 41
    assert moments(seen[:count]) == pytest.approx(before, rel=1e-4)
