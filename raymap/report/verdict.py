"""Whether a published model holds on a site, in plain words."""

from typing import Any

import numpy as np

from raymap.report.comparison_report import Findings

_MOST_BIAS_DB = 3.0
_MOST_SLOPE_GAP = 0.5
_MOST_SIGMA_GAP_DB = 3.0
_MOST_SIGHT_ERROR = 0.1
_NOTEWORTHY_LOST = 0.02
_NOTEWORTHY_GAIN_DB = 0.5


def verdict_of(findings: Findings) -> list[str]:
    """The first line is the answer, and the others are the reasons."""
    chosen, lines = findings.scenario, []
    faults = [_faults(band) for band in findings.bands.itertuples()]
    for band, own in zip(findings.bands.itertuples(), faults, strict=True):
        figures = f"bias {band.bias_db:+.1f} dB, RMSE {band.rmse_db:.1f} dB, n {band.n:.2f} against {band.model_n:.2f}"
        lines.append(
            f"{band.state.upper()} at {band.frequency_ghz:g} GHz {'fails' if own else 'holds'} ({figures})"
            + (f": {'; '.join(own)}." if own else ".")
        )
        if band.lost_share > _NOTEWORTHY_LOST:
            lines[-1] += (
                f" {band.lost_share:.0%} of these links are lost, and count as over {findings.max_loss_db:g} dB."
            )
    for state in ("los", "nlos"):
        lines += _better_model(findings, state)

    error = next(each.mse for each in findings.los_ranking if each.name == chosen.los_probability.name) ** 0.5
    sight_holds = error <= _MOST_SIGHT_ERROR
    best = next(each for each in findings.los_ranking if not each.is_fitted)
    lines.append(
        f"The LOS probability {'holds' if sight_holds else 'fails'}: "
        f"{chosen.los_probability.name} is {error:.2f} off (RMS)."
        + f" {best.name} is nearer, at {best.mse**0.5:.2f}."
        * (best.mse**0.5 < error - 0.02)
    )
    if len(findings.statistics):
        delays = findings.statistics[findings.statistics["statistic"] == "delay_spread_ns"]
        ratios = (delays["median"] / delays["model_median"]).groupby(delays["state"]).median()
        shown = " and ".join(
            f"{ratio:.2f} times the model's in {state.upper()}" for state, ratio in ratios.items()
        )
        lines += [f"The median delay spread is {shown}."] * bool(shown)

    held = [not own for own in faults]
    answer = "holds" if all(held) and sight_holds else "holds in part" if any(held) else "does not hold"
    return [f"{chosen.name} {answer} on this map.", *lines]


def _faults(band: Any) -> list[str]:
    faults = []
    if abs(band.bias_db) > _MOST_BIAS_DB:
        faults.append(f"the map loses {abs(band.bias_db):.0f} dB {'more' if band.bias_db > 0 else 'less'}")
    if abs(band.slope - band.model_slope) > _MOST_SLOPE_GAP:
        faults.append(f"its loss grows by {10 * band.slope:.0f} dB a decade, not {10 * band.model_slope:.0f}")
    # A bare map has no people or furniture, so less shadowing than the model's is no fault of the model.
    if band.sigma_db - np.nan_to_num(band.model_sigma_db, nan=np.inf) > _MOST_SIGMA_GAP_DB:
        faults.append(f"its shadowing is {band.sigma_db:.0f} dB, not {band.model_sigma_db:.0f}")
    return faults


def _better_model(findings: Findings, state: str) -> list[str]:
    models = findings.models[(findings.models["state"] == state) & findings.models["in_all_bands"]]
    if models.empty:
        return [f"There are too few {state.upper()} links with a path to judge. Raise --samples."]
    best, own = models.iloc[0], models[models["model"] == getattr(findings.scenario, state).name].iloc[0]
    if best["rmse_db"] > own["rmse_db"] - _NOTEWORTHY_GAIN_DB:
        return []
    return [
        f"{best['model']} does better in {state.upper()}: RMSE {best['rmse_db']:.1f} dB against {own['rmse_db']:.1f}."
    ]
