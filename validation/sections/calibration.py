"""The calibration sections of sites.md. Each gives its blocks, and whether its check holds."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pages import table

import raymap
from raymap.models.forms import free_space
from raymap.studies.calibrate.apply import calibrated_site

TX, RX = ["tx_x", "tx_y", "tx_z"], ["rx_x", "rx_y", "rx_z"]
PLANTED_DB = {"drywall": 8.5, "clear_glass": 3.0, "brick": 10.0}

Section = tuple[list[str], bool]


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


def fresh_links(site: raymap.Site) -> pd.DataFrame:
    """The slope of one draw of transmitters is uncertain by about as much as the check allows, so there are three."""
    draws = [
        raymap.compare(site, 28e9, "3gpp-inh-office", transmitters=96, seed=seed).links for seed in (1, 2, 3)
    ]
    return pd.concat(draws, ignore_index=True)


def scenario_on_fresh_links() -> Section:
    office, rows = raymap.load("office"), []
    calibration = raymap.calibrate(office, 28e9, scenario="3gpp-inh-office").calibration
    for label, site in (("before", office), ("after", calibrated_site(calibration, office))):
        links = fresh_links(site)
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
        "`office` at 28 GHz against `3gpp-inh-office`, judged on 18,000 fresh links from 288 other transmitters.\n"
        "Brackets hold the model's values on those links (check, NLOS after: both exponents within 0.15, and the\n"
        "bias under 1.5 dB). LOS steepens along with NLOS, which is the price of the match.",
        table(
            ("State", "", "CI exponent", "Slope", "Bias (dB)", "Shadowing (dB)"),
            sorted(rows, key=lambda row: row[0]),
        ),
    ], holds
