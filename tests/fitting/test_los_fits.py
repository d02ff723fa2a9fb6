import json

import numpy as np
import pytest
from scipy import stats

from raymap import InputError
from raymap.fitting import LOS_FORMS, fit_los_probability
from raymap.models import los_forms

METHODS = ("likelihood", "mse")

# The published curves, made exactly continuous, and how far out each is surveyed.
TRUTHS = {
    "d1_d2": ({"d1_m": 18, "d2_m": 36}, 200),
    "nyu_squared": ({"d1_m": 22, "d2_m": 100}, 300),
    "exponential": ({"d1_m": 10, "decay_m": 45}, 120),
    "exponential_floor": ({"d1_m": 18, "decay_m": 27, "d2_m": 37, "floor": np.exp(-19 / 27)}, 80),
    "two_exponentials": (
        {"d1_m": 1.2, "decay1_m": 4.7, "d2_m": 6.5, "decay2_m": 32.6, "level": np.exp(-5.3 / 4.7)},
        40,
    ),
    "winner_a1": ({"d1_m": 2.5, "a": 1 + 0.61 * np.log10(2.5), "b": 0.61}, 40),
}


def survey(form, links, seed):
    truth, reach_m = TRUTHS[form]
    random = np.random.default_rng(seed)
    distance_m = random.uniform(0, reach_m, links).round(1)
    return distance_m, random.random(links) < getattr(los_forms, form)(distance_m, **truth)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("form", LOS_FORMS)
def test_an_exact_curve_gives_back_its_parameters(form, method):
    truth, reach_m = TRUTHS[form]
    distance_m = np.linspace(0.3, reach_m, 90)
    share = getattr(los_forms, form)(distance_m, **truth)
    fit = fit_los_probability(distance_m, share, form, method, counts=np.full(90, 500))
    assert {name: fit[name] for name in truth} == pytest.approx(truth, rel=1e-3)
    assert fit.predict(distance_m) == pytest.approx(share, abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("form", LOS_FORMS)
def test_intervals_cover_at_about_their_stated_rate(form, method):
    """A coarse check. validation/intervals.py measures the rates closely."""
    truth, trials = TRUTHS[form][0], 25
    fits = [
        fit_los_probability(*survey(form, 4000, seed), form, method, confidence=0.7) for seed in range(trials)
    ]
    fewest, most = stats.binom.interval(0.999, trials, 0.7)
    for name, value in truth.items():
        assert (
            fewest
            <= sum(fit.parameters[name].low <= value <= fit.parameters[name].high for fit in fits)
            <= most
        )


def test_each_method_is_best_by_its_own_measure_as_brute_force_finds():
    distance_m, counts = np.arange(5.0, 200, 10), np.arange(200, 0, -10)
    seen = np.random.default_rng(0).binomial(counts, los_forms.nyu_squared(distance_m, 22, 100))
    d1_m, d2_m = np.mgrid[1:40:0.2, 10:150:0.5][..., None]
    p = los_forms.d1_d2(distance_m, d1_m, d2_m)
    likeliest, closest = (
        fit_los_probability(distance_m, seen / counts, "d1_d2", m, counts=counts) for m in METHODS
    )
    brute = (stats.binom.logpmf(seen, counts, p) - stats.binom.logpmf(seen, counts, 0.5)).sum(axis=-1).max()
    assert likeliest.log_likelihood - counts.sum() * np.log(0.5) == pytest.approx(brute, abs=0.02)
    assert closest.mse == pytest.approx(((p - seen / counts) ** 2).mean(axis=-1).min(), rel=0.01)
    assert closest.mse < likeliest.mse and closest.aic > likeliest.aic


@pytest.mark.parametrize("form", LOS_FORMS)
@pytest.mark.parametrize("state", [0, 1])
def test_links_of_one_state_identify_nothing(form, state):
    fit = fit_los_probability(np.arange(1, 50), np.full(49, state), form)
    assert not any(estimate.identified for estimate in fit.parameters.values())
    assert "cannot be identified" in json.dumps(fit.as_dict(), allow_nan=False)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("form", LOS_FORMS)
def test_a_sharp_edge_is_followed_and_gives_orderly_intervals(form, method):
    distance_m = np.geomspace(0.5, 100, 60)
    fit = fit_los_probability(distance_m, distance_m < 3, form, method)
    assert fit.predict(1.0) > 0.5 > fit.predict(20.0)
    assert all(low <= value <= high for value, low, high in fit.parameters.values() if not np.isnan(value))


def test_a_wall_beside_the_transmitter_leaves_the_decay_right():
    random = np.random.default_rng(0)
    distance_m = random.uniform(0, 40, 20_000)
    los = random.random(20_000) < np.exp(-distance_m / 9)
    fit = fit_los_probability(np.r_[0, distance_m], np.r_[False, los], "exponential")
    assert fit["decay_m"] == pytest.approx(9, rel=0.03)
    assert fit.parameters["d1_m"].high < 0.5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2, 3], [1, 0]), "differ in shape"),
        (([1, 2, 3], [1, 2, 0]), "not between 0 and 1"),
        (([1, 2, 3], [1, 0.5, 0]), "Give counts"),
        (([1, 2, 2], [1, 0, 1]), "more than 2 distances"),
        (([1, 2, 3], [1, 0, 0], "d1d2"), 'Did you mean "d1_d2"'),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        fit_los_probability(*arguments)
