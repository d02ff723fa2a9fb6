"""Calibration on measured surveys, all by one protocol.

The maps and measurements are read from the folder that RAYMAP_DATA names.
"""

import os
import sys
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from pages import finish, table

import raymap
from raymap.engine.settings import Settings
from raymap.formats.radio.survey_table import read_survey
from raymap.inputs.lonlat import survey_on_map
from raymap.positions.heights import floor_level_m
from raymap.studies.calibrate.survey_model import SurveyModel
from raymap.studies.calibrate.to_survey import calibrate_to_survey, traced_model

HERE = Path(__file__).parent
SCHEMES = {"transmitters": "Transmitters", "blocks": "Spatial blocks", "spots": "Random spots"}
BASELINES = ("uncalibrated", "multi_wall", "log_distance")
DRAWS = {10: 12, 20: 6, 50: 4, 200: 2}
"""By the number of links that are given."""


class Survey(NamedTuple):
    folder: str
    map: str
    table: str
    frequency_hz: float
    credit: str


SURVEYS = {
    "Warsaw": Survey(
        "warsaw_flat",
        "walls.csv",
        "cell_means.csv",
        2.44e9,
        "Bluetooth in a furnished flat. M. Kolakowski, Sensors 21, 6270 (2021); doi:10.5281/zenodo.5457591; CC BY 4.0",
    ),
    "UJI": Survey(
        "uji_library",
        "walls.csv",
        "survey.csv",
        2.44e9,
        "Bluetooth among bookshelves. G. M. Mendoza-Silva et al., doi:10.5281/zenodo.1618692; CC BY 4.0",
    ),
    "ShanghaiTech": Survey(
        "shanghaitech_wifi",
        "walls.csv",
        "survey.csv",
        2.44e9,
        "Wi-Fi on three storeys. X. Ma, J. Zhang, F. Xie and S. Schwertfeger, arXiv:2508.10144; Apache 2.0",
    ),
    "Duke": Survey(
        "duke_campus",
        "map.geojson",
        "survey.csv",
        3.64e9,
        "LTE from two masts on a wooded campus, with the sectors' pattern taken out. Y. Li, Z. Li, Z. Gao and "
        "T. Chen, IEEE DySPAN 2024; Apache 2.0. Map: OpenStreetMap contributors, ODbL",
    ),
    "Duke, as it came": Survey(
        "duke_campus",
        "campus.osm",
        "drive_test.csv",
        3.64e9,
        "The same walk as RSRP in degrees, with three sectors, on the OpenStreetMap extract",
    ),
}


class Outcome(NamedTuple):
    few_links_db: dict[int, np.ndarray]
    """The mean RMSE over the draws, calibrated and with an offset alone."""
    own_errors: tuple[float, float, float]
    findings: dict[str, Any]
    links: pd.DataFrame


def few_links_db(model: SurveyModel, count: int, seed: int) -> tuple[float, float]:
    """On the other links. The remainder stays that of the untuned map, which knows none of them."""
    measured_db = model.survey.loss_db
    seen = np.random.default_rng(seed).permutation(len(measured_db)) < count
    fit = model.fit(seen)
    field = model.field(fit, model.covariance(fit, seen), seen)
    errors_db = model.mean_db(fit) + field.at(model.radios.ends)[0] - measured_db
    gaps_db = model.untuned_db + model.radios.usual_pattern_db - measured_db
    return rms(errors_db[~seen]), rms(gaps_db[~seen] - gaps_db[seen].mean())


def own_errors(model: SurveyModel) -> tuple[float, float, float]:
    """Measured less traced loss: NLOS against LOS, and its growth over a decade in each."""
    gaps_db = model.survey.loss_db - model.untuned_db - model.radios.usual_pattern_db
    hidden = model.lines.walls.any(axis=1)
    decades = np.log10(model.lines.distance_m)
    los_db, nlos_db = (np.polyfit(decades[own], gaps_db[own], 1)[0] for own in (~hidden, hidden))
    return gaps_db[hidden].mean() - gaps_db[~hidden].mean(), los_db, nlos_db


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def outcome_of(data: Path, survey: Survey) -> Outcome:
    folder = data / "measurements" / survey.folder
    site = raymap.load(folder / survey.map)
    readings = survey_on_map(site, read_survey(folder / survey.table, survey.frequency_hz, None))
    model = traced_model(site, readings, survey.frequency_hz, Settings(), floor_level_m(site, None))
    few = {
        count: np.mean([few_links_db(model, count, seed) for seed in range(draws)], axis=0)
        for count, draws in DRAWS.items()
    }
    return Outcome(few, own_errors(model), *calibrate_to_survey(model)[1:])


def draw(outcomes: dict[str, Outcome]) -> None:
    figure = Figure(figsize=(2.7 * len(outcomes), 5.4), layout="constrained")
    for (above, below), (name, outcome) in zip(
        figure.subplots(2, len(outcomes)).T, outcomes.items(), strict=True
    ):
        links = outcome.links
        above.plot(links["measured_dbm"], links["calibrated_dbm"], ".", markersize=2, alpha=0.5)
        above.axline((links["measured_dbm"].mean(),) * 2, slope=1, color="black", linewidth=0.8)
        above.set(title=name, xlabel="Measured (dBm)", ylabel="Transmitter left out (dBm)")
        curves_db = np.array(list(outcome.few_links_db.values()))
        below.semilogx(list(DRAWS), curves_db, "o-", label=["Calibrated", "Offset alone"])
        below.set(xlabel="Links given", ylabel="RMSE on the others (dB)", ylim=(0, 1.15 * curves_db.max()))
        below.set_xticks(list(DRAWS), list(map(str, DRAWS)))
    figure.axes[len(outcomes)].legend(frameon=False)
    figure.savefig(HERE / "surveys.png", dpi=80)


def blocks_of(outcomes: dict[str, Outcome]) -> tuple[list[str], bool]:
    scores = [
        (name, label, outcome.findings["cross_validation"][scheme])
        for scheme, label in SCHEMES.items()
        for name, outcome in outcomes.items()
    ]
    rows = [
        (
            label,
            name,
            f"**{each['calibrated_rmse_db']:.2f}**",
            *(f"{each[f'{method}_rmse_db']:.2f}" for method in BASELINES),
            f"{each['within_90_percent_interval']:.0%}",
        )
        for name, label, each in scores
    ]
    wins = all(
        each["calibrated_rmse_db"] < min(each[f"{method}_rmse_db"] for method in BASELINES)
        and 0.85 <= each["within_90_percent_interval"] <= 0.95
        for _, _, each in scores
    )
    few = {name: outcome.few_links_db for name, outcome in outcomes.items()}
    helps = all(np.mean([own[count][0] / own[count][1] for own in few.values()]) < 1 for count in DRAWS)
    return [
        "# Calibration on measured surveys",
        "Every survey is calibrated with the defaults and one set of priors. **The model's form and its priors were\n"
        "chosen on these same surveys**, among some twenty variants, by their errors on all of them together. No site\n"
        "was held back from that choice, so expect somewhat less of another building.",
        table(
            ("Survey", "Links", "Transmitters", "Source"),
            [
                (name, f"{len(each.links):,}", each.findings["against"]["transmitters"], SURVEYS[name].credit)
                for name, each in outcomes.items()
            ],
        ),
        "## Links left out",
        "RMSE in dB, as `calibrate` [reports it](../docs/calibration.md#how-well-it-does) (check: no baseline wins,\n"
        "and 85 to 95% are within the interval). Its width comes from these same errors, so the share checks\n"
        "their shape and not their size.",
        table(
            (
                "Left out",
                "Survey",
                "Calibrated",
                "Offset alone",
                "Multi-wall",
                "Log-distance",
                "In the 90% interval",
            ),
            rows,
        ),
        "![Predictions against measurements, and the error against the number of links](surveys.png)",
        "## Few links",
        "RMSE in dB on all the other links, as a mean over random draws. Brackets hold the uncalibrated map with an\n"
        "offset from the same links (check: calibration is better on average over the surveys).",
        table(
            ("Survey", *(f"{count} links, {draws} draws" for count, draws in DRAWS.items())),
            [
                (name, *("{:.2f} ({:.2f})".format(*pair) for pair in own.values()))
                for name, own in few.items()
            ],
        ),
        "## The error of a map that is not calibrated",
        "Measured less traced loss, in dB. No survey states its power, so only differences show. The verdict of\n"
        "[`compare`](../docs/compare.md#the-verdict) allows for their RMS indoors, and for Duke's outdoors.",
        table(
            ("Survey", "NLOS less LOS", "Growth over a decade, LOS", "NLOS"),
            [(name, *(f"{value:+.1f}" for value in each.own_errors)) for name, each in outcomes.items()],
        ),
    ], wins and helps


if __name__ == "__main__":
    if not os.environ.get("RAYMAP_DATA"):
        print("surveys.md: skipped, since RAYMAP_DATA is not set")
        sys.exit()
    warnings.simplefilter("ignore", raymap.RaymapWarning)
    found = {name: outcome_of(Path(os.environ["RAYMAP_DATA"]), survey) for name, survey in SURVEYS.items()}
    draw(found)
    finish(__file__, *blocks_of(found))
