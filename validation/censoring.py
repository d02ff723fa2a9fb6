"""Measures the error in the CI exponent when a third of 4,000 links are below the noise floor."""

import numpy as np
from pages import finish, table
from scipy.stats import norm

from raymap.fitting import fit_path_loss
from raymap.models.forms import close_in

TRIALS = 2000
EXPONENT = 3.19
TOLERANCE = 0.03
DISTANCES_M = np.geomspace(1, 100, 4000)
MEAN_DB = close_in(DISTANCES_M, 28e9, EXPONENT)
LIMIT_DB = float(np.quantile(MEAN_DB, 2 / 3))


def errors(sigma_db: float, seed: int) -> tuple[float, float]:
    """The error in n with the weak links censored, and with them dropped."""
    loss_db = MEAN_DB + np.random.default_rng(seed).normal(0, sigma_db, len(MEAN_DB))
    heard = loss_db < LIMIT_DB
    censored = fit_path_loss(DISTANCES_M, np.where(heard, loss_db, np.nan), 28e9, max_loss_db=LIMIT_DB)
    return censored["n"] - EXPONENT, fit_path_loss(DISTANCES_M[heard], loss_db[heard], 28e9)["n"] - EXPONENT


def cramer_rao_bound(sigma_db: float) -> float:
    """The least RMS error that an unbiased estimate of n can have, from the information in a censored normal."""
    z, slope = (LIMIT_DB - MEAN_DB) / sigma_db, 10 * np.log10(DISTANCES_M)
    density, heard = norm.pdf(z), norm.cdf(z)
    tail = np.exp(2 * norm.logpdf(z) - norm.logsf(z))
    on_n = slope**2 @ (heard - z * density + tail)
    shared = slope @ (z * tail - (z**2 + 1) * density)
    on_sigma = np.sum(2 * heard - (z**3 + z) * density + z**2 * tail)
    return sigma_db / np.sqrt(on_n - shared**2 / on_sigma)


def main() -> None:
    rows, passed = [], True
    for sigma_db in (4, 6, 8):
        censored, dropped = np.array([errors(sigma_db, seed) for seed in range(TRIALS)]).T
        rms, bound = np.sqrt(np.mean(censored**2)), cramer_rao_bound(sigma_db)
        within, attainable = np.mean(np.abs(censored) <= TOLERANCE), 2 * norm.cdf(TOLERANCE / bound) - 1
        passed &= rms <= 1.05 * bound and (within >= 0.95 or attainable < 0.95)
        figures = f"{censored.mean():+.4f}", f"{rms:.4f} ({bound:.4f})", f"{within:.1%} ({attainable:.1%})"
        rows.append((sigma_db, *figures, f"{dropped.mean():+.3f}"))
    blocks = [
        "# The exponent with a third of the links censored",
        f"{TRIALS:,} seeded surveys, each of 4,000 links from 1 to 100 m with n = {EXPONENT}. Brackets hold the\n"
        "Cramér-Rao bound: the best that any unbiased estimator can do. The RMS error must be within 5% of it, and\n"
        f"95% of surveys must be within {TOLERANCE} wherever the bound allows that.",
        table(
            ("Shadowing (dB)", "Mean error", "RMS error", f"Within {TOLERANCE}", "Mean error if dropped"),
            rows,
        ),
    ]
    finish(__file__, blocks, passed)


if __name__ == "__main__":
    main()
