import numpy as np
import pytest
from scipy import optimize, stats

from raymap import InputError
from raymap.fitting import fit_path_loss
from raymap.fitting.residuals import outliers, residuals_by_distance, serial_correlation
from raymap.models import forms

SIGMA_DB = 6.0
BANDS_HZ = np.array([6e9, 28e9, 50e9])
HEIGHTS_M = np.array([10.0, 35.0, 60.0, 35.0])

# The references, 28 GHz and 35 m, are the means of the bands and heights.
TRUTHS = {
    "ci": ({"n": 3.2}, lambda d, f, h, **p: forms.close_in(d, f, **p)),
    "cif": ({"n": 3.2, "b": 0.1}, lambda d, f, h, **p: forms.close_in_frequency(d, f, f0_ghz=28, **p)),
    "cih": ({"n": 3.0, "b": -0.05}, lambda d, f, h, **p: forms.close_in_height(d, f, h, h0_m=35, **p)),
    "fi": ({"slope": 2.6, "intercept_db": 58}, lambda d, f, h, **p: forms.floating_intercept(d, **p)),
    "abg": ({"alpha": 3.8, "beta": 17, "gamma": 2.5}, lambda d, f, h, **p: forms.alpha_beta_gamma(d, f, **p)),
    "cif_dual": (
        {"n1": 2.2, "b1": 0.12, "n2": 4.5, "b2": 0.04, "breakpoint_m": 8},
        lambda d, f, h, **p: forms.dual_close_in_frequency(d, f, f0_ghz=28, **p),
    ),
    "abg_dual": (
        {"alpha1": 1.7, "beta": 33, "gamma": 2.5, "alpha2": 4.2, "breakpoint_m": 7},
        lambda d, f, h, **p: forms.dual_alpha_beta_gamma(d, f, **p),
    ),
}


def survey(form, links, seed, sigma_db=SIGMA_DB):
    random = np.random.default_rng(seed)
    distance_m = 10 ** random.uniform(0, 2, links)
    frequency_hz, height_m = np.resize(BANDS_HZ, links), np.resize(HEIGHTS_M, links)
    truth, formula = TRUTHS[form]
    loss_db = formula(distance_m, frequency_hz, height_m, **truth) + random.normal(0, sigma_db, links)
    return distance_m, loss_db, frequency_hz, height_m


@pytest.mark.parametrize("form", TRUTHS)
@pytest.mark.parametrize("max_loss_db", [None, 115])
def test_noiseless_links_give_back_the_parameters(form, max_loss_db):
    distance_m, loss_db, frequency_hz, height_m = survey(form, 240, 0, sigma_db=0)
    fit = fit_path_loss(
        distance_m, loss_db, frequency_hz, form, tx_height_m=height_m, max_loss_db=max_loss_db
    )
    truth, formula = TRUTHS[form]
    assert {name: fit[name] for name in truth} == pytest.approx(truth, rel=1e-3)
    assert fit.predict(300, 73e9, 80) == pytest.approx(formula(300, 73e9, 80, **truth), abs=0.01)


@pytest.mark.parametrize("form", TRUTHS)
@pytest.mark.parametrize("max_loss_db", [None, 110])
def test_intervals_cover_at_their_stated_rate(form, max_loss_db):
    """At 80%, intervals that are too wide show as clearly as those too narrow."""
    truth, trials = TRUTHS[form][0] | {"sigma_db": SIGMA_DB}, 40 if "dual" in form else 400
    hits = dict.fromkeys(truth, 0)
    for seed in range(trials):
        *links, height_m = survey(form, 300, seed)
        fit = fit_path_loss(*links, form, tx_height_m=height_m, max_loss_db=max_loss_db, confidence=0.8)
        for name, value in truth.items():
            hits[name] += fit.parameters[name].low <= value <= fit.parameters[name].high
    fewest, most = stats.binom.interval(0.999, trials, 0.8)
    assert all(fewest <= count <= most for count in hits.values()), hits


def test_a_small_sample_agrees_with_scipy():
    distance_m, loss_db, *_ = survey("fi", 8, 1)
    fit, peer = (
        fit_path_loss(distance_m, loss_db, form="fi"),
        stats.linregress(10 * np.log10(distance_m), loss_db),
    )
    reach = stats.t.ppf(0.975, 6) * np.array([0, -1, 1])
    assert fit.parameters["slope"] == pytest.approx(peer.slope + reach * peer.stderr)
    assert fit.parameters["intercept_db"] == pytest.approx(peer.intercept + reach * peer.intercept_stderr)
    residuals_db = loss_db - peer.intercept - peer.slope * 10 * np.log10(distance_m)
    assert fit.residuals_db == pytest.approx(residuals_db)
    squares = residuals_db @ residuals_db
    assert fit.parameters["sigma_db"] == pytest.approx(
        np.sqrt(squares / [8, *stats.chi2.ppf([0.975, 0.025], 6)])
    )
    log_likelihood = stats.norm.logpdf(residuals_db, scale=residuals_db.std()).sum()
    assert (fit.aic, fit.bic) == pytest.approx((6 - 2 * log_likelihood, 3 * np.log(8) - 2 * log_likelihood))


@pytest.mark.parametrize("seed", range(5))
def test_a_third_censored_leaves_the_exponent_unbiased(seed):
    distance_m, loss_db, frequency_hz, _ = survey("ci", 4000, seed)
    limit_db = np.quantile(loss_db, 2 / 3)
    heard = loss_db < limit_db
    fit = fit_path_loss(distance_m, np.where(heard, loss_db, np.nan), frequency_hz, max_loss_db=limit_db)
    assert fit.censored_links == 1334
    assert fit["n"] == pytest.approx(3.2, abs=0.03)
    assert fit_path_loss(distance_m[heard], loss_db[heard], frequency_hz[heard])["n"] < 3.2 - 0.03


def test_censored_links_agree_with_a_plain_optimiser():
    distance_m, loss_db, frequency_hz, _ = survey("abg", 200, 2)
    limit_db = np.where(frequency_hz > 1e10, 100.0, 90.0)

    def surprise(point):
        shadowing = stats.norm(forms.alpha_beta_gamma(distance_m, frequency_hz, *point[:3]), point[3])
        return -np.where(loss_db < limit_db, shadowing.logpdf(loss_db), shadowing.logsf(limit_db)).sum()

    peer = optimize.minimize(surprise, [3, 20, 2, 5], method="Nelder-Mead", options={"xatol": 1e-6})
    fit = fit_path_loss(distance_m, loss_db, frequency_hz, "abg", max_loss_db=limit_db)
    assert [fit[name] for name in ("alpha", "beta", "gamma", "sigma_db")] == pytest.approx(peer.x, abs=1e-3)
    assert fit.log_likelihood == pytest.approx(-peer.fun)


@pytest.mark.parametrize(("links", "seed"), [(60, 0), (60, 1), (400, 2), (400, 3), (6000, 4)])
def test_the_breakpoint_is_as_good_as_brute_force(links, seed):
    distance_m, loss_db, frequency_hz, _ = survey("abg_dual", links, seed)
    ordered = np.sort(distance_m)

    def deviation(breakpoint_m):
        columns = np.log10(
            [distance_m, np.maximum(distance_m / breakpoint_m, 1), frequency_hz, np.full(links, 10)]
        )
        return np.sqrt(np.linalg.lstsq(columns.T, loss_db)[1][0] / links)

    least = min(map(deviation, np.geomspace(ordered[4], ordered[-5], 400)))
    assert fit_path_loss(distance_m, loss_db, frequency_hz, "abg_dual")["sigma_db"] <= least + 1e-4


def test_bic_tells_one_slope_from_two():
    for true_form in ("abg", "abg_dual"):
        links = survey(true_form, 600, 0)[:3]
        fits = {form: fit_path_loss(*links, form) for form in ("abg", "abg_dual")}
        assert min(fits, key=lambda form: fits[form].bic) == true_form
        assert any("do not locate" in note for note in fits["abg_dual"].notes) == (true_form == "abg")


@pytest.mark.parametrize("max_loss_db", [None, 110])
@pytest.mark.parametrize(
    ("form", "unknown"),
    [("cif", ["b"]), ("abg", ["beta", "gamma"]), ("cif_dual", ["b1", "b2"]), ("abg_dual", ["beta", "gamma"])],
)
def test_one_frequency_identifies_no_frequency_term(form, unknown, max_loss_db):
    distance_m, loss_db, *_ = survey("fi", 300, 0)
    fit = fit_path_loss(distance_m, loss_db, np.full(300, 2.437e9), form, max_loss_db=max_loss_db)
    assert [name for name, estimate in fit.parameters.items() if not estimate.identified] == unknown
    assert all(fit.as_dict()[name] is None for name in unknown)
    assert "cannot be identified from one frequency" in fit.as_dict()["note"]
    if form == "abg":
        plain = fit_path_loss(distance_m, loss_db, form="fi", max_loss_db=max_loss_db)
        assert fit.parameters["alpha"] == pytest.approx(plain.parameters["slope"])
        assert fit.parameters["intercept_db"] == pytest.approx(plain.parameters["intercept_db"])
        assert fit.aic == pytest.approx(plain.aic)


def test_a_band_that_was_never_heard_identifies_nothing_and_biases_nothing():
    distance_m, loss_db, *_ = survey("fi", 400, 0)
    heard = np.arange(400) < 300
    fit = fit_path_loss(
        distance_m, np.where(heard, loss_db, np.nan), np.where(heard, 3e9, 60e9), "abg", max_loss_db=150
    )
    assert not fit.parameters["gamma"].identified
    assert fit["alpha"] == pytest.approx(
        np.polyfit(10 * np.log10(distance_m[heard]), loss_db[heard], 1)[0], abs=1e-3
    )


@pytest.mark.filterwarnings("error")
def test_censored_links_that_contradict_an_exact_line_widen_the_deviation():
    fit = fit_path_loss([1, 2, 4, 8, 3], [60, 66, 72, 78, np.nan], form="fi", max_loss_db=100)
    assert fit["sigma_db"] > 10


def test_one_distance_identifies_no_slope():
    fit = fit_path_loss([10, 10, 10, 10], [80, 82, 84, 86], form="fi")
    assert fit.notes == ("slope and intercept_db cannot be identified from one distance.",)
    assert fit.predict(10) == pytest.approx(83)


def test_residuals_show_a_missed_breakpoint_and_no_false_trend_under_censoring():
    def worst(form):
        distance_m, loss_db, frequency_hz, _ = survey(form, 4000, 0)
        fit = fit_path_loss(distance_m, loss_db, frequency_hz, "abg", max_loss_db=110)
        binned = residuals_by_distance(distance_m, fit.residuals_db)
        assert binned["links"].sum() == 4000
        return np.abs(binned["residual_db"] / binned["standard_error_db"]).max()

    assert worst("abg") < 3.5 < 8 < worst("abg_dual")


def test_serial_correlation_of_a_moving_sum():
    noise = np.random.default_rng(0).normal(size=10_000)
    assert serial_correlation(noise) == 0
    assert serial_correlation(noise[1:] + noise[:-1]) == pytest.approx(0.5, abs=0.03)


def test_a_near_breakpoint_is_found_among_links_spread_over_an_area():
    random = np.random.default_rng(0)
    distance_m = np.sqrt(random.uniform(1, 100**2, 200_000))
    loss_db = forms.dual_alpha_beta_gamma(distance_m, 28e9, 1.7, 33, 2.5, 4.2, 7) + random.normal(
        0, 4, 200_000
    )
    fit = fit_path_loss(distance_m, loss_db, 28e9, "abg_dual", max_loss_db=125)
    assert (fit["breakpoint_m"], fit["alpha2"]) == pytest.approx((7, 4.2), rel=0.07)


def test_only_the_wild_residuals_are_outliers():
    residuals_db = np.random.default_rng(0).normal(0, 8, 5000)
    residuals_db[[7, 70]] = -60, 900
    assert outliers(residuals_db).tolist() == [70, 7]


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([1, 2, 3], [60, 70], 28e9), {}, "differ in shape"),
        (([0, 2, 3], [60, 70, 80], 28e9), {}, "distance of 0"),
        (([1, 2, 3], [60, np.nan, 80], 28e9), {}, "link 1.*max_loss_db"),
        (([1, 2, 3], [60, 70, 80], 28e9), {"max_loss_db": 50}, "no link has a measured loss"),
        (([1, 2, 3], [60, 70, 80]), {}, "Give frequency_hz"),
        (([1, 2, 3], [60, 70, 80], 28e9, "cih"), {}, "Give tx_height_m"),
        (([1, 2], [60, 70], 28e9, "fi"), {}, "Add links"),
        ((range(1, 9), range(60, 68), 28e9, "cif_dual"), {}, "each side"),
        (([1, 2, 3], [60, 70, 80], 28e9), {"confidence": 95}, "such as 0.95"),
    ],
)
def test_bad_input(arguments, options, message):
    with pytest.raises(InputError, match=message):
        fit_path_loss(*arguments, **options)
