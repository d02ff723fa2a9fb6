from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from scenes import flat, flat_walls, links

import raymap
from raymap import Building, Ground, Site, Wall
from raymap.materials import BUILT_IN
from raymap.physics.band import Layer, make_band
from raymap.physics.roughness import natural_diffusion
from raymap.remainder.responses import responses_in

TX = (1.3, 2.2, 2.4)
RX = np.random.default_rng(1).uniform((0.2, 0.2, 0.5), (11.8, 7.8, 2.5), (60, 3))


def test_the_result_hangs_on_neither_the_threads_nor_the_other_receivers_and_bands(monkeypatch):
    whole = raymap.predict(flat(), TX, [3.5e9, 28e9], grid=0.5).links
    whole = whole[whole.frequency_ghz == 28].sample(25, random_state=0)
    monkeypatch.setenv("RAYMAP_THREADS", "1")
    alone = links(flat(), TX, whole[["x", "y", "z"]], 28e9)
    assert (alone.remainder_share > 0).all()
    for column in ("path_loss_db", "remainder_share", "delay_spread_ns", "aoa_azimuth_spread_deg"):
        assert alone[column].to_numpy() == pytest.approx(whole[column].to_numpy(), rel=1e-9)


def test_turning_moving_and_redrawing_the_map_change_next_to_nothing():
    turn = np.array([[0.8, 0.6, 0], [-0.6, 0.8, 0], [0, 0, 1]])

    def moved(points):
        return np.asarray(points) @ turn + (500_000, 5_400_000, 0)

    walls = [
        replace(wall, start=moved((*wall.start, 0))[:2], end=moved((*wall.end, 0))[:2])
        for wall in flat_walls()
    ]
    before = links(flat(), TX, RX).path_loss_db
    assert (links(flat(walls), moved(TX), moved(RX)).path_loss_db - before).abs().max() < 0.2
    halves = [*flat_walls()[:5], Wall((7, 4), (4, 4)), Wall((7, 4), (12, 4)), *flat_walls()[6:] * 2]
    assert (links(flat(halves), TX, RX).path_loss_db - before).abs().max() < 0.2


def test_swapping_the_ends_gives_the_same_local_mean():
    there = links(flat(), TX, RX[:8]).path_loss_db
    back = links(flat(), RX[:8], TX).path_loss_db
    assert (there - back).abs().max() < 1.0


@pytest.mark.filterwarnings("ignore::raymap.RaymapWarning")
@pytest.mark.parametrize(("name", "step_m"), [("corridor_office", 2), ("street_grid", 15)])
def test_the_exact_order_hardly_matters(name, step_m):
    site = raymap.load(name)
    low, high = (
        raymap.predict(site, None, 28e9, grid=step_m, reflections=order, remainder=True).links
        for order in (1, 4)
    )
    assert low.remainder_share.mean() > high.remainder_share.mean()
    assert (low.path_loss_db - high.path_loss_db).abs().quantile(0.95) < 1.5


@pytest.mark.parametrize("frequency_hz", [0.1e9, 2.4e9, 28e9, 100e9, 330e9])
@pytest.mark.parametrize(("extra_db", "reflection_db"), [(0, 0), (-20, -10), (6, -3)])
def test_no_surface_creates_energy(frequency_hz, extra_db, reflection_db):
    layers = [
        Layer(replace(each, extra_loss_db=extra_db, reflection_loss_db=reflection_db), None, False)
        for each in BUILT_IN.values()
    ]
    band = make_band(frequency_hz, layers, as_slabs=False, air_db_per_km=0)
    table = responses_in(band, natural_diffusion([0.4] * len(layers), np.zeros(0)).roughness, 1.0, 0.0)
    specular = np.abs(table["reflected"]) ** 2 + np.abs(table["passed"]) ** 2
    assert (specular + table["scattered_back"] + table["scattered_through"][..., None]).max() <= 1 + 1e-5


@pytest.mark.parametrize("loss_db", [20, 40])
def test_a_screened_wall_keeps_its_loss_within_a_few_db(loss_db):
    """It is as thin as drywall, so a slab would absorb next to nothing."""
    screened = replace(BUILT_IN["drywall"], name="screened", measured_loss_db=(), loss_db=loss_db)
    site = Site().add(screened, Wall((0, -200), (0, 200), "screened", base_m=-200, height_m=400))
    ends = (-3, 0, 0), (3, 0, 0)
    direct_db = links(site, *ends, reflections=0).path_loss_db[0]
    assert 0 < direct_db - links(site, *ends).path_loss_db[0] < 7


def test_the_remainder_enters_a_building_as_the_exact_paths_do():
    """Only a reflection reaches the far side of the block."""
    site = Site().add(
        Building(shapely.box(0, -10, 40, 10), 60),
        Building(shapely.box(55, -200, 60, 200), 60, material="metal"),
        Ground(),
    )
    ends = (-200, 70, 10), (37, 3, 9)
    options = {"scattering": 0, "diffraction": False, "remainder": True}
    exact, by_remainder = (links(site, *ends, reflections=order, **options) for order in (3, 0))
    assert (exact.remainder_share[0], by_remainder.remainder_share[0]) == pytest.approx((0, 1), abs=0.05)
    assert by_remainder.path_loss_db[0] == pytest.approx(exact.path_loss_db[0], abs=1.5)
    assert by_remainder.n_paths[0] == 0
    assert pd.isna(by_remainder.coherent_loss_db[0])


@pytest.mark.parametrize("material", ["metal", "drywall"])
@pytest.mark.parametrize("distance_m", [4, 30])
def test_the_local_mean_has_no_step_at_a_shadow_boundary(material, distance_m):
    y = distance_m / 2 + np.arange(-20, 21) * 1e-3
    site = Site().add(Wall((0, -60), (0, 0), material)).add_storey()
    table = links(
        site, (-distance_m, -distance_m / 2, 2), np.column_stack([distance_m + 0 * y, y, 1.2 + 0 * y])
    )
    assert table.los.tolist()[::40] == [0, 1]
    assert np.abs(np.diff(table.path_loss_db)).max() < 0.2
