"""What the first release stored opens whole, and what is written today still has all its keys.

The files under v1/ were written by raymap 0.1.0, from `whole_site` and `WRITERS`. Never write them again.
"""

import json
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely

import raymap
from raymap import (
    Blocker,
    Building,
    Column,
    Ground,
    Mesh,
    Opening,
    Picture,
    Site,
    Slab,
    Storey,
    Transmitter,
    Wall,
    Zone,
)
from raymap.formats.results.calibration_file import read_calibration
from raymap.site import Note

V1 = Path(__file__).with_name("v1")
QUICK = {"reflections": 1, "diffraction": False}
PIXEL = (
    "data:image/png;base64,"
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAAAAAA6fptVAAAACklEQVR4nGP4DwABAQEAsTj2FAAAAABJRU5ErkJggg=="
)
APP_SETTINGS = {
    "frequency_ghz": 28,
    "rx_height_m": 1.2,
    "threshold_dbm": -70,
    "target_percent": 90,
    "layer": "sinr",
    "scenario": "3gpp-umi",
    "area": [0, 0, 8, 6],
    "antennas": {"Küche": {"kind": "horn", "azimuth_deg": 30, "downtilt_deg": 5, "gain_dbi": 18}},
}


def whole_site():
    """Every kind of element, with no field left at its default."""
    court = shapely.box(20, 0, 40, 20).difference(shapely.box(25, 5, 35, 15))
    door = Opening("door", 1, 0.9, 0.1, 2, "wood", thickness_m=0.04)
    site = Site("Haus 1", crs="EPSG:25832", notes=[Note("assumed", "A note.")], app_settings=APP_SETTINGS)
    return site.add(
        raymap.Material(
            "adobe",
            3.1,
            0.02,
            permittivity_exponent=-0.1,
            conductivity_exponent=0.7,
            thickness_m=0.3,
            loss_db=4,
            loss_db_per_ghz=0.5,
            hollow=True,
            range_ghz=(1, 40),
            extrapolate=False,
            source="A guess",
            extra_loss_db=1.5,
            reflection_loss_db=-2,
        ),
        raymap.Material("screen", 2, 0.01, measured_loss_db={3.5: 2, 28: 6}),
        Ground("wet_ground", -0.5),
        Storey("Upper", 0.5, 2.8),
        Wall(
            (0, 0),
            (8, 0),
            "adobe",
            thickness_m=0.25,
            base_m=0.5,
            height_m=2.8,
            name="south",
            openings=[door, Opening("window", 4, 1.2, 0.9, 1.4)],
        ),
        Slab(0.5, "wood", outline=shapely.box(0, 0, 8, 6), thickness_m=0.05, name="floor"),
        Slab(3.3),
        Column(shapely.box(3, 3, 3.4, 3.4), "metal", base_m=0.5, height_m=2.8, name="post"),
        Building(court, 12, "brick", base_m=1, roof_material="metal", facade="high", name="block"),
        Mesh(
            [(50, 0, 0), (60, 0, 0), (50, 0, 5)],
            [(0, 1, 2)],
            "screen",
            thickness_m=0.02,
            role="shell",
            name="sail",
        ),
        Zone(shapely.box(10, 0, 15, 5), 0.4, base_m=1, height_m=6, name="trees"),
        Blocker((5, 2, 0.5), 0.4, 1.8, name="guard"),
        Transmitter("Küche", (1, 1, 2.5), 17),
        Picture(shapely.box(-1, -1, 9, 7), PIXEL, base_m=0.5, name="scan.png"),
    )


def rooms():
    site = Site("rooms").add_room([(0, 0), (24, 0), (24, 8), (0, 8)], "brick").add_storey()
    return site.add(Wall((12, 0), (12, 8), "drywall"))


def write_fits(folder):
    """Exponents of 2 and 3, with each link once 2 dB above and once 2 dB below."""
    distance_m = np.repeat(np.geomspace(2, 40, 20), 2)
    los = np.repeat(np.isin(np.arange(20), [0, 1, 2, 3, 4, 5, 7, 8, 11, 15]), 2)
    loss_db = raymap.models.forms.close_in(distance_m, 28e9, np.where(los, 2, 3)) + np.tile([2, -2], 20)
    raymap.fit(pd.DataFrame({"distance_m": distance_m, "path_loss_db": loss_db, "los": los}), 28e9).save(
        folder
    )


def write_survey_calibration(folder):
    random = np.random.default_rng(0)
    tx, rx = (
        np.repeat([(3, 4, 2.5), (20, 4, 2.5)], 12, axis=0),
        random.uniform((1, 1, 1), (23, 7, 1.5), (24, 3)),
    )
    table = pd.DataFrame(
        np.hstack([tx, rx]), columns=[f"{end}_{axis}" for end in ("tx", "rx") for axis in "xyz"]
    )
    table["rssi_dbm"] = -40 - 30 * np.log10(np.linalg.norm(tx - rx, axis=1)) + random.normal(0, 2, 24)
    raymap.calibrate(rooms(), 2.4e9, measurements=table, **QUICK).save(folder)


def write_channels(folder):
    channels = raymap.channels(Site(), (0, 0, 0), 28e9, rx=(30, 0, 0), tx_antenna="array=2", atmosphere=False)
    channels.save(folder, subcarriers=4, responses=True, export="sionna")


def write_prediction(folder):
    result = raymap.predict(
        Site("open"), {"mast": (0, 0, 0)}, 28e9, rx=(30, 0, 0), paths=True, atmosphere=False
    )
    for format in ("csv", "parquet"):
        result.save(folder / format, format=format)


DRAWN = {"samples": 200, "transmitters": 2, **QUICK}
WRITERS = {
    "fit": write_fits,
    "los": lambda folder: raymap.los(rooms(), rx_height=[1.5, 2], samples=2000).save(folder),
    "compare": lambda folder: raymap.compare(rooms(), 28e9, "3gpp-inh-office", **DRAWN).save(folder),
    "survey": write_survey_calibration,
    "scenario": lambda folder: raymap.calibrate(rooms(), 28e9, scenario="3gpp-inh-office", **DRAWN).save(
        folder
    ),
    "place": lambda folder: raymap.place(rooms(), 5e9, spacing=8, grid=2, **QUICK).save(folder),
    "channel": write_channels,
    "predict": write_prediction,
}
FILES = {
    "fit": ["fits.json", "los_fits.json"],
    "los": ["fits.json"],
    "compare": ["comparison.json", "fit-los.json", "fit-nlos.json", "fit-plos.json"],
    "survey": ["calibration.json"],
    "scenario": ["calibration.json"],
    "place": ["placement.json"],
    "channel": ["responses.npz", "sionna/cir_28ghz.npz"],
    "predict": [
        name
        for format in ("csv", "parquet")
        for name in (f"{format}/run.json", f"{format}/links.{format}", f"{format}/paths.{format}")
    ],
}


def stored(name):
    path = V1 / name
    if path.suffix in (".csv", ".parquet"):
        return (pd.read_csv if path.suffix == ".csv" else pd.read_parquet)(path).to_dict("list")
    return dict(np.load(path)) if path.suffix == ".npz" else json.loads(path.read_text(encoding="utf-8"))


def test_the_map_opens_whole():
    site, wanted = raymap.load(V1 / "map.geojson"), whole_site()
    (mesh,) = site.meshes
    assert mesh.vertices[mesh.triangles].tolist() == [[[50, 0, 0], [60, 0, 0], [50, 0, 5]]]
    assert (mesh.material, mesh.thickness_m, mesh.role, mesh.name) == ("screen", 0.02, "shell", "sail")
    assert vars(site) | {"meshes": []} == vars(wanted) | {"meshes": []}


def test_a_surveys_calibration_opens_whole():
    assert asdict(read_calibration(V1 / "survey")) == {
        "map": "rooms",
        "map_size_m": (24, 8, 3),
        "frequency_ghz": 2.4,
        "tracing": {
            "reflections": 1,
            "transmissions": None,
            "interactions": None,
            "diffraction": False,
            "diffraction_reflections": 1,
            "diffraction_range_db": 30,
            "rooftops": True,
            "penetration": "table",
            "facade": "low",
            "max_loss_db": 200,
            "atmosphere": True,
            "rain_mm_h": 0,
            "scattering": None,
        },
        "materials": {
            "brick": {"extra_loss_db": 0, "reflection_loss_db": 1.298},
            "concrete": {"extra_loss_db": 0, "reflection_loss_db": 0.644},
            "drywall": {"extra_loss_db": -2.725, "reflection_loss_db": 0.74},
        },
        "clutter_db_per_m": 0.48913,
        "people_per_m2": 0,
        "floor_m": 0,
        "seed": 0,
        "quantity": "rssi_dbm",
        "offset_db": 23.72,
        "assumed_power_dbm": 20,
        "elevation_loss_db": -7.286,
        "transmitters": (
            {"position": (3, 4, 2.5), "offset_db": 0.189},
            {"position": (20, 4, 2.5), "offset_db": -0.174},
        ),
        "variance": {
            "surveyed": {"constant_db2": pytest.approx(7.370549), "db2_per_db": 0},
            "new": {"constant_db2": pytest.approx(5.477926), "db2_per_db": pytest.approx(0.06141866)},
        },
    }


@pytest.mark.filterwarnings("ignore:the calibration was made with")
def test_a_surveys_calibration_means_what_it_meant():
    options = {"rx": (15, 4, 2.5), "reflections": 0, "diffraction": False, "atmosphere": False}
    (link,) = raymap.predict(
        rooms(), (3, 4, 2.5), 2.4e9, calibration=V1 / "survey", **options
    ).links.itertuples()
    # Free space over 12 m, the tuned drywall and the clutter; then the shared offset and this transmitter's own.
    assert link.path_loss_db == pytest.approx(61.636 + 2.675 + 12 * 0.48913, abs=0.01)
    assert link.rx_power_dbm == pytest.approx(20 - link.path_loss_db - 23.72 - 0.189, abs=0.01)


def test_a_scenarios_calibration_keeps_its_people():
    tuned = read_calibration(V1 / "scenario")
    assert (tuned.people_per_m2, tuned.seed, tuned.clutter_db_per_m) == (0.22, 3, 0.58346)
    assert (tuned.quantity, tuned.assumed_power_dbm, tuned.variance) == ("path_loss_db", None, {})
    assert asdict(tuned.materials["drywall"]) == {"extra_loss_db": -3.319, "reflection_loss_db": 3.491}


def test_a_sites_own_models_open_whole():
    files = [V1 / "compare" / f"fit-{name}.json" for name in ("los", "nlos")]
    ground_m = np.sqrt(10**2 - 1.2**2)  # 10 m between the stored heights.
    values = raymap.evaluate_models(files, 28e9, ground_m).values
    assert values["path_loss_db"].tolist() == pytest.approx([61.391 + 18.588, 73.373 + 13.089], abs=0.002)
    assert values["sigma_db"].tolist() == pytest.approx([0.2867, 0.2275], abs=1e-4)
    sight = raymap.evaluate_models(V1 / "compare/fit-plos.json", distance_m=[2, 5, 10]).values["p_los"]
    assert sight.tolist() == pytest.approx(
        [1, np.exp(-2.9364 / 12.151), 0.5722 * np.exp(-1.1533 / 1.67)], abs=1e-4
    )
    with pytest.warns(
        raymap.RaymapWarning, match=r"28 GHz, not 60 GHz; and for 3D distance 1\.5884 to 10\.7985 m"
    ):
        raymap.evaluate_models(files[0], 60e9, 50)


@pytest.mark.parametrize("file", ["map.geojson", "survey/calibration.json", "compare/fit-los.json"])
def test_a_later_version_is_refused(file, run):
    Path("later.json").write_text(
        (V1 / file).read_text("utf-8").replace('"version": 1', '"version": 99'), "utf-8"
    )
    command = {
        "map.geojson": ["info"],
        "survey/calibration.json": ["predict", "office", "--freq", 2.4, "--calibration"],
        "compare/fit-los.json": ["model", "--freq", 28],
    }[file]
    outcome = run(*command, "later.json")
    assert outcome.code == 2
    latest = 2 if "calibration" in file else 1
    assert outcome.err.endswith(
        f"later.json: its format is version 99, and this raymap reads up to {latest}. Upgrade raymap.\n"
    )


def keys_of(value, above=()):
    """The path to every value. Notes, and the parameters of a form that was chosen, come and go with the data."""
    if isinstance(value, dict):
        lasting = value.keys() - {"note", "parameters"}
        return {path for key in lasting for path in keys_of(value[key], (*above, key))}
    if isinstance(value, list):
        return {above}.union(*(keys_of(item, above) for item in value))
    return {above}


def check_fit(read):
    fits = read("fits.json")
    assert [
        fits[state]["ci"][name] for state in ("los", "nlos") for name in ("n", "sigma_db")
    ] == pytest.approx([2, 2, 3, 2])
    check_loop(fits)
    check_loop(read("los_fits.json"))


def check_los(read):
    fits = read("fits.json")
    assert [fits[group]["d1_d2"]["rx_height_m"] for group in ("all", "all_at_2m")] == [1.5, 2]
    assert sorted(each["rank"] for each in (fits["all"] | fits["published"]).values())[:3] == [1, 2, 3]
    check_loop(fits)


def check_loop(fits):
    """As scripts go through them."""
    records = [values for models in fits.values() for values in models.values()]
    assert {values["version"] for values in records} == {1}
    assert all(isinstance(value, float | int | str | None) for values in records for value in values.values())


def check_comparison(read):
    comparison = read("comparison.json")
    assert [comparison[key] for key in ("version", "map", "frequencies_ghz")] == [1, "rooms", [28]]
    assert comparison["fits"]["los"]["ci"]["n"] == pytest.approx(1.86, abs=0.05)
    assert comparison["models"]["3gpp-inh-office-los"]["alpha"] == pytest.approx(1.73)


def check_placement(read):
    wanted = {
        "version": 1,
        "count": 1,
        "share": 1,
        "target_share": 0.95,
        "threshold_dbm": -67,
        "is_fewest": True,
    }
    assert wanted.items() <= read("placement.json").items()


def check_channel(read):
    responses, arrays = read("responses.npz"), read("sionna/cir_28ghz.npz")
    assert responses["version"] == arrays["version"] == 1
    assert responses["offsets_hz"].tolist() == [-50e6, -25e6, 0, 25e6]
    waves = 30 * (28e9 + responses["offsets_hz"]) / 299_792_458
    friis = np.exp(-2j * np.pi * waves) / (4 * np.pi * waves[2])
    assert responses["response"] == pytest.approx(np.tile(friis, (1, 1, 2, 1)), rel=1e-3)
    assert arrays["a"] == pytest.approx(np.full((1, 1, 1, 1, 2, 1, 1), friis[2]), rel=1e-3)
    assert arrays["tau"] == pytest.approx(np.full((1, 1, 1, 1), 100.069e-9), rel=1e-5)
    assert (arrays["frequency_hz"], arrays["times_s"].tolist()) == (28e9, [0])


def check_prediction(read):
    for format in ("csv", "parquet"):
        run = read(f"{format}/run.json")
        assert (run["kind"], run["version"], run["frequencies_hz"]) == ("raymap prediction", 1, [28e9])
        links, paths = (read(f"{format}/{run['tables'][name]}") for name in ("links", "paths"))
        assert (links["tx"], links["rx"], links["los"], paths["interactions"]) == (
            ["mast"],
            [0],
            [1],
            ["LOS"],
        )
        assert [*links["path_loss_db"], *paths["delay_ns"]] == pytest.approx([90.933, 100.069], abs=1e-3)


CHECKS = {
    "fit": check_fit,
    "los": check_los,
    "compare": check_comparison,
    "place": check_placement,
    "channel": check_channel,
    "predict": check_prediction,
}


@pytest.mark.parametrize("study", WRITERS)
def test_a_script_reads_todays_files_as_it_read_the_first(study, tmp_path):
    WRITERS[study](tmp_path)
    for name in FILES[study]:
        assert keys_of(stored(V1 / study / name)) - keys_of(stored(tmp_path / name)) == set()
    if study in CHECKS:  # The calibrations have a reader, above.
        CHECKS[study](lambda name: stored(V1 / study / name))
        CHECKS[study](lambda name: stored(tmp_path / name))
