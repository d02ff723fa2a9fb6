"""A calibration keeps its meaning. The file under v2/ is frozen as those under v1/ are."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import raymap
from raymap import Site, Wall

HERE = Path(__file__).parent
COLUMNS = ["path_loss_db", "rx_power_dbm", "uncertainty_db"]


def predicted(version, tx, rx, **options):
    site = Site("rooms").add_room([(0, 0), (24, 0), (24, 8), (0, 8)], "brick").add_storey()
    site.add(Wall((12, 0), (12, 8), "drywall"))
    calibration = HERE / version / "survey"
    return (
        raymap.predict(site, tx, 2.4e9, rx=rx, calibration=calibration, **options).links[COLUMNS].to_numpy()
    )


def test_version_1_gives_what_the_first_release_gave():
    """For a surveyed transmitter and a new one."""
    released = [
        (52.43, -56.339, 2.715),
        (72.608, -76.517, 2.715),
        (56.064, -59.784, 2.369),
        (66.626, -70.346, 2.425),
    ]
    ends = [(3, 4, 2.5), (9, 2, 2.5)], [(6, 6, 1.2), (19, 3, 1.2)]
    assert predicted("v1", *ends, reflections=1, diffraction=False) == pytest.approx(
        np.array(released), abs=0.002
    )


def test_version_2_means_what_its_numbers_say():
    """A link from the surveyed sector, straight ahead through the drywall, worked out from the file by hand."""
    file = json.loads((HERE / "v2/survey/calibration.json").read_text())
    trend, parts, (sector,) = file["trend"], file["covariance"], file["sectors"]
    tx, rx = np.array([3, 4, 2.5]), np.array([15, 4, 2.5])
    shadow_db = file["materials"]["drywall"]["loss_db"] + 12 * file["clutter_db_per_m"]
    loss_db = 61.636 + trend["level_db"] + trend["trust"] * shadow_db
    loss_db += trend["slope_db_per_decade"] * np.log10(12 / trend["reach"]["nearest_m"])
    loss_db += trend["out_of_sight_db"] + trend["wall_db"]["drywall"]
    loss_db += file["sector_depths"][1] * 12 * (sector["downtilt_deg"] / 15) ** 2

    readings = np.array(file["readings"])
    senders = np.array([tx, *(file["transmitters"][int(each)]["position"] for each in readings[:, 0])])
    spots = np.vstack([rx, readings[:, 1:4]])
    ways = (spots - senders) / np.linalg.norm(spots - senders, axis=1, keepdims=True)
    masts_m, apart_m, turn = (cdist(each, each) for each in (senders, spots, ways))
    own = parts["transmitter_db"] ** 2 + parts["shadow_db"] ** 2 * np.exp(-apart_m / parts["shadow_m"])
    own += parts["direction_db"] ** 2 * np.exp(-turn / parts["direction_rad"])
    place = parts["place_db"] ** 2 * np.exp(-apart_m / parts["place_m"])
    matrix = np.where(masts_m == 0, own + place, place / 3)
    matrix += parts["route_db"] ** 2 * np.exp(-(apart_m + masts_m) / parts["route_m"])
    noise = np.diag(parts["noise_db"] ** 2 + readings[:, 5] ** 2)
    loss_db += matrix[0, 1:] @ np.linalg.solve(matrix[1:, 1:] + noise, readings[:, 4])

    power_dbm = 20 - loss_db - file["offset_db"] - file["transmitters"][0]["offset_db"]
    found = predicted("v2", tx, rx, reflections=0, diffraction=False, atmosphere=False)
    assert found[0, :2] == pytest.approx([loss_db, power_dbm], abs=0.01)
