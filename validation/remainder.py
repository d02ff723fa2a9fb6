"""The default prediction against a peer, surveys and published laws, and against its own finest setting."""

import os
import sys
import warnings
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from pages import finish, table

import raymap

sys.path.append(str(Path(__file__).parent.parent / "tests"))

from all_orders import AS_THE_PEER, errors_db

DATA = Path(os.environ.get("RAYMAP_DATA") or sys.exit("Set RAYMAP_DATA to the folder that holds peer/."))
PEER = DATA / "peer/all_orders"
SURVEYS = {
    "Warsaw": ("warsaw_flat", "walls.csv", "cell_means.csv", 2.44e9),
    "UJI library": ("uji_library", "walls.csv", "survey.csv", 2.44e9),
    "ShanghaiTech": ("shanghaitech_wifi", "walls.csv", "survey.csv", 2.44e9),
    "Duke": ("duke_campus", "map.geojson", "survey.csv", 3.64e9),
    "WHERE1": ("where1_uwb", "walls.csv", "survey.csv", 4e9),
}
MANHATTAN = DATA / "maps/manhattan_01.osm"


def against_the_peer() -> tuple[list[str], bool]:
    rows = []
    holds = True
    for name in ("corridor_office", "street_grid", "manhattan"):
        for scattering in (0, 0.4):
            cells = errors_db(PEER / name, scattering)
            within = cells.error_db.abs() < 3
            strong = within[cells.peer_db < 145]
            median_db = cells.error_db.abs().median()
            rows.append(
                (
                    name,
                    scattering,
                    len(cells),
                    f"{within.mean():.1%}",
                    f"{strong.mean():.1%}",
                    f"{median_db:.2f}",
                )
            )
            holds &= strong.mean() >= 0.85 if scattering else within.mean() >= 0.9 and median_db < 0.5
    return [
        "## Sionna RT at a depth of 30",
        "NLOS cells at 28 GHz, with slab materials and no diffraction. Each is the mean of four points. Cells inside "
        "buildings, and those beyond the default `--max-loss` of 200 dB, are left out.",
        table(("Scene", "S", "Cells", "Within 3 dB", "Of those under 145 dB", "Median error (dB)"), rows),
    ], holds


def the_peers_own_mean() -> list[str]:
    """The peer's stored cells are those on which two of its runs agreed, and that choice is biased."""
    if find_spec("sionna") is None:
        return []
    import sionna.rt as rt

    folder = PEER / "street_grid"
    tx = pd.read_csv(folder / "transmitter.csv").to_numpy(float)[0].tolist()
    scene = rt.load_scene(str(folder / "scene.xml"))
    scene.frequency = 28e9
    for material in scene.radio_materials.values():
        material.scattering_coefficient = 0.4
    scene.tx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
    scene.add(rt.Transmitter("tx", tx))
    plane = {"center": [*tx[:2], 1.5], "orientation": [0, 0, 0], "size": [440, 440], "cell_size": [4, 4]}
    search = {"samples_per_tx": 10**7, "max_depth": 30, "diffuse_reflection": True, "refraction": False}
    maps = [rt.RadioMapSolver()(scene, **plane, **search, seed=seed) for seed in range(1, 4)]
    cells = pd.DataFrame(
        maps[0].cell_centers.numpy().reshape(-1, 3)[:, :2].round().astype(float), columns=["x", "y"]
    )
    cells["gain"] = np.mean([each.path_gain.numpy().ravel() for each in maps], axis=0)
    cells = cells.merge(pd.read_csv(folder / "cells.csv"))
    links = raymap.predict(folder / "scene.xml", tx, 28e9, rx=cells, scattering=0.4, **AS_THE_PEER).links
    cells = cells.assign(ours_db=links.path_loss_db)[(links.indoor == 0) & (links.los == 0)]
    rows = []
    for band, own in cells.groupby(pd.cut(cells.ours_db, range(120, 171, 10)), observed=True):
        ratio = own.gain * 10 ** (own.ours_db / 10)
        figures_db = 10 * np.log10([ratio.mean(), ratio.median()])
        stored_db = (own.ours_db - own.rough_loss_db).median()
        rows.append(
            (f"{band.left} to {band.right}", len(own), *(f"{each:+.1f}" for each in (*figures_db, stored_db)))
        )
    return [
        "With S = 0.4 the weaker cells miss, and the peer's stored values are the cause. A weak "
        "cell's power comes with "
        "a few rare rays, so most runs fall far short there, and two runs that both do will agree. Below is "
        "`street_grid` again, with 30 million fresh rays and no cell picked. Each figure is Sionna's power against "
        "raymap's, in dB. Its mean stays near ours at every level, while its typical "
        "cell falls far below its own mean.",
        table(("raymap's loss (dB)", "Cells", "Mean", "Median", "Median of the stored cells"), rows),
    ]


def surveyed(name: str, **options: object) -> pd.DataFrame:
    folder, plan, file, frequency_hz = SURVEYS[name]
    site = raymap.load(DATA / "measurements" / folder / plan)
    survey = pd.read_csv(DATA / "measurements" / folder / file)
    parts = [
        raymap.predict(
            site, tx, frequency_hz, rx=own[["rx_x", "rx_y", "rx_z"]].to_numpy(), **options
        ).links.set_index(own.index)
        for tx, own in survey.groupby(["tx_x", "tx_y", "tx_z"])
    ]
    return survey.drop(columns=["tx", "path_loss_db"], errors="ignore").join(pd.concat(parts))


def against_surveys() -> tuple[list[str], bool]:
    names = list(SURVEYS)[:4]
    rmse_db = {}
    for remainder in (False, True):
        tables = [surveyed(name, remainder=remainder) for name in names]
        rmse_db[remainder] = np.array([(each.rssi_dbm + each.path_loss_db).std(ddof=0) for each in tables])
    rows = [
        (name, f"{old:.2f}", f"{new:.2f}") for name, old, new in zip(names, *rmse_db.values(), strict=True)
    ]
    rows.append(("Mean", *(f"{each.mean():.2f}" for each in rmse_db.values())))
    exact, default = (surveyed("WHERE1", remainder=remainder) for remainder in (False, True))
    measured_ns = default.measured_spread_ns.mean()
    spread_ns = default.delay_spread_ns.mean()
    holds = (
        rmse_db[True].mean() <= 0.9 * rmse_db[False].mean() and (rmse_db[True] < rmse_db[False] + 0.2).all()
    )
    return [
        "## Surveys, with no calibration but one offset",
        "RMSE in dB. How much a wall scatters from inside, how much of that goes through, and the S "
        "of plain walls were "
        "chosen among about ten settings on these same surveys, so a new site may gain less.",
        table(("Survey", "`--no-remainder`", "Default"), rows),
        f"In the WHERE1 office the mean delay spread is {spread_ns:.1f} ns, and {exact.delay_spread_ns.mean():.1f} ns "
        f"without the remainder. {measured_ns:.1f} ns was measured.",
    ], bool(holds and abs(spread_ns / measured_ns - 1) <= 0.3)


def against_published_laws() -> list[str]:
    """Nothing was tuned to these."""
    street_m = 20.0
    down_m = np.array([40.0, 55.0, 110.0, 130.0, 190.0])  # Clear of the next crossings.
    rows = []
    for frequency_hz in (3.5e9, 28e9):
        misses_db = []
        for crossing_x in (290.0, 390.0):
            along_m = crossing_x - 230
            rx = [(crossing_x, 230, 1.5), *((crossing_x, 230 + each, 1.5) for each in down_m)]
            loss_db = raymap.predict(
                "street_grid", (230, 230, 10), frequency_hz, rx=rx
            ).links.path_loss_db.to_numpy()
            corner_db = 20 + 60 * np.log10((along_m + down_m) / (along_m + street_m / 2 + 30))
            in_sight_db = 21.2 * np.log10(along_m) + 29.2 + 21.1 * np.log10(frequency_hz / 1e9)
            misses_db.append([loss_db[1:] - corner_db - start_db for start_db in (in_sight_db, loss_db[0])])
        by_law_db, by_own_db = np.moveaxis(misses_db, 1, 0)
        figures_db = by_law_db.mean(), by_law_db.min(), by_law_db.max(), by_own_db.mean()
        rows.append((f"{frequency_hz / 1e9:g}", *(f"{each:+.1f}" for each in figures_db)))
    biases = []
    for name, site in (("Manhattan", MANHATTAN), ("`street_grid`", "street_grid")):
        links = raymap.compare(site, 28e9, "3gpp-umi", samples=3000).links
        own = links[(links.los == 0) & (links.indoor == 0)]
        excess_db = own.path_loss_db.fillna(200) - own.model_db
        biases.append((name, len(own), f"{excess_db.mean():+.1f}", f"{excess_db.median():+.1f}"))
    return [
        "## Published laws",
        "Nothing was tuned to these. First, the loss down a side street of `street_grid` less the corner law of ITU-R "
        "P.1411, section 4.1.3.2, in dB. The crossings are 60 and 160 m from the transmitter, and the receivers 40 to "
        "190 m round the corner. The law starts from the LOS loss at the crossing, by the same "
        "Recommendation. The last "
        "column starts from raymap's own loss there, which the street's guiding makes lower.",
        table(("GHz", "Mean", "Least", "Most", "Mean, from raymap's crossing"), rows),
        "Second, outdoor NLOS links of `compare` at 28 GHz less the UMi model of TR 38.901. A link that is lost counts "
        "as 200 dB.",
        table(("Map", "Links", "Mean (dB)", "Median (dB)"), biases),
    ]


def against_itself() -> list[str]:
    rows = []
    for name, site, tx, frequency_hz, step_m in (
        ("`office`", "office", None, 28e9, 1),
        ("A CAD plan (wrld)", DATA / "maps/wrld_office_cad.dxf", None, 5e9, 1.2),
        ("`street_grid`", "street_grid", None, 28e9, 8),
        ("Manhattan", MANHATTAN, (30, 0, 10), 28e9, 11),
    ):
        site = raymap.load(site)
        quick, default, finest = (
            raymap.predict(site, tx, frequency_hz, grid=step_m, facade=None, quality=quality).links
            for quality in (0.25, 1, 16)
        )
        heard = finest.path_loss_db < 20 * np.log10(4 * np.pi * frequency_hz / 299_792_458) + 110
        heard &= finest.indoor != site.is_outdoor
        figures = []
        for links in (default, quick):
            off_db = (links.path_loss_db.fillna(200) - finest.path_loss_db)[heard].abs()
            figures += [f"{off_db.median():.1f}", f"{off_db.quantile(0.95):.1f}"]
        spread = (default.delay_spread_ns / finest.delay_spread_ns - 1)[heard].abs().median()
        rows.append((name, f"{frequency_hz / 1e9:g}", *figures, f"{spread:.0%}"))
    headers = (
        "Map",
        "GHz",
        "Default: median",
        "95%",
        "Quality 0.25: median",
        "95%",
        "Default's delay spread: median",
    )
    return [
        "## The default's own error",
        "The difference in dB from `--quality 16`, over the floor or the streets, down to 110 dB "
        "below the loss at 1 m.",
        table(headers, rows),
    ]


def main() -> None:
    warnings.simplefilter("ignore", raymap.RaymapWarning)
    peer, peer_holds = against_the_peer()
    surveys, surveys_hold = against_surveys()
    blocks = [
        "# The remainder",
        *against_itself(),
        *surveys,
        *against_published_laws(),
        *peer,
        *the_peers_own_mean(),
    ]
    finish(__file__, blocks, peer_holds and surveys_hold)


if __name__ == "__main__":
    main()
