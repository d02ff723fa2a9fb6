"""Columns, towers and plates against exact fields, and the loss through floors beside a model and a survey."""

import os
import sys
import warnings
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from pages import finish, table

import raymap

sys.path.append(str(Path(__file__).parent.parent / "tests"))

from exact_fields import beside_cylinder, beside_prism, box, loss_db, prism, regular, walk
from scenes import C, friis_db

DATA = Path(
    os.environ.get("RAYMAP_DATA") or sys.exit("Set RAYMAP_DATA to the folder that holds measurements/.")
)
BANDS_HZ = (0.9e9, 2.4e9, 5e9, 10e9, 28e9)
DRAWS, STOREYS = 60, 10
DEEPEST_DB = 30


def solids() -> tuple[list[str], bool]:
    generator = np.random.default_rng(7)
    errors: dict[str, list] = {"Columns": [], "Towers": []}
    for name in [*errors] * DRAWS:
        frequency_hz = generator.choice(BANDS_HZ)
        before_m, after_m = generator.uniform(3, 30, 2)
        if name == "Columns":
            sides_m = generator.uniform(0.02, min(1.5, 12 * C / frequency_hz), 2)
            corners, radius_m = box(*sides_m, generator.uniform(0, 90)), sides_m.max()
        else:
            radius_m = generator.uniform(0.2, min(10, 150 * C / frequency_hz))
            corners = regular(radius_m, int(12 * (128 / 12) ** generator.random()))
        tx = (-before_m - radius_m, 0)
        rx = walk(after_m + radius_m, 0, 1.5 * radius_m * (1 + after_m / before_m) + 0.5, 201)
        true = (
            beside_prism(corners, tx, rx, frequency_hz)
            if name == "Columns"
            else beside_cylinder(radius_m, tx, rx, frequency_hz)
        )
        links = raymap.predict(
            prism(corners), (*tx, 0), frequency_hz, rx=np.column_stack([rx, 0 * rx[:, 0]])
        ).links
        true_db = loss_db(true) + friis_db(np.linalg.norm(rx - tx, axis=1), frequency_hz)
        found = links[["coherent_loss_db", "path_loss_db"]].sub(true_db, axis=0).abs().fillna(np.inf)
        errors[name].append(found.assign(step_db=links.path_loss_db.diff().abs())[loss_db(true) < DEEPEST_DB])
    rows = []
    holds = True
    for (name, parts), most_db in zip(errors.items(), (3, 6), strict=True):
        found = pd.concat(parts)
        figures_db = [
            found[column].quantile(share) for column in found.columns[:2] for share in (0.5, 0.99, 1)
        ]
        rows.append((name, len(found), *(f"{each:.1f}" for each in (*figures_db, found.step_db.max()))))
        holds &= found.coherent_loss_db.quantile(0.99) < most_db and found.step_db.max() < 3
    headers = (
        "",
        "Points",
        "Field: median",
        "99%",
        "Most",
        "Local mean: median",
        "99%",
        "Most",
        "Largest step",
    )
    return [
        "## Columns and towers",
        f"{DRAWS} random metal columns and as many towers of 12 to 128 sides, from 0.9 to 28 GHz, each with a walk\n"
        f"of 201 points out of its shadow, down to {DEEPEST_DB} dB. The truth is the method of moments for a\n"
        "column, and the exact series for a round tower. Errors are in dB. The local mean smooths the truth's\n"
        "narrow fringes on purpose, and its largest errors are in their nulls. Checks: 99% of the fields within 3\n"
        "dB for columns and 6 for towers, and no step of the local mean over 3 dB.",
        table(headers, rows),
    ], holds


def plates() -> tuple[list[str], bool]:
    rows = []
    for side_m, distance_m, ghz in (
        (0.1, 20, 2.4),
        (0.3, 20, 2.4),
        (1, 20, 2.4),
        (0.05, 6, 28),
        (0.5, 40, 0.9),
    ):
        plate = raymap.Wall(
            (distance_m, -side_m / 2), (distance_m, side_m / 2), "metal", base_m=-side_m / 2, height_m=side_m
        )
        paths = raymap.predict(
            raymap.Site().add(plate), (0, -0.1, 0), ghz * 1e9, rx=(0, 0.1, 0), paths=True
        ).paths[1:]
        found_db = -loss_db((10 ** (paths.gain_db / 20) * np.exp(1j * np.radians(paths.phase_deg))).sum())
        rows.append(
            (
                side_m,
                distance_m,
                ghz,
                round(20 * np.log10(side_m**2 / (4 * np.pi * distance_m**2)), 1),
                round(found_db, 1),
            )
        )
    return [
        "## Small plates",
        "The echo of a square metal plate, in dB (check: within 3 dB).",
        table(("Side (m)", "Distance (m)", "GHz", "Radar equation", "raymap"), rows),
    ], all(abs(row[3] - row[4]) < 3 for row in rows)


def office_block(facade: str, *, has_stairs: bool = False) -> raymap.Site:
    site = raymap.Site()
    outline = shapely.box(0, 0, 30, 15)
    windows = [raymap.Opening.window(offset_m, 2) for offset_m in range(1, 13, 3)] * (facade == "windows")
    stairs = shapely.box(13, 6, 17, 10)
    site.add(raymap.Slab(0), raymap.Slab(3 * STOREYS))
    for floor in range(STOREYS):
        material = "glass" if facade == "glass" else "concrete"
        site.add_room(outline.exterior.coords, material, base_m=3 * floor, openings=windows)
        if has_stairs:  # Its fourth side is open.
            sides = pairwise([(13, 6), (17, 6), (17, 10), (13, 10)])
            site.add(*(raymap.Wall(*ends, "concrete", base_m=3 * floor) for ends in sides))
        if floor:
            site.add(raymap.Slab(3 * floor, outline=outline - stairs if has_stairs else outline))
        site.add_storey(elevation_m=3 * floor, floor=None, ceiling=None)
    return site


def floors() -> tuple[list[str], bool]:
    rx = np.array(
        [(x, y, 1.5 + 3 * floor) for floor in range(1, STOREYS) for x in (4, 8, 12) for y in (2, 5, 8)]
    )
    tx = (8, 3, 2.7)
    rows = [("ITU-R P.1238, offices", 2, *(15 + 4 * np.arange(STOREYS - 1)))]
    holds = True
    for label, site in {
        "Glass facade": office_block("glass"),
        "Concrete with windows": office_block("windows"),
        "Concrete, with a stairwell": office_block("blind", has_stairs=True),
        "Concrete, with neither": office_block("blind"),
    }.items():
        for ghz in (2.0, 5.8):
            links = raymap.predict(site, tx, ghz * 1e9, rx=rx, max_loss_db=400).links
            beyond_db = links.path_loss_db - friis_db(np.linalg.norm(rx - tx, axis=1), ghz * 1e9)
            medians_db = np.median(beyond_db.to_numpy().reshape(STOREYS - 1, -1), axis=1)
            rows.append((label, f"{ghz:g}", *medians_db.round().astype(int)))
            holds &= "neither" in label or medians_db[-1] - medians_db[-2] < medians_db[0] / 2
    return [
        "## Through floors",
        "A block of 30 x 15 m with concrete floors and no neighbours. Each figure is the median loss beyond free\n"
        "space, in dB, over nine spots so many floors above the transmitter. P.1238's is its floor penetration\n"
        "factor, 15 + 4 (n - 1), which it adds to a steeper law than free space. Check: with a way round, the\n"
        "last floor costs less than half of what the first does.",
        table(("", "GHz", "1 floor", *map(str, range(2, STOREYS))), rows),
        "So the loss levels off, but higher than in P.1238. Real buildings have lifts, ducts and neighbours that\n"
        "reflect. Add those that you know of.",
    ], holds


def surveyed_floors() -> list[str]:
    folder = DATA / "measurements/shanghaitech_wifi"
    site, survey = raymap.load(folder / "walls.csv"), pd.read_csv(folder / "survey.csv")
    for tx, own in survey.groupby(["tx_x", "tx_y", "tx_z"]):
        links = raymap.predict(site, tx, 2.44e9, rx=own[["rx_x", "rx_y", "rx_z"]].to_numpy()).links
        survey.loc[own.index, "error_db"] = links.path_loss_db.to_numpy() + own.rssi_dbm
    floor_count = (survey.tx_z // 3.2 - survey.rx_z // 3.2).abs().astype(int)
    error_db = survey.error_db - survey.error_db[floor_count == 0].mean()
    rows = [
        (count, len(own), f"{own.mean():+.1f}", f"{own.std():.1f}")
        for count, own in error_db.groupby(floor_count)
    ]
    return [
        "Below is the predicted loss less the measured one on the ShanghaiTech survey, at 2.44 GHz (X. Ma, J.\n"
        "Zhang, F. Xie and S. Schwertfeger, arXiv:2508.10144; Apache 2.0). One offset is fitted, on the links\n"
        "within a storey. Its map has no windows or stairs, and readings stop near -85 dBm, so only the strongest\n"
        "links through floors were recorded.",
        table(("Floors", "Links", "Mean (dB)", "Deviation (dB)"), rows),
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore", raymap.RaymapWarning)
    sections = [solids(), plates(), floors()]
    blocks = ["# Wave effects", *(block for own, _ in sections for block in own), *surveyed_floors()]
    finish(__file__, blocks, all(holds for _, holds in sections))
