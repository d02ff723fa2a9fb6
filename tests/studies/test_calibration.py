import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import raymap
from raymap import InputError, Material, RaymapWarning, Site, Wall
from raymap.formats.radio.survey_table import read_survey
from raymap.materials import BUILT_IN
from raymap.studies.calibrate.apply import as_calibration, calibrated_site

QUICK = {"reflections": 2, "diffraction": False}
PLANTED_DB = {"drywall": 9.0, "brick": 4.0, "glass": 6.5}
SITES = np.array([(2.0, 3.0, 2.5), (9.0, 8.0, 2.5), (15.0, 2.0, 2.5), (21.0, 7.0, 2.5)])
ENDS = ["tx_x", "tx_y", "tx_z", "rx_x", "rx_y", "rx_z"]


def rooms(**losses_db):
    """Four rooms in a row. No path reaches the wood, which is behind the metal outer wall."""
    site = Site("rooms").add(
        *(
            replace(BUILT_IN[name], loss_db=db, loss_db_per_ghz=0.0, measured_loss_db=())
            for name, db in losses_db.items()
        )
    )
    site.add_room([(0, 0), (24, 0), (24, 10), (0, 10)], "concrete")
    site.add(*(Wall((x, 0), (x, 10), name) for x, name in zip((6, 12, 18), PLANTED_DB, strict=True)))
    return site.add(Wall((24.5, -9), (24.5, 19), "metal"), Wall((26, 4), (26, 6), "wood")).add_storey()


def spots(count, seed):
    return np.random.default_rng(seed).uniform((0.3, 0.3, 1.2), (23.7, 9.7, 1.2), (count, 3))


def survey(site, rx, seed=0, noise_db=4.0, frequency_hz=3.5e9):
    links = raymap.predict(site, SITES, frequency_hz, rx=rx, **QUICK).links
    table = pd.DataFrame(np.hstack([SITES[links["tx"]], links[["x", "y", "z"]]]), columns=ENDS)
    return table.assign(
        path_loss_db=links["path_loss_db"] + np.random.default_rng(seed).normal(0, noise_db, len(links))
    )


def predicted(given, site, tx, rx, frequency_hz=3.5e9, **options):
    return raymap.predict(site, tx, frequency_hz, rx=rx, calibration=given, **QUICK, **options).links


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


@pytest.fixture(scope="module")
def planted():
    table = survey(rooms(**PLANTED_DB), spots(250, 1))
    return table, raymap.calibrate(rooms(), 3.5e9, measurements=table, **QUICK)


def test_planted_losses_are_recovered_and_untouched_materials_stay(planted):
    materials = planted[1].findings["materials"]
    assert {name: materials[name]["loss_db"] for name in PLANTED_DB} == pytest.approx(PLANTED_DB, abs=1.0)
    assert calibrated_site(planted[1].calibration, rooms()).material("wood") == BUILT_IN["wood"]


def test_held_out_error_is_the_noise_and_beats_the_baselines(planted):
    for figures in planted[1].findings["cross_validation"].values():
        assert figures["calibrated_rmse_db"] == pytest.approx(4.0, abs=0.3)
        assert figures["calibrated_rmse_db"] < min(
            figures["uncalibrated_rmse_db"], figures["log_distance_rmse_db"]
        )


def test_the_log_distance_baseline_is_least_squares_without_each_transmitter(planted):
    table, result = planted
    decades, errors_db = np.log10(result.links["distance_m"]), []
    for x in SITES[:, 0]:
        out = table["tx_x"] == x
        line = np.polyfit(decades[~out], table["path_loss_db"][~out], 1)
        errors_db += list(np.polyval(line, decades[out]) - table["path_loss_db"][out])
    assert result.findings["cross_validation"]["transmitters"]["log_distance_rmse_db"] == pytest.approx(
        rms(errors_db)
    )


def test_a_prediction_from_the_saved_file_gives_what_was_fitted(planted, tmp_path):
    planted[1].save(tmp_path)
    links = predicted(tmp_path / "calibration.json", rooms(), SITES, spots(250, 1))
    assert links["path_loss_db"].to_numpy() == pytest.approx(planted[1].links["fitted_db"], abs=0.05)
    assert links["uncertainty_db"].to_numpy() == pytest.approx(4.0, abs=0.6)
    power_mw = 10 ** (links["rx_power_dbm"].to_numpy().reshape(4, -1) / 10)
    sinr_db = 10 * np.log10(power_mw / (power_mw.sum(axis=0) - power_mw + 10 ** (-8.7)))
    assert links["sinr_db"].to_numpy() == pytest.approx(sinr_db.ravel(), abs=1e-3)


def test_fifty_points_with_wild_ones_help_and_do_not_overfit():
    table = survey(rooms(**PLANTED_DB), spots(50, 2), seed=2).sample(50, random_state=0)
    table.iloc[:2, -1] += 40
    with pytest.warns(RaymapWarning, match="far from the fit"):
        result = raymap.calibrate(rooms(), 3.5e9, measurements=table, **QUICK)
    truth_db, before_db = (
        survey(site, spots(80, 3), noise_db=0)["path_loss_db"] for site in (rooms(**PLANTED_DB), rooms())
    )
    assert rms(predicted(result, rooms(), SITES, spots(80, 3))["path_loss_db"] - truth_db) < np.std(
        before_db - truth_db
    )


def test_a_wall_far_lighter_than_its_table_is_found():
    def halves(*materials):
        return Site().add(*materials).add(Wall((12, -40), (12, 50), "concrete", base_m=-40, height_m=90))

    light = halves(Material("concrete", 5.24, 0.6, loss_db=20.0))
    result = raymap.calibrate(
        halves(), 60e9, measurements=survey(light, spots(60, 4), frequency_hz=60e9), **QUICK
    )
    assert result.findings["materials"]["concrete"]["loss_db"] == pytest.approx(20, abs=1.5)


def test_received_power_comes_back_on_its_own_scale(run, tmp_path):
    table = survey(rooms(), spots(15, 5), noise_db=0)
    table["RSSI (dBm)"] = -13.0 - table.pop("path_loss_db")
    table.to_csv("survey.csv", sep=";", decimal=",", index=False)
    raymap.save(rooms(), "map.geojson")
    for out in "ab":
        options = "--freq", 3.5, "--reflections", 2, "--no-diffraction", "--out", out
        outcome = run("calibrate", "map.geojson", "--measurements", "survey.csv", *options)
        assert outcome.code == 0, outcome.err
    assert (tmp_path / "a/calibration.json").read_bytes() == (tmp_path / "b/calibration.json").read_bytes()
    links = predicted("a", rooms(), SITES, spots(15, 5))
    assert links["rx_power_dbm"].to_numpy() == pytest.approx(table["RSSI (dBm)"], abs=0.1)

    stated = raymap.calibrate(rooms(), 3.5e9, measurements=table, tx_power_dbm=0, **QUICK)
    links = predicted(stated, rooms(), SITES, spots(15, 5), tx_power_dbm=10)
    assert links["rx_power_dbm"].to_numpy() == pytest.approx(table["RSSI (dBm)"] + 10, abs=0.1)


def test_another_band_or_map_is_warned_of(planted):
    with pytest.warns(RaymapWarning, match="may not hold at 28 GHz"):
        predicted(planted[1], rooms(), SITES[0], spots(1, 0), 28e9)
    with pytest.warns(RaymapWarning, match="another size"):
        calibrated_site(planted[1].calibration, raymap.load("office"))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": 99}, "Upgrade raymap"),
        ({"kind": "raymap comparison"}, "not a raymap calibration"),
        ({"clutter_db_per_m": -1}, '"clutter_db_per_m" is -1'),
        (
            {"materials": {"glass": {"extra_loss_db": "3"}}},
            '"materials.glass.extra_loss_db" must be a number',
        ),
    ],
)
def test_a_damaged_calibration_names_the_place(planted, tmp_path, change, words):
    from raymap.formats.results.calibration_file import write_calibration

    write_calibration(planted[1].calibration, planted[1].findings, path := tmp_path / "calibration.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=words):
        as_calibration(path)


def test_unusable_rows_are_left_out_by_name(tmp_path):
    rows = [
        "0,0,2,5,0,1,-60,2440",
        "0,0,2,6,0,1,,2440",
        "0,0,2,7,0,1,0,2440",
        "0,0,2,8,0,1,-70,5200",
        "0,0,2,,0,1,-61,2412",
    ]
    (tmp_path / "s.csv").write_text("\n".join(["AP x,AP y,AP z,x,y,z,RSSI,Frequency (MHz)", *rows]))
    read = read_survey(tmp_path / "s.csv", 2.44e9, None)
    assert read.rows.tolist() == [2]
    assert sorted(note.split("row ")[1][0] for note in read.notes) == ["3", "4", "5", "6"]


def test_a_survey_in_other_coordinates_or_too_small_is_refused(planted):
    with pytest.raises(InputError, match="Give the map's coordinates"):
        raymap.calibrate(rooms(), 3.5e9, measurements=planted[0].assign(**(planted[0][ENDS] * 1000)))
    with pytest.raises(InputError, match="calibration needs 5"):
        raymap.calibrate(rooms(), 3.5e9, measurements=planted[0].head(3), **QUICK)
    with pytest.raises(InputError, match="either a survey"):
        raymap.calibrate(rooms(), 3.5e9)


def test_a_scenario_is_met_on_fresh_links_and_los_stays(tmp_path):
    site = Site("cells").add_room([(0, 0), (36, 0), (36, 12), (0, 12)], "concrete").add_storey()
    site.add(*(Wall((x, y), (x, y + 5)) for x in range(6, 36, 6) for y in (0, 7)))
    result = raymap.calibrate(
        site, 28e9, scenario="3gpp-inh-office-nlos-ci", samples=1500, transmitters=30, **QUICK
    )
    result.save(tmp_path)
    tx, rx = (
        np.random.default_rng(z).uniform((0.4, 0.4), (35.6, 11.6), (n, 2)) for z, n in ((1, 30), (2, 80))
    )
    tx, rx = np.c_[tx, np.full(30, 2.7)], np.c_[rx, np.full(80, 1.5)]
    links, before = (
        predicted(tmp_path, site, tx, rx, 28e9),
        raymap.predict(site, tx, 28e9, rx=rx, **QUICK).links,
    )
    assert links["los"].equals(before["los"])

    def misses(links):
        decades, above_db = (
            (links["los"] == 0) * 10 * np.log10(links["distance_m"]),
            links["path_loss_db"] - 61.39,
        )
        return abs(decades @ above_db / (decades @ decades) - 3.19), abs(
            (above_db - 3.19 * decades)[decades > 0].mean()
        )

    assert np.less(misses(links), (0.15, 1.5)).all()
    assert np.greater(misses(before), (0.15, 1.5)).all()


def test_a_scenario_cannot_make_concrete_transparent_and_says_so():
    site = Site("halves").add_room([(0, 0), (30, 0), (30, 12), (0, 12)]).add_storey()
    site.add(Wall((15, 0), (15, 12), "concrete"))
    options = {"samples": 300, "transmitters": 6, "reflections": 0, "diffraction": False}
    result = raymap.calibrate(site, 28e9, scenario="3gpp-inh-office", **options)
    table_db = 5 + 4 * 28
    assert result.findings["materials"]["concrete"]["loss_db"] == pytest.approx(
        table_db - 2 * (3 + 0.3 * table_db), abs=0.1
    )
    assert "the loss through concrete is at its lower bound" in result.summary()


def test_people_thin_out_sight_as_a_poisson_process_does():
    hall = Site("hall").add_room([(0, 0), (50, 0), (50, 30), (0, 30)]).add_storey()
    options = {"tx_height": 1.5, "samples": 60, "transmitters": 2, "reflections": 0, "diffraction": False}
    result = raymap.calibrate(
        hall, 28e9, scenario="3gpp-inh-office", los_probability="winner2-b3-plos", **options
    )
    distance_m = result.los_probability["distance_m"].to_numpy()
    densities = np.linspace(0, 0.25, 251)
    errors = (
        np.exp(-0.3 * np.outer(densities, distance_m)) - np.exp(-np.maximum(distance_m - 10, 0) / 45)
    ) ** 2
    assert result.calibration.people_per_m2 == pytest.approx(
        densities[errors.mean(axis=1).argmin()], abs=0.01
    )
    sight = result.findings["los_probability"]
    assert sight["with_blockers_rmse"] == pytest.approx(errors.mean(axis=1).min() ** 0.5, abs=0.03)
    assert sight["geometric_rmse"] == pytest.approx(errors[0].mean() ** 0.5, abs=0.03)
    assert any("too few NLOS links" in miss for miss in result.findings["out_of_reach"])


def test_the_warsaw_flat_beats_multi_wall_with_each_anchor_left_out(data):
    folder = data / "measurements" / "warsaw_flat"
    result = raymap.calibrate(folder / "walls.csv", 2.44e9, measurements=folder / "cell_means.csv")
    figures = result.findings["cross_validation"]["transmitters"]
    assert figures["calibrated_rmse_db"] <= 3.75
    assert figures["multi_wall_rmse_db"] == pytest.approx(4.45, abs=0.1)
    assert figures["calibrated_rmse_db"] < 0.9 * figures["multi_wall_rmse_db"]
    assert figures["log_distance_rmse_db"] == pytest.approx(5.89, abs=0.01)
