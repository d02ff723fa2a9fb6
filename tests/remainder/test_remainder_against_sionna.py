"""Against Sionna RT 2.2.0's radio maps at a depth of 30. validation/remainder.md has the figures."""

import pytest
from all_orders import errors_db


@pytest.mark.filterwarnings("ignore::raymap.RaymapWarning")
@pytest.mark.parametrize("name", ["corridor_office", "street_grid", "manhattan"])
def test_smooth_walls_in_the_shadows(data, name):
    errors = errors_db(data / "peer/all_orders" / name, 0, every=3).error_db
    assert (errors.abs() < 3).mean() >= 0.9
    assert errors.abs().median() < 0.5


@pytest.mark.filterwarnings("ignore::raymap.RaymapWarning")
@pytest.mark.parametrize("name", ["corridor_office", "street_grid", "manhattan"])
def test_rough_walls_where_the_peer_has_converged(data, name):
    """In weaker cells its values lie far below its own mean, as the validation page shows."""
    cells = errors_db(data / "peer/all_orders" / name, 0.4, every=2)
    assert (cells.error_db[cells.peer_db < 145].abs() < 3).mean() >= 0.85
    assert abs(cells.error_db.median()) < 0.5
