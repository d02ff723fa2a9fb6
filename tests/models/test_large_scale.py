from dataclasses import astuple

import numpy as np
import pytest

from raymap import InputError
from raymap.models import large_scale_parameters


def spreads(*arguments):
    """Mean and deviation of delay, ASD, ASA, ZSD and ZSA."""
    heights = dict(zip(("tx_height_m", "rx_height_m"), arguments[4:], strict=False))
    return np.ravel(astuple(large_scale_parameters(*arguments[:4], **heights))[:5])


@pytest.mark.parametrize(
    ("scenario", "los", "printed"),
    [
        ("3gpp-inh-office", True, [-7.71, 0.18, 1.6, 0.18, 1.5, 0.29, 0.14, 0.49, 1.06, 0.21]),
        ("3gpp-inh-office", False, [-7.58, 0.2, 1.62, 0.25, 1.7, 0.23, 1.08, 0.36, 1.17, 0.61]),
        ("measured28-inh-office", True, [-7.9, 0.12, 0.88, 0.28, 1.15, 0.29, 0.16, 0.18, 0.12, 0.19]),
        ("measured28-inh-office", False, [-7.62, 0.16, 1.07, 0.22, 1.24, 0.28, 0.06, 0.17, 0.02, 0.15]),
    ],
)
def test_table_2_of_the_open_office_paper(scenario, los, printed):
    """It prints the standard's values at 28 GHz beside its own."""
    assert spreads(scenario, los, 28e9) == pytest.approx(printed, abs=0.005)


# At 9 GHz, log(1 + f) is 1; at 10 GHz, log f is.
@pytest.mark.parametrize(
    ("link", "expected"),
    [
        (("3gpp-umi", True, 9e9, 50, 10, 2), [-7.38, 0.38, 1.16, 0.41, 1.65, 0.294, 0.17, 0.35, 0.63, 0.3]),
        (
            ("3gpp-umi", False, 9e9, 100, 10, 20),
            [-7.07, 0.44, 1.3, 0.44, 1.73, 0.35, -0.01, 0.35, 0.88, 0.34],
        ),
        (("3gpp-uma", True, 1e10, 100), [-7.0513, 0.66, 1.1714, 0.28, 1.81, 0.2, 0.54, 0.4, 0.95, 0.16]),
        (("3gpp-uma", False, 1e10, 1000), [-6.484, 0.39, 1.3856, 0.28, 1.81, 0.11, -0.5, 0.49, 1.1884, 0.16]),
        (("3gpp-rma", True, 2e9, 1000), [-7.49, 0.55, 0.9, 0.38, 1.52, 0.24, 0.05, 0.34, 0.47, 0.4]),
        (
            ("3gpp-rma", False, 2e9, 1000, 35, 6.5),
            [-7.43, 0.48, 0.95, 0.45, 1.52, 0.13, 0.04, 0.3, 0.58, 0.37],
        ),
    ],
)
def test_outdoor_tables(link, expected):
    assert spreads(*link) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("scenario", "floor_hz"), [("3gpp-umi", 2e9), ("3gpp-uma", 6e9), ("3gpp-inh-office", 6e9)]
)
def test_low_bands_take_the_values_of_the_floor(scenario, floor_hz):
    low, floor, above = (
        large_scale_parameters(scenario, False, f) for f in (0.8e9, floor_hz, floor_hz * 1.1)
    )
    assert low == floor != above


def test_k_factor_and_clusters():
    measured = large_scale_parameters("measured28-inh-office", True, 28e9)
    assert (measured.k_factor_db, measured.clusters, measured.cluster_delay_spread_ns) == (
        (6.15, 3.44),
        4,
        5.93,
    )
    blocked = large_scale_parameters("3gpp-inh-office", False, 28e9)
    assert (blocked.k_factor_db, blocked.xpr_db, blocked.clusters) == (None, (10, 4), 19)


def test_a_scenario_without_a_table():
    with pytest.raises(InputError, match="There are tables for 3gpp-inh-office"):
        large_scale_parameters("metis-umi", True, 28e9)
