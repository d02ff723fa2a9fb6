"""Measures, on synthetic surveys, how often the fits' 95% intervals hold the truth."""

from collections.abc import Callable, Mapping

import numpy as np
from pages import finish, table

from raymap.fitting import LosFit, PathLossFit, fit_los_probability, fit_path_loss
from raymap.models import forms, los_forms

TRIALS = 400
FAIR_COVERAGE = (0.90, 0.99)
SIGMA_DB = 8.0

# Each form's function, and parameters near the published office and rural ones.
PATH_LOSS = {
    "ci": (forms.close_in, {"n": 3.19}),
    "cif": (forms.close_in_frequency, {"n": 3.19, "b": 0.06, "f0_ghz": 28}),
    "cih": (forms.close_in_height, {"n": 3.07, "b": -0.049, "h0_m": 35}),
    "fi": (forms.floating_intercept, {"slope": 2.2, "intercept_db": 61.2}),
    "abg": (forms.alpha_beta_gamma, {"alpha": 3.83, "beta": 17.3, "gamma": 2.49}),
    "cif_dual": (
        forms.dual_close_in_frequency,
        {"n1": 2.51, "b1": 0.12, "n2": 4.25, "b2": 0.04, "breakpoint_m": 7.8, "f0_ghz": 28},
    ),
    "abg_dual": (
        forms.dual_alpha_beta_gamma,
        {"alpha1": 1.7, "beta": 33, "gamma": 2.49, "alpha2": 4.17, "breakpoint_m": 6.9},
    ),
}
# How far out each form is surveyed, and its published parameters.
LOS = {
    "d1_d2": (200, {"d1_m": 18, "d2_m": 36}),
    "nyu_squared": (300, {"d1_m": 22, "d2_m": 100}),
    "exponential": (120, {"d1_m": 10, "decay_m": 45}),
    "exponential_floor": (80, {"d1_m": 18, "decay_m": 27, "d2_m": 37, "floor": np.exp(-19 / 27)}),
    "two_exponentials": (
        40,
        {"d1_m": 1.2, "decay1_m": 4.7, "d2_m": 6.5, "decay2_m": 32.6, "level": np.exp(-5.3 / 4.7)},
    ),
    "winner_a1": (40, {"d1_m": 2.5, "a": 1 + 0.61 * np.log10(2.5), "b": 0.61}),
}


def fit_survey(form: str, links: int, weak: str, random: np.random.Generator) -> PathLossFit:
    """The weakest third of the links is "measured" or "censored"."""
    function, truth = PATH_LOSS[form]
    distance_m = 10 ** random.uniform(0, 2, links)
    frequency_hz, height_m = np.resize([6e9, 28e9, 50e9], links), np.resize([10, 35, 60, 35], links)
    arguments = {"fi": (), "cih": (frequency_hz, height_m)}.get(form, (frequency_hz,))
    mean_db = function(distance_m, *arguments, **truth)
    loss_db, twin_db = mean_db + random.normal(0, SIGMA_DB, (2, links))
    limit_db = np.quantile(twin_db, 2 / 3)  # A noise floor does not depend on the survey's own shadowing.
    return fit_path_loss(
        distance_m,
        loss_db,
        frequency_hz,
        form,
        tx_height_m=height_m,
        max_loss_db=limit_db if weak == "censored" else None,
    )


def fit_los_survey(form: str, links: int, method: str, random: np.random.Generator) -> LosFit:
    reach_m, truth = LOS[form]
    distance_m = random.uniform(0, reach_m, links)
    los = random.random(links) < getattr(los_forms, form)(distance_m, **truth)
    return fit_los_probability(distance_m, los, form, method)


def coverage(
    survey: Callable[..., PathLossFit | LosFit], form: str, links: int, way: str, truth: Mapping[str, float]
) -> dict[str, float]:
    fits = [survey(form, links, way, np.random.default_rng(seed)).parameters for seed in range(TRIALS)]
    fitted = [name for name in truth if name not in ("f0_ghz", "h0_m")]
    return {
        name: float(np.mean([fit[name].low <= truth[name] <= fit[name].high for fit in fits]))
        for name in fitted
    }


def coverage_table(header: str, rates: Mapping[tuple[str, str], Mapping[str, float]]) -> str:
    rows = [
        (f"`{form}`", way, ", ".join(f"{name} {rate:.1%}" for name, rate in shares.items()))
        for (form, way), shares in rates.items()
    ]
    return table(("Form", header, "Intervals that hold the truth"), rows)


def main() -> None:
    path_loss = {
        (form, weak): coverage(fit_survey, form, 600, weak, truth | {"sigma_db": SIGMA_DB})
        for form, (_, truth) in PATH_LOSS.items()
        for weak in ("measured", "censored")
    }
    los = {
        (form, method): coverage(fit_los_survey, form, 4000, method, truth)
        for form, (_, truth) in LOS.items()
        for method in ("likelihood", "mse")
    }
    rates = [rate for shares in (path_loss | los).values() for rate in shares.values()]
    low, high = FAIR_COVERAGE
    blocks = [
        "# Confidence intervals",
        f"Each figure comes from {TRIALS} seeded synthetic surveys with independent links, so a true rate of 95%\n"
        f"shows as 93% to 97%. The rates run from {min(rates):.1%} to {max(rates):.1%}; "
        f"{low:.0%} to {high:.0%} is allowed.",
        "## Path loss",
        f"600 links from 1 to 100 m, at 6, 28 and 50 GHz, with {SIGMA_DB:g} dB of shadowing.",
        coverage_table("Weakest third", path_loss),
        "## LOS probability",
        "4,000 links, evenly spread in distance.",
        coverage_table("Method", los),
    ]
    finish(__file__, blocks, passed=low <= min(rates) and max(rates) <= high)


if __name__ == "__main__":
    main()
