import numpy as np
import pandas as pd
import pytest
import shapely
from map_files import feature, in_degrees, write_geojson

import raymap
from raymap.formats.radio.survey_table import read_survey
from raymap.inputs.lonlat import survey_on_map

ENDS_M = np.array([(-30.0, 5.0), (40.0, 25.0)])


@pytest.fixture
def site(tmp_path):
    return raymap.load(
        write_geojson(tmp_path, [feature(in_degrees(shapely.box(-50, -10, 50, 10)), height=9)])
    )


def survey_with(headers):
    tx, rx = shapely.get_coordinates(in_degrees(shapely.points(ENDS_M)))
    table = pd.DataFrame(
        [[*tx, *rx, 20, 1.5, 90]], columns=[*headers.split(","), "tx_z", "rx_z", "path_loss_db"]
    )
    return read_survey(table, 3.5e9, None)


@pytest.mark.parametrize(
    "headers", ["tx_lon,tx_lat,rx_lon,rx_lat", "BS longitude,BS latitude,Longitude,Latitude"]
)
def test_degrees_become_the_metres_of_the_map(headers, site):
    survey = survey_on_map(site, survey_with(headers))
    assert np.array([survey.tx[0], survey.rx[0]]) == pytest.approx(
        np.column_stack([ENDS_M, (20, 1.5)]), abs=0.01
    )


def test_degrees_that_pass_for_metres_are_a_speck(site):
    with pytest.warns(raymap.RaymapWarning, match="a speck on the map"):
        survey_on_map(site, survey_with("tx_x,tx_y,rx_x,rx_y"))
