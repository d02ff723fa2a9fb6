import numpy as np
import pandas as pd
import pytest
from scenes import C, closed_box, flat, friis_db, links, metal_box

import raymap
from raymap import Blocker, Route, Site

F = 28e9
FASTEST_M_S = 350 / 3.6


@pytest.mark.parametrize(
    ("site", "diffraction", "tolerance_hz"),
    # The phase of a lossy wall or of an edge moves a little with the angle too. The fastest shift is 9 kHz.
    [(metal_box(12, 8), False, 0.1), (flat(), True, 20)],
    ids=["metal", "flat"],
)
def test_doppler_is_the_phase_change_of_really_moving(site, diffraction, tolerance_hz):
    step_s, tx, rx = 1e-8, np.array([2.3, 2.1, 2.2]), np.array([9.4, 6.3, 1.2])
    velocities = 30 * np.array([-0.6, 0, 0.8]), FASTEST_M_S * np.array([0.6, -0.8, 0])
    routes = [Route([end, end + v], times_s=[0, 1]) for end, v in zip((tx, rx), velocities, strict=True)]
    options = {"reflections": 2, "scattering": "0.3,tile=2", "diffraction": diffraction}
    (moving,) = raymap.channels(site, routes[0], F, rx=routes[1], times_s=[0], **options)
    (later,) = raymap.channels(
        site, tx + step_s * velocities[0], F, rx=rx + step_s * velocities[1], **options
    )
    pairs = moving.paths.merge(later.paths, on="path_id", suffixes=("", "_later"))
    assert len(pairs) == len(moving.paths) > 100
    turned_hz = ((pairs["phase_deg_later"] - pairs["phase_deg"] + 180) % 360 - 180) / 360 / step_s
    np.testing.assert_allclose(pairs["doppler_hz"], turned_hz, atol=tolerance_hz)
    shortened_m = pairs["length_m"] - pairs["length_m_later"]
    np.testing.assert_allclose(pairs["doppler_hz"], shortened_m / step_s * F / C, atol=0.1)


def test_head_on_at_350_km_h():
    route = Route([(100, 0, 0), (10, 0, 0)], FASTEST_M_S)
    shifts_hz = [
        c.paths["doppler_hz"][0] for c in raymap.channels(Site(), (0, 0, 0), F, rx=route, times_s=[0, 0.5, 2])
    ]
    np.testing.assert_allclose(shifts_hz, [FASTEST_M_S * F / C] * 2 + [0])


def test_paths_keep_their_identity_along_a_route():
    route = Route([(1, 0.7, 1.1), (5, 3.2, 1.4)], 1.0)
    steps = list(
        raymap.channels(
            closed_box(), (2.2, 3, 2.5), F, rx=route, reflections=1, interval_s=0.05, diffraction=False
        )
    )
    table = pd.concat([step.paths.assign(time_s=step.time_s) for step in steps])
    lengths_m = table.pivot(index="time_s", columns="path_id", values="length_m")
    assert lengths_m.shape == (len(steps), 7)
    assert lengths_m.notna().all(axis=None)
    assert lengths_m.diff().abs().max(axis=None) <= 0.05 + 1e-9
    ends = np.array([1, 0.7, 1.1]) + np.outer(lengths_m.index, (4, 2.5, 0.3)) / np.linalg.norm((4, 2.5, 0.3))
    np.testing.assert_allclose(lengths_m[0], np.linalg.norm(ends - (2.2, 3, 2.5), axis=1))


def test_a_turning_device_sweeps_its_pattern():
    route = Route([(10, 0, 0)] * 2, times_s=[0, 4], azimuth_deg=[0, 360])
    table = raymap.channels(
        Site(), (0, 0, 0), F, rx=route, rx_antenna="38.901", interval_s=0.25, atmosphere=False
    ).links()
    expected_dbi = 8 - np.minimum(12 * ((90 * table["time_s"] - 180) / 65) ** 2, 30)
    np.testing.assert_allclose(friis_db(10, F) - table["path_loss_db"], expected_dbi, atol=1e-4)


def test_facing_ahead():
    route = Route([(0, -20, 0), (0, -10, 0), (0, -20, 0)], 10, azimuth_deg="ahead")
    table = raymap.channels(
        Site(), route, F, rx=(0, 0, 0), tx_antenna="38.901", times_s=[0.5, 1.5], atmosphere=False
    ).links()
    np.testing.assert_allclose(friis_db(15, F) - table["path_loss_db"], [8, -22], atol=1e-4)


def test_a_moving_blocker_equals_one_that_stands_there():
    tx, rx, options = (1, 2, 1.4), (5, 2, 1.2), {"reflections": 1, "diffraction": False}
    walker = Blocker.person(0, 0), Route([(3, 0.5, 0), (3, 3.5, 0)], 1.0)
    table = raymap.channels(
        closed_box(), tx, F, rx=rx, moving_blockers=[walker], interval_s=0.5, **options
    ).links()
    expected = [
        links(closed_box().add(Blocker.person(3, 0.5 + t)), tx, rx, F, **options)["coherent_loss_db"][0]
        for t in table["time_s"]
    ]
    np.testing.assert_allclose(table["coherent_loss_db"], expected)
    assert table["path_loss_db"].idxmax() == 3


def test_the_order_is_that_of_the_input_whatever_the_threads(monkeypatch):
    rx = np.random.default_rng(1).uniform((0.5, 0.5, 1), (5.5, 3.5, 2), (70, 3))
    tx, frequencies_hz = {"a": (1, 1, 2), "b": (5, 3, 2)}, [3.5e9, F]
    expected = links(closed_box(), tx, rx, frequencies_hz, reflections=1, diffraction=False)
    monkeypatch.setenv("RAYMAP_THREADS", "1")
    found = list(raymap.channels(closed_box(), tx, frequencies_hz, rx=rx, reflections=1, diffraction=False))
    assert [(each.tx, each.rx, each.frequency_hz / 1e9) for each in found] == list(
        expected[["tx", "rx", "frequency_ghz"]].itertuples(index=False, name=None)
    )
    losses_db = [-20 * np.log10(abs(each.coefficients()[0].sum())) for each in found]
    np.testing.assert_allclose(losses_db, expected["coherent_loss_db"])


def test_a_route_from_a_table(tmp_path):
    (tmp_path / "walk.csv").write_text("Time (ms);x;y;z\n0;1;0;0\n500;3,5;0;0\n")
    table = raymap.channels(Site(), (0, 0, 0), F, rx=Route(tmp_path / "walk.csv"), interval_s=0.25).links()
    assert table["x"].tolist() == [1, 2.25, 3.5]
    (tmp_path / "walk.csv").write_text("time_s,x,y,z\n1,1,0,0\n1,3,0,0\n")
    with pytest.raises(raymap.InputError, match="row 3: the time is not later"):
        Route(tmp_path / "walk.csv")


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        ([(0, 0, 0)], {"speed_m_s": 1}, "two or more"),
        ([(0, 0, 0), (1, 0, 0)], {}, "no times"),
        ([(0, 0, 0), (1, 0, 0)], {"speed_m_s": 0}, "above 0"),
        ([(0, 0, 0), (0, 0, 0)], {"speed_m_s": 1}, "goes nowhere"),
        ([(0, 0, 0), (1, 0, 0)], {"times_s": [1, 0]}, "must rise"),
        ([(0, 0, 0), (1, 0, 0)], {"speed_m_s": 1, "roll_deg": [1, 2, 3]}, "one for each"),
    ],
)
def test_bad_routes(points, options, message):
    with pytest.raises(raymap.InputError, match=message):
        Route(points, **options)
