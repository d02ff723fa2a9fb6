"""The columns of the links that the standard has a value for, and how each is read as a normal variable."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from raymap.arrays import FloatArray
from raymap.models.large_scale import Normal

_ONE_SIGMA = (0.1587, 0.5, 0.8413)


class Statistic(NamedTuple):
    label: str
    published: str
    """Its name in `LargeScaleParameters`."""
    scale: float | None = None
    """The factor into the standard's unit, of which the logarithm is normal. None if the column itself is."""
    variable: str | None = None
    """Its name in the standard's table of correlations."""

    def to_normal(self, values: ArrayLike) -> FloatArray:
        """A spread of 0, as a link with one path has, is -inf."""
        values = np.asarray(values, float)
        with np.errstate(divide="ignore"):
            return values if self.scale is None else np.log10(values * self.scale)

    def from_normal(self, value: float) -> float:
        return value if self.scale is None else 10**value / self.scale

    def robust_fit(self, values: ArrayLike) -> Normal:
        """The median, and half the span from the 16th to the 84th percentile. NaN where zeros hide them."""
        quantiles = self.to_normal(np.quantile(np.asarray(values, float), _ONE_SIGMA))
        low, middle, high = np.where(np.isfinite(quantiles), quantiles, np.nan).tolist()
        return Normal(middle, (high - low) / 2)


STATISTICS = {
    "delay_spread_ns": Statistic("Delay spread (ns)", "log_delay_spread_s", 1e-9, "DS"),
    "aod_azimuth_spread_deg": Statistic(
        "Azimuth spread, departure (°)", "log_aod_azimuth_spread_deg", 1, "ASD"
    ),
    "aoa_azimuth_spread_deg": Statistic(
        "Azimuth spread, arrival (°)", "log_aoa_azimuth_spread_deg", 1, "ASA"
    ),
    "aod_zenith_spread_deg": Statistic("Zenith spread, departure (°)", "log_aod_zenith_spread_deg", 1, "ZSD"),
    "aoa_zenith_spread_deg": Statistic("Zenith spread, arrival (°)", "log_aoa_zenith_spread_deg", 1, "ZSA"),
    "k_factor_db": Statistic("K-factor (dB)", "k_factor_db", variable="K"),
    "k_factor_moment_db": Statistic("K-factor by moments (dB)", "k_factor_db"),
    "xpr_db": Statistic("XPR (dB)", "xpr_db"),
    "n_clusters": Statistic("Clusters", "clusters"),
    "cluster_delay_spread_ns": Statistic("Cluster delay spread (ns)", "cluster_delay_spread_ns"),
}
"""Those that the links have a column for are compared."""
