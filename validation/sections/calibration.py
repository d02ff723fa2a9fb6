"""The calibration sections of sites.md. Each gives its blocks, and whether its check holds."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from pages import table

import raymap
from raymap.models.forms import free_space
from raymap.studies.calibrate.apply import calibrated_columns, calibrated_site

METHODS = ("calibrated", "uncalibrated", "multi_wall", "log_distance")
TX, RX = ["tx_x", "tx_y", "tx_z"], ["rx_x", "rx_y", "rx_z"]
PLANTED_DB = {"drywall": 8.5, "clear_glass": 3.0, "brick": 10.0}

Section = tuple[list[str], bool]


def few_points_rmse_db(site: raymap.Site, cells: pd.DataFrame, seed: int) -> float:
    """Learn from 50 cell means, and predict the others."""
    seen = cells.sample(50, random_state=seed)
    calibration = raymap.calibrate(site, 2.44e9, measurements=seen).calibration
    tuned, errors_db = calibrated_site(calibration, site), []
    for tx, own in cells.drop(seen.index).groupby(TX):
        links = raymap.predict(tuned, tx, 2.44e9, rx=own[RX].to_numpy()).links
        columns = {name: links[name].to_numpy() for name in links}
        power_dbm = calibrated_columns(calibration, columns, np.array(tx))["rx_power_dbm"]
        errors_db += list(power_dbm - own["rssi_dbm"].to_numpy())
    return float(np.sqrt(np.mean(np.square(errors_db))))


def warsaw(data: Path) -> Section:
    folder = data / "measurements" / "warsaw_flat"
    site, cells = raymap.load(folder / "walls.csv"), pd.read_csv(folder / "cell_means.csv")
    figures = raymap.calibrate(site, 2.44e9, measurements=cells).findings["cross_validation"]
    rows = [
        (method.replace("_", "-"), *(f"{each[f'{method}_rmse_db']:.2f}" for each in figures.values()))
        for method in METHODS
    ]
    few_db = [few_points_rmse_db(site, cells, seed) for seed in range(5)]
    return [
        "## The Warsaw flat",
        "Bluetooth at 2.44 GHz: 660 cell means from 6 anchors (M. Kolakowski, Sensors 21, 6270, 2021;\n"
        "doi:10.5281/zenodo.5457591; CC BY 4.0). The map is the plan as drawn, with every default. The table gives\n"
        "the RMSE in dB on links left out (check: 4.2 in the first column).",
        table(("Method", "Each anchor left out, one shared offset", "Spatial blocks left out"), rows),
        f"Learning from 50 random cell means and predicting the other 610 gives {np.mean(few_db):.2f} dB\n"
        f"({min(few_db):.2f} to {max(few_db):.2f} over five draws).",
        "The set of parameters was chosen among about 18 that were tried on these same folds: the antennas' loss\n"
        "with elevation was kept, and a diffuse floor and thickness-scaled walls were not. So these figures are\n"
        "somewhat optimistic for another building. The fit asks for much stronger reflections than the tables\n"
        "give, which probably stands for furniture and for the echoes beyond the third.",
    ], figures["transmitters"]["calibrated_rmse_db"] <= 4.2


def office_spots(generator: np.random.Generator, count: int, z_m: float) -> np.ndarray:
    return generator.uniform((0.5, 0.5, z_m), (47.5, 23.5, z_m), (count, 3))


def planted_losses() -> Section:
    office, truth, generator = raymap.load("office"), raymap.load("office"), np.random.default_rng(1)
    for name, loss_db in PLANTED_DB.items():
        truth.add(replace(office.material(name), loss_db=loss_db, measured_loss_db=(), hollow=True))
    tx = np.array([(x, y, 2.7) for x in (3, 22, 38) for y in (2.5, 12, 21.5)])
    links = raymap.predict(truth, tx, 3.5e9, rx=office_spots(generator, 300, 1.2)).links
    survey = pd.DataFrame(np.hstack([tx[links["tx"]], links[["x", "y", "z"]]]), columns=TX + RX)
    found = []
    for _ in range(3):
        survey["path_loss_db"] = links["path_loss_db"] + generator.normal(0, 4, len(links))
        found.append(raymap.calibrate(office, 3.5e9, measurements=survey).findings["materials"])
    rows = [
        (
            name,
            f"{found[0][name]['prior_loss_db']:.1f}",
            loss_db,
            ", ".join(f"{each[name]['loss_db']:.1f}" for each in found),
        )
        for name, loss_db in PLANTED_DB.items()
    ]
    worst_db = max(
        abs(each[name]["loss_db"] - loss_db) for each in found for name, loss_db in PLANTED_DB.items()
    )
    return [
        "## Planted wall losses",
        f"Three synthetic surveys of `office` at 3.5 GHz, each {len(links):,} links with 4 dB of noise.\n"
        f"The worst error is **{worst_db:.2f} dB** (check: 1).",
        table(("Material", "Prior (dB)", "Planted", "Found"), rows),
    ], worst_db <= 1


def scenario_on_fresh_links() -> Section:
    office, rows = raymap.load("office"), []
    calibration = raymap.calibrate(office, 28e9, scenario="3gpp-inh-office").calibration
    for label, site in (("before", office), ("after", calibrated_site(calibration, office))):
        links = raymap.compare(site, 28e9, "3gpp-inh-office", transmitters=96, seed=1).links
        for state, own in links.dropna(subset="path_loss_db").groupby("los"):
            decades, losses_db = 10 * np.log10(own["distance_m"]), own[["path_loss_db", "model_db"]]
            n = decades @ (losses_db - free_space(1.0, 28e9)) / (decades @ decades)
            slope, errors_db = np.polyfit(decades, losses_db, 1)[0], own["path_loss_db"] - own["model_db"]
            pairs = ("{:.2f} ({:.2f})".format(*pair) for pair in (n, slope))
            rows.append(
                (
                    "LOS" if state else "NLOS",
                    label,
                    *pairs,
                    f"{errors_db.mean():+.1f}",
                    f"{errors_db.std():.1f}",
                )
            )
            if not state:
                holds = max(np.ptp(n), np.ptp(slope)) <= 0.15 and abs(errors_db.mean()) < 1.5
    return [
        "## Calibrating to a scenario",
        "`office` at 28 GHz against `3gpp-inh-office`, judged on 6,000 fresh links from 96 other transmitters.\n"
        "Brackets hold the model's values on those links (check, NLOS after: both exponents within 0.15, and the\n"
        "bias under 1.5 dB). Clutter steepens LOS along with NLOS, which is the price of the match.",
        table(
            ("State", "", "CI exponent", "Slope", "Bias (dB)", "Shadowing (dB)"),
            sorted(rows, key=lambda row: row[0]),
        ),
    ], holds
