"""A calibration in pictures and words."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from raymap.arrays import FloatArray
from raymap.formats.results.calibration_file import Calibration, SurveyCalibration
from raymap.report import los_report
from raymap.report.charts import colour, draw_curves, style_axes
from raymap.report.errors import draw_dots, error_maps
from raymap.report.page import Page
from raymap.report.plan import INK, Plan, add_panels, draw_plan, set_title

Findings = Mapping[str, Any]

_METHODS = {
    "calibrated": "Calibrated map",
    "uncalibrated": "Uncalibrated map, with an offset",
    "multi_wall": "Multi-wall",
    "log_distance": "Log-distance",
}
_SCHEMES = {
    "transmitters": "Leaving out transmitters",
    "blocks": "Leaving out spatial blocks",
    "spots": "Leaving out random spots",
}
_MOST_TRANSMITTERS_SHOWN = 30
_OPAQUE_DB = 1000.0
_DOUBTFUL_SIGMAS = 2.0
_DOUBTFUL_TRUST = 0.5


def summary_lines(calibration: Calibration, findings: Findings) -> list[str]:
    against = findings["against"]
    target = against.get("scenario") or against["measurements"]
    lines = [
        f"{calibration.map} at {calibration.frequency_ghz:g} GHz against {target}: {against['links']:,} links"
    ]
    lines += _survey_verdict(findings) if "measurements" in against else _scenario_verdict(findings)
    walls = [
        f"{name} {about['prior_loss_db']:.1f} to {about['loss_db']:.1f} dB"
        for name, about in findings["materials"].items()
        if about["crossed"]
    ]
    return [
        *lines,
        "; ".join([*walls, f"clutter {calibration.clutter_db_per_m:.2f} dB/m"]),
        *_trend_lines(calibration),
        *_doubts(findings),
        *_bound_lines(findings),
    ]


def _trend_lines(calibration: Calibration) -> list[str]:
    if not isinstance(calibration, SurveyCalibration) or (trend := calibration.trend) is None:
        return []
    line = (
        f"The traced shadows count for {trend.trust:.0%}, beside {trend.slope_db_per_decade:+.1f} dB a decade of "
        f"distance and {trend.out_of_sight_db:+.1f} dB out of sight."
    )
    if trend.trust < _DOUBTFUL_TRUST:
        line += " The map explains little of this survey: check its heights and materials, and what it lacks."
    return [line]


def _bound_lines(findings: Findings) -> list[str]:
    return [f"Held by the bounds: {'; '.join(findings['at_bounds'])}."] if findings["at_bounds"] else []


def _doubts(findings: Findings) -> list[str]:
    """A few links in a concrete core can make all concrete transparent, and the figures would still look good."""
    return [
        f"Check {name}: one wall now loses {about['loss_db']:.0f} dB, far from the {about['prior_loss_db']:.0f} dB "
        "of its table. Either the map has the wrong material, or predictions through it will be wrong."
        for name, about in findings["materials"].items()
        if about["prior_sigma_db"]
        and abs(about["loss_db"] - about["prior_loss_db"]) > _DOUBTFUL_SIGMAS * about["prior_sigma_db"] + 0.01
    ]


def _survey_verdict(findings: Findings) -> list[str]:
    lines = []
    for scheme, figures in findings["cross_validation"].items():
        errors_db = {method: figures[f"{method}_rmse_db"] for method in _METHODS}
        others = ", ".join(f"{name.replace('_', '-')} {errors_db[name]:.2f}" for name in list(_METHODS)[1:])
        lines.append(f"{_SCHEMES[scheme]}: RMSE {errors_db['calibrated']:.2f} dB ({others}).")
        if errors_db["calibrated"] > 1.05 * min(errors_db.values()):
            lines[-1] += " A baseline does better: check the map's walls and materials, or add links."
    return lines


def _scenario_verdict(findings: Findings) -> list[str]:
    lines = [
        f"{state.upper()}: CI exponent {before['n']:.2f} to {after['n']:.2f} (model {model['n']:.2f}), slope "
        f"{before['slope']:.2f} to {after['slope']:.2f} (model {model['slope']:.2f}), bias {before['bias_db']:+.1f} "
        f"to {after['bias_db']:+.1f} dB."
        for state, figures in findings["statistics"].items()
        for model, before, after in [figures.values()]
    ]
    sight = findings["los_probability"]
    lines.append(
        f"LOS probability: RMS error {sight['geometric_rmse']:.3f}, "
        f"and {sight['with_blockers_rmse']:.3f} with blockers."
    )
    return lines + [f"Out of reach: {miss}" for miss in findings["out_of_reach"]]


def page(
    calibration: Calibration, findings: Findings, links: pd.DataFrame, curve: pd.DataFrame | None, plan: Plan
) -> Page:
    against = findings["against"]
    report = Page(
        "Calibration", f"{calibration.map} against {against.get('scenario') or against['measurements']}"
    )
    facts = {
        "Frequency": f"{calibration.frequency_ghz:g} GHz",
        "Links": f"{against['links']:,}",
        "Transmitters": f"{against['transmitters']:,}",
        "Clutter": f"{calibration.clutter_db_per_m:.3f} dB/m",
    }
    if curve is None:
        _survey_sections(report, facts, calibration, findings, links, plan)
    else:
        report.facts(facts | {"People": f"{calibration.people_per_m2:.3g} per m²"})
        _scenario_sections(report, findings, links, curve, plan)
    report.heading("Materials").table(_materials_table(calibration, findings))
    report.bullets([*_doubts(findings), *_bound_lines(findings)])
    return report.paragraph(
        "Losses are for one wall, head on. A material that no path meets keeps its prior. A negative reflection "
        "loss stands for echoes that the map lacks, and never creates energy. These values predict well together; "
        "one by one they are not measurements of the materials."
    )


def _materials_table(calibration: Calibration, findings: Findings) -> pd.DataFrame:
    def shown(value_db: float, sigma_db: float | None, sign: str = "") -> str:
        if value_db > _OPAQUE_DB:
            return "opaque"
        return f"{value_db:{sign}.1f}" + (f" ± {sigma_db:.1f}" if sigma_db else "")

    return pd.DataFrame(
        {
            "Material": name,
            "Prior loss (dB)": shown(about["prior_loss_db"], about["prior_sigma_db"]),
            "Calibrated loss (dB)": shown(about["loss_db"], about["loss_sigma_db"])
            if about["crossed"]
            else "not crossed",
            "Added to each reflection (dB)": (
                shown(calibration.materials[name].reflection_loss_db, about["reflection_sigma_db"], "+")
                if about["reflects"]
                else "no reflection"
            ),
        }
        for name, about in findings["materials"].items()
    )


def _survey_sections(
    report: Page,
    facts: dict[str, str],
    calibration: Calibration,
    findings: Findings,
    links: pd.DataFrame,
    plan: Plan,
) -> None:
    unit, power_dbm = "dbm" if calibration.quantity == "rssi_dbm" else "db", calibration.assumed_power_dbm
    level = (
        {"Offset": f"{calibration.offset_db:+.1f} dB of loss"}
        if power_dbm is None
        else {"Power, with antenna gains": f"{power_dbm - calibration.offset_db:.1f} dBm"}
    )
    report.facts(
        facts | level | {"Antennas, straight up": f"{calibration.elevation_loss_db:+.1f} dB of loss"}
    )
    report.bullets([*_survey_verdict(findings), *_trend_lines(calibration), *findings["notes"]])
    _radio_tables(report, calibration, findings)
    report.heading("Error on links left out")
    links = links[links["censored"] == 0]
    schemes = findings["cross_validation"]
    columns = {
        f"{_SCHEMES[scheme]}, {figures['folds']} folds: RMSE (dB)": [
            round(figures[f"{method}_rmse_db"], 2) for method in _METHODS
        ]
        for scheme, figures in schemes.items()
    }
    report.table(pd.DataFrame({"Method": list(_METHODS.values()), **columns}))
    report.paragraph(
        "Every method is fitted again without each fold. A transmitter that was left out gets nothing of its own. "
        f"On the links that it was fitted to, the calibrated map has {findings['fitted_rmse_db']:.2f} dB. "
        "The uncertainty of a prediction comes from the errors on links left out."
    )
    figure, measured = Figure(figsize=(9, 2.9), layout="constrained"), links[f"measured_{unit}"].to_numpy()
    name = "power (dBm)" if unit == "dbm" else "loss (dB)"
    for index, (axes, method) in enumerate(
        zip(figure.subplots(1, 4, sharex=True, sharey=True), _METHODS, strict=True)
    ):
        draw_dots(axes, measured, links[f"{method}_{unit}"].to_numpy(), colour(index))
        axes.axline((measured.mean(),) * 2, slope=1, color=INK, linewidth=0.8)
        axes.set_title(_METHODS[method].split(",")[0], fontsize=10)
        style_axes(axes, f"Measured {name}", "" if index else f"Predicted {name}", log_x=False)
    report.figure(figure, f"{_SCHEMES[next(iter(schemes))]}.")

    rx, tx = (links[[f"{end}_{axis}" for axis in "xyz"]].to_numpy() for end in ("rx", "tx"))
    tx, sign = np.unique(tx, axis=0), -1 if unit == "dbm" else 1
    shown = tx if len(tx) <= _MOST_TRANSMITTERS_SHOWN else None
    panels = {
        _METHODS[method]: (rx, sign * (measured - links[f"{method}_{unit}"].to_numpy()), shown)
        for method in ("uncalibrated", "calibrated")
    }
    report.figure(
        error_maps(plan, panels, "Measured minus predicted loss (dB)"),
        "The mean error of links left out, at their receivers. A patch of one colour hints at what the map lacks.",
    )
    if findings["measure_next"]:
        spots = np.array(findings["measure_next"])
        report.heading("Where to measure next").figure(
            _next_spots_figure(plan, rx, spots),
            "Readings at the numbered spots would tell most, in that order.",
        )
        report.table(
            pd.DataFrame(spots, columns=["x", "y", "z"])
            .rename_axis("Spot")
            .rename(lambda at: at + 1)
            .reset_index()
        )


def _radio_tables(report: Page, calibration: Calibration, findings: Findings) -> None:
    sectors = [
        {
            "Sector at": ", ".join(
                f"{axis:.1f}" for axis in calibration.transmitters[each.transmitter].position
            ),
            "Bearing (°)": each.bearing_deg,
            "Downtilt (°)": each.downtilt_deg,
            "Own loss (dB)": round(calibration.transmitters[each.transmitter].offset_db, 1),
        }
        for each in (calibration.sectors if isinstance(calibration, SurveyCalibration) else ())
    ]
    devices = [{"Device": name, "Own loss (dB)": db} for name, db in findings["device_offsets_db"].items()]
    for heading, rows in (("Sectors", sectors), ("Devices", devices)):
        if rows:
            report.heading(heading).table(pd.DataFrame(rows))


def _next_spots_figure(plan: Plan, measured: FloatArray, spots: FloatArray) -> Figure:
    figure = Figure()
    (axes,) = add_panels(figure, plan, 1)
    draw_plan(axes, plan, None)
    axes.scatter(measured[:, 0], measured[:, 1], 6, colour(0), linewidths=0)
    ring = {"boxstyle": "circle", "facecolor": colour(1), "edgecolor": "white"}
    for number, (x, y, _) in enumerate(spots, 1):
        axes.text(
            x, y, str(number), color="white", weight="bold", ha="center", va="center", bbox=ring, zorder=9
        )
    set_title(axes, "Measured so far, and next")
    return figure


def _scenario_sections(
    report: Page, findings: Findings, links: pd.DataFrame, curve: pd.DataFrame, plan: Plan
) -> None:
    against, sight = findings["against"], findings["los_probability"]
    report.heading("Before and after").table(
        pd.DataFrame(
            {
                "Links": f"{state.upper()} ({each['links']:,})",
                "": against[state] if stage == "model" else f"map {stage}",
                "CI exponent": round(each["n"], 2),
                "Slope": round(each["slope"], 2),
                "Bias (dB)": np.nan if stage == "model" else round(each["bias_db"], 1) + 0.0,
                "Shadowing (dB)": round(each["sigma_db"] or np.nan, 1),
            }
            for state, figures in findings["statistics"].items()
            for stage, each in figures.items()
        )
    )
    report.paragraph(
        "Bias is the map's loss minus the model's. The slope is that of a line with a free intercept, and the "
        "model's figures are fitted on the same links. These are the links that were tuned on."
    )
    figure = Figure(figsize=(9, 4), layout="constrained")
    for axes, stage in zip(figure.subplots(1, 2, sharey=True), ("before", "after"), strict=True):
        for index, state in enumerate(("los", "nlos")):
            own = links[links["los"] == (state == "los")].sort_values("distance_m")
            draw_dots(axes, own["distance_m"], own[f"{stage}_db"], colour(index))
            axes.plot(own["distance_m"], own["model_db"], color=colour(index), lw=2, label=against[state])
        axes.set_title(stage.capitalize(), fontsize=10)
        style_axes(axes, "Distance (m)", "Path loss (dB)" if stage == "before" else "")
    figure.axes[0].legend(frameon=False, fontsize="small")
    report.figure(figure, "The map's links, and the model's mean.")

    report.heading("What no tuning could reach")
    report.bullets(
        findings["out_of_reach"] or ["The level, slope and shadowing of both states were reached."]
    )
    figure, axes = los_report.probability_axes()
    los_report.draw_observed(axes, curve, "geometric")
    lines = {against["los_probability"]: curve["p_model"], "with blockers": curve["p_with_blockers"]}
    draw_curves(axes, curve["distance_m"], lines)
    los_report.finish(axes)
    report.heading("LOS probability").figure(
        figure,
        f"RMS error against the model: {sight['geometric_rmse']:.3f} for geometric LOS, which calibration leaves as it "
        f"is, and {sight['with_blockers_rmse']:.3f} with blockers.",
    )
    rx = links[["rx_x", "rx_y", "rx_z"]].to_numpy()
    panels = {
        stage.capitalize(): (rx, (links[f"{stage}_db"] - links["model_db"]).to_numpy(), None)
        for stage in ("before", "after")
    }
    report.heading("Where the shadows are").figure(
        error_maps(plan, panels, "Map minus model (dB)"), "The mean over all transmitters, at the receivers."
    )
