import numpy as np
import pytest
from scipy import stats

from raymap import InputError
from raymap.models import scenario
from raymap.models.random_field import gaussian_field
from raymap.models.scenarios import SCENARIO_NAMES

pytestmark = pytest.mark.filterwarnings("ignore::raymap.RaymapWarning")
TX = np.array([0.0, 0.0, 10.0])


def scattered(count, half_width_m):
    return np.c_[
        np.random.default_rng(1).uniform(-half_width_m, half_width_m, (count, 2)), np.full(count, 1.5)
    ]


@pytest.mark.parametrize("heading", [(1, 0), (0.6, 0.8)])
def test_one_field_is_normal_with_exponential_correlation(heading):
    points_m, seed = scattered(20_000, 20_000)[:, :2], np.random.SeedSequence(3)
    values = gaussian_field(points_m, 10, seed)
    assert stats.kstest(values, "norm").pvalue > 0.01
    for lag_m in (1, 5, 10, 30):
        moved = gaussian_field(points_m + lag_m * np.array(heading), 10, seed)
        assert np.mean(values * moved) == pytest.approx(np.exp(-lag_m / 10), abs=0.04)


def test_over_many_seeds_a_link_follows_the_published_model():
    draws = [scenario("3gpp-umi").draw(TX, [36, 0, 1.5], 28e9, seed=seed) for seed in range(1500)]
    los, loss_db, _ = np.array(draws).T
    assert los.mean() == pytest.approx(0.5 * (1 + np.exp(-1)), abs=0.036)  # Three standard errors.
    decades = np.log10([np.hypot(36, 8.5), 28])
    for state, mean_db, sigma_db in (
        (1, 32.4 + decades @ [21, 20], 4),
        (0, 22.4 + decades @ [35.3, 21.3], 7.82),
    ):
        assert stats.kstest(loss_db[los == state], "norm", (mean_db, sigma_db)).pvalue > 0.01


def test_a_receiver_depends_on_the_seed_and_on_no_other_receiver():
    umi, rx = scenario("3gpp-umi"), scattered(700, 150)
    whole = umi.draw(TX, rx, 28e9, seed=5)
    assert np.array_equal(umi.draw(TX, rx[::-3], 28e9, seed=5).path_loss_db, whole.path_loss_db[::-3])
    assert not np.allclose(umi.draw(TX, rx, 28e9, seed=6).path_loss_db, whole.path_loss_db)
    utm_m = np.array([5e5, 5.4e6, 0])
    assert umi.draw(TX + utm_m, rx + utm_m, 28e9, seed=5).path_loss_db == pytest.approx(
        whole.path_loss_db, abs=1e-3
    )
    assert np.array_equal(umi.draw(TX, rx, 3.5e9, seed=5).shadow_db, whole.shadow_db)


def test_neighbours_share_their_state_and_states_can_come_from_a_map():
    umi, rx = scenario("3gpp-umi"), scattered(2000, 80)
    assert np.mean(umi.draw(TX, rx, 28e9).los == umi.draw(TX, rx + np.array([0.1, 0, 0]), 28e9).los) > 0.96
    assert np.array_equal(umi.draw(TX, rx, 28e9, los=rx[:, 0] > 0).los, rx[:, 0] > 0)


@pytest.mark.parametrize("name", SCENARIO_NAMES)
def test_every_scenario_draws_a_finite_grid_even_at_the_transmitter(name):
    x, y = np.meshgrid(np.arange(-60, 61, 20), np.arange(-40, 41, 20))
    loss_db = scenario(name).draw([0, 0, 2], np.dstack([x, y, np.full(x.shape, 2)]), 28e9).path_loss_db
    assert loss_db.shape == x.shape
    assert np.isfinite(loss_db).all()


def test_an_unknown_scenario():
    with pytest.raises(InputError, match='Did you mean "3gpp-inh-office"'):
        scenario("3gpp-office")
