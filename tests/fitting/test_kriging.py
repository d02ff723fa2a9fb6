import numpy as np
import pytest
from scipy.stats import norm

from raymap.fitting.kriging import NEW, Covariance, LinkEnds, ResidualField, fit_covariance
from raymap.fitting.trend import sector_losses_db
from raymap.fitting.tuning import robust_errors

TRUTH = Covariance(4.0, 5.0, 2.0, 0.4, 3.0, 6.0, 1.0, 20.0, 1.5, 2.0)
MASTS = np.array([(5.0, 5, 3), (35, 5, 3), (20, 25, 3)])


def links(count, seed):
    generator = np.random.default_rng(seed)
    sender = generator.integers(0, 3, count)
    return LinkEnds(sender, MASTS[sender], generator.uniform((0, 0, 1), (40, 30, 1), (count, 3)))


def by_formula(ends, carried=1.0):
    matrix = np.empty((len(ends.rx),) * 2)
    for row, (sender, tx, rx) in enumerate(zip(*ends, strict=True)):
        apart_m = np.linalg.norm(ends.rx - rx, axis=1)
        turn = np.linalg.norm(ends.directions - (rx - tx) / np.linalg.norm(rx - tx), axis=1)
        own = 16 * np.exp(-apart_m / 5) + 4 * np.exp(-turn / 0.4) + 1.5**2
        route = np.exp(-(apart_m + np.linalg.norm(ends.tx - tx, axis=1)) / 20)
        place = 9 * np.exp(-apart_m / 6) * np.where(ends.sender == sender, 1, carried)
        matrix[row] = own * (ends.sender == sender) + place + route
    return matrix + 4 * np.eye(len(matrix))


def test_the_field_is_the_conditional_normal():
    ends = links(20, 0)
    matrix = by_formula(ends, carried=(3 - 1) / (3 + 1))
    values_db = np.random.default_rng(1).normal(0, 5, 15)
    weights = np.linalg.solve(matrix[:15, :15], matrix[:15, 15:])
    field = ResidualField(TRUTH, ends.only(slice(15)), values_db, np.zeros(15))
    mean_db, unknown = field.at(ends.only(slice(15, None)))
    assert mean_db == pytest.approx(values_db @ weights)
    assert unknown * TRUTH.total_db2 == pytest.approx(np.diag(matrix[15:, 15:] - matrix[15:, :15] @ weights))


def test_a_fitted_field_predicts_about_as_well_as_the_true_one():
    ends = links(700, 2)
    matrix = by_formula(ends)
    values_db = np.linalg.cholesky(matrix) @ np.random.default_rng(3).normal(size=700)
    seen = ends.only(slice(400)), values_db[:400], np.zeros(400)
    covariance = fit_covariance(*seen, values_db.std())
    mean_db, unknown = ResidualField(covariance, *seen).at(ends.only(slice(400, None)))
    best_db = matrix[400:, :400] @ np.linalg.solve(matrix[:400, :400], values_db[:400])
    errors_db = mean_db - values_db[400:]
    assert errors_db.std() < 1.03 * (best_db - values_db[400:]).std()
    assert np.mean(np.abs(errors_db) < 1.645 * np.sqrt(unknown * covariance.total_db2)) == pytest.approx(
        0.9, abs=0.05
    )


def test_one_mast_tells_a_far_one_nothing_and_the_next_spot_is_far_from_the_readings():
    spot = np.array([(10.0, 10, 1)])
    field = ResidualField(TRUTH, LinkEnds(np.array([0]), MASTS[:1], spot), np.array([10.0]), np.zeros(1))
    assert field.at(LinkEnds(np.array([NEW]), MASTS[:1] + 1e4, spot))[0] == pytest.approx(0)
    candidates = LinkEnds(np.zeros(2, int), MASTS[[0, 0]], np.vstack([spot, spot + np.array([25, -9, 0])]))
    assert field.most_telling(candidates, 1) == [1]


def test_a_censored_error_has_the_misfit_of_its_tail_and_the_right_slope():
    errors = np.array([-3.0, -0.5, 0.0, 2.0])
    censored = np.ones(4, bool)
    values, slopes = robust_errors(errors, censored)
    assert values**2 == pytest.approx(6 * np.log1p(-2 * norm.logcdf(errors) / 5))
    assert slopes == pytest.approx((robust_errors(errors + 1e-6, censored)[0] - values) / 1e-6, rel=1e-4)


def test_a_sector_is_3_db_down_at_half_its_width_and_its_bearing_is_a_compass_one():
    edge = np.radians(90 + 32.5)
    steps = np.array(
        [(1, 0, 0), (np.sin(edge), np.cos(edge), 0), (-1, 0, 0), (1, 0, -np.tan(np.radians(7.5)))]
    )
    assert sector_losses_db(steps, 90.0, 0.0) == pytest.approx(np.array([(0, 0), (3, 0), (25, 0), (0, 3)]))
