"""The default job on real plans, beside the first release: the call, the whole command, and each one's error."""

import json
import os
import subprocess
import sys
import tempfile

import numpy as np
import shapely
from measuring import DATA, command, commas, header, row, seconds
from release import ROOT, released_source

import raymap
from raymap.positions.coverage_area import CoverageArea
from raymap.positions.random_positions import FreeFloor
from raymap.positions.transmitters import central_spot
from raymap.scene.interiors import Interiors
from raymap.scene.scene import scene_of
from raymap.site.envelope import floor_outline

PLANS = {
    "wrld (DXF)": DATA / "maps/wrld_office_cad.dxf",
    "Westport (GeoJSON)": DATA / "maps/westport-house-floor-3.geojson",
    "FZK house (IFC, two storeys)": DATA / "maps/AC20-FZK-Haus.ifc",
}
SPOTS = 2000
_CALL = """
import json, sys, time, warnings
import raymap
warnings.simplefilter("ignore")
file, tx, rx, rounds = json.load(sys.stdin)
losses_db = raymap.predict(raymap.load(file), tx, 5e9, rx=rx).links.path_loss_db.tolist()
times_s = []
for _ in range(rounds):
    site = raymap.load(file)
    start_s = time.perf_counter()
    raymap.predict(site, tx, 5e9)
    times_s.append(time.perf_counter() - start_s)
print(json.dumps([sorted(times_s)[rounds // 2], losses_db]))
"""


def called(source, file, tx, rx, rounds):
    """The seconds of the default call, and the losses at the spots."""
    asked = json.dumps([str(file), list(tx), rx.tolist(), rounds])
    with tempfile.TemporaryDirectory() as scratch:
        environment = os.environ | {"PYTHONPATH": source}
        done = subprocess.run(
            [sys.executable, "-c", _CALL],
            input=asked,
            env=environment,
            cwd=scratch,
            capture_output=True,
            text=True,
            check=True,
        )
    return json.loads(done.stdout)


def spots_on_floor(site, count):
    """At 1.5 m, and not in a column."""
    floor = floor_outline(site, 0.0) - shapely.union_all([column.footprint for column in site.columns])
    plan = np.random.default_rng(0).uniform(floor.bounds[:2], floor.bounds[2:], (20 * count, 2))
    plan = plan[shapely.contains_xy(floor, *plan.T)][:count]
    return np.column_stack([plan, np.full(count, 1.5)])


def mounts_on(site, count):
    """Random spots under the ceiling."""
    free = FreeFloor(site, None).stand(spots_on_floor(site, 10 * count)[:, :2], 1.5)[1][:count, :2]
    return CoverageArea(site, 0.0).mounts(free)


def real_plans():
    header("Plan", "Release's call", "Within 2 dB", "Call now", "Within 2 dB", "Ratio", "Whole command")
    with released_source() as release:
        for label, file in PLANS.items():
            site = raymap.load(file)
            rx = spots_on_floor(site, SPOTS)
            tx = central_spot(site, Interiors(site, scene_of(site)), 0.0).tolist()
            finest = raymap.predict(site, tx, 5e9, rx=rx, quality=16)
            cells = []
            times_s = []
            for source, rounds in ((release, 1), (str(ROOT), 3)):
                time_s, losses_db = called(source, file, tx, rx, rounds)
                share = ((finest.links.path_loss_db - losses_db).abs() < 2).mean()
                cells += [seconds(time_s), f"{share:.1%}"]
                times_s.append(time_s)
            whole_s = np.median([command("predict", file, "--freq", 5)[0] for _ in range(3)])
            row(label, *cells, f"{times_s[0] / times_s[1]:.1f}", seconds(whole_s))


def access_points():
    header("Map", "One access point", "20", "Times as long", "Peak memory")
    for label, name in {"`office`": "office", "wrld": PLANS["wrld (DXF)"]}.items():
        flags = [f"--tx={commas(spot)}" for spot in mounts_on(raymap.load(name), 20)]
        start = ["predict", name, "--freq", 5]
        one_s = np.median([command(*start, flag)[0] for flag in flags[:3]])
        all_s, peak_mb = command(*start, *flags)
        row(label, seconds(one_s), seconds(all_s), f"{all_s / one_s:.1f}", f"{peak_mb:.0f} MB")
