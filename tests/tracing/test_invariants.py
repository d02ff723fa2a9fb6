import tracemalloc
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import amplitudes, assert_same_paths, closed_box, exact_links, exact_paths, flat, flat_walls

import raymap
from raymap import Site, Wall

LOSSES = ["los", "n_paths", "path_loss_db", "coherent_loss_db", "delay_spread_ns"]
ROUND_TX = (3, 2, 1.5)
ROUND_RX = np.array(
    [point for point in product((1, 3, 5, 7, 9), (1, 2, 3, 5, 6), (1.0, 1.5)) if point != ROUND_TX]
)


def assert_same_links(one, other, tolerance=1e-3):
    np.testing.assert_allclose(
        one[LOSSES].to_numpy(float), other[LOSSES].to_numpy(float), atol=tolerance, rtol=0
    )


@pytest.mark.parametrize("site", ["office", "open_square"])
def test_threads_order_and_batches_change_nothing(site, monkeypatch):
    site = raymap.load(site)
    rx = np.random.default_rng(0).uniform(*site.bounds() * (1, 1, 0.1), (150, 3))
    whole = exact_links(site, None, rx)[LOSSES]
    monkeypatch.setenv("RAYMAP_THREADS", "1")
    backwards = exact_links(site, None, rx[::-1])[LOSSES][::-1].reset_index(drop=True)
    monkeypatch.setenv("RAYMAP_THREADS", "5")
    batched = pd.concat(
        [exact_links(site, None, part)[LOSSES] for part in np.split(rx, [1, 40])], ignore_index=True
    )
    pd.testing.assert_frame_equal(backwards, whole, check_exact=True)
    pd.testing.assert_frame_equal(batched, whole, check_exact=True)


def test_a_cell_equals_the_point_at_its_centre():
    cells = raymap.predict(flat(), ROUND_TX, 28e9, grid=0.7, remainder=False, atmosphere=False).links
    assert len(cells) == 18 * 12
    for row in (0, 77, 215):
        point = exact_links(flat(), ROUND_TX, cells.loc[row, ["x", "y", "z"]].to_numpy(float), 28e9)
        assert point.loc[0, LOSSES].tolist() == cells.loc[row, LOSSES].tolist()


in_box = st.tuples(st.integers(1, 11), st.integers(1, 7), st.integers(1, 5)).map(
    lambda point: np.divide(point, 2)
)


@given(in_box, in_box)
def test_a_closed_box_has_each_image_once(tx, rx):
    if (tx == rx).all():
        rx = rx + (0, 0, 0.25)  # noqa: RUF005
    table = exact_paths(closed_box(material="metal"), tx, rx, reflections=4, max_loss_db=900)
    assert table.interactions.value_counts().to_dict() == {"LOS": 1, "R": 6, "RR": 18, "RRR": 38, "RRRR": 66}
    lattice = [np.array(cell) for cell in product(range(-4, 5), repeat=3) if np.abs(cell).sum() <= 4]
    images = [cell * (6, 4, 3) + np.where(cell % 2, (6, 4, 3) - tx, tx) for cell in lattice]
    np.testing.assert_allclose(table.length_m, np.sort(np.linalg.norm(images - rx, axis=1)), atol=1e-8)


def test_raising_the_order_only_adds_paths():
    lower = exact_paths(flat(), ROUND_TX, ROUND_RX, reflections=2, diffraction=False)
    higher = exact_paths(flat(), ROUND_TX, ROUND_RX, reflections=4, diffraction=False)
    assert len(higher) > 2 * len(lower)
    kept = higher[higher.interactions.str.count("R") <= 2]
    assert_same_paths(kept, zip(lower.interactions, lower.length_m, strict=True))


def halves(wall):
    if wall.openings:
        return [replace(wall, height_m=2.5), replace(wall, base_m=2.5, height_m=0.5, openings=())]
    middle = wall.point_at(wall.length_m / 2)
    return [replace(wall, end=middle), replace(wall, start=middle)]


def reverse(wall):
    openings = [
        replace(each, offset_m=wall.length_m - each.offset_m - each.width_m) for each in wall.openings
    ]
    return replace(wall, start=wall.end, end=wall.start, openings=openings)


@pytest.mark.parametrize(
    "redraw",
    [
        lambda walls: [half for wall in walls for half in halves(wall)],
        lambda walls: walls + walls,
        lambda walls: walls + [halves(wall)[0] for wall in walls],
        lambda walls: [reverse(wall) for wall in walls],
        lambda walls: walls[::-1],
    ],
    ids=["split", "twice", "overlapping", "reversed", "reordered"],
)
def test_redrawing_changes_nothing(redraw):
    assert_same_links(
        exact_links(flat(redraw(flat_walls())), ROUND_TX, ROUND_RX), exact_links(flat(), ROUND_TX, ROUND_RX)
    )


@pytest.mark.parametrize(
    ("angle_deg", "shift"),
    [
        (90, (0, 0)),
        (37, (5, -3)),
        (180, (0, 0)),
        (0, (691_000, 5_334_000)),
        (211.3, (385_000.1, 6_672_000.7)),
    ],
)
def test_turning_and_moving_change_nothing(angle_deg, shift):
    def moved(points):
        plan = (points[..., 0] + 1j * points[..., 1]) * np.exp(1j * np.radians(angle_deg)) + complex(*shift)
        return np.concatenate([np.stack([plan.real, plan.imag], -1), points[..., 2:]], -1)

    walls = [
        replace(wall, start=moved(np.array(wall.start)), end=moved(np.array(wall.end)))
        for wall in flat_walls()
    ]
    rx = ROUND_RX
    assert_same_links(
        exact_links(flat(walls), moved(np.array(ROUND_TX)), moved(rx)),
        exact_links(flat(), ROUND_TX, rx),
        0.01,
    )


@pytest.mark.parametrize(
    ("lines", "crossed"),
    [
        ([((0, 0), (0, 9)), ((0, 0), (9, 0))], "T"),
        ([((0, -9), (0, 9)), ((-9, 0), (9, 0))], "TT"),
        ([((0, -9), (0, 0)), ((0, 0), (0, 9))], "T"),
    ],
    ids=["corner", "crossing", "seam"],
)
def test_a_ray_through_a_junction_pays_as_its_neighbours_do(lines, crossed):
    site = Site().add(*(Wall(*line) for line in lines))
    assert exact_paths(
        site, (2, 2, 1), (-2, -2, 1), reflections=0, diffraction=False
    ).interactions.tolist() == [crossed]


def test_a_bounce_at_the_foot_of_a_wall_still_crosses_it():
    site = Site().add(Wall((0, -9), (0, 9))).add_storey()
    table = exact_paths(site, (3, 0, 1.5), (-3, 0, 1.5), reflections=1, diffraction=False)
    assert sorted("".join(sorted(letters)) for letters in table.interactions) == ["RT", "RT", "T"]


@pytest.mark.parametrize("penetration", ["table", "slab"])
@pytest.mark.parametrize(
    ("site", "one", "other"),
    [
        ("flat", (1.3, 2.2, 2.4), (9.1, 6.3, 0.8)),
        ("flat", (3, 2, 1.5), (9, 6, 1.5)),
        ("office", (22, 12, 2.7), (37.3, 10.1, 1.1)),
        ("mall", (31, 21, 7.5), (8.2, 5.1, 1.5)),
        ("macro_district", (262, 264, 33), (419, 77, 1.5)),
        ("open_square", (85, 110, 8), (57, 20, 1.5)),
    ],
)
def test_swapping_the_ends_gives_the_same_channel(site, one, other, penetration):
    site = flat() if site == "flat" else raymap.load(site)
    there, back = (
        raymap.predict(site, a, 3.5e9, rx=b, penetration=penetration, paths=True, remainder=False)
        for a, b in ((one, other), (other, one))
    )
    assert there.paths.interactions.str.contains("D").any()
    assert_same_paths(
        back.paths,
        zip(there.paths.interactions.str[::-1].replace("SOL", "LOS"), there.paths.length_m, strict=True),
    )
    np.testing.assert_allclose(
        np.sort(np.abs(amplitudes(back.paths))), np.sort(np.abs(amplitudes(there.paths))), rtol=1e-5
    )
    assert_same_links(there.links, back.links)


@pytest.mark.parametrize("penetration", ["table", "slab"])
def test_awkward_receivers_get_finite_answers(penetration):
    awkward = [
        ROUND_TX,
        (3, 2, 0.5),
        (6, 3, 1.5),
        (4, 4, 1.5),
        (6, 6, 1.5),
        (6, 4, 1.5),
        (6, 1, 2),
        (6, 2, 1.5),
        (5, 5, 0),
        (0, 0, 0),
    ]
    table = exact_links(flat(), ROUND_TX, awkward, penetration=penetration)
    assert (table.n_paths > 0).all()
    assert np.isfinite(table[LOSSES].to_numpy(float)).all()
    assert table.path_loss_db[0] == pytest.approx(0, abs=0.01)


def test_a_link_with_no_path_says_so():
    row = exact_links(closed_box(material="metal"), ROUND_TX, (9, 2, 1.5)).loc[0]
    assert (row.n_paths, row.los, row.is_best_server) == (0, 0, 0)
    assert (
        row[["path_loss_db", "coherent_loss_db", "rx_power_dbm", "delay_spread_ns", "sinr_db"]].isna().all()
    )


@pytest.mark.parametrize("site", ["office", "open_square"])
def test_one_trace_serves_several_bands(site):
    site, bands = raymap.load(site), [2.4e9, 28e9, 60e9]
    rx = np.random.default_rng(0).uniform(*site.bounds() * (1, 1, 0.1), (30, 3))
    together = exact_links(site, None, rx, bands)
    for frequency_hz in bands:
        assert_same_links(
            together[together.frequency_ghz == frequency_hz / 1e9],
            exact_links(site, None, rx, frequency_hz),
            1e-9,
        )


def test_memory_grows_only_by_the_results(monkeypatch):
    monkeypatch.setenv("RAYMAP_THREADS", "1")
    site, peaks = flat(), {}
    for count in (10, 20_000, 40_000):
        rx = np.random.default_rng(0).uniform((0, 0, 0), (12, 8, 3), (count, 3))
        tracemalloc.start()
        table = exact_links(site, ROUND_TX, rx, diffraction=False)
        peaks[count] = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert table.n_paths.mean() > 50  # Keeping them would take over 5 kB a receiver.
    assert (peaks[40_000] - peaks[20_000]) / 20_000 < 600


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_huge_max_loss_is_no_limit():
    everything, beyond = (
        exact_links(flat(), ROUND_TX, ROUND_RX, max_loss_db=limit_db, diffraction_range_db=limit_db)
        for limit_db in (900, 1e5)
    )
    pd.testing.assert_frame_equal(beyond, everything, check_exact=True)
