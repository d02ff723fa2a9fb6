"""A calibration keeps its meaning. The file under v2/ is frozen as those under v1/ are."""

from pathlib import Path

import numpy as np
import pytest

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
