"""The path-loss formulas of TR 38.901 and METIS that depend on antenna heights, in dB.

Tables and equations are those of Rappaport et al. (2017).
"""

import numpy as np

from raymap.arrays import FloatArray
from raymap.models.forms import alpha_beta_gamma
from raymap.models.link import Link

_STANDARD_LIGHT_M_S = 3e8  # The sources fix this value.
_ENVIRONMENT_HEIGHT_M = 1.0


def umi_los(link: Link) -> FloatArray:
    """TR 38.901 UMi street canyon. Table IV."""
    return _urban_los(link, 2.1, 32.4)


def umi_nlos(link: Link) -> FloatArray:
    loss_db = _abg(link, 3.53, 22.4, 2.13) - 0.3 * (link.rx_height_m - 1.5)
    return np.maximum(umi_los(link), loss_db)


def uma_los(link: Link) -> FloatArray:
    """TR 38.901 and METIS UMa. Table V."""
    return _urban_los(link, 2.2, 28.0)


def uma_nlos(link: Link) -> FloatArray:
    loss_db = _abg(link, 3.908, 13.54, 2.0) - 0.6 * (link.rx_height_m - 1.5)
    return np.maximum(uma_los(link), loss_db)


def rma_los(link: Link, building_height_m: float) -> FloatArray:
    """TR 38.901 RMa. Eq. 17."""
    breakpoint_m = _rural_breakpoint(link)
    near_m = np.where(link.distance_2d_m <= breakpoint_m, link.distance_3d_m, breakpoint_m)
    return (
        20 * np.log10(40 * np.pi * near_m * link.frequency_ghz / 3)
        + min(0.03 * building_height_m**1.72, 10) * np.log10(near_m)
        - min(0.044 * building_height_m**1.72, 14.77)
        + 0.002 * np.log10(building_height_m) * near_m
        + 40 * np.log10(link.distance_3d_m / near_m)
    )


def rma_los_sigma(link: Link) -> FloatArray:
    """The deviation grows at the breakpoint. TR 38.901, Table 7.4.1-1."""
    return np.where(link.distance_2d_m <= _rural_breakpoint(link), 4.0, 6.0)


def rma_nlos(link: Link, building_height_m: float, street_width_m: float) -> FloatArray:
    """Eq. 19."""
    height_gain_db = 3.2 * np.log10(11.75 * link.rx_height_m) ** 2 - 4.97
    loss_db = _macrocell_nlos(link, building_height_m, street_width_m) - height_gain_db
    return np.maximum(rma_los(link, building_height_m), loss_db)


def metis_umi_los(link: Link) -> FloatArray:
    """Eqs. 9 to 12."""
    decades = np.log10(link.frequency_ghz)
    breakpoint_m = np.maximum(0.87 * np.exp(-decades / 0.65) * _urban_breakpoint(link), 1.0)
    near_m = np.minimum(link.distance_3d_m, breakpoint_m)
    offset_db = 3.34 - 1.38 * decades
    return 22 * np.log10(near_m) + 28 + 20 * decades + offset_db + 40 * np.log10(link.distance_3d_m / near_m)


def metis_umi_nlos(link: Link) -> FloatArray:
    """Eq. 13."""
    return np.maximum(metis_umi_los(link), _abg(link, 3.67, 23.15, 2.6) - 0.3 * link.rx_height_m)


def metis_uma_nlos(link: Link, building_height_m: float, street_width_m: float) -> FloatArray:
    """Table V."""
    loss_db = _macrocell_nlos(link, building_height_m, street_width_m) - 0.6 * (link.rx_height_m - 1.5)
    return np.maximum(uma_los(link), loss_db)


def _abg(link: Link, alpha: float, beta: float, gamma: float) -> FloatArray:
    return alpha_beta_gamma(link.distance_3d_m, link.frequency_hz, alpha, beta, gamma)


def _urban_los(link: Link, n: float, intercept_db: float) -> FloatArray:
    """The exponent n up to the breakpoint, and 4 beyond it."""
    breakpoint_3d_m = np.maximum(np.hypot(_urban_breakpoint(link), link.tx_height_m - link.rx_height_m), 1.0)
    decades_beyond = np.log10(np.maximum(link.distance_3d_m / breakpoint_3d_m, 1.0))
    return _abg(link, n, intercept_db, 2.0) + 10 * (4 - n) * decades_beyond


def _urban_breakpoint(link: Link) -> FloatArray:
    tx_m = np.maximum(link.tx_height_m - _ENVIRONMENT_HEIGHT_M, 0.0)
    rx_m = np.maximum(link.rx_height_m - _ENVIRONMENT_HEIGHT_M, 0.0)
    return 4 * tx_m * rx_m * link.frequency_hz / _STANDARD_LIGHT_M_S


def _rural_breakpoint(link: Link) -> FloatArray:
    return 2 * np.pi * link.tx_height_m * link.rx_height_m * link.frequency_hz / _STANDARD_LIGHT_M_S


def _macrocell_nlos(link: Link, building_height_m: float, street_width_m: float) -> FloatArray:
    """What the rural and the urban formula of ITU-R M.2135 share."""
    mast_decades = np.log10(link.tx_height_m)
    return (
        161.04
        - 7.1 * np.log10(street_width_m)
        + 7.5 * np.log10(building_height_m)
        - (24.37 - 3.7 * (building_height_m / link.tx_height_m) ** 2) * mast_decades
        + (43.42 - 3.1 * mast_decades) * (np.log10(link.distance_3d_m) - 3)
        + 20 * np.log10(link.frequency_ghz)
    )
