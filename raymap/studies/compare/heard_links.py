"""A model against the links that a campaign could have heard, with the doubt that the transmitters leave."""

import numpy as np
import pandas as pd

from raymap.arrays import FloatArray
from raymap.models.forms import free_space

_RANGE_DB = {"indoors": 100.0, "outdoors": 115.0}
"""Beyond free space at 1 m. At 28 GHz that is 161 and 176 dB, about what sounders with horns reach."""
_CLEAR_OF_LIMIT_DB = 10.0
_LEAST_LINKS = 20
_USUAL_TRANSMITTER_DB, _USUAL_TRANSMITTER_SLOPE = 3.0, 0.5
"""How far one transmitter's level and exponent stray, where there is no second one to show it."""
_FIGURES = ("heard_bias_db", "heard_slope_gap", "heard_sigma_db", "bias_error_db", "slope_error")


def heard_figures(
    links: pd.DataFrame, model_db: FloatArray, max_loss_db: float, is_outdoor: bool
) -> dict[str, float]:
    """For one state and band. The figures are NaN if too few links are heard.

    The models were fitted to heard links alone. Links that the model itself puts near the limit are left out, since
    only their lucky half would count.
    """
    range_db = _RANGE_DB["outdoors" if is_outdoor else "indoors"]
    limit_db = min(float(free_space(1.0, 1e9 * links["frequency_ghz"].iloc[0])) + range_db, max_loss_db)
    loss_db = links["path_loss_db"].to_numpy()
    in_range = model_db < limit_db - _CLEAR_OF_LIMIT_DB
    heard = in_range & (loss_db < limit_db)
    reach = {"heard_limit_db": limit_db, "heard_share": heard.sum() / max(in_range.sum(), 1)}
    if heard.sum() < _LEAST_LINKS:
        return reach | dict.fromkeys(_FIGURES, np.nan)

    errors_db = (loss_db - model_db)[heard]
    centred = 10 * np.log10(links["distance_m"].to_numpy()[heard])
    centred -= centred.mean()
    tilt = centred / max(centred @ centred, 1.0)
    rest_db = errors_db - errors_db.mean() - (tilt @ errors_db) * centred
    sender = np.unique(links["tx"].to_numpy()[heard], return_inverse=True)[1]
    count = sender.max() + 1

    def standard_error(shares: FloatArray, usual: float) -> float:
        """One transmitter's links err together, so their shares are summed first (Liang and Zeger, 1986)."""
        if count == 1:
            return usual
        return float(np.sqrt(np.sum(np.bincount(sender, shares) ** 2) * count / (count - 1)))

    figures = (
        errors_db.mean(),
        tilt @ errors_db,
        rest_db.std(),
        standard_error((errors_db - errors_db.mean()) / len(errors_db), _USUAL_TRANSMITTER_DB),
        standard_error(tilt * rest_db, _USUAL_TRANSMITTER_SLOPE),
    )
    return reach | dict(zip(_FIGURES, map(float, figures), strict=True))
