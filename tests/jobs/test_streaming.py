import json
import tracemalloc
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import tifffile
from scenes import closed_box, flat, friis_db
from shapely import box

import raymap
from raymap import Building, Ground, InputError, Site
from raymap.formats.results.calibration_file import Anchor, Calibration, Variance
from raymap.formats.tables import parquet_writer
from raymap.formats.tables.csv_writer import write_csv
from raymap.jobs import job
from raymap.studies.predict import files as prediction_files
from raymap.studies.predict.best_server import Servers

matplotlib.use("Agg")

SENDERS = {"=west": (2, 2, 2), "NA": (9, 6, 2), '007,"b"': (10, 2, 2)}
CALIBRATION = Calibration(
    "flat",
    (12, 8, 3),
    28,
    {},
    {},
    offset_db=3,
    elevation_loss_db=2,
    transmitters=(Anchor((9, 6, 2), -6),),
    variance={"new": Variance(4, 0.1), "surveyed": Variance(2, 0.1)},
)


@pytest.fixture
def no_pictures(monkeypatch):
    monkeypatch.setattr(prediction_files, "_write_pictures", lambda *_: None)


def town():
    return Site(crs="EPSG:25832").add(
        Ground(), Building(box(0, 0, 20, 30), 12), Building(box(35, 5, 60, 40), 20)
    )


def test_sinr_and_best_server_across_parts_are_those_of_free_space(small_parts, no_pictures, tmp_path):
    tx, rx = np.array([(0, 0, 0), (100, 0, 0), (40, 30, 0)]), np.linspace((5, 9, 1), (95, 20, 1), 40)
    result = raymap.predict(Site(), tx, [2e9, 5e9], rx=rx, atmosphere=False, out=tmp_path)
    loss_db = friis_db(np.linalg.norm(tx[:, None] - rx, axis=2)[..., None], np.array([2e9, 5e9]))
    power_mw = 10 ** ((20 - loss_db) / 10)
    others_mw = np.roll(power_mw, 1, axis=0) + np.roll(power_mw, 2, axis=0)
    table = pd.read_csv(tmp_path / "links.csv")
    assert table[["tx", "rx", "frequency_ghz"]].to_numpy().tolist() == [
        [sender, taker, ghz] for sender in range(3) for taker in range(40) for ghz in (2, 5)
    ]
    np.testing.assert_allclose(
        table.sinr_db, 10 * np.log10(power_mw / (others_mw + 10**-8.7)).ravel(), atol=1e-6
    )
    assert table.is_best_server.tolist() == (loss_db == loss_db.min(axis=0)).ravel().tolist()
    assert f"median path loss {np.median(loss_db.min(axis=0)[:, 0]):.1f} dB" in result.summary()


def test_a_strong_server_does_not_swamp_the_interference():
    servers, powers_dbm = Servers(1, 1, -400), np.array([-200, np.nan, 50, -200]).reshape(4, 1, 1)
    for tx, power_dbm in enumerate(powers_dbm):
        servers.add(tx, slice(None), power_dbm)
    assert servers.columns(2, slice(None), powers_dbm[2])["sinr_db"] == pytest.approx(250 - 10 * np.log10(2))


@pytest.mark.parametrize(
    "options",
    [
        {"frequency_hz": [3.5e9, 28e9], "grid": 1.5, "paths": True},
        {"frequency_hz": 28e9, "grid": 1.5, "calibration": CALIBRATION, "clusters": True},
        {
            "frequency_hz": 28e9,
            "rx": np.linspace((0.5, 0.7, 1), (11, 7, 1), 36),
            "tx_antenna": ["dipole", "38.901,array=2x2", "horn,gain=12"],
            "rx_antenna": ["dipole"] * 30 + ["dipole,array=2"] * 6,
        },
    ],
    ids=["paths", "calibrated", "antennas"],
)
def test_streamed_parts_equal_one_piece_in_memory(options, monkeypatch, tmp_path, contents, no_pictures):
    options = {"site": flat(), "tx": SENDERS, "reflections": 1, **options}
    monkeypatch.setattr(parquet_writer, "_GROUP_ROWS", 50)
    whole = raymap.predict(**options)
    monkeypatch.setattr(job, "RECEIVERS_PER_PART", 16)
    for format in ("csv", "parquet"):
        streamed = raymap.predict(**options, out=tmp_path / format, format=format)
        whole.save(tmp_path / f"whole-{format}", format=format)
        assert contents(tmp_path / format) == contents(tmp_path / f"whole-{format}")
        assert streamed.summary() == whole.summary()
        tolerance = {"check_exact": True} if format == "parquet" else {"rtol": 1e-9}
        pd.testing.assert_frame_equal(streamed.links, whole.links, **tolerance)
        if whole.paths is None:
            assert streamed.paths is None
        else:
            pd.testing.assert_frame_equal(streamed.paths, whole.paths, **tolerance)


def test_a_streamed_town_has_the_same_pictures_raster_and_features(monkeypatch, tmp_path, contents):
    options = {"tx": [(27, 2, 6), (27, 45, 6)], "frequency_hz": 3.5e9, "grid": 5, "reflections": 1}
    whole = raymap.predict(town(), **options)
    whole.save(tmp_path / "whole", geojson=True)
    monkeypatch.setattr(job, "RECEIVERS_PER_PART", 8)
    streamed = raymap.predict(town(), **options, out=tmp_path / "streamed", geojson=True)
    assert contents(tmp_path / "streamed") == contents(tmp_path / "whole")
    assert {file.name for file in streamed.files} == set(contents(tmp_path / "streamed"))
    least_db = whole.links.groupby("rx").path_loss_db.min().to_numpy()
    pixels = tifffile.imread(tmp_path / "streamed/coverage.tif")
    np.testing.assert_allclose(pixels[0, ::-1].ravel(), least_db, rtol=1e-6)
    np.testing.assert_array_equal(streamed.plot().axes[0].images[0].get_array().ravel(), least_db)
    features = json.loads((tmp_path / "streamed/links.geojson").read_text())["features"]
    assert len(features) == 2 * 12 * 8 and "longitude_deg" in features[0]["properties"]


@pytest.mark.parametrize("paths", [False, True])
def test_memory_does_not_grow_with_the_links(paths, monkeypatch, tmp_path, no_pictures):
    monkeypatch.setattr(job, "RECEIVERS_PER_PART", 4000 if paths else 1000)
    site, options = closed_box(), {"reflections": 1, "diffraction": False, "paths": paths}

    def peak_bytes(count):
        tracemalloc.start()
        tx = np.linspace((1, 1, 2), (5, 3, 2), count)
        raymap.predict(site, tx, 3.5e9, grid=0.2 if paths else 0.1, out=tmp_path, **options)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    raymap.predict(site, (1, 1, 2), 3.5e9, grid=1, out=tmp_path, **options)  # What loads once is not counted.
    assert peak_bytes(8) < 1.4 * peak_bytes(2)


def test_the_folder_and_parquet_say_what_was_run(run, room):
    arguments = "--freq 28 --grid 2 --reflections 1 --paths --format parquet"
    assert "links.parquet, paths.parquet" in run("predict", room, *arguments.split()).out
    facts = json.loads(Path("raymap-out/run.json").read_text())
    assert (facts["version"], facts["raymap_version"], facts["receiver_count"]) == (1, raymap.__version__, 12)
    assert facts["settings"]["reflections"] == 1 and facts["frequencies_hz"] == [28e9]
    for name in facts["tables"].values():
        assert json.loads(pq.read_schema(f"raymap-out/{name}").metadata[b"raymap"]) == facts
    assert "links.parquet is from an earlier run" in run("predict", room, "--freq", 28, "--grid", 2).err


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_no_path_gives_a_table_of_paths_without_rows(format, small_parts, no_pictures, tmp_path):
    result = raymap.predict(
        flat(), SENDERS, 28e9, grid=2, max_loss_db=1, paths=True, out=tmp_path, format=format
    )
    stored = getattr(pd, f"read_{format}")(tmp_path / f"paths.{format}")
    assert len(stored) == len(result.paths) == 0 and list(stored)[:4] == [
        "tx",
        "rx",
        "frequency_ghz",
        "interactions",
    ]


def test_a_streamed_result_saves_again_and_never_reads_another_runs_table(no_pictures, tmp_path, contents):
    first = raymap.predict(flat(), SENDERS, 28e9, grid=4, out=tmp_path / "a")
    for name in "ab":
        first.save(tmp_path / name)
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
    raymap.predict(flat(), SENDERS, 3.5e9, grid=2, out=tmp_path / "a")
    with pytest.raises(InputError, match="changed or removed since"):
        first.links.head()


def test_several_maps_get_a_folder_each(run, room, contents):
    Path("other").mkdir()
    Path("other/Room.csv").write_text(Path(room).read_text().replace("wood", "glass"))
    options = ["--freq", 28, "--grid", 2, "--reflections", 1]
    assert run("predict", room, "other/Room.csv", *options, "--out", "both").out.count("Wrote") == 2
    assert {path.name for path in Path("both").iterdir()} == {"room", "Room-2"}
    run("predict", "other/Room.csv", *options, "--out", "alone")
    assert contents("both/Room-2") == contents("alone") != contents("both/room")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"format": "parket", "out": "out"}, 'Did you mean "parquet"'),
        ({"format": "parquet"}, "Give out="),
        ({"rays_to": np.ones(3)}, "Give out="),
        ({"out": 3}, "a folder's name"),
        ({"out": "out", "geojson": True}, "no place on Earth"),
        ({"out": "out", "rays_to": "nobody"}, 'no receiver "nobody"'),
        ({"site": []}, "at least one map"),
        (
            {"site": [closed_box(), raymap.Site().add(raymap.Ground())], "tx": (3, 2, -1)},
            r"map 2 \(site\): transmitter 0",
        ),
    ],
)
def test_bad_options_are_refused_before_any_work(options, message, run, tracing):
    with pytest.raises(InputError, match=message):
        raymap.predict(**{"site": flat(), "frequency_hz": 28e9, **options})
    assert not tracing.parts and not Path("out").exists()


def test_numbers_are_written_as_printf_would(tmp_path):
    draw = np.random.default_rng(0)
    values = draw.normal(size=20_000) * 10 ** draw.uniform(-12, 14, 20_000)
    values = [*values[(abs(values) < 1e6) | (abs(values) >= 1e8)], 1e-4, 999.99999999999, 100.0, np.inf]
    write_csv(pd.DataFrame({"value": values}), tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text().split()[1:] == [f"{value:.10g}" for value in values]
