"""Whether a published model holds on a site, in plain words."""

import math
from typing import Any, NamedTuple

import numpy as np

from raymap.report.comparison_report import Findings

_SITE_BIAS_DB, _SITE_SLOPE, _SITE_SIGMA_DB = 3.0, 0.5, 3.0
"""By so much one site may stray from a model that is right for its kind of place."""
_LEAST_HEARD_SHARE = 0.5
_MOST_SIGHT_ERROR = 0.1
_NOTEWORTHY_GAIN_DB = 0.5


class _OwnError(NamedTuple):
    bias_db: float
    slope: float


# What validation/surveys.md finds for maps that are not calibrated. A survey of unknown power shows only the error of
# NLOS against LOS, which either state may have.
_INDOORS = _OwnError(1.3, 0.65)
_OUTDOORS = _OwnError(11.0, 2.4)


def verdict_of(findings: Findings, is_outdoor: bool) -> list[str]:
    """The first line is the answer, and the others are the reasons."""
    chosen = findings.scenario
    answers = []
    lines = []
    for band in findings.bands.itertuples():
        answer, reasons = _judged(band, _OUTDOORS if is_outdoor else _INDOORS)
        answers.append(answer)
        figures = f"{band.heard_share:.0%} of the links are within {band.heard_limit_db:.0f} dB"
        if not math.isnan(band.heard_bias_db):
            figures += f", with a bias of {band.heard_bias_db:+.1f} ± {2 * band.bias_error_db:.1f} dB"
        verb = ": cannot tell" if answer == "cannot tell" else f" {answer}"
        why = f": {'; '.join(reasons)}" if reasons else ""
        lines.append(f"{band.state.upper()} at {band.frequency_ghz:g} GHz{verb} ({figures}){why}.")
    lines.append("Only links within those losses are judged, since a campaign would have heard no others.")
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

    return [_headline(chosen.name, answers, sight_holds), *lines]


def _headline(name: str, answers: list[str], sight_holds: bool) -> str:
    if "holds" not in answers:
        is_clear = "fails" in answers
        return (
            f"{name} does not hold on this map."
            if is_clear
            else f"raymap cannot tell whether {name} holds on this map."
        )
    return f"{name} {'holds' if set(answers) == {'holds'} and sight_holds else 'holds in part'} on this map."


def _judged(band: Any, own: _OwnError) -> tuple[str, list[str]]:
    """A gap fails the model only beyond what the site, the choice of transmitters and raymap itself could explain."""
    if math.isnan(band.heard_bias_db):
        return "cannot tell", ["too few could be heard"]
    bias_db = band.heard_bias_db
    slope = band.heard_slope_gap
    # A bare map has no people or furniture, so less shadowing than the model's is no fault of the model.
    wider_db = max(band.heard_sigma_db - np.nan_to_num(band.model_sigma_db, nan=np.inf), 0.0)
    gaps = (
        (
            bias_db,
            _SITE_BIAS_DB,
            math.hypot(2 * band.bias_error_db, own.bias_db),
            f"the map loses {abs(bias_db):.0f} dB {'more' if bias_db > 0 else 'less'}",
        ),
        (
            slope,
            _SITE_SLOPE,
            math.hypot(2 * band.slope_error, own.slope),
            f"its loss grows by {10 * abs(slope):.0f} dB a decade {'more' if slope > 0 else 'less'}",
        ),
        (
            wider_db,
            _SITE_SIGMA_DB,
            own.bias_db,
            f"its shadowing is {band.heard_sigma_db:.0f} dB, not {band.model_sigma_db:.0f}",
        ),
    )
    if faults := [words for gap, usual, doubt, words in gaps if abs(gap) > usual + doubt]:
        return "fails", faults
    if doubts := [words for gap, usual, _, words in gaps if abs(gap) > usual]:
        return "cannot tell", [
            *doubts,
            "raymap's own error and the choice of transmitters could explain that",
        ]
    if band.bias_error_db >= _SITE_BIAS_DB:
        return "cannot tell", ["the transmitters are too few, or differ too much"]
    if band.heard_share < _LEAST_HEARD_SHARE:
        return "cannot tell", ["the heard links agree, but most are not heard"]
    return "holds", []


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
